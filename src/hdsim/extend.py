"""Decorators that add models, tests, radial families and kernels from a Python file named in a config.

Each is known in the config by its function's name. See docs/extending.md.
"""

import hashlib
import sys
import traceback
import types
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from hdsim.core.jit import Array
from hdsim.stats.radial.custom import CustomFamily

__all__ = ["family", "kernel", "model", "test"]

Function = Callable[..., Any]


@dataclass(frozen=True)
class _Extension:
    function: Function
    kind: str
    rotation_invariant: bool = False

    def __call__(self, *args: Any, **kwargs: Any) -> Any:
        return self.function(*args, **kwargs)


def model(function: Function) -> Function:
    """Mark ``function(rng, n, p, **parameters)``, which returns an n × p array, as a model."""
    return _Extension(function, "model")


def kernel(function: Function) -> Function:
    """Mark ``function(t, **parameters)``, of an array of inner products, as the weights of a Sobolev test."""
    return _Extension(function, "kernel")


def test(function: Function | None = None, *, rotation_invariant: bool = False) -> Function:
    """Mark ``function(x, rng, **parameters)`` as a test.

    It returns ``(statistic, pvalue)``, or an object with those attributes.

    Parameters
    ----------
    rotation_invariant : bool
        Declare that the test depends on x only through its inner products. The function is then
        ``function(x, rng, p, **parameters)``: x has the sample's inner products but may have fewer than p
        columns, which is much cheaper in high dimension.
    """
    if function is None:
        return lambda function: _Extension(function, "test", rotation_invariant)
    return _Extension(function, "test", rotation_invariant)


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
        The one parameter on which the null law of the statistic depends, for the pooled bootstrap. The
        others, such as a scale, need defaults.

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
    if law is None:
        return lambda law: family(law, fit=fit, shape=shape)
    made = CustomFamily(law, fit, shape)
    if shape is not None:
        if shape not in made.defaults:
            raise ValueError(f"shape={shape!r} is not a parameter of {law.__name__}")
        if any(np.isnan(default) for name, default in made.defaults.items() if name != shape):
            raise ValueError(f"the parameters of {law.__name__} other than {shape!r} need defaults")
    return made


def file_digest(path: str | Path) -> str:
    return hashlib.sha256(Path(path).read_bytes()).hexdigest()[:32]


def load(path: str | Path) -> dict[str, dict[str, Any]]:
    """Run a plugin file and return what it defines, by kind and name."""
    return _load(Path(path).resolve(), Path(path).read_bytes())


@cache
def _load(path: Path, source: bytes) -> dict[str, dict[str, Any]]:
    # Compiled from the bytes just read: a cached .pyc can miss an edit made within the same second.
    module = types.ModuleType(f"hdsim_plugin_{hashlib.sha256(source).hexdigest()[:16]}")
    module.__file__, sys.modules[module.__name__] = str(path), module
    try:
        exec(compile(source, path, "exec"), module.__dict__)
    except Exception as error:
        lines = [
            frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == str(path)
        ]
        where = f", line {lines[-1]}" if lines else ""
        raise ValueError(f"{path.name}{where}: {type(error).__name__}: {error}") from error
    found: dict[str, dict[str, Any]] = {kind: {} for kind in __all__}
    for name, value in vars(module).items():
        if isinstance(value, CustomFamily):
            found["family"][name] = value
        elif isinstance(value, _Extension):
            found[value.kind][name] = value
    return found
