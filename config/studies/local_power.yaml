# yaml-language-server: $schema=../schema.json
title: Local power under integrated vMF alternatives
space: sphere
pairs: [[50, 50], [500, 500], [100, 10000]]
replications: 5000

tests:
  rayleigh: {test: uniformity, label: Degree 1}
  bingham: {test: uniformity, weights: bingham, label: Degree 2}
  finite: {test: uniformity, weights: {kind: finite, k0: 2}, label: "Finite, k0 = 2"}
  decaying: {test: uniformity, weights: {kind: decaying, k0: 3, a: 0.5}, label: "Decaying, k0 = 3, a = 1/2"}

alternatives:
  local:
    model: integrated_vmf
    kappa: tau * d**0.75 / sqrt(n)
    where: {tau: [0, 0.5, 1, 1.5, 2, 2.5, 3]}
    label: Integrated vMF

figures:
  - {name: local_power, kind: power, x: tau, theory: 1 - Phi(z_alpha - Gamma * tau**2)}
