"""Seeding NumPy's global generator for users' functions that draw from it, at no cost to the others.

A function should take its random numbers from `rng`. But `np.random.normal` and SciPy's `rvs` use a global
generator, and many libraries do so too. Seeding that before every call would take longer than a quick
function does. So a batch of replications is first computed with no seeding. If the global generator's state
has then changed, the batch is computed again with seeding, and so are all later ones.
"""

# ruff: noqa: NPY002

from collections.abc import Callable
from typing import Any, TypeVar
from weakref import WeakKeyDictionary

import numpy as np

from hdsim.core.seeds import Generators
from hdsim.core.types import Generator

Result = TypeVar("Result")
_SEED_WORDS = 4


class GlobalSeeding:
    """Knows whether any user's function in this process has used the global generator."""

    def __init__(self) -> None:
        self.is_needed = False
        # For the seed of each sample that is being drawn: where its models have left the global generator.
        self._states: WeakKeyDictionary[Any, Any] = WeakKeyDictionary()

    def repeated_if_needed(self, work: Callable[[], Result]) -> Result:
        """Do some work that calls users' functions. Do it again if they prove to need seeding."""
        if self.is_needed:
            return work()
        before = _global_state()
        result = work()
        if _global_state() == before:
            return result
        self.is_needed = True
        return work()

    def seed(self, rng: Generator) -> None:
        """Seed the global generator for a call that is given `rng`, if that is needed."""
        if self.is_needed:
            np.random.seed(rng.bit_generator.seed_seq.generate_state(_SEED_WORDS))

    def seed_stack(self, rngs: Generators) -> None:
        """Seed the global generator for a call on a stack of samples, if that is needed.

        Numbers that are drawn from it depend on the stack, which the check for repeatable results shows. The
        generators are not asked for a seed, since once they are made they round a little differently.
        """
        if self.is_needed:
            np.random.seed(rngs.numbers[0])

    def draw(self, model: Callable[..., Result], rng: Generator, n: int, p: int) -> Result:
        """Call a user's model, with seeding if that is needed.

        The models in a mixture or in groups share one `rng`. So each takes up the global generator where the
        one before has left it. If it were seeded afresh, two groups would be drawn from the same numbers.
        """
        if not self.is_needed:
            return model(rng, n, p)
        seed = rng.bit_generator.seed_seq
        if seed in self._states:
            np.random.set_state(self._states[seed])
        else:
            self.seed(rng)
        sample = model(rng, n, p)
        self._states[seed] = np.random.get_state()
        return sample


def _global_state() -> tuple[Any, ...]:
    """Give the global generator's state in a form that can be compared."""
    state: Any = np.random.get_state()
    return tuple(part.tobytes() if isinstance(part, np.ndarray) else part for part in state)


SEEDING = GlobalSeeding()
