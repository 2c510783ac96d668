"""What a run tells its user: notices, its progress, and why it failed.

Under `snakemake`, an event is shown on the terminal at once. Under `hdsim.run`, Snakemake and its steps are
other processes. They append each event to a file, as one line of JSON, and the calling Python reads it there.
"""

import json
import os
import sys
from dataclasses import asdict, dataclass
from datetime import timedelta
from pathlib import Path
from typing import NoReturn

# The environment variable by which `hdsim.run` names the file of events.
EVENTS_VARIABLE = "HDSIM_EVENTS"
_BAR_WIDTH = 30
# Where a line cannot be redrawn, as in a log file, the progress is printed at most this often.
_SECONDS_BETWEEN_LINES = 30


@dataclass(frozen=True)
class Notice:
    """A line of text. A warning is shown even to a user who has turned the progress off."""

    text: str
    is_warning: bool = False


@dataclass(frozen=True)
class Progress:
    """How far the simulation has come."""

    fraction: float
    elapsed: float  # in seconds
    is_last: bool  # whether the bar ends here
    slow: str = ""  # it names a replication that is taking far too long


@dataclass(frozen=True)
class Failure:
    """A reason why the run has failed."""

    message: str
    # For a mistake in a config: the file, and the message without that file's name and line.
    file: str = ""
    message_without_file: str = ""


Event = Notice | Progress | Failure
_EVENT_CLASSES = {"Notice": Notice, "Progress": Progress, "Failure": Failure}


class Console:
    """Shows notices and progress on `sys.stderr`, which a terminal and a notebook both display."""

    def __init__(self, warnings_only: bool = False) -> None:
        self._warnings_only = warnings_only
        self._can_redraw = sys.stderr.isatty() or "ipykernel" in sys.modules
        self._last_line_at = 0.0
        self._slow_shown = ""

    def show(self, event: Notice | Progress) -> None:
        """Print the event, unless the user has turned its kind off."""
        if isinstance(event, Notice):
            if event.is_warning or not self._warnings_only:
                print(event.text, file=sys.stderr, flush=True)
        elif event.slow and event.slow != self._slow_shown:
            # This line stays, since it may be too long to be redrawn.
            self._slow_shown = event.slow
            print(f"{_bar(event).rstrip()}; {event.slow}", file=sys.stderr, flush=True)
        elif not self._warnings_only:
            self._show_progress(event)

    def _show_progress(self, progress: Progress) -> None:
        """Redraw the bar in place if that is possible. Otherwise print it ever more rarely."""
        pause = max(_SECONDS_BETWEEN_LINES, progress.elapsed / 10)
        if progress.is_last:
            print(_bar(progress), file=sys.stderr, flush=True)
            self._last_line_at = 0.0
        elif self._can_redraw:
            print(_bar(progress), end="\r", file=sys.stderr, flush=True)
        elif progress.elapsed - self._last_line_at >= pause:
            print(_bar(progress), file=sys.stderr, flush=True)
            self._last_line_at = progress.elapsed


def _bar(progress: Progress) -> str:
    """Draw the progress as text, with the time that has passed and the time that remains."""
    fraction = progress.fraction
    elapsed = timedelta(seconds=round(progress.elapsed))
    remaining = "unknown"
    if fraction > 0:
        remaining = str(timedelta(seconds=round(progress.elapsed * (1 - fraction) / fraction)))
    filled = round(_BAR_WIDTH * fraction) * "#"
    return f"[{filled.ljust(_BAR_WIDTH, '.')}] {fraction:4.0%}  {elapsed} elapsed, {remaining} remaining "


class Reporter:
    """Sends this process's events to the caller of `hdsim.run` if there is one, and else to the terminal."""

    def __init__(self) -> None:
        self._events_file = os.environ.get(EVENTS_VARIABLE)
        self._console = Console()

    def tell(self, event: Notice | Progress) -> None:
        """Pass a notice or the progress on to the user."""
        if self._events_file:
            _append(event, self._events_file)
        else:
            self._console.show(event)

    def fail(self, *failures: Failure) -> NoReturn:
        """End this process with these errors, and with no traceback."""
        if self._events_file:
            for failure in failures:
                _append(failure, self._events_file)
        sys.exit("\n".join(f"Error: {failure.message}" for failure in failures))


def forget_caller() -> None:
    """Keep the processes that this one starts from reporting to the caller of `hdsim.run`."""
    os.environ.pop(EVENTS_VARIABLE, None)


def _append(event: Event, path: str) -> None:
    """Add the event to the file in one write, so that those of several processes do not mix."""
    line = json.dumps([type(event).__name__, asdict(event)]) + "\n"
    try:
        with Path(path).open("ab", buffering=0) as file:
            file.write(line.encode())
    except OSError:
        # The disk may be full, which must not hide the event that says so.
        print(line, end="", file=sys.stderr)


class EventReader:
    """Reads a file of events while other processes append to it."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._bytes_read = 0

    def new_events(self) -> list[Event]:
        """Return the events since the last call. A line that is still being written waits for the next."""
        with self._path.open("rb") as file:
            file.seek(self._bytes_read)
            lines = file.readlines()
        events = []
        for line in lines:
            if line.endswith(b"\n"):
                self._bytes_read += len(line)
                class_name, fields = json.loads(line)
                events.append(_EVENT_CLASSES[class_name](**fields))
        return events
