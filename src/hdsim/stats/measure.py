"""The numbers that a test computes from a sample, and the simulation of their null law.

A test is split into its measures, which are costly, and a rule for the p-value, which is cheap. A study
stores the measures of each replication and makes the p-values afterwards. So tests with the same measure,
such as the one-sided and two-sided Rayleigh tests, compute it once.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from hdsim.core.batch import Batch, SampleStack
from hdsim.core.cost import Cost
from hdsim.core.draws import seeded_isotropic_normals, seeded_stack
from hdsim.core.sample import Sample
from hdsim.core.threads import SERIAL, Task, child, chunk_sizes, gather
from hdsim.core.types import Array, Generator
from hdsim.stats.pairs import stack_of_one

# A null is simulated in tasks that take about this long. A task has at most this many samples, and unless it
# has just one, they take at most this many floats.
_TASK_NANOSECONDS = 5e6
_MAX_TASK_SAMPLES = 256
_MAX_TASK_FLOATS = 2**19

# A function that makes new samples from those of a stack. If it is random, it has a generator for each.
Transform = Callable[[SampleStack, Iterable[Any]], Batch]


@dataclass(frozen=True)
class Measure:
    """A few numbers that are computed from one sample.

    Attributes
    ----------
    name : str
        With `options`, it identifies the stored values and names their random stream.
    compute : callable
        ``compute(sample)`` gives the numbers, or ``compute(sample, rng)`` if the measure is `random`.
    cost : callable
        ``cost(columns)`` estimates the work for one sample that is held in that many columns.
    options : mapping
        Every option that changes the numbers.
    width : int
        How many numbers there are.
    random : bool
        Whether `compute` takes a generator.
    coordinates : int
        How many leading coordinates of the rows it needs, beside their inner products.
    reducible : bool
        Whether it needs only the radii and the length of the sum of the directions.
    shared : tuple
        A name for work that is nearly all of its cost, and is done once for all measures that give that name.
    threadsafe : bool
        False if it calls a user's code.
    stacked : callable, optional
        ``stacked(batch, rngs)`` gives a row of the same numbers for each sample of a `Batch` at once. `rngs`
        has a generator for each sample, and is ignored unless the measure is `random`. Measures that are
        given the same batch share work, such as its inner products.
    """

    name: str
    compute: Callable[..., Any] = field(compare=False)
    cost: Callable[[int], Cost] = field(compare=False)
    options: Mapping[str, Any] = field(default_factory=dict)
    width: int = 1
    random: bool = False
    coordinates: int = 0
    reducible: bool = False
    shared: tuple[object, ...] = ()
    threadsafe: bool = True
    stacked: Callable[..., Any] | None = field(default=None, compare=False)

    @classmethod
    def of_stacks(
        cls, name: str, statistic: Callable[..., Array], cost: Callable[[int], Cost], **fields: Any
    ) -> "Measure":
        """Make the measure of `statistic(stack)`, which gives one number for each sample of a `SampleStack`.

        That of a `random` measure is called as `statistic(stack, generators)`, with one for each sample.
        """

        def compute(sample: Sample, rng: Generator | None = None) -> float:
            """Measure a single sample, as a stack of one."""
            return float(stacked(stack_of_one(sample), [rng])[0])

        def stacked(batch: Batch, rngs: Any) -> Array:
            """Measure all the samples of a batch."""
            if fields.get("random"):
                return statistic(batch.stack, list(rngs))
            return statistic(batch.stack)

        return cls(name, compute, cost, stacked=stacked, **fields)

    def after(self, transform: Transform, name: str, cost: Callable[[int], Cost], **fields: Any) -> "Measure":
        """Make the measure that transforms the samples, and then takes this one. It is stacked if this is."""

        def compute(sample: Sample, rng: Generator | None = None) -> Any:
            """Transform a single sample as a stack of one, and measure it."""
            (transformed,) = transform(stack_of_one(sample), [rng]).samples
            return self.evaluate(transformed, rng)

        def stacked(batch: Batch, rngs: Any) -> Array:
            """Transform and measure all the samples of a batch."""
            assert self.stacked
            return self.stacked(transform(batch.stack, rngs), rngs)

        return Measure(
            name, compute, cost, width=self.width, stacked=stacked if self.stacked else None, **fields
        )

    def evaluate(self, sample: Sample, rng: Generator | None) -> Any:
        """Compute the numbers, passing the generator on only if the measure is random."""
        if self.random:
            return self.compute(sample, rng)
        return self.compute(sample)


@dataclass(frozen=True)
class Null:
    """The law of a measure over n × p standard normal samples, whose directions are uniform.

    A study simulates it once for all the tests and cells that need it. If `sampled` is False, the measure
    makes its own draws, and a study gives it no sample.
    """

    n: int
    p: int
    measure: Measure
    sampled: bool = True

    def simulate(self, count: int, rng: Generator) -> Array:
        """Draw `count` values on all cores, and give them in ascending order."""
        columns = self.p if self.measure.coordinates else min(self.n, self.p)
        measuring = self.measure.cost(columns)
        drawing = 2 * self.n * columns
        per_sample = Cost(measuring.nanoseconds + drawing, measuring.floats + drawing)
        in_time = _TASK_NANOSECONDS / per_sample.nanoseconds
        in_memory = _MAX_TASK_FLOATS / per_sample.floats
        task_size = int(np.clip(min(in_time, in_memory), 1, _MAX_TASK_SAMPLES))
        tasks = (self._task(size, rng) for size in chunk_sizes(count, task_size))
        return np.sort(gather(tasks, count, per_sample if self.measure.threadsafe else SERIAL))

    def _task(self, size: int, rng: Generator) -> Task:
        """Make a task that measures `size` samples. It is seeded here, so that any thread may run it."""
        if self.p <= self.n and not self.measure.random:
            return partial(self._measure, seeded_stack(rng, size, self.n, self.p), [None] * size)
        # If the measure needs only inner products, a sample with p > n is drawn in n columns.
        true_columns = self.p if self.measure.coordinates else 0
        draws = []
        rngs = []
        for _ in range(size):
            draws.append(seeded_isotropic_normals(rng, self.n, self.p, true_columns))
            rngs.append(child(rng) if self.measure.random else None)
        return partial(self._measure, lambda: np.array([draw_rows() for draw_rows in draws]), rngs)

    def _measure(self, draw_stack: Callable[[], Array], rngs: Sequence[Generator | None]) -> Array:
        """Draw a stack of samples, and measure each with its own generator."""
        stack = SampleStack(draw_stack(), p=self.p, fixed=0)
        if self.measure.stacked:
            return self.measure.stacked(stack, rngs)
        samples = zip(stack.samples, rngs, strict=True)
        return np.array([self.measure.evaluate(sample, rng) for sample, rng in samples])


# A function that gives the simulated values of a null, in ascending order.
Draws = Callable[[Null], Array]
