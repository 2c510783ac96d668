"""How long users' functions take, for the estimates that size jobs and a cluster's requests.

The time of a built-in model or test follows from a formula. That of a user's function must be measured. It is
read from the store if the function has run before, and is otherwise found by a short trial. A size at which
it has not been measured gets a time that is interpolated from the others.

A series is one measure, such as a test's statistic, along a stream of simulated samples. Its user's functions
are in its measure, in its model, or in both, and each of those two is timed by itself.
"""

import math
import time
from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from hdsim.catalog.spec import Spec
from hdsim.core.cost import Cost
from hdsim.simulate.batches import Replicator, is_vectorized
from hdsim.simulate.block import Block
from hdsim.simulate.calls import listening
from hdsim.simulate.series import Series
from hdsim.simulate.store import Store
from hdsim.stats.measure import Measure

# A trial has at most this many replications, and ends sooner once it has a time and has taken this long.
_TRIAL_REPLICATIONS = 20
_VECTORIZED_REPLICATIONS = 256
_TRIAL_SECONDS = 0.2
# It stops a call after this long, and gives up after two such calls.
PATIENCE_SECONDS = 60.0
_MAX_STOPS = 2

# To time a model alone, its samples are given to a measure that does nothing.
_NO_MEASURE = Measure("none", lambda sample: 0.0, lambda columns: Cost(0))


class Setting(NamedTuple):
    """A user's model or method, with its parameters and at one size."""

    function: str  # the name of the model or the measure, and those of the user's functions in it
    spec: str  # a digest of that and of all its parameters
    n: int
    p: int

    @classmethod
    def of(cls, spec: Spec | None, n: int, p: int) -> "Setting | None":
        """Make the setting of a model or a measure, or return None if it has no user's function."""
        if spec is None or not spec.functions:
            return None
        names = [spec.name] if spec.plugin_file is None else []
        names += [f"{name} in {file}" for file, name in spec.functions]
        return cls(" with ".join(names), spec.key, n, p)

    @property
    def size(self) -> int:
        """The number of entries of a sample."""
        return self.n * self.p


def model_setting(series: Series) -> Setting | None:
    """Give the setting of a series' model, if that is a user's."""
    return Setting.of(series.stream.model, series.stream.n, series.stream.p)


def measure_setting(series: Series) -> Setting | None:
    """Give the setting of a series' measure, if that is a user's."""
    return Setting.of(series.spec, series.stream.n, series.stream.p)


class Timing(NamedTuple):
    """The seconds that one replication of a setting takes."""

    setting: Setting
    seconds: float
    at_least: bool = False  # whether the trial gave up waiting, so that the true time is longer


class Times:
    """The times that have been measured."""

    def __init__(self, timings: Iterable[Timing] = ()) -> None:
        self._by_function: dict[str, dict[Setting, Timing]] = {}
        self.add(timings)

    @property
    def timings(self) -> list[Timing]:
        """All that have been measured."""
        return [timing for by_setting in self._by_function.values() for timing in by_setting.values()]

    def add(self, timings: Iterable[Timing]) -> None:
        """Note some times. Each replaces an earlier one of its setting."""
        for timing in timings:
            if timing.seconds > 0:
                self._by_function.setdefault(timing.setting.function, {})[timing.setting] = timing

    def add_stored(self, store: Store, wanted: Iterable[Series]) -> None:
        """Note the times that are stored for some series, from one block for each setting."""
        seen: set[Setting | None] = {None}
        for series in wanted:
            settings = {model_setting(series), measure_setting(series)}
            files = [] if settings <= seen else store.files(series)
            stored = max(files, key=lambda file: file.stop - file.start).load() if files else None
            if stored:
                self.add(_timings_in(stored.block, series))
                seen |= settings

    def has(self, setting: Setting) -> bool:
        """Say whether this very setting has been measured."""
        return setting in self._by_function.get(setting.function, {})

    def seconds(self, setting: Setting | None) -> float | None:
        """Estimate the time of a setting, or return None if its function has never been measured.

        It is found from the sizes at which the function has run, with the same parameters if there are any.
        Between those, log time is taken to be linear in log size. Beyond the largest, it grows as the size.
        """
        if setting is None or setting.function not in self._by_function:
            return None
        timings = self._by_function[setting.function]
        if setting in timings:
            return timings[setting].seconds
        alike = [timing for timing in timings.values() if timing.setting.spec == setting.spec]
        points = sorted((timing.setting.size, timing.seconds) for timing in alike or timings.values())
        log_sizes, log_seconds = np.log(points).T
        log_size = math.log(setting.size)
        growth = max(0.0, log_size - log_sizes[-1])
        return math.exp(np.interp(log_size, log_sizes, log_seconds) + growth)

    def to_json(self) -> list[list]:
        """List the timings for a file. JSON writes their settings as lists."""
        return [list(timing) for timing in self.timings]

    @classmethod
    def from_json(cls, data: list[list]) -> "Times":
        """Read what `to_json` wrote."""
        return cls(Timing(Setting(*setting), *rest) for setting, *rest in data)


def _timings_in(block: Block, series: Series) -> list[Timing]:
    """Give the times of a block's model and measure, as far as they are a user's."""
    pairs = [(model_setting(series), block.draw_seconds), (measure_setting(series), block.mean_seconds)]
    return [Timing(setting, seconds) for setting, seconds in pairs if setting]


def trial_timings(wanted: list[Series], until: float) -> list[Timing]:
    """Time the users' functions of some series on a few replications. Nothing is stored.

    Each function is tried at its smallest and its largest size. Its other settings follow, the larger ones
    first, until `time.time()` is past `until`.
    """
    by_function: dict[str, dict[Setting, Series]] = {}
    for series in wanted:
        model_alone = replace(series, measure=_NO_MEASURE, spec=Spec("measure", _NO_MEASURE.name))
        for setting, tried in [(measure_setting(series), series), (model_setting(series), model_alone)]:
            if setting:
                by_function.setdefault(setting.function, {}).setdefault(setting, tried)

    timings = []
    others: list[tuple[Setting, Series]] = []
    for settings in by_function.values():
        smallest, *larger = sorted(settings.items(), key=lambda item: item[0].size)
        timings.append(_trial(*smallest))
        if larger and not timings[-1].at_least:
            timings.append(_trial(*larger.pop()))
            others += larger
    for setting, series in sorted(others, key=lambda item: -item[0].size):
        if time.time() < until:
            timings.append(_trial(setting, series))
    return timings


def _trial(setting: Setting, series: Series) -> Timing:
    """Time one setting. If the trial meets a fault, the time is 0, which counts as unknown."""
    patience = min(series.timeout or math.inf, PATIENCE_SECONDS)
    limited = replace(series, needs=replace(series.needs, timeout=patience))
    replicator = Replicator([limited])
    parts: list[Block] = []
    # The first call that returns may have compiled or imported, so a second is always made. A vectorized
    # function also gets a third, which is its first on a large stack.
    fewest_calls = 3 if is_vectorized(series) else 2
    count = min(series.count, _VECTORIZED_REPLICATIONS if is_vectorized(series) else _TRIAL_REPLICATIONS)
    done = 0
    stops = 0
    deadline = time.monotonic() + _TRIAL_SECONDS
    with listening() as heard:
        while done < count:
            size = 1 if stops else replicator.size
            numbers = range(done, min(done + size, count))
            part = replicator.next_batch([limited], numbers, heard)[limited]
            if not isinstance(part, Block):
                return Timing(setting, 0.0)
            parts.append(part)
            done = numbers.stop
            stops = sum(part.stopped.sum() for part in parts)
            if stops >= _MAX_STOPS or (len(parts) - stops >= fewest_calls and time.monotonic() > deadline):
                break

    block = Block.joined(parts)
    if block.stopped.all() and block.passed_timeout < math.inf:
        return Timing(setting, patience, at_least=patience != series.timeout)
    if setting == model_setting(series):
        return Timing(setting, replicator.draw_seconds)
    if patience != series.timeout:  # A call that never returns says nothing of the others.
        block.seconds[block.stopped] = 0
        block.timed[block.stopped] = False
    return Timing(setting, block.mean_seconds)
