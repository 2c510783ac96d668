"""`Sample`, the form in which every test gets its data.

A point x_i has the radius ‖x_i‖ and the direction u_i = x_i/‖x_i‖. A test asks a sample for its radii
(`log_radii2`), for the inner products t_ij = u_i·u_j (`cosines`), or for its coordinates (`to_array`). The
directions are not stored: each row is multiplied by its `unit_scale` where a direction is needed. Most
built-in tests take many samples at once, as a `SampleStack` (see `batch.py` and `stats/pairs.py`).

Radii and inner products do not change when all points are rotated together. So a simulated sample need not
hold all p coordinates: 50 points of R^10000 span only 50 dimensions, and 50 columns can hold them. `rotated`
turns such a sample into one with all its coordinates. `Sample.from_array` keeps all coordinates.

Examples
--------
>>> sample = Sample.from_array(np.array([[3.0, 4.0], [2.0, 0.0]]))
>>> np.exp(sample.log_radii2).round(6).tolist()  # The squared radii are sorted, so the second row's is first.
[4.0, 25.0]
>>> np.concatenate(list(sample.cosines())).round(6).tolist()
[0.6]
"""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from hdsim.core.checks import RowError
from hdsim.core.draws import rotated_rows
from hdsim.core.jit import jit_fill, jit_fill_sum, jit_sum
from hdsim.core.types import Array, Generator

# Inner products are formed in blocks of this many rows, so that no n × n matrix is ever held.
BLOCK = 512
# Rows that end in zeros are multiplied in strips of this many, if there are enough rows for that to pay.
_STRIP = 48
_MIN_ROWS_FOR_STRIPS = 3 * _STRIP

# A matrix whose squared row lengths lie in this range is used as it is. In any other, the rows whose largest
# entry has a binary exponent of at least this size are rescaled.
_MIN_SQUARED_NORM = 1e-100
_MAX_SQUARED_NORM = 1e100
_MIN_RESCALED_EXPONENT = 150


class Sample:
    """n points of R^p. Point i is rows[i] × exp(log_scale[i]), which can be far outside a float's range.

    Attributes
    ----------
    rows
        A matrix with a row for each point. The rows need not have length 1.
    log_scale
        The log of each row's factor, or one number for all rows.
    n, p
        The number of points and their dimension.
    fixed
        None if the columns are the p coordinates. Otherwise only this many leading columns are coordinates.
        The later columns give the rest of each point in some other orthonormal basis, and may be fewer than
        p − fixed. Inner products do not depend on that basis. `rotated` draws it, uniformly at random.
    ones
        Whether the column at index `fixed` has a known meaning too. It is then the component of the last
        p − fixed coordinates along the unit vector that is proportional to (1, ..., 1).
    groups
        If the points are several samples, one after another, the size of each. In a two-sample problem,
        (30, 20) says that the first 30 rows are one sample and the last 20 the other. One sample has ().
    adjusted
        Whether a subclass corrects the inner products, so that they do not follow from `rows`. A sample
        about an estimated centre may do that, to remove their bias.
    """

    groups: tuple[int, ...] = ()
    adjusted = False
    ones = False

    def __init__(
        self, rows: Array, log_scale: Array | float = 0.0, p: int | None = None, fixed: int | None = None
    ) -> None:
        self.rows = rows
        self.log_scale = log_scale
        self.n = len(rows)
        self.p = p or rows.shape[1]
        self.fixed = fixed

    @classmethod
    def from_array(cls, x: Array) -> "Sample":
        """Make a sample of a float64 matrix with entries of any magnitude. The matrix is not modified.

        A row whose squares could overflow or underflow is scaled by a power of two, which is exact. If there
        is no such row, the sample may hold x itself and not a copy. A NaN or an infinity raises `RowError`.
        """
        sample = cls(x)
        if _all_moderate(sample.norms2):
            return sample
        largest = np.maximum(x.max(axis=1), -x.min(axis=1))
        if not np.isfinite(largest).all():
            row = int(np.argmin(np.isfinite(largest)))
            column = int(np.argmin(np.isfinite(x[row])))
            raise RowError(row, f"has a missing or infinite value ({x[row, column]}) in column {column}")
        _, exponents = np.frexp(largest)
        # The other rows are left alone, because `to_array` rounds a scaled row, which would break ties.
        exponents[np.abs(exponents) < _MIN_RESCALED_EXPONENT] = 0
        return cls(np.ldexp(x, -exponents[:, None]), exponents * np.log(2))

    @cached_property
    def norms2(self) -> Array:
        """The squared length of each row, without its factor."""
        return squared_norms(self.rows)

    @cached_property
    def unit_scale(self) -> Array:
        """The factors that give the rows length 1, and so make them the directions."""
        if np.count_nonzero(self.norms2) < self.n:
            raise RowError(int(np.argmin(self.norms2)), "is all zeros, so it has no direction")
        return 1 / np.sqrt(self.norms2)

    @cached_property
    def log_radii2(self) -> Array:
        """The values log ‖x_i‖², sorted into ascending order. So entry i does not belong to row i."""
        log_radii = self.log_scale - np.log(self.unit_scale)
        log_radii.sort()
        return log_radii + log_radii

    def with_log_radii(self, log_radii: Array | float) -> "Sample":
        """Give the points these radii and keep their directions. This changes the sample, and returns it.

        Call it before `log_radii2` is first read, since that is computed only once.
        """
        self.log_scale = log_radii + np.log(self.unit_scale)
        return self

    def rotated(self, rng: Generator) -> "Sample":
        """Return a sample with all p coordinates, by drawing the basis of the columns that are not fixed."""
        if self.fixed is None:
            return self
        full = Sample(rotated_rows(rng, self.rows, self.p, self.fixed, self.ones), self.log_scale)
        full.groups = self.groups
        return full

    def take(self, chosen: Array | slice) -> "Sample":
        """Make a sample of the chosen points, held in the same columns. It has no `groups`."""
        log_scale = np.full(self.n, self.log_scale)
        part = Sample(self.rows[chosen], log_scale[chosen], self.p, self.fixed)
        part.ones = self.ones
        return part

    def to_array(self) -> Array:
        """Return a new matrix whose row i is rows[i] × exp(log_scale[i]).

        If `fixed` is None, that is the n × p matrix of the points' coordinates. Otherwise it has only the
        columns of `rows`, so call `rotated` first to get coordinates. An extreme factor can overflow here.
        """
        if isinstance(self.log_scale, float) and self.log_scale == 0:
            return self.rows.copy()
        return self.rows * np.reshape(np.exp(self.log_scale), (-1, 1))

    def cosines(self) -> Iterator[Array]:
        """Yield the inner products t_ij of the directions in batches, each a flat array of many pairs.

        Together the batches hold each of the n(n − 1)/2 pairs once. Up to `BLOCK` points make a single batch.
        """
        for gram, left, right in self.gram_blocks():
            yield block_cosines(gram, self.unit_scale[left], self.unit_scale[right], left == right)

    def gram_blocks(self) -> Iterator[tuple[Array, slice, slice]]:
        """Yield the lower triangle of rows @ rows.T in blocks, each with the slices of its rows and columns.

        In a block on the diagonal, the entries above the diagonal may be left as 0, and must not be used.
        """
        if self.n <= BLOCK:
            yield self._gram, slice(None), slice(None)
            return
        parts = [slice(start, start + BLOCK) for start in range(0, self.n, BLOCK)]
        for i, left in enumerate(parts):
            for right in parts[: i + 1]:
                yield self._products(left, right), left, right

    @cached_property
    def _gram(self) -> Array:
        """The only block of a small sample. It is kept, since several tests may want it."""
        return self._products(slice(None), slice(None))

    def _products(self, left: slice, right: slice) -> Array:
        """Compute one block of inner products. A subclass that sets `adjusted` overrides this."""
        left_rows = self.rows[left]
        right_rows = self.rows[right]
        if len(right_rows) >= _MIN_ROWS_FOR_STRIPS and right_rows[0, -1] == 0:
            return _products_in_strips(left_rows, right_rows, on_diagonal=left == right)
        return left_rows @ right_rows.T


def squared_norms(rows: Array) -> Array:
    """Compute the squared length of each row, with no temporary matrix."""
    norms2 = np.empty(len(rows))
    _fill_squared_norms(rows, norms2)
    return norms2


@jit_fill_sum
def _fill_squared_norms(rows: Array, norms2: Array) -> None:
    """Set norms2[i] to Σ_j rows[i, j]²."""
    for i in range(len(rows)):
        total = 0.0
        for j in range(rows.shape[1]):
            total += rows[i, j] ** 2
        norms2[i] = total


@jit_fill
def _all_moderate(norms2: Array) -> bool:
    """Tell whether every squared length is far from underflow and overflow. NaN is not."""
    count = 0
    for norm2 in norms2:
        count += _MIN_SQUARED_NORM < norm2 < _MAX_SQUARED_NORM
    return count == norms2.size


def _products_in_strips(left_rows: Array, right_rows: Array, on_diagonal: bool) -> Array:
    """Compute left_rows @ right_rows.T, passing over the zeros at the ends of the right rows.

    A simulated sample with fewer columns than p is often lower triangular (see `draws.isotropic_normals`).
    Its rows end in zeros, and skipping those saves up to two thirds of the work. A block on the diagonal also
    leaves out most of its upper triangle.
    """
    products = np.zeros((len(left_rows), len(right_rows)))
    for start in range(0, len(right_rows), _STRIP):
        stop = start + _STRIP
        strip = right_rows[start:stop]
        width = _nonzero_width(strip)
        top = start if on_diagonal else 0
        np.matmul(left_rows[top:, :width], strip[:, :width].T, out=products[top:, start:stop])
    return products


@jit_fill
def _nonzero_width(rows: Array) -> int:
    """Count the columns up to the last one that is not all zeros."""
    width = 0
    for i in range(len(rows) - 1, -1, -1):  # The last row is usually the widest.
        beyond = rows[i, width:]
        nonzeros = 0
        for j in range(beyond.size):
            nonzeros += beyond[j] != 0
        if nonzeros:
            width = rows.shape[1]
            while rows[i, width - 1] == 0:
                width -= 1
    return width


@jit_sum
def block_cosines(gram: Array, left_scale: Array, right_scale: Array, on_diagonal: bool) -> Array:
    """List gram[i, j] × left_scale[i] × right_scale[j], clipped to [−1, 1]. On the diagonal, j < i only."""
    height, width = gram.shape
    cosines = np.empty(height * (height - 1) // 2 if on_diagonal else height * width)
    unfilled = cosines
    for i in range(height):
        count = i if on_diagonal else width
        products = gram[i]
        scale = left_scale[i]
        for j in range(count):
            unfilled[j] = min(1.0, max(-1.0, products[j] * scale * right_scale[j]))
        unfilled = unfilled[count:]
    return cosines
