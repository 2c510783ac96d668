"""Two estimators of the concentration κ of a von Mises-Fisher law, for concentrated samples.

With R the length of the sum of n unit vectors, 2κ(n − R) is about χ² with (n − 1)(p − 1) degrees of freedom.
For p = 3 that is exact but for terms in exp(−2κ).
"""

import numpy as np
from scipy import special

from hdsim import extend


def _dispersion(x):
    return 2 * (len(x) - np.linalg.norm(x.sum(axis=0)))


@extend.estimator
def likelihood(x, rng):
    """Maximum likelihood, with Wald's interval. Its standard error is an output, to compare with the SD."""
    df = len(x) * (x.shape[1] - 1)
    kappa = df / _dispersion(x)
    se = kappa * np.sqrt(2 / df)
    return {"estimate": kappa, "low": kappa - 1.96 * se, "high": kappa + 1.96 * se, "se": se}


@extend.estimator
def unbiased(x, rng):
    """With the interval from the χ² law."""
    df, dispersion = (len(x) - 1) * (x.shape[1] - 1), _dispersion(x)
    low, high = special.chdtri(df, [0.975, 0.025]) / dispersion
    return (df - 2) / dispersion, low, high
