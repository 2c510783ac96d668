"""Covariance and scale matrices, each as a way to turn standard normal rows into N(0, Σ) and back.

Only a matrix from a file is ever held as p × p numbers. To add a kind, write a function of (p, parameters)
that returns a `Covariance`, and list it in `COVARIANCES`.

Two shortcuts spare a model from drawing all p coordinates. If Σ is a multiple of the identity past its first
few columns, n columns can stand for the later ones, since they can have the same inner products (see
isotropic.py). If Σ has few distinct eigenvalues, `sampling: reduced` draws two columns for each eigenspace.
Such a reduced sample has only the right radii and length of the sum of the directions (see core/walk.py).
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from hdsim.core.batch import SampleStack
from hdsim.core.checks import check_count, check_number
from hdsim.core.cost import Cost
from hdsim.core.draws import normals
from hdsim.core.jit import jit
from hdsim.core.reflection import reflect
from hdsim.core.seeds import Generators
from hdsim.core.types import Array
from hdsim.core.walk import Blocks
from hdsim.models.base import Model, Reduction
from hdsim.models.isotropic import changed_normals, single_block

# The time for one multiplication and addition within a product of matrices.
_PRODUCT_NANOSECONDS = 0.07
# A matrix may differ from its transpose by this share of its largest entry.
_SYMMETRY_TOLERANCE = 1e-8


class Eigenspaces(NamedTuple):
    """The eigenspaces of a root R of Σ, with R's eigenvalue for each column of a reduced sample.

    `blocks` gives the dimension of each eigenspace. A block has two columns, so its eigenvalue comes twice.
    """

    blocks: Blocks
    eigenvalues: Array


def _unchanged(rows: Array) -> Array:
    """Apply the identity matrix."""
    return rows


@dataclass(frozen=True)
class Covariance:
    """A matrix Σ = factor · RᵀR of size p × p. By default it is the identity.

    Attributes
    ----------
    root
        The function that maps rows z to zR. It may overwrite z, which may be a stack of matrices.
    whiten
        The function that maps rows x to xR⁻¹, in a new array. It is None if R is the identity.
    fixed
        The number of leading columns past which R is the identity, or None if there is no such number. It is
        at least 1, so a sample's first column is always a true coordinate.
    variances
        The function that maps k to the first k entries of the diagonal of RᵀR.
    dense
        Whether R is held as a full matrix.
    eigenspaces
        The eigenspaces of R, if `fixed` is None and they are few. They allow reduced samples.
    """

    p: int
    factor: float = 1.0
    root: Callable[[Array], Array] = _unchanged
    whiten: Callable[[Array], Array] | None = None
    fixed: int | None = 1
    variances: Callable[[int], Array] = np.ones
    dense: bool = False
    eigenspaces: Eigenspaces | None = None

    @property
    def product_nanoseconds(self) -> float:
        """The time that the product with a dense R adds for each number of a sample."""
        return _PRODUCT_NANOSECONDS * self.p if self.dense else 0.0

    @property
    def kept_floats(self) -> int:
        """The number of floats in a dense Σ and its root."""
        return 2 * self.p * self.p if self.dense else 0

    def normal(self, n: int, fixed: int = 0) -> Model:
        """Make the model N(0, Σ), in which at least the first `fixed` columns are true coordinates.

        A sample's rows are zR for standard normal z. The root of `factor` goes into its `log_scale`.
        """
        log_scale = math.log(self.factor) / 2
        if self.fixed:
            return changed_normals(lambda rngs, z: self.root(z), n, self.p, max(fixed, self.fixed), log_scale)

        def draw(rngs: Generators) -> SampleStack:
            """Draw samples in all p columns."""
            return SampleStack(self.root(normals(rngs, n, self.p)), log_scale)

        number_cost = Cost(nanoseconds=4 + self.product_nanoseconds, floats=2)
        model = Model.from_stacked(draw, n, self.p, number_cost=number_cost, kept_floats=self.kept_floats)
        # The columns of a reduced sample follow the eigenspaces, so they cannot serve as true coordinates.
        if self.eigenspaces is None or fixed:
            return model
        blocks, eigenvalues = self.eigenspaces

        def draw_reduced(rngs: Generators) -> SampleStack:
            """Draw samples with two columns for each eigenspace."""
            return SampleStack(blocks.normals(rngs, n) * eigenvalues, log_scale)

        return replace(model, reduction=Reduction(blocks, draw_reduced))


def scalar(p: int, value: float) -> Covariance:
    """Make the matrix Σ = value · I."""
    return Covariance(p, factor=check_number("a scalar scale", value, 0))


def diagonal(
    p: int, values: list[float], counts: list[int] | None = None, rescale: bool = False
) -> Covariance:
    """Make a diagonal matrix.

    Notes
    -----
    The diagonal has values[0] for counts[0] columns, then values[1] for counts[1] columns, and so on. The
    last count may be left out, and then fills the rest. With `rescale`, Σ is multiplied by p / tr Σ.

    References
    ----------
    Ebner, García-Portugués and Verdebout, "High-dimensional Sobolev tests on hyperspheres", Section 4, use
    such a matrix with the values 0.5 and 1.5.
    """
    levels = [check_number("each of values", value, 1e-100, 1e100) for value in values]
    repeats = _repeats(p, len(values), counts)
    deviations = np.sqrt(levels)
    factor = p / float(np.dot(levels, repeats)) if rescale else 1.0

    def root(z: Array) -> Array:
        """Multiply each column by its standard deviation, in place."""
        return np.multiply(z, np.repeat(deviations, repeats), out=z)

    def whiten(x: Array) -> Array:
        """Divide each column by its standard deviation."""
        return x / np.repeat(deviations, repeats)

    def variances(k: int) -> Array:
        """Give the variances of the first k columns."""
        return np.repeat(levels, repeats)[:k]

    eigenspaces = _diagonal_eigenspaces(p, deviations, repeats)
    return Covariance(p, factor, root, whiten, fixed=None, variances=variances, eigenspaces=eigenspaces)


def _repeats(p: int, value_count: int, counts: list[int] | None) -> list[int]:
    """Work out how many columns each value of a diagonal matrix has, and check that they add up to p."""
    if counts is None:
        repeats = [1] * value_count
    else:
        repeats = [check_count("each of counts", count, 0, p) for count in counts]
        last_is_left_out = len(repeats) == value_count - 1
        if last_is_left_out and sum(repeats) <= p:
            repeats.append(p - sum(repeats))
    if len(repeats) != value_count or sum(repeats) != p:
        raise ValueError(
            f"values and counts must describe all {p} columns, got {value_count} values for {sum(repeats)}"
        )
    return repeats


def _diagonal_eigenspaces(p: int, deviations: Array, repeats: list[int]) -> Eigenspaces | None:
    """Give the blocks of equal variance, unless they are too many for a reduced sample to save time."""
    used = np.flatnonzero(repeats)
    most_blocks = max(p // 10, 2)  # This limit is a rule of thumb.
    if used.size > most_blocks:
        return None
    blocks = Blocks(0, tuple(repeats[i] for i in used))
    return Eigenspaces(blocks, np.repeat(deviations[used], 2))


def equicorrelated(p: int, rho: float) -> Covariance:
    """Make the matrix with variances 1 and all correlations ρ.

    Notes
    -----
    Σ = (1 − ρ) I + ρ 11ᵀ. It equals (1 − ρ) R² for the symmetric root R = I + c 11ᵀ, where
    c = (√(1 + pρ/(1 − ρ)) − 1)/p. R has the eigenvalue 1 + pc along (1, ..., 1), and 1 across it.

    References
    ----------
    Ebner, García-Portugués and Verdebout, "High-dimensional Sobolev tests on hyperspheres", Section 4. Their
    Ω₁ has ρ = 0.25.
    """
    check_number("rho", rho, -1 / max(p - 1, 1), 1)
    c = (math.sqrt(1 + p * rho / (1 - rho)) - 1) / p

    def root(z: Array) -> Array:
        """Add c times each row's sum to its entries, in place."""
        return np.add(z, c * (z @ np.ones(p))[..., None], out=z)

    def whiten(x: Array) -> Array:
        """Apply R⁻¹ = I − c/(1 + pc) 11ᵀ."""
        return x - c / (1 + p * c) * x.sum(axis=1, keepdims=True)

    def variances(k: int) -> Array:
        """Give the first k entries of the diagonal of R², which are all equal."""
        return np.full(k, 1 / (1 - rho))

    def to_coordinates(rows: Array) -> Array:
        """Turn the first axis to the direction of (1, ..., 1)."""
        return reflect(rows, np.full(p, p**-0.5))

    # A reduced sample has one column along (1, ..., 1), and one block for all the directions across it.
    blocks = replace(single_block(1, p), turn=to_coordinates)
    eigenspaces = Eigenspaces(blocks, np.append(1 + p * c, np.ones(blocks.columns - 1)))
    return Covariance(p, 1 - rho, root, whiten, fixed=None, variances=variances, eigenspaces=eigenspaces)


def ar1(p: int, rho: float) -> Covariance:
    """Make the correlation matrix of a stationary autoregression of order 1.

    Notes
    -----
    Σ_ij = ρ^|i − j|. Its Cholesky factor is the recursion x_1 = z_1, x_j = ρ x_(j−1) + √(1 − ρ²) z_j.

    References
    ----------
    The manual defines it under "Scales" in docs/models.md.
    """
    rho = check_number("rho", rho, -1, 1)

    def root(z: Array) -> Array:
        """Run the recursion along each row, in place."""
        return _autoregress(z.reshape(-1, p), rho).reshape(z.shape)

    def whiten(x: Array) -> Array:
        """Recover the innovations z from each row."""
        innovations = (x[:, 1:] - rho * x[:, :-1]) / math.sqrt(1 - rho * rho)
        return np.hstack([x[:, :1], innovations])

    return Covariance(p, root=root, whiten=whiten, fixed=None)


@jit
def _autoregress(z: Array, rho: float) -> Array:
    """Replace each row z by x, where x_1 = z_1 and x_j = ρ x_(j−1) + √(1 − ρ²) z_j."""
    innovation_sd = math.sqrt(1 - rho * rho)
    for row in z:
        for j in range(1, row.size):
            row[j] = rho * row[j - 1] + innovation_sd * row[j]
    return z


def spiked(p: int, spike: float, rank: int = 1) -> Covariance:
    """Make the identity matrix with a spike in its first `rank` columns.

    Notes
    -----
    Σ = diag(1 + spike, ..., 1 + spike, 1, ..., 1).

    References
    ----------
    The manual defines it under "Scales" in docs/models.md.
    """
    deviation = math.sqrt(1 + check_number("spike", spike, -1, 1e100))
    rank = check_count("rank", rank, 1, p)

    def root(z: Array) -> Array:
        """Multiply the spiked columns by their standard deviation, in place."""
        z[..., :rank] *= deviation
        return z

    def whiten(x: Array) -> Array:
        """Divide the spiked columns by their standard deviation."""
        return np.hstack([x[:, :rank] / deviation, x[:, rank:]])

    def variances(k: int) -> Array:
        """Give the variances of the first k columns."""
        return np.where(np.arange(k) < rank, 1 + spike, 1.0)

    return Covariance(p, root=root, whiten=whiten, fixed=rank, variances=variances)


def dense(p: int, matrix: Array) -> Covariance:
    """Check that a given matrix is symmetric and positive definite, and take its Cholesky factor for R."""
    if matrix.shape != (p, p):
        shape = " × ".join(map(str, matrix.shape))
        raise ValueError(f"the matrix is {shape}, but the sample has {p} columns")
    if not np.allclose(matrix, matrix.T, rtol=0, atol=_SYMMETRY_TOLERANCE * np.abs(matrix).max()):
        raise ValueError("the matrix is not symmetric")
    try:
        cholesky = np.linalg.cholesky(matrix).T
    except np.linalg.LinAlgError:
        raise ValueError("the matrix is not positive definite") from None
    # Only a test with a known scale needs the inverse, so it waits for the first use.
    inverse = cache(partial(np.linalg.inv, cholesky))

    def root(z: Array) -> Array:
        """Multiply the rows by the Cholesky factor."""
        return z @ cholesky

    def whiten(x: Array) -> Array:
        """Multiply the rows by the inverse of the Cholesky factor."""
        return x @ inverse()

    def variances(k: int) -> Array:
        """Give the first k entries of the matrix's diagonal."""
        return np.diag(matrix)[:k]

    return Covariance(p, root=root, whiten=whiten, fixed=None, variances=variances, dense=True)


COVARIANCES: dict[str, Callable[..., Covariance]] = {
    "scalar": scalar,
    "diagonal": diagonal,
    "equicorrelated": equicorrelated,
    "ar1": ar1,
    "spiked": spiked,
}
