"""`Family` and `FittedFamily`: what the goodness-of-fit test needs from a law of the radius.

A family works on y = log ‖x‖², which cannot overflow. An array y is sorted along its last axis, and any other
axes hold separate samples. F is the family's distribution function of y, and A the Anderson-Darling statistic
of a sample against F.

A new family is a subclass, and a line in `families.FAMILIES`.

Notes
-----
If parameters are fitted, the null law of A depends on the family. Its p-value then comes from the parametric
bootstrap: draw B samples from the fitted law, refit each, compute each one's statistic A*, and count those
that reach A.

That is the nested bootstrap. A simulation study can use the pooled bootstrap instead, which simulates the law
of A* once at each point of a grid of shapes, and interpolates between them for each sample. The shape is the
one parameter on which that law depends, such as Student's degrees of freedom.

References
----------
Ebner, B., García-Portugués, E. and Verdebout, T. High-dimensional Sobolev tests on hyperspheres.
arXiv:2501.10898. Section 3.2 has the test, and section 4 the bootstrap.
"""

import warnings
from collections.abc import Iterator
from functools import partial

import numpy as np

from hdsim.core.cost import Cost
from hdsim.core.threads import SERIAL, Task, chunk_sizes, gather
from hdsim.core.types import Array, Generator
from hdsim.stats.pvalue.ties import count_at_least
from hdsim.stats.radial.anderson import anderson_darling

# The fitted parameters, each an array that broadcasts against y. A simple null has none.
Theta = tuple[Array, ...]

# The fast bootstrap of `series` serves samples of at least this size.
SMALLEST_N_FOR_SERIES = 20

# A quantile is sought as y = _QUANTILE_UNIT × sinh(w), by bisection of w between −64 and 64. That finds it to
# nearly full precision at any magnitude from this unit up to 1e9.
_QUANTILE_UNIT = 1e-18
_BISECTION_STEPS = 32 * 0.5 ** np.arange(54)

# The direct bootstrap draws about this many values at a time, and a task refits at most this many samples.
_VALUES_PER_DRAW = 2**18
_SAMPLES_PER_TASK = 512


def theta_of(theta: Theta, index: int | tuple[int, ...]) -> Theta:
    """Pick one sample's parameters from those of several."""
    return tuple(parameter[index] for parameter in theta)


class UndefinedWarning(UserWarning):
    """A warning that a result means nothing. In a study, it makes the replication fail."""


class Family:
    """A law of the radius with no unknown parameter: a simple null. A subclass must give `log_tails`.

    Attributes
    ----------
    calls_user_code
        Whether it does. If so, it runs in one thread, and is given a study's samples one at a time.
    """

    calls_user_code = False

    def log_tails(self, y: Array, theta: Theta) -> tuple[Array, Array]:
        """Compute log F(y) and log(1 − F(y)). Each must be accurate far into its own tail."""
        raise NotImplementedError

    def fit(self, y: Array) -> Theta:
        """Estimate the unknown parameters from each sample."""
        return ()

    def params(self, theta: Theta) -> dict[str, float]:
        """Give the parameters of one sample's law, by the names that users know."""
        return {}

    def statistic(self, y: Array) -> tuple[Array, Theta]:
        """Fit each sample, and return its A at the fitted parameters, and those parameters."""
        theta = self.fit(y)
        return anderson_darling(*self.log_tails(y, theta)), theta

    def observed_statistic(self, y: Array) -> tuple[Array, Theta]:
        """Give `statistic` for samples that are being tested, and warn if it is infinite for any."""
        statistic, theta = self.statistic(y)
        if np.count_nonzero(statistic == np.inf):
            cause = "a radius is at or past an end of the law's support, or its logcdf or logsf underflows"
            warnings.warn(f"A is infinite: {cause}", stacklevel=2)
        return statistic, theta

    def quantile(self, logit: Array, theta: Theta) -> Array:
        """Find the y at which log(F/(1 − F)) equals `logit`, by bisection."""
        w = np.zeros(np.broadcast_shapes(np.shape(logit), *map(np.shape, theta)))
        for step in _BISECTION_STEPS:
            log_lower, log_upper = self.log_tails(_QUANTILE_UNIT * np.sinh(w), theta)
            too_small = log_lower - log_upper < logit
            w += np.where(too_small, step, -step)
        return _QUANTILE_UNIT * np.sinh(w)

    def cost(self, n: int, resamples: int = 0) -> Cost:
        """Estimate the cost of one sample's statistic, and of this many bootstrap samples."""
        # These are rough empirical times in nanoseconds. A resample is refitted directly, or by `series`.
        # Only a sample that has no resamples, and no user's code, is measured with the rest of its batch.
        alone = resamples or self.calls_user_code
        statistic_time = (30_000 if alone else 2000) + 60 * n
        direct_time = 500 * n
        series_time = 6 * n + 1000 + 3.5e7 / n**3
        resample_time = direct_time if n < SMALLEST_N_FOR_SERIES else series_time
        return Cost(statistic_time + resamples * resample_time, floats=(100 if alone else 10) * n)


class FittedFamily(Family):
    """A law of the radius whose parameters are fitted: a composite null, tested by the parametric bootstrap.

    A subclass must give `log_tails`, `fit`, `params` and `draw`. For the pooled bootstrap it must also give
    `grid_position` and `at_grid_position`.

    Attributes
    ----------
    free_of_p
        Whether the null law of A is the same in every dimension, so that all can share its simulation.
    """

    free_of_p = False

    def check(self, n: int, pooled: bool = False) -> None:
        """Raise ValueError if samples of size n cannot be fitted, or bootstrapped in this way."""

    def draw(self, theta: Theta, size: tuple[int, int], rng: Generator) -> Array:
        """Draw unsorted values of y from the law at theta, with size = (samples, n).

        A family that fits a scale may draw at any scale, since A* does not depend on it.
        """
        raise NotImplementedError

    def grid_position(self, theta: Theta, n: int) -> Array:
        """Transform each fit's shape to the axis on which the pooled bootstrap's grid is equally spaced.

        The null law of A should change slowly along that axis. The gamma family uses half the log shape.
        """
        raise NotImplementedError

    def at_grid_position(self, position: float, n: int) -> Theta:
        """Give the parameters at a position on that axis."""
        raise NotImplementedError

    def resample(self, theta: Theta, n: int, count: int, rng: Generator) -> Array:
        """Compute A* for `count` new samples of size n from the law at theta, by refitting each directly."""
        values_per_task = max(n, min(_SAMPLES_PER_TASK * n, _VALUES_PER_DRAW))
        task_cost = Cost(nanoseconds=300 * values_per_task, floats=20 * values_per_task)
        tasks = self._refitting_tasks(theta, n, count, rng)
        return gather(tasks, count, SERIAL if self.calls_user_code else task_cost)

    def _refitting_tasks(self, theta: Theta, n: int, count: int, rng: Generator) -> Iterator[Task]:
        """Draw the bootstrap samples as they are needed, and yield a task for each chunk of them."""
        for size in chunk_sizes(count, max(1, _VALUES_PER_DRAW // n)):
            samples = self.draw(theta, (size, n), rng)
            for start in range(0, len(samples), _SAMPLES_PER_TASK):
                yield partial(self._refitted_statistics, samples[start : start + _SAMPLES_PER_TASK])

    def _refitted_statistics(self, unsorted: Array) -> Array:
        """Compute A* for each row."""
        statistics, _ = self.statistic(np.sort(unsorted))
        return statistics

    def exceedances(self, statistic: Array, theta: Theta, n: int, count: int, rng: Generator) -> Array:
        """Count how many of `count` bootstrap samples have A* ≥ A."""
        resampled = self.resample(theta, n, count, rng)
        if np.count_nonzero(np.isnan(resampled)):  # A NaN would count as smaller, and so favour rejection.
            raise ValueError("the fit failed on a bootstrap sample")
        if statistic == np.inf and np.isinf(resampled).any():
            warnings.warn(
                "A is infinite in the sample and in its bootstrap samples, so they cannot be compared. "
                "Keep the fitted support's ends off the radii",
                UndefinedWarning,
                stacklevel=2,
            )
        return np.asarray(count_at_least(statistic, resampled))
