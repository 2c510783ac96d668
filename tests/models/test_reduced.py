"""Reduced samples against full ones, and their completion."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats
from studies import hdsim_command, load, run, write

import hdsim
from hdsim.catalog.registry import build
from hdsim.catalog.resolve import Resolver
from hdsim.core.batch import stack_of

DIAGONAL = {"kind": "diagonal", "values": [0.2, 3], "counts": [1], "rescale": True}
MODELS = {
    "normal": {"model": "normal", "scale": 2},
    "spiked": {"model": "student", "df": 3, "scale": {"kind": "spiked", "spike": 9, "rank": 2}},
    "diagonal": {"model": "normal", "scale": DIAGONAL},
    "equicorrelated": {"model": "skew_t", "df": 5, "scale": {"kind": "equicorrelated", "rho": 0.6}},
    "slant": {"model": "skew_t", "df": 5, "slant": [3, -1]},
    "stable": {"model": "stable", "beta": 0.5},
    "dmn": {"model": "dmn", "rho": 0.7},
    "dmn0": {"model": "dmn", "rho": 0},
    "vmf": {"model": "vmf", "kappa": 3, "mean": [1, -2], "radius": {"law": "chi", "df": 2}},
    "watson": {"model": "watson", "kappa": "p", "radius": {"law": "chi", "df": 2}},
}
pytestmark = pytest.mark.usefixtures("folder")


def built(model, n, p):
    return build(Resolver().resolve("model", model, {"n": n, "p": p}), n, p)


def seen(sample):
    """What G sees, in a form that also shows any dependence between the radii and the directions."""
    resultant = stack_of([sample]).squared_resultants()[0] ** 0.5
    return resultant, sample.log_radii2[0], sample.log_radii2[-1], resultant * sample.log_radii2.mean()


@pytest.mark.parametrize("p", [2, 12])
@pytest.mark.parametrize("name", MODELS)
def test_the_law_is_that_of_full_samples(name, p):
    model, rng = built(MODELS[name], 6, p), np.random.default_rng(0)
    reduced = model.reduced()
    assert reduced is not model
    ours, full = (np.array([seen(one.draw(rng)) for _ in range(1200)]) for one in (reduced, model))
    assert stats.ks_2samp(ours, full).pvalue.min() > 1e-4


@pytest.mark.parametrize("name", MODELS)
def test_a_completed_sample_has_the_same_statistics_and_the_law_of_the_model(name):
    model, rng = built(MODELS[name], 4, 5), np.random.default_rng(1)
    pairs = [(one := model.reduced().draw(rng), one.rotated(rng)) for _ in range(400)]
    assert all(seen(whole) == approx(seen(one)) for one, whole in pairs)
    ours, full = (
        np.array([[*x[-1], x[1] @ x[-1], x[-1].sum()] for x in (one.to_array() for one in samples)])
        for samples in ([whole for _, whole in pairs], [model.draw(rng).rotated(rng) for _ in range(400)])
    )
    assert stats.ks_2samp(ours, full).pvalue.min() > 1e-4


def test_rayleigh_at_a_million_columns_has_its_exact_mean_and_variance():
    model, rng = built("uniform", 50, 10**6).reduced(), np.random.default_rng(2)
    z = np.array([(seen(model.draw(rng))[0] ** 2 / 50 - 1) * (10**6 / 2) ** 0.5 for _ in range(4000)])
    assert stats.kstest(z, stats.norm(0, (49 / 50) ** 0.5).cdf).pvalue > 1e-3


STUDY = {
    "name": "s",
    "n": 30,
    "d": 8,
    "replications": 20,
    "alternatives": {
        "t": MODELS["equicorrelated"],
        "ar": {"model": "normal", "scale": {"kind": "ar1", "rho": 0.3}},
    },
    "tests": {"G": {"test": "gof", "family": "student", "df": 5}, "R": "spherical"},
}


@pytest.mark.filterwarnings("ignore:the asymptotic")
def test_a_study_replays_and_says_what_it_draws_in_full():
    run(STUDY)
    full = hdsim.load_results().set_index("alternative").statistic
    run(STUDY | {"sampling": "reduced"})
    frame = hdsim.load_results()
    reduced = frame.set_index("alternative").statistic
    assert list(reduced["ar"]) == list(full["ar"]) and not set(reduced["t"]) & set(full["t"])
    assert "in full for ar: the model" in " ".join(pd.read_csv("results/warnings.csv").message)
    assert hdsim_command("replay", "s", "t", 7, "--save", "x.npy").count("yes") == 2
    stored = frame.query("alternative == 't' and replication == 7 and test == 'G'").statistic.item()
    assert hdsim.gof_test(np.load("x.npy"), "student", df=5).statistic == approx(stored)


@pytest.mark.parametrize("test", ["bhep", "rotational", {"test": "spherical", "weights": "bingham"}])
def test_a_test_that_needs_more_gets_full_samples(test):
    (study,) = load([write(STUDY | {"sampling": "reduced", "tests": {"R": "spherical", "T": test}})]).studies
    assert not any(cell.reduced for cell in study.cells) and "in full for T" in study.notes[0]
