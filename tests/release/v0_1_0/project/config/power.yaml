title: Local power
seed: 11
space: sphere
n: [20, 30]
d: 8
replications: 30
alpha: [0.1, 0.25]
size_corrected: true
differences: [[R, B], [R, shared_R]]
published: published.csv

alternatives:
  gaussian: {model: normal, under_null: true, label: Gaussian, latex: $N(0)$}
  local:
    model: vmf
    kappa: "max(tau, 0) * d**0.75 / sqrt(n)"
    where: {tau: [1, 2]}

tests:
  R: {test: uniformity, label: Rayleigh}
  B: {test: uniformity, weights: bingham}
  shared_R: {test: uniformity, method: montecarlo}

figures:
  - {name: null_law, kind: histogram, alternatives: gaussian, tests: R, mean: 0, title: Under the null}
  - {name: curve, kind: power, x: tau, alternatives: local, tests: R,
     theory: 1 - Phi(z_alpha - Gamma * tau**2)}
