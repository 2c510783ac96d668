"""A test about a centre and a scale that are known beforehand, for studies.

Each sample is standardized to Σ^(−1/2) (x − center), and then tested as if about the origin. The library's
functions do not need this, since `as_sample` has standardized their sample already.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np

from hdsim.core.batch import SampleList, SampleStack
from hdsim.core.checks import check_vector
from hdsim.core.cost import Cost
from hdsim.core.types import Array
from hdsim.stats.base import Test, TransformedTest
from hdsim.stats.measure import Measure
from hdsim.stats.prepare.standardize import Scale, standardized


@dataclass(frozen=True)
class StandardizedTest(TransformedTest):
    """A test of the standardized sample."""

    n: int
    p: int
    center: Array  # without its trailing zeros
    scale: Scale | None

    def transformed(self, measure: Measure) -> Measure:
        """Make the measure that standardizes a sample, and then computes the inner test's numbers.

        It leaves out `reducible` and `shared`. Those let a study compute the inner measure in quicker ways,
        which would bypass the standardizing.
        """
        return measure.after(
            self._standardized,
            measure.name,
            partial(self._cost, measure),
            options={**measure.options, "center": self.center.tolist() or None, "scale": self.scale},
            random=measure.random,
            coordinates=self._coordinates(),
        )

    def _standardized(self, stack: SampleStack, rngs: object) -> SampleList:
        """Standardize each sample."""
        return SampleList([standardized(sample, self.center, self.scale) for sample in stack.samples])

    def _cost(self, measure: Measure, columns: int) -> Cost:
        """Add the work of standardizing to that of the measure. The constants are rough nanoseconds."""
        per_entry = 2.5
        if self.scale and self.scale.dense:
            per_entry += 0.05 * self.p  # a product with a p × p matrix
        inner = measure.cost(columns)
        nanoseconds = inner.nanoseconds + 30_000 + per_entry * self.n * columns
        return Cost(nanoseconds, inner.floats + 2 * self.n * columns)

    def _coordinates(self) -> int:
        """Count the leading coordinates that a study must draw as they are.

        It may rotate the later ones into fewer columns, since there the centre is 0 and the scale is a
        multiple of the identity. For the centre (1, 2, 0, ..., 0) and no scale, the count is 2.
        """
        if self.scale and self.scale.whiten:
            return max(self.center.size, self.scale.fixed or self.p)
        return self.center.size


def about(test: Test, n: int, p: int, center: list[float] | None, scale: Scale | None = None) -> Test:
    """Make a test apply about a known centre and scale. A centre shorter than p is padded with zeros."""
    leading = np.trim_zeros(check_vector("center", center or [], p, pad=True), "b")
    if not leading.size and scale is None:
        return test
    return StandardizedTest(test, n, p, leading, scale)
