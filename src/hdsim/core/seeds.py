"""The random generators of replications, each seeded by a hash of its name.

Each use of random numbers in a study has a name, "<stream>/<replication>/<purpose>". The stream stands for
the seed, the model and the size. The purpose is "sample", "rotation", or the name of a test's measure.
So any replication can be drawn by itself, by any job and in any order, and adding a test to a study changes
no other test's numbers.

Any change to these names, or to how they are hashed, changes users' numbers.
"""

import hashlib
from collections.abc import Iterator, Sequence
from functools import cache
from typing import Any, Self

import numpy as np
from numpy.random.bit_generator import ISpawnableSeedSequence

from hdsim.core.types import Array, Generator


class HashedSeed(ISpawnableSeedSequence):
    """A seed that gives a generator's state straight from a hash, several times quicker than NumPy's."""

    def __init__(self, name: str) -> None:
        self.name = name
        self._children = 0

    def spawn(self, n_children: int) -> list[Self]:
        """Return the next independent seeds, which are named by their numbers under this one."""
        first = self._children
        self._children += n_children
        return [type(self)(f"{self.name}/{number}") for number in range(first, self._children)]

    def generate_state(self, n_words: int, dtype: Any = np.uint32) -> Array:
        """Return the first words of the name's SHAKE-128 hash."""
        word = _little_endian(dtype)
        return np.frombuffer(hashlib.shake_128(self.name.encode()).digest(n_words * word.itemsize), word)

    def generator(self) -> Generator:
        """Make a generator that starts from this seed."""
        # NumPy takes any ISeedSequence, though its type hints name only SeedSequence.
        return Generator(np.random.SFC64(self))  # type: ignore[arg-type]


@cache
def _little_endian(dtype: Any) -> np.dtype:
    """Fix a type's byte order, so that every machine reads the same words from a hash."""
    return np.dtype(dtype).newbyteorder("<")


class Generators:
    """A generator for each replication of a batch, for one purpose.

    `generators[i]` belongs to the replication `numbers[i]`. It is made when it is first asked for, and is
    the same object from then on.
    """

    def __init__(self, stream: str, numbers: Sequence[int], purpose: str) -> None:
        self.numbers = numbers
        self._stream = stream
        self._purpose = purpose
        self._made: dict[int, Generator] = {}

    def __len__(self) -> int:
        return len(self.numbers)

    def __getitem__(self, index: int) -> Generator:
        number = self.numbers[index]
        if number not in self._made:
            self._made[number] = self.seed(index).generator()
        return self._made[number]

    def __iter__(self) -> Iterator[Generator]:
        return map(self.__getitem__, range(len(self)))

    def seed(self, index: int) -> HashedSeed:
        """Give the seed of one replication."""
        return HashedSeed(f"{self._stream}/{self.numbers[index]}/{self._purpose}")

    def restarted(self) -> "Generators":
        """Give the same generators as they were before anything was drawn from them."""
        return Generators(self._stream, self.numbers, self._purpose)
