# yaml-language-server: $schema=../schema.json
title: Consistency under a fixed alternative, as n = d grows
pairs: [[10, 10], [20, 20], [40, 40], [80, 80], [160, 160], [320, 320]]
replications: 10000

tests:
  bingham: {test: spherical, weights: bingham, method: moments, label: Bingham}
  rayleigh: {test: spherical, method: moments, label: Rayleigh}

# The law is symmetric about the origin, so no test of odd degree can be consistent against it.
alternatives:
  ar1: {model: normal, scale: {kind: ar1, rho: [0.15, 0.25]}, label: AR(1) normal}

figures:
  - {name: consistency, kind: power, x: n}
