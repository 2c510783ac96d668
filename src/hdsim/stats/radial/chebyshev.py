"""Chebyshev series on [−1, 1]: building them in several variables, and evaluating many at once."""

from collections.abc import Callable
from functools import cache

import numpy as np

from hdsim.core.jit import Array, jit


@cache
def nodes(size: int) -> Array:
    return np.cos(np.pi * (np.arange(size) + 0.5) / size)


@cache
def _transform(size: int) -> Array:
    """The matrix that takes values at the nodes to coefficients."""
    matrix = np.polynomial.chebyshev.chebvander(nodes(size), size - 1).T * (2 / size)
    matrix[0] /= 2
    return matrix


def coefficients(values: Array, axes: range) -> Array:
    for axis in axes:
        values = np.moveaxis(np.tensordot(_transform(values.shape[axis]), values, (1, axis)), 0, axis)
    return values


def refine(
    build: Callable[[list[int]], list[Array]], choices: list[list[int]], tolerance: float
) -> list[Array] | None:
    """Series from `build(sizes)`, with each size raised through its choices until the last terms are small.

    Each series has a last axis of components. The result is None if some axis never converges.
    """
    remaining = [iter(options) for options in choices]
    sizes = [next(options) for options in remaining]
    while True:
        series = build(sizes)
        if not all(np.isfinite(one).all() for one in series):
            return None
        coarse = {
            axis
            for one in series
            for axis in range(one.ndim - 1)
            if np.abs(one.take([-2, -1], axis)).max() > tolerance
        }
        if not coarse:
            return series
        for axis in coarse:
            sizes[axis] = next(remaining[axis], 0)
        if not all(sizes):
            return None


@jit
def evaluate(series: Array, x: Array) -> Array:
    """Σ_j series[j, m, b] T_j(x[b]), by Clenshaw's recurrence."""
    terms, rows, count = series.shape
    out, later = np.zeros((rows, count)), np.empty(count)
    for m in range(rows):
        last = out[m]
        later[:] = 0.0
        for j in range(terms - 1, -1, -1):
            row, factor = series[j, m], 2.0 if j else 1.0
            for b in range(count):
                last[b], later[b] = row[b] + factor * x[b] * last[b] - later[b], last[b]
    return out


def falling_root(values: Array, closed: bool) -> Array:
    """Where each column's function, given at the nodes, falls through 0. NaN unless it does so just once.

    With `closed`, −1 is a boundary of the problem, and the answer for a function that is never positive.
    """
    return _falling_root(values, _transform(len(values)) @ values, nodes(len(values)), closed)


@jit
def _falling_root(values: Array, series: Array, points: Array, closed: bool) -> Array:
    size, count = values.shape
    series3 = series.reshape(size, 1, count)
    a, b, falls = np.full(count, -1.0), np.full(count, -1.0), np.zeros(count)
    start = evaluate(series3, a)[0]
    at_a, at_b = start.copy(), start.copy()
    for j in range(size - 1, -1, -1):  # the nodes descend
        before, after = (start, values[j]) if j == size - 1 else (values[j + 1], values[j])
        left, right = -1.0 if j == size - 1 else points[j + 1], points[j]
        for i in range(count):
            if before[i] > 0 >= after[i]:
                a[i], b[i], at_a[i], at_b[i] = left, right, before[i], after[i]
                falls[i] += 1
    for _ in range(4):  # secant steps, from one gap between nodes to rounding error
        for i in range(count):
            step = at_b[i] * (b[i] - a[i]) / (at_b[i] - at_a[i])
            a[i], at_a[i], b[i] = b[i], at_b[i], b[i] - (step if abs(step) < 1 else 0.0)
        at_b = evaluate(series3, b)[0]
    for i in range(count):
        at_boundary = closed and start[i] <= 0 and falls[i] == 0
        settled = start[i] > 0 and falls[i] == 1 and abs(b[i] - a[i]) < 1e-4
        if not (at_boundary or settled):
            b[i] = np.nan
    return b
