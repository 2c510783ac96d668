# yaml-language-server: $schema=../schema.json
title: A two-sample test of means, calibrated by simulation
plugins: two_sample.py
n: [10, 40]
d: [10, 30]
replications: 1000
null_replications: 10000

alternatives:
  equal: {model: groups, of: [normal, normal], sizes: [n, 2 * n], under_null: true}
  shifted: {model: groups, of: [normal, {model: normal, shift: 0.2}], sizes: [n, 2 * n]}

tests:
  T: {test: mean_distance, calibrate: normal}

solve: {for: n, power: 0.8, between: [5, 200]}

tables:
  - {name: two_sample_power, rows: [alternative], columns: [d, n], se: true, label: "tab:two-sample"}
