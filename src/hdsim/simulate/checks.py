"""Checks of a user's functions, on the first replications of each series that uses one.

A series is one measure, such as a test's statistic, along a stream of simulated samples. Each check computes
some replications once more, and compares. What it finds is stored with the values, and the run flags the
cell.
"""

import time
from dataclasses import replace

import numpy as np

from hdsim.catalog.plugins.procedures import UserMeasure
from hdsim.core.types import Array
from hdsim.simulate.batches import Replicator, is_vectorized
from hdsim.simulate.block import Block
from hdsim.simulate.calls import Heard
from hdsim.simulate.series import Series

NOT_REPEATABLE = "it gives other numbers each time. Take all random numbers from `rng`"

_ONLY_OUTPUTS = "but only in the output"

# This many replications are computed twice, or only one if it takes longer than _SLOW_SECONDS.
_REPEATED = 3
_SLOW_SECONDS = 1.0
# If a fault may show in few samples, up to this many are, in small batches and for about this long.
MANY_REPLICATIONS = 300
_SMALL_BATCH = 16
_MANY_SECONDS = 0.25
# Numbers count as the same within this share of their size, since processors round differently.
_RELATIVE_TOLERANCE = 1e-6
# A number below this share of its replication's largest may be 0 but for rounding, as a residual is.
_ROUNDED_ZERO = 1e-12
# A rotation rounds every entry of the sample.
_ROTATED_TOLERANCE = 1e-5
_MAX_ROTATED_ENTRIES = 10**7


def check_first_replications(replicator: Replicator, blocks: dict[Series, Block], heard: Heard) -> None:
    """Check the blocks that start at replication 0, and note in each what is wrong."""
    of_users = {series: block for series, block in blocks.items() if series.plugins}
    if not of_users:
        return
    _check_repeatable(replicator, of_users, heard)
    for series, block in of_users.items():
        if isinstance(series.measure, UserMeasure) and not block.unrepeatable:
            _check_invariance(replicator, series, block, heard)


def _check_repeatable(replicator: Replicator, blocks: dict[Series, Block], heard: Heard) -> None:
    """Compute the first replications again, and a few of them each by itself.

    That shows a generator of the function's own, and a vectorized function that mixes the samples of a stack.
    """
    count = min(map(len, blocks.values()))
    is_slow = any(block.mean_seconds + replicator.draw_seconds > _SLOW_SECONDS for block in blocks.values())
    for number in range(min(count, 1 if is_slow else _REPEATED)):
        _repeat(replicator, blocks, range(number, number + 1), heard)

    for series, block in blocks.items():
        if not (is_vectorized(series) or is_discrete(block)):
            continue
        seconds = np.nan_to_num(block.mean_seconds) + replicator.draw_seconds
        stop = min(count, MANY_REPLICATIONS)
        size = min(_SMALL_BATCH, replicator.size)
        deadline = time.monotonic() + _MANY_SECONDS
        for start in range(_REPEATED, stop, size):
            if time.monotonic() + size * seconds > deadline:
                break
            _repeat(replicator, {series: block}, range(start, min(start + size, stop)), heard)


def _repeat(replicator: Replicator, blocks: dict[Series, Block], numbers: range, heard: Heard) -> None:
    """Compute one batch again, and flag each block from which it differs."""
    for series, again in replicator.batch(list(blocks), numbers, heard).items():
        block = blocks[series]
        first = block.part(slice(numbers.start, numbers.stop))
        if not isinstance(again, Block) or first.stopped.any() or again.stopped.any():
            continue
        if first_difference(first, again) is not None and not has_unrepeatable_values(block):
            block.unrepeatable = not_repeatable(series, first, again)
        if numbers.start == 0:  # The first call may have been slowed by compiling.
            block.seconds[0] = again.seconds[0]


def is_discrete(block: Block) -> bool:
    """Say whether one of a block's numbers takes few values, so that a change may seldom show."""
    for column in _all_numbers(block, list(block.outputs))[:MANY_REPLICATIONS].T:
        if 1 < np.unique(column[~np.isnan(column)]).size <= column.size / 2:
            return True
    return False


def not_repeatable(series: Series, first: Block, again: Block) -> str:
    """Word the warning for a series whose replications gave `first`, and then `again`."""
    advice = NOT_REPEATABLE
    if is_vectorized(series):
        advice += ", and let a sample's result not depend on the others in its stack, or on their number"
    culprit = " or ".join(series.function_names)
    outputs = unsteady_outputs(first, again)
    if first_difference(first.without(outputs), again.without(outputs)) is None:
        culprit += f", {_ONLY_OUTPUTS} {', '.join(outputs)}"
    return f"{advice} ({culprit})"


def has_unrepeatable_values(block: Block) -> bool:
    """Say whether a block is flagged for more than some of its outputs."""
    return bool(block.unrepeatable) and _ONLY_OUTPUTS not in block.unrepeatable


def unsteady_outputs(first: Block, again: Block) -> list[str]:
    """Name the outputs that differ between two computations of the same replications, as a time would."""
    names = sorted(first.outputs.keys() | again.outputs.keys())
    agree = _agree(_all_numbers(first, names), _all_numbers(again, names), _RELATIVE_TOLERANCE)
    steady = [column.all() for column in agree.T[first.values.shape[1] :]]
    return [name for name, is_steady in zip(names, steady, strict=True) if not is_steady]


def _check_invariance(replicator: Replicator, series: Series, block: Block, heard: Heard) -> None:
    """Check that a function which is given fewer than p columns answers as it would with all of them."""
    p = series.stream.p
    if series.measure.coordinates or not replicator.holds_rotated_samples:
        return
    if series.stream.n * p > _MAX_ROTATED_ENTRIES or block.failed[0]:
        return
    with_all_columns = replace(series, measure=replace(series.measure, coordinates=p))
    full = replicator.batch([with_all_columns], range(1), heard)[with_all_columns]
    if not isinstance(full, Block) or full.failed[0]:
        return
    first = block.part(slice(1))
    if first_difference(first, full, _ROTATED_TOLERANCE) is not None:
        block.warning = (
            f"UserWarning: it is declared rotation_invariant, but gives {shown(first, 0)}, and "
            f"{shown(full, 0)} with all {p} columns. Does it use x.shape[1] for p?"
        )
        block.warned[0] = True


def first_difference(first: Block, second: Block, tolerance: float = _RELATIVE_TOLERANCE) -> int | None:
    """Find the first row in which two blocks of the same replications differ by more than rounding."""
    names = sorted(first.outputs.keys() | second.outputs.keys())
    agree = _agree(_all_numbers(first, names), _all_numbers(second, names), tolerance)
    differs = (first.failed != second.failed) | ~agree.all(axis=1)
    return int(np.argmax(differs)) if differs.any() else None


def _agree(ours: Array, theirs: Array, tolerance: float) -> Array:
    """Say of each number whether it is the same in two tables, which have a row for each replication."""
    largest = np.abs(np.nan_to_num(ours, posinf=0, neginf=0)).max(axis=1, keepdims=True)
    return np.isclose(ours, theirs, rtol=tolerance, atol=_ROUNDED_ZERO * largest, equal_nan=True)


def _all_numbers(block: Block, output_names: list[str]) -> Array:
    """Put a block's values and outputs side by side, with NaN for an output that it lacks."""
    outputs = [block.outputs.get(name, np.full(len(block), np.nan)) for name in output_names]
    return np.column_stack([block.values, *outputs])


def shown(block: Block, row: int) -> str:
    """Write the numbers of one replication for a message. The ends of a missing interval are left out."""
    if block.failed[row] and not block.outputs:
        return "a failure"
    numbers = [f"{value:.8g}" for value in block.values[row] if np.isfinite(value)]
    numbers += [f"{name}={output[row]:.8g}" for name, output in block.outputs.items()]
    return f"({', '.join(numbers)})"
