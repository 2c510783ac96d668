"""Rejection rates and their Monte Carlo errors. Failed replications are counted, and left out of the rate."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from scipy import special

from hdsim.core.jit import Array
from hdsim.results.errors import MOST_ROUNDS, STRETCHED, UNSEEN, View, interval, plausible_values

Row = dict[str, Any]
_Z = 1.959963984540054  # for 95% intervals
# Wilson's interval covers too seldom up to this many rejections, and Wald's below this many disagreements.
_FEW_REJECTIONS, _FEW_DISAGREEMENTS = 4, 50


@dataclass(frozen=True)
class Outcome:
    values: Array  # rows: statistic, p-value and its logarithm; all NaN where a replication failed
    error: str = ""  # why the first failure failed
    rerun: Callable[[View], Array] | None = None  # the values with other draws, if it has a shared null

    def under(self, view: View) -> Array:
        return self.rerun(view) if self.rerun else self.values


def rates(outcome: Outcome, levels: Sequence[float]) -> list[Row]:
    size, good = outcome.values.shape[1], ~np.isnan(outcome.values[1])
    trials = int(good.sum())
    if not trials:
        return [_no_rate(size) for _ in levels]
    q = _rejected(outcome.values, good, levels).mean(axis=1)
    plausible = q[:, None]
    if outcome.rerun:
        plausible = plausible_values(
            lambda view: _rejected(outcome.under(view), good, levels).mean(axis=1), _variance(q, trials), levels
        )
    return [_rate(size, trials, *one) for one in zip(q, plausible, _floor(outcome, good, levels), strict=True)]


def differences(first: Outcome, second: Outcome, levels: Sequence[float]) -> list[Row]:
    """Of two tests' rates, on the samples where neither failed."""
    both = ~np.isnan(first.values[1]) & ~np.isnan(second.values[1])
    trials = int(both.sum())

    def row(mean: float, se: float, low: float, high: float) -> Row:
        found = {"difference": float(mean), "mc_se": se, "ci_low": float(low), "ci_high": float(high)}
        return {"replications": both.size, **found, "failures": both.size - trials}

    if not trials:
        return [row(*[math.nan] * 4) for _ in levels]

    def difference(view: View) -> Array:
        a, b = (_rejected(one.under(view), both, levels).mean(axis=1) for one in (first, second))
        return a - b

    a, b = (_rejected(one.values, both, levels) for one in (first, second))
    gaps = a.astype(float) - b
    means, variances = gaps.mean(axis=1), gaps.var(axis=1) / trials
    plausible = means[:, None]
    if first.rerun or second.rerun:
        plausible = plausible_values(difference, np.maximum(variances, trials**-2), levels)
    lows = _floor(first, both, levels) - b.mean(axis=1)
    highs = a.mean(axis=1) - _floor(second, both, levels)
    rows = []
    for gap, mean, variance, others, least, most in zip(gaps, means, variances, plausible, lows, highs, strict=True):
        se, low, high = _error(mean, variance * trials, trials, others, _tango(gap), -1.0)
        if others.size == 1 and np.count_nonzero(gap) >= _FEW_DISAGREEMENTS and variance:
            low, high = mean - _Z * se, mean + _Z * se
        rows.append(row(mean, se, min(low, least), max(high, most)))
    return rows


def size_corrected(outcome: Outcome, null: Outcome, evidence: Callable[[Array], Array], levels: Sequence[float]) -> list[Row]:
    """The rates when the critical value is the null row's α quantile."""
    size = outcome.values.shape[1]
    trials, count = (int((~np.isnan(one.values[1])).sum()) for one in (outcome, null))
    ranks = np.floor(np.multiply(levels, count + 1) + 1e-9).astype(int)
    if not trials or not count:
        return [_no_rate(size) for _ in levels]
    curve = _power_by_rank(outcome.values, null.values, evidence)
    places = [_places(count, level) for level in levels]

    def power(curve: Array) -> Array:
        return np.array([np.interp(one, np.arange(curve.size), curve) for one in places])

    plausible = power(curve)
    if outcome.rerun and null.rerun:
        curves = []

        def mean_power(view: View) -> Array:
            curves.append(power(_power_by_rank(outcome.under(view), null.under(view), evidence)))
            return curves[-1].mean(axis=1)

        plausible_values(mean_power, _variance(curve[ranks], trials) + plausible.var(axis=1), levels)
        plausible = np.hstack(curves)
    return [
        _rate(size, trials, curve[rank], others, curve[rank] * (rank > UNSEEN)) if rank else _no_rate(size)
        for rank, others in zip(ranks, plausible, strict=True)
    ]


@lru_cache(maxsize=64)
def _places(count: int, level: float) -> Array:
    """Plausible ranks of the true critical value. The number of null values beyond it is binomial."""
    chances = (np.arange(MOST_ROUNDS) + 0.5) / MOST_ROUNDS
    ranks = np.arange(min(count, int(2 * level * count) + 20) + 1)
    return np.maximum(1, np.interp(chances, special.bdtr(ranks, count, level), ranks + 1))


def _power_by_rank(row: Array, null_row: Array, evidence: Callable[[Array], Array]) -> Array:
    """The rate when the null row's k-th most extreme replication is the critical value, for k from 0.

    Simulated p-values tie, so the statistic breaks ties, and then the replication's number as if by lot.
    """
    size = row.shape[1]
    lot = np.concatenate([np.arange(size) / size, np.arange(null_row.shape[1]) / null_row.shape[1]])
    statistic, _, log_p = np.hstack([row, null_row])
    is_null = np.arange(lot.size) >= size
    order = np.lexsort([~is_null, lot, -evidence(statistic), log_p])
    is_null = is_null[order[~np.isnan(log_p[order])]]
    return np.concatenate([[0], np.cumsum(~is_null)[is_null] / (~is_null).sum(), [1]])


def _rejected(values: Array, kept: Array, levels: Sequence[float]) -> Array:
    return values[1, kept] <= np.array(levels)[:, None]


def _floor(outcome: Outcome, kept: Array, levels: Sequence[float]) -> Array:
    """How low the rates could be, if a null's tail reaches far beyond its draws."""
    tried = [outcome.values, *map(outcome.under, STRETCHED)]
    return np.min([_rejected(values, kept, levels).mean(axis=1) for values in tried], axis=0)


def _variance(q: Array, trials: int) -> Array:
    return np.maximum(q * (1 - q), 1 / trials) / trials


def _error(
    estimate: float, variance: float, trials: int, plausible: Array, supposed: Callable[[float], float], lowest: float
) -> tuple[float, float, float]:
    """The standard error and the interval. `variance` is one replication's, `supposed` that at a true value."""
    # Not the standard deviation, which the few rounds at a null's outermost draws would decide.
    moved = float(np.abs(plausible - estimate).mean())
    # Which replications lie near the critical value is luck that `variance` has counted already.
    shared = max(0.0, math.pi / 2 * moved**2 - moved / trials)
    kept = max(0.5, 1 - math.sqrt(2) * moved / variance) if variance else 1.0
    low, high = interval(plausible, lambda value: math.sqrt(kept * supposed(value) / trials), lowest)
    return math.sqrt(variance / trials + shared), low, high


def _rate(size: int, trials: int, q: float, plausible: Array, floor: float) -> Row:
    q, rejections = float(q), round(q * trials)
    se, low, high = _error(q, q * (1 - q), trials, plausible, lambda value: value * (1 - value), 0.0)
    return {
        "replications": size,
        "rejections": rejections,
        "rate": q,
        "mc_se": se,
        "ci_low": min(low, float(floor), _exact_limit(rejections, trials)),
        "ci_high": max(high, q, 1 - _exact_limit(trials - rejections, trials)),
        "failures": size - trials,
    }


def _no_rate(size: int) -> Row:
    unknown = dict.fromkeys(["rate", "mc_se", "ci_low", "ci_high"], math.nan)
    return {"replications": size, "rejections": 0, **unknown, "failures": size}


def _exact_limit(events: int, trials: int) -> float:
    """The one-sided 95% lower limit of a chance, where so few events call for it."""
    if events > _FEW_REJECTIONS:
        return 1.0
    return float(special.betaincinv(events, trials - events + 1, 0.05)) if events else 0.0


def _tango(gaps: Array) -> Callable[[float], float]:
    """The standard error of a paired difference, at the likeliest chances that have a supposed difference."""
    wins, losses = np.mean(gaps > 0), np.mean(gaps < 0)

    def error(value: float) -> float:
        b = (2 - wins + losses) * value - wins - losses
        loss = (math.sqrt(max(0, b * b + 8 * losses * value * (1 - value))) - b) / 4
        return max(2 * loss + value * (1 - value), 1e-30)

    return error
