"""`show: timings`, the time that each test and estimator takes for one replication.

Times differ from run to run, so a study gets this table only by asking. Its other tables then stay the same
for the same seed.
"""

from collections.abc import Iterator, Sequence

from hdsim.config.display.selection import RowFields
from hdsim.config.display.table_kinds.base import TableKind
from hdsim.config.display.table_kinds.numbers import TableNumber
from hdsim.config.result_rows import ResultRows, TimingRow
from hdsim.config.study.entries import METHOD
from hdsim.config.study.study import Study


class TimingTable(TableKind[TimingRow]):
    """A table with a column for each method, which is a test or an estimator."""

    name = "timings"
    needs = "a grid of cells"
    title = "Seconds for one replication"
    factors = ("alternative", "n", "d", METHOD)
    default_columns = (METHOD,)
    role = METHOD
    has_errors = False
    prints_errors = False

    @classmethod
    def expected(cls, study: Study) -> Iterator[RowFields]:
        """Give a row for each cell and method."""
        for cell in study.cells:
            for method in cell.tests | cell.estimators:
                yield cell.key._asdict() | {METHOD: method}

    @staticmethod
    def stored_rows(rows: ResultRows) -> Sequence[TimingRow]:
        """Pick the rows of timings.csv."""
        return rows.timings

    def number(self, row: TimingRow) -> TableNumber:
        """Give the time."""
        return TableNumber(row.seconds)

    def scale(self, row: TimingRow) -> TimingRow:
        """Let each time have its own decimals, for three significant digits. Times span many magnitudes."""
        return row

    def basis(self) -> str:
        """Say which clock the times are from."""
        return "as means of elapsed time"

    def notes(self, any_bold: bool) -> list[str]:
        """Say what the times leave out."""
        return [
            "The times leave out the drawing of the sample, and any null simulation that replications share."
        ]
