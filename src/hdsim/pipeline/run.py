"""One invocation of Snakemake: its config, and the files that each rule reads.

Rules depend on small JSON files under results/work that describe a job, a study or the run. They are named
by their content, so Snakemake's ordinary rules redo exactly what a change of config affects.
"""

import json
import math
import os
import shlex
import sys
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from snakemake_interface_common.exceptions import WorkflowError

from hdsim import project

if TYPE_CHECKING:
    from hdsim.config.load import Loaded
    from hdsim.pipeline.schedule import Schedule

TABLE_FORMATS, FIGURE_FORMATS = (".csv", ".md", ".tex"), (".pdf", ".png")


def step(arguments: str) -> str:
    """A rule's command. It runs in the Python that runs Snakemake, whatever is on the PATH."""
    return f"{shlex.quote(sys.executable)} -m hdsim.pipeline {arguments} > {{log:q}}"


class Run:
    # Cluster jobs parse the Snakefile again but only read their job file, so heavy imports wait for use.

    def __init__(self, workflow: Any, config: dict[str, Any]) -> None:
        self._workflow, self._config = workflow, config
        self._modifier = workflow.modifier
        self._is_module = not workflow.modifier.is_main_snakefile()
        output = self._output()
        self.results, self.figures = (Path(output, name).as_posix() for name in ("results", "figures"))

    def _output(self) -> str:
        """Snakemake does not know config/config.yaml, so a cluster job finds `output` in its environment."""
        if not self._workflow.is_main_process:
            if self._is_module:
                return str(self._config.get("output", "."))
            return os.environ.get("HDSIM_OUTPUT") or self.loaded.config.output
        if not self._is_module:
            os.environ["HDSIM_OUTPUT"] = self.loaded.config.output
            self._workflow.register_envvars("HDSIM_OUTPUT")
        return self.loaded.config.output

    @cached_property
    def loaded(self) -> "Loaded":
        from hdsim.config.load import load

        try:
            if self._is_module:
                # A config/config.yaml in this folder belongs to the importing workflow.
                return load([project.ROOT / "config/config.yaml"], self._config, "the module's config")
            # The files are read afresh: Snakemake's own reading hides duplicate keys and loses line numbers.
            return load(self._workflow.overwrite_configfiles, self._workflow.config_settings.config)
        except ValueError as error:
            sys.exit(f"Error: {error}")  # Snakemake would print a traceback under any exception

    def on_disk(self, path: str) -> Path:
        """A rule's path, with the prefix that an importing workflow may have put before it."""
        return Path(self._modifier.path_modifier.replace_prefix(path))

    @cached_property
    def _schedule(self) -> "Schedule":
        from hdsim.pipeline.schedule import Schedule

        cores = None if self._workflow.non_local_exec else self._workflow.resource_settings.cores or 1
        return Schedule(self.loaded, self.on_disk(self.results), cores)

    def _work(self, name: str) -> str:
        return f"{self.results}/work/{name}"

    def _published(self) -> bool:
        return any(study.published for study in self.loaded.studies)

    @cached_property
    def _cmb_input(self) -> Path | None:
        from hdsim.cmb.source import cached

        return self.loaded.cmb_input or cached(self.loaded.config.cmb)

    def _with_cmb(self) -> bool:
        return bool(self.loaded.cmb_input or (self.loaded.default and self._cmb_input))

    # Input functions.

    def everything(self, wildcards: Any) -> list[str]:
        tables = [study.name for study in self.loaded.studies]
        tables += [f"{study.name}.size_corrected" for study in self.loaded.studies if study.size_corrected]
        return [
            *(f"{self.results}/tables/{name}{ending}" for name in tables for ending in TABLE_FORMATS),
            f"{self.results}/report.html",
            # Named here too, so that a lost block is redone even when all that follows from it exists.
            *(self._work(f"{job}.done") for jobs in self._schedule.pending.values() for job in jobs),
        ]

    def job(self, wildcards: Any) -> dict[str, Any]:
        after = [self._work(f"{job}.done") for job in self.job_content(wildcards.job).get("after", [])]
        return {"job": self._work(f"{wildcards.job}.json"), "after": after}

    def study(self, wildcards: Any) -> dict[str, Any]:
        if wildcards.study not in self.loaded.wanted:
            raise WorkflowError(
                f"This run has no study {wildcards.study}. Add --config studies={wildcards.study}"
            )
        description, jobs = self._schedule.study(wildcards.study)
        return {"study": self._work(description), "jobs": [self._work(f"{job}.done") for job in jobs]}

    def studies(self, wildcards: Any) -> dict[str, Any]:
        files = [f"{self.results}/replications/{study.name}.npz" for study in self.loaded.studies]
        return {"studies": files, "run": self._work(self._schedule.run())}

    def figure_study(self, wildcards: Any) -> str:
        for study in self.loaded.studies:
            if any(figure["name"] == wildcards.figure for figure in study.figures):
                return f"{self.results}/replications/{study.name}.npz"
        raise WorkflowError(f"No study of this run has a figure {wildcards.figure}")

    def cmb(self, wildcards: Any) -> dict[str, Any]:
        data = [str(self._cmb_input.resolve())] if self._cmb_input else []
        return {"settings": self._work(self._schedule.cmb(data)), "data": data}

    def report_parts(self, wildcards: Any) -> list[str]:
        names = [figure["name"] for study in self.loaded.studies for figure in study.figures]
        names += ["comparison"] * self._published() + ["cmb_map"] * self._with_cmb()
        return [f"{self.figures}/{name}{ending}" for name in names for ending in FIGURE_FORMATS]

    # Resources. Estimates are rough, so a first attempt gets three times the time. A retry doubles both.

    def job_content(self, job: str) -> dict[str, Any]:
        return json.loads(self.on_disk(self._work(f"{job}.json")).read_text(encoding="utf-8"))

    def minutes(self, wildcards: Any, attempt: int) -> int:
        return math.ceil(3 + 3 * self.job_content(wildcards.job)["seconds"] / 60) * 2 ** (attempt - 1)

    def megabytes(self, wildcards: Any, attempt: int) -> int:
        return math.ceil(500 + self.job_content(wildcards.job)["memory"] / 1e6) * 2 ** (attempt - 1)

    # Handlers.

    def start(self) -> None:
        from hdsim.pipeline.progress import Progress, hide_job_listings, lock

        self._lock = lock(self.on_disk(self.results))
        settings = self._workflow.output_settings
        if not (settings.verbose or settings.printshellcmds):
            hide_job_listings()
        jobs = [job for job in self._workflow.dag.needrun_jobs() if job.rule.name == "simulate"]
        self._progress = Progress(
            {Path(job.log[0]): self.job_content(job.wildcards.job)["seconds"] for job in jobs}
        )
        for warning in self.loaded.warnings:
            print(f"Warning: {warning}", file=sys.stderr)

    def finish(self) -> None:
        if hasattr(self, "_progress"):
            self._progress.stop()
