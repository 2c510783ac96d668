"""The entries of a table: each number with its decimals, its error, its marks, and whether it is in bold.

A record is one row of results that the table shows, and it gives one entry. A method is a test or an
estimator. With `bold: best`, the best method of each setting is in bold, along with those within Monte Carlo
error of it.
"""

import math
from collections.abc import Hashable
from typing import Any, Generic

from hdsim.config.display.selection import Record
from hdsim.config.display.table_kinds.base import RowType, TableKind
from hdsim.config.display.table_kinds.numbers import TableNumber, fixed
from hdsim.report.tables.layout import TableEntry
from hdsim.results.nominal import Z95

# A method that fails in a larger share of its replications cannot be the best: its number might look good
# only because the failed samples are left out.
MOST_FAILURES = 0.01

_ROUNDING = 1e-9  # a standard error below this share of its number is taken for floating-point rounding
_SMALLEST = 1e-300  # a magnitude below this counts as 0


class TableEntries(Generic[RowType]):
    """The entries of one table, by the records of its selection."""

    def __init__(self, table: TableKind[RowType]) -> None:
        self._table = table
        records = table.selection.records
        self._rows = {record.position: row for record, row in zip(records, table.rows, strict=True)}
        # The most decimals that any number of a scale needs. A scale groups like numbers, such as all biases.
        self._most_decimals: dict[Hashable, int] = {}
        for row in table.rows:
            scale = table.scale(row)
            needed = _needed_decimals(table.number(row))
            self._most_decimals[scale] = max(self._most_decimals.get(scale, 0), needed)
        self._bold = self._best_positions() if table.spec.bold == "best" else set()

    @property
    def any_bold(self) -> bool:
        """Whether any entry is in bold."""
        return bool(self._bold)

    def entry(self, record: Record) -> TableEntry:
        """Give a record's entry."""
        table = self._table
        row = self._rows[record.position]
        number = table.number(row)
        value, *errors = self.texts(record)
        error = f"[{', '.join(errors)}]" if number.interval else f"({errors[0]})"
        is_known = not math.isnan(number.value)
        return TableEntry(
            text=value,
            error=error if is_known and table.has_errors else "",
            failures=number.failures,
            bold=record.position in self._bold,
            marks="".join(mark.character for mark in table.marks(row)),
            shade=table.shade(row) if is_known else 0.0,
            flagged=table.is_flagged(row),
        )

    def texts(self, record: Record) -> list[str]:
        """Write a record's value, and then its standard error or the two ends of its interval."""
        row = self._rows[record.position]
        number = self._table.number(row)
        errors = number.interval or [number.mc_se]
        unit = 100 if self._table.in_percent else 1
        decimals = self.decimals(row)
        return [fixed(unit * part, decimals) for part in (number.value, *errors)]

    def decimals(self, row: RowType) -> int:
        """Choose a row's decimals: the config's, or else those of the kind, or else as the errors require."""
        table = self._table
        if table.spec.digits is not None:
            return table.spec.digits
        of_kind = table.decimals(row)
        if of_kind is not None:
            return of_kind
        # Numbers of one scale get the same decimals, up to a limit for each: two more than it needs, or three
        # if that is greater. So one very precise number does not fill the others with meaningless digits.
        limit = max(_needed_decimals(table.number(row)) + 2, 3)
        return min(self._most_decimals[table.scale(row)], limit)

    def _best_positions(self) -> set[int]:
        """Find the records that are best in their comparison. A method without a rival is not among them."""
        positions: set[int] = set()
        for records in self._comparisons():
            if len(records) < 2:
                continue
            rows = {record.position: self._rows[record.position] for record in records}
            best = self._table.best([row for row in rows.values() if self._is_fair(row)])
            positions.update(position for position, row in rows.items() if row in best)
        return positions

    def _comparisons(self) -> list[list[Record]]:
        """Group the records that compete with each other: those that differ in their method alone."""
        table = self._table
        groups: dict[tuple[Any, ...], list[Record]] = {}
        for record in table.selection.records:
            row = self._rows[record.position]
            if not table.competes(row):
                continue
            setting = [
                (factor, value)
                for factor, value in record.factors.items()
                if table.selection.owner(factor) != table.role
            ]
            groups.setdefault((*setting, table.target(row)), []).append(record)
        return list(groups.values())

    def _is_fair(self, row: RowType) -> bool:
        """Say whether a row may be the best. Too many failures rule it out, as may a mark, such as †."""
        if any(mark.unfair for mark in self._table.marks(row)):
            return False
        number = self._table.number(row)
        return number.failures <= MOST_FAILURES * number.replications


def _needed_decimals(number: TableNumber) -> int:
    """Count the decimals that show the first significant digit of a number's standard error.

    An error of 0.004 needs three. A number whose error is unknown, infinite or 0 gets the decimals that show
    three significant digits of its value.
    """
    error = number.mc_se
    if number.interval:
        low, high = number.interval
        error = (high - low) / (2 * Z95)  # a 95% interval spans 2 × 1.96 standard errors
    magnitude = abs(number.value)
    finest = error if _ROUNDING * magnitude < error < math.inf else magnitude / 100
    if not _SMALLEST < finest < math.inf:
        return 0
    return max(0, -math.floor(math.log10(finest)))
