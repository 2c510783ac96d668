"""Rough costs on one recent x86 core. They size jobs, and change no result."""

from typing import NamedTuple

from hdsim.core.sample import BLOCK


class Cost(NamedTuple):
    nanoseconds: float
    floats: float = 0.0  # held at once


def pairs_cost(n: int, columns: int, each: float) -> Cost:
    """Of forming all inner products, and spending `each` nanoseconds on every one."""
    return Cost(n * n / 2 * (1.5 + 0.065 * columns + each), 3 * BLOCK**2)
