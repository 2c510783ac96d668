# yaml-language-server: $schema=../schema.json
title: Estimating the concentration of a von Mises-Fisher law
plugins: concentration.py
space: sphere
n: [10, 20, 50, 200]
d: 2
replications: 20000
precision: 0.003

alternatives:
  vmf: {model: vmf, kappa: [10, 50], label: vMF}

estimators:
  ML: {estimator: likelihood, truth: kappa}
  Unbiased: {estimator: unbiased, truth: kappa}

tables:
  - {name: kappa_hat, rows: [kappa, n], columns: [measure, estimator], measures: [bias, rmse, coverage], bold: best}
  - {name: kappa_se, show: outputs, estimators: ML, rows: [kappa], columns: [n]}
figures:
  - name: kappa_bias
    kind: estimate
    x: n
    measures: [bias, sd]
    estimators: ML
    theory: {bias: 2 * truth / (n - 2), sd: truth * n / ((n - 2) * sqrt(n - 3))}
