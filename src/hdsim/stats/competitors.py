"""Tests of uniformity that are not Sobolev tests: packing, and Kolmogorov-Smirnov on the inner products."""

import math

import numpy as np
from scipy import special

from hdsim.core.jit import Array
from hdsim.core.sample import Sample
from hdsim.core.tails import ratio_log_tails
from hdsim.stats.pvalues import PValue

# The Kolmogorov-Smirnov test sorts all n(n − 1)/2 inner products: 400 MB at this n.
MAX_KS_ROWS = 10_000


def packing_statistic(sample: Sample) -> float:
    """L = max |t_ij|."""
    return max(float(np.abs(t).max(initial=0)) for t in sample.cosines())


def packing_pvalue(largest: Array, n: int, p: int) -> PValue:
    """1 − (1 − P(t² > L²))^m over m pairs, with t² ~ Beta(1/2, (p − 1)/2)."""
    m = n * (n - 1) / 2
    largest = np.clip(largest, 1e-300, 1 - 2.0**-53)  # duplicates are known to be equal only up to rounding
    logit = 2 * np.log(largest) - np.log((1 - largest) * (1 + largest))
    below, above = ratio_log_tails(0.5, (p - 1) / 2, logit + math.log(p - 1))
    with np.errstate(divide="ignore"):
        return PValue.from_log(np.where(above < -100, math.log(m) + above, np.log(-np.expm1(m * below))))


def check_ks_rows(n: int) -> None:
    if n > MAX_KS_ROWS:
        raise ValueError(f"the inner-product KS test takes at most {MAX_KS_ROWS:,} rows, got {n:,}")


def ks_statistic(sample: Sample) -> float:
    """√m times the largest gap between the empirical and null laws of the m inner products."""
    check_ks_rows(sample.n)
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
