"""Turns the functions in a plugin, a user's Python file, into models and tests like the built-in ones.

`load` finds the functions that the file has marked with `hdsim.extend`, and gives a `Factory` for each. For

    @extend.model
    def heavy(rng, n, p, df=4): ...

it gives {("model", "heavy"): factory}, and `factory.make(50, 8, df=3)` is a model of 50 × 8 samples.

The model, test or estimator that a factory makes calls the user's function, and checks what it returns. Every
such call goes through `UserCode.call`, which notes the files and modules that the function uses, so that
stored results can be redone when one of those changes.
"""

import copy
import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import lru_cache, partial, wraps
from typing import Any, NamedTuple

import numpy as np

from hdsim.catalog.options import Option, options
from hdsim.catalog.plugins.loading import Plugin, UserCode, loaded
from hdsim.catalog.plugins.seeding import SEEDING
from hdsim.core.cost import Cost, pairs_cost
from hdsim.core.sample import Sample
from hdsim.core.types import Array, Generator
from hdsim.extend import Extension
from hdsim.models.base import Model
from hdsim.stats.base import Ordering, Reject, Test
from hdsim.stats.estimators import NO_INTERVAL, Estimator
from hdsim.stats.measure import Draws, Measure
from hdsim.stats.pvalue.pvalues import PValue
from hdsim.stats.radial.custom import CustomFamily


class Factory(NamedTuple):
    """How to make a thing that a config names, and the options that the config may give it."""

    make: Callable[..., Any]
    options: dict[str, Option]
    file: str | None = None  # the plugin that defines it, or None if it is built in


def load(file: str) -> dict[tuple[str, str], Factory]:
    """Give the factories of all that a plugin defines, by kind and name."""
    return _factories(loaded(file), file)


@lru_cache(maxsize=64)
def _factories(plugin: Plugin, file: str) -> dict[tuple[str, str], Factory]:
    """Make a factory for each marked function in one loaded version of a plugin."""
    factories = {}
    for name, value in plugin.marked().items():
        if isinstance(value, CustomFamily):
            factories["family", name] = Factory(
                _family(plugin.code(name), value), _family_options(value), file
            )
        elif isinstance(value, Extension):
            kind, make = _KINDS[value.kind]
            own_options = options(value.function, len(value.supplied))
            factories[kind, name] = Factory(partial(make, plugin.code(name), value), own_options, file)
    return factories


def _call(code: UserCode, function: Callable[..., Any], /, *args: Any, **params: Any) -> Any:
    """Call a user's function once."""
    code.note_parameters(params)
    with code.running():
        return function(*args, **params)


def _bound(plugin: UserCode, extension: Extension, params: dict[str, Any]) -> Callable[..., Any]:
    """Bind the config's parameters to a user's function.

    Lists and mappings are copied for each call, so that replications stay independent of each other even if
    the function changes them.
    """
    if not any(isinstance(value, list | dict) for value in params.values()):
        return partial(_call, plugin, extension.function, **params)

    def call_with_copies(*args: Any) -> Any:
        """Call the function with parameters of its own."""
        return _call(plugin, extension.function, *args, **copy.deepcopy(params))

    return call_with_copies


@dataclass(frozen=True)
class SampleFunction:
    """A user's function of one or two n × p samples, with its parameters bound."""

    function: Callable[..., Any]
    extension: Extension
    n: int
    p: int

    def measure(self, read: Callable[[Any], Any], width: int) -> Measure:
        """Make the measure, the numbers that are computed from each sample, by calling the function.

        `read` checks what the function returns, and gives `width` numbers.
        """
        # Beside the inner products of the rows, the function needs all p coordinates or none of them.
        coordinates = 0 if self.extension.rotation_invariant else self.p
        compute = partial(self._compute, read)
        return Measure("plugin", compute, self._cost, width=width, random=True, coordinates=coordinates)

    def _compute(self, read: Callable[[Any], Any], sample: Sample, rng: Generator) -> Any:
        """Call the function, with NumPy's global generator seeded if it uses that, and read its result."""
        return read(SEEDING.call(partial(self._call, sample), rng))

    def _call(self, sample: Sample, rng: Generator) -> Any:
        """Call the function on a copy of the sample, which is split in two if it takes two."""
        x = sample.to_array()
        samples = [x]
        if self.extension.samples == 2:
            first_size = sample.groups[0]
            samples = [x[:first_size], x[first_size:]]
        if self.extension.rotation_invariant:  # x may have fewer than p columns, so p is passed too
            return self.function(*samples, rng, self.p)
        return self.function(*samples, rng)

    def _cost(self, columns: int) -> Cost:
        """Guess the nanoseconds and the floats that one call takes. The guess only sizes jobs.

        It is 0.2 ms, plus the time to form all inner products of the rows, and two copies of the sample.
        """
        rows = self.n * self.extension.samples
        return Cost(200_000 + pairs_cost(rows, columns, 0).nanoseconds, 2 * rows * columns)


@dataclass(frozen=True)
class PluginTest(Test):
    """A user's test, which gives its own p-value."""

    function: SampleFunction

    @property
    def measures(self) -> list[Measure]:
        """The statistic and the p-value are measured."""
        return [self.function.measure(_read_test, width=2)]

    def outcome(self, values: Array, draws: Draws) -> tuple[Array, PValue]:
        """Give the statistic and the p-value as the function returned them."""
        statistic, pvalue = values
        return statistic, PValue.from_value(np.array(pvalue))

    @property
    def samples(self) -> int:
        """The decorator says how many samples the function takes."""
        return self.function.extension.samples

    @property
    def ordering(self) -> None:
        """The user does not say which values of the statistic reject."""
        return None


@dataclass(frozen=True)
class PluginStatistic(Test):
    """A user's statistic. It has p-values only once a study simulates it under its `calibrate` model."""

    function: SampleFunction

    @property
    def measures(self) -> list[Measure]:
        """The statistic is all that is measured."""
        return [self.function.measure(_read_statistic, width=1)]

    def outcome(self, values: Array, draws: Draws) -> tuple[Array, PValue]:
        """Give the statistic, with a p-value of 1 that the calibration replaces."""
        (statistic,) = values
        return statistic, PValue.from_log(np.zeros(statistic.size))

    @property
    def samples(self) -> int:
        """The decorator says how many samples the function takes."""
        return self.function.extension.samples

    @property
    def reject(self) -> Reject | None:
        """The decorator says which values reject."""
        return self.function.extension.reject

    @property
    def ordering(self) -> Ordering | None:
        """Whether large or small values are the more extreme.

        If both tails reject it is None: the null law need not be symmetric, so only p-values rank samples.
        """
        if self.reject == "both":
            return None
        return Ordering.SMALL if self.reject == "small" else Ordering.LARGE


@dataclass(frozen=True)
class PluginEstimator(Estimator):
    """A user's estimator."""

    function: SampleFunction

    @property
    def measures(self) -> list[Measure]:
        """The estimate and the ends of its interval are measured."""
        return [self.function.measure(_read_estimate, width=3)]

    @property
    def samples(self) -> int:
        """The decorator says how many samples the function takes."""
        return self.function.extension.samples


def _is_number(value: Any) -> bool:
    """Say whether a value is one real number, of Python's or NumPy's, that is not masked."""
    if isinstance(value, float | int):
        return True
    return np.ndim(value) == 0 and np.asarray(value).dtype.kind in "biuf" and not np.ma.is_masked(value)


def _is_pair(value: Any) -> bool:
    """Say whether a value holds two things, of which neither is None."""
    has_two = len(value) == 2 if type(value) is tuple else np.shape(value) == (2,)
    return has_two and None not in value


def _read_test(result: Any) -> tuple[float, float]:
    """Check what a user's test returned, and give its statistic and p-value."""
    pair = (result.statistic, result.pvalue) if hasattr(result, "pvalue") else result
    if not _is_pair(pair):
        hint = ". Mark a mere statistic with extend.statistic" if _is_number(result) else ""
        raise ValueError(f"a test must return (statistic, pvalue), got {result!r:.80}{hint}")
    pvalue = pair[1]
    if not (0 <= pvalue <= 1 or math.isnan(pvalue)):
        raise ValueError(f"the test returned the p-value {pvalue}, which is not in [0, 1]")
    if isinstance(pvalue, bool | np.bool_):
        warnings.warn("it returns true or false as its p-value, so false is what rejects", stacklevel=1)
    return pair


def _read_statistic(result: Any) -> float:
    """Check what a user's statistic returned."""
    if not _is_number(result):
        raise ValueError(f"a statistic must return one real number, got {result!r:.80}")
    return result


def _read_estimate(result: Any) -> tuple[float, float, float]:
    """Check what a user's estimator returned, and give the estimate with the ends of its interval."""
    # An array of three is more likely three estimates than one with its interval, so it does not count.
    is_sequence = isinstance(result, tuple | list)
    if not is_sequence and _is_number(result):
        return result, *NO_INTERVAL
    is_triple = is_sequence and len(result) == 3 and all(map(_is_number, result))
    if not is_triple:
        raise ValueError(
            f"an estimator must return a number or a tuple (estimate, low, high), got {result!r:.80}"
        )
    estimate, low, high = result
    if low > high:
        raise ValueError(f"the interval's low end {low} is above its high end {high}")
    if math.isnan(low) or math.isnan(high):
        return estimate, *NO_INTERVAL
    return estimate, low, high


def _procedure(
    procedure: type[PluginTest | PluginStatistic | PluginEstimator],
    plugin: UserCode,
    extension: Extension,
    n: int,
    p: int,
    /,
    **params: Any,
) -> Test | Estimator:
    """Make a user's test, statistic or estimator for n × p samples."""
    return procedure(SampleFunction(_bound(plugin, extension, params), extension, n, p))


def _model(plugin: UserCode, extension: Extension, n: int, p: int, /, **params: Any) -> Model:
    """Make a user's model of n × p samples."""
    function = _bound(plugin, extension, params)

    def draw(rng: Generator) -> Sample:
        """Call the function, and check that it gave a real matrix of the right shape."""
        # `SEEDING` seeds NumPy's global generator too, if the function draws from that in place of `rng`.
        x = SEEDING.call(lambda rng: function(rng, n, p), rng)
        if np.ma.is_masked(x):
            raise ValueError("the model returned masked values")
        x = np.asarray(x)
        if x.shape != (n, p) or x.dtype.kind == "c":
            raise ValueError(f"the model returned {x.dtype} of shape {x.shape}, not reals of shape {(n, p)}")
        return Sample.from_array(np.asarray(x, dtype=float, order="C"))

    # The cost is a guess that only sizes jobs: 30 nanoseconds and 2 floats for each entry of the sample.
    return Model(draw, n, p, number_cost=Cost(30, 2))


def _kernel(plugin: UserCode, extension: Extension, /, **params: Any) -> Callable[..., Any]:
    """Make a user's kernel, as a function of the inner products alone."""
    return partial(_call, plugin, extension.function, **params)


# For each decorator of `hdsim.extend`: the kind that configs know its functions by, and what makes one.
_KINDS: dict[str, tuple[str, Callable[..., Any]]] = {
    "model": ("model", _model),
    "test": ("test", partial(_procedure, PluginTest)),
    "statistic": ("test", partial(_procedure, PluginStatistic)),
    "estimator": ("estimator", partial(_procedure, PluginEstimator)),
    "kernel": ("weights", _kernel),
}


class _WatchedLaw:
    """A frozen law, which is one with its parameters filled in, such as `scipy.stats.chi(3)`.

    Its methods are called through the plugin, since they may be the user's code too.
    """

    def __init__(self, plugin: UserCode, law: Any) -> None:
        self._plugin = plugin
        self._law = law

    def __getattr__(self, name: str) -> Any:
        return partial(_call, self._plugin, getattr(self._law, name))


def _family(plugin: UserCode, family: CustomFamily) -> CustomFamily:
    """Give a user's family of laws of the radius ‖x‖, with its law and its fit called through the plugin."""

    @wraps(family.law)
    def law(p: int, /, **params: Any) -> Any:
        """Make the frozen law.

        By mistake the user may return `stats.chi` for `stats.chi(p)`. That is callable, unlike a frozen law.
        It is not wrapped, so that `CustomFamily` can recognise and refuse it.
        """
        frozen = _call(plugin, family.law, p, **params)
        return frozen if callable(frozen) else _WatchedLaw(plugin, frozen)

    fit = partial(_call, plugin, family.fit) if family.fit else None
    return replace(family, law=law, fit=fit)


def _family_options(family: CustomFamily) -> dict[str, Option]:
    """List a family's parameters. If it has a fit, they default to None, which has them fitted."""
    parameters = options(family.law, 1)
    if not family.fit:
        return dict(parameters)
    return {name: option._replace(default=None) for name, option in parameters.items()}
