"""The simulation that some tests and estimators need: what of it the store lacks, and the jobs that do it.

A stream is a sequence of independent samples from one model. A series is what one measure, such as a test's
statistic, gives on each of them. A `Needs` is one test or estimator on one stream, and lists the series that
it needs: those of its measures, and those of the null distributions that it is judged against.

Most series are known from the start, and are called first series. Those of one stream form one task, so that
each sample is drawn once for all its measures. A few tests also have later nulls, which are known only once
their samples have been measured. The pooled bootstrap, for one, needs a null at each point of a grid that
lies next to a fitted shape. Later nulls come in jobs that wait for the others.
"""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from hdsim.simulate.fingerprint import fingerprint
from hdsim.simulate.jobs import Job, Share
from hdsim.simulate.plugins.times import Times
from hdsim.simulate.series import Needs, Series, SeriesKey, longest
from hdsim.simulate.store import Store
from hdsim.simulate.tasks import Task, total_seconds
from hdsim.simulate.worker import gaps


class MissingTasks(NamedTuple):
    """The tasks that a store lacks."""

    first: list[Task]  # these can start at once
    later: list[Task]  # the later nulls. While they wait for the first tasks, these are only an estimate


class Work:
    """All the series that some tests and estimators need, each once. `times` are those of users' functions.

    Attributes
    ----------
    first_tasks
        A task for each stream whose series are known from the start.
    later_tasks
        A task for each of a typical set of later nulls. They serve only to estimate the cost of the real set.
    ahead
        The estimated seconds of the stages of `precision` and `solve` that will follow this work.
    """

    def __init__(self, wanted: Iterable[Needs], ahead: float = 0.0, times: Times | None = None) -> None:
        self.ahead = ahead
        self._times = times
        parts: list[Needs] = []
        for needs in wanted:
            # A calibrated test runs twice: on the study's samples, and on those of its null model.
            parts += needs.uncalibrated_parts()

        self._needed: dict[SeriesKey, Series] = {}
        self._waiting: list[Needs] = []  # the tests that have later nulls
        typical_nulls: list[Series] = []
        for needs in dict.fromkeys(parts):
            self._add_first_series(needs)
            later = needs.later_series(None)  # with no measured values, this is the typical set
            if later:
                self._waiting.append(needs)
                typical_nulls += later

        by_stream: dict[str, list[Series]] = {}
        for series in self._needed.values():
            by_stream.setdefault(series.stream.key, []).append(series)
        self.first_tasks = [Task.of(series, times=times) for series in by_stream.values()]
        self.later_tasks = [Task.of([series], times=times) for series in longest(typical_nulls)]

    def _add_first_series(self, needs: Needs) -> None:
        """Note a test's first series. Of those that differ only in length, the longest stays."""
        for series in needs.first_series():
            known = self._needed.get(series.key)
            if known is None or known.count <= series.count:
                self._needed[series.key] = series

    @property
    def user_series(self) -> list[Series]:
        """The first series that run a user's function."""
        return [series for series in self._needed.values() if series.plugins]

    def missing(self, store: Store | None) -> MissingTasks:
        """Return the tasks that a store lacks. Without a store, that is all of them."""
        if store is None:
            return MissingTasks(self.first_tasks, self.later_tasks)
        first = []
        for task in self.first_tasks:
            for gap in gaps(store, task.series):
                first.append(Task.of(gap.series, gap.start, gap.stop, self._times))
        if first:
            return MissingTasks(first, self.later_tasks)
        return MissingTasks([], self._missing_later_nulls(store))

    def is_stored(self, store: Store) -> bool:
        """Say whether the store holds all of this work."""
        first, later = self.missing(store)
        return not first and not later

    def _missing_later_nulls(self, store: Store) -> list[Task]:
        """Find the later nulls from the stored values, and return a task for each that is not stored."""
        nulls: list[Series] = []
        for needs in self._waiting:
            measures = []
            for series in needs.measured():
                block = store.read(series)
                if block is None:  # it was damaged, so the nulls cannot be known yet
                    return self.later_tasks
                measures.append(block.values)
            nulls += needs.later_series(np.hstack(measures).T)
        return [Task.of([series], times=self._times) for series in longest(nulls) if store.missing(series)]

    def jobs(self, first: list[Task], later: list[Task], seconds: float) -> list[Job]:
        """Bundle the tasks that `missing` gave into jobs, each of which takes up to about `seconds`."""
        return [*map(self._first_job, _bundles(first, seconds)), *self._waiting_jobs(later, seconds)]

    def _first_job(self, tasks: list[Task]) -> Job:
        """Make the job that does these tasks."""
        return Job(
            code=fingerprint(),
            seconds=total_seconds(tasks),
            memory=max(task.memory for task in tasks),
            has_plugins=any(task.has_plugins for task in tasks),
            tasks=[task.for_job() for task in tasks],
        )

    def _waiting_jobs(self, later: list[Task], seconds: float) -> list[Job]:
        """Make the jobs for the later nulls. Those may not be known yet, so each job takes a part of each."""
        if not later:
            return []
        most_parts = later[0].stop  # a share has at least one replication
        parts = min(math.ceil(total_seconds(later) / seconds), most_parts)
        job = Job(
            code=fingerprint(),
            seconds=total_seconds(later) / parts,
            memory=max(task.memory for task in later),
            has_plugins=bool(self.user_series),
            waiting=[needs.to_json() for needs in self._waiting],
        )
        return [replace(job, share=Share(part, parts)) for part in range(parts)]


def _bundles(tasks: list[Task], seconds: float) -> Iterator[list[Task]]:
    """Group tasks into bundles of equal cost, up to about `seconds`. A task is cut where a bundle is full."""
    if not tasks:
        return
    total = total_seconds(tasks)
    capacity = total / math.ceil(total / seconds)
    bundle: list[Task] = []
    room = capacity
    for task in tasks:
        start = task.start
        while start < task.stop:
            replications_that_fit = max(1, math.ceil(room / task.seconds_each))
            piece = replace(task, start=start, stop=min(task.stop, start + replications_that_fit))
            bundle.append(piece)
            room -= piece.seconds
            start = piece.stop
            if room <= 0:
                yield bundle
                bundle = []
                room = capacity
    if bundle:
        yield bundle
