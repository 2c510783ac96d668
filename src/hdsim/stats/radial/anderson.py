"""The Anderson-Darling statistic, and its p-value when no parameter is fitted.

Notes
-----
For sorted points y_1 ≤ ... ≤ y_n and a distribution function F, the statistic is

    A = −n − Σ_i [w_i log F(y_i) + (2 − w_i) log(1 − F(y_i))],   w_i = (2i − 1)/n.

The p-value is Marsaglia and Marsaglia's approximation 1 − x − e. Here x is the limiting distribution function
at A, and e is a correction for the sample size. That approximation never falls below 0.0006/n, however
large A is. So past A = 6, hdsim lets the p-value fall in proportion to the tail of the limit law, which is
about √3 erfc(√A)(1 + 11/(36A)).

References
----------
Ebner, B., García-Portugués, E. and Verdebout, T. High-dimensional Sobolev tests on hyperspheres.
arXiv:2501.10898. Section 3.2 applies the statistic to the radii.

Marsaglia, G. and Marsaglia, J. (2004). Evaluating the Anderson-Darling distribution. Journal of Statistical
Software, as cited by the R package ADGofTest.
"""

from functools import lru_cache

import numpy as np
from numpy.polynomial.polynomial import polyval
from scipy import special

from hdsim.core.types import Array
from hdsim.stats.pvalue.pvalues import PValue

# The approximation is used between these values of A. At the first, the p-value is already 1.
_SMALLEST_A = 1e-3
_LARGEST_A = 6.0

# Marsaglia and Marsaglia's polynomials, from the constant term up. All other numbers in `_limit_cdf` and
# `_finite_n_correction` are theirs too.
_LIMIT_BELOW_2 = (2.00012, 0.247105, -0.0649821, 0.0347962, -0.011672, 0.00168691)
_LIMIT_FROM_2 = (1.0776, -2.30695, 0.43424, -0.082433, 0.008056, -0.0003146)
_MIDDLE_CORRECTION = (-0.00022633, 6.54034, -14.6538, 14.458, -8.259, 1.91864)
_UPPER_CORRECTION = (-130.2137, 745.2337, -1705.091, 1950.646, -1116.360, 255.7844)


def anderson_darling(log_cdf: Array, log_sf: Array) -> Array:
    """Compute A from log F and log(1 − F), at points that are sorted along the last axis."""
    n = log_cdf.shape[-1]
    rising, falling = _rank_weights(n)
    return -n - np.vecdot(log_cdf, rising) - np.vecdot(log_sf, falling)


@lru_cache(maxsize=1)
def _rank_weights(n: int) -> tuple[Array, Array]:
    """Compute the weights w_i and 2 − w_i."""
    rising = np.arange(1, 2 * n, 2) / n
    return rising, 2 - rising


def anderson_darling_pvalue(statistic: Array, n: int) -> PValue:
    """Compute the p-value of each A, for samples of size n from a fully specified law."""
    x = _limit_cdf(np.clip(statistic, _SMALLEST_A, _LARGEST_A))
    approximation = 1 - x - _finite_n_correction(x, n)
    log_approximation = np.log(np.maximum(approximation, 0))
    # Up to the largest A these two are equal, and cancel.
    log_tail = _log_limit_tail(np.maximum(statistic, _LARGEST_A))
    log_tail_at_largest = _log_limit_tail(np.array(_LARGEST_A))
    return PValue.from_log(log_approximation + log_tail - log_tail_at_largest)


def _limit_cdf(a: Array) -> Array:
    """Approximate the limit of P(A ≤ a) as n grows."""
    below_2 = np.exp(-1.2337141 / a) / np.sqrt(a) * polyval(a, _LIMIT_BELOW_2)
    from_2 = np.exp(-np.exp(polyval(a, _LIMIT_FROM_2)))
    return np.where(a < 2, below_2, from_2)


def _finite_n_correction(x: Array, n: int) -> Array:
    """Approximate how far P(A ≤ a) at this n lies above its limit x. The formula has three pieces."""
    first_join = 0.01265 + 0.1757 / n
    second_join = 0.8

    s = x / first_join
    lower = np.sqrt(s) * (1 - s) * (49 * s - 102) * (0.0037 / n**3 + 0.00078 / n**2 + 0.00006 / n)
    t = (x - first_join) / (second_join - first_join)
    middle = polyval(t, _MIDDLE_CORRECTION) * (0.04213 / n + 0.01365 / n**2)
    upper = polyval(x, _UPPER_CORRECTION) / n

    lower_or_middle = np.where(x < first_join, lower, middle)
    return np.where(x > second_join, upper, lower_or_middle)


def _log_limit_tail(a: Array) -> Array:
    """Compute the log of erfc(√a)(1 + 11/(36a))/2, to which the limit law's far tail is proportional."""
    return special.log_ndtr(-np.sqrt(2 * a)) + np.log1p(11 / (36 * a))
