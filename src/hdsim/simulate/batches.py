"""Drawing the samples of a stream in batches, and taking all the wanted measures of each batch.

A stream is a sequence of independent samples from one model, numbered by replication. A measure computes a
few numbers from a sample, and a series is one measure along one stream. A sample and its measures depend only
on the stream and the replication's number, so the size of a batch changes no result.

Built-in tests share work on a sample, such as its inner products, so that all but the first seem quicker than
they are. Their times therefore count only in a few batches, in which each test gets a copy of its own.
"""

import copy
import math
import time
from collections.abc import Callable, Sequence
from functools import cached_property, partial
from typing import Any

import numpy as np

from hdsim.catalog.plugins.loading import loaded
from hdsim.catalog.plugins.procedures import UserMeasure
from hdsim.catalog.plugins.returns import Reading
from hdsim.catalog.plugins.seeding import SEEDING
from hdsim.core.batch import Batch, SampleList
from hdsim.core.position import Stop
from hdsim.core.seeds import Generators
from hdsim.core.types import Array
from hdsim.extend import Extension
from hdsim.simulate.block import Block
from hdsim.simulate.calls import Called, Caller, Heard
from hdsim.simulate.faults import Fault
from hdsim.simulate.filling import note_results, note_troubles
from hdsim.simulate.series import Series
from hdsim.simulate.streams import random_name, rotates

# A batch has at most this many replications, this many numbers in its samples, and about this duration.
_MAX_REPLICATIONS = 256
_MAX_ENTRIES = 2**19
_BATCH_SECONDS = 0.05
# A vectorized function may have a cost for each call, such as the start of R, so its batches may take longer.
_VECTORIZED_BATCH_SECONDS = 5.0
_BATCHES_IN_TIMEOUT = 4
# The first two batches are small, since nothing is known of the time yet.
_FIRST_SIZES = (1, 2)
# The first batch of full size is timed with no shared work, and then one in this many.
_TIMED_EVERY = 64
_GUESSED_SECONDS = 3.0

Parts = dict[Series, Block | Fault]


class Samples:
    """The samples of a batch's replications, as far as they could be drawn.

    `batch` is None for a stream that has no model, whose measures make their own draws.
    """

    def __init__(self, stream_name: str, numbers: Sequence[int], batch: Batch | None) -> None:
        self.numbers = numbers
        self.batch = batch
        self._stream_name = stream_name

    def rngs(self, purpose: str, position: int | None = None) -> Generators:
        """Give new generators for all the replications, or for the one at a position."""
        numbers = self.numbers if position is None else [self.numbers[position]]
        return Generators(self._stream_name, numbers, purpose)

    def with_coordinates(self, count: int) -> Batch | None:
        """Give the samples in a form whose first `count` columns are true coordinates."""
        if self.batch is None or self.batch.with_coordinates(count):
            return self.batch
        return self._rotated

    @cached_property
    def _rotated(self) -> Batch:
        """The samples with all their coordinates."""
        assert self.batch is not None
        return self.batch.rotated(self.rngs("rotation"))


class Replicator:
    """Computes some series of one stream, a batch at a time. `size` is how large the next batch should be."""

    def __init__(self, wanted: list[Series], expected_seconds: float | None = None) -> None:
        expected_seconds = expected_seconds or _GUESSED_SECONDS
        first = wanted[0]
        stream = first.stream
        self.size = _FIRST_SIZES[0]
        self._stream_name = random_name(stream)
        self._model = stream.sampler()
        self._p = stream.p
        self._purposes = {series.key: random_name(series.spec) for series in wanted}
        self._batches = 0

        timeout = min((series.timeout for series in wanted if series.timeout), default=None)
        model_files = stream.model.plugins if stream.model else []
        drawing_key = f"{stream.key}/sample"
        self._drawing = Caller(drawing_key, first.sample_label, model_files, timeout, expected_seconds)
        self._measuring = {
            series.key: Caller(
                "/".join(series.key), series.label, series.spec.plugins, timeout, expected_seconds
            )
            for series in wanted
        }
        seconds = _VECTORIZED_BATCH_SECONDS if any(map(is_vectorized, wanted)) else _BATCH_SECONDS
        self._seconds = min(seconds, (timeout or math.inf) / _BATCHES_IN_TIMEOUT)
        self._largest = self._largest_size(wanted)

    def _largest_size(self, wanted: list[Series]) -> int:
        """Find how many samples a batch may hold, which bounds its memory."""
        if self._model is None:
            return _MAX_REPLICATIONS
        columns = self._model.columns
        if any(rotates(series.measure, self._model.fixed) for series in wanted):
            columns = self._p
        return max(1, min(_MAX_REPLICATIONS, _MAX_ENTRIES // (self._model.n * columns)))

    @property
    def holds_rotated_samples(self) -> bool:
        """Whether the model gives some of a sample's columns only up to a rotation."""
        return self._model is not None and self._model.fixed is not None

    @property
    def draw_seconds(self) -> float:
        """The mean time that drawing a sample has taken so far."""
        return self._drawing.mean_seconds

    def trouble(self, series: Series) -> BaseException | Stop | None:
        """Give the latest error, crash or timeout of a series' model, or else of its measure."""
        return self._drawing.trouble or self._measuring[series.key].trouble

    def full_sample(self, number: int) -> Array:
        """Draw the sample of one replication, with all its coordinates."""
        drawn, samples = SEEDING.repeated_if_needed(partial(self._draw, range(number, number + 1), None))
        batch = samples.with_coordinates(self._p)
        if batch is None:
            raise ValueError(f"the model fails, so there is no sample to save: {drawn.errors[0]}")
        return batch.to_arrays()[0]

    def keys(self, series: Series) -> list[str]:
        """Give the keys under which a supervisor notes the stops of a series' model and of its measure."""
        return [self._drawing.key, self._measuring[series.key].key]

    def next_batch(self, wanted: list[Series], numbers: range, heard: Heard) -> Parts:
        """Compute the series for some replications, and choose the size of the batch that follows."""
        started = time.perf_counter()
        parts = self.batch(wanted, numbers, heard, unshared=self._batches % _TIMED_EVERY == len(_FIRST_SIZES))
        seconds_each = (time.perf_counter() - started) / len(numbers)

        self._batches += 1
        self.size = max(1, min(self._largest, int(self._seconds / max(seconds_each, 1e-9))))
        if self._batches < len(_FIRST_SIZES):
            self.size = min(self._largest, _FIRST_SIZES[self._batches])
        return parts

    def batch(self, wanted: list[Series], numbers: range, heard: Heard, unshared: bool = False) -> Parts:
        """Compute the series for some replications. With `unshared`, the measures share no work."""
        work = partial(self._draw_and_measure, wanted, numbers, heard, unshared)
        if any(series.plugins for series in wanted):
            work = partial(SEEDING.repeated_if_needed, work)
        while True:
            parts, must_repeat = work()
            if not must_repeat:
                return parts

    def _draw_and_measure(
        self, wanted: list[Series], numbers: range, heard: Heard, unshared: bool
    ) -> tuple[Parts, bool]:
        """Compute the series once. Also say whether a call has ended late, and must be made again."""
        try:
            drawn, samples = self._draw(numbers, heard if any(series.plugins for series in wanted) else None)
        except Fault as fault:
            return dict.fromkeys(wanted, fault), False
        must_repeat = drawn.must_repeat
        rows = [number - numbers.start for number in samples.numbers]
        may_share = sum(not isinstance(series.measure, UserMeasure) for series in wanted) > 1

        parts: Parts = {}
        for series in wanted:
            block = Block.blank(len(numbers), series.measure.width)
            note_troubles(block, range(len(numbers)), drawn, series)
            parts[series] = block
            if not rows:
                continue
            shares = may_share and not isinstance(series.measure, UserMeasure)
            try:
                called = self._measure(series, samples, heard, own_copy=shares and unshared)
            except Fault as fault:
                parts[series] = fault
                continue
            note_troubles(block, rows, called, series)
            note_results(block, rows, called)
            if not called.is_cold and (unshared or not shares):
                block.timed = block.seconds > 0  # A call that crashed has no time.
            must_repeat = must_repeat or called.must_repeat
        return parts, must_repeat

    def _draw(self, numbers: range, heard: Heard | None) -> tuple[Called, Samples]:
        """Draw the samples of some replications. Those that fail are left out."""
        model = self._model
        if model is None:
            return Called([0.0] * len(numbers), is_cold=False), Samples(self._stream_name, numbers, None)

        def together() -> Batch:
            """Draw all the samples."""
            return model.draw_batch(Generators(self._stream_name, numbers, "sample"))

        def alone(position: int) -> Batch:
            """Draw one of the samples."""
            return model.draw_batch(Generators(self._stream_name, [numbers[position]], "sample"))

        drawn = self._drawing.call(numbers, together if model.stacked else None, alone, heard)
        if drawn.together is not None:
            return drawn, Samples(self._stream_name, numbers, drawn.together)
        singles = list(drawn.results.values())
        if len(singles) > 1:
            singles = [SampleList([single.samples[0] for single in singles])]
        kept = [numbers[position] for position in drawn.results]
        return drawn, Samples(self._stream_name, kept, singles[0] if singles else None)

    def _measure(self, series: Series, samples: Samples, heard: Heard, own_copy: bool) -> Called:
        """Take one measure of all the samples."""
        measure = series.measure
        purpose = self._purposes[series.key]
        call = partial(
            self._measuring[series.key].call, samples.numbers, heard=heard if series.plugins else None
        )
        try:
            batch = samples.with_coordinates(measure.coordinates)
        except MemoryError as error:
            raise Fault(f"replication {samples.numbers[0]}: MemoryError: {error}") from error
        if batch is not None and own_copy:
            batch = _untouched_copy(batch)

        if batch is not None and measure.stacked:
            together = partial(measure.stacked, batch, samples.rngs(purpose))
            return call(
                together, partial(_stacked_on_one, measure.stacked, batch, partial(samples.rngs, purpose))
            )

        rngs = samples.rngs(purpose)
        if batch is not None and isinstance(measure, UserMeasure):
            arrays = _separate_arrays(batch)
            groups = batch.groups
            generators = measure.generators(rngs)

            def user_function(position: int) -> Reading:
                """Call the user's function on one sample."""
                return measure.compute(arrays[position], groups, generators[position])

            return call(None, user_function, setting=measure.code.running)

        def built_in(position: int) -> Any:
            """Take the built-in measure of one sample."""
            sample = None if batch is None else batch.samples[position]
            return measure.compute(sample, rngs[position]) if measure.random else measure.compute(sample)

        return call(None, built_in)


def is_vectorized(series: Series) -> bool:
    """Say whether a user's function in a series takes or draws whole stacks."""
    functions = (loaded(file).marked()[name] for file, name in series.functions)
    return any(isinstance(function, Extension) and function.vectorized for function in functions)


def _stacked_on_one(
    stacked: Callable[..., Any], batch: Batch, rngs_of: Callable[[int], Generators], position: int
) -> Any:
    """Take a measure that is made for stacks, of one sample of a batch."""
    single = batch if len(batch) == 1 else batch.take([position])
    result = stacked(single, rngs_of(position))
    if not isinstance(result, Reading):
        return result[0]
    values = None if result.values is None else [np.ravel(value)[0] for value in result.values]
    return Reading(values, {name: np.ravel(output)[0] for name, output in result.outputs.items()})


def _separate_arrays(batch: Batch) -> list[Array]:
    """Give each sample as an array of its own, which a user's function may change or keep."""
    if len(batch) == 1:
        return [batch.samples[0].to_array()]
    return [x.copy() for x in batch.to_arrays()]


def _untouched_copy(batch: Batch) -> Batch:
    """Copy a batch but not its numbers, so that what a measure keeps on the copy helps no other."""
    if isinstance(batch, SampleList):
        return SampleList([copy.copy(sample) for sample in batch.samples])
    return copy.copy(batch)
