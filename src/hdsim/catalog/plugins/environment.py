"""All that is in force while a user's code runs: its modules, its settings, and the record of what it uses.

Within `with environment:` the process looks as it would if the plugin were the only script in it. A plugin is
imported in an environment of its own, and each of its functions then gets a copy of that. So what one
function imports, sets or reads in its calls concerns no other.

No function of Python or of a library is replaced. Two hooks are added for good, and do nothing between calls:
a finder on `sys.meta_path` and an audit hook. The process has only one set of modules and settings, so only
one thread at a time may enter an environment.
"""

import atexit
import copy
import shutil
import sys
import tempfile
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass
from functools import cache
from importlib import import_module
from importlib.machinery import ModuleSpec, SourceFileLoader
from importlib.util import module_from_spec, spec_from_file_location
from pathlib import Path
from types import ModuleType
from typing import Any

from hdsim.catalog.plugins.dependencies import Inputs
from hdsim.catalog.plugins.imports import Imports
from hdsim.catalog.plugins.locations import is_local_module
from hdsim.catalog.plugins.reach import Outline
from hdsim.catalog.plugins.settings import UserSettings
from hdsim.catalog.plugins.usage import EVENTS, Usage

# The environments that have been entered, the innermost last. None stands for hdsim's own.
_entered: list["Environment | None"] = [None]
# Every file of a user's that this process has run as a module.
user_files: set[str] = set()
_joblib_owner: object = None


@dataclass(eq=False)
class Source:
    """A user's file as it was imported. `packages` has the inputs of each package that it imports."""

    file: str
    text: bytes
    outline: Outline
    module: ModuleType
    packages: dict[str, Inputs]


class Environment:
    """The modules, settings and record of a plugin in `folder`, or of one of its functions.

    `root` is the project's folder. Plugins have the same `version` if they were loaded from the same files.

    Attributes
    ----------
    sources : list of Source
        The user's files that it has imported, in the order in which their imports ended.
    """

    def __init__(self, folder: str, root: str, version: int) -> None:
        if _Finder not in sys.meta_path:
            sys.meta_path.insert(0, _Finder)
        _add_audit_hook()
        self.usage = Usage(root)
        self.imports = Imports(folder, self.usage)
        self.settings = UserSettings()
        self.sources: list[Source] = []
        self._version = version
        self._uses_joblib = False
        self._thread: int | None = None  # the thread that entered, unless that is importing a library

    def for_calls(self) -> "Environment":
        """Make the environment of one function, from that in which its plugin was imported."""
        environment = copy.copy(self)
        environment.usage = self.usage.for_calls()
        environment.imports = self.imports.for_calls(environment.usage)
        environment.settings = self.settings.for_calls()
        environment.sources = list(self.sources)
        return environment

    def __enter__(self) -> None:
        _switch(_entered[-1], self)
        _entered.append(self)

    def __exit__(self, *error: object) -> None:
        _entered.pop()
        _switch(self, _entered[-1])

    def import_file(self, name: str, file: str) -> ModuleType:
        """Import a file as the module `name`."""
        spec = spec_from_file_location(name, file, loader=_UserLoader(name, file))
        assert spec
        module = module_from_spec(spec)
        with self:
            self.imports.claim(name)
            sys.modules[name] = module
            self._run_source(module, file)
        return module

    def _apply(self) -> None:
        """Put the modules and the settings in force."""
        if self._uses_joblib:
            _reserve_joblib((self._version, self.imports.folder))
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
        if not is_local_module(spec):
            if is_source and self._thread == threading.get_ident():
                spec.loader = _LibraryLoader(name, spec.origin)
        elif is_source:
            spec.loader = _UserLoader(name, spec.origin)
        else:
            self.usage.add("file", spec.origin)
        return spec

    def _run_source(self, module: ModuleType, file: str) -> None:
        """Run a user's file as a module. It is always compiled, since a .pyc file can miss a quick edit."""
        user_files.add(file)
        text = Path(file).read_bytes()
        outline = Outline(text, str(Path(file).resolve()))
        packages = {name: self.imports.prepare(name, file) for name in sorted(outline.packages)}
        if outline.packages & {"joblib", "sklearn"}:
            self._uses_joblib = True
            _reserve_joblib((self._version, self.imports.folder))
        has_numba_cache = "numba" in outline.packages and b"cache" in text
        try:
            with _empty_numba_cache() if has_numba_cache else nullcontext():
                exec(compile(text, file, "exec", dont_inherit=True), vars(module))
        finally:  # The user's code may catch an error of this import, and then depends on this text too.
            self.sources.append(Source(file, text, outline, module, packages))


@contextmanager
def outside_plugins() -> Iterator[None]:
    """Have hdsim's own path and settings in force within this block, wherever it is entered."""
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
    if old is not new:
        if old:
            old._withdraw()
        if new:
            new._apply()


@contextmanager
def _empty_numba_cache() -> Iterator[None]:
    """Give the functions that are decorated within this block a cache that lasts only for this process.

    Numba's cached code holds constants and functions from other files, and misses any edit to those.
    """
    config: Any = import_module("numba").config
    usual = config.CACHE_DIR
    config.CACHE_DIR = tempfile.mkdtemp(prefix="hdsim-")
    atexit.register(shutil.rmtree, config.CACHE_DIR, ignore_errors=True)
    try:
        yield
    finally:
        config.CACHE_DIR = usual


def _reserve_joblib(owner: object) -> None:
    """Stop the workers that joblib keeps between calls, unless they were started for an equal `owner`.

    Asked for `helpers.f`, they would run that of another folder, or the version from before an edit.
    """
    global _joblib_owner
    if owner == _joblib_owner:
        return
    _joblib_owner = owner
    if "joblib" in sys.modules and sys.modules["multiprocessing"].active_children():
        from joblib.externals.loky import get_reusable_executor

        get_reusable_executor().shutdown()


class _UserLoader(SourceFileLoader):
    """The loader of a user's file."""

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
        """Run the module apart from the user's settings. Its own imports then get Python's usual loader."""
        environment = _entered[-1]
        if environment is None:
            super().exec_module(module)
            return
        thread = environment._thread
        environment._thread = None
        try:
            with environment.settings.importing_library():
                super().exec_module(module)
        finally:
            environment._thread = thread


class _Finder:
    """The entry of `sys.meta_path` that hands each import to the environment in force."""

    serves_plugins = True  # By this, `locations.find` knows to pass it over.

    @staticmethod
    def find_spec(name: str, path: Sequence[str] | None = None, target: object = None) -> ModuleSpec | None:
        """Find a module, or return None to leave that to Python."""
        environment = _entered[-1]
        return environment._find_spec(name, path) if environment else None


@cache
def _add_audit_hook() -> None:
    """Have audit events handed to the environment in force. A hook stays, so it is added once."""

    def audit(event: str, arguments: tuple) -> None:
        """Pass on one event."""
        if event in EVENTS and (environment := _entered[-1]):
            environment.usage.audit(event, arguments, sys._getframe().f_back)

    sys.addaudithook(audit)
