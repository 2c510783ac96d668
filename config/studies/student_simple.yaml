# yaml-language-server: $schema=../schema.json
title: Testing the Student law with 5 degrees of freedom (Table 2 of the paper, upper half)
n: [100, 200, 500, 1000]
d: [100, 200, 300]
sampling: reduced
published: ../published/rejection_rates.csv

tests:
  G: {test: gof, family: student, df: 5, latex: $G_n$}

alternatives:
  t5:
    {model: student, df: 5, under_null: true,
     latex: '$t_{5}(\mathbf{I}_d)$'}
  t6:
    {model: student, df: 6,
     latex: '$t_{6}(\mathbf{I}_d)$'}
  t7:
    {model: student, df: 7,
     latex: '$t_{7}(\mathbf{I}_d)$'}
  t8:
    {model: student, df: 8,
     latex: '$t_{8}(\mathbf{I}_d)$'}
  t5_0.9:
    {model: student, df: 5, scale: 0.9,
     latex: '$t_{5}(0.9\cdot \mathbf{I}_d)$'}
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
  st8_omega:
    {model: skew_t, df: 8, scale: {kind: equicorrelated, rho: 0.25},
     latex: '$st_8(\mathbf{\Omega}_1,\mathbf{0})$'}
  st8_skew:
    {model: skew_t, df: 8, slant: [1],
     latex: '$st_8(\mathbf{I}_d,\xi_1)$'}
