# yaml-language-server: $schema=../schema.json
title: Which test of uniformity to use
n: 100
d: 100
replications: 5000
size_corrected: true

tests:
  Rayleigh: {test: spherical}
  Bingham: {test: spherical, weights: bingham}
  Finite: {test: spherical, weights: {kind: finite, k0: 3}}
  Decaying: {test: spherical, weights: {kind: decaying, k0: 3, a: 0.5}}
  Ajne: {test: spherical, weights: ajne}
  Giné: {test: spherical, weights: gine}
  Bakshaev: {test: spherical, weights: bakshaev}
  Softmax: {test: spherical, weights: {kind: softmax, kappa: sqrt(d)}}
  Packing: {test: packing}
  KS: {test: ks}
  Combined: {test: combined}

alternatives:
  uniform: {model: uniform, under_null: true, label: Uniform}
  vmf:
    {model: vmf, kappa: 8 * s, label: "vMF, κ = 8s", where: &strengths {s: [0.2, 0.4, 0.6, 0.8, 1]}}
  spiked:
    {model: normal, scale: {kind: spiked, spike: 4 * s}, label: Spike of 4s, where: *strengths}
  heavy:
    {model: iid, entries: {law: t, df: 2.5 / s}, label: "t coordinates, df = 2.5/s", where: *strengths}

differences: [[Combined, Rayleigh], [Combined, Bingham], [Combined, Packing]]

figures:
  - {name: which_test, kind: power, x: s, size_corrected: true}
