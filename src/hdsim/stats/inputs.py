"""From what a user passes to a checked sample."""

from collections.abc import Sequence
from textwrap import shorten
from typing import Any, Literal

import numpy as np

from hdsim.core.checks import RowError, check_vector
from hdsim.core.jit import Array
from hdsim.core.sample import Sample
from hdsim.stats import misuse
from hdsim.stats.location import as_scale, points, standardized
from hdsim.stats.rotation import NEGLIGIBLE


def as_sample(
    x: Any,
    columns: int = 2,
    center: Any = None,
    scale: Any = None,
    unknown: Literal["center", "covariance"] | None = None,
) -> Sample:
    """From an array, a DataFrame or nested lists with at least this many columns, with warnings of misuse.

    A known centre and scale are taken out. `unknown` says what the test does not need to know.
    """
    matrix = _checked(x, columns)
    sample = Sample.from_array(matrix)
    if isinstance(center, str):
        raise ValueError(
            f"this test needs a centre that is known beforehand, not {center!r}. For an unknown one use "
            f"{misuse.NORMALITY} or {misuse.ESTIMATE}"
        )
    if center is not None or scale is not None:
        center, scale = aligned(center, x), aligned(scale, x)
        vector = None if center is None else check_vector("center", center, sample.p)
        sample = standardized(sample, vector, None if scale is None else as_scale(scale, sample.p))
        if columns > 1 and vector is not None and not sample.norms2.all():
            raise RowError(int(np.argmin(sample.norms2)), "equals the centre, so it has no direction")
    misuse.warn_of(misuse.stray_entries(matrix, list(map(str, getattr(x, "columns", ())))))
    if unknown == "covariance":
        misuse.warn_of(misuse.faint_columns(matrix, NEGLIGIBLE))
    else:
        given = None if unknown else center is not None
        misuse.warn_of(misuse.own_moments(points(sample, np.max), given, scale is not None))
    return sample


def aligned(value: Any, x: Any) -> Any:
    """A Series or DataFrame that has the names of the columns of x, in their order."""
    names = list(getattr(x, "columns", ()))
    if not hasattr(value, "axes") or not names:
        return value
    orders = [column_order(list(axis), names) for axis in value.axes]
    return np.asarray(value)[np.ix_(*orders)]


def column_order(own: Sequence[Any], names: Sequence[Any]) -> list[int]:
    """Where each of the sample's `names` is among `own`. Without a name in common, the order stays."""
    if list(own) == list(names) or len(own) != len(names) or not set(own) & set(names):
        return list(range(len(own)))
    places = {name: i for i, name in enumerate(own)}
    if places.keys() != set(names) or len(places) < len(own):
        raise ValueError(
            f"the names {shorten(', '.join(map(str, own)), 60)} match only some of the sample's columns, "
            f"{shorten(', '.join(map(str, names)), 60)}. Give each column's name once, or no names"
        )
    return [places[name] for name in names]


def as_unit_sample(x: Any) -> Sample:
    matrix = _checked(x, 1)
    sample = Sample.from_array(matrix)
    advice = "To test the directions of other data use spherical_symmetry_test (hdsim test spherical)"
    angles = "need converting to unit vectors (hdsim test uniformity --angles degrees, or radians)"
    if sample.p == 1:
        raise ValueError(f"x needs at least 2 columns, got shape {matrix.shape}. Angles {angles}")
    if sample.p == 2:
        advice = f"Longitudes and latitudes {angles}. {advice}"
    with np.errstate(over="ignore"):
        lengths = np.exp(sample.log_scale) / sample.unit_scale
    # Rounding each of p entries to four decimals moves a length by at most 5e-5 √p.
    off = np.abs(lengths - 1) > 1e-6 + 5e-5 * np.sqrt(sample.p)
    if off.any():
        row = int(np.argmax(off))
        raise RowError(
            row, f"has length {lengths[row]:.6g}, but uniformity_test needs unit vectors. {advice}"
        )
    return as_sample(matrix)


def _checked(x: Any, columns: int) -> Array:
    if np.ma.is_masked(x):
        raise RowError(int(np.argmax(np.ma.getmaskarray(x).any(axis=-1))), "has a masked value")
    matrix = _as_matrix(x)
    if matrix.ndim != 2:
        advice = ". For one variable use np.reshape(x, (-1, 1))" * (matrix.ndim == columns == 1)
        raise ValueError(
            f"x must be a matrix with one row for each observation, got shape {matrix.shape}{advice}"
        )
    if len(matrix) < 2 or matrix.shape[1] < columns:
        raise ValueError(f"x needs at least 2 rows and {columns} columns, got shape {matrix.shape}")
    return matrix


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
