"""What the rules know of a run: its folders, each rule's inputs, and what each job needs of a cluster.

The Snakefile holds one `Invocation`, as RUN. A method that takes `wildcards` is one of Snakemake's input
functions, which it calls while it works out the jobs. `wildcards` holds the variable parts of the name of the
file to be made: for results/replications/gamma.npz, `wildcards.study` is "gamma".

A job that simulates is known to Snakemake by its marker, an empty file that is made when it has finished. A
study with `precision` or `solve` gets further jobs in stages, each planned from the results before it. A
Snakemake checkpoint does that planning: it is a rule after which Snakemake works out the jobs again.
"""

import gc
import math
import sys
from collections.abc import Callable
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING, Any

from snakemake_interface_common.exceptions import WorkflowError

from hdsim import project
from hdsim.config.columns import TABLES
from hdsim.pipeline.host import Host
from hdsim.pipeline.lifecycle import Lifecycle
from hdsim.pipeline.outputs import CMB_FILES, OPTIONAL_KINDS, TABLE_FORMATS, all_files, results_file

if TYPE_CHECKING:
    from hdsim.config.study.study import Study

# A job's cost is only an estimate, so a first attempt asks for this much more. A retry doubles the request.
_TIME_FACTOR = 3
_EXTRA_MINUTES = 3
_EXTRA_MEGABYTES = 500


class Invocation:
    """One invocation of Snakemake. `workflow` and `config` are the Snakefile's variables of those names."""

    def __init__(self, workflow: Any, config: dict[str, Any]) -> None:
        gc.freeze()  # Otherwise each collection of garbage, and the exit, walks through all of Snakemake.
        self._host = Host(workflow, config)
        self._run = Lifecycle(self._host)
        self.results = self._in_output("results")
        self.figures = self._in_output("figures")
        self.table_formats = TABLE_FORMATS
        self.other_summaries = [f"{self.results}/{name}.csv" for name in TABLES if name != "summary"]
        self.optional_kinds = OPTIONAL_KINDS
        self.fewer_summaries = [
            path for path in self.other_summaries if Path(path).stem not in OPTIONAL_KINDS
        ]

    def _in_output(self, name: str) -> str:
        """Give a file's path as the rules write it."""
        return Path(self._run.output, name).as_posix()

    @staticmethod
    def script(name: str) -> Callable[..., list[str]]:
        """Give a rule's parameter: the command that runs one of workflow/scripts in Snakemake's own Python.

        Snakemake's `script:` would import Snakemake in each job. Snakemake reruns a rule whose parameters
        have changed, but does not compare those that are functions of `output`. So this one takes `output`,
        without using it, and another path to Python or to hdsim reruns nothing.
        """

        def command(wildcards: Any, output: Any) -> list[str]:
            # With -P, the scripts' folder is not searched for modules.
            return [sys.executable, "-P", str(project.ROOT / "workflow/scripts" / name)]

        return command

    def _apply_schedule(self) -> None:
        """Schedule the run, if that is yet to be done, and have Snakemake make the outdated files again."""
        self._host.force(self._run.schedule().outdated)

    # The inputs of the rules that simulate.

    def earlier_jobs(self, wildcards: Any) -> list[str]:
        """List the jobs that must finish before this one."""
        return self._markers(self._run.job(wildcards.job).after)

    def jobs(self, wildcards: Any, checkpoint: Any) -> list[str]:
        """List all the jobs of a study, those of its stages included."""
        study = wildcards.study
        self._apply_schedule()  # This comes first, since it also sets the files of a dropped study aside.
        if study not in self._run.loaded.places:  # Its keys are the names of this run's studies.
            raise WorkflowError(f"This run has no study {study}. Add --config studies={study}")
        self._run.needed_studies.add(study)

        schedule = self._run.schedule()
        jobs = schedule.jobs_of(study)
        if study in schedule.staged:
            jobs += self._jobs_of_stages(study, checkpoint)
        return self._markers(sorted(jobs))

    def _jobs_of_stages(self, study: str, checkpoint: Any) -> list[str]:
        """Name the jobs of each stage in turn, up to the first stage that has none."""
        jobs = []
        for stage in count(1):
            # If the stage is not planned yet, this raises. Snakemake then plans it, and calls us again.
            checkpoint.get(study=study, stage=stage)
            of_stage = self._run.work.read_stage(study, stage).jobs
            if not of_stage:
                break
            # For the user, the jobs that the run started with are stage 1.
            self._run.follow(of_stage, f"Stage {stage + 1} of {study}: simulating")
            jobs += of_stage
        return jobs

    def before_stage(self, wildcards: Any) -> list[str]:
        """List the jobs whose results a stage is planned from."""
        stage = int(wildcards.stage)
        if stage == 1:
            return self._markers(self._run.schedule().jobs_of(wildcards.study))
        return self._markers(self._run.work.read_stage(wildcards.study, stage - 1).jobs)

    def _markers(self, jobs: list[str]) -> list[str]:
        """Give the files by which Snakemake knows that these jobs have finished."""
        return [f"{self.results}/work/{job}.done" for job in jobs]

    # The resources of a job that simulates.

    def minutes(self, wildcards: Any, attempt: int) -> int:
        """Give the time to ask for."""
        estimate = self._run.job(wildcards.job).seconds / 60
        return math.ceil(_EXTRA_MINUTES + _TIME_FACTOR * estimate) * 2 ** (attempt - 1)

    def megabytes(self, wildcards: Any, attempt: int) -> int:
        """Give the memory to ask for."""
        estimate = self._run.job(wildcards.job).memory / 1e6
        return math.ceil(_EXTRA_MEGABYTES + estimate) * 2 ** (attempt - 1)

    # The inputs of the rules that report.

    @property
    def _studies(self) -> list["Study"]:
        """The studies of this run."""
        return self._run.loaded.studies

    def everything(self, wildcards: Any) -> list[str]:
        """List the files of the default target."""
        return [self._in_output(name) for name in all_files(self._studies, self._run.left_out)]

    def studies(self, wildcards: Any) -> list[str]:
        """List the input of the rule that writes all the CSV files, unless one of those is the user's."""
        return self._results_files_if(not self._run.left_out)

    def studies_for_fewer_summaries(self, wildcards: Any) -> list[str]:
        """List the input of the rule that stands in for that one."""
        return self._results_files_if(bool(self._run.left_out))

    def _results_files_if(self, rule_applies: bool) -> list[str]:
        """List the results files of all the studies, or else a file that never exists.

        Of two rules that can make a file, Snakemake passes over one whose input is missing.
        """
        if not rule_applies:
            return [f"{self.results}/work/another-rule-makes-the-summaries"]
        return [self._in_output(results_file(study.name)) for study in self._studies]

    def table_study(self, wildcards: Any) -> str:
        """Find the results file that a table is made from.

        A table that the config lists has the name that it is given there. Any other is named after its study,
        as in "gamma", or after its study and what it shows, as in "gamma.estimates".
        """
        from hdsim.config.display.table_kinds import TABLE_KINDS

        for study in self._studies:
            if any(table.name == wildcards.table for table in study.tables):
                return self._in_output(results_file(study.name))

        study_name, _, show = wildcards.table.partition(".")
        for study in self._studies:
            if study.name == study_name and show and not TABLE_KINDS[show].exists_in(study):
                self._apply_schedule()  # If an earlier config has left this table, that sets it aside.
                needs = TABLE_KINDS[show].needs
                raise WorkflowError(f"The study {study_name} has no table of {show}. It needs {needs}")
            if study.name == study_name and show and not TABLE_KINDS[show].is_automatic(study):
                self._apply_schedule()
                raise WorkflowError(
                    f"For a table of {show}, give the study {study_name} one with 'show: {show}'"
                )
        return self._in_output(results_file(study_name))

    def figure_study(self, wildcards: Any) -> str:
        """Find the results file that a figure is drawn from."""
        for study in self._studies:
            if any(figure.name == wildcards.figure for figure in study.figures):
                return self._in_output(results_file(study.name))
        # No study has the figure. If its CSV file of numbers exists, hdsim drew it for an earlier config, and
        # scheduling sets it aside. Otherwise one of the user's own rules may make it, so nothing is touched.
        if (self._run.results / "figures" / f"{wildcards.figure}.csv").exists():
            self._apply_schedule()
        raise WorkflowError(f"No study of this run has a figure {wildcards.figure}")

    def cmb(self, wildcards: Any) -> list[str]:
        """List the map of the cosmic microwave background, if the config names one or it is downloaded."""
        self._apply_schedule()
        path = self._run.schedule().cmb_input
        return [str(path.resolve())] if path else []

    def report_figures(self, wildcards: Any) -> list[str]:
        """List the figures that the HTML page shows."""
        names = all_files(self._studies)
        if self._run.schedule().with_cmb:
            names += CMB_FILES
        return [self._in_output(name) for name in names if name.startswith("figures/")]
