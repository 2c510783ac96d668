"""Each sampler against its law. Every check is seeded, at level 0.001."""

import numpy as np
import plain
import pytest
from pytest import approx
from scipy import integrate, linalg, special, stats

import hdsim
from hdsim.catalog.registry import build
from hdsim.catalog.resolve import Resolver
from hdsim.models.elliptical import _log_quantiles

N = 20_000


def follows(values, cdf):
    return stats.kstest(values, cdf).pvalue > 1e-3


def norms(x):
    return np.linalg.norm(x, axis=1)


def cosine_cdf(p, kappa):
    """Of the cosine to the mean under vMF, by quadrature over the angle."""
    angle = np.linspace(1e-9, np.pi - 1e-9, 200_001)
    log_density = kappa * np.cos(angle) + (p - 2) * np.log(np.sin(angle))
    area = integrate.cumulative_trapezoid(np.exp(log_density - log_density.max()), initial=0)
    return lambda t: 1 - np.interp(np.arccos(np.clip(t, -1, 1)), angle, area / area[-1])


def draw(model, n, p, **params):
    return build(Resolver().resolve("model", {"model": model, **params}, {}), n, p).draw


@pytest.mark.parametrize(
    ("scale", "matrix"),
    [
        (1.5, 1.5 * np.eye(4)),
        ({"kind": "diagonal", "values": [1, 2, 3, 4]}, np.diag([1.0, 2, 3, 4])),
        (
            {"kind": "diagonal", "values": [0.5, 1.5], "counts": 1, "rescale": True},
            np.diag([0.4, 1.2, 1.2, 1.2]),
        ),
        ({"kind": "equicorrelated", "rho": 0.25}, 0.75 * np.eye(4) + 0.25),
        ({"kind": "equicorrelated", "rho": -0.3}, 1.3 * np.eye(4) - 0.3),
        ({"kind": "ar1", "rho": -0.6}, linalg.toeplitz((-0.6) ** np.arange(4))),
        ({"kind": "spiked", "spike": 3, "rank": 2}, np.diag([4.0, 4, 1, 1])),
        ("file", linalg.toeplitz([2, 1, 0.5, 0.2])),
    ],
)
def test_covariances(scale, matrix, tmp_path):
    if scale == "file":
        np.savetxt(tmp_path / "sigma.csv", matrix, delimiter=",")
        scale = {"kind": "file", "path": str(tmp_path / "sigma.csv")}
    white = hdsim.sample("normal", N, 4, scale=scale, rng=0) @ np.linalg.inv(np.linalg.cholesky(matrix)).T
    assert white.T @ white / N == approx(np.eye(4), abs=4 * np.sqrt(2 / N))
    assert follows(norms(white) ** 2, stats.chi2(4).cdf)

    # Azzalini's mean is √(2/π) ω δ, with δ = Ω̄α/√(1 + αᵀΩ̄α).
    slant, omega = np.array([2, -1, 0, 0]), np.sqrt(np.diag(matrix))
    correlation = matrix / np.outer(omega, omega)
    delta = correlation @ slant / np.sqrt(1 + slant @ correlation @ slant)
    skewed = hdsim.sample("skew_t", N, 4, df=np.inf, slant=[2, -1], scale=scale, rng=0)
    assert skewed.mean(axis=0) / omega == approx(np.sqrt(2 / np.pi) * delta, abs=4 / np.sqrt(N))


@pytest.mark.parametrize("df", [0.1, 1, 5, 1e9])
def test_student(df):
    x = hdsim.sample("student", N, 7, df=df, scale=1.15, rng=0)
    assert follows(norms(x) ** 2 / 1.15 / 7, stats.f(7, df).cdf)
    assert follows(x[:, 3] / np.sqrt(1.15), stats.t(df).cdf)


def test_student_with_extreme_df():
    assert follows(hdsim.sample("student", N, 3, df=np.inf, rng=0).ravel(), "norm")
    # As ν → 0, ν log ‖x‖ tends to a standard exponential. The radii are far beyond float range.
    assert follows(1e-6 * draw("student", N, 5, df=1e-6)(np.random.default_rng(0)).log_radii2 / 2, "expon")
    with pytest.raises(ValueError, match="beyond the range of floats"):
        hdsim.sample("student", 100, 5, df=1e-6, rng=0)


def test_skew_t():
    x = hdsim.sample("skew_t", N, 5, df=5, slant=[1], rng=0)
    grid = np.linspace(-60, 60, 120_001)
    density = 2 * stats.t.pdf(grid, 5) * stats.t.cdf(grid * np.sqrt(6 / (5 + grid**2)), 6)
    assert follows(
        x[:, 0], lambda t: np.interp(t, grid, integrate.cumulative_trapezoid(density, grid, initial=0))
    )
    assert follows(norms(x) ** 2 / 5, stats.f(5, 5).cdf)


@pytest.mark.parametrize("beta", [0.3, 0.8, 1, 1.5, 1.95, 2])
def test_stable_characteristic_function(beta):
    x = hdsim.sample("stable", N, 3, beta=beta, gamma0=0.7, rng=0)
    for t in np.array([[0.3, 0, 0], [1, 1, 0], [0.5, -1, 2]]):
        assert np.cos(x @ t).mean() == approx(
            np.exp(-((0.7 * np.linalg.norm(t)) ** beta)), abs=3 / np.sqrt(N)
        )
    assert hdsim.gof_test(x, "stable", beta=beta, gamma0=0.7).pvalue > 1e-3


def test_dmn():
    p, rho = 6, 0.5
    x = hdsim.sample("dmn", N, p, rho=rho, rng=0)
    assert follows(norms(x) ** 2, stats.chi2(p).cdf)
    assert follows(plain.unit(x)[:, 0], cosine_cdf(p, 0))
    z = stats.norm.ppf(stats.chi2(p).cdf(norms(x) ** 2))
    # E[Z Y_j/‖Y‖] = ρ^j E‖Y‖/p.
    assert z @ plain.unit(x) / N == approx(
        rho ** np.arange(1, p + 1) * stats.chi(p).mean() / p, abs=4 / np.sqrt(p * N)
    )


@pytest.mark.parametrize("p", [2, 3, 50, 3000])
@pytest.mark.parametrize("kappa", [0, 1e-17, 0.5, 20, 5000])
def test_vmf(p, kappa):
    x = hdsim.sample("vmf", N if p < 1000 else 3000, p, kappa=kappa, rng=p)
    assert norms(x) == approx(1, abs=1e-12)
    assert follows(x[:, 0], cosine_cdf(p, kappa))
    if p > 2:
        assert follows(plain.unit(x[:, 1:])[:, -1], cosine_cdf(p - 1, 0))
    else:
        assert stats.binomtest(int((x[:, 1] > 0).sum()), N).pvalue > 1e-3


@pytest.mark.parametrize("p", [2, 3, 2000])
@pytest.mark.parametrize("kappa", [1e9, 1e15])
@pytest.mark.parametrize("mean", [[1], [-1], [0, 1], [1, 1e-8], [-1, 1e-9], [1e-8, -1], [3, 4]])
def test_concentrated_vmf_about_any_mean(p, kappa, mean):
    n, mu = 4000 if p < 1000 else 100, np.zeros(p)
    mu[: len(mean)] = mean / np.linalg.norm(mean)
    x = hdsim.sample("vmf", n, p, kappa=kappa, mean=mean, rng=0)
    assert follows(kappa * norms(x - mu) ** 2, stats.chi2(p - 1).cdf)
    assert stats.chi2(p - 1).sf(n * kappa * np.sum((x - mu).mean(axis=0)[:2] ** 2)) > 1e-3


def test_integrated_vmf_has_one_uniform_mean_per_sample():
    samples = np.array([hdsim.sample("integrated_vmf", 6, 3, kappa=1e6, rng=seed) for seed in range(1000)])
    assert np.ptp(samples, axis=1).max() < 0.02
    for j in range(3):
        assert follows(samples[:, 0, j], stats.uniform(-1, 2).cdf)


def test_tangent_vmf():
    x = hdsim.sample("tangent_vmf", N, 5, kappa=2, cosine={"law": "beta", "a": 2, "b": 5}, rng=0)
    around = plain.unit(x[:, 1:])
    assert norms(x) == approx(1, abs=1e-12)
    assert follows(x[:, 0], stats.beta(2, 5).cdf)
    assert follows(around[:, 0], cosine_cdf(4, 2))
    assert stats.spearmanr(x[:, 0], around[:, 0]).pvalue > 1e-3
    assert follows(hdsim.sample("tangent_vmf", N, 5, kappa=0, rng=0)[:, 0], cosine_cdf(5, 0))


def test_integrated_tangent_vmf():
    samples = np.array(
        [hdsim.sample("integrated_tangent_vmf", 4, 4, kappa=1e6, cosine=0.6, rng=s) for s in range(1000)]
    )
    assert samples[:, :, 0] == approx(0.6)
    assert np.ptp(samples, axis=1).max() < 0.02
    assert follows(samples[:, 0, 1] / 0.8, stats.uniform(-1, 2).cdf)


@pytest.mark.parametrize(
    ("radius", "cdf"),
    [
        ({"law": "chi", "df": 4}, stats.chi(4).cdf),
        ({"law": "chisq", "df": 0.5}, stats.chi2(0.5).cdf),
        ({"law": "gamma", "shape": 2, "scale": 5}, stats.gamma(2, scale=5).cdf),
        ({"law": "abs_t", "df": 2}, lambda r: 2 * stats.t.cdf(r, 2) - 1),
        ({"law": "student", "df": 5}, lambda r: stats.f.cdf(r**2 / 3, 3, 5)),
        ({"law": "abs_cauchy", "loc": 2, "scale": 5}, stats.foldcauchy(0.4, scale=5).cdf),
        ({"law": "sqrt_stable", "beta": 1}, lambda r: special.erfc(1 / (np.sqrt(2) * r))),
        ({"law": "lognorm", "s": 0.5, "scale": 2}, stats.lognorm(0.5, scale=2).cdf),
    ],
)
def test_radius_laws(radius, cdf):
    assert follows(norms(hdsim.sample("uniform", N, 3, radius=radius, rng=0)), cdf)


def test_independent_coordinates():
    assert follows(
        hdsim.sample("iid", 1000, 20, entries={"law": "t", "df": 3}, rng=0).ravel(), stats.t(3).cdf
    )


@pytest.mark.parametrize(
    "model",
    [
        {"model": "normal"},
        {"model": "student", "df": 4},
        {"model": "stable", "beta": 1.2},
        {"model": "uniform"},
        {"model": "vmf", "kappa": 12, "radius": {"law": "chi", "df": 40}},
        {"model": "integrated_vmf", "kappa": 12},
        {"model": "skew_t", "df": 5, "slant": [3]},
    ],
    ids=lambda model: model["model"],
)
def test_reduced_samples_give_every_statistic_its_law(model):
    """Samples held in n + 1 columns, against direct sampling in all p."""
    from hdsim.core.batch import stack_of
    from hdsim.core.sample import Sample
    from hdsim.stats.kernels.choose import make_kernel
    from hdsim.stats.tests.bhep import bhep_statistics
    from hdsim.stats.tests.inner_product_ks import ks_statistics
    from hdsim.stats.tests.packing import packing_statistics

    n, p, rng = 6, 40, np.random.default_rng(0)
    spec, kernels = (
        Resolver().resolve("model", model, {}),
        [make_kernel(v, p) for v in ([1], [0, 1], [0, 0, 1])],
    )
    sampler = build(spec, n, p).draw

    def statistics(sample, full):
        stack = stack_of([sample])
        others = (
            bhep_statistics(stack)[0],
            packing_statistics(stack)[0],
            ks_statistics(stack)[0],
            sample.log_radii2[-1].round(9),
        )
        return *(kernel.statistic(sample) for kernel in kernels), *others, *full[-1, [0, 1, -1]], full[0, -1]

    reduced = [sampler(rng) for _ in range(1500)]
    assert reduced[0].rows.shape == (n, n + 1)
    ours = np.array([statistics(one, one.rotated(rng).to_array()) for one in reduced])
    direct = np.array(
        [statistics(Sample(x), x) for x in (plain.sample(rng, n, p, spec.to_json()) for _ in range(1500))]
    )
    assert stats.ks_2samp(ours, direct).pvalue.min() > 1e-3 / ours.shape[1]
    few, full = reduced[0].to_array(), reduced[0].rotated(rng).to_array()
    assert full @ full.T == approx(few @ few.T)


@pytest.mark.parametrize("df", [1, 2, 5, 100, 10**6])
def test_the_radii_of_dmn_are_chi_squared_quantiles_up_to_rounding(df):
    z = np.linspace(-6, 6, 241)
    wanted = np.where(z < 0, stats.chi2.ppf(stats.norm.cdf(z), df), stats.chi2.isf(stats.norm.sf(z), df))
    assert _log_quantiles(z, df) == pytest.approx(np.log(wanted), rel=0, abs=2e-13)
