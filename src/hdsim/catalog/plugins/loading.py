"""Loading a plugin, a user's Python file, and running its functions."""

# TRANSITIONAL: the bodies stand on the old watcher.

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any

from hdsim.catalog.plugins import watch
from hdsim.catalog.plugins.dependencies import Inputs


class UserCode:
    """One marked function of a plugin."""

    def __init__(self, plugin: watch.Plugin, file: str, name: str) -> None:
        self._plugin = plugin
        self.key = f"function {file}:{name}"

    @contextmanager
    def running(self) -> Iterator[None]:
        """Put the user's modules and settings in force, and note what is used."""
        outer = watch._switch(self._plugin)
        try:
            yield
        finally:
            watch._switch(outer)

    def note_parameters(self, params: dict[str, Any]) -> None:
        """Count a file that a parameter names as used."""
        self._plugin.call(dict, **params)

    def inputs(self) -> Inputs:
        """List all that the function's results depend on. `key` is among the keys."""
        return self._plugin.inputs() | {self.key: "absent"}


class Plugin:
    """A plugin that has been loaded."""

    def __init__(self, file: str) -> None:
        self._watched = watch.load(Path(file))
        self._file = file

    def marked(self) -> dict[str, Any]:
        """Give the `Extension` and `CustomFamily` objects that this file offers, by name."""
        return self._watched.namespace

    def code(self, name: str) -> UserCode:
        """Give the handle of a marked function."""
        return UserCode(self._watched, self._file, name)


@cache
def loaded(file: str) -> Plugin:
    """Load a plugin once, so that a job never mixes two versions."""
    try:
        return Plugin(file)
    except (Exception, SystemExit) as error:
        raise ValueError(describe(error, file)) from error


def forget_plugins() -> None:
    """Have each plugin loaded afresh, if it has changed, when it is next asked for."""
    loaded.cache_clear()


def has_loaded_plugins() -> bool:
    """Say whether this process has loaded a user's code."""
    return loaded.cache_info().currsize > 0


def describe(error: BaseException, file: str = "") -> str:
    """Word an error. It is preceded by the file and line of the user's code that raised it, or by `file`."""
    text = f"{type(error).__name__}: {error}"
    place = watch.Plugin.where(error) or file
    return f"{place}: {text}" if place else text
