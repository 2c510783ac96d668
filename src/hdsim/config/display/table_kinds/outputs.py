"""`show: outputs`, the mean of each further number that a user's function returns in a dict.

A method is a test or an estimator, and a cell is one alternative at one n and d. Only a run shows which
outputs there are, so the check of a config takes any name, and the run warns of those that it did not find.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

from hdsim.config.display.selection import RowFields, Selection
from hdsim.config.display.specs import DisplaySpec, TableSpec
from hdsim.config.display.table_kinds.base import Phrase, TableKind
from hdsim.config.display.table_kinds.marks import DAGGER, Mark
from hdsim.config.display.table_kinds.numbers import TableNumber
from hdsim.config.result_rows import OutputRow, ResultRows
from hdsim.config.study.entries import METHOD
from hdsim.config.study.study import Study
from hdsim.core.checks import suggest

_ANY_OUTPUT = "Output"  # stands for the names that are not yet known


class OutputTable(TableKind[OutputRow]):
    """A table with a row for each output of each method."""

    name = "outputs"
    needs = "a test or an estimator of your own that returns a dict, and a grid of cells"
    title = "Means of outputs"
    factors = ("alternative", METHOD, "output", "n", "d")
    default_columns = ("n", "d")
    role = METHOD
    automatic = True
    open_factors = ("output",)
    warning_kinds = ("output",)
    blank_note = (
        "The run gave none of these numbers. Outputs are the further keys of a dict that is returned."
    )

    @classmethod
    def expected(cls, study: Study) -> Iterator[RowFields]:
        """Give a row for each cell and each method that is a user's function. Built-in ones have none."""
        for cell in study.cells:
            for method, spec in (cell.tests | cell.estimators).items():
                if spec.plugin_file:
                    yield cell.key._asdict() | {METHOD: method, "output": _ANY_OUTPUT}

    @classmethod
    def planned(cls, study: Study, spec: DisplaySpec) -> Selection:
        """Expect those outputs that the key `only` lists, if it lists any."""
        names = spec.only.get("output", [_ANY_OUTPUT])
        rows = [{**row, "output": name} for row in cls.expected(study) for name in names]
        return Selection(study, cls.factors, rows, spec)

    @classmethod
    def is_automatic(cls, study: Study) -> bool:
        """Give the table to a study that is sure to have outputs, since an estimator has no truth."""
        return any(cell.estimators.keys() - cell.truths.keys() for cell in study.cells)

    @classmethod
    def unmet_requests(cls, study: Study, rows: ResultRows, spec: TableSpec) -> list[str]:
        """Name the outputs that the table lists and its methods did not give, or say that it is empty."""
        other_factors = {factor: values for factor, values in spec.only.items() if factor != "output"}
        selection = Selection(study, cls.factors, map(vars, rows.outputs), replace(spec, only=other_factors))
        given = selection.values.get("output", [])
        if not given:
            return [f"the table {spec.name} is empty: none of its tests or estimators gave an output"]
        return [
            f"the table {spec.name} lists the output {name!r}, but none of its tests or estimators gave "
            f"a number for it. {suggest(name, given)}"
            for name in spec.only.get("output", [])
            if name not in given
        ]

    @staticmethod
    def stored_rows(rows: ResultRows) -> Sequence[OutputRow]:
        """Pick the rows of outputs.csv."""
        return rows.outputs

    def number(self, row: OutputRow) -> TableNumber:
        """Give the mean and its standard error."""
        simulated = row.replications + row.failures + row.omitted
        return TableNumber(row.mean, row.mc_se, replications=simulated, failures=row.failures)

    def scale(self, row: OutputRow) -> str:
        """Give each output decimals of its own."""
        return row.output

    def marks(self, row: OutputRow) -> list[Mark]:
        """Mark a mean that leaves out replications which did not fail."""
        if not row.omitted:
            return []
        meaning = "Some replications did not give this output. The mean is of the others: see outputs.csv."
        return [Mark(DAGGER, meaning)]

    def subject(self, constant: dict[str, Any]) -> Phrase:
        """Say what the numbers are. The caption of an empty table names no output."""
        if not self.rows:
            constant.pop("output", None)
        return [self.title]
