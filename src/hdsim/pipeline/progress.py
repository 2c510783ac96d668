"""One line of progress for a whole run."""

import sys
import threading
import time
from datetime import timedelta
from pathlib import Path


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
