"""Simulating what the store lacks of some series, and storing it.

A stream is a sequence of independent samples from one model, numbered by replication. A series is the values
of one measure, such as a test's statistic, along a stream. The replications are computed in batches
(`batches.py`), and are written as a block every `FLUSH_SECONDS`, so that an interrupted job loses little and
its memory stays bounded. At the end, the blocks of each series are merged into one file.
"""

import gc
import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

from hdsim.catalog.plugins.procedures import UserMeasure
from hdsim.core.position import POSITION
from hdsim.simulate.batches import Parts, Replicator
from hdsim.simulate.block import Block
from hdsim.simulate.calls import listening
from hdsim.simulate.checks import check_first_replications
from hdsim.simulate.faults import Fault
from hdsim.simulate.series import Series
from hdsim.simulate.store import Store

FLUSH_SECONDS = 20.0
# A block that is being computed has at most this many replications, and values of all its series together.
_MAX_BLOCK_REPLICATIONS = 2**17
_MAX_BLOCK_VALUES = 2**22
# Each crash or timeout costs a new process. A series is given up if it starts with this many in a row.
_MAX_STOPS_IN_A_ROW = 10


class Gap(NamedTuple):
    """Replications start, ..., stop − 1, which the store lacks of these series."""

    start: int
    stop: int
    series: list[Series]


def gaps(store: Store, wanted: list[Series], start: int = 0) -> list[Gap]:
    """List what the store lacks of some series of one stream, from the replication `start` on."""
    missing = {series: store.missing(series, start) for series in wanted}
    edges: set[int] = set()
    for ranges in missing.values():
        for pair in ranges:
            edges.update(pair)
    found = []
    for first, last in pairwise(sorted(edges)):
        lacking = [series for series in wanted if any(low <= first < high for low, high in missing[series])]
        if lacking:
            found.append(Gap(first, last, lacking))
    return found


def simulate(
    store: Store,
    wanted: list[Series],
    start: int,
    stop: int,
    progress: Callable[[int], None] | None = None,
    until: float = math.inf,
    expected_seconds: float | None = None,
) -> list[Fault]:
    """Compute and store what is missing of replications start, ..., stop − 1 of some series of one stream.

    A fault of the machine stops only its own series, and is returned. `progress` is told how far each block
    reaches. No batch starts once `time.monotonic()` is past `until`. `expected_seconds` is the estimated time
    of a replication, by which one that takes far too long is known.
    """
    missing = gaps(store, [replace(series, count=stop) for series in wanted], start)
    if not missing:
        return []
    replicator = Replicator(wanted, expected_seconds)
    faults = []
    for first, last, lacking in missing:
        while first < last and time.monotonic() < until:
            for series in list(lacking):
                if _always_stops(store, series, first, replicator):
                    faults.append(_given_up(series, first, replicator))
                    lacking.remove(series)
            if not lacking:
                break
            parts, end = compute(
                lacking, first, _end_of_block(lacking, first, last, replicator), until, replicator
            )
            for series, part in parts.items():
                if isinstance(part, Fault):
                    faults.append(part)
                    lacking.remove(series)
                else:
                    store.write(series, first, part)
            first = end
            if progress:
                progress(end)
    for series in wanted:
        store.merge(series, start, stop)
    return faults


def _end_of_block(wanted: list[Series], start: int, stop: int, replicator: Replicator) -> int:
    """Give a replication that has crashed or timed out a block of its own.

    What comes before it is then stored, and is not lost again with the next crash. And a longer timeout has
    only that replication computed again.
    """
    edges = [stop]
    for series in wanted:
        for key in replicator.keys(series):
            for known in POSITION.stops.get(key, []):
                edges += [known.first, known.last + 1]
    return min(edge for edge in edges if edge > start)


def _always_stops(store: Store, series: Series, number: int, replicator: Replicator) -> bool:
    """Say whether the last few replications before `number` all stopped, and no other has ever succeeded."""
    stopped: set[int] = set()
    for key in replicator.keys(series):
        stopped.update(known.first for known in POSITION.stops.get(key, []) if known.first == known.last)
    return stopped.issuperset(range(number - _MAX_STOPS_IN_A_ROW, number)) and not store.has_success(series)


def _given_up(series: Series, number: int, replicator: Replicator) -> Fault:
    """Make the fault for a series that is given up at this replication."""
    parts, _ = compute([series], number - 1, number, replicator=replicator)
    last = parts[series]
    cause = last.error if isinstance(last, Block) else str(last)
    return Fault(f"{cause}. So did the {_MAX_STOPS_IN_A_ROW - 1} before it, and the rest were not tried")


def ensure(store: Store, series: Series) -> Block:
    """Read a series, after computing any block of it that is missing or damaged."""
    block = store.read(series)
    if block is None:
        faults = simulate(store, [series], 0, series.count)
        if faults:
            raise faults[0]
        block = store.read(series)
    if block is None:
        raise Fault("the store does not keep what is written to it")
    return block


@contextmanager
def _quick_garbage_collection() -> Iterator[None]:
    """Have Python's search for garbage pass over the objects that exist already, such as all of SciPy's.

    The generators of each batch set that search off, and it would take a good part of a quick replication.
    """
    gc.freeze()
    try:
        yield
    finally:
        gc.unfreeze()


def compute(
    wanted: list[Series],
    start: int,
    stop: int,
    until: float = math.inf,
    replicator: Replicator | None = None,
) -> tuple[Parts, int]:
    """Compute a block of each series, from `start` up to `stop` or until it is time to write.

    It also returns the replication at which the blocks end. A series that has met a fault gets that instead.
    """
    replicator = replicator or Replicator(wanted)
    widths = sum(series.measure.width for series in wanted)
    stop = min(stop, start + _MAX_BLOCK_REPLICATIONS, start + max(1, _MAX_BLOCK_VALUES // widths))
    blocks = {series: Block.blank(stop - start, series.measure.width) for series in wanted}
    faults = {}

    deadline = min(until, time.monotonic() + FLUSH_SECONDS)
    end = start
    with listening() as heard, _quick_garbage_collection():
        while blocks and end < stop:
            numbers = range(end, min(end + replicator.size, stop))
            for series, part in replicator.next_batch(list(blocks), numbers, heard).items():
                if isinstance(part, Fault):
                    faults[series] = part
                    del blocks[series]
                else:
                    blocks[series].put(end - start, part)
            end = numbers.stop
            heard.clear()
            if time.monotonic() >= deadline:
                break
        blocks = {series: block.part(slice(end - start)) for series, block in blocks.items()}
        if start == 0:
            check_first_replications(replicator, blocks, heard)
    for series, block in blocks.items():
        block.draw_seconds = replicator.draw_seconds
        if isinstance(series.measure, UserMeasure) and not block.timed.any():
            # Even a first call must count, since the block may be that of one unusually slow replication.
            block.timed = block.seconds > 0
    return {**blocks, **faults}, end
