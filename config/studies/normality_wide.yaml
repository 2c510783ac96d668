# yaml-language-server: $schema=../schema.json
title: The rotation test of normality and its parts, with more columns than rows
n: 40
d: [100, 2000]
replications: 500

tests:
  All: {test: normality, n_resamples: 99}
  Tails: {test: normality, n_resamples: 99, part: tails}
  Skewness: {test: normality, n_resamples: 99, part: skewness}
  Clusters: {test: normality, n_resamples: 99, part: clusters}

alternatives:
  gaussian: {model: normal, scale: {kind: spiked, spike: d}, shift: 3, under_null: true, label: Normal}
  student: {model: student, df: 200, label: "Student, df = 200"}
  few:
    model: mixture
    of: [normal, &far {model: normal, mean: 2 * d**0.25}]
    shares: [0.85, 0.15]
    label: A small group
  groups: {model: mixture, of: [normal, *far], label: Two groups}

tables:
  - {name: normality_parts, rows: [alternative, d], columns: [test], digits: 0}
