# hdsim: from the studies of a config to tables, figures and a report.

from snakemake.utils import min_version

from hdsim.pipeline.run import TABLE_FORMATS, Run, step

min_version("9.0")

# Reads config/config.yaml, or the files given with --configfile, and stops here at any mistake.
RUN = Run(workflow, config)
RESULTS, FIGURES = RUN.results, RUN.figures


report: "workflow/report/workflow.rst"


wildcard_constraints:
    study=r"(?!cmb\.)[\w-]+",
    variant=r"(\.size_corrected)?",
    figure=r"(?!(comparison|cmb_map)\.)[\w-]+",


# The default by being first. Marked as default_target, it would displace that of an importing workflow.
rule all:
    input:
        RUN.everything,
    localrule: True


include: "workflow/rules/simulate.smk"
include: "workflow/rules/report.smk"


onstart:
    RUN.start()


onsuccess:
    RUN.finish()


onerror:
    RUN.finish()
