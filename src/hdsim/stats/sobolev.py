"""A Sobolev test of uniformity: a kernel, and a rule that turns z into a p-value."""

import math

import numpy as np
from scipy import special

from hdsim.core.checks import RowError, check_choice
from hdsim.core.jit import Array
from hdsim.core.reflection import reflect
from hdsim.core.sample import Sample
from hdsim.core.tails import gamma_log_tails
from hdsim.stats.gegenbauer import log_dimensions
from hdsim.stats.kernels import SeriesKernel, make_kernel
from hdsim.stats.pvalues import PValue, simulated_pvalue
from hdsim.stats.weights import Weights

ALTERNATIVES = ("greater", "two-sided")
METHODS = ("asymptotic", "moments", "montecarlo")
SCALINGS = ("exact", "simple")


class Sobolev:
    """For samples of n directions in R^p."""

    def __init__(
        self, n: int, p: int, weights: Weights, alternative: str, method: str, scaling: str = "exact"
    ) -> None:
        if p < 2:
            raise ValueError(f"a test of directions needs at least 2 columns to work with, got {p}")
        self.n, self.kernel = n, make_kernel(weights, p)
        self.two_sided = check_choice("alternative", alternative, ALTERNATIVES) == "two-sided"
        self.method = check_choice("method", method, METHODS)
        self.factor = self._simple_factor() if check_choice("scaling", scaling, SCALINGS) == "simple" else 1.0

    def _simple_factor(self) -> float:
        """The ratio of √(2 k!)/(d^(k/2) n) Σ C_k^((d−1)/2)(t_ij) to z."""
        d = self.kernel.p - 1
        if not isinstance(self.kernel, SeriesKernel) or self.kernel.coefficients[:-1].any() or d < 2:
            raise ValueError("scaling 'simple' needs weights of a single degree, and at least 3 columns")
        k = self.kernel.coefficients.size
        log_ratio = log_dimensions(d + 1, k)[-1] + math.lgamma(k + 1) - k * math.log(d)
        return math.exp(log_ratio / 2) / (1 + 2 * k / (d - 1))

    def outcome(self, z: Array, null: Array | None = None) -> tuple[Array, PValue]:
        """The statistic and its p-value. The Monte Carlo method needs `null`, simulated values of z."""
        statistic = self.factor * z
        size = np.abs if self.two_sided else np.asarray
        if self.method == "montecarlo":
            assert null is not None
            return statistic, simulated_pvalue(size(z), size(null))
        if self.method == "asymptotic":
            score, skewness = size(statistic), 0.0
        else:
            score, skewness = size(z) * math.sqrt(self.n / (self.n - 1)), self.kernel.skewness(self.n)
        log_p = _log_tails(score, skewness)[1]
        if self.two_sided:
            with np.errstate(invalid="ignore"):  # failed replications are NaN
                log_p = np.logaddexp(log_p, _log_tails(-score, skewness)[0])
        return statistic, PValue.from_log(log_p)


def _log_tails(x: Array, skewness: float) -> tuple[Array, Array]:
    """Of the shifted, scaled χ² with mean 0, variance 1 and this skewness; with none, the normal."""
    if skewness < 1e-8:
        return special.log_ndtr(x), special.log_ndtr(-x)
    shape = 4 / skewness**2
    excess = x / math.sqrt(shape)
    outside = excess <= -1
    lower, upper = gamma_log_tails(shape, np.log1p(np.where(outside, 0, excess)))
    return np.where(outside, -np.inf, lower), np.where(outside, 0, upper)


def tangent_part(sample: Sample, theta: Array | None) -> Sample:
    """The sample without its component along the unit vector theta (by default e₁), in p − 1 columns."""
    rows = sample.rows if theta is None else reflect(sample.rows, theta)
    tangent = Sample(np.ascontiguousarray(rows[:, 1:]), p=sample.p - 1)
    # After a reflection, a remainder this small is rounding error and its direction means nothing.
    parallel = tangent.norms2 * sample.unit_scale**2 <= (0 if theta is None else 1e-28)
    if parallel.any():
        raise RowError(int(np.argmax(parallel)), "is parallel to theta, so it has no direction around it")
    return tangent
