"""The things that a result depends on, and whether they have changed.

Results are stored with their inputs, a mapping from a key that names each thing to the state that it had.
`changed` works out the present states, and never runs a user's code to do so.

===========================  ==================================================================
Key                          State
===========================  ==================================================================
``function plug/mine.py:f``  A digest of the code in that file that the marked function reaches
``code plug/tools.py:a,b``   A digest of the code in that file that the names a and b reach
``file data/mu.txt``         A digest of its content, or of all its code if it is Python
``listing of data/*.csv``    A digest of the names that match
``link current``             Where a symbolic link on the way to a plugin points
``module plug/tools``        What an import of ``tools`` finds in the folder ``plug``
``package scipy``            Its installed version, or its place if it is local
``presence of mu.txt``       Whether it is a file, a folder or absent. Only older results have it
===========================  ==================================================================

Paths are relative to the project's folder, unless they are far from it.
"""

# Paths are strings, because this runs at each opening of a file, where pathlib is too slow.
# ruff: noqa: PTH109, PTH110, PTH112, PTH113, PTH114, PTH115, PTH118, PTH119, PTH207

import glob
import os
from importlib.machinery import all_suffixes
from pathlib import Path

from hdsim.catalog.plugins.digests import bytes_digest, code_digest, file_digest, stamp
from hdsim.catalog.plugins.locations import ABSENT, package_state, search_path
from hdsim.catalog.plugins.reach import Outline

__all__ = ["Inputs", "changed", "code_digest", "stamp", "state"]

Inputs = dict[str, str]


def changed(inputs: Inputs) -> list[str]:
    """List the keys whose state differs from the recorded one. The working directory is the project's."""
    root = os.getcwd()
    return [key for key, recorded in inputs.items() if state(key, root) != recorded]


def state(key: str, root: str) -> str:
    """Work out the present state of a thing, for the project in the folder `root`."""
    kind, _, name = key.partition(" ")
    if kind in ("presence", "listing"):
        name = name.removeprefix("of ")
    path = os.path.join(root, name)
    match kind:
        case "function" | "code":
            return _code_state(path)
        case "package":
            return package_state(name, search_path(root), root)
        case "listing":
            return bytes_digest(ascii(matches(name, root)).encode())
        case "link":
            return os.readlink(path) if os.path.islink(path) else ABSENT
        case "module":
            return _module_state(path)
        case "file" if os.path.isfile(path):
            return file_digest(path)
        case _:
            return _presence(path)


def matches(pattern: str, folder: str) -> list[str]:
    """List in order the paths that match a pattern, apart from Python's caches."""
    paths = glob.glob(pattern, root_dir=folder, recursive=True)
    return sorted(path for path in paths if "__pycache__" not in path)


def _code_state(file_and_names: str) -> str:
    """Compute the digest of the code that some names reach in a file. They are given as in "tools.py:a,b"."""
    file, _, names = file_and_names.rpartition(":")
    try:
        source = Path(file).read_bytes()
    except OSError:
        return ABSENT
    outline = Outline(source, os.path.realpath(file))
    return outline.digest(names.split(",") if names else [])


def _module_state(path: str) -> str:
    """Name the package, file or folder that an import finds at a path without a suffix."""
    endings = [stem + suffix for stem in ("/__init__", "") for suffix in all_suffixes()]
    for ending in [*endings, "/"]:
        if os.path.exists(path + ending):
            return os.path.basename(path) + ending
    return ABSENT


def _presence(path: str) -> str:
    """Say whether a path is a file, a folder or absent."""
    if os.path.isfile(path):
        return "file"
    return "folder" if os.path.isdir(path) else ABSENT
