"""The random generators of replications, each seeded by a hash of its name.

Each use of random numbers in a study has a name, "<stream>/<replication>/<purpose>". The stream stands for
the seed, the model and the size. The purpose is "sample", "rotation", or the name of a test's measure.
So any replication can be drawn by itself, by any job and in any order, and adding a test to a study changes
no other test's numbers.

Any change to these names, or to how they are hashed, changes users' numbers.
"""

import hashlib
from collections.abc import Callable, Iterator, Sequence
from functools import cache, cached_property
from typing import Any

import numpy as np
from numpy.random.bit_generator import ISpawnableSeedSequence

from hdsim.core import samplers
from hdsim.core.samplers import SEED_WORDS
from hdsim.core.types import Array, Generator

# How many variates to draw: one number for all generators, or an array with a number for each.
Size = int | Array

_SEED_BYTES = 8 * SEED_WORDS


class HashedSeed(ISpawnableSeedSequence):
    """A seed that gives a generator's state straight from a hash, several times quicker than NumPy's."""

    _children = 0

    def __init__(self, name: str) -> None:
        self.name = name

    def spawn(self, n_children: int) -> list["HashedSeed"]:
        """Return the next independent seeds, which are named by their numbers under this one."""
        first = self._children
        self._children += n_children
        return [HashedSeed(f"{self.name}/{number}") for number in range(first, self._children)]

    def generate_state(self, n_words: int, dtype: Any = np.uint32) -> Array:
        """Return the first words of the name's SHAKE-128 hash."""
        word = _little_endian(dtype)
        return np.frombuffer(hashlib.shake_128(self.name.encode()).digest(n_words * word.itemsize), word)

    def generator(self) -> Generator:
        """Make a generator that starts from this seed."""
        # NumPy takes any ISeedSequence, though its type hints name only SeedSequence.
        return Generator(np.random.SFC64(self))  # type: ignore[arg-type]


class _PreparedSeed(HashedSeed):
    """A seed whose hash has been taken already, together with those of its batch."""

    def __init__(self, name: str, words: Array) -> None:
        self.name = name
        self._words = words

    def generate_state(self, n_words: int, dtype: Any = np.uint32) -> Array:
        """Return the words at hand, if they are the ones that are asked for."""
        if n_words == SEED_WORDS and dtype is np.uint64:
            return self._words
        return super().generate_state(n_words, dtype)


@cache
def _little_endian(dtype: Any) -> np.dtype:
    """Fix a type's byte order, so that every machine reads the same words from a hash."""
    return np.dtype(dtype).newbyteorder("<")


class Generators:
    """A generator for each replication of a batch, for one purpose.

    `generators[i]` belongs to the replication `numbers[i]`. The generators are made when one is first asked
    for, and are the same objects from then on.

    A method with the name of one of NumPy's draws from every generator, and gives a row for each. So
    `generators.random(5)[i]` is what `generators[i].random(5)` would have been. If the rows have different
    sizes, their ends are left unfilled.

    Until the generators are made, those methods use the compiled loops of `samplers`, which are far quicker.
    They round a little differently from NumPy. So for a result to be the same in every batch, whether a model
    asks for the generators must not depend on what it has drawn.
    """

    def __init__(self, stream: str, numbers: Sequence[int], purpose: str) -> None:
        self.numbers = numbers
        self._stream = stream
        self._purpose = purpose
        self._made: list[Generator] = []
        self._states: Array | None = None  # of the compiled loops, once those have drawn

    def __len__(self) -> int:
        return len(self.numbers)

    def __getitem__(self, index: int) -> Generator:
        return (self._made or self._make())[index]

    def __iter__(self) -> Iterator[Generator]:
        return iter(self._made or self._make())

    def _make(self) -> list[Generator]:
        """Make all the generators, and take them past what the compiled loops have drawn for them."""
        self._made = [seed.generator() for seed in map(_PreparedSeed, self._names, self._words)]
        if self._states is not None:
            self.random(samplers.words_drawn(self._states))
        return self._made

    @cached_property
    def _names(self) -> list[str]:
        """The name of each replication's seed."""
        return [f"{self._stream}/{number}/{self._purpose}" for number in self.numbers]

    @cached_property
    def _words(self) -> Array:
        """The words that seed each generator, as the rows of a read-only array."""
        hashes = [hashlib.shake_128(name.encode()).digest(_SEED_BYTES) for name in self._names]
        return np.frombuffer(b"".join(hashes), _little_endian(np.uint64)).reshape(-1, SEED_WORDS)

    def take(self, chosen: Array) -> "Generators":
        """Give the generators at these positions, as the same objects."""
        positions = chosen.tolist()
        part = Generators(self._stream, [self.numbers[index] for index in positions], self._purpose)
        part._made = [self[index] for index in positions]
        return part

    def each(self, draw: Callable[[Generator], Array]) -> Array:
        """Call `draw` with each generator, and stack the results, which must have one shape."""
        return np.array([draw(rng) for rng in self])

    def random(self, size: Size) -> Array:
        """Draw uniforms on [0, 1)."""
        return self._drawn(samplers.fill_uniforms, Generator.random, size)

    def standard_normal(self, size: Size) -> Array:
        """Draw standard normals."""
        return self._drawn(samplers.fill_normals, Generator.standard_normal, size)

    def standard_exponential(self, size: Size) -> Array:
        """Draw standard exponentials."""
        return self._drawn(samplers.fill_exponentials, Generator.standard_exponential, size)

    def standard_gamma(self, shape: Array | float, size: Size) -> Array:
        """Draw gamma variates of scale 1. With one size for all, each column may have its own shape."""
        if not np.greater_equal(shape, 0).all():  # With NaN, the compiled loop would never end.
            raise ValueError(f"a gamma law needs a shape of at least 0, got {shape}")
        return self._drawn(samplers.fill_gammas, Generator.standard_gamma, size, shape)

    def _drawn(
        self, fill: Callable[..., None], method: Callable[..., Any], size: Size, *parameters: Array | float
    ) -> Array:
        """Draw a row for each generator, by a compiled loop or else by NumPy's method."""
        counts = np.full(len(self), size, np.int64)
        width = size if isinstance(size, int) else int(counts.max())
        variates = np.empty((len(self), width))
        if self._made:
            for rng, row, count in zip(self._made, variates, counts.tolist(), strict=True):
                method(rng, *parameters, out=row[:count])
            return variates
        if self._states is None:
            self._states = samplers.seeded_states(self._words)
        fill(self._states, counts, variates, *(np.full(width, value, float) for value in parameters))
        return variates


class OneGenerator(Generators):
    """Any NumPy generator, as those of a batch of one."""

    def __init__(self, rng: Generator) -> None:
        super().__init__("", [0], "")
        self._made = [rng]
