"""The inner products t_ij = u_i·u_j of the directions u_i, for all the samples of a stack.

A statistic of the pairs is written as a function of a `Pairs`, which stands for a few samples of a stack, and
gives a number for each of them. `over_pairs` applies it to the whole stack. A `Pairs` has so few samples that
their inner products fit in the processor's cache, and so many that Python's share of the time is small.

Most samples have their inner products computed by a compiled loop here. A very wide one, or one that is both
long and wide, takes them from `Sample.gram_blocks` instead, whose matrix products can use several threads.
The choice depends only on the shape of one sample. So the number of samples changes no bit of a result.

Examples
--------
>>> stack = SampleStack(np.array([[[3.0, 4.0], [2.0, 0.0]], [[0.0, 1.0], [0.0, -5.0]]]))
>>> over_pairs(stack, lambda pairs: pairs.cosines().max(axis=1)).round(6).tolist()
[0.6, -1.0]
"""

import math
from collections.abc import Callable, Hashable, Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

from hdsim.core.batch import SampleStack, stack_of
from hdsim.core.intrinsics import TILE_HEIGHT, TILE_WIDTH, floats_to_cache_line, multiply_tile
from hdsim.core.jit import jit_fill, jit_inline
from hdsim.core.sample import BLOCK, Sample, block_cosines
from hdsim.core.types import Array

# The compiled loop takes samples of at most this many columns, or the second number beyond `BLOCK` rows.
_MAX_COLUMNS = 1024
_MAX_COLUMNS_IF_LONG = 64
# The samples of a `Pairs` have at most this many pairs together, unless there is just one sample. It is
# less than BLOCK², so a sample with several blocks is always alone.
_MAX_PAIRS = 2**17
_MAX_SAMPLES = 64
# Inner products are kept for other tests if there are at most this many rows for each column. They then take
# at most half as many times the memory of the rows. Those of narrower samples are quick to compute again.
_MAX_KEPT_ROWS_PER_COLUMN = 16


class BlockPlace(NamedTuple):
    """The pairs (i, j) of a block: i is one of `height` rows from `top` on, and j of `width` from `left` on.

    They are in the order of i, and then of j. If `top` equals `left`, there are only those with j < i.
    """

    top: int
    left: int
    height: int
    width: int

    @property
    def size(self) -> int:
        """The number of pairs."""
        if self.top == self.left:
            return self.height * (self.height - 1) // 2
        return self.height * self.width


class CosineBlock(NamedTuple):
    """Some of the inner products, within [−1, 1]. `cosines` has a row for each sample."""

    cosines: Array
    place: BlockPlace


class Pairs:
    """The pairs of rows within each of some consecutive samples of a stack.

    Attributes
    ----------
    chosen
        Which samples of the stack these are.
    n, p, rows, unit_scale
        As in `SampleStack`, for these samples. A row of zeros has the `unit_scale` 0, and so the cosine 0.
    kept
        What one test has computed from these pairs and another may want, under any name.
    """

    def __init__(self, stack: SampleStack, chosen: slice, unit_scale: Array) -> None:
        self.chosen = chosen
        self.n = stack.n
        self.p = stack.p
        self.rows = stack.rows[chosen]
        self.unit_scale = unit_scale[chosen]
        self.kept: dict[Hashable, Any] = {}

    def __len__(self) -> int:
        """Count the samples."""
        return len(self.rows)

    def blocks(self) -> Iterable[CosineBlock]:
        """Give blocks that together hold each pair once. Only a single sample can have several."""
        if self.n > min(BLOCK, _MAX_KEPT_ROWS_PER_COLUMN * self.rows.shape[2]):
            return self._compute_blocks()
        if "blocks" not in self.kept:
            self.kept["blocks"] = list(self._compute_blocks())
        return self.kept["blocks"]

    def cosines(self) -> Array:
        """Return a new array with a row of all n(n − 1)/2 inner products for each sample."""
        return np.hstack([block.cosines for block in self.blocks()])

    def _compute_blocks(self) -> Iterator[CosineBlock]:
        """Compute the inner products in blocks of at most `BLOCK` rows and columns."""
        for top in range(0, self.n, BLOCK):
            for left in range(0, top + 1, BLOCK):
                place = BlockPlace(top, left, min(BLOCK, self.n - top), min(BLOCK, self.n - left))
                if place.size:
                    yield CosineBlock(_block_of_cosines(self.rows, self.unit_scale, place), place)


class _PairsOfSample(Pairs):
    """The pairs of a single sample that computes its own inner products, as it is large or `adjusted`."""

    def __init__(self, stack: SampleStack, index: int, unit_scale: Array) -> None:
        super().__init__(stack, slice(index, index + 1), unit_scale)
        self._sample = stack.samples[index]

    def _compute_blocks(self) -> Iterator[CosineBlock]:
        """Scale each block of the sample's Gram matrix."""
        (unit_scale,) = self.unit_scale
        for gram, down, across in self._sample.gram_blocks():
            cosines = block_cosines(gram, unit_scale[down], unit_scale[across], down == across)
            if cosines.size:
                yield CosineBlock(cosines[None], BlockPlace(down.start or 0, across.start or 0, *gram.shape))


class AdjustedStack(SampleStack):
    """A stack of one `adjusted` sample, whose inner products do not follow from its rows."""

    def __init__(self, sample: Sample) -> None:
        super().__init__(sample.rows[None], p=sample.p)
        self.samples = [sample]


def stack_of_one(sample: Sample) -> SampleStack:
    """Make the stack through which a statistic of stacks serves a single sample."""
    return AdjustedStack(sample) if sample.adjusted else stack_of([sample])


def over_pairs(stack: SampleStack, statistic: Callable[[Pairs], Array], allow_zeros: bool = False) -> Array:
    """Compute a statistic of the pairs for each sample. A row of zeros raises `RowError`, unless allowed."""
    if allow_zeros and not stack.norms2.all():
        lengths = np.sqrt(stack.norms2)
        parts = _split(stack, np.divide(1, lengths, out=np.zeros_like(lengths), where=lengths > 0))
    else:
        if "pairs" not in stack.kept:
            stack.kept["pairs"] = _split(stack, stack.unit_scale)
        parts = stack.kept["pairs"]
    return np.concatenate([statistic(pairs) for pairs in parts])


def _split(stack: SampleStack, unit_scale: Array) -> list[Pairs]:
    """Share out the samples of a stack among `Pairs` objects."""
    count, n, columns = stack.rows.shape
    max_columns = _MAX_COLUMNS if n <= BLOCK else _MAX_COLUMNS_IF_LONG
    if columns > max_columns or isinstance(stack, AdjustedStack):
        return [_PairsOfSample(stack, index, unit_scale) for index in range(count)]
    size = min(max(2 * _MAX_PAIRS // n**2, 1), _MAX_SAMPLES)
    return [Pairs(stack, slice(start, start + size), unit_scale) for start in range(0, count, size)]


def _block_of_cosines(stack: Array, unit_scale: Array, place: BlockPlace) -> Array:
    """Compute one block of the inner products of the directions, with a row for each matrix of the stack.

    The directions u_j are copied into *panels*, each of which holds `TILE_WIDTH` of them as its columns. The
    directions u_i are taken in *strips* of `TILE_HEIGHT`. A strip times a panel is a *tile* of the block.

    A simulated sample is often lower triangular (see `draws.isotropic_normals`). So a panel is used only down
    to its last row that is not all zeros, its *depth*, which saves up to two thirds of the work.
    """
    count, _, columns = stack.shape
    panel_count = math.ceil(place.width / TILE_WIDTH)
    panel_space = np.zeros((panel_count * columns + 1) * TILE_WIDTH)  # There is room to align the panels.
    depths = np.empty(panel_count, np.int64)
    strip = np.zeros((TILE_HEIGHT, columns))
    tiles = np.empty((TILE_HEIGHT, panel_count * TILE_WIDTH))
    cosines = np.empty((count, place.size))
    _fill_cosines(stack, unit_scale, tuple(place), (panel_space, depths, strip, tiles), cosines)
    return cosines


@jit_fill
def _fill_cosines(
    stack: Array, unit_scale: Array, place: tuple[int, ...], room: tuple[Array, ...], cosines: Array
) -> None:
    """Run the loops of `_block_of_cosines`, in the arrays that it has made."""
    top, left, height, width = place
    panel_space, depths, strip, tiles = room
    panels = panel_space[floats_to_cache_line(panel_space) :]
    panel_size = stack.shape[2] * TILE_WIDTH

    for sample in range(len(stack)):
        rows = stack[sample]
        scales = unit_scale[sample]
        for panel in range(depths.size):
            across = slice(left + panel * TILE_WIDTH, left + min((panel + 1) * TILE_WIDTH, width))
            depths[panel] = _fill_panel(rows[across], scales[across], panels[panel * panel_size :])

        for first in range(0, height, TILE_HEIGHT):
            stop = min(first + TILE_HEIGHT, height)
            for i in range(first, stop):
                _copy_direction(rows[top + i], scales[top + i], strip[i - first])
            needed = stop if top == left else width
            for panel in range((needed + TILE_WIDTH - 1) // TILE_WIDTH):
                multiply_tile(strip, panels[panel * panel_size :], depths[panel], tiles, panel * TILE_WIDTH)
            for i in range(first, stop):
                if top == left:
                    _copy_clipped(tiles[i - first], cosines[sample, i * (i - 1) // 2 :], i)
                else:
                    _copy_clipped(tiles[i - first], cosines[sample, i * width :], width)


@jit_inline
def _copy_clipped(products: Array, cosines: Array, count: int) -> None:
    """Copy the first `count` inner products, and undo any rounding that took one beyond ±1."""
    for j in range(count):
        cosines[j] = min(1.0, max(-1.0, products[j]))


@jit_inline
def _copy_direction(row: Array, unit_scale: float, direction: Array) -> None:
    """Write a row's direction."""
    for j in range(row.size):
        direction[j] = row[j] * unit_scale


@jit_inline
def _fill_panel(rows: Array, unit_scale: Array, panel: Array) -> int:
    """Write the directions of a few rows as the columns of a panel, down to its depth, and return that."""
    depth = 0
    for j in range(len(rows)):
        depth = max(depth, _nonzero_length(rows[j]))
    for k in range(depth):
        for j in range(len(rows)):
            panel[k * TILE_WIDTH + j] = rows[j, k] * unit_scale[j]
    return depth


@jit_inline
def _nonzero_length(row: Array) -> int:
    """Count a row's entries up to the last that is not 0."""
    if row[-1] != 0:
        return row.size
    length = 0
    for j in range(row.size):
        length = max(length, j + 1 if row[j] != 0 else 0)
    return length
