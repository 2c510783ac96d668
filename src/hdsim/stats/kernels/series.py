"""The statistic of a Sobolev test of uniformity that has finitely many weights v_1, ..., v_K.

Notes
-----
For n directions u_i in R^p with inner products t_ij, the statistic is

    z = (2/n) Σ_k c_k Σ_{i<j} q_k(t_ij).

q_k is the Gegenbauer polynomial of degree k, scaled to have variance 1 under uniformity. Its coefficient is
c_k = v_k² √D_k/σ, where D_k is the dimension of the spherical harmonics of degree k, and σ makes Σ c_k² equal
1/2, so that the null variance of z is (n − 1)/n. The kernel is ψ = Σ v_k² √D_k q_k. `base` has more on this
notation.

The inner sums come from `gegenbauer.pair_sums`, and are shared by all such kernels on one stack.
"""

import math
from functools import cached_property

import numpy as np

from hdsim.core.batch import SampleStack
from hdsim.core.cost import Cost, pairs_cost
from hdsim.core.types import Array
from hdsim.stats.kernels import gegenbauer
from hdsim.stats.kernels.base import Kernel, TermLaw, Zonal
from hdsim.stats.kernels.cosine_law import quadrature

# Rough times in nanoseconds. Degree 1 needs only the resultant Σ u_i, and degree 2 can use the scatter matrix
# Σ u_i u_iᵀ. The times of those two are for each entry of the sample's matrix, after those of its rows.
_ROW_TIME = 6
_RESULTANT_TIME = 0.35
_SCATTER_TIME = 1.5
_SCATTER_TIME_PER_COLUMN = 0.04
_TIME_PER_PAIR_AND_DEGREE = 0.25


class SeriesKernel(Kernel):
    """A kernel that is a polynomial. Its weights are given as log |v_k|, since they may underflow."""

    def __init__(self, log_weights: Array, p: int) -> None:
        self.p = p
        self.degree = log_weights.size
        # c_k is proportional to v_k² √D_k, and Σ c_k² = 1/2.
        log_unscaled = 2 * log_weights + gegenbauer.log_dimensions(p, self.degree) / 2
        unscaled = np.exp(log_unscaled - log_unscaled.max())
        self.coefficients = unscaled / math.sqrt(2 * unscaled @ unscaled)
        self._recurrence = gegenbauer.recurrence(p, self.degree)
        if self.degree > 2:  # Lower degrees may need no pass over the pairs.
            self.shared = "polynomial sums", self.degree
        self._key = "series", p, self.coefficients.tobytes()

    def scores(self, stack: SampleStack) -> Array:
        """Compute z from the sums of each polynomial over the pairs."""
        sums = gegenbauer.pair_sums(stack, self._recurrence)
        if not np.isfinite(sums).all():
            raise ValueError(
                f"the statistic overflows at degree {self.degree} with {self.p} columns, "
                "because some rows are nearly parallel. Use a lower degree"
            )
        # A matrix product would round a row in a way that depends on the number of rows.
        return 2 / stack.n * (sums * self.coefficients).sum(axis=1)

    def cost(self, n: int, columns: int) -> Cost:
        """Estimate the cost of the route that `gegenbauer.pair_sums` takes.

        `columns` is the number that the sample is held in, which in a study may be far below p.
        """
        if self.degree == 1:
            return Cost(n * (_ROW_TIME + columns * _RESULTANT_TIME))
        if gegenbauer.needs_no_pairs(self.degree, n, columns):
            return Cost(n * (_ROW_TIME + columns * (_SCATTER_TIME + _SCATTER_TIME_PER_COLUMN * columns)))
        return pairs_cost(n, columns, _TIME_PER_PAIR_AND_DEGREE * self.degree)

    @cached_property
    def _at_nodes(self) -> Array:
        """The values of ψ/σ at the nodes of the quadrature."""
        with np.errstate(over="ignore", invalid="ignore"):  # Only nodes of no weight can overflow.
            return self.coefficients @ gegenbauer.polynomials(quadrature(self.p).t, self.p, self.degree)

    def terms(self) -> TermLaw:
        """Give the null law of ψ(t)/σ at the nodes of the quadrature."""
        return TermLaw(self._at_nodes, quadrature(self.p).weights)

    def cube_mean(self) -> float:
        """Compute E (ψ(t)/σ)³ exactly, from the coefficients."""
        return gegenbauer.cube_mean(self.coefficients, self.p)

    def _log_mean_terms(self, zonal: Zonal) -> Array:
        """Compute the logs of all terms of the series in `Kernel.mean`, using v_k² D_k/σ = c_k √D_k."""
        log_factors = np.log(self.coefficients) + gegenbauer.log_dimensions(self.p, self.degree) / 2
        return log_factors + 2 * np.log(np.abs(zonal(self.degree)))
