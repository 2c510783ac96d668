"""The modules that a user's code imports, and the path on which it finds them.

Each plugin has its own `sys.path` and its own copies of the local modules, as if it were the only script in
the process. `Imports.apply` puts them in force, and `withdraw` takes them out again. So two folders can each
have a `helpers.py`, and no plugin sees what another has done to a module. Installed packages are shared.

An import looks in the standard library, then in the plugin's folder, then among the installed packages, and
last in the project's folder.
"""

# ruff: noqa: PTH100, PTH113, PTH118

import copy
import os
import pkgutil
import sys
from collections.abc import Sequence
from importlib.machinery import ModuleSpec
from inspect import getattr_static
from types import ModuleType

from hdsim.catalog.plugins.dependencies import Inputs, state
from hdsim.catalog.plugins.locations import (
    RESERVED,
    find,
    find_in,
    has_module,
    is_installed,
    is_local,
    is_local_module,
    location,
    package_state,
    portable,
    search_path,
)
from hdsim.catalog.plugins.usage import Usage

# hdsim imports parts of these while a user's function runs, so a neighbour cannot take their place.
_NEEDED_BY_HDSIM = ("numba", "numpy", "scipy")


class Imports:
    """The path and the local modules of a plugin in `folder`. What its imports find is recorded in `usage`.

    Attributes
    ----------
    shared_path : list of str
        The folders that every plugin has on its path, such as that of the installed packages.
    modules : dict
        The local modules by name, as of the last `withdraw`.
    """

    def __init__(self, folder: str, usage: Usage) -> None:
        self.folder = folder
        self._usage = usage
        self.shared_path = search_path(usage.root)
        self.modules: dict[str, ModuleType] = {}

        neighbours = {module.name for module in pkgutil.iter_modules([folder])}
        clashes = {name for name in neighbours if is_installed(name, self.shared_path)}
        # These names in `sys.modules` mean the plugin's own modules.
        self._own_names = neighbours - clashes
        # A neighbour such as random.py must not hide a module from libraries, here or in other processes.
        self.path = [*self.shared_path, folder] if clashes else [folder, *self.shared_path]

        # These three describe the process as it was at `apply`.
        self._outer_path: list[str] = []
        self._outer_modules: dict[str, ModuleType] = {}
        self._module_count = 0

    def for_calls(self, usage: Usage) -> "Imports":
        """Make a copy for the calls of one function. What it imports in a call is then its own."""
        imports = copy.copy(self)
        imports._usage = usage
        imports.path = list(self.path)
        imports.modules = dict(self.modules)
        imports._own_names = set(self._own_names)
        return imports

    def apply(self) -> None:
        """Put the plugin's path and modules in force."""
        self._outer_path = sys.path
        sys.path = self.path
        self._outer_modules = {}
        for name in self._own_names & sys.modules.keys():
            self._set_aside(name)
        sys.modules.update(self.modules)
        self._module_count = len(sys.modules)

    def withdraw(self) -> None:
        """Take the plugin's path and modules out, and put back those of the process."""
        if len(sys.modules) > self._module_count:  # The user's code may have added a module by hand.
            for name, module in list(sys.modules.items())[self._module_count :]:
                if _is_local_file(module) and name.partition(".")[0] not in RESERVED:
                    self._own_names.add(name)
        self.modules = {name: sys.modules.pop(name) for name in self._own_names & sys.modules.keys()}
        sys.modules.update(self._outer_modules)
        self.path = sys.path
        sys.path = self._outer_path

    def claim(self, name: str) -> None:
        """Have a name mean the plugin's own module, even if the process has loaded another by that name."""
        if name not in self._own_names:
            self._own_names.add(name)
            if name in sys.modules:
                self._set_aside(name)

    def prepare(self, name: str, file: str) -> Inputs:
        """Get ready for an import of a top-level name in `file`. If it is installed, give its inputs.

        This cannot wait for the import itself, which asks no finder about a module that is loaded.
        """
        if name in RESERVED:
            return {}
        if not is_installed(name, self.shared_path):
            self.claim(name)
            return {}
        if has_module(self.folder, name) and file != os.path.join(self.folder, f"{name}.py"):
            if name in _NEEDED_BY_HDSIM:
                raise ImportError(f"the module {name} in {self.folder} hides the package {name}. Rename it")
            self.claim(name)
            return {}
        return self._search_inputs(name, [self.folder]) | self._package_inputs(name)

    def check_not_hidden(self, name: str) -> None:
        """Check that an installed package was not imported in place of a module that is in front of it."""
        spec = find_in(name, [entry for entry in self.path if entry != self.folder])
        if spec and is_local_module(spec) and spec.has_location and name not in self._own_names:
            raise ValueError(f"{location(spec)} has the name of an installed package. Rename it")

    def find_spec(self, name: str, package_path: Sequence[str] | None) -> ModuleSpec | None:
        """Find a module that is not loaded. If it is local or is missing, record where it was looked for."""
        if package_path is None:
            spec = self._find_top_level(name)
        else:
            spec = find(name, package_path)
            self._usage.update(self._search_inputs(name.rpartition(".")[2], package_path))
        if spec and is_local_module(spec):
            self._own_names.add(name)
        return spec

    def _find_top_level(self, name: str) -> ModuleSpec | None:
        """Find a module that is not part of a package."""
        if name in RESERVED:
            return find(name, self.shared_path)
        folders = [os.path.abspath(entry) for entry in sys.path]
        if name in self._own_names and self.folder in folders:  # The user's import prefers a neighbour.
            shared = [position for position, folder in enumerate(folders) if folder in self.shared_path]
            folders.insert(min(shared, default=0), self.folder)
        spec = find(name, folders)
        if spec is None:
            folders.append(self._usage.root)
            spec = find_in(name, folders)
            if spec:  # Other processes get their path from this one.
                sys.path.append(self._usage.root)
        if name in self._own_names or (spec and is_local_module(spec)):
            self._record_search(name, folders, spec)
        return spec

    def _record_search(self, name: str, folders: list[str], spec: ModuleSpec | None) -> None:
        """Record all the places in which a new file would change what an import finds."""
        home = os.path.dirname(location(spec)) if spec and spec.has_location else None  # noqa: PTH120
        searched = folders[: folders.index(home) + 1] if home in folders else folders
        # The key of the package covers the shared folders, whose paths belong to this machine.
        own_folders = [
            folder for folder in searched if folder == self.folder or folder not in self.shared_path
        ]
        self._usage.update(self._search_inputs(name, own_folders))
        if home not in own_folders or own_folders != searched:
            self._usage.update(self._package_inputs(name))

    def _search_inputs(self, name: str, folders: Sequence[str]) -> Inputs:
        """Give what each of some folders has under the name of a module."""
        root = self._usage.root
        keys = []
        for folder in filter(is_local, map(os.path.abspath, folders)):
            if os.path.isfile(folder):  # a zip file
                keys.append(f"file {portable(folder, root)}")
            else:
                keys.append(f"module {portable(os.path.join(folder, name), root)}")
        return {key: state(key, root) for key in keys}

    def _package_inputs(self, name: str) -> Inputs:
        """Give what the shared folders have under the name of a module."""
        return {f"package {name}": package_state(name, self.shared_path, self._usage.root)}

    def _set_aside(self, name: str) -> None:
        """Take a module of the process, and any submodules, out of `sys.modules` until `withdraw`."""
        if name not in sys.modules:
            return
        members = [name]
        if hasattr(sys.modules[name], "__path__"):
            members += [other for other in list(sys.modules) if other.startswith(f"{name}.")]
        for member in members:
            self._outer_modules[member] = sys.modules.pop(member)
        self._module_count -= len(members)


def _is_local_file(module: object) -> bool:
    """Say whether a module that is loaded comes from a file of the user's, without waking a lazy one."""
    file = getattr_static(module, "__file__", None)
    return isinstance(file, str) and os.path.isfile(file) and is_local(os.path.abspath(file))
