# snakemake --profile profiles/slurm
# Each job asks for time and memory from its estimated cost, and for twice as much at each retry.
executor: slurm
jobs: 100
retries: 2
latency-wait: 60
local-cores: 2

# If your site needs them:
# default-resources:
#   slurm_account: my-account
#   slurm_partition: my-partition

# If it has no accounting, so that sacct fails:
# slurm-status-command: squeue
# slurm-no-account: true
