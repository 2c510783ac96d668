"""Models in R^p: the normal, its scale mixtures, and their skewed, dependent and non-normal relatives.

In the formulas, Σ is the matrix `scale`, which is the identity by default. φ and Φ are the normal density and
distribution function. A `Sample` holds point i as rows[i] × exp(log_scale[i]), so that heavy tails cannot
overflow. The arguments `number_cost`, `kept_floats` and `row_variates` of a `Model` only serve to size jobs.
"""

import math
from dataclasses import replace
from functools import lru_cache

import numpy as np
from scipy import special

from hdsim.core.batch import SampleStack
from hdsim.core.checks import check_number, check_vector
from hdsim.core.cost import Cost
from hdsim.core.draws import normals
from hdsim.core.reflection import reflect
from hdsim.core.seeds import Generators
from hdsim.core.types import Array
from hdsim.models import laws
from hdsim.models.base import Model, Reduction
from hdsim.models.covariances import Covariance
from hdsim.models.isotropic import single_block
from hdsim.models.laws import Law

# Rounding may make a variance negative by this much.
_VARIANCE_TOLERANCE = 1e-12
# The memory that a law's sampler needs is measured by running it, which is worth the time only if a sample
# has more entries than this.
_MANY_ENTRIES = 500_000
# For z up to this size, a Chebyshev series of this degree gives the log of a χ² quantile up to rounding.
_SERIES_REACH = 3.0
_SERIES_DEGREE = 44
_QUANTILE_NANOSECONDS = 100


def normal(n: int, p: int, scale: Covariance | None = None, times: Law | None = None) -> Model:
    """Make the normal model, or a scale mixture of it.

    Notes
    -----
    X = T Z, where Z ~ N(0, Σ), and T is an independent variable with the law `times`. By default T = 1.

    References
    ----------
    Ebner, García-Portugués and Verdebout, "High-dimensional Sobolev tests on hyperspheres", Section 4, where
    such a product is written F ⊗ G.
    """
    covariance = scale or Covariance(p)
    return _multiplied(covariance.normal(n), times)


def student(n: int, p: int, df: float, scale: Covariance | None = None) -> Model:
    """Make the multivariate t model.

    Notes
    -----
    X = Z / √(V/ν), where Z ~ N(0, Σ) and V ~ χ²_ν are independent, and ν is `df`. An infinite ν gives Z.

    References
    ----------
    Ebner, García-Portugués and Verdebout, "High-dimensional Sobolev tests on hyperspheres", Section 4.
    """
    return normal(n, p, scale, times=laws.student_factor(df))


def stable(n: int, p: int, beta: float, gamma0: float = 1.0, scale: Covariance | None = None) -> Model:
    """Make the elliptical stable model of index β.

    Notes
    -----
    X = √W Z, where Z ~ N(0, Σ), and W is the independent positive stable variable of `laws.sqrt_stable`.
    The characteristic function of X is exp(−(γ0² tᵀΣt)^(β/2)).

    References
    ----------
    Nolan (2013), as cited by Ebner, García-Portugués and Verdebout, "High-dimensional Sobolev tests on
    hyperspheres", Section 3.2.
    """
    return normal(n, p, scale, times=laws.sqrt_stable(p, beta, gamma0))


def skew_t(
    n: int, p: int, df: float, slant: list[float] | None = None, scale: Covariance | None = None
) -> Model:
    """Make Azzalini's skew-t model, which is not recentred.

    Notes
    -----
    X = Y / √(V/ν), where V ~ χ²_ν, and Y is independent of it with the skew-normal density
    2 φ(y; Σ) Φ(Σ_j ξ_j y_j/σ_j). Here ν is `df`, ξ is `slant`, which continues with zeros if it is short, and
    σ_j² is the j-th entry of Σ's diagonal.

    Y is drawn as Z ~ N(0, Σ), whose sign is changed unless an independent N(0, 1) variable is below
    Σ_j ξ_j Z_j/σ_j.

    References
    ----------
    Azzalini, with Capitanio (2014), "The Skew-Normal and Related Families", Section 6.2, as cited by the page
    `dmst` of the R package sn.

    Ebner, García-Portugués and Verdebout, "High-dimensional Sobolev tests on hyperspheres", Section 4.
    """
    xi = np.trim_zeros(check_vector("slant", slant or [], p, pad=True), "b")
    if not xi.size:
        return student(n, p, df, scale)
    covariance = scale or Covariance(p)
    # A scalar factor of Σ is left out both of these variances and of `stack.rows`, so it cancels in Z_j/σ_j.
    weights = xi / np.sqrt(covariance.variances(xi.size))

    def skew(rngs: Generators, stack: SampleStack) -> SampleStack:
        """Change the signs of some normal rows, which makes them skew-normal."""
        keeps_sign = rngs.standard_normal(n) < stack.rows[..., : xi.size] @ weights
        stack.rows *= np.where(keeps_sign, 1.0, -1.0)[..., None]
        return stack

    # `fixed` makes sure that the columns which `skew` reads are true coordinates, and not rotated ones.
    skew_normal = covariance.normal(n, fixed=xi.size).then(skew)
    return _multiplied(skew_normal, laws.student_factor(df))


def dmn(n: int, p: int, rho: float, times: Law | None = None) -> Model:
    """Make the model whose direction and radius are those of N(0, I), but depend on each other.

    Notes
    -----
    Let Y ~ N(0, I) and Z ~ N(0, 1) be jointly normal, with Cov(Z, Y_j) = ρ^j. Then X = T R Y/‖Y‖, where R² is
    the quantile of χ²_p at Φ(Z), and T is an independent variable with the law `times`. By default T = 1.

    References
    ----------
    Ebner, García-Portugués and Verdebout, "High-dimensional Sobolev tests on hyperspheres", Section 4, where
    it is the "dependent multivariate normal" DMN(ρ).
    """
    covariances = check_number("rho", rho, -1, 1) ** np.arange(1.0, p + 1)
    # As Y has the covariance I, these are also the slopes of the regression of Z on Y.
    explained_variance = covariances @ covariances
    residual_variance = 1 - explained_variance
    if residual_variance < -_VARIANCE_TOLERANCE:
        raise ValueError(f"rho must keep the sum of rho^(2j) at most 1, as any up to 1/√2 does, got {rho}")
    residual_sd = math.sqrt(max(residual_variance, 0))

    def with_dependent_radii(rngs: Generators, y: Array, slopes: Array) -> SampleStack:
        """Draw Z given the rows Y, on which it has these regression slopes, and set their radii from it."""
        z = y @ slopes + residual_sd * rngs.standard_normal(n)
        return SampleStack(y).with_log_radii(_log_quantiles(z, p) / 2)

    def draw(rngs: Generators) -> SampleStack:
        """Draw samples in all p columns."""
        return with_dependent_radii(rngs, normals(rngs, n, p), covariances)

    # The rest is for `sampling: reduced`, which draws only what decides the radii and the length of the sum
    # of the directions. Z depends on Y only along the vector of covariances, so that is taken for the first
    # axis. The law is the same in all other directions, and two columns stand for them (see core/walk.py).
    length = math.sqrt(explained_variance)

    def to_coordinates(rows: Array) -> Array:
        """Turn the first axis to the direction of the covariances."""
        return reflect(rows, covariances / length) if length else rows

    blocks = replace(single_block(1, p), turn=to_coordinates)
    reduced_slopes = np.zeros(blocks.columns)
    reduced_slopes[0] = length

    def draw_reduced(rngs: Generators) -> SampleStack:
        """Draw samples with one column along the covariances, and two for the rest."""
        return with_dependent_radii(rngs, blocks.normals(rngs, n), reduced_slopes)

    reduction = Reduction(blocks, draw_reduced)
    model = Model.from_stacked(
        draw,
        n,
        p,
        reduction=reduction,
        number_cost=Cost(nanoseconds=4, floats=2),
        row_nanoseconds=_QUANTILE_NANOSECONDS,
    )
    return _multiplied(model, times)


def _log_quantiles(z: Array, df: int) -> Array:
    """Give the logs of the quantiles of χ²_df at Φ(z): from a series, or where z is far out from SciPy."""
    values = _log_quantile_series(df)(z.clip(-_SERIES_REACH, _SERIES_REACH))
    far_out = np.abs(z) > _SERIES_REACH
    values[far_out] = np.log(_chi_squared_quantiles(z[far_out], df) / df)
    return math.log(df) + values


@lru_cache(maxsize=32)
def _log_quantile_series(df: int) -> np.polynomial.Chebyshev:
    """Interpolate the log of the quantile over df, as a function of z. SciPy takes a microsecond for each."""
    z = _SERIES_REACH * np.polynomial.chebyshev.chebpts2(_SERIES_DEGREE + 1)
    # With as many terms as nodes, `fit` interpolates. It rounds less than `interpolate` does.
    return np.polynomial.Chebyshev.fit(z, np.log(_chi_squared_quantiles(z, df) / df), _SERIES_DEGREE)


def _chi_squared_quantiles(z: Array, df: int) -> Array:
    """Give the quantiles of χ²_df at Φ(z). Each is found from its nearer tail, which keeps its digits."""
    tail = special.ndtr(-np.abs(z))
    lower = z < 0
    gamma_quantiles = np.empty(z.shape)
    gamma_quantiles[lower] = special.gammaincinv(df / 2, tail[lower])
    gamma_quantiles[~lower] = special.gammainccinv(df / 2, tail[~lower])
    return 2 * gamma_quantiles


def iid(n: int, p: int, entries: Law, standardize: bool = False, scale: Covariance | None = None) -> Model:
    """Make the model of independent coordinates, times a root of the scale matrix.

    Notes
    -----
    X = Aᵀ (E_1, ..., E_p), where the E_j are independent with the law `entries`, and AᵀA = Σ. With
    `standardize`, each E_j is first given mean 0 and variance 1, so that Σ is the covariance of X.

    References
    ----------
    The manual defines it, and says which root A is, under "Euclidean models" in docs/models.md.
    """
    if entries.radial:
        raise ValueError(
            "the law 'student' is a point's radius, so it is positive. For coordinates use 'law: t'"
        )
    draw_entries = entries.standardized() if standardize else entries.draw

    def draw(rngs: Generators) -> SampleStack:
        """Draw samples in all p columns."""
        rows = draw_entries(rngs, n * p).reshape(-1, n, p)
        if scale is not None:
            rows = scale.root(rows) * math.sqrt(scale.factor)
        return SampleStack.from_arrays(rows)

    covariance = scale or Covariance(p)
    law_floats = entries.floats_held() if n * p > _MANY_ENTRIES else laws.USUAL_FLOATS
    number_cost = Cost(entries.nanoseconds + covariance.product_nanoseconds, floats=1 + law_floats)
    return Model.from_stacked(
        draw,
        n,
        p,
        number_cost=number_cost,
        kept_floats=covariance.kept_floats,
        call_nanoseconds=entries.call_nanoseconds,
    )


def _multiplied(model: Model, times: Law | None) -> Model:
    """Multiply each point of a model by an independent positive variable, if a law is given for it."""
    if times is None:
        return model
    times.check_support("times", 0, math.inf)

    def multiply(rngs: Generators, stack: SampleStack) -> SampleStack:
        """Add the logarithms of the factors to the scales of the rows."""
        stack.log_scale = stack.log_scale + times.draw_log(rngs, stack.n)
        return stack

    return model.then(multiply).with_cost_of(times)
