"""`Block`: what one measure, such as a test's statistic, gave in some consecutive replications."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from hdsim.core.types import Array

# The fields of a block: those that are true or false for each replication, all that have an entry for each,
# and those that concern the block as a whole.
MARKS = ("failed", "stopped", "warned", "timed")
ARRAYS = ("values", "seconds", *MARKS)
NOTES = ("error", "warning", "unrepeatable", "draw_seconds", "longest_call", "passed_timeout")


@dataclass
class Block:
    """The results of a measure in consecutive replications. Each array has an entry for each of them.

    Attributes
    ----------
    values
        A row of the measure's numbers for each replication. It has a NaN where the replication failed, and
        also where a user's estimator returned only outputs and no estimate.
    failed
        Whether it gave no result, for any reason.
    stopped
        Whether that was because it crashed its process, or passed the timeout.
    warned
        Whether a user's function warned in it.
    seconds
        The time that the measure took, without the drawing of the sample.
    timed
        Whether that time is the measure's own. It is not in a first call, which may compile or import, nor
        where another measure had done a part of the work.
    outputs
        The further numbers that a user's function returned, by name. They are NaN where it gave none.
    error, warning
        Those of the first replication that failed, and of the first that warned.
    unrepeatable
        A message, if a user's function gave other numbers when a replication was computed again.
    draw_seconds
        The mean time that it took to draw a sample.
    longest_call, passed_timeout
        The seconds of the longest call of a user's function that was not stopped, and the timeout if any call
        passed it. Every timeout between the two would have given the same block.
    """

    values: Array
    failed: Array
    stopped: Array
    warned: Array
    seconds: Array
    timed: Array
    outputs: dict[str, Array] = field(default_factory=dict)
    error: str = ""
    warning: str = ""
    unrepeatable: str = ""
    draw_seconds: float = 0.0
    longest_call: float = 0.0
    passed_timeout: float = math.inf

    @classmethod
    def blank(cls, count: int, width: int) -> Self:
        """Make a block to be filled, for `count` replications of a measure of `width` numbers."""
        return cls(
            values=np.full((count, width), np.nan),
            failed=np.zeros(count, bool),
            stopped=np.zeros(count, bool),
            warned=np.zeros(count, bool),
            seconds=np.zeros(count, np.float32),
            timed=np.zeros(count, bool),
        )

    def __len__(self) -> int:
        return len(self.values)

    @property
    def mean_seconds(self) -> float:
        """The measure's time for one replication: the mean of the `timed` ones, or of all if none is."""
        if self.timed.any():
            return float(self.seconds[self.timed].mean(dtype=float))
        was_run = self.seconds > 0
        return float(self.seconds[was_run].mean(dtype=float)) if was_run.any() else math.nan

    def output(self, name: str) -> Array:
        """Give the array of an output, to be filled. That of a new one is all NaN."""
        if name not in self.outputs:
            self.outputs[name] = np.full(len(self), np.nan)
        return self.outputs[name]

    def fail(self, row: int, error: str) -> None:
        """Note that a replication has failed."""
        if not self.error or not self.failed[:row].any():
            self.error = error
        self.failed[row] = True

    def warn(self, row: int, warning: str) -> None:
        """Note that a user's function has warned in a replication."""
        if not self.warned[: row + 1].any():
            self.warning = warning
        self.warned[row] = True

    def put(self, start: int, part: "Block") -> None:
        """Fill the rows from `start` on with another block. All rows before them must be filled already."""
        stop = start + len(part)
        for name in ARRAYS:
            getattr(self, name)[start:stop] = getattr(part, name)
        for name, output in part.outputs.items():
            self.output(name)[start:stop] = output
        self.error = self.error or part.error
        self.warning = self.warning or part.warning
        self.unrepeatable = self.unrepeatable or part.unrepeatable
        self.draw_seconds = (self.draw_seconds * start + part.draw_seconds * len(part)) / stop
        self.longest_call = max(self.longest_call, part.longest_call)
        self.passed_timeout = min(self.passed_timeout, part.passed_timeout)

    def part(self, rows: slice) -> Self:
        """Return some of the replications. An error or a warning stays only if one of them has any."""
        arrays = {name: getattr(self, name)[rows] for name in ARRAYS}
        return replace(
            self,
            **arrays,
            outputs={name: output[rows] for name, output in self.outputs.items()},
            error=self.error if arrays["failed"].any() else "",
            warning=self.warning if arrays["warned"].any() else "",
        )

    def without(self, outputs: Sequence[str]) -> Self:
        """Return the block without these outputs."""
        return replace(
            self, outputs={name: self.outputs[name] for name in self.outputs if name not in outputs}
        )

    @classmethod
    def joined(cls, blocks: Sequence["Block"]) -> Self:
        """Put blocks one after another. An output that some of them lack is NaN there."""
        whole = cls.blank(sum(map(len, blocks)), blocks[0].values.shape[1])
        start = 0
        for block in blocks:
            whole.put(start, block)
            start += len(block)
        return whole


def first_text(texts: Iterable[str]) -> str:
    """Return the first text that is not empty, or "" if all are."""
    return next((text for text in texts if text), "")
