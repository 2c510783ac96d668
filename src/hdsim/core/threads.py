"""Resampling on all cores, with the same result for any number of them."""

import os
import sys
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache

import numpy as np
from threadpoolctl import ThreadpoolController

from hdsim.core.jit import Array, Generator

QUIET_SECONDS = 3.0  # a shorter run shows no progress
_FOREGROUND = ContextVar("foreground", default=False)
_libraries = cache(ThreadpoolController)


def thread_count() -> int:
    """The cores that this process may use, or fewer if the usual variables say so."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    limits = (os.environ.get(name, "") for name in ("OMP_NUM_THREADS", "NUMBA_NUM_THREADS"))
    return min([cores, *(int(limit) for limit in limits if limit.isdecimal() and int(limit))])


@contextmanager
def foreground() -> Iterator[None]:
    """For a call that a user waits for. Outside it, as in a study, `resample` is silent and on one thread."""
    token = _FOREGROUND.set(True)
    try:
        with _libraries().limit(limits=1, user_api="blas"):  # its rounding depends on its number of threads
            yield
    finally:
        _FOREGROUND.reset(token)


def resample(draw: Callable[[Generator, int], Array], count: int, chunk: int, rng: Generator) -> Array:
    """`count` rows, from calls of `draw(generator, rows)` for at most `chunk` of them each."""
    entropy, starts = rng.integers(2**63, size=2).tolist(), range(0, count, chunk)

    def run(start: int) -> Array:
        seed = np.random.SeedSequence(entropy, spawn_key=(start,))
        return draw(Generator(np.random.SFC64(seed)), min(chunk, count - start))

    if not _FOREGROUND.get() or len(starts) == 1:
        return np.concatenate(list(map(run, starts)))
    pool = ThreadPoolExecutor(thread_count())
    try:
        return np.concatenate(list(_with_progress(pool.map(run, starts), count)))
    finally:
        pool.shutdown(cancel_futures=True)


def _with_progress(chunks: Iterable[Array], count: int) -> Iterator[Array]:
    """A terminal gets one line that is rewritten. A log gets a line each time the wait has doubled."""
    terminal = sys.stderr is not None and sys.stderr.isatty()
    start, due, done, width = 0.0, QUIET_SECONDS, 0, 0
    for chunk in chunks:
        start = start or time.monotonic()  # the first chunk may have waited for the compiler
        done, spent = done + len(chunk), time.monotonic() - start
        if spent >= due and done < count:
            line = f"{done:,} of {count:,} resamples, about {spent * (count / done - 1):,.0f} s to go"
            print(line.ljust(width), end="\r" if terminal else "\n", file=sys.stderr, flush=True)
            due, width = (spent + 0.5, max(width, len(line))) if terminal else (2 * spent, 0)
        yield chunk
    if width:
        print(" " * width, end="\r", file=sys.stderr, flush=True)
