"""The commands around a study: init, check, replay and schema."""

import json
import sys
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from hdsim import project


def init(folder: Annotated[Path, Argument(metavar="DIR")]) -> None:
    """Start a project: a Snakefile, the paper's configs and the cluster profiles."""
    project.init(folder)
    print(f"Created {folder.resolve()}\nThere, run: snakemake --cores all --config replications=200")


def check(
    config: Annotated[
        Path | None, Argument(help="A config or study file. By default config/config.yaml.")
    ] = None,
    cores: Annotated[int | None, Option(min=1, help="Count jobs for a local run, not for a cluster.")] = None,
) -> None:
    """Validate a config, and estimate the cost of running it from nothing."""
    from tabulate import tabulate

    from hdsim.config.load import load
    from hdsim.study import jobs, plan
    from hdsim.study.store import Store

    loaded = load([config] if config else [])
    store = Store(Path(loaded.config.output, "results", "store"))
    work = {name: plan.tasks(cells) for name, cells in loaded.wanted.items()}
    total = sum(task.seconds for tasks in work.values() for task in tasks)
    seconds = plan.job_seconds(total, cores, loaded.config.job_minutes)
    rows, everything = [], []
    for study in loaded.studies:
        planned = jobs.simulation_jobs(work[study.name], seconds, store)
        planned += jobs.pool_jobs(study, plan.pools(study, loaded.wanted[study.name]), seconds, store)
        everything += planned
        rows.append([study.name, len(study.cases), len(study.tests), study.replications, *_cost(planned)])
    rows.append(["total", sum(len(study.cases) for study in loaded.studies), None, None, *_cost(everything)])
    headers = ["study", "cells", "tests", "replications", "jobs", "CPU time", "memory per job"]
    print(tabulate(rows, headers, intfmt=",", colalign=["left"] + ["right"] * 6, disable_numparse=[0]))
    left = sum(task.seconds for cells in loaded.wanted.values() for task in plan.tasks(cells, store))
    print(f"\nThe config is valid. Not yet stored: about {_duration(left)}. Times are rough estimates.")
    for warning in loaded.warnings:
        print(f"Warning: {warning}", file=sys.stderr)


def _cost(jobs: list[dict[str, float]]) -> list[object]:
    memory = max(job["memory"] for job in jobs)
    return [len(jobs), _duration(sum(job["seconds"] for job in jobs)), f"{memory / 1e6:,.0f} MB"]


def _duration(seconds: float) -> str:
    if seconds < 100:
        return f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 6000 else f"{seconds / 3600:,.1f} h"


def replay(
    study: str,
    alternative: str,
    replication: Annotated[int, Argument(help="Its number, from 0.")],
    n: Annotated[int | None, Option("--n", help="Needed if the study has several.")] = None,
    d: Annotated[int | None, Option("--d", help="Needed if the study has several.")] = None,
    results: Annotated[Path, Option(help="The results folder of the run.")] = Path("results"),
    save: Annotated[Path | None, Option(help="Write the sample to this .npy or .csv file.")] = None,
) -> None:
    """Rebuild one replication's sample and results, and show the traceback of any test that fails."""
    import numpy as np
    from tabulate import tabulate
    from threadpoolctl import threadpool_limits

    from hdsim.study.fingerprint import fingerprint
    from hdsim.study.replay import Replay
    from hdsim.study.results import Results

    if save and save.suffix not in (".npy", ".csv"):
        raise ValueError(f"--save must name a .npy or .csv file, got {save}")
    found = Results.find(results, study)
    if found.versions["code"] != fingerprint():
        print(f"Warning: these results were made by other code: {found.versions}", file=sys.stderr)
    with threadpool_limits(1):  # as in the workers
        one = Replay(found, alternative, n, d, replication)
        tests = one.tests()
        rows = [[name, *test.rebuilt[:2], "yes" if test.matches else "NO"] for name, test in tests.items()]
        print(
            tabulate(
                rows, ["test", "statistic", "pvalue", "as stored"], floatfmt=".10g", disable_numparse=[0]
            )
        )
        for name, test in tests.items():
            if test.error:
                print(f"\n{name} failed:\n{test.error}")
        if save and save.suffix == ".npy":
            np.save(save, one.sample())
        elif save:
            np.savetxt(save, one.sample(), delimiter=",")


def schema() -> None:
    """Print the JSON Schema of configs and study files, for editors."""
    from hdsim.config.json_schema import json_schema

    print(json.dumps(json_schema(), indent=1))
