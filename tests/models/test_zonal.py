"""The zonal models, acg and vmf_mixture, against quadrature, the exact mean of z, and sphunif."""

from pathlib import Path

import mpmath
import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import integrate, special, stats
from studies import files, load, run

import hdsim
from hdsim.catalog.expressions import FUNCTIONS, evaluate, formula
from hdsim.catalog.registry import build, build_test
from hdsim.catalog.resolve import Resolver
from hdsim.models import formula as formulas


def sampler(n, p, **written):
    return build(Resolver().resolve("model", written, {"n": n, "p": p}), n, p)


def angle_cdf(p, log_f):
    """Of the angle to the axis, by brute force."""
    angle = np.linspace(1e-12, np.pi - 1e-12, 400_001)
    with np.errstate(divide="ignore"):
        log_density = log_f(np.cos(angle), p) + (p - 2) * np.log(np.sin(angle))
    area = integrate.cumulative_trapezoid(np.exp(log_density - log_density.max()), initial=0)
    return lambda x: np.interp(x, angle, area / area[-1])


def zonal(text):
    return {"model": "zonal", "log_density": text}


LAWS = {
    "flat": ({"model": "watson", "kappa": 0}, lambda t, p: 0 * t),
    "poles": ({"model": "watson", "kappa": 1e6}, lambda t, p: 1e6 * t**2),
    "girdle": ({"model": "watson", "kappa": -1e6}, lambda t, p: -1e6 * t**2),
    "circle": ({"model": "small_circle", "kappa": 1e6, "nu": -0.4}, lambda t, p: -1e6 * (t + 0.4) ** 2),
    "unequal poles": ({"model": "small_circle", "kappa": -9, "nu": 0.03}, lambda t, p: 9 * (t - 0.03) ** 2),
    "cauchy": ({"model": "spherical_cauchy", "rho": -0.9}, lambda t, p: -p / 2 * np.log(1.81 + 1.8 * t)),
    "cubic": (zonal("1e6 * t**3"), lambda t, p: 1e6 * t**3),
    "two rings": (zonal("-1e6 * (t**2 - 0.64)**2 + t"), lambda t, p: -1e6 * (t**2 - 0.64) ** 2 + t),
    "cap": (zonal("log(max(t, 0))"), lambda t, p: np.log(np.maximum(t, 0))),
}


@pytest.mark.parametrize("p", [2, 3, 50, 10**6])
@pytest.mark.parametrize("name", LAWS)
def test_angles_against_quadrature(name, p):
    written, log_f = LAWS[name]
    model, rng = sampler(100, p, **written), np.random.default_rng(p)
    x = np.vstack([model.draw(rng).to_array() for _ in range(100)])
    assert x.shape[1] == min(p, 101)
    assert np.allclose(np.linalg.norm(x, axis=1), 1)
    angles = np.arctan2(np.linalg.norm(x[:, 1:], axis=1), x[:, 0])
    assert stats.kstest(angles, angle_cdf(p, log_f), method="asymp").pvalue > 1e-4


def test_a_spike_that_no_grid_would_show():
    t = hdsim.sample("zonal", 20_000, 3, log_density="log(1 + 1e7 * exp(-1e14 * (t - 0.3)**2))", rng=0)[:, 0]
    share = np.sqrt(np.pi) / (2 + np.sqrt(np.pi))
    assert stats.binomtest(int(np.sum(np.abs(t - 0.3) < 1e-6)), t.size, share).pvalue > 1e-3


@pytest.mark.parametrize("p", [2, 30])
def test_the_largest_kappa_with_a_mean_and_a_radius(p):
    x = hdsim.sample("watson", 4000, p, kappa=1e15, mean=[3, 4], radius=2, rng=0)
    axis = np.pad([1.2, 1.6], (0, p - 2))
    signs = np.sign(x @ axis)
    assert stats.binomtest(int(np.sum(signs > 0)), 4000).pvalue > 1e-3
    distances = np.sum((x * signs[:, None] - axis) ** 2, axis=1)
    assert stats.kstest(1e15 / 2 * distances, stats.chi2(p - 1).cdf).pvalue > 1e-3


@pytest.mark.parametrize(("p", "kappa"), [(2, 1), (3, 1e6), (1000, 30), (10**6, 300), (10**4, 2e4)])
def test_moments_of_vmf_are_ratios_of_bessel_functions(p, kappa):
    bessel = [mpmath.besseli(p / 2 - 1 + k, kappa, maxterms=10**6, maxprec=10**5) for k in range(5)]
    exact = [float(one / bessel[0]) for one in bessel[1:]]
    assert sampler(5, p, model="vmf", kappa=kappa).zonal(4) == approx(exact, rel=1e-12, abs=0)
    assert sampler(5, p, **zonal(f"{kappa} * t")).zonal(4) == approx(exact, rel=1e-11, abs=0)


@pytest.mark.parametrize(("p", "kappa"), [(2, -3), (3, 40), (10**6, 1), (10**6, -1e4)])
def test_moments_of_watson_are_ratios_of_kummer_functions(p, kappa):
    with mpmath.workdps(40):
        square = mpmath.hyp1f1(1.5, p / 2 + 1, kappa) / mpmath.hyp1f1(0.5, p / 2, kappa)
        exact = float((square - 1) / (p - 1))
    first, second = sampler(5, p, model="watson", kappa=kappa).zonal(2)
    assert abs(first) < 1e-14 / np.sqrt(p)
    assert second == approx(exact, rel=1e-8, abs=0)


@pytest.mark.parametrize(
    ("written", "p"),
    [
        ({"model": "vmf", "kappa": "p**0.75 / 3"}, 10**6),
        ({"model": "watson", "kappa": "0.49 * p"}, 10**4),
        ({"model": "watson", "kappa": -3}, 2),
        ({"model": "small_circle", "kappa": 20, "nu": 0.5}, 40),
        ({"model": "spherical_cauchy", "rho": 0.02}, 10**6),
        (zonal("4 * t**3"), 3),
    ],
)
def test_the_mean_of_z(written, p):
    n, rng, degrees = 12, np.random.default_rng(0), np.arange(1, 4)
    model = sampler(n, p, **written)
    specs = [{"test": "uniformity", "weights": {"kind": "single", "k0": k}} for k in degrees]
    measures = [build_test(Resolver().resolve("test", one, {}), n, p).measures[0] for one in specs]
    z = np.array([[one.compute(x) for one in measures] for x in (model.draw(rng) for _ in range(1500))])
    dimensions = special.comb(p + degrees - 1, degrees) - special.comb(p + degrees - 3, degrees - 2)
    exact = (n - 1) * np.sqrt(dimensions / 2) * model.zonal(3) ** 2
    assert exact.max() > 10 * stats.sem(z)[exact.argmax()]
    assert np.all(np.abs(z.mean(axis=0) - exact) < 3.8 * stats.sem(z))


def test_acg_is_the_direction_of_a_normal():
    x = hdsim.sample("acg", 10_000, 2, scale={"kind": "diagonal", "values": [9, 1]}, rng=0)
    assert np.allclose(np.linalg.norm(x, axis=1), 1)
    assert stats.kstest(x[:, 0] / x[:, 1], stats.cauchy(scale=3).cdf).pvalue > 1e-3


@pytest.mark.parametrize("axial", [True, False])
@pytest.mark.parametrize("within", [False, True])
def test_vmf_mixture_against_scipy(axial, within):
    n, p, count, rng = 3, 9, 1000, np.random.default_rng(0)
    written = {"model": "vmf_mixture", "kappa": 25, "axial": axial}
    model = sampler(n, p, **({"model": "mixture", "of": [written] * 2} if within else written))
    held = [model.draw(rng) for _ in range(count)]
    ours, few = np.array([one.rotated(rng).to_array() for one in held]), held[-1].to_array()
    assert few.shape[1] == p if within else few.shape[1] <= 2 * n + 1
    assert ours[-1] @ ours[-1].T == approx(few @ few.T)
    assert ours[-1, :, 0] == approx(few[:, 0])
    about_first = stats.vonmises_fisher(np.eye(p)[0], 25).rvs(5 * count * n, rng)
    theirs = rng.permuted(about_first, axis=1) * rng.choice([-1 if axial else 1, 1], (5 * count * n, 1))

    def features(x):
        return np.column_stack([x.reshape(len(x), -1), np.sum(x[:, :1] * x, axis=2)[:, 1:], x.max(axis=2)])

    pvalues = stats.ks_2samp(features(ours), features(theirs.reshape(-1, n, p)), method="asymp").pvalue
    assert pvalues.min() > 1e-3 / pvalues.size


@pytest.mark.parametrize(
    "text",
    [f"{name}(3 * t + 3.5) - t" for name in FUNCTIONS if name not in ("min", "max")]
    + ["min(t, -t, 0.2) * max(+t, k)", "abs(t) ** k + t**2 - 2**t", "1 / (t + 2) + (5 * t) % k + t // k"],
)
def test_a_formula_has_the_values_of_its_expression_and_lies_within_its_bounds(text):
    made, t = formula(text, {"k": 0.7}), np.linspace(-0.99, 0.97, 90).reshape(9, 10)
    found = formulas.values(made, t)
    assert found.ravel() == approx([evaluate(text, {"k": 0.7, "t": one}) for one in t.ravel().tolist()])
    low, high = formulas.bounds(made, t[:, 0], t[:, -1])
    assert np.all((low <= found.min(axis=1)) & (found.max(axis=1) <= high))


def test_only_the_values_that_a_formula_uses_are_in_its_spec(folder):
    rows = {
        "a": zonal("kappa*t**3") | {"where": {"kappa": [1, 2]}},
        "b": zonal(" (n / 5)  * t ** 3.0") | {"where": {"other": 7}},
    }
    files(s_yaml={"n": 10, "d": 3, "alternatives": rows, "tests": {"R": "uniformity"}})
    one, two, same = (cell.model for cell in load(["s.yaml"]).studies[0].cells)
    assert one != two == same
    assert two.to_json() == {"_type": "model", "_name": "zonal", "log_density": "2.0 t 3.0 pow mult"}
    with pytest.raises(ValueError, match="'t' needs another name"):
        formula("t", {"t": 1})


@pytest.mark.parametrize(
    ("written", "p", "message"),
    [
        (zonal("log(t)"), 3, "not a number at t = -"),
        (zonal("log(exp(1000 * t))"), 3, "overflows"),
        (zonal("-inf"), 3, "0 for every t"),
        (zonal("-log(1 - t)"), 3, "near t = 1.*not integrable"),
        (zonal("-log(abs(t - 0.25))"), 3, "t = 0.25"),
        (zonal("-1e40 * (t - 0.3)**2"), 3, "too spiky.*t = 0.3"),
        (zonal("1e17 + t"), 3, "rounding"),
        (zonal("log(exp(-1e6 * (t - 0.3)**2))"), 10**6, "underflows"),
        (zonal("kappa * t"), 3, "log_density: unknown name 'kappa'"),
        (zonal("log(t, 2)"), 3, "log takes one argument"),
        (zonal("t^2"), 3, r"\*\*"),
        (zonal("t"), 1, "at least 2 columns"),
        ({"model": "watson", "kappa": "inf"}, 3, "kappa must be"),
        ({"model": "small_circle", "kappa": 1, "nu": 2}, 3, "nu must be"),
        ({"model": "spherical_cauchy", "rho": 1}, 3, "rho must be"),
        ({"model": "vmf_mixture", "kappa": -1}, 3, "kappa must be"),
    ],
)
def test_what_cannot_be_sampled_is_refused(written, p, message):
    with pytest.raises(ValueError, match=message):
        sampler(5, p, **written)


# From the samplers and statistics of sphunif 1.4.4, at level 5%, with critical values from 20,000 samples.
POWER = pd.read_csv(Path(__file__).with_name("sphunif_power.csv"))


def parameters(words):
    return {key: float(value) for key, value in (word.split("=") for word in words)}


@pytest.mark.slow
def test_power_agrees_with_sphunif(folder):
    rows = {
        one.model: {"model": one.model, **parameters(one.parameters.split())} for one in POWER.itertuples()
    }
    rows["acg"]["scale"] = {"kind": "spiked", "spike": rows["acg"].pop("spike")}
    tests = {
        name: {"test": "uniformity", "weights": {"kind": kind, **parameters(words)}, "method": "montecarlo"}
        for name in POWER["test"].unique()
        for kind, *words in [name.split()]
    }
    study = {"name": "s", "n": 50, "d": 3, "replications": 5000, "null_replications": 20_000}
    summary = run(study | {"alternatives": rows, "tests": tests})
    both = summary.merge(POWER, left_on=["alternative", "test"], right_on=["model", "test"])
    assert len(both) == len(POWER) == 30
    # The reference has the same numbers of samples, and so about the same error.
    gaps = (both["rate_x"] - both["rate_y"]) / (np.sqrt(2) * both["mc_se"])
    assert gaps.abs().max() < 3.5
