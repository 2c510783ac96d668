studies:
- name: small
  n:
  - 30
  d: 8
  replications: 10
  null_replications: 300
  alternatives:
    gaussian:
      model: normal
      under_null: true
    heavy:
      model: student
      df: 4
  tests:
    G:
      test: gof
      family: student
      n_resamples: 50
    R:
      test: uniformity
      weights:
      - 1
      - 1
      - 1
    B:
      test: bhep
