"""Uniform, normal and gamma variates in bulk, and uniform rotations.

A NumPy generator yields one random word for each call, so the compiler cannot vectorise a loop over it, that
is, handle several values with each instruction. The loops here instead run `LANES` copies of NumPy's SFC64
generator side by side, seeded from the caller's generator. Each copy is called a lane, and a word is 64 bits.
Normals come from the lanes' uniforms by the Box-Muller transform.

A function that takes a `Source` draws from one generator, or from each of a batch's `Generators`. In the
second case its result has one more axis, the first, and entry i is what generator i alone would have given.

The functions whose names start with `seeded_` split a draw in two. They take their seeds from the caller's
generator at once, and return a function that does the rest of the work. Any thread can call that later, and
the numbers are the same.
"""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from hdsim.core.jit import jit_fill, jit_inline, jit_part
from hdsim.core.reflection import reflect
from hdsim.core.samplers import MIXING_ROUNDS, SEED_WORDS, sfc64_step
from hdsim.core.seeds import Generators
from hdsim.core.types import Array, Generator
from hdsim.core.vecmath import FRACTION_BITS, circle, log

Source = Generator | Generators

LANES = 64

# An SFC64 generator has three words a, b and c, and a counter. The state of all lanes is one array, in which
# those four start at these offsets, each with an entry for every lane.
_A = 0
_B = LANES
_C = 2 * LANES
_COUNTER = 3 * LANES
_LANE_SEEDS = SEED_WORDS * LANES
_STATE_WORDS = 4 * LANES
# The Box-Muller transform gives each lane two normals at a time.
_PER_ROUND = 2 * LANES

_BITS_OF_ONE = 0x3FF0000000000000  # The float 1.0, whose fraction is all zeros.
# A normal matrix is far from singular if it has this many rows for each column, and this many more.
_ROWS_PER_COLUMN = 1.25
_SPARE_ROWS = 10


def new_lanes(rng: Generator) -> Array:
    """Seed `LANES` generators from `rng`, and return their state."""
    state = np.empty(_STATE_WORDS, np.uint64)
    _seed_lanes(rng.random(_LANE_SEEDS).view(np.uint64), state)
    return state


@jit_fill
def _seed_lanes(seed: Array, state: Array) -> None:
    """Fill the state from three words of seed for each lane. The counters start at 1."""
    for i in range(_STATE_WORDS):
        state[i] = seed[i] if i < _LANE_SEEDS else np.uint64(1)
    for _ in range(MIXING_ROUNDS):
        for lane in range(LANES):
            next_word(state, lane)


@jit_inline
def next_word(state: Array, lane: int) -> np.uint64:
    """Advance one lane by a step of SFC64, and return its 64 random bits."""
    counter = state[_COUNTER + lane]
    word, a, b, c = sfc64_step(state[_A + lane], state[_B + lane], state[_C + lane], counter)
    state[_A + lane] = a
    state[_B + lane] = b
    state[_C + lane] = c
    state[_COUNTER + lane] = counter + np.uint64(1)
    return word


@jit_inline
def next_uniform(state: Array, lane: int) -> float:
    """Draw a uniform on (0, 1) from one lane. It is never 0 or 1.

    52 random bits become the binary digits after the point of a float in [1, 2). Subtracting 1 − 2⁻⁵³ then
    gives the middle of one of the 2⁵² equal parts of (0, 1).
    """
    fraction = next_word(state, lane) >> np.uint64(64 - FRACTION_BITS)
    from_1_to_2 = np.uint64(fraction | np.uint64(_BITS_OF_ONE)).view(np.float64)
    return from_1_to_2 - (1 - 2.0**-53)


def normals(rng: Source, n: int, p: int) -> Array:
    """Draw an n × p matrix of independent standard normals."""
    return _normals_from(rng.random(_LANE_SEEDS), n, p)


def seeded_stack(rng: Generator, count: int, n: int, p: int) -> Callable[[], Array]:
    """Return a function that draws what `count` calls of `normals` would, as a count × n × p array."""
    return partial(_normals_from, rng.random((count, _LANE_SEEDS)), n, p)


def _normals_from(uniforms: Array, *shape: int) -> Array:
    """Draw standard normals of this shape for each row of `uniforms`, whose bits seed the lanes."""
    seeds = uniforms.view(np.uint64).reshape(-1, _LANE_SEEDS)
    values = np.empty((len(seeds), math.prod(shape)))
    _fill_normals(seeds, values, np.empty(_STATE_WORDS, np.uint64), np.empty(_PER_ROUND))
    return values.reshape(*uniforms.shape[:-1], *shape)


@jit_fill
def _fill_normals(seeds: Array, values: Array, state: Array, pairs: Array) -> None:
    """Fill each row of `values` from that row of `seeds`. The last two arguments are work space."""
    size = values.shape[1]
    for k in range(len(seeds)):
        _seed_lanes(seeds[k], state)
        for start in range(0, size, _PER_ROUND):
            unfilled = values[k, start:]
            if unfilled.size >= _PER_ROUND:
                _box_muller(state, unfilled)
            else:
                _box_muller(state, pairs)
                for j in range(unfilled.size):
                    unfilled[j] = pairs[j]


@jit_part
def _box_muller(state: Array, pairs: Array) -> None:
    """Draw two normals in each lane. The uniforms u and v give √(−2 log u) times (cos, sin) of 2π(v − ½)."""
    # A lane has the entries `lane` and `LANES + lane`, which hold its uniforms and then its normals.
    # Three short loops keep the processor busier than a single long one would.
    for lane in range(LANES):
        u = next_uniform(state, lane)
        v = next_uniform(state, lane)
        pairs[lane] = u
        pairs[LANES + lane] = v
    for lane in range(LANES):
        pairs[lane] = log(pairs[lane])
    for lane in range(LANES):
        radius = math.sqrt(-2 * pairs[lane])
        cos, sin = circle(pairs[LANES + lane])
        pairs[lane] = radius * cos
        pairs[LANES + lane] = radius * sin


def isotropic_normals(rng: Source, n: int, p: int, fixed: int) -> Array:
    """Draw n standard normal points of R^p, up to a rotation of the coordinates after the first `fixed`.

    The first `fixed` columns are true coordinates. The others give the rest of each point in a basis chosen
    to need few columns, so the rows have the lengths and inner products of a full sample. There are at most
    n + fixed columns, and the cost does not grow with p: n = 50, p = 10,000 and fixed = 1 give 50 × 51.

    Notes
    -----
    A standard normal matrix with n rows and m > n columns is L Q. Here Q has n uniformly distributed
    orthonormal rows, and the Bartlett factor L is n × n and lower triangular. L has standard normals below
    its diagonal, and L_ii² follows χ² with m − i degrees of freedom, counting i from 0. The inner products of
    the rows depend on L alone, so L stands for the last m = p − fixed columns.
    """
    return seeded_isotropic_normals(rng, n, p, fixed)()


def seeded_isotropic_normals(rng: Source, n: int, p: int, fixed: int) -> Callable[[], Array]:
    """Return a function that draws what `isotropic_normals` would."""
    if p - fixed <= n:
        return partial(_normals_from, rng.random(_LANE_SEEDS), n, p)
    diagonal = np.sqrt(2 * rng.standard_gamma((p - fixed - np.arange(n)) / 2, n))
    return partial(_bartlett_rows, rng.random(_LANE_SEEDS), diagonal, fixed)


def _bartlett_rows(uniforms: Array, diagonal: Array, fixed: int) -> Array:
    """Draw `fixed` columns of standard normals, followed by a Bartlett factor with this diagonal."""
    n = diagonal.shape[-1]
    diagonals = diagonal.reshape(-1, n)
    values = _normals_from(uniforms.reshape(-1, _LANE_SEEDS), n * fixed + n * (n - 1) // 2)
    rows = np.empty((len(diagonals), n, n + fixed))
    _fill_bartlett_rows(values, diagonals, fixed, rows)
    return rows.reshape(*diagonal.shape, n + fixed)


@jit_fill
def _fill_bartlett_rows(values: Array, diagonals: Array, fixed: int, rows: Array) -> None:
    """Fill each row of each matrix with the next of its `values`, its diagonal entry, and then zeros."""
    for k in range(len(rows)):
        unused = values[k]
        for i in range(rows.shape[1]):
            row = rows[k, i]
            for j in range(fixed + i):
                row[j] = unused[j]
            rest = row[fixed + i :]
            for j in range(rest.size):
                rest[j] = 0.0
            rest[0] = diagonals[k, i]
            unused = unused[fixed + i :]


def rotated_rows(rng: Source, rows: Array, p: int, fixed: int, ones: bool) -> Array:
    """Give rows all their p coordinates, by drawing a uniform basis for the columns that are not known.

    `fixed` and `ones` say which are known, as in `Sample`.
    """
    known = fixed + 1 if ones else fixed
    unknown_columns = rows[..., known:]
    full = np.empty((*rows.shape[:-1], p))
    full[..., :known] = rows[..., :known]
    full[..., known:] = _in_basis(unknown_columns, normals(rng, p - known, unknown_columns.shape[-1]))
    if ones:
        later = p - fixed
        along_ones = np.full(later, later**-0.5)
        # This orthogonal map takes the first of the later axes to `along_ones`.
        full[..., fixed:] = reflect(full[..., fixed:], along_ones)
    return full


def _in_basis(rows: Array, normal_columns: Array) -> Array:
    """Compute rows @ Qᵀ, where Gram-Schmidt makes the uniform orthonormal basis Q of standard normal columns.

    Those columns are Z = QR, where R is upper triangular with a positive diagonal. So RᵀR = ZᵀZ, and Q = ZR⁻¹
    follows from Cholesky's factor. That is several times quicker than a QR factorisation, but loses digits
    unless Z is far from singular. Both arguments may be stacks of matrices.
    """
    height, width = normal_columns.shape[-2:]
    if height >= _ROWS_PER_COLUMN * width + _SPARE_ROWS:
        triangle = np.linalg.cholesky(normal_columns.mT @ normal_columns).mT
        return np.linalg.solve(triangle, rows.mT).mT @ normal_columns.mT
    return rows @ orthonormal(normal_columns).mT


def orthonormal(columns: Array) -> Array:
    """Orthonormalise the columns of a matrix, or of each in a stack, as Gram-Schmidt does."""
    basis, triangle = np.linalg.qr(columns)
    signs = np.sign(np.diagonal(triangle, axis1=-2, axis2=-1))
    basis *= signs[..., None, :]  # QR's own choice of signs would bias a random basis.
    return basis


def log_gamma_variates(rng: Source, shape: float, size: int) -> Array:
    """Draw log(G/shape), where G follows Gamma(shape).

    G itself underflows when the shape is near 0. So below shape 1 it is drawn in logarithms, as
    G′ exp(−E/shape), where G′ follows Gamma(shape + 1) and E is standard exponential.
    """
    if shape >= 1:
        return np.log(rng.standard_gamma(shape, size) / shape)
    log_larger = np.log(rng.standard_gamma(shape + 1, size) / shape)
    return log_larger - rng.standard_exponential(size) / shape
