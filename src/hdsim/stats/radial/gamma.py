"""The radial family in which ‖x‖, or ‖x‖², follows a gamma law with a fitted shape and scale.

Notes
-----
Let r be the radius or its square. The maximum-likelihood mean is the sample's, and the shape k solves

    log k − digamma(k) = log mean(r) − mean(log r).

The right side is called the spread here. On nearly equal radii it is tiny and k reaches 10⁶ or more, so both
sides are computed by formulas that avoid these subtractions.

As in `base`, the methods take y = log ‖x‖², theta is the fitted parameters, and A is the Anderson-Darling
statistic. A refit is the fit to a bootstrap sample. The methods from `coordinate` on serve the fast bootstrap
of `series`, which approximates the refit and its A by Chebyshev series.

References
----------
Ebner, B., García-Portugués, E. and Verdebout, T. High-dimensional Sobolev tests on hyperspheres.
arXiv:2501.10898. Section 3.2 puts the gamma law on ‖x‖², and the simulations of section 4 put it on ‖x‖.
"""

import math
from dataclasses import dataclass

import numpy as np

from hdsim.core.draws import log_gamma_variates
from hdsim.core.jit import jit, jit_fill
from hdsim.core.special import digamma_rest, expm1_rest, scalar_expm1_rest
from hdsim.core.tails import gamma_log_tails
from hdsim.core.types import Array, Generator
from hdsim.stats.radial.base import Family, Theta
from hdsim.stats.radial.chebyshev import Domain
from hdsim.stats.radial.series import SeriesFamily, Window

# Past this shape the law of A no longer changes, but the draws would lose their digits.
_LARGEST_DRAWN_SHAPE = 1e12
# Values of log r that differ by no more than this, relative to their size, count as equal.
_ROUNDING = 4e-15
# The search for the shape stops at a relative step this small. The error left is about its square.
_SHAPE_TOLERANCE = 1e-8
_MAX_SECANT_STEPS = 30

# A refit's log shape is expected within this many times 1/√n of the true one. The fit is biased upwards, so
# the window is longer on that side, by this number over n.
_SHAPE_REACH = 8
_SHAPE_BIAS = 20
# Its log mean is expected within this many standard errors, which are 1/√(nk).
_MEAN_REACH = 5.5


def gamma(p: int, squared: bool = False) -> Family:
    """Make the family with a gamma law for ‖x‖, or for ‖x‖² if `squared`. It is the same for every p."""
    if not isinstance(squared, bool):
        raise ValueError(f"squared must be true or false, got {squared!r}")
    return Gamma(1.0 if squared else 0.5)


@dataclass(frozen=True)
class Gamma(SeriesFamily):
    """The fitted gamma law of r = (‖x‖²)^power, so that log r = power × y.

    theta is the shape and the log of the mean. The fast bootstrap works with the log of the shape and that
    same log mean, which it calls coordinates. A does not depend on the scale, so the bootstrap always draws
    with mean 1.
    """

    power: float
    free_of_p = True

    def check(self, n: int, pooled: bool = False) -> None:
        """Refuse samples that two parameters would fit exactly."""
        if n < 3:
            raise ValueError("a gamma law with two fitted parameters needs at least 3 rows")

    def fit(self, y: Array) -> Theta:
        """Estimate the shape and the log mean of each sample by maximum likelihood."""
        n = y.shape[-1]
        self.check(n)
        samples = y.reshape(-1, n)
        spreads = np.empty(len(samples))
        log_means = np.empty(len(samples))
        all_vary = _fill_spreads(samples, self.power, spreads, log_means)
        if not all_vary:
            raise ValueError(
                "all radii are equal, up to rounding, so no gamma law fits them. "
                "For points on a sphere use uniformity_test"
            )
        one_for_each_sample = (*y.shape[:-1], 1)
        return _solve_shapes(spreads).reshape(one_for_each_sample), log_means.reshape(one_for_each_sample)

    def log_tails(self, y: Array, theta: Theta) -> tuple[Array, Array]:
        """Compute both log tails of the gamma law at log(r/mean)."""
        shape, log_mean = theta
        return gamma_log_tails(shape, self.power * y - log_mean)

    def params(self, theta: Theta) -> dict[str, float]:
        """Give the shape, and the scale, which is the mean over the shape."""
        shape, log_mean = theta
        with np.errstate(over="ignore"):
            return {"shape": shape.item(), "scale": np.exp(log_mean - np.log(shape)).item()}

    def draw(self, theta: Theta, size: tuple[int, int], rng: Generator) -> Array:
        """Draw y for the fitted shape and mean 1."""
        shape = min(_shape_of(theta), _LARGEST_DRAWN_SHAPE)
        return log_gamma_variates(rng, shape, math.prod(size)).reshape(size) / self.power

    def grid_position(self, theta: Theta, n: int) -> Array:
        """Place each fit at half its log shape, on the grid of shapes that the pooled bootstrap simulates."""
        shape, _ = theta
        return np.log(shape)[..., 0] / 2

    def at_grid_position(self, position: float, n: int) -> Theta:
        """Give the law with mean 1 whose log shape is twice the position."""
        return self.at(np.array([2 * position]))

    def coordinate(self, theta: Theta) -> float:
        """Give the log of the shape."""
        return math.log(_shape_of(theta))

    def at(self, *coordinates: Array) -> Theta:
        """Give the parameters with this log shape, and with this log mean or else 0."""
        log_shape, *others = coordinates
        log_mean = others[0] if others else np.zeros(1)
        return np.exp(log_shape), log_mean

    def window(self, low: float, high: float, n: int) -> Window:
        """Give the ranges of the refitted log shape and log mean, for a true log shape from low to high."""
        shape_reach = _SHAPE_REACH / math.sqrt(n)
        mean_reach = _MEAN_REACH / math.sqrt(n * math.exp(low))
        log_shapes = Domain(low - shape_reach, high + shape_reach + _SHAPE_BIAS / n)
        return [log_shapes, Domain(-mean_reach, mean_reach)]

    def fit_terms(self, y: Array, nodes: list[Array]) -> Array:
        """Compute r − 1 and r − 1 − log r, whose means give the sample's mean and spread."""
        log_r = self.power * y
        return np.stack([np.expm1(log_r), expm1_rest(log_r)], axis=-1)

    def refit(self, means: Array, window: Window) -> list[Array]:
        """Find each resample's log shape and log mean from its means of the two `fit_terms`.

        With m = mean(r), the spread is mean(r − 1 − log r) − (m − 1 − log m).
        """
        mean_less_1, mean_remainder = means
        log_mean = np.log1p(mean_less_1)
        spreads = mean_remainder - expm1_rest(log_mean)
        return [np.log(_solve_shapes(spreads)), log_mean]


def _shape_of(theta: Theta) -> float:
    """Take the shape from the parameters of one sample."""
    return theta[0].item()


@jit_fill
def _fill_spreads(samples: Array, power: float, spreads: Array, log_means: Array) -> bool:
    """Fill in the spread and log mean(r) of each sorted row of y. Stop with False at a row of equal values.

    With ρ = r/mean(r), the spread is the mean of ρ − 1 − log ρ. Those terms are positive, so none cancels.
    `scalar_expm1_rest(x)` is exp(x) − 1 − x, which gives such a term from x = log ρ.
    """
    count, n = samples.shape
    for row in range(count):
        largest = samples[row, -1]
        if power * (largest - samples[row, 0]) <= _ROUNDING * max(1.0, abs(power * largest)):
            return False

        # Each r is taken relative to the largest, so that none overflows.
        total = 0.0
        for i in range(n):
            total += math.expm1(power * (samples[row, i] - largest))
        log_relative_mean = math.log1p(total / n)

        total = 0.0
        for i in range(n):
            total += scalar_expm1_rest(power * (samples[row, i] - largest) - log_relative_mean)
        spreads[row] = total / n
        log_means[row] = power * largest + log_relative_mean
    return True


@jit
def _solve_shapes(spreads: Array) -> Array:
    """Find for each spread the k with log k − digamma(k) = spread.

    h(k) = 1/(log k − digamma(k)) is nearly linear, so the secant method solves h(k) = 1/spread quickly. It
    starts from h(0) = 0, and from k = 1/(2 spread), which is right for a large k. `digamma_rest(k)` is
    log k − digamma(k) − 1/(2k), computed without cancellation.
    """
    previous = np.zeros(spreads.size)
    h_previous = np.zeros(spreads.size)
    shapes = np.empty(spreads.size)
    for i in range(spreads.size):
        shapes[i] = 0.5 / spreads[i]

    for _ in range(_MAX_SECANT_STEPS):
        # Each pass takes one step for every spread, so that the processor can overlap their divisions.
        unsettled = False
        for i in range(spreads.size):
            k = shapes[i]
            if abs(k - previous[i]) >= _SHAPE_TOLERANCE * k:
                unsettled = True
                h = 1 / (0.5 / k + digamma_rest(k))
                step = (1 / spreads[i] - h) * (k - previous[i]) / (h - h_previous[i])
                previous[i] = k
                h_previous[i] = h
                shapes[i] = k + step
        if not unsettled:
            break
    return shapes
