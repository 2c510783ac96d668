"""How much a result would change if a simulated null were simulated again.

All the replications behind a rate may be judged against one simulation of a null distribution, which is then
called a shared null. Its error does not average out over the replications, and must be added to the binomial
error of the rate.

To measure it without simulating more, hdsim draws other nulls that are plausible given the N draws that it
has. Whatever the true null is, the probabilities of the N + 1 gaps between and beyond the sorted draws are
jointly Dirichlet(1, ..., 1). So drawing those probabilities gives a plausible null, and running the test
against that gives a plausible rate. Each such repeat is a round.

Nothing here depends on how a test uses its nulls. The test is simply run again under a view: a function that
gives it other values in place of each null's draws.

The method is under "Shared nulls" and "A null that is too small" in docs/methods.md.
"""

import math
from collections.abc import Callable, Sequence
from functools import lru_cache, partial
from typing import TypeVar

import numpy as np

from hdsim.core.jit import jit
from hdsim.core.types import Array

# If a critical value is among this many outermost draws, the true one may lie beyond all N of them. For with
# a chance of 2.5%, the share of the null beyond them all is over 3.7/N, since (1 − 3.7/N)^N ≈ 0.025.
UNSEEN = 3

_FEWEST_ROUNDS = 5
_MOST_ROUNDS = 150
_WEIGHT_STRIDE = 1000  # each round's weights start this much later in one fixed sequence


class SharedNull:
    """The simulated draws of a null distribution. They are given in the order in which they were made.

    `unrepeatable` is a warning, if they come from a user's function that does not repeat its results.
    """

    def __init__(self, draws: Array, unrepeatable: str = "") -> None:
        self.unrepeatable = unrepeatable
        self._order = np.argsort(draws)
        self.values = draws[self._order]  # ascending

    def plausible(self, number: int, level: float) -> Array:
        """Return evenly spaced quantiles of the plausible null of round `number`, to stand in for the draws.

        The smallest `level` in use decides how many there are. Exponential weights, divided by their sum, are
        the Dirichlet probabilities of the gaps. The gap below a draw gets its weight by that draw's place in
        the simulation, not by its rank. So nulls that were made from the same samples move together, and what
        cancels in a difference of two rates cancels in its error too.
        """
        count = self.values.size
        steps = _quantile_steps(count, level)
        start = number * _WEIGHT_STRIDE
        weights = _weights(count)[start : start + count + 1]
        return _quantiles(self.values, self._order, weights, weights.sum() / steps, steps - 1)

    def stretched_down(self) -> Array:
        """Return the draws with the UNSEEN lowest moved to −∞: the longest lower tail that they allow."""
        values = self.values.copy()
        values[:UNSEEN] = -np.inf
        return values

    def stretched_up(self) -> Array:
        """Return the draws with the UNSEEN highest moved to ∞: the longest upper tail that they allow."""
        values = self.values.copy()
        values[-UNSEEN:] = np.inf
        return values


# A view of a shared null gives the ascending values that a test is handed as that null's draws.
View = Callable[[SharedNull], Array]


def as_simulated(null: SharedNull) -> Array:
    """Return the draws themselves. This is the view that gives a test's actual results."""
    return null.values


def plausible_view(number: int, level: float) -> View:
    """Return the view that replaces each null by its plausible null of this number."""
    return partial(SharedNull.plausible, number=number, level=level)


def _quantile_steps(count: int, level: float) -> int:
    """Choose into how many equal steps of probability a plausible null is cut.

    With N draws, the tail probability at the level α has an error of about √(α/N). A step is a tenth of
    that, and no less than a tenth of 1/N. It is then adjusted so that the level is a whole number of steps,
    unless the level is below one step. A p-value from ranks among the quantiles is a multiple of the step, so
    otherwise the test would be conservative.
    """
    steps = round(10 * min(math.sqrt(count / level), count))
    if level * steps < 1:
        return steps
    return round(round(level * steps) / level)


@lru_cache(maxsize=2)
def _weights(count: int) -> Array:
    """Return enough standard exponential weights for all rounds. The seed is fixed, so errors repeat."""
    return np.random.default_rng(0).standard_exponential(count + _MOST_ROUNDS * _WEIGHT_STRIDE)


@jit
def _quantiles(values: Array, order: Array, weights: Array, step: float, size: int) -> Array:
    """Return the points at which the cumulative weight reaches step, 2 step, ..., size × step.

    The draw values[i] has the weight weights[order[i]], which is spread evenly over the gap below it. The
    gaps below and above all draws have no far end, so their weights sit on the lowest and the highest draw.
    """
    quantiles = np.full(size, values[-1])
    filled = 0
    cumulative = 0.0
    for i in range(values.size):
        low = values[max(i - 1, 0)]
        high = values[i]
        weight = weights[order[i]]
        cumulative += weight
        while filled < size and (filled + 1) * step < cumulative:
            share_above = (cumulative - (filled + 1) * step) / weight  # of this gap
            if low == high:  # interpolating would round a tied value to another
                quantiles[filled] = high
            else:
                quantiles[filled] = share_above * low + (1 - share_above) * high
            filled += 1
    return quantiles


Round = TypeVar("Round")


def plausible_rounds(
    run: Callable[[View], Round],
    means_of: Callable[[Round], Array],
    other_variance: Array,
    trials: int,
    levels: Sequence[float],
) -> list[Round]:
    """Call `run` under one plausible null after another, and list what it returns.

    `means_of` reads a round's estimate at each level. The more those vary from round to round, the more
    rounds are made: _MOST_ROUNDS times their variance's largest share of the whole variance, and at least
    _FEWEST_ROUNDS. `other_variance` is the rest of each estimate's variance, from `trials` replications.
    """
    rounds: list[Round] = []
    wanted = _FEWEST_ROUNDS
    while len(rounds) < wanted:
        rounds += [run(plausible_view(number, min(levels))) for number in range(len(rounds), wanted)]
        null_variance = np.var([means_of(result) for result in rounds], axis=0, ddof=1)
        # The last term, the square of one replication's weight, keeps the whole from being 0.
        whole_variance = null_variance + other_variance + trials**-2
        wanted = round(_MOST_ROUNDS * np.max(null_variance / whole_variance))
    return rounds
