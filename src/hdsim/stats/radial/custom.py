"""A user's radial family: a SciPy law of the radius ‖x‖, and perhaps a function that fits its parameters.

`hdsim.extend.family` makes a `CustomFamily` of the user's functions. Called with a dimension, that gives a
`KnownCustom` if the parameters are known, and a `FittedCustom` if they are to be fitted.

As in `base`, the methods take y = log ‖x‖², theta is the fitted parameters, and A is the Anderson-Darling
statistic. The pooled bootstrap simulates the null law of A once at each point of a grid of values of one
parameter, the shape, and interpolates between them. The nested bootstrap resamples from each sample's fit.
"""

import inspect
import math
import warnings
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from hdsim.core.cost import Cost
from hdsim.core.types import Array, Generator
from hdsim.stats.radial.base import Family, FittedFamily, Theta

# The user's fit(radii, p), which gives the estimates by their names.
UserFit = Callable[[Array, int], Mapping[str, float]]

# The pooled bootstrap's grid is equally spaced in asinh(shape × this). That is like the log of the shape for
# shapes well above 1/this, and is still defined for a shape that is 0 or negative.
_GRID_SCALE = 100
# Two values of A count as equal within these tolerances.
_SAME_A_RELATIVE = 0.05
_SAME_A_ABSOLUTE = 0.02


@dataclass(frozen=True)
class CustomFamily:
    """A user's family for every dimension.

    Attributes
    ----------
    law
        The function law(p, **parameters), which returns a frozen SciPy law of the radius.
    fit
        The function that estimates those parameters, if there is one.
    shape
        The name of the only parameter on which the null law of A depends. The pooled bootstrap needs it.
    """

    law: Callable[..., Any]
    fit: UserFit | None = None
    shape: str | None = None

    def __call__(self, p: int, **params: Any) -> Family:
        """Make the family for points of R^p. It is fitted if it has a `fit` and `params` is empty."""
        if self.fit is not None:
            if not params:
                return FittedCustom(self, self.fit, p)
            if params.keys() != self.defaults.keys():
                raise ValueError(
                    f"give all of {list(self.defaults)} for a simple null, or none to have them fitted"
                )
        law = self.law(p, **params)
        is_frozen_law = hasattr(law, "logsf") and not callable(law)
        if not is_frozen_law:
            raise ValueError("a family must return a frozen scipy.stats law, such as stats.chi(p)")
        return KnownCustom(law, params)

    @property
    def defaults(self) -> dict[str, Any]:
        """The law's parameters after p, in order, each with its default or NaN."""
        after_p = list(inspect.signature(self.law).parameters.values())[1:]
        defaults = {}
        for parameter in after_p:
            has_default = parameter.default is not parameter.empty
            defaults[parameter.name] = parameter.default if has_default else math.nan
        return defaults


def _log_tails(law: Any, y: Array) -> tuple[Array, Array]:
    """Ask a frozen SciPy law for both log tails at the radii exp(y/2), and check its answer."""
    if hasattr(law, "pmf"):
        raise ValueError("the radial law is discrete, and the Anderson-Darling test needs a continuous one")
    radii = np.exp(y / 2)
    tails = law.logcdf(radii), law.logsf(radii)
    if np.isnan(tails).any():
        raise ValueError("the radial law gives NaN: check its parameters")
    return tails


@dataclass(frozen=True)
class KnownCustom(Family):
    """A user's frozen law as a simple null, with the values of the parameters that it was made from."""

    law: Any
    values: dict[str, float]
    calls_user_code = True

    def log_tails(self, y: Array, theta: Theta) -> tuple[Array, Array]:
        """Compute both log tails of the law."""
        return _log_tails(self.law, y)

    def params(self, theta: Theta) -> dict[str, float]:
        """Give the parameters as the user gave them."""
        return self.values


class FittedCustom(FittedFamily):
    """A user's family as a composite null. theta has all the law's parameters, in their order."""

    calls_user_code = True

    def __init__(self, family: CustomFamily, user_fit: UserFit, p: int) -> None:
        self.family = family
        self.p = p
        self.defaults = family.defaults
        self._user_fit = user_fit

    def _law(self, theta: Theta) -> Any:
        """Make the frozen law. Its parameters are arrays, so it serves many samples at once."""
        return self.family.law(self.p, **dict(zip(self.defaults, theta, strict=True)))

    def cost(self, n: int, resamples: int = 0) -> Cost:
        """Guess the cost, with one call of the user's fit for the sample and one for each resample."""
        fit_time = 300_000 + 1000 * n
        return Cost((1 + resamples) * fit_time, floats=100 * n)

    def check(self, n: int, pooled: bool = False) -> None:
        """Refuse the pooled bootstrap if the user has named no shape."""
        if pooled and self.family.shape is None:
            raise ValueError("the pooled bootstrap needs the family's shape, as in @extend.family(shape='c')")

    def fit(self, y: Array) -> Theta:
        """Call the user's fit on each sample's radii. A parameter that it leaves out has its default."""
        samples = np.exp(y.reshape(-1, y.shape[-1]) / 2)
        fits = [self._user_fit(radii, self.p) for radii in samples]
        first = fits[0]
        if not isinstance(first, Mapping) or not first.keys() <= self.defaults.keys():
            raise ValueError(f"fit must return a dict with keys among {list(self.defaults)}, got {first!r}")
        theta = []
        for name, default in self.defaults.items():
            estimates = [fit.get(name, default) for fit in fits]
            theta.append(np.reshape(estimates, (*y.shape[:-1], 1)))
        return tuple(theta)

    def log_tails(self, y: Array, theta: Theta) -> tuple[Array, Array]:
        """Compute both log tails of the fitted law."""
        return _log_tails(self._law(theta), y)

    def params(self, theta: Theta) -> dict[str, float]:
        """Give the fitted parameters by the names that the user's law has for them."""
        return {name: value.item() for name, value in zip(self.defaults, theta, strict=True)}

    def draw(self, theta: Theta, size: tuple[int, int], rng: Generator) -> Array:
        """Draw radii from the fitted law, and turn them into y."""
        return 2 * np.log(self._law(theta).rvs(size=size, random_state=rng))

    def grid_position(self, theta: Theta, n: int) -> Array:
        """Place a fit on the grid by its shape. Warn if the law of A seems to depend on other parameters."""
        shape = self.params(theta)[str(self.family.shape)]
        position = math.asinh(_GRID_SCALE * shape)
        with suppress(Exception):  # The check's own fits must not fail the replication.
            self._warn_if_laws_differ(theta, self.at_grid_position(position, n), n)
        return np.array(position)

    def at_grid_position(self, position: float, n: int) -> Theta:
        """Give the shape at this position, with the defaults of the other parameters."""
        values = {**self.defaults, str(self.family.shape): math.sinh(position) / _GRID_SCALE}
        return tuple(np.array([values[name]]) for name in self.defaults)

    def _warn_if_laws_differ(self, fitted: Theta, on_grid: Theta, n: int) -> None:
        """Warn if two laws with the same shape give different values of A from the same random numbers."""
        at_fit = self.resample(fitted, n, 1, np.random.default_rng(0))
        at_grid = self.resample(on_grid, n, 1, np.random.default_rng(0))
        if not np.allclose(at_fit, at_grid, rtol=_SAME_A_RELATIVE, atol=_SAME_A_ABSOLUTE):
            warnings.warn(
                f"the law of A depends on more than shape={self.family.shape!r}, so the pooled bootstrap is "
                "wrong. Use the nested one",
                stacklevel=1,
            )
