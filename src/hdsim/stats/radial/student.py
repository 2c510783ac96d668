"""The radial family of the standard multivariate Student law, with ν degrees of freedom known or fitted.

Notes
-----
In R^p, ‖x‖²/p follows F(p, ν). With ν infinite that is the normal family.

An unknown ν is fitted to the radii by maximum likelihood, in `student_fit`. The fit works on

    τ = log(1 + p/ν),

which is 0 at the normal limit and has a standard error of about √(2/n) at every ν. Light tails give τ = 0,
which is a valid fit.

As in `base`, the methods take y = log ‖x‖², theta is the fitted parameters, and A is the Anderson-Darling
statistic. A refit is the fit to a bootstrap sample. The methods from `coordinate` on serve the fast bootstrap
of `series`, which approximates the refit and its A by Chebyshev series in τ.

References
----------
Ebner, B., García-Portugués, E. and Verdebout, T. High-dimensional Sobolev tests on hyperspheres.
arXiv:2501.10898, sections 3.2 and 4.
"""

import math
from dataclasses import dataclass

import numpy as np

from hdsim.core.checks import check_number
from hdsim.core.draws import log_gamma_variates
from hdsim.core.tails import ratio_log_tails
from hdsim.core.types import Array, Generator
from hdsim.stats.radial.base import Family, Theta
from hdsim.stats.radial.chebyshev import Domain, falling_root
from hdsim.stats.radial.series import SeriesFamily, Window
from hdsim.stats.radial.student_fit import fit_tau, scores

# A refit's τ is expected within this many times 1/√n of the true one.
_TAU_REACH = 8


def student(p: int, df: float | None = None) -> Family:
    """Make the Student family with `df` degrees of freedom, which are fitted if they are not given."""
    if df is None:
        return FittedStudent(p)
    return KnownStudent(p, check_number("df", df, 1e-100, ends="[]"))


def _log_tails(y: Array, p: int, df: Array | float) -> tuple[Array, Array]:
    """Compute both log tails of F(p, df) at log(‖x‖²/p)."""
    return ratio_log_tails(p / 2, df / 2, y - math.log(p))


@dataclass(frozen=True)
class KnownStudent(Family):
    """The simple null that ‖x‖²/p follows F(p, df)."""

    p: int
    df: float

    def log_tails(self, y: Array, theta: Theta) -> tuple[Array, Array]:
        """Compute both log tails at the given degrees of freedom."""
        return _log_tails(y, self.p, self.df)

    def params(self, theta: Theta) -> dict[str, float]:
        """Give the degrees of freedom."""
        return {"df": self.df}


def _df_of(theta: Theta) -> float:
    """Take ν from the parameters of one sample."""
    return theta[0].item()


@dataclass(frozen=True)
class FittedStudent(SeriesFamily):
    """The composite null that ‖x‖²/p follows F(p, ν) for some ν. theta holds ν alone. Its coordinate is τ."""

    p: int

    def fit(self, y: Array) -> Theta:
        """Estimate ν for each sample by maximum likelihood."""
        tau = fit_tau(y.reshape(-1, y.shape[-1]), self.p)
        return self.at(tau.reshape(*y.shape[:-1], 1))

    def log_tails(self, y: Array, theta: Theta) -> tuple[Array, Array]:
        """Compute both log tails at the fitted degrees of freedom."""
        df = theta[0]
        return _log_tails(y, self.p, df)

    def params(self, theta: Theta) -> dict[str, float]:
        """Give the fitted degrees of freedom."""
        return {"df": _df_of(theta)}

    def draw(self, theta: Theta, size: tuple[int, int], rng: Generator) -> Array:
        """Draw y = log χ²_p − log(χ²_ν/ν)."""
        df = _df_of(theta)
        y = math.log(self.p) + log_gamma_variates(rng, self.p / 2, math.prod(size))
        if df != math.inf:
            y -= log_gamma_variates(rng, df / 2, y.size)
        return y.reshape(size)

    def grid_position(self, theta: Theta, n: int) -> Array:
        """Place each fit at log(1 + p √n/(2ν)), on the grid of laws that the pooled bootstrap simulates.

        That is τ, stretched by √n/2 near 0. The null law of A changes fastest within a few standard errors of
        the normal limit.
        """
        (df,) = theta
        return np.log1p(self.p * math.sqrt(n) / 2 / df)[..., 0]

    def at_grid_position(self, position: float, n: int) -> Theta:
        """Solve position = log(1 + p √n/(2ν)) for ν."""
        (unstretched_df,) = self.at(np.array([position]))
        return (unstretched_df * math.sqrt(n) / 2,)

    def coordinate(self, theta: Theta) -> float:
        """Give τ = log(1 + p/ν)."""
        return math.log1p(self.p / _df_of(theta))

    def at(self, *coordinates: Array) -> Theta:
        """Give ν = p/(exp τ − 1), which is infinite at τ = 0."""
        (tau,) = coordinates
        with np.errstate(divide="ignore"):
            return (self.p / np.expm1(tau),)

    def window(self, low: float, high: float, n: int) -> Window:
        """Give the range of the refitted τ, which cannot be negative, for a true τ from low to high."""
        reach = _TAU_REACH / math.sqrt(n)
        return [Domain(max(low - reach, 0.0), high + reach)]

    def fit_terms(self, y: Array, nodes: list[Array]) -> Array:
        """Compute each single point's score at each node τ. Their means are the sample's score there.

        The score is a positive multiple of the derivative in τ of the log likelihood.
        """
        (taus,) = nodes
        single_points = y.reshape(-1, 1)
        return scores(single_points, self.p, taus).reshape(*y.shape, -1)

    def refit(self, means: Array, window: Window) -> list[Array]:
        """Find the τ at which each resample's score changes from positive to negative, or else NaN.

        `means` has the scores at the nodes. If the range starts at τ = 0 and the score is nowhere positive,
        the fit is 0.
        """
        (taus,) = window
        return [taus.from_unit(falling_root(means, closed=taus.low == 0))]
