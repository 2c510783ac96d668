# yaml-language-server: $schema=../schema.json
title: Testing spherical symmetry with a gamma radius, both parameters fitted (Table 4 of the paper)
n: [100, 200]
d: [100, 200, 300, 1000]
sampling: reduced
published: ../published/rejection_rates.csv

tests:
  G: {test: gof, family: gamma, n_resamples: 500, latex: $G_n$}

alternatives:
  vmf0_gamma:
    {model: vmf, kappa: 0, radius: {law: gamma, shape: 2, scale: 5}, under_null: true,
     latex: '$\mathrm{vMF}(0)\otimes \Gamma(2,5)$'}
  vmf0.25_chisq2:
    {model: vmf, kappa: 0.25, radius: {law: chisq, df: 2},
     latex: '$\mathrm{vMF}(0.25)\otimes \chi^2_{2}$'}
  vmf5_chisqd:
    {model: vmf, kappa: 5, radius: {law: chisq, df: d},
     latex: '$\mathrm{vMF}(5)\otimes \chi^2_{d}$'}
  vmf10_chisq20:
    {model: vmf, kappa: 10, radius: {law: chisq, df: 20},
     latex: '$\mathrm{vMF}(10)\otimes \chi^2_{20}$'}
  vmf2_gamma:
    {model: vmf, kappa: 2, radius: {law: gamma, shape: 2, scale: 5},
     latex: '$\mathrm{vMF}(2)\otimes \Gamma(2,5)$'}
  vmf5_gamma:
    {model: vmf, kappa: 5, radius: {law: gamma, shape: 2, scale: 5},
     latex: '$\mathrm{vMF}(5)\otimes \Gamma(2,5)$'}
  vmf10_gamma:
    {model: vmf, kappa: 10, radius: {law: gamma, shape: 2, scale: 5},
     latex: '$\mathrm{vMF}(10)\otimes \Gamma(2,5)$'}
  vmf20_gamma:
    {model: vmf, kappa: 20, radius: {law: gamma, shape: 2, scale: 5},
     latex: '$\mathrm{vMF}(20)\otimes \Gamma(2,5)$'}
  vmf0.25_cauchy:
    {model: vmf, kappa: 0.25, radius: {law: abs_cauchy, loc: 2, scale: 5},
     latex: '$\mathrm{vMF}(0.25)\otimes |\mathrm{Ca}(2,5)|$'}
  vmf0.5_t2:
    {model: vmf, kappa: 0.5, radius: {law: abs_t, df: 2},
     latex: '$\mathrm{vMF}(0.5)\otimes |t_2|$'}
