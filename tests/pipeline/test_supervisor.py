"""A replication that crashes or hangs is a counted failure, and all the others are kept."""

import re
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd
import psutil
import pytest
from studies import command, files, hdsim_command, load, missing, replications, run, snakemake, write

from hdsim.pipeline import steps, supervisor, survey
from hdsim.pipeline.schedule import Schedule

PLUGIN = """
import ctypes, os, signal, subprocess, time
from functools import cache
from pathlib import Path
from hdsim import extend

def misbehave(z):
    how = os.environ.get("HOW")
    if z <= float(os.environ.get("ABOVE", "inf")):
        return
    if how == "segv":
        ctypes.string_at(0)
    if how == "exit":
        os._exit(0)
    if how == "hang":
        Path("child").write_text(str(subprocess.Popen(["sleep", "600"]).pid))
        time.sleep(600)
    if how == "kill" or (how == "kill once" and not Path("killed").exists()):
        Path("killed").touch()
        os.kill(os.getpid(), signal.SIGKILL)

start = cache(lambda: time.sleep(float(os.environ.get("START", 0))))

@extend.test
def plain(x, rng):
    start()
    misbehave(x[0, 0])
    return x[0, 0], 0.5

@extend.test(vectorized=True)
def stacked(x, rng):
    misbehave(x[:, 0, 0].max())
    return x[:, 0, 0], x[:, 0, 0] * 0

@extend.model
def model(rng, n, p):
    x = rng.standard_normal((n, p))
    misbehave(x[0, 0])
    return x

@extend.test
def first(x, rng):
    return x[0, 0], 0.5
"""
STUDY = {"name": "s", "plugins": "p.py", "n": 5, "d": 2, "replications": 40, "alternatives": {"a": "normal"}}


@pytest.fixture(autouse=True)
def project(folder, monkeypatch):
    files(p_py=PLUGIN)
    monkeypatch.setattr(survey, "supervised", lambda *arguments, **options: (survey.Findings(), []))


def statistics(test="T"):
    return replications().xs(test, level="test").statistic.to_numpy()


def misbehaving(study, how, monkeypatch, count=1):
    """Have the replications with the largest statistics misbehave. Gives what the run must then find."""
    run(study)
    z = statistics()
    for path in Path("results/store").rglob("*.npz"):
        path.unlink()
    bound = np.sort(z)[-count - 1]
    monkeypatch.setenv("HOW", how)
    monkeypatch.setenv("ABOVE", repr(float(bound)))
    return np.where(z > bound, np.nan, z)


def simulate(study, retries=0):
    """Run the jobs as Snakemake would, and summarise in this process."""
    schedule = Schedule(load([write(study, job_minutes=1)]), Path(), 1, False)
    schedule.write(retries)
    for job in schedule.jobs:
        steps.simulate(Path(f"results/work/{job}.done"), 1)


def first_error():
    return pd.read_csv("results/failures.csv").first_error[0]


@pytest.mark.parametrize(
    ("how", "model", "test", "cause"),
    [
        ("segv", "normal", "plain", "p.py, line 12: it crashed its process (SIGSEGV)"),
        pytest.param(
            "exit", "normal", "stacked", "crashed its process (exit status 0)", marks=pytest.mark.slow
        ),
        pytest.param("segv", "model", "first", "(SIGSEGV)", marks=pytest.mark.slow),
        pytest.param("kill", "normal", "plain", "(SIGKILL, perhaps for lack of", marks=pytest.mark.slow),
    ],
)
def test_a_crash_fails_one_replication(how, model, test, cause, monkeypatch):
    study = STUDY | {"alternatives": {"a": model}, "tests": {"T": test, "R": "spherical"}}
    want = misbehaving(study, how, monkeypatch)
    number = np.argmax(np.isnan(want))
    simulate(study)
    assert not missing(study) and len(list(Path("results/store").rglob("*.npz"))) == 2
    assert run(study).failures.tolist() == [1, model == "model"]
    np.testing.assert_array_equal(statistics(), want)
    assert first_error().startswith(f"replication {number}: ") and cause in first_error()
    shown = hdsim_command("replay", "s", "a", number)
    assert f"T failed:\n{first_error()}" in shown and "NO" not in shown


def test_a_timeout_fails_one_replication_but_not_for_a_slow_start(monkeypatch):
    study = STUDY | {"tests": {"T": "plain"}, "timeout": 0.5}
    want = misbehaving(study, "hang", monkeypatch)
    number = np.argmax(np.isnan(want))
    monkeypatch.setenv("START", "0.7")
    simulate(study)
    run(study)
    np.testing.assert_array_equal(statistics(), want)
    assert first_error() == f"replication {number}: p.py, line 17: it passed the timeout of 0.5 s"
    assert pd.read_csv("results/timings.csv").seconds.item() >= 0.5 / 40  # The stopped call counts.
    assert has_ended(int(Path("child").read_text()))

    # Another timeout has only those replications computed again that it could change.
    for longer in (STUDY | {"tests": {"T": "plain"}}, study | {"timeout": 9}):
        assert [(task.start, task.stop) for task in missing(longer)] == [(number, number + 1)]
    assert not missing(study | {"timeout": 0.49})
    assert missing(study | {"timeout": 1e-7})


def has_ended(process_id):
    for _ in range(100):
        try:
            if psutil.Process(process_id).status() == psutil.STATUS_ZOMBIE:
                return True
        except psutil.NoSuchProcess:
            return True
        time.sleep(0.1)
    return False


@pytest.mark.slow
def test_a_kill_from_outside_fails_no_replication(monkeypatch):
    study = STUDY | {"tests": {"T": "plain"}}
    misbehaving(study, "kill once", monkeypatch)
    with pytest.raises(ValueError, match=r"killed \(SIGKILL\) in replication \d+ of T under a"):
        simulate(study, retries=1)  # Snakemake would try again, with more memory.
    Path("killed").unlink()
    simulate(study)
    assert Path("killed").exists() and run(study).failures.item() == 0


@pytest.mark.slow
def test_a_function_that_always_crashes_is_given_up(monkeypatch):
    monkeypatch.setenv("HOW", "exit")
    monkeypatch.setenv("ABOVE", "-inf")
    study = STUDY | {"tests": {"T": "plain", "R": "spherical"}, "replications": 10_000}
    output = snakemake("results/summary.csv", "--configfile", str(write(study)), succeeds=False)
    assert "the test T failed in every replication" in output and "the rest were not tried" in output
    assert pd.read_csv("results/summary.csv").failures.tolist() == [10_000, 0]


@pytest.mark.slow
def test_a_search_survives_crashes(monkeypatch):
    code = PLUGIN + "\n@extend.test\ndef z(x, rng):\n    from scipy import special\n    misbehave(x[0, 0])\n"
    files(p_py=code + "    return 0, special.ndtr(-x[1:].sum() / x[1:].size ** 0.5)")
    monkeypatch.setenv("HOW", "exit")
    monkeypatch.setenv("ABOVE", "3.7")
    rows = {"a": {"model": "normal", "shift": "m"}}
    study = STUDY | {"tests": {"T": "z"}, "replications": 400, "alternatives": rows}
    snakemake(
        "results/summary.csv",
        "--configfile",
        str(write(study | {"solve": {"for": "m", "power": 0.8, "between": [0.2, 2]}})),
    )
    (solution,) = pd.read_csv("results/solutions.csv").itertuples()
    assert abs(solution.value - 2.486 / 8**0.5) < solution.ci_high - solution.ci_low < 0.3
    assert "crashed its process" in first_error()


@pytest.mark.slow
def test_the_progress_line_names_a_hang_and_nothing_outlives_a_killed_run(monkeypatch):
    study = STUDY | {"tests": {"T": "plain"}, "replications": 400}
    number = np.argmax(np.isnan(misbehaving(study, "hang", monkeypatch)))
    assert number >= 20  # or the trial would meet it
    arguments = command("--configfile", str(write(study)))
    with subprocess.Popen(arguments, stderr=subprocess.PIPE, text=True) as process:
        line = next(line for line in process.stderr if "has run for" in line)
        family = psutil.Process(process.pid).children(recursive=True)
        process.kill()
    assert re.match(
        rf"\[\.+\] .*; replication {number} of T under a \(n = 5, d = 2\) has run for 1\d s", line
    )
    assert len(family) >= 3 and all(has_ended(member.pid) for member in family)


def test_an_error_or_an_end_outside_any_replication_is_an_error():
    assert supervisor.supervised(divmod, 7, 2, on_slow=print) == (3, 1)
    with pytest.raises(ValueError, match=r"^invalid literal"):
        supervisor.supervised(int, "x", on_slow=print)
    with pytest.raises(ValueError, match=r"ended \(exit status 3\) outside any replication"):
        supervisor.supervised(sys.exit, 3, on_slow=print)
