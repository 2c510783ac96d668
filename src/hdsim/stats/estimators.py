"""What an estimator is, and the built-in ones, which configs name under `estimators`.

The built-in one fits a *radial family*: a parametric law for the lengths ‖x‖ of the rows, called the radii.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from hdsim.core.checks import check_choice
from hdsim.core.cost import Cost
from hdsim.core.seeds import Generators
from hdsim.core.types import Array
from hdsim.stats.base import Procedure
from hdsim.stats.measure import Measure
from hdsim.stats.radial.base import Family, FittedFamily, theta_of
from hdsim.stats.radial.measures import radial_measure

# The ends that stand for no interval. NaN would mark the replication as failed.
NO_INTERVAL = math.inf, -math.inf


class Estimator(Procedure):
    """An estimator. It computes three numbers from a sample: the estimate, and the ends of its interval."""


@dataclass(frozen=True)
class RadialFitEstimator(Estimator):
    """One parameter of a radial family, fitted to the radii of n rows."""

    n: int
    family: FittedFamily
    parameter: str

    @property
    def measures(self) -> list[Measure]:
        """The measure is the estimate, and two ends that stand for no interval."""
        options = {"parameter": self.parameter}
        return [radial_measure("fit", self.family, self.estimate, self.cost, options, width=3)]

    def estimate(self, y: Array, rngs: Generators | None) -> Array:
        """Fit the family to each sample's sorted log ‖x_i‖², and give the parameter with no interval."""
        theta = self.family.fit(y)
        values = np.empty((*y.shape[:-1], 3))
        for index in np.ndindex(y.shape[:-1]):
            fitted = self.family.params(theta_of(theta, index))
            values[index] = fitted[self.parameter], *NO_INTERVAL
        return values

    def cost(self, columns: int) -> Cost:
        """Estimate the work of one fit."""
        return self.family.cost(self.n)


def gof(n: int, p: int, family: Family, parameter: str | None = None) -> Estimator:
    """Estimate a parameter of a radial family, as the goodness-of-fit test fits it.

    Parameters
    ----------
    family : Family
        A family with something to fit: "student" without ``df``, "gamma", or a user's with ``fit``.
    parameter : str, optional
        The parameter to report. It is needed if the family has several.

    Notes
    -----
    The built-in families are fitted by maximum likelihood. With r = ‖x‖², means over the rows, and the
    digamma function ψ, Student's degrees of freedom ν solve

        mean[(r − p)/(ν + r) − log(1 + r/ν)] + ψ((p + ν)/2) − ψ(ν/2) = 0.

    Light tails leave no root, and give ν = ∞. With r = ‖x‖, or ‖x‖² if ``squared``, the gamma law has the
    scale mean(r)/k, and the shape k that solves

        log k − ψ(k) = log mean(r) − mean(log r).

    References
    ----------
    Ebner, B., García-Portugués, E. and Verdebout, T. High-dimensional Sobolev tests on hyperspheres.
    arXiv:2501.10898. Section 4 fits both families in this way.
    """
    if not isinstance(family, FittedFamily):
        raise ValueError("this family has nothing to fit. Leave out its parameters, or choose a fitted one")
    family.check(n)
    names = _parameter_names(family, n)
    if parameter is None and len(names) > 1:
        raise ValueError(f"needs 'parameter': one of {', '.join(names)}")
    return RadialFitEstimator(n, family, check_choice("parameter", parameter or names[0], names))


def _parameter_names(family: FittedFamily, n: int) -> list[str]:
    """List a family's parameters. A user's family declares them, and a built-in one names them in any fit."""
    declared = getattr(family, "defaults", None)
    if declared:
        return list(declared)
    # Any parameter values will do to read off the names, and `at_grid_position` gives some without data.
    return list(family.params(family.at_grid_position(0.0, n)))


ESTIMATORS: dict[str, Callable[..., Estimator]] = {"gof": gof}
