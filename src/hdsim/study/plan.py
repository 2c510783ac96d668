"""Bundling the work that a study still needs into jobs of about equal cost."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any

from hdsim.study import cost, pooled
from hdsim.study.design import Study
from hdsim.study.store import Series, Store
from hdsim.study.worker import gaps

# For estimates only: how many nodes the pooled bootstrap's grid usually has.
_TYPICAL_NODES = 8


@dataclass(frozen=True)
class Task:
    """Replications start, ..., stop − 1 of some measures of one cell."""

    cell: dict[str, Any]
    measures: list[dict[str, Any]]
    start: int
    stop: int
    each: float  # estimated seconds per replication
    memory: float

    @property
    def seconds(self) -> float:
        return (self.stop - self.start) * self.each


@dataclass
class Pool:
    """The fits that share one grid of the pooled bootstrap."""

    fits: list[Series] = field(default_factory=list)
    seconds: float = 0.0


def wanted(study: Study) -> list[list[Series]]:
    """All that the study needs, cell by cell, except the pooled bootstrap's grids."""
    cells: dict[str, dict[str, Series]] = {}
    for case in study.cases:
        for test in case.tests:
            nulls = [part.null for part in case.procedure(test).parts if part.null]
            shared = [null.series(study.seed, study.null_replications) for null in nulls]
            for series in study.series(case, test) + shared:
                cells.setdefault(series.key[0], {})[series.key[1]] = series
    return [list(measures.values()) for measures in cells.values()]


def task(series: list[Series], start: int, stop: int) -> Task:
    cell, measures = series[0].cell, [one.measure for one in series]
    each = cost.sample_seconds(cell) + sum(cost.measure_seconds(cell, measure) for measure in measures)
    return Task(cell, measures, start, stop, each, cost.memory_bytes(cell, measures))


def tasks(cells: list[list[Series]], store: Store | None = None) -> list[Task]:
    """What the store lacks; with no store, everything."""
    if store is None:
        return [task(series, 0, series[0].count) for series in cells]
    return [task(lacking, start, stop) for series in cells for start, stop, lacking in gaps(store, series)]


def pools(study: Study, cells: list[list[Series]]) -> list[Pool]:
    found: dict[tuple[str, str], Pool] = {}
    for fit in (series for cell in cells for series in cell if series.measure["_name"] == "fit"):
        null = pooled.node(fit.measure["family"], fit.cell["n"], fit.cell["p"], 0)
        grid = null.series(study.seed, study.null_replications)
        pool = found.setdefault(grid.key, Pool(seconds=_TYPICAL_NODES * task([grid], 0, grid.count).seconds))
        pool.fits.append(fit)
    return list(found.values())


def bundles(work: list[Task], seconds: float) -> Iterator[list[Task]]:
    """Jobs of equal cost, at most about `seconds` each. A task is cut wherever a job is full."""
    total = sum(one.seconds for one in work)
    share = total / math.ceil(total / seconds) if work else 0.0
    job: list[Task] = []
    room = share
    for rest in work:
        while rest.start < rest.stop:
            cut = min(rest.stop, rest.start + max(1, math.ceil(room / rest.each)))
            job.append(replace(rest, stop=cut))
            rest, room = replace(rest, start=cut), room - job[-1].seconds
            if room <= 0:
                yield job
                job, room = [], share
    if job:
        yield job


def job_seconds(total: float, cores: int | None, minutes: float | None) -> float:
    """A job's length: minutes on a cluster (cores=None), and locally short enough to keep cores busy."""
    if minutes or cores is None:
        return 60 * (minutes or 5)
    return min(60, max(5, total / cores / 4))
