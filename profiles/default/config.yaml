# Snakemake applies this to every run, and its keys override those of --profile: keep it to these.

# After a crash, running again is enough. hdsim holds its own lock, which a killed run releases.
rerun-incomplete: true
nolock: true
# Jobs are of about equal cost, so there is nothing for the slower default scheduler to optimise.
scheduler: greedy
