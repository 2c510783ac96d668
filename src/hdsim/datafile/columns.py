"""Which columns are data: the user's choice, and the guard against an index."""

import re
from collections.abc import Collection, Sequence

import numpy as np

from hdsim.datafile.data import Data, Options, as_spans, column_name, listed
from hdsim.datafile.errors import DataFileError, Fix

# Fewer rows than this can count 1, 2, 3 by chance.
LONG_RUN = 5


def choose_columns(choice: str, names: Sequence[str], notes: list[str]) -> list[int]:
    """Positions, from 0, of a choice such as ``"2-5,8"``, ``"3-"``, ``"x,y"`` or ``"x1:x9"``."""

    def position(item: str) -> int:
        if item.isdecimal() and 1 <= int(item) <= len(names):
            return int(item) - 1
        if item and item != "0" and names.count(item) == 1:
            return names.index(item)
        known = f", or one of the names {listed([n for n in names if n], 8)}" if any(names) else ""
        problem = "several columns are named" if item and names.count(item) > 1 else "there is no column"
        raise DataFileError(f"--columns: {problem} {item!r}. Give a position from 1 to {len(names)}{known}")

    chosen: list[int] = []
    for item in (part.strip() for part in choice.split(",")):
        span = re.fullmatch(r"(\d+)-(\d*)", item) or re.fullmatch(r"(.+):(.*)", item)
        if span and item not in names:
            first, last = position(span[1]), position(span[2] or str(len(names)))
            if last < first:
                raise DataFileError(f"--columns: the range {item!r} runs backwards")
            chosen += range(first, last + 1)
        else:
            chosen.append(position(item))
    if len(set(chosen)) < len(chosen):
        raise DataFileError(f"--columns: {choice!r} takes a column twice")
    notes.append(f"Read {listed([column_name(j + 1, names[j]) for j in chosen])}.")
    return chosen


def without(columns: Sequence[int], unwanted: Collection[int]) -> list[Fix]:
    """The fix that leaves out some of the columns, numbered from 1, if any others remain."""
    others = [j for j in columns if j not in unwanted]
    when = f"to leave out column {listed(sorted(unwanted))}"
    return [Fix({"columns": as_spans(others)}, when)] if others else []


def refuse_index(data: Data, options: Options) -> None:
    """Stop at a column that nothing marks as labels, but that looks like an index."""
    values = data.values
    n, p = values.shape
    if options.columns or p < 2 or n < 3:
        return
    top = values[:100]
    whole = np.flatnonzero((top == np.round(top)).all(axis=0))
    doubtful = []
    for j in whole.tolist():
        column = values[:, j]
        first = j == 0 and data.columns[0] == 1
        if (first and options.row_names is False) or column.min() < 0 or column.max() > 1e18:
            continue
        distinct = np.unique(column).size
        name = column_name(data.columns[j], data.names[j])
        ordered = distinct == n and (np.ptp(column) == n - 1 or (j == 0 and (np.diff(column) > 0).all()))
        alone = j == 0 and whole.size == 1 and column.max() > 1
        counts = j == 0 and column[0] <= 1 and (np.diff(column) == 1).all()
        if counts or (ordered and n >= LONG_RUN) or (alone and (distinct == n or not data.names[0])):
            is_data = f"if column {data.columns[j]} is data"
            fixes = [Fix({"row_names": True}, "if column 1 holds labels"), Fix({"row_names": False}, is_data)]
            if not first:
                everything = Fix({"columns": as_spans(data.columns)}, is_data)
                fixes = [*without(data.columns, [data.columns[j]]), everything]
            raise DataFileError(
                f"{name} may be an index or data: it holds the whole numbers "
                f"{listed(column.astype(int).tolist())}",
                *fixes,
            )
        if whole.size < p / 2:
            doubtful.append(name)
    if doubtful:
        subject = "they hold" if len(doubtful) > 1 else "it holds"
        data.notes.append(f"Read {listed(doubtful)} as data, although {subject} only whole numbers.")
