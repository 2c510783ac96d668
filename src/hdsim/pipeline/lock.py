"""One run at a time in a folder, and no process that outlives its run.

A run holds a lock on a file, which the system releases however the run ends. The processes that it starts
wait for that lock in the background. If one of them ever gets it, the run is dead, and the process ends
before it can write into a later run's results.
"""

import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from hdsim.pipeline.process import end_with_children

_RUN_LOCK = "HDSIM_LOCK"  # the environment variable that tells a process where its run's lock is


@contextmanager
def locked(results: Path, name: str = ".lock") -> Iterator[dict[str, str]]:
    """Hold a lock in the results folder. Unlike Snakemake's own, it does not outlive a killed run.

    It yields an environment variable with the path of the lock. A process that is started with this variable
    and calls `end_with_run` ends when the lock is released. Where the system has no such locks, nothing is
    locked, and the dictionary is empty.
    """
    path = results / name
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        file = path.open("w")
    except OSError as error:
        raise _cannot_write(results, error.strerror) from None
    with file:
        try:
            import fcntl

            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise ValueError(
                f"Another run is writing to {results}. Wait for it, or set another `output`"
            ) from None
        except (ImportError, OSError):
            variables = {}  # Windows and some network file systems have no such locks
        else:
            variables = {_RUN_LOCK: str(path.resolve())}
        yield variables


def check_writable(results: Path, figures: Path) -> None:
    """Refuse a folder of outputs that cannot be written. Snakemake would stop with a traceback."""
    inner = [results / name for name in ("figures", "logs", "replications", "store", "tables", "work")]
    for folder in [results, figures, *inner]:
        if folder.exists() and not folder.is_dir():
            raise _cannot_write(folder, "It is a file")
        nearest = folder if folder.exists() else folder.parent
        if not os.access(nearest, os.W_OK):
            raise _cannot_write(folder, "Permission denied")


def _cannot_write(folder: Path, cause: str | None) -> ValueError:
    """Word the error for a folder of outputs that cannot be written."""
    return ValueError(f"cannot write to {folder}: {cause}. Make it writable, or set another `output`")


def forget_run() -> None:
    """Remove the lock's path from the environment, so that processes started from here do not wait for it.

    They can then go on without the run, as a cluster's jobs must.
    """
    os.environ.pop(_RUN_LOCK, None)


def end_with_run() -> None:
    """Have this process end, with all that it has started, as soon as the run that started it is gone."""
    path = os.environ.pop(_RUN_LOCK, None)
    if not path:
        return
    import fcntl

    try:
        # The file is never closed. So once `wait` has the lock, no new run can start until this process ends.
        descriptor = os.open(path, os.O_RDONLY)
    except OSError:
        return

    def wait() -> None:
        """Block until the run's lock is free, which means that the run is gone. Then end this process."""
        with suppress(OSError):
            fcntl.flock(descriptor, fcntl.LOCK_SH)
            end_with_children()

    threading.Thread(target=wait, daemon=True).start()
