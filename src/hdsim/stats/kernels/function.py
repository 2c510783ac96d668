"""The kernel of a user's own function of the inner product.

Notes
-----
The function g need not be centred or scaled. The kernel is ψ(t) = g(t) − E g(t), and σ² = 2 Var g(t), with
both moments taken by quadrature under the null law of t, the inner product of two uniform directions in R^p.
The statistic of n directions is z = (2/n) Σ_{i<j} ψ(t_ij)/σ.
"""

import math
from collections.abc import Callable
from functools import cached_property, lru_cache

import numpy as np

from hdsim.core.batch import SampleStack
from hdsim.core.cost import Cost, pairs_cost
from hdsim.core.sample import Sample
from hdsim.core.types import Array
from hdsim.stats.kernels import gegenbauer
from hdsim.stats.kernels.base import Kernel, TermLaw, Zonal
from hdsim.stats.kernels.cosine_law import latitude_density, quadrature

# A function counts as constant if its range is at most this share of its size.
_CONSTANT_RANGE = 1e-13
# To check that the function works elementwise, it is called again on a few of the quadrature's nodes, this
# many apart. It must give the same values as before, to this tolerance.
_RECHECK_EVERY = 97
_RECHECK_TOLERANCE = 1e-6
# The adaptive integral for the mean starts from this many panels. It aims at an error of this share of σ.
_MEAN_PANELS = 16
_MEAN_TOLERANCE = 1e-11
# ψ/σ is expanded up to this degree in the orthonormal Gegenbauer polynomials q_k. Only sums of third and
# fourth powers use the coefficients c_k, and those sums converge long before this degree.
_DEGREES = 64
_NANOSECONDS_PER_PAIR = 8


class FunctionKernel(Kernel):
    """A kernel that calls a user's function on arrays of inner products."""

    threadsafe = False

    def __init__(self, function: Callable[[Array], Array], p: int) -> None:
        self.function = function
        self.p = p
        rule = quadrature(p)
        values = self._evaluate(rule.t)
        if np.ptp(values) <= _CONSTANT_RANGE * np.abs(values).max():
            raise ValueError("weights: the kernel is constant over the inner products of this dimension")
        self._check_elementwise(rule.t, values)
        centred = values - rule.weights @ values
        self._sigma = math.sqrt(2 * rule.weights @ centred**2)
        self._at_nodes = centred / self._sigma
        self._key = "function", p, self._at_nodes.tobytes()

    def _evaluate(self, t: Array) -> Array:
        """Call the user's function on a copy of t, and check what it returns."""
        try:
            values = np.asarray(self.function(t.copy()), dtype=float)
        except (TypeError, ValueError) as error:
            raise ValueError(f"weights: the kernel must take an array of inner products ({error})") from error
        if values.shape != t.shape or not np.isfinite(values).all():
            raise ValueError("weights: the kernel must return one finite number for each inner product")
        return values

    def _check_elementwise(self, t: Array, values: Array) -> None:
        """Refuse a function such as t − t.mean(), which gives other values on a part of the same nodes."""
        part = slice(t.size // 2, None, _RECHECK_EVERY)
        expected = values[part]
        again = self._evaluate(t[part])
        if not np.allclose(again, expected, _RECHECK_TOLERANCE, _RECHECK_TOLERANCE * np.ptp(expected)):
            raise ValueError("weights: the kernel's value at an inner product must depend on that one alone")

    @cached_property
    def _null_mean(self) -> float:
        """E g(t). An error in it shifts z by n times as much, so this integral adapts to kinks and jumps."""
        from scipy.integrate import quad_vec

        rule = quadrature(self.p)

        def integrand(latitude: float) -> Array:
            """Compute g(sin φ) times the density of the latitude φ = arcsin t, as an array of one number."""
            latitudes = np.array([latitude])
            return self._evaluate(np.sin(latitudes)) * latitude_density(latitudes, self.p) / rule.mass

        edges = rule.reach * np.linspace(-1, 1, _MEAN_PANELS + 1)
        tolerance = _MEAN_TOLERANCE * self._sigma
        integral, _ = quad_vec(integrand, edges[0], edges[-1], points=edges, epsabs=tolerance, epsrel=1e-14)
        return float(integral[0])

    def __call__(self, t: Array) -> Array:
        """Compute ψ(t)/σ."""
        return (self._evaluate(t) - self._null_mean) / self._sigma

    @cached_property
    def coefficients(self) -> Array:
        """The first coefficients c_k, by quadrature."""
        return _coefficients_by_quadrature(self)

    def scores(self, stack: SampleStack) -> Array:
        """Compute z for one sample after another, since the function must not see several at once."""
        return np.array([self.score(sample) for sample in stack.samples])

    def score(self, sample: Sample) -> float:
        """Compute z by calling the function on each batch of the sample's inner products."""
        total = sum(float(np.sum(self._evaluate(t) - self._null_mean)) for t in sample.cosines())
        return 2 / sample.n * total / self._sigma

    def cost(self, n: int, columns: int) -> Cost:
        """Estimate the cost, for a function of a few NumPy operations."""
        return pairs_cost(n, columns, _NANOSECONDS_PER_PAIR)

    def terms(self) -> TermLaw:
        """Give the null law of ψ(t)/σ at the nodes of the quadrature."""
        return TermLaw(self._at_nodes, quadrature(self.p).weights)

    def cube_mean(self) -> float:
        """Compute E (ψ(t)/σ)³ by quadrature."""
        values, chances = self.terms()
        return float((chances * values) @ values**2)

    def _log_mean_terms(self, zonal: Zonal) -> Array:
        """Refuse to give E z under an alternative. It needs even the tiny c_k, which a quadrature loses."""
        raise ValueError("the exact mean of z needs built-in weights or a list of them, not a function")


@lru_cache(maxsize=256)
def _coefficients_by_quadrature(kernel: FunctionKernel) -> Array:
    """Compute c_k = E q_k(t) ψ(t)/σ. Each call of a test makes a new kernel, so the cache is here."""
    values, chances = kernel.terms()
    return gegenbauer.polynomials(quadrature(kernel.p).t, kernel.p, _DEGREES) @ (chances * values)
