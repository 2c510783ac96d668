# Here the power falls as the value grows.
seed: 27
n: 10
replications: 150
alternatives: {moved: {model: normal, mean: 1}}
tests: {R: spherical}
solve: {for: d, power: 0.6, between: [2, 2000]}
