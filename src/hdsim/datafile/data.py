"""What the readers take and give."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np


class DataFileError(ValueError):
    """A file that cannot be read, or that can be read in more than one way."""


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


class Row(NamedTuple):
    """The cells of one row of a table, and its number in the file."""

    number: int
    cells: list[str]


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
    """

    values: np.ndarray
    notes: list[str]
    rows: Sequence[int]
    columns: Sequence[int]
    names: Sequence[str]
    transposed: bool = False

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
