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

import importlib
import inspect
import os
import sys
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any, SupportsIndex

import numpy as np

from hdsim.core.checks import check_choice, check_count
from hdsim.core.types import Array
from hdsim.stats.base import Reject
from hdsim.stats.radial.custom import CustomFamily

__all__ = ["estimator", "family", "kernel", "model", "statistic", "test"]

Function = Callable[..., Any]
Depends = str | os.PathLike[str] | Iterable[str | os.PathLike[str]]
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
_WHY_NOT_VECTORIZED = {
    "kernel": "it is always given an array of inner products",
    "family": "its law is always given arrays",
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
    depends: tuple[str, ...] = ()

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

    def __reduce_ex__(self, protocol: SupportsIndex) -> Any:
        return _pickled_by_name(self, self.function) or super().__reduce_ex__(protocol)


@dataclass(frozen=True)
class MarkedFamily(CustomFamily):
    """A user's radial family, with the files that its decorator says it depends on."""

    depends: tuple[str, ...] = ()

    def __reduce_ex__(self, protocol: SupportsIndex) -> Any:
        return _pickled_by_name(self, self.law) or super().__reduce_ex__(protocol)


def _pickled_by_name(marked: object, function: Function) -> tuple[Function, tuple[str, str]] | None:
    """Tell pickle to store a marked function by its name, if it has taken that name from the bare function.

    Pickle would otherwise store the bare function by that name, and fail to find it. The main script is left
    out, since joblib's workers cannot import it, and are sent the code instead.
    """
    module = getattr(function, "__module__", "__main__")
    name = getattr(function, "__name__", "")
    if module != "__main__" and getattr(sys.modules.get(module), name, None) is marked:
        return _import_marked, (module, name)
    return None


def _import_marked(module: str, name: str) -> object:
    """Import a marked function that was pickled by its name."""
    return getattr(importlib.import_module(module), name)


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


def _check_depends(depends: Depends) -> tuple[str, ...]:
    """Check the option `depends`, which is one path or several, and give the paths as strings."""
    paths: list[Any] = [depends]
    if isinstance(depends, Iterable) and not isinstance(depends, str | Mapping):
        paths = list(depends)
    if not all(isinstance(path, str | os.PathLike) and os.fspath(path) for path in paths):
        raise ValueError(f"depends must be a list of paths, such as ['fit.R'], got {depends!r}")
    return tuple(os.fspath(path) for path in paths)


def _check_vectorized(vectorized: bool, kind: str) -> None:
    """Check the option `vectorized`, which only a function that takes or draws samples may have."""
    if not isinstance(vectorized, bool):
        raise ValueError(f"vectorized must be True or False, got {vectorized!r}")
    if vectorized and kind in _WHY_NOT_VECTORIZED:
        raise ValueError(f"a {kind} cannot have vectorized=True: {_WHY_NOT_VECTORIZED[kind]}")


def _mark(
    function: Function | None,
    kind: str,
    *,
    vectorized: bool,
    depends: Depends,
    rotation_invariant: bool = False,
    samples: int = 1,
    reject: Reject | None = None,
) -> Function:
    """Check a decorator's options, and mark a function.

    Without a function, as in ``@extend.test(samples=2)``, return the decorator that will mark it.
    """
    if function is not None and not callable(function):
        raise ValueError(f"the options of extend.{kind} are given by name, got {function!r}")
    _check_vectorized(vectorized, kind)
    decorator = partial(
        Extension,
        kind=kind,
        rotation_invariant=rotation_invariant,
        samples=check_count("samples", samples, 1, 2),
        reject=reject,
        vectorized=vectorized,
        depends=_check_depends(depends),
    )
    return decorator if function is None else decorator(function)


def model(function: Function | None = None, *, vectorized: bool = False, depends: Depends = ()) -> Function:
    """Mark ``function(rng, n, p, **parameters)``, which returns an n × p array, as a model.

    Parameters
    ----------
    vectorized : bool
        Declare that the function draws a stack of m = len(rng) samples, of the shape (m, n, p). Sample i has
        the generator ``rng[i]``, and ``rng.standard_normal((m, n, p))`` draws each sample from its own.
    depends
        As in `test`.
    """
    return _mark(function, "model", vectorized=vectorized, depends=depends)


def kernel(function: Function | None = None, *, vectorized: bool = False, depends: Depends = ()) -> Function:
    """Mark ``function(t, **parameters)`` as the kernel of a Sobolev test, which sums it over pairs of rows.

    Here t is an array of inner products of rows of length 1. A config names the kernel under ``weights``.

    Parameters
    ----------
    vectorized : bool
        It must be False, since a kernel is always given an array.
    depends
        As in `test`.
    """
    return _mark(function, "kernel", vectorized=vectorized, depends=depends)


def test(
    function: Function | None = None,
    *,
    rotation_invariant: bool = False,
    samples: int = 1,
    vectorized: bool = False,
    depends: Depends = (),
) -> Function:
    """Mark ``function(x, rng, **parameters)`` as a test.

    It returns ``(statistic, pvalue)``, an object with those attributes, or a dict with those keys. Any other
    key of a dict is an output of its own, of which the study reports the mean.

    Parameters
    ----------
    rotation_invariant : bool
        Declare that the test depends on x only through its inner products. The function is then
        ``function(x, rng, p, **parameters)``: x has the sample's inner products but may have fewer than p
        columns, which is much cheaper in high dimension.
    samples : {1, 2}
        With 2, the function is ``function(x, y, rng, **parameters)``, for the model ``groups``.
    vectorized : bool
        Take m samples at once, which is faster for a cheap function. Then x has the shape (m, n, p), and
        ``rng[i]`` is the generator of sample i. Each number that the function would return for one sample
        becomes an array of length m. The samples are the same as without this option.
    depends : list of paths
        Files that the function uses in ways that hdsim cannot see, such as an R script. When one changes, the
        function's results are computed again. The paths are relative to the file that has the decorator, and
        may be folders, or patterns such as ``R/*.R``.
    """
    return _mark(
        function,
        "test",
        rotation_invariant=rotation_invariant,
        samples=samples,
        vectorized=vectorized,
        depends=depends,
    )


def statistic(
    function: Function | None = None,
    *,
    reject: Reject = "large",
    rotation_invariant: bool = False,
    samples: int = 1,
    vectorized: bool = False,
    depends: Depends = (),
) -> Function:
    """Mark ``function(x, rng, **parameters)`` as a statistic.

    It returns a number, or a dict with the key ``statistic`` and other outputs. A config makes it a test by
    naming its null model under ``calibrate``.

    Parameters
    ----------
    reject : {"large", "small", "both"}
        Which values reject. With "both", each tail has half the level.
    rotation_invariant, samples, vectorized, depends
        As in `test`.
    """
    check_choice("value of reject", reject, Reject)
    return _mark(
        function,
        "statistic",
        reject=reject,
        rotation_invariant=rotation_invariant,
        samples=samples,
        vectorized=vectorized,
        depends=depends,
    )


def estimator(
    function: Function | None = None,
    *,
    rotation_invariant: bool = False,
    samples: int = 1,
    vectorized: bool = False,
    depends: Depends = (),
) -> Function:
    """Mark ``function(x, rng, **parameters)`` as an estimator.

    It returns a number, ``(estimate, low, high)`` with a confidence interval, or a dict. In a dict, the keys
    ``estimate``, ``low`` and ``high`` have those meanings, and any other key is an output of its own. An
    estimator whose dict has no ``estimate`` needs no ``truth``.

    Parameters
    ----------
    rotation_invariant, samples, vectorized, depends
        As in `test`.
    """
    return _mark(
        function,
        "estimator",
        rotation_invariant=rotation_invariant,
        samples=samples,
        vectorized=vectorized,
        depends=depends,
    )


def family(
    law: Function | None = None,
    *,
    fit: Callable[[Array, int], Mapping[str, float]] | None = None,
    shape: str | None = None,
    vectorized: bool = False,
    depends: Depends = (),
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
    vectorized : bool
        It must be False, since a family's law is always given arrays.
    depends
        As in `test`.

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
    _check_vectorized(vectorized, "family")
    paths = _check_depends(depends)
    if law is None:  # only the options are given, so the function is still to come
        return partial(family, fit=fit, shape=shape, depends=paths)
    _check_signature(law, "family", ["p"])
    custom = MarkedFamily(law, fit, shape, paths)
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
