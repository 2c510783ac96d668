"""The cluster profiles: Slurm for real (make test-slurm), and the generic one with a stand-in for qsub."""

import json
import os
import re
import subprocess
import sys
import time
from collections import Counter, defaultdict
from pathlib import Path

import pytest
from pandas.testing import assert_frame_equal
from studies import replications, run, write

from hdsim import project

SNAKEMAKE = [sys.executable, "-m", "snakemake"]
# The model holds up the one job that finds the file `trap`, and leaves that job's id in `caught`.
PLUGIN = """
import os, time
from pathlib import Path
from hdsim import extend

@extend.model
def stretched(rng, n, p):
    if "SLURM_JOB_ID" in os.environ:
        try:
            os.rename("trap", "sprung")
        except FileNotFoundError:
            pass
        else:
            Path("sprung").write_text(os.environ["SLURM_JOB_ID"])
            os.rename("sprung", "caught")
            time.sleep(600)
    return rng.standard_normal((n, p)) * rng.uniform(1, 1.2, p)
"""
STUDY = {
    "name": "small",
    "plugins": "plugin.py",
    "n": 30,
    "d": 10,
    "replications": 600,
    "null_replications": 100,
    "alternatives": {"stretched": {"model": "stretched"}},
    "tests": {"R": {"test": "uniformity"}},
}


@pytest.fixture(autouse=True)
def project_folder(folder):
    project.init(folder)
    Path("plugin.py").write_text(PLUGIN)


def snakemake(*arguments):
    done = subprocess.run([*SNAKEMAKE, *arguments], capture_output=True, text=True, timeout=600)
    assert done.returncode == 0, done.stderr
    return done.stderr


def planned(results):
    return [
        json.loads(path.read_text())
        for path in Path(results).glob("work/small/*.json")
        if path.stem != "study"
    ]


def assert_equal_results(results, local):
    assert Path(results, "summary.csv").read_text() == Path(local, "summary.csv").read_text()
    assert_frame_equal(replications(results), replications(local), check_exact=True)
    assert replications(results).pvalue.notna().all()
    # The jobs wrote every block: none was made up for locally after the last of them.
    blocks, jobs = (Path(results).rglob(pattern) for pattern in ("store/**/*.npz", "*.done"))
    assert max(path.stat().st_mtime_ns for path in blocks) <= max(path.stat().st_mtime_ns for path in jobs)


@pytest.mark.slow
def test_the_generic_profile_submits_with_time_and_memory_and_retries_with_more(folder, monkeypatch):
    run(STUDY)
    # It fails the first job, by running it with a Python that cannot start.
    qsub = folder / "bin/qsub"
    qsub.parent.mkdir()
    qsub.write_text(
        "#!/bin/sh\n"
        "test -e submitted || export PYTHONHOME=/nowhere\n"
        'echo "$@" >> submitted\n'
        "for script; do :; done\n"
        'env -u HDSIM_OUTPUT sh "$script" >> qsub.log 2>&1\n'
        "echo $$\n"
    )
    qsub.chmod(0o755)
    monkeypatch.setenv("PATH", f"{qsub.parent}{os.pathsep}{os.environ['PATH']}")
    write(STUDY | {"plugins": "../plugin.py"}, "config/config.yaml", output="far")
    snakemake("far/results/summary.csv", "--profile=profiles/generic", "--seconds-between-status-checks=1")

    asked = re.findall(r"ncpus=1:mem=(\d+)mb -l walltime=(\d+) ", Path("submitted").read_text())
    first, second = ([int(number) for number in pair] for pair in asked)
    assert min(first) >= 180 and second == [2 * number for number in first]
    assert_equal_results("far/results", "results")


@pytest.fixture
def slurm():
    """The options that submit to it."""
    if "HDSIM_PRIVATE_SLURM" not in os.environ:
        pytest.skip("submits only to the Slurm that `make test-slurm` starts")
    options = ["--slurm-status-command=squeue", "--slurm-no-account"]
    options += ["--slurm-init-seconds-before-status-checks=2", "--seconds-between-status-checks=2"]
    return ["--profile=profiles/slurm", *options]


def slurm_jobs():
    """For each of our jobs, its submissions in order: id, state, minutes and megabytes."""
    listing = subprocess.check_output(
        ["squeue", "--noheader", "--states=all", "--sort=i", "--format=%k %i %T %l %m"], text=True
    )
    found = defaultdict(list)
    for name, number, state, limit, memory in map(str.split, listing.splitlines()):
        megabytes = float(memory[:-1]) * {"M": 1, "G": 1024}[memory[-1]]
        found[name].append((number, state, int(limit.removesuffix(":00")), megabytes))
    return found


@pytest.mark.slurm
def test_slurm_gives_the_local_results_although_a_job_is_cancelled(slurm):
    pooled = {"P": {"test": "gof", "family": "gamma", "bootstrap": "pooled"}}
    study = STUDY | {"plugins": "../plugin.py", "tests": STUDY["tests"] | pooled}
    write(study, "config/config.yaml", output="far", job_minutes=0.001)
    snakemake("--cores=2", "results/summary.csv", "--config", "output=.", "job_minutes=5")

    Path("trap").touch()
    with Path("terminal").open("w") as terminal:
        process = subprocess.Popen([*SNAKEMAKE, *slurm], stderr=terminal)
    try:
        for _ in range(3000):
            if Path("caught").exists() or process.poll() is not None:
                break
            time.sleep(0.1)
        assert Path("caught").exists(), Path("terminal").read_text()
        victim = Path("caught").read_text()
        subprocess.run(["scancel", victim], check=True)
        process.wait(timeout=900)
    finally:
        process.kill()
    output = Path("terminal").read_text()
    assert process.returncode == 0, output
    assert all(text in output for text in ("SLURM run ID", "CANCELLED", "Trying to restart", "100%"))
    assert_equal_results("far/results", "results")
    assert Path("far/results/report.html").exists()

    jobs, submitted = planned("far/results"), slurm_jobs()
    assert sum("tasks" in job for job in jobs) > 1  # the study has one cell
    assert any("waiting" in job and job["after"] for job in jobs)
    assert Counter(map(len, submitted.values())) == {1: len(jobs) - 1, 2: 1}
    for *_, (_, state, minutes, megabytes) in submitted.values():
        assert state == "COMPLETED" and 3 < minutes < 20 and 500 < megabytes < 2000
    first, second = max(submitted.values(), key=len)
    assert first[:2] == (victim, "CANCELLED")
    assert second[2:] == (2 * first[2], 2 * first[3])


@pytest.mark.slurm
def test_slurm_runs_the_stages_of_precision_and_solve(slurm):
    study = STUDY | {"plugins": [], "alternatives": {"vmf": {"model": "vmf", "kappa": 2}}, "precision": 0.02}
    study |= {"solve": {"for": "n", "power": 0.8, "between": [10, 80]}}
    run(study)
    write(study, "config/config.yaml", output="far")
    assert "Stage 4 of small" in snakemake("far/results/summary.csv", *slurm)
    assert_equal_results("far/results", "results")
    for name in ("solutions.csv", "searches.csv"):
        assert Path("far/results", name).read_text() == Path("results", name).read_text()
