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
    codes = listed([f"{code:g}" for code in np.unique(values[missing])])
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
    low, high = _valid_range(stored, attributes)
    if has_unpacked_range(stored, attributes):
        notes.append("Took the valid range to be in the units of the unpacked values.")
        scale, offset = _packing(attributes)
        low, high = np.sort(np.round((np.array([low, high]) - offset) / scale))
    missing |= (values < low) | (values > high)
    values = declare_missing(values, missing, notes)
    if not _is_packed(attributes):
        return values
    notes.append("Applied the dataset's scale_factor and add_offset.")
    scale, offset = _packing(attributes)
    return values.astype(float) * scale + offset


def has_unpacked_range(stored: np.ndarray, attributes: Mapping[str, Any]) -> bool:
    """Whether packed integers have a valid range of floats, which then bounds the unpacked values."""
    limits = [attributes[key] for key in ("valid_range", "valid_min", "valid_max") if key in attributes]
    floats = any(np.asarray(limit).dtype.kind == "f" for limit in limits)
    return floats and stored.dtype.kind in "iu" and _is_packed(attributes)


def _is_packed(attributes: Mapping[str, Any]) -> bool:
    return "scale_factor" in attributes or "add_offset" in attributes


def _packing(attributes: Mapping[str, Any]) -> tuple[float, float]:
    """The scale and the offset of packed values."""
    scale = np.asarray(attributes.get("scale_factor", 1), float).item()
    offset = np.asarray(attributes.get("add_offset", 0), float).item()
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
        except ValueError:
            # Words, such as "none", name no number.
            return np.zeros(0)
    return numbers.astype(stored.dtype) if stored.dtype.kind == "f" else numbers


def _valid_range(stored: np.ndarray, attributes: Mapping[str, Any]) -> tuple[Any, Any]:
    """The least and the greatest valid value, which are infinite where the file gives none."""

    def limits(key: str) -> np.ndarray:
        numbers = _as_stored(attributes, key, stored)
        if numbers.dtype.name == stored.dtype.name:
            return numbers.astype(_meant_type(stored, attributes))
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
