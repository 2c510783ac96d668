"""The law of the cosine t to an axis, for a point whose density on the sphere is proportional to f(t).

Such a model is called zonal. The law is tabulated once, on a grid whose cells are halved until the log
density is all but linear in each. A cell's two edges and its midpoint are the table's nodes. Between two
nodes the log density is taken to be linear, so the density is exponential, and a draw can invert it exactly.
The probability that this approximation puts in the wrong place is said to be misplaced. SciPy's inversion
samplers are not used, because they lose one of two separate narrow modes.

All is done in u = atanh t, whose density is proportional to f(tanh u)/cosh(u)^(p − 1). The poles t = ±1 are
then at infinity. A peak that is squeezed against a pole in t has an ordinary width in u.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import special

from hdsim.core.seeds import Generators
from hdsim.core.types import Array
from hdsim.models.formula import Enclosure

# The first grid, from u = −82 to 91, and finest near 0. It is lopsided so that its edges and midpoints miss
# t = 0, where a user's formula may be 0/0, as (exp(t) − 1)/t is.
_FIRST_EDGES = np.sinh(np.linspace(-5.1, 5.2, 150))
# The most probability that one cell may misplace.
_CELL_ERROR = 1e-8
_MAX_CELLS = 2**16
_MAX_ROUNDS = 60
# A log density is taken to be at most this far below its peak, so that its exponential is not 0.
_LOWEST_LEVEL = -700
# A rise is the change of the log density from one node to the next. The inversion divides by it, so this
# stands in for a rise of 0.
_TINY_RISE = 1e-100
# Even a cell that looks linear is taken to misplace this share of its mass.
_LEAST_SHARE = 1e-6
# The bounds on a user's formula are loose, and tighten slowly as a cell is halved. So the gap between them
# and the values at the nodes counts as an error only with this small weight, which is a rule of thumb.
_BOUNDS_WEIGHT = 1e-3
_GAUSS_NODES = 20


class CosineTable(NamedTuple):
    """Nodes in u, with the rise of the log density and the probability from each node to the next."""

    nodes: Array
    rises: Array
    probabilities: Array


@dataclass(frozen=True)
class CosineLaw:
    """The law of the cosine to the axis of a zonal model in R^p.

    Attributes
    ----------
    log_f
        The function that maps u to log f(tanh u), up to a constant.
    bounds
        The function that takes the two ends of intervals of u, and gives a lower and an upper bound on log f
        in each. It is needed if f may have peaks that no grid would show.
    peak
        A value of u where f may have a narrow peak. It is added to the first grid.
    """

    p: int
    log_f: Callable[[Array], Array]
    bounds: Callable[[Array, Array], Enclosure] | None = None
    peak: float | None = None

    def cotangents(self, rngs: Generators, n: int) -> Array:
        """Draw the cotangents of n angles to the axis. The cotangent is t/√(1 − t²) = sinh u."""
        nodes, rises, _ = self.table
        # Choose the interval between two nodes, and then the fraction x of the way through it. With the rise
        # r, x has the distribution function (exp(rx) − 1)/(exp(r) − 1), which is inverted.
        cell = np.searchsorted(self._thresholds, rngs.random(n), "right")
        fraction = np.log1p(rngs.random(n) * np.expm1(rises[cell])) / rises[cell]
        return np.sinh(nodes[cell] + fraction * (nodes[cell + 1] - nodes[cell]))

    def moments(self, degrees: int) -> Array:
        """Compute E P_k(t) for k = 1, ..., degrees, by Gauss's rule on each cell with the exact density.

        The Gegenbauer polynomials follow from P_0 = 1, P_1 = t and
        (k + p − 2) P_(k+1) = (2k + p − 2) t P_k − k P_(k−1). The error is about 1e-15 of the SD of P_k(t),
        which at large p is itself near √(k!/p^k).
        """
        nodes = self.table.nodes
        widths = np.diff(nodes)
        gauss_nodes, gauss_weights = special.roots_sh_legendre(_GAUSS_NODES)
        u = (nodes[:-1, None] + np.outer(widths, gauss_nodes)).ravel()
        log_density = self.log_f(u) + self._log_uniform(u)
        mass = np.exp(log_density - log_density.max()) * np.outer(widths, gauss_weights).ravel()

        t = np.tanh(u)
        integrals = np.empty(degrees)
        previous = np.ones(t.size)
        current = t
        for k in range(1, degrees + 1):
            integrals[k - 1] = np.sum(mass * current)
            following = ((2 * k + self.p - 2) * t * current - k * previous) / (k + self.p - 2)
            previous, current = current, following
        return integrals / mass.sum()

    @cached_property
    def table(self) -> CosineTable:
        """The table of the law, found by halving each cell that may misplace too much mass."""
        edges = _FIRST_EDGES if self.peak is None else np.union1d(_FIRST_EDGES, self.peak)
        for _ in range(_MAX_ROUNDS):
            midpoints = (edges[:-1] + edges[1:]) / 2
            nodes = _interleave(edges, midpoints)
            log_f = self.log_f(nodes)
            log_density = log_f + self._log_uniform(nodes)
            with np.errstate(all="ignore"):
                top = log_density.max()
                levels = np.fmax(log_density - top, _LOWEST_LEVEL)
                rises = np.where(np.diff(levels) == 0, _TINY_RISE, np.diff(levels))
                # exprel(r) = (exp(r) − 1)/r is the integral of exp(rx) from 0 to 1.
                masses = np.exp(levels[:-1]) * special.exprel(rises) * np.diff(nodes)
                log_errors = self._log_errors(edges, log_f, log_density)

            too_coarse = log_errors > top + math.log(_CELL_ERROR * masses.sum())
            if not too_coarse.any():
                if top == -np.inf:
                    raise ValueError("the density is 0 for every t")
                return CosineTable(nodes, rises, masses / masses.sum())
            if edges.size > _MAX_CELLS:
                break
            worst_u = edges[np.argmax(log_errors)]
            edges = np.union1d(edges, midpoints[too_coarse])

        t = round(math.tanh(worst_u), 6) + 0.0  # Adding 0.0 turns −0.0 into 0.0.
        raise ValueError(f"the density is too spiky to sample faithfully, or is unbounded, near t = {t:g}")

    @cached_property
    def _thresholds(self) -> Array:
        """The distribution function at the table's inner nodes."""
        return np.cumsum(self.table.probabilities)[:-1]

    def _log_uniform(self, u: Array) -> Array:
        """Compute −(p − 1) log cosh u, the log density of u under uniformity, up to a constant.

        It uses cosh u = 1 + 2 sinh²(u/2), which keeps the digits near u = 0.
        """
        return (1 - self.p) * np.log1p(2 * np.sinh(u / 2) ** 2)

    def _log_errors(self, edges: Array, log_f: Array, log_density: Array) -> Array:
        """Estimate the log of the mass that each cell may misplace, from the values at its three nodes.

        That mass is the cell's width, times the greatest height that the density may have in it, times the
        share of this that a linear log density may get wrong. That share is judged by the bend, which is the
        distance of the log density at the midpoint from the straight line between the edges.
        """
        cell_values = _by_cell(log_density)
        left, middle, right = cell_values
        bend = np.abs(middle - (left + right) / 2)
        # A concave function exceeds its three values by at most twice its bend. That is doubled for safety.
        log_height = cell_values.max(axis=0) + 4 * np.where(np.isfinite(bend), bend, 0)
        share = np.fmin(bend, 1) + _LEAST_SHARE

        if self.bounds is not None:
            low, high = self.bounds(edges[:-1], edges[1:])
            cell_log_f = _by_cell(log_f)
            # Between the nodes, log f may be this much higher, or lower, than at any of them.
            room_above = high - cell_log_f.max(axis=0)
            room_below = cell_log_f.min(axis=0) - low
            # Where the density is 0 at a node, only the bounds say how high it may be in the cell.
            has_zero = ~np.isfinite(bend)
            # The uniform density is greatest at the equator, u = 0.
            nearest_to_equator = np.clip(0, edges[:-1], edges[1:])
            bounded_height = high + self._log_uniform(nearest_to_equator)
            log_height = np.where(has_zero, bounded_height, log_height + np.fmax(room_above, 0))
            share += _BOUNDS_WEIGHT * np.fmin(np.maximum(room_above, room_below), 1).clip(0)

        log_errors = log_height + np.log(np.diff(edges) * share)
        return np.where(np.isnan(log_errors), np.inf, log_errors)


def _interleave(edges: Array, midpoints: Array) -> Array:
    """Put the midpoint of each cell between its edges."""
    nodes = np.empty(edges.size + midpoints.size)
    nodes[::2] = edges
    nodes[1::2] = midpoints
    return nodes


def _by_cell(values: Array) -> Array:
    """Arrange values at interleaved nodes in three rows: each cell's left edge, midpoint and right edge."""
    return np.stack([values[:-1:2], values[1::2], values[2::2]])
