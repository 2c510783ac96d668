"""Helpers that run a study in the current folder: in this process, or through Snakemake."""

import subprocess
import sys
from pathlib import Path

import pandas as pd
import yaml

import hdsim
from hdsim.config.load import load
from hdsim.report.summaries import write_summaries
from hdsim.study import jobs, plan
from hdsim.study.collect import collect
from hdsim.study.store import Store

SMALL = {
    "name": "small",
    "n": [30],
    "d": [8, 50],
    "replications": 40,
    "null_replications": 300,
    "alternatives": {
        "gaussian": {"model": "normal", "under_null": True},
        "heavy": {"model": "student", "df": 4},
    },
    "tests": {
        "G": {"test": "gof", "family": "student", "n_resamples": 50},
        "R": {"test": "uniformity", "weights": [1, 1, 1]},
        "B": {"test": "bhep"},
    },
}


def write(study=SMALL, path="mine.yaml", **top):
    Path(path).write_text(yaml.safe_dump({"studies": [study], **top}, sort_keys=False))
    return Path(path)


def missing(study=SMALL, **top):
    """The tasks that a run of this study would simulate."""
    (cells,) = load([write(study, **top)]).wanted.values()
    return plan.tasks(cells, Store(Path("results/store")))


def run(study=SMALL, seconds=60, **top):
    """The steps of the workflow, without Snakemake. Returns the summary."""
    loaded, store = load([write(study, **top)]), Store(Path("results/store"))
    (one,), (cells,) = loaded.studies, loaded.wanted.values()
    work = jobs.simulation_jobs(plan.tasks(cells, store), seconds, store)
    for job in work[::-1] + jobs.pool_jobs(one, plan.pools(one, cells), seconds, store):
        jobs.run_job(job)
    collect(one, store, Path(f"results/replications/{one.name}.npz"))
    write_summaries(loaded.written, [one.name], Path("results"))
    return pd.read_csv("results/summary.csv")


def replications(folder="results"):
    return hdsim.load_results(folder).set_index(["alternative", "n", "d", "test", "replication"]).sort_index()


def command(*arguments, cores=2):
    return [sys.executable, "-m", "snakemake", "-s", hdsim.snakefile(), "--cores", str(cores), *arguments]


def snakemake(*arguments, cores=2, succeeds=True):
    done = subprocess.run(command(*arguments, cores=cores), capture_output=True, text=True, timeout=600)
    assert (done.returncode == 0) == succeeds, done.stderr
    return done.stdout + done.stderr
