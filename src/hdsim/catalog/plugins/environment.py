"""All that is in force while a user's code runs: its modules, its settings, and the record of what it uses.

Within `with environment:` the process looks as it would if the plugin were the only script in it. A plugin is
imported in an environment of its own, and each of its functions then gets a copy of that. So what one
function imports, sets or reads in its calls concerns no other.

No function of Python or of a library is replaced. Two hooks are added for good, and do nothing between calls:
a finder on `sys.meta_path` and an audit hook. The process has only one set of modules and settings, so only
one thread at a time may enter an environment.
"""

import copy
import re
import sys
import threading
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from importlib.machinery import ModuleSpec, SourceFileLoader
from importlib.util import module_from_spec, spec_from_file_location
from pathlib import Path
from types import CodeType, ModuleType

import numpy as np

from hdsim.catalog.plugins import compiled, pools
from hdsim.catalog.plugins.imports import Imports
from hdsim.catalog.plugins.locations import is_local_module
from hdsim.catalog.plugins.reach import opens_own_file
from hdsim.catalog.plugins.settings import Filter, Settings, WarningFilters
from hdsim.catalog.plugins.sources import Source
from hdsim.catalog.plugins.usage import EVENTS, Usage

_WRITING_SQL = re.compile(
    rb"(?i)\b(insert|replace)\s+(or|into)\b|\bupdate\s+\w+\s+set\b|delete\s+from|to_sql"
)

# The environments that have been entered, the innermost last. None stands for hdsim's own.
_entered: list["Environment | None"] = [None]
# Every file of a user's that this process has run as a module.
user_files: set[str] = set()


class Environment:
    """The modules, settings and record of a plugin in `folder`, or of one of its functions.

    Parameters
    ----------
    folder
        The plugin's folder.
    root
        The project's folder.
    version
        A number that plugins share if they were loaded together, and so from the same files.

    Attributes
    ----------
    sources : list of Source
        The user's files that it has imported, in the order in which their imports ended.
    extends_plugin : bool
        Whether a call has imported a submodule into a package that the plugin's other functions have too.
    """

    def __init__(self, folder: str, root: str, version: int) -> None:
        _install_hooks()
        self.usage = Usage(root)
        self.imports = Imports(folder, self.usage)
        self.settings = Settings()
        self.sources: list[Source] = []
        self.extends_plugin = False
        self._filters = WarningFilters()
        self._version = version
        self._plugin_modules: set[str] = set()
        self._starts_workers = False
        self._thread: int | None = None  # the thread that entered, unless that is importing a library

    def for_calls(self) -> "Environment":
        """Make the environment of one function, from that in which its plugin was imported."""
        environment = copy.copy(self)
        environment.usage = self.usage.for_calls()
        environment.imports = self.imports.for_calls(environment.usage)
        environment.settings = self.settings.for_calls(b"\n".join(source.text for source in self.sources))
        environment.sources = list(self.sources)
        environment._filters = WarningFilters(self._filters.own)
        environment._plugin_modules = set(self.imports.modules)
        return environment

    def __enter__(self) -> None:
        outer = _entered[-1]
        if outer is not self:
            hdsim_filters = _hdsim_filters()
            _switch(outer, self)
            self._filters.apply(hdsim_filters)
        _entered.append(self)

    def __exit__(self, *error: object) -> None:
        _entered.pop()
        outer = _entered[-1]
        if outer is not self:
            self._filters.withdraw()
            _switch(self, outer)

    def import_file(self, name: str, file: str) -> ModuleType:
        """Import a file as the module `name`."""
        spec = spec_from_file_location(name, file, loader=_UserLoader(name, file))
        assert spec and spec.loader
        module = module_from_spec(spec)
        with self:
            self.imports.claim(name)
            sys.modules[name] = module
            spec.loader.exec_module(module)
        self.check_imports()
        return module

    def check_imports(self) -> None:
        """Check that the user's code got the modules that its path would give it in plain Python."""
        for name in {name for source in self.sources for name in source.packages}:
            self.imports.check_not_hidden(name)

    def _apply(self) -> None:
        """Put the modules and the settings in force."""
        if self._starts_workers:
            pools.reserve_joblib((self._version, self.imports.path[:]))
        self.usage.start_call()
        self.settings.apply()
        self.imports.apply()
        self._thread = threading.get_ident()

    def _withdraw(self) -> None:
        """Take the modules and the settings out of force."""
        self.imports.withdraw()
        self.settings.withdraw()
        self.usage.end_call()

    def _find_spec(self, name: str, package_path: Sequence[str] | None) -> ModuleSpec | None:
        """Find a module, and give it one of the loaders below if it is Python source."""
        spec = self.imports.find_spec(name, package_path)
        if spec is None or not spec.has_location or spec.origin is None:
            return spec
        is_source = type(spec.loader) is SourceFileLoader
        if is_local_module(spec):
            self.extends_plugin |= spec.parent != name and spec.parent in self._plugin_modules
            if is_source:
                spec.loader = _UserLoader(name, spec.origin)
            else:
                self.usage.add("file", spec.origin)
        elif is_source and self._thread == threading.get_ident():
            spec.loader = _LibraryLoader(name, spec.origin)
        return spec

    def _run_source(self, module: ModuleType, file: str) -> None:
        """Run a user's file as a module, and keep the text that was run."""
        user_files.add(file)
        text = Path(file).read_bytes()
        compiled.discard_copies(file)
        self.settings.watch(text)
        self.usage.writes_databases |= bool(_WRITING_SQL.search(text))
        if pools.STARTS_WORKERS.search(text) and not self._starts_workers:
            self._starts_workers = True
            pools.reserve_joblib((self._version, self.imports.path[:]))

        source = Source(file, text, module, self.imports.shared_path)
        try:
            code = compile(text, file, "exec", dont_inherit=True)
            self._prepare_imports(source)
            exec(code, vars(module))
        finally:  # The user's code may catch an error of this import, and then depends on this text too.
            self.sources.append(source)

    def _prepare_imports(self, source: Source) -> None:
        """Get ready for all the imports in a source, and note the installed packages among them."""
        for name in sorted({name for statement in source.statements for name in statement.packages}):
            inputs = self.imports.prepare(name, source.file)
            if inputs:
                source.packages[name] = inputs
        if any(map(opens_own_file, source.statements)):
            self.imports.claim_neighbours()

    @contextmanager
    def _importing_library(self) -> Iterator[None]:
        """Keep a library's import apart from the user's settings.

        Only the first plugin to import a library runs it. So that import must neither fail by the user's
        settings nor add to them, or results would depend on the order of the plugins.
        """
        thread = self._thread
        self._thread = None
        try:
            with self.settings.ignoring_changes(), self._filters.suspended(), np.errstate(all="ignore"):
                yield
        finally:
            self._thread = thread


@contextmanager
def outside_plugins() -> Iterator[None]:
    """Have hdsim's own path and working directory in force within this block, wherever it is entered."""
    outer = _entered[-1]
    _entered.append(None)
    _switch(outer, None)
    try:
        yield
    finally:
        _switch(None, outer)
        _entered.pop()


def _switch(old: Environment | None, new: Environment | None) -> None:
    """Take one environment out of force, and put another in force. None stands for hdsim's own."""
    if old:
        old._withdraw()
    if new:
        new._apply()


def _hdsim_filters() -> list[Filter]:
    """Give the warning filters as they were before any environment was entered."""
    for environment in _entered:
        if environment:
            return environment._filters.outer
    return list(warnings.filters)


class _UserLoader(SourceFileLoader):
    """The loader of a user's file. It always compiles the source, and never trusts a .pyc file."""

    def get_code(self, fullname: str) -> CodeType:
        """Compile the file."""
        return compile(self.get_data(self.path), self.path, "exec", dont_inherit=True)

    def exec_module(self, module: ModuleType) -> None:
        """Run the file in the environment that is in force."""
        environment = _entered[-1]
        if environment:
            environment._run_source(module, self.path)
        else:
            super().exec_module(module)


class _LibraryLoader(SourceFileLoader):
    """The loader of an installed module that a user's code is the first to import."""

    def exec_module(self, module: ModuleType) -> None:
        """Run the module with Python's own loader, apart from the user's settings."""
        loader = SourceFileLoader(self.name, self.path)
        module.__loader__ = loader
        if module.__spec__:
            module.__spec__.loader = loader
        environment = _entered[-1]
        if environment:
            with environment._importing_library():
                loader.exec_module(module)
        else:
            loader.exec_module(module)


class _Finder:
    """The entry of `sys.meta_path` that hands each import to the environment in force."""

    serves_plugins = True  # By this, `locations.find` knows to pass it over.

    @staticmethod
    def find_spec(name: str, path: Sequence[str] | None = None, target: object = None) -> ModuleSpec | None:
        """Find a module, or return None to leave that to Python."""
        environment = _entered[-1]
        return environment._find_spec(name, path) if environment else None


def _audit(event: str, arguments: tuple) -> None:
    """Hand an audit event to the environment in force."""
    if event in EVENTS and (environment := _entered[-1]):
        # An audit hook may stop an operation by raising an error. Python and Numba then compile afresh.
        if event == "open" and compiled.is_copy(arguments[0], user_files):
            raise FileNotFoundError(f"a plugin does not use {arguments[0]}, which may be out of date")
        environment.usage.audit(event, arguments, sys._getframe().f_back)


def _install_hooks() -> None:
    """Add the finder and the audit hook, unless they are there."""
    if _Finder not in sys.meta_path:
        sys.meta_path.insert(0, _Finder)
    _add_audit_hook()


@cache
def _add_audit_hook() -> None:
    """Add the audit hook once. Python offers no way to remove it or to look for it."""
    sys.addaudithook(_audit)
