seed: 26
d: 4
replications: 200
null_replications: 500
alternatives:
  H1: {model: normal, shift: 0.2}
tests:
  T: {test: sum_of_entries, calibrate: normal}
  R: spherical
solve: {for: n, power: [0.5, 0.8], between: [3, 150], alternatives: H1, tests: T}
