# The precision chooses the replications of each cell and of the null simulation.
seed: 28
n: 8
d: 5
replications: 400
null_replications: null
precision: 0.06
size_corrected: true
alternatives:
  H0: {model: normal, under_null: true}
  H1: {model: normal, shift: [0.2, 1]}
tests:
  T: {test: largest_mean, calibrate: normal}
