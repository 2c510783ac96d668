"""Reduced samples, which give the radii and the length of the sum of the directions at a cost linear in n.

That is all that Rayleigh's test and the tests of the radii need.

Notes
-----
Take a block of coordinates in which the law of the points is isotropic, and add up the directions one by one,
as the steps of a random walk. A new step changes the length of the sum through two numbers only: its
component along the sum so far, and its length across it. By isotropy, the law of those two does not depend on
where the sum points. So two columns stand for the block, however many coordinates it has.

For example, a law that is rotationally symmetric about the first axis of R^1000 is isotropic in the other 999
coordinates. A point is then held as three numbers, called its step: its first coordinate, and the block's
component along the sum and length across it. "Across" means orthogonal to the sum.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from hdsim.core.jit import jit_exact
from hdsim.core.sample import Sample
from hdsim.core.seeds import Generators
from hdsim.core.types import Array, Generator

_WALKS_AT_ONCE = 6


@dataclass(frozen=True)
class Blocks:
    """A split of R^p into single coordinates, followed by blocks in each of which a law is isotropic.

    Attributes
    ----------
    head
        The number of single coordinates.
    sizes
        The number of coordinates in each block.
    turn
        An orthogonal map that takes rows in these coordinates to the coordinates in which the model is
        stated. By default the two are the same.
    """

    head: int
    sizes: tuple[int, ...]
    turn: Callable[[Array], Array] = np.asarray

    @property
    def p(self) -> int:
        """The number of coordinates."""
        return self.head + sum(self.sizes)

    @property
    def columns(self) -> int:
        """The number of columns of the steps: one for each single coordinate, and two for each block."""
        return self.head + 2 * len(self.sizes)

    def step_columns(self, block: int) -> tuple[int, int]:
        """Index the two columns of a block: the component along the sum, and the length across it."""
        along = self.head + 2 * block
        return along, along + 1

    def normals(self, rngs: Generators, n: int) -> Array:
        """Draw a stack of the steps of n standard normal points. A squared length across is χ²(size − 1)."""
        steps = np.empty((len(rngs), n, self.columns))
        if self.head:
            steps[..., : self.head] = rngs.standard_normal(n * self.head).reshape(-1, n, self.head)
        for block, size in enumerate(self.sizes):
            along, across = self.step_columns(block)
            steps[..., along] = rngs.standard_normal(n)
            steps[..., across] = np.sqrt(2 * rngs.standard_gamma((size - 1) / 2, n))
        return steps


class ReducedSample(Sample):
    """A sample that knows only its radii and the length of the sum of its directions. It has no `rows`.

    It is made from a sample whose rows are steps, in the columns that `blocks` describes. A step is as long
    as the point's full row would be. So `unit_scale`, the reciprocals of those lengths, carries over.
    """

    def __init__(self, steps: Sample, blocks: Blocks) -> None:
        self.steps = steps
        self.blocks = blocks
        self.n = steps.n
        self.p = blocks.p
        self.fixed = 0
        self.log_scale = steps.log_scale
        self.unit_scale = steps.unit_scale

    def rotated(self, rng: Generator) -> Sample:
        """Draw a sample with all p coordinates that has these steps."""
        parts = [self.steps.rows[:, : self.blocks.head]]
        for block in range(len(self.blocks.sizes)):
            parts.append(self._draw_block(rng, block))
        return Sample(self.blocks.turn(np.hstack(parts)), self.log_scale)

    def _draw_block(self, rng: Generator, block: int) -> Array:
        """Draw one block's coordinates, by giving each step a uniform direction across the sum so far."""
        size = self.blocks.sizes[block]
        along, across = self.blocks.step_columns(block)
        noise = rng.standard_normal((self.n, size))
        rows = np.empty((self.n, size))
        total = np.zeros(size)
        for i, step in enumerate(self.steps.rows):
            # The first step has no sum to follow, so its axis is uniform.
            axis = _unit(total if total.any() else rng.standard_normal(size))
            rows[i] = step[along] * axis
            if size > 1:
                rows[i] += step[across] * _unit(noise[i] - (noise[i] @ axis) * axis)
            total += self.unit_scale[i] * rows[i]
        return rows


def _unit(vector: Array) -> Array:
    """Scale a vector to length 1."""
    return vector / np.linalg.norm(vector)


def squared_lengths_of_walks(steps: Array, weights: Array, head: int) -> Array:
    """Compute ‖Σ w_i x_i‖² for each sample of a stack, whose points x_i these steps stand for.

    A single coordinate adds the square of its plain sum, and a block the squared length of its walk.
    """
    totals = np.zeros(len(steps))
    if head:
        sums = (weights[:, None, :] @ steps[..., :head])[:, 0]
        totals += np.vecdot(sums, sums)
    for column in range(head, steps.shape[2], 2):
        squared_lengths = np.zeros(len(steps))
        _walk(steps, weights, column, squared_lengths)
        totals += squared_lengths
    return totals


@jit_exact
def _walk(steps: Array, weights: Array, column: int, squared_lengths: Array) -> None:
    """Take all the steps of the block that starts at this column, in each sample.

    A step (along, across) takes the squared length of the sum from L² to (L + w along)² + (w across)². It
    waits for the root of the step before, so a few samples take turns, which lets the processor overlap them.
    """
    count, n = weights.shape
    for first in range(0, count, _WALKS_AT_ONCE):
        for i in range(n):
            for k in range(first, min(first + _WALKS_AT_ONCE, count)):
                along = math.sqrt(squared_lengths[k]) + weights[k, i] * steps[k, i, column]
                across = weights[k, i] * steps[k, i, column + 1]
                squared_lengths[k] = along * along + across * across
