n: 10
d: 3
replications: 300
null_replications: 100
precision: 0.03
where: {k: [2]}
alternatives: {vmf: {model: vmf, kappa: k, radius: {law: gamma, shape: k}}}
tests: {R: {test: spherical, calibrate: normal}}
estimators: {shape: {estimator: gof, family: gamma, parameter: shape, truth: k}}
solve: {for: k, power: 0.8, between: [0.5, 8]}
