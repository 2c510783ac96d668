"""A project made with release 0.2.0 gives the same results, tables and figures."""

import json
import re
from pathlib import Path

import pandas as pd
import pytest
import yaml
from projects import assert_same, python, run_again, without_results

import hdsim

PROJECT = Path(__file__).parent / "v0_2_0" / "project"
RECORDED = PROJECT / "results"
SUMMARIES = ["summary", "size_corrected", "differences", "critical_values", "estimates"]
SUMMARIES += ["solutions", "searches", "failures"]
# Later releases may reword these.
MESSAGES = ["note", "first_error", "message"]
MODULE = """
import hdsim

module simulations:
    snakefile: hdsim.snakefile()
    config: {"studies": ["config/solved_for_d.yaml"], "alpha": 0.2}
    prefix: "simulations"

use rule * from simulations as hdsim_*
"""


@pytest.fixture(scope="module")
def rerun(tmp_path_factory):
    return run_again(PROJECT, tmp_path_factory.mktemp("release"))


def without_messages(frame):
    return frame.drop(columns=MESSAGES, errors="ignore")


def counted_warnings(folder):
    """The warnings that count replications. Which others a run gives is free."""
    warnings = pd.read_csv(folder / "warnings.csv")
    return without_messages(warnings[warnings.kind.isin(["plugin", "precision"])])


def test_the_project_gives_the_recorded_results(rerun):
    # One test, so that parallel pytest workers do not each run the project.
    results = rerun / "results"
    assert_same(hdsim.Run(rerun).replications, hdsim.Run(PROJECT).replications)
    for name in SUMMARIES:
        now = pd.read_csv(results / f"{name}.csv")
        then = pd.read_csv(RECORDED / f"{name}.csv")
        assert set(now) >= set(then), name
        assert_same(now, without_messages(then))
    assert_same(counted_warnings(results), counted_warnings(RECORDED))

    now = json.loads((results / "run.json").read_bytes())
    then = json.loads((RECORDED / "run.json").read_bytes())
    assert now.keys() >= then.keys()
    assert now["studies"] == then["studies"]


def decimals(text):
    """The decimal numbers in a text, without their signs, which each format writes in its own way."""
    return set(re.findall(r"\d+\.\d+", text))


def assert_same_table(folder, recorded):
    """Check the CSV form cell by cell, and that the other two forms print its numbers."""
    then = pd.read_csv(recorded, dtype=str, keep_default_na=False)
    now = pd.read_csv(folder / recorded.name, dtype=str, keep_default_na=False)
    assert [column for column in now if column in then] == list(then), recorded.name
    pd.testing.assert_frame_equal(now[then.columns], then, obj=recorded.name)

    numbers = decimals(then.filter(regex="^(?!alternative$|test$|estimator$)").to_csv(header=False))
    for suffix in (".md", ".tex"):
        printed = (folder / recorded.name).with_suffix(suffix).read_text(encoding="utf-8")
        assert numbers <= decimals(printed), recorded.stem + suffix


@pytest.mark.slow
def test_the_default_target_writes_the_recorded_tables_and_figures(rerun):
    python(rerun, "-m", "snakemake", "--cores", "1")
    outputs = PROJECT.with_name("outputs.txt").read_text(encoding="utf-8").split()
    assert [name for name in outputs if not (rerun / name).is_file()] == []
    assert len((rerun / "own/summary.txt").read_bytes().splitlines()) == 3

    for name in outputs:
        path = PROJECT / name
        if path.match("results/tables/*.csv"):
            assert_same_table(rerun / "results/tables", path)
        elif path.match("results/figures/*.csv"):
            assert_same(pd.read_csv(rerun / name), without_messages(pd.read_csv(path)))


def assert_same_study(run, study, frames):
    """Check one study's rows. The recorded run also has columns for what its other studies sweep."""
    recorded = hdsim.Run(PROJECT)
    for name in frames:
        then = getattr(recorded, name)
        then = then[then.study == study].dropna(axis="columns", how="all")
        assert_same(getattr(run, name), without_messages(then))


@pytest.mark.slow
def test_hdsim_run_gives_the_recorded_results_from_a_mapping_in_many_jobs(tmp_path, monkeypatch):
    monkeypatch.chdir(without_results(PROJECT, tmp_path))
    config = yaml.safe_load(Path("config/precise.yaml").read_bytes())
    config |= {"name": "precise", "alpha": 0.2, "plugins": "config/methods.py", "job_minutes": 0.001}
    run = hdsim.run(config, cores=2, output="out", progress=False)
    assert_same_study(run, "precise", ["summary", "size_corrected", "critical_values", "replications"])
    assert Path("out/results/report.html").is_file()


@pytest.mark.slow
def test_hdsim_run_gives_the_recorded_results_from_a_file(tmp_path, monkeypatch):
    monkeypatch.chdir(without_results(PROJECT, tmp_path))
    config = Path("config/two_samples.yaml")
    config.write_text(config.read_text(encoding="utf-8") + "alpha: 0.2\nplugins: methods.py\n", "utf-8")
    run = hdsim.run(config, cores=1)
    assert_same_study(run, "two_samples", ["summary", "estimates", "critical_values", "replications"])


@pytest.mark.slow
def test_hdsim_as_a_snakemake_module_gives_the_recorded_results(tmp_path):
    project = without_results(PROJECT, tmp_path)
    (project / "Snakefile").write_text(MODULE, encoding="utf-8")
    python(project, "-m", "snakemake", "hdsim_all", "--cores", "1")
    assert_same_study(hdsim.Run(project / "simulations"), "solved_for_d", ["solutions", "searches"])
