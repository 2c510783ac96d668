"""One plugin of each kind. Some have names that a built-in could take; the user's must still win."""

import numpy as np
from release_neighbour import stretch
from scipy import stats

from hdsim import extend


@extend.model
def mixture(rng, n, p, shift: float, rows: int = 5, spread: list[float] = (1.0,)):
    x = rng.standard_normal((n, p))
    x[:rows, 0] += shift
    return stretch(x, spread)


@extend.model
def fragile_model(rng, n, p):
    if rng.random() < 0.3:
        raise ValueError("no sample this time")
    return rng.standard_normal((n, p))


@extend.test
def watson(x, rng, column: int = 0, side: str = "two-sided", jitter: bool = False):
    noise = 0.1 * rng.standard_normal(len(x)) if jitter else 0
    return stats.ttest_1samp(x[:, column] + noise, 0, alternative=side)


@extend.test(rotation_invariant=True)
def largest_radius(x, rng, p):
    largest = np.max(np.sum(x**2, axis=1))
    return largest, -np.expm1(len(x) * stats.chi2.logcdf(largest, p))


@extend.test
def fragile(x, rng):
    if x[0, 2] > 1:
        raise ValueError("an entry is too large")
    z = np.nan if x[1, 0] > 1.2 else x[:, 1].sum() / np.sqrt(len(x))
    return z, stats.norm.sf(z)


@extend.kernel
def absolute(t, power=1.0):
    return np.abs(t) ** power


@extend.family
def scaled_chi(p, scale=1.0):
    return stats.chi(p, scale=scale)


@extend.family(fit=lambda radii, p: {"scale": np.sqrt(np.mean(radii**2) / p)})
def fitted_chi(p, scale):
    return stats.chi(p, scale=scale)


def fit_weibull(radii, p):
    logs = np.log(radii)
    c = np.pi / np.sqrt(6) / logs.std()
    return {"c": c, "scale": np.exp(logs.mean() + np.euler_gamma / c)}


@extend.family(fit=fit_weibull, shape="c")
def weibull(p, c, scale=1.0):
    return stats.weibull_min(c, scale=scale)
