"""Ties between a statistic and its simulated or resampled values, up to rounding error.

A discrete statistic can reach one value by several routes, whose results differ in their last bits:
|17/24 − 1/2| is not |7/24 − 1/2| in floating point. Ranking by those bits would favour some samples over
others that are just as extreme.

A fixed tolerance will not do, since a continuous statistic may vary only in its last few digits, as the
largest cosine of many points on a circle does. So values tie if they are close for their size, and also far
closer to each other than to any other null value.
"""

import numpy as np

from hdsim.core.jit import Array

# How far apart rounding may put two values, relative to their size, in double and in single precision.
_DOUBLE_ERROR = 1e-10
_SINGLE_ERROR = 1e-6
# How many times further away the next null value must be.
_ISOLATION = 1000


def count_at_least(statistic: Array, null: Array) -> Array:
    """Count the null values that are above each statistic, or tie with it."""
    ordered = np.sort(null)
    first, _ = _tied_range(statistic, ordered)
    return ordered.size - first


def snapped(values: Array, null: Array) -> Array:
    """Replace each value that ties with null values by the largest of those, so that ties become exact."""
    ordered = np.sort(null[~np.isnan(null)])
    if not ordered.size:
        return values
    first, end = _tied_range(values, ordered)
    return np.where(first < end, ordered[end - 1], values)


@np.errstate(invalid="ignore", over="ignore")
def _tied_range(values: Array, ordered: Array) -> tuple[Array, Array]:
    """Find the slice of the sorted null that each value ties with. It is empty if there is none."""
    shape = np.shape(values)
    values = np.ravel(values)
    padded = np.concatenate([[-np.inf], ordered, [np.inf]])
    reach = _reach_of_rounding(values, ordered)

    # Most values have no null value within reach, and need nothing more than their rank.
    first = np.searchsorted(ordered, values, "left")
    end = first.copy()
    near = np.flatnonzero((padded[first] >= values - reach) | (padded[first + 1] <= values + reach))
    if near.size:
        first[near], end[near] = _isolated_group(values[near], reach[near], padded)
    return first.reshape(shape), end.reshape(shape)


def _reach_of_rounding(values: Array, ordered: Array) -> Array:
    """Give the distance by which rounding may have moved each value. An infinite one stays where it is."""
    finite = ordered[np.searchsorted(ordered, -np.inf, "right") : np.searchsorted(ordered, np.inf, "left")]
    if not finite.size:
        return np.zeros(values.size)
    # A difference that should be 0 has an error in proportion to what was subtracted, and not to itself.
    # The null's 5% and 95% points stand in for that.
    tail = finite.size // 20
    typical = max(abs(finite[tail]), abs(finite[-1 - tail]))
    in_single_precision = np.array_equal(finite, finite.astype(np.float32))
    error = _SINGLE_ERROR if in_single_precision else _DOUBLE_ERROR
    return np.where(np.isfinite(values), error * np.maximum(np.abs(values), typical), 0)


def _isolated_group(values: Array, reach: Array, padded: Array) -> tuple[Array, Array]:
    """Find the null values within reach, if all others are far away. Otherwise only equal ones tie.

    `padded` is the sorted null between −∞ and ∞, so that every group has a neighbour on each side.
    """
    ordered = padded[1:-1]
    first = np.searchsorted(ordered, values - reach, "left")
    end = np.searchsorted(ordered, values + reach, "right")
    width = np.maximum(values - padded[first + 1], padded[end] - values)
    to_next = np.minimum(values - padded[first], padded[end + 1] - values)
    to_next = np.where(np.isinf(to_next), reach, to_next)  # the whole null is within reach
    isolated = _ISOLATION * width <= to_next
    return (
        np.where(isolated, first, np.searchsorted(ordered, values, "left")),
        np.where(isolated, end, np.searchsorted(ordered, values, "right")),
    )
