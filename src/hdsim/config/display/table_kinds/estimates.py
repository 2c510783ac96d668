"""`show: estimates`, the bias, SD and RMSE of estimators, and the coverage and width of their intervals.

Those five are the measures. A cell is one alternative at one n and d.
"""

from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import product

from hdsim.config.columns import MEASURES
from hdsim.config.display.selection import RowFields
from hdsim.config.display.specs import TableSpec
from hdsim.config.display.table_kinds.base import TableKind
from hdsim.config.display.table_kinds.marks import DAGGER, Mark
from hdsim.config.display.table_kinds.numbers import TableNumber
from hdsim.config.result_rows import EstimateRow, ResultRows
from hdsim.config.study.study import Study


class EstimateTable(TableKind[EstimateRow]):
    """A table with a column for each measure of an estimator's performance."""

    name = "estimates"
    needs = "'estimators' with a 'truth', and a grid of cells"
    title = "Performance of estimators"
    factors = ("alternative", "n", "d", "estimator", "measure")
    default_columns = ("measure",)
    role = "estimator"
    automatic = True
    warning_kinds = ("estimate",)
    best_means = "the best estimator"
    paired = True
    blank_note = "The run gave none of these numbers. Coverage and width need an interval."

    @classmethod
    def expected(cls, study: Study) -> Iterator[RowFields]:
        """Give a row for each cell, estimator with a truth, and measure. Only a run shows the intervals."""
        for cell in study.cells:
            for estimator, measure in product(cell.truths, MEASURES):
                yield cell.key._asdict() | {"estimator": estimator, "measure": measure}

    @classmethod
    def unmet_requests(cls, study: Study, rows: ResultRows, spec: TableSpec) -> list[str]:
        """Name the table's estimators that have a truth, and yet returned nothing but outputs."""
        with_truth = {estimator for cell in study.cells for estimator in cell.truths}
        missing = with_truth.difference(row.estimator for row in rows.estimates)
        return [
            f"the table {spec.name} has no numbers for {estimator}, whose dict never has the key 'estimate'"
            for estimator in spec.estimators or sorted(with_truth)
            if estimator in missing
        ]

    @staticmethod
    def stored_rows(rows: ResultRows) -> Sequence[EstimateRow]:
        """Pick the rows of estimates.csv."""
        return rows.estimates

    def number(self, row: EstimateRow) -> TableNumber:
        """Give the measure and its standard error."""
        return TableNumber(row.value, row.mc_se, replications=row.replications, failures=row.failures)

    def scale(self, row: EstimateRow) -> str:
        """Give each measure decimals of its own."""
        return row.measure

    def marks(self, row: EstimateRow) -> list[Mark]:
        """Mark a number that lacks the precision asked for, and the width of an interval that undercovers.

        The second mark is given only with `bold: best`. It keeps an interval from being called the best for a
        narrowness that comes from covering too seldom.
        """
        marks = []
        if self.spec.bold == "best" and row.measure == "width" and self._undercovers(row):
            meaning = (
                f"The interval's coverage is more than {self.analysis.flag_errors} standard errors "
                f"below {self.spec.nominal:g}."
            )
            marks.append(Mark(DAGGER, meaning, unfair=True))
        return marks + self.precision_marks.of(row, [row.estimator], row.measure)

    def target(self, row: EstimateRow) -> float:
        """Compare only estimators that have the same true value to estimate."""
        return row.truth

    def best(self, rows: list[EstimateRow]) -> Sequence[EstimateRow]:
        """Keep the estimators that are best by the rows' measure."""
        return self.analysis.best_estimates(rows, self.spec.nominal)

    def bold_note(self) -> str:
        """Explain the entries in bold, and say which coverage is best if the table has any."""
        note = super().bold_note()
        if any(row.measure == "coverage" for row in self.rows):
            note += f" The best coverage is the nearest to {self.spec.nominal:g}."
        return note

    def _undercovers(self, row: EstimateRow) -> bool:
        """Say whether the interval of the row's estimator covers too seldom in the row's cell."""
        coverage = self._coverages[row.alternative, row.n, row.d, row.estimator]
        return self.analysis.undercovers(coverage, self.spec.nominal)

    @cached_property
    def _coverages(self) -> dict[tuple[str, int, int, str], EstimateRow]:
        """The study's coverages, whether the table shows them or not, by alternative, n, d and estimator."""
        rows = [row for row in self.analysis.rows.estimates if row.measure == "coverage"]
        return {(row.alternative, row.n, row.d, row.estimator): row for row in rows}
