title: Calibration and size correction
seed: 22
n: [8, 12]
d: 12
replications: 25
alpha: [0.1, 0.25]
where: {df: [4, 9]}
size_corrected: true
differences: [[large, R]]

# Each value of df has one null row, and no other row could be taken for it.
alternatives:
  H0: {model: student, df: df, under_null: true}
  H1: {model: student, df: df, shift: 0.3, label: Shifted}

tests:
  large: {test: largest_mean, calibrate: {model: student, df: df}}
  small: {test: smallest_radius, calibrate: normal}
  both: {test: sum_of_entries, calibrate: {model: autoregressive, rho: 0.1}}
  R: {test: spherical, alternative: two-sided, calibrate: normal}
  monotone: {test: first_column, calibrate: normal}
  by_pvalue: {test: fisher, calibrate: normal}
  plain: spherical

tables:
  - {name: rates, rows: [alternative, df, n], columns: [test], only: {alpha: 0.1}, bold: best, se: true,
     caption: Level $\alpha$, label: "tab:rates"}
  - {name: corrected, show: size_corrected, alternatives: H1, tests: [plain, large], digits: 2, se: true}
  - {name: gaps, show: differences, rows: [alternative, df], notes: false}
  - {name: critical, show: critical_values, tests: [both, large], columns: [alpha]}
figures:
  - {name: power, kind: power, x: n, alternatives: H1, tests: [large, plain], rows: [df], columns: [alpha],
     size_corrected: true, log: x, xlabel: Size $n$, ylabel: Power}
  - {name: law, kind: histogram, alternatives: H0, tests: plain, only: {n: 8}}
