"""The laws of scipy.stats as laws of hdsim.

SciPy's samplers do the drawing, and this module works round the quirks of some. With extreme parameters a
sampler may go wrong without an error. So each law first has a trial: some draws are compared with its
distribution function (see trial_draws.py), and the parameters are refused if the two disagree.

scipy.stats is slow to import, so it is loaded on first use.
"""

import inspect
import math
import tracemalloc
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import cache, lru_cache, partial
from operator import methodcaller
from typing import TYPE_CHECKING, Any

import numpy as np

from hdsim.core.seeds import Generators, OneGenerator
from hdsim.core.types import Array
from hdsim.models import trial_draws
from hdsim.models.laws import GENERATOR_NANOSECONDS, Law, MeanAndVariance, Support, Variates

if TYPE_CHECKING:
    from scipy.stats import rv_continuous, rv_discrete

# The parameters of discrete laws that count something. NumPy's samplers need them as integers.
_COUNTS = ("n", "M", "N")
# SciPy wraps the draws of these laws around the circle after it has applied loc and scale.
_WRAPPED = ("vonmises", "vonmises_line", "wrapcauchy")
# For these laws SciPy's distribution function is a numerical integral, and less reliable than its sampler.
_ROUGH_CDF = ("genhyperbolic", "geninvgauss", "levy_stable", "norminvgauss")
# SciPy draws these laws by one method of NumPy's generator, whose arguments are the law's shapes. Calling
# that method directly gives the same numbers, without the time that SciPy takes to check its arguments.
_NUMPY_METHODS = {
    "beta": "beta",
    "chi2": "chisquare",
    "expon": "standard_exponential",
    "f": "f",
    "laplace": "laplace",
    "logistic": "logistic",
    "norm": "standard_normal",
    "t": "standard_t",
    "uniform": "random",
}
# The rough times for a call of SciPy's sampler, and for a variate. They serve to size jobs and trials.
_CALL_NANOSECONDS = 50_000
_USUAL_NANOSECONDS = 35
# These laws are far from the usual. The slow ones invert their distribution function for each variate.
_NANOSECONDS = {
    "uniform": 4,
    "expon": 6,
    "norm": 6,
    "laplace": 20,
    "t": 60,
    "kstwo": 600_000,
    "rel_breitwigner": 800_000,
    "gausshyper": 1_000_000,
    "ksone": 2_000_000,
    "studentized_range": 60_000_000,
}
# The time for each term of a variate that is a sum.
_TERM_NANOSECONDS = 25
# A trial has this many draws, or as many as the law makes in this time if those are fewer.
_TRIAL_DRAWS = 5000
_TRIAL_NANOSECONDS = 20_000_000
# The memory for one variate is a trial's peak memory, times this margin, divided by the number of draws. That
# number counts as at least this many. A slow law's trial has few draws, and its peak is mostly the call's
# fixed overhead.
_MEMORY_MARGIN = 1.2
_LEAST_SHARING_DRAWS = 500
_FLOAT_BYTES = 8


@cache
def scipy_laws() -> "dict[str, rv_continuous | rv_discrete]":
    """Find SciPy's continuous and discrete laws on the line. The names in `laws.LAWS` take precedence."""
    from scipy import stats

    members = {name: getattr(stats, name) for name in stats.__all__}
    kinds = (stats.rv_continuous, stats.rv_discrete)
    return {name: member for name, member in members.items() if isinstance(member, kinds)}


def in_scipy(name: object) -> bool:
    """Say whether scipy.stats has anything of this name, which need not be a law."""
    from scipy import stats

    return name in stats.__all__


@cache
def scipy_law(name: str) -> "_ScipyLawFactory":
    """Give the factory of one of SciPy's laws, which is called like the functions in `laws.LAWS`."""
    return _ScipyLawFactory(name)


class _ScipyLawFactory:
    """A function of (p, parameters) that makes one of SciPy's laws. Its signature gives a config's keys."""

    def __init__(self, name: str) -> None:
        """Read the parameters of the law of this name from SciPy."""
        self.name = name
        self.__signature__ = _signature(name)

    def __call__(self, columns: int, /, **params: Any) -> Law:
        """Make the law. Lists become tuples, so that the law can be cached by its parameters."""
        hashable = {key: tuple(value) if isinstance(value, list) else value for key, value in params.items()}
        return _checked_law(self.name, **hashable)


def _is_discrete(name: str) -> bool:
    """Say whether SciPy's law of this name is discrete."""
    from scipy import stats

    return isinstance(scipy_laws()[name], stats.rv_discrete)


def _shape_names(name: str) -> list[str]:
    """List a law's parameters other than loc and scale, in their order."""
    return (scipy_laws()[name].shapes or "").replace(",", " ").split()


def _signature(name: str) -> inspect.Signature:
    """Write the signature of a law's factory: p, the shapes, `loc`, and for a continuous law `scale`."""
    keyword = partial(inspect.Parameter, kind=inspect.Parameter.KEYWORD_ONLY)
    shape_type = list[float] if name == "poisson_binom" else float
    parameters = [inspect.Parameter("columns", inspect.Parameter.POSITIONAL_ONLY)]
    parameters += [keyword(shape, annotation=shape_type) for shape in _shape_names(name)]
    parameters.append(keyword("loc", default=0.0, annotation=float))
    if not _is_discrete(name):
        parameters.append(keyword("scale", default=1.0, annotation=float))
    return inspect.Signature(parameters)


@lru_cache(maxsize=256)
def _checked_law(name: str, /, **params: Any) -> Law:
    """Make the law with these parameters, once a trial of its sampler has shown no fault."""
    source = _ScipyLaw(name, params)
    source.run_trial()
    return replace(
        Law.from_draws(source.draw, source.support),
        moments=cache(source.moments),
        nanoseconds=source.nanoseconds,
        call_nanoseconds=source.call_nanoseconds,
        floats_held=cache(source.floats_held),
    )


class _ScipyLaw:
    """One of SciPy's laws with its parameters, and the corrections that it needs."""

    def __init__(self, name: str, params: dict[str, Any]) -> None:
        """Check the parameters, and prepare the sampler."""
        self.name = name
        self.params = params
        self.family = scipy_laws()[name]
        self.is_discrete = _is_discrete(name)
        # Without a scale, the von Mises law is one on the circle, whose draws are angles from −π to π.
        self.is_angle = name == "vonmises" and "scale" not in params
        self.support = self._find_support()
        self._sampler = self._make_sampler()
        # A draw is loc + scale × x, so its rounding error is in proportion to this, even if it is near 0.
        self._magnitude = abs(params.get("loc", 0.0)) + params.get("scale", 1.0)

    def _find_support(self) -> Support:
        """Find the least and the greatest value. SciPy gives NaN for parameters that it does not accept."""
        refusal = f"scipy.stats.{self.name} does not accept {self.params}"
        try:
            with np.errstate(all="ignore"):
                low, high = self.family.support(**self.params)
        except (ArithmeticError, ValueError):
            raise ValueError(refusal) from None
        if math.isnan(low) or math.isnan(high):
            raise ValueError(refusal)
        # SciPy accepts infinite odds in a noncentral hypergeometric law, but its sampler then never returns.
        if self.params.get("odds") == math.inf:
            raise ValueError(refusal)
        if self.is_angle:
            return Support(-math.pi, math.pi)
        return Support(float(low), float(high))

    def _make_sampler(self) -> Variates:
        """Make the function that draws the variates.

        After it has applied loc and scale, SciPy makes a discrete law's draws whole numbers, and takes those
        of the `_WRAPPED` laws modulo 2π. For these laws, and for those that NumPy draws, loc and scale are
        held back and applied afterwards.
        """
        params = dict(self.params)
        loc = 0.0
        scale = 1.0
        method = _NUMPY_METHODS.get(self.name)
        wraps_wrongly = self.name in _WRAPPED and not self.is_angle
        if self.is_discrete or wraps_wrongly or method:
            loc = params.pop("loc", 0.0)
            scale = params.pop("scale", 1.0)
        if self.is_discrete:
            for key in _COUNTS:
                if key in params and params[key].is_integer():
                    params[key] = int(params[key])
        frozen = self.family(**params)
        shapes = [params[shape] for shape in _shape_names(self.name)]

        def sampler(rngs: Generators, size: int) -> Array:
            """Draw from NumPy or SciPy, and apply the loc and scale that were held back."""
            if method and hasattr(rngs, method):
                variates = getattr(rngs, method)(*shapes, size)
            elif method:
                variates = rngs.each(methodcaller(method, *shapes, size=size))
            else:
                variates = rngs.each(lambda rng: np.asarray(frozen.rvs(size=size, random_state=rng), float))
            if loc == 0 and scale == 1:
                return variates
            return loc + scale * variates

        return sampler

    def draw(self, rngs: Generators, size: int) -> Array:
        """Draw variates, and check that they are finite and within the support."""
        with self._named_in_errors():
            variates = self._sampler(rngs, size)
            trial_draws.check_range(variates, self.support, self._magnitude)
        return variates

    def _draw_trial(self) -> Array:
        """Draw the variates of a trial, from a generator of their own."""
        return self.draw(OneGenerator(np.random.default_rng(0)), self._trial_size)[0]

    def run_trial(self) -> None:
        """Check some draws against the distribution function."""
        with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
            variates = self._draw_trial()
            with self._named_in_errors():
                if self.is_discrete:
                    trial_draws.check_discrete(variates, self._step_cdf, self.support, self._magnitude)
                elif self.name not in _ROUGH_CDF:
                    cdf = partial(self.family.cdf, **self.params)
                    trial_draws.check_shares(variates, cdf, self.support, self._magnitude)

    @contextmanager
    def _named_in_errors(self) -> Iterator[None]:
        """Add the law and its parameters to any error that drawing from it raises."""
        try:
            yield
        except (ArithmeticError, RuntimeError, TypeError, ValueError) as error:
            given = ", ".join(f"{key}={value}" for key, value in self.params.items())
            raise ValueError(f"cannot draw from scipy.stats.{self.name}({given}): {error}") from None

    def _step_cdf(self, x: Array) -> Array:
        """Compute a discrete law's distribution function. SciPy's own may be right only at whole numbers."""
        shapes = dict(self.params)
        loc = shapes.pop("loc", 0.0)
        return self.family.cdf(np.floor(x - loc), **shapes)

    def moments(self) -> MeanAndVariance:
        """Give SciPy's mean and variance. The variance is NaN where SciPy is unsure of it."""
        from scipy.integrate import IntegrationWarning

        if self.is_angle and "loc" in self.params:
            raise ValueError("standardize needs vonmises without loc, since its draws are wrapped")
        if self.name == "invweibull" and self.params["c"] <= 2:
            # SciPy applies its formula also where the variance is infinite.
            return MeanAndVariance(math.nan, math.inf)
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            mean, variance = self.family.stats(**self.params, moments="mv")
        # Where SciPy has no formula it integrates, and warns if that diverges.
        if any(issubclass(warning.category, IntegrationWarning) for warning in caught):
            variance = math.nan
        return MeanAndVariance(float(mean), float(variance))

    @property
    def nanoseconds(self) -> float:
        """About how long one variate takes."""
        if self.name == "poisson_binom":
            return _USUAL_NANOSECONDS + _TERM_NANOSECONDS * len(self.params["p"])
        if self.name == "irwinhall":
            return _USUAL_NANOSECONDS + _TERM_NANOSECONDS * self.params["n"]
        if self.name == "zipfian":  # Its time grows with the number of values that it can take.
            return 15_000 + 130 * self.params["n"]
        return _NANOSECONDS.get(self.name, _USUAL_NANOSECONDS)

    @property
    def call_nanoseconds(self) -> float:
        """About how long Python takes for each generator."""
        if self.name not in _NUMPY_METHODS:
            return _CALL_NANOSECONDS
        return 0 if hasattr(Generators, _NUMPY_METHODS[self.name]) else GENERATOR_NANOSECONDS

    @property
    def _trial_size(self) -> int:
        """The number of draws in a trial."""
        return int(np.clip(_TRIAL_NANOSECONDS / self.nanoseconds, 1, _TRIAL_DRAWS))

    def floats_held(self) -> float:
        """Measure the floats that are held for each variate. Some of SciPy's samplers hold dozens."""
        size = self._trial_size
        tracemalloc.start()
        self._draw_trial()
        _, peak_bytes = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        return math.ceil(_MEMORY_MARGIN * peak_bytes / _FLOAT_BYTES / max(size, _LEAST_SHARING_DRAWS))
