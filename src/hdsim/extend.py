"""Decorators that add models, tests, estimators and more from a Python file named in a config.

Each is known in the config by its function's name. If mine.py has

    from hdsim import extend

    @extend.model
    def heavy(rng, n, p, df=4):
        return rng.standard_t(df, size=(n, p))

then a study with `plugins: mine.py` may have the alternative `{model: heavy, df: 3}`. Throughout, `rng` is a
NumPy generator, and a sample x is an array of n rows and p columns.

A decorator only checks the function's signature and records what is declared. `catalog/plugins/calling.py`
finds the marked functions and calls them. See docs/extending.md.
"""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from hdsim.core.checks import check_choice, check_count
from hdsim.core.types import Array
from hdsim.stats.base import Reject
from hdsim.stats.radial.custom import CustomFamily

__all__ = ["estimator", "family", "kernel", "model", "statistic", "test"]

Function = Callable[..., Any]
# For each decorator, the names that a function's parameters may not have. A config writes these keys in the
# same mapping as the parameters, as in {test: mine, calibrate: normal, k: 2}.
_RESERVED = {
    "model": ["model"],
    "kernel": [],
    "family": ["test", "family"],
    "test": ["test"],
    "statistic": ["test", "calibrate"],
    "estimator": ["estimator", "truth"],
}


@dataclass(frozen=True)
class Extension:
    """A user's function, with what its decorator declares. It can still be called like the function."""

    function: Function
    kind: str  # the name of the decorator
    rotation_invariant: bool = False
    samples: int = 1
    reject: Reject | None = None  # for a statistic
    vectorized: bool = False

    def __post_init__(self) -> None:
        _check_signature(self.function, self.kind, self.supplied)

    @property
    def supplied(self) -> list[str]:
        """The arguments that hdsim passes, by position, before the config's parameters."""
        if self.kind == "model":
            return ["rng", "n", "p"]
        if self.kind == "kernel":
            return ["t"]
        arguments = ["x", "y", "rng"] if self.samples == 2 else ["x", "rng"]
        if self.rotation_invariant:
            arguments.append("p")
        return arguments

    def __call__(self, *args: Any, **kwargs: Any) -> Any:
        return self.function(*args, **kwargs)


def _check_signature(function: Function, kind: str, supplied: list[str]) -> None:
    """Check that a function takes the `supplied` arguments first, and that a config can set the others."""
    parameters = list(inspect.signature(function).parameters.values())
    if not _takes_first(parameters, supplied):
        message = f"{function.__name__} must take ({', '.join(supplied)}) first, without defaults"
        first_names = [parameter.name for parameter in parameters[: len(supplied)]]
        if supplied[:2] == ["x", "rng"] and "y" in first_names:
            message += ". For two samples, add samples=2"
        raise ValueError(message)
    for parameter in parameters[len(supplied) :]:
        if parameter.name.startswith("_") or parameter.name in _RESERVED[kind]:
            raise ValueError(
                f"{function.__name__} cannot have a parameter {parameter.name!r}: configs reserve that name"
            )


def _takes_first(parameters: list[inspect.Parameter], supplied: list[str]) -> bool:
    """Say whether the first parameters can be the `supplied` arguments.

    Those are passed by position, so they may have other names. But one of hdsim's names in another position,
    or a default, shows that an argument is left out or out of order, which would otherwise go unnoticed.
    """
    if len(parameters) < len(supplied):
        return False
    for position, parameter in enumerate(parameters):
        if parameter.name in supplied and supplied.index(parameter.name) != position:
            return False
    return all(parameter.default is parameter.empty for parameter in parameters[: len(supplied)])


def model(function: Function) -> Function:
    """Mark ``function(rng, n, p, **parameters)``, which returns an n × p array, as a model."""
    return Extension(function, "model")


def kernel(function: Function) -> Function:
    """Mark ``function(t, **parameters)`` as the kernel of a Sobolev test, which sums it over pairs of rows.

    Here t is an array of inner products of rows of length 1. A config names the kernel under ``weights``.
    """
    return Extension(function, "kernel")


def _mark(
    function: Function | None, kind: str, rotation_invariant: bool, samples: int, reject: Reject | None = None
) -> Function:
    """Mark a function of samples.

    Without a function, as in ``@extend.test(samples=2)``, return the decorator that will mark it.
    """
    if function is not None and not callable(function):
        raise ValueError(f"the options of extend.{kind} are given by name, got {function!r}")
    samples = check_count("samples", samples, 1, 2)
    if function is None:
        return partial(
            Extension, kind=kind, rotation_invariant=rotation_invariant, samples=samples, reject=reject
        )
    return Extension(function, kind, rotation_invariant, samples, reject)


def test(function: Function | None = None, *, rotation_invariant: bool = False, samples: int = 1) -> Function:
    """Mark ``function(x, rng, **parameters)`` as a test.

    It returns ``(statistic, pvalue)``, or an object with those attributes.

    Parameters
    ----------
    rotation_invariant : bool
        Declare that the test depends on x only through its inner products. The function is then
        ``function(x, rng, p, **parameters)``: x has the sample's inner products but may have fewer than p
        columns, which is much cheaper in high dimension.
    samples : {1, 2}
        With 2, the function is ``function(x, y, rng, **parameters)``, for the model ``groups``.
    """
    return _mark(function, "test", rotation_invariant, samples)


def statistic(
    function: Function | None = None,
    *,
    reject: Reject = "large",
    rotation_invariant: bool = False,
    samples: int = 1,
) -> Function:
    """Mark ``function(x, rng, **parameters)``, which returns a number, as a statistic.

    A config makes it a test by naming its null model under ``calibrate``.

    Parameters
    ----------
    reject : {"large", "small", "both"}
        Which values reject. With "both", each tail has half the level.
    rotation_invariant, samples
        As in `test`.
    """
    check_choice("value of reject", reject, Reject)
    return _mark(function, "statistic", rotation_invariant, samples, reject=reject)


def estimator(
    function: Function | None = None, *, rotation_invariant: bool = False, samples: int = 1
) -> Function:
    """Mark ``function(x, rng, **parameters)`` as an estimator.

    It returns a number, or ``(estimate, low, high)`` with a confidence interval.

    Parameters
    ----------
    rotation_invariant, samples
        As in `test`.
    """
    return _mark(function, "estimator", rotation_invariant, samples)


def family(
    law: Function | None = None,
    *,
    fit: Callable[[Array, int], Mapping[str, float]] | None = None,
    shape: str | None = None,
) -> Function:
    """Mark ``law(p, **parameters)``, which returns a frozen `scipy.stats` law of ‖x‖, as a radial family.

    Parameters
    ----------
    fit : callable, optional
        ``fit(radii, p)`` returns the estimated parameters as a dict. It is used when the test gives none.
    shape : str, optional
        The one parameter on which the null law of the statistic depends, for the pooled bootstrap. That
        simulates the null law on one grid of this parameter's values, which all replications share. The other
        parameters, such as a scale, need defaults.

    Examples
    --------
    >>> import hdsim
    >>> from scipy import stats
    >>> @hdsim.extend.family
    ... def ball(p):
    ...     return stats.beta(p, 1)
    >>> hdsim.gof_test(hdsim.sample("normal", 50, 3, scale=0.01, rng=1), ball).pvalue < 0.001
    True
    """
    if law is None:  # only the options are given, so the function is still to come
        return partial(family, fit=fit, shape=shape)
    _check_signature(law, "family", ["p"])
    custom = CustomFamily(law, fit, shape)
    if shape is not None:
        _check_shape(shape, custom.defaults, law.__name__)
    return custom


def _check_shape(shape: str, defaults: Mapping[str, float], family_name: str) -> None:
    """Check that `shape` is a parameter of a family, and that all others have a default.

    `defaults` has NaN for a parameter that has none.
    """
    if shape not in defaults:
        raise ValueError(f"shape={shape!r} is not a parameter of {family_name}")
    if any(np.isnan(default) for name, default in defaults.items() if name != shape):
        raise ValueError(f"the parameters of {family_name} other than {shape!r} need defaults")
