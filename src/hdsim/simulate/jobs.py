"""A job: some simulation that one process does, described so that it can be written as JSON.

What a job simulates are series. A stream is a sequence of independent samples from one model, numbered by
replication, and a series is what one function, such as a test's statistic, gives on each of those samples.

A job holds all that it needs, so editing the config cannot disturb it. `work.py` makes jobs, and `running.py`
runs them. The Snakefile reads a job for its time and memory, so this module imports only the standard
library.
"""

from dataclasses import dataclass, field, fields, replace
from typing import Any, NamedTuple, Self

# What `Needs.to_json` gives: a test or an estimator, with its stream, its number of replications and the
# number of draws of each of its simulated nulls. All the series that it needs can be rebuilt from that.
NeedsJson = dict[str, Any]


class Origin(NamedTuple):
    """How to rebuild a series, which holds functions and so cannot be written itself."""

    needs: NeedsJson
    position: int  # of the series, in the list that `Needs.first_series` gives


class JobTask(NamedTuple):
    """Replications start, ..., stop − 1 of some series of one stream."""

    start: int
    stop: int
    origins: list[Origin]
    seconds_each: float  # the estimated time of one replication


class Share(NamedTuple):
    """One of several equal parts of a simulation."""

    part: int  # from 0
    parts: int

    def of(self, replications: int) -> range:
        """Return the replications that fall to this part."""
        return range(replications * self.part // self.parts, replications * (self.part + 1) // self.parts)


_WHOLE = Share(part=0, parts=1)


@dataclass(frozen=True, kw_only=True)
class Job:
    """The work of one process, with what it needs of a machine.

    Most jobs have `tasks`. The others have `waiting`: tests for which it is not known which null
    distributions to simulate until their samples have been measured. The pooled bootstrap is one, since it
    needs a null at each point of a grid that lies next to a fitted shape. Such a job runs after the first
    kind, finds those nulls from the stored values, and simulates its `share` of the draws of each.
    """

    code: str  # a digest of the numerical code that planned it. Other code refuses to run it
    seconds: float  # estimated
    memory: float  # estimated, in bytes
    has_plugins: bool  # whether it calls a user's function
    tasks: list[JobTask] = field(default_factory=list)
    waiting: list[NeedsJson] = field(default_factory=list)
    share: Share = _WHOLE
    # The pipeline sets these two.
    after: list[str] = field(default_factory=list)  # the names of the jobs that must finish first
    retries: int = 0  # how often it is started again after a fault of the machine

    def to_json(self) -> dict[str, Any]:
        """Return the fields by name. JSON writes the named tuples among them as lists."""
        return {entry.name: getattr(self, entry.name) for entry in fields(self)}

    @classmethod
    def from_json(cls, data: dict[str, Any]) -> Self:
        """Read what `to_json` wrote."""
        tasks = [
            JobTask(start, stop, [Origin(*origin) for origin in origins], seconds_each)
            for start, stop, origins, seconds_each in data["tasks"]
        ]
        job = cls(**data)
        return replace(job, tasks=tasks, share=Share(*data["share"]))
