"""The Kolmogorov-Smirnov test of uniformity, which compares all inner products with their null law."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache, partial

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from hdsim.core.batch import SampleStack
from hdsim.core.checks import check_choice, check_columns
from hdsim.core.cost import Cost, pairs_cost
from hdsim.core.types import Array
from hdsim.stats.apply import Seed, apply_test
from hdsim.stats.base import LimitOrSimulation, MonteCarloTest, Test
from hdsim.stats.measure import Draws, Measure
from hdsim.stats.pairs import Pairs, over_pairs
from hdsim.stats.prepare.inputs import as_sample
from hdsim.stats.pvalue.approximations import chi2_pvalue
from hdsim.stats.pvalue.level import too_rough
from hdsim.stats.pvalue.pvalues import PValue
from hdsim.stats.registry import builtin
from hdsim.stats.results import Result

# The test sorts all n(n − 1)/2 inner products: 400 MB at this n.
MAX_ROWS = 10_000
# There are about this many times √m knots among the m inner products.
_KNOTS_PER_ROOT = 8
# The null law is evaluated between this many pairs of knots at a time, which bounds the memory.
_INTERVALS_AT_ONCE = 1024
# Past this x, Kolmogorov's tail is 2 exp(−2x²) to full precision.
_FAR_TAIL = 4
# At levels of 5% and above, the size is estimated as 1.15 times the level. Simulation set that factor.
_SIZE_FACTOR = 1.15
_SIZE_FACTOR_LEVEL = 0.05


@dataclass(frozen=True)
class InnerProductKsTest(Test):
    """The test with Kolmogorov's law, which treats the inner products as independent."""

    n: int
    p: int

    @property
    def measures(self) -> list[Measure]:
        """The statistic is all that is measured."""
        return [Measure.of_stacks("ks", ks_statistics, self.cost)]

    def cost(self, columns: int) -> Cost:
        """Estimate the work of evaluating the null law, and of sorting the inner products.

        The constants are rough times in nanoseconds. The knots of `_largest_gaps` grow in number like n, and
        the null law takes longer in more dimensions.
        """
        at_knots = self.n * min(100 * self.p, 2500)
        return Cost(at_knots + pairs_cost(self.n, columns, 12).nanoseconds, self.n * self.n)

    def outcome(self, values: Array, draws: Draws) -> tuple[Array, PValue]:
        """Give the statistic and its tail under Kolmogorov's law."""
        (statistic,) = values
        return statistic, ks_pvalue(statistic)

    def size_warnings(self, levels: Sequence[float], resamples: int) -> list[str]:
        """Warn if the estimated size is too large, as it is at small levels in few dimensions."""
        return too_rough("asymptotic", partial(ks_size, self.n, self.p), levels)


def ks_statistics(stack: SampleStack) -> Array:
    """Compute √m times the largest gap between the empirical and null laws of the m inner products."""
    return over_pairs(stack, _largest_gaps) / math.sqrt(stack.n * (stack.n - 1) // 2)


def _largest_gaps(pairs: Pairs) -> Array:
    """Compute m times the largest gap, for some samples.

    The null distribution function F is costly. So it is first taken only at evenly spaced ranks, the knots,
    and then between two of them only if a larger gap could lie there. The spacing affects only the speed.
    """
    t = pairs.cosines()
    t.sort()
    count, m = t.shape
    shape = (pairs.p - 1) / 2

    def excess(samples: Array, ranks: Array) -> Array:
        """Give e = m F(t) − rank, with ranks from 0. The gap is e/m just below t, and (1 − e)/m at t."""
        return m * special.betainc(shape, shape, (1 + t[samples[:, None], ranks]) / 2) - ranks

    spacing = max(2, math.isqrt(m) // _KNOTS_PER_ROOT)
    knots = np.append(np.arange(0, m - 1, spacing), m - 1)
    at_knots = excess(np.arange(count), knots)
    largest = np.maximum(at_knots, 1 - at_knots).max(axis=1)
    # F increases, so between knots a and b, e is at most e(b) + b − a, and 1 − e at most 1 − e(a) + b − a.
    bounds = np.maximum(at_knots[:, 1:], 1 - at_knots[:, :-1]) + np.diff(knots)
    samples, intervals = np.nonzero(bounds > largest[:, None])
    for start in range(0, samples.size, _INTERVALS_AT_ONCE):
        chosen = slice(start, start + _INTERVALS_AT_ONCE)
        ranks = np.minimum(knots[intervals[chosen], None] + np.arange(1, spacing), m - 1)
        between = excess(samples[chosen], ranks)
        np.maximum.at(largest, samples[chosen], np.maximum(between, 1 - between).max(axis=1))
    return largest


def ks_pvalue(statistic: Array) -> PValue:
    """Give the tail of Kolmogorov's law, with a logarithm that does not underflow."""
    near = np.log(special.kolmogorov(np.minimum(statistic, _FAR_TAIL)))
    far = math.log(2) - 2 * statistic**2
    return PValue.from_log(np.where(statistic > _FAR_TAIL, far, near))


@lru_cache(maxsize=1024)
def ks_size(n: int, p: int, level: float) -> float:
    """Estimate the size of the test with Kolmogorov's law.

    The largest gap tends to lie near t = 0. There, 2√m times the gap is the standardized count of negative
    inner products among the m. That count is nearly normal, but has a skewness of order 1/√p. The skewness
    inflates its tail by a factor that grows as the level falls. Kolmogorov's tail is taken to grow by the
    same factor, counted from level 5%.
    """
    if level >= _SIZE_FACTOR_LEVEL:
        return level * _SIZE_FACTOR
    z = 2 * special.kolmogi([level, _SIZE_FACTOR_LEVEL])
    skewness = (n - 2) / n / math.sqrt(p)
    skewed = chi2_pvalue(z, skewness, two_sided=True)
    normal = chi2_pvalue(z, 0.0, two_sided=True)
    inflation, base_inflation = np.exp(skewed.log - normal.log)
    return level * _SIZE_FACTOR * float(inflation / base_inflation)


def ks(n: int, p: int, method: LimitOrSimulation = "asymptotic") -> Test:
    """Make the Kolmogorov-Smirnov test of the inner products, for samples of n rows and p columns."""
    check_columns(p, 2)
    if n > MAX_ROWS:
        raise ValueError(f"the inner-product KS test takes at most {MAX_ROWS:,} rows, got {n:,}")
    check_choice("method", method, LimitOrSimulation)
    test = InnerProductKsTest(n, p)
    if method == "montecarlo":
        (statistic,) = test.measures
        return MonteCarloTest(n, p, statistic)
    return test


@builtin("ks", ks, "Kolmogorov-Smirnov test of the inner products", "KS")
def inner_product_ks_test(
    x: ArrayLike, *, method: LimitOrSimulation = "asymptotic", n_resamples: int = 9999, rng: Seed = None
) -> Result:
    """Kolmogorov-Smirnov test of the inner products of the directions against their law under uniformity.

    Parameters
    ----------
    x : array_like of shape (n, p)
        At most 10,000 independent rows of any nonzero length.
    method : {"asymptotic", "montecarlo"}
        The null law of the statistic: Kolmogorov's, which is its limit as n and p grow, or a simulation.
    n_resamples : int
        The number of null samples for "montecarlo".
    rng : int or numpy.random.Generator, optional
        The seed for "montecarlo".

    Returns
    -------
    Result

    Notes
    -----
    Let F_m be the empirical distribution function of the m = n(n − 1)/2 inner products of the directions. Let
    F be that of one inner product t under uniformity, for which (1 + t)/2 ~ Beta((p − 1)/2, (p − 1)/2). The
    statistic is

        √m sup_t |F_m(t) − F(t)|.

    The warning about size is hdsim's own: see "When a p-value is doubtful" in docs/methods.md.

    References
    ----------
    Detecting non-uniform patterns on high-dimensional hyperspheres (2025). arXiv:2506.00444. It proposes to
    test uniformity by the law of the inner product.

    Examples
    --------
    >>> import hdsim
    >>> hdsim.inner_product_ks_test(hdsim.sample("vmf", 100, 50, kappa=8, rng=1)).pvalue < 0.01
    True
    """
    sample = as_sample(x)
    return apply_test(ks(sample.n, sample.p, method), sample, n_resamples, rng)
