"""The outputs that users' functions return in a dict, and each method's time: in files, frames and tables."""

import json
import shutil
from contextlib import chdir
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from displayed import compiled
from pytest import approx
from studies import load, run, write

import hdsim
from hdsim.config.display.tables import tables_of
from hdsim.report.figures.drawings import draw_figure
from hdsim.report.page import write_page
from hdsim.report.tables.build import build_table, write_study_table
from hdsim.report.warning import ReportWarning
from hdsim.results import outcomes
from hdsim.results.broken import broken
from hdsim.results.file import Results
from hdsim.results.outputs import summary_of

pytestmark = pytest.mark.usefixtures("folder")

# Every output is a function of the first entry of the sample, which is also the statistic of `first`.
PLUGIN = """
import time
import numpy as np
from scipy.special import ndtr
from hdsim import extend

@extend.test
def first(x, rng, method="a"):
    t = x[0, 0]
    found = {"statistic": t, "pvalue": ndtr(-t), "positive": t > 0, "estimate": 2 * t, "n": 1e-7 * t}
    return found | {"root_t": np.sqrt(t)} if t > 0 else found

@extend.statistic
def mere(x, rng):
    return {"statistic": x[0, 0], "cube": x[0, 0] ** 3}

@extend.estimator
def described(x, rng, k=1):
    if x[0, 0] > 1:
        raise ArithmeticError("too large")
    return {"times": k * x[0, 0], "rare": x[0, 0] < -2.2, "pole": np.inf if x[0, 0] < -1 else 0, "no": np.nan}

@extend.estimator
def interval(x, rng):
    return x[0, 0], x[0, 0] - 1, x[0, 0] + 1

@extend.estimator
def sometimes(x, rng):
    return {"estimate": x[0, 0], "seen": 1} if x[0, 0] > 0 else {"seen": 0}

@extend.estimator
def slow(x, rng):
    time.sleep(0.005)
    return {"one": 1}

@extend.kernel
def square(t):
    return t**2
"""
BASE = {"name": "s", "plugins": "mine.py", "n": 5, "d": 2, "replications": 120, "null_replications": 100}
BASE["alternatives"] = {"a": "normal"}
STUDY = BASE | {
    "n": [5, 8],
    "tests": {
        "F": {"test": "first", "method": ["a", "b"]},
        "M": {"test": "mere", "calibrate": "normal"},
        "R": "spherical",
    },
    "estimators": {
        "D": {"estimator": "described", "k": [1, 1000]},
        "untrue": "interval",
        "true": {"estimator": "interval", "truth": 0},
        "some": {"estimator": "sometimes", "truth": 0},
        "never": {"estimator": "described", "k": 2, "truth": 0},
    },
    "tables": [
        {"name": "picked", "show": "outputs", "tests": "F", "only": {"output": ["root_t", "n"]}}
        | {"rows": ["n", "test_method"], "columns": ["output"]},
        {"name": "by_k", "show": "outputs", "estimators": "D", "only": {"output": "times", "n": 5}}
        | {"columns": ["k"], "digits": 1, "se": False},
        {"name": "misspelt", "show": "outputs", "only": {"output": ["cub", "seen"]}},
        {"name": "times", "show": "timings", "rows": ["method"]},
        {"name": "rates", "tests": "F", "columns": ["method"]},
    ],
    "figures": [{"name": "f", "kind": "estimate", "x": "n", "theory": {"bias": "truth"}}],
}


def configured(study):
    Path("mine.py").write_text(PLUGIN)
    return load([write(study)]).studies[0]


def simulated(study):
    Path("mine.py").write_text(PLUGIN)
    run(study)
    return Results(Path("results/replications/s.npz"))


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    folder = tmp_path_factory.mktemp("outputs")
    with chdir(folder):
        simulated(STUDY)
    return folder


@pytest.fixture
def results(project):
    return Results(project / "results/replications/s.npz")


def first_entries(project, n=5):
    frame = hdsim.load_results(project / "results")
    return frame.statistic[(frame.test == "M") & (frame.n == n)].reset_index(drop=True)


def table_text(results, name, ending):
    (spec,) = [spec for spec in tables_of(results.study) if spec.name == name]
    write_study_table(results, spec, Path())
    return Path(f"{name}.{ending}").read_text(encoding="utf-8")


def messages(results, method, kind):
    return [row.message for row in results.rows.warnings if (row.n, row.test, row.kind) == (5, method, kind)]


@pytest.mark.parametrize("n", [5, 8])
def test_the_summaries_are_those_of_pandas(project, n):
    t = first_entries(project, n)
    expected = {
        ("F[method=a]", "positive"): (t > 0).astype(float),
        ("F[method=a]", "estimate"): 2 * t,
        ("F[method=a]", "n"): 1e-7 * t,
        ("F[method=b]", "root_t"): t[t > 0] ** 0.5,
        ("M", "cube"): t**3,
        ("D[k=1000]", "times"): 1000 * t[t <= 1],
        ("untrue", "estimate"): t,
        ("untrue", "low"): t - 1,
        ("untrue", "high"): t + 1,
        ("some", "seen"): (t > 0).astype(float),
    }
    rows = pd.read_csv(project / "results/outputs.csv").query(f"n == {n}").set_index(["method", "output"])
    for key, x in expected.items():
        found = rows.loc[key, ["mean", "sd", "mc_se", "replications"]]
        assert list(found) == approx([x.mean(), x.std(), x.sem(), len(x)], rel=1e-9, abs=0), key
    assert rows["mean"]["D[k=1]", "pole"] == np.inf
    assert list(rows.loc["D[k=1]"].index) == ["times", "rare", "pole"]
    assert {"R", "true"}.isdisjoint(rows.index.get_level_values("method"))


@pytest.mark.parametrize("scale", [1e-200, 1.0, 1e200])
def test_the_sd_neither_overflows_nor_underflows(scale):
    found = summary_of(scale * np.array([1, 2, np.nan, 3, np.nan]), np.arange(5) == 2)
    assert list(found) == approx([2 * scale, scale, scale / np.sqrt(3), 3, 1, 1], abs=0)


def test_one_value_has_no_sd():
    found = summary_of(np.array([7, np.nan]), np.zeros(2, bool))
    assert found.mean == 7 and np.isnan([found.sd, found.mc_se]).all()


def test_each_replications_outputs_are_columns(project):
    tests = hdsim.load_results(project / "results")
    assert list(tests)[9:] == ["positive", "output_estimate", "output_n", "root_t", "cube"]
    rows = tests[tests.test == "F[method=b]"]
    assert list(rows.output_estimate) == list(2 * rows.statistic) and rows.cube.isna().all()
    assert list(rows.root_t.isna()) == list(rows.statistic <= 0)
    every = hdsim.Run(project).replications
    t = first_entries(project, 8)
    assert list(every.times[(every.k == 1000) & (every.n == 8)]) == approx(
        list(1000 * t.where(t <= 1)), nan_ok=True
    )


def test_a_swept_method_gets_a_prefix_only_beside_the_column_of_that_name(project, results):
    frames = hdsim.Run(project)
    assert set(frames.summary.method.dropna()) == {"a", "b"}
    for frame in (frames.outputs, frames.timings):
        assert set(frame.test_method[frame.method_base == "F"]) == {"a", "b"}
        assert set(frame.k[frame.method == "D[k=1000]"]) == {1000}
    assert "method=a" in table_text(results, "rates", "csv")


def test_an_estimator_without_truth_has_its_failures_and_no_estimates(project, results):
    t = first_entries(project)
    assert {row.estimator for row in results.rows.estimates} == {"true", "some"}
    failures = {row.test: row.failures for row in results.rows.failures if row.n == 5}
    assert failures == dict.fromkeys(["D[k=1]", "D[k=1000]", "never"], (t > 1).sum())
    assert not broken(results)
    assert messages(results, "D[k=1]", "estimate") == []
    (message,) = messages(results, "untrue", "estimate")
    assert "has no 'truth'" in message


def test_an_estimate_that_is_missing_is_told_of(project, results):
    t = first_entries(project)
    bias = next(row for row in results.rows.estimates if row.estimator == "some")
    assert (bias.value, bias.failures) == (approx(t[t > 0].mean()), (t <= 0).sum())
    assert "are left out of bias" in messages(results, "some", "estimate")[0]
    assert "never has the key 'estimate'" in messages(results, "never", "estimate")[0]


def test_an_infinite_output_is_warned_of_and_a_rare_event_is_not(results):
    (message,) = messages(results, "D[k=1]", "output")
    assert "'pole' is infinite" in message


def test_tables_and_figures_of_estimates_leave_out_those_without_any(results):
    with pytest.warns(ReportWarning, match="no numbers for never, whose dict never has the key 'estimate'"):
        table_text(results, "s.estimates", "csv")
    assert set(pd.read_csv("s.estimates.csv").estimator) == {"true", "some"}
    drawn = pd.DataFrame(draw_figure(results, results.study.figures[0], Path("f")).rows)
    assert set(drawn.estimator[drawn.value.notna()]) == {"true", "some"}


def test_a_table_of_outputs_follows_its_keys(project, results):
    t = first_entries(project)
    table_text(results, "picked", "csv")
    picked = pd.read_csv("picked.csv")
    assert list(picked) == ["n", "test_method", "method", "root_t", "root_t mc_se", "n.1", "n mc_se"]
    assert picked.root_t[0] == approx((t[t > 0] ** 0.5).mean(), abs=0.005)
    assert picked["n.1"][0] == approx(1e-7 * t.mean(), abs=5e-9)
    assert "† Some replications did not give this output" in table_text(results, "picked", "md")
    by_k = table_text(results, "by_k", "md")
    assert f" {1000 * t[t <= 1].mean():.1f} ({(t > 1).sum()} failed) |" in by_k
    assert "the method D, the output times, n = 5, d = 2, from 120 replications" in by_k


def test_a_misspelt_output_is_not_silent(results):
    with pytest.warns(ReportWarning, match="lists the output 'cub'.* Did you mean 'cube'"):
        assert "seen" in table_text(results, "misspelt", "md")
    (row,) = [row for row in results.rows.warnings if row.kind == "config"]
    assert "the table misspelt lists the output 'cub'" in row.message


def test_a_table_without_any_output_says_so():
    estimators = {"E": {"estimator": "interval", "truth": 0}}
    results = simulated(BASE | {"estimators": estimators, "tables": {"name": "t", "show": "outputs"}})
    with pytest.warns(ReportWarning, match="the table t is empty"):
        assert "The run gave none of these numbers" in table_text(results, "t", "md")


def test_every_method_has_a_time_with_three_digits(project, results):
    rows = pd.read_csv(project / "results/timings.csv").query("n == 8")
    assert list(rows.method) == [entry.name for entry in results.study.tests + results.study.estimators]
    assert (rows.seconds > 0).all()
    table_text(results, "times", "csv")
    assert list(pd.read_csv("times.csv")["n=8"]) == approx(list(rows.seconds), rel=0.006)
    assert [spec.name for spec in tables_of(results.study) if spec.show == "timings"] == ["times"]


def test_the_report_has_outputs_and_timings():
    simulated(BASE | {"tests": {"F": "first"}, "replications": 10})
    write_page(json.loads(Path("results/run.json").read_bytes()), {}, None, Path("results/report.html"))
    page = Path("results/report.html").read_text(encoding="utf-8")
    assert "root_t" in page and "Seconds for one replication" in page and "(NA)" not in page


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_the_tables_compile(results):
    names = ["s.outputs", "picked", "by_k", "times"]
    for name in names:
        table_text(results, name, "tex")
    assert "Output written" in compiled([f"{name}.tex" for name in names])


def test_a_study_of_outputs_alone_has_them_as_its_table_and_takes_all_its_replications():
    study = BASE | {"estimators": {"D": "described"}, "precision": 0.05, "replications": 300}
    results = simulated(study)
    assert results.study.notes == ["'precision' names no measure that the study has"]
    assert "Means of outputs" in build_table(results, tables_of(results.study)[0]).caption.text
    assert len(hdsim.Run().replications) == 300 and not broken(results)


def test_outputs_come_from_the_count_that_precision_ends_with():
    rows = {"a": {"model": "normal", "shift": 1.6}}
    results = simulated(
        BASE | {"alternatives": rows, "tests": {"F": "first"}, "precision": 0.025, "replications": 999}
    )
    assert 200 < results.rows.summary[0].replications == results.rows.outputs[0].replications < 999
    assert len(results.rows.timings) == 1


def test_a_time_is_that_of_the_method_alone():
    results = simulated(BASE | {"estimators": {"slow": "slow", "quick": "interval"}, "replications": 10})
    slow, quick = (row.seconds for row in results.rows.timings)
    assert slow >= 0.005 and quick < slow


def test_an_estimator_of_outputs_that_always_fails_fails_the_run():
    rows = {"a": {"model": "normal", "shift": 50}}
    lines = broken(
        simulated(BASE | {"alternatives": rows, "estimators": {"D": "described"}, "replications": 5})
    )
    assert "the estimator D failed in every replication" in lines[0]


FIRST = {"tests": {"F": "first"}}
ONLY_SOLVE = FIRST | {"n": [], "solve": {"for": "n", "power": 0.5, "between": [5, 50]}}


@pytest.mark.parametrize(
    ("keys", "table", "message"),
    [
        ({"tests": {"R": "spherical"}}, {"show": "outputs"}, "the study has no outputs. They need a test"),
        (ONLY_SOLVE, {"show": "outputs"}, "and a grid of cells"),
        (ONLY_SOLVE, {"show": "timings"}, "the study has no timings. They need a grid"),
        (FIRST, {"show": "outputs", "bold": "best"}, "among outputs there is no best"),
        (FIRST, {"show": "timings", "bold": "best"}, "no Monte Carlo error by which"),
        (FIRST, {"show": "timings", "se": True}, "timings have no Monte Carlo error"),
        (FIRST, {"show": "outputs", "measures": "sd"}, "no meaning for outputs"),
        (FIRST, {"show": "timings", "only": {"method": "F"}}, "the keys 'tests' and 'estimators'"),
        (FIRST, {"show": "timings", "only": {"output": "n"}}, "unknown factor 'output'"),
        (FIRST, {"show": "outputs", "tests": "G"}, "unknown test 'G'"),
        ({"estimators": {"D": "described"}}, {"show": "estimates"}, "They need 'estimators' with a 'truth'"),
    ],
)
def test_what_cannot_be_shown_is_refused(keys, table, message):
    with pytest.raises(ValueError, match=message):
        configured(BASE | keys | {"tables": {"name": "t"} | table})


@pytest.mark.parametrize(
    ("keys", "in_null"),
    [
        (FIRST, False),
        ({"estimators": {"D": "described"}}, False),
        ({"tests": {"M": {"test": "mere", "calibrate": "normal"}}}, True),
        ({"tests": {"K": {"test": "spherical", "weights": "square", "method": "montecarlo"}}}, True),
        (ONLY_SOLVE, False),
    ],
)
def test_a_block_that_does_not_repeat_gives_a_warning_wherever_it_is_read(keys, in_null, monkeypatch):
    ensure = outcomes.ensure

    def marked(store, series):
        """Mark the cell's own samples or the null's, and of a search only the first look."""
        is_marked = series.stream.null == in_null and series.stream.look <= 1
        return replace(ensure(store, series), unrepeatable="it differs" if is_marked else "")

    monkeypatch.setattr(outcomes, "ensure", marked)
    results = simulated(BASE | keys | {"replications": 40})
    assert [row.message for row in results.rows.warnings if row.kind == "plugin"] == ["it differs"]
