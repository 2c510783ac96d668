"""A cheap test of a user's, in a whole run of Snakemake, beside the loop that the user would write.

The time is that of further replications: the CPU time of a long run less that of a short one. So it has the
drawing, the test, the store, the tables and the report, but not the start of each Python.
"""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from itertools import count
from pathlib import Path

import numpy as np
import yaml
from scipy import special
from timing import costs

import hdsim

PLUGIN = """
import numpy as np
from scipy import special
from hdsim import extend

@extend.model
def own(rng, n, p, delta):
    x = rng.standard_normal((n, p))
    x[:, 0] += delta
    return x

@extend.model(vectorized=True)
def own_stack(rng, n, p, delta):
    x = rng.standard_normal((len(rng), n, p))
    x[:, :, 0] += delta
    return x

@extend.test
def chi(x, rng):
    s = len(x) * np.sum(x.mean(0) ** 2)
    return s, special.chdtrc(x.shape[1], s)

@extend.test(vectorized=True)
def chi_of_stack(x, rng):
    s = x.shape[1] * np.sum(x.mean(1) ** 2, 1)
    return s, special.chdtrc(x.shape[2], s)
"""
N, P = 30, 10
SHIFTS = [0.1, 0.3, 0.5, 0.7, 0.9]
SHORT, LONG = 2_000, 122_000  # replications of each shift
BASELINE = 20_000
ROUNDS = 3
BUILT_IN = {"model": "normal", "mean": "delta", "where": {"delta": SHIFTS}}
OWN = {"model": "own", "delta": SHIFTS}
OWN_STACK = {"model": "own_stack", "delta": SHIFTS}
OUTPUTS = count()


def plain_loop() -> None:
    rng = np.random.default_rng(1)
    for shift in SHIFTS:
        for _ in range(BASELINE):
            x = rng.standard_normal((N, P))
            x[:, 0] += shift
            special.chdtrc(P, N * np.sum(x.mean(0) ** 2))


def plain_stack() -> None:
    rng = np.random.default_rng(1)
    for shift in SHIFTS:
        x = rng.standard_normal((BASELINE, N, P))
        x[:, :, 0] += shift
        special.chdtrc(P, N * np.sum(x.mean(1) ** 2, 1))


def baseline_seconds(plain: Callable[[], None], beside: Future) -> float:
    """The CPU time of one replication, over as long as a run takes."""
    start = time.process_time()
    repeats = 0
    while not (repeats and beside.done()):
        plain()
        repeats += 1
    return (time.process_time() - start) / (repeats * BASELINE * len(SHIFTS))


def run_seconds(folder: Path, model: dict, test: str, replications: int) -> float:
    """The CPU time of a run from nothing stored, with all its processes."""
    study = {"plugins": "mine.py", "n": N, "d": P, "replications": replications, "job_minutes": 5}
    study |= {"alternatives": {"a": model}, "tests": {"T": test}, "output": f"run{next(OUTPUTS)}"}
    (folder / "study.yaml").write_text(yaml.safe_dump(study))
    command = [sys.executable, "-m", "snakemake", "-s", hdsim.snakefile(), "-c1", "--configfile=study.yaml"]
    environment = dict(os.environ)
    environment.pop("PYTHONDONTWRITEBYTECODE", None)  # an installed package has its bytecode
    with (folder / "log").open("w") as log:
        process = subprocess.Popen(command, cwd=folder, env=environment, stdout=log, stderr=log)
        _, process.returncode, usage = os.wait4(process.pid, 0)
    if process.returncode:
        sys.exit((folder / "log").read_text())
    return usage.ru_utime + usage.ru_stime


WORKS = [
    ("A cheap test, under a built-in model with a shift", BUILT_IN, "chi", plain_loop),
    ("The same, under the user's own model", OWN, "chi", plain_loop),
    ("The test vectorized, under the built-in model", BUILT_IN, "chi_of_stack", plain_stack),
    ("The test and the user's own model, both vectorized", OWN_STACK, "chi_of_stack", plain_stack),
    ("The test vectorized, but not the user's own model", OWN, "chi_of_stack", plain_stack),
]


def main() -> None:
    """The baseline runs beside each run, so the machine drifts alike for both. The median round is shown."""
    with tempfile.TemporaryDirectory() as name, ThreadPoolExecutor() as pool:
        folder = Path(name)
        (folder / "mine.py").write_text(PLUGIN)
        for work, model, test, plain in WORKS:
            rounds = []
            for _ in range(ROUNDS):
                times = []
                for replications in (SHORT, LONG):
                    run = pool.submit(run_seconds, folder, model, test, replications)
                    baseline = baseline_seconds(plain, beside=run)
                    times.append(run.result())
                short, long = times
                rounds.append(((long - short) / ((LONG - SHORT) * len(SHIFTS)), baseline))
            rounds.sort(key=lambda times: times[0] / times[1])
            costs(work, *rounds[ROUNDS // 2])
