"""Read the files that can hold several tables: Excel, NumPy and R."""

import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from itertools import chain
from typing import IO, Any

import numpy as np

from hdsim.datafile.cells import is_number
from hdsim.datafile.columns import choose_columns
from hdsim.datafile.data import Data, DataFileError, Options, Row, column_name, listed
from hdsim.datafile.table import read_table


def read_excel(file: IO[bytes], options: Options, notes: list[str]) -> Data:
    from openpyxl import load_workbook

    with _parsing("an Excel workbook"):
        book = load_workbook(file, read_only=True, data_only=True)
        sheets = {}
        for sheet in book.worksheets:
            # Some programs store a wrong size, which would cut rows off.
            sheet.reset_dimensions()
            wanted = options.name in (None, sheet.title)
            sheets[sheet.title] = list(sheet.iter_rows(values_only=True)) if wanted else []
    usable = [name for name, rows in sheets.items() if any(is_number(_text(v)) for v in chain(*rows))]
    rows = _pick(sheets, usable, "sheet", options, notes)
    width = max(map(len, rows), default=0)
    padded = (Row(i, [*map(_text, row), *[""] * (width - len(row))]) for i, row in enumerate(rows, 1))
    return read_table((row for row in padded if row.number > options.skip), options, notes)


def read_numpy(file: IO[bytes], options: Options, notes: list[str]) -> Data:
    with _parsing("NumPy arrays of numbers (pickled objects are never loaded)"):
        loaded = np.load(file, allow_pickle=False)
        if not isinstance(loaded, np.ndarray):
            loaded = {name: loaded[name] if options.name in (None, name) else None for name in loaded}
    if isinstance(loaded, dict):
        loaded = _pick(loaded, _matrices(loaded), "array", options, notes)
    return _read_object(loaded, options, notes)


def read_r(file: IO[bytes], options: Options, notes: list[str], *, extension: str) -> Data:
    from rdata import conversion, parser

    # R stores dates as numbers; as text they cannot pass for data.
    dates: dict[Any, Any] = dict.fromkeys(
        ["Date", "POSIXct"], lambda values, _: np.array([f"date {v}" for v in values])
    )
    with _parsing("R data"):
        parsed = parser.parse_data(file.read(), extension=extension)
        loaded = conversion.convert(parsed, constructor_dict={**conversion.DEFAULT_CLASS_MAP, **dates})
    if isinstance(loaded, dict):
        loaded = _pick(loaded, _matrices(loaded), "object", options, notes)
    return _read_object(loaded, options, notes)


@contextmanager
def _parsing(what: str) -> Iterator[None]:
    """Report a damaged file in one way, whatever its parser raises."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except Exception as error:
        raise DataFileError(f"cannot be read as {what}: {str(error) or type(error).__name__}") from error


def _text(value: object) -> str:
    return "" if value is None else str(value)


def _matrices(objects: Mapping[str, Any]) -> list[str]:
    """The names of the tables among the objects, or failing those the vectors."""
    numeric = {
        name: value.ndim
        for name, value in objects.items()
        if hasattr(value, "columns") or (hasattr(value, "dtype") and value.dtype.kind in "iuf")
    }
    return [name for name, ndim in numeric.items() if ndim >= 2] or list(numeric)


def _pick(
    objects: Mapping[str, Any], usable: list[str], kind: str, options: Options, notes: list[str]
) -> Any:
    known = listed([repr(str(name)) for name in objects], 12)
    if options.name is not None and options.name not in objects:
        raise DataFileError(f"there is no {kind} {options.name!r}, only {known}")
    if options.name is None and len(usable) != 1:
        problem = f"several {kind}s hold numbers" if usable else f"no {kind} holds numbers"
        raise DataFileError(f"{problem}. Choose with --name from {known}")
    name = options.name or usable[0]
    if len(objects) > 1:
        notes.append(f"Read the {kind} {str(name)!r}, out of {known}.")
    return objects[name]


def _read_object(value: Any, options: Options, notes: list[str]) -> Data:
    """Read an array, an R matrix with or without names, or a data frame."""
    if options.header or options.skip or options.skip_footer:
        raise DataFileError("--header, --skip and --skip-footer are for text files and workbooks")
    if isinstance(value, np.ndarray) and value.dtype.names and value.ndim == 1:
        import pandas as pd

        value = pd.DataFrame(value)
    if not hasattr(value, "ndim") or value.ndim not in (1, 2) or 0 in value.shape:
        found = f"an array of shape {value.shape}" if hasattr(value, "shape") else f"a {type(value).__name__}"
        raise DataFileError(f"it holds {found}, not a matrix")
    if hasattr(value, "columns"):
        names = [str(name) for name in value.columns]
        if any(dtype.kind not in "iuf" for dtype in value.dtypes):
            rows = (Row(i, list(map(_text, row))) for i, row in enumerate(value.itertuples(index=False), 1))
            # The names are not a row of the frame, so they get the number 0.
            return read_table(chain([Row(0, names)], rows), replace(options, header=True), notes)
        return _read_array(value.to_numpy(float, na_value=np.nan), names, options, notes)
    names = []
    if hasattr(value, "coords"):
        if value.ndim == 2 and value.dims[1] in value.coords:
            names = [str(name) for name in value.coords[value.dims[1]].values]
        value = value.data
    if value.dtype.kind not in "iuf":
        raise DataFileError(f"it holds values of type {value.dtype}, not real numbers")
    matrix = np.ma.filled(value.astype(float, copy=False), np.nan).reshape(len(value), -1)
    return _read_array(matrix, names or [""] * matrix.shape[1], options, notes)


def _read_array(matrix: np.ndarray, names: list[str], options: Options, notes: list[str]) -> Data:
    columns = list(range(len(names)))
    if options.columns:
        columns = choose_columns(options.columns, names, notes)
    elif options.row_names:
        notes.append(f"Took {column_name(1, names[0])} as row labels.")
        columns = columns[1:]
    if options.columns or options.row_names:
        matrix = matrix[:, columns]
    if not np.isfinite(matrix).all():
        i, j = np.argwhere(~np.isfinite(matrix))[0]
        problem = "missing value" if np.isnan(matrix[i, j]) else f"{matrix[i, j]} is not finite"
        raise DataFileError(f"row {i + 1}, {column_name(columns[j] + 1, names[columns[j]])}: {problem}")
    return Data(
        matrix, notes, range(1, len(matrix) + 1), [j + 1 for j in columns], [names[j] for j in columns]
    )
