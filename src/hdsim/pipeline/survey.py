"""What a run finds out about users' functions before it plans its jobs.

It checks that their stored results are still what they give (`simulate/plugins/recheck.py`), and it measures
how long they take (`simulate/plugins/times.py`). Both call the functions, and so are done in one supervised
process. A study that has no user's function needs neither, and starts none.
"""

import time
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import NamedTuple

from hdsim.pipeline.events import Notice
from hdsim.pipeline.supervisor import supervised
from hdsim.simulate.jobs import Origin
from hdsim.simulate.plugins.recheck import Findings, recheck
from hdsim.simulate.plugins.times import Times, Timing, measure_setting, model_setting, trial_timings
from hdsim.simulate.series import Series
from hdsim.simulate.store import Store
from hdsim.simulate.work import Work

# Trials go on for about this long, once each function has been timed at its smallest and largest size. A
# cluster's requests need good estimates. On one machine, they only size the jobs and the progress bar.
CLUSTER_TRIAL_SECONDS = 30.0
_LOCAL_TRIAL_SECONDS = 4.0


class _Request(NamedTuple):
    """What the supervised process is to find out."""

    store: Path
    functions: set[str]  # those whose stored results it checks
    untimed: list[Origin]  # the series that it times
    until: float  # when its trials end, by `time.time()`
    on_cluster: bool


def survey(
    works: Iterable[Work], store: Store, on_cluster: bool, checks: bool, tell: Callable[[Notice], None]
) -> Times:
    """Measure the users' functions in some work, and have the store distrust their outdated results.

    `checks` is the config's `recheck`.
    """
    wanted = [series for work in works for series in work.user_series]
    times = Times()
    times.add_stored(store, wanted)
    functions = {name for series in wanted for name in series.function_names}
    if not _has_stored_results(store, functions):
        functions = set()
    elif not checks:
        tell(_warning("with `recheck: false`, stored results of your functions are used without a check"))
        functions = set()
    untimed = untimed_series(wanted, times, store)
    if not functions and not untimed:
        return times

    if on_cluster:
        tell(Notice("Running a few replications of your functions on this machine, to check and time them."))
    seconds = CLUSTER_TRIAL_SECONDS if on_cluster else _LOCAL_TRIAL_SECONDS
    origins = [series.origin for series in untimed if series.origin]
    request = _Request(store.root, functions, origins, time.time() + seconds, on_cluster)

    def on_slow(text: str) -> None:
        """Tell the user what the run is waiting for."""
        if text:
            tell(Notice(f"Checking and timing your functions: {text}", is_warning=True))

    findings, timings = supervised(_answer, request, on_slow=on_slow, quiet=True)
    store.distrust(findings.outdated)
    times.add(timings)
    for text in findings.warnings + too_slow_to_time(times):
        tell(_warning(text))
    return times


def _answer(request: _Request) -> tuple[Findings, list[Timing]]:
    """Do the checks and the trials. This runs in the supervised process."""
    findings = Findings()
    if request.functions:
        findings = recheck(Store(request.store), request.functions, request.on_cluster)
    return findings, trial_timings(list(map(Series.from_origin, request.untimed)), request.until)


def _has_stored_results(store: Store, functions: set[str]) -> bool:
    """Say whether the store has any valid block that only these functions have made."""
    if not functions:
        return False
    records = map(store.record, store.files_by_record())
    return any(record and functions.issuperset(record.functions) for record in records)


def untimed_series(wanted: list[Series], times: Times, store: Store | None) -> list[Series]:
    """Pick a series for each setting that has no time yet, among those that a store lacks, or among all."""
    untimed = {}
    for series in wanted:
        for setting in (model_setting(series), measure_setting(series)):
            if setting is None or times.has(setting) or setting in untimed:
                continue
            if store is None or store.missing(series):
                untimed[setting] = series
    return list(dict.fromkeys(untimed.values()))


def too_slow_to_time(times: Times) -> list[str]:
    """Warn of each function whose trial was given up, so that its estimate is only a lower bound."""
    slowest = {timing.setting.function: timing for timing in times.timings if timing.at_least}
    return [
        f"{function} takes over {timing.seconds:.0f} s at n = {timing.setting.n}, p = {timing.setting.p}, so "
        "its time is underestimated. A run with a few replications would store the true one"
        for function, timing in slowest.items()
    ]


def _warning(text: str) -> Notice:
    """Make the notice of a warning."""
    return Notice(f"Warning: {text}", is_warning=True)
