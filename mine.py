import numpy as np
from scipy.special import ndtr

from hdsim import extend


@extend.test
def z(x, rng, times=1.0, less=0.0):
    t = times * x.sum() / np.sqrt(x.size) - less
    return t, ndtr(-t)


@extend.statistic(reject="both")
def total(x, rng):
    return 100 + x.sum()


@extend.estimator
def mean(x, rng, narrow=1.0, plus=0.0):
    m, h = x.mean() + plus, 1.96 * narrow / np.sqrt(x.size)
    return m, m - h, m + h


@extend.estimator
def median(x, rng):
    return np.median(x)
