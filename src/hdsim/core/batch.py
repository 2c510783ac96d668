"""`Batch`: the samples of several replications, which are drawn and measured together.

On a small sample, a call from Python takes longer than the arithmetic. So a study asks a model for a batch of
samples at once, and hands the whole batch to each test. A sample, and what is computed from it, must be the
same to the last bit in a batch of any size, since the size depends on how a study is split into jobs.

A batch has one of two forms. A `SampleList` holds `Sample` objects that were drawn one by one. A
`SampleStack` holds one array, whose first axis runs over the samples. Compiled code can loop over that.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from hdsim.core.sample import Sample
from hdsim.core.seeds import Generators
from hdsim.core.types import Array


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

    def take(self, chosen: Sequence[int]) -> "SampleList":
        """Make a batch of the same objects."""
        return SampleList([self._samples[index] for index in chosen])


class SampleStack(Batch):
    """Samples in all their p coordinates, as an array of finite numbers with the shape (samples, n, p)."""

    def __init__(self, rows: Array) -> None:
        self.rows = rows

    def __len__(self) -> int:
        return len(self.rows)

    @cached_property
    def samples(self) -> list[Sample]:
        """A `Sample` for each matrix of the stack."""
        return [Sample.from_array(rows) for rows in self.rows]

    def take(self, chosen: Sequence[int]) -> "SampleStack":
        """Make a stack of copies of these matrices."""
        return SampleStack(self.rows[list(chosen)])

    def to_arrays(self) -> Array:
        """Return a copy of the stack."""
        return self.rows.copy()

    def with_coordinates(self, count: int) -> bool:
        """Say yes, since all columns are true coordinates."""
        return True
