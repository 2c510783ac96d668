plugins: plugin.py
n: 12
d: 30
replications: 40
timeout: 600
alternatives:
  shifted: {model: normal, shift: 0.05}
tests:
  R: {test: spherical, method: moments}
  Z: mean_test
estimators:
  E: extremes
