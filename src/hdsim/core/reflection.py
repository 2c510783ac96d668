"""The change of frame that swaps the first axis e₁ with a given direction.

Models and tests are written about e₁, and this map moves them to any other axis. It is a Householder
reflection, so it needs no p × p matrix.
"""

from hdsim.core.types import Array


def reflect(rows: Array, direction: Array) -> Array:
    """Apply to each row the symmetric orthogonal map that swaps e₁ and the unit vector `direction`.

    With s the sign of the direction's first entry and v = direction + s e₁, the map is

        x ↦ (x·v) v/v₁ − s x.

    That is the mirror image in the plane normal to v, times −s. The plain choice, v = direction − e₁, would
    lose its digits when the direction is close to e₁.
    """
    sign = 1.0 if direction[0] >= 0 else -1.0
    normal = direction.copy()
    normal[0] += sign
    reflected = (rows @ normal)[..., None] * (normal / normal[0])
    if sign > 0:
        reflected -= rows
    else:
        reflected += rows
    return reflected
