"""From stored values to p-values, rates and the results file."""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats
from studies import SMALL, hdsim_command, missing, replications, run, with_plugin
from typer.testing import CliRunner

import hdsim
from hdsim.catalog.options import REQUIRED
from hdsim.catalog.registry import builtin
from hdsim.cli import app
from hdsim.config.document import read
from hdsim.models import MODELS
from hdsim.project import ROOT
from hdsim.results import file as results
from hdsim.results.replay import Replay
from hdsim.stats.builtin import TESTS

pytestmark = pytest.mark.usefixtures("folder")


def test_failures_are_counted_and_can_be_replayed():
    rows = run(with_plugin(alternatives={"a": "normal"}, d=8, tests={"F": "flaky", "R": "uniformity"}))
    stored = results.Results.find(Path("results"), "small")
    firsts = []
    for number in range(40):
        replay = Replay(stored, "a", None, None, number, None)
        firsts.append(replay.sample()[0, 0])
        replayed = replay.tests()
        assert [test.verdict for test in replayed.values()] == ["yes", "yes"]
        assert ("ArithmeticError: too large" in replayed["F"].error) == (firsts[-1] > 1)
    # The command starts a process for a plugin, which is too slow to do for all.
    number = np.argmax(firsts)
    output = CliRunner().invoke(app, ["replay", "small", "a", str(number), "--save", "x.npy"]).output
    assert output.count("yes") == 2 and "ArithmeticError: too large" in output
    assert np.load("x.npy")[0, 0] == firsts[number]
    failed = np.abs(firsts) > 1
    assert rows["failures"].tolist() == [failed.sum(), 0] and failed.any()
    assert rows.loc[0, ["replications", "rejections", "rate"]].tolist() == [40, 40 - failed.sum(), 1]
    assert replications().xs("F", level="test")["pvalue"].isna().tolist() == failed.tolist()
    assert "ArithmeticError: too large" in Path("results/failures.csv").read_text()


def test_workers_and_library_agree_on_a_replayed_sample():
    tests = {
        "G": (
            {"test": "gof", "family": "stable", "beta": 1.5},
            lambda x: hdsim.gof_test(x, "stable", beta=1.5),
        ),
        "S": (
            {"test": "spherical", "weights": "gine", "method": "moments"},
            lambda x: hdsim.spherical_symmetry_test(x, weights="gine", method="moments"),
        ),
        "axis": ("rotational", lambda x: hdsim.rotational_symmetry_test(x, np.eye(50)[0])),
        "tilted": (
            {"test": "rotational", "theta": [1, 2]},
            lambda x: hdsim.rotational_symmetry_test(x, [1, 2] + [0] * 48),
        ),
        "K": ("ks", hdsim.inner_product_ks_test),
        "C": ("combined", hdsim.combined_test),
    }
    rows = {"t": {"model": "student", "df": 3}, "v": {"model": "integrated_vmf", "kappa": 9}}
    run(SMALL | {"alternatives": rows, "tests": {name: spec for name, (spec, _) in tests.items()}})
    for row in rows:
        assert (
            CliRunner().invoke(app, ["replay", "small", row, "37", "--d", "50", "--save", "x.csv"]).exit_code
            == 0
        )
        x = np.loadtxt("x.csv", delimiter=",")
        for name, (_, test) in tests.items():
            stored = replications().loc[row, 30, 50, name, 37]
            assert (stored["statistic"], stored["pvalue"]) == approx(
                (test(x).statistic, test(x).pvalue), rel=1e-7
            )


def test_a_users_test_gets_the_full_sample_unless_it_is_rotation_invariant():
    run(with_plugin(d=500, tests={"full": "full", "reduced": "reduced"}))
    full, reduced = (replications().xs(name, level="test") for name in ("full", "reduced"))
    assert full["statistic"].to_numpy() == approx(reduced["statistic"].to_numpy())
    assert (reduced["pvalue"] == 31 / 500).all()


def test_every_model_crosses_with_every_test():
    needs = {"df": 5, "beta": 1.5, "rho": 0.3, "entries": "laplace", "kappa": 2, "nu": 0.5, "scale": 2}
    needs |= {"of": ["normal", "uniform"], "log_density": "t**3"}
    rows = {
        name: {"model": name}
        | {key: needs[key] for key, one in builtin("model", name).options.items() if one.default is REQUIRED}
        for name in MODELS
        if name not in ("groups", "data")
    }
    tests = {name: {"test": name} for name in TESTS} | {"gof": {"test": "gof", "family": "student"}}
    found = run(SMALL | {"alternatives": rows, "tests": tests, "replications": 3})
    assert len(found) == 2 * len(rows) * len(TESTS) and not found["failures"].any()


def test_summary_columns_and_intervals():
    rows = run(SMALL | {"alpha": [0.05, 0.5]})
    assert (
        ",".join(rows)
        == "study,alternative,n,d,test,alpha,replications,rejections,rate,mc_se,ci_low,ci_high,failures"
    )
    for row in rows.itertuples():
        pvalues = replications().loc[row.alternative, row.n, row.d, row.test]["pvalue"]
        assert row.rejections == (pvalues <= row.alpha).sum() == round(40 * row.rate)
        if row.test != "B":
            assert row.mc_se == approx(np.sqrt(row.rate * (1 - row.rate) / 40))
            assert (row.ci_low, row.ci_high) == approx(
                stats.binomtest(row.rejections, 40).proportion_ci(method="wilson")
            )


def test_tests_hold_their_level():
    tests = {
        "B": "bhep",
        "M": {"test": "rotational", "weights": "bingham", "method": "montecarlo"},
        "S": {"test": "gof", "family": "stable", "beta": 2, "gamma0": "sqrt(0.5)", "method": "moments"},
        "G": {"test": "gof", "family": "gamma", "squared": True, "method": "moments", "bootstrap": "pooled"},
        "P": "packing",
        "K": "ks",
    }
    study = {"alternatives": {"a": "normal"}, "tests": tests, "d": 10_000, "replications": 3000}
    rows = run(SMALL | study | {"null_replications": 10_000})
    assert rows["rate"].to_numpy() == approx(0.05, abs=3.3 * rows["mc_se"].max())


def test_bhep_can_borrow_another_cells_critical_value():
    tests = {"own": "bhep", "borrowed": {"test": "bhep", "null_n": 30, "null_p": 8}}
    run(SMALL | {"tests": tests})
    own, borrowed = (replications().xs(name, level="test")["pvalue"] for name in tests)
    assert own.xs(8, level="d").equals(borrowed.xs(8, level="d"))
    assert not own.xs(50, level="d").equals(borrowed.xs(50, level="d"))


@pytest.mark.parametrize(
    ("family", "df"), [("student", 5), ("student", 3000), ("gamma", 30), ("weibull", 1e9)]
)
def test_pooled_and_nested_pvalues_agree(family, df):
    tests = {kind: {"test": "gof", "family": family, "bootstrap": kind} for kind in ("nested", "pooled")}
    study = {"alternatives": {"t": {"model": "student", "df": df}}, "tests": tests, "n": 60, "d": 50}
    run(
        SMALL | study | {"replications": 100, "null_replications": 5000},
        plugins=str(ROOT / "config/example/plugin.py"),
    )
    # On equal samples the two values of G differ only through their radial p-values.
    nested, pooled = (np.exp(-replications().xs(kind, level="test")["statistic"] / 2) for kind in tests)
    assert np.abs(nested - pooled).max() < 4 * np.sqrt(0.25 * (2 / 500 + 1 / 5000))
    assert np.mean(nested - pooled) == approx(0, abs=0.01)


def test_standard_errors_include_the_shared_simulation():
    """A small grid has a large error of its own. The reported error must match the real spread."""
    test = {"test": "gof", "family": "gamma", "bootstrap": "pooled"}
    row = {"model": "uniform", "radius": {"law": "lognorm", "s": 0.5}}
    study = SMALL | {
        "alternatives": {"a": row},
        "tests": {"G": test},
        "d": 8,
        "replications": 500,
        "alpha": 0.3,
    }
    rows = pd.concat([run(study | {"null_replications": 100}, seed=seed) for seed in range(20)])
    assert (rows["mc_se"] ** 2 > rows["rate"] * (1 - rows["rate"]) / 500).all()
    spread = 19 * rows["rate"].var() / np.mean(rows["mc_se"] ** 2)
    assert stats.chi2(19).ppf(0.001) < spread < stats.chi2(19).ppf(0.999)


def test_size_corrected_and_paired_outputs():
    run(SMALL | {"size_corrected": True, "differences": [["G", "B"]], "replications": 99, "alpha": 0.1})
    corrected = pd.read_csv("results/size_corrected.csv").query("alternative == 'gaussian' and test == 'R'")
    assert corrected["rejections"].tolist() == [9, 9]
    rejected = replications()["pvalue"].loc["heavy", 30, 50] <= 0.1
    gaps = rejected["G"].astype(int) - rejected["B"]
    row = pd.read_csv("results/differences.csv").iloc[-1]
    assert row["difference"] == approx(gaps.mean()) and round(row["mc_se"] / stats.sem(gaps, ddof=0), 12) >= 1


def test_the_shipped_example():
    example = read(ROOT / "config/example/study.yaml")[0]
    rows = run(example | {"plugins": str(ROOT / "config/example/plugin.py")}).set_index(
        ["alternative", "test"]
    )["rate"]
    for null in [("normal", "largest"), ("normal", "axial"), ("weibull", "G_weibull")]:
        assert rows.sort_index()[null].mean() == approx(0.05, abs=3.3 * np.sqrt(0.05 * 0.95 / 400))
    assert rows.sort_index()["outliers[share=0.05]", "largest"].min() > 0.4


def test_a_run_records_its_provenance(monkeypatch):
    run(seed=7)
    record = json.loads(Path("results/run.json").read_text())
    assert (record["format"], record["seed"], record["versions"]["numpy"]) == (5, 7, np.__version__)
    assert record["config"]["studies"][0]["alternatives"] == SMALL["alternatives"]
    monkeypatch.setattr(results, "FORMAT", 0)
    with pytest.raises(ValueError, match="has format 5"):
        hdsim.load_results()


def test_format_1_still_opens():
    """These files were written once, with format 1. Never regenerate them."""
    kept = Path(__file__).parents[1] / "reference/format1"
    frame, rows = hdsim.load_results(kept, study="small"), pd.read_csv(kept / "summary.csv")
    assert (
        len(frame) == rows["replications"].sum()
        and (frame["pvalue"] <= 0.05).sum() == rows["rejections"].sum()
    )
    assert missing(read(kept / "mine.yaml")[0]["studies"][0])


def test_size_correction_with_tied_pvalues():
    """Under the t law most of BHEP's simulated p-values are the smallest possible."""
    rows = {"t": {"model": "student", "df": 3, "under_null": True}, "far": {"model": "normal", "scale": 100}}
    study = {
        "alternatives": rows,
        "tests": {"B": "bhep"},
        "d": 20,
        "replications": 99,
        "size_corrected": True,
    }
    assert run(SMALL | study)["rate"].min() > 0.5
    assert pd.read_csv("results/size_corrected.csv")["rejections"].tolist() == [4, 99]


def test_format_2_still_opens_and_replays():
    """These files were written once, with format 2. Never regenerate them."""
    kept = shutil.copytree(Path(__file__).parents[1] / "reference/format2", "moved")
    frame, rows = hdsim.load_results(f"{kept}/results"), pd.read_csv(f"{kept}/results/summary.csv")
    assert (len(frame), (frame["pvalue"] <= 0.05).sum()) == (48, rows["rejections"].sum())
    assert hdsim_command("replay", "small", "shifted", 3, "--results", "moved/results").count("yes") == 2


def test_format_4_still_opens_and_replays():
    """These files were written once, with format 4. Never regenerate them."""
    kept = hdsim.Run(shutil.copytree(Path(__file__).parents[1] / "reference/format4", "moved"))
    stored = pd.read_csv("moved/results/size_corrected.csv")
    assert list(kept.size_corrected.rate) == approx(list(stored.rate))
    assert list(kept.size_corrected.null_row) == ["gaussian", "heavy", "heavy"]
    assert hdsim_command("replay", "small", "shifted", 3, "--results", "moved/results").count("yes") == 1
    run("moved/small.yaml")
    assert list(hdsim.Run().size_corrected.rate) == approx(list(stored.rate))


@pytest.mark.parametrize("number", [2, 3, 4])
def test_formats_before_5_have_no_outputs_or_timings(number):
    kept = hdsim.Run(Path(__file__).parents[1] / f"reference/format{number}")
    assert kept.outputs.empty and kept.timings.empty and len(kept.replications)
    assert {"method", "output", "mean"} <= set(kept.outputs) and "seconds" in kept.timings


def test_format_5_still_opens_and_replays():
    """These files were written once, with format 5. Never regenerate them."""
    kept = hdsim.Run(shutil.copytree(Path(__file__).parents[1] / "reference/format5", "moved"))
    stored = pd.read_csv("moved/results/outputs.csv")
    assert list(kept.outputs["mean"]) == approx(list(stored["mean"]))
    assert list(kept.timings.seconds) == approx(list(pd.read_csv("moved/results/timings.csv").seconds))
    assert list(kept.replications[stored.output].mean()) == approx(list(stored["mean"]))
    assert hdsim_command("replay", "small", "shifted", 3, "--results", "moved/results").count("yes") == 3
    run("moved/small.yaml")
    assert list(hdsim.Run().outputs["mean"]) == approx(list(stored["mean"]))


def test_format_3_still_opens_and_replays():
    """These files were written once, with format 3. Never regenerate them."""
    kept = hdsim.Run(shutil.copytree(Path(__file__).parents[1] / "reference/format3", "moved"))
    for name, column in [("summary", "rate"), ("estimates", "value"), ("solutions", "value")]:
        assert list(getattr(kept, name)[column]) == approx(
            list(pd.read_csv(f"moved/results/{name}.csv")[column])
        )
    assert len(kept.replications) == 2 * kept.summary.replications[0] and set(kept.replications.k) == {2}
    assert hdsim_command("replay", "small", "vmf[k=2]", 3, "--results", "moved/results").count("yes") == 2
    run("moved/small.yaml")  # the stages choose the same samples
    for name, column in [("searches", "rejections"), ("summary", "replications"), ("solutions", "ci_high")]:
        assert list(getattr(hdsim.Run(), name)[column]) == approx(list(getattr(kept, name)[column]))
