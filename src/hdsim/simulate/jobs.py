"""Jobs as self-contained JSON, and running one. A job needs no config, so editing one cannot disturb it."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from hdsim.core.cost import Cost
from hdsim.simulate.fingerprint import fingerprint
from hdsim.simulate.series import Needs, Series, longest
from hdsim.simulate.store import Store
from hdsim.simulate.streams import rotates
from hdsim.simulate.worker import Fault, ensure, simulate

Job = dict[str, Any]
_WORKER_BYTES = 400e6


@dataclass(frozen=True)
class Task:
    """Replications start, ..., stop − 1 of some series of one stream."""

    series: list[Series]
    start: int
    stop: int
    each: float  # estimated seconds for one replication
    memory: float

    @classmethod
    def of(cls, series: list[Series], start: int = 0, stop: int | None = None) -> "Task":
        stream, measures = series[0].stream, [one.measure for one in series]
        p, model = stream.p, stream.sampler()
        held, costs = model.cost if model else Cost(0), []
        for i, measure in enumerate(measures):
            if measure.shared and any(measure.shared == earlier.shared for earlier in measures[:i]):
                costs.append(Cost(0))
            elif model and rotates(measure, model.fixed):
                time, floats = measure.cost(p)
                costs.append(Cost(time + model.n * p * (10 + model.columns / 2), floats + 4 * model.n * p))
            else:
                costs.append(measure.cost(model.columns if model else 0))
        seconds = (held.nanoseconds + sum(20_000 + cost.nanoseconds for cost in costs)) / 1e9
        memory = _WORKER_BYTES + 8 * (held.floats + max(cost.floats for cost in costs))
        return cls(series, start, max(one.count for one in series) if stop is None else stop, seconds, memory)

    @property
    def seconds(self) -> float:
        return (self.stop - self.start) * self.each


def make_job(of: list[Task], shares: int, **content: Any) -> Job:
    seconds, memory = sum(task.seconds for task in of) / shares, max(task.memory for task in of)
    return {"code": fingerprint(), "seconds": seconds, "memory": memory, **content}


def run_job(job: Job, store: Store, until: float = math.inf) -> list[Fault]:
    """Prints the finished fraction after each block, for the progress display. Stops at the time `until`."""
    if job["code"] != fingerprint():
        raise ValueError(
            "hdsim or its libraries differ from those that planned this job. Run snakemake again"
        )
    faults: list[Fault] = []
    tasks = [
        Task.of([Needs.from_json(needs).first()[i] for needs, i in origins], start, stop)
        for start, stop, origins in job.get("tasks", [])
    ]
    later: dict[tuple[str, str], Series] = {}
    for needs in map(Needs.from_json, job.get("waiting", [])):
        try:
            values = np.hstack([ensure(store, series).values for series in needs.own()])
            later |= longest(later, needs.later(values.T))
        except Fault as fault:
            faults.append(fault)
    for series in later.values():
        index, shares = job["share"]
        tasks.append(Task.of([series], series.count * index // shares, series.count * (index + 1) // shares))

    total, done = sum(task.seconds for task in tasks), 0.0
    for task in tasks:

        def report(stop: int, task: Task = task, done: float = done) -> None:
            print(f"done {(done + (stop - task.start) * task.each) / total:.4f}", flush=True)

        faults += simulate(store, task.series, task.start, task.stop, report, until)
        done += task.seconds
    print("done 1", flush=True)
    return faults
