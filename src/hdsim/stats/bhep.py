"""The BHEP statistic for the simple null N(0, I), with a² = 1/p."""

import math

import numpy as np

from hdsim.core.jit import Array, jit_sum
from hdsim.core.sample import Sample
from hdsim.core.vecmath import exp


def bhep_statistic(sample: Sample) -> float:
    n, p = sample.n, sample.p
    a2 = 1 / p
    # Capped so that squares stay finite; distinct points this far out add nothing to any sum.
    scale = np.exp(np.minimum(sample.log_scale, 200.0)) * np.full(n, math.sqrt(a2))
    half = sample.norms2 * scale**2 / 2  # a²‖x‖²/2
    if half.max() < 1e6:
        pairs = sum(
            _pair_sum(gram, scale[left], scale[right], half[left], half[right], left == right)
            for gram, left, right in sample.gram_blocks()
        )
    else:
        pairs = _pair_sum_by_differences(sample.rows * scale[:, None])
    single = np.exp(-half / (1 + a2)).sum()
    return float(
        1
        + 2 * pairs / n
        - 2 * math.exp(-p / 2 * math.log1p(a2)) * single
        + n * math.exp(-p / 2 * math.log1p(2 * a2))
    )


@jit_sum
def _pair_sum(
    gram: Array, left: Array, right: Array, half_left: Array, half_right: Array, diagonal: bool
) -> float:
    """Σ exp(−a²‖x_i − x_j‖²/2) over one block of the Gram matrix, each pair once."""
    n, m = gram.shape
    # One long loop over the exponents vectorises better than many short rows.
    exponents = np.empty(n * (n - 1) // 2 if diagonal else n * m)
    rest = exponents
    for i in range(n):
        count, row, scale, half = i if diagonal else m, gram[i], left[i], half_left[i]
        for j in range(count):
            rest[j] = row[j] * scale * right[j] - half - half_right[j]
        rest = rest[count:]
    total = 0.0
    for j in range(exponents.size):
        total += exp(exponents[j])
    return total


@jit_sum
def _pair_sum_by_differences(x: Array) -> float:
    """The same sum for far-out data, where distances taken from inner products cancel."""
    total = 0.0
    for i in range(len(x)):
        for j in range(i):
            distance2 = 0.0
            for k in range(x.shape[1]):
                distance2 += (x[i, k] - x[j, k]) ** 2
            total += math.exp(-distance2 / 2)
    return total
