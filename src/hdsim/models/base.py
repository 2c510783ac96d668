"""What a model is."""

from collections.abc import Callable
from dataclasses import dataclass

from hdsim.core.cost import Cost
from hdsim.core.jit import Generator
from hdsim.core.sample import Sample

NORMALS = Cost(1.6, 2)


@dataclass(frozen=True)
class Model:
    """A sampler for one n and p."""

    draw: Callable[[Generator], Sample]
    n: int
    columns: int  # how many its samples are held in
    fixed: int | None = None  # as in `Sample`
    each: Cost = NORMALS  # for each number held
    kept: float = 0  # floats that it holds between samples
    groups: tuple[int, ...] = ()  # as in `Sample`

    @property
    def cost(self) -> Cost:
        size = self.n * self.columns
        return Cost(30_000 + 80 * self.n + size * self.each.nanoseconds, size * self.each.floats + self.kept)


def isotropic(draw: Callable[[Generator], Sample], n: int, p: int, fixed: int) -> Model:
    """A model whose columns past the first `fixed` come from `isotropic_normals`."""
    return Model(draw, n, min(p, n + max(fixed, 1)), fixed if n + fixed < p or not fixed else None)
