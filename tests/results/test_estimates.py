"""Estimators: their measures and errors, their warnings, and the checks of their keys."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from studies import files, hdsim_command, load, run, write

import hdsim
from hdsim.project import ROOT
from hdsim.results.broken import broken
from hdsim.results.estimates import performance
from hdsim.results.file import Results
from hdsim.results.outcomes import Outcome

PLUGIN = """
import numpy as np
from hdsim import extend

@extend.estimator
def patchy(x, rng):
    if x[0, 0] > 1:
        raise ArithmeticError("too large")
    return x.mean(), np.nan if x[0, 0] < 0 else -9, 9

@extend.estimator
def ratio(x, rng):
    return x[0, 0] / x[0, 1] ** 3

@extend.estimator
def backwards(x, rng):
    return 0, 1, -1

@extend.estimator
def vector(x, rng):
    return x.mean(axis=0)
"""
BASE = {"name": "s", "plugins": "p.py", "n": 30, "d": 3, "replications": 300, "alternatives": {"a": "normal"}}


@pytest.fixture(autouse=True)
def plugin(folder):
    """Write the plugin that the studies here use."""
    files(p_py=PLUGIN)


def estimators(*names):
    """Return a study's key for these estimators, each with the truth 0."""
    return {"estimators": {name: {"estimator": name, "truth": 0} for name in names}}


def test_each_error_matches_the_spread_of_its_measure():
    """The estimates are skewed, so that the normal formula for the error of an SD is half the truth."""
    rng, rows = np.random.default_rng(0), []
    for _ in range(400):
        e = rng.exponential(size=2000)
        rows += performance(Outcome(np.array([e, e / 3, 3 * e])), 0.5)
    by = pd.DataFrame(rows).groupby("measure")
    truth = {
        "bias": 0.5,
        "sd": 1,
        "rmse": 1.25**0.5,
        "coverage": np.exp(-1 / 6) - np.exp(-1.5),
        "width": 8 / 3,
    }
    assert ((by.value.mean() - pd.Series(truth)).abs() < 4 * by.value.sem()).all()
    assert np.allclose(by.mc_se.mean() / by.value.std(), 1, atol=0.12)


def test_the_concentration_example_agrees_with_the_gamma_law():
    """The exact values follow because, on the sphere, κ(n − R) is Gamma(n − 1)."""
    study = load([ROOT / "config/example/concentration.yaml"]).written["studies"][0]
    plugins = str(ROOT / "config/example/concentration.py")
    kept = {key: study[key] for key in ("name", "space", "d", "alternatives", "estimators")}
    run(kept | {"plugins": plugins, "n": 20, "replications": 2000})
    law, n = stats.invgamma(19), 20
    wald = np.diff(law.cdf(1 / n / (1 + 1.96 / n**0.5 * np.array([1, -1])))).item()
    exact = {
        "ML": [n * law.mean() - 1, n * law.std(), None, wald, 2 * 1.96 * n**0.5 * law.mean()],
        "Unbiased": [0, (n - 2) * law.std(), None, 0.95, np.ptp(stats.gamma.interval(0.95, 19)) * law.mean()],
    }
    found = hdsim.Run().estimates
    assert len(found) == 20
    for (name, kappa), rows in found.groupby(["estimator", "kappa"]):
        bias, sd, _, coverage, width = exact[name]
        truths = [kappa * bias, kappa * sd, kappa * np.hypot(bias, sd), coverage, kappa * width]
        assert (np.abs(rows.value - truths) < 4 * rows.mc_se).all(), rows


def test_the_fitted_parameters_of_gof_are_estimators():
    rows = {"g": {"model": "uniform", "radius": {"law": "gamma", "shape": 3, "scale": 2}}}
    shape = {"estimator": "gof", "family": "gamma", "parameter": ["shape", "scale"], "truth": 3}
    df = {"estimator": "gof", "family": "student", "truth": 5}
    run(BASE | {"replications": 5, "alternatives": rows, "estimators": {"e": shape, "df": df}})
    assert "NO" not in hdsim_command("replay", "s", "g", 4, "--save", "x.npy")
    x, found = np.load("x.npy"), hdsim.Run().replications.query("replication == 4")
    fitted = stats.gamma.fit(np.linalg.norm(x, axis=1), floc=0)[::2]
    student = stats.f.fit(np.sum(x * x, axis=1) / 3, f0=3, floc=0, fscale=1)[1]
    assert list(found.estimate) == pytest.approx([*fitted, student], rel=1e-3)
    assert found.ci_low.isna().all() and list(found.parameter[:2]) == ["shape", "scale"]
    assert hdsim.load_results().empty


def test_what_makes_a_measure_misleading_is_said():
    more = {"df": {"estimator": "gof", "family": "student", "truth": 100}}
    run(BASE | {"estimators": estimators("patchy", "ratio", "backwards", "vector")["estimators"] | more})
    found = hdsim.Run()
    said, rows = found.warnings.set_index("test"), found.estimates.set_index(["estimator", "measure"])
    assert "infinite" in said.message["df"] and rows.value["df", "bias"] == np.inf
    assert "of the variance" in said.message["ratio"]
    failed, without = rows.failures["patchy", "bias"], said.replications["patchy"]
    assert 25 < failed < 75 and rows.failures["patchy", "coverage"] == failed + without
    assert rows.value["patchy", "coverage"] == 1 and "coverage" not in rows.loc["ratio"].index
    first, second = broken(Results.find(found._folder, "s"))
    assert "the estimator backwards failed in every replication" in first and "is above its high" in first
    assert "a number or a tuple" in second


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        ({"estimator": "gof", "family": "student"}, "estimators.e: needs the key 'truth'"),
        ({"estimator": "ratio", "truth": [1, 2]}, "truth: expected a number or an expression"),
        ({"estimator": "ratio", "truth": "kappa"}, r"e.truth: unknown name 'kappa'.*\(for a, at n = 30"),
        ({"estimator": "ratio", "truth": "inf"}, "it must be finite"),
        ({"estimator": "ration", "truth": 0}, "Did you mean 'ratio'"),
        ({"estimator": "gof", "family": "normal", "truth": 0}, "nothing to fit"),
        ({"estimator": "gof", "family": "gamma", "truth": 0}, "needs 'parameter': one of shape, scale"),
        ({"estimator": "gof", "family": "student", "parameter": "nu", "truth": 0}, "unknown parameter 'nu'"),
    ],
)
def test_bad_estimators_are_named(entry, message):
    with pytest.raises(ValueError, match=message):
        load([write(BASE | {"estimators": {"e": entry}})])
