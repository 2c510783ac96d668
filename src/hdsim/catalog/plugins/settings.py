"""Keeping a user's settings, such as `np.seterr` and warning filters, in force for their code alone.

A `Settings` holds what the user's code has set. `apply` puts that on top of hdsim's settings. `withdraw`
notes what the code has set in the meantime, and brings hdsim's settings back.

Settings come in groups, each with a function that reads them and one that writes them. All groups are
compared when a plugin is imported. Most take too long to read at each call, so there a group is compared only
if the import has changed it, or if the user's code has a word that suggests it.
"""

import re
import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

Values = dict[str, Any]
# An entry of `warnings.filters`: the action, the message, the category, the module and the line.
Filter = tuple[Any, ...]

# With these actions a warning is shown only the first time, and so would count for some replications only.
_FIRST_TIME_ACTIONS = ("default", "module", "once")


@dataclass(frozen=True, eq=False)
class Group:
    """Some settings that are read together.

    Attributes
    ----------
    module
        The module that has them. They do not exist until it has been imported.
    words
        A regular expression that code which sets them is likely to match. An empty one matches all code.
    read
        The function that takes the module, and gives all the values.
    write
        The function that takes the module and some of the values, and sets those.
    """

    module: str
    words: bytes
    read: Callable[[Any], Values]
    write: Callable[[Any, Values], object]


def _read_folder(module: Any) -> Values:
    """Read the working directory, which is None if it has been deleted."""
    try:
        return {"folder": module.getcwd()}
    except FileNotFoundError:
        return {"folder": None}


def _write_folder(module: Any, values: Values) -> None:
    """Change the working directory, unless the one to change to has been deleted."""
    if values["folder"] is not None:
        module.chdir(values["folder"])


def _write_environment(module: Any, values: Values) -> None:
    """Set environment variables, and remove those whose value is None."""
    for name, value in values.items():
        if value is None:
            module.environ.pop(name, None)
        else:
            module.environ[name] = value


def _read_matplotlib(matplotlib: Any) -> Values:
    """Read the style of figures. The backend is left out, since reading it would start one."""
    values = {name: matplotlib.rcParams[name] for name in matplotlib.rcParams if name != "backend"}
    # A list, such as that of the fonts, may be changed in place.
    return {name: list(value) if isinstance(value, list) else value for name, value in values.items()}


def _read_pandas(pandas: Any) -> Values:
    """Read all options of pandas, by their dotted names."""
    values = {}
    pending = [("", pandas.options)]
    with warnings.catch_warnings(action="ignore"):  # Some options are deprecated.
        while pending:
            prefix, options = pending.pop()
            for name in dir(options):
                value = getattr(options, name)
                if type(value) is type(options):
                    pending.append((f"{prefix}{name}.", value))
                else:
                    values[prefix + name] = value
    return values


def _write_pandas(pandas: Any, values: Values) -> None:
    """Set options of pandas."""
    with warnings.catch_warnings(action="ignore"):
        for name, value in values.items():
            pandas.set_option(name, value)


_FOLDER = Group("os", b"", _read_folder, _write_folder)
_GROUPS = [
    _FOLDER,  # It comes first, so that nothing else has been set if the folder turns out to be gone.
    Group("os", rb"environ(?!\.get\b)|dotenv", lambda os: dict(os.environ), _write_environment),
    Group("numpy", b"", lambda np: np.geterr(), lambda np, values: np.seterr(**values)),
    Group(
        "numpy",
        b"seterrcall",
        lambda np: {"handler": np.geterrcall()},
        lambda np, values: np.seterrcall(values["handler"]),
    ),
    Group(
        "numpy",
        b"printoptions",
        lambda np: np.get_printoptions(),
        lambda np, values: np.set_printoptions(**(np.get_printoptions() | values)),
    ),
    Group(
        "scipy.special",
        b"seterr",
        lambda special: special.geterr(),
        lambda special, values: special.seterr(**values),
    ),
    Group(
        "matplotlib",
        rb"rcParams|\brc\(|style\.use|seaborn",
        _read_matplotlib,
        lambda matplotlib, values: matplotlib.rcParams.update(values),
    ),
    Group("pandas", rb"set_option|\.options\.", _read_pandas, _write_pandas),
    Group(
        "mpmath",
        b"mpmath",
        lambda mpmath: {"bits": mpmath.mp.prec},
        lambda mpmath, values: setattr(mpmath.mp, "prec", values["bits"]),
    ),
    Group(
        "sklearn",
        b"set_config",
        lambda sklearn: sklearn.get_config(),
        lambda sklearn, values: sklearn.set_config(**values),
    ),
]


def _differences(before: Values, after: Values) -> Values:
    """Give the values that are new in `after`, and None for each that is gone."""
    names = [name for name in before | after if not _is_same(before.get(name), after.get(name))]
    return {name: after.get(name) for name in names}


def _is_same(first: object, second: object) -> bool:
    """Say whether two values are equal. Those that hold arrays, as colours may, must be one object."""
    try:
        return first is second or bool(first == second)
    except ValueError:
        return False


class Settings:
    """What the user's code has set, apart from warning filters."""

    def __init__(self) -> None:
        self._watched = list(_GROUPS)
        self._own: dict[Group, Values] = {}
        self._outer: dict[Group, Values] = {}  # hdsim's values, while the user's are in force

    @property
    def folder(self) -> str | None:
        """The working directory that the user's code has changed to, if any."""
        return self._own.get(_FOLDER, {}).get("folder")

    def for_calls(self, source: bytes) -> "Settings":
        """Make a copy for the calls of one function, of a plugin that has this source."""
        settings = Settings()
        settings._own = dict(self._own)
        settings._watched = [
            group for group in _GROUPS if group in self._own or re.search(group.words, source)
        ]
        return settings

    def watch(self, source: bytes) -> None:
        """Compare from here on the groups that this further source may set. The settings are in force."""
        for group in _GROUPS:
            if group not in self._watched and re.search(group.words, source):
                self._watched.append(group)
        self._outer = self._read() | self._outer

    def apply(self) -> None:
        """Put the user's settings in force."""
        self._outer = self._read()
        for group in self._outer:
            if group in self._own:
                group.write(sys.modules[group.module], self._own[group])

    def withdraw(self) -> None:
        """Note what the user's code has set, and put hdsim's settings back."""
        for group, outer in self._outer.items():
            module = sys.modules[group.module]
            current = group.read(module)
            if group not in self._own and _is_same(current, outer):
                continue
            differences = _differences(outer, current)
            set_before = {name: current.get(name) for name in self._own.get(group, ())}
            self._own[group] = set_before | differences
            if differences:
                group.write(module, {name: outer.get(name) for name in differences})

    @contextmanager
    def ignoring_changes(self) -> Iterator[None]:
        """Take what is set within this block, as by a library's import, as hdsim's and not the user's."""
        before = self._read()
        yield
        for group, after in self._read().items():
            if group in before:
                self._outer[group] = self._outer.get(group, after) | _differences(before[group], after)
            else:
                self._outer[group] = after

    def _read(self) -> dict[Group, Values]:
        """Read the groups that are watched, of the modules that have been imported."""
        values = {}
        for group in self._watched:
            if group.module in sys.modules:
                try:
                    values[group] = group.read(sys.modules[group.module])
                except AttributeError:  # The module is still being imported.
                    continue
        return values


class WarningFilters:
    """The warning filters that the user's code has added. They go in front of hdsim's."""

    def __init__(self, own: list[Filter] | None = None) -> None:
        self.own = own or []
        # Each block that is open, with hdsim's filters in it.
        self._open: list[tuple[warnings.catch_warnings, list[Filter]]] = []

    @property
    def outer(self) -> list[Filter]:
        """hdsim's filters, which stand behind the user's while those are in force."""
        return self._open[-1][1]

    def apply(self, outer: list[Filter]) -> None:
        """Put the user's filters in force, in front of the filters `outer`."""
        block = warnings.catch_warnings()
        block.__enter__()
        self._open.append((block, outer))
        _set_filters(self.own + outer)

    def withdraw(self) -> None:
        """Note the filters that the user's code has added, and put back those from before `apply`."""
        block, outer = self._open.pop()
        if warnings.filters != self.own + outer:
            # Identity tells a user's filter from an equal one of hdsim's, which may be gone next time.
            identities = set(map(id, outer))
            self.own = [_every_time(entry) for entry in warnings.filters if id(entry) not in identities]
        block.__exit__(None, None, None)

    @contextmanager
    def suspended(self) -> Iterator[None]:
        """Have only hdsim's filters within this block, and drop any that it adds."""
        with warnings.catch_warnings():
            _set_filters(self.outer)
            yield


def _set_filters(filters: list[Filter]) -> None:
    """Set the list of warning filters, within a `catch_warnings` block that has just been opened."""
    warnings.filters[:] = filters  # type: ignore[index]


def _every_time(entry: Filter) -> Filter:
    """Turn a filter that shows a warning the first time into one that always shows it."""
    action, *conditions = entry
    return ("always", *conditions) if action in _FIRST_TIME_ACTIONS else entry
