"""Common columns for independent samples that are each known only up to a rotation, at a cost free of p.

A sample of n points whose law is the same in all directions but the first `fixed` is held in n + `fixed`
columns. The last n give the right inner products, but are the true coordinates only after a uniform rotation,
which is not drawn. Two such samples cannot simply be stacked: each has a rotation of its own, so the inner
products between them would be wrong.

`Frame.join` therefore draws standard normal rows for all the points at once. Their directions are uniform and
independent, so they can serve for the rotations. Each sample then overwrites its share of those rows with
what it does determine: its true coordinates, and the lengths or the inner products of the rest.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from hdsim.core.batch import SampleStack
from hdsim.core.cost import Cost
from hdsim.core.draws import isotropic_normals, normals, orthonormal
from hdsim.core.seeds import Generators
from hdsim.core.types import Array
from hdsim.models.base import DrawStack, Model

# The nanoseconds that joining takes for each latent part, and for each multiplication of a QR factorisation.
_LATENT_NANOSECONDS = 30_000
_QR_NANOSECONDS = 0.3


class DrawnPart(NamedTuple):
    """The samples of one of the models to be joined.

    It is `latent` if their rows depend on each other in the columns that are known only up to a rotation, as
    when they share a random mean direction.
    """

    stack: SampleStack
    latent: bool


class ScaledRows(NamedTuple):
    """Points of any magnitude. Point i of sample k is rows[k, i] * exp(log_scale[k, i])."""

    rows: Array
    log_scale: Array


@dataclass(frozen=True)
class Frame:
    """The columns that hold n points of R^p.

    The first `fixed` columns are true coordinates. With `ones`, the next is the component along (1, ..., 1)
    in the later coordinates. The last n are known up to a rotation. If `fixed` is None, the frame is the
    p coordinates themselves.
    """

    n: int
    p: int
    fixed: int | None
    ones: bool

    @classmethod
    def holding(cls, models: Sequence[Model], n: int, p: int, fixed: int = 0, ones: bool = False) -> "Frame":
        """Find the smallest frame that keeps all the true coordinates of these models' samples.

        It also keeps at least the first `fixed` coordinates, and the direction of (1, ..., 1) if `ones` or
        any model asks for that. If it would need p columns or more, it is the p coordinates themselves.
        """
        for model in models:
            fixed = max(fixed, p if model.fixed is None else model.fixed)
            ones = ones or model.ones
        if n + fixed + int(ones) < p:
            return cls(n, p, fixed, ones)
        return cls(n, p, fixed=None, ones=False)

    @property
    def columns(self) -> int:
        """The number of columns that the points are held in."""
        if self.fixed is None:
            return self.p
        return self.n + self.fixed + int(self.ones)

    def model(self, draw: DrawStack, parts: Sequence[Model]) -> Model:
        """Make the model of a sampler that joins samples of `parts` in this frame."""
        return Model.from_stacked(
            draw,
            self.n,
            self.columns,
            fixed=self.fixed,
            ones=self.ones,
            latent=self.fixed is not None and any(part.latent for part in parts),
            parts=tuple(parts),
            file_sizes=file_sizes_of(parts),
            number_cost=self._joining_cost(parts),
        )

    def _joining_cost(self, parts: Sequence[Model]) -> Cost:
        """Estimate the nanoseconds that `join` takes, and the floats that it holds, per number returned."""
        calls = _LATENT_NANOSECONDS * sum(part.latent for part in parts) / (self.n * self.columns)
        filling = 3 if self.fixed is None else 8
        # Only a latent part needs a factorisation, which holds two more copies of the rows.
        factorised = sum(min(part.n, part.columns) ** 2 for part in parts if part.latent)
        factorising = _QR_NANOSECONDS * factorised / self.n
        copies = 5 if factorised else 3
        return Cost(calls + filling + factorising, copies)

    def ones_from(self, start: int) -> Array:
        """Write in this frame the point whose coordinates are 0 before `start`, and 1 from there on.

        Unless the frame is the p coordinates, it must have `ones`. The ones past the `fixed` coordinates then
        make a single entry, their length. With p = 11 and fixed = 2, `ones_from(0)` is (1, 1, 3, 0, ..., 0).
        """
        vector = np.zeros(self.columns)
        vector[start : self.fixed] = 1
        if self.fixed is not None:
            vector[self.fixed] = math.sqrt(self.p - self.fixed)
        return vector

    def join(self, rngs: Generators, parts: Sequence[DrawnPart]) -> ScaledRows:
        """Write the independent samples of each replication in this frame, one below another."""
        stacks = [part.stack for part in parts]
        log_scale = np.hstack([np.full((len(rngs), stack.n), stack.log_scale) for stack in stacks])
        if all(stack.fixed is None for stack in stacks):
            return ScaledRows(np.concatenate([stack.rows for stack in stacks], axis=1), log_scale)

        rows = self._normals(rngs)
        start = 0
        for part in parts:
            stop = start + part.stack.n
            self._place(part, part.stack.rows, rows[:, start:stop])
            start = stop
        return ScaledRows(rows, log_scale)

    def mix(self, rngs: Generators, parts: Mapping[int, DrawnPart], labels: Array) -> ScaledRows:
        """Write in this frame the samples whose row i is that of the part labels[k, i], in replication k.

        A part has a sample for each replication in which its label occurs, and for no other.
        """
        rows = np.empty((len(rngs), self.n, self.columns))
        log_scale = np.empty(labels.shape)
        partly_known = [label for label, part in parts.items() if part.stack.fixed is not None]
        to_rotate = np.flatnonzero(np.isin(labels, partly_known).any(axis=1))
        if to_rotate.size:
            # The normal rows go to the parts in turn, as in `join`.
            by_part = np.argsort(labels[to_rotate], kind="stable")
            rows[to_rotate[:, None], by_part] = self._normals(rngs.take(to_rotate))

        for label, part in parts.items():
            members = labels == label
            taken = members[members.any(axis=1)]
            log_scale[members] = np.full(taken.shape, part.stack.log_scale)[taken]
            held = part.stack.rows[taken]
            placed = rows[members]
            # The rows of a latent sample are rotated together. Any others can be placed all at once.
            ends = np.cumsum(taken.sum(axis=1)) if part.latent else [len(held)]
            for start, stop in pairwise([0, *ends]):
                self._place(part, held[None, start:stop], placed[None, start:stop])
            rows[members] = placed
        return ScaledRows(rows, log_scale)

    def _normals(self, rngs: Generators) -> Array:
        """Draw standard normal samples in this frame."""
        if self.fixed is None:
            return normals(rngs, self.n, self.p)
        return isotropic_normals(rngs, self.n, self.p, self.fixed + self.ones)

    def _place(self, part: DrawnPart, held: Array, rows: Array) -> None:
        """Overwrite a stack of `rows` with the points that are `held` in the part's columns.

        The rows are standard normal, and so supply the unknown rotations.
        """
        fixed = part.stack.fixed
        ones = part.stack.ones
        if fixed is None:
            rows[:] = held
            return

        # Remove the normals' components along the part's true coordinates, and along (1, ..., 1) if the
        # part has a column for that. What is left is standard normal in all the other directions.
        rows[..., :fixed] = 0
        if ones:
            ones_axis = self._ones_axis(fixed)
            leading = rows[..., : ones_axis.size]
            leading -= np.vecdot(leading, ones_axis)[..., None] * ones_axis

        _match_rotated_columns(rows, held[..., fixed + ones :], part.latent)

        # Put the part's own components in place of those that were removed.
        rows[..., :fixed] = held[..., :fixed]
        if ones:
            leading += held[..., fixed, None] * ones_axis

    def _ones_axis(self, start: int) -> Array:
        """Give the unit vector along `ones_from(start)`, without the zeros that it ends in."""
        width = self.p if self.fixed is None else self.fixed + 1
        return self.ones_from(start)[:width] / math.sqrt(self.p - start)

    def stack(self, points: ScaledRows, group_sizes: tuple[int, ...] = ()) -> SampleStack:
        """Make the stack of points that are written in this frame."""
        log_scale = points.log_scale if points.log_scale.any() else 0.0
        stack = SampleStack(points.rows, log_scale, self.p, self.fixed)
        stack.ones = self.ones
        stack.groups = group_sizes
        return stack


def file_sizes_of(models: Sequence[Model]) -> dict[str, int]:
    """Gather the number of rows of each data file that any of these models draws from without replacement."""
    file_sizes: dict[str, int] = {}
    for model in models:
        file_sizes.update(model.file_sizes)
    return file_sizes


def _match_rotated_columns(rows: Array, target: Array, latent: bool) -> None:
    """Change a stack of normal `rows`, in place, to have the law of `target` after uniform rotations."""
    if latent:
        # All rows must get the same rotation. The triangular factor has the same inner products as the
        # target, in at most n columns. Normal rows, made orthonormal, give those columns uniform directions.
        triangle = np.asarray(np.linalg.qr(target.mT, "r")).mT
        rows[:] = triangle @ orthonormal(rows[:, : triangle.shape[2]].mT).mT
    else:
        # Independent rows may each have a rotation of their own, so only their lengths matter.
        rows *= np.sqrt(np.vecdot(target, target) / np.vecdot(rows, rows))[..., None]
