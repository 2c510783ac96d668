"""The test of uniformity that projects the sample on random directions.

Under uniformity the cosines of the rows with any one direction are independent, with a known law. The test
takes the worst fit to that law over many directions, and simulates its null.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from hdsim.core.batch import SampleStack, stacked_squared_norms
from hdsim.core.checks import check_columns, check_count
from hdsim.core.cost import Cost
from hdsim.core.draws import normals
from hdsim.core.threads import chunk_sizes
from hdsim.core.types import Array, Generator
from hdsim.stats.apply import Seed, apply_test
from hdsim.stats.base import MonteCarloTest
from hdsim.stats.kernels.cosine_law import cosine_cdf
from hdsim.stats.measure import Measure
from hdsim.stats.prepare.inputs import as_sample
from hdsim.stats.registry import builtin
from hdsim.stats.results import Result

MAX_DIRECTIONS = 10**6
# Directions are drawn in batches, whose coordinates and whose cosines each take at most this many floats.
_BATCH_FLOATS = 2**22
# Several samples are projected together, if their batches take at most this many floats in all.
_STACKED_FLOATS = 2**16


@dataclass(frozen=True)
class RandomProjections:
    """The projections of n rows on `n_directions` uniform directions, which are new for each sample."""

    n: int
    n_directions: int

    def statistics(self, stack: SampleStack, rngs: list[Generator]) -> Array:
        """Compute each sample's largest Kolmogorov-Smirnov distance from a cosine's null law."""
        n = stack.n
        least, greatest = self._extreme_cosines(stack, rngs)
        ranks = np.arange(n)
        # At the cosine t of rank k, counted from 0, the empirical law jumps from k/n to (k + 1)/n. So n times
        # its gap above the null law F is k + 1 − n F(t) = 1 − (n F(t) − k), and below F it is n F(t) − k.
        above = 1 - (n * _null_cdf(least, stack.p) - ranks).min(axis=1)
        below = (n * _null_cdf(greatest, stack.p) - ranks).max(axis=1)
        return np.maximum(above, below) / n

    def _extreme_cosines(self, stack: SampleStack, rngs: list[Generator]) -> tuple[Array, Array]:
        """Find for each rank k the least and the greatest k-th smallest cosine, over a sample's directions.

        The null distribution function increases, so no other cosine can give the largest distance.
        """
        least = np.ones((len(stack), stack.n))
        greatest = -least
        floats_per_direction = max(stack.rows.shape[1:])
        batch = min(max(1, _BATCH_FLOATS // floats_per_direction), self.n_directions)
        together = max(1, _STACKED_FLOATS // (batch * floats_per_direction))
        for first in range(0, len(stack), together):
            chosen = slice(first, first + together)
            for count in chunk_sizes(self.n_directions, batch):
                cosines = _sorted_cosines(stack, chosen, count, rngs[chosen])
                least[chosen] = np.minimum(least[chosen], cosines.min(axis=1))
                greatest[chosen] = np.maximum(greatest[chosen], cosines.max(axis=1))
        return least, greatest

    def cost(self, columns: int) -> Cost:
        """Estimate the nanoseconds and the floats that one statistic takes, for rows in this many columns.

        The constants are rough timings, which serve only to plan the work.
        """
        # A direction takes 2 ns for each coordinate drawn. Each of its n cosines takes 0.05 ns for each
        # column, and 7 ns to be sorted.
        per_direction = 2 * columns + self.n * (7 + 0.05 * columns)
        batch_floats = min(_BATCH_FLOATS, self.n_directions * max(self.n, columns))
        # A sample has 10 µs of overhead, and the null law takes 400 ns for each row. About three arrays of a
        # batch's size are held at once.
        return Cost(1e4 + 400 * self.n + self.n_directions * per_direction, 3 * batch_floats)


def _sorted_cosines(stack: SampleStack, chosen: slice, count: int, rngs: list[Generator]) -> Array:
    """Draw `count` uniform directions for each chosen sample, and give their sorted cosines to its rows."""
    columns = stack.rows.shape[2]
    directions = np.array([normals(rng, count, columns) for rng in rngs])
    lengths2 = stacked_squared_norms(directions)
    # To save work, a study may store a sample in fewer than p columns, as if it had been rotated so that the
    # other coordinates are 0. Those coordinates of a direction then add only a χ² to its squared length.
    if columns < stack.p:
        lengths2 += [rng.chisquare(stack.p - columns, count) for rng in rngs]
    directions /= np.sqrt(lengths2)[..., None]
    cosines = directions @ stack.rows[chosen].mT
    cosines *= stack.unit_scale[chosen, None]  # 1 over each row's length
    cosines.sort()
    return cosines


def _null_cdf(cosines: Array, p: int) -> Array:
    """Give the distribution function of a cosine under uniformity."""
    sines = np.sqrt(np.maximum((1 - cosines) * (1 + cosines), 0))
    return cosine_cdf(cosines, sines, p)


def projections(n: int, p: int, n_directions: int = 50) -> MonteCarloTest:
    """Make the random projections test for samples of n rows and p columns."""
    check_columns(p, 2)
    count = check_count("n_directions", n_directions, 1, MAX_DIRECTIONS)
    projected = RandomProjections(n, count)
    options = {"n_directions": count}
    measure = Measure.of_stacks(
        "projections", projected.statistics, projected.cost, options=options, random=True
    )
    return MonteCarloTest(n, p, measure)


@builtin("projections", projections, "Random projections test of uniform directions", "KS")
def projections_test(
    x: ArrayLike, *, n_directions: int = 50, n_resamples: int = 9999, rng: Seed = None
) -> Result:
    """Test of uniform directions by their projections on random directions.

    The statistic, of Cuesta-Albertos, Cuevas and Fraiman, is the largest Kolmogorov-Smirnov distance between
    the projections on one direction and their law under uniformity. Its null law is simulated, with new
    directions for each null sample.

    Parameters
    ----------
    x : array_like of shape (n, p)
        Independent rows of any nonzero length.
    n_directions : int
        The number of uniform directions to project on.
    n_resamples : int
        The number of null samples.
    rng : int or numpy.random.Generator, optional
        The seed of the directions and of the null samples. The statistic depends on it too.

    Returns
    -------
    Result

    Notes
    -----
    Let F_g be the empirical distribution function of the cosines of the rows with a direction g. Let F be
    that of a cosine t under uniformity, for which (1 + t)/2 ~ Beta((p − 1)/2, (p − 1)/2). Over independent
    uniform directions g, the statistic is

        max_g sup_t |F_g(t) − F(t)|.

    References
    ----------
    Cuesta-Albertos, J. A., Cuevas, A. and Fraiman, R. (2009). On projection-based tests for directional and
    compositional data. Statistics and Computing 19, 367-380.

    Examples
    --------
    >>> import hdsim
    >>> x = hdsim.sample("vmf", 100, 5, kappa=2, rng=1)
    >>> hdsim.projections_test(x, n_resamples=999, rng=1).pvalue < 0.01
    True
    """
    sample = as_sample(x)
    # The user may have simulated x from the same seed. Directions drawn straight from that seed would then
    # repeat the rows of x, and the test would reject. So the seed is only used to draw another.
    separate_seed = np.random.default_rng(rng).integers(2**63, size=4)
    test = projections(sample.n, sample.p, n_directions)
    return apply_test(test, sample, n_resamples, np.random.default_rng(separate_seed))
