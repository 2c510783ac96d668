"""Rejection rates and their Monte Carlo errors. Failed replications are counted, and left out of the rate."""

import math
from typing import Any

import numpy as np

from hdsim.core.jit import Array

_Z = 1.959963984540054  # for 95% intervals


def rate(pvalues: Array, rejected: Array, shared_variance: float = 0.0) -> dict[str, Any]:
    """`shared_variance` comes from a simulation common to all replications. It widens the interval too."""
    failures, rejections = int(np.isnan(pvalues).sum()), int(rejected.sum())
    trials = pvalues.size - failures
    q = se = low = high = math.nan
    if trials:
        q = rejections / trials
        binomial = q * (1 - q) / trials
        se = math.sqrt(binomial + shared_variance)
        low, high = wilson(q, trials * binomial / se**2 if binomial else trials)
    counts = {"replications": pvalues.size, "rejections": rejections}
    return {**counts, "rate": q, "mc_se": se, "ci_low": low, "ci_high": high, "failures": failures}


def wilson(q: float, trials: float) -> tuple[float, float]:
    spread = _Z**2 / trials
    half = math.sqrt(spread * q * (1 - q) + spread**2 / 4)
    low, high = (q + spread / 2 - half) / (1 + spread), (q + spread / 2 + half) / (1 + spread)
    return 0.0 if q == 0 else low, 1.0 if q == 1 else high


def size_corrected_rate(row: Array, null_row: Array, alpha: float) -> dict[str, Any]:
    """The rate when the critical value is the null row's α quantile, with that quantile's error counted.

    Each argument holds the log p-values and, under them, scores that are lower for stronger evidence.
    Simulated p-values tie, so the scores break ties, and then the replication's number as if by lot.
    """
    size = row.shape[1]
    lot = np.concatenate([np.arange(size) / size, np.arange(null_row.shape[1]) / null_row.shape[1]])
    log_p, score = np.hstack([row, null_row])
    is_null = np.arange(lot.size) >= size
    order = np.lexsort([~is_null, lot, score, log_p])  # NaN sorts last
    # For each replication, how many of the null row's are at least as extreme.
    beaten = np.empty(lot.size)
    beaten[order] = np.cumsum(is_null[order])
    beaten = np.where(np.isnan(log_p), np.nan, beaten)[:size]

    count = int((~np.isnan(null_row[0])).sum())
    rank = math.floor(alpha * (count + 1) + 1e-9)
    if not rank:  # so many null replications failed that there is no critical value
        return rate(np.full(size, np.nan), np.zeros(0))
    # The number of null values below the true quantile is binomial. Move the rank by its deviation.
    deviation = math.sqrt(count * alpha * (1 - alpha))
    step, trials = max(1, round(deviation)), max(1, int((~np.isnan(beaten)).sum()))
    slope = ((beaten < rank + step).sum() - (beaten < max(1, rank - step)).sum()) / (2 * step * trials)
    return rate(beaten, beaten < rank, (slope * deviation) ** 2)


def paired_difference(first: Array, second: Array, alpha: float, shared_variance: float) -> dict[str, Any]:
    """Of two tests' rates, from their p-values on the same samples."""
    both = ~np.isnan(first) & ~np.isnan(second)
    gaps = (first[both] <= alpha).astype(float) - (second[both] <= alpha)
    mean, se = (
        (gaps.mean(), math.sqrt(gaps.var() / gaps.size + shared_variance)) if gaps.size else (math.nan,) * 2
    )
    return {
        "replications": first.size,
        "difference": float(mean),
        "mc_se": se,
        "ci_low": float(mean - _Z * se),
        "ci_high": float(mean + _Z * se),
        "failures": int((~both).sum()),
    }
