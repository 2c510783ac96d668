# yaml-language-server: $schema=../schema.json
title: Size and local power of tests of rotational symmetry
space: sphere
pairs: [[50, 50], [200, 200], [500, 500]]
replications: 5000

tests:
  rayleigh: {test: rotational, label: Degree 1}
  bingham: {test: rotational, weights: bingham, label: Degree 2}
  decaying: {test: rotational, weights: {kind: decaying, k0: 3, a: 0.5}, label: "Decaying, k0 = 3, a = 1/2"}

alternatives:
  symmetric: {model: vmf, kappa: d, under_null: true, label: vMF about the axis}
  tangent:
    model: integrated_tangent_vmf
    # The directions around the axis lie on S^(d−1).
    kappa: tau * (d - 1)**0.75 / sqrt(n)
    cosine: {law: beta, a: 5, b: 2}
    where: {tau: [0, 0.5, 1, 1.5, 2, 2.5, 3]}
    label: Integrated tangent vMF

figures:
  - {name: rotational, kind: power, x: tau, theory: 1 - Phi(z_alpha - Gamma * tau**2)}
