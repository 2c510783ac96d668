"""The built-in kernels in closed form: reference values, exact theory, and their singular ends."""

import json
import math
from pathlib import Path

import mpmath as mp
import numpy as np
import plain
import pytest
from pytest import approx
from scipy import stats

import hdsim
from hdsim.core.batch import SampleStack
from hdsim.core.draws import isotropic_normals
from hdsim.core.sample import Sample
from hdsim.stats.apply import RepeatableRun
from hdsim.stats.kernels import gegenbauer
from hdsim.stats.kernels.choose import make_kernel
from hdsim.stats.tests.rotational import rotational
from hdsim.stats.tests.sobolev import sobolev

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning", "ignore::UserWarning")
FOLDER = Path(__file__).parents[2] / "reference"
REFERENCE = json.loads((FOLDER / "kernels.json").read_text())["samples"]
SIDES = "greater", "two-sided"
EIGHT = {name: name for name in ("gine_f", "pycke", "pcvm", "pad", "prt")}
EIGHT |= {"riesz": hdsim.Riesz(0.5), "poisson": hdsim.Poisson(0.1), "stereo": hdsim.Stereo(0.5)}


def normal(n, p, seed=0):
    return np.random.default_rng(seed).normal(size=(n, p))


def z(x, weights, p=None):
    return make_kernel(weights, p or x.shape[1]).statistic(Sample(x, p=p))


@pytest.mark.parametrize("file", REFERENCE)
def test_reference_values(file):
    x = np.loadtxt(FOLDER / file, delimiter=",")
    around = np.column_stack([np.arange(len(x)), x])
    for name, want in REFERENCE[file].items():
        results = [
            hdsim.spherical_symmetry_test(x, weights=EIGHT[name], method="moments", n_resamples=9),
            hdsim.uniformity_test(plain.unit(x), weights=EIGHT[name], method="montecarlo", n_resamples=9),
            hdsim.rotational_symmetry_test(around, np.eye(around.shape[1])[0], weights=EIGHT[name]),
            hdsim.gof_test(x, "normal", weights=EIGHT[name]).directional,
        ]
        assert [one.statistic for one in results] == approx([want] * 4, abs=1e-4), name


@pytest.mark.parametrize(
    ("p", "one", "other"),
    [
        (3, "pcvm", "bakshaev"),
        (2, hdsim.Rothman(0.5), "ajne"),
        (9, hdsim.Rothman(0.5 + 1e-9), "ajne"),
        (5, hdsim.Rothman(0.2), hdsim.Rothman(0.8)),
        (4, hdsim.Riesz(-1e-12), "pycke"),
        (6, hdsim.Poisson(0.3), 0.3 ** (np.arange(1, 60) / 2)),
        (4, hdsim.Poisson(1e-100), "rayleigh"),
        (300, hdsim.Poisson(0.15), 0.15 ** (np.arange(1, 90) / 2)),
    ],
    ids=lambda value: str(value)[:20],
)
def test_kernels_that_coincide(p, one, other):
    x = normal(40, p)
    first, second = (hdsim.spherical_symmetry_test(x, weights=w) for w in (one, other))
    assert first.statistic == approx(second.statistic, abs=1e-9)
    assert make_kernel(one, p).skewness(40) == approx(make_kernel(other, p).skewness(40), rel=1e-7)


@pytest.mark.parametrize("p", [2, 5, 40, 10**6])
@pytest.mark.parametrize("name", [*EIGHT, "ajne", "gine", "softmax"])
def test_the_spectrum_is_that_of_the_values(name, p):
    if (name, p) == ("stereo", 2):
        return
    weights = hdsim.Poisson(1 / p**0.5) if name == "poisson" else EIGHT.get(name, name)
    kernel = make_kernel(weights, p)
    assert kernel.coefficients @ kernel.coefficients == approx(0.5, abs=1e-4)
    # Below its floor a kernel is constant, and the grid has no nodes.
    (psi, chances), t = kernel.terms(), kernel.nodes.t.ravel()
    psi, likely = psi - psi[8] * (kernel.floor > -1), chances > 1e-200
    want = gegenbauer.polynomials(t[likely], p, 8) @ (psi[likely] * chances[likely])
    assert kernel.coefficients[:8] == approx(want, abs=1e-10)


@pytest.mark.parametrize("p", [8, 10**6])
def test_null_moments_of_z(p):
    rng, n = np.random.default_rng(0), 8
    samples = [Sample(isotropic_normals(rng, n, p, 0), p=p) for _ in range(4000)]
    for name, weights in (EIGHT | {"poisson": hdsim.Poisson(0.5 / p**0.5)}).items():
        kernel = make_kernel(weights, p)
        values = np.array([kernel.statistic(one) for one in samples]) / math.sqrt((n - 1) / n)
        for power, moment in enumerate([0, 1, kernel.skewness(n)], start=1):
            assert np.mean(values**power) == approx(moment, abs=4 * stats.sem(values**power)), name


@pytest.mark.parametrize("p", [12, 10_000])
@pytest.mark.parametrize("name", [*EIGHT, "rayleigh", "bingham", "gine"])
def test_the_mean_when_all_rows_are_at_one_angle_to_an_axis(name, p):
    """Then E P_k(t) = P_k(c), and an inner product is c² + (1 − c²) times a null one in p − 1 dimensions."""
    c, weights = 0.6, hdsim.Poisson(1 / p) if name == "poisson" else EIGHT.get(name, name)
    moments = [1.0, c]
    for k in range(1, 512):
        moments.append(((2 * k + p - 2) * c * moments[-1] - k * moments[-2]) / (k + p - 2))
    t = c * c + (1 - c * c) * stats.beta(p / 2 - 1, p / 2 - 1, -1, 2).ppf((np.arange(400) + 0.5) / 400)
    pairs = [z(np.array([[1, 0], [one, math.sqrt(1 - one * one)]]), weights, p) for one in t]
    found = sobolev(50, p, weights).exact_mean(lambda degree: np.array(moments[1 : degree + 1]))
    assert found == approx(49 * np.mean(pairs), rel=5e-3 if p == 12 else 1e-5)


def test_blocks_add_up_and_no_kernel_affects_another():
    x = normal(1100, 5)
    t = (plain.unit(x) @ plain.unit(x).T)[np.triu_indices(1100, 1)]
    for weights, function in [
        ("pycke", lambda t: -np.log1p(-t)),
        (hdsim.Softmax(40), lambda t: np.exp(40 * t)),
    ]:
        assert z(x, weights) == approx(2 / 1100 * make_kernel(function, 5)(t).sum(), abs=1e-7)

    x, axes = x[:60], [None, [0, 1], [1, 1]]
    measures = [sobolev(60, 5, one).measures[0] for one in EIGHT.values()]
    measures += [rotational(60, 5, axis, one).measures[0] for one in ("pad", "prt") for axis in axes]
    shared = SampleStack(x[None])
    assert [one.stacked(shared, None)[0] for one in measures] == [one.compute(Sample(x)) for one in measures]


@pytest.mark.parametrize("p", [3, 50_000])
@pytest.mark.parametrize(
    "weights", ["pycke", hdsim.Riesz(-0.5), hdsim.Stereo(0), hdsim.Stereo(-0.5)], ids=str
)
def test_repeated_rows_make_a_singular_kernel_infinite(weights, p):
    x = normal(6, p)
    for factor in (1, 3, 0.7, 1e-5, math.pi):  # rounding leaves some of these inner products below 1
        x[4] = factor * x[1]
        with pytest.raises(ValueError, match=r"row 4 .* same direction as row 1 .* infinite"):
            hdsim.spherical_symmetry_test(x, weights=weights)
    x[4] *= -1
    if weights == hdsim.Stereo(-0.5):
        with pytest.raises(ValueError, match=r"row 4 .* opposite direction to row 1"):
            z(x, weights)
    else:
        assert abs(z(x, weights)) < 1000


def test_repeats_are_found_across_blocks_and_bounded_kernels_take_them():
    x = normal(700, 3)
    x[650] = 3 * x[20]
    with pytest.raises(ValueError, match=r"row 650 .* row 20 "):
        z(x, "pycke")
    same, square = np.array([[1, 2, 3], [0.3, 0.6, 0.9]]), np.eye(3)[:2]
    # At p = 3, E (2 − 2t)^a = 4^a/(1 + a).
    sigma = math.sqrt(2 * (4**0.1 / 1.1 - (4**0.05 / 1.05) ** 2))
    assert z(same, hdsim.Riesz(0.1)) - z(square, hdsim.Riesz(0.1)) == approx(2**0.05 / sigma, rel=1e-11)


@pytest.mark.parametrize("angle", [1e-3, 1e-5, 1e-9, 1e-13])
def test_close_rows_keep_their_digits(angle):
    want = -2 * math.log(2 * math.sin(angle / 2)) / math.sqrt(2 * math.pi**2 / 3)
    assert z(np.array([[1, 0], [1, math.tan(angle)]]), "pycke") == approx(want, rel=1e-9)


@pytest.mark.parametrize("method", ["asymptotic", "moments"])
def test_without_a_variance_the_null_is_simulated(method):
    x, options = normal(30, 3), {"weights": hdsim.Stereo(0.5), "n_resamples": 199, "rng": 1}
    with pytest.warns(UserWarning, match="infinite variance in 3 dimensions.*simulated instead"):
        result = hdsim.spherical_symmetry_test(x, method=method, **options)
    assert result == hdsim.spherical_symmetry_test(x, method="montecarlo", **options)
    half = np.arccos((plain.unit(x) @ plain.unit(x).T)[np.triu_indices(30, 1)]) / 2
    assert result.statistic == approx(np.sum(1 / np.tan(half) + np.tan(half) / 2 - 1.5 * math.pi / 2) / 15)
    with pytest.warns(UserWarning, match="infinite variance in 2 dimensions"):
        hdsim.gof_test(x[:, :2], "normal", weights=hdsim.Riesz(-0.5), method=method, n_resamples=99)


def test_without_a_third_moment_moments_simulates():
    assert sobolev(500, 4, "stereo", method="moments").nulls
    assert not sobolev(500, 8, "stereo", method="moments").nulls


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: sobolev(9, 2, "stereo"), "no mean for directions in 2 dimensions. It needs 3"),
        (
            lambda: rotational(9, 5, weights=hdsim.Riesz(-3)),
            "no mean for directions in 4 dimensions. It needs 5",
        ),
        (lambda: sobolev(9, 5, "pad", scaling="simple"), "single degree"),
        (lambda: hdsim.Riesz(2), r"s must be a number in \[-20, 2\)"),
        (lambda: hdsim.Poisson(1), "rho must be"),
        (lambda: hdsim.Stereo(1.5), "a must be"),
        (lambda: hdsim.Rothman(0), "t must be"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(ValueError, match=message):
        call()


@pytest.mark.parametrize(("p", "rho"), [(200, 0.5), (3000, 0.3), (10**6, 0.001), (10**6, 0.02)])
def test_poisson_in_high_dimension(p, rho):
    rows = plain.unit(isotropic_normals(np.random.default_rng(0), 10, p, 0))
    rows[1] += 0.4 * rho * rows[0]
    t = (plain.unit(rows) @ plain.unit(rows).T)[np.triu_indices(10, 1)]
    with mp.workdps(40):
        r = mp.mpf(rho)
        total = mp.fsum((1 - r * r) * (1 - 2 * r * one + r * r) ** (-p / 2) - 1 for one in t)
        want = total / 5 / mp.sqrt(2 * ((1 + r * r) / (1 - r * r) ** (p - 1) - 1))
    assert z(rows, hdsim.Poisson(rho), p) == approx(float(want), rel=1e-8, abs=0)


@pytest.mark.parametrize(("p", "weights"), [(1000, "poisson"), (10**6, "poisson"), (200, hdsim.Softmax(300))])
def test_a_simulated_pvalue_works_where_z_rounds_to_a_constant(p, weights):
    rng, (one, two) = np.random.default_rng(0), (sobolev(10, p, weights, side, "moments") for side in SIDES)
    null, fresh = (one.nulls[0].simulate(1000, rng) for _ in range(2))
    for test in (one, two):
        pvalues = test.outcome(fresh[None], lambda _: null)[1].value
        assert np.mean(pvalues <= 0.3) == approx(0.3, abs=0.065)
    rows = isotropic_normals(rng, 10, p, 0)
    rows[1] += 8 / math.sqrt(p) * rows[0]
    assert RepeatableRun(one, Sample(rows, p=p), 99, 0).result.pvalue == 0.01
    assert "little power" in sobolev(10, p, weights).size_warnings([0.05], 0)[0]


def test_a_size_far_below_the_level_warns():
    with pytest.warns(UserWarning, match="little power"):  # the audit finds a size of 0.2% at level 5%
        hdsim.spherical_symmetry_test(normal(30, 40), weights="poisson")


def test_scores_are_ranked_like_the_size_of_z():
    kernel, scores = make_kernel("poisson", 200), np.linspace(-5, 5, 200)
    assert np.array_equal(*map(np.argsort, (kernel.magnitude(scores), abs(kernel.from_scores(scores, 9)))))


@pytest.mark.parametrize("method", ["asymptotic", "moments", "montecarlo"])
def test_a_z_beyond_the_range_of_floats_rejects(method):
    rows = isotropic_normals(np.random.default_rng(0), 20, 10**6, 0)
    rows[1] = rows[0]
    test = sobolev(20, 10**6, hdsim.Poisson(0.0009), method=method)
    result = RepeatableRun(test, Sample(rows, p=10**6), 99, 0).result
    assert result.statistic == math.inf and result.pvalue <= 0.01
