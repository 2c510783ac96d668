"""Calling a model or a method for a batch of replications, and noting what happened in each.

The whole batch is done in one call where the model or the method can do that. If that call raises an error,
warns or takes too long, there is no telling which replication was the cause. The batch is then done again,
with a call for each.

The first call in a process is called cold. It may have to compile code or import a package, so its time says
little about the replication. It may run past the timeout by `COLD_SECONDS`.

A call that ends, but later than the timeout, is made once more before it counts as failed. It may have been
cold, or the machine may have suspended it.
"""

import math
import re
import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from hdsim.catalog.plugins.loading import describe
from hdsim.core.position import POSITION, Calls, Stop
from hdsim.core.threads import background
from hdsim.simulate.faults import Fault, is_fault
from hdsim.stats.prepare.misuse import unchecked
from hdsim.stats.radial.base import UndefinedWarning

COLD_SECONDS = 10.0

Heard = list[warnings.WarningMessage]


@contextmanager
def listening() -> Iterator[Heard]:
    """Run hdsim's tests as a study does: on one thread, and with every warning put in a list."""
    from numba import NumbaWarning

    with warnings.catch_warnings(record=True) as heard, unchecked(), background():
        warnings.simplefilter("always")
        warnings.simplefilter("error", UndefinedWarning)
        for of_process in (NumbaWarning, ImportWarning, ResourceWarning):  # These are about no sample.
            warnings.simplefilter("ignore", of_process)
        yield heard


@dataclass
class Called:
    """What happened in the calls for one batch. The dictionaries are by position in the batch."""

    seconds: list[float]  # for each replication
    is_cold: bool
    together: Any = None  # the result of the one call for the whole batch, if that went well
    results: dict[int, Any] = field(default_factory=dict)  # otherwise those of the single calls
    errors: dict[int, str] = field(default_factory=dict)
    stopped: list[int] = field(default_factory=list)  # those of the errors that are crashes or timeouts
    warnings: dict[int, str] = field(default_factory=dict)
    longest_call: float = 0.0  # in seconds, of the calls of a user's code that kept to the timeout
    timed_out: bool = False
    batch_error: str = ""  # what the one call for the whole batch raised
    must_repeat: bool = False  # whether a call has ended late, and is to be made once more


@dataclass
class Caller:
    """Calls one model or one measure, batch after batch.

    Attributes
    ----------
    key, label
        They say what is called, to a supervising process and to the user.
    files
        The user's files whose code it runs, if any. Only then is there a timeout.
    expected_seconds
        The estimated time of one replication.
    trouble
        The latest error, crash or timeout of a single call, which `hdsim replay` shows in full.
    """

    key: str
    label: str
    files: list[str]
    timeout: float | None
    expected_seconds: float
    is_cold: bool = True
    trouble: BaseException | Stop | None = None
    _repeated: set[int] = field(default_factory=set)  # the replications that have ended late once
    _cold_seconds: float = 0.0
    _warm_seconds: float = 0.0
    _warm_calls: int = 0

    @property
    def mean_seconds(self) -> float:
        """The mean time of a replication so far. A cold call counts only if there has been no other."""
        return self._warm_seconds / self._warm_calls if self._warm_calls else self._cold_seconds

    def call(
        self,
        numbers: Sequence[int],
        together: Callable[[], Any] | None,
        alone: Callable[[int], Any],
        heard: Heard | None,
        setting: Callable[[], AbstractContextManager[None]] = nullcontext,
    ) -> Called:
        """Compute the replications of these numbers, by `together()` or else by `alone(position)` for each.

        `heard` is the list that warnings go to, or None if they do not count. The single calls are made
        within `setting()`. A fault of the machine raises `Fault`.
        """
        called = Called([0.0] * len(numbers), self.is_cold)
        stops = POSITION.stops_among(self.key, numbers)
        if together is None or stops or not self._call_together(numbers, together, heard, called):
            with self._announced(numbers), setting():
                self._call_each(numbers, alone, heard, stops, called)
        if called.batch_error and self.files and not called.errors:
            text = f"it fails on several samples together, but on none alone: {called.batch_error}"
            called.warnings.setdefault(0, text)

        if self.is_cold:
            self._cold_seconds = sum(called.seconds) / len(numbers)
        else:
            self._warm_seconds += sum(called.seconds)
            self._warm_calls += len(numbers)
        if called.together is not None or called.results or called.must_repeat:
            self.is_cold = False
        if not self.files:
            called.longest_call = 0.0
        return called

    @property
    def _limit(self) -> float:
        """The seconds that a call may take."""
        return self.timeout if self.files and self.timeout else math.inf

    def _announced(self, numbers: Sequence[int]) -> AbstractContextManager[None]:
        """Let a supervising process know of the calls within a `with` block, if they run a user's code."""
        if not self.files:
            return nullcontext()
        extra = COLD_SECONDS if self.is_cold else 0.0
        usual = self.mean_seconds if self._warm_calls else self.expected_seconds
        calls = Calls(self.key, self.label, numbers[0], numbers[-1], self._limit + extra, usual)
        return POSITION.during(calls)

    def _call_together(
        self, numbers: Sequence[int], together: Callable[[], Any], heard: Heard | None, called: Called
    ) -> bool:
        """Try one call for the whole batch, and say whether it went well. A batch of one needs no try."""
        if len(numbers) == 1:
            return False
        if heard:
            heard.clear()
        with self._announced(numbers):
            started = time.perf_counter()
            try:
                result = together()
            except (Exception, SystemExit) as error:
                if not is_fault(error, in_user_code=True):
                    called.batch_error = describe(error)
                return False
            seconds = time.perf_counter() - started
        if heard or seconds > self._limit:
            return False
        called.together = result
        called.seconds = [seconds / len(numbers)] * len(numbers)
        called.longest_call = seconds
        return True

    def _call_each(
        self,
        numbers: Sequence[int],
        alone: Callable[[int], Any],
        heard: Heard | None,
        stops: list[Stop],
        called: Called,
    ) -> None:
        """Make a call for each replication, except for those that have stopped an earlier process."""
        stop_of = {stop.first: stop for stop in stops if stop.first == stop.last}
        limit = self._limit
        if heard:
            heard.clear()
        for position, number in enumerate(numbers):
            if number in stop_of:
                self._note_stop(position, stop_of[number], called)
                continue
            POSITION.at(number)
            started = time.perf_counter()
            try:
                called.results[position] = alone(position)
            except (Exception, SystemExit) as error:
                called.errors[position] = f"replication {number}: {describe(error)}"
                self.trouble = error
                if is_fault(error, bool(self.files)):
                    raise Fault(called.errors[position]) from error
            seconds = time.perf_counter() - started
            called.seconds[position] = seconds
            if heard:
                called.warnings[position] = f"{heard[0].category.__name__}: {heard[0].message}"
                heard.clear()
            if seconds > limit:
                self._note_late_end(position, number, called)
        called.longest_call = max((seconds for seconds in called.seconds if seconds < limit), default=0.0)

    def _note_late_end(self, position: int, number: int, called: Called) -> None:
        """Deal with a call that passed the timeout, but ended before a supervisor could stop it."""
        if number in self._repeated:
            called.results.pop(position, None)
            self._note_stop(position, Stop(number, number, crash="", stack=""), called)
        else:
            self._repeated.add(number)
            called.must_repeat = True

    def _note_stop(self, position: int, stop: Stop, called: Called) -> None:
        """Count a replication as failed because it crashed or passed the timeout."""
        if stop.crash:
            cause = f"it crashed its process ({stop.crash})"
        else:
            cause = f"it passed the timeout of {self._limit:g} s"
            called.seconds[position] = self._limit
            called.timed_out = True
        called.errors[position] = f"replication {stop.first}: {self._place_in(stop.stack)}{cause}"
        called.stopped.append(position)
        self.trouble = stop

    def _place_in(self, stack: str) -> str:
        """Name the innermost line of the user's files in a stack that `faulthandler` wrote, if it has one."""
        for path, line in re.findall(r'File "(.*)", line (\d+)', stack):
            for file in self.files:
                if Path(path).resolve() == Path(file).resolve():
                    return f"{file}, line {line}: "
        return ""
