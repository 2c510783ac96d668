"""The one place that sets Numba's options."""

import hashlib
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar

import numba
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


def _decorator(**options: Any) -> Callable[[Function], Function]:
    def decorate(function: Any) -> Any:
        function.__qualname__ += f"_{_DIGEST}"
        compiled = numba.njit(function, error_model="numpy", **options)
        # If no cache folder is writable, or Numba's internals have changed, each process compiles for itself.
        with suppress(Exception):
            from hdsim.core.cache import Cache

            compiled._cache = Cache(function)
        return compiled

    return decorate


# Full fastmath would assume that there are no infinities, so each decorator allows only what it needs.
jit = _decorator(fastmath={"contract"})
# For loops that sum: vectorising one reorders its additions.
jit_sum = _decorator(fastmath={"contract", "reassoc", "nsz"})
# For scalar helpers: a call left in a loop stops it from vectorising.
jit_inline = _decorator(fastmath={"contract"}, forceinline=True)
