rule summary:
    """The CSV files of all the studies together, and the record of the run."""
    input:
        RUN.studies,
    output:
        summary=report(f"{RESULTS}/summary.csv", caption="../report/summary.rst", category="Summary"),
        others=RUN.other_summaries,
        run=f"{RESULTS}/run.json",
    log:
        f"{RESULTS}/logs/summary.log",
    localrule: True
    params:
        script=RUN.script("summary.py"),
    shell:
        "{params.script:q} {output.summary:q} > {log:q}"


rule hdsim_fewer_summaries:
    """In place of `summary`, if a rule of the user's can make outputs.csv or timings.csv."""
    input:
        RUN.studies_for_fewer_summaries,
    output:
        summary=report(f"{RESULTS}/summary.csv", caption="../report/summary.rst", category="Summary"),
        others=RUN.fewer_summaries,
        run=f"{RESULTS}/run.json",
    log:
        f"{RESULTS}/logs/summary.log",
    localrule: True
    params:
        script=RUN.script("summary.py"),
        left_out=RUN.optional_kinds,
    shell:
        "{params.script:q} {output.summary:q} {params.left_out} > {log:q}"


rule table:
    """One table, as CSV, Markdown and LaTeX."""
    input:
        RUN.table_study,
    output:
        csv=report(f"{RESULTS}/tables/{{table}}.csv", caption="../report/table.rst", category="Tables"),
        markdown=f"{RESULTS}/tables/{{table}}.md",
        latex=f"{RESULTS}/tables/{{table}}.tex",
    log:
        f"{RESULTS}/logs/table/{{table}}.log",
    wildcard_constraints:
        table=r"(?!cmb\.)[\w-]+(\.(size_corrected|estimates|critical_values|solutions|outputs))?",
    localrule: True
    params:
        script=RUN.script("table.py"),
    shell:
        "{params.script:q} {input:q} {output.csv:q} > {log:q}"


rule figure:
    """One figure, as PNG and PDF, with its numbers."""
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
        script=RUN.script("figure.py"),
    shell:
        "{params.script:q} {input:q} {output.png:q} {output.numbers:q} > {log:q}"


rule comparison:
    """Our rates against the published ones."""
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
        script=RUN.script("comparison.py"),
    shell:
        "{params.script:q} {input:q} {output.cells:q} {output.png:q} > {log:q}"


rule cmb:
    """The cosmic microwave background. Without cmb_input it downloads the map."""
    input:
        RUN.cmb,
    output:
        pvalues=f"{RESULTS}/cmb/pvalues.csv",
        tables=multiext(f"{RESULTS}/tables/cmb", *RUN.table_formats),
        png=report(f"{FIGURES}/cmb_map.png", caption="../report/cmb.rst", category="Figures"),
        pdf=f"{FIGURES}/cmb_map.pdf",
    log:
        f"{RESULTS}/logs/cmb.log",
    localrule: True
    params:
        script=RUN.script("cmb.py"),
    shell:
        "{params.script:q} {output.pvalues:q} {output.png:q} {input:q} > {log:q}"


rule page:
    """Every table and figure on one HTML page."""
    input:
        run=f"{RESULTS}/run.json",
        figures=RUN.report_figures,
    output:
        report(f"{RESULTS}/report.html", caption="../report/page.rst", category="Summary"),
    log:
        f"{RESULTS}/logs/page.log",
    localrule: True
    params:
        script=RUN.script("page.py"),
    shell:
        "{params.script:q} {input.run:q} {output:q} {input.figures:q} > {log:q}"
