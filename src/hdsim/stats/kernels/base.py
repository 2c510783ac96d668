"""`Kernel`: a Sobolev statistic for one given dimension p, with the moments of its null law.

Notes
-----
For n directions in R^p with inner products t_ij, and weights v_1, v_2, ..., the statistic is z = T/σ, where

    ψ(t) = Σ_k v_k² D_k P_k(t),   T = (2/n) Σ_{i<j} ψ(t_ij),   σ² = 2 Var ψ(t) = 2 Σ_k v_k⁴ D_k.

ψ is the kernel. P_k is the Gegenbauer polynomial of degree k with P_k(1) = 1, and D_k is the dimension of the
spherical harmonics of that degree. Under uniformity z has mean 0 and variance (n − 1)/n, and it tends to
N(0, 1) as n and p grow.

In high dimension D_k overflows and P_k underflows. So the code works with the orthonormal polynomials
q_k = √D_k P_k, and with the kernel's coefficients c_k in them:

    ψ/σ = Σ_k c_k q_k,   c_k = v_k² √D_k/σ,   Σ_k c_k² = 1/2.

There are four kinds of kernel, which compute z in different ways.

- `SeriesKernel` has finitely many weights, and sums each q_k over the pairs.
- `TableKernel` has a built-in ψ in closed form, and takes it from a table.
- `SteepKernel` has one that is too steep for a table, and sums it in logarithms.
- `FunctionKernel` calls a user's ψ.

References
----------
Ebner, B., García-Portugués, E. and Verdebout, T. High-dimensional Sobolev tests on hyperspheres.
arXiv:2501.10898. Section 2.2 has the null limit, and section 2.4 the local power. They credit the class of
tests to Beran (1968) and Giné (1975).
"""

import math
from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from hdsim.core.batch import SampleStack
from hdsim.core.cost import Cost
from hdsim.core.sample import Sample
from hdsim.core.types import Array
from hdsim.stats.kernels import gegenbauer
from hdsim.stats.pairs import stack_of_one

# Describes a model that is rotationally symmetric about an axis. From a degree K it gives E P_1(t), ...,
# E P_K(t), where t is the cosine between a point and the axis.
Zonal = Callable[[int], Array]


class TermLaw(NamedTuple):
    """The null law of one pair's term ψ(t)/σ, approximated by a discrete law on the nodes of a quadrature."""

    values: Array
    chances: Array


class Kernel:
    """A Sobolev kernel, centred and scaled for one dimension.

    Kernels with the same null law compare equal, so that they share what is cached about that law.

    Attributes
    ----------
    p
        The dimension.
    has_variance
        Whether ψ(t) has a finite null variance. If not, σ is taken as 1, and the statistic is T.
    resolved
        Whether the quadrature behind `terms` has nodes so close to t = ±1 that it is accurate even for a ψ
        that is infinite there.
    shared
        A label for work on a sample that is done once for all kernels with the same label, or () if there is
        none. A study counts the cost of that work only once.
    threadsafe
        Whether several threads may compute the statistic at once.
    """

    p: int
    has_variance = True
    resolved = False
    shared: tuple[object, ...] = ()
    threadsafe = True
    _key: tuple[object, ...]  # Kernels are equal if their keys are.

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Kernel) and self._key == other._key

    def __hash__(self) -> int:
        return hash(self._key)

    # Each kind of kernel provides these.

    @cached_property
    def coefficients(self) -> Array:
        """The coefficients c_1, c_2, ..., enough of them for `eigenvalue_sum` at the powers 3 and 4."""
        raise NotImplementedError

    def scores(self, stack: SampleStack) -> Array:
        """Compute the score of each sample's directions, which is z or an increasing function of z."""
        raise NotImplementedError

    def cost(self, n: int, columns: int) -> Cost:
        """Estimate the cost of the statistic for n rows that are held in this many columns."""
        raise NotImplementedError

    def terms(self) -> TermLaw:
        """Give the null law of ψ(t)/σ."""
        raise NotImplementedError

    def cube_mean(self) -> float:
        """Compute E (ψ(t)/σ)³ under uniformity."""
        raise NotImplementedError

    def _log_mean_terms(self, zonal: Zonal) -> Array:
        """Compute log(v_k² D_k (E P_k(t))²/σ) for k = 1, 2, ..., until the terms no longer count."""
        raise NotImplementedError

    # A sample's score is the number that is stored and ranked. It increases with z. It is z itself, except
    # for a `SteepKernel`, whose z can round to the same number in every sample.

    def score(self, sample: Sample) -> float:
        """Compute the score of a single sample."""
        return float(self.scores(stack_of_one(sample))[0])

    def statistic(self, sample: Sample) -> float:
        """Compute z for a single sample."""
        return float(self.from_scores(np.array(self.score(sample)), sample.n))

    def from_scores(self, scores: Array, n: int) -> Array:
        """Turn the scores of samples of size n into their z."""
        return scores

    def magnitude(self, scores: Array) -> Array:
        """Turn scores into numbers that increase with their |z|, for a two-sided test to rank."""
        return np.abs(scores)

    # The moments of z follow from the above.

    def eigenvalue_sum(self, power: int) -> float:
        """Compute Σ_k (v_k²/σ)^power D_k. The kernel ψ/σ has each eigenvalue v_k²/σ with multiplicity D_k."""
        log_dimensions = gegenbauer.log_dimensions(self.p, self.coefficients.size)
        return float(self.coefficients**power @ np.exp((1 - power / 2) * log_dimensions))

    def skewness(self, n: int) -> float:
        """Compute the exact skewness of z under uniformity.

        A product of three terms has a nonzero mean only if its pairs form a triangle or are all the same. So

            n² E z³ = 8(n − 1)(n − 2) Σ_k (v_k²/σ)³ D_k + 4(n − 1) E (ψ/σ)³.
        """
        triangles = 8 * (n - 1) * (n - 2) * self.eigenvalue_sum(3)
        repeated_pairs = 4 * (n - 1) * self.cube_mean()
        third_moment = (triangles + repeated_pairs) / n**2
        variance = (n - 1) / n
        return third_moment / variance**1.5

    def gamma(self) -> float:
        """Compute Γ = √d v_1²/σ, where d = p − 1.

        Under von Mises-Fisher alternatives with κ = τ d^¾/√n, z tends to N(Γτ², 1).
        """
        return float(self.coefficients[0]) * math.sqrt((self.p - 1) / self.p)

    def mean(self, n: int, zonal: Zonal | None) -> float:
        """Compute E z = (n − 1)/σ Σ_k v_k² D_k (E P_k(t))², for n rows of a rotationally symmetric model.

        Here t is the cosine between a point and the model's axis, and `zonal` gives the means E P_k(t). It is
        None for a model that has no such description, which is an error.
        """
        if zonal is None:
            raise ValueError("the exact mean of z needs a zonal model, such as vmf, watson or zonal")
        with np.errstate(divide="ignore", over="ignore"):
            return (n - 1) * float(np.exp(self._log_mean_terms(zonal)).sum())
