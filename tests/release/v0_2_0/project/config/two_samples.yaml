seed: 23
n: 5
d: 3
replications: 8
null_replications: null  # the default, in place of the top level's
alternatives:
  equal: {model: groups, of: [normal, normal], under_null: true}
  unequal: {model: groups, of: [autoregressive, {model: student, df: 5, shift: [0.5, 1]}], sizes: [n, 2 * n]}
  split:
    model: groups
    of:
      - &rows {model: data, path: rows.csv, columns: [x, y, z], drop_missing: rows, replace: false}
      - *rows
    sizes: [[n, 3], [n - 1, 4]]
tests:
  distance: {test: mean_distance, calibrate: normal}
  own_null: {test: mean_distance, calibrate: {model: groups, of: [normal, {model: normal, scale: 2}]}}
  welch: welch
estimators:
  difference: {estimator: mean_difference, truth: 0}
