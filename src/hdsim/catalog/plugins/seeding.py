"""Seeding NumPy's global generator for plugins that use it in place of `rng`, at no cost to the others."""

# ruff: noqa: NPY002

from collections.abc import Callable
from typing import Any

import numpy as np

from hdsim.core.types import Generator


class GlobalSeeding:
    """A twin keeps step with the global generator until some call draws from that.

    That call is made again after seeding, as are all later ones, so no result depends on which came first.
    """

    def __init__(self) -> None:
        self._twin: np.random.RandomState | None = None
        self._needed = False

    def call(self, function: Callable[[Generator], Any], rng: Generator) -> Any:
        seed: Any = rng.bit_generator.seed_seq
        if not self._needed:
            if self._twin is None:
                np.random.seed(0)
                self._twin = np.random.RandomState(0)
            try:
                result = function(rng)
            except Exception:
                if np.random.random() == self._twin.random():
                    raise
            else:
                if np.random.random() == self._twin.random():
                    return result
            self._needed, rng = True, Generator(type(rng.bit_generator)(type(seed)(seed.name)))
        np.random.seed(seed.generate_state(4))
        return function(rng)


SEEDING = GlobalSeeding()
