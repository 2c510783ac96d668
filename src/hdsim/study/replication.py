"""One replication of a cell, and its random streams.

A stream depends on the seed, the cell's content and the replication's number, and on nothing else.
"""

import hashlib
from functools import cached_property
from itertools import count
from typing import Any, Self

import numpy as np
from numpy.random.bit_generator import ISpawnableSeedSequence

from hdsim.core.jit import Array, Generator
from hdsim.core.sample import Sample
from hdsim.models.types import Draw
from hdsim.study.specs import Spec, digest

# seed, model, n and p. The cells of shared null simulations also have null=True, and so their own streams.
Cell = dict[str, Any]


def stream_name(content: Cell | Spec) -> str:
    """Editing a user's file recomputes its results, but from the same random numbers."""
    return digest(content, without=("_file", "_digest"))


class _HashedSeed(ISpawnableSeedSequence):
    """A bit generator's state, straight from a hash: several times quicker than a SeedSequence."""

    def __init__(self, name: str) -> None:
        self.name, self._children = name, count()

    def spawn(self, n_children: int) -> list[Self]:
        return [type(self)(f"{self.name}/{next(self._children)}") for _ in range(n_children)]

    def generate_state(self, n_words: int, dtype: Any = np.uint32) -> Array:
        words = np.dtype(dtype).newbyteorder("<")
        return np.frombuffer(hashlib.shake_128(self.name.encode()).digest(n_words * words.itemsize), words)


class Replication:
    def __init__(self, cell_stream: str, number: int, draw: Draw | None) -> None:
        self._name, self._draw = f"{cell_stream}/{number}", draw

    def rng(self, purpose: str) -> Generator:
        return Generator(np.random.SFC64(_HashedSeed(f"{self._name}/{purpose}")))  # type: ignore[arg-type]

    @cached_property
    def sample(self) -> Sample:
        assert self._draw is not None
        return self._draw(self.rng("sample"))

    @cached_property
    def full_sample(self) -> Sample:
        """The same sample with all its coordinates, for tests that are not rotation invariant."""
        return self.sample.rotated(self.rng("rotation"))
