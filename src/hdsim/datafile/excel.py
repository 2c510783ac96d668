"""Read a sheet of an Excel workbook."""

import re
import zipfile
from collections.abc import Callable
from functools import cache
from itertools import chain
from typing import IO, Any

from hdsim.datafile.cells import UNSAVED, is_number
from hdsim.datafile.data import Data, Options, Row
from hdsim.datafile.objects import choose_name, parsing
from hdsim.datafile.table import read_table


def open_excel(file: IO[bytes]) -> Callable[[Options], Data]:
    from openpyxl import load_workbook

    with parsing("an Excel workbook"):
        book = load_workbook(file, read_only=True, data_only=True)
        formulas = load_workbook(file, read_only=True) if _has_formulas(file) else None
    titles = [sheet.title for sheet in book.worksheets]

    @cache
    def cells(title: str) -> list[list[str]]:
        with parsing("an Excel workbook"):
            return _cells(book[title], formulas[title] if formulas else None)

    def read(options: Options) -> Data:
        notes: list[str] = []
        usable = [
            title
            for title in titles
            if options.name not in titles and any(is_number(c) or c == UNSAVED for c in chain(*cells(title)))
        ]
        rows = cells(choose_name(titles, usable, "sheet", options, notes))
        width = max(map(len, rows), default=0)
        padded = (Row(i, row + [""] * (width - len(row))) for i, row in enumerate(rows, 1))
        return read_table((row for row in padded if not options.skips(row.number)), options, notes)

    return read


def _has_formulas(file: IO[bytes]) -> bool:
    archive = zipfile.ZipFile(file)
    sheets = (name for name in archive.namelist() if name.startswith("xl/worksheets/"))
    return any(re.search(rb"[<:]f[ >/]", archive.read(name)) for name in sheets)


def _cells(sheet: Any, formulas: Any) -> list[list[str]]:
    """The sheet as text. `formulas` is the same sheet with formulas in place of their values."""
    # Some programs store a wrong size, which would cut rows off.
    sheet.reset_dimensions()
    if formulas is None:
        return [list(map(_text, row)) for row in sheet.iter_rows(values_only=True)]
    formulas.reset_dimensions()
    rows = list(sheet.iter_rows())
    texts = [[_text(cell.value) for cell in row] for row in rows]
    places = [
        (i, j) for i, row in enumerate(formulas.iter_rows()) for j, c in enumerate(row) if c.data_type == "f"
    ]
    # XlsxWriter, which computes nothing, stores 0 for every formula and asks for a calculation on opening.
    pending = sheet.parent.calculation and sheet.parent.calculation.fullCalcOnLoad
    zeros = pending and all(texts[i][j] == "0" for i, j in places)
    for i, j in places:
        if zeros or (not texts[i][j] and rows[i][j].data_type != "str"):
            texts[i][j] = UNSAVED
    return texts


def _text(value: object) -> str:
    return "" if value is None else str(value)
