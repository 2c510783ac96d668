"""The two steps that the models on the sphere share: setting each row's angle to an axis, and its radius.

The part of a standard normal row that is orthogonal to an axis already has a uniform direction. So a law that
is symmetric about the axis needs only a new component along it. Angles are given by their cotangents, which
keep their digits near a pole, where cosines all round to 1. For example, the cotangent 2 about the first
axis e₁ turns the row (0.7, 3, 4) into (10, 3, 4), since (3, 4) has the length 5.
"""

import math
from dataclasses import replace

import numpy as np

from hdsim.core.batch import SampleStack, stacked_squared_norms
from hdsim.core.checks import check_direction
from hdsim.core.reflection import reflect
from hdsim.core.seeds import Generators
from hdsim.core.types import Array
from hdsim.models.base import Model
from hdsim.models.isotropic import changed_normals
from hdsim.models.laws import Law, Variates

# An index of a stack of matrices that takes one entry from each row.
Entries = tuple[slice | Array, slice | Array, int | Array]
_FIRST_COLUMN: Entries = (slice(None), slice(None), 0)
# Drawing an angle costs about as much as this many variates.
_ANGLE_VARIATES = 4


def about_axis(
    n: int, p: int, cotangents: Variates | None, mean: list[float] | None, radius: Law | None
) -> Model:
    """Make the model that is symmetric about `mean`, with angles to it that have these cotangents.

    The axis is e₁ by default, and a short `mean` continues with zeros. Without `cotangents`, the directions
    are uniform.
    """
    if mean is None:
        axis = None
        fixed = 1
    else:
        axis = np.trim_zeros(check_direction("mean", mean, p, pad=True), "b")
        fixed = axis.size

    def point_about_axis(rngs: Generators, rows: Array) -> Array:
        """Set the angles of normal rows to e₁, and then turn e₁ to the axis."""
        set_angles(rngs, rows, cotangents)
        if axis is not None:
            rows[..., :fixed] = reflect(rows[..., :fixed], axis)
        return rows

    # Only the first `fixed` coordinates differ from those of normal rows, so the rest need not all be drawn.
    directions = changed_normals(point_about_axis, n, p, fixed)
    return with_radius(directions, radius, draws_angles=cotangents is not None)


def set_angles(
    rngs: Generators, rows: Array, cotangents: Variates | None, on_axis: Entries = _FIRST_COLUMN
) -> None:
    """Give a stack of normal rows new angles to a coordinate axis, in place, if `cotangents` is given.

    `on_axis` selects each row's entry along its axis. That entry becomes the length of the rest of the row,
    times the cotangent.
    """
    if cotangents is None:
        return
    rows[on_axis] = 0.0
    rows[on_axis] = np.sqrt(stacked_squared_norms(rows)) * cotangents(rngs, rows.shape[1])


def with_radius(directions: Model, radius: Law | None, draws_angles: bool = True) -> Model:
    """Keep the directions of a model's points, and give them independent radii, which are 1 by default.

    `draws_angles` says whether the model draws an angle for each row, which adds to its cost.
    """
    row_variates = directions.row_variates
    if draws_angles:
        row_variates += _ANGLE_VARIATES
    if radius is not None:
        radius.check_support("radius", 0, math.inf)
        if radius.support.high == 0:
            raise ValueError("radius must be positive")
        row_variates += 1

    def set_radii(rngs: Generators, stack: SampleStack) -> SampleStack:
        """Replace the radii of the samples."""
        log_radii = 0.0 if radius is None else radius.draw_log(rngs, directions.n)
        return stack.with_log_radii(log_radii)

    return replace(directions, row_variates=row_variates).with_cost_of(radius).then(set_radii)
