rule summary:
    input:
        RUN.studies,
    output:
        summary=report(f"{RESULTS}/summary.csv", caption="../report/summary.rst", category="Summary"),
        others=RUN.summaries,
        run=f"{RESULTS}/run.json",
    log:
        f"{RESULTS}/logs/summary.log",
    localrule: True
    params:
        script=step("summary.py"),
    shell:
        "{params.script:q} {output.summary:q} > {log:q}"


rule hdsim_tables:
    """All of a study's tables from one Python. A rule cannot name them, since they depend on the config."""
    input:
        f"{RESULTS}/replications/{{study}}.npz",
    output:
        temp(directory(f"{RESULTS}/tables/.{{study}}")),
    log:
        f"{RESULTS}/logs/tables/{{study}}.log",
    wildcard_constraints:
        study=r"[\w-]+",
    localrule: True
    params:
        script=step("tables.py"),
    shell:
        "{params.script:q} {input:q} {output:q} > {log:q}"


rule table:
    input:
        RUN.table_study,
    output:
        csv=report(f"{RESULTS}/tables/{{table}}.csv", caption="../report/table.rst", category="Tables"),
        markdown=f"{RESULTS}/tables/{{table}}.md",
        latex=f"{RESULTS}/tables/{{table}}.tex",
    log:
        f"{RESULTS}/logs/table/{{table}}.log",
    wildcard_constraints:
        table=r"(?!cmb\.)[\w-]+(\.(size_corrected|estimates|critical_values|solutions))?",
    localrule: True
    shell:
        "cp {input:q}/{wildcards.table:q}/* {input:q}/.. 2> {log:q}"


rule figure:
    input:
        RUN.figure_study,
    output:
        png=report(f"{FIGURES}/{{figure}}.png", caption="../report/figure.rst", category="Figures"),
        pdf=f"{FIGURES}/{{figure}}.pdf",
        numbers=f"{RESULTS}/figures/{{figure}}.csv",
    log:
        f"{RESULTS}/logs/figure/{{figure}}.log",
    wildcard_constraints:
        figure=r"(?!(comparison|cmb_map)\.)[\w-]+",
    localrule: True
    params:
        script=step("figure.py"),
    shell:
        "{params.script:q} {input:q} {output.png:q} {output.numbers:q} > {log:q}"


rule comparison:
    input:
        f"{RESULTS}/run.json",
    output:
        cells=f"{RESULTS}/comparison.csv",
        png=report(f"{FIGURES}/comparison.png", caption="../report/comparison.rst", category="Summary"),
        pdf=f"{FIGURES}/comparison.pdf",
    log:
        f"{RESULTS}/logs/comparison.log",
    localrule: True
    params:
        script=step("comparison.py"),
    shell:
        "{params.script:q} {input:q} {output.cells:q} {output.png:q} > {log:q}"


rule cmb:
    """The cosmic microwave background. Without cmb_input it downloads the map."""
    input:
        RUN.cmb,
    output:
        pvalues=f"{RESULTS}/cmb/pvalues.csv",
        tables=multiext(f"{RESULTS}/tables/cmb", *TABLE_FORMATS),
        png=report(f"{FIGURES}/cmb_map.png", caption="../report/cmb.rst", category="Figures"),
        pdf=f"{FIGURES}/cmb_map.pdf",
    log:
        f"{RESULTS}/logs/cmb.log",
    localrule: True
    params:
        script=step("cmb.py"),
    shell:
        "{params.script:q} {output.pvalues:q} {output.png:q} {input:q} > {log:q}"


rule page:
    input:
        run=f"{RESULTS}/run.json",
        figures=RUN.report_parts,
    output:
        report(f"{RESULTS}/report.html", caption="../report/page.rst", category="Summary"),
    log:
        f"{RESULTS}/logs/page.log",
    localrule: True
    params:
        script=step("page.py"),
    shell:
        "{params.script:q} {input.run:q} {output:q} {input.figures:q} > {log:q}"
