"""The Sobolev test of rotational symmetry about a known axis.

Each row loses its component along the axis, and what is left is its *tangent part*. About the first
coordinate axis e₁, for example, the row (5, 3, 4) has the tangent part (3, 4). Under the null the directions
of the tangent parts are uniform in p − 1 dimensions, and `sobolev.py` tests that.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from hdsim.core.batch import SampleStack
from hdsim.core.checks import RowError, check_columns, check_direction
from hdsim.core.cost import Cost
from hdsim.core.reflection import reflect
from hdsim.core.types import Array
from hdsim.stats.apply import Seed, apply_test
from hdsim.stats.base import TransformedTest
from hdsim.stats.kernels.weights import Weights
from hdsim.stats.measure import Measure
from hdsim.stats.prepare.fitted import fitted_axis_warnings
from hdsim.stats.prepare.inputs import as_sample
from hdsim.stats.prepare.labels import aligned
from hdsim.stats.prepare.misuse import warn_of
from hdsim.stats.registry import builtin
from hdsim.stats.results import Result
from hdsim.stats.tests.sobolev import Alternative, Method, Scaling, sobolev

# After a reflection, a squared sine this small is rounding error, and the direction of its row means nothing.
_ROUNDING_SINE2 = 1e-28


def tangent_parts(stack: SampleStack, theta: Array | None) -> SampleStack:
    """Give samples without their component along the unit vector theta (by default e₁), in p − 1 columns."""
    if theta is None:
        rows = stack.rows
        least_sine2 = 0.0
    else:
        rows = reflect(stack.rows, theta)  # this takes the component along theta to the first column
        least_sine2 = _ROUNDING_SINE2
    tangents = SampleStack(np.ascontiguousarray(rows[..., 1:]), p=stack.p - 1)
    # The squared length of the tangent part, over that of the row, is the squared sine of its angle to theta.
    parallel = tangents.norms2 * stack.unit_scale**2 <= least_sine2
    if parallel.any():
        row = int(np.argmax(parallel)) % stack.n
        raise RowError(row, "is parallel to theta, so it has no direction around it")
    return tangents


@dataclass(frozen=True)
class RotationalTest(TransformedTest):
    """A Sobolev test of the tangent parts of the rows. For the axis e₁, the last three fields are None."""

    n: int
    p: int
    theta: list[float] | None = None  # as it was given, to identify a study's stored values
    axis: Array | None = None  # the unit vector along theta
    axis_key: bytes | None = None  # its bytes, by which two tests see that they share the axis

    def transformed(self, measure: Measure) -> Measure:
        """Make the measure that computes the inner test's statistic on the tangent part.

        About e₁ it needs only the first coordinate and the inner products, so a study need not draw all p
        columns. Work that Sobolev tests can share is shared only among those with the same axis.
        """
        return measure.after(
            self._tangent_parts,
            "tangent",
            partial(self._cost, measure),
            options={**measure.options, "theta": self.theta},
            coordinates=1 if self.axis is None else self.p,
            shared=(*measure.shared, self.axis_key) if measure.shared else (),
        )

    def _tangent_parts(self, stack: SampleStack, rngs: object) -> SampleStack:
        """Give the tangent parts. The stack keeps those about the latest axis, for other tests about it."""
        last_key, tangents = stack.kept.get("tangent parts", (None, None))
        if tangents is None or last_key != self.axis_key:
            tangents = tangent_parts(stack, self.axis)
            stack.kept["tangent parts"] = self.axis_key, tangents
        return tangents

    def _cost(self, measure: Measure, columns: int) -> Cost:
        """Add the work of taking the tangent parts to that of the score. The constants are in ns."""
        entries = self.n * columns
        per_entry = 1 if self.axis is None else 3
        score = measure.cost(columns)
        return Cost(score.nanoseconds + per_entry * entries, score.floats + entries)

    def local_power_gamma(self) -> float | None:
        """Give the inner test's local power, for tangent directions that follow a von Mises-Fisher law."""
        return self.inner.local_power_gamma()


def rotational(
    n: int,
    p: int,
    theta: list[float] | None = None,
    weights: Weights = "rayleigh",
    alternative: Alternative = "greater",
    method: Method = "asymptotic",
    scaling: Scaling = "exact",
) -> RotationalTest:
    """Make the test of rotational symmetry. By default theta is e₁. A short theta is padded with zeros."""
    check_columns(p, 3)
    axis = None if theta is None else check_direction("theta", theta, p, pad=True)
    of_tangents = sobolev(n, p - 1, weights, alternative, method, scaling)
    if axis is None or not axis[1:].any():
        return RotationalTest(of_tangents, n, p)
    return RotationalTest(of_tangents, n, p, theta, axis, axis.tobytes())


@builtin("rotational", rotational, "Sobolev test of rotational symmetry about theta", "z")
def rotational_symmetry_test(
    x: ArrayLike,
    theta: ArrayLike,
    *,
    weights: Weights = "rayleigh",
    alternative: Alternative = "greater",
    method: Method = "asymptotic",
    scaling: Scaling = "exact",
    n_resamples: int = 9999,
    rng: Seed = None,
) -> Result:
    """Test of rotational symmetry about a known axis: are the directions around it uniform?

    Parameters
    ----------
    x : array_like of shape (n, p)
        Independent rows, none parallel to theta, with p ≥ 3.
    theta : array_like of shape (p,)
        The axis, of any nonzero length. It must be known beforehand, not estimated from x or from another
        sample.
    weights, alternative, method, scaling, n_resamples, rng
        As in `uniformity_test`.

    Returns
    -------
    Result

    Notes
    -----
    With θ of length 1, the statistic is the z of `uniformity_test`, in p − 1 dimensions, for the directions

        u_i = (x_i − (x_i·θ) θ)/‖x_i − (x_i·θ) θ‖.

    Rotational symmetry also needs u_i to be independent of x_i·θ, which is not tested.

    References
    ----------
    Ebner, B., García-Portugués, E. and Verdebout, T. High-dimensional Sobolev tests on hyperspheres.
    arXiv:2501.10898. Section 3.1.

    Examples
    --------
    >>> import hdsim
    >>> x = hdsim.sample("tangent_vmf", 100, 4, kappa=1, rng=1)
    >>> hdsim.rotational_symmetry_test(x, [1, 0, 0, 0], method="moments").pvalue < 0.01
    True
    """
    sample = as_sample(x, columns=3)
    axis = check_direction("theta", aligned(theta, x), sample.p)
    warn_of(fitted_axis_warnings(sample, axis))
    test = rotational(sample.n, sample.p, axis.tolist(), weights, alternative, method, scaling)
    return apply_test(test, sample, n_resamples, rng)
