"""The radial part of the goodness-of-fit test: Anderson and Darling's A, against a family's law of ‖x‖.

The families, in `stats/radial/`, compute A. If nothing is fitted its null law is known. Otherwise it comes
from a parametric bootstrap, of which `pooled_bootstrap.py` has a quicker form for studies.

A family takes y, the sorted log ‖x_i‖² of one sample or of each in a batch, and gives A and the fitted
parameters theta.
"""

from dataclasses import dataclass

import numpy as np

from hdsim.core.cost import Cost
from hdsim.core.seeds import Generators
from hdsim.core.types import Array
from hdsim.stats.base import Test
from hdsim.stats.measure import Draws, Measure
from hdsim.stats.pvalue.pvalues import PValue, Rule, bootstrap_pvalue
from hdsim.stats.radial.anderson import anderson_darling_pvalue
from hdsim.stats.radial.base import Family, FittedFamily, theta_of
from hdsim.stats.radial.measures import radial_measure


@dataclass(frozen=True)
class SimpleRadialTest(Test):
    """The test of n radii against a law with nothing to fit."""

    n: int
    family: Family

    @property
    def measures(self) -> list[Measure]:
        """The statistic A is all that is measured."""
        return [radial_measure("radial", self.family, self.compute, self.cost)]

    def compute(self, y: Array, rngs: Generators | None) -> Array:
        """Compute each sample's A."""
        statistic, _ = self.family.observed_statistic(y)
        return statistic

    def cost(self, columns: int) -> Cost:
        """Estimate the work of one A."""
        return self.family.cost(self.n)

    def outcome(self, values: Array, draws: Draws) -> tuple[Array, PValue]:
        """Refer A to its null law for n values."""
        (statistic,) = values
        return statistic, anderson_darling_pvalue(statistic, self.n)


@dataclass(frozen=True)
class BootstrapTest(Test):
    """A test of n radii against a fitted law, whose p-value counts the bootstrap values A* that reach A."""

    n: int
    family: FittedFamily
    resamples: int
    rule: Rule


class NestedBootstrapTest(BootstrapTest):
    """The bootstrap in full: each sample has its own resamples from the fitted law, and each is refitted."""

    @property
    def measures(self) -> list[Measure]:
        """The measure is A and the count #{A* ≥ A}, so tests that differ only in `rule` can share it."""
        options = {"resamples": self.resamples}
        return [
            radial_measure("bootstrap", self.family, self.compute, self.cost, options, width=2, random=True)
        ]

    def compute(self, y: Array, rngs: Generators) -> Array:
        """Compute each sample's A at the fitted parameters, and #{A* ≥ A}."""
        statistic, theta = self.family.observed_statistic(y)
        counts = np.empty(statistic.shape)
        for index, rng in zip(np.ndindex(statistic.shape), rngs, strict=True):
            fitted = theta_of(theta, index)
            counts[index] = self.family.exceedances(statistic[index], fitted, self.n, self.resamples, rng)
        return np.stack([statistic, counts], axis=-1)

    def cost(self, columns: int) -> Cost:
        """Estimate the work for a sample and all of its resamples."""
        return self.family.cost(self.n, self.resamples)

    def outcome(self, values: Array, draws: Draws) -> tuple[Array, PValue]:
        """Turn the count into a p-value."""
        statistic, exceedances = values
        return statistic, bootstrap_pvalue(exceedances, self.resamples, self.rule)
