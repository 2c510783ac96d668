"""Turns the functions in a plugin, a user's Python file, into models and tests like the built-in ones.

`load` finds the functions that the file has marked with `hdsim.extend`, and gives a `Factory` for each. For

    @extend.model
    def heavy(rng, n, p, df=4): ...

it gives {("model", "heavy"): factory}, and `factory.make(50, 8, df=3)` is a model of 50 × 8 samples.

The model, test or estimator that a factory makes calls the user's function, and checks what it returns. Every
such call is made within `UserCode.running`. That puts the user's own settings in force, and notes the files
and modules that the function uses, so that stored results can be redone when one of those changes.
"""

import copy
from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache, partial, wraps
from typing import Any, NamedTuple

import numpy as np

from hdsim.catalog.options import Option, options
from hdsim.catalog.plugins.loading import Plugin, UserCode, loaded
from hdsim.catalog.plugins.procedures import PluginEstimator, PluginStatistic, PluginTest, SampleFunction
from hdsim.catalog.plugins.seeding import SEEDING
from hdsim.catalog.plugins.stacked_rng import StackedRng
from hdsim.core.batch import SampleStack
from hdsim.core.cost import Cost
from hdsim.core.position import POSITION
from hdsim.core.sample import Sample
from hdsim.core.seeds import Generators
from hdsim.core.types import Array, Generator
from hdsim.extend import Extension
from hdsim.models.base import Model
from hdsim.stats.base import Test
from hdsim.stats.estimators import Estimator
from hdsim.stats.radial.custom import CustomFamily

# A guess of the nanoseconds and floats for each entry of a user's sample. A measured time replaces the first.
_ENTRY_COST = Cost(nanoseconds=30, floats=3)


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
    """Make a single call of a user's function."""
    with code.running():
        return function(*args, **params)


def _bound(code: UserCode, extension: Extension, params: dict[str, Any]) -> Callable[..., Any]:
    """Bind the config's parameters to a user's function.

    Lists and mappings are copied for each call, so that replications stay independent of each other even if
    the function changes them.
    """
    code.note_parameters(params)
    if not any(isinstance(value, list | dict) for value in params.values()):
        return partial(extension.function, **params)

    def call_with_copies(*args: Any) -> Any:
        """Call the function with parameters of its own."""
        return extension.function(*args, **copy.deepcopy(params))

    return call_with_copies


def _procedure(
    procedure: type[PluginTest | PluginStatistic | PluginEstimator],
    code: UserCode,
    extension: Extension,
    n: int,
    p: int,
    /,
    **params: Any,
) -> Test | Estimator:
    """Make a user's test, statistic or estimator for n × p samples."""
    return procedure(SampleFunction(_bound(code, extension, params), code, extension, n, p))


def _model(code: UserCode, extension: Extension, n: int, p: int, /, **params: Any) -> Model:
    """Make a user's model of n × p samples. Each is copied, since the function may use its array again."""
    function = _bound(code, extension, params)
    if extension.vectorized:
        return Model.from_stacked(partial(_draw_stack, code, function, n, p), n, p, number_cost=_ENTRY_COST)

    def draw(rng: Generator) -> Sample:
        """Draw one sample."""
        with code.running():
            x = SEEDING.draw(function, rng, n, p)
        return Sample.from_array(np.array(_checked_sample(x, (n, p)), dtype=float, order="C"))

    def stacked(rngs: Generators) -> SampleStack:
        """Draw a sample from each generator."""
        stack = np.empty((len(rngs), n, p))
        with code.running():
            for index, (number, rng) in enumerate(zip(rngs.numbers, rngs, strict=True)):
                POSITION.at(number)
                stack[index] = _checked_sample(SEEDING.draw(function, rng, n, p), (n, p))
        return SampleStack.from_arrays(stack)

    return Model(draw, n, p, stacked=stacked, number_cost=_ENTRY_COST)


def _draw_stack(
    code: UserCode, function: Callable[..., Any], n: int, p: int, rngs: Generators
) -> SampleStack:
    """Draw all the samples of a batch by one call of a vectorized model."""
    with code.running():
        SEEDING.seed_stack(rngs)
        x = function(StackedRng(rngs), n, p)
    return SampleStack.from_arrays(np.array(_checked_sample(x, (len(rngs), n, p)), dtype=float, order="C"))


def _checked_sample(x: Any, shape: tuple[int, ...]) -> Array:
    """Check that a model has returned a real array of the right shape."""
    if type(x) is not np.ndarray:
        if np.ma.is_masked(x):
            raise ValueError("the model returned masked values")
        x = np.asarray(x)
    if x.shape != shape or x.dtype.kind == "c":
        raise ValueError(f"the model returned {x.dtype} of shape {x.shape}, not reals of shape {shape}")
    return x


def _kernel(code: UserCode, extension: Extension, /, **params: Any) -> Callable[..., Any]:
    """Make a user's kernel, as a function of the inner products alone."""
    return partial(_call, code, _bound(code, extension, params))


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

    Its methods are called as the user's code, since the user may have written them.
    """

    def __init__(self, code: UserCode, law: Any) -> None:
        self._code = code
        self._law = law

    def __getattr__(self, name: str) -> Any:
        return partial(_call, self._code, getattr(self._law, name))


def _family(code: UserCode, family: CustomFamily) -> CustomFamily:
    """Give a user's family of laws of the radius ‖x‖, with its law and its fit called as the user's code."""

    @wraps(family.law)
    def law(p: int, /, **params: Any) -> Any:
        """Make the frozen law.

        By mistake the user may return `stats.chi` for `stats.chi(p)`. That is callable, unlike a frozen law.
        It is not wrapped, so that `CustomFamily` can recognise and refuse it.
        """
        code.note_parameters(params)
        frozen = _call(code, family.law, p, **params)
        return frozen if callable(frozen) else _WatchedLaw(code, frozen)

    fit = partial(_call, code, family.fit) if family.fit else None
    return replace(family, law=law, fit=fit)


def _family_options(family: CustomFamily) -> dict[str, Option]:
    """List a family's parameters. If it has a fit, they default to None, which has them fitted."""
    parameters = options(family.law, 1)
    if not family.fit:
        return dict(parameters)
    return {name: option._replace(default=None) for name, option in parameters.items()}
