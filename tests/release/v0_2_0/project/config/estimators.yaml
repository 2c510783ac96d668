seed: 24
n: [10, 25]
d: 4
replications: 300
precision: {rate: 0.04, coverage: 0.035, bias: 0.09}
alternatives:
  gamma: {model: uniform, radius: {law: gamma, shape: k, scale: 0.5}, where: {k: 2}}
tests:
  R: spherical
estimators:
  shape: {estimator: gof, family: gamma, parameter: shape, truth: k}
  interval: {estimator: mean_radius, width: [1, 2], truth: k / 2}
tables:
  - {name: errors, show: estimates, rows: [n], columns: [measure], estimators: interval, measures: [rmse, coverage], nominal: 0.9}
figures:
  - {name: bias, kind: estimate, x: n, measures: [bias, sd], estimators: interval, theory: {sd: truth / sqrt(2 * n)}}
  - {name: shapes, kind: histogram, estimators: shape}
