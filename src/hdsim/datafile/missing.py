"""Numbers that stand for a missing value: those that a file declares, and those that only look like one.

The attributes that declare them are netCDF's, and many plain HDF5 files have them too.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from hdsim.datafile.data import Data, column_name, listed

CODE_ATTRIBUTES = ("_FillValue", "missing_value", "missing-value-placeholder")
# With either sign: rows of nines, climate models' 1e20, netCDF's default, and the ends of the usual types.
USUAL_CODES = [99.99, 999, 999.9, 9999, 9999.9, 99999, 999999, 1e20, 9.96921e36]
USUAL_CODES += [2**15 - 1, 2**15, 2**31, 2**63, 3.402823e38]


def declare_missing(values: np.ndarray, missing: np.ndarray, notes: list[str]) -> np.ndarray:
    """Put NaN in place of the values that the file declares missing, and note which they were."""
    if not missing.any():
        return values
    form = "g" if values.dtype.kind == "f" else "d"
    codes = listed([format(code, form) for code in np.unique(values[missing])])
    if (note := f"The file declares {codes} missing.") not in notes:
        notes.append(note)
    return np.where(missing, np.nan, values)


def decode(
    stored: np.ndarray, attributes: Mapping[str, Any], masked: np.ndarray, notes: list[str]
) -> np.ndarray:
    """Turn stored numbers into what they stand for. `masked` marks those that are known to be missing."""
    missing = masked.copy()
    for key in CODE_ATTRIBUTES:
        missing |= np.isin(stored, _as_stored(attributes, key, stored))
    values = stored.view(_meant_type(stored, attributes))
    invalid = _outside_valid_range(values, attributes, notes)
    values = declare_missing(values, missing & ~invalid, notes)
    if invalid.any():
        values = np.where(invalid, np.nan, values)
    if not _is_packed(attributes):
        return values
    notes.append("Applied the dataset's scale_factor and add_offset.")
    scale, offset = _packing(attributes)
    return values.astype(float) * scale + offset


def _outside_valid_range(values: np.ndarray, attributes: Mapping[str, Any], notes: list[str]) -> np.ndarray:
    """Mark the values that are invalid, which have not been unpacked."""
    low, high = _valid_range(values, attributes)
    note = f"The file declares values outside [{low:g}, {high:g}] missing."
    if has_unpacked_range(values, attributes):
        notes.append("Took the valid range to be in the units of the unpacked values.")
        scale, offset = _packing(attributes)
        ends = np.round((low - offset) / scale), np.round((high - offset) / scale)
        low, high = np.minimum(*ends), np.maximum(*ends)
    # A range such as [0, 0] is one that nobody filled in.
    invalid = ((values < low) | (values > high)) & (low < high)
    if invalid.any():
        notes.append(note)
    return invalid


def has_unpacked_range(stored: np.ndarray, attributes: Mapping[str, Any]) -> bool:
    """Whether packed integers have a valid range of floats, which then bounds the unpacked values."""
    limits = [attributes[key] for key in ("valid_range", "valid_min", "valid_max") if key in attributes]
    floats = any(np.asarray(limit).dtype.kind == "f" for limit in limits)
    return floats and stored.dtype.kind in "iu" and _is_packed(attributes)


def _is_packed(attributes: Mapping[str, Any]) -> bool:
    return "scale_factor" in attributes or "add_offset" in attributes


def _packing(attributes: Mapping[str, Any]) -> tuple[np.ndarray, np.ndarray]:
    """The scale and the offset of packed values."""
    scale = np.asarray(attributes.get("scale_factor", 1), float)
    offset = np.asarray(attributes.get("add_offset", 0), float)
    return scale, offset


def _meant_type(stored: np.ndarray, attributes: Mapping[str, Any]) -> np.dtype:
    """Classic netCDF has no unsigned integers, so it stores them as signed ones with the mark `_Unsigned`."""
    if "true" in str(attributes.get("_Unsigned")).lower():
        return np.dtype(stored.dtype.str.replace("i", "u"))
    return stored.dtype


def _as_stored(attributes: Mapping[str, Any], key: str, stored: np.ndarray) -> np.ndarray:
    """The numbers in an attribute, rounded as the data were: 1e20 in float32 is not the double 1e20."""
    numbers = np.ravel(attributes.get(key, []))
    if numbers.dtype.kind not in "iuf":
        try:
            numbers = numbers.astype(float)
        except (TypeError, ValueError):
            # The attribute is empty, or a word such as "none".
            return np.zeros(0)
    return numbers.astype(stored.dtype) if stored.dtype.kind == "f" else numbers


def _valid_range(values: np.ndarray, attributes: Mapping[str, Any]) -> tuple[Any, Any]:
    """The least and the greatest valid value, which are infinite where the file gives none."""

    def limits(key: str) -> np.ndarray:
        numbers = _as_stored(attributes, key, values)
        # The limits of unsigned integers are often stored as signed ones of the same size.
        same_size = numbers.dtype.kind == "i" and numbers.itemsize == values.itemsize
        if values.dtype.kind == "u" and same_size:
            return numbers.astype(values.dtype)
        return numbers

    both = limits("valid_range")
    if len(both) == 2:
        return both[0], both[1]
    return min(limits("valid_min"), default=-np.inf), max(limits("valid_max"), default=np.inf)


def note_usual_codes(data: Data) -> None:
    """Point out a number such as -9999 that lies far from the rest of its column."""
    values = data.values
    for extremes in (values.min(axis=0), values.max(axis=0)):
        is_code = np.isclose(abs(extremes)[:, None], USUAL_CODES, rtol=1e-6).any(axis=1)
        for j in np.flatnonzero(is_code).tolist():
            coded = values[:, j] == extremes[j]
            others = values[~coded, j]
            if len(others) > 1 and abs(others - extremes[j]).min() > 2 * np.ptp(others):
                place = f"row {data.rows[int(coded.argmax())]}, {column_name(data.columns[j], data.names[j])}"
                data.notes.append(
                    f"Read {extremes[j]:g} in {place} as data, although it often stands for a missing value."
                )
                return


def note_value_labels(labels: Mapping[Any, str], values: np.ndarray, notes: list[str]) -> None:
    """Point out the labelled codes among the values, since one such as -9, "refused" is no measurement."""
    used = [f"{code:g} ({label!r})" for code, label in sorted(labels.items()) if (values == code).any()]
    note = f"Codes with value labels are read as numbers: {listed(used)}."
    if used and note not in notes:
        notes.append(note)
