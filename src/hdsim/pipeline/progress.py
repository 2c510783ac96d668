"""One progress bar for all the jobs of a run, on this machine or on a cluster.

Each job keeps the fraction that it has finished in a small file. A thread of Snakemake's process reads those
files, and weighs each job by its estimated time.
"""

import threading
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from hdsim.pipeline.events import Notice, Progress, Reporter

_SECONDS_BETWEEN_READINGS = 2
_SLOW_SUFFIX = ".slow"


def record_fraction(path: Path, fraction: float) -> None:
    """Write a job's finished fraction for the bar. If the file cannot be written, the job goes on."""
    with suppress(OSError):
        path.write_text(f"{fraction:.4f}")


def record_slow(path: Path, text: str) -> None:
    """Write beside a job's file of progress which replication takes far too long, or "" if none does."""
    with suppress(OSError):
        path.with_suffix(_SLOW_SUFFIX).write_text(text, encoding="utf-8")


@dataclass
class _FollowedJob:
    """A job that counts in the bar."""

    path: Path  # where it records its fraction
    seconds: float  # its estimated time
    fraction: float = 0.0
    slow: str = ""  # what it says of a replication that takes far too long

    def update(self) -> None:
        """Read the job's fraction. Keep the old value if the job has not started, or is writing the file."""
        if self.fraction < 1:
            with suppress(OSError, ValueError):
                self.fraction = float(self.path.read_text())
        self.slow = ""
        if self.fraction < 1:
            with suppress(OSError, ValueError):
                self.slow = self.path.with_suffix(_SLOW_SUFFIX).read_text(encoding="utf-8")


class ProgressBar:
    """Reports the progress of the jobs that it is given, until they are finished or it is stopped."""

    def __init__(self, reporter: Reporter) -> None:
        self._reporter = reporter
        self._known: set[Path] = set()  # the files of all jobs so far
        self._jobs: list[_FollowedJob] = []  # those of the current bar
        self._started_at = time.monotonic()
        self._stop_request = threading.Event()
        self._thread: threading.Thread | None = None

    @property
    def has_started(self) -> bool:
        """Whether the run has had any job to follow."""
        return bool(self._known)

    def follow(self, seconds_by_file: dict[Path, float], title: str) -> None:
        """Announce some jobs and follow them, unless all of them have been announced before.

        `seconds_by_file` maps the file in which each job records its fraction to the job's estimated time.
        They get a bar of their own if the earlier jobs have finished. Otherwise they join the current one.
        """
        if self._known.issuperset(seconds_by_file):
            return
        self.stop()
        if self._read_fraction() == 1:
            self._jobs = []
            self._started_at = time.monotonic()
        for path, seconds in seconds_by_file.items():
            if path not in self._known:
                path.unlink(missing_ok=True)  # An earlier run may have left it.
                path.with_suffix(_SLOW_SUFFIX).unlink(missing_ok=True)
                self._known.add(path)
                self._jobs.append(_FollowedJob(path, seconds))

        minutes = sum(seconds_by_file.values()) / 60
        self._reporter.tell(
            Notice(f"{title} in {len(seconds_by_file)} job(s), about {minutes:.1f} CPU-minutes.")
        )
        self._stop_request.clear()
        self._thread = threading.Thread(target=self._report_until_done, daemon=True)
        self._thread.start()

    def stop(self) -> None:
        """End the bar where it stands."""
        self._stop_request.set()
        if self._thread:
            self._thread.join()

    def _read_fraction(self) -> float:
        """Read the share of the estimated time that is done. It is exactly 1 once every job has finished."""
        for job in self._jobs:
            job.update()
        if all(job.fraction == 1 for job in self._jobs):
            return 1.0
        total = sum(job.seconds for job in self._jobs)
        done = sum(job.seconds * job.fraction for job in self._jobs)
        return done / total if total else 0.0

    def _report_until_done(self) -> None:
        """Report the progress every few seconds. This is the work of the thread."""
        is_last = False
        while not is_last:
            stopped = self._stop_request.wait(_SECONDS_BETWEEN_READINGS)
            fraction = self._read_fraction()
            is_last = stopped or fraction == 1
            slow = next((job.slow for job in self._jobs if job.slow), "")
            self._reporter.tell(Progress(fraction, time.monotonic() - self._started_at, is_last, slow))
