"""Writing what the calls for a batch of replications gave into the block that will be stored.

A built-in measure gives an array of numbers. A user's function gives a `Reading`, which may also have
outputs. Either comes from one call for the whole batch, or from a call for each replication. `rows` says
which row of the block each position in the batch belongs to: a replication whose sample failed is in no
measure's batch.
"""

from collections.abc import Sequence

import numpy as np

from hdsim.catalog.plugins.returns import Reading
from hdsim.simulate.block import Block
from hdsim.simulate.calls import Called
from hdsim.simulate.series import Series


def note_results(block: Block, rows: list[int], called: Called) -> None:
    """Write the numbers that a measure gave. A replication with a NaN among its values has failed.

    It keeps its outputs, or the mean of one such as `converged` would be of the successes alone.
    """
    all_rows = slice(None) if len(rows) == len(block) else rows  # A slice is much quicker than a list.
    block.seconds[all_rows] = called.seconds
    done = [rows[position] for position in called.results]
    results = list(called.results.values())
    without_values = []  # the rows in which an estimator gave only outputs
    if isinstance(called.together, Reading):
        without_values = _note_stacked_reading(block, rows, called.together)
    elif called.together is not None:
        block.values[all_rows] = np.reshape(called.together, (len(rows), -1))
    elif results and isinstance(results[0], Reading):
        without_values = _note_readings(block, done, results)
    elif results:
        block.values[done] = np.reshape(results, (len(done), -1))

    block.failed |= np.isnan(block.values).any(axis=1)
    if without_values:
        block.failed[without_values] = False


def _note_stacked_reading(block: Block, rows: list[int], reading: Reading) -> list[int]:
    """Write what a vectorized function returned, and list the rows that have no values."""
    for name, output in reading.outputs.items():
        block.output(name)[rows] = output
    if reading.values is None:
        return rows
    for column, value in enumerate(reading.values):
        block.values[rows, column] = value
    return []


def _note_readings(block: Block, rows: list[int], readings: list[Reading]) -> list[int]:
    """Write what a function returned for each sample, and list the rows that have no values."""
    no_values = [np.nan] * block.values.shape[1]
    block.values[rows] = [reading.values or no_values for reading in readings]
    without_values = []
    for row, (values, outputs) in zip(rows, readings, strict=True):
        if values is None:
            without_values.append(row)
        for name in outputs:
            block.output(name)[row] = outputs[name]
    return without_values


def note_troubles(block: Block, rows: Sequence[int], called: Called, series: Series) -> None:
    """Write the errors and warnings of a model's or a measure's calls into these rows of a block."""
    for position, error in called.errors.items():
        block.fail(rows[position], error)
    for position in called.stopped:
        block.stopped[rows[position]] = True
    if not series.plugins:
        return
    for position, warning in called.warnings.items():
        block.warn(rows[position], warning)
    block.longest_call = max(block.longest_call, called.longest_call)
    if called.timed_out and series.timeout:
        block.passed_timeout = series.timeout
