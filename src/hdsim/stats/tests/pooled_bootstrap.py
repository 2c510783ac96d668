"""The pooled bootstrap, which gives a study the nested bootstrap's rates at a fraction of its cost.

The statistic A is Anderson and Darling's, for the radii against a fitted law. The nested bootstrap draws B
resamples from the fitted law for every sample of a study, and refits each to get a value A*. The law of A*
depends on the data only through the fitted *shape*, such as Student's degrees of freedom.

So, given the data, the count #{A* ≥ A} is Binomial(B, π), where π is the null tail of A at the fitted shape.
Here the law of A* is simulated once for each point, or *node*, of a grid of shapes. Then π is interpolated
between the two nearest nodes, and the count is drawn from that binomial law. For example, a fit at position
2.3 takes 0.7 of the tail at node 2, and 0.3 of that at node 3. The grid has no ends, and a study simulates
only the nodes that are next to one of its fits.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np

from hdsim.core.cost import Cost
from hdsim.core.seeds import Generators
from hdsim.core.types import Array, Generator
from hdsim.stats.measure import Draws, Measure, Null
from hdsim.stats.pvalue.pvalues import PValue, bootstrap_pvalue
from hdsim.stats.pvalue.ties import count_at_least
from hdsim.stats.radial.base import theta_of
from hdsim.stats.radial.measures import radial_measure
from hdsim.stats.radial.pooled import binomial_quantile
from hdsim.stats.tests.gof_radii import BootstrapTest

# Nodes are this far apart in the family's `grid_position`, a transform of the shape in which the law of A
# changes slowly.
_GRID_STEP = 0.25
# Each replication of a node makes this many draws of A*.
_NODE_DRAWS = 256
# To plan the work before any fit is known, one setting of a study is assumed to need this many nodes.
_TYPICAL_NODES = 8


@dataclass(frozen=True)
class PooledBootstrapTest(BootstrapTest):
    """The test of the radii of n × p samples by the pooled bootstrap."""

    p: int

    @property
    def measures(self) -> list[Measure]:
        """A sample is only fitted. It has no resamples of its own."""
        return [radial_measure("fit", self.family, self.compute, self.cost, width=3, random=True)]

    def compute(self, y: Array, rngs: Generators) -> Array:
        """Give each sample's A, its fitted shape's position in grid steps, and a uniform for its count."""
        statistic, theta = self.family.observed_statistic(y)
        uniform = rngs.random(1).reshape(statistic.shape)
        if np.count_nonzero(statistic == np.inf):
            for index, rng in zip(np.ndindex(statistic.shape), rngs, strict=True):
                if statistic[index] == np.inf:
                    # An infinite A is evidence only if resamples from the fitted law have a finite A*. This
                    # call is made only for the warning that it issues if they do not.
                    self.family.exceedances(
                        statistic[index], theta_of(theta, index), self.n, _NODE_DRAWS, rng
                    )
        position = self.family.grid_position(theta, self.n) / _GRID_STEP
        return np.stack([statistic, position, uniform], axis=-1)

    def cost(self, columns: int) -> Cost:
        """Estimate the work of one fit."""
        return self.family.cost(self.n)

    def later_nulls(self, values: Array | None) -> list[Null]:
        """List the nulls at the nodes that the fitted shapes touch."""
        if values is None:
            return [self._node(index) for index in range(_TYPICAL_NODES)]
        _, positions, _ = values
        return [self._node(index) for index in _touched_nodes(positions)]

    def outcome(self, values: Array, draws: Draws) -> tuple[Array, PValue]:
        """Interpolate each sample's tail π linearly, draw its count, and turn that into a p-value."""
        statistic, positions, uniforms = values
        tails = np.where(np.isfinite(positions), 0.0, np.nan)
        for index in _touched_nodes(positions):
            near = np.abs(positions - index) < 1
            null = draws(self._node(index))
            tails_at_node = count_at_least(statistic[near], null) / null.size
            tails[near] += (1 - np.abs(positions[near] - index)) * tails_at_node
        exceedances = binomial_quantile(np.ascontiguousarray(uniforms), self.resamples, tails)
        return statistic, bootstrap_pvalue(exceedances, self.resamples, self.rule)

    def _node(self, index: int) -> Null:
        """Make the null of A* at one node. It makes its own draws, and so is not `sampled`.

        If the law of A* does not depend on p, the null is given p = 1, so that all dimensions share it.
        """
        options = {"family": self.family, "node": index}
        draw = partial(self._draw_at_node, index)
        measure = Measure("pool", draw, self._node_cost, options, width=_NODE_DRAWS, random=True)
        return Null(self.n, 1 if self.family.free_of_p else self.p, measure, sampled=False)

    def _draw_at_node(self, index: int, sample: None, rng: Generator) -> Array:
        """Draw one replication's values of A*, from the law with this node's shape."""
        theta = self.family.at_grid_position(index * _GRID_STEP, self.n)
        return self.family.resample(theta, self.n, _NODE_DRAWS, rng)

    def _node_cost(self, columns: int) -> Cost:
        """Estimate the work of one replication of a node."""
        return self.family.cost(self.n, _NODE_DRAWS)


def _touched_nodes(positions: Array) -> list[int]:
    """List the nodes on either side of each position that is finite."""
    finite = positions[np.isfinite(positions)]
    return np.unique([np.floor(finite), np.ceil(finite)]).astype(int).tolist()
