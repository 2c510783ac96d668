# yaml-language-server: $schema=schema.json
# The paper's studies. docs/config.md in the hdsim repository describes every key.
seed: 1
replications: 5000
studies:
  - studies/normal.yaml
  - studies/student_simple.yaml
  - studies/student_composite.yaml
  - studies/stable.yaml
  - studies/gamma.yaml
  - studies/supplement.yaml
