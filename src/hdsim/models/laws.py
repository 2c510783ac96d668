"""Laws on the real line, for radii, cosines and coordinates. Each takes the number of columns first."""

import inspect
import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from hdsim.core.checks import check_number
from hdsim.core.draws import log_gamma_variates
from hdsim.core.jit import Array, Generator

Variates = Callable[[Generator, int], Array]


@dataclass(frozen=True)
class Law:
    draw: Variates
    support: tuple[float, float]
    # The built-in positive laws draw logarithms directly, which cannot overflow.
    draw_log: Variates

    def within(self, name: str, low: float, high: float) -> "Law":
        if not low <= self.support[0] <= self.support[1] <= high:
            start, end = self.support
            raise ValueError(f"{name} must be a law on [{low:g}, {high:g}], got one on [{start:g}, {end:g}]")
        return self


def _positive(draw_log: Variates) -> Law:
    return Law(lambda rng, n: np.exp(draw_log(rng, n)), (0, math.inf), draw_log)


def _plain(draw: Variates, support: tuple[float, float]) -> Law:
    return Law(draw, support, lambda rng, n: np.log(draw(rng, n)))


def constant(p: int, value: float) -> Law:
    return _plain(lambda rng, n: np.full(n, value), (value, value))


def gamma(p: int, shape: float, scale: float = 1.0) -> Law:
    log_mean = math.log(check_number("shape", shape, 1e-100)) + math.log(check_number("scale", scale, 0))
    return _positive(lambda rng, n: log_mean + log_gamma_variates(rng, shape, n))


def chisq(p: int, df: float) -> Law:
    return gamma(p, check_number("df", df, 1e-99) / 2, 2)


def chi(p: int, df: float) -> Law:
    square = chisq(p, df)
    return _positive(lambda rng, n: square.draw_log(rng, n) / 2)


def student_factor(df: float) -> Law:
    """1/√(χ²_ν/ν)."""
    if check_number("df", df, 1e-100, ends="[]") == math.inf:
        return _positive(lambda rng, n: np.zeros(n))
    return _positive(lambda rng, n: -log_gamma_variates(rng, df / 2, n) / 2)


def student(p: int, df: float) -> Law:
    """The radius of a standard multivariate t in p dimensions."""
    radius, factor = chi(p, p), student_factor(df)
    return _positive(lambda rng, n: radius.draw_log(rng, n) + factor.draw_log(rng, n))


def abs_t(p: int, df: float) -> Law:
    return student(1, df)


def abs_cauchy(p: int, loc: float = 0.0, scale: float = 1.0) -> Law:
    check_number("loc", loc, -math.inf)
    check_number("scale", scale, 0)
    return _plain(lambda rng, n: np.abs(loc + scale * rng.standard_cauchy(n)), (0, math.inf))


def sqrt_stable(p: int, beta: float, gamma0: float = 1.0) -> Law:
    """√W, where E exp(−sW) = exp(−(2γ0²s)^(β/2)), by Kanter's formula."""
    a = check_number("beta", beta, 0.01, 2, "[]") / 2
    log_scale = math.log(2) + 2 * math.log(check_number("gamma0", gamma0, 0))

    def draw_log(rng: Generator, n: int) -> Array:
        if a == 1:
            return np.full(n, log_scale / 2)
        u = np.pi * (1 - rng.random(n))
        ratio = np.sin((1 - a) * u) / rng.standard_exponential(n)
        return (log_scale + np.log(np.sin(a * u)) + ((1 - a) * np.log(ratio) - np.log(np.sin(u))) / a) / 2

    return _positive(draw_log)


LAWS: dict[str, Callable[..., Law]] = {
    law.__name__: law for law in (constant, chi, chisq, gamma, abs_t, student, abs_cauchy, sqrt_stable)
}


@cache
def scipy_laws() -> dict[str, Any]:
    """SciPy's continuous and discrete laws on the line. The built-in names above take precedence."""
    from scipy import stats

    kinds = (stats.rv_continuous, stats.rv_discrete)
    return {name: law for name, law in vars(stats).items() if isinstance(law, kinds)}


@cache
def scipy_law(name: str) -> Callable[..., Law]:
    """A factory like the built-in ones, with the law's SciPy parameters."""
    law = scipy_laws()[name]

    def factory(p: int, **params: float) -> Law:
        frozen = law(**params)
        low, high = frozen.support()
        if math.isnan(low):
            raise ValueError(f"scipy.stats.{name} does not accept {params}")
        return _plain(lambda rng, n: np.asarray(frozen.rvs(size=n, random_state=rng), float), (low, high))

    parameter = inspect.Parameter
    defaults: dict[str, Any] = dict.fromkeys((law.shapes or "").replace(",", " ").split(), parameter.empty)
    defaults |= {"loc": 0.0, "scale": 1.0} if hasattr(law, "pdf") else {"loc": 0.0}
    options = [
        parameter(key, parameter.KEYWORD_ONLY, default=v, annotation=float) for key, v in defaults.items()
    ]
    factory.__signature__ = inspect.Signature([parameter("p", parameter.POSITIONAL_ONLY), *options])  # type: ignore[attr-defined]
    return factory
