# yaml-language-server: $schema=../schema.json
title: Testing the Student law with fitted degrees of freedom (Table 2 of the paper, lower half)
n: [100, 200, 500, 1000]
d: [100, 200, 300]
sampling: reduced
published: ../published/rejection_rates.csv

tests:
  G: {test: gof, family: student, n_resamples: 500, latex: $G_n$}

alternatives:
  t5:
    {model: student, df: 5, under_null: true,
     latex: '$t_{5}(\mathbf{I}_d)$'}
  t5_0.8:
    {model: student, df: 5, scale: 0.8,
     latex: '$t_{5}(0.8\cdot \mathbf{I}_d)$'}
  t5_0.9:
    {model: student, df: 5, scale: 0.9,
     latex: '$t_{5}(0.9\cdot \mathbf{I}_d)$'}
  t5_1.1:
    {model: student, df: 5, scale: 1.1,
     latex: '$t_{5}(1.1\cdot \mathbf{I}_d)$'}
  t5_1.25:
    {model: student, df: 5, scale: 1.25,
     latex: '$t_{5}(1.25\cdot \mathbf{I}_d)$'}
  vmf1_t5:
    {model: vmf, kappa: 1, radius: {law: student, df: 5},
     latex: '$\mathrm{vMF}(1)\otimes[d\cdot\mathrm{F}_{d,5}]^{1/2}$'}
  vmf3_t5:
    {model: vmf, kappa: 3, radius: {law: student, df: 5},
     latex: '$\mathrm{vMF}(3)\otimes[d\cdot\mathrm{F}_{d,5}]^{1/2}$'}
  vmf5_t5:
    {model: vmf, kappa: 5, radius: {law: student, df: 5},
     latex: '$\mathrm{vMF}(5)\otimes[d\cdot\mathrm{F}_{d,5}]^{1/2}$'}
  vmf10_t5:
    {model: vmf, kappa: 10, radius: {law: student, df: 5},
     latex: '$\mathrm{vMF}(10)\otimes[d\cdot\mathrm{F}_{d,5}]^{1/2}$'}
  st5_omega:
    {model: skew_t, df: 5, scale: {kind: equicorrelated, rho: 0.25},
     latex: '$st_5(\mathbf{\Omega}_1,\mathbf{0})$'}
  st5_skew:
    {model: skew_t, df: 5, slant: [1],
     latex: '$st_5(\mathbf{I}_d,\xi_1)$'}
