"""What the readers take and give."""

import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from hdsim.datafile.errors import DataFileError

# Options that a refusal suggests are tried on this many cells of a long file.
TRIAL_CELLS = 500_000


class LongTrial(Exception):
    """A trial of options has read `TRIAL_CELLS` cells without a fault."""


@dataclass(frozen=True)
class Options:
    """The user's choices, as `read_matrix` describes them. None leaves a choice to the reader."""

    header: bool | None = None
    row_names: bool | None = None
    columns: str | None = None
    skip: int = 0
    skip_footer: int = 0
    delimiter: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    name: str | None = None
    skip_rows: str | None = None
    keep_rows: str | None = None
    comment: str | None = None
    quotes: bool | None = None
    drop_missing: str | None = None
    transpose: bool = False
    trial: bool = False

    def __post_init__(self) -> None:
        if self.decimal not in (None, ".", ","):
            raise DataFileError(f"--decimal takes . or , and not {self.decimal!r}")
        if min(self.skip, self.skip_footer) < 0:
            raise DataFileError("--skip and --skip-footer take a number of rows, 0 or more")
        if self.drop_missing not in (None, "rows", "columns"):
            raise DataFileError(f"--drop-missing takes rows or columns, not {self.drop_missing!r}")
        for flag, choice in (("--skip-rows", self.skip_rows), ("--keep-rows", self.keep_rows)):
            if choice is not None and not _spans(choice):
                raise DataFileError(f"{flag} takes numbers of rows from 1, such as 2,5-8,20-, not {choice!r}")

    def skips(self, row: int) -> bool:
        return row <= self.skip or _among(row, self.skip_rows)

    def keeps(self, row: int) -> bool:
        return _among(row, self.keep_rows)


def _among(row: int, choice: str | None) -> bool:
    return choice is not None and any(first <= row <= last for first, last in _spans(choice))


@lru_cache
def _spans(choice: str) -> list[tuple[int, float]]:
    """The first and last number of each part of ``"2,5-8,20-"``. Empty if it is not of that form."""
    parts = [re.fullmatch(r" *(\d+)(-?)(\d*) *", part) for part in str(choice).split(",")]
    found = [(int(m[1]), float(m[3] or (math.inf if m[2] else m[1]))) for m in parts if m]
    return found if len(found) == len(parts) and all(1 <= a <= b for a, b in found) else []


def as_spans(numbers: Iterable[int]) -> str:
    """1, 2, 3, 7 as ``"1-3,7"``."""
    runs: list[list[int]] = []
    for number in numbers:
        if runs and number == runs[-1][1] + 1:
            runs[-1][1] = number
        else:
            runs.append([number, number])
    return ",".join(f"{first}-{last}" if last > first else str(first) for first, last in runs)


class Row(NamedTuple):
    """The cells of one row of a table, and its number in the file.

    Where the values are already parsed, `packed` holds them as float64, and `cells` only the labels.
    """

    number: int
    cells: list[str]
    packed: bytes = b""


@dataclass(frozen=True)
class Data:
    """A matrix, with what is needed to point back into its file.

    Attributes
    ----------
    values
        The numbers: float64, two-dimensional and finite.
    notes
        Sentences that say what was taken as title, header, labels and encoding.
    rows, columns
        The file's own numbers, from 1, of the rows and columns that were read.
    names
        The names of those columns, empty where the file has none.
    transposed
        Whether the rows of `values` are the file's columns.
    labels
        The label of each of `rows`. Empty where the file has none.
    """

    values: np.ndarray
    notes: list[str]
    rows: Sequence[int]
    columns: Sequence[int]
    names: Sequence[str]
    transposed: bool = False
    labels: Sequence[str] = ()

    def where(self, row: int) -> str:
        """Name the place in the file that ``values[row]`` came from."""
        if self.transposed:
            return column_name(self.columns[row], self.names[row])
        return f"row {self.rows[row]}"


def column_name(number: int, name: str) -> str:
    return f"column {number} ({name!r})" if name else f"column {number}"


def listed(items: Sequence[object], most: int = 4) -> str:
    """The first few items, short enough for a message."""
    shown = [text if len(text := str(item)) <= 50 else text[:47] + "..." for item in items[:most]]
    return ", ".join(shown) + (f" and {len(items) - most} more" if len(items) > most else "")
