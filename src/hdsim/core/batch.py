"""`Batch`: the samples of several replications, which are drawn and measured together.

On a small sample, a call from Python takes longer than the arithmetic. So a study asks a model for a batch of
samples at once, and hands the whole batch to each test. A sample, and what is computed from it, must be the
same to the last bit in a batch of any size, since the size depends on how a study is split into jobs.

A batch has one of two forms. A `SampleList` holds `Sample` objects that were drawn one by one. A
`SampleStack` holds one array, whose first axis runs over the samples. Compiled code can loop over that, and
`batch.stack` gives any batch in that form.
"""

from abc import ABC, abstractmethod
from collections.abc import Hashable, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from hdsim.core.checks import RowError
from hdsim.core.draws import rotated_rows
from hdsim.core.sample import Sample, squared_norms
from hdsim.core.seeds import Generators
from hdsim.core.types import Array
from hdsim.core.walk import Blocks, ReducedSample, squared_lengths_of_walks

# `Sample.from_array` leaves rows as they are if their squared lengths lie in this range.
_MIN_SQUARED_NORM = 1e-100
_MAX_SQUARED_NORM = 1e100


class Batch(ABC):
    """One or more samples of one model. `groups` is as in `Sample`, and the same for all of them."""

    groups: tuple[int, ...] = ()

    @abstractmethod
    def __len__(self) -> int:
        """Count the samples."""

    @property
    @abstractmethod
    def samples(self) -> Sequence[Sample]:
        """The samples, as the same objects each time, so that tests share what a sample keeps."""

    @property
    @abstractmethod
    def stack(self) -> "SampleStack":
        """The same samples in one array, as the same object each time."""

    @abstractmethod
    def take(self, chosen: Sequence[int]) -> "Batch":
        """Make a batch of the samples at these positions."""

    def to_arrays(self) -> Array:
        """Return a new array, whose entry i along the first axis is what `to_array` gives for sample i."""
        return np.array([sample.to_array() for sample in self.samples])

    def with_coordinates(self, count: int) -> bool:
        """Say whether the first `count` columns of every sample are true coordinates."""
        return all(sample.fixed is None or sample.fixed >= count for sample in self.samples)

    def rotated(self, rngs: Generators) -> "Batch":
        """Give every sample all its coordinates, as `Sample.rotated` does."""
        return SampleList([sample.rotated(rng) for sample, rng in zip(self.samples, rngs, strict=True)])


class SampleList(Batch):
    """Samples that were drawn one by one."""

    def __init__(self, samples: list[Sample]) -> None:
        self._samples = samples
        self.groups = samples[0].groups

    def __len__(self) -> int:
        return len(self._samples)

    @property
    def samples(self) -> list[Sample]:
        """The samples as they were given."""
        return self._samples

    @cached_property
    def stack(self) -> "SampleStack":
        """The samples in one array."""
        return stack_of(self._samples)

    def take(self, chosen: Sequence[int]) -> "SampleList":
        """Make a batch of the same objects."""
        return SampleList([self._samples[index] for index in chosen])


class SampleStack(Batch):
    """Samples of one shape in one array. Point i of sample k is rows[k, i] × exp(log_scale[k, i]).

    The attributes mean what they do in `Sample`. An array has one more axis, the first, for the samples.

    Attributes
    ----------
    rows
        A C-contiguous array of the shape (samples, n, columns). The squares of its entries must not overflow.
        For numbers of any magnitude, use `from_arrays`.
    log_scale
        An array of the shape (samples, n), or one number for all rows.
    n, p, fixed, ones, groups
        These are the same for all the samples.
    """

    ones = False

    def __init__(
        self, rows: Array, log_scale: Array | float = 0.0, p: int | None = None, fixed: int | None = None
    ) -> None:
        self.rows = rows
        self.log_scale = log_scale
        self.n = rows.shape[1]
        self.p = p or rows.shape[2]
        self.fixed = fixed

    @staticmethod
    def from_arrays(x: Array) -> "SampleStack":
        """Make the stack of what `Sample.from_array` gives for each matrix of x, which is not modified."""
        stack = SampleStack(x)
        if stack.norms2.min() > _MIN_SQUARED_NORM and stack.norms2.max() < _MAX_SQUARED_NORM:
            return stack
        return stack_of([Sample.from_array(matrix) for matrix in x])

    def __len__(self) -> int:
        return len(self.rows)

    @property
    def stack(self) -> "SampleStack":
        """The stack itself."""
        return self

    @cached_property
    def samples(self) -> list[Sample]:
        """A `Sample` for each matrix of the stack. They share its memory."""
        return [self._sample(index) for index in range(len(self))]

    def _sample(self, index: int) -> Sample:
        """Make one of the samples."""
        sample = Sample(self.rows[index], self._log_scale_of(index), self.p, self.fixed)
        sample.ones = self.ones
        sample.groups = self.groups
        return sample

    def _log_scale_of(self, chosen: int | list[int]) -> Array | float:
        """Give the `log_scale` of one sample, or of several."""
        if isinstance(self.log_scale, np.ndarray):
            return self.log_scale[chosen]
        return self.log_scale

    @cached_property
    def norms2(self) -> Array:
        """The squared length of each row, without its factor."""
        return stacked_squared_norms(self.rows)

    @cached_property
    def unit_scale(self) -> Array:
        """The factors that give the rows length 1, and so make them the directions."""
        if not self.norms2.all():
            raise RowError(int(np.argmin(self.norms2)) % self.n, "is all zeros, so it has no direction")
        return 1 / np.sqrt(self.norms2)

    @cached_property
    def log_radii2(self) -> Array:
        """The values log ‖x_i‖² of each sample, sorted into ascending order."""
        log_radii = self.log_scale - np.log(self.unit_scale)
        log_radii.sort()
        return log_radii + log_radii

    @cached_property
    def kept(self) -> dict[Hashable, Any]:
        """What one test has computed from these samples and another may want, under any name."""
        return {}

    def squared_resultants(self) -> Array:
        """Compute ‖Σ u_i‖² for the directions u_i of each sample."""
        resultants = self.unit_scale[:, None, :] @ self.rows
        return squared_norms(resultants[:, 0])

    def with_log_radii(self, log_radii: Array | float) -> "SampleStack":
        """Give the points these radii and keep their directions. This changes the stack, and returns it."""
        self.log_scale = log_radii + np.log(self.unit_scale)
        return self

    def take(self, chosen: Sequence[int]) -> "SampleStack":
        """Make a stack of copies of these samples."""
        indices = list(chosen)
        part = SampleStack(self.rows[indices], self._log_scale_of(indices), self.p, self.fixed)
        part.ones = self.ones
        part.groups = self.groups
        return part

    def rotated(self, rngs: Generators) -> Batch:
        """Give every sample all its coordinates, as `Sample.rotated` does."""
        if self.fixed is None:
            return self
        full = SampleStack(rotated_rows(rngs, self.rows, self.p, self.fixed, self.ones), self.log_scale)
        full.groups = self.groups
        return full

    def to_arrays(self) -> Array:
        """Return a new array of the points, in the columns of `rows`."""
        if isinstance(self.log_scale, float) and self.log_scale == 0:
            return self.rows.copy()
        return self.rows * np.exp(self.log_scale)[..., None]

    def with_coordinates(self, count: int) -> bool:
        """Say whether the first `count` columns are true coordinates."""
        return self.fixed is None or self.fixed >= count


class ReducedStack(SampleStack):
    """A stack of `ReducedSample`s. Like them it has no `rows`, but only radii and `squared_resultants`."""

    def __init__(self, steps: SampleStack, blocks: Blocks) -> None:
        self._steps = steps
        self._blocks = blocks
        self.n = steps.n
        self.p = blocks.p
        self.fixed = 0
        self.log_scale = steps.log_scale
        self.unit_scale = steps.unit_scale

    def __len__(self) -> int:
        return len(self._steps)

    def _sample(self, index: int) -> Sample:
        """Make one of the samples."""
        return ReducedSample(self._steps._sample(index), self._blocks)

    def take(self, chosen: Sequence[int]) -> "ReducedStack":
        """Make a stack of copies of these samples."""
        return ReducedStack(self._steps.take(chosen), self._blocks)

    def rotated(self, rngs: Generators) -> Batch:
        """Draw the coordinates of each sample in turn."""
        return Batch.rotated(self, rngs)

    def squared_resultants(self) -> Array:
        """Compute ‖Σ u_i‖² for the directions u_i of each sample, by walking its steps."""
        return squared_lengths_of_walks(self._steps.rows, self.unit_scale, self._blocks.head)


def stack_of(samples: Sequence[Sample]) -> SampleStack:
    """Put samples of one model into a stack. That of a single sample shares its memory."""
    first = samples[0]
    if isinstance(first, ReducedSample):
        steps = [sample.steps for sample in samples if isinstance(sample, ReducedSample)]
        return ReducedStack(stack_of(steps), first.blocks)
    if len(samples) == 1:
        rows = np.ascontiguousarray(first.rows)[None]
    else:
        rows = np.array([sample.rows for sample in samples], order="C")
    stack = SampleStack(rows, _stacked_log_scale(samples), first.p, first.fixed)
    stack.ones = first.ones
    stack.groups = first.groups
    return stack


def _stacked_log_scale(samples: Sequence[Sample]) -> Array | float:
    """Gather the `log_scale` of some samples, as one number if they all have the same."""
    log_scales = [sample.log_scale for sample in samples]
    if all(isinstance(log_scale, float) for log_scale in log_scales) and len(set(log_scales)) == 1:
        return log_scales[0]
    gathered = np.empty((len(samples), samples[0].n))
    for index, log_scale in enumerate(log_scales):
        gathered[index] = log_scale
    return gathered


def stacked_squared_norms(rows: Array) -> Array:
    """Compute the squared length of each row of each matrix in a stack."""
    count, n, columns = rows.shape
    return squared_norms(rows.reshape(count * n, columns)).reshape(count, n)
