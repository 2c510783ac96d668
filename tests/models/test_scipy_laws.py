"""Every law of scipy.stats draws rightly, or is refused with the cause. Every check is seeded."""

import math
import re

import numpy as np
import pytest
from scipy import stats
from scipy.stats._distr_params import distcont, distdiscrete
from studies import files, hdsim_command, run

import hdsim
from hdsim.catalog.registry import build
from hdsim.catalog.resolve import Resolver
from hdsim.models.laws import LAWS
from hdsim.models.scipy_laws import scipy_laws

# These take a millisecond or more for a draw, or a second for their moments.
SLOW = {"gausshyper": 600, "ksone": 300, "kstwo": 600, "rel_breitwigner": 600, "studentized_range": 40}
# About 1,000 comparisons are made, so a right sampler would fail one with a chance of about 0.001.
DEVIATIONS = 5
STUDY = {"n": 10, "d": 3, "replications": 5, "tests": {"R": "spherical"}}


def examples():
    """SciPy's own example parameters for each law, with a loc and a scale that are not whole."""
    for name, values in distcont + distdiscrete:
        if not isinstance(name, str) or name in LAWS:
            continue
        law = getattr(stats, name)
        shapes = (law.shapes or "").replace(",", " ").split()
        params = dict(zip(shapes, values, strict=True)) | {"loc": -2.5}
        if hasattr(law, "pdf"):
            params["scale"] = 1.5
        marks = [pytest.mark.slow] if name in SLOW else []
        yield pytest.param(name, params, id=name, marks=marks)


EXAMPLES = list(examples())


def entries(law, size=20_000, **more):
    return hdsim.sample("iid", size, 1, entries=law, rng=0, **more).ravel()


def test_the_examples_cover_every_law():
    assert {example.id for example in EXAMPLES} == scipy_laws().keys() - LAWS.keys()


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(("name", "params"), EXAMPLES)
def test_a_law_has_its_quantiles_and_its_moments(name, params):
    law, size = getattr(stats, name)(**params), SLOW.get(name, 20_000)
    x = entries({"law": name, **params}, size)
    for point in np.quantile(x, [0.1, 0.5, 0.9], method="lower"):
        share = law.cdf(point)
        assert abs(np.mean(x <= point) - share) <= DEVIATIONS * math.sqrt(share * (1 - share) / size) + 1e-9

    mean, variance = law.stats()
    if not np.isfinite(variance):
        with pytest.raises(ValueError, match="finite mean and variance"):
            entries({"law": name, **params}, standardize=True)
        return
    z = (x - mean) / math.sqrt(variance)
    assert abs(z.mean()) <= DEVIATIONS / math.sqrt(size)
    assert abs(np.mean(z**2) - 1) <= DEVIATIONS * np.std(z**2) / math.sqrt(size)
    few = entries({"law": name, **params}, 3)
    standardized = entries({"law": name, **params}, 3, standardize=True)
    assert standardized == pytest.approx((few - mean) / math.sqrt(variance))


@pytest.mark.parametrize(("name", "params"), EXAMPLES)
def test_a_law_keeps_the_numbers_of_its_scipy_sampler(name, params):
    """A seed gives what it gave in earlier releases, which called the sampler as it is."""
    params = params | {"loc": -2}
    if name in ("vonmises", "vonmises_line", "wrapcauchy"):
        del params["loc"], params["scale"]
    expected = getattr(stats, name)(**params).rvs(size=4, random_state=np.random.default_rng(0))
    assert entries({"law": name, **params}, 4).tolist() == expected.tolist()


def test_a_discrete_law_keeps_a_fractional_loc_wherever_it_stands():
    coin = {"law": "bernoulli", "p": 0.5}
    assert set(entries(coin | {"loc": -0.5})) == {-0.5, 0.5}
    assert set(entries(coin | {"loc": -0.5}, standardize=True)) == {-1, 1}
    x = hdsim.sample("tangent_vmf", 100, 3, kappa=1, cosine=coin | {"loc": -0.5}, rng=0)
    assert set(x[:, 0].round(12)) == {-0.5, 0.5}
    x = hdsim.sample("uniform", 100, 3, radius=coin | {"loc": 0.25}, rng=0)
    assert set(np.linalg.norm(x, axis=1).round(12)) == {0.25, 1.25}
    x = hdsim.sample("normal", 100, 3, times=coin | {"loc": 0.25}, rng=0)
    assert set((x / hdsim.sample("normal", 100, 3, rng=0)).round(12).ravel()) == {0.25, 1.25}


def test_the_von_mises_law_without_a_scale_is_an_angle():
    x = entries({"law": "vonmises", "kappa": 2, "loc": 3})
    assert np.abs(x).max() <= math.pi
    turned_back = np.angle(np.exp(1j * (x - 3)))
    assert stats.kstest(turned_back, stats.vonmises_line(2).cdf).pvalue > 1e-3
    with pytest.raises(ValueError, match="draws are wrapped"):
        entries({"law": "vonmises", "kappa": 2, "loc": 3}, standardize=True)


@pytest.mark.usefixtures("folder")
def test_counts_and_vectors_draw_in_a_study():
    laws = {
        "binom": {"law": "binom", "n": 5, "p": 0.5, "loc": -2.5},
        "hypergeom": {"law": "hypergeom", "M": "3 * n", "n": 12, "N": 6, "loc": -2.5},
        "vector": {"law": "poisson_binom", "p": [0.2, "1 / n"], "loc": -0.3},
        "swept": {"law": "poisson_binom", "p": [[0.2, 0.5], [0.9]], "loc": -0.3},
    }
    rows = {name: {"model": "iid", "entries": law} for name, law in laws.items()}
    summary = run(STUDY | {"name": "laws", "alternatives": rows})
    names = ["binom", "hypergeom", "vector", "swept[p=(0.2 0.5)]", "swept[p=(0.9)]"]
    assert summary.alternative.tolist() == names
    assert summary.failures.sum() == 0


@pytest.mark.usefixtures("folder")
@pytest.mark.parametrize(
    ("law", "cause"),
    [
        ({"law": "multivariate_normal"}, "only the laws of one number.*multivariate_normal is not one"),
        ({"law": "dirichlet", "alpha": [1, 2]}, "dirichlet is not one"),
        ({"law": "ttest_ind"}, "ttest_ind is not one"),
        ({"law": "rv_histogram"}, "rv_histogram is not one"),
        ({"law": "Normal"}, "Normal is not one"),
        ({"law": "binom", "n": 5.5, "p": 0.5}, "binom does not accept"),
        ({"law": "binom", "n": 5, "p": 1.5}, "binom does not accept"),
        ({"law": "binom", "n": "inf", "p": 0.5}, r"cannot draw from scipy.stats.binom\(n=inf"),
        ({"law": "poisson", "mu": 2, "scale": 2}, "no parameter 'scale'"),
        ({"law": "poisson", "mu": 1e30}, "cannot draw from scipy.stats.poisson"),
        ({"law": "poisson_binom", "p": [0.5, 2]}, "poisson_binom does not accept"),
        ({"law": "norm", "scale": 0}, "norm does not accept"),
        ({"law": "norm", "loc": "inf"}, "does not accept"),
        ({"law": "genhalflogistic", "c": 0}, "genhalflogistic does not accept"),
        ({"law": "nchypergeom_fisher", "M": 9, "n": 5, "N": 3, "odds": "inf"}, "does not accept"),
        ({"law": "constant", "value": "inf"}, "a constant law must be"),
        # SciPy accepts the rest, and its samplers give wrong numbers.
        ({"law": "gennorm", "beta": 200}, "trial draws between -1e-09 and 1e-09"),
        ({"law": "kappa3", "a": 300}, "trial draws between 0 and 1e-09"),
        ({"law": "kappa4", "h": -0.7, "k": 0}, "sampler gave nan"),
        ({"law": "pareto", "b": 0.001}, "sampler gave inf"),
        ({"law": "yulesimon", "alpha": 0.05}, r"but the law is on \[1, inf\]"),
        ({"law": "zipf", "a": 1.05}, "cuts off a tail"),
        ({"law": "geom", "p": 1e-20}, "cuts off a tail"),
    ],
)
def test_hdsim_check_refuses(law, cause):
    files(s_yaml=STUDY | {"alternatives": {"a": {"model": "iid", "entries": law}}})
    assert re.match(f"Error: s.yaml.*alternatives.a.*{cause}", hdsim_command("check", "s.yaml"))


@pytest.mark.parametrize(
    "law",
    [
        {"law": "beta", "a": 0.001, "b": 0.001},
        {"law": "bernoulli", "p": 1e-4},
        {"law": "bernoulli", "p": 1},
        {"law": "binom", "n": 10**12, "p": 0.5},
        {"law": "randint", "low": 0, "high": 10**17},
        {"law": "norm", "loc": 1e15},
        {"law": "norm", "scale": 1e-200},
        {"law": "pearson3", "skew": 30},
        {"law": "truncnorm", "a": 30, "b": math.inf},
        {"law": "levy_stable", "alpha": 1.003, "beta": 1},
    ],
)
def test_rounding_and_extreme_parameters_are_not_taken_for_faults(law):
    params = {key: value for key, value in law.items() if key != "law"}
    expected = getattr(stats, law["law"])(**params).rvs(size=5, random_state=np.random.default_rng(0))
    assert entries(law, 5) == pytest.approx(expected, rel=1e-12, abs=0)


def test_a_draw_that_overflows_after_the_trial_is_an_error_and_no_infinite_radius():
    law = {"law": "pareto", "b": 0.016}  # about one draw in 85,000 overflows
    model = build(Resolver().resolve("model", {"model": "uniform", "radius": law}, {}), 10**6, 2)
    with np.errstate(over="ignore"), pytest.raises(ValueError, match="sampler gave inf"):
        model.draw(np.random.default_rng(0))


def test_standardize_refuses_an_infinite_variance_for_which_scipy_gives_a_number():
    with pytest.raises(ValueError, match="finite mean and variance"):
        entries({"law": "invweibull", "c": 0.4005}, standardize=True)


@pytest.mark.parametrize(
    ("model", "key"),
    [
        ({"model": "iid"}, "entries"),
        ({"model": "uniform"}, "radius"),
        ({"model": "normal"}, "times"),
        ({"model": "tangent_vmf", "kappa": 1}, "cosine"),
    ],
)
def test_a_slow_law_counts_in_the_cost_wherever_it_stands(model, key):
    def nanoseconds(law):
        return build(Resolver().resolve("model", model | {key: law}, {}), 100, 3).cost.nanoseconds

    assert nanoseconds({"law": "kstwo", "n": 10}) > 100 * nanoseconds({"law": "uniform"})


@pytest.mark.usefixtures("folder")
def test_a_law_too_slow_for_its_study_is_refused():
    row = {"model": "iid", "entries": {"law": "studentized_range", "k": 3, "df": 10}}
    files(s_yaml=STUDY | {"n": 200, "d": 1000, "replications": 10_000, "alternatives": {"a": row}})
    assert re.match("Error: s.yaml.*hours", hdsim_command("check", "s.yaml"))


@pytest.mark.usefixtures("folder")
@pytest.mark.parametrize(
    ("law", "cause"),
    [
        ("stats.poisson(p, loc=0.5)", "the radial law is discrete"),
        ("stats.multivariate_normal([0] * p)", "must return a frozen scipy.stats law"),
        ("stats.chi(-p)", "check its parameters"),
    ],
)
def test_hdsim_check_refuses_a_radial_family_that_is_no_continuous_law(law, cause):
    plugin = f"from scipy import stats\nfrom hdsim import extend\n@extend.family\ndef own(p):\n return {law}"
    tests = {"G": {"test": "gof", "family": "own"}}
    files(
        own_py=plugin, s_yaml=STUDY | {"plugins": "own.py", "alternatives": {"a": "normal"}, "tests": tests}
    )
    assert re.match(f"Error: s.yaml.*{cause}", hdsim_command("check", "s.yaml"))
