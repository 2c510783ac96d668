"""Simulating replications and storing their measures."""

import math
import pickle
import subprocess
import time
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor
from contextlib import contextmanager, suppress
from dataclasses import replace
from itertools import pairwise, product

import numpy as np

from hdsim.catalog.plugins import loading as plugins
from hdsim.core.threads import background
from hdsim.core.types import Array
from hdsim.models.base import Model
from hdsim.simulate.series import Series
from hdsim.simulate.store import Block, Store
from hdsim.simulate.streams import Replication, random_name
from hdsim.stats.prepare.misuse import unchecked
from hdsim.stats.radial.base import UndefinedWarning

# Finished replications are written this often, which bounds what an interrupted job loses.
FLUSH_SECONDS = 20.0
_MAX_BLOCK_VALUES = 2**22
_FAULTS = (
    ImportError,
    OSError,
    MemoryError,
    EOFError,
    SyntaxError,
    SystemError,
    pickle.UnpicklingError,
    subprocess.TimeoutExpired,
    BrokenExecutor,
)


class Fault(Exception):
    """The machine or the installation failed, and not a replication. It is never stored."""


def gaps(store: Store, wanted: list[Series], start: int = 0) -> list[tuple[int, int, list[Series]]]:
    """The ranges of one stream's replications that are not yet stored, each with the series that it lacks."""
    missing = {series: store.missing(series, start) for series in wanted}
    edges = sorted({edge for ranges in missing.values() for pair in ranges for edge in pair})
    found = [
        (a, b, [s for s in wanted if any(x <= a < y for x, y in missing[s])]) for a, b in pairwise(edges)
    ]
    return [gap for gap in found if gap[2]]


def simulate(
    store: Store,
    wanted: list[Series],
    start: int,
    stop: int,
    progress: Callable[[int], None] = lambda end: None,
    until: float = math.inf,
) -> list[Fault]:
    """Compute and store what is missing of some series of one stream. A fault stops only its own series."""
    faults = []
    for first, last, lacking in gaps(store, [replace(series, count=stop) for series in wanted], start):
        while first < last and lacking and time.monotonic() < until:
            blocks, end = compute(lacking, first, last, until)
            for series, block in blocks.items():
                if isinstance(block, Fault):
                    faults.append(block)
                    lacking.remove(series)
                else:
                    used = [plugins.loaded(file).code(name).inputs() for file, name in series.functions]
                    store.write(series, first, block, {key: one[key] for one in used for key in one})
            progress(first := end)
    return faults


def ensure(store: Store, series: Series) -> Block:
    """The stored values, after redoing any block that is missing or damaged."""
    if (found := store.read(series)) is None:
        for fault in simulate(store, [series], 0, series.count):
            raise fault
        found = store.read(series)
    assert found is not None
    return found


def compute(
    wanted: list[Series], start: int, stop: int, until: float = math.inf
) -> tuple[dict[Series, Block | Fault], int]:
    """From `start` up to `stop`, or until it is time to write. Also gives where it stopped."""
    stream = wanted[0].stream
    name, model = random_name(stream), stream.sampler()
    size = min(stop - start, _MAX_BLOCK_VALUES // sum(series.measure.width for series in wanted))
    blocks = {one: Block(np.full((size, one.measure.width), np.nan), np.zeros(size, bool)) for one in wanted}
    purposes, faults = {series: random_name(series.spec) for series in wanted}, {}

    deadline, done, step = min(until, time.monotonic() + FLUSH_SECONDS), 0, _together(wanted, model)
    with listening() as heard:
        while done < size and blocks and (not done or time.monotonic() < deadline):
            group = {i: Replication(name, start + i, model) for i in range(done, min(done + step, size))}
            heard.clear()
            from_model = None
            for series, (i, replication) in product(list(blocks), group.items()):
                if (block := blocks.get(series)) is None:
                    continue
                try:
                    if from_model is None:  # what the model warns of counts for every measure
                        from_model = list(heard) if model and replication.sample else []
                    heard[:] = from_model
                    block.values[i] = replication.measure(series.measure, purposes[series])
                    if start + i == 0 and series.spec.file:
                        _check_invariance(replication, series, block.values[0])
                except (Exception, SystemExit) as error:
                    message = f"replication {start + i}: {plugins.describe(error)}"
                    if _is_fault(error, bool(series.plugins)):
                        faults[series] = Fault(message)
                        del blocks[series]
                        continue
                    block.values[i] = np.nan
                    blocks[series] = block = block._replace(error=block.error or message)
                if heard and series.plugins:
                    block.warned[i] = True
                    blocks[series] = block._replace(warning=block.warning or heard[0])
            done += len(group)
    kept = {one: Block(b.values[:done], b.warned[:done], b.error, b.warning) for one, b in blocks.items()}
    return {**kept, **faults}, start + done


def _together(wanted: list[Series], model: Model | None) -> int:
    """Quick replications go in groups, a measure at a time, which keeps its code in the processor's cache."""
    if not model or any(series.plugins for series in wanted):  # a plugin's warnings are told apart one by one
        return 1
    costs = [model.cost, *(series.measure.cost(model.columns) for series in wanted)]
    return 8 if sum(cost.nanoseconds for cost in costs) < 1e6 and model.n * model.columns < 20_000 else 1


def _check_invariance(replication: Replication, series: Series, values: Array) -> None:
    """A user's test that is given fewer columns must answer as it would with all of them."""
    p, measure = series.stream.p, series.measure
    if not measure.coordinates and series.stream.n * p <= 10**7 and replication.sample.fixed is not None:
        with suppress(Exception):  # this extra call must not fail the replication
            full = replication.measure(replace(measure, coordinates=p), random_name(series.spec))
            if not np.allclose(values, full, rtol=1e-5, equal_nan=True):
                text = f"it is declared rotation_invariant, but gives {values}, and {np.array(full)} with all"
                warnings.warn(f"{text} {p} columns. Does it use x.shape[1] for p?", stacklevel=1)


def _is_fault(error: BaseException, in_plugin: bool) -> bool:
    """hdsim's own code refuses a sample only with these errors. A plugin may do so with almost any."""
    from numba.core.errors import NumbaError

    killed = isinstance(error, subprocess.CalledProcessError) and error.returncode < 0
    if (
        killed
        or isinstance(error, (*_FAULTS, NumbaError))
        or (error.__cause__ and _is_fault(error.__cause__, True))
    ):
        return True
    return not in_plugin and not isinstance(error, ValueError | ArithmeticError | UndefinedWarning)


@contextmanager
def listening() -> Iterator[list[str]]:
    from numba.core.errors import NumbaWarning

    heard: list[str] = []
    with warnings.catch_warnings(), unchecked(), background():
        warnings.simplefilter("always")
        warnings.simplefilter("error", UndefinedWarning)
        for once in (NumbaWarning, ImportWarning, ResourceWarning):  # these belong to a process, not a sample
            warnings.simplefilter("ignore", once)
        warnings.showwarning = lambda text, category, *_, **__: heard.append(f"{category.__name__}: {text}")
        yield heard
