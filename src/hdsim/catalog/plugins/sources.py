"""The code that a marked function depends on, across the user's files that its plugin has imported.

`reach.py` follows names within one file. Here they are followed from one file to another: if reached code has
`tools.fit` or `from tools import fit`, then `fit` is reached in each imported file that defines it.

Each file gets one key among the inputs, which lists the names that are reached in it. So whether a key has
changed can later be told from that file alone.
"""

from dataclasses import dataclass, field
from functools import cached_property
from numbers import Number
from pathlib import Path, PurePath
from types import FunctionType, ModuleType, NoneType

import numpy as np

from hdsim.catalog.plugins.dependencies import Inputs
from hdsim.catalog.plugins.digests import code_digest
from hdsim.catalog.plugins.locations import portable
from hdsim.catalog.plugins.reach import Outline, opens_other_files
from hdsim.catalog.plugins.statements import Statement, read_statements
from hdsim.extend import Extension

# Among more files than this, as in a whole library, following names would take seconds. So all count.
_MOST_FILES = 40


@dataclass(eq=False)
class Source:
    """A user's file as it was imported.

    Attributes
    ----------
    text
        The source that was run. The file may have been edited since.
    search_path
        The folders of the installed packages.
    packages
        For each installed package that the file imports, the inputs that stand for it.
    """

    file: str
    text: bytes
    module: ModuleType
    search_path: list[str]
    packages: dict[str, Inputs] = field(default_factory=dict)

    @cached_property
    def statements(self) -> tuple[Statement, ...]:
        """The file's top-level statements. There are none if it cannot be read."""
        return read_statements(self.text) or ()

    @cached_property
    def digest(self) -> str:
        """The digest of all the file's code."""
        return code_digest(self.text)

    @cached_property
    def outline(self) -> Outline:
        """The ways in which the file's statements reach each other."""
        return Outline(self.text, str(Path(self.file).resolve()), self.search_path)

    def whole_file(self, root: str) -> Inputs:
        """Give the input that stands for all the file's code."""
        return {f"file {portable(self.file, root)}": self.digest}


class ReachedCode:
    """The code that the function `name` of the file `plugin` can reach, among all the `sources`.

    With `has_unread_code`, the function has run code that is not among the sources, as with `exec`. That may
    use anything in the other files.
    """

    def __init__(self, plugin: Source, name: str, sources: list[Source], has_unread_code: bool) -> None:
        self._plugin = plugin
        self._name = name
        self._names: dict[Source, set[str]] = {source: set() for source in sources}
        self._names[plugin].add(name)

        imported = {
            part
            for source in sources
            for statement in source.statements
            for module in statement.imports
            for part in module.split(".")
        }
        # A file that no statement imports was loaded in another way, so any of it may be used.
        self._whole = {source for source in sources if source.module.__name__.split(".")[-1] not in imported}
        # The plugin's own names can be reached from another file only if that imports the plugin.
        self._importable = [source for source in sources if source is not plugin or source not in self._whole]
        self._whole.discard(plugin)
        if has_unread_code:
            self._whole.update(self._importable)
        if len(sources) > _MOST_FILES:
            self._whole.update(source for source in sources if source is not plugin)
        while self._spread():
            pass

    def inputs(self, key: str, root: str) -> Inputs:
        """List the reached code, and the installed packages that it imports. `key` is the function's own."""
        inputs = {key: self._plugin.outline.digest([self._name])}
        for source, names in self._names.items():
            if source in self._whole:
                inputs |= source.whole_file(root)
            elif source is not self._plugin or names != {self._name}:
                listed = ",".join(sorted(names))
                inputs[f"code {portable(source.file, root)}:{listed}"] = source.outline.digest(names)
            for statement in self._statements(source):
                for package in statement.packages:
                    inputs |= source.packages.get(package, {})
        return inputs

    def memories(self) -> set[tuple[Source, str]]:
        """Give the reached names, each with its file, that may keep something from one call to the next."""
        found = set()
        for source in self._names:
            namespace = vars(source.module)
            for statement in self._statements(source):
                if statement.is_import:
                    continue
                for name in statement.binds:
                    if statement.declares_global or _may_remember(namespace.get(name)):
                        found.add((source, name))
        return found

    def _statements(self, source: Source) -> list[Statement]:
        """List the statements of a file that are reached so far."""
        if source in self._whole:
            return list(source.statements)
        return source.outline.reached(self._names[source])

    def _spread(self) -> bool:
        """Follow the reached code of each file into the others, and say whether that has reached any more."""
        before = self._size()
        for source in self._names:
            statements = self._statements(source)
            members = {name for statement in statements for name in statement.members}
            is_unclear = any(map(opens_other_files, statements))
            for other in self._importable:
                if other is not source and other not in self._whole:
                    self._names[other] |= members & other.outline.names
                    if is_unclear or not other.statements:
                        self._whole.add(other)
        return self._size() > before

    def _size(self) -> int:
        """Count the names and the whole files that are reached so far."""
        return len(self._whole) + sum(map(len, self._names.values()))


def _may_remember(value: object) -> bool:
    """Say whether an object may keep what a call has read, as a dict or a function with a cache can."""
    if isinstance(value, Extension):
        return _may_remember(value.function)
    if isinstance(value, tuple):
        return any(map(_may_remember, value))
    if isinstance(value, FunctionType):
        defaults = (*(value.__defaults__ or ()), *(value.__kwdefaults__ or {}).values())
        return bool(value.__closure__ or vars(value)) or _may_remember(defaults)
    return not isinstance(value, NoneType | Number | str | bytes | range | PurePath | np.ndarray | ModuleType)
