"""Checking what a user's test, statistic or estimator returns, and turning it into numbers.

A function may return its numbers bare, in a tuple, or by name, in a dict. Those that its kind needs are its
values: the statistic and the p-value of a test, say. Any other entry of a dict is an output. A vectorized
function returns the same with an array in place of each number, which has an entry for each sample.
"""

import math
import warnings
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from hdsim.core.types import Array
from hdsim.stats.estimators import NO_INTERVAL

# What other libraries call our numbers, in lower case and with no punctuation.
_OTHER_NAMES = {
    "statistic": {"statistic", "stat", "teststatistic"},
    "pvalue": {"pvalue", "pval", "p"},
    "estimate": {"estimate", "est"},
    "low": {"low", "lo", "lower", "cilow", "cilower"},
    "high": {"high", "hi", "upper", "cihigh", "ciupper"},
}


class Reading(NamedTuple):
    """What a function returned. Each entry is a number, or for a vectorized function an array of them."""

    values: Sequence[Any] | None  # None if an estimator gave only outputs
    outputs: Mapping[str, Any]


class Returns(ABC):
    """What one kind of function must return."""

    kind: str  # as a message names it
    names: tuple[str, ...]  # of its values

    def read(self, result: Any, count: int | None = None) -> Reading:
        """Check a function's result. `count` is the number of samples, if the function is vectorized."""
        if type(result) is not tuple and isinstance(result, Mapping):
            values = self._from_dict(result)
            outputs = _outputs(result, self.names, count)
        else:
            values = self._from_other(result, count)
            outputs = {}
        if values is None:
            return Reading(None, outputs)
        return Reading(self._checked(values, count), outputs)

    def _from_dict(self, result: Mapping[str, Any]) -> Sequence[Any] | None:
        """Pick the values from a dict."""
        for name in self.names:
            if name not in result:
                raise ValueError(
                    f"{self.kind} that returns a dict needs the key {name!r}, got {list(result)}"
                )
        return [result[name] for name in self.names]

    @abstractmethod
    def _from_other(self, result: Any, count: int | None) -> Sequence[Any]:
        """Pick the values from a result that is no dict."""

    @abstractmethod
    def _checked(self, values: Sequence[Any], count: int | None) -> Sequence[Any]:
        """Check the values, and give them as they are stored."""


class TestReturns(Returns):
    """A test returns its statistic and its p-value."""

    kind = "a test"
    names = ("statistic", "pvalue")

    def read(self, result: Any, count: int | None = None) -> Reading:
        """Take the usual pair of floats at once, since all the checks would take as long as a quick test."""
        if type(result) is tuple and len(result) == 2 and count is None:
            statistic, pvalue = result
            if isinstance(statistic, float) and isinstance(pvalue, float) and 0 <= pvalue <= 1:
                return Reading(result, {})
        return super().read(result, count)

    def _from_other(self, result: Any, count: int | None) -> Sequence[Any]:
        """Take a pair, or an object with those two attributes."""
        if hasattr(result, "pvalue") and hasattr(result, "statistic"):
            return result.statistic, result.pvalue
        if isinstance(result, tuple | list):
            is_pair = len(result) == 2 and result[0] is not None and result[1] is not None
        else:  # For a stack of two samples, a 2 × 2 array could be read both ways.
            is_pair = count is None and np.shape(result) == (2,)
        if not is_pair:
            is_statistic = _is_number(result) if count is None else np.shape(result) == (count,)
            hint = ". Mark a mere statistic with extend.statistic" if is_statistic else ""
            raise ValueError(f"a test must return (statistic, pvalue), got {result!r:.80}{hint}")
        return _in_order(result, self.names)

    def _checked(self, values: Sequence[Any], count: int | None) -> Sequence[Any]:
        """Check that the p-value is one, or else NaN."""
        statistic, given = values
        pvalue = _numbers(given, "the p-value", count)
        if _any((pvalue < 0) | (pvalue > 1)):
            raise ValueError(f"the test returned the p-value {np.squeeze(pvalue)}, which is not in [0, 1]")
        if not isinstance(given, float) and np.asarray(given).dtype == bool:
            _warn("it returns true or false as its p-value, so false is what rejects")
        return _numbers(statistic, "the statistic", count), pvalue


class StatisticReturns(Returns):
    """A statistic returns one number."""

    kind = "a statistic"
    names = ("statistic",)

    def _from_other(self, result: Any, count: int | None) -> Sequence[Any]:
        """Take the bare number."""
        if count is None and not _is_number(result):
            raise ValueError(f"a statistic must return one real number, got {result!r:.80}")
        return (result,)

    def _checked(self, values: Sequence[Any], count: int | None) -> Sequence[Any]:
        """Check that it is a number."""
        return (_numbers(values[0], "the statistic", count),)


class EstimatorReturns(Returns):
    """An estimator returns its estimate, and perhaps an interval. In a dict, both are optional."""

    kind = "an estimator"
    names = ("estimate", "low", "high")

    def _from_dict(self, result: Mapping[str, Any]) -> Sequence[Any] | None:
        """Take the estimate and the ends of the interval, as far as they are there."""
        given = [name for name in self.names if name in result]
        if not result:
            raise ValueError("the estimator returned an empty dict")
        if not given:
            return None
        if given == ["estimate"]:
            plain = {_plain(name) for name in result}
            if plain & _OTHER_NAMES["low"] and plain & _OTHER_NAMES["high"]:
                _warn("its dict seems to have an interval. For coverage, name the ends 'low' and 'high'")
            return (result["estimate"],)
        return super()._from_dict(result)

    def _from_other(self, result: Any, count: int | None) -> Sequence[Any]:
        """Take a number or a tuple. An array of three is more likely three estimates, and is refused."""
        if isinstance(result, tuple) or (count is None and isinstance(result, list)):
            if len(result) == len(self.names) and (count is not None or all(map(_is_number, result))):
                return _in_order(result, self.names)
        elif count is not None or _is_number(result):
            return (result,)
        raise ValueError(
            f"an estimator must return a number or a tuple (estimate, low, high), got {result!r:.80}"
        )

    def _checked(self, values: Sequence[Any], count: int | None) -> Sequence[Any]:
        """Check the interval. One that is not given, or that has a NaN end, becomes `NO_INTERVAL`."""
        estimate = _numbers(values[0], "the estimate", count)
        if len(values) == 1:
            return estimate, *NO_INTERVAL
        low = _numbers(values[1], "the interval's low end", count)
        high = _numbers(values[2], "the interval's high end", count)
        if _any(low > high):
            raise ValueError(
                f"the interval's low end {np.squeeze(low)} is above its high end {np.squeeze(high)}"
            )
        if count is None:
            is_missing = math.isnan(low) or math.isnan(high)
            return (estimate, *NO_INTERVAL) if is_missing else (estimate, low, high)
        missing = np.isnan(low) | np.isnan(high)
        no_low, no_high = NO_INTERVAL
        return estimate, np.where(missing, no_low, low), np.where(missing, no_high, high)


def _in_order(result: Any, names: tuple[str, ...]) -> Sequence[Any]:
    """Put the entries of a tuple in the order of `names`.

    A named tuple or a pandas Series has labels. An entry whose label is one of our names, in any usual
    spelling, goes where that name stands. The other entries fill the other places, in their own order.
    """
    if type(result) is tuple:
        return result
    if hasattr(result, "_fields"):
        labels = result._fields
    elif hasattr(result, "keys"):
        labels = result.keys()
    else:
        return result
    named = {}
    unnamed = []
    for label, value in zip(labels, result, strict=True):
        name = next((name for name in names if _plain(label) in _OTHER_NAMES[name]), None)
        if name in named:
            raise ValueError(f"two of {list(labels)} could be the {name}. Return a dict or a plain tuple")
        if name is None:
            unnamed.append(value)
        else:
            named[name] = value
    return [named[name] if name in named else unnamed.pop(0) for name in names]


def _plain(label: object) -> str:
    """Spell a name in lower case, with only its letters."""
    return "".join(filter(str.isalpha, str(label).lower()))


def _warn(text: str) -> None:
    """Warn of what a function has returned. The user's own filters must not hide that."""
    with warnings.catch_warnings(action="always"):
        warnings.warn(text, stacklevel=1)


def _outputs(result: Mapping[Any, Any], names: tuple[str, ...], count: int | None) -> dict[str, Any]:
    """Check the entries of a dict that are not among `names`. None stands for a missing number."""
    outputs = {}
    for name, value in result.items():
        if not isinstance(name, str) or not name:
            raise ValueError(f"the keys of a returned dict must be names, got {name!r}")
        if name not in names:
            outputs[name] = math.nan if value is None else _numbers(value, f"the output {name!r}", count)
    return outputs


def _is_number(value: Any) -> bool:
    """Say whether a value is one real number, of Python's or NumPy's, that is not masked."""
    if isinstance(value, float | int):
        return True
    if isinstance(value, tuple | list):
        return False
    return np.ndim(value) == 0 and np.asarray(value).dtype.kind in "biuf" and not np.ma.is_masked(value)


def _numbers(value: Any, what: str, count: int | None) -> Any:
    """Give a value as a float, or as a new array of `count` floats."""
    if count is None:
        if isinstance(value, float) or _is_number(value):
            return float(value)
        if isinstance(value, complex) and value.imag == 0:  # as an eigenvalue may be
            return float(value.real)
        # Decimal, Fraction and mpmath's numbers are objects to NumPy, but they convert.
        if hasattr(value, "__float__") and np.ndim(value) == 0 and np.asarray(value).dtype == object:
            return float(value)
        raise ValueError(f"{what} must be one real number, got {value!r:.80}")
    array = np.asarray(value)
    if np.ma.is_masked(value):
        raise ValueError(f"{what} is masked. Return NaN for a sample that has none")
    if array.shape != (count,) or array.dtype.kind not in "biuf":
        raise ValueError(
            f"with vectorized=True, {what} must be an array with a real number for each sample of the stack. "
            f"For {count} sample(s) it is {array.dtype} of shape {array.shape}"
        )
    return array.astype(float)


def _any(condition: bool | Array) -> bool:
    """Say whether a condition holds for a number, or for any entry of an array. `np.any` would be slow."""
    return condition if isinstance(condition, bool) else bool(condition.any())
