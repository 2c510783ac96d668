"""The pooled bootstrap.

Given the data, the nested bootstrap's count is Binomial(B, π), where π is the null tail of A at the fitted
shape. Here π is interpolated between the two nearest nodes of a grid of shapes, each simulated once. The
grid is an endless lattice, of which a study simulates the nodes that its fits touch.
"""

import math

import numpy as np

from hdsim.core.jit import Array, jit
from hdsim.study import specs
from hdsim.study.nulls import Draws, Null
from hdsim.study.specs import Spec


def node(family: Spec, n: int, p: int, index: int) -> Null:
    p = 1 if family["_name"] == "gamma" else p  # its law is free of p, so all dimensions share a grid
    return Null(n, p, specs.make("measure", "pool", family=family, node=index))


def nodes(fits: Array, family: Spec, n: int, p: int) -> dict[int, Null]:
    """The nodes on either side of each fitted shape."""
    position = fits[1][np.isfinite(fits[1])]
    touched = np.unique([np.floor(position), np.ceil(position)]).astype(int).tolist()
    return {index: node(family, n, p, index) for index in touched}


def exceedances(fits: Array, family: Spec, n: int, p: int, resamples: int, draws: Draws) -> Array:
    """A draw of #{A* > A} for each replication."""
    statistic, position, uniform = fits
    tail = np.where(np.isfinite(position), 0.0, np.nan)
    for index, null in nodes(fits, family, n, p).items():
        near = np.abs(position - index) < 1
        values = draws(null)
        above = 1 - np.searchsorted(values, statistic[near], side="right") / values.size
        tail[near] += (1 - np.abs(position[near] - index)) * above
    return binomial_quantile(np.ascontiguousarray(uniform), resamples, tail)


@jit
def binomial_quantile(u: Array, trials: int, chance: Array) -> Array:
    """By summing probabilities from nine standard deviations below the mean. SciPy's would be too slow."""
    out = np.empty(u.size)
    for i in range(u.size):
        q = chance[i]
        if not 0 < q < 1:
            out[i] = np.nan if np.isnan(q) else trials * (q >= 1)
            continue
        k = max(0, int(trials * q - 9 * math.sqrt(trials * q * (1 - q)) - 12))
        ways = math.lgamma(trials + 1) - math.lgamma(k + 1) - math.lgamma(trials - k + 1)
        term = math.exp(ways + k * math.log(q) + (trials - k) * math.log1p(-q))
        total = term
        while total < u[i] and k < trials:
            term *= (trials - k) / (k + 1) * q / (1 - q)
            total, k = total + term, k + 1
        out[i] = k
    return out
