"""Find the title, header and row labels in the first rows of a table."""

import re
from collections import Counter
from dataclasses import dataclass
from itertools import pairwise, takewhile
from statistics import median

from hdsim.datafile.cells import is_missing, is_number, is_whole, is_word
from hdsim.datafile.columns import LONG_RUN
from hdsim.datafile.data import DataFileError, Options, Row, column_name, listed

INDEX_NAME = re.compile(
    r"unnamed: [\d.]+|\.\.\.\d+|#|index|idx|level_\d|row[._ ]?(names?)?|(.*[._ ])?id", re.I
)
QUANTITY = re.compile(r"[$€£<>~'=]\W*\d[\d.,]*\W*|-[$€£].*|[-+−]?\d+[.,]\d+\s*[^\d.,]+|[-+−]?\d+\s*[%€]")


@dataclass(frozen=True)
class Layout:
    """Where the data start: below `top` rows, and after `left` columns, of which `margin` are empty."""

    top: int
    margin: int
    left: int
    names: list[str]


def find_layout(head: list[Row], options: Options, notes: list[str], *, spaced: bool) -> Layout:
    """Lay out the table that starts with `head`. `spaced` says that white space separates its cells."""
    top = _count_titles(head, spaced)
    if top:
        titles = [repr(" ".join(filter(None, row.cells))) for row in head[:top]]
        notes.append(
            f"Skipped row {listed([row.number for row in head[:top]])} as a title: {listed(titles)}."
        )
    first, body = head[top], head[top + 1 :]
    if not body:
        if options.header or not any(map(is_number, first.cells)):
            raise DataFileError("there are no rows of numbers")
        return Layout(top, 0, int(bool(options.row_names)), [""] * _length(first))

    width = _width(body, first)
    margin = min(_indent(row.cells) for row in head[top:])
    if margin or width < len(body[0].cells):
        notes.append("Left out the empty columns beside the table.")
    table = [(row.cells + [""] * width)[margin:width] for row in body]
    names = first.cells[margin:width]
    # R's write.table gives the row names no header cell.
    short = len(first.cells) == width - 1 and width - margin > 1
    if short:
        names = ["", *names]

    header = options.header if options.header is not None else _is_header(first.number, names, table)
    if header:
        if len(names) != width - margin or _length(first) > width:
            raise DataFileError(
                f"row {first.number} has {_length(first) - margin} names, but the rows below have "
                f"{width - margin} cells. If it is a title, pass --skip {first.number}"
            )
        if short and options.row_names is None and not _like_row_names([row[0] for row in table]):
            raise DataFileError(
                f"row {first.number} has one name fewer than the rows below have cells. Pass --row-names "
                f"if column {margin + 1} holds labels, or --no-row-names if it is data"
            )
        if options.header is None and len(names) > 1 and _numbers_columns(table):
            raise DataFileError(
                f"row {body[0].number} may be a header or data: it reads {listed(table[0])}. Pass --skip "
                f"{first.number} if row {first.number} is a title, or --header if it is the header"
            )
        if first.number:
            notes.append(
                f"Took row {first.number} as the header: {listed([name for name in names if name])}."
            )
    else:
        table.insert(0, (first.cells + [""] * width)[margin:width])
        names = [""] * (width - margin)

    labels = 0 if options.row_names is False else _count_labels(names, table, header, bool(options.row_names))
    if not options.columns:
        for j in range(labels):
            name = column_name(margin + j + 1, names[j])
            notes.append(f"Took {name} as row labels: {listed([row[j] for row in table[:3]])}, etc.")
    return Layout(top + header, margin, margin + labels, [""] * margin + names)


def _length(row: Row) -> int:
    return len(row.cells) - _indent(row.cells[::-1])


def _indent(cells: list[str]) -> int:
    return len(list(takewhile(lambda cell: not cell, cells)))


def _width(body: list[Row], first: Row) -> int:
    """The usual number of cells in a row, without the columns at the right that are always empty."""
    rows = [*body, first] if any(map(is_number, first.cells)) and len(body) > 1 else body
    usual = Counter(len(row.cells) for row in rows).most_common(1)[0][0]
    return min(usual, max(map(_length, [first, *body])))


def _count_titles(head: list[Row], spaced: bool) -> int:
    counts = [sum(map(is_number, row.cells)) for row in head]
    if not any(counts):
        raise DataFileError(
            f"there are no numbers: row {head[-1].number} reads {listed(head[-1].cells)}. "
            "Check --delimiter and --encoding"
        )
    usual = median(count for count in counts if count)
    start = next(i for i, count in enumerate(counts) if count > usual / 2)
    width = _width(head[start:], head[start]) - min(_indent(row.cells) for row in head[start:])

    def filled(i: int) -> int:
        return sum(map(bool, head[i].cells))

    headers = [i for i in range(start) if _are_names(head[i].cells) and filled(i) >= max(width - 1, 1)]
    headers = [
        i for i in headers if filled(i) <= width and (filled(i) > 1 or width == 1 or _names_one(head, i))
    ]
    if headers:
        last = headers[-1]
        stacked = last - 1 in headers and head[last].number == head[last - 1].number + 1
        if stacked and filled(last - 1) >= filled(last) and width > 1:
            raise DataFileError(
                f"row {head[last].number}, column 1: rows {head[last - 1].number} and {head[last].number} "
                f"both hold text ({listed(head[last].cells)}), so either may be the header. "
                f"Pass --skip {head[last - 1].number} to take the second"
            )
        return last
    is_title = (
        (filled(i) == 1 and _are_names(head[i].cells) and not _labels_a_gap(head, i, start))
        or (spaced and is_word(head[i].cells[0]) and _is_prose(head[i].cells))
        for i in range(start)
    )
    return len(list(takewhile(bool, is_title)))


def _names_one(head: list[Row], i: int) -> bool:
    """Whether row i is the header of a single column with row labels."""
    below = head[i + 1 :]
    return not _are_names(below[0].cells) and _like_row_names([row.cells[0] for row in below])


def _labels_a_gap(head: list[Row], i: int, start: int) -> bool:
    """Whether row i, with text in its first cell only, may be a labelled row whose values are missing."""
    labelled = all(is_word(row.cells[0]) for row in head[start:])
    return labelled and len(head[i].cells) == len(head[start].cells)


def _is_prose(cells: list[str]) -> bool:
    return all(is_word(cell) or is_whole(cell) or cell in "-–—" for cell in cells)


def _are_names(cells: list[str]) -> bool:
    """Whether the cells are mostly words, and not a row of data with some bad cells."""
    words = [cell for cell in cells if is_word(cell)]
    others = [cell for cell in cells if cell and not is_word(cell)]
    if len(words) > 1 and len(set(words)) == 1:
        return False
    return (
        len(words) > len(others)
        and all(is_whole(cell) or is_missing(cell) for cell in others)
        and not all(QUANTITY.fullmatch(word) for word in words)
    )


def _counts(cells: list[str]) -> bool:
    """Whether the cells read 0, 1, 2, ... or 1, 2, 3, ..."""
    return cells[0] in ("0", "1") and cells == [str(int(cells[0]) + i) for i in range(len(cells))]


def _numbers_columns(table: list[list[str]]) -> bool:
    """Whether the first row reads 0, 1, 2, ... over rows that are not whole numbers."""
    return table[0][0] == "0" and _counts(table[0]) and not any(all(map(is_whole, row)) for row in table[1:])


def _is_text(column: list[str]) -> bool:
    words = sum(is_word(cell) and not QUANTITY.fullmatch(cell) for cell in column)
    return words > len(column) / 2


def _label_like(column: list[str]) -> bool:
    return _is_text(column) or all(map(is_whole, column))


def _like_row_names(column: list[str]) -> bool:
    """R and pandas leave out the header cell over row names, which are words or different numbers."""
    return _is_text(column) or (all(map(str.isdecimal, column)) and len(set(column)) == len(column))


def _is_header(number: int, cells: list[str], table: list[list[str]]) -> bool:
    """Whether a table's first row holds names. These can be numbers, as pandas writes them."""
    if len(cells) != len(table[0]):
        return _are_names(cells)
    if not cells[0] and len(cells) > 2 and _floats(cells[1:]) == list(range(len(cells) - 1)):
        return True
    columns = [list(column) for column in zip(*table, strict=True)]
    numeric = [j for j, column in enumerate(columns) if not _is_text(column)]
    if _are_names([cells[j] for j in numeric]):
        return True
    named_corner = not is_number(cells[0]) and not (cells[0] and is_missing(cells[0]))
    if named_corner and _label_like(columns[0]):
        numeric = [j for j in numeric if j]
    names = [cells[j] for j in numeric]
    if not names:
        return False
    whole = all(map(is_whole, names))
    whole_below = any(all(is_whole(row[j]) for j in numeric) for row in table)
    over_index = 0 not in numeric and not _is_text(columns[0])
    if whole and 0 not in numeric and (not cells[0] or over_index) and (_counts(names) or not whole_below):
        return True
    if len(names) > 1 and _counts(names):
        # (0, 1) is also a point of the circle, and (1, 2, 3) is what people type as an example.
        on_circle = names == ["0", "1"] and _has_unit_length([table[0][j] for j in numeric])
        by_chance = len(names) < (2 * LONG_RUN if whole_below else 4 * int(names[0]))
        if not on_circle and not by_chance:
            return True
    elif whole:
        distinct = len(set(names)) == len(names) > 1 and min(map(int, names)) >= 0
        if whole_below or not distinct or names == ["1", "0"]:
            return False
    elif not _rises(names) or _rises([table[0][j] for j in numeric]):
        return False
    raise DataFileError(
        f"row {number} may be a header or data: it reads {listed(names)}. Pass --header or --no-header"
    )


def _floats(cells: list[str]) -> list[float]:
    try:
        return [float(cell.replace(",", ".")) for cell in cells]
    except ValueError:
        return []


def _has_unit_length(cells: list[str]) -> bool:
    return abs(sum(value * value for value in _floats(cells)) - 1) < 1e-3


def _rises(cells: list[str]) -> bool:
    """Whether the cells are a long rising run, such as times or wavelengths."""
    values = _floats(cells)
    return len(values) >= 2 * LONG_RUN and all(a < b for a, b in pairwise(values))


def _count_labels(names: list[str], table: list[list[str]], header: bool, forced: bool) -> int:
    count = int(forced)
    while count < len(names) - 1:
        name, column = names[count], [row[count] for row in table]
        unnamed = header and not name and (count == 0 or _label_like(column))
        index = INDEX_NAME.fullmatch(name) and _label_like(column)
        counting = _counts(column) and len(column) >= LONG_RUN
        if not (unnamed or index or counting or _is_text(column)):
            break
        count += 1
    return count
