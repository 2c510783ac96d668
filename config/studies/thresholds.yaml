# yaml-language-server: $schema=../schema.json
title: Detection thresholds under rotationally symmetric alternatives
space: sphere
n: [100, 300, 1000]
d: [10, 100, 1000, 10000]
replications: 200

alternatives:
  vmf: {model: vmf, kappa: kappa, label: vMF}
  watson: {model: watson, kappa: kappa, label: Watson}
  cubic: {model: zonal, log_density: kappa * t**3, label: Cubic}

tests:
  degree1: {test: uniformity, method: moments, label: Degree 1}
  degree2: {test: uniformity, method: moments, weights: bingham, label: Degree 2}
  degree3: {test: uniformity, method: moments, weights: {kind: single, k0: 3}, label: Degree 3}
  pad: {test: uniformity, method: moments, weights: pad, label: PAD}

solve: {for: kappa, power: 0.8, between: [sqrt(d) / 30, 3 * d]}

figures:
  - {name: thresholds, kind: solution, x: d, rows: [alternative], columns: [n], log: both, theory: predicted}
tables:
  - {name: exponents, show: exponents, rows: [alternative, test], only: {d: [1000, 10000]}, digits: 3, label: "tab:exponents"}
  - {name: exponents_low, show: exponents, rows: [alternative, test], only: {d: [10, 100]}, digits: 3}
