"""The orthonormal Gegenbauer polynomials q_k, and their sums over the pairs of a sample.

Notes
-----
q_k = √D_k P_k, where P_k is the Gegenbauer polynomial of degree k with P_k(1) = 1, and D_k is the dimension
of the spherical harmonics of that degree in R^p. The q_k are orthonormal under the law of the inner product t
of two uniform directions. In high dimension they stay of order 1 at typical inner products, although D_k
overflows and P_k underflows. A sample's directions are called u_i, and their inner products t_ij.

They start from q_0 = 1 and obey the recurrence

    t q_k = a_{k+1} q_{k+1} + a_k q_{k−1},

with a_0 = 0, a_1² = 1/p, and then a_k² = k (k + p − 3)/((2k + p − 2)(2k + p − 4)).
"""

from functools import partial

import numpy as np

from hdsim.core.batch import SampleStack
from hdsim.core.jit import jit_fill, jit_fill_sum, jit_part_sum
from hdsim.core.sample import BLOCK, squared_norms
from hdsim.core.types import Array
from hdsim.stats.pairs import AdjustedStack, Pairs, over_pairs

# The recurrence runs on this many inner products at a time, so that they stay in the first-level cache.
_CHUNK = 1024
# With at most this many columns, a compiled loop finds the scatter matrix sooner than a call of BLAS does.
_FEW_COLUMNS = 16


def log_dimensions(p: int, degree: int) -> Array:
    """Compute log D_k for k = 1, ..., degree, from D_k = (2k + p − 2) Π_{j=2..k} (j + p − 3)/j."""
    k = np.arange(1.0, degree + 1)
    factors = np.append(1.0, (k[1:] + p - 3) / k[1:])
    return np.log(2 * k + p - 2) + np.cumsum(np.log(factors))


def recurrence(p: int, degree: int) -> Array:
    """Compute the recurrence's coefficients a_0, a_1, ..., a_degree."""
    k = np.arange(2.0, degree + 1)
    later_squares = k * (k + p - 3) / ((2 * k + p - 2) * (2 * k + p - 4))
    return np.sqrt(np.concatenate([[0, 1 / p], later_squares]))


def polynomials(t: Array, p: int, degree: int) -> Array:
    """Compute q_k(t), with a row for each k = 1, ..., degree."""
    a = recurrence(p, degree)
    previous = np.zeros_like(t)
    current = np.ones_like(t)
    rows = []
    for k in range(degree):
        previous, current = current, (t * current - a[k] * previous) / a[k + 1]
        rows.append(current)
    return np.array(rows)


def cube_mean(coefficients: Array, p: int) -> float:
    """Compute E ψ(t)³ under uniformity, exactly, for ψ = Σ c_k q_k with these c_1, c_2, ...

    It is Σ_k c_k E (q_k ψ) ψ. The recurrence, applied to series in the q_j, gives the series of each q_k ψ.
    By orthonormality, the mean of a product of two series is the dot product of their coefficients.
    """
    degree = coefficients.size
    a = recurrence(p, 2 * degree)
    psi = np.concatenate([[0], coefficients, np.zeros(degree)])
    previous = np.zeros_like(psi)
    current = psi  # The series of q_0 ψ.
    total = 0.0
    for k in range(degree):
        # The recurrence turns each t q_j into q_{j+1} and q_{j−1}, which gives the series of t × current.
        times_t = np.append(a[1:] * current[1:], 0) + np.append(0, a[1:] * current[:-1])
        previous, current = current, (times_t - a[k] * previous) / a[k + 1]
        total += coefficients[k] * (current @ psi)
    return total


def needs_no_pairs(degree: int, n: int, columns: int) -> bool:
    """Tell whether the sums up to this degree are found more cheaply without the inner products."""
    return degree == 1 or (degree == 2 and columns < n)


def pair_sums(stack: SampleStack, a: Array) -> Array:
    """Compute Σ_{i<j} q_k(t_ij), with a row for each sample and a column for each degree k ≥ 1 of `a`."""
    degree = a.size - 1
    # The shortcuts for degrees 1 and 2 work from the rows, so they do not suit an `adjusted` sample, whose
    # inner products are corrected for an estimated centre.
    # Degree 1 is settled first, because a `ReducedStack` has no rows whose columns could be counted.
    if not isinstance(stack, AdjustedStack):
        if degree == 1:
            return _first_degree_sums(stack.squared_resultants(), stack.n, a)[:, None]
        if needs_no_pairs(degree, stack.n, stack.rows.shape[2]):
            return _first_two_sums(stack, a)
    return over_pairs(stack, partial(_sums_by_recurrence, a))


def _first_degree_sums(squared_resultants: Array, n: int, a: Array) -> Array:
    """Sum q_1(t) = t/a_1 over the pairs, from Σ_{i<j} t_ij = (‖Σ u_i‖² − n)/2."""
    return (squared_resultants - n) / 2 / a[1]


def _first_two_sums(stack: SampleStack, a: Array) -> Array:
    """Sum q_1(t), and q_2(t) = (t²/a_1 − a_1)/a_2, over the pairs.

    With U the matrix of the directions, Σ_{i<j} t_ij² = (‖UᵀU‖² − n)/2, in the Frobenius norm. UᵀU is called
    the scatter matrix.
    """
    count, n, columns = stack.rows.shape
    if columns <= _FEW_COLUMNS:
        squared_resultants = np.empty(count)
        squared_scatters = np.empty(count)
        transposed = np.empty((columns, n))
        _fill_first_two(stack.rows, stack.unit_scale, transposed, squared_resultants, squared_scatters)
    else:
        squared_resultants = stack.squared_resultants()
        squared_scatters = _squared_scatters(stack)
    sums_of_squares = (squared_scatters - n) / 2
    second_degree_sums = (sums_of_squares / a[1] - a[1] * n * (n - 1) / 2) / a[2]
    return np.column_stack([_first_degree_sums(squared_resultants, n, a), second_degree_sums])


def _squared_scatters(stack: SampleStack) -> Array:
    """Compute ‖UᵀU‖² for each sample, by matrix products over blocks of its rows."""
    count, n, columns = stack.rows.shape
    scatters = np.zeros((count, columns, columns))
    for start in range(0, n, BLOCK):
        block = slice(start, start + BLOCK)
        directions = stack.rows[:, block] * stack.unit_scale[:, block, None]
        scatters += directions.mT @ directions
    return squared_norms(scatters.reshape(count, -1))


@jit_fill
def _fill_first_two(
    stack: Array, unit_scale: Array, transposed: Array, squared_resultants: Array, squared_scatters: Array
) -> None:
    """Compute ‖Σ u_i‖² and ‖UᵀU‖² for each sample. `transposed` is room for Uᵀ, whose long rows vectorise."""
    count, n, columns = stack.shape
    for sample in range(count):
        squared_resultant = 0.0
        squared_scatter = 0.0
        for j in range(columns):
            column = transposed[j]
            for i in range(n):
                column[i] = stack[sample, i, j] * unit_scale[sample, i]
            squared_resultant += _total(column) ** 2
            for k in range(j + 1):
                copies = 1 if k == j else 2  # The scatter matrix is symmetric.
                squared_scatter += copies * _dot(column, transposed[k]) ** 2
        squared_resultants[sample] = squared_resultant
        squared_scatters[sample] = squared_scatter


def _sums_by_recurrence(a: Array, pairs: Pairs) -> Array:
    """Give the sums from the inner products. Those kept by a test of the same or a higher degree will do."""
    degree = a.size - 1
    sums = pairs.kept.get("polynomial sums")
    if sums is None or sums.shape[1] < degree:
        sums = np.zeros((len(pairs), degree))
        for block in pairs.blocks():
            sums += recurrence_sums(block.cosines, a)
        pairs.kept["polynomial sums"] = sums
    return sums[:, :degree]


def recurrence_sums(cosines: Array, a: Array) -> Array:
    """Compute Σ q_k(t) over each row of cosines t, for each degree k ≥ 1 of the recurrence `a`."""
    sums = np.zeros((len(cosines), a.size - 1))
    _add_recurrence_sums(cosines, a, np.empty((3, _CHUNK)), sums)
    return sums


@jit_fill_sum
def _add_recurrence_sums(cosines: Array, a: Array, room: Array, sums: Array) -> None:
    """Add to the sums of `recurrence_sums`. The three rows of `room` hold t and two degrees, for one chunk.

    A loop that both writes and sums adds in an order that depends on the distances between its arrays. So t
    is copied too, which makes those the same in every call.
    """
    for sample in range(len(cosines)):
        for start in range(0, cosines.shape[1], _CHUNK):
            chunk = cosines[sample, start : start + _CHUNK]
            t, previous, current = room[0], room[1], room[2]

            scale = 1 / a[1]
            for j in range(chunk.size):
                t[j] = chunk[j]
                previous[j] = 1.0
                current[j] = t[j] * scale
            sums[sample, 0] += _total(current[: chunk.size])

            for k in range(1, a.size - 1):
                a_k = a[k]
                scale = 1 / a[k + 1]
                total = 0.0
                for j in range(chunk.size):
                    # q_{k+1} takes the place of q_{k−1}, and then the two arrays exchange their roles.
                    previous[j] = (t[j] * current[j] - a_k * previous[j]) * scale
                    total += previous[j]
                previous, current = current, previous
                sums[sample, k] += total


@jit_part_sum
def _total(values: Array) -> float:
    """Add up some values."""
    total = 0.0
    for i in range(values.size):
        total += values[i]
    return total


@jit_part_sum
def _dot(first: Array, second: Array) -> float:
    """Compute the inner product of two vectors."""
    total = 0.0
    for i in range(first.size):
        total += first[i] * second[i]
    return total
