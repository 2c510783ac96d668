"""A record of the files that a user's code reads and the folders that it lists.

Python raises an audit event whenever a file is opened, a folder is listed or a program is started, and
`Usage.audit` is told of those. It records each local thing in the state that it has when it is used.
What the plugin writes itself, such as a log or a cache, is no input, and is left out.
"""

# Paths are strings, because this runs at each opening of a file, where pathlib is too slow.
# ruff: noqa: PTH100, PTH110, PTH113, PTH117, PTH118

import glob
import os
import re
from collections.abc import Iterator
from importlib.util import source_from_cache
from itertools import accumulate
from types import FrameType
from typing import Any
from urllib.parse import unquote, urlsplit

from hdsim.catalog.plugins.dependencies import Inputs, state
from hdsim.catalog.plugins.digests import Stamp, stamp
from hdsim.catalog.plugins.locations import is_local, portable

EVENTS = {
    *("open", "sqlite3.connect", "ctypes.dlopen", "subprocess.Popen", "os.system"),
    *("os.rename", "os.remove", "os.rmdir", "os.mkdir", "tempfile.mkdtemp"),
    *("os.listdir", "os.scandir", "pathlib.Path.glob", "pathlib.Path.rglob", "glob.glob/2"),
}

# These patterns are matched against "module:function", for the calls between the user's code and an event.
# What these look at is their own business: caches, lines of source for a message, or search paths.
_HOUSEKEEPING = re.compile(
    r"""(hdsim\.(catalog\.plugins|simulate|pipeline) | importlib[._]metadata | inspect | traceback
         | (_py_)?warnings | tempfile | platform | numba | matplotlib\.font_manager | threadpoolctl)[.:]
      | shutil:rmtree$
      | .*:<module>$""",
    re.VERBOSE,
)
# These list whole folders, but only to find a module or to match a pattern. That is recorded in their place.
_SEARCHING = re.compile(r"_frozen_importlib|importlib\._bootstrap|glob:|pathlib\S*:r?glob$")
# These call marked functions. One that is a library's has no frame of the user's above it.
_CALLING_MODULES = ("hdsim.catalog.plugins.calling", "hdsim.catalog.plugins.procedures")


class Usage:
    """What some code has used, for the project in the folder `root`."""

    def __init__(self, root: str) -> None:
        self.root = root
        self._used: Inputs = {}
        self._paths: dict[str, str] = {}  # the absolute path of each key
        self._written: set[str] = set()
        self._temporary_folders: set[str] = set()
        self._databases: set[str] = set()
        # Files that may be written without any event. `_stamps` has those that this call may write.
        self._writable: set[str] = set()
        self._stamps: dict[str, Stamp] = {}

    def for_calls(self) -> "Usage":
        """Make a copy for the calls of one function. What any function writes is left out for all."""
        usage = Usage(self.root)
        usage._used = dict(self._used)
        usage._paths = dict(self._paths)
        usage._written = self._written
        usage._temporary_folders = self._temporary_folders
        usage._databases = set(self._databases)
        return usage

    def inputs(self) -> Inputs:
        """List all that was used, apart from what the plugin made itself."""
        return {
            key: value for key, value in self._used.items() if not self._is_made(self._paths.get(key, ""))
        }

    def update(self, inputs: Inputs) -> None:
        """Record things whose states are known. A thing that is recorded already keeps its first state."""
        self._used = inputs | self._used

    def add(self, kind: str, path: str, pattern: str = "") -> None:
        """Record a thing by its absolute path. A listing has the pattern of the names below that path."""
        name = portable(path, self.root)
        if pattern:
            name = os.path.normpath(os.path.join(glob.escape(name), pattern))
            path = os.path.join(path, pattern)
        key = f"{kind} {name}"
        if key not in self._used:
            self._used[key] = state(key, self.root)
            self._paths[key] = path
        elif kind == "file" and self._used[key] != state(key, self.root):
            self._used[key] = "changed while in use"  # so that undoing the edit does not hide it

    def add_word(self, word: str) -> None:
        """Record the file that a word names, if any, since it is given to code that raises no events."""
        path = _absolute(word)
        if path:
            self._may_write(path)
            if os.path.isfile(path):  # Any other word could be a password, and must not be stored.
                self._read("file", path)

    def start_call(self) -> None:
        """Get ready for a call, in which a database that is open already may be written."""
        for path in self._databases:
            self._stamps[path] = stamp(path)

    def end_call(self) -> None:
        """See which of the files that the call may have written it did write."""
        if self._stamps:
            self._written.update(path for path, before in self._stamps.items() if stamp(path) != before)
            self._stamps.clear()

    def audit(self, event: str, arguments: tuple, frame: FrameType | None) -> None:
        """Take note of one of the `EVENTS`, which was raised in `frame`."""
        self._note_writing(event, arguments)
        callers = list(_library_callers(frame))
        if any(map(_HOUSEKEEPING.match, callers)):
            return
        match event, arguments:
            case "open", (name, _, flags) if not flags & os.O_WRONLY:
                self._read("file", _source_of(_absolute(name)))
            case "os.listdir" | "os.scandir", (name,) if not any(map(_SEARCHING.match, callers)):
                self._read("listing of", _absolute("." if name is None else name), "*")
            case "pathlib.Path.glob", (folder, pattern):
                self._read("listing of", _absolute(folder), str(pattern))
            case "pathlib.Path.rglob", (folder, pattern):
                self._read("listing of", _absolute(folder), f"**/{pattern}")
            case "glob.glob/2", (pattern, _, folder, None):
                folder, pattern = split_pattern(
                    os.path.join(os.fsdecode(folder or "."), os.fsdecode(pattern))
                )
                self._read("listing of", _absolute(folder), pattern)
            case "sqlite3.connect", (name,):
                self._connect(os.fsdecode(name))
            case "ctypes.dlopen", (str(name),):
                self.add_word(name)
            case "subprocess.Popen", (_, command, folder, _):
                self._run(command, folder or ".")
            case "os.system", (command,):
                self._run(command, ".")

    def _note_writing(self, event: str, arguments: tuple) -> None:
        """Take note of what an event makes, changes or removes."""
        match event, arguments:
            case "open", (name, _, flags) if path := _absolute(name):
                if flags & (os.O_TRUNC | os.O_EXCL):
                    self._written.add(path)
                elif flags & os.O_WRONLY:
                    self._stamps.setdefault(path, stamp(path))
                elif flags & os.O_RDWR:
                    self._may_write(path)
            case "os.rename", (old, new, -1, -1):  # With -1, a name is not relative to an open folder.
                self._written.update(filter(None, [_absolute(old), _absolute(new)]))
            case "os.remove" | "os.rmdir", (name, -1) if path := _absolute(name):
                self._written.add(path)
            case "os.mkdir", (name, _, -1) if (path := _absolute(name)) and not os.path.exists(path):
                self._written.add(path)
            case "tempfile.mkdtemp", (name,):
                self._temporary_folders.add(_absolute(name))

    def _read(self, kind: str, path: str, pattern: str = "") -> None:
        """Record a thing if it is the user's, and was not made by the plugin."""
        if path and is_local(path) and "__pycache__" not in path and not self._is_made(path):
            self.add(kind, path, pattern)

    def _connect(self, name: str) -> None:
        """Record the file of an SQLite database, which is named by a path or a URI."""
        if name.startswith("file:"):
            name = unquote(urlsplit(name).path)
        path = "" if name == ":memory:" else _absolute(name)
        if path:
            self._databases.add(path)
            self._may_write(path)
            self._read("file", path)

    def _run(self, command: Any, folder: Any) -> None:
        """Record the files that a command names. It is a line for the shell, or a list of arguments."""
        arguments = [command] if isinstance(command, str | bytes | os.PathLike) else command
        for argument in map(os.fsdecode, arguments):
            for word in {argument, *re.split(r"""[\s"'=<>|;()]+""", argument)}:
                self.add_word(os.path.join(os.fsdecode(folder), word))

    def _may_write(self, path: str) -> None:
        """Have a file count as written if it changes during this call.

        That holds only the first time. Over a whole run, an edit by the user would pass for the plugin's.
        """
        if path not in self._writable:
            self._writable.add(path)
            self._stamps[path] = stamp(path)

    def _is_made(self, path: str) -> bool:
        """Say whether the plugin has written a file, or has it in a temporary folder."""
        folders = accumulate(path.split(os.sep), lambda parent, name: parent + os.sep + name)  # noqa: PTH206
        return path in self._written or not self._temporary_folders.isdisjoint(folders)


def split_pattern(pattern: str) -> tuple[str, str]:
    """Split a pattern such as data/*/x.csv into the folder before its first wildcard, and the rest."""
    fixed = re.split(r"[*?[]", pattern)[0]
    folder = fixed[: max(fixed.rfind("/"), fixed.rfind(os.sep)) + 1]
    return folder, pattern[len(folder) :] or "."


def _absolute(name: Any) -> str:
    """Make a path absolute, or give nothing for what is no path.

    Links are not followed, so that pointing one elsewhere is a change.
    """
    path = os.fsdecode(name) if isinstance(name, str | bytes | os.PathLike) else ""
    if not path or "\0" in path:
        return ""
    going_up = re.match(r"(.*/\.\.)(/.*|$)", path)
    if going_up:  # Above a link is the parent of its target.
        path = os.path.realpath(going_up[1]) + going_up[2]
    return os.path.abspath(path)


def _source_of(path: str) -> str:
    """Give the source file if a path is Python's compiled copy of one, and otherwise the path itself."""
    try:
        return source_from_cache(path) if path.endswith(".pyc") else path
    except ValueError:
        return path


def _library_callers(frame: FrameType | None) -> Iterator[str]:
    """Yield "module:function" for each call from `frame` outwards, up to the user's code."""
    while frame:
        file = frame.f_code.co_filename
        module = frame.f_globals.get("__name__")
        if module in _CALLING_MODULES or (os.path.isabs(file) and is_local(file)):
            return
        is_from_text = file.startswith("<") and not file.startswith("<frozen")  # as with `exec`
        if not is_from_text:
            yield f"{module}:{frame.f_code.co_name}"
        frame = frame.f_back
