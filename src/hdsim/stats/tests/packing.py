"""The packing test of uniformity, which rejects if two directions are too nearly parallel or opposite.

Its statistic is L = max |t_ij|, where t_ij is the cosine between rows i and j, over all m = n(n − 1)/2 pairs.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from hdsim.core.batch import SampleStack
from hdsim.core.checks import check_choice, check_columns
from hdsim.core.cost import Cost, pairs_cost
from hdsim.core.tails import ratio_log_tails
from hdsim.core.types import Array
from hdsim.stats.apply import Seed, apply_test
from hdsim.stats.base import LimitOrSimulation, MonteCarloTest, Test
from hdsim.stats.measure import Draws, Measure
from hdsim.stats.pairs import Pairs, over_pairs
from hdsim.stats.prepare.inputs import as_sample
from hdsim.stats.pvalue.level import percent
from hdsim.stats.pvalue.pvalues import PValue
from hdsim.stats.registry import builtin
from hdsim.stats.results import Result

# L is kept off 0 and 1, where the logarithms are infinite. Duplicates are equal only up to rounding anyway.
_LEAST_COSINE = 1e-300
_GREATEST_COSINE = 1 - 2.0**-53
# Where one pair's log tail is below this, the p-value is m times that tail to full precision.
_FAR_LOG_TAIL = -100


@dataclass(frozen=True)
class PackingTest(Test):
    """The packing test, with the null law that L would have if the pairs were independent."""

    n: int
    p: int

    @property
    def measures(self) -> list[Measure]:
        """L is all that is measured."""
        return [Measure.of_stacks("packing", packing_statistics, self.cost)]

    def cost(self, columns: int) -> Cost:
        """Estimate the work of one pass over all inner products."""
        return pairs_cost(self.n, columns, 0.5)

    def outcome(self, values: Array, draws: Draws) -> tuple[Array, PValue]:
        """Give L and its p-value."""
        (largest,) = values
        return largest, packing_pvalue(largest, self.n, self.p)

    def size_warnings(self, levels: Sequence[float], resamples: int) -> list[str]:
        """Warn if even L = 1 would not reject.

        The size is never much too large: by Bonferroni's inequality it is below −log(1 − level).
        """
        least = float(packing_pvalue(np.array(1.0), self.n, self.p).value)
        if least <= min(levels):
            return []
        return [
            f"the p-value is at least {least:.2g}, so it cannot reach level {percent(min(levels))}: with so "
            "many rows in so few columns, the closest pair is parallel up to rounding. Use a Sobolev test"
        ]


def packing_statistics(stack: SampleStack) -> Array:
    """Compute L = max |t_ij| over the inner products of each sample's directions."""
    return over_pairs(stack, _largest_cosines)


def _largest_cosines(pairs: Pairs) -> Array:
    """Find L for some samples, one block of their inner products at a time."""
    largest = np.zeros(len(pairs))
    for block in pairs.blocks():
        np.maximum(largest, np.abs(block.cosines).max(axis=1, initial=0), out=largest)
    return largest


def packing_pvalue(largest: Array, n: int, p: int) -> PValue:
    """Compute 1 − (1 − P(t² > L²))^m for m pairs, where t² ~ Beta(1/2, (p − 1)/2)."""
    m = n * (n - 1) / 2
    largest = np.clip(largest, _LEAST_COSINE, _GREATEST_COSINE)
    # `ratio_log_tails` gives log P(t² ≤ L²) and log P(t² > L²). It takes the logarithm of the equivalent F
    # ratio, (p − 1) L²/(1 − L²), which has 1 and p − 1 degrees of freedom.
    logit = 2 * np.log(largest) - np.log((1 - largest) * (1 + largest))
    log_below, log_above = ratio_log_tails(0.5, (p - 1) / 2, logit + math.log(p - 1))
    with np.errstate(divide="ignore"):
        log_pvalue = np.log(-np.expm1(m * log_below))
    return PValue.from_log(np.where(log_above < _FAR_LOG_TAIL, math.log(m) + log_above, log_pvalue))


def packing(n: int, p: int, method: LimitOrSimulation = "asymptotic") -> Test:
    """Make the packing test for samples of n rows and p columns."""
    check_columns(p, 2)
    check_choice("method", method, LimitOrSimulation)
    test = PackingTest(n, p)
    if method == "montecarlo":
        (statistic,) = test.measures
        return MonteCarloTest(n, p, statistic)
    return test


@builtin("packing", packing, "Packing test of uniform directions", "L")
def packing_test(
    x: ArrayLike, *, method: LimitOrSimulation = "asymptotic", n_resamples: int = 9999, rng: Seed = None
) -> Result:
    """Test of uniform directions by the largest absolute inner product between two of them.

    Parameters
    ----------
    x : array_like of shape (n, p)
        Independent rows of any nonzero length.
    method : {"asymptotic", "montecarlo"}
        The null law of L: that for independent pairs, which never makes the size much too large, or a
        simulation.
    n_resamples : int
        The number of null samples for "montecarlo".
    rng : int or numpy.random.Generator, optional
        The seed for "montecarlo".

    Returns
    -------
    Result

    Notes
    -----
    With the m = n(n − 1)/2 inner products t_ij of the directions,

        L = max |t_ij|,   p-value = 1 − (1 − P(t² > L²))^m,

    where t² ~ Beta(1/2, (p − 1)/2) is the null law for one pair. This p-value, in place of an extreme-value
    limit, is hdsim's own choice: see "Other tests of uniformity" in docs/methods.md.

    References
    ----------
    Cai, T., Fan, J. and Jiang, T. (2013). Distributions of angles in random packing on spheres. Journal of
    Machine Learning Research 14, 1837-1864.

    Asymptotic analysis of high-dimensional uniformity tests under heavy-tailed alternatives (2025).
    arXiv:2506.00393. It studies this test's power.

    Examples
    --------
    >>> import hdsim
    >>> x = hdsim.sample("iid", 50, 100, entries={"law": "cauchy"}, rng=1)
    >>> hdsim.packing_test(x).pvalue < 0.01
    True
    """
    sample = as_sample(x)
    return apply_test(packing(sample.n, sample.p, method), sample, n_resamples, rng)
