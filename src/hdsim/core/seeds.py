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

from hdsim.core.jit import jit_fill, jit_inline
from hdsim.core.types import Array, Generator

# The number of variates to draw from one generator, or their shape.
Size = int | tuple[int, ...]

# NumPy's SFC64 generator is seeded by three words of 64 bits, and mixes them by discarding this many words.
SEED_WORDS = 3
MIXING_ROUNDS = 12
_SEED_BYTES = 8 * SEED_WORDS
# `Generator.random` makes a uniform of this many leading bits of a word.
_UNIFORM_BITS = 53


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

    A method with the name of one of NumPy's calls that on every generator, and gives the results along a new
    first axis. So `generators.random(5)[i]` is what `generators[i].random(5)` would have been.
    """

    def __init__(self, stream: str, numbers: Sequence[int], purpose: str) -> None:
        self.numbers = numbers
        self._stream = stream
        self._purpose = purpose
        self._made: list[Generator] = []
        self._uniforms_drawn = 0  # from each generator, before it was made

    def __len__(self) -> int:
        return len(self.numbers)

    def __getitem__(self, index: int) -> Generator:
        return (self._made or self._make())[index]

    def __iter__(self) -> Iterator[Generator]:
        return iter(self._made or self._make())

    def _make(self) -> list[Generator]:
        """Make all the generators, and take them past the uniforms that `random` has drawn for them."""
        self._made = [seed.generator() for seed in map(_PreparedSeed, self._names, self._words)]
        if self._uniforms_drawn:
            self.random(self._uniforms_drawn)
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

    def seed(self, index: int) -> HashedSeed:
        """Give the seed of one replication."""
        return HashedSeed(self._names[index])

    def restarted(self) -> "Generators":
        """Give the same generators as they were before anything was drawn from them."""
        return Generators(self._stream, self.numbers, self._purpose)

    def take(self, chosen: Array) -> "Generators":
        """Give the generators at these positions, as the same objects."""
        positions = chosen.tolist()
        part = Generators(self._stream, [self.numbers[index] for index in positions], self._purpose)
        part._made = [self[index] for index in positions]
        return part

    def each(self, draw: Callable[[Generator], Array]) -> Array:
        """Call `draw` with each generator, and stack the results, which must have one shape."""
        return np.array([draw(rng) for rng in self])

    def random(self, size: int) -> Array:
        """Draw uniforms on [0, 1).

        Many models need nothing else, and making a generator takes as long as drawing a small sample. So
        while none has been made, compiled code works out the same numbers from the hashes.
        """
        if self._made:
            return self._filled(Generator.random, size)
        uniforms = np.empty((len(self), size))
        _fill_uniforms(self._words.astype(np.uint64), self._uniforms_drawn, uniforms)
        self._uniforms_drawn += size
        return uniforms

    def standard_normal(self, size: Size) -> Array:
        """Draw standard normals."""
        return self._filled(Generator.standard_normal, size)

    def standard_exponential(self, size: Size) -> Array:
        """Draw standard exponentials."""
        return self._filled(Generator.standard_exponential, size)

    def standard_gamma(self, shape: Array | float, size: Size) -> Array:
        """Draw gamma variates of scale 1."""
        return self._filled(Generator.standard_gamma, size, shape)

    def _filled(self, method: Callable[..., Any], size: Size, *parameters: Any) -> Array:
        """Have a method of each generator fill that generator's part of a new array."""
        shape = size if isinstance(size, tuple) else (size,)
        variates = np.empty((len(self), *shape))
        for rng, part in zip(self, variates, strict=True):
            method(rng, *parameters, out=part)
        return variates


class OneGenerator(Generators):
    """Any NumPy generator, as those of a batch of one."""

    def __init__(self, rng: Generator) -> None:
        super().__init__("", [0], "")
        self._made = [rng]

    def restarted(self) -> Generators:
        """Refuse, since the generator's first state is not known."""
        raise TypeError("a generator that has no name cannot be restarted")


@jit_inline
def sfc64_step(a: Any, b: Any, c: Any, counter: Any) -> tuple[Any, Any, Any, Any]:
    """Give the 64 random bits that SFC64 yields in this state, and its next a, b and c.

    The counter starts at 1, and the caller adds 1 to it after each step. The shifts define SFC64.
    """
    word = a + b + counter
    rotated_c = (c << np.uint64(24)) | (c >> np.uint64(40))
    return word, b ^ (b >> np.uint64(11)), c + (c << np.uint64(3)), rotated_c + word


@jit_fill
def _fill_uniforms(seeds: Array, skipped: int, uniforms: Array) -> None:
    """Fill each row with the uniforms that SFC64 gives from that row of `seeds`, after `skipped` others."""
    discarded = MIXING_ROUNDS + skipped
    for k in range(len(seeds)):
        a, b, c = seeds[k, 0], seeds[k, 1], seeds[k, 2]
        for step in range(discarded):
            _, a, b, c = sfc64_step(a, b, c, np.uint64(1 + step))
        for j in range(uniforms.shape[1]):
            word, a, b, c = sfc64_step(a, b, c, np.uint64(1 + discarded + j))
            uniforms[k, j] = np.int64(word >> np.uint64(64 - _UNIFORM_BITS)) * 2.0**-_UNIFORM_BITS
