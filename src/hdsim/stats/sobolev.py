"""A Sobolev test of uniformity: a kernel, and a rule that turns z into a p-value."""

import math
from typing import Literal

import numpy as np
from scipy import special

from hdsim.core.checks import check_choice, check_columns
from hdsim.core.jit import Array
from hdsim.core.tails import gamma_log_tails
from hdsim.stats.base import Draws, Measure, Null, Test
from hdsim.stats.gegenbauer import log_dimensions
from hdsim.stats.kernels import Kernel, SeriesKernel, make_kernel
from hdsim.stats.pvalues import PValue, simulated_pvalue
from hdsim.stats.weights import Weights

Alternative = Literal["greater", "two-sided"]
Method = Literal["asymptotic", "moments", "montecarlo"]
Scaling = Literal["exact", "simple"]


def sobolev(
    n: int,
    p: int,
    weights: Weights = "rayleigh",
    alternative: Alternative = "greater",
    method: Method = "asymptotic",
    scaling: Scaling = "exact",
) -> Test:
    check_columns(p, 2)
    kernel = make_kernel(weights, p)
    two_sided = check_choice("alternative", alternative, Alternative) == "two-sided"
    check_choice("method", method, Method)
    factor = _simple_factor(kernel) if check_choice("scaling", scaling, Scaling) == "simple" else 1.0
    size = np.abs if two_sided else np.asarray
    measure = Measure(
        "sobolev", kernel.statistic, lambda columns: kernel.cost(n, columns), {"weights": weights}
    )
    null = Null(n, p, measure)

    def outcome(values: Array, draws: Draws) -> tuple[Array, PValue]:
        z, statistic = values[0], factor * values[0]
        if method == "montecarlo":
            return statistic, simulated_pvalue(size(z), size(draws(null)))
        if method == "asymptotic":
            score, skewness = size(statistic), 0.0
        else:
            score, skewness = size(z) * math.sqrt(n / (n - 1)), kernel.skewness(n)
        log_p = _log_tails(score, skewness)[1]
        if two_sided:
            with np.errstate(invalid="ignore"):  # failed replications are NaN
                log_p = np.logaddexp(log_p, _log_tails(-score, skewness)[0])
        return statistic, PValue.from_log(log_p)

    return Test(
        [measure],
        outcome,
        [null] * (method == "montecarlo"),
        doubts=lambda levels, resamples: list(filter(None, [kernel.doubt(method)])),
        evidence=size,
        gamma=kernel.gamma,
    )


def _simple_factor(kernel: Kernel) -> float:
    """The ratio of √(2 k!)/(d^(k/2) n) Σ C_k^((d−1)/2)(t_ij) to z."""
    d = kernel.p - 1
    if not isinstance(kernel, SeriesKernel) or kernel.coefficients[:-1].any() or d < 2:
        raise ValueError("scaling 'simple' needs weights of a single degree, and at least 3 columns")
    k = kernel.coefficients.size
    log_ratio = log_dimensions(d + 1, k)[-1] + math.lgamma(k + 1) - k * math.log(d)
    return math.exp(log_ratio / 2) / (1 + 2 * k / (d - 1))


def _log_tails(x: Array, skewness: float) -> tuple[Array, Array]:
    """Of the shifted, scaled χ² with mean 0, variance 1 and this skewness; with none, the normal."""
    if skewness < 1e-8:
        return special.log_ndtr(x), special.log_ndtr(-x)
    shape = 4 / skewness**2
    excess = x / math.sqrt(shape)
    outside = excess <= -1
    lower, upper = gamma_log_tails(shape, np.log1p(np.where(outside, 0, excess)))
    return np.where(outside, -np.inf, lower), np.where(outside, 0, upper)
