"""The `Model`: a sampler for one n and p, with what a study must know to plan and combine its samples.

The least that a model needs is `Model(draw, n, p)`, where `draw(rng)` returns a `Sample` of all p columns.
The other fields describe costs and two shortcuts, and have defaults that suit such a model. The built-in
models are made by `Model.from_stacked`, from a function that draws the samples of a whole batch in one array.

The first shortcut is to hold columns only up to a rotation. Most tests use only the lengths and the inner
products of the rows, which no rotation changes, and n points span at most n dimensions. So if a model's law
is the same in all directions but the first few, n columns can stand for all the later coordinates. For
example, 50 points of R^10000 that gather about the first axis are held in 51 columns, with `fixed` = 1.

The second is the reduced sample, which keeps only the radii and the length of the sum of the directions. That
is enough for Rayleigh's test and the tests of the radii. Two columns then stand for each isotropic block,
which is a set of coordinates whose rotation leaves the law unchanged. core/walk.py says why.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from hdsim.core.batch import Batch, ReducedStack, SampleList, SampleStack
from hdsim.core.cost import Cost
from hdsim.core.sample import Sample
from hdsim.core.seeds import Generators, OneGenerator
from hdsim.core.types import Array, Generator
from hdsim.core.walk import Blocks
from hdsim.models.laws import Law

# For each data file, by the digest (a hash) of its numbers: which of its rows each row of each sample takes.
FileRows = Mapping[str, Array]
# A sampler of stacks takes `Generators`. That of a model with `file_sizes` may be given `FileRows` as well.
DrawStack = Callable[..., SampleStack]

# The cost of each number that a sample holds, if it is a standard normal or a number of a reduced sample.
_NORMAL_COST = Cost(nanoseconds=2.4, floats=2)
_REDUCED_COST = Cost(nanoseconds=10, floats=3)
# Rough times in nanoseconds. Any sample takes _STACKED_SAMPLE, or _SINGLE_SAMPLE if it is drawn by itself,
# and _ROW for each row. Drawing one more variate for a row, such as its radius, takes _VARIATE.
_STACKED_SAMPLE = 2000
_SINGLE_SAMPLE = 20_000
_ROW = 15
_VARIATE = 20
# Beside its numbers, a row has about this many floats, such as its factor and its length.
_ROW_FLOATS = 6


class Reduction(NamedTuple):
    """A way to draw a model's rows with two columns for each isotropic block, for `sampling: reduced`."""

    blocks: Blocks
    draw: DrawStack


@dataclass(frozen=True)
class Model:
    """A sampler for one n and p.

    Attributes
    ----------
    draw
        The function that takes a generator and returns a `Sample`.
    n
        The number of rows of a sample.
    columns
        The number of columns that a sample is held in, which may be far below p.
    fixed
        The number of leading columns that are true coordinates, if the others are known only up to a
        rotation. It is None if all are true coordinates.
    ones
        Whether the column after the fixed ones is known too. It is then the component along (1, ..., 1) in
        the later coordinates, which a model that is shifted in every coordinate needs.
    latent
        Whether the rows depend on each other in the columns that are known only up to a rotation, as when
        they share a random mean direction.
    groups
        The sizes of the groups that a sample consists of, if it has several.
    parts
        The models that this one draws from.
    file_sizes
        The number of rows of each file that it draws from without replacement, by the file's digest. If there
        is such a file, `stacked` must take `FileRows` as an optional second argument.
    as_component
        A model of the same law, to use within a mixture or a group if this one's samples cannot be joined to
        others. `vmf_mixture` needs it, since its columns stand for other coordinates in each sample.
    reduction
        The way to draw its reduced samples, if it has one.
    zonal
        If the density of the directions depends only on their cosine t to an axis, the function that maps K
        to E P_k(t) for k = 1, ..., K. Here P_k is the Gegenbauer polynomial with P_k(1) = 1.
    stacked
        The function that takes `Generators`, and returns in one stack what `draw` gives for each of them.
        Whoever replaces one of the two must replace the other.
    number_cost
        The cost of each number that a sample holds. Like the four fields below, it only sizes jobs.
    kept_floats
        The number of floats that the model keeps in memory between samples, such as those of a data file.
    row_variates
        About how many variates it draws for each row, beside the numbers that are held.
    row_nanoseconds
        The time that the laws among its parameters take for each row.
    call_nanoseconds
        The time that Python takes for each sample of a stack, in steps that are not done for all at once.
    """

    draw: Callable[[Generator], Sample]
    n: int
    columns: int

    fixed: int | None = None
    ones: bool = False
    latent: bool = False
    groups: tuple[int, ...] = ()

    parts: tuple["Model", ...] = ()
    file_sizes: Mapping[str, int] = field(default_factory=dict)
    as_component: "Model | None" = None
    reduction: Reduction | None = None
    zonal: Callable[[int], Array] | None = None
    stacked: DrawStack | None = None

    number_cost: Cost = _NORMAL_COST
    kept_floats: float = 0
    row_variates: int = 0
    row_nanoseconds: float = 0
    call_nanoseconds: float = 0

    @classmethod
    def from_stacked(cls, stacked: DrawStack, n: int, columns: int, **fields: Any) -> "Model":
        """Make the model of a sampler of stacks. A single sample is drawn as a stack of one."""
        return cls(_one_at_a_time(stacked), n, columns, stacked=stacked, **fields)

    def draw_batch(self, rngs: Generators) -> Batch:
        """Draw a sample from each generator."""
        if self.stacked:
            return self.stacked(rngs)
        return SampleList([self.draw(rng) for rng in rngs])

    def draw_given(self, rngs: Generators, file_rows: FileRows | None) -> SampleStack:
        """Draw a stack. If the model reads files without replacement, it takes these rows of them.

        An outer model chooses the rows, so that its parts never take the same one. With None, this one does.
        """
        if self.stacked and self.file_sizes:
            return self.stacked(rngs, file_rows)
        return self.draw_batch(rngs).stack

    def then(self, change: Callable[[Generators, SampleStack], SampleStack]) -> "Model":
        """Make the model that applies `change` to each stack of this one, reduced samples included.

        Past the `fixed` ones, a sample's columns need not be coordinates. So `change` may read and alter the
        `fixed` columns, but otherwise it may only scale whole rows. The new sampler takes no `FileRows`.
        """

        def followed_by_change(draw: Callable[[Generators], Batch]) -> DrawStack:
            """Make the sampler that calls `draw`, and changes its samples."""
            return lambda rngs: change(rngs, draw(rngs).stack)

        stacked = followed_by_change(self.draw_batch)
        model = replace(
            self, draw=_one_at_a_time(stacked), stacked=stacked, row_variates=self.row_variates + 1
        )
        if self.reduction is None:
            return model
        reduction = Reduction(self.reduction.blocks, followed_by_change(self.reduction.draw))
        return replace(model, reduction=reduction)

    def with_cost_of(self, law: Law | None) -> "Model":
        """Add to the model's cost that of one draw from `law` for each row."""
        if law is None:
            return self
        return replace(
            self,
            row_nanoseconds=self.row_nanoseconds + law.nanoseconds,
            call_nanoseconds=self.call_nanoseconds + law.call_nanoseconds,
        )

    def reduced(self) -> "Model":
        """Make the cheaper model whose samples have only the right radii and Rayleigh's statistic.

        A model without a `reduction` is returned as it is.
        """
        if self.reduction is None:
            return self
        # The rows that it draws are the steps of a random walk, whose end is the sum of the directions.
        blocks, draw_steps = self.reduction

        def draw(rngs: Generators) -> SampleStack:
            """Draw reduced samples."""
            return ReducedStack(draw_steps(rngs), blocks)

        return Model.from_stacked(
            draw,
            self.n,
            blocks.columns,
            fixed=0,
            number_cost=_REDUCED_COST,
            row_variates=self.row_variates,
            row_nanoseconds=self.row_nanoseconds,
            call_nanoseconds=self.call_nanoseconds,
        )

    @property
    def cost(self) -> Cost:
        """The rough time and memory that one sample takes, those of its parts included."""
        numbers = self.n * self.columns
        nanoseconds = self.call_nanoseconds + (_STACKED_SAMPLE if self.stacked else _SINGLE_SAMPLE)
        nanoseconds += self.n * (_ROW + self.row_variates * _VARIATE + self.row_nanoseconds)
        nanoseconds += numbers * self.number_cost.nanoseconds
        floats = numbers * self.number_cost.floats + self.n * _ROW_FLOATS + self.kept_floats
        for part in self.parts:
            part_cost = part.cost
            nanoseconds += part_cost.nanoseconds
            floats += part_cost.floats
        return Cost(nanoseconds, floats)


def _one_at_a_time(stacked: DrawStack) -> Callable[[Generator], Sample]:
    """Make the function that draws one sample from any NumPy generator, as a stack of one."""
    return lambda rng: stacked(OneGenerator(rng)).samples[0]


# A model within another is given as a function of the number of rows, which the outer model chooses.
Component = Callable[[int], Model]
