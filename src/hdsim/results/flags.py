"""What a reader of a study's rates should be told."""

import math
from collections import Counter
from collections.abc import Iterator

import numpy as np

from hdsim.config.study import Cell, Study
from hdsim.results.file import Results
from hdsim.results.outcomes import Outcome
from hdsim.results.summary import Row
from hdsim.simulate.trial import SAME

# A null row is flagged when its size is this many standard errors from the level.
FLAG_ERRORS = 3


def size_is_off(row: Row) -> bool:
    rate, alpha, trials = row["rate"], row["alpha"], row["replications"] - row["failures"]
    # The standard error at the nominal level, with any part that comes from a shared simulation.
    variance = row["mc_se"] ** 2 + (alpha * (1 - alpha) - rate * (1 - rate)) / max(trials, 1)
    return abs(rate - alpha) > FLAG_ERRORS * math.sqrt(variance)


def of(study: Study, cell: Cell, test: str, outcome: Outcome, rates: list[Row]) -> Iterator[Row]:
    """Rows for warnings.csv."""
    for doubt in study.doubts(cell, test):
        yield {"kind": "level", "message": doubt}
    if outcome.warned:
        yield {"kind": "plugin", "replications": outcome.warned, "message": outcome.warning}
    statistics = outcome.values[0][outcome.good]
    if cell.model.plugins and statistics.size >= 10 and np.all(statistics == statistics[0]):
        yield {"kind": "plugin", "replications": statistics.size, "message": SAME}
    for row in rates if test in study.rows[cell.alternative].null_for else []:
        if size_is_off(row):
            yield {"kind": "size", "message": f"the size is {row['rate']:.3g} at level {row['alpha']:g}"}


def broken(results: Results) -> list[str]:
    """Why the run must count as failed: a test or an alternative with no result at all, or a fault."""
    study = results.study
    total = [row for row in results.tables["failures"] if row["failures"] == study.replications]
    lines, sizes = [], len(study.cells) // len(study.alternatives)
    for key, others in (("test", study.alternatives), ("alternative", study.tests)):
        for name, count in Counter(row[key] for row in total).items():
            if count == sizes * len(others):
                cause = next(row["first_error"] for row in total if row[key] == name)
                lines.append(f"the {key} {name} failed in every replication: {cause}")
    lines = lines or [f"some cells could not be computed: {fault}" for fault in results.faults[:1]]
    return [f"study {study.name}: {line}" for line in lines]
