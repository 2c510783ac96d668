# snakemake --profile profiles/generic
# For other schedulers. The command below is for PBS Pro: put your own in its place. It gets the job script
# as its last argument, and prints the job's id. runtime is in minutes.
executor: cluster-generic
cluster-generic-submit-cmd: >-
  qsub -V -j oe -l select=1:ncpus={threads}:mem={resources.mem_mb}mb -l walltime=$(({resources.runtime} * 60))
cluster-generic-cancel-cmd: qdel
# Without a status command, Snakemake never learns that the scheduler killed a job, and waits for it.
# It gets the job's id, and prints running, success or failed.
# cluster-generic-status-cmd: ./job-status
jobs: 100
retries: 2
latency-wait: 60
local-cores: 2
