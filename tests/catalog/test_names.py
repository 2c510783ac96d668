"""A user's name wins over hdsim's, and nothing that a user wrote is misapplied."""

import re

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats
from studies import files, hdsim_command, load, replications, run

import hdsim
from hdsim.config.place import ConfigError

pytestmark = pytest.mark.usefixtures("folder")
HEAD = "import warnings\nimport numpy as np\nfrom scipy import stats\nfrom hdsim import extend\n"
STUDY = {"name": "s", "plugins": "plugin.py", "n": 50, "d": 20, "replications": 200}

TWO_SCALES = """
class TwoScales:
    def __init__(self, p, shares):
        self.law, self.shares = stats.chi(p), shares
    def logcdf(self, r):
        return np.log(self.shares[0] * self.law.cdf(r) + self.shares[1] * self.law.cdf(r / 2))
    def logsf(self, r):
        return np.log(self.shares[0] * self.law.sf(r) + self.shares[1] * self.law.sf(r / 2))

@extend.family
def two_scales(p, weights: list[float] = (0.5, 0.5)):
    return TwoScales(p, weights)

@extend.model
def mixed(rng, n, p):
    return rng.standard_normal((n, p)) * np.where(rng.random((n, 1)) < 0.9, 1, 2)
"""


def test_a_familys_parameter_wins_over_the_tests():
    files(plugin_py=HEAD + TWO_SCALES)
    test = {"test": "gof", "family": "two_scales", "weights": [0.9, 0.1]}
    rows = run(STUDY | {"alternatives": {"a": "mixed"}, "tests": {"G": test}, "replications": 300})
    assert rows["rate"].item() == approx(0.05, abs=3.3 * (0.05 * 0.95 / 300) ** 0.5)


def test_the_library_refuses_a_keyword_that_both_the_family_and_the_test_have():
    names = {}
    exec(HEAD + TWO_SCALES, names)
    x = hdsim.sample("normal", 30, 20, rng=0)
    with pytest.raises(ValueError, match="'weights' is both"):
        hdsim.gof_test(x, names["two_scales"], weights=[0.9, 0.1])
    assert 0 < hdsim.gof_test(x, names["two_scales"]).pvalue < 1


def test_a_plugin_takes_the_place_of_a_built_in_but_not_in_hdsims_own_nulls():
    code = """
@extend.model
def normal(rng, n, p, label=0.0, where=0.0):
    return rng.standard_normal((n, p)) + label + where

@extend.test
def gof(x, rng, bootstrap="mine"):
    return x.mean(), float(bootstrap == "mine")

@extend.kernel
def rayleigh(t):
    return t**2
"""
    files(plugin_py=HEAD + code)
    tests = {
        "own": "gof",
        "B": "bhep",
        "kernel": {"test": "spherical", "weights": "rayleigh"},
        "bingham": {"test": "spherical", "weights": "bingham"},
        "default": "spherical",
        "first": {"test": "spherical", "weights": [1]},
    }
    study = STUDY | {"alternatives": {"a": {"model": "normal", "label": 1, "where": 2}}, "tests": tests}
    assert run(study | {"bootstrap": "pooled", "replications": 20})["rate"].tolist() == [0, 1, 1, 1, 1, 1]
    z = replications()["statistic"].unstack("test")
    assert z["own"].mean() == approx(3, abs=0.05)
    assert z["kernel"].to_numpy() == approx(z["bingham"].to_numpy()) and z["default"].equals(z["first"])
    assert "the model 'normal' of plugin.py takes the place" in load(["mine.yaml"]).warnings[0]


def test_two_plugins_cannot_share_a_name():
    code = HEAD + "@extend.model\ndef m(rng, n, p): ..."
    files(plugin_py=code, other_py=code)
    with pytest.raises(ConfigError, match=r"other.py defines 'm', but that name is taken by plugin.py"):
        run(
            STUDY | {"plugins": ["plugin.py", "other.py"], "alternatives": {"a": "m"}, "tests": {"B": "bhep"}}
        )


def test_an_infinite_a_fails_alike_under_both_bootstraps():
    code = """
def mle(r, p):
    return {"b": 1 / np.mean(np.log(r / r.min())), "scale": r.min()}

@extend.family(fit=mle, shape="b")
def par(p, b, scale=1.0):
    return stats.pareto(b, scale=scale)
"""
    files(plugin_py=HEAD + code)
    test = {"test": "gof", "family": "par", "n_resamples": 20, "bootstrap": ["nested", "pooled"]}
    rows = run(STUDY | {"alternatives": {"a": "normal"}, "tests": {"G": test}, "replications": 10})
    assert rows["failures"].tolist() == [10, 10]
    assert pd.read_csv("results/failures.csv")["first_error"].str.contains("A is infinite").all()


def test_a_plugins_warnings_are_counted():
    code = """
@extend.model
def noisy(rng, n, p):
    x = rng.standard_normal((n, p))
    if x[0, 0] > 1:
        warnings.warn("far out")
    return x

@extend.test
def first(x, rng):
    if x[0, 0] < 0:
        np.log(x[0, 0])
    return x[0, 0], 0.5
"""
    files(plugin_py=HEAD + code)
    run(STUDY | {"alternatives": {"a": "noisy"}, "tests": {"T": "first", "B": "bhep"}})
    first = replications().xs("T", level="test")["statistic"]
    rows = pd.read_csv("results/warnings.csv").query("kind == 'plugin'").set_index("test")
    assert rows["replications"].to_dict() == {"T": ((first > 1) | (first < 0)).sum(), "B": (first > 1).sum()}
    assert rows.loc["B", "message"] == "UserWarning: far out"


@pytest.mark.parametrize(
    ("code", "row", "test", "message"),
    [
        (
            "@extend.model\ndef m(rng, n, p):\n  return nope",
            "m",
            "bhep",
            "Error: .*plugin.py, line 7: NameError",
        ),
        (
            "@extend.model\ndef m(rng, n, p):\n  return np.ones((p, n))",
            "m",
            "bhep",
            r"Error: .*shape \(20, 50\)",
        ),
        ("@extend.test\ndef t(x, rng):\n  import nowhere", "normal", "t", "Error: .*line 7: ModuleNotFound"),
        ("@extend.test\ndef t(x, rng):\n  return 1, np.nan", "normal", "t", "Error: .*the result is NaN"),
        ("@extend.test\ndef t(x, rng):\n  raise SystemExit", "normal", "t", "Error: .*line 7: SystemExit"),
        (
            "@extend.family(fit=lambda r, p: 1 / 0)\ndef f(p, a): ...",
            "normal",
            {"test": "gof", "family": "f"},
            "Error: .*line 5: ZeroDivisionError",
        ),
        (
            "@extend.test\ndef t(x, rng):\n  return np.random.default_rng().random(2)",
            "normal",
            "t",
            "(?s)valid.*other numbers each time",
        ),
        ("@extend.test\ndef t(x, rng):\n  return 1 / int(x[0, 0] > 0), 1", "normal", "t", "is valid"),
    ],
)
def test_check_tries_each_plugin(code, row, test, message):
    files(plugin_py=HEAD + code, s_yaml=STUDY | {"alternatives": {"a": row}, "tests": {"T": test}})
    assert re.search(message, hdsim_command("check", "s.yaml"))


WEIBULL = """
@extend.family(fit=lambda r, p: {{"c": 1.28 / np.log(r).std(), "scale": r.mean()}}, shape="{}")
def f(p, c=1.0, scale=1.0):
    return stats.weibull_min(c, scale=scale)
"""
INVARIANT = "@extend.test(rotation_invariant=True)\ndef t(x, rng, p):\n"
INVARIANT += "  return 0, stats.chi2.sf((x**2).sum(), {})"
POOLED = {"test": "gof", "family": "f", "bootstrap": "pooled"}
CHILD = """
import multiprocessing
@extend.test
def t(x, rng):
    (child := multiprocessing.get_context("{}").Process()).start()
    child.kill()
    return x[0, 0], 1
"""


@pytest.mark.parametrize(
    ("code", "row", "test", "message"),
    [
        (
            "@extend.model\ndef m(rng, n, p):\n  return np.random.default_rng(0).random((n, p))",
            "m",
            "bhep",
            "same statistic",
        ),
        (INVARIANT.format("x.size"), "normal", "t", "declared rotation_invariant"),
        (INVARIANT.format("len(x) * p"), "normal", "t", None),
        (WEIBULL.format("scale"), "normal", POOLED, "depends on more than shape='scale'"),
        (WEIBULL.format("c"), "normal", POOLED, None),
        ("@extend.test\ndef t(x, rng):\n  return x[0, 0], x[0, 0] > 2", "normal", "t", "true or false"),
        (CHILD.format("fork"), "normal", "t", None),
        (CHILD.format("spawn"), "normal", "t", None),
        ("", "normal", {"test": "gof", "family": "normal", "n_resamples": 9}, "'n_resamples' has no effect"),
    ],
)
def test_slips_that_would_mislead_are_reported_by_check_and_in_the_results(code, row, test, message):
    study = STUDY | {"alternatives": {"a": row}, "tests": {"T": test}, "n": 20, "d": [15, 100]}
    files(plugin_py=HEAD + code, s_yaml=study | {"replications": 10, "null_replications": 200})
    run("s.yaml")
    found = pd.read_csv("results/warnings.csv").query("kind != 'level'")["message"]
    assert found.str.contains(message).any() if message else found.empty
    assert not message or message in hdsim_command("check", "s.yaml")


def test_a_kernel_that_is_not_elementwise_and_a_discrete_family_are_refused():
    x = hdsim.sample("normal", 30, 20, rng=0)
    with pytest.raises(ValueError, match="that one alone"):
        hdsim.spherical_symmetry_test(x, weights=lambda t: t**2 / np.mean(t**2))
    with pytest.raises(ValueError, match="discrete"):
        hdsim.gof_test(x, hdsim.extend.family(lambda p: stats.poisson(4)))
