"""Running one job: simulating what the store lacks of its tasks, and telling how far it has got.

A series is the values of one measure, such as a test's statistic, on a sequence of simulated samples. A task
is a range of replications of some series that share their samples. It is written to the store in blocks as it
goes. A job names each series by the `Needs` that it comes from: one test or estimator on one such sequence.

A fault is a failure of the machine or the installation, such as a lack of memory. Unlike the failure of a
test on one sample, it is never stored.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from hdsim.simulate.faults import Fault
from hdsim.simulate.fingerprint import fingerprint
from hdsim.simulate.jobs import Job, JobTask
from hdsim.simulate.series import Needs, Series, longest
from hdsim.simulate.store import Store
from hdsim.simulate.tasks import Task, total_seconds
from hdsim.simulate.worker import ensure, simulate


def run_job(
    job: Job, store: Store, until: float = math.inf, on_progress: Callable[[float], None] | None = None
) -> list[Fault]:
    """Simulate a job into the store, and return the faults of the machine that it met.

    The job stops early once `time.monotonic()` passes `until`. After each block is written, `on_progress` is
    called with the finished fraction of the estimated time, and at the end it is called with 1.
    """
    if job.code != fingerprint():
        raise ValueError(
            "hdsim or its libraries differ from those that planned this job. Run snakemake again"
        )
    tasks = [_rebuilt(task) for task in job.tasks]
    nulls, faults = _later_nulls(job, store)
    for series in nulls:
        share = job.share.of(series.count)
        tasks.append(Task.of([series], share.start, share.stop))

    total = total_seconds(tasks)

    def report(task: Task, seconds_before: float, reached: int) -> None:
        """Tell the caller that a task has got as far as the replication `reached`."""
        if on_progress:
            on_progress((seconds_before + (reached - task.start) * task.seconds_each) / total)

    seconds_done = 0.0
    for task in tasks:
        after_block = partial(report, task, seconds_done)
        faults += simulate(store, task.series, task.start, task.stop, after_block, until, task.seconds_each)
        seconds_done += task.seconds
    if on_progress:
        on_progress(1.0)
    return faults


def _rebuilt(task: JobTask) -> Task:
    """Build the series that a job's task describes."""
    series = [Series.from_origin(origin) for origin in task.origins]
    return replace(Task.of(series, task.start, task.stop), seconds_each=task.seconds_each)


def _later_nulls(job: Job, store: Store) -> tuple[list[Series], list[Fault]]:
    """Find the null distributions that the job's waiting tests need, and the faults met on the way.

    Which nulls such a test needs depends on what it measured, as the pooled bootstrap's do on its fitted
    shapes. Earlier jobs have stored those values. Any that are missing all the same, `ensure` simulates here.
    """
    nulls: list[Series] = []
    faults = []
    for needs in map(Needs.from_json, job.waiting):
        try:
            measures = np.hstack([ensure(store, series).values for series in needs.measured()])
            nulls += needs.later_series(measures.T)
        except Fault as fault:
            faults.append(fault)
    return longest(nulls), faults
