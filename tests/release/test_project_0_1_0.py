"""A project made with release 0.1.0 gives the same results, and its stored results still open."""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest
from projects import KEYS, assert_same, python, run_again

import hdsim

PROJECT = Path(__file__).parent / "v0_1_0" / "project"
RECORDED = PROJECT / "results"
ERRORS = ["mc_se", "ci_low", "ci_high"]
COMMAND = "from importlib.metadata import entry_points as e; e(group='console_scripts')['hdsim'].load()()"


@pytest.fixture(scope="module")
def rerun(tmp_path_factory):
    return run_again(PROJECT, tmp_path_factory.mktemp("release"))


def unshared(table):
    """The rows whose tests use no shared null simulation. The configs name the others shared_*."""
    return table[~table.filter(["test", "minus"]).sum(axis=1).str.contains("shared_")]


def test_the_project_gives_the_recorded_results(rerun):
    # One test, so that parallel pytest workers do not each run the project.
    results = rerun / "results"
    assert_same(hdsim.load_results(results), hdsim.load_results(RECORDED))
    for name in ("summary.csv", "differences.csv", "size_corrected.csv"):
        now, then = pd.read_csv(results / name), pd.read_csv(RECORDED / name)
        assert_same(now, then.drop(columns=ERRORS))
        if name != "size_corrected.csv":
            # The release's paired intervals cover too seldom where two tests rarely disagree.
            corrected = ERRORS[1:] if name == "differences.csv" else []
            assert_same(unshared(now), unshared(then).drop(columns=corrected))

    now, then = (pd.read_csv(folder / "failures.csv") for folder in (results, RECORDED))
    assert "first_error" in now
    assert_same(now, then.drop(columns="first_error"))

    now, then = (json.loads((folder / "run.json").read_bytes()) for folder in (results, RECORDED))
    assert now.keys() >= then.keys() and now["studies"] == then["studies"]


@pytest.mark.slow
def test_the_default_target_writes_the_recorded_files_and_columns(rerun):
    python(rerun, "-m", "snakemake", "--cores", "1")
    outputs = json.loads(PROJECT.with_name("outputs.json").read_bytes())
    assert [name for name in outputs if not (rerun / name).is_file()] == []
    for name, columns in outputs.items():
        if columns:
            assert [column for column in pd.read_csv(rerun / name) if column in columns] == columns, name


def test_stored_results_load_and_agree_with_their_summary():
    results = hdsim.load_results(RECORDED)
    summary = pd.read_csv(RECORDED / "summary.csv")
    cell = KEYS[:5]
    rows = results.merge(summary[[*cell, "alpha"]])
    rows = rows.assign(replications=1, rejections=rows.pvalue <= rows.alpha, failures=rows.pvalue.isna())
    counts = rows.groupby([*cell, "alpha"])[["replications", "rejections", "failures"]].sum().reset_index()
    assert_same(summary, counts)
    assert_same(hdsim.load_results(RECORDED, study="power"), results[results.study == "power"])


@pytest.mark.parametrize(
    ("study", "alternative"), [("tests", "heavy"), ("plugins", "own"), ("plugins", "from_file")]
)
def test_stored_results_replay_in_a_moved_folder(study, alternative, tmp_path):
    moved = shutil.copytree(PROJECT, tmp_path / "moved")
    lines = python(moved, "-c", COMMAND, "replay", study, alternative, "1").splitlines()
    stored = hdsim.load_results(RECORDED, study=study).set_index(["alternative", "replication"]).sort_index()
    for row in stored.loc[alternative, 1].itertuples():
        line = next(line for line in lines if line.startswith(f"{row.test}  "))
        statistic, pvalue, as_stored = line.removeprefix(row.test).split()[:3]
        expected = pytest.approx([row.statistic, row.pvalue], rel=1e-8, nan_ok=True)
        assert [float(statistic), float(pvalue)] == expected and as_stored == "yes", line
