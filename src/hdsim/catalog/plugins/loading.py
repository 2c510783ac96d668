"""Loading a plugin, a user's Python file, and running its functions.

    plugin = loaded("mine.py")
    code = plugin.code("heavy")
    with code.running():
        x = plugin.marked()["heavy"](rng, 50, 8)
    inputs = code.inputs()      # all that x depends on, for `dependencies.changed`

A plugin is imported as an ordinary module, under its file's name and with its folder on `sys.path`.
`environment.py` keeps its modules and settings apart from hdsim's and from those of other plugins.
"""

import ast
import os
import re
import sys
import traceback
import warnings
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any, NamedTuple

from hdsim.catalog.plugins.dependencies import Inputs, code_digest, matches
from hdsim.catalog.plugins.environment import Environment, Source, outside_plugins, user_files
from hdsim.catalog.plugins.imports import Imports
from hdsim.catalog.plugins.locations import RESERVED, find, find_in, is_local, portable
from hdsim.catalog.plugins.reach import Outline, reached_names
from hdsim.catalog.plugins.usage import Usage, split_pattern
from hdsim.extend import Extension
from hdsim.stats.radial.custom import CustomFamily

_plugins: dict[str, "Plugin"] = {}
_version = 0  # how often the plugins have been forgotten


class MarkedAt(NamedTuple):
    """The file in which a function is marked, and its name there. A plugin may have imported it."""

    file: Path
    name: str


class Plugin:
    """A plugin that has been imported. `file` is its path as the config's specs have it."""

    def __init__(self, file: str) -> None:
        self.file = file
        path = Path(file).resolve()
        self._environment = Environment(str(path.parent), str(Path.cwd()), _version)
        _record_links(Path(file).absolute(), self._environment.usage)
        name = _module_name(path, self._environment.imports)
        self.module = self._environment.import_file(name, str(path))
        self._source = self._environment.sources[-1]
        for package in {package for source in self._environment.sources for package in source.packages}:
            self._environment.imports.check_not_hidden(package)
        self._codes = {name: UserCode(self, name) for name in self.marked()}

    def marked(self) -> dict[str, Any]:
        """Give the `Extension` and `CustomFamily` objects that this file defines or imports, by name."""
        namespace = vars(self.module)
        return {
            name: value for name, value in namespace.items() if isinstance(value, Extension | CustomFamily)
        }

    def code(self, name: str) -> "UserCode":
        """Give the handle of a marked function."""
        if name not in self._codes:
            raise ValueError(f"{self.file} no longer defines {name!r}")
        return self._codes[name]

    def origin(self, name: str) -> MarkedAt:
        """Find where a function is marked. Of the files that have it, that one ended its import first."""
        function = vars(self.module)[name]
        return next(
            MarkedAt(Path(source.file).resolve(), its_name)
            for source in self._environment.sources
            for its_name, value in vars(source.module).items()
            if value is function
        )

    def defines(self, name: str) -> bool:
        """Say whether a function is marked in this file, and not imported into it."""
        return self.origin(name).file == Path(self._source.file)


class UserCode:
    """One marked function of a plugin.

    Attributes
    ----------
    key : str
        The key among the inputs that stands for the function's code in the plugin's file.
    """

    def __init__(self, plugin: Plugin, name: str) -> None:
        self.key = f"function {plugin.file}:{name}"
        self._plugin = plugin
        self._name = name
        self._environment = plugin._environment.for_calls()
        self._words: set[str] = set()  # the parameters that have been noted

        self._declared = Usage(self._environment.usage.root)
        for pattern in getattr(vars(plugin.module)[name], "depends", ()):
            self._declare(pattern, plugin.origin(name).file.parent)

    def running(self) -> AbstractContextManager[None]:
        """Put the user's modules and settings in force, and note what is used. Such blocks may be nested."""
        return self._environment

    def note_parameters(self, params: dict[str, Any]) -> None:
        """Count a file that a parameter names as used, since a C library may open it unseen."""
        for value in params.values():
            if type(value) is str and value not in self._words:
                self._words.add(value)
                usage = self._environment.usage
                usage.add_word(os.path.join(self._environment.settings.folder or usage.root, value))  # noqa: PTH118

    def inputs(self) -> Inputs:
        """List all that the function's results so far depend on, each in the state in which it was used."""
        with outside_plugins():
            inputs = self._code_inputs() | self._declared.inputs()
            for code in self._plugin._codes.values():
                if code is self or self._may_get_files_from(code):
                    inputs |= code._environment.usage.inputs()
        return dict(sorted(inputs.items()))

    def _may_get_files_from(self, other: "UserCode") -> bool:
        """Say whether another function has read files that this one could get without opening them.

        That takes something which both use, such as a reader with a cache, or a dict.
        """
        if other._environment.usage.inputs() == self._plugin._environment.usage.inputs():
            return False
        return not self._definitions().isdisjoint(other._definitions())

    def _definitions(self) -> set[ast.stmt]:
        """Gather the user's top-level functions, classes and variables that the function reaches."""
        outlines = [source.outline for source in self._sources()]
        reached = reached_names(outlines, self._plugin._source.outline, self._name)
        statements = []
        for outline in outlines:
            statements += outline.reached(reached[outline] if reached else outline.names)
        nodes = {statement.node for statement in statements}
        return {node for node in nodes if not isinstance(node, ast.Import | ast.ImportFrom | ast.Expr)}

    def _code_inputs(self) -> Inputs:
        """List the code that the function reaches in the user's files, and the packages that it imports."""
        plugin = self._plugin._source
        sources = self._sources()
        reached = reached_names([source.outline for source in sources], plugin.outline, self._name)
        inputs = {self.key: plugin.outline.digest([self._name])}
        for source in sources:
            file = portable(source.file, self._environment.usage.root)
            names = reached[source.outline] if reached else source.outline.names
            if source is plugin and (reached is None or names == {self._name}):
                names = {self._name}  # The function's own key covers this.
            elif reached is None:
                inputs[f"file {file}"] = code_digest(source.text)
            else:
                inputs[f"code {file}:{','.join(sorted(names))}"] = source.outline.digest(names)
            for statement in source.outline.reached(names):
                for package in statement.packages:
                    inputs |= source.packages[package]
        return inputs

    def _sources(self) -> list[Source]:
        """List the user's files that the function may have used.

        A submodule that another function has imported is among them, since its package then has it too.
        """
        sources = {source.file: source for source in self._environment.sources}
        for other in self._plugin._codes.values():
            for source in other._environment.sources:
                if source.module.__name__.rpartition(".")[0] in self._environment.imports.modules:
                    sources.setdefault(source.file, source)
        return list(sources.values())

    def _declare(self, pattern: str, folder: Path) -> None:
        """Record an entry of `depends`: a file, a folder or a pattern, relative to `folder`."""
        path = Path(os.path.normpath(folder / Path(pattern).expanduser()))
        if path.is_file():
            self._declared.add("file", str(path))
            return
        if path.is_dir():
            top, below = str(path), "**"
        else:
            top, below = split_pattern(os.path.normpath(Path(pattern).expanduser()))
            top = os.path.normpath(folder / top)
        found = [Path(top, name) for name in matches(below, top)]
        if not found and not path.is_dir():
            missing = portable(str(path), self._declared.root)
            raise FileNotFoundError(f"{self._name} depends on {pattern!r}, but there is no {missing}")
        self._declared.add("listing of", top, below)
        for match in found:
            if match.is_file():
                self._declared.add("file", str(match))
            elif "**" not in below:
                self._declare(str(match), folder)


def _record_links(path: Path, usage: Usage) -> None:
    """Record the symbolic links on the way to a plugin, which decide who its neighbours are."""
    for step in [path, *path.parents]:
        if step.is_symlink() and is_local(str(step)) and step.is_relative_to(usage.root):
            usage.add("link", str(step))


def _module_name(file: Path, imports: Imports) -> str:
    """Choose the name of a plugin's module. That is its file's name, unless that means another module."""
    packages = Outline(file.read_bytes(), str(file)).packages
    name = file.stem
    if name not in RESERVED and "." not in name:
        beside = find_in(name, [str(file.parent)])
        elsewhere = find(name, imports.shared_path)
        is_found = beside is not None and beside.origin == str(file)
        is_taken = elsewhere is not None and elsewhere.has_location and elsewhere.origin != str(file)
        if is_found and not is_taken and name not in packages:
            return name
    if packages & {"joblib", "multiprocessing"}:
        message = f"other processes cannot import this file as {name}. To send them its functions, rename it"
        warnings.warn_explicit(message, UserWarning, str(file), lineno=0)
    return "hdsim_plugin_" + re.sub(r"\W", "_", name)


def loaded(file: str) -> Plugin:
    """Load a plugin once, so that a job never mixes two versions."""
    if file not in _plugins:
        with outside_plugins():
            try:
                plugin = Plugin(file)
            except (Exception, SystemExit) as error:
                raise ValueError(describe(error, file)) from error
            # Between calls too, pickle can then find the module, and Python closes its files as it ends.
            sys.modules.setdefault(plugin.module.__name__, plugin.module)
        _plugins[file] = plugin
    return _plugins[file]


def forget_plugins() -> None:
    """Have each plugin loaded afresh when it is next asked for."""
    global _version
    _version += 1
    for plugin in _plugins.values():
        if sys.modules.get(plugin.module.__name__) is plugin.module:
            del sys.modules[plugin.module.__name__]
    _plugins.clear()


def has_loaded_plugins() -> bool:
    """Say whether this process has run a user's code."""
    return bool(user_files)


def describe(error: BaseException, file: str = "") -> str:
    """Word an error. It is preceded by the file and line of the user's code that raised it, or by `file`."""
    text = f"{type(error).__name__}: {error}"
    place = _place(error) or file
    return f"{place}: {text}" if place else text


def _place(error: BaseException) -> str:
    """Name the innermost line of a user's code behind an error, or give nothing if there is none."""
    places: list[tuple[str | None, int | None]] = [
        (frame.f_code.co_filename, line) for frame, line in traceback.walk_tb(error.__traceback__)
    ]
    if isinstance(error, SyntaxError):
        places.append((error.filename, error.lineno))
    for file, line in reversed(places):
        if file in user_files:
            with outside_plugins():
                return f"{portable(str(file), str(Path.cwd()))}, line {line}"
    return ""
