"""A change that hdsim cannot see still shows in the numbers, and users' functions are timed."""

import time
from pathlib import Path

import pytest
from studies import files, load, run, write

from hdsim.pipeline import survey
from hdsim.pipeline.schedule import Schedule
from hdsim.simulate import plan
from hdsim.simulate.plugins.recheck import recheck
from hdsim.simulate.plugins.times import Setting, Times, Timing, trial_timings
from hdsim.simulate.store import Store

PLUGIN = """
import os, time
import numpy as np
from hdsim import extend

OWN = np.random.default_rng(0)

@extend.model
def m(rng, n, p):
    return rng.standard_normal((n, p)) + float(os.environ.get("SHIFT", 0))

@extend.test
def t(x, rng, variable: str = "T"):
    how = os.environ.get(variable, "0")
    if how == "absent":
        raise FileNotFoundError("Rscript")
    return x.mean() + (OWN.random() if how == "random" else float(how)), 0.5

@extend.test
def other(x, rng):
    return {"statistic": x.mean(), "pvalue": 0.5, "extra": float(os.environ.get("EXTRA", 0))}

@extend.test
def verdict(x, rng):
    limit = float(os.environ.get("LIMIT", 1.96))
    z = OWN.normal() if limit == 0 else x[0, 0]
    return {"statistic": x[0, 1], "pvalue": float(abs(z) < (limit or 1.96))}

@extend.test
def slow(x, rng):
    time.sleep(len(x) / 1000)
    return 0, 1
"""
STUDY = {
    "name": "s",
    "plugins": "p.py",
    "n": 10,
    "d": 3,
    "replications": 20,
    "alternatives": {"a": "normal", "b": "m"},
    "tests": {"T": "t", "O": "other", "R": "spherical"},
}
FUNCTIONS = {"m in p.py", "t in p.py", "other in p.py"}


@pytest.fixture(autouse=True)
def project(folder, monkeypatch):
    """The survey stays in this process, which is quicker. tests/pipeline has it supervised."""
    files(p_py=PLUGIN)
    monkeypatch.setattr(survey, "supervised", lambda function, request, **options: function(request))


def schedule(study=STUDY, cores=1, **top):
    return Schedule(load([write(study, **top)]), Path(), cores, False)


def redone(planned):
    """The tests and cells that the jobs of a schedule simulate."""
    origins = [origin for job in planned.jobs.values() for task in job.tasks for origin in task.origins]
    return sorted(f"{origin.needs['method']} {origin.needs['cell'][0]}" for origin in origins)


@pytest.mark.parametrize(
    ("variable", "value", "expected", "blamed"),
    [
        ("UNUSED", "1", [], ""),
        ("T", "1e-13", [], ""),
        ("T", "0.001", ["T a", "T b"], "t"),
        ("T", "no number", ["T a", "T b"], "t"),
        ("T", "random", ["T a", "T b"], "t"),
        ("EXTRA", "1", ["O a", "O b"], "other"),
        ("SHIFT", "1", ["O b", "R b", "T b"], "m"),
    ],
)
def test_only_the_function_that_changed_is_computed_again(
    variable, value, expected, blamed, monkeypatch, capsys
):
    run(STUDY)
    monkeypatch.setenv(variable, value)
    assert redone(schedule()) == expected
    told = capsys.readouterr().err
    assert told.count("computed again") == bool(blamed)
    assert (f"the results of {blamed} in p.py are computed again, because replication" in told) == bool(
        blamed
    )


def test_nothing_is_deleted_until_the_run_starts(monkeypatch):
    run(STUDY)
    monkeypatch.setenv("T", "1")
    assert redone(schedule())
    monkeypatch.delenv("T")
    assert not redone(schedule())
    monkeypatch.setenv("T", "1")
    schedule().write(0)
    assert len(list(Path("results/store").rglob("*.npz"))) == 4


def test_stored_failures_are_checked_too(monkeypatch):
    monkeypatch.setenv("T", "no number")
    run(STUDY)
    assert not redone(schedule())
    monkeypatch.setenv("T", "1")
    assert redone(schedule()) == ["T a", "T b"]


def test_each_value_of_a_parameter_is_checked(monkeypatch):
    study = STUDY | {"n": [5, 10, 15], "tests": {"T": {"test": "t", "variable": ["A", "B", "C"]}}}
    run(study)
    for variable in "ABC":
        with monkeypatch.context() as patch:
            patch.setenv(variable, "1")
            assert len(redone(schedule(study))) == 18


def test_the_cells_of_another_config_cannot_stay_behind(monkeypatch):
    run(STUDY)
    monkeypatch.setenv("T", "1")
    schedule(STUDY | {"n": 11}).write(0)
    assert redone(schedule(recheck=False)) == ["T a", "T b"]


def test_a_study_is_collected_again_after_another_has_replaced_its_results(monkeypatch):
    schedule().write(0)
    run(STUDY)
    results = Path("results/replications/s.npz")
    assert results not in schedule().outdated
    monkeypatch.setenv("T", "1")
    twin = STUDY | {"name": "twin"}
    schedule(twin).write(0)
    run(twin)
    again = schedule()
    assert not again.jobs and results in again.outdated


def test_a_flagged_function_is_kept_until_it_is_mended(monkeypatch):
    monkeypatch.setenv("T", "random")
    run(STUDY)
    assert not redone(schedule())
    monkeypatch.delenv("T")
    assert redone(schedule()) == ["T a", "T b"]


def test_a_yes_or_no_is_checked_on_many_replications(monkeypatch):
    study = STUDY | {"alternatives": {"a": "normal"}, "tests": {"V": "verdict"}, "replications": 400}
    run(study)
    monkeypatch.setenv("LIMIT", "1.8")
    assert redone(schedule(study)) == ["V a"]

    monkeypatch.setenv("LIMIT", "0")  # It then has a generator of its own, which seldom shows.
    schedule(study).write(0)
    run(study)
    assert "other numbers each time" in Path("results/warnings.csv").read_text()
    assert not redone(schedule(study))


def test_an_output_that_never_repeats_hides_no_change_of_the_others(monkeypatch):
    files(p_py=PLUGIN.replace('"extra":', '"clock": time.perf_counter_ns() % 10**6, "extra":'))
    run(STUDY)
    assert "(other in p.py, but only in the output clock)" in Path("results/warnings.csv").read_text()
    assert not redone(schedule())
    monkeypatch.setenv("EXTRA", "1")
    assert redone(schedule()) == ["O a", "O b"]


@pytest.mark.parametrize(("value", "on_cluster"), [("absent", False), ("no number", True), ("1e-5", True)])
def test_a_function_that_cannot_run_here_keeps_its_results_with_a_warning(value, on_cluster, monkeypatch):
    run(STUDY)
    monkeypatch.setenv("T", value)
    findings = recheck(Store(Path("results/store")), FUNCTIONS, on_cluster)
    assert not findings.outdated and all("could not be checked" in text for text in findings.warnings)
    assert len(findings.warnings) == 2


def test_the_check_can_be_turned_off_and_the_run_says_so(monkeypatch, capsys):
    run(STUDY)
    monkeypatch.setenv("T", "1")
    assert not redone(schedule(recheck=False)) and "used without a check" in capsys.readouterr().err


def test_a_clusters_jobs_are_sized_by_a_trial_and_then_by_stored_times(monkeypatch, capsys):
    study = STUDY | {"n": [5, 40], "alternatives": {"a": "normal"}, "tests": {"S": "slow"}}
    slept = 100_000 * (0.005 + 0.04)

    def seconds():
        return sum(
            job.seconds for job in schedule(study | {"replications": 100_000}, cores=None).jobs.values()
        )

    assert seconds() >= slept and "on this machine" in capsys.readouterr().err
    run(study | {"replications": 5})
    monkeypatch.setattr(survey, "trial_timings", lambda wanted, until: pytest.fail("tried") if wanted else [])
    assert seconds() >= 0.999 * slept


def test_a_trial_that_is_out_of_time_still_has_the_smallest_and_the_largest_size():
    study = STUDY | {"n": [3, 9, 6], "alternatives": {"b": "m"}, "tests": {"S": "slow"}}
    (work,) = plan.works(load([write(study)])).values()
    tried = [
        (timing.setting.function, timing.setting.n) for timing in trial_timings(work.user_series, time.time())
    ]
    assert tried == [("slow in p.py", 3), ("slow in p.py", 9), ("m in p.py", 3), ("m in p.py", 9)]


def test_other_sizes_get_interpolated_times():
    times = Times([Timing(Setting("f", "a", n, 1), n**2) for n in (10, 1000)])
    times = Times.from_json(times.to_json())
    estimates = [times.seconds(Setting("f", "b", n, 1)) for n in (1, 100, 2000)]
    assert (
        estimates == pytest.approx([100, 100**2, 2 * 1000**2])
        and times.seconds(Setting("g", "a", 1, 1)) is None
    )
