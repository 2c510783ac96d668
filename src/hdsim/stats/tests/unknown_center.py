"""Sobolev tests of spherical symmetry about an unknown centre.

Subtracting the mean and testing as usual would fail: that biases the inner products, and in high dimension
the bias outweighs them. There are two ways round it. `PairedTest` takes differences of rows, in which the
centre cancels. `EstimatedCenterTest` fits the centre, and fits it again in each simulated null sample.
"An unknown centre" in docs/methods.md has the formulas and the measured sizes.

A Sobolev statistic z sums a function of the cosine t_ij, the *kernel*, over all pairs of rows. The kernel is
a series of orthonormal polynomials with coefficients c_1, c_2, ..., and *degree* k has a share of its null
variance in proportion to c_k². Degree 1 detects a mean direction, and degree 2 (Bingham's test) unequal
variances. The kernel's `score` is z, or an increasing function of z.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from hdsim.core.batch import SampleStack
from hdsim.core.cost import Cost, pairs_cost
from hdsim.core.draws import isotropic_normals
from hdsim.core.messages import Message, OptionMention
from hdsim.core.sample import Sample, squared_norms
from hdsim.core.threads import SERIAL, resample
from hdsim.core.types import Array, Generator
from hdsim.stats.apply import check_resamples
from hdsim.stats.base import Test, TransformedTest
from hdsim.stats.kernels.choose import Kernel
from hdsim.stats.kernels.weights import Weights
from hdsim.stats.measure import Draws, Measure
from hdsim.stats.pairs import Pairs, over_pairs, stack_of_one
from hdsim.stats.prepare.spatial_median import NEAREST, Centred, is_biased
from hdsim.stats.prepare.standardize import points
from hdsim.stats.pvalue.level import too_few
from hdsim.stats.pvalue.pvalues import PValue
from hdsim.stats.pvalue.ties import count_at_least
from hdsim.stats.tests.sobolev import FALLBACK_SEED, Alternative, Method, Scaling, calibrate, sobolev

# Where the degrees lie among a kernel's coefficients, which start at degree 1.
_ODD_DEGREES = slice(0, None, 2)
_FIRST_DEGREE = slice(0, 1)
# Shares of a kernel's variance: all of it up to rounding, most of it, and too little to matter.
_WHOLE_SHARE = 1 - 1e-14
_LARGE_SHARE = 0.75
_NEGLIGIBLE_SHARE = 0.01
# Null samples are drawn in tasks of about this many entries, with at most this many samples in each.
_TASK_ENTRIES = 2e6
_MAX_TASK_SAMPLES = 200

_PAIRS = OptionMention("center", "pairs")
_ESTIMATE = OptionMention("center", "estimate")
_BINGHAM = OptionMention("weights", "bingham")


@dataclass(frozen=True)
class PairedTest(TransformedTest):
    """A Sobolev test of the differences of random disjoint pairs of the n rows.

    Under the null the differences are independent, and spherical about the origin. They are symmetric under
    any alternative too, so the kernel's odd degrees see nothing.
    """

    n: int
    odd_share: float  # of the kernel's variance

    def transformed(self, measure: Measure) -> Measure:
        """Make the measure of the differences, which is random since the pairing is."""
        cost = partial(self._cost, measure)
        return measure.after(differences, "pairs", cost, options=measure.options, random=True)

    def _cost(self, measure: Measure, columns: int) -> Cost:
        """Add the work of pairing, roughly 6 µs and 3 ns for each entry, to that of the score."""
        score = measure.cost(columns)
        return Cost(score.nanoseconds + 6000 + 3 * self.n * columns, score.floats + self.n * columns)

    def size_warnings(self, levels: Sequence[float], resamples: int) -> list[str]:
        """Give the Sobolev test's warnings, and one more if most of the kernel is wasted."""
        warnings = self.inner.size_warnings(levels, resamples)
        if self.odd_share <= _LARGE_SHARE:
            return warnings
        percent = min(int(100 * self.odd_share), 99)
        blind = Message(
            _PAIRS,
            f" is blind to odd degrees, which make up {percent}% or more of the variance of these weights, "
            "so the test has little power. Use ",
            _BINGHAM,
        )
        return [*warnings, blind]

    @property
    def default_seed(self) -> int:
        """The pairing is the same on every call, unless the user gives a seed."""
        return FALLBACK_SEED


def paired(
    n: int, p: int, weights: Weights, alternative: Alternative, method: Method, scaling: Scaling
) -> PairedTest:
    """Make the test for ``center="pairs"``."""
    _check_rows(_PAIRS, n, 4)
    of_differences = sobolev(n // 2, p, weights, alternative, method, scaling)
    odd_share = _variance_share(of_differences.kernel, _ODD_DEGREES)
    if odd_share > _WHOLE_SHARE:
        reason = "they have only odd degrees, and the difference of two rows is symmetric"
        advice = Message("Use ", _BINGHAM, ", or ", _ESTIMATE, " for degree 3")
        raise ValueError(Message("these weights can see nothing with ", _PAIRS, f": {reason}. ", advice))
    return PairedTest(of_differences, n, odd_share)


def differences(stack: SampleStack, rngs: Iterable[Generator]) -> SampleStack:
    """Pair the rows of each sample at random, and give the difference within each pair.

    Only the directions of the differences are right, since each may be rescaled. If n is odd, one row is left
    out.
    """
    generators = list(rngs)
    orders = np.array([rng.permutation(stack.n)[: stack.n // 2 * 2] for rng in generators])
    # As an index, this gives an array with the axes: sample, first or second of a pair, pair.
    paired = np.arange(len(stack))[:, None, None], orders.reshape(len(stack), 2, -1)
    rows = stack.rows[paired]
    # A point is its stored row times exp(log_scale). If those factors differ, the rows cannot be subtracted
    # as they are, so both points of a pair are divided by the length of the longer.
    log_scale = np.broadcast_to(stack.log_scale, (len(stack), stack.n))
    unequal = np.ptp(log_scale, axis=1) > 0
    if unequal.any():
        rows[unequal] *= _pair_factors(log_scale[paired][unequal], stack.norms2[paired][unequal])[..., None]
    gaps = rows[:, 0] - rows[:, 1]
    tied = ~gaps.any(axis=2)  # rounding hid their direction, which is uniform under the null
    for sample in np.flatnonzero(tied.any(axis=1)):
        gaps[sample, tied[sample]] = generators[sample].standard_normal((tied[sample].sum(), gaps.shape[2]))
    return SampleStack(SampleStack.from_arrays(gaps).rows, p=stack.p)


def _pair_factors(log_scale: Array, norms2: Array) -> Array:
    """Give the factors that turn stored rows into points, in units of the longer one along axis 1."""
    with np.errstate(divide="ignore"):
        log_lengths = log_scale + np.log(norms2) / 2
    log_units = log_lengths.max(axis=1, keepdims=True)
    return np.exp(np.where(norms2 > 0, log_scale - log_units, 0))


@dataclass(frozen=True)
class EstimatedCenterTest(Test):
    """A Sobolev test about the spatial median.

    Its null law depends on the radii. So each sample is ranked among null samples of its own, which have its
    estimated radii and uniform directions, and are centred in the same way.
    """

    n: int
    p: int
    weights: Weights
    kernel: Kernel
    drops_first_degree: bool
    two_sided: bool
    resamples: int

    @property
    def measures(self) -> list[Measure]:
        """The measure holds z and both p-values, so that the one-sided and two-sided tests share it."""
        options = {"weights": self.weights, "resamples": self.resamples}
        return [Measure("centred", self.compute, self.cost, options, width=3, random=True)]

    def outcome(self, values: Array, draws: Draws) -> tuple[Array, PValue]:
        """Give z, and the p-value for this test's alternative."""
        z, one_sided, two_sided = values
        return z, PValue.from_value(two_sided if self.two_sided else one_sided)

    def size_warnings(self, levels: Sequence[float], resamples: int) -> list[str]:
        """Warn if the test's own number of null samples is too small."""
        return too_few(levels, self.resamples)

    @property
    def ordering(self) -> None:
        """Each sample has a null law of its own, so only p-values compare two samples."""
        return None

    def compute(self, sample: Sample, rng: Generator) -> Array:
        """Give z, standardized by its simulated null law, and its one-sided and two-sided p-values."""
        # `points` gives the sample as a plain matrix, up to one factor that suits a row of median length.
        # `Centred` subtracts the spatial median, estimates the radii, and corrects the inner products.
        centred = Centred(points(sample, np.median), sample.p)
        observed = self._statistic(centred)
        null = self._simulate_null(centred, rng)
        z = (observed - null.mean()) / (null.std() or 1)

        # The sample counts among its null samples, and comes first.
        statistics = np.append(observed, null)
        deviations = np.abs(statistics - statistics.mean())
        one_sided = count_at_least(statistics[0], statistics) / statistics.size
        two_sided = count_at_least(deviations[0], deviations) / statistics.size
        return np.array([z, one_sided, two_sided])

    def _statistic(self, centred: Sample) -> float:
        """Give the Sobolev statistic, less its term of degree 1, c_1 √p (2/n) Σ t_ij, if that is dropped."""
        if not self.drops_first_degree:
            return self.kernel.score(centred)
        stack = stack_of_one(centred)
        (z,) = self.kernel.from_scores(self.kernel.scores(stack), centred.n)
        (cosine_sum,) = over_pairs(stack, _cosine_sums)
        first_degree = 2 / centred.n * self.kernel.coefficients[0] * np.sqrt(centred.p) * cosine_sum
        return float(z - first_degree)

    def _simulate_null(self, centred: Centred, rng: Generator) -> Array:
        """Give the statistics of all the null samples, which are drawn on all cores."""
        columns = min(self.n, self.p)
        task_size = int(np.clip(_TASK_ENTRIES / (self.n * columns), 1, _MAX_TASK_SAMPLES))
        per_sample = self._sample_cost(columns) if self.kernel.threadsafe else SERIAL
        return resample(partial(self._draw_null, centred), self.resamples, task_size, rng, per_sample)

    def _draw_null(self, centred: Centred, rng: Generator, size: int) -> Array:
        """Give the statistics of `size` samples with the radii of the centred one, and uniform directions."""
        statistics = np.empty(size)
        for i in range(size):
            # These have the inner products of n standard normal rows of R^p, in at most n columns.
            x = isotropic_normals(rng, self.n, self.p, 0)
            x *= np.sqrt(centred.radii2 / squared_norms(x))[:, None]
            statistics[i] = self._statistic(Centred(x, self.p, centred.adjusted))
        return statistics

    def cost(self, columns: int) -> Cost:
        """Estimate the work for a sample and all of its null samples."""
        observed = self._sample_cost(columns)
        null = self._sample_cost(min(self.n, self.p))
        return Cost(200_000 + observed.nanoseconds + self.resamples * null.nanoseconds, observed.floats)

    def _sample_cost(self, columns: int) -> Cost:
        """Estimate the work of centring one sample, removing any bias, and taking its statistic.

        The constants, here and in `cost`, are rough times in nanoseconds, which serve only to plan the work.
        """
        centring = 60_000 + self.n * (100 + 5 * columns)
        unbiasing = pairs_cost(self.n, columns, 3).nanoseconds if is_biased(self.n, self.p) else 0
        statistic = self.kernel.cost(self.n, columns).nanoseconds
        return Cost(centring + unbiasing + statistic, 4 * self.n * columns + 1e6)


def _cosine_sums(pairs: Pairs) -> Array:
    """Compute Σ t_ij over the pairs of each sample."""
    return np.sum([block.cosines.sum(axis=1) for block in pairs.blocks()], axis=0)


def estimated(
    n: int,
    p: int,
    weights: Weights,
    alternative: Alternative,
    method: Method,
    scaling: Scaling,
    n_resamples: int,
) -> EstimatedCenterTest:
    """Make the test for ``center="estimate"``."""
    _check_rows(_ESTIMATE, n, NEAREST + 1)
    resamples = check_resamples(n_resamples)
    calibration = calibrate(n, p, weights, alternative, method)
    simulates = Message(_ESTIMATE, " simulates its null law, so ")
    if method != "montecarlo":
        raise ValueError(Message(simulates, OptionMention("method", method), " does not apply"))
    if scaling != "exact":
        raise ValueError(Message(simulates, f"scaling={scaling!r} does not apply"))
    first_share = _variance_share(calibration.kernel, _FIRST_DEGREE)
    if first_share > _WHOLE_SHARE:
        reason = "they have only degree 1, which measures the centre"
        advice = Message("Use ", _BINGHAM)
        raise ValueError(Message("these weights can see nothing with ", _ESTIMATE, f": {reason}. ", advice))
    # Centring leaves degree 1 with nothing but noise, which in high dimension would drown the other degrees.
    drops_first_degree = first_share > _NEGLIGIBLE_SHARE
    return EstimatedCenterTest(
        n, p, weights, calibration.kernel, drops_first_degree, calibration.two_sided, resamples
    )


def _check_rows(center: OptionMention, n: int, least: int) -> None:
    """Refuse a sample that is too small for this way of removing the centre."""
    if n < least:
        raise ValueError(Message(center, f" needs at least {least} rows, got {n}"))


def _variance_share(kernel: Kernel, degrees: slice) -> float:
    """Give the share of the kernel's null variance that comes from these degrees."""
    squares = kernel.coefficients**2
    return float(squares[degrees].sum() / (squares.sum() or 1))
