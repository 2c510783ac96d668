"""Turning a study's stored blocks into its results file."""

from functools import lru_cache
from pathlib import Path
from typing import Any

from hdsim.config.columns import TABLES
from hdsim.config.study import Cell, Study
from hdsim.results import flags, summary
from hdsim.results.correction import size_corrected
from hdsim.results.file import writer
from hdsim.results.outcomes import Outcome, Outcomes
from hdsim.simulate.series import Needs
from hdsim.simulate.store import Store

# How many of the null rows' results size correction may keep in memory.
_KEPT_RESULTS = 2**22


def collect(study: Study, store: Store, path: Path) -> None:
    outcomes = Outcomes(store)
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
                rates = _by_level(study, cell, summary.rates(outcome, study.alpha), test=test)
                tables["summary"] += rates
                for flag in flags.of(study, cell, test, outcome, rates):
                    tables["warnings"].append(_key(study, cell, test=test, **flag))
                if outcome.error:
                    row = {"failures": rates[0]["failures"], "first_error": outcome.error}
                    tables["failures"].append(_key(study, cell, test=test, **row))
                if study.size_corrected:
                    null = null_outcome(cell.n, cell.d, test)
                    rows, notes = size_corrected(outcome, null, cell.test(test).evidence, study.alpha)
                    tables["size_corrected"] += _by_level(study, cell, rows, test=test)
                    for note in notes:
                        tables["warnings"].append(_key(study, cell, test=test, kind="ties", message=note))
            for first, second in study.differences:
                rows = summary.differences(found[first], found[second], study.alpha)
                tables["differences"] += _by_level(study, cell, rows, test=first, minus=second)


def _key(study: Study, cell: Cell, **row: Any) -> dict[str, Any]:
    return {"study": study.name, "alternative": cell.alternative, "n": cell.n, "d": cell.d, **row}


def _by_level(study: Study, cell: Cell, rows: list[dict[str, Any]], **names: str) -> list[dict[str, Any]]:
    return [
        _key(study, cell, **names, alpha=alpha, **row) for alpha, row in zip(study.alpha, rows, strict=True)
    ]
