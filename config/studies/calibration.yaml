# yaml-language-server: $schema=../schema.json
title: Size of the normal limit and of the three-moment rule
space: sphere
n: [5, 10, 25, 50, 100, 500]
d: [5, 10, 25, 50, 100, 500]
replications: 40000

tests:
  rayleigh_limit: {test: uniformity, label: "Rayleigh, limit"}
  rayleigh_moments: {test: uniformity, method: moments, label: "Rayleigh, moments"}
  bingham_limit: {test: uniformity, weights: bingham, label: "Bingham, limit"}
  bingham_moments: {test: uniformity, weights: bingham, method: moments, label: "Bingham, moments"}

alternatives:
  uniform: {model: uniform, under_null: true, label: Uniform}

figures:
  - {name: calibration, kind: power, x: d}
