"""Laws on the real line, for radii, factors, cosines and coordinates.

To add a law, write a function of (p, parameters) that returns a `Law`, and list it in `LAWS`. Each takes the
number of columns p first, though only `student` depends on it. SciPy's laws are in `scipy_laws.py`.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import special

from hdsim.core.checks import check_number
from hdsim.core.draws import log_gamma_variates
from hdsim.core.seeds import Generators
from hdsim.core.types import Array

# A function that draws a given number of independent variates from each generator, as a row for each.
Variates = Callable[[Generators, int], Array]

# The time that one variate takes, and the floats in memory while it is drawn, unless its law says otherwise.
# These are rough, and only serve to size jobs.
USUAL_NANOSECONDS = 30
USUAL_FLOATS = 6
_STABLE_NANOSECONDS = 110
# The time that it takes to make one generator, and to call it from Python.
GENERATOR_NANOSECONDS = 8000
# Standardizing a law whose SD is below this share of its mean would lose too many digits.
_LEAST_RELATIVE_SD = 1e-6


class Support(NamedTuple):
    """The least and the greatest value of a law."""

    low: float
    high: float


class MeanAndVariance(NamedTuple):
    """The first two moments of a law. One that is not known is NaN."""

    mean: float
    variance: float


_POSITIVE = Support(0, math.inf)


def _unknown_moments() -> MeanAndVariance:
    """Give the moments of a law that does not know its own, and so cannot be standardized."""
    return MeanAndVariance(math.nan, math.nan)


def _usual_floats() -> float:
    """Give the memory of a law that does not measure its own."""
    return USUAL_FLOATS


@dataclass(frozen=True)
class Law:
    """A law on the real line. Make one with `Law.from_draws` or `Law.from_log_draws`.

    Attributes
    ----------
    draw, draw_log
        The functions that draw variates, and their logarithms.
    moments
        The function that gives the mean and variance. It is called only to standardize, as it may be slow.
    radial
        Whether a variate is the length of a whole point, and so unfit to be a coordinate.
    nanoseconds
        The time that one variate takes.
    call_nanoseconds
        The time that Python takes for each generator, if the sampler calls them one by one.
    floats_held
        The function that gives the number of floats that are held for each variate while drawing.
    """

    draw: Variates
    draw_log: Variates
    support: Support
    moments: Callable[[], MeanAndVariance] = _unknown_moments
    radial: bool = False
    nanoseconds: float = USUAL_NANOSECONDS
    call_nanoseconds: float = 0
    floats_held: Callable[[], float] = _usual_floats

    @classmethod
    def from_draws(cls, draw: Variates, support: Support) -> "Law":
        """Make a law from its sampler."""

        def draw_log(rngs: Generators, n: int) -> Array:
            """Take the logarithms of n draws. That of 0 is −∞."""
            variates = draw(rngs, n)
            with np.errstate(divide="ignore"):
                return np.log(variates)

        return cls(draw, draw_log, support)

    @classmethod
    def from_log_draws(cls, draw_log: Variates) -> "Law":
        """Make a positive law from a sampler of its logarithms, which cannot overflow."""

        def draw(rngs: Generators, n: int) -> Array:
            """Take the exponentials of n logarithms."""
            return np.exp(draw_log(rngs, n))

        return cls(draw, draw_log, _POSITIVE)

    def with_moments(self, mean: float, variance: float) -> "Law":
        """Give the same law, with this mean and variance on record."""
        return replace(self, moments=lambda: MeanAndVariance(mean, variance))

    def check_support(self, name: str, low: float, high: float) -> None:
        """Check that the law, which was given as the parameter `name`, lies on [low, high]."""
        start, end = self.support
        if not low <= start <= end <= high:
            raise ValueError(f"{name} must be a law on [{low:g}, {high:g}], got one on [{start:g}, {end:g}]")

    def standardized(self) -> Variates:
        """Make the sampler of (X − E X)/SD(X), from the law's exact moments."""
        mean, variance = self.moments()
        low, high = self.support
        if variance == 0 or low == high:
            raise ValueError("standardize needs a law with a positive variance, but this one is constant")
        has_mean = math.isfinite(mean) and low <= mean <= high
        has_variance = 0 < variance < math.inf
        if not (has_mean and has_variance):
            raise ValueError("standardize needs a law with a finite mean and variance, which this one lacks")
        sd = math.sqrt(variance)
        if sd < _LEAST_RELATIVE_SD * abs(mean):
            raise ValueError(f"standardize would lose the digits of a law with mean {mean:g} and SD {sd:g}")
        return lambda rngs, n: (self.draw(rngs, n) - mean) / sd


def constant(p: int, value: float) -> Law:
    """Make the law that always gives `value`. A config may write it as a plain number."""
    check_number("a constant law", value, -math.inf)
    return Law.from_draws(lambda rngs, n: np.full((len(rngs), n), value), Support(value, value))


def gamma(p: int, shape: float, scale: float = 1.0) -> Law:
    """Make the gamma law.

    Notes
    -----
    Its density is proportional to x^(shape − 1) exp(−x/scale), for x > 0.

    References
    ----------
    Ebner, García-Portugués and Verdebout, "High-dimensional Sobolev tests on hyperspheres", Section 4.
    """
    log_shape = math.log(check_number("shape", shape, 1e-100))
    log_scale = math.log(check_number("scale", scale, 0))
    log_mean = log_shape + log_scale

    def draw_log(rngs: Generators, n: int) -> Array:
        """Draw the logarithms of gamma variates with mean 1, and move them to this law's mean."""
        return log_mean + log_gamma_variates(rngs, shape, n)

    return Law.from_log_draws(draw_log).with_moments(shape * scale, shape * scale * scale)


def chisq(p: int, df: float) -> Law:
    """Make the law χ²_df, which is the gamma law with shape df/2 and scale 2."""
    return gamma(p, shape=check_number("df", df, 1e-99) / 2, scale=2)


def chi(p: int, df: float) -> Law:
    """Make the law χ_df, which is that of the root of a χ²_df variable.

    Notes
    -----
    Its mean is μ = √2 Γ((df + 1)/2)/Γ(df/2), and its variance is df − μ². For a large df that difference
    loses its digits, so its expansion 1/2 − 1/(8 df) is used.
    """
    square = chisq(p, df)
    mean = math.sqrt(2) * special.poch(df / 2, 0.5)
    variance = df - mean**2 if df < 1e7 else 0.5 - 1 / (8 * df)

    def draw_log(rngs: Generators, n: int) -> Array:
        """Halve the logarithms of χ² variates."""
        return square.draw_log(rngs, n) / 2

    return Law.from_log_draws(draw_log).with_moments(mean, variance)


def student_factor(df: float) -> Law:
    """Make the law of 1/√(V/df) for V ~ χ²_df, the factor that turns a normal point into a Student one."""
    df = check_number("df", df, 1e-100, ends="[]")

    def draw_log(rngs: Generators, n: int) -> Array:
        """Draw −log(V/df)/2, where V/df is a gamma variate with mean 1."""
        if df == math.inf:
            return np.zeros((len(rngs), n))
        return -log_gamma_variates(rngs, df / 2, n) / 2

    return Law.from_log_draws(draw_log)


def student(p: int, df: float) -> Law:
    """Make the law of the radius of a standard multivariate t in p dimensions.

    Notes
    -----
    R = √(U/(V/df)), where U ~ χ²_p and V ~ χ²_df are independent. So R²/p follows the law F(p, df).

    References
    ----------
    Ebner, García-Portugués and Verdebout, "High-dimensional Sobolev tests on hyperspheres", Section 3.2.
    """
    normal_radius = chi(p, df=p)
    factor = student_factor(df)

    def draw_log(rngs: Generators, n: int) -> Array:
        """Add the logarithms of normal radii and of their factors."""
        return normal_radius.draw_log(rngs, n) + factor.draw_log(rngs, n)

    return replace(Law.from_log_draws(draw_log), radial=True)


def abs_t(p: int, df: float) -> Law:
    """Make the law of |T|, where T has Student's law with ν = `df` degrees of freedom.

    Notes
    -----
    For ν > 2 its mean is μ = √(ν/π) Γ((ν − 1)/2)/Γ(ν/2), and its variance is ν/(ν − 2) − μ².

    References
    ----------
    Ebner, García-Portugués and Verdebout, "High-dimensional Sobolev tests on hyperspheres", Section 4.
    """
    law = replace(student(1, df), radial=False)  # |T| is the radius of a t in one dimension.
    if df <= 2:
        return law.with_moments(math.nan, math.inf)
    nu = min(df, 1e20)  # The formulas need a finite ν, and by then they have reached their limits.
    mean = math.sqrt(nu / math.pi) / special.poch((nu - 1) / 2, 0.5)
    return law.with_moments(mean, nu / (nu - 2) - mean**2)


def abs_cauchy(p: int, loc: float = 0.0, scale: float = 1.0) -> Law:
    """Make the law of the absolute value of a Cauchy variable.

    Notes
    -----
    It is the law of |loc + scale · C|, where C has the density 1/(π(1 + x²)).

    References
    ----------
    Ebner, García-Portugués and Verdebout, "High-dimensional Sobolev tests on hyperspheres", Section 4.
    """
    check_number("loc", loc, -math.inf)
    check_number("scale", scale, 0)

    def draw(rngs: Generators, n: int) -> Array:
        """Draw n Cauchy variates, and drop their signs."""
        return np.abs(loc + scale * rngs.each(lambda rng: rng.standard_cauchy(n)))

    return replace(Law.from_draws(draw, _POSITIVE), call_nanoseconds=GENERATOR_NANOSECONDS)


def sqrt_stable(p: int, beta: float, gamma0: float = 1.0) -> Law:
    """Make the law of √W for a positive stable W, the factor that turns a normal point into a stable one.

    Notes
    -----
    With a = β/2, W has the Laplace transform E exp(−sW) = exp(−(2γ0² s)^a). It is drawn by Kanter's formula

        W = 2γ0² sin(aU) [sin((1 − a)U)/E]^((1 − a)/a) / sin(U)^(1/a),

    where U is uniform on (0, π) and E is an independent standard exponential. For β = 2, W = 2γ0².

    References
    ----------
    Nolan (2013), as cited by Ebner, García-Portugués and Verdebout, "High-dimensional Sobolev tests on
    hyperspheres", Section 3.2.

    Kanter (1975), "Stable densities under change of scale and total variation inequalities", Annals of
    Probability 3, 697-707, as cited by the page `dpstable` of the R package mixbox.
    """
    a = check_number("beta", beta, 0.01, 2, "[]") / 2
    log_scale = math.log(2) + 2 * math.log(check_number("gamma0", gamma0, 0))

    def draw_log(rngs: Generators, n: int) -> Array:
        """Draw log(W)/2 by Kanter's formula."""
        if a == 1:
            return np.full((len(rngs), n), log_scale / 2)
        u = np.pi * (1 - rngs.random(n))
        ratio = np.sin((1 - a) * u) / rngs.standard_exponential(n)
        log_powers = ((1 - a) * np.log(ratio) - np.log(np.sin(u))) / a
        return (log_scale + np.log(np.sin(a * u)) + log_powers) / 2

    # For β < 2, W has no mean, so √W has no variance. In neither case can the law be standardized.
    variance = 0 if a == 1 else math.inf
    law = Law.from_log_draws(draw_log).with_moments(math.nan, variance)
    return replace(law, nanoseconds=_STABLE_NANOSECONDS)


LAWS: dict[str, Callable[..., Law]] = {
    "constant": constant,
    "chi": chi,
    "chisq": chisq,
    "gamma": gamma,
    "abs_t": abs_t,
    "student": student,
    "abs_cauchy": abs_cauchy,
    "sqrt_stable": sqrt_stable,
}
