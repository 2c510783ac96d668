"""The Rayleigh, Bingham and packing tests of uniformity, joined by Fisher's method.

Each sees what the others miss: a mean direction, unequal variances, and a single close pair. They are
independent only in the limit, so the estimate of the size allows for their dependence.

Rayleigh's and Bingham's tests are called the Sobolev parts here, since both come from `sobolev.py`.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache, partial

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from hdsim.core.batch import SampleStack
from hdsim.core.checks import check_choice
from hdsim.core.cost import Cost
from hdsim.core.types import Array
from hdsim.stats.apply import Seed, apply_test
from hdsim.stats.base import FisherCombination, Test
from hdsim.stats.measure import Draws, Measure, Null
from hdsim.stats.prepare.inputs import as_sample
from hdsim.stats.pvalue.level import too_few, too_rough
from hdsim.stats.pvalue.pvalues import PValue, simulated_pvalue
from hdsim.stats.registry import builtin
from hdsim.stats.results import Result
from hdsim.stats.tests.packing import PackingTest, packing_pvalue, packing_statistics
from hdsim.stats.tests.sobolev import Method, SobolevTest, calibrate, sobolev

# The null law of a part's −log p is held on a lattice with this step, and this many steps.
_LATTICE_STEP = 0.05
_LATTICE_STEPS = 600


@dataclass(frozen=True)
class CombinedTest(FisherCombination):
    """The combination, referred to χ²₆. `method` is how the two Sobolev parts get their p-values."""

    n: int
    p: int
    method: Method
    rayleigh: SobolevTest
    bingham: SobolevTest

    @property
    def parts(self) -> list[Test]:
        """The packing test comes last."""
        return [self.rayleigh, self.bingham, PackingTest(self.n, self.p)]

    def size_warnings(self, levels: Sequence[float], resamples: int) -> list[str]:
        """Warn if the estimated size is too large, and say whether "moments" would mend that."""
        size = partial(_estimated_size, self.n, self.p, self.method)
        moments_size = partial(_estimated_size, self.n, self.p, "moments")
        return too_rough(self.method, size, levels, moments_size)


@dataclass(frozen=True)
class SimulatedCombinedTest(Test):
    """The asymptotic method's statistic, ranked in a simulated null, which includes the parts' dependence."""

    asymptotic: CombinedTest

    @property
    def measures(self) -> list[Measure]:
        """The measures are those of the three parts, which other tests in a study may share."""
        return self.asymptotic.measures

    @property
    def nulls(self) -> list[Null]:
        """The null is that of the combined statistic, since the parts must come from the same samples."""
        statistic = Measure.of_stacks("combined", self._statistics, self._cost)
        return [Null(self.asymptotic.n, self.asymptotic.p, statistic)]

    def _statistics(self, stack: SampleStack) -> Array:
        """Compute −2 Σ log p for some null samples, as `outcome` would. A Sobolev part has p = Φ(−z)."""
        rayleigh_logs = special.log_ndtr(-self.asymptotic.rayleigh.kernel.scores(stack))
        bingham_logs = special.log_ndtr(-self.asymptotic.bingham.kernel.scores(stack))
        # The last bits of a tail depend on the others in its row, so each sample has a row of its own.
        largest = packing_statistics(stack)[:, None]
        packing_logs = packing_pvalue(largest, stack.n, stack.p).log[:, 0]
        return -2 * (rayleigh_logs + bingham_logs + packing_logs)

    def _cost(self, columns: int) -> Cost:
        """Estimate the work for one null sample: that of the parts, and roughly 1 µs for the p-values."""
        costs = [measure.cost(columns) for measure in self.measures]
        return Cost(1000 + sum(cost.nanoseconds for cost in costs), max(cost.floats for cost in costs))

    def outcome(self, values: Array, draws: Draws) -> tuple[Array, PValue]:
        """Rank the combined statistic among its null values."""
        statistic, _ = self.asymptotic.outcome(values, draws)
        (null,) = self.nulls
        return statistic, simulated_pvalue(statistic, draws(null))

    def size_warnings(self, levels: Sequence[float], resamples: int) -> list[str]:
        """Warn only of too few null values, since the test is exact."""
        return too_few(levels, resamples)


def combined(n: int, p: int, method: Method = "asymptotic") -> Test:
    """Make the combined test for samples of n rows and p columns."""
    check_choice("method", method, Method)
    if method == "montecarlo":
        return SimulatedCombinedTest(_approximate(n, p, "asymptotic"))
    return _approximate(n, p, method)


def _approximate(n: int, p: int, method: Method) -> CombinedTest:
    """Make the combination whose Sobolev parts take their p-values by this method."""
    rayleigh = sobolev(n, p, "rayleigh", method=method)
    bingham = sobolev(n, p, "bingham", method=method)
    return CombinedTest(n, p, method, rayleigh, bingham)


def _estimated_size(n: int, p: int, method: Method, level: float) -> float:
    """Estimate the size from above: that for independent parts, plus what their dependence adds.

    The test rejects if −Σ log p exceeds the critical value of a gamma law with shape 3. The parts are
    dependent since the closest pair of rows, which decides the packing test, also moves Bingham's statistic,
    the more so with few rows. Brown's method allows for that by a gamma law with the same mean, and a
    variance that is `inflation` times as large. What its tail has above the level is added to the size.

    The constants in `inflation`, and the margin of 1.04, were fitted to simulations.
    """
    critical = special.gammainccinv(3, level)
    chances = _sobolev_log_pvalue_law(n, p, method)
    sobolev_sums = _LATTICE_STEP * np.arange(chances.size)
    # The packing p-value is taken as uniform, so its −log p makes up a shortfall s with chance exp(−s).
    size_if_independent = chances @ np.exp(np.minimum(sobolev_sums - critical, 0))
    inflation = 1 + 6.5 / (n + 4) * p / (p + 3)
    size_if_inflated = special.gammaincc(3 / inflation, critical / inflation)
    return 1.04 * float(size_if_independent + size_if_inflated - level)


@lru_cache(maxsize=1024)
def _sobolev_log_pvalue_law(n: int, p: int, method: Method) -> Array:
    """Give the null chances, on the lattice, of −log p summed over the two Sobolev parts if independent."""
    rayleigh = _on_lattice(n, p, "rayleigh", method)
    bingham = _on_lattice(n, p, "bingham", method)
    return np.convolve(rayleigh, bingham)


def _on_lattice(n: int, p: int, weights: str, method: Method) -> Array:
    """Give the null chance that one Sobolev part's −log p is nearest to each point of the lattice."""
    law = calibrate(n, p, weights, "greater", method).pvalue_law()
    least_pvalue = math.exp(-_LATTICE_STEP * _LATTICE_STEPS)
    minus_logs = -np.log(np.maximum(law.values, least_pvalue))
    return np.bincount(np.rint(minus_logs / _LATTICE_STEP).astype(int), law.chances)


@builtin("combined", combined, "Rayleigh, Bingham and packing tests combined", "Fisher")
def combined_test(
    x: ArrayLike, *, method: Method = "asymptotic", n_resamples: int = 9999, rng: Seed = None
) -> Result:
    """Fisher's combination of the one-sided Rayleigh and Bingham tests and the packing test.

    The three are independent in the high-dimensional limit, so the statistic is referred to χ²₆.

    Parameters
    ----------
    x : array_like of shape (n, p)
        Independent rows of any nonzero length.
    method : {"asymptotic", "moments", "montecarlo"}
        The first two are for the Sobolev parts, as in `uniformity_test`. "montecarlo" simulates the null
        law of the asymptotic method's statistic, and so is exact although the parts are dependent.
    n_resamples : int
        The number of null samples for "montecarlo".
    rng : int or numpy.random.Generator, optional
        The seed for "montecarlo".

    Returns
    -------
    Result

    Notes
    -----
    With the p-values of `uniformity_test` for Rayleigh's and Bingham's weights, and that of `packing_test`,
    the statistic is

        −2 (log p_Rayleigh + log p_Bingham + log p_packing).

    The methods "moments" and "montecarlo", and the warning about size, are hdsim's own: see docs/methods.md.

    References
    ----------
    Asymptotic analysis of high-dimensional uniformity tests under heavy-tailed alternatives (2025).
    arXiv:2506.00393. It proposes to combine these three tests.

    Fisher (1925), as cited in Section 3.2 of Ebner, García-Portugués and Verdebout, High-dimensional Sobolev
    tests on hyperspheres, arXiv:2501.10898.

    Examples
    --------
    >>> import hdsim
    >>> hdsim.combined_test(hdsim.sample("vmf", 100, 50, kappa=8, rng=1)).pvalue < 0.01
    True
    """
    sample = as_sample(x)
    return apply_test(combined(sample.n, sample.p, method), sample, n_resamples, rng)
