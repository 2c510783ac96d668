"""Estimates of the time and memory that a computation takes.

They decide how work is split into jobs and threads, and change no result. The times are rough, and are those
of one recent x86 core.
"""

from typing import NamedTuple

from hdsim.core.sample import BLOCK

# An inner product takes this many nanoseconds, and this many more for each column.
_TIME_PER_PRODUCT = 0.8
_TIME_PER_COLUMN = 0.04
_TIME_PER_ROW = 25


class Cost(NamedTuple):
    """The time that a computation takes, and the number of floats that it holds at once."""

    nanoseconds: float
    floats: float = 0.0


def pairs_cost(n: int, columns: int, each: float) -> Cost:
    """Estimate the cost of forming all inner products of n rows, and spending `each` nanoseconds on each.

    They are formed in square blocks of a side up to `BLOCK`, and the memory allows for three such blocks.
    """
    pairs = n * n / 2
    time_per_pair = _TIME_PER_PRODUCT + _TIME_PER_COLUMN * columns + each
    return Cost(n * _TIME_PER_ROW + pairs * time_per_pair, floats=3 * min(n, BLOCK) ** 2)
