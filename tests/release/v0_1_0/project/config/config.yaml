seed: 7
replications: 4
null_replications: 200
alpha: 0.25
job_minutes: 10
plugins: release_plugin.py

studies:
  # With more columns than rows, some models keep fewer columns than p.
  - name: models
    pairs: [[12, 30]]
    tests:
      G: {test: gof, family: normal}
      axis: {test: rotational, theta: [1, 2], weights: bingham}
    alternatives:
      normal: {model: normal, under_null: true}
      scaled: {model: normal, scale: 1.2, times: {law: gamma, shape: 20, scale: 0.05}}
      diagonal: {model: normal, scale: {kind: diagonal, values: [3, 1], counts: [4], rescale: true}}
      equicorrelated: {model: normal, scale: {kind: equicorrelated, rho: 0.2}}
      ar1: {model: student, df: 6, scale: {kind: ar1, rho: 0.5}}
      spiked: {model: stable, beta: 1.5, gamma0: 0.8, scale: {kind: spiked, spike: 3, rank: 2}}
      student: {model: student, df: [4, inf]}
      skew_t: {model: skew_t, df: 5, slant: [2, -1], scale: 1.1}
      stable: {model: stable, beta: 1}
      dmn: {model: dmn, rho: 0.4, times: 1.05}
      iid: {model: iid, entries: {law: t, df: 5}}
      counts: {model: iid, entries: {law: poisson, mu: 2, loc: -2}}
      uniform: uniform
      chisq: {model: uniform, radius: {law: chisq, df: 5}}
      abs_t: {model: uniform, radius: {law: abs_t, df: 3}}
      t_radius: {model: uniform, radius: {law: student, df: 8}}
      abs_cauchy: {model: uniform, radius: {law: abs_cauchy, loc: 5, scale: 0.2}}
      sqrt_stable: {model: normal, times: {law: sqrt_stable, beta: 1.8, gamma0: 0.7}}
      vmf: {model: vmf, kappa: 8, mean: [1, 0, -1], radius: {law: chi, df: p}}
      integrated_vmf: {model: integrated_vmf, kappa: 8, radius: {law: lognorm, s: 0.1, scale: sqrt(d)}}
      tangent: {model: tangent_vmf, kappa: 6, cosine: {law: beta, a: 2, b: 3}, radius: 5.5}
      integrated_tangent: {model: integrated_tangent_vmf, kappa: 6, radius: {law: chi, df: d}}

  - name: tests
    n: 20
    d: 10
    replications: 6
    alternatives:
      heavy: {model: student, df: 8}
    tests:
      named: {test: spherical, weights: [rayleigh, bingham, ajne, gine, bakshaev]}
      single: {test: spherical, weights: {kind: single, k0: 3}, scaling: [exact, simple]}
      finite: {test: spherical, weights: {kind: finite, k0: 3}, alternative: two-sided}
      decaying: {test: spherical, weights: {kind: decaying, k0: 3, a: 0.5}}
      softmax: {test: spherical, weights: {kind: softmax, kappa: 2}}
      listed: {test: uniformity, weights: [[1, 0.5], [0, 1, 0.25]]}
      moments: {test: uniformity, weights: bingham, method: moments}
      shared_sobolev: {test: uniformity, method: montecarlo, alternative: [greater, two-sided]}
      rotational: {test: rotational, method: moments}
      shared_rotational: {test: rotational, method: montecarlo, theta: [0, 1, 1]}
      normal: {test: gof, family: normal, weights: bingham, alternative: greater, method: moments}
      student: {test: gof, family: student, df: 8}
      stable: {test: gof, family: stable, beta: 1.7, gamma0: 0.7}
      nested_student: {test: gof, family: student, n_resamples: 40, pvalue_rule: [paper, plus_one]}
      nested_gamma: {test: gof, family: gamma, n_resamples: 40}
      nested_squared: {test: gof, family: gamma, n_resamples: 40, squared: true}
      shared_student: {test: gof, family: student, n_resamples: 40, bootstrap: pooled}
      shared_gamma: {test: gof, family: gamma, n_resamples: 40, bootstrap: pooled, pvalue_rule: plus_one}
      shared_bhep: bhep
      shared_bhep_other: {test: bhep, null_n: 30, null_p: 12}
      packing: packing
      ks: ks
      combined: {test: combined, method: [asymptotic, moments]}

  - name: plugins
    n: 15
    d: 4
    replications: 10
    alternatives:
      own: {model: mixture, shift: 1.5, rows: n // 3, spread: [1, 1.25]}
      from_file: {model: normal, scale: {kind: file, path: covariance.csv}}
      fragile: fragile_model
    tests:
      t: {test: watson, column: 1, side: greater, jitter: true}
      largest: largest_radius
      fragile: fragile
      kernel: {test: spherical, weights: {kind: absolute, power: 1.5}}
      simple: {test: gof, family: scaled_chi, scale: 1.1}
      fitted: {test: gof, family: fitted_chi, n_resamples: 30}
      shared_weibull: {test: gof, family: weibull, n_resamples: 30, bootstrap: pooled}

  - power.yaml
