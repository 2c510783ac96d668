"""The one place that sets Numba's options."""

import gc
import hashlib
from collections.abc import Callable
from contextlib import suppress
from functools import cached_property, update_wrapper
from pathlib import Path
from typing import Any, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Function = TypeVar("Function", bound=Callable[..., Any])
Generator = np.random.Generator

# Numba's cache misses edits to a callee in another file. All such callees live in this folder, so its
# digest goes into the name of each cache file.
_DIGEST = hashlib.sha256(
    b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
).hexdigest()[:8]
_ALWAYS: dict[str, Any] = {"error_model": "numpy", "no_cfunc_wrapper": True, "nogil": True}


class _Compiled:
    """Numba loads at the first call, so that checking a config does not wait for it."""

    def __init__(self, function: Any, options: dict[str, Any]) -> None:
        update_wrapper(self, function)
        function.__qualname__ += f"_{_DIGEST}"
        self._function, self._options = function, options

    @cached_property
    def dispatcher(self) -> Any:
        import numba

        compiled = numba.njit(self._function, **_ALWAYS, **self._options)
        if not self._options.get("no_cpython_wrapper"):  # those are kept within their callers
            # If no cache folder is writable, or Numba's internals have changed, each process compiles.
            with suppress(Exception):
                from hdsim.core.cache import Cache

                compiled._cache = Cache(self._function)
        return compiled

    @property
    def _numba_type_(self) -> Any:
        """How compiled callers see it."""
        return self.dispatcher._numba_type_

    def __call__(self, *args: Any) -> Any:
        return self._call(*args)

    def _call(self, *args: Any) -> Any:
        """The first call, which may compile. Later ones go straight to the dispatcher."""
        if "no_cpython_wrapper" in self._options:  # the call would crash the process
            raise TypeError(f"only compiled code can call {self._function.__name__}")
        collecting = gc.isenabled()
        gc.disable()
        try:
            vars(self)["_call"] = self.dispatcher
            return self.dispatcher(*args)
        finally:
            if collecting:
                gc.enable()

    # CPython keeps frames in chunks of 16 kB, and maps and frees one whenever a call crosses a chunk's end.
    # In Numba's deep recursion that can take a second. A large frame starts a chunk with room for all of it.
    _call.__code__ = _call.__code__.replace(co_stacksize=40_000)


def _decorator(**options: Any) -> Callable[[Function], Function]:
    return lambda function: cast(Any, _Compiled(function, options))


def prepare() -> None:
    """Do the set-up that Numba otherwise does at a process's first call."""
    from numba.core.registry import cpu_target

    cpu_target.target_context.refresh()


# Full fastmath would assume that there are no infinities, so each decorator allows only what it needs.
jit = _decorator(fastmath={"contract"})
# For loops that sum: vectorising one reorders its additions.
jit_sum = _decorator(fastmath={"contract", "reassoc", "nsz"})
# For scalar helpers: a call left in a loop stops it from vectorising. Only compiled code can call these.
jit_inline = _decorator(fastmath={"contract"}, forceinline=True, no_cpython_wrapper=True, _nrt=False)
# For loops that neither make nor return an array. They need no reference counts, so they compile far sooner.
jit_fill = _decorator(fastmath={"contract"}, _nrt=False)
jit_fill_sum = _decorator(fastmath={"contract", "reassoc", "nsz"}, _nrt=False)
jit_part = _decorator(fastmath={"contract"}, no_cpython_wrapper=True, _nrt=False)  # for compiled callers only
jit_part_sum = _decorator(fastmath={"contract", "reassoc", "nsz"}, no_cpython_wrapper=True, _nrt=False)
# For code that relies on how each operation rounds.
jit_exact = _decorator()
