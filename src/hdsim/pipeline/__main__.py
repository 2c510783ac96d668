"""python -m hdsim.pipeline STEP ARGUMENT...: the command of every rule."""

import ctypes
import os
import sys

# Before NumPy loads: one thread for each job, so that results do not depend on the number of cores.
for _library in ("OMP", "OPENBLAS", "MKL", "BLIS", "NUMBA"):
    os.environ[f"{_library}_NUM_THREADS"] = "1"
os.environ["VECLIB_MAXIMUM_THREADS"] = "1"


def keep_freed_memory() -> None:
    """Otherwise glibc gives back each replication's large arrays, and the next one faults them in."""
    if sys.platform == "linux" and (mallopt := getattr(ctypes.CDLL(None), "mallopt", None)):
        trim_threshold, mmap_threshold = -1, -3
        mallopt(mmap_threshold, 2**25)
        mallopt(trim_threshold, 2**27)


if __name__ == "__main__":
    keep_freed_memory()
    from hdsim.pipeline import steps

    try:
        getattr(steps, sys.argv[1])(*sys.argv[2:])
    except (ValueError, OSError, MemoryError) as error:
        print(f"Error: {error}")  # for the log
        sys.exit(f"Error: {error}")
