"""One line of progress for a whole run, and the lock that keeps two runs out of one folder."""

import logging
import os
import sys
import threading
import time
from datetime import timedelta
from pathlib import Path
from typing import IO

from snakemake.logging import logger
from snakemake_interface_common.exceptions import WorkflowError

# What Snakemake logs as mere information, but someone who waits for a run should see.
_NEWS = ("Complete log", "Trying to restart", "SLURM run ID", "Will exit after", "Terminating processes")


def lock(results: Path) -> IO[str] | None:
    """Held while the returned file is open. Unlike Snakemake's own lock, it does not outlive a killed run."""
    if os.name != "posix":
        return None
    import fcntl

    results.mkdir(parents=True, exist_ok=True)
    file = (results / ".lock").open("w")
    try:
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        raise WorkflowError(
            f"Another run is writing to {results}. Wait for it, or set another `output`"
        ) from None
    except OSError:
        return None  # some network file systems have no locks
    return file


def hide_job_listings() -> None:
    """On the terminal only. Snakemake's --quiet would hide failed jobs too, and leave its chatter."""

    def keep(record: logging.LogRecord) -> bool:
        return record.levelno > logging.INFO or str(record.msg).startswith(_NEWS)

    for handler in logger.handlers:
        if isinstance(handler, logging.StreamHandler) and not isinstance(handler, logging.FileHandler):
            handler.addFilter(keep)


class Progress:
    """Follows the `done <fraction>` lines in the jobs' logs, weighing each job by its estimated seconds."""

    def __init__(self, jobs: dict[Path, float]) -> None:
        self.jobs, self.started, self.stopped = jobs, time.monotonic(), threading.Event()
        self.fractions = dict.fromkeys(jobs, 0.0)
        self.terminal = sys.stderr.isatty()
        self.thread = threading.Thread(target=self._follow, daemon=True)
        if jobs:
            for log in jobs:
                log.unlink(missing_ok=True)
            minutes = sum(jobs.values()) / 60
            print(f"Simulating in {len(jobs)} job(s), about {minutes:.1f} CPU-minutes.", file=sys.stderr)
            self.thread.start()

    def stop(self) -> None:
        self.stopped.set()
        if self.jobs:
            self.thread.join()

    def _fraction(self) -> float:
        for log, fraction in self.fractions.items():
            if fraction < 1:
                try:
                    lines = log.read_text(errors="replace").splitlines()
                    self.fractions[log] = float([line for line in lines if line.startswith("done ")][-1][5:])
                except (OSError, IndexError, ValueError):
                    continue  # not started yet, or caught in the middle of a write
        return sum(self.jobs[log] * fraction for log, fraction in self.fractions.items()) / sum(
            self.jobs.values()
        )

    def _follow(self) -> None:
        shown = 0.0
        while True:
            last = self.stopped.wait(2)
            fraction, elapsed = min(self._fraction(), 1), time.monotonic() - self.started
            last |= all(done == 1 for done in self.fractions.values())
            if last or self.terminal or elapsed - shown >= max(30, elapsed / 10):
                left = (
                    timedelta(seconds=round(elapsed * (1 - fraction) / fraction)) if fraction else "unknown"
                )
                bar = f"[{'#' * round(30 * fraction):.<30}] {fraction:4.0%}"
                line = f"{bar}  {timedelta(seconds=round(elapsed))} elapsed, {left} remaining "
                print(line, end="\r" if self.terminal and not last else "\n", file=sys.stderr, flush=True)
                shown = elapsed
            if last:
                return
