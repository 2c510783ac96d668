"""Turning a study's stored blocks into its results file."""

from pathlib import Path
from typing import Any

from hdsim.study import summary
from hdsim.study.design import Case, Study
from hdsim.study.outcomes import Outcome, Outcomes
from hdsim.study.results import writer
from hdsim.study.store import Store


def collect(study: Study, store: Store, path: Path) -> None:
    outcomes = Outcomes(study, store)
    cases = {(case.alternative, case.n, case.d): case for case in study.cases}
    tables: dict[str, list[dict[str, Any]]] = {
        "summary": [],
        "size_corrected": [],
        "differences": [],
        "failures": [],
    }

    with writer(path, study, tables) as add_case:
        for case in study.cases:
            found = {test.name: outcomes.of(case, test.name) for test in study.tests}
            add_case([outcome.values for outcome in found.values()])
            for test, outcome in found.items():
                for alpha, variance in zip(study.alpha, outcome.shared_variance, strict=True):
                    row = summary.rate(outcome.values[1], outcome.values[1] <= alpha, variance)
                    tables["summary"].append(_key(study, case, test=test, alpha=alpha, **row))
                if outcome.error:
                    row = {"failures": row["failures"], "first_error": outcome.error}
                    tables["failures"].append(_key(study, case, test=test, **row))
                if study.size_corrected:
                    name = next(entry.name for entry in study.alternatives if test in entry.null_for)
                    null, evidence = (
                        outcomes.of(cases[name, case.n, case.d], test),
                        case.procedure(test).evidence,
                    )
                    for alpha in study.alpha:
                        row = summary.size_corrected_rate(
                            evidence(outcome.values), evidence(null.values), alpha
                        )
                        tables["size_corrected"].append(_key(study, case, test=test, alpha=alpha, **row))
            tables["differences"] += _differences(study, case, found)


def _key(study: Study, case: Case, **row: Any) -> dict[str, Any]:
    return {"study": study.name, "alternative": case.alternative, "n": case.n, "d": case.d, **row}


def _differences(study: Study, case: Case, found: dict[str, Outcome]) -> list[dict[str, Any]]:
    rows = []
    for first, second in study.differences:
        for level, alpha in enumerate(study.alpha):
            variance = found[first].shared_variance[level] + found[second].shared_variance[level]
            row = summary.paired_difference(found[first].values[1], found[second].values[1], alpha, variance)
            rows.append(_key(study, case, test=first, minus=second, alpha=alpha, **row))
    return rows
