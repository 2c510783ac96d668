"""One line of progress for a whole run."""

import os
import sys
import threading
import time
from datetime import timedelta
from pathlib import Path


class Progress:
    """Follows the `done <fraction>` lines in the jobs' logs, weighing each job by its estimated seconds."""

    def __init__(self) -> None:
        self.jobs: dict[Path, float] = {}
        self.fractions: dict[Path, float] = {}
        self.terminal = sys.stderr.isatty() or bool(os.environ.get("HDSIM_REDRAW"))
        self.stopped, self.started = threading.Event(), time.monotonic()
        self.thread: threading.Thread | None = None

    def add(self, jobs: dict[Path, float], title: str) -> None:
        """A later stage's jobs join the bar of those that are still running."""
        self.stop()
        self._fraction()
        if all(done == 1 for done in self.fractions.values()):
            self.fractions, self.started = {}, time.monotonic()
        for log in jobs:
            log.unlink(missing_ok=True)
        self.jobs, self.fractions = self.jobs | jobs, self.fractions | dict.fromkeys(jobs, 0.0)
        print(
            f"{title} in {len(jobs)} job(s), about {sum(jobs.values()) / 60:.1f} CPU-minutes.",
            file=sys.stderr,
        )
        self.stopped.clear()
        self.thread = threading.Thread(target=self._follow, daemon=True)
        self.thread.start()

    def stop(self) -> None:
        self.stopped.set()
        if self.thread:
            self.thread.join()

    def _fraction(self) -> float:
        for log, fraction in self.fractions.items():
            if fraction < 1:
                try:
                    lines = log.read_text(errors="replace").splitlines()
                    self.fractions[log] = float([line for line in lines if line.startswith("done ")][-1][5:])
                except (OSError, IndexError, ValueError):
                    continue  # not started yet, or caught in the middle of a write
        total = sum(self.jobs[log] for log in self.fractions)
        return sum(self.jobs[log] * fraction for log, fraction in self.fractions.items()) / (total or 1)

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
