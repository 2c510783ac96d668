# The Snakefile reads this key.
rows: 3

seed: 21
replications: 3
null_replications: 120
alpha: 0.2
job_minutes: 10
plugins: methods.py

studies:
  # With more columns than rows, some models keep fewer columns than p.
  - name: models
    pairs: [[6, 3], [6, 24]]
    tests:
      G: {test: gof, family: normal}
      all: every_entry
    alternatives:
      shift: {model: normal, shift: 0.5}
      mean: {model: student, df: 5, mean: [1, -2], scale: {kind: spiked, spike: 2}}
      both: {model: skew_t, df: 5, slant: 2, mean: 2, shift: 1 / sqrt(p)}
      stable: {model: stable, beta: 1.6, shift: 0.2}
      dmn: {model: dmn, rho: 0.3, mean: [0, 1]}
      standard: {model: iid, entries: {law: gamma, shape: 2}, standardize: true, scale: {kind: ar1, rho: 0.4}}
      symmetric_root: {model: iid, entries: {law: expon}, standardize: true, scale: {kind: equicorrelated, rho: 0.3}}
      counts: {model: iid, entries: {law: poisson, mu: 30}, standardize: true, shift: 0.01}
      acg: {model: acg, scale: {kind: spiked, spike: 3, rank: 2}, radius: {law: chi, df: p}}
      axes: {model: vmf_mixture, kappa: 5, axial: [true, false], radius: 2}
      watson: {model: watson, kappa: [-4, 4], mean: [1, 1]}
      small_circle: {model: small_circle, kappa: 9, nu: 0.4}
      cauchy: {model: spherical_cauchy, rho: 0.3, radius: {law: weibull_min, c: 3}}
      zonal: {model: zonal, log_density: "k * t**3 + t / d", where: {k: 2}}
      dirty: {model: mixture, of: [normal, {model: normal, shift: [1, 3]}], shares: [1 - 2 / n, 2 / n]}
      swept: {model: mixture, of: [{model: integrated_vmf, kappa: 6}, [uniform, {model: student, df: 3}]]}
      twice: {model: mixture, of: [{model: student, df: [3, 9]}, {model: student, df: [5]}], shift: 0.1}
      shares: {model: mixture, of: [normal, {model: vmf_mixture, kappa: 3}], shares: [[0.9, 0.1], [0.2, 0.8]]}
      nested: {model: mixture, of: [{model: mixture, of: [uniform, autoregressive]}, normal], mean: 1}
      own: {model: autoregressive, rho: 0.7, shift: 0.3, mean: [0, 1]}

  - name: files
    n: 6
    d: 3
    tests:
      all: every_entry
      listed: from_a_file
    alternatives:
      rows: {model: data, path: rows.csv, columns: [x, y, z], drop_missing: rows, replace: [true, false]}
      turned: {model: data, path: rows.csv, skip_rows: [5-], columns: 2-4, transpose: true, shift: 1}
      mixed:
        model: mixture
        of: [normal, {model: data, path: rows.csv, columns: "x:z", drop_missing: rows, replace: false}]
      scaled:
        model: iid
        entries: {law: laplace}
        standardize: true
        scale: {kind: file, path: covariance.csv, skip: 1, delimiter: ";", decimal: ","}

  - name: tests
    pairs: [[20, 3], [14, 30]]
    alternatives:
      heavy: {model: student, df: 8, shift: 0.1}
    tests:
      named: {test: spherical, weights: [gine_f, pycke, pcvm, pad]}
      riesz: {test: spherical, weights: {kind: riesz, s: 0.5}, method: moments}
      poisson: {test: uniformity, weights: {kind: poisson, rho: 0.3}, method: montecarlo}
      prt: {test: rotational, weights: {kind: prt, t: 0.25}}
      estimate: {test: spherical, center: estimate, n_resamples: 19}
      pairs: {test: spherical, center: pairs}
      normality: {test: normality, n_resamples: 19, part: [all, tails, skewness, clusters]}
      packing: {test: packing, method: montecarlo}
      ks: {test: ks, method: montecarlo}
      combined: {test: combined, method: montecarlo}
      projections: {test: projections, n_directions: 5}

  - name: sphere
    space: sphere
    n: 15
    d: 5
    alternatives: {vmf: {model: vmf, kappa: 2}}
    tests:
      stereo: {test: uniformity, weights: {kind: stereo, a: 0.5}}
      centred: {test: spherical, center: [0.1, 0, 0.2, 0, 0, -0.1]}

  - name: reduced
    sampling: reduced
    pairs: [[10, 500]]
    tests:
      R: spherical
      G: {test: gof, family: student, df: 6}
    alternatives:
      normal: {model: normal, scale: {kind: equicorrelated, rho: 0.1}}
      student: {model: student, df: 6, scale: {kind: diagonal, values: [2, 1], counts: [100]}}
      stable: {model: stable, beta: 1.8}
      skew_t: {model: skew_t, df: 6, slant: [3, 1], scale: {kind: spiked, spike: 2}}
      dmn: {model: dmn, rho: 0.4}
      acg: {model: acg, scale: {kind: spiked, spike: 9}, radius: 22}
      vmf: {model: vmf, kappa: 60, radius: {law: chi, df: p}}
      watson: {model: watson, kappa: 50, radius: 22}
      in_full: {model: iid, entries: {law: norm}}

  - name: plugins
    n: 9
    d: [2, 14]
    replications: 12
    alternatives:
      normal: normal
      fragile: fragile_model
    tests:
      overwrites: overwrites
      all: every_entry
      generators: generators
      warns: warns
      dependence: {test: dependence, resample: true, replications: 4, timeout: 0.5, null_row: 2}
    estimators:
      fragile: {estimator: fragile_mean, truth: 0}
      radius: {estimator: squared_radius, truth: p}

  - name: fits
    n: 30
    d: 6
    alternatives: {student: {model: student, df: 5}}
    estimators:
      df: {estimator: gof, family: student, truth: df}
      scale: {estimator: gof, family: gamma, squared: true, parameter: scale, truth: 2}
      own: {estimator: gof, family: own_chi, truth: 1}

  - calibrated.yaml
  - two_samples.yaml
  - estimators.yaml
  - precise.yaml
  - solved.yaml
  - solved_for_n.yaml
  - solved_for_d.yaml
