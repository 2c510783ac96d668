"""The kernel of a closed form ψ = exp g that is too steep for a table.

Notes
-----
ψ is a function of the inner product t of two directions, such as exp(κt) with a large κ. Most kernels are
tabulated as a polynomial in each of many narrow bins of t, but this one rises too fast within a bin.

With μ = E ψ(t) and σ² = 2 Var ψ(t) under uniformity, the statistic is z = (2/n) Σ_{i<j} (ψ(t_ij) − μ)/σ.
Such a ψ can span more than the range of a float. μ and σ can come from pairs so rare that no sample has one,
and then z is the same in all samples, to rounding. So a sample is ranked by

    score = log(the mean of ψ(t_ij) over the pairs) − log μ,

which still tells samples apart, and z = (n − 1)(exp(score) − 1) μ/σ is computed from it.
"""

import math
from functools import cached_property

import numpy as np

from hdsim.core.batch import SampleStack
from hdsim.core.types import Array
from hdsim.stats.kernels.base import TermLaw
from hdsim.stats.kernels.closed_form.bin_nodes import bin_nodes
from hdsim.stats.kernels.closed_form.exponential import ExponentialForm
from hdsim.stats.kernels.tabulated import FormKernel
from hdsim.stats.pairs import Pairs, over_pairs

# If log ψ moves by less than this within each bin, a table's relative error is below 1e-11.
_MAX_RISE = 0.4


def is_steep(form: ExponentialForm, p: int) -> bool:
    """Tell whether log ψ rises too much across some bin for a polynomial to follow ψ."""
    t = bin_nodes(p, form.floor(p)).t  # A row holds the points of one bin, in order from one edge.
    rises = form.log_values(t[:, 0], p) - form.log_values(t[:, -1], p)
    return bool(np.abs(rises).max() > _MAX_RISE)


class SteepKernel(FormKernel):
    """A closed form's kernel that sums ψ over the pairs in logarithms, in a pass of its own."""

    form: ExponentialForm

    @cached_property
    def _log_mean(self) -> float:
        """The log of the null mean μ."""
        return self.form.log_moments(self.p).mean

    @cached_property
    def _log_relative_sigma(self) -> float:
        """The log of σ/μ = √(2(r − 1)), where r = E ψ²/μ²."""
        log_r = self.form.log_moments(self.p).relative_square
        return (math.log(2) + log_r + math.log(-math.expm1(-log_r))) / 2

    @property
    def log_sigma(self) -> float:
        """The log of σ, from the form's exact moments."""
        return self._log_mean + self._log_relative_sigma

    def scores(self, stack: SampleStack) -> Array:
        """Compute the log of the mean of ψ/μ over each sample's pairs."""
        pair_count = stack.n * (stack.n - 1) / 2
        return over_pairs(stack, self._log_sums) - math.log(pair_count) - self._log_mean

    def _log_sums(self, pairs: Pairs) -> Array:
        """Compute log Σ ψ(t_ij) for each sample."""
        return np.logaddexp.reduce([self.form.log_sums(block.cosines, self.p) for block in pairs.blocks()])

    def from_scores(self, scores: Array, n: int) -> Array:
        """Compute z = (n − 1)(exp(score) − 1) μ/σ."""
        return self._standardised(scores, log_factor=math.log(n - 1))

    def magnitude(self, scores: Array) -> Array:
        """Turn scores into numbers that increase with |z|, and do not round to a constant.

        |z| is a multiple of w = |exp(score) − 1|, which rounds to 1 for all very negative scores. So a w
        below 1 becomes 1/log(1 − w), which is negative. Any other becomes log w, which is not.
        """
        with np.errstate(all="ignore"):
            log_1_minus_w = np.where(scores < 0, scores, np.log1p(-np.expm1(scores)))
            log_w = scores + np.log1p(-np.exp(-scores))
            return np.where(scores < math.log(2), 1 / log_1_minus_w, log_w)

    def terms(self) -> TermLaw:
        """Give the null law of (ψ(t) − μ)/σ at the nodes of the bins."""
        return TermLaw(self._at_nodes(log_factor=0.0), np.exp(self.nodes.log_weights).ravel())

    def cube_mean(self) -> float:
        """Compute E ((ψ(t) − μ)/σ)³. It is a weighted sum of cubes over the nodes of the bins.

        Each value is multiplied by the cube root of its weight before it is cubed, so as not to overflow.
        """
        with np.errstate(over="ignore"):
            return float(np.sum(self._at_nodes(log_factor=self.nodes.log_weights / 3) ** 3))

    def _at_nodes(self, log_factor: Array | float) -> Array:
        """Compute exp(log_factor) (ψ − μ)/σ at the nodes of the bins."""
        log_ratios = self.form.log_values(self.nodes.t, self.p) - self._log_mean
        return self._standardised(log_ratios, log_factor).ravel()

    def _standardised(self, log_ratios: Array, log_factor: Array | float) -> Array:
        """Compute exp(log_factor) (exp(log_ratios) − 1) μ/σ, with all large factors joined in one exp."""
        with np.errstate(over="ignore", invalid="ignore"):
            # exp(x) − 1 = sign(x) (1 − exp(−|x|)) exp(max(x, 0)).
            bounded_part = -np.sign(log_ratios) * np.expm1(-np.abs(log_ratios))
            large_part = np.exp(np.maximum(log_ratios, 0) - self._log_relative_sigma + log_factor)
            return bounded_part * large_part
