"""A plugin of each kind that release 0.2.0 added, and some that lean on how a worker calls them."""

import warnings
from pathlib import Path

import numpy as np
from scipy import stats

from hdsim import extend


@extend.model
def autoregressive(rng, n, p, rho=0.5):
    x = rng.standard_normal((n, p))
    for column in range(1, p):
        x[:, column] += rho * x[:, column - 1]
    return x


@extend.model
def fragile_model(rng, n, p):
    if rng.random() < 0.25:
        raise ValueError("no sample this time")
    return rng.standard_normal((n, p))


@extend.test
def every_entry(x, rng):
    """Each entry has a weight of its own, so a change to any of them shows."""
    weights = np.sin(np.arange(1, x.size + 1)).reshape(x.shape)
    z = np.sum(weights * x) / np.sqrt(x.size)
    return z, stats.cauchy.sf(z)


@extend.test
def from_a_file(x, rng):
    factor = float(Path(__file__).with_name("factor.txt").read_text())
    z = factor * x.mean()
    return z, stats.norm.sf(z)


@extend.test
def overwrites(x, rng):
    """The other tests must still see the sample as it was drawn."""
    x -= x.mean(axis=0)
    return x[0, 0], stats.norm.sf(x[0, 0])


@extend.test
def generators(x, rng):
    """It draws from `rng`, from a child of that, and from the global generator of NumPy."""
    (child,) = rng.spawn(1)
    z = x[0, 0] + rng.normal() + child.normal() + stats.norm.rvs()
    return z, stats.cauchy.sf(z)


@extend.test
def warns(x, rng):
    if x[0, 0] > 0.5:
        warnings.warn("the first entry is large", stacklevel=1)
    return x[0, 0], stats.norm.sf(x[0, 0])


@extend.test
def dependence(x, rng, resample: bool = False, replications: int = 1, timeout: float = 1, null_row: int = 0):
    """Its name and its parameters are ones that hdsim could come to want. The user's must still win."""
    noise = rng.standard_normal(replications).sum() if resample else 0
    z = timeout * noise + x[null_row, 0]
    return z, stats.norm.sf(z)


@extend.statistic
def largest_mean(x, rng):
    return np.abs(x.mean(axis=0)).max()


@extend.statistic(reject="small", rotation_invariant=True)
def smallest_radius(x, rng, p):
    return np.sum(x**2, axis=1).min() / p


@extend.statistic(reject="both")
def sum_of_entries(x, rng):
    return x.sum() / np.sqrt(x.size)


@extend.test
def first_column(x, rng):
    z = x[:, 0].sum() / np.sqrt(len(x))
    return z, 2 * stats.norm.sf(abs(z))


@extend.test
def fisher(x, rng):
    """Its p-value is no function of its statistic, so a calibration must use the p-value."""
    product = np.prod(stats.norm.sf(x[0, :2]))
    return x[0, 0], product * (1 - np.log(product))


@extend.statistic(samples=2, rotation_invariant=True)
def mean_distance(x, y, rng, p):
    return np.sum((x.mean(axis=0) - y.mean(axis=0)) ** 2) / p


@extend.test(samples=2)
def welch(x, y, rng):
    return stats.ttest_ind(x[:, 0], y[:, 0], equal_var=False)


@extend.estimator(samples=2)
def mean_difference(x, y, rng):
    return y.mean() - x.mean()


@extend.estimator
def fragile_mean(x, rng):
    if x[1, 0] > 1:
        raise ValueError("an entry is too large")
    half = np.nan if x[2, 0] > 1 else rng.random()
    return x.mean(), x.mean() - half, x.mean() + half


@extend.estimator(rotation_invariant=True)
def squared_radius(x, rng, p):
    return np.sum(x**2) / len(x)


@extend.estimator(rotation_invariant=True)
def mean_radius(x, rng, p, width: float):
    radii = np.linalg.norm(x, axis=1)
    half = width * radii.std(ddof=1) / np.sqrt(len(x))
    return radii.mean(), radii.mean() - half, radii.mean() + half


@extend.family(fit=lambda radii, p: {"scale": np.sqrt(np.mean(radii**2) / p)})
def own_chi(p, scale):
    return stats.chi(p, scale=scale)
