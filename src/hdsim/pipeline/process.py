"""The settings of a process that simulates: one thread, memory that is kept, and no children left behind."""

import ctypes
import os
import sys
from contextlib import suppress

# With these environment variables each numerical library uses one thread, so that results do not depend on
# the number of cores. They must be set before NumPy is imported.
ONE_THREAD = {
    f"{library}_THREADS": "1"
    for library in ("OMP_NUM", "OPENBLAS_NUM", "MKL_NUM", "BLIS_NUM", "NUMBA_NUM", "VECLIB_MAXIMUM")
}
# Two options of glibc's mallopt.
_M_TRIM_THRESHOLD = -1
_M_MMAP_THRESHOLD = -3


def keep_freed_memory() -> None:
    """Have glibc keep the memory of one replication's large arrays for the next.

    By default it gives that back to the system, and fetching it again is slow.
    """
    if sys.platform != "linux":
        return
    mallopt = getattr(ctypes.CDLL(None), "mallopt", None)
    if mallopt:
        mallopt(_M_MMAP_THRESHOLD, 2**25)  # Arrays of up to 32 MB come from the heap.
        mallopt(_M_TRIM_THRESHOLD, 2**27)  # The heap keeps up to 128 MB that is not in use.


def kill_children(process_id: int) -> None:
    """Kill every process that this one has started, at any depth."""
    import psutil

    with suppress(psutil.Error):
        for child in psutil.Process(process_id).children(recursive=True):
            with suppress(psutil.Error):
                child.kill()


def end_with_children() -> None:
    """Kill every process that this one has started, and then end at once."""
    try:
        kill_children(os.getpid())
    finally:
        os._exit(1)
