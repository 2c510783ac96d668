"""Reduced samples: the radii and the length of the sum of the directions, at a cost linear in n.

Within an isotropic block of columns, those depend on two numbers for each row: its component along the sum
of the earlier directions, and the length of the rest. Two columns therefore stand for the block.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from hdsim.core.jit import Array, Generator, jit
from hdsim.core.sample import Sample


@dataclass(frozen=True)
class Blocks:
    """R^p as `head` single columns, and then isotropic blocks of these sizes."""

    head: int
    sizes: tuple[int, ...]
    turn: Callable[[Array], Array] = np.asarray  # an orthogonal map from those columns to the coordinates

    @property
    def columns(self) -> int:
        return self.head + 2 * len(self.sizes)

    def normals(self, rng: Generator, n: int) -> Array:
        """Standard normal rows, with those two numbers for each block."""
        rows = np.empty((n, self.columns))
        rows[:, : self.head] = rng.standard_normal((n, self.head))
        for i, size in enumerate(self.sizes):
            rows[:, self.head + 2 * i] = rng.standard_normal(n)
            rows[:, self.head + 2 * i + 1] = np.sqrt(2 * rng.standard_gamma((size - 1) / 2, n))
        return rows


class Walked(Sample):
    """Of a full sample, it has only the radii and the length of the sum of the directions."""

    def __init__(self, steps: Sample, blocks: Blocks) -> None:
        self._steps, self._blocks, self.unit_scale = steps.rows, blocks, steps.unit_scale
        rows = _walk(steps.rows, steps.unit_scale, blocks.head)
        super().__init__(rows, steps.log_scale, blocks.head + sum(blocks.sizes), 0)

    def rotated(self, rng: Generator) -> Sample:
        """That full sample."""
        head, parts = self._blocks.head, [self._steps[:, : self._blocks.head]]
        for i, size in enumerate(self._blocks.sizes):
            part, total = rng.standard_normal((self.n, size)), np.zeros(size)
            for row, weight, (along, across) in zip(
                part, self.unit_scale, self._steps[:, head + 2 * i : head + 2 * i + 2], strict=True
            ):
                axis = _unit(total if total.any() else rng.standard_normal(size))
                row[:] = along * axis + (across * _unit(row - (row @ axis) * axis) if size > 1 else 0)
                total += weight * row
            parts.append(part)
        return Sample(self._blocks.turn(np.hstack(parts)), self.log_scale)


def _unit(vector: Array) -> Array:
    return vector / np.linalg.norm(vector)


@jit
def _walk(steps: Array, weights: Array, head: int) -> Array:
    """Turn each block's pair of numbers from the frame of the running sum to a fixed plane."""
    rows = steps.copy()
    for j in range(head, rows.shape[1], 2):
        x = y = 0.0
        for i in range(len(rows)):
            length = math.sqrt(x * x + y * y)
            cos, sin = (x / length, y / length) if length else (1.0, 0.0)
            rows[i, j] = cos * steps[i, j] - sin * steps[i, j + 1]
            rows[i, j + 1] = sin * steps[i, j] + cos * steps[i, j + 1]
            x, y = x + weights[i] * rows[i, j], y + weights[i] * rows[i, j + 1]
    return rows
