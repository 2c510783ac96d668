"""The radial family of the isotropic stable law, in any dimension.

Notes
-----
The law has an index β and a scale γ0. In R^p, ‖x‖² = W χ²_p, where the positive stable variable W has
E exp(−sW) = exp(−(2γ0² s)^(β/2)). With β = 2 that is a normal law, and with β = 1 a Cauchy law.

The distribution function has no closed form, but the moments do. Put a = β/2 and b = p/2, and let
X = log(‖x‖²/(2pγ0²)). Then

    M(s) = E exp(sX) = Γ(1 − s/a) Γ(b + s)/(Γ(1 − s) Γ(b) b^s),   for −b < Re s < a.

Mellin inversion gives each tail of X, at a number x, as an integral along a vertical line Re s = c:

    (1/2π) ∫ M(s) exp(−sx) sign(c)/s d(Im s)   is   P(X ≤ x) for c < 0,   and   P(X > x) for c > 0.

For an x far out on either side, the residues at the nearest poles of M give a series of which a few terms are
enough. Between the ranges of those two series, the integral is computed at enough values of x to fit a
spline, which then serves every sample.

References
----------
Ebner, B., García-Portugués, E. and Verdebout, T. High-dimensional Sobolev tests on hyperspheres.
arXiv:2501.10898, section 3.2. They take the law of ‖x‖² from Nolan, J. P. (2013). Multivariate elliptically
contoured stable distributions: theory and estimation. Computational Statistics 28, 2067–2089.

This way of computing the law is hdsim's own.
"""

import math
from collections.abc import Callable
from functools import cache, cached_property, lru_cache
from typing import Any

import numpy as np
from scipy import special

from hdsim.core.checks import check_number
from hdsim.core.types import Array
from hdsim.stats.radial.base import Family, Theta
from hdsim.stats.radial.normal import Normal

# A residue series has this many terms. It is used for an x so far out that each term is at most about
# exp(−_SERIES_DECAY) times the one before.
_SERIES_TERMS = 8
_SERIES_DECAY = 8.0

# The spline starts from equally spaced knots, and halves each gap in whose middle it is too far off.
_SPLINE_DEGREE = 5
_FIRST_KNOTS = 17
_MAX_HALVINGS = 30
_SPLINE_TOLERANCE = 2e-10
# The right tail is proportional to 1 − a, so its relative rounding error is about this over 1 − a.
_RIGHT_TAIL_ROUNDING = 1e-11

# The trapezoid rule takes this many steps in the distance over which the integrand changes. It starts with
# this many points, and doubles them until the integrand has fallen below this share of its first value.
_STEPS_PER_WIDTH = 7
_FIRST_LINE_POINTS = 128
_NEGLIGIBLE_TERM = 1e-16
# The search for the saddle point keeps this far from the poles at its ends.
_POLE_MARGIN = 1e-12
# From this b on, log Γ(b + s) − log Γ(b) would lose too many digits.
_STIRLING_FROM = 1000


class Stable(Family):
    """The simple null of an isotropic stable law in R^p, with index `beta` and scale `gamma0`."""

    def __init__(self, p: int, beta: float, gamma0: float = 1.0) -> None:
        self.p = p
        self.beta = check_number("beta", beta, 0.01, 2, "[]")
        self.gamma0 = check_number("gamma0", gamma0, 0)

    def params(self, theta: Theta) -> dict[str, float]:
        """Give the index and the scale."""
        return {"beta": self.beta, "gamma0": self.gamma0}

    def log_tails(self, y: Array, theta: Theta) -> tuple[Array, Array]:
        """Compute both log tails of y = log ‖x‖². With β = 2, ‖x‖²/(2γ0²) follows χ²_p."""
        standard_y = y - math.log(2) - 2 * math.log(self.gamma0)
        if self.beta == 2:
            return Normal(self.p).log_tails(standard_y, ())
        logit = _log_radius_law(self.beta / 2, self.p / 2).logit(standard_y - math.log(self.p))
        return special.log_expit(logit), special.log_expit(-logit)


class _LogRadiusLaw:
    """The law of X for one a and b. Its distribution function is F.

    The left series serves below `left_end`, the right series above `right_end`, and the spline between them.
    """

    def __init__(self, a: float, b: float) -> None:
        self.a = a
        self.b = b
        # The ratio of one term to the last is proportional to exp(x) on the left, and exp(−ax) on the right.
        largest_log_ratio_at_0 = np.diff(self._log_left_terms(np.zeros(1))).max()
        self.left_end = -largest_log_ratio_at_0 - _SERIES_DECAY
        self.right_end = _SERIES_DECAY / a

    def logit(self, x: Array) -> Array:
        """Compute log(F/(1 − F)), which is smooth and gives both tails accurately."""
        logits = self._spline(np.clip(x, self.left_end, self.right_end))
        far_left = x < self.left_end
        if far_left.any():
            logits[far_left] = _logit_from_log(self._log_left_series(x[far_left]))
        far_right = x > self.right_end
        if far_right.any():
            logits[far_right] = -_logit_from_log(self._log_right_series(x[far_right]))
        return logits

    # Between the ends: a spline through values of the integral.

    @cached_property
    def _spline(self) -> Callable[[Array], Array]:
        """The spline of the logit, with knots added until it is within the tolerance between any two."""
        from scipy import interpolate

        tolerance = max(_SPLINE_TOLERANCE, _RIGHT_TAIL_ROUNDING / (1 - self.a))
        exact_logit = cache(self._logit_by_integral)
        knots = np.linspace(self.left_end, self.right_end, _FIRST_KNOTS)
        for _ in range(_MAX_HALVINGS):
            spline = interpolate.make_interp_spline(knots, [exact_logit(x) for x in knots], k=_SPLINE_DEGREE)
            middles = (knots[1:] + knots[:-1]) / 2
            exact = np.array([exact_logit(x) for x in middles])
            too_far_off = np.abs(spline(middles) - exact) > tolerance * np.maximum(1, np.abs(exact))
            if not too_far_off.any():
                return spline
            knots = np.sort(np.concatenate([knots, middles[too_far_off]]))
        raise ValueError(f"the stable law with beta = {2 * self.a} is out of reach in {2 * self.b:g} columns")

    def _logit_by_integral(self, x: float) -> float:
        """Compute the logit from the left tail if x < 0, and otherwise from the right one."""
        if x < 0:
            c, width = self._saddle_point(x)
            return _logit_from_log(self._log_tail_by_integral(x, c, width))
        halfway_between_poles = self.a / 2  # The integrand has poles at s = 0 and s = a.
        return -_logit_from_log(self._log_tail_by_integral(x, halfway_between_poles, width=self.a / 2))

    def log_moment(self, s: Any) -> Any:
        """Compute log M(s) for a complex s, or for an array of them."""
        return special.loggamma(1 - s / self.a) - special.loggamma(1 - s) + _log_gamma_ratio(self.b, s)

    def _saddle_point(self, x: float) -> tuple[float, float]:
        """Find the real c in (−b, 0) at which the integrand is least, and the integrand's width there.

        Along the vertical line through c the integrand hardly oscillates, so nothing cancels. The width is
        three standard deviations of its peak, or the distance to a pole if that is less.
        """
        from scipy import optimize

        a, b = self.a, self.b

        def slope(c: float) -> float:
            """Compute the derivative of log(M(c) exp(−cx)/|c|)."""
            log_moment_slope = special.digamma([1 - c / a, 1 - c, b + c]) @ [-1 / a, 1, 1] - math.log(b)
            return log_moment_slope - x - 1 / c

        c = optimize.brentq(slope, -b * (1 - _POLE_MARGIN), -_POLE_MARGIN)
        trigammas = special.zeta(2, [1 - c / a, 1 - c, b + c])
        curvature = trigammas @ [1 / a**2, -1, 1] + 1 / c**2
        return c, min(-c, b + c, 3 / math.sqrt(curvature))

    def _log_tail_by_integral(self, x: float, c: float, width: float) -> float:
        """Compute log F(x) if c < 0, or log(1 − F(x)) if c > 0, by the trapezoid rule along Re s = c.

        The lower half of the line gives the complex conjugate of the upper half, so only the upper half is
        summed. `width` is the distance along the line over which the integrand changes, and sets the step.
        """
        step = width / _STEPS_PER_WIDTH
        s, relative_terms = _terms_along_line(self, c, step)
        total = (np.exp(-1j * s.imag * x) @ relative_terms).real - 0.5  # The first term, 1, counts half.
        return math.log(total * step / (math.pi * abs(c))) + self.log_moment(complex(c)).real - c * x

    # Beyond the ends: the residue series.

    def _log_right_series(self, x: Array) -> Array:
        """Compute log(1 − F) from the poles at s = ka, for k = 1, 2, ...

        The terms are (−1)^(k+1) Γ(b + ka) exp(−kax)/(Γ(b) b^(ka) k! Γ(1 − ka)).
        """
        a = self.a
        k = np.arange(1, _SERIES_TERMS + 1)
        log_sizes = _log_gamma_ratio(self.b, k * a + 0j).real - special.gammaln(k + 1) - k * a * x[:, None]
        return _log_series(log_sizes, factors=(-1.0) ** (k + 1) * special.rgamma(1 - k * a))

    def _log_left_series(self, x: Array) -> Array:
        """Compute log F from the poles at s = −b − k, for k = 0, 1, ... The terms alternate in sign."""
        return _log_series(self._log_left_terms(x), factors=(-1.0) ** np.arange(_SERIES_TERMS))

    def _log_left_terms(self, x: Array) -> Array:
        """Compute the logs of Γ(1 + m/a) (b exp x)^m/(Γ(1 + m) k! Γ(b) m), where m = b + k, for each x."""
        a, b = self.a, self.b
        k = np.arange(_SERIES_TERMS)
        log_gammas = special.gammaln(1 + (b + k) / a) - special.gammaln(1 + b + k) - special.gammaln(k + 1)
        return log_gammas - math.lgamma(b) + (b + k) * (x[:, None] + math.log(b)) - np.log(b + k)


@lru_cache(maxsize=32)
def _log_radius_law(a: float, b: float) -> _LogRadiusLaw:
    """Give the law of X. It is kept, since its spline is slow to build."""
    return _LogRadiusLaw(a, b)


@lru_cache(maxsize=2)
def _terms_along_line(law: _LogRadiusLaw, c: float, step: float) -> tuple[Array, Array]:
    """Give points s up the line Re s = c, and M(s)/s at each over its value at c, until that is tiny.

    All x ≥ 0 use the same line, so the answer is kept.
    """
    size = _FIRST_LINE_POINTS
    while True:
        s = c + 1j * step * np.arange(size)
        relative_terms = np.exp(law.log_moment(s) - law.log_moment(s[0])) * c / s
        if abs(relative_terms[-1]) < _NEGLIGIBLE_TERM:
            return s, relative_terms
        size *= 2


def _log_series(log_sizes: Array, factors: Array) -> Array:
    """Compute log Σ_k factors[k] exp(log_sizes[i, k]) for each row i, whose first term is its largest."""
    return log_sizes[:, 0] + np.log(np.vecdot(np.exp(log_sizes - log_sizes[:, :1]), factors))


def _logit_from_log(log_chance: Any) -> Any:
    """Compute log(P/(1 − P)) from log P, for a number or an array."""
    return log_chance - np.log(-np.expm1(log_chance))


def _log_gamma_ratio(b: float, s: Any) -> Any:
    """Compute log(Γ(b + s)/(Γ(b) b^s)), for a complex s or an array of them.

    For a large b the two log-gammas would cancel. Stirling's series for each is subtracted by hand then.
    """
    if b < _STIRLING_FROM or np.min(np.real(s)) < -b / 2:
        return special.loggamma(b + s) - math.lgamma(b) - s * math.log(b)
    z = b + s
    return (z - 0.5) * special.log1p(s / b) - s + (1 / z - 1 / b) / 12 - (1 / z**3 - 1 / b**3) / 360
