"""Running work that calls a user's code in a process of its own, so that a crash or a hang loses nothing.

`supervised(function, *arguments)` gives what the function returns. The function runs in a new Python
(`supervised_process.py`), which notes in shared memory the replication that it is at (`core/position.py`).
If that process dies in a call of the user's code, or the call passes its timeout, the function is started
again from its beginning. It is told to count that replication as failed, and it finds its earlier results in
the store.

This module imports little, since the supervising process stays alive beside the other.
"""

import mmap
import os
import pickle
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from hdsim.core.position import SHARED_BYTES, Position, Running, Stop
from hdsim.pipeline.process import ONE_THREAD, kill_children

Result = TypeVar("Result")

# The files through which the two processes talk.
ORDER = "order"
ANSWER = "answer"
MEMORY = "position"
STACK = "stack"
# On this signal the process writes the lines that it is running. Windows has none to spare.
STACK_SIGNAL = getattr(signal, "SIGUSR1", None)

_SECONDS_BETWEEN_LOOKS = 0.05
_LONGEST_PAUSE = 1.0
_SECONDS_FOR_STACK = 0.1
# A call is far too slow if it has taken this long, and this many times what is usual.
_SLOW_SECONDS = 10.0
_SLOW_FACTOR = 20
# These signals come from outside, as when the machine runs out of memory, and need not be a sample's doing.
_FROM_OUTSIDE = ("SIGKILL", "SIGTERM", "SIGHUP", "SIGINT", "SIGXCPU")
_MAX_KILLS = 3


class Order(NamedTuple):
    """What the supervised process is to do."""

    function: Callable[..., Any]
    arguments: tuple[Any, ...]
    stops: dict[str, list[Stop]]
    supervisor: int  # the id of the process, without which it must not go on


class Answer(NamedTuple):
    """What the function has returned, or else the message of the error that it has raised."""

    result: Any
    error: str | None = None


class _Ending(NamedTuple):
    """How a process ended without an answer."""

    call: Running | None  # the call of a user's code that it was in, if any
    crash: str  # as in `Stop`


def supervised(
    function: Callable[..., Result],
    *arguments: Any,
    on_slow: Callable[[str], None],
    quiet: bool = False,
    fail_if_killed: bool = False,
) -> Result:
    """Call a function in a supervised process. Its error, if it raises one, becomes a `ValueError` here.

    Parameters
    ----------
    on_slow
        It is told of a replication that takes far too long, again whenever that time has doubled, and with
        "" once the replication has ended.
    quiet
        Whether to discard what the process prints.
    fail_if_killed
        Whether it is an error if the process is killed from outside. That suits a job which Snakemake will
        try again with more memory. Otherwise a replication counts as failed once it has been killed twice.
    """
    stops: dict[str, list[Stop]] = {}
    killed_once: set[tuple[str, int, int]] = set()
    while True:
        with tempfile.TemporaryDirectory(prefix="hdsim", ignore_cleanup_errors=True) as name:
            folder = Path(name)
            (folder / ORDER).write_bytes(pickle.dumps(Order(function, arguments, stops, os.getpid())))
            (folder / STACK).touch()
            call, crash = _run_process(folder, on_slow, quiet)
            if (folder / ANSWER).exists():
                return _result_of(pickle.loads((folder / ANSWER).read_bytes()))
            stack = _lines_running((folder / STACK).read_text(errors="replace"))

        if call is None:
            raise ValueError(
                f"the process that simulates has ended ({crash}) outside any replication\n{stack}"
            )
        if crash in _FROM_OUTSIDE:
            kill = (call.calls.key, call.first, call.last)
            if fail_if_killed or len(killed_once) >= _MAX_KILLS:
                raise ValueError(f"the process was killed ({crash}) in {call}, perhaps for lack of memory")
            if kill not in killed_once:
                killed_once.add(kill)
                continue
            killed_once.remove(kill)
            crash += ", perhaps for lack of memory"
        stops.setdefault(call.calls.key, []).append(Stop(call.first, call.last, crash, stack))


def _lines_running(dump: str) -> str:
    """Pick from `faulthandler`'s text the lines that were running, down to the first of hdsim's own."""
    package = str(Path(__file__).parents[1])
    lines = [line for line in dump.splitlines() if line.startswith("  File ")]
    own = next((place for place, line in enumerate(lines) if package in line), len(lines))
    return "\n".join(lines[: own + 1])


def _result_of(answer: Answer) -> Any:
    """Give the function's result, or raise its error."""
    if answer.error is not None:
        raise ValueError(answer.error)
    return answer.result


def _run_process(folder: Path, on_slow: Callable[[str], None], quiet: bool) -> _Ending:
    """Start the process, and watch it until it ends or must be stopped."""
    (folder / MEMORY).write_bytes(bytes(SHARED_BYTES))
    # With -P, the working directory is not searched for modules.
    command = [sys.executable, "-P", "-m", "hdsim.pipeline.supervised_process", str(folder)]
    output = subprocess.DEVNULL if quiet else None
    position = Position()
    with (folder / MEMORY).open("r+b") as file, mmap.mmap(file.fileno(), SHARED_BYTES) as memory:
        position.share(memory, {})
        process = subprocess.Popen(command, env=os.environ | ONE_THREAD, stdout=output)
        try:
            overdue = _watch(process, position, on_slow)
            if overdue:
                _ask_for_stack(process)
                return _Ending(overdue, crash="")
            return _Ending(position.running(), _how_it_ended(process.returncode))
        finally:
            position.release()
            if process.poll() is None:
                kill_children(process.pid)
                process.kill()
                process.wait()


def _watch(process: subprocess.Popen, position: Position, on_slow: Callable[[str], None]) -> Running | None:
    """Wait for the process to end, and return None. If a call passes its limit first, return that call."""
    current = None
    looked_at = time.monotonic()
    seconds = 0.0  # how long the current call has run
    told_at = 0.0  # how long it had run when the user was last told of it
    try:
        while not _has_ended(process):
            # A longer pause between two looks means that both processes were suspended, as by Ctrl-Z.
            seconds += min(time.monotonic() - looked_at, _LONGEST_PAUSE)
            looked_at = time.monotonic()
            call = position.running()
            if call is None or call != current:
                if told_at:
                    on_slow("")
                current = call
                seconds = 0.0
                told_at = 0.0
                continue
            if seconds > call.calls.limit:
                return call
            if seconds > max(_SLOW_SECONDS, _SLOW_FACTOR * call.calls.usual_seconds, 2 * told_at):
                told_at = seconds
                on_slow(_slow_text(call, seconds))
        return None
    finally:
        if told_at:
            on_slow("")


def _slow_text(call: Running, seconds: float) -> str:
    """Say which replication is slow, and how to stop it if nothing will."""
    text = f"{call} has run for {seconds:,.0f} s"
    if call.calls.limit == float("inf"):
        text += ". Set `timeout` to count such a one as failed"
    return text


def _has_ended(process: subprocess.Popen) -> bool:
    """Wait a moment for the process to end, and say whether it has."""
    time.sleep(_SECONDS_BETWEEN_LOOKS)
    return process.poll() is not None


def _ask_for_stack(process: subprocess.Popen) -> None:
    """Have the process write the lines that it is running, where the system allows that."""
    if STACK_SIGNAL is not None:
        process.send_signal(STACK_SIGNAL)
        time.sleep(_SECONDS_FOR_STACK)


def _how_it_ended(status: int) -> str:
    """Name the signal that has ended a process, or else give its exit status."""
    with suppress(ValueError):
        if status < 0:
            return signal.Signals(-status).name
    return f"exit status {status}"
