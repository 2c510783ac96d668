# yaml-language-server: $schema=schema.json
# Experiments that the paper does not run. `--config studies=NAME` runs one of them.
studies:
  - studies/local_power.yaml
  - studies/rotational.yaml
  - studies/consistency.yaml
  - studies/calibration.yaml
  - studies/stable_high.yaml
  - studies/which_test.yaml
  - studies/thresholds.yaml
  - studies/normality.yaml
  - studies/normality_wide.yaml
  - studies/unknown_centre.yaml
