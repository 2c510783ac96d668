"""`hdsim check`: say whether a config is valid, and what running it would cost.

It loads and plans the studies as a run would, and tries and times their plugins, but stores nothing. The
modules for that are imported late, so that the other commands do not wait for them.

A study's `Work` is all that it has to simulate, as tasks, and a `Job` is a bundle of tasks for one process.
With `precision` or `solve`, more jobs follow in later stages, and `Work.ahead` is their estimated seconds.
"""

import sys
import time
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, NamedTuple

from typer import Argument, Option

from hdsim.cli.wording import tell_of_slow

if TYPE_CHECKING:
    from hdsim.config.layers import Sources
    from hdsim.config.load import Loaded
    from hdsim.config.study.study import Study
    from hdsim.simulate.jobs import Job
    from hdsim.simulate.plan import Work
    from hdsim.simulate.plugins.times import Times
    from hdsim.simulate.store import Store

_WORKFLOW_FILES = ("Snakefile", "workflow/Snakefile", "workflow/rules/*.smk")


def check(
    configs: Annotated[
        list[Path] | None,
        Argument(help="Config or study files, as for --configfile. By default config/config.yaml."),
    ] = None,
    cores: Annotated[int | None, Option(min=1, help="Count jobs for a local run, not for a cluster.")] = None,
) -> None:
    """Validate a config, try its plugins, and estimate the cost of running it from nothing."""
    from hdsim.config.layers import Sources
    from hdsim.config.load import load
    from hdsim.pipeline.supervisor import supervised
    from hdsim.pipeline.survey import CLUSTER_TRIAL_SECONDS
    from hdsim.simulate import plan

    sources = Sources(configs or [], workflow=_workflow_text())
    loaded = load(sources)
    works = plan.works(loaded)
    warnings = list(loaded.warnings)
    trial = None
    if any(work.user_series for work in works.values()):
        trial = supervised(_try_plugins, sources, time.time() + CLUSTER_TRIAL_SECONDS, on_slow=tell_of_slow)
        warnings += trial.warnings
        works = plan.works(loaded, trial.times)
    jobs = plan.plan(loaded, works, store=None, cores=cores)

    print(_cost_table(loaded.studies, works, jobs))
    left = _duration(_seconds_not_stored(works, _store(loaded)))
    print(f"\nThe config is valid. Not yet stored: about {left}. Times are rough estimates.")
    if trial and trial.untimed:
        print(f"Those of your functions were measured, but for {trial.untimed:,} setting(s) that are scaled.")
    elif trial:
        print("Those of your functions were measured.")
    if any(work.ahead for work in works.values()):
        print("With `precision` or `solve`, only the CPU time includes the stages after the first.")
    for warning in dict.fromkeys(warnings):
        print(f"Warning: {warning}", file=sys.stderr)


class _PluginTrial(NamedTuple):
    """What trying a config's plugins has shown."""

    warnings: list[str]
    times: "Times"
    untimed: int  # the number of settings, of a function with its parameters and a size, that have no time


def _try_plugins(sources: "Sources", until: float) -> _PluginTrial:
    """Try the plugins, and time those whose times are not stored. This runs in a supervised process."""
    from hdsim.config.load import load
    from hdsim.pipeline.survey import too_slow_to_time, untimed_series
    from hdsim.simulate import plan
    from hdsim.simulate.plugins.times import Times, trial_timings
    from hdsim.simulate.plugins.trial import try_plugins

    loaded = load(sources)
    warnings: list[str] = []
    for study in loaded.studies:
        warnings += try_plugins(study, loaded.places[study.name])

    wanted = [series for work in plan.works(loaded).values() for series in work.user_series]
    times = Times()
    times.add_stored(_store(loaded), wanted)
    times.add(trial_timings(untimed_series(wanted, times, None), until))
    return _PluginTrial(warnings + too_slow_to_time(times), times, len(untimed_series(wanted, times, None)))


def _store(loaded: "Loaded") -> "Store":
    """Open the store that a run of this config would use."""
    from hdsim.simulate.store import Store

    return Store(Path(loaded.config.output, "results", "store"))


def _workflow_text() -> str:
    """Read the project's own rules. A key of the config that they use is not a mistake."""
    paths: list[Path] = []
    for pattern in _WORKFLOW_FILES:
        paths += Path().glob(pattern)
    return "".join(path.read_text(errors="replace") for path in paths)


def _cost_table(studies: "list[Study]", works: "dict[str, Work]", jobs: "dict[str, list[Job]]") -> str:
    """Lay out the size and the cost of each study, and their total."""
    from tabulate import tabulate

    rows: list[list[int | str | None]] = []
    all_jobs = []
    for study in studies:
        methods = len(study.tests) + len(study.estimators)
        cost = _cost_columns(jobs[study.name], works[study.name].ahead)
        rows.append([study.name, len(study.cells), methods, study.replications, *cost])
        all_jobs += jobs[study.name]
    all_cells = sum(len(study.cells) for study in studies)
    total_cost = _cost_columns(all_jobs, sum(work.ahead for work in works.values()))
    rows.append(["total", all_cells, None, None, *total_cost])
    headers = ["study", "cells", "tests", "replications", "jobs", "CPU time", "memory per job"]
    return tabulate(rows, headers, intfmt=",", colalign=["left"] + ["right"] * 6, disable_numparse=[0])


def _cost_columns(jobs: "list[Job]", later_seconds: float) -> list[int | str]:
    """Give the number of jobs, their CPU time with that of any later stages, and the most memory of one."""
    seconds = later_seconds + sum(job.seconds for job in jobs)
    memory = max(job.memory for job in jobs)
    return [len(jobs), _duration(seconds), f"{memory / 1e6:,.0f} MB"]


def _seconds_not_stored(works: "dict[str, Work]", store: "Store") -> float:
    """Estimate the CPU time of the tasks whose numbers no earlier run has left in the store."""
    tasks = []
    for work in works.values():
        # The later tasks simulate null laws that depend on the results of the first.
        first, later = work.missing(store)
        tasks += first + later
    return sum(task.seconds for task in tasks)


def _duration(seconds: float) -> str:
    """Write a time in seconds, minutes or hours, going on to the next unit at 100."""
    if seconds < 100:
        return f"{seconds:.0f} s"
    if seconds < 100 * 60:
        return f"{seconds / 60:.0f} min"
    return f"{seconds / 3600:,.1f} h"
