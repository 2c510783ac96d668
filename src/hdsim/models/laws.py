"""Laws on the real line, for radii, cosines and coordinates. Each takes the number of columns first."""

import inspect
import math
import tracemalloc
import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, lru_cache, partial
from typing import Any

import numpy as np
from scipy import special

from hdsim.core.checks import check_number
from hdsim.core.draws import log_gamma_variates
from hdsim.core.jit import Array, Generator

Variates = Callable[[Generator, int], Array]
_QUICK = {"uniform": 7, "expon": 10, "norm": 15, "laplace": 20}  # nanoseconds for a variate


@dataclass(frozen=True)
class Law:
    draw: Variates
    support: tuple[float, float]
    # The built-in positive laws draw logarithms directly, which cannot overflow.
    draw_log: Variates
    floats: Callable[[], float] = lambda: 6  # held for each variate while drawing
    radial: bool = False  # whether it is the length of a whole point
    moments: Callable[[], tuple[float, float]] = lambda: (math.nan, math.nan)  # its mean and variance
    nanoseconds: float = 35  # for each variate

    def within(self, name: str, low: float, high: float) -> "Law":
        if not low <= self.support[0] <= self.support[1] <= high:
            start, end = self.support
            raise ValueError(f"{name} must be a law on [{low:g}, {high:g}], got one on [{start:g}, {end:g}]")
        return self

    def standardized(self) -> Variates:
        mean, variance = self.moments()
        if variance == 0 or self.support[0] == self.support[1]:
            raise ValueError("standardize needs a law with a positive variance, but this one is constant")
        if not (
            self.support[0] <= mean <= self.support[1] and math.isfinite(mean) and 0 < variance < math.inf
        ):
            raise ValueError("standardize needs a law with a finite mean and variance, which this one lacks")
        if (sd := math.sqrt(variance)) < 1e-6 * abs(mean):
            raise ValueError(f"standardize would lose the digits of a law with mean {mean:g} and SD {sd:g}")
        return lambda rng, n: (self.draw(rng, n) - mean) / sd


def _positive(draw_log: Variates) -> Law:
    return Law(lambda rng, n: np.exp(draw_log(rng, n)), (0, math.inf), draw_log)


def _plain(draw: Variates, support: tuple[float, float]) -> Law:
    return Law(draw, support, lambda rng, n: np.log(draw(rng, n)))


def constant(p: int, value: float) -> Law:
    return _plain(lambda rng, n: np.full(n, value), (value, value))


def gamma(p: int, shape: float, scale: float = 1.0) -> Law:
    log_mean = math.log(check_number("shape", shape, 1e-100)) + math.log(check_number("scale", scale, 0))
    law = _positive(lambda rng, n: log_mean + log_gamma_variates(rng, shape, n))
    return replace(law, moments=lambda: (shape * scale, shape * scale * scale))


def chisq(p: int, df: float) -> Law:
    return gamma(p, check_number("df", df, 1e-99) / 2, 2)


def chi(p: int, df: float) -> Law:
    square, mean = chisq(p, df), math.sqrt(2) * special.poch(df / 2, 0.5)
    variance = df - mean**2 if df < 1e7 else 0.5 - 1 / (8 * df)
    return replace(_positive(lambda rng, n: square.draw_log(rng, n) / 2), moments=lambda: (mean, variance))


def student_factor(df: float) -> Law:
    """1/√(χ²_ν/ν)."""
    if check_number("df", df, 1e-100, ends="[]") == math.inf:
        return _positive(lambda rng, n: np.zeros(n))
    return _positive(lambda rng, n: -log_gamma_variates(rng, df / 2, n) / 2)


def student(p: int, df: float) -> Law:
    """The radius of a standard multivariate t in p dimensions."""
    radius, factor = chi(p, p), student_factor(df)
    return replace(_positive(lambda rng, n: radius.draw_log(rng, n) + factor.draw_log(rng, n)), radial=True)


def abs_t(p: int, df: float) -> Law:
    def moments() -> tuple[float, float]:
        if df <= 2:
            return math.nan, math.inf
        finite = min(df, 1e20)
        mean = math.sqrt(finite / math.pi) / special.poch((finite - 1) / 2, 0.5)
        return mean, finite / (finite - 2) - mean**2

    return replace(student(1, df), radial=False, moments=moments)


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

    return replace(_positive(draw_log), moments=lambda: (math.nan, 0 if a == 1 else math.inf))


LAWS: dict[str, Callable[..., Law]] = {
    law.__name__: law for law in (constant, chi, chisq, gamma, abs_t, student, abs_cauchy, sqrt_stable)
}


@cache
def scipy_laws() -> dict[str, Any]:
    """SciPy's continuous and discrete laws on the line. The built-in names above take precedence."""
    from scipy import stats

    kinds = (stats.rv_continuous, stats.rv_discrete)
    return {name: law for name, law in vars(stats).items() if isinstance(law, kinds)}


_held: dict[str, float] = {}


def _measure(draw: Variates, size: int = 500) -> float:
    """The floats held for each variate, with a margin. Some of SciPy's samplers hold dozens."""
    draw(np.random.default_rng(0), 1)  # loads what it needs
    tracemalloc.start()
    draw(np.random.default_rng(0), size)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return math.ceil(1.2 * peak / 8 / size)


@lru_cache(maxsize=256)
def _scipy_moments(name: str, /, **params: float) -> tuple[float, float]:
    if name in ("vonmises", "wrapcauchy") and {"loc", "scale"} & params.keys():
        raise ValueError(f"standardize needs {name} without loc and scale, since its draws are wrapped")
    with warnings.catch_warnings(record=True) as heard:
        warnings.simplefilter("always")
        mean, variance = map(float, scipy_laws()[name].stats(**params, moments="mv"))
    # Where SciPy has no formula it integrates, and warns if that diverges.
    diverged = any(one.category.__name__ == "IntegrationWarning" for one in heard)
    return mean, math.nan if diverged else variance


@cache
def scipy_law(name: str) -> Callable[..., Law]:
    """A factory like the built-in ones, with the law's SciPy parameters."""
    law = scipy_laws()[name]

    def factory(columns: int, /, **params: float) -> Law:
        frozen = law(**params)
        low, high = frozen.support()
        if math.isnan(low):
            raise ValueError(f"scipy.stats.{name} does not accept {params}")
        for key in (key for key, value in params.items() if math.isinf(value)):
            with np.errstate(all="ignore"):
                if not np.isfinite(frozen.rvs(random_state=0)):
                    raise ValueError(f"scipy.stats.{name} cannot draw with {key} = {params[key]}")
        made = _plain(lambda rng, n: np.asarray(frozen.rvs(size=n, random_state=rng), float), (low, high))
        made = replace(
            made, moments=partial(_scipy_moments, name, **params), nanoseconds=_QUICK.get(name, 35)
        )
        return replace(made, floats=lambda: _held.get(name) or _held.setdefault(name, _measure(made.draw)))

    parameter = inspect.Parameter
    defaults: dict[str, Any] = dict.fromkeys((law.shapes or "").replace(",", " ").split(), parameter.empty)
    defaults |= {"loc": 0.0, "scale": 1.0} if hasattr(law, "pdf") else {"loc": 0.0}
    options = [
        parameter(key, parameter.KEYWORD_ONLY, default=v, annotation=float) for key, v in defaults.items()
    ]
    factory.__signature__ = inspect.Signature([parameter("columns", parameter.POSITIONAL_ONLY), *options])  # type: ignore[attr-defined]
    return factory
