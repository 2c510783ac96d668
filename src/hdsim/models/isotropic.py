"""Building blocks for models that treat all but a few directions alike, whose cost is free of p.

Most tests see a sample only through its inner products, which no rotation changes. Suppose that a model is
isotropic past its first `fixed` coordinates: rotating the later ones does not change its law. Those then need
be known only up to a rotation, and n columns are enough for them, since n points span at most n dimensions.
`isotropic_normals` draws standard normal rows in that form. For n = 50, p = 10,000 and fixed = 1, it draws 51
columns. If n + fixed ≥ p, it draws the p coordinates themselves.

A reduced sample goes further, and has two columns for all the later coordinates. They give only the radii and
the length of the sum of the directions (see core/walk.py).
"""

from collections.abc import Callable
from dataclasses import replace

from hdsim.core.batch import SampleStack
from hdsim.core.draws import isotropic_normals
from hdsim.core.seeds import Generators
from hdsim.core.types import Array
from hdsim.core.walk import Blocks
from hdsim.models.base import DrawStack, Model, Reduction


def isotropic_model(draw: DrawStack, n: int, p: int, fixed: int, latent: bool = False) -> Model:
    """Make the model of a sampler whose columns past the first `fixed` come from `isotropic_normals`.

    It is `latent` if its rows share a random direction. The sampler draws them about a coordinate axis, and
    the unknown rotation makes that axis random. So its later columns are not coordinates even if there are p.
    """
    # With fixed = 0, the sampler still has a column for the axis that it draws about.
    columns = min(p, n + max(fixed, 1))
    if n + fixed < p or latent:
        return Model.from_stacked(draw, n, columns, fixed=fixed, latent=latent)
    return Model.from_stacked(draw, n, columns)


def changed_normals(
    change: Callable[[Generators, Array], Array], n: int, p: int, fixed: int, log_scale: float = 0.0
) -> Model:
    """Make the model of standard normal rows whose first `fixed` columns are altered by `change`.

    `change` is given a stack of matrices. Of the other columns, it may use only each row's length. Each point
    is multiplied by exp(log_scale).
    """
    sample_fixed = fixed if n + fixed < p else None
    blocks = single_block(fixed, p)

    def draw(rngs: Generators) -> SampleStack:
        """Draw samples in at most n + fixed columns."""
        rows = change(rngs, isotropic_normals(rngs, n, p, fixed))
        return SampleStack(rows, log_scale, p, sample_fixed)

    def draw_reduced(rngs: Generators) -> SampleStack:
        """Draw samples with two columns for all those past the fixed ones."""
        rows = change(rngs, blocks.normals(rngs, n))
        return SampleStack(rows, log_scale)

    return replace(isotropic_model(draw, n, p, fixed), reduction=Reduction(blocks, draw_reduced))


def single_block(fixed: int, p: int) -> Blocks:
    """Describe R^p as `fixed` single columns, and one isotropic block of the rest if any are left."""
    if p > fixed:
        return Blocks(fixed, (p - fixed,))
    return Blocks(fixed, ())
