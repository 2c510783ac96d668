import numpy as np
from scipy import special

from hdsim import extend


@extend.test
def mean_test(x, rng):
    z = x.sum() / np.sqrt(x.size)
    return {"statistic": z, "pvalue": special.ndtr(-z), "positive": z > 0}


@extend.estimator
def extremes(x, rng):
    return {"least": x.min(), "greatest": x.max()}
