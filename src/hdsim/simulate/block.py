"""`Block`: what one measure, such as a test's statistic, gave in some consecutive replications."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from hdsim.core.types import Array

# The fields that have an entry for each replication, beside the outputs.
ARRAYS = ("values", "failed", "stopped", "warned", "seconds", "timed")


@dataclass
class Block:
    """The results of a measure in consecutive replications. Each array has an entry for each of them.

    Attributes
    ----------
    values
        A row of the measure's numbers for each replication. It is NaN where the replication failed, and also
        where a user's estimator returned only outputs and no estimate.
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

    @classmethod
    def joined(cls, blocks: Sequence["Block"]) -> Self:
        """Put blocks one after another. An output that some of them lack is NaN there."""
        arrays = {name: np.concatenate([getattr(block, name) for block in blocks]) for name in ARRAYS}
        outputs = {}
        for name in dict.fromkeys(name for block in blocks for name in block.outputs):
            pieces = [block.outputs.get(name, np.full(len(block), np.nan)) for block in blocks]
            outputs[name] = np.concatenate(pieces)
        drawing = sum(block.draw_seconds * len(block) for block in blocks)
        return cls(
            **arrays,
            outputs=outputs,
            error=first_text(block.error for block in blocks),
            warning=first_text(block.warning for block in blocks),
            unrepeatable=first_text(block.unrepeatable for block in blocks),
            draw_seconds=drawing / len(arrays["values"]),
        )


def first_text(texts: Iterable[str]) -> str:
    """Return the first text that is not empty, or "" if all are."""
    return next((text for text in texts if text), "")
