"""What all kernels share."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from hdsim.core.cost import Cost, pairs_cost
from hdsim.core.jit import Array
from hdsim.core.sample import Sample
from hdsim.stats import gegenbauer


class Quadrature(NamedTuple):
    """For the null law of an inner product t = sin θ."""

    t: Array
    weights: Array  # they sum to 1
    reach: float  # of θ
    mass: float  # the integral of `density`


def density(angle: Array, p: int) -> Array:
    """cos^(p−2) θ, which is smooth, and underflows past 38/√p."""
    return np.exp((p - 2) * np.log1p(-2 * np.sin(angle / 2) ** 2))


_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(8)


@lru_cache(maxsize=256)
def quadrature(p: int) -> Quadrature:
    reach = min(math.pi / 2, 38 / math.sqrt(p))
    angles = reach * ((np.arange(-256, 256)[:, None] + (1 + _NODES) / 2) / 256).ravel()
    weights = np.tile(_WEIGHTS, 512) * density(angles, p)
    return Quadrature(np.sin(angles), weights / weights.sum(), reach, weights.sum() * reach / 512)


class Kernel:
    """ψ/σ = Σ c_k q_k, so that c_k = v_k² √D_k/σ and Σ c_k² = 1/2.

    Kernels with the same null law are equal, so that they share what is cached about it.
    """

    p: int
    coefficients: Array
    at_nodes: Array  # ψ/σ at the points of the quadrature
    has_variance = True  # if not, σ is taken as 1
    resolved = False  # whether `terms` follows the kernel into any singularity
    shared: tuple[object, ...] = ()  # as in `Measure`
    _key: tuple[object, ...]

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Kernel) and self._key == other._key

    def __hash__(self) -> int:
        return hash(self._key)

    def statistic(self, sample: Sample) -> float:
        raise NotImplementedError

    def score(self, sample: Sample) -> float:
        """What is stored and ranked. It increases with z, and is z unless that could round to a constant."""
        return self.statistic(sample)

    def from_scores(self, scores: Array, n: int) -> Array:
        """z."""
        return scores

    def magnitude(self, scores: Array) -> Array:
        """A number that increases with |z|."""
        return np.abs(scores)

    def terms(self) -> tuple[Array, Array]:
        """The null law of ψ/σ, as values and their chances."""
        return self.at_nodes, quadrature(self.p).weights

    def cost(self, n: int, columns: int) -> Cost:
        return pairs_cost(n, columns, 8)

    def cube_mean(self) -> float:
        """E (ψ/σ)³ under uniformity."""
        raise NotImplementedError

    def eigenvalue_sum(self, power: int) -> float:
        """Σ (v_k²/σ)^power D_k."""
        log_d = gegenbauer.log_dimensions(self.p, self.coefficients.size)
        return float(self.coefficients**power @ np.exp((1 - power / 2) * log_d))

    def skewness(self, n: int) -> float:
        """Of z under uniformity, exactly."""
        third = 8 * (n - 1) * (n - 2) * self.eigenvalue_sum(3) + 4 * (n - 1) * self.cube_mean()
        return third / n**2 / ((n - 1) / n) ** 1.5

    def gamma(self) -> float:
        """Γ = √d v_1²/σ: under local vMF alternatives z tends to N(Γτ², 1)."""
        return float(self.coefficients[0]) * math.sqrt((self.p - 1) / self.p)

    def mean(self, n: int, moments: Array) -> float:
        """E z = (n − 1)/σ Σ v_k² D_k (E P_k(t))², for n rows whose cosine t to an axis has a zonal law.

        `moments` holds E P_k(t) for k = 1, ..., K, with P_k(1) = 1. Higher degrees are left out of the sum.
        """
        signs, logs = self._signed_logs(len(moments))
        with np.errstate(divide="ignore", over="ignore"):
            logs = logs + 2 * np.log(np.abs(moments[: logs.size]))
            return (n - 1) * float(signs @ np.exp(logs + gegenbauer.log_dimensions(self.p, logs.size) / 2))

    def _signed_logs(self, degree: int) -> tuple[Array, Array]:
        """The signs and log sizes of the coefficients up to this degree."""
        with np.errstate(divide="ignore"):
            return np.sign(self.coefficients[:degree]), np.log(np.abs(self.coefficients[:degree]))
