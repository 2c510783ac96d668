studies:
- name: s
  space: sphere
  n:
  - 20
  - 80
  d:
  - 100000
  - 1000000
  replications: 600
  sampling: reduced
  alternatives:
    vmf:
      model: vmf
      kappa: k
    watson:
      model: watson
      kappa: k
  tests:
    R: uniformity
  solve:
    for: k
    power: 0.8
    between:
    - sqrt(d)
    - d / 4
  figures: []
  tables:
  - name: t
    show: exponents
    only:
      n: 20
      d: 100000
