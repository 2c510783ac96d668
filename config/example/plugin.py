"""A model, a test, a radial family and a kernel of one's own. study.yaml, beside this file, uses them."""

import numpy as np
from scipy import stats

from hdsim import extend


@extend.model
def contaminated(rng: np.random.Generator, n: int, p: int, share: float, inflation: float = 2) -> np.ndarray:
    """Standard normal, except that a share of the points is further out."""
    factor = np.where(rng.random(n) < share, inflation, 1.0)
    return rng.standard_normal((n, p)) * factor[:, None]


@extend.test(rotation_invariant=True)
def largest_radius(x: np.ndarray, rng: np.random.Generator, p: int) -> tuple[float, float]:
    """An exact test of N(0, I) by the largest squared radius."""
    largest = np.max(np.sum(x**2, axis=1))
    return largest, -np.expm1(len(x) * stats.chi2.logcdf(largest, p))


def fit_weibull(radii: np.ndarray, p: int) -> dict[str, float]:
    """By the mean and variance of the log radii. The bootstrap allows for whichever estimator is used."""
    logs = np.log(radii)
    c = np.pi / np.sqrt(6) / logs.std()
    return {"c": c, "scale": np.exp(logs.mean() + np.euler_gamma / c)}


@extend.family(fit=fit_weibull, shape="c")
def weibull(p: int, c: float, scale: float = 1.0) -> object:
    return stats.weibull_min(c, scale=scale)


@extend.kernel
def absolute(t: np.ndarray, power: float = 1.0) -> np.ndarray:
    return np.abs(t) ** power
