"""One compiled pass over a sample's pairs, which serves every tabulated kernel.

A kernel's statistic sums a function of t over all pairs of directions in R^p, where t is the pair's inner
product. Here the range of t is cut into bins. Each t falls in one, at a place u that runs from −1 to 1 across
the bin. The pass sums 1, u, ..., u⁷ in each bin. For a function that is a polynomial in u in each bin, the
sum over all pairs is then one short dot product, of its coefficients with those sums.

Notes
-----
The bins have to be narrow near t = ±1, where kernels are singular, and near 0, where the inner products of a
high dimension gather. And finding a bin must take only a few instructions. Both come from

    y = (|x| + c)/(1 − |x|),

where x is the inner product, and c is a power of two near 1/√p. As |x| goes from 0 to 1, y goes from c to
infinity. Each octave of y, from one power of two to the next, is cut into 16 equal bins. So the exponent of
the float y and the first four bits of its fraction number the bin, and its other bits give the place.

Bin 0 holds x = 1, and bin 1 holds x = −1. These two are the end bins. The later bins move outwards from
x = 0, with the even ones for a positive x and the odd ones for a negative x.

For example, p = 16 has c = 1/4, so its octaves start at y = 1/4, 1/2, 1, 2, ... An x of 1/2 has y = 3/2,
which is two octaves and 8 bins out, or 40 bins in all. So it falls in bin 2 + 2 × 40 = 82, at u = −1.

A kernel that is constant below some inner product, its floor, has a kink there. For such a kernel, x is t
mapped linearly from [floor, 1] onto [−1, 1]. All pairs below the floor then fall in bin 1. Other kernels have
the floor −1, and x = t.

The method is hdsim's own.
"""

import math
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from hdsim.core.intrinsics import POWERS, add_powers, floats_to_cache_line
from hdsim.core.jit import jit_fill, jit_fill_sum, jit_inline, jit_part, jit_part_sum
from hdsim.core.types import Array
from hdsim.core.vecmath import FRACTION_BITS
from hdsim.stats.pairs import BlockPlace, Pairs

# The bins for pairs with the same direction and with opposite ones.
SAME = 0
OPPOSITE = 1
END_BINS = 2

# Of the bits of y's fraction, the first few number a bin within its octave, and the rest give the place.
_BIN_BITS = 4
_PLACE_BITS = FRACTION_BITS - _BIN_BITS
_PLACE_MASK = 2**_PLACE_BITS - 1
_BITS_OF_TWO = 0x4000000000000000  # The float 2.0, whose fraction is all zeros.
PER_OCTAVE = 2**_BIN_BITS

# Past the last octave, two directions differ by rounding alone, and count as equal. That is within an angle
# of 1e-12. On the circle it is 4e-15, because a long simulation has pairs that close.
_LAST_OCTAVE = 80
_LAST_OCTAVE_ON_CIRCLE = 97
# For |t| beyond this, 1 − |t| has lost half of its digits.
_NEARLY_PARALLEL = 1 - 2.0**-26
# The pass locates this many inner products at a time, so that they stay in the first-level cache.
_CHUNK = 512


class BinLayout(NamedTuple):
    """The numbers that fix the bins for one dimension and floor.

    Attributes
    ----------
    floor
        The inner product that becomes x = −1.
    c
        The value of y at x = 0.
    least_gap
        A pair whose 1 − |x| is smaller falls in one of the two end bins.
    size
        The number of bins.
    """

    floor: float
    c: float
    least_gap: float
    size: int


class PowerSums(NamedTuple):
    """What the pass finds in some samples.

    Attributes
    ----------
    sums
        For one sample after another, the sums of 1, u, ..., u⁷ in each bin, up to its last that is not empty.
    bounds
        Those of sample k are sums[bounds[k] : bounds[k + 1]].
    end_pairs
        For each sample and each end bin, the rows of one pair in it, if it holds equal or opposite rows.
    """

    sums: Array
    bounds: Array
    end_pairs: Array

    def pairs_in(self, end: int) -> Array:
        """Count each sample's pairs in an end bin. That is its sum of u⁰."""
        return self.sums[self.bounds[:-1] + end * POWERS]

    def dot(self, polynomials: Array) -> Array:
        """Sum a function over each sample's pairs, given its coefficients for one bin after another."""
        totals = np.empty(self.bounds.size - 1)
        _fill_dots(self.sums, self.bounds, polynomials, totals)
        return totals


@jit_fill_sum
def _fill_dots(sums: Array, bounds: Array, polynomials: Array, totals: Array) -> None:
    """Set totals[k] to the dot product of the polynomials' coefficients with the sums of sample k."""
    for sample in range(totals.size):
        own_sums = sums[bounds[sample] : bounds[sample + 1]]
        total = 0.0
        for j in range(own_sums.size):
            total += own_sums[j] * polynomials[j]
        totals[sample] = total


def octaves(p: int) -> range:
    """Give the exponent e of each octave of y, which runs from 2^e to 2^(e + 1)."""
    first = -math.ceil(math.log2(p) / 2)
    last = _LAST_OCTAVE_ON_CIRCLE if p == 2 else _LAST_OCTAVE
    return range(first, last + 1)


@lru_cache(maxsize=256)
def bin_layout(p: int, floor: float) -> BinLayout:
    """Lay out the bins for a dimension and a kernel's floor."""
    exponents = octaves(p)
    size = END_BINS + 2 * PER_OCTAVE * len(exponents)
    return BinLayout(floor, c=2.0 ** exponents[0], least_gap=0.5 ** exponents[-1], size=size)


def power_sums(pairs: Pairs, floor: float) -> PowerSums:
    """Give the sums of the powers in each bin. They are computed once for these pairs and this floor."""
    name = "power sums", floor
    if name not in pairs.kept:
        pairs.kept[name] = _pass_over_pairs(pairs, bin_layout(pairs.p, floor))
    return pairs.kept[name]


def _pass_over_pairs(pairs: Pairs, layout: BinLayout) -> PowerSums:
    """Add up the powers over each block of inner products."""
    space = np.empty((len(pairs) * layout.size + 1) * POWERS)  # The extra bin leaves room to align the sums.
    bounds = np.zeros(len(pairs) + 1, np.int64)
    end_pairs = np.zeros((len(pairs), END_BINS, 2), np.int64)
    # Numba takes a plain tuple from Python faster than a named one.
    found = space, bounds, end_pairs
    scratch = np.empty(_CHUNK, np.int64), np.empty(_CHUNK)
    for cosines, place in pairs.blocks():
        _add_block(cosines, tuple(place), pairs.rows, pairs.unit_scale, tuple(layout), found, scratch)
    return PowerSums(space[: bounds[-1]].copy(), bounds, end_pairs)


@jit_fill
def _add_block(
    cosines: Array,
    place_fields: tuple[Any, ...],
    rows: Array,
    unit_scale: Array,
    layout_fields: tuple[Any, ...],
    found_fields: tuple[Array, Array, Array],
    scratch: tuple[Array, Array],
) -> None:
    """Add the powers of one block of inner products to what has been found, the fields of a `PowerSums`.

    Most samples reach few bins, so a sum is set to 0 only when it comes into use. The next sample's sums
    start where these end. Only a single sample can have a later block, so its sums are free to grow.
    """
    place = BlockPlace(*place_fields)
    layout = BinLayout(*layout_fields)
    space, bounds, end_pairs = found_fields
    offsets, places = scratch
    centre = (1 + layout.floor) / 2
    stretch = 2 / (1 - layout.floor)
    bounds[0] = floats_to_cache_line(space)  # Skipping these few floats aligns the sums in memory, for speed.

    for sample in range(len(cosines)):
        sums = space[bounds[sample] :]
        used = max(bounds[sample + 1] - bounds[sample], 0)
        for start in range(0, cosines.shape[1], _CHUNK):
            t = cosines[sample, start : start + _CHUNK]

            # Locate all pairs of this chunk. The loop has no branch, so that it vectorises.
            nearly_parallel = 0
            last_offset = OPPOSITE * POWERS
            for j in range(t.size):
                x = (t[j] - centre) * stretch
                offsets[j], places[j] = locate(x, 1 - abs(x), layout)
                nearly_parallel += abs(t[j]) > _NEARLY_PARALLEL
                last_offset = max(last_offset, offsets[j])

            # Locate the rare pairs near t = ±1 again, from their rows, which give 1 − |t| more accurately.
            if nearly_parallel:
                for j in range(t.size):
                    if abs(t[j]) > _NEARLY_PARALLEL:
                        pair = _pair_at(start + j, place)
                        offsets[j], places[j] = _locate_from_rows(
                            rows[sample], unit_scale[sample], pair, t[j], layout, end_pairs[sample]
                        )
                        last_offset = max(last_offset, offsets[j])

            new_sums = sums[used : last_offset + POWERS]
            for k in range(new_sums.size):
                new_sums[k] = 0.0
            used += new_sums.size
            for j in range(t.size):
                add_powers(sums, offsets[j], places[j])
        bounds[sample + 1] = bounds[sample] + used


@jit_inline
def _pair_at(index: int, place: BlockPlace) -> tuple[int, int]:
    """Find the two rows whose inner product has this index in a block."""
    if place.top != place.left:
        return place.top + index // place.width, place.left + index % place.width
    i = int((1 + math.sqrt(1 + 8 * index)) / 2)  # The pairs of row i start at the index i(i − 1)/2.
    return place.top + i, place.left + index - i * (i - 1) // 2


@jit_inline
def locate(x: float, gap: float, layout: BinLayout) -> tuple[int, float]:
    """Find the index at which the eight sums of x's bin start, and x's place in that bin. gap is 1 − |x|."""
    y = (abs(x) + layout.c) / gap
    # Read as an integer, a float is its exponent followed by the 52 bits of its fraction. c is a power of
    # two, so taking away its bits counts the octaves from the first one, and leaves y's fraction as it is.
    bits = np.float64(y).view(np.int64) - np.float64(layout.c).view(np.int64)
    # The place's bits become the fraction of a float between 2 and 4, which less 3 is between −1 and 1.
    place = np.int64(((bits & _PLACE_MASK) << _BIN_BITS) | _BITS_OF_TWO).view(np.float64) - 3
    positive_bin = END_BINS + 2 * (bits >> _PLACE_BITS) if gap >= layout.least_gap else SAME
    negative = 1 if x < 0 else 0
    return int(POWERS * (positive_bin + negative)), float(place)


@jit_part
def _locate_from_rows(
    rows: Array, unit_scale: Array, pair: tuple[int, int], t: float, layout: BinLayout, end_pairs: Array
) -> tuple[int, float]:
    """Do what `locate` does, for a pair whose t is near ±1. Record the pair if it falls in an end bin."""
    i, j = pair
    sign = 1.0 if t > 0 else -1.0
    distance_to_end = _one_minus_cosine(rows, unit_scale, i, j, sign)
    if t < 0:
        distance_to_end -= 1 + layout.floor  # The lower end of the bins is the floor, which may be above −1.
    gap = 2 / (1 - layout.floor) * distance_to_end
    if gap < layout.least_gap:
        end = SAME if t > 0 else OPPOSITE
        end_pairs[end, 0] = i
        end_pairs[end, 1] = j
    return locate(sign * (1 - gap), gap, layout)


@jit_part_sum
def _one_minus_cosine(rows: Array, unit_scale: Array, i: int, j: int, sign: float) -> float:
    """Compute 1 − sign × t_ij as ‖u_i − sign × u_j‖²/2, which keeps its digits when it is tiny."""
    first_scale = unit_scale[i]
    second_scale = sign * unit_scale[j]
    total = 0.0
    for k in range(rows.shape[1]):
        total += (first_scale * rows[i, k] - second_scale * rows[j, k]) ** 2
    return total / 2
