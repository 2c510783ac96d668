"""Turning a study's stored blocks into its results file."""

from functools import lru_cache
from pathlib import Path
from typing import Any

from hdsim.study import summary
from hdsim.study.design import Case, Study
from hdsim.study.outcomes import Outcome, Outcomes
from hdsim.study.results import writer
from hdsim.study.store import Store

# How many of the null rows' results size correction may keep in memory.
_KEPT_RESULTS = 2**22


def collect(study: Study, store: Store, path: Path) -> None:
    outcomes = Outcomes(study, store)
    cases = {(case.alternative, case.n, case.d): case for case in study.cases}
    tables: dict[str, list[dict[str, Any]]] = {
        kind: [] for kind in ("summary", "size_corrected", "differences", "failures")
    }

    @lru_cache(maxsize=_KEPT_RESULTS // study.replications)
    def null_outcome(n: int, d: int, test: str) -> Outcome:
        name = next(entry.name for entry in study.alternatives if test in entry.null_for)
        return outcomes.of(cases[name, n, d], test)

    with writer(path, study, tables) as add_case:
        for case in study.cases:
            found = {test.name: outcomes.of(case, test.name) for test in study.tests}
            add_case([outcome.values for outcome in found.values()])
            for test, outcome in found.items():
                rates = _rates(study, case, test, outcome)
                tables["summary"] += rates
                if outcome.error:
                    row = {"failures": rates[0]["failures"], "first_error": outcome.error}
                    tables["failures"].append(_key(study, case, test=test, **row))
                if study.size_corrected:
                    null = null_outcome(case.n, case.d, test)
                    tables["size_corrected"] += _size_corrected(study, case, test, outcome, null)
            tables["differences"] += _differences(study, case, found)


def _key(study: Study, case: Case, **row: Any) -> dict[str, Any]:
    return {"study": study.name, "alternative": case.alternative, "n": case.n, "d": case.d, **row}


def _rates(study: Study, case: Case, test: str, outcome: Outcome) -> list[dict[str, Any]]:
    pvalues = outcome.values[1]
    return [
        _key(study, case, test=test, alpha=alpha, **summary.rate(pvalues, pvalues <= alpha, variance))
        for alpha, variance in zip(study.alpha, outcome.shared_variance, strict=True)
    ]


def _size_corrected(
    study: Study, case: Case, test: str, outcome: Outcome, null: Outcome
) -> list[dict[str, Any]]:
    row, null_row = (case.procedure(test).evidence(one.values) for one in (outcome, null))
    return [
        _key(study, case, test=test, alpha=alpha, **summary.size_corrected_rate(row, null_row, alpha))
        for alpha in study.alpha
    ]


def _differences(study: Study, case: Case, found: dict[str, Outcome]) -> list[dict[str, Any]]:
    rows = []
    for first, second in study.differences:
        for level, alpha in enumerate(study.alpha):
            variance = found[first].shared_variance[level] + found[second].shared_variance[level]
            row = summary.paired_difference(found[first].values[1], found[second].values[1], alpha, variance)
            rows.append(_key(study, case, test=first, minus=second, alpha=alpha, **row))
    return rows
