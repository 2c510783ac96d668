# yaml-language-server: $schema=../schema.json
title: The rotation test of normality beside Mardia's tests
plugins: mardia.py
n: 40
d: [3, 10, 30]
replications: 500
size_corrected: true

tests:
  Rotation: {test: normality, n_resamples: 99}
  skewness: {test: mardia_skewness, label: Mardia's skewness}
  kurtosis: {test: mardia_kurtosis, label: Mardia's kurtosis}

alternatives:
  gaussian: {model: normal, scale: &ar {kind: ar1, rho: 0.5}, shift: 3, under_null: true, label: Normal}
  student: {model: student, df: 10, scale: *ar, label: "Student, df = 10"}
  skewed: {model: iid, entries: {law: gamma, shape: 4}, scale: *ar, label: Gamma(4) entries}
  flat: {model: iid, entries: uniform, scale: *ar, label: Uniform entries}
  groups:
    model: mixture
    of: [{model: normal, scale: *ar}, {model: normal, scale: *ar, shift: 2}]
    label: Two groups

tables:
  - {name: normality_power, show: size_corrected, rows: [alternative, d], columns: [test], bold: best, digits: 0}
