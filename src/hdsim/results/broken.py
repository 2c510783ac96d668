"""The reasons for which a finished run counts as failed.

It does if a test, an estimator or an alternative failed in every replication, or if the machine or the
installation had a fault, such as a lack of memory. Other failed replications are only counted, in
failures.csv.
"""

from collections.abc import Iterator

from hdsim.config.result_rows import FailureRow, SearchRow, SummaryRow
from hdsim.results.file import Results

_TRIED_AGAIN = "That is a fault of the machine or the installation, so the next run tries again"


def broken(results: Results) -> list[str]:
    """Give a line for each reason why a study's run has failed. There are none if it has not."""
    lines = list(_without_any_result(results))
    if results.faults:
        fault = results.faults[0]
        for number, line in enumerate(lines):
            if fault in line:
                lines[number] = f"{line}. {_TRIED_AGAIN}"
                break
        else:
            lines.append(f"some cells could not be computed: {fault}. {_TRIED_AGAIN}")
    return [f"study {results.study.name}: {line}" for line in lines]


def _without_any_result(results: Results) -> Iterator[str]:
    """Give a line for each test, estimator and alternative that failed in every replication."""
    rows = results.rows
    all_rates: list[SummaryRow | SearchRow] = [*rows.summary, *rows.searches]
    rates = [row for row in all_rates if row.failures < row.replications]
    working = {(row.alternative, row.test) for row in rates} | _working_estimators(results)
    working_alternatives = {alternative for alternative, _ in working}
    working_methods = {method for _, method in working}

    estimators = {entry.name for entry in results.study.estimators}
    for name, cause in _first_causes(rows.failures, "test", working_methods):
        role = "estimator" if name in estimators else "test"
        yield f"the {role} {name} failed in every replication: {cause}"
    for name, cause in _first_causes(rows.failures, "alternative", working_alternatives):
        yield f"the alternative {name} failed in every replication: {cause}"


def _working_estimators(results: Results) -> set[tuple[str, str]]:
    """Pair each alternative with the estimators that did not always fail in it. Some give only outputs."""
    always_failed = {
        (row.alternative, row.n, row.d, row.test)
        for row in results.rows.failures
        if row.failures == row.replications
    }
    return {
        (cell.alternative, estimator)
        for cell in results.study.cells
        for estimator in cell.estimators
        if (*cell.key, estimator) not in always_failed
    }


def _first_causes(failures: list[FailureRow], column: str, working: set[str]) -> list[tuple[str, str]]:
    """Pair each name in a column of the failures with its first error, unless it is among `working`.

    The names come in the order in which each last appears among the failures.
    """
    causes: dict[str, str] = {}
    for row in failures:
        name = getattr(row, column)
        if name not in working:
            causes[name] = causes.pop(name, row.first_error)  # this moves the name to the end
    return list(causes.items())
