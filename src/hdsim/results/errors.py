"""The error of a simulation that all replications share.

The true null distribution is unknown, but the N + 1 gaps between N draws hold Dirichlet shares of it,
whatever it is. Drawing those shares gives a plausible null, and running the test again on that gives a
plausible rate. Nothing here depends on how a test uses its nulls.
"""

import math
from collections.abc import Callable, Sequence
from functools import lru_cache

import numpy as np
from scipy import optimize, special

from hdsim.core.jit import Array

TAIL = 0.025  # on each side of an interval
FEWEST_ROUNDS, MOST_ROUNDS = 10, 200
# A share of 3.7/N lies beyond all N draws with chance `TAIL`.
UNSEEN = 3


class Simulation:
    """The draws of a shared null, given in the order in which they were made."""

    def __init__(self, draws: Array) -> None:
        self._order = np.argsort(draws)
        self.values = draws[self._order]

    def plausible(self, number: int, level: float) -> Array:
        """Evenly spaced quantiles of a plausible null, enough of them to resolve the level."""
        count = self.values.size
        # A weight goes with a draw's number, so that nulls made from the same samples move together.
        weights = _weights(number, count + 1)
        edges = np.cumsum(weights[self._order])
        steps = round(math.ceil(max(10, level * count)) / level)
        return np.interp(np.arange(1.0, steps) * ((edges[-1] + weights[-1]) / steps), edges, self.values)

    def stretched(self, side: int) -> Array:
        """With the outermost draws on one side moved to infinity: a tail as long as the draws allow."""
        values = self.values.copy()
        values[slice(UNSEEN) if side < 0 else slice(-UNSEEN, None)] = side * np.inf
        return values


# What a test is given in place of a null's draws.
View = Callable[[Simulation], Array]
STRETCHED: list[View] = [lambda null: null.stretched(-1), lambda null: null.stretched(1)]


@lru_cache(maxsize=2)
def _weights(number: int, count: int) -> Array:
    return np.random.default_rng(number).standard_exponential(count)


def plausible_values(estimate: Callable[[View], Array], variance: Array, levels: Sequence[float]) -> Array:
    """The estimates under plausible nulls: a row for each level, and a column for each round.

    The more these vary beside `variance`, which is the rest of the error, the more rounds are made.
    """
    found: list[Array] = []
    rounds = FEWEST_ROUNDS
    while len(found) < rounds:
        found.append(estimate(lambda null: null.plausible(len(found), min(levels))))
        if len(found) == rounds:
            shared = np.var(found, axis=0, ddof=1)
            share = np.divide(shared, shared + variance, out=np.zeros_like(shared), where=shared > 1e-20)
            rounds = round(MOST_ROUNDS * share.max() ** 2)
    return np.transpose(found)


def interval(estimates: Array, error: Callable[[float], float], lowest: float) -> tuple[float, float]:
    """The score interval within [lowest, 1], with its two tails averaged over plausible estimates.

    `error` gives the standard error at a supposed true value. One estimate of a rate gives Wilson's interval.
    """

    def excess(value: float, chance: float) -> float:
        return special.ndtr((value - estimates) / error(value)).mean() - chance

    def limit(chance: float) -> float:
        left, right = lowest + 1e-12, 1 - 1e-12
        if excess(left, chance) >= 0:
            return lowest
        return 1.0 if excess(right, chance) <= 0 else optimize.brentq(excess, left, right, (chance,))

    return limit(TAIL), limit(1 - TAIL)
