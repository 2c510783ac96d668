"""The Kolmogorov-Smirnov test of the inner products."""

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from hdsim.core.checks import check_columns
from hdsim.core.cost import Cost, pairs_cost
from hdsim.core.jit import Array
from hdsim.core.sample import Sample
from hdsim.stats.base import Measure, Test, builtin
from hdsim.stats.inputs import as_sample
from hdsim.stats.pvalues import PValue
from hdsim.stats.results import Result

# The test sorts all n(n − 1)/2 inner products: 400 MB at this n.
MAX_ROWS = 10_000


def ks_statistic(sample: Sample) -> float:
    """√m times the largest gap between the empirical and null laws of the m inner products."""
    t = np.concatenate(list(sample.cosines()))
    t.sort()
    m, a = t.size, (sample.p - 1) / 2

    def excess(ranks: Array) -> Array:
        return m * special.betainc(a, a, (1 + t[ranks]) / 2) - ranks

    # Both laws increase, so between two ranks the gap is bounded by its values there. That spares the
    # costly null law at all but a few points.
    knots = np.unique(np.append(np.arange(0, m, max(1, math.isqrt(m) // 8)), m - 1))
    at_knots, lengths = excess(knots), np.diff(knots)
    best = max(at_knots.max(), 1 - at_knots.min())
    for i in np.flatnonzero(np.maximum(at_knots[1:], 1 - at_knots[:-1]) + lengths > best):
        inside = excess(np.arange(knots[i], knots[i + 1]))
        best = max(best, inside.max(), 1 - inside.min())
    return float(best / math.sqrt(m))


def ks_pvalue(statistic: Array) -> PValue:
    """Kolmogorov's tail, which is 2 exp(−2x²) to full precision past x = 4."""
    near = np.log(special.kolmogorov(np.minimum(statistic, 4)))
    return PValue.from_log(np.where(statistic > 4, math.log(2) - 2 * statistic**2, near))


def ks(n: int, p: int) -> Test:
    check_columns(p, 2)
    if n > MAX_ROWS:
        raise ValueError(f"the inner-product KS test takes at most {MAX_ROWS:,} rows, got {n:,}")
    measure = Measure("ks", ks_statistic, lambda columns: Cost(1e5 + pairs_cost(n, columns, 15)[0], n * n))
    return Test([measure], lambda values, draws: (values[0], ks_pvalue(values[0])))


@builtin("ks", ks, "Kolmogorov-Smirnov test of the inner products", "KS")
def inner_product_ks_test(x: ArrayLike) -> Result:
    """Kolmogorov-Smirnov test of the inner products of the directions against their law under uniformity.

    Parameters
    ----------
    x : array_like of shape (n, p)
        At most 10,000 independent rows of any nonzero length.

    Returns
    -------
    Result

    Examples
    --------
    >>> import hdsim
    >>> hdsim.inner_product_ks_test(hdsim.sample("vmf", 100, 50, kappa=8, rng=1)).pvalue < 0.01
    True
    """
    sample = as_sample(x)
    return ks(sample.n, sample.p).apply(sample)
