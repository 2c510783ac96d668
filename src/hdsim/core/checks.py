"""Argument checks whose messages name the argument."""

import difflib
import math
from collections.abc import Iterable
from numbers import Real
from typing import Any, get_args

import numpy as np
from numpy.typing import NDArray


class RowError(ValueError):
    """Something is wrong with one row of a sample."""

    def __init__(self, row: int, problem: str) -> None:
        super().__init__(row, problem)
        self.row, self.problem = row, problem

    def __str__(self) -> str:
        return f"row {self.row} (counting from 0) {self.problem}"


def suggest(name: object, known: Iterable[str]) -> str:
    """The end of a message about an unknown name."""
    names = list(known)
    close = difflib.get_close_matches(str(name).lower(), names, n=1)
    hint = f"Did you mean {close[0]!r}? " if close else ""
    return f"{hint}Known: {', '.join(names) or 'none'}"


def check_choice(name: str, value: Any, known: Any) -> str:
    """`known` is a collection of names, or a Literal type."""
    known = get_args(known) or known
    if not isinstance(value, str) or value not in known:
        raise ValueError(f"unknown {name} {value!r}. {suggest(value, known)}")
    return value


def check_number(name: str, value: Any, low: float, high: float = math.inf, ends: str = "()") -> float:
    """`ends` says which ends of the interval belong to it, as in "[)"."""
    if isinstance(value, Real) and not isinstance(value, bool):
        x = float(value)
        if low < x < high or (x == low and ends[0] == "[") or (x == high and ends[1] == "]"):
            return x
    raise ValueError(f"{name} must be a number in {ends[0]}{low:g}, {high:g}{ends[1]}, got {value!r}")


def check_count(name: str, value: Any, low: int, high: int) -> int:
    if isinstance(value, Real) and not isinstance(value, bool):
        x = float(value)
        if low <= x <= high and x.is_integer():
            return int(x)
    raise ValueError(f"{name} must be a whole number from {low:,} to {high:,}, got {value!r}")


def check_columns(p: int, least: int) -> None:
    if p < least:
        raise ValueError(f"needs at least {least} columns, got {p}")


def check_vector(name: str, value: Any, p: int, pad: bool = False) -> NDArray[np.float64]:
    """p finite numbers. With `pad`, a shorter vector is continued with zeros."""
    try:
        vector = np.array(value, dtype=float)
    except (TypeError, ValueError):
        vector = np.array(np.nan)
    if vector.ndim != 1 or not np.isfinite(vector).all():
        raise ValueError(f"{name} must be a vector of finite numbers, got {value!r}")
    if vector.size > p or (vector.size < p and not pad):
        raise ValueError(f"{name} has {vector.size} entries, but the sample has {p} columns")
    return np.concatenate([vector, np.zeros(p - vector.size)])


def check_direction(name: str, value: Any, p: int, pad: bool = False) -> NDArray[np.float64]:
    """The unit vector along `value`."""
    vector = check_vector(name, value, p, pad)
    if not vector.any():
        raise ValueError(f"{name} is all zeros, so it has no direction")
    vector /= np.abs(vector).max()
    return vector / np.linalg.norm(vector)
