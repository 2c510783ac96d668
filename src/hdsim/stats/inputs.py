"""From what a user passes to a checked sample."""

from typing import Any

import numpy as np

from hdsim.core.checks import RowError
from hdsim.core.jit import Array
from hdsim.core.sample import Sample


def as_sample(x: Any, columns: int = 2) -> Sample:
    """From an array, a DataFrame or nested lists with at least this many columns."""
    if np.ma.is_masked(x):
        raise RowError(int(np.argmax(np.ma.getmaskarray(x).any(axis=-1))), "has a masked value")
    matrix = _as_matrix(x)
    if matrix.ndim != 2:
        raise ValueError(f"x must be a matrix with one row for each observation, got shape {matrix.shape}")
    if len(matrix) < 2 or matrix.shape[1] < columns:
        raise ValueError(f"x needs at least 2 rows and {columns} columns, got shape {matrix.shape}")
    return Sample.from_array(matrix)


def as_unit_sample(x: Any) -> Sample:
    sample = as_sample(x)
    with np.errstate(over="ignore"):
        lengths = np.exp(sample.log_scale) / sample.unit_scale
    # Rounding each of p entries to four decimals moves a length by at most 5e-5 √p.
    off = np.abs(lengths - 1) > 1e-6 + 5e-5 * np.sqrt(sample.p)
    if off.any():
        row = int(np.argmax(off))
        raise RowError(
            row,
            f"has length {lengths[row]:.6g}, but uniformity_test needs unit vectors. "
            "To test the directions of other data use spherical_symmetry_test (hdsim test spherical)",
        )
    return sample


def _as_matrix(x: Any) -> Array:
    try:
        array = np.asarray(x)
    except ValueError:
        lengths = [np.size(row) for row in x]
        row = next((i for i, length in enumerate(lengths) if length != lengths[0]), 0)
        raise RowError(row, f"has {lengths[row]} values, but the first row has {lengths[0]}") from None
    if array.dtype.kind in "cmM":
        raise ValueError(f"x must hold real numbers, got {array.dtype}")
    try:
        return np.asarray(array, dtype=float, order="C")
    except (TypeError, ValueError):
        for index, value in np.ndenumerate(array if array.ndim == 2 else []):
            try:
                float(value)
            except (TypeError, ValueError):
                raise RowError(index[0], f"has {str(value)!r} in column {index[1]}, not a number") from None
        raise ValueError(f"x must be a matrix of numbers, got {type(x).__name__}") from None
