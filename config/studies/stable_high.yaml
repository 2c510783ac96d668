# yaml-language-server: $schema=../schema.json
title: The stable test in high dimension
n: 100
d: [1000, 10000]
replications: 20000

tests:
  G0.8: {test: gof, family: stable, beta: 0.8, label: "G, β = 0.8"}
  G1: {test: gof, family: stable, beta: 1, label: "G, β = 1"}
  G1.5: {test: gof, family: stable, beta: 1.5, label: "G, β = 1.5"}

# Rows with equal content share their samples, so the three null rows cost nothing.
alternatives:
  null0.8: {model: stable, beta: 0.8, under_null: G0.8, label: "Null, β = 0.8"}
  null1: {model: stable, beta: 1, under_null: G1, label: "Null, β = 1"}
  null1.5: {model: stable, beta: 1.5, under_null: G1.5, label: "Null, β = 1.5"}
  stable: {model: stable, beta: [0.5, 0.6, 0.7, 0.8, 0.9, 1, 1.1, 1.2, 1.35, 1.5, 1.65, 1.8], label: Stable}

figures:
  - {name: stable_high, kind: power, x: beta}
