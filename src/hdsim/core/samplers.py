"""NumPy's uniform, normal, exponential and gamma variates, drawn for many generators in one compiled loop.

Each replication of a study has an SFC64 generator of its own. Making it and calling it from Python takes
longer than drawing a small sample. The functions here follow the same algorithms as NumPy's `Generator`, and
use its random bits in the same way. So they give its variates up to rounding, and leave a generator in the
same state. The tests compare the two. These loops also take about a third of NumPy's time for each variate.

A generator's `state` is four words of 64 bits: a, b, c and a counter. A function whose name starts with
`fill_` has a row of `states` for each generator k, and draws the first counts[k] entries of variates[k].

References
----------
Marsaglia, G. and Tsang, W. W. (2000). The ziggurat method for generating random variables. Journal of
Statistical Software 5(8), as cited by NumPy's manual.

The gamma sampler for shapes above 1 is by the same authors. NumPy's source defines all the details.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from hdsim.core.jit import jit_fill, jit_inline, jit_part
from hdsim.core.types import Array

# SFC64 is seeded by the words a, b and c, and mixes them by discarding this many words. Its counter starts
# at 1.
SEED_WORDS = 3
MIXING_ROUNDS = 12

# A ziggurat covers a falling density with this many layers of equal area, and 8 random bits choose one. Layer
# 0 is the lowest, which includes the tail. The others are rectangles, numbered from the top down.
_LAYERS = 256
# With these starts of the tails, the top layer ends exactly at the density's peak.
_NORMAL_TAIL = 3.6541528853610088
_EXPONENTIAL_TAIL = 7.69711747013105
# A gamma proposal is accepted without logarithms if a uniform is below 1 − this × z⁴.
_GAMMA_SQUEEZE = 0.0331
# Past this shape, rounding may decide the full test of a proposal, so NumPy's numbers need that very test.
_LARGE_SHAPE = 1e6


def _ziggurat(
    density: Callable[[float], float], inverse: Callable[[float], float], start: float, tail_area: float
) -> tuple[Array, Array, Array]:
    """Give each layer's width, the part of it that is wholly below the density, and the density at its end.

    The density is scaled to have the peak 1 at 0. A layer reaches from its own height up to the one before.
    """
    area = start * density(start) + tail_area
    widths = np.full(_LAYERS, start)
    heights = np.full(_LAYERS, density(start))
    for layer in range(_LAYERS - 2, 0, -1):
        heights[layer] = heights[layer + 1] + area / widths[layer + 1]
        widths[layer] = inverse(heights[layer])
    inner_widths = np.concatenate([[start, 0.0], widths[1:-1]])
    widths[0] = area / density(start)
    heights[0] = 1.0
    return widths, inner_widths, heights


_NORMAL_WIDTHS, _NORMAL_INNER, _NORMAL_HEIGHTS = _ziggurat(
    density=lambda x: math.exp(-x * x / 2),
    inverse=lambda height: math.sqrt(-2 * math.log(height)),
    start=_NORMAL_TAIL,
    tail_area=math.sqrt(math.pi / 2) * math.erfc(_NORMAL_TAIL / math.sqrt(2)),
)
_EXPONENTIAL_WIDTHS, _EXPONENTIAL_INNER, _EXPONENTIAL_HEIGHTS = _ziggurat(
    density=lambda x: math.exp(-x),
    inverse=lambda height: -math.log(height),
    start=_EXPONENTIAL_TAIL,
    tail_area=math.exp(-_EXPONENTIAL_TAIL),
)


def seeded_states(seeds: Array) -> Array:
    """Give the state in which SFC64 starts from each row of three words."""
    states = np.ones((len(seeds), SEED_WORDS + 1), np.uint64)
    states[:, :SEED_WORDS] = seeds
    fill_uniforms(states, np.full(len(seeds), MIXING_ROUNDS), np.empty((len(seeds), MIXING_ROUNDS)))
    return states


def words_drawn(states: Array) -> Array:
    """Count the words that each generator has given since it was seeded. A uniform takes one."""
    return states[:, SEED_WORDS] - np.uint64(1 + MIXING_ROUNDS)


@jit_inline
def sfc64_step(a: Any, b: Any, c: Any, counter: Any) -> tuple[Any, Any, Any, Any]:
    """Give the word that SFC64 yields in this state, and its next a, b and c. The shifts define SFC64."""
    word = a + b + counter
    rotated_c = (c << np.uint64(24)) | (c >> np.uint64(40))
    return word, b ^ (b >> np.uint64(11)), c + (c << np.uint64(3)), rotated_c + word


@jit_inline
def _word(state: Array) -> Any:
    """Draw 64 random bits."""
    counter = state[3]
    word, state[0], state[1], state[2] = sfc64_step(state[0], state[1], state[2], counter)
    state[3] = counter + np.uint64(1)
    return word


@jit_inline
def _bits(word: Any, lowest: int, count: int) -> Any:
    """Read `count` bits of a word as a whole number, from the bit `lowest` up."""
    return np.int64(word >> np.uint64(lowest)) & ((1 << count) - 1)


@jit_inline
def _uniform(state: Array) -> float:
    """Draw a uniform on [0, 1) from the leading 53 bits of a word."""
    return _bits(_word(state), 11, 53) * 2.0**-53


@jit_inline
def _height(state: Array, heights: Array, layer: int) -> float:
    """Draw a uniform height within a layer."""
    return heights[layer] + (heights[layer - 1] - heights[layer]) * _uniform(state)


@jit_inline
def _normal(state: Array) -> float:
    """Draw a standard normal. One word gives a layer, a sign, and a point x along the layer."""
    while True:
        word = _word(state)
        layer = _bits(word, 0, 8)
        x = _bits(word, 9, 52) * 2.0**-52 * _NORMAL_WIDTHS[layer]
        if x < _NORMAL_INNER[layer]:
            break
        if layer == 0:
            return (1 - 2 * _bits(word, 17, 1)) * _normal_tail(state)
        if _height(state, _NORMAL_HEIGHTS, layer) < math.exp(-x * x / 2):
            break
    return (1 - 2 * _bits(word, 8, 1)) * x


@jit_part
def _normal_tail(state: Array) -> float:
    """Draw a normal beyond the start of the tail, by rejection from an exponential."""
    while True:
        excess = -math.log1p(-_uniform(state)) / _NORMAL_TAIL
        if -2 * math.log1p(-_uniform(state)) > excess * excess:
            return _NORMAL_TAIL + excess


@jit_inline
def _exponential(state: Array) -> float:
    """Draw a standard exponential. One word gives a layer, and a point x along it."""
    while True:
        word = _word(state)
        layer = _bits(word, 3, 8)
        x = _bits(word, 11, 53) * 2.0**-53 * _EXPONENTIAL_WIDTHS[layer]
        if x < _EXPONENTIAL_INNER[layer]:
            return x
        if layer == 0:
            return _EXPONENTIAL_TAIL - math.log1p(-_uniform(state))
        if _height(state, _EXPONENTIAL_HEIGHTS, layer) < math.exp(-x):
            return x


@jit_inline
def _gamma_above_1(state: Array, shape: float, slope: float) -> float:
    """Draw a gamma variate by rejection from b (1 + slope × z)³, where z is normal.

    Here b = shape − 1/3, and the slope is 1/√(9b). The first two tests only save the logarithms of the third.
    The first is not NumPy's. It follows from the series of log(1 + x), by which the third's right side is at
    least −z⁴/(108 b min(1, root)).
    """
    b = shape - 1 / 3
    while True:
        z = _normal(state)
        root = 1 + slope * z
        if root <= 0:
            continue
        cube = root * root * root
        u = _uniform(state)
        if shape < _LARGE_SHAPE and (z * z) * (z * z) < (1 - u) * 108 * b * min(1.0, root):
            return b * cube
        if u < 1 - _GAMMA_SQUEEZE * (z * z) * (z * z):
            return b * cube
        if math.log(u) < z * z / 2 + b * (1 - cube + math.log(cube)):
            return b * cube


@jit_part
def _gamma_up_to_1(state: Array, shape: float) -> float:
    """Draw a gamma variate by rejection from a power of a uniform, or in the tail from an exponential."""
    if shape == 0:
        return 0.0
    if shape == 1:
        return _exponential(state)
    while True:
        u = _uniform(state)
        limit = _exponential(state)
        if u <= 1 - shape:
            x = u ** (1 / shape)
        else:
            excess = -math.log((1 - u) / shape)
            x = (1 - shape + shape * excess) ** (1 / shape)
            limit += excess
        if x <= limit:
            return x


@jit_fill
def fill_uniforms(states: Array, counts: Array, variates: Array) -> None:
    """Draw as `Generator.random` does."""
    for k in range(len(states)):
        for j in range(counts[k]):
            variates[k, j] = _uniform(states[k])


@jit_fill
def fill_normals(states: Array, counts: Array, variates: Array) -> None:
    """Draw as `Generator.standard_normal` does."""
    for k in range(len(states)):
        for j in range(counts[k]):
            variates[k, j] = _normal(states[k])


@jit_fill
def fill_exponentials(states: Array, counts: Array, variates: Array) -> None:
    """Draw as `Generator.standard_exponential` does."""
    for k in range(len(states)):
        for j in range(counts[k]):
            variates[k, j] = _exponential(states[k])


def fill_gammas(states: Array, counts: Array, variates: Array, shapes: Array) -> None:
    """Draw as `Generator.standard_gamma` does, with a shape of at least 0 for each column."""
    slopes = 1 / np.sqrt(9 * (np.maximum(shapes, 1) - 1 / 3))
    _fill_gammas(states, counts, variates, shapes, slopes)


@jit_fill
def _fill_gammas(states: Array, counts: Array, variates: Array, shapes: Array, slopes: Array) -> None:
    """Draw gamma variates, given each column's slope for `_gamma_above_1`."""
    for k in range(len(states)):
        for j in range(counts[k]):
            if shapes[j] > 1:
                variates[k, j] = _gamma_above_1(states[k], shapes[j], slopes[j])
            else:
                variates[k, j] = _gamma_up_to_1(states[k], shapes[j])
