"""All the rows that one cell of a study gives: rates, estimates, outputs, times, failures and warnings.

A cell is one alternative at one n and d. A `Needs` says what must be simulated for one test or estimator in
it, and an `Outcome` holds what that gave in each replication. The rows summarise the outcomes, and become
lines of the CSV files.

A null row is something else: an "alternative" of the study that satisfies the null hypothesis. Size
correction takes a test's critical value from the null row's cell at the same n and d.
"""

from functools import lru_cache
from typing import NamedTuple, TypedDict

from hdsim.config.result_rows import (
    DifferenceRow,
    EstimateRow,
    FailureRow,
    OutputRow,
    ResultRows,
    SizeCorrectedRow,
    SummaryRow,
    TimingRow,
    WarningRow,
)
from hdsim.config.study.study import Cell, Study
from hdsim.core.types import Array
from hdsim.results import estimates, flags, outputs, summary
from hdsim.results.adaptive import precision
from hdsim.results.correction import size_corrected
from hdsim.results.flags import MethodWarning
from hdsim.results.outcomes import Outcome, Outcomes
from hdsim.simulate.series import Needs

# Many cells are corrected by one null row, so its outcomes stay in memory, up to this many replications.
_KEPT_REPLICATIONS = 2**22


class CellResults(NamedTuple):
    """What one cell gave."""

    outcomes: dict[str, Outcome]  # by name: the tests, and then the estimators
    rows: ResultRows


class _CellColumns(TypedDict):
    """The columns with which each row of a cell starts."""

    study: str
    alternative: str
    n: int
    d: int


class Cells:
    """Summarises the cells of one study."""

    def __init__(self, study: Study, outcomes: Outcomes) -> None:
        self.study = study
        self.outcomes = outcomes
        self._null_outcome = lru_cache(maxsize=_KEPT_REPLICATIONS // study.replications)(outcomes.of)

    def summarise(self, cell: Cell) -> CellResults:
        """Return a cell's outcomes and all its rows."""
        outcomes, rows = self.run_stages(cell)
        for test, minus in self.study.differences:
            differences = summary.differences(outcomes[test], outcomes[minus], self.study.alpha)
            for alpha, difference in zip(self.study.alpha, differences, strict=True):
                row = DifferenceRow(
                    **self._columns(cell), test=test, minus=minus, alpha=alpha, **vars(difference)
                )
                rows.differences.append(row)
        return CellResults(outcomes, rows)

    def run_stages(self, cell: Cell) -> CellResults:
        """Take as many replications as the cell needs, and return its results without the differences.

        Without `precision` there is one stage. With it, each stage's rows decide the next one's count.
        """
        count = self.study.first_count(cell)
        results = self._results(cell, count)
        if not self.study.precision:
            return results

        stage = 1
        while True:
            wanted = precision.next_count(self.study, results.rows, count, stage)
            if wanted <= count:
                break
            count = wanted
            stage += 1
            results = self._results(cell, count)
        results.rows.warnings.extend(precision.shortfalls(self.study, cell, results.rows, count))
        return results

    def _results(self, cell: Cell, count: int) -> CellResults:
        """Return the outcomes and rows of each test and estimator, from the first `count` replications."""
        needs = Needs.of(self.study, cell, count)
        outcomes = dict(zip(needs, self.outcomes.of_stage(list(needs.values())), strict=True))
        rows = ResultRows()
        for name, outcome in outcomes.items():
            if name in cell.tests:
                rows.extend(self._of_test(cell, name, outcome))
                rows.extend(self._of_size_correction(cell, name, outcome))
            elif name in cell.truths:
                rows.extend(self._of_estimator(cell, name, outcome))
            else:
                rows.extend(self._of_estimator_without_truth(cell, name, outcome))
            rows.extend(self._of_outputs(cell, name, outcome.outputs, outcome.failed))
            rows.timings.append(TimingRow(**self._columns(cell), method=name, seconds=outcome.seconds))
            if outcome.error:
                rows.failures.append(self._failure(cell, name, outcome))
        return CellResults(outcomes, rows)

    def _of_test(self, cell: Cell, test: str, outcome: Outcome) -> ResultRows:
        """Return a test's rate at each level, with the warnings on them."""
        rates = summary.rates(outcome, self.study.alpha)
        rows = [
            SummaryRow(**self._columns(cell), test=test, alpha=alpha, **vars(rate))
            for alpha, rate in zip(self.study.alpha, rates, strict=True)
        ]
        warnings = [*flags.of_test(self.study, cell, test, outcome, rows), *flags.of_plugins(cell, outcome)]
        return ResultRows(summary=rows, warnings=self._warning_rows(cell, test, warnings))

    def _of_size_correction(self, cell: Cell, test: str, outcome: Outcome) -> ResultRows:
        """Return a test's size-corrected rates, if the study asks for them and the cell has a null row."""
        null_cell = self.study.null_cell(cell, test) if self.study.size_corrected else None
        if null_cell is None:
            return ResultRows()
        # Under `precision` this is the null row's first stage, so that no cell waits for another.
        null_outcome = self._null_outcome(Needs.of(self.study, null_cell)[test])
        corrected = size_corrected(outcome, null_outcome, cell.test(test).ordering, self.study.alpha)
        null_row = null_cell.alternative
        rows = [
            SizeCorrectedRow(**self._columns(cell), test=test, null_row=null_row, alpha=alpha, **vars(rate))
            for alpha, rate in zip(self.study.alpha, corrected.rates, strict=True)
        ]
        warnings = [MethodWarning("ties", message) for message in corrected.warnings]
        return ResultRows(size_corrected=rows, warnings=self._warning_rows(cell, test, warnings))

    def _of_estimator(self, cell: Cell, estimator: str, outcome: Outcome) -> ResultRows:
        """Return the measures of an estimator's performance, with the warnings on them."""
        truth = cell.truths[estimator]
        rows = [
            EstimateRow(**self._columns(cell), estimator=estimator, truth=truth, **measure._asdict())
            for measure in estimates.performance(outcome, truth)
        ]
        warnings = [*flags.of_plugins(cell, outcome), *estimates.warnings_of(outcome)]
        return ResultRows(estimates=rows, warnings=self._warning_rows(cell, estimator, warnings))

    def _of_estimator_without_truth(self, cell: Cell, estimator: str, outcome: Outcome) -> ResultRows:
        """Return the warnings on an estimator that has no truth, and any estimates of it as outputs."""
        warnings = [*flags.of_plugins(cell, outcome), *estimates.warnings_without_truth(outcome)]
        rows = ResultRows(warnings=self._warning_rows(cell, estimator, warnings))
        rows.extend(self._of_outputs(cell, estimator, estimates.as_outputs(outcome), outcome.failed))
        return rows

    def _of_outputs(self, cell: Cell, method: str, by_name: dict[str, Array], failed: Array) -> ResultRows:
        """Return the summary of each output of a test or an estimator, with the warnings on them."""
        rows = ResultRows()
        for name, output in by_name.items():
            numbers = outputs.summary_of(output, failed)._asdict()
            rows.outputs.append(OutputRow(**self._columns(cell), method=method, output=name, **numbers))
            rows.warnings.extend(self._warning_rows(cell, method, outputs.warnings_of(name, output)))
        return rows

    def _failure(self, cell: Cell, name: str, outcome: Outcome) -> FailureRow:
        """Make the row of a test or an estimator that failed in some replications."""
        return FailureRow(
            **self._columns(cell),
            test=name,
            failures=outcome.failures,
            replications=outcome.replications,
            first_error=outcome.error,
        )

    def _warning_rows(self, cell: Cell, name: str, warnings: list[MethodWarning]) -> list[WarningRow]:
        """Make the rows of the warnings on a test or an estimator."""
        return [WarningRow(**self._columns(cell), test=name, **warning._asdict()) for warning in warnings]

    def _columns(self, cell: Cell) -> _CellColumns:
        """Return the columns that say which cell a row is of."""
        return _CellColumns(study=self.study.name, alternative=cell.alternative, n=cell.n, d=cell.d)
