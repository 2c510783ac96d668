"""`calibrate`: p-values and critical values from a test's results under a null model.

The test is run on N samples of the null model, and those results are called its reference. Each result, there
or elsewhere, gets a score, which is larger the stronger its evidence against the null. The score is s, −s or
|s| for the statistic s, or else −log p for the test's own p-value.

With the N null scores T*, the calibrated p-value of a score T is (1 + #{T* ≥ T})/(N + 1). So the critical
value at the level α is the ⌊α(N + 1)⌋-th largest null score. A statistic that rejects on both sides has twice
the smaller of its two one-sided p-values.

A discrete statistic may reach one value by routes that round differently. `snapped(values, null)` replaces
each value that ties with null values up to rounding by the largest of those, so that the ties are exact.

The method is under "`calibrate`" and "Ties" in docs/methods.md.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
from scipy import special

from hdsim.core.types import Array
from hdsim.results.nulls.shared import SharedNull
from hdsim.results.values import LOG_PVALUE, STATISTIC, succeeded
from hdsim.stats.base import Ordering, Test
from hdsim.stats.pvalue.pvalues import PValue, counted_pvalue
from hdsim.stats.pvalue.ties import snapped

Side = Literal["lower", "upper"]

_LOG_ROUNDING = 1e-9  # the logarithms of two p-values that differ by less are equal
_LOW_SIZE = 0.8  # ties are warned of if they bring the size below this share of the level


@dataclass(frozen=True)
class CriticalValue:
    """A critical value with its 95% interval. The fields are columns of critical_values.csv."""

    side: Side
    critical_value: float
    ci_low: float
    ci_high: float
    of: Literal["statistic", "pvalue"]


class _PValueOrder(NamedTuple):
    """The null's results in order, for a test whose p-values decide and whose statistic breaks their ties."""

    scores: Array  # ascending
    strengths: Array  # the −log p of each, which never falls


class Reference:
    """A test's results under its null model, against which its other results are ranked.

    A built-in test says how to read its statistic as evidence. A user's test is ordered by its p-value. Its
    statistic says more where p-values tie or underflow, so it is used too if the null shows how to read it.

    `values` has a column for each null sample, with its statistic, its p-value and the log of that, or NaN if
    it failed. `error` and `warning` are the first that the test gave there, and `fault` says whether the
    machine failed. `unrepeatable` is a warning, if a user's function does not repeat its results there.
    """

    def __init__(
        self,
        test: Test,
        values: Array,
        error: str = "",
        warning: str = "",
        fault: bool = False,
        unrepeatable: str = "",
    ) -> None:
        null = values[:, succeeded(values)]
        self.count = null.shape[1]
        self.failures = values.shape[1] - self.count
        self.error = error
        self.warning = warning
        self.fault = fault
        self.unrepeatable = unrepeatable
        self._two_sided = test.reject == "both"
        self._log_pvalues = null[LOG_PVALUE]

        # None if the results are ranked by their p-values alone.
        self._ordering = Ordering.LARGE if self._two_sided else test.ordering
        self._pvalue_order: _PValueOrder | None = None
        if self._ordering is None:
            self._ordering = _ordering_agreeing_with_pvalues(null)
            if self._ordering is not None:
                self._pvalue_order = _pvalue_order(null, self._ordering)

        self._raw_null_scores = np.sort(self._raw_score(null))
        self.null_scores = SharedNull(self.score(null))

    def score(self, values: Array) -> Array:
        """Score a test's results. Those that tie with null results up to rounding get the very same score."""
        scores = snapped(self._raw_score(values), self._raw_null_scores)
        if self._pvalue_order is not None:
            strengths = -snapped(values[LOG_PVALUE], self._log_pvalues)
            scores = _in_order_of_pvalues(scores, strengths, self._pvalue_order)
        return np.where(np.isnan(values[STATISTIC]), np.nan, scores)

    def _raw_score(self, values: Array) -> Array:
        """Read the statistic as evidence, or else take −log p."""
        if self._ordering is None:
            return -values[LOG_PVALUE]
        return self._ordering.evidence(values[STATISTIC])

    def pvalue(self, scores: Array, null_scores: Array) -> PValue:
        """Rank scores among null scores. Their ties are exact already."""
        null_scores = np.sort(null_scores)
        count = null_scores.size
        at_least = count - np.searchsorted(null_scores, scores, "left")
        upper = counted_pvalue(scores, at_least, count)
        if not self._two_sided:
            return upper
        at_most = np.searchsorted(null_scores, scores, "right")
        lower = counted_pvalue(scores, at_most, count)
        return PValue.from_value(np.minimum(1, 2 * np.minimum(upper.value, lower.value)))

    def critical_values(self, level: float) -> Iterator[CriticalValue]:
        """Give the critical value on each side that rejects. The test rejects strictly beyond them."""
        of: Literal["statistic", "pvalue"] = "pvalue" if self._ordering is None else "statistic"
        for side, (value, *limits) in self._critical_values_by_side(level).items():
            low, high = sorted(map(float, limits))
            yield CriticalValue(side, float(value), low, high, of)

    def _critical_values_by_side(self, level: float) -> dict[Side, Array]:
        """Turn the critical score and its two limits back into values of the statistic or the p-value."""
        if self._two_sided:
            # Ties are made exact afresh, so that of tied values the lowest is the lower critical one.
            mirrored = -self._raw_null_scores[::-1]
            return {
                "lower": -_critical_score(snapped(mirrored, mirrored), level / 2),
                "upper": _critical_score(self.null_scores.values, level / 2),
            }
        critical = _critical_score(self.null_scores.values, level)
        if self._ordering is None:
            return {"lower": np.exp(-critical)}
        # The score of a statistic s is s, −s or |s|.
        return {side: -critical if side == "lower" else critical for side in self._ordering.sides}

    def warnings(self, levels: Sequence[float]) -> Iterator[str]:
        """Say what went wrong under the null model, and at which levels the test cannot have its size."""
        if self.failures:
            total = self.count + self.failures
            yield f"{self.failures:,} of {total:,} null samples failed and are left out: {self.error}"
        if self.warning:
            yield f"under the null model: {self.warning}"
        if not self.count:
            return

        scores = self.null_scores.values
        has_ties = np.unique(scores).size < self.count
        tails = 2 if self._two_sided else 1
        # The size is estimated by ranking the null scores among themselves. Each then counts itself in each
        # tail, which a new sample would not do.
        pvalues = self.pvalue(scores, scores).value - tails / (self.count + 1)
        for level in levels:
            size = np.mean(pvalues <= level - 1 / (self.count + 1))
            if has_ties and size < _LOW_SIZE * level:
                what = "p-value" if self._ordering is None else "statistic"
                yield f"the {what} ties under the null, so the size is only {size:.3g} at level {level:g}"
            elif level * (self.count + 1) < tails:
                yield f"{self.count:,} null samples are too few to reject at level {level:g}"


def critical_rank(level: float, count: int) -> int:
    """Return ⌊α(N + 1)⌋: the critical value's rank among N null values, from the most extreme.

    It is 0 if there are too few to reject. A product that is whole but for rounding counts as whole.
    """
    return math.floor(level * (count + 1) + 1e-9)


def _critical_score(null_scores: Array, level: float) -> Array:
    """Return the critical value among ascending null scores, and then the two limits of its 95% interval.

    The number of null scores beyond the true critical value is Binomial(N, α), whatever their law. So the
    limits are the scores whose ranks are that law's 2.5% point, and one more than its 97.5% point.
    """
    count = null_scores.size
    if not count:
        return np.full(3, np.nan)
    binomial_cdf = special.bdtr(np.arange(count + 1), count, level)
    fewest_beyond, most_beyond = np.searchsorted(binomial_cdf, [0.025, 0.975])
    by_rank = np.concatenate([[np.inf], null_scores[::-1], [-np.inf]])  # from rank 0 to N + 1
    return by_rank[[critical_rank(level, count), fewest_beyond, most_beyond + 1]]


def _ordering_agreeing_with_pvalues(null: Array) -> Ordering | None:
    """Find the first of s, −s and |s| along which the null's p-values never rise. s is the statistic.

    Return None if there is none, or if the p-values are all equal and so show nothing.
    """
    if np.unique(null[LOG_PVALUE]).size <= 1:
        return None
    log_pvalues = snapped(null[LOG_PVALUE], null[LOG_PVALUE])
    for ordering in Ordering:
        ordered = log_pvalues[np.argsort(ordering.evidence(null[STATISTIC]))]
        if np.all(ordered[1:] <= ordered[:-1] + _LOG_ROUNDING):
            return ordering
    return None


def _pvalue_order(null: Array, ordering: Ordering) -> _PValueOrder:
    """Sort the null's results by the evidence of their statistics, which agrees with their p-values."""
    raw_scores = ordering.evidence(null[STATISTIC])
    scores = snapped(raw_scores, raw_scores)
    strengths = -snapped(null[LOG_PVALUE], null[LOG_PVALUE])
    order = np.argsort(scores)
    return _PValueOrder(scores[order], np.maximum.accumulate(strengths[order]))


def _in_order_of_pvalues(scores: Array, strengths: Array, null: _PValueOrder) -> Array:
    """Move each score, if need be, to where its p-value ranks among the null's.

    The statistic agrees with the p-value within the range of the null, but may not outside it. So a score
    must be above those of all null results with a larger p-value, and not above any with a smaller one.
    `strengths` has the −log p that goes with each score.
    """
    # For each score, count the null results whose p-value is larger, and those whose p-value is not smaller.
    weaker = np.searchsorted(null.strengths, strengths - _LOG_ROUNDING)
    not_stronger = np.searchsorted(null.strengths, strengths + _LOG_ROUNDING, "right")
    by_rank = np.concatenate([[-np.inf], null.scores, [np.inf]])  # entry k is the k-th lowest
    return np.clip(scores, np.nextafter(by_rank[weaker], np.inf), by_rank[not_stronger + 1])
