"""The `rng` of a vectorized function, which has a generator for each sample of the stack.

One generator for the whole stack would make a sample's result depend on which others it is stacked with, and
so on the number of cores. Here `rng[i]` is the generator that sample i would get without `vectorized`.
"""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

from hdsim.core.seeds import Generators
from hdsim.core.types import Array, Generator

# The methods of a generator whose first parameter is `size`.
_SIZE_COMES_FIRST = {"random", "standard_normal", "standard_exponential", "standard_cauchy"}


class StackedRng:
    """The generators of a stack of m samples.

    A method of NumPy's generators can also be called on all at once, if its `size` starts with m.
    `rng.normal(size=(m, 5))` has `rng[i].normal(size=5)` in row i.
    """

    def __init__(self, generators: Generators) -> None:
        self._generators = generators

    def __len__(self) -> int:
        return len(self._generators)

    def __getitem__(self, index: int) -> Generator:
        return self._generators[index]

    def __iter__(self) -> Iterator[Generator]:
        return iter(self._generators)

    def __getattr__(self, method: str) -> Callable[..., Array]:
        if method.startswith("_") or not callable(getattr(Generator, method, None)):
            raise AttributeError(f"with vectorized=True, rng has no {method}. Sample i's generator is rng[i]")
        return partial(self._draw, method)

    def _draw(self, method: str, /, *args: Any, size: Any = None, **options: Any) -> Array:
        """Call a method of each generator, and stack what they give."""
        if args and method in _SIZE_COMES_FIRST:
            size, args = args[0], args[1:]
        shape = () if size is None else tuple(np.atleast_1d(size))
        # An array among the parameters might have an entry for each sample, or be meant for all of them.
        has_arrays = any(np.ndim(value) for value in [*args, *options.values()])
        if shape[:1] != (len(self),) or has_arrays:
            raise ValueError(
                f"with vectorized=True, rng.{method} needs size=(len(x), ...) and parameters that are single "
                "numbers. For anything else use rng[i], which is sample i's own generator"
            )
        return np.array([getattr(rng, method)(*args, size=shape[1:], **options) for rng in self])
