"""What one cell holds: a number in some spelling, a mark for a missing value, or a word."""

import re
from collections.abc import Iterable
from dataclasses import dataclass

from hdsim.datafile.data import DataFileError, Row

MISSING = re.compile(
    r"|[-–—?.*]+|[+-]?(nan|inf|infinity)|na|n/a|n\.a\.|<na>|nat|null|none|missing|#[a-z/0]+[!?]|#n/[av]", re.I
)
GROUPING = " '’\u00a0\u202f\u2009"


def _number(decimal: str, whole: str) -> re.Pattern[str]:
    return re.compile(rf"[-+−]?(({whole})([{decimal}]\d*)?|[{decimal}]\d+)([eE][-+−]?\d+|[dD][-+]\d+)?")


PLAIN = {mark: _number(mark, r"\d+") for mark in ".,"}
GROUPED = {
    mark: _number(mark, rf"[1-9]\d{{0,2}}([{other}{GROUPING}]\d{{3}})+") for mark, other in (".,", ",.")
}


def marks(cell: str) -> str:
    """The decimal marks under which the cell is a number: both for 12 or 1,234, none for a word."""
    return "".join(mark for mark in ".," if PLAIN[mark].fullmatch(cell) or GROUPED[mark].fullmatch(cell))


def is_number(cell: str) -> bool:
    return bool(PLAIN["."].fullmatch(cell) or (marks(cell) and not cell.endswith(",")))


def is_whole(cell: str) -> bool:
    return bool(re.fullmatch(r"[-+]?\d{1,18}", cell))


def is_missing(cell: str) -> bool:
    return bool(MISSING.fullmatch(cell))


def is_word(cell: str) -> bool:
    return not is_number(cell) and not is_missing(cell)


@dataclass(frozen=True)
class Spelling:
    """How a file writes its numbers: the decimal mark, and whether thousands are set apart."""

    decimal: str
    grouped: bool

    def parse(self, cell: str) -> float | None:
        if not (
            PLAIN[self.decimal].fullmatch(cell) or (self.grouped and GROUPED[self.decimal].fullmatch(cell))
        ):
            return None
        drop = GROUPING + ("," if self.decimal == "." else ".")
        return float(cell.translate(str.maketrans(self.decimal + "−dD", ".-ee", drop)))


def find_spelling(rows: Iterable[Row], columns: list[int], delimiter: str | None) -> Spelling:
    """Take the decimal mark from the cells that can be read in one way only."""
    votes = {".": 0, ",": 0}
    grouped = False
    doubt = None
    for row in rows:
        for column in columns:
            cell = row.cells[column] if column < len(row.cells) else ""
            possible = marks(cell)
            if len(possible) == 1:
                votes[possible] += 1
                grouped = grouped or not PLAIN[possible].fullmatch(cell)
            elif possible and ("," in cell or ("." in cell and delimiter == ";")):
                doubt = doubt or f"row {row.number}, column {column + 1}: in {cell!r}"
            elif possible and any(space in cell for space in GROUPING):
                grouped = True
    if doubt and not any(votes.values()):
        raise DataFileError(
            f"{doubt} the mark may set apart decimals or thousands, and no other cell settles it. "
            "Pass --decimal . or --decimal ,"
        )
    return Spelling("," if votes[","] > votes["."] else ".", grouped)
