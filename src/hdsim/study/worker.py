"""Simulating replications and storing their measures."""

import time
from collections.abc import Callable
from itertools import pairwise

import numpy as np

from hdsim.core.jit import Array
from hdsim.study import specs
from hdsim.study.measures import build_measure
from hdsim.study.replication import Replication, stream_name
from hdsim.study.store import Series, Store

# Finished replications are written this often, which bounds what an interrupted job loses.
FLUSH_SECONDS = 20.0
_MAX_BLOCK_VALUES = 2**22


def gaps(store: Store, wanted: list[Series], start: int = 0) -> list[tuple[int, int, list[Series]]]:
    """The ranges of one cell's replications that are not yet stored, each with the measures that it lacks."""
    missing = [store.missing(series, start) for series in wanted]
    edges = sorted({edge for ranges in missing for pair in ranges for edge in pair})
    found = [
        (
            a,
            b,
            [one for one, ranges in zip(wanted, missing, strict=True) if any(x <= a < y for x, y in ranges)],
        )
        for a, b in pairwise(edges)
    ]
    return [gap for gap in found if gap[2]]


def simulate(
    store: Store, wanted: list[Series], start: int = 0, progress: Callable[[int], None] = lambda done: None
) -> None:
    """Compute and store what is missing of some measures of one cell. `progress` hears each block's end."""
    for first, stop, lacking in gaps(store, wanted, start):
        while first < stop:
            values, errors = compute_block(lacking, first, stop)
            for series, block, error in zip(lacking, values, errors, strict=True):
                store.write(series, first, block, error)
            first += len(values[0])
            progress(first)


def ensure(store: Store, series: Series) -> tuple[Array, str]:
    """The stored values and first error, after redoing any block that is missing or damaged."""
    found = store.read(series)
    if found is None:
        simulate(store, [series])
        found = store.read(series)
    assert found is not None
    return found


def compute_block(wanted: list[Series], start: int, stop: int) -> tuple[list[Array], list[str]]:
    """Each measure's values and first error, from `start` up to `stop` or until it is time to write."""
    cell = wanted[0].cell
    n, p, stream = cell["n"], cell["p"], stream_name(cell)
    specs.check_files([cell["model"], *(series.measure for series in wanted)])
    draw = cell["model"] and specs.build(cell["model"], n, p)
    measures = [build_measure(series.measure, n, p) for series in wanted]
    size = min(stop - start, _MAX_BLOCK_VALUES // sum(measure.width for measure in measures))
    values, errors = [np.full((size, measure.width), np.nan) for measure in measures], [""] * len(measures)

    deadline, done = time.monotonic() + FLUSH_SECONDS, 0
    while done < size and (not done or time.monotonic() < deadline):
        replication = Replication(stream, start + done, draw)
        for j, measure in enumerate(measures):
            try:
                values[j][done] = measure.compute(replication)
            except (MemoryError, OSError):
                raise  # the machine failed, not the replication: the job stops and can be run again
            except Exception as error:
                values[j][done] = np.nan
                errors[j] = errors[j] or f"replication {start + done}: {type(error).__name__}: {error}"
        done += 1
    return [block[:done] for block in values], errors
