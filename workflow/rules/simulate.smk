rule simulate:
    """A bundle of replications. Its results go to results/store, where a rerun finds them."""
    input:
        unpack(RUN.job),
    output:
        touch(f"{RESULTS}/work/{{job}}.done"),
    log:
        f"{RESULTS}/logs/simulate/{{job}}.log",
    priority: 1
    conda:
        "../../environment.yml"
    threads: 1
    resources:
        runtime=RUN.minutes,
        mem_mb=RUN.megabytes,
    shell:
        step("simulate {input.job:q}")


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
        step("collect {input.study:q} {output:q}")
