"""The softmax and Poisson kernels, which have the form ψ(t) = exp g(t), with g increasing and g(0) = 0.

t is the inner product of two directions in R^p, and means are under uniformity. A kernel's spectrum is
v_k² = E ψ(t) P_k(t), where P_k is the Gegenbauer polynomial of degree k with P_k(1) = 1. (x)_k is the rising
factorial x (x + 1) ... (x + k − 1).

These kernels can span more than the range of a float. So each also gives its values, its sums and its moments
in logarithms. A `SteepKernel` uses those where ψ rises too fast to be tabulated as piecewise polynomials.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special

from hdsim.core.checks import check_number
from hdsim.core.jit import jit_sum
from hdsim.core.types import Array
from hdsim.core.vecmath import exp, log
from hdsim.stats.kernels.closed_form.base import DEFAULT_DEGREES, ClosedForm, log_rising
from hdsim.stats.kernels.closed_form.bin_nodes import BinNodes

# This many terms of the series of ₀F₁(b; x²/4) are enough for x up to 600, which is twice the largest κ.
_HYPERGEOMETRIC_TERMS = 500
# Poisson's spectrum ρ^k is followed until it has fallen below exp(−this).
_POISSON_LOG_DECAY = 20
# `_log_poisson_sums` takes this many inner products at a time, so that they stay in the first-level cache.
_CHUNK = 1024


class LogMoments(NamedTuple):
    """The logs of the null mean E ψ, and of the relative square E ψ²/(E ψ)²."""

    mean: float
    relative_square: float


class ExponentialForm(ClosedForm):
    """A closed form ψ(t) = exp g(t), with g increasing and g(0) = 0."""

    def log_values(self, t: Array, p: int) -> Array:
        """Compute g(t)."""
        raise NotImplementedError

    def log_sums(self, t: Array, p: int) -> Array:
        """Compute log Σ exp g(t) over each row of inner products, in a compiled loop."""
        raise NotImplementedError

    def log_moments(self, p: int) -> LogMoments:
        """Compute the first two null moments of ψ exactly."""
        raise NotImplementedError

    def values(self, nodes: BinNodes) -> Array:
        """Compute exp g(t) − 1."""
        return np.expm1(self.log_values(nodes.t, nodes.p))


@dataclass(frozen=True)
class Softmax(ExponentialForm):
    """The softmax kernel, whose sum over the pairs is a smooth version of the largest inner product.

    Parameters
    ----------
    kappa : float
        Larger values give more weight to close pairs.

    Notes
    -----
    For two directions with inner product t, the kernel is

        ψ(t) = exp(κt).

    As κ tends to 0, the test becomes Rayleigh's.

    References
    ----------
    The R package sphunif has the statistic under the name Softmax.

    Examples
    --------
    >>> import hdsim
    >>> x = hdsim.sample("vmf", 100, 50, kappa=30, rng=1)
    >>> hdsim.uniformity_test(x, weights=hdsim.Softmax(2)).pvalue < 0.01
    True
    """

    kappa: float = 1.0

    def __post_init__(self) -> None:
        check_number("kappa", self.kappa, 1e-100, 300, "[]")

    def __call__(self, t: Array) -> Array:
        """Compute exp(κt) − 1, so that the object also serves as a plain function of the inner product."""
        return np.expm1(self.kappa * t)

    def log_values(self, t: Array, p: int) -> Array:
        """Compute g(t) = κt."""
        return float(self.kappa) * t

    def log_sums(self, t: Array, p: int) -> Array:
        """Compute log Σ exp(κt)."""
        return _log_softmax_sums(t, t.max(axis=1), float(self.kappa))

    def log_moments(self, p: int) -> LogMoments:
        """Compute the moments from E exp(κt) = ₀F₁(p/2; κ²/4). E ψ² is the same with 2κ in place of κ."""
        kappa = float(self.kappa)
        log_mean = _log_hypergeometric(p / 2, kappa)
        log_square = _log_hypergeometric(p / 2, 2 * kappa)
        return LogMoments(log_mean, log_square - 2 * log_mean)

    def log_spectrum(self, p: int, degree: int) -> Array:
        """Compute the log of v_k² = (κ/2)^k ₀F₁(p/2 + k; κ²/4)/(p/2)_k."""
        kappa = float(self.kappa)
        degrees = np.arange(1, degree + 1)
        log_series = [_log_hypergeometric(p / 2 + k, kappa) for k in degrees]
        return degrees * math.log(kappa / 2) - log_rising(p / 2, degree)[1:] + log_series


def _log_hypergeometric(b: float, x: float) -> float:
    """Compute log ₀F₁(b; x²/4) = log Σ_j (x²/4)^j/(j! (b)_j), for x up to 600.

    It is a multiple of the Bessel function I_{b−1}(x), which itself underflows in high dimension.
    """
    j = np.arange(_HYPERGEOMETRIC_TERMS)
    ratios_to_next_term = x * x / 4 / ((j + 1) * (j + b))
    log_later_terms = np.cumsum(np.log(ratios_to_next_term))
    return float(np.logaddexp.reduce(log_later_terms, initial=0.0))


@jit_sum
def _log_softmax_sums(t: Array, largest: Array, kappa: float) -> Array:
    """Compute log Σ exp(κt) by rows. Each term is taken relative to the row's largest, so none overflows."""
    log_sums = np.empty(len(t))
    for row in range(len(t)):
        largest_t = largest[row]
        total = 0.0
        for i in range(t.shape[1]):
            total += exp(kappa * (t[row, i] - largest_t))
        log_sums[row] = kappa * largest_t + math.log(total)
    return log_sums


@dataclass(frozen=True)
class Poisson(ExponentialForm):
    """The Poisson kernel, whose weights fall geometrically.

    Parameters
    ----------
    rho : float
        Above 0, and at most 0.999. Well above 1/√p, only the closest pairs count and z is far from normal:
        use ``method="montecarlo"`` then.

    Notes
    -----
    For two directions in R^p with inner product t, the kernel is

        ψ(t) = (1 − 2ρt + ρ²)^(−p/2).

    Its weights are v_k² = ρ^k, up to a factor that does not change the test.

    References
    ----------
    The R package sphunif has the statistic under the name Poisson.

    Examples
    --------
    >>> import hdsim
    >>> x = hdsim.sample("vmf", 100, 50, kappa=30, rng=1)
    >>> hdsim.uniformity_test(x, weights=hdsim.Poisson(0.05)).pvalue < 0.01
    True
    """

    rho: float = 0.5

    def __post_init__(self) -> None:
        object.__setattr__(self, "rho", check_number("rho", self.rho, 1e-100, 0.999, "[]"))

    @property
    def _slope(self) -> float:
        """The number 2ρ/(1 + ρ²). The methods work with ψ(t)/ψ(0) = (1 − slope × t)^(−p/2)."""
        return 2 * self.rho / (1 + self.rho**2)

    def log_values(self, t: Array, p: int) -> Array:
        """Compute g(t) = −(p/2) log(1 − slope × t)."""
        return special.xlog1py(-p / 2, -self._slope * t)

    def values(self, nodes: BinNodes) -> Array:
        """Compute exp g(t) − 1.

        With ρ near 1, ψ has a narrow peak at t = 1, where 1 − slope × t would lose its digits. There it is
        computed as ((1 − ρ)² + 2ρ(1 − t))/(1 + ρ²), from `nodes.minus`, which holds 1 − t accurately.
        """
        log_base = np.log(((1 - self.rho) ** 2 + 2 * self.rho * nodes.minus) / (1 + self.rho**2))
        in_peak = self.rho * nodes.t > 0.5
        return np.where(in_peak, np.expm1(-nodes.p / 2 * log_base), super().values(nodes))

    def log_sums(self, t: Array, p: int) -> Array:
        """Compute log Σ (1 − slope × t)^(−p/2)."""
        return _log_poisson_sums(t, t.max(axis=1), self._slope, p / 2)

    def log_moments(self, p: int) -> LogMoments:
        """Compute the mean (1 + ρ²)^(p/2)/(1 − ρ²), and the relative square (1 + ρ²)/(1 − ρ²)^(p − 1)."""
        log_plus = math.log1p(self.rho**2)
        log_minus = math.log1p(-(self.rho**2))
        return LogMoments(p / 2 * log_plus - log_minus, log_plus - (p - 1) * log_minus)

    def log_spectrum(self, p: int, degree: int) -> Array:
        """Compute the log of v_k² = ρ^k E ψ."""
        return self.log_moments(p).mean + np.arange(1, degree + 1) * math.log(self.rho)

    def degrees_needed(self) -> int:
        """Ask for more degrees as ρ nears 1."""
        return DEFAULT_DEGREES + int(_POISSON_LOG_DECAY / (1 - self.rho))


@jit_sum
def _log_poisson_sums(t: Array, largest: Array, slope: float, power: float) -> Array:
    """Compute log Σ (1 − slope × t)^(−power) by rows, with each term taken relative to the row's largest."""
    log_sums = np.empty(len(t))
    log_bases = np.empty(_CHUNK)
    for row in range(len(t)):
        log_largest = -power * math.log1p(-slope * largest[row])
        total = 0.0
        for start in range(0, t.shape[1], _CHUNK):
            # Two short loops keep the processor busier than a single long one would.
            chunk = t[row, start : start + _CHUNK]
            for i in range(chunk.size):
                log_bases[i] = log(1 - slope * chunk[i])
            for i in range(chunk.size):
                total += exp(-power * log_bases[i] - log_largest)
        log_sums[row] = log_largest + math.log(total)
    return log_sums
