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
    first_equal = np.searchsorted(ordered, values, "left")
    end_equal = np.searchsorted(ordered, values, "right")
    finite = ordered[np.isfinite(ordered)]
    if not finite.size:
        return first_equal, end_equal

    # A difference that should be 0 has an error in proportion to what was subtracted, and not to itself.
    magnitudes = np.abs(finite)
    rank = 9 * magnitudes.size // 10
    typical = np.partition(magnitudes, rank)[rank]
    in_single_precision = np.array_equal(finite, finite.astype(np.float32))
    error = _SINGLE_ERROR if in_single_precision else _DOUBLE_ERROR
    reach = error * np.maximum(np.abs(values), typical)

    first = np.searchsorted(ordered, values - reach, "left")
    end = np.searchsorted(ordered, values + reach, "right")
    near = np.isfinite(values) & (first < end)
    if not near.any():
        return first_equal, end_equal

    padded = np.concatenate([[-np.inf], ordered, [np.inf]])
    width = np.maximum(values - padded[first + 1], padded[end] - values)
    to_next = np.minimum(values - padded[first], padded[end + 1] - values)
    to_next = np.where(np.isinf(to_next), reach, to_next)  # the whole null is within reach
    tied = near & (_ISOLATION * width <= to_next)
    return np.where(tied, first, first_equal), np.where(tied, end, end_equal)
