"""Turn rows of text cells into a matrix, one row at a time."""

import math
import re
from array import array
from collections import deque
from collections.abc import Iterable, Iterator
from itertools import chain

import numpy as np

from hdsim.datafile.cells import Spelling, find_spelling, is_missing, is_number
from hdsim.datafile.columns import choose_columns
from hdsim.datafile.data import Data, DataFileError, Options, Row, column_name, listed
from hdsim.datafile.layout import find_layout

# The layout is taken from the first rows: at least HEAD_ROWS, and more while they hold few cells.
HEAD_ROWS = 30
HEAD_CELLS = 5000
SUMMARY = re.compile(r"((grand )?totals?|sum|summe|gesamt|mean|average):?", re.I)


def read_table(rows: Iterable[Row], options: Options, notes: list[str], delimiter: str | None = None) -> Data:
    """Read the rows. `delimiter` is what separated their cells, if they come from text."""
    blank: list[Row] = []
    remaining = _filled(rows, options.skip_footer, blank)
    head = _head(remaining)
    layout = find_layout(head, options, notes, spaced=delimiter == " ")
    head, names = head[layout.top :], layout.names
    width = len(names)
    chosen = choose_columns(options.columns, names, notes) if options.columns else None
    columns = chosen or list(range(layout.left, width))
    if not columns:
        raise DataFileError("there are no columns of numbers")
    if delimiter == "," and not options.delimiter:
        _refuse_split_decimals(head, layout.left)
    spelling = Spelling(options.decimal, True) if options.decimal else find_spelling(head, columns, delimiter)
    if spelling.decimal == ",":
        notes.append("Read commas as decimal marks.")

    values, numbers = array("d"), []
    for number, cells in chain(head, remaining):
        if len(cells) < width or any(cell.strip() for cell in cells[width:]):
            raise DataFileError(
                f"row {number}, column {min(len(cells), width) + 1}: the row has {len(cells)} "
                f"cell{'s' * (len(cells) > 1)} where the others have {width} ({listed(cells)})"
            )
        if not chosen and any(cells[j].strip() for j in range(layout.margin)):
            raise DataFileError(
                f"row {number}, column 1: a value in a column that is empty in the rows above"
            )
        if layout.left and SUMMARY.fullmatch(label := cells[layout.margin].strip()):
            raise DataFileError(
                f"row {number}, column {layout.margin + 1}: {label!r} looks like a summary of the rows. "
                "Leave out last rows with --skip-footer, or give an observation another label"
            )
        picked = [cells[j] for j in chosen] if chosen else cells[layout.left : width]
        parsed = _parse_plain(picked, spelling.decimal)
        if parsed is None:
            first = number == head[0].number
            parsed = [_parse(cells[j].strip(), spelling, number, j, names[j], first) for j in columns]
        values.fromlist(parsed)
        numbers.append(number)

    # A row of empty cells may be an observation with every value missing, so it is always mentioned.
    skipped = [number for number, cells in blank if len(cells) > 1 or numbers[0] < number < numbers[-1]]
    if skipped:
        notes.append(f"Skipped {len(skipped)} blank row{'s' * (len(skipped) > 1)}: {listed(skipped)}.")
    matrix = np.frombuffer(values).reshape(len(numbers), len(columns))
    return Data(matrix, notes, numbers, [j + 1 for j in columns], [names[j] for j in columns])


def _filled(rows: Iterable[Row], footer: int, blank: list[Row]) -> Iterator[Row]:
    """The rows with content, but for the last `footer` of them. The others go to `blank`."""
    held: deque[Row] = deque()
    for row in rows:
        (held if any(cell.strip() for cell in row.cells) else blank).append(row)
        if len(held) > footer:
            yield held.popleft()


def _head(rows: Iterator[Row]) -> list[Row]:
    head, size = [], 0
    for number, cells in rows:
        head.append(Row(number, [cell.strip() for cell in cells]))
        size += len(cells)
        if len(head) >= HEAD_ROWS and size >= HEAD_CELLS:
            break
    if not head:
        raise DataFileError("there are no rows")
    return head


def _refuse_split_decimals(head: list[Row], left: int) -> None:
    """Stop where 0,25,-1,07 stands for 0.25 and -1.07: every second cell is then bare digits."""
    rows = [row.cells[left:] for row in head]
    paired = all(
        len(row) % 2 == 0 and "".join(row[1::2]).isdecimal() and "." not in "".join(row) for row in rows
    )
    if paired and any("-0" in row or any(len(c) > 1 and c[0] == "0" for c in row[1::2]) for row in rows):
        raise DataFileError(
            f"row {head[0].number}: commas seem to set apart both cells and decimals. Save the file with "
            "semicolons, or pass --delimiter , if these are whole numbers"
        )


def _parse_plain(cells: list[str], decimal: str) -> list[float] | None:
    """The fast way, for a row of ordinary finite numbers. None for any other row."""
    text = "\n".join(cells)
    # float() takes 1_000, and would take a point where the mark is a comma.
    if "_" in text or (decimal == "," and "." in text):
        return None
    try:
        values = list(map(float, cells if decimal == "." else [cell.replace(",", ".") for cell in cells]))
    except ValueError:
        return None
    return values if math.isfinite(sum(values)) else None


def _parse(cell: str, spelling: Spelling, row: int, column: int, name: str, first: bool) -> float:
    value = spelling.parse(cell)
    if value is not None and math.isfinite(value):
        return value
    if value is not None or cell.lower().lstrip("+-") in ("inf", "infinity"):
        problem = f"{cell!r} is not finite"
    elif is_missing(cell):
        problem = f"missing value ({cell!r})" if cell else "missing value"
    elif is_number(cell):
        problem = f"{cell!r} is not written like the other numbers. Pass --decimal . or --decimal ,"
    else:
        problem = f"{listed([repr(cell)])} is not a number"
        if first:
            problem += (
                ". Pass --columns to leave the column out, or --header or --skip if the row is not data"
            )
    raise DataFileError(f"row {row}, {column_name(column + 1, name)}: {problem}")
