"""The performance of an estimator: its bias, spread and error, and the coverage and width of its interval.

The measures and their Monte Carlo errors are those of Morris, White and Crowther (2019), except for the error
of the standard deviation. See "Estimators" in docs/methods.md.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from hdsim.core.types import Array
from hdsim.results.flags import MethodWarning
from hdsim.results.nominal import covers
from hdsim.results.outcomes import Outcome

# Long tails are warned of if one value makes this share of a sum of squares, among at least this many values.
# Among 100 normal values, that happens in fewer than one study in a thousand.
_DOMINANT_SHARE = 0.2
_ENOUGH_VALUES = 100
_CONSTANT_SPREAD = 1e-9  # values whose SD is this small beside their mean differ only by rounding

_NO_ESTIMATE = (
    "it has a 'truth', but its dict never has the key 'estimate', so it has no bias, sd or rmse. "
    "Return that key, or remove 'truth'"
)
_NO_TRUTH = (
    "it returns an estimate but has no 'truth', which bias, rmse and coverage need. "
    "The estimate is reported in outputs.csv"
)


class Performance(NamedTuple):
    """One measure of an estimator in one cell. The fields are columns of estimates.csv."""

    measure: str
    value: float
    mc_se: float
    replications: int
    failures: int


class _Estimates(NamedTuple):
    """An estimator's results without the failures. Replications that gave no interval have no ends here."""

    points: Array
    low: Array
    high: Array


def _estimates_of(outcome: Outcome) -> _Estimates:
    """Take the estimates, and the ends of the intervals that there are, from an outcome."""
    points, low, high = outcome.values[:, outcome.succeeded]
    has_interval = low <= high  # a missing interval is stored as (∞, −∞)
    return _Estimates(points, low[has_interval], high[has_interval])


@np.errstate(all="ignore")
def performance(outcome: Outcome, truth: float) -> list[Performance]:
    """Return the bias, sd and rmse, and then the coverage and the mean width if there is any interval.

    An estimator that ran, and returned nothing but outputs, has none of these.
    """
    points, low, high = _estimates_of(outcome)
    if not points.size and outcome.failures < outcome.replications:
        return []

    def row(measure: str, value_and_error: tuple[float, float], trials: int) -> Performance:
        """Make the row of a measure that was computed from this many replications."""
        value, error = value_and_error
        return Performance(measure, value, error, outcome.replications, outcome.replications - trials)

    rows = [
        row("bias", _mean(points - truth), points.size),
        row("sd", _standard_deviation(points), points.size),
        row("rmse", _root_mean_square(points - truth), points.size),
    ]
    if low.size:
        widths = np.where(low == high, 0, high - low)  # two equal infinite ends have no difference
        rows.append(row("coverage", _share(covers(low, high, truth)), low.size))
        rows.append(row("width", _mean(widths), low.size))
    return rows


def _mean(x: Array) -> tuple[float, float]:
    """Return the mean of M values, and its standard error s/√M."""
    if x.size == 0:
        return math.nan, math.nan
    if x.size == 1:
        return float(x.mean()), math.nan
    return float(x.mean()), float(x.std(ddof=1)) / math.sqrt(x.size)


def _share(events: Array) -> tuple[float, float]:
    """Return the share q of M events that happened, and its standard error √(q(1 − q)/M)."""
    q = float(np.mean(events))
    return q, math.sqrt(q * (1 - q) / events.size)


def _root_mean_square(x: Array) -> tuple[float, float]:
    """Return the root of the mean square, and its standard error by the delta method."""
    mean_square, error = _mean(x**2)
    root = math.sqrt(mean_square)
    if root == 0:
        return root, 0.0
    return root, error / (2 * root)


def _standard_deviation(x: Array) -> tuple[float, float]:
    """Return the standard deviation s of M values, and its standard error.

    That is (s/2) √((κ − (M − 3)/(M − 1))/M), where κ is their kurtosis, so the values need not be normal.
    """
    m = x.size
    if m < 2:
        return math.nan, math.nan
    if np.isinf(x).any():
        return math.inf, math.nan
    sd = float(x.std(ddof=1))
    if not math.isfinite(sd):
        return sd, math.nan
    kurtosis = float(np.mean(((x - x.mean()) / sd) ** 4)) if sd else 1.0
    return sd, sd / 2 * math.sqrt(max(0, kurtosis - (m - 3) / (m - 1)) / m)


@np.errstate(all="ignore")
def warnings_of(outcome: Outcome) -> list[MethodWarning]:
    """Warn of what makes an estimator's measures misleading."""
    points, low, high = _estimates_of(outcome)
    warnings = [
        *tail_warnings(points, "estimate", "bias, sd and rmse"),
        *tail_warnings(high - low, "width", "mean width"),
    ]
    without_estimate = outcome.replications - outcome.trials - outcome.failures
    if without_estimate and points.size:
        message = "these returned a dict with no 'estimate', and are left out of bias, sd and rmse"
        warnings.append(MethodWarning("estimate", message, replications=without_estimate))
    elif without_estimate:
        warnings.append(MethodWarning("estimate", _NO_ESTIMATE, replications=without_estimate))
    if 0 < low.size < points.size:
        message = "these have no interval, and are left out of coverage and width"
        warnings.append(MethodWarning("estimate", message, replications=points.size - low.size))
    return warnings


def as_outputs(outcome: Outcome) -> dict[str, Array]:
    """Give any estimates, and the ends of any intervals, as outputs. That is all they are without a truth."""
    points, low, high = outcome.values
    has_interval = low <= high
    outputs = {}
    if outcome.trials:
        outputs["estimate"] = points
    if has_interval.any():
        outputs["low"] = np.where(has_interval, low, np.nan)
        outputs["high"] = np.where(has_interval, high, np.nan)
    return outputs


def warnings_without_truth(outcome: Outcome) -> list[MethodWarning]:
    """Warn if an estimator that has no truth gave estimates, since its `truth` may have been forgotten."""
    return [MethodWarning("estimate", _NO_TRUTH)] if outcome.trials else []


def tail_warnings(x: Array, what: str, measures: str) -> Iterator[MethodWarning]:
    """Warn if some values are infinite, or one makes much of their variance.

    The message calls each value a `what`, such as "width", and names the `measures` that are in doubt.
    """
    infinite = int(np.isinf(x).sum())
    if infinite:
        message = f"the {what} is infinite in these, so there is no finite {measures}"
        yield MethodWarning("estimate", message, replications=infinite)
    elif x.size >= _ENOUGH_VALUES and x.std() > _CONSTANT_SPREAD * abs(x.mean()):
        squares = (x - x.mean()) ** 2
        share = squares.max() / squares.sum()
        if share > _DOMINANT_SHARE:
            message = (
                f"one {what}, {x[squares.argmax()]:.4g}, makes {share:.0%} of the variance. "
                f"With tails so long, the {measures} may not exist, and mc_se may be far too small"
            )
            yield MethodWarning("estimate", message, replications=1)
