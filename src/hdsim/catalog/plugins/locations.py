"""Where files and modules are, and whether they are the user's.

A path is local if it is the user's own: it does not belong to the system, to Python, to hdsim or to an
installed package. A local module is followed by its code, and an installed one by its version.
Nothing here runs the modules that it finds.
"""

# Paths are strings, because this runs at each opening of a file, where pathlib is too slow.
# ruff: noqa: PTH100, PTH112, PTH120, PTH208

import os
import site
import sys
import sysconfig
from collections.abc import Iterable, Sequence
from functools import lru_cache
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path

from hdsim.catalog.plugins.digests import file_digest

ABSENT = "absent"
# An import of one of these never gives a user's file.
RESERVED = frozenset({*sys.stdlib_module_names, "__main__", "__mp_main__", "hdsim"})

_SYSTEM_FOLDERS = ["/proc", "/sys", "/dev", "/etc", "/bin", "/usr/bin", "/usr/lib", "/usr/share/zoneinfo"]


def _foreign_folders() -> tuple[str, ...]:
    """List the folders that are not local, each as it is named and with its links followed."""
    standard_library = [os.path.dirname(os.__file__), sysconfig.get_path("platstdlib")]
    packages = [entry for entry in sys.path if entry.endswith(("site-packages", "dist-packages"))]
    packages += [site.getusersitepackages(), str(Path(__file__).parents[2])]
    folders = [*standard_library, *packages, sys.executable, *_SYSTEM_FOLDERS]
    return tuple({form + os.sep for folder in folders for form in (folder, os.path.realpath(folder))})


NOT_LOCAL = _foreign_folders()


def is_local(path: str) -> bool:
    """Say whether an absolute path is the user's."""
    return not (path + os.sep).startswith(NOT_LOCAL) or path.startswith("/dev/shm/")


@lru_cache(maxsize=4096)
def portable(path: str, root: str) -> str:
    """Make an absolute path relative to `root`, if it is near enough to be moved along with that folder."""
    try:
        relative = Path(os.path.relpath(path, root))
    except ValueError:  # It is on another drive.
        return path
    levels_up = relative.parts.count("..")
    shares_no_folder = levels_up > 0 and os.path.commonpath([path, root]) == Path(root).anchor
    return path if shares_no_folder or levels_up > 2 else relative.as_posix()


def search_path(root: str) -> list[str]:
    """Give `sys.path` without the project's folder and the main script's, which only some processes have."""
    folders = [os.path.abspath(entry) for entry in sys.path]
    script = getattr(sys.modules["__main__"], "__file__", None)
    if script:
        script_folder = os.path.dirname(os.path.realpath(script))
        if is_local(script_folder) and script_folder in folders:
            folders.remove(script_folder)
    return [folder for folder in folders if folder != root]


def find_in(name: str, folders: Iterable[str]) -> ModuleSpec | None:
    """Look for a module in some folders."""
    folders = [os.path.abspath(folder) for folder in folders]
    # Python keeps a listing of each folder, which can miss a file that was made within the same second.
    for folder in filter(is_local, folders):
        finder = sys.path_importer_cache.get(folder)
        if finder is None:  # The folder may have been missing.
            sys.path_importer_cache.pop(folder, None)
        elif hasattr(finder, "invalidate_caches"):
            finder.invalidate_caches()
    return PathFinder.find_spec(name, folders)


def find(name: str, folders: Sequence[str]) -> ModuleSpec | None:
    """Look for a module as Python would, if `folders` were `sys.path` or the path of the module's package."""
    for finder in sys.meta_path:
        if hasattr(finder, "serves_plugins") or not hasattr(finder, "find_spec"):
            continue
        if finder is PathFinder:
            spec = find_in(name, folders)
        else:  # such as the finder of built-in modules, or that of an editable install
            spec = finder.find_spec(name, folders if "." in name else None)
        if spec:
            return spec
    return None


def location(spec: ModuleSpec) -> str:
    """Give the folder of a package, or the file of a module."""
    return next(iter(spec.submodule_search_locations or []), spec.origin or "")


def is_local_module(spec: ModuleSpec) -> bool:
    """Say whether a module that was found is the user's."""
    is_on_disk = spec.has_location or bool(spec.submodule_search_locations)
    return is_on_disk and is_local(os.path.abspath(location(spec)))


def is_installed(name: str, folders: Sequence[str]) -> bool:
    """Say whether a top-level name is that of a standard module, or of a package installed in `folders`."""
    if name in RESERVED:
        return True
    spec = find(name, folders)
    return spec is not None and not is_local_module(spec)


def has_module(folder: str, name: str) -> bool:
    """Say whether a folder has a module or a package of this name. A mere folder of data does not count."""
    spec = find_in(name, [folder])
    return spec is not None and spec.has_location


def package_state(name: str, folders: Sequence[str], root: str) -> str:
    """Give the version of a top-level module that is installed, or the place of one that is local."""
    spec = find(name, folders)
    if spec is None:
        return ABSENT
    place = os.path.abspath(location(spec))
    if is_local(place):
        return portable(place, root)
    folder = os.path.dirname(place)
    entries = tuple(os.listdir(folder)) if os.path.isdir(folder) else ()
    return _versions(spec.name, folder, entries) or file_digest(spec.origin or place)


@lru_cache(maxsize=256)
def _versions(name: str, folder: str, entries: tuple[str, ...]) -> str:
    """Give the versions of the distributions that put the module `name` in a folder with these entries.

    `importlib.metadata.packages_distributions` would take up to a second to say which those are.
    """
    from importlib.metadata import Distribution

    def provides_module(distribution: Distribution) -> bool:
        """Say whether a distribution lists the module among its files."""
        files = f"\n{distribution.read_text('RECORD')}\n{distribution.read_text('top_level.txt')}\n"
        return any(f"\n{name}{end}" in files for end in "/.\n")

    records = [entry for entry in entries if entry.endswith("-info")]
    namesakes = [entry for entry in records if entry.lower().startswith(f"{name.lower()}-")]
    distributions = [Distribution.at(Path(folder, entry)) for entry in namesakes or records]
    if not namesakes:
        distributions = [distribution for distribution in distributions if provides_module(distribution)]
    return " ".join(sorted(distribution.version for distribution in distributions))
