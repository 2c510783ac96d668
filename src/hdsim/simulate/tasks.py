"""A range of replications to simulate, with an estimate of its time and memory.

A stream is a sequence of independent samples from one model. A measure computes a few numbers from a sample,
and a series is the values of one measure along one stream.

The estimates are rough. They size jobs and a cluster's requests, and change no result.
"""

from dataclasses import dataclass
from typing import Self

from hdsim.core.cost import Cost
from hdsim.models.base import Model
from hdsim.simulate.jobs import JobTask
from hdsim.simulate.plugins.times import Times, measure_setting, model_setting
from hdsim.simulate.series import Series
from hdsim.simulate.streams import rotates
from hdsim.stats.measure import Measure

_WORKER_BYTES = 400e6  # what a worker's Python holds before it draws a sample
_BYTES_PER_FLOAT = 8
_CALL_SECONDS = 2e-6  # Python's own time for each measure of each replication


@dataclass(frozen=True)
class Task:
    """Replications start, ..., stop − 1 of some series of one stream. Each sample serves all the series."""

    series: list[Series]
    start: int
    stop: int
    seconds_each: float  # the estimated time of one replication
    memory: float  # estimated bytes

    @classmethod
    def of(
        cls, series: list[Series], start: int = 0, stop: int | None = None, times: Times | None = None
    ) -> Self:
        """Make the task and estimate its cost. By default it runs to the end of the longest series.

        A user's function takes what `times` has measured. Without that, its time is a guess.
        """
        times = times or Times()
        if stop is None:
            stop = max(member.count for member in series)
        stream = series[0].stream
        model = stream.sampler()
        drawing = model.cost if model else Cost(0)
        measuring = _measure_costs([member.measure for member in series], model, stream.p)

        seconds = times.seconds(model_setting(series[0])) or drawing.nanoseconds / 1e9
        for member, cost in zip(series, measuring, strict=True):
            seconds += _CALL_SECONDS + (times.seconds(measure_setting(member)) or cost.nanoseconds / 1e9)
        # The sample is held throughout, and the measures run one at a time.
        floats = drawing.floats + max(cost.floats for cost in measuring)
        return cls(series, start, stop, seconds, _WORKER_BYTES + _BYTES_PER_FLOAT * floats)

    def for_job(self) -> JobTask:
        """Describe the task so that it can be written as JSON. It must hold no later null."""
        origins = [series.origin for series in self.series if series.origin]
        return JobTask(self.start, self.stop, origins, self.seconds_each)

    @property
    def seconds(self) -> float:
        """The estimated time for the whole range."""
        return (self.stop - self.start) * self.seconds_each

    @property
    def has_plugins(self) -> bool:
        """Whether it runs a user's code."""
        return any(series.plugins for series in self.series)


def total_seconds(tasks: list[Task]) -> float:
    """Add up the estimated times of some tasks."""
    return sum(task.seconds for task in tasks)


def _measure_costs(measures: list[Measure], model: Model | None, p: int) -> list[Cost]:
    """Estimate each measure's cost on one sample. Work that several share counts for the first alone.

    A cost depends on the number of columns. Where the rows' inner products are enough, a model may hold its
    samples in far fewer than p. A measure that needs true coordinates pays for all p, and for the random
    rotation that gives them.
    """
    costs = []
    for position, measure in enumerate(measures):
        earlier_work = [earlier.shared for earlier in measures[:position]]
        if measure.shared and measure.shared in earlier_work:
            costs.append(Cost(0))
        elif model is None:  # there is no sample, since the measure makes its own random draws
            costs.append(measure.cost(0))
        elif rotates(measure, model.fixed):
            costs.append(_with_rotation(measure.cost(p), model, p))
        else:
            costs.append(measure.cost(model.columns))
    return costs


def _with_rotation(cost: Cost, model: Model, p: int) -> Cost:
    """Add the cost of turning a sample that is held in fewer columns into one with all p of them."""
    entries = model.n * p
    nanoseconds_per_entry = 10 + model.columns / 2  # for a random draw, and for a matrix product
    arrays_held = 4
    return Cost(cost.nanoseconds + entries * nanoseconds_per_entry, cost.floats + arrays_held * entries)
