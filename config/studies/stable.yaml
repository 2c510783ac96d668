# yaml-language-server: $schema=../schema.json
title: Testing the isotropic stable law with β = 1 (Table 3 of the paper)
n: [50, 100]
d: [50, 100]
sampling: reduced
published: ../published/rejection_rates.csv

tests:
  G: {test: gof, family: stable, beta: 1, latex: $G_n$}

alternatives:
  stable1:
    {model: stable, beta: 1, under_null: true,
     latex: '$\mathcal{N}_d(\mathbf{0},\mathbf{I}_d)\otimes[\mathrm{S}(1)]^{1/2}$'}
  t1:
    {model: student, df: 1, under_null: true,
     latex: '$t_{1}(\mathbf{I}_d)$'}
  t1.25:
    {model: student, df: 1.25,
     latex: '$t_{1.25}(\mathbf{I}_d)$'}
  t1.5:
    {model: student, df: 1.5,
     latex: '$t_{1.5}(\mathbf{I}_d)$'}
  dmn0_stable0.8:
    {model: dmn, rho: 0, times: {law: sqrt_stable, beta: 0.8}, null_row: stable1,
     latex: '$\mathrm{DMN}(0)\otimes[\mathrm{S}(0.8)]^{1/2}$'}
  dmn0.25_stable0.8:
    {model: dmn, rho: 0.25, times: {law: sqrt_stable, beta: 0.8}, null_row: stable1,
     latex: '$\mathrm{DMN}(0.25)\otimes[\mathrm{S}(0.8)]^{1/2}$'}
  dmn0.5_stable0.8:
    {model: dmn, rho: 0.5, times: {law: sqrt_stable, beta: 0.8}, null_row: stable1,
     latex: '$\mathrm{DMN}(0.5)\otimes[\mathrm{S}(0.8)]^{1/2}$'}
