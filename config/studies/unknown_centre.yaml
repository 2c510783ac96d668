# yaml-language-server: $schema=../schema.json
title: Bingham's test of spherical symmetry about a known and an unknown centre
n: 40
d: [10, 200, 50000]
replications: 500

# The unknown centre is the origin too. That loses nothing, since a shift changes neither test.
tests:
  Known: {test: spherical, weights: bingham, method: moments}
  Estimate: {test: spherical, center: estimate, n_resamples: 99}
  Pairs: {test: spherical, center: pairs, method: moments}

alternatives:
  gaussian: {model: normal, under_null: true, label: Normal}
  near_zero: {model: uniform, radius: {law: gamma, shape: 2}, under_null: true, label: Gamma(2) radii}
  spiked: {model: normal, scale: {kind: spiked, spike: 0.35 * sqrt(d)}, label: A spike}

tables:
  - {name: centres, rows: [alternative, d], columns: [test]}
