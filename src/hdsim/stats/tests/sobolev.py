"""The Sobolev test of uniform directions, on which the tests of symmetry and of fit are built.

Its statistic is z = T/σ, with T = (2/n) Σ ψ(t_ij) over the cosines t_ij of all pairs of rows, and σ² =
2 Var ψ. The *kernel* ψ is a series of Gegenbauer polynomials, with a *weight* v_k for each degree k.
Rayleigh's test has degree 1 alone. `uniformity_test` shows the formulas.

A `Kernel`, from `stats/kernels/`, computes z. A `Calibration` says how z becomes a p-value: by its normal
limit, by a χ² with the same three moments, or by simulation.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from hdsim.core.checks import check_choice, check_columns
from hdsim.core.cost import Cost
from hdsim.core.types import Array
from hdsim.stats.base import Ordering, Test
from hdsim.stats.kernels.base import Zonal
from hdsim.stats.kernels.choose import Kernel, SeriesKernel, make_kernel
from hdsim.stats.kernels.function import FunctionKernel
from hdsim.stats.kernels.gegenbauer import log_dimensions
from hdsim.stats.kernels.weights import Weights
from hdsim.stats.measure import Draws, Measure, Null
from hdsim.stats.pvalue.approximations import Calibration
from hdsim.stats.pvalue.pvalues import PValue, simulated_pvalue

Alternative = Literal["greater", "two-sided"]
Method = Literal["asymptotic", "moments", "montecarlo"]
Scaling = Literal["exact", "simple"]
# Where an approximation fails and a simulation stands in, this seed keeps the p-value the same on every call.
# It is an unusual number, since a user may have simulated the data from a usual one, such as 0.
FALLBACK_SEED = 0x50B01E5


@dataclass(frozen=True)
class SobolevTest(Test):
    """The test by z = T/σ. The weights are kept as they were given, to identify a study's stored values."""

    weights: Weights
    calibration: Calibration

    @property
    def kernel(self) -> Kernel:
        """The kernel that the weights give in this dimension."""
        return self.calibration.kernel

    @property
    def measures(self) -> list[Measure]:
        """The kernel's *score* is measured, which is usually z itself.

        For a very steep kernel, z can round to the same number in every sample. The score is then an
        increasing function of z that keeps them apart.
        """
        kernel = self.kernel
        options = {"weights": self.weights}
        if isinstance(kernel, FunctionKernel):  # A user's function is called for one sample at a time.
            return [Measure("sobolev", kernel.score, self.cost, options, threadsafe=False)]
        # Rayleigh's statistic follows from the sum of the directions, so a study need not draw whole rows.
        is_rayleigh = isinstance(kernel, SeriesKernel) and kernel.degree == 1
        score = Measure.of_stacks(
            "sobolev", kernel.scores, self.cost, options=options, reducible=is_rayleigh, shared=kernel.shared
        )
        return [score]

    def cost(self, columns: int) -> Cost:
        """Estimate the work of one score."""
        return self.kernel.cost(self.calibration.n, columns)

    @property
    def nulls(self) -> list[Null]:
        """The score's null is needed only if the p-value is simulated."""
        if not self.calibration.simulated:
            return []
        (score,) = self.measures
        return [Null(self.calibration.n, self.kernel.p, score)]

    def outcome(self, values: Array, draws: Draws) -> tuple[Array, PValue]:
        """Give z, in the chosen scaling, and its approximate or simulated p-value."""
        (scores,) = values
        z = self.kernel.from_scores(scores, self.calibration.n)
        if self.calibration.simulated:
            pvalue = self._simulated_pvalue(scores, draws)
        else:
            pvalue = self.calibration.pvalue(z)
        return self.calibration.factor * z, pvalue

    def _simulated_pvalue(self, scores: Array, draws: Draws) -> PValue:
        """Rank the scores among the null's, in the order of z or of |z|."""
        (null,) = self.nulls
        if self.calibration.two_sided:
            return simulated_pvalue(self.kernel.magnitude(scores), self.kernel.magnitude(draws(null)))
        return simulated_pvalue(scores, draws(null))

    def size_warnings(self, levels: Sequence[float], resamples: int) -> list[str]:
        """Give the calibration's warnings."""
        return self.calibration.size_warnings(levels, resamples)

    @property
    def ordering(self) -> Ordering:
        """The two-sided test also rejects points that are too evenly spread, whose z is far below 0."""
        return Ordering.ABSOLUTE if self.calibration.two_sided else Ordering.LARGE

    @property
    def unused_options(self) -> list[str]:
        """A study simulates this test's null with `null_replications`, and has no use for `n_resamples`."""
        return ["n_resamples"]

    @property
    def default_seed(self) -> int | None:
        """The seed is fixed where a simulation stands in for the approximation that was asked for."""
        return FALLBACK_SEED if self.calibration.collapsed else None

    def local_power_gamma(self) -> float | None:
        """Give Γ = √(p − 1) v_1²/σ, unless σ is infinite.

        Under von Mises-Fisher laws with κ = τ (p − 1)^¾/√n, z tends to N(Γτ², 1).
        """
        return self.kernel.gamma() if self.kernel.has_variance else None

    def exact_mean(self, zonal: Zonal | None) -> float | None:
        """Give E z, unless σ is infinite. Raise ValueError if the model or kernel has no series for it."""
        return self.kernel.mean(self.calibration.n, zonal) if self.kernel.has_variance else None


def sobolev(
    n: int,
    p: int,
    weights: Weights = "rayleigh",
    alternative: Alternative = "greater",
    method: Method = "asymptotic",
    scaling: Scaling = "exact",
) -> SobolevTest:
    """Make the Sobolev test for n rows and p columns. The options are those of `uniformity_test`."""
    return SobolevTest(weights, calibrate(n, p, weights, alternative, method, scaling))


def calibrate(
    n: int, p: int, weights: Weights, alternative: Alternative, method: Method, scaling: Scaling = "exact"
) -> Calibration:
    """Check a Sobolev test's options, and make its kernel and its rule for the p-value."""
    check_columns(p, 2)
    kernel = make_kernel(weights, p)
    check_choice("alternative", alternative, Alternative)
    check_choice("method", method, Method)
    check_choice("scaling", scaling, Scaling)
    factor = _simple_factor(kernel) if scaling == "simple" else 1.0
    return Calibration(kernel, n, method, two_sided=alternative == "two-sided", factor=factor)


def _simple_factor(kernel: Kernel) -> float:
    """Give the factor that turns z into the statistic of ``scaling="simple"``, for a single degree k.

    That statistic is √(2 k!)/(d^(k/2) n) Σ C_k(t_ij), where d = p − 1 and C_k is the Gegenbauer polynomial
    with index (d − 1)/2. The factor is √(D_k k!/d^k)/(1 + 2k/(d − 1)), where D_k is the dimension of the
    spherical harmonics of degree k.
    """
    d = kernel.p - 1
    is_single_degree = isinstance(kernel, SeriesKernel) and not kernel.coefficients[:-1].any()
    if not is_single_degree or d < 2:
        raise ValueError("scaling 'simple' needs weights of a single degree, and at least 3 columns")
    k = kernel.coefficients.size
    log_ratio = log_dimensions(d + 1, k)[-1] + math.lgamma(k + 1) - k * math.log(d)
    return math.exp(log_ratio / 2) / (1 + 2 * k / (d - 1))
