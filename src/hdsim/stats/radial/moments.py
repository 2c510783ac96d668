"""The bootstrap's hot loop: sorted uniform samples, reduced to a few Chebyshev moments each.

LANES resamples advance together, one in each SIMD lane. A uniform u enters through
t = asinh(logit(u)/π)/asinh(reach/π), in which smooth functions of u have short series.
"""

import math

import numpy as np

from hdsim.core.draws import LANES, next_uniform
from hdsim.core.jit import Array, jit, jit_inline
from hdsim.core.vecmath import log, log32

# Moments come in groups of STEP degrees. Ranks are taken CHUNK at a time, to stay in the first-level cache.
STEP, CHUNK = 8, 32


def logit_at(t: Array, reach: float) -> Array:
    return np.pi * np.sinh(t * math.asinh(reach / math.pi))


@jit
def _spacings(state: Array, sums: Array) -> None:
    """Running sums of n + 1 exponentials. Divided by the last, they are n uniforms, already sorted."""
    total = np.zeros(LANES)
    for i in range(len(sums)):
        row = sums[i]
        for lane in range(LANES):
            # The small constant keeps a spacing positive when a uniform rounds to 1 in single precision.
            total[lane] += 1e-8 - log32(np.float32(next_uniform(state, lane)))
            row[lane] = total[lane]


@jit
def sorted_logits(state: Array, n: int, wanted: Array) -> Array:
    """logit(u) of some of the resamples that `resample_moments` draws from this state; `wanted` ascends."""
    sums, out, group = np.empty((n + 1, LANES)), np.empty((wanted.size, n)), -1
    for j in range(wanted.size):
        while group < wanted[j] // LANES:
            _spacings(state, sums)
            group += 1
        lane = wanted[j] % LANES
        for i in range(n):
            out[j, i] = math.log(sums[i, lane] / (sums[n, lane] - sums[i, lane]))
    return out


@jit_inline
def _asinh32(x: np.float32) -> np.float32:
    size = np.abs(x)
    return np.copysign(log32(size + np.sqrt(size * size + np.float32(1))), x)


@jit
def _transform(sums: Array, start: int, reach: float, t: Array, statistic: Array) -> None:
    """Fill t for the next CHUNK ranks, and add their terms to the Anderson-Darling statistic of the uniforms.

    That is A = −n + Σ (2(n − i) + 1)/n logit(u_i) − 2 Σ log u_i.
    """
    n = len(sums) - 1
    totals, scale = sums[n], np.float32(1 / math.asinh(reach / math.pi))
    inverse, product, logits = 1 / totals, np.ones(LANES), np.empty(LANES, np.float32)
    for i in range(start, min(start + CHUNK, n)):
        row, out, weight = sums[i], t[(i - start) * LANES :], (2 * (n - i) - 1) / n
        for lane in range(LANES):
            logits[lane] = log32(np.float32(row[lane]) / np.float32(totals[lane] - row[lane]))
        for lane in range(LANES):
            out[lane] = _asinh32(logits[lane] * np.float32(1 / math.pi)) * scale
        # One logarithm serves a chunk's product; dividing by the expected u keeps it in range.
        unit = (n + 1) / (i + 1)
        for lane in range(LANES):
            product[lane] *= row[lane] * inverse[lane] * unit
            statistic[lane] += weight * logits[lane]
    for lane in range(LANES):
        statistic[lane] -= 2 * log(product[lane])


@jit
def _accumulate(t: Array, chain: Array, weights: Array, partial: Array) -> None:
    """Add STEP more degrees of T_k(t) at four ranks to the plain and the weighted sums.

    `chain` carries the recurrence between calls. Four ranks at once hide its latency and share each store.
    """
    wa, wb, wc, wd = weights[0], weights[1], weights[2], weights[3]
    for i in range(LANES):
        ta, tb, tc, td = t[i], t[LANES + i], t[2 * LANES + i], t[3 * LANES + i]
        ta, tb, tc, td = ta + ta, tb + tb, tc + tc, td + td
        a, b, c, d = chain[i], chain[LANES + i], chain[2 * LANES + i], chain[3 * LANES + i]
        a0, b0, c0, d0 = (
            chain[4 * LANES + i],
            chain[5 * LANES + i],
            chain[6 * LANES + i],
            chain[7 * LANES + i],
        )
        for k in range(STEP):
            partial[2 * k * LANES + i] += (a + b) + (c + d)
            partial[(2 * k + 1) * LANES + i] += wa * a + wb * b + wc * c + wd * d
            a, b, c, d, a0, b0, c0, d0 = ta * a - a0, tb * b - b0, tc * c - c0, td * d - d0, a, b, c, d
        chain[i], chain[LANES + i], chain[2 * LANES + i], chain[3 * LANES + i] = a, b, c, d
        chain[4 * LANES + i], chain[5 * LANES + i], chain[6 * LANES + i], chain[7 * LANES + i] = (
            a0,
            b0,
            c0,
            d0,
        )


@jit
def _add_moments(t: Array, start: int, n: int, chain: Array, partial: Array) -> None:
    """Add one chunk of ranks to the single-precision sums."""
    weights = np.empty(4, np.float32)
    for first in range(0, min(CHUNK, n - start), 4):
        four = t[first * LANES :]
        for j in range(4):
            rank = start + first + j
            weights[j] = (2 * rank + 1) / n
            one = np.float32(rank < n)  # ranks past n start from 0, and so add nothing
            current, previous, source = chain[j * LANES :], chain[(4 + j) * LANES :], four[j * LANES :]
            for lane in range(LANES):
                current[lane], previous[lane] = one, one * source[lane]  # T_0, and T_−1 = T_1
        for offset in range(0, partial.size, 2 * STEP * LANES):
            _accumulate(four, chain, weights, partial[offset:])


@jit
def resample_moments(state: Array, n: int, groups: int, degrees: int, reach: float) -> tuple[Array, Array]:
    """Draw groups * LANES sorted uniform samples of size n.

    Returns each one's Anderson-Darling statistic, NaN if some |logit(u)| exceeds `reach`, and its moments:
    row 2k is Σ T_k(t_i) and row 2k + 1 is Σ (2i − 1)/n T_k(t_i).
    """
    offset = -n - 2 * (math.lgamma(n + 1) - n * math.log(n + 1))
    statistics, moments = np.full(groups * LANES, offset), np.zeros((2 * degrees, groups * LANES))
    sums, t = np.empty((n + 1, LANES)), np.zeros(CHUNK * LANES, np.float32)
    chain, partial = np.empty(8 * LANES, np.float32), np.zeros(2 * degrees * LANES, np.float32)
    for group in range(groups):
        _spacings(state, sums)
        statistic = statistics[group * LANES :]
        for start in range(0, n, CHUNK):
            _transform(sums, start, reach, t, statistic)
            _add_moments(t, start, n, chain, partial)
            if start + CHUNK >= n or (start + CHUNK) % 256 == 0:  # before single precision loses digits
                for k in range(2 * degrees):
                    row, part = moments[k, group * LANES :], partial[k * LANES :]
                    for lane in range(LANES):
                        row[lane] += part[lane]
                partial[:] = 0
        for lane in range(LANES):
            if min(sums[0, lane], sums[n, lane] - sums[n - 1, lane]) < math.exp(-reach) * sums[n, lane]:
                statistic[lane] = np.nan
    return statistics, moments
