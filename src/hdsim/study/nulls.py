"""Null simulations that many replications share."""

from collections.abc import Callable
from dataclasses import dataclass

from hdsim.core.jit import Array
from hdsim.study import specs
from hdsim.study.measures import POOL_WIDTH
from hdsim.study.specs import Spec
from hdsim.study.store import Series


@dataclass(frozen=True)
class Null:
    """A measure of standard normal samples, or a node of the pooled bootstrap, which draws its own."""

    n: int
    p: int
    measure: Spec

    def series(self, seed: int, draws: int) -> Series:
        pool = self.measure["_name"] == "pool"
        model = None if pool else specs.make("model", "normal")
        cell = {"seed": seed, "model": model, "n": self.n, "p": self.p, "null": True}
        return Series(cell, self.measure, -(-draws // POOL_WIDTH) if pool else draws)


# Gives the simulated values of a null, in ascending order.
Draws = Callable[[Null], Array]
