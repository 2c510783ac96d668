"""Sobolev kernels ψ/σ in one dimension: the statistic z = T/σ and the moments of its null law."""

import math
from collections.abc import Callable
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from hdsim.core.checks import check_choice
from hdsim.core.cost import Cost, pairs_cost
from hdsim.core.jit import Array
from hdsim.core.sample import Sample
from hdsim.stats import gegenbauer
from hdsim.stats.weights import MAX_DEGREE, WEIGHTS, WeightFamily, Weights


class Quadrature(NamedTuple):
    """For the null law of an inner product t = sin θ."""

    t: Array
    weights: Array  # they sum to 1
    reach: float  # of θ
    mass: float  # the integral of `_density`


def _density(angle: Array, p: int) -> Array:
    """cos^(p−2) θ, which is smooth, and underflows past 38/√p."""
    return np.exp((p - 2) * np.log1p(-2 * np.sin(angle / 2) ** 2))


_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(8)


@lru_cache(maxsize=256)
def quadrature(p: int) -> Quadrature:
    reach = min(math.pi / 2, 38 / math.sqrt(p))
    angles = reach * ((np.arange(-256, 256)[:, None] + (1 + _NODES) / 2) / 256).ravel()
    weights = np.tile(_WEIGHTS, 512) * _density(angles, p)
    return Quadrature(np.sin(angles), weights / weights.sum(), reach, weights.sum() * reach / 512)


class Kernel:
    """ψ/σ = Σ c_k q_k, so that c_k = v_k² √D_k/σ and Σ c_k² = 1/2.

    Kernels with the same null law are equal, so that they share what is cached about it.
    """

    p: int
    coefficients: Array
    at_nodes: Array  # ψ/σ at the points of the quadrature
    _key: tuple[object, ...]

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Kernel) and self._key == other._key

    def __hash__(self) -> int:
        return hash(self._key)

    def statistic(self, sample: Sample) -> float:
        raise NotImplementedError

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


class SeriesKernel(Kernel):
    """From finitely many weights, given as log |v_k|."""

    def __init__(self, log_weights: Array, p: int) -> None:
        log_terms = 2 * log_weights + gegenbauer.log_dimensions(p, log_weights.size) / 2
        terms = np.exp(log_terms - log_terms.max())
        self.p, self.coefficients = p, terms / math.sqrt(2 * terms @ terms)
        self._recurrence = gegenbauer.recurrence(p, log_weights.size)
        self._key = "series", p, self.coefficients.tobytes()

    @cached_property
    def at_nodes(self) -> Array:  # type: ignore[override]
        with np.errstate(over="ignore", invalid="ignore"):  # only at nodes of no weight
            return self.coefficients @ gegenbauer.polynomials(
                quadrature(self.p).t, self.p, self.coefficients.size
            )

    def statistic(self, sample: Sample) -> float:
        sums = gegenbauer.pair_sums(sample, self._recurrence)
        if not math.isfinite(sums[-1]):
            raise ValueError(
                f"the statistic overflows at degree {self.coefficients.size} with {self.p} columns, "
                "because some rows are nearly parallel. Use a lower degree"
            )
        return 2 / sample.n * float(self.coefficients @ sums)

    def cost(self, n: int, columns: int) -> Cost:
        degree = self.coefficients.size
        if degree == 1 or (degree == 2 and columns < n):  # these need no inner products
            return Cost(n * columns * (0.3 if degree == 1 else 1 + 0.025 * columns))
        return pairs_cost(n, columns, 0.25 * degree)

    def cube_mean(self) -> float:
        return gegenbauer.cube_mean(self.coefficients, self.p)


class ClosedKernel(Kernel):
    """From a function of the inner product, centred and scaled by quadrature under the null law of t."""

    def __init__(self, function: Callable[[Array], Array], p: int) -> None:
        self.function, self.p = function, p
        t, weights = quadrature(p)[:2]
        values = self._evaluate(t)
        if np.ptp(values) <= 1e-13 * np.abs(values).max():
            raise ValueError("weights: the kernel is constant over the inner products of this dimension")
        part = slice(t.size // 2, None, 97)
        if not np.allclose(self._evaluate(t[part]), values[part], 1e-6, 1e-6 * np.ptp(values[part])):
            raise ValueError("weights: the kernel's value at an inner product must depend on that one alone")
        centred = values - weights @ values
        self._sigma = math.sqrt(2 * weights @ centred**2)
        self.at_nodes = centred / self._sigma
        self._key = "closed", p, self.at_nodes.tobytes()

    def _evaluate(self, t: Array) -> Array:
        try:
            values = np.asarray(self.function(t.copy()), dtype=float)
        except (TypeError, ValueError) as error:
            raise ValueError(f"weights: the kernel must take an array of inner products ({error})") from error
        if values.shape != t.shape or not np.isfinite(values).all():
            raise ValueError("weights: the kernel must return one finite number for each inner product")
        return values

    @cached_property
    def _mean(self) -> float:
        # An error in the mean shifts z by n times as much, so this integral adapts to kinks and jumps.
        from scipy.integrate import quad_vec

        reach, mass = quadrature(self.p)[2:]

        def integrand(angle: float) -> Array:
            angles = np.array([angle])
            return self._evaluate(np.sin(angles)) * _density(angles, self.p) / mass

        points = reach * np.linspace(-1, 1, 17)
        total = quad_vec(integrand, *points[[0, -1]], points=points, epsabs=1e-11 * self._sigma, epsrel=1e-14)
        return float(total[0][0])

    @cached_property
    def coefficients(self) -> Array:  # type: ignore[override]
        return _projections(self)

    def __call__(self, t: Array) -> Array:
        return (self._evaluate(t) - self._mean) / self._sigma

    def statistic(self, sample: Sample) -> float:
        total = sum(float(np.sum(self._evaluate(t) - self._mean)) for t in sample.cosines())
        return 2 / sample.n * total / self._sigma

    def cube_mean(self) -> float:
        return float((quadrature(self.p).weights * self.at_nodes) @ self.at_nodes**2)


@lru_cache(maxsize=256)
def _projections(kernel: ClosedKernel) -> Array:
    # Only sums of third and fourth powers use these, and they converge long before degree 64.
    t, weights = quadrature(kernel.p)[:2]
    return gegenbauer.polynomials(t, kernel.p, 64) @ (weights * kernel.at_nodes)


def make_kernel(weights: Weights, p: int) -> Kernel:
    if isinstance(weights, str):
        if weights in ("single", "finite", "decaying"):
            raise ValueError(
                f"weights {weights!r} need a degree k0, as in hdsim.{WEIGHTS[weights].__name__}(3)"
            )
        weights = WEIGHTS[check_choice("weights", weights, WEIGHTS)]()
    if callable(weights):
        return ClosedKernel(weights, p)
    try:
        return _series_kernel(
            weights if isinstance(weights, WeightFamily) else tuple(np.array(weights, float).tolist()), p
        )
    except (TypeError, ValueError):
        raise ValueError(
            f"weights must be a name, a weight family, a function, or up to {MAX_DEGREE} finite numbers "
            f"that are not all zero, got {weights!r}"
        ) from None


@lru_cache(maxsize=256)
def _series_kernel(weights: WeightFamily | tuple[float, ...], p: int) -> SeriesKernel:
    if isinstance(weights, WeightFamily):
        return SeriesKernel(weights.log_weights(p), p)
    if len(weights) > MAX_DEGREE or not any(weights) or not np.isfinite(weights).all():
        raise ValueError
    with np.errstate(divide="ignore"):
        return SeriesKernel(np.log(np.trim_zeros(np.abs(weights), "b")), p)
