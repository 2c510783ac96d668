"""Mardia's tests of normality, with their usual limit laws. They need n > p + 1."""

import numpy as np
from scipy import special

from hdsim import extend


def _mahalanobis(x):
    """(x_i − x̄)ᵀ S⁻¹ (x_j − x̄) for all i and j, where S has the divisor n."""
    n, p = x.shape
    if n <= p + 1:
        raise ValueError("Mardia's statistics need n > p + 1")
    frame = np.linalg.qr(x - x.mean(axis=0))[0]
    return n * frame @ frame.T


@extend.test
def mardia_skewness(x, rng):
    (n, p), products = x.shape, _mahalanobis(x)
    statistic = n * np.mean(products * products * products) / 6
    return statistic, special.chdtrc(p * (p + 1) * (p + 2) / 6, statistic)


@extend.test
def mardia_kurtosis(x, rng):
    n, p = x.shape
    z = (np.mean(np.diag(_mahalanobis(x)) ** 2) - p * (p + 2)) / np.sqrt(8 * p * (p + 2) / n)
    return z, 2 * special.ndtr(-abs(z))
