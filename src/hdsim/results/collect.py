"""Turning a study's stored blocks into its results file."""

from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from hdsim.config.study import Cell, Study
from hdsim.core.jit import Array
from hdsim.results import flags, summary
from hdsim.results.file import TABLES, writer
from hdsim.results.outcomes import Outcome, Outcomes
from hdsim.simulate.series import Needs
from hdsim.simulate.store import Store
from hdsim.stats.base import Test

# How many of the null rows' results size correction may keep in memory.
_KEPT_RESULTS = 2**22


def collect(study: Study, store: Store, path: Path) -> None:
    outcomes = Outcomes(study.alpha, store)
    cells = {(cell.alternative, cell.n, cell.d): cell for cell in study.cells}
    tables: dict[str, list[dict[str, Any]]] = {kind: [] for kind in TABLES}
    tables["warnings"] += [{"study": study.name, "kind": "config", "message": note} for note in study.notes]

    @lru_cache(maxsize=_KEPT_RESULTS // study.replications)
    def null_outcome(n: int, d: int, test: str) -> Outcome:
        name = next(entry.name for entry in study.alternatives if test in entry.null_for)
        return outcomes.of(Needs.of(study, cells[name, n, d])[test])

    with writer(path, study, tables=tables, inputs=store.inputs, faults=outcomes.faults) as add_cell:
        for cell in study.cells:
            found = {test: outcomes.of(needs) for test, needs in Needs.of(study, cell).items()}
            add_cell([outcome.values for outcome in found.values()])
            for test, outcome in found.items():
                rates = _rates(study, cell, test, outcome)
                tables["summary"] += rates
                for flag in flags.of(study, cell, test, outcome, rates):
                    tables["warnings"].append(_key(study, cell, test=test, **flag))
                if outcome.error:
                    row = {"failures": rates[0]["failures"], "first_error": outcome.error}
                    tables["failures"].append(_key(study, cell, test=test, **row))
                if study.size_corrected:
                    null = null_outcome(cell.n, cell.d, test)
                    tables["size_corrected"] += _size_corrected(study, cell, test, outcome, null)
            tables["differences"] += _differences(study, cell, found)


def _key(study: Study, cell: Cell, **row: Any) -> dict[str, Any]:
    return {"study": study.name, "alternative": cell.alternative, "n": cell.n, "d": cell.d, **row}


def _rates(study: Study, cell: Cell, test: str, outcome: Outcome) -> list[dict[str, Any]]:
    pvalues = outcome.values[1]
    return [
        _key(study, cell, test=test, alpha=alpha, **summary.rate(pvalues, pvalues <= alpha, variance))
        for alpha, variance in zip(study.alpha, outcome.shared_variance, strict=True)
    ]


def _evidence(test: Test, values: Array) -> Array:
    """Two rows that are lower for stronger evidence. Which way a user's statistic points is unknown."""
    return np.array([values[2], -test.evidence(values[0]) if test.evidence else np.zeros_like(values[0])])


def _size_corrected(
    study: Study, cell: Cell, test: str, outcome: Outcome, null: Outcome
) -> list[dict[str, Any]]:
    row, null_row = (_evidence(cell.test(test), one.values) for one in (outcome, null))
    return [
        _key(study, cell, test=test, alpha=alpha, **summary.size_corrected_rate(row, null_row, alpha))
        for alpha in study.alpha
    ]


def _differences(study: Study, cell: Cell, found: dict[str, Outcome]) -> list[dict[str, Any]]:
    rows = []
    for first, second in study.differences:
        for level, alpha in enumerate(study.alpha):
            variance = found[first].shared_variance[level] + found[second].shared_variance[level]
            row = summary.paired_difference(found[first].values[1], found[second].values[1], alpha, variance)
            rows.append(_key(study, cell, test=first, minus=second, alpha=alpha, **row))
    return rows
