"""The BHEP test of the simple null N(0, I), with the bandwidth a² = 1/p and a simulated null.

The statistic, of Baringhaus, Henze, Epps and Pulley, is a distance between the empirical and the normal
characteristic functions, weighted by the density of N(0, a²I). It comes to a sum over the rows and a sum over
the pairs, which are compiled loops here. `bhep_test` shows the formula.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from hdsim.core.batch import SampleStack
from hdsim.core.checks import check_count
from hdsim.core.cost import Cost, pairs_cost
from hdsim.core.jit import jit_fill, jit_part_sum, jit_sum
from hdsim.core.types import Array
from hdsim.core.vecmath import exp
from hdsim.stats.apply import Seed, apply_test
from hdsim.stats.base import Test
from hdsim.stats.measure import Draws, Measure, Null
from hdsim.stats.pairs import Pairs, over_pairs
from hdsim.stats.prepare.inputs import as_sample
from hdsim.stats.prepare.standardize import Scale
from hdsim.stats.pvalue.level import too_few
from hdsim.stats.pvalue.pvalues import PValue, simulated_pvalue
from hdsim.stats.registry import builtin
from hdsim.stats.results import Result
from hdsim.stats.tests.known_center import about

# From this many rows on, the critical values hardly change with n.
_SETTLED_ROWS = 50
# A point is stored as a row times exp(log_scale). That logarithm is capped here, so that squares stay finite.
# The cap changes no sum, since the terms of distinct points this far out are 0 in any case.
_MAX_LOG_SCALE = 200.0
# A row is far out if a²‖x‖²/2 reaches this. Distances that are taken from inner products then lose digits.
_FAR_OUT = 1e6


@dataclass(frozen=True)
class BhepTest(Test):
    """The BHEP test of n × p samples, ranked among null samples of the size null_n × null_p.

    The two sizes are usually equal. They may differ to reproduce a published table that used one critical
    value for every size.
    """

    n: int
    p: int
    null_n: int
    null_p: int

    @property
    def measures(self) -> list[Measure]:
        """The statistic is all that is measured."""
        return [_statistic_measure(self.n)]

    @property
    def nulls(self) -> list[Null]:
        """The null is that of the statistic, for samples that may have another size."""
        return [Null(self.null_n, self.null_p, _statistic_measure(self.null_n))]

    def outcome(self, values: Array, draws: Draws) -> tuple[Array, PValue]:
        """Rank the statistic among the null values."""
        (statistic,) = values
        (null,) = self.nulls
        return statistic, simulated_pvalue(statistic, draws(null))

    def size_warnings(self, levels: Sequence[float], resamples: int) -> list[str]:
        """Warn of a null of another size whose critical values may be too small, and of too few values."""
        warnings = []
        more_columns = self.null_p > self.p  # critical values fall as p grows
        unsettled = self.null_n != self.n and min(self.null_n, self.n) < _SETTLED_ROWS
        if more_columns or unsettled:
            warnings.append(
                f"the p-value is doubtful here: a null of {self.null_n:,} rows and {self.null_p:,} columns "
                "may make the size too large at every level. Leave out null_n and null_p"
            )
        return warnings + too_few(levels, resamples)


def _statistic_measure(n: int) -> Measure:
    """Make the measure that is the statistic of n rows."""
    return Measure.of_stacks("bhep", bhep_statistics, partial(_cost, n))


def _cost(n: int, columns: int) -> Cost:
    """Estimate the work of one pass over all inner products."""
    return pairs_cost(n, columns, 1)


def bhep(
    n: int,
    p: int,
    null_n: int | None = None,
    null_p: int | None = None,
    center: list[float] | None = None,
    scale: Scale | None = None,
) -> Test:
    """Make the BHEP test. By default its null is simulated with the same n and p."""
    null_n = n if null_n is None else check_count("null_n", null_n, 2, 10**6)
    null_p = p if null_p is None else check_count("null_p", null_p, 1, 10**8)
    return about(BhepTest(n, p, null_n, null_p), n, p, center, scale)


@builtin("bhep", bhep, "BHEP test of a given normal law", "BHEP")
def bhep_test(
    x: ArrayLike,
    *,
    center: ArrayLike | None = None,
    scale: ArrayLike | None = None,
    n_resamples: int = 9999,
    rng: Seed = None,
) -> Result:
    """The BHEP test of the simple null N(center, scale), with bandwidth a² = 1/p and a simulated p-value.

    Parameters
    ----------
    x : array_like of shape (n, p)
        Independent rows. If their mean or covariance is unknown, use `normality_test`.
    center : array_like of shape (p,), optional
        The centre, known beforehand: an estimate will not do, even from another sample. By default the
        origin.
    scale : float, array_like of shape (p,) or (p, p), optional
        The covariance or scale matrix, known beforehand: one variance for all columns, a variance for each,
        or the matrix. By default the identity.
    n_resamples : int
        The number of null samples.
    rng : int or numpy.random.Generator, optional
        Their seed.

    Returns
    -------
    Result

    Notes
    -----
    For the rows x_i with the centre and scale taken out, the statistic is

        (1/n) Σ_{i,j} exp(−a²‖x_i − x_j‖²/2)
        − 2 (1 + a²)^(−p/2) Σ_i exp(−a²‖x_i‖²/(2 + 2a²))
        + n (1 + 2a²)^(−p/2).

    It is n times the squared distance between the empirical and the standard normal characteristic functions,
    weighted by the density of N(0, a²I). The bandwidth is that of the R scripts of Ebner, García-Portugués
    and Verdebout.

    References
    ----------
    Henze, N. and Wagner, T. (1997). A new approach to the BHEP tests for multivariate normality. Journal of
    Multivariate Analysis 62, 1-23.

    Ebner, B., García-Portugués, E. and Verdebout, T. High-dimensional Sobolev tests on hyperspheres.
    arXiv:2501.10898. Section 4 applies the test to the data as they are, in place of scaled residuals.

    Examples
    --------
    >>> import hdsim
    >>> hdsim.bhep_test(hdsim.sample("normal", 50, 20, scale=2, rng=1), n_resamples=999, rng=1).pvalue
    0.001
    """
    sample = as_sample(x, 1, center, scale)
    return apply_test(bhep(sample.n, sample.p), sample, n_resamples, rng)


def bhep_statistics(stack: SampleStack) -> Array:
    """Compute the statistic that `bhep_test` shows, for each sample. Its n terms with i = j come to 1."""
    n, p = stack.n, stack.p
    a2 = 1 / p
    log_scale = stack.log_scale + np.zeros((len(stack), n))
    scales = np.exp(np.minimum(log_scale, _MAX_LOG_SCALE)) * math.sqrt(a2)  # They turn a row into a × x_i.
    lengths = np.sqrt(stack.norms2) * scales
    halves = lengths**2 / 2
    row_sums = np.exp(halves / -(1 + a2)).sum(axis=1)

    is_moderate = halves.max(axis=1) < _FAR_OUT
    pair_sums = np.zeros(len(stack))
    if is_moderate.any():
        pair_sums = over_pairs(stack, partial(_pair_sums, lengths), allow_zeros=True)
    for sample in np.flatnonzero(~is_moderate):
        pair_sums[sample] = _pair_sum_by_differences(stack.rows[sample] * scales[sample, :, None])
    return (
        1
        + 2 * pair_sums / n
        - 2 * math.exp(-p / 2 * math.log1p(a2)) * row_sums
        + n * math.exp(-p / 2 * math.log1p(2 * a2))
    )


def _pair_sums(lengths: Array, pairs: Pairs) -> Array:
    """Compute Σ exp(−a²‖x_i − x_j‖²/2) over the pairs. `lengths` has each r_i = a‖x_i‖ of the whole stack."""
    sums = np.zeros(len(pairs))
    for cosines, place in pairs.blocks():
        _add_block(cosines, *place, lengths[pairs.chosen], np.empty(cosines.shape[1]), sums)
    return sums


@jit_fill
def _add_block(
    cosines: Array,
    top: int,
    left: int,
    height: int,
    width: int,
    lengths: Array,
    exponents: Array,
    sums: Array,
) -> None:
    """Add to each sample's sum the terms of one block of inner products t_ij, which has this `BlockPlace`.

    A term's exponent is r_i r_j t_ij − (r_i² + r_j²)/2. All those of a sample are written to `exponents`
    first, since one long loop over them vectorises better than many short rows.
    """
    for sample in range(len(cosines)):
        unread = cosines[sample]
        unfilled = exponents
        others = lengths[sample, left:]
        for i in range(height):
            count = i if top == left else width
            length = lengths[sample, top + i]
            half = length**2 / 2
            for j in range(count):
                unfilled[j] = (length * unread[j] - others[j] / 2) * others[j] - half
            unread = unread[count:]
            unfilled = unfilled[count:]
        sums[sample] += _exp_sum(exponents)


@jit_part_sum
def _exp_sum(exponents: Array) -> float:
    """Sum the exponentials.

    This is a loop of its own, since one that also wrote an array would add in an order that depends on where
    the arrays lie in memory.
    """
    total = 0.0
    for j in range(exponents.size):
        total += exp(exponents[j])
    return total


@jit_sum
def _pair_sum_by_differences(y: Array) -> float:
    """Compute Σ exp(−‖y_i − y_j‖²/2) over the pairs of rows y_i = a × x_i. It is accurate however far out."""
    total = 0.0
    for i in range(len(y)):
        for j in range(i):
            distance2 = 0.0
            for k in range(y.shape[1]):
                distance2 += (y[i, k] - y[j, k]) ** 2
            total += math.exp(-distance2 / 2)
    return total
