"""A study's table, from its results and the table's spec.

The spec holds the table's keys in the config. Its kind, such as `RateTable`, selects the rows of results and
gives the number and the marks of each. A selected row is called a record, and becomes one entry. Here the
records are arranged in a grid by their factors, such as test, n and d. They are then given labels, a caption
and notes, and written out. A key holds the values of the factors that name one row or column of the grid.
"""

import warnings
from pathlib import Path
from typing import Any

from hdsim.config.display.selection import Key, Record
from hdsim.config.display.specs import TableSpec
from hdsim.config.display.table_kinds import TABLE_KINDS
from hdsim.config.display.tables import table_grid
from hdsim.config.study.entries import describe
from hdsim.report.labels import FactorLabels
from hdsim.report.tables import captions
from hdsim.report.tables.entries import TableEntries
from hdsim.report.tables.files import write_table
from hdsim.report.tables.layout import PrintedTable, TableEntry, TableRow
from hdsim.report.text import Text
from hdsim.report.warning import ReportWarning
from hdsim.results.analysis import ResultsAnalysis
from hdsim.results.file import Results


def write_study_table(results: Results, spec: TableSpec, folder: Path) -> None:
    """Write one of a study's tables into the folder, as <name>.csv, <name>.md and <name>.tex."""
    for message in TABLE_KINDS[spec.show].unmet_requests(results.study, results.rows, spec):
        warnings.warn(message, ReportWarning, stacklevel=2)
    table = ArrangedTable(results, spec)
    write_table(table.printed(), folder / spec.name, table.csv_lines())


def build_table(results: Results, spec: TableSpec) -> PrintedTable:
    """Make one of a study's tables, ready to be printed."""
    return ArrangedTable(results, spec).printed()


class ArrangedTable:
    """The rows of one table in their grid, which give both its printed form and its CSV form."""

    def __init__(self, results: Results, spec: TableSpec) -> None:
        kind = TABLE_KINDS[spec.show]
        self._spec = spec
        self._table = kind(ResultsAnalysis(results), spec)
        self._entries = TableEntries(self._table)
        self._prints_errors = kind.prints_errors if spec.se is None else spec.se
        # Only a run shows which intervals and outputs there are, so a table may turn out to have no rows.
        # It then has the layout that was planned, with every place empty.
        self._is_blank = not self._table.rows
        selection = kind.planned(results.study, spec) if self._is_blank else self._table.selection
        self._grid = table_grid(selection, spec)
        self._labels = FactorLabels(selection)

    def _record_at(self, row: Key, column: Key) -> Record | None:
        """Return the record in a place of the grid, if it has one."""
        if self._is_blank or (row, column) not in self._grid.places:
            return None
        (record,) = self._grid.places[row, column]
        return record

    def printed(self) -> PrintedTable:
        """Give the table for people, with labels, marks, a caption and notes."""
        return PrintedTable(
            caption=captions.caption(self._table, self._grid, self._labels),
            corner=self._corner(),
            columns=[self._column_labels(key) for key in self._grid.column_keys],
            rows=[self._printed_row(key) for key in self._grid.row_keys],
            notes=self._notes(),
            label=self._spec.label,
            errors=self._prints_errors,
        )

    @property
    def _corner_names_header(self) -> bool:
        """Whether the top left corner of the table names the factor of each line of the header.

        With "n" in the corner, a column is headed "50" in place of "n = 50", which keeps it narrow. This is
        done if the header has several lines, and the corner is not needed to name the rows: they have at most
        one factor, whose values explain themselves, as the names of alternatives do.
        """
        rows = self._grid.rows
        is_free = len(rows) <= 1 and all(self._labels.needs_no_title(factor) for factor in rows)
        return is_free and len(self._grid.columns) > 1

    def _corner(self) -> list[list[Text]]:
        """Give what stands above the rows' labels, in each line of the header."""
        if self._corner_names_header:
            return [[self._labels.title(factor)] for factor in self._grid.columns]
        titles = [self._labels.title(factor) for factor in self._grid.rows] or [Text()]
        blanks = [Text() for _ in titles]
        return [blanks for _ in self._grid.columns[1:]] + [titles]

    def _column_labels(self, key: Key) -> tuple[Text, ...]:
        """Give a column's label in each line of the header: "n = 50", or "50" if the corner says "n"."""
        if not self._grid.columns:
            return (Text("Value"),)
        write = self._labels.value if self._corner_names_header else self._labels.phrase
        return tuple(map(write, self._grid.columns, key))

    def _printed_row(self, key: Key) -> TableRow:
        """Give a row's labels and entries."""
        labels = list(map(self._labels.value, self._grid.rows, key)) or [Text()]
        records = [self._record_at(key, column) for column in self._grid.column_keys]
        entries = [self._entries.entry(record) if record else TableEntry() for record in records]
        return TableRow(labels, entries)

    def _notes(self) -> list[Text]:
        """List the notes. That of a blank table stands even if the config wants none."""
        if self._is_blank:
            return [Text(self._table.blank_note)]
        if not self._spec.notes:
            return []
        return captions.notes(self._table, self._entries, self._prints_errors)

    def csv_lines(self) -> list[list[str]]:
        """Give the table for programs: names for labels, a column for each factor, and bare numbers."""
        # `study.tables` has only the tables that the config asks for.
        is_automatic = self._spec not in self._table.study.tables
        special_form = self._table.automatic_csv() if is_automatic else None
        if special_form:
            return special_form

        grid = self._grid
        factors = self._csv_factors()
        suffixes = self._csv_suffixes()
        header = list(factors)
        for column in grid.column_keys:
            header += [f"{self._csv_column_name(column)} {suffix}".strip() for suffix in suffixes]

        lines = [header]
        examples = {row: records[0] for (row, _), records in grid.places.items()}  # a record of each row
        for row in grid.row_keys:
            line = [describe(examples[row].factors.get(factor, "")) for factor in factors]
            for column in grid.column_keys:
                record = self._record_at(row, column)
                line += self._entries.texts(record)[: len(suffixes)] if record else ["" for _ in suffixes]
            lines.append(line)
        return lines

    def _csv_factors(self) -> list[str]:
        """List the factors that start a line of the CSV file.

        They are those of the rows, each followed by the swept names in its label: a row labelled "vmf, κ = 2"
        gives the columns alternative and kappa. Then comes the test or the estimator, if there is only one.
        """
        grid = self._grid
        selection = grid.selection
        in_labels = [factor for factor in selection.values if factor not in grid.apart]
        factors = []
        for factor in grid.rows:
            factors.append(factor)
            factors += [swept for swept in in_labels if selection.owner(swept) == factor]
        return factors + [factor for factor in grid.constant if selection.owner(factor) == self._table.role]

    def _csv_suffixes(self) -> list[str]:
        """List what ends the names of the CSV columns of one entry. The value itself has no suffix."""
        if not self._prints_errors:
            return [""]
        return ["", "ci_low", "ci_high"] if self._table.has_intervals else ["", "mc_se"]

    def _csv_column_name(self, key: Key) -> str:
        """Name a column, as in "Rayleigh, n=50"."""
        parts = []
        for factor, value in zip(self._grid.columns, key, strict=True):
            if factor in self._grid.selection.roles:
                name, *swept = value
                parts.append(name)
                parts += [_assignment(*pair) for pair in swept]
            elif self._labels.needs_no_title(factor) and factor != "minus":
                parts.append(value)
            else:
                parts.append(_assignment(factor, value))
        return ", ".join(parts) or "value"


def _assignment(factor: str, value: Any) -> str:
    """Write "n=50", or just "n=" for a record that lacks the factor."""
    return f"{factor}=" if value is None else f"{factor}={describe(value)}"
