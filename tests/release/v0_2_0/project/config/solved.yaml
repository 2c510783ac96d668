seed: 25
space: sphere
n: [10, 20]
d: [3, 12]
replications: 100
where: {k: [1, 2]}
alternatives:
  vmf: {model: vmf, kappa: k}
tests:
  R: uniformity
solve: {for: k, power: 0.6, between: [0.1, 2 * d]}
tables:
  - {name: kappas, show: solutions, rows: [n], columns: [d]}
  - {name: exponents, show: exponents}
figures:
  - {name: boundary, kind: solution, x: d, curves: [n], theory: predicted}
  - {name: predicted, kind: power, x: k, theory: predicted}
