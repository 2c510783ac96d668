"""What a model is."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from hdsim.core.cost import Cost
from hdsim.core.jit import Array, Generator
from hdsim.core.sample import Sample

NORMALS = Cost(1.6, 2)
Picks = Mapping[str, Array]  # by a file's digest, which of its rows each row of a sample takes
Draw = Callable[..., Sample]  # of a generator, and optionally of `Picks` if the model has urns


@dataclass(frozen=True)
class Model:
    """A sampler for one n and p."""

    draw: Draw
    n: int
    columns: int  # how many its samples are held in
    fixed: int | None = None  # as in `Sample`
    each: Cost = NORMALS  # for each number held
    kept: float = 0  # floats that it holds between samples
    groups: tuple[int, ...] = ()  # as in `Sample`
    ones: bool = False  # as in `Sample`
    latent: bool = False  # whether its rows depend on each other in the columns known only up to a rotation
    parts: tuple["Model", ...] = ()  # those that it draws from
    # By digest, the lengths of the files that it draws from without replacement. All parts share each.
    urns: Mapping[str, int] = field(default_factory=dict)
    # For a zonal model: E P_k(t) for k = 1, ..., K, with P_k the Gegenbauer polynomial that is 1 at t = 1.
    zonal: Callable[[int], Array] | None = None
    joinable: "Model | None" = None  # stands in for it within another model, if its own samples cannot

    def draw_given(self, rng: Generator, picks: Picks | None) -> Sample:
        return self.draw(rng, picks) if self.urns else self.draw(rng)

    @property
    def cost(self) -> Cost:
        size = self.n * self.columns
        own = Cost(30_000 + 80 * self.n + size * self.each.nanoseconds, size * self.each.floats + self.kept)
        return Cost(*map(sum, zip(own, *(part.cost for part in self.parts), strict=True)))


# A model within another, which chooses its number of rows.
Component = Callable[[int], Model]


def isotropic(draw: Draw, n: int, p: int, fixed: int, latent: bool = False) -> Model:
    """A model whose columns past the first `fixed` come from `isotropic_normals`."""
    held = fixed if n + fixed < p or latent else None
    return Model(draw, n, min(p, n + max(fixed, 1)), held, latent=latent)
