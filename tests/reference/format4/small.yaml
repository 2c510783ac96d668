n: 12
d: 30
replications: 40
size_corrected: true
alternatives:
  gaussian: {model: normal, under_null: true}
  heavy: {model: student, df: 5, under_null: true}
  shifted: {model: normal, shift: 0.15, null_row: heavy}
tests:
  R: {test: spherical, method: moments}
