studies:
- name: s
  n: 30
  d: 8
  replications: 20
  alternatives:
    t:
      model: skew_t
      df: 5
      scale:
        kind: equicorrelated
        rho: 0.6
    ar:
      model: normal
      scale:
        kind: ar1
        rho: 0.3
  tests:
    R: spherical
    T:
      test: spherical
      weights: bingham
  sampling: reduced
