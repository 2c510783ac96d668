"""A test of equal means that works for any number of columns."""

import numpy as np

from hdsim import extend


@extend.statistic(samples=2, rotation_invariant=True)
def mean_distance(x, y, rng, p):
    """The squared distance between the means, over the spread within the samples.

    For normal rows with covariance σ²I, it has an F law with p and p(m + n − 2) degrees of freedom.
    """
    m, n = len(x), len(y)
    between = np.sum((x.mean(axis=0) - y.mean(axis=0)) ** 2) * m * n / (m + n)
    within = np.sum((x - x.mean(axis=0)) ** 2) + np.sum((y - y.mean(axis=0)) ** 2)
    return between / (within / (m + n - 2))
