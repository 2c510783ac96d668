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
# Those that `Generators` has too, in compiled loops that are several times quicker.
_COMPILED = {"random", "standard_normal", "standard_exponential"}
# Those whose arrays describe one law, and are not broadcast to the size.
_WHOLE_ARRAYS = {"choice", "dirichlet", "multinomial", "multivariate_hypergeometric", "multivariate_normal"}


class StackedRng:
    """The generators of a stack of m samples.

    A method of NumPy's generators can also be called on all at once, if its `size` starts with m.
    `rng.normal(size=(m, 5))` has `rng[i].normal(size=5)` in row i.
    """

    def __init__(self, generators: Generators) -> None:
        self._generators = generators

    def __repr__(self) -> str:
        return "the rng of a vectorized function, in which sample i's generator is rng[i],"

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
        if shape[:1] != (len(self),):
            raise ValueError(
                f"with vectorized=True, rng.{method} needs size=(len(x), ...). For anything else use rng[i], "
                "which is sample i's own generator"
            )

        if method in _COMPILED and not args and not options:
            return getattr(self._generators, method)(int(np.prod(shape[1:]))).reshape(shape)

        def for_sample(parameter: Any, index: int) -> Any:
            """Give one sample its part of a parameter, which is broadcast to the size as NumPy would."""
            if method in _WHOLE_ARRAYS or np.ndim(parameter) == 0:
                return parameter
            return np.broadcast_to(parameter, shape)[index]

        rows = []
        for index, rng in enumerate(self):
            own_args = [for_sample(parameter, index) for parameter in args]
            own_options = {name: for_sample(parameter, index) for name, parameter in options.items()}
            rows.append(getattr(rng, method)(*own_args, size=shape[1:], **own_options))
        return np.array(rows)
