"""Where a simulation has got to, kept so that another process can see it even after a crash.

A user's function may crash Python, or never return. So it runs in a process that another one supervises
(`pipeline/supervisor.py`). Before each call, the running process notes the replication in a few bytes of
memory that the two share. If it dies or takes too long, the supervisor reads them, and starts it again with a
`Stop` that names the replication. That one then counts as failed, and is not tried again.

In a process that nobody supervises, the notes go nowhere, and there are no stops.
"""

import json
import mmap
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import NamedTuple

SHARED_BYTES = 2**16

# The shared memory starts with three integers, which the description of the current `Calls` follows.
_SERIAL = 0  # how many `Calls` have begun
_NUMBER = 1  # the replication that is running, or _WHOLE_BATCH
_LENGTH = 2  # the number of bytes of the description, or 0 if no user's code is running
_HEADER_BYTES = 3 * 8
_WHOLE_BATCH = -1


class Calls(NamedTuple):
    """The calls of one model or method for a batch of replications."""

    key: str  # it identifies the model or the method, with the samples that it is given
    label: str  # the same in words, such as "Z under normal (n = 10, d = 2)"
    first: int  # the batch's first replication
    last: int
    limit: float  # the seconds after which a call is to be stopped, which may be infinite
    usual_seconds: float  # what a call is expected to take


class Running(NamedTuple):
    """A call that is under way, for the replications `first` to `last`. Those are usually the same."""

    calls: Calls
    first: int
    last: int
    serial: int  # it tells this call from an earlier one for the same replications

    def __str__(self) -> str:
        if self.first == self.last:
            return f"replication {self.first} of {self.calls.label}"
        return f"the batch of replications {self.first} to {self.last} of {self.calls.label}"


class Stop(NamedTuple):
    """A call that crashed its process, or that passed its limit."""

    first: int  # its replications
    last: int
    crash: str  # how the process ended, or "" if the call passed its limit
    stack: str  # the lines that were running, innermost first, if Python could still write them


class Position:
    """The shared memory, as either process sees it. `stops` lists those so far, by the key of their calls."""

    def __init__(self) -> None:
        self.share(bytearray(SHARED_BYTES), {})

    def share(self, memory: bytearray | mmap.mmap, stops: dict[str, list[Stop]]) -> None:
        """Use this memory from here on."""
        self.stops = stops
        self._memory = memory
        self._header = memoryview(memory)[:_HEADER_BYTES].cast("q")

    def release(self) -> None:
        """Let go of the memory, so that its owner can close it."""
        self._header.release()

    @contextmanager
    def during(self, calls: Calls) -> Iterator[None]:
        """Note that these calls are made within a `with` block."""
        description = json.dumps(calls).encode()
        self._memory[_HEADER_BYTES : _HEADER_BYTES + len(description)] = description
        self._header[_SERIAL] += 1
        self._header[_NUMBER] = _WHOLE_BATCH
        self._header[_LENGTH] = len(description)
        try:
            yield
        finally:
            self._header[_LENGTH] = 0

    def at(self, number: int) -> None:
        """Note that a call for this one replication starts."""
        self._header[_NUMBER] = number

    def running(self) -> Running | None:
        """Read which call is under way. It is None between calls, and while the notes are being changed."""
        serial, number, length = self._header
        try:
            calls = Calls(*json.loads(self._memory[_HEADER_BYTES : _HEADER_BYTES + length]))
        except (ValueError, TypeError):
            return None
        if number == _WHOLE_BATCH:
            return Running(calls, calls.first, calls.last, serial)
        return Running(calls, number, number, serial)

    def stops_among(self, key: str, numbers: Sequence[int]) -> list[Stop]:
        """List the stops that lie between the first and the last of these replications."""
        return [
            stop for stop in self.stops.get(key, []) if numbers[0] <= stop.last and stop.first <= numbers[-1]
        ]


POSITION = Position()
