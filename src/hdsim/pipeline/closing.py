"""What a run says at its end: where its results are, and how many cells have failures or warnings.

A cell is one alternative of a study at one n and d. A run may end with:

    Tables: results/tables
    Rates: results/summary.csv
    Report: results/report.html
    Cells: 12, 0 with failed replications, 1 flagged (see results/warnings.csv).
"""

import os
from collections.abc import Sequence
from pathlib import Path

from hdsim.config.result_rows import FailureRow, WarningRow
from hdsim.pipeline.events import Failure, Notice
from hdsim.results.broken import broken
from hdsim.results.file import Results
from hdsim.simulate.checks import NOT_REPEATABLE


class Closing:
    """The closing lines for some studies in a results folder. Those with no results file are passed over.

    `left_out` has the kinds of rows whose CSV files are left to a rule of the user's.
    """

    def __init__(self, folder: Path, studies: list[str], left_out: Sequence[str] = ()) -> None:
        # PWD is the directory of the user's shell. If Snakemake's --directory has moved this process away
        # from there, a relative path would mislead the user.
        started_in = Path(os.environ.get("PWD", ".")).resolve()
        if started_in != Path.cwd():
            folder = folder.resolve()
        self._folder = folder
        self._left_out = left_out
        paths = [folder / "replications" / f"{name}.npz" for name in studies]
        self._studies = [Results(path) for path in paths if path.exists()]

    def notices(self) -> list[Notice]:
        """Name the main outputs, and then count the cells."""
        return [*self._outputs(), *self._not_repeatable(), self._cell_counts()]

    def failures(self) -> list[Failure]:
        """List the reasons why the run counts as failed although its jobs have finished, usually none.

        One such reason is a test that has failed in every replication.
        """
        failures = []
        for results in self._studies:
            failures += [Failure(reason) for reason in broken(results)]
        return failures

    def _outputs(self) -> list[Notice]:
        """Give a line for each main output that exists, but none for a CSV file that has no rows."""
        names = {"Tables": "tables"}
        if any(results.rows.summary for results in self._studies):
            names["Rates"] = "summary.csv"
        if any(results.rows.estimates for results in self._studies):
            names["Estimates"] = "estimates.csv"
        if any(results.rows.outputs for results in self._studies) and not self._left_out:
            names["Outputs"] = "outputs.csv"
        if any(results.rows.solutions for results in self._studies):
            names["Solutions"] = "solutions.csv"
        names["Report"] = "report.html"
        paths = {title: self._folder / name for title, name in names.items()}
        notices = [Notice(f"{title}: {path}") for title, path in paths.items() if path.exists()]
        if self._left_out:
            files = " or ".join(f"{kind}.csv" for kind in self._left_out)
            notices.append(
                Notice(f"A rule of yours can make {files}, so hdsim writes neither. See the report.")
            )
        return notices

    def _not_repeatable(self) -> list[Notice]:
        """Name each user's function that gives other numbers each time, whose rates cannot be trusted."""
        first_rows: dict[str, WarningRow] = {}
        for results in self._studies:
            for row in results.rows.warnings:
                if row.message.startswith(NOT_REPEATABLE):
                    first_rows.setdefault(row.message, row)
        return [
            Notice(f"Warning: {row.test} under {row.alternative}: {row.message}", is_warning=True)
            for row in first_rows.values()
        ]

    def _cell_counts(self) -> Notice:
        """Count all cells, those with failed replications, and those with a warning."""
        failures: list[FailureRow] = []
        warnings: list[WarningRow] = []
        for results in self._studies:
            failures += results.rows.failures
            warnings += results.rows.warnings
        cells = sum(len(results.study.cells) for results in self._studies)
        searches = sum(len(results.study.searches) for results in self._studies)

        see_failures = self._pointer("failures.csv") if failures else ""
        see_warnings = self._pointer("warnings.csv") if warnings else ""
        text = f"Cells: {cells:,}"
        if searches:
            text += f" and {searches:,} search(es)"
        text += f", {_count_cells(failures):,} with failed replications{see_failures}"
        text += f", {_count_cells(warnings):,} flagged{see_warnings}."
        return Notice(text, is_warning=bool(failures or warnings))

    def _pointer(self, name: str) -> str:
        """Refer to a file of the results, unless the run's targets left it out."""
        path = self._folder / name
        return f" (see {path})" if path.exists() else ""


def _count_cells(rows: Sequence[FailureRow | WarningRow]) -> int:
    """Count the cells that these rows are about. A warning on the config belongs to no cell."""
    return len({(row.study, row.alternative, row.n, row.d) for row in rows if row.alternative is not None})
