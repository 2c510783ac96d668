# yaml-language-server: $schema=../schema.json
title: Testing normality, by G and by BHEP (Table 1 of the paper)
n: [100, 200]
d: [100, 200, 300]
published: ../published/rejection_rates.csv

tests:
  G: {test: gof, family: normal, latex: $G_n$}
  BHEP: {test: bhep}
  # The published table uses the critical value of n = d = 100 in every cell.
  BHEP_published: {test: bhep, null_n: 100, null_p: 100, label: BHEP as published}

alternatives:
  normal:
    {model: normal, under_null: true,
     latex: '$\mathcal{N}_d(\mathbf{0},\mathbf{I}_d)$'}
  sigma_0.1:
    {model: normal, scale: {kind: diagonal, values: [0.5, 1.5], counts: [floor(0.1 * d)], rescale: true},
     latex: '$\mathcal{N}_d(\mathbf{0},\mathbf{\Sigma}_{0.1})$'}
  sigma_0.25:
    {model: normal, scale: {kind: diagonal, values: [0.5, 1.5], counts: [floor(0.25 * d)], rescale: true},
     latex: '$\mathcal{N}_d(\mathbf{0},\mathbf{\Sigma}_{0.25})$'}
  sigma_0.5:
    {model: normal, scale: {kind: diagonal, values: [0.5, 1.5], counts: [floor(0.5 * d)], rescale: true},
     latex: '$\mathcal{N}_d(\mathbf{0},\mathbf{\Sigma}_{0.5})$'}
  vmf1_chi:
    {model: vmf, kappa: 1, radius: {law: chi, df: d},
     latex: '$\mathrm{vMF}(1)\otimes[\chi^2_d]^{1/2}$'}
  vmf4_chi:
    {model: vmf, kappa: 4, radius: {law: chi, df: d},
     latex: '$\mathrm{vMF}(4)\otimes[\chi^2_d]^{1/2}$'}
  t10_0.75:
    {model: student, df: 10, scale: 0.75,
     latex: '$t_{10}(0.75\cdot \mathbf{I}_d)$'}
  t10_0.8:
    {model: student, df: 10, scale: 0.8,
     latex: '$t_{10}(0.8\cdot \mathbf{I}_d)$'}
  t10_0.9:
    {model: student, df: 10, scale: 0.9,
     latex: '$t_{10}(0.9\cdot \mathbf{I}_d)$'}
  t10_1.1:
    {model: student, df: 10, scale: 1.1,
     latex: '$t_{10}(1.1\cdot \mathbf{I}_d)$'}
  t10:
    {model: student, df: 10,
     latex: '$t_{10}(\mathbf{I}_d)$'}
  t30:
    {model: student, df: 30,
     latex: '$t_{30}(\mathbf{I}_d)$'}
  t100:
    {model: student, df: 100,
     latex: '$t_{100}(\mathbf{I}_d)$'}
  t500:
    {model: student, df: 500,
     latex: '$t_{500}(\mathbf{I}_d)$'}
  t1000:
    {model: student, df: 1000,
     latex: '$t_{1000}(\mathbf{I}_d)$'}
