"""Keeping a user's settings in force for their own code alone.

These are the settings that could reach hdsim's numbers or files: the warning filters, the handling of
floating-point errors in NumPy and `scipy.special`, NumPy's print options, and the working directory.
Any other, such as an environment variable, belongs to the process as in plain Python.
"""

import os
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np
from scipy import special

Values = dict[str, Any]
# An entry of `warnings.filters`: the action, the message, the category, the module and the line.
Filter = tuple[Any, ...]

# With these actions a warning is shown only the first time, and so would count for some replications only.
_FIRST_TIME_ACTIONS = ("default", "module", "once")


class Group(NamedTuple):
    """Some settings: `read()` gives their values by name, and `write(**values)` sets them."""

    read: Callable[[], Any]
    write: Callable[..., object]


def _read_folder() -> Values:
    """Read the working directory. There is none if it has been deleted."""
    try:
        return {"path": os.getcwd()}  # noqa: PTH109
    except FileNotFoundError:
        return {}


_FOLDER = Group(_read_folder, os.chdir)
# The folder comes first, so that nothing else has been set if it turns out to be gone.
_GROUPS = [
    _FOLDER,
    Group(np.geterr, np.seterr),
    Group(special.geterr, special.seterr),
    Group(np.get_printoptions, np.set_printoptions),
]


class UserSettings:
    """What a user's code has set. `apply` puts it on top of hdsim's settings, and `withdraw` takes it off."""

    def __init__(self) -> None:
        self._own: dict[Group, Values] = {}
        self._own_filters: list[Filter] = []
        # These hold hdsim's settings while the user's are in force.
        self._outer: dict[Group, Values] = {}
        self._outer_filters: list[Filter] = []
        self._filter_block = warnings.catch_warnings()

    @property
    def folder(self) -> str | None:
        """The working directory that the user's code has changed to, if any."""
        return self._own.get(_FOLDER, {}).get("path")

    def for_calls(self) -> "UserSettings":
        """Make a copy for the calls of one function."""
        settings = UserSettings()
        settings._own = dict(self._own)
        settings._own_filters = self._own_filters
        return settings

    def apply(self) -> None:
        """Put the user's settings in force. Their warning filters go in front of hdsim's."""
        for group in _GROUPS:
            self._outer[group] = group.read()
            if self._own.get(group):
                group.write(**(self._outer[group] | self._own[group]))
        self._outer_filters = list(warnings.filters)
        self._filter_block = warnings.catch_warnings()
        self._filter_block.__enter__()
        warnings.filters[:0] = self._own_filters  # type: ignore[index]

    def withdraw(self) -> None:
        """Note what the user's code has set, and put hdsim's settings back."""
        if warnings.filters != self._own_filters + self._outer_filters:
            # Identity tells a user's filter from an equal one of hdsim's, which may be gone next time.
            outer = set(map(id, self._outer_filters))
            self._own_filters = [_every_time(entry) for entry in warnings.filters if id(entry) not in outer]
        self._filter_block.__exit__(None, None, None)
        for group, values in self._outer.items():
            current = group.read()
            if current != values or group in self._own:
                set_before = self._own.get(group, {})
                names = [name for name in current if name in set_before or current[name] != values.get(name)]
                self._own[group] = {name: current[name] for name in names}
                group.write(**values)

    @contextmanager
    def importing_library(self) -> Iterator[None]:
        """Keep a library's import apart from the user's warning filters and `np.seterr`.

        Only the first plugin to import a library runs it. So that import must neither fail by the user's
        settings nor add to them, or results would depend on the order of the plugins.
        """
        with warnings.catch_warnings(), np.errstate(all="ignore"):
            warnings.filters[:] = self._outer_filters  # type: ignore[index]
            yield


def _every_time(entry: Filter) -> Filter:
    """Turn a filter that shows a warning the first time into one that always shows it."""
    action, *conditions = entry
    return ("always", *conditions) if action in _FIRST_TIME_ACTIONS else entry
