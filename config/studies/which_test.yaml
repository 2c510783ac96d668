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
  Giné_F: {test: spherical, weights: gine_f, label: Giné F}
  Bakshaev: {test: spherical, weights: bakshaev}
  Riesz: {test: spherical, weights: {kind: riesz, s: -2}}
  Pycke: {test: spherical, weights: pycke}
  Softmax: {test: spherical, weights: {kind: softmax, kappa: sqrt(d)}}
  Poisson: {test: spherical, weights: {kind: poisson, rho: 1 / sqrt(d)}}
  Stereo: {test: spherical, weights: stereo}
  PCvM: {test: spherical, weights: pcvm}
  PAD: {test: spherical, weights: pad}
  PRt: {test: spherical, weights: prt}
  Projections: {test: projections}
  Packing: {test: packing}
  KS: {test: ks}
  Combined: {test: combined}

alternatives:
  uniform: {model: uniform, under_null: true, label: Uniform}
  vmf: {model: vmf, kappa: 8 * s, label: vMF, where: &strengths {s: [0.2, 0.4, 0.6, 0.8, 1]}}
  spiked: {model: normal, scale: {kind: spiked, spike: 4 * s}, label: Spike, where: *strengths}
  heavy: {model: iid, entries: {law: t, df: 2.5 / s}, label: t entries, where: *strengths}
  cauchy: {model: spherical_cauchy, rho: s / 10, label: Cauchy, where: &middle {s: [0.6]}}
  circle: {model: small_circle, kappa: 50, nu: s / 5, label: Small circle, where: *middle}
  watson: {model: watson, kappa: 60 * s, label: Watson, where: *middle}
  cubic: {model: zonal, log_density: 140 * s * t**3, label: Cubic, where: *middle}
  axes: {model: vmf_mixture, kappa: 120 * s, label: Mixture, where: *middle}

differences: [[Combined, Rayleigh], [Combined, Bingham], [Combined, Packing]]

figures:
  - name: which_test
    kind: power
    x: s
    size_corrected: true
    alternatives: [vmf, spiked, heavy]
    tests: [Rayleigh, Bingham, Softmax, PAD, Projections, Packing, KS, Combined]
tables:
  - name: best_test
    show: size_corrected
    alternatives: [vmf, cauchy, circle, spiked, watson, cubic, axes, heavy]
    only: {s: 0.6}
    rows: [test]
    columns: [alternative]
    bold: best
    digits: 0
    caption: >-
      Tests of uniformity against vMF with $\kappa = 8s$, spherical Cauchy with $\rho = s/10$, a small circle with $\kappa = 50$ and
      $\nu = s/5$, a spike of $4s$, Watson with $\kappa = 60s$, the log density $140st^3$, a mixture of vMF laws about all axes
      with $\kappa = 120s$, and $t$ entries with $2.5/s$ degrees of freedom
    label: "tab:which-test"
