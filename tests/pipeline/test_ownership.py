"""Outputs belong to the config, whatever happened to earlier runs."""

import re
import shutil
import subprocess
import sys
import time
from pathlib import Path

import pandas as pd
import psutil
import pytest
from scipy import stats
from studies import command, files, load, run, snakemake

import hdsim
from hdsim import project
from hdsim.pipeline import steps
from hdsim.pipeline.schedule import Schedule
from hdsim.simulate import worker

pytestmark = pytest.mark.usefixtures("folder")
STUDY = {"name": "s", "n": 40, "d": 200, "replications": 5, "alternatives": {"a": "normal"}}
STUDY["tests"] = {"P": "packing"}
SUMMARY, RESULTS = "results/summary.csv", Path("results/replications/s.npz")


def test_a_results_file_of_another_study_is_never_used():
    run(STUDY | {"n": 10})
    shutil.move(RESULTS, "old.npz")
    files(s_yaml=STUDY)
    snakemake(SUMMARY, "--configfile", "s.yaml")
    shutil.copy("old.npz", RESULTS)  # as a step that was left over would write it
    for use in (hdsim.Run, lambda: steps.summary(Path(SUMMARY)), lambda: steps.table(RESULTS, Path("s.csv"))):
        with pytest.raises(ValueError, match="made by another config"):
            use()
    snakemake(SUMMARY, "--configfile", "s.yaml")
    assert list(pd.read_csv(SUMMARY).n) == [40]


WAITING = """
import os, subprocess, sys
from hdsim import extend

@extend.test
def waits(x, rng):
    if os.environ.get("HDSIM_TEST_WAITS"):
        subprocess.run([sys.executable, "-c", "import time; open('started', 'w'); time.sleep(300)"])
    return 0, 1
"""


def is_alive(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


@pytest.mark.skipif(sys.platform == "win32", reason="it has no such locks")
@pytest.mark.parametrize("through", ["snakemake", pytest.param("hdsim.run", marks=pytest.mark.slow)])
def test_a_killed_run_leaves_no_process(through, monkeypatch):
    files(p_py=WAITING, s_yaml=STUDY | {"plugins": "p.py", "tests": {"W": "waits"}})
    monkeypatch.setenv("HDSIM_TEST_WAITS", "1")
    arguments = command(SUMMARY, "--configfile", "s.yaml", cores=1)
    if through == "hdsim.run":
        arguments = [sys.executable, "-c", "import hdsim; hdsim.run('s.yaml', cores=1)"]
    with subprocess.Popen(arguments, stderr=subprocess.DEVNULL) as process:
        while not Path("started").exists():
            assert process.poll() is None
            time.sleep(0.1)
        started = psutil.Process(process.pid).children(recursive=True)
        process.kill()  # itself alone, and not its group

    deadline = time.monotonic() + 30
    while any(map(is_alive, started)) and time.monotonic() < deadline:
        time.sleep(0.1)
    left = list(filter(is_alive, started))
    for one in left:
        one.kill()
    assert len(started) >= 2 and not left


FLAKY = """
import math, os
from hdsim import extend

@extend.test
def z(x, rng):
    if os.environ.get("FLAKY") and 55 < len(x) < 85:
        raise MemoryError("out of memory")
    s = x.mean() * math.sqrt(x.size)
    return s, math.erfc(s / math.sqrt(2)) / 2
"""
STAGED = {"name": "s", "plugins": "p.py", "d": 1, "replications": 1000, "tests": {"Z": "z"}}
STAGED["alternatives"] = {"a": {"model": "normal", "shift": 0.3}}


@pytest.mark.slow
def test_a_fault_late_in_a_search_gives_no_value_and_is_tried_again(monkeypatch):
    files(p_py=FLAKY, s_yaml=STAGED | {"solve": {"for": "n", "power": 0.8, "between": [10, 300]}})
    monkeypatch.setenv("FLAKY", "1")
    assert "out of memory" in snakemake(SUMMARY, "--configfile", "s.yaml", succeeds=False)
    (row,) = hdsim.Run().solutions.itertuples()
    assert pd.isna(row.value) and "fault" in row.note

    monkeypatch.delenv("FLAKY")
    snakemake(SUMMARY, "--configfile", "s.yaml")
    (row,) = hdsim.Run().solutions.itertuples()
    exact = ((stats.norm.isf(0.05) + stats.norm.ppf(0.8)) / 0.3) ** 2  # 68.7
    assert abs(row.value - exact) < row.ci_high - row.ci_low < 15 and hdsim.Run().failures.empty


def test_a_fault_in_a_later_stage_of_precision_is_tried_again(monkeypatch):
    study = STAGED | {"n": 30, "precision": 0.02}
    files(p_py=FLAKY, s_yaml=study)
    Schedule(load(["s.yaml"]), Path(), 1, False).write(0)
    compute = worker.compute

    def failing(wanted, start, *more):
        return (
            compute(wanted, start, *more) if start == 0 else (dict.fromkeys(wanted, worker.Fault("x")), start)
        )

    with monkeypatch.context() as patch:
        patch.setattr(worker, "compute", failing)
        assert run("s.yaml").rate.isna().all()
    assert Schedule(load(["s.yaml"]), Path(), 1, False).staged == ["s"]
    assert (run("s.yaml").mc_se <= 0.02).all()
    assert Schedule(load(["s.yaml"]), Path(), 1, False).staged == []


@pytest.mark.slow
def test_mappings_with_like_names_keep_their_outputs():
    for name in ("k1_5", "k15"):
        hdsim.run(STUDY | {"name": name}, cores=1, progress=False)
    assert {path.name for path in Path("results/tables").glob("*.md")} == {"k1_5.md", "k15.md"}


@pytest.mark.parametrize("output", ["default", "default/one", "./default/"])
def test_an_output_that_snakemake_would_take_for_a_profile_is_refused(output):
    files(s_yaml=STUDY | {"output": output})
    for start in (
        lambda: load(["s.yaml"]),
        lambda: hdsim.run("s.yaml"),
        lambda: hdsim.run(STUDY, output=output),
    ):
        with pytest.raises(ValueError, match=r"output: .*for a profile"):
            start()
    assert not Path("default").exists()


@pytest.mark.parametrize("blocked", ["results", "figures"])
def test_a_folder_that_cannot_be_written_gets_a_plain_error(blocked):
    """A file in its place blocks root too, whom no permission stops."""
    files(s_yaml=STUDY)
    Path(blocked).touch()
    output = snakemake("--configfile", "s.yaml", succeeds=False)
    assert f"Error: cannot write to {blocked}" in output and 'File "' not in output


# What the first release took. Users' Snakefiles may have any other plain name.
FIRST_RULES = {"all", "simulate", "collect", "summary", "table", "figure", "comparison", "cmb", "page"}
OWN = """
TABLES = ["mine"]
{}
rule tables:
    output: "tables.txt"
    shell: "echo {{TABLES}} > {{output}}"
"""


def test_a_new_rule_takes_no_plain_name():
    sources = [project.ROOT / "Snakefile", *project.ROOT.glob("workflow/rules/*.smk")]
    text = "".join(path.read_text() for path in sources)
    names = set(re.findall(r"^(?:rule|checkpoint) (\w+)", text, re.MULTILINE))
    assert {name for name in names if not name.startswith("hdsim_")} == FIRST_RULES


@pytest.mark.slow
def test_a_users_rule_and_variable_named_tables():
    project.init(Path())
    files(config__config_yaml={"studies": [STUDY]})
    Path("Snakefile").write_text(OWN.format(Path("Snakefile").read_text()))
    done = subprocess.run(
        [sys.executable, "-m", "snakemake", "-c1", "tables"], capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    assert Path("tables.txt").read_text() == "mine\n"


TIMINGS = """
rule mine:
    input: rules.all.input
    output: "results/timings.csv"
    shell: "echo mine > {output}"
"""


@pytest.mark.slow
def test_a_users_rule_may_make_timings_csv():
    project.init(Path())
    Path("Snakefile").write_text(Path("Snakefile").read_text() + TIMINGS)
    for n, target in [(40, "results/timings.csv"), (20, "project")]:
        files(config__config_yaml={"studies": [STUDY | {"n": n}]})
        done = subprocess.run(
            [sys.executable, "-m", "snakemake", "-c1", target], capture_output=True, text=True
        )
        assert done.returncode == 0 and "hdsim writes neither" in done.stderr, done.stderr
        assert "Traceback" not in done.stderr
        assert Path("results/timings.csv").read_text() == "mine\n"
        assert list(pd.read_csv(SUMMARY).n) == list(hdsim.Run().timings.n) == [n]


COPY = """
rule mine:
    input: "results/summary.csv"
    output: "copy.csv"
    shell: "cp {input} {output}"
"""


@pytest.mark.slow
def test_a_users_own_target_follows_a_change_of_config():
    project.init(Path())
    Path("Snakefile").write_text(Path("Snakefile").read_text() + COPY)
    for n in (40, 20):
        files(config__config_yaml={"studies": [STUDY | {"n": n}]})
        done = subprocess.run(
            [sys.executable, "-m", "snakemake", "-c1", "copy.csv"], capture_output=True, text=True
        )
        assert done.returncode == 0, done.stderr
        assert list(pd.read_csv("copy.csv").n) == [n]


def test_the_reader_is_reached_from_the_package():
    subprocess.run([sys.executable, "-c", "import hdsim; hdsim.datafile.read_matrix"], check=True)
