"""A user's test, statistic or estimator, in the form that a study uses for the built-in ones.

Each has one measure, the numbers that are computed from a sample, which calls the user's function.
"""

import dis
from collections.abc import Callable
from dataclasses import dataclass, field
from types import FunctionType
from typing import Any

import numpy as np

from hdsim.catalog.plugins.loading import UserCode
from hdsim.catalog.plugins.returns import EstimatorReturns, Reading, Returns, StatisticReturns, TestReturns
from hdsim.catalog.plugins.seeding import SEEDING
from hdsim.catalog.plugins.stacked_rng import StackedRng
from hdsim.core.batch import Batch
from hdsim.core.cost import Cost, pairs_cost
from hdsim.core.seeds import Generators
from hdsim.core.types import Array, Generator
from hdsim.extend import Extension
from hdsim.stats.base import Ordering, Reject, Test
from hdsim.stats.estimators import Estimator
from hdsim.stats.measure import Draws, Measure
from hdsim.stats.pvalue.pvalues import PValue

_GUESSED_NANOSECONDS = 200_000
_ASKS_FOR_VARIABLES = ("locals", "vars", "eval", "exec")


@dataclass(frozen=True)
class UserMeasure(Measure):
    """A measure that is a user's function. Its `compute` and `stacked` give a `Reading`, and not an array.

    `compute(x, groups, rng)` takes an array and the sizes of the groups, in place of a `Sample`. To save
    time, its caller enters `code.running()` once for a whole batch.
    """

    code: UserCode = field(compare=False, kw_only=True)
    mentions_rng: bool = field(compare=False, kw_only=True)

    def generators(self, rngs: Generators) -> list[Generator] | list[None]:
        """Give the `rng` for each call. Making one takes as long as a quick test, so none is made in vain."""
        if self.mentions_rng or SEEDING.is_needed:
            return list(rngs)
        return [None] * len(rngs)


@dataclass(frozen=True)
class SampleFunction:
    """A user's function of one or two n × p samples, with its parameters bound."""

    function: Callable[..., Any]
    code: UserCode
    extension: Extension
    n: int
    p: int

    def measure(self, returns: Returns) -> UserMeasure:
        """Make the measure, which calls the function and checks what it returns."""

        def compute(x: Array, groups: tuple[int, ...], rng: Generator) -> Reading:
            """Call the function on one sample."""
            SEEDING.seed(rng)
            return returns.read(self._call(x, groups, rng))

        def stacked(batch: Batch, rngs: Generators) -> Reading:
            """Call the function on a stack of all the samples."""
            x = batch.to_arrays()
            with self.code.running():
                SEEDING.seed_stack(rngs)
                result = self._call(x, batch.groups, StackedRng(rngs))
            return returns.read(result, len(batch))

        return UserMeasure(
            "plugin",
            compute,
            self._cost,
            width=len(returns.names),
            random=True,
            # Beside the inner products of the rows, the function needs all p coordinates or none of them.
            coordinates=0 if self.extension.rotation_invariant else self.p,
            threadsafe=False,
            stacked=stacked if self.extension.vectorized else None,
            code=self.code,
            mentions_rng=_mentions(self.extension.function, self.extension.supplied.index("rng")),
        )

    def _call(self, x: Array, groups: tuple[int, ...], rng: Generator | StackedRng) -> Any:
        """Call the function on a sample or on a stack. Each sample is split in two if it takes two."""
        samples = (x,) if self.extension.samples == 1 else _split(x, groups)
        if self.extension.rotation_invariant:  # x may have fewer than p columns, so p is passed too
            return self.function(*samples, rng, self.p)
        return self.function(*samples, rng)

    def _cost(self, columns: int) -> Cost:
        """Guess the nanoseconds and the floats that one call takes. A measured time replaces the guess.

        It is 0.2 ms, plus the time to form all inner products of the rows, and two copies of the sample.
        """
        rows = self.n * self.extension.samples
        return Cost(_GUESSED_NANOSECONDS + pairs_cost(rows, columns, 0).nanoseconds, 2 * rows * columns)


def _mentions(function: Callable[..., Any], position: int) -> bool:
    """Say whether a function could use the argument at this position. In doubt, it could.

    It cannot if it is plain Python that never has the argument's name, not even within a text, and that does
    not ask for its own variables.
    """
    if not isinstance(function, FunctionType) or position >= function.__code__.co_argcount:
        return True
    words = [function.__code__.co_varnames[position], *_ASKS_FOR_VARIABLES]
    operands = [str(instruction.argval) for instruction in dis.get_instructions(function)]
    return any(word in operand for word in words for operand in operands)


def _split(x: Array, groups: tuple[int, ...]) -> tuple[Array, ...]:
    """Split the rows of a sample, or of each sample of a stack, into its two groups."""
    first_size = groups[0]
    return x[..., :first_size, :], x[..., first_size:, :]


@dataclass(frozen=True)
class PluginTest(Test):
    """A user's test, which gives its own p-value."""

    function: SampleFunction

    @property
    def measures(self) -> list[Measure]:
        """The statistic and the p-value are measured."""
        return [self.function.measure(TestReturns())]

    def outcome(self, values: Array, draws: Draws) -> tuple[Array, PValue]:
        """Give the statistic and the p-value as the function returned them."""
        statistic, pvalue = values
        return statistic, PValue.from_value(np.array(pvalue))

    @property
    def samples(self) -> int:
        """The decorator says how many samples the function takes."""
        return self.function.extension.samples

    @property
    def ordering(self) -> None:
        """The user does not say which values of the statistic reject."""
        return None


@dataclass(frozen=True)
class PluginStatistic(Test):
    """A user's statistic. It has p-values only once a study simulates it under its `calibrate` model."""

    function: SampleFunction

    @property
    def measures(self) -> list[Measure]:
        """The statistic is all that is measured."""
        return [self.function.measure(StatisticReturns())]

    def outcome(self, values: Array, draws: Draws) -> tuple[Array, PValue]:
        """Give the statistic, with a p-value of 1 that the calibration replaces."""
        (statistic,) = values
        return statistic, PValue.from_log(np.zeros(statistic.size))

    @property
    def samples(self) -> int:
        """The decorator says how many samples the function takes."""
        return self.function.extension.samples

    @property
    def reject(self) -> Reject | None:
        """The decorator says which values reject."""
        return self.function.extension.reject

    @property
    def ordering(self) -> Ordering | None:
        """Whether large or small values are the more extreme.

        If both tails reject it is None: the null law need not be symmetric, so only p-values rank samples.
        """
        if self.reject == "both":
            return None
        return Ordering.SMALL if self.reject == "small" else Ordering.LARGE


@dataclass(frozen=True)
class PluginEstimator(Estimator):
    """A user's estimator."""

    function: SampleFunction

    @property
    def measures(self) -> list[Measure]:
        """The estimate and the ends of its interval are measured."""
        return [self.function.measure(EstimatorReturns())]

    @property
    def samples(self) -> int:
        """The decorator says how many samples the function takes."""
        return self.function.extension.samples
