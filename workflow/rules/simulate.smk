rule simulate:
    """A bundle of replications. Its results go to results/store, where a rerun finds them."""
    input:
        unpack(RUN.job),
    output:
        touch(f"{RESULTS}/work/{{job}}.done"),
    log:
        f"{RESULTS}/logs/simulate/{{job}}.log",
    conda:
        "../../environment.yml"
    priority: 1
    threads: 1
    resources:
        runtime=RUN.minutes,
        mem_mb=RUN.megabytes,
    shell:
        RUN.step + " simulate {input.job:q} > {log:q}"


rule collect:
    """Each replication's statistic and p-value, and the study's rates."""
    input:
        unpack(RUN.study),
    output:
        f"{RESULTS}/replications/{{study}}.npz",
    log:
        f"{RESULTS}/logs/collect/{{study}}.log",
    localrule: True
    conda:
        "../../environment.yml"
    shell:
        RUN.step + " collect {input.study:q} {output:q} > {log:q}"
