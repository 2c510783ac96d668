"""The kernel of a built-in closed form, taken from a table.

Notes
-----
The statistic of n directions in R^p is z = (2/n) Σ_{i<j} ψ(t_ij)/σ. Here t_ij are their inner products, ψ is
the kernel less its null mean, and σ² = 2 Var ψ(t). A closed form is a ψ that is given by a formula.

The range of t is cut into narrow bins, and a place u from −1 to 1 says where in its bin a t lies. The table
holds ψ/σ as a polynomial in u for each bin. One pass over a sample's pairs gives the sums of 1, u, ..., u⁷ in
each bin (see `closed_form.bins`). Then

    z = (2/n) × the dot product of the table with those sums.

The pass does not depend on the kernel, so each further kernel on the same sample costs one dot product.
The exception is a kernel with a floor, a value of t below which it is constant, since the bins start there.

As in `base`, ψ = Σ_k v_k² D_k P_k, where P_k is a Gegenbauer polynomial and D_k the dimension of the
spherical harmonics of degree k. The squared weights v_k² are called the spectrum.
"""

import math
import warnings
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from hdsim.core.batch import SampleStack
from hdsim.core.checks import RowError
from hdsim.core.cost import Cost, pairs_cost
from hdsim.core.intrinsics import POWERS
from hdsim.core.messages import RowMention
from hdsim.core.types import Array
from hdsim.stats.kernels import gegenbauer
from hdsim.stats.kernels.base import Kernel, TermLaw, Zonal
from hdsim.stats.kernels.closed_form.base import ClosedForm
from hdsim.stats.kernels.closed_form.bin_nodes import BinNodes, bin_nodes, evaluate_at_nodes, interpolate
from hdsim.stats.kernels.closed_form.bins import OPPOSITE, SAME, PowerSums, power_sums
from hdsim.stats.pairs import Pairs, over_pairs

# E z under an alternative is a series over the degrees k (see `Kernel.mean`). It is summed up to each of
# these degrees in turn, until the later half of its terms adds less than the tolerance times the earlier
# half. In that comparison the earlier half counts as at least exp(_LOG_NEGLIGIBLE_MEAN).
_MEAN_DEGREES = (32, 64, 128, 256, 512)
_MEAN_TOLERANCE = 1e-6
_LOG_NEGLIGIBLE_MEAN = -20
# A model's moment E P_k(t) that has underflowed to 0 may really be as large as this.
_SMALLEST_MOMENT = 1e-300

# The user is warned if rows with the same direction add more than this to z.
_MAX_TIE_SHIFT = 0.25
_NANOSECONDS_PER_PAIR = 2


class FormKernel(Kernel):
    """What the kernels of all closed forms share: their coefficients come from the form's exact spectrum.

    Nothing is computed until it is needed, since a config builds all its tests when it is read.
    """

    resolved = True

    def __init__(self, form: ClosedForm, p: int) -> None:
        self.form = form
        self.p = p
        self.floor = form.floor(p)
        self._key = form, p
        # The null chance that 1 − t is below ε falls like ε^((p − 1)/2), and ψ is of size ε^order there.
        # The order is negative if ψ has a pole, and otherwise 0.
        order = form.singularity_order()
        if (p - 1) / 2 + order <= 0:
            raise ValueError(
                f"weights: {form} has no mean for directions in {p} dimensions. "
                f"It needs {math.floor(2 - 2 * order)} or more"
            )
        self.has_variance = (p - 1) / 2 + 2 * order > 0

    @property
    def nodes(self) -> BinNodes:
        """The inner products at which the form is evaluated, with their null weights."""
        return bin_nodes(self.p, self.floor)

    @property
    def log_sigma(self) -> float:
        """The log of σ. A multiple of ψ gives the same z, and this σ is on the scale of the form's values."""
        raise NotImplementedError

    @cached_property
    def coefficients(self) -> Array:
        """The coefficients c_k, up to the degree that the form asks for."""
        return np.exp(self.log_coefficients(self.form.degrees_needed()))

    def log_coefficients(self, degree: int) -> Array:
        """Compute log c_k = log(v_k² √D_k/σ) for k = 1, ..., degree."""
        with np.errstate(divide="ignore"):
            log_spectrum = self.form.log_spectrum(self.p, degree)
        return log_spectrum + gegenbauer.log_dimensions(self.p, degree) / 2 - self.log_sigma

    def cost(self, n: int, columns: int) -> Cost:
        """Estimate the cost of one compiled pass over the pairs."""
        return pairs_cost(n, columns, _NANOSECONDS_PER_PAIR)

    def _log_mean_terms(self, zonal: Zonal) -> Array:
        """Compute the logs of the terms of the series for E z, doubling their number until it converges."""
        for degree in _MEAN_DEGREES:
            log_factors = _log_mean_factors(self, degree)
            moments = np.abs(zonal(degree))
            log_terms = log_factors + 2 * np.log(moments)
            half = degree // 2
            log_earlier = np.logaddexp.reduce(log_terms[:half])
            log_later = np.logaddexp.reduce(log_terms[half:])
            # A moment that has underflowed can still count, if its factor is vast.
            log_bounds = log_factors + 2 * np.log(np.maximum(moments, _SMALLEST_MOMENT))
            log_later_bound = np.logaddexp.reduce(log_bounds[half:])
            log_allowed = math.log(_MEAN_TOLERANCE) + max(log_earlier, _LOG_NEGLIGIBLE_MEAN)
            if log_later <= log_earlier and log_later_bound < log_allowed:
                return log_terms
        raise ValueError(
            f"the series for the exact mean of z has not converged by degree {_MEAN_DEGREES[-1]}: the model "
            f"is too concentrated for this kernel in {self.p} dimensions"
        )


@lru_cache(maxsize=256)
def _log_mean_factors(kernel: FormKernel, degree: int) -> Array:
    """Compute log(v_k² D_k/σ) for k = 1, ..., degree. They serve every model that the kernel meets."""
    return kernel.log_coefficients(degree) + gegenbauer.log_dimensions(kernel.p, degree) / 2


class KernelTable(NamedTuple):
    """A kernel as a polynomial in each bin.

    Attributes
    ----------
    polynomials
        The coefficients of ψ/σ, from the constant up, for one bin after another.
    sigma
        σ, or 1 if ψ has no variance.
    infinite_ends
        Those of the two end bins, `SAME` for t = 1 and `OPPOSITE` for t = −1, in which ψ is infinite. The
        table means nothing there.
    """

    polynomials: Array
    sigma: float
    infinite_ends: list[int]


class TableKernel(FormKernel):
    """A closed form's kernel that computes z from a table and the sums of powers in each bin."""

    def __init__(self, form: ClosedForm, p: int) -> None:
        super().__init__(form, p)
        self.shared = "power sums", self.floor

    @cached_property
    def table(self) -> KernelTable:
        """The table. It is centred at its own mean, so that errors of interpolation do not shift z."""
        nodes = self.nodes
        order = self.form.singularity_order()
        with np.errstate(divide="ignore", invalid="ignore"):  # These can happen at t = ±1.
            values = self.form.values(nodes)
        infinite_ends = [end for end in (SAME, OPPOSITE) if not np.isfinite(values[end, 0])]
        values[infinite_ends] = 0.0
        values -= nodes.moment(values, 1, order)
        sigma = math.sqrt(2 * nodes.moment(values, 2, order)) if self.has_variance else 1.0
        return KernelTable(interpolate(values / sigma).ravel(), sigma, infinite_ends)

    @property
    def log_sigma(self) -> float:
        """The log of the table's own σ."""
        return math.log(self.table.sigma)

    def _at_nodes(self) -> Array:
        """Evaluate the table at the nodes, with a row for each bin."""
        return evaluate_at_nodes(self.table.polynomials.reshape(-1, POWERS))

    def terms(self) -> TermLaw:
        """Give the null law of ψ(t)/σ at the nodes of the bins."""
        return TermLaw(self._at_nodes().ravel(), np.exp(self.nodes.log_weights).ravel())

    def cube_mean(self) -> float:
        """Compute E (ψ(t)/σ)³, which is infinite for some singular kernels."""
        return self.nodes.moment(self._at_nodes(), 3, self.form.singularity_order())

    def scores(self, stack: SampleStack) -> Array:
        """Compute z. Rows with equal or opposite directions may raise an error or a warning."""
        return 2 / stack.n * over_pairs(stack, self._sums)

    def _sums(self, pairs: Pairs) -> Array:
        """Compute Σ ψ(t_ij)/σ for each sample."""
        binned = power_sums(pairs, self.floor)
        for end in self.table.infinite_ends:
            if binned.pairs_in(end).any():
                raise self._infinite_pair_error(binned, end)
        ties = binned.pairs_in(SAME)
        for count in ties[ties > 0]:
            self._warn_if_ties_matter(count, pairs.n)
        return binned.dot(self.table.polynomials)

    def _infinite_pair_error(self, binned: PowerSums, end: int) -> RowError:
        """Make the error that names a pair of rows at an end where ψ is infinite."""
        sample = np.flatnonzero(binned.pairs_in(end))[0]
        row, other_row = binned.end_pairs[sample, end].tolist()
        relation = "same direction as" if end == SAME else "opposite direction to"
        return RowError(
            row,
            f"has the {relation} ",
            RowMention(other_row),
            f", which makes the kernel {self.form} infinite. Use a bounded kernel, such as 'pad'",
        )

    def _warn_if_ties_matter(self, ties: float, n: int) -> None:
        """Warn if this many pairs at t = 1 add much more to z than a uniform sample's closest pairs would."""
        share = 2 * ties / (n * (n - 1))
        # ψ(1)/σ is the constant term of the bin for t = 1.
        at_tie = self.table.polynomials[SAME * POWERS]
        shift = 2 / n * ties * float(at_tie - self._mean_of_largest(share))
        if shift > _MAX_TIE_SHIFT:
            warnings.warn(
                f"{ties:,.0f} pair(s) of rows have the same direction, which adds about {shift:.2g} to z "
                f"with the kernel {self.form}. If they come from rounding, use a smoother one, such as 'pad'",
                stacklevel=3,
            )

    def _mean_of_largest(self, share: float) -> float:
        """Compute the null mean of ψ/σ over its largest values, which make up this share of the pairs."""
        values, chances = self.terms()
        descending = np.argsort(-values)
        covered = np.minimum(np.cumsum(chances[descending]), share)
        return np.diff(covered, prepend=0) @ values[descending] / share
