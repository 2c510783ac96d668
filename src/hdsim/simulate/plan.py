"""Bundling the work that a run still needs into jobs of about equal cost, within the limits."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from hdsim.config.document import Place
from hdsim.config.load import Loaded
from hdsim.config.study import Study
from hdsim.simulate.jobs import Job, Task, make_job
from hdsim.simulate.series import Needs, Series
from hdsim.simulate.store import Store
from hdsim.simulate.worker import gaps

MAX_JOB_BYTES, MAX_CPU_HOURS, MAX_JOBS = 16e9, 10_000, 20_000


class Work:
    """All that one study needs simulated."""

    def __init__(self, study: Study, place: Place) -> None:
        streams: dict[str, dict[str, Series]] = {}
        self.origins: dict[tuple[str, str], tuple[Needs, int]] = {}  # from which a job rebuilds each series
        self.waiting: list[Needs] = []  # those with nulls that follow from their values
        grids: dict[tuple[str, str], Series] = {}
        for needs in (one for cell in study.cells for one in Needs.of(study, cell).values()):
            for i, series in enumerate(needs.first()):
                streams.setdefault(series.stream.key, {})[series.spec.key] = series
                self.origins[series.key] = needs, i
            if typical := needs.later(None):
                self.waiting.append(needs)
                grids |= {series.key: series for series in typical}
        self.everything = [Task.of(list(one.values())) for one in streams.values()]
        self.later = [Task.of([series]) for series in grids.values()]
        self._check(place)

    def _check(self, place: Place) -> None:
        tasks = self.everything + self.later
        largest, hours = max(tasks, key=lambda task: task.memory), sum(task.seconds for task in tasks) / 3600
        if largest.memory > MAX_JOB_BYTES:
            stream = largest.series[0].stream
            raise place.error(
                f"one sample with n = {stream.n:,} and {stream.p:,} columns needs about "
                f"{largest.memory / 1e9:,.0f} GB. The limit is {MAX_JOB_BYTES / 1e9:.0f} GB"
            )
        if hours > MAX_CPU_HOURS:
            raise place.error(
                f"it needs about {hours:,.0f} CPU-hours. The limit for one study is {MAX_CPU_HOURS:,}"
            )

    def to_json(self, task: Task) -> list[object]:
        origins = (self.origins[series.key] for series in task.series)
        return [task.start, task.stop, [(needs.to_json(), i) for needs, i in origins]]

    def missing(self, store: Store | None) -> tuple[list[Task], list[Task]]:
        """What the store lacks: the first tasks, and an estimate of those that must wait for them."""
        if store is None:
            return self.everything, self.later
        first = [
            Task.of(lacking, start, stop)
            for task in self.everything
            for start, stop, lacking in gaps(store, task.series)
        ]
        if first:
            return first, self.later
        later: dict[tuple[str, str], Series] = {}
        for needs in self.waiting:
            blocks = [store.read(series) for series in needs.own()]
            if not all(blocks):
                return first, self.later
            later |= {one.key: one for one in needs.later(np.hstack([b.values for b in blocks if b]).T)}
        return first, [Task.of([series]) for series in later.values() if store.missing(series)]


def plan(
    loaded: Loaded, works: dict[str, Work], store: Store | None, cores: int | None
) -> dict[str, list[Job]]:
    """Each study's jobs. `cores` is None on a cluster."""
    missing = {name: work.missing(store) for name, work in works.items()}
    tasks = [task for pair in missing.values() for part in pair for task in part]
    total, minutes = sum(task.seconds for task in tasks), loaded.config.job_minutes
    # On a cluster a job takes minutes. Locally it is short enough to keep the cores busy.
    usual = 300 if cores is None else min(60, max(5, total / cores / 4))
    seconds = 60 * minutes if minutes else max(usual, 2 * total / MAX_JOBS)
    if (count := sum(min(task.seconds / seconds, task.stop - task.start) for task in tasks)) > MAX_JOBS:
        raise (loaded.place / "job_minutes").error(
            f"it would make {count:,.0f} jobs, and the limit is {MAX_JOBS:,}. Give at least "
            f"{2 * total / MAX_JOBS / 60:.2g}, or leave it out"
        )
    jobs: dict[str, list[Job]] = {}
    for name, (first, later) in missing.items():
        work = works[name]
        jobs[name] = [make_job(one, 1, tasks=list(map(work.to_json, one))) for one in bundles(first, seconds)]
        if later:  # these jobs wait for the others, and then share out the nulls that the values call for
            shares = min(math.ceil(sum(task.seconds for task in later) / seconds), later[0].stop)
            waiting = [needs.to_json() for needs in work.waiting]
            jobs[name] += [make_job(later, shares, waiting=waiting, share=[i, shares]) for i in range(shares)]
    return jobs


def works(loaded: Loaded) -> dict[str, Work]:
    return {study.name: Work(study, loaded.places[study.name]) for study in loaded.studies}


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
