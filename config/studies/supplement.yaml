# yaml-language-server: $schema=../schema.json
# The five figures of the paper's supplement.
title: Convergence of Sobolev statistics to their normal limits (the paper's supplement)
space: sphere
n: [5, 50, 100, 500]
d: [5, 50, 100, 500]
replications: 10000

tests:
  degree1: {test: uniformity, weights: rayleigh, label: Degree 1}
  degree3: {test: uniformity, weights: {kind: single, k0: 3}, label: Degree 3}
  finite3: {test: uniformity, weights: {kind: finite, k0: 3}, label: Finite}
  decaying3: {test: uniformity, weights: {kind: decaying, k0: 3}, label: Decaying}

alternatives:
  uniform: {model: uniform, under_null: true, label: Uniform}
  # τ² = √2, so that Rayleigh's statistic tends to N(1, 1).
  local: {model: integrated_vmf, kappa: 2**0.25 * d**0.75 / sqrt(n), label: Integrated vMF}

figures:
  - {name: null_degree1, kind: histogram, alternatives: uniform, tests: degree1,
     title: "Degree 1, uniform samples"}
  - {name: null_degree3, kind: histogram, alternatives: uniform, tests: degree3,
     title: "Degree 3, uniform samples"}
  - {name: local_degree1, kind: histogram, alternatives: local, tests: degree1, mean: 1,
     title: "Degree 1, integrated vMF samples"}
  - {name: local_finite3, kind: histogram, alternatives: local, tests: finite3,
     title: "Finite weights to degree 3, integrated vMF samples"}
  - {name: local_decaying3, kind: histogram, alternatives: local, tests: decaying3, mean: 1,
     title: "Decaying weights to degree 3, integrated vMF samples"}
