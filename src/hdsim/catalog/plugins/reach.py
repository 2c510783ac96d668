"""The code in a file that a function can reach, so that an edit to the rest recomputes nothing.

In this file, `f` reaches the first three statements and itself:

    import numpy as np
    np.seterr(all="raise")            # It has an effect, so it counts for every function.
    GRID = np.linspace(0, 1)
    LIMIT = 3
    def f(x, rng): return GRID @ x
    def g(x, rng): return x > LIMIT

A name reaches the statements that bind it, or that may change its object as the file is imported. Those
reach the names that they use, and so on. In doubt, more counts: a function that looks names up as it runs, as
with `globals()`, reaches the whole file.
"""

from collections.abc import Iterable, Sequence
from pathlib import Path

from hdsim.catalog.plugins.digests import bytes_digest, code_digest
from hdsim.catalog.plugins.locations import RESERVED, has_module, is_installed
from hdsim.catalog.plugins.statements import Statement, read_statements

# With one of these, code can get at any name of its own file.
_OPEN_NAMES = {"globals", "locals", "vars", "eval", "exec", "__import__", "pickle"}
_OPEN_MEMBERS = {"modules", "import_module", "getmodule", "__globals__", "f_globals"}
# With one of these, code can get at any name of a module that it has imported.
_LOOKUP_NAMES = {"getattr", "hasattr", "dir"}
_LOOKUP_MEMBERS = {"*", "__dict__", "getmembers", "attrgetter", "methodcaller"}


def opens_own_file(statement: Statement) -> bool:
    """Say whether a statement may use names of its own file that it does not spell out."""
    return bool(statement.uses & _OPEN_NAMES or statement.members & _OPEN_MEMBERS)


def opens_other_files(statement: Statement) -> bool:
    """Say whether a statement may use names of other modules that it does not spell out."""
    looks_up = statement.uses & _LOOKUP_NAMES or statement.members & _LOOKUP_MEMBERS
    return bool(looks_up) or opens_own_file(statement)


class Outline:
    """The statements of one file, with the names that each of them may affect.

    Parameters
    ----------
    source
        The text of the file.
    file
        Its path, by which its neighbours are found.
    search_path
        The folders of the installed packages.
    """

    def __init__(self, source: bytes, file: str, search_path: Sequence[str]) -> None:
        self._source = source
        self._file = Path(file)
        self.statements = read_statements(source) or ()
        self._is_readable = read_statements(source) is not None
        self.names = {name for statement in self.statements for name in statement.binds}

        packages = {name for statement in self.statements for name in statement.packages}
        self._local_packages = {name for name in packages if self._is_local(name, search_path)}
        effects = [statement for statement in self.statements if statement.at_import.sets]
        self._is_seeded = any("seed" in statement.members | statement.uses for statement in effects)

        # Statements are known by their positions. First come those that bind each name, then the others.
        self._affecting: dict[str, set[int]] = {}
        for position, statement in enumerate(self.statements):
            for name in statement.binds:
                self._affecting.setdefault(name, set()).add(position)
        self._for_all: set[int] = set()
        changes = [self._changes(statement) for statement in self.statements]
        for position, names in enumerate(changes):
            if names is None:
                self._for_all.add(position)
            for name in names or ():
                self._affecting.setdefault(name, set()).add(position)

    def reached(self, names: Iterable[str]) -> list[Statement]:
        """List in order the statements that some names reach, with those that count for all names."""
        names = set(names)
        # Python calls a module's `__getattr__` for the names that the module lacks.
        statements = self._follow(names | {"__getattr__"}, self._for_all)
        if not names <= self.names or any(map(opens_own_file, statements)):
            return list(self.statements)
        return statements

    def digest(self, names: Iterable[str]) -> str:
        """Compute the digest of the code that some names reach."""
        if not self._is_readable:
            return code_digest(self._source)
        return bytes_digest(" ".join(statement.digest for statement in self.reached(names)).encode())

    def _follow(self, names: Iterable[str], positions: Iterable[int] = ()) -> list[Statement]:
        """List the statements that are reached from some names, and from the statements at some positions."""
        pending = list(positions)
        for name in names:
            pending += self._affecting.get(name, ())
        found = set()
        while pending:
            position = pending.pop()
            if position not in found:
                found.add(position)
                for name in self.statements[position].uses:
                    pending += self._affecting.get(name, ())
        return [self.statements[position] for position in sorted(found)]

    def _changes(self, statement: Statement) -> set[str] | None:
        """Give the names whose objects a statement may change at import, or None if that could be any."""
        own = statement.at_import
        if own.sets:
            return None
        if not statement.is_definition and _imports_effects(statement, self._file, set()):
            return None
        # After np.random.seed, any call may draw numbers that a later statement would have had.
        if self._is_seeded and own.calls and not statement.is_definition:
            return None
        names = set(own.changes)
        for called in self._follow(own.calls):
            if called.in_all.sets or called.packages & self._local_packages:
                return None
            names |= called.in_all.changes
            if not (called.is_import or called.is_definition):  # A variable that is called may keep a count.
                names |= own.calls & called.binds
        return names

    def _is_local(self, package: str, search_path: Sequence[str]) -> bool:
        """Say whether an imported package may be the user's own. The empty name is a relative import."""
        if package in RESERVED:
            return False
        if not package or not is_installed(package, search_path):
            return True
        return package != self._file.stem and has_module(str(self._file.parent), package)


def _imports_effects(statement: Statement, file: Path, seen: set[Path]) -> bool:
    """Say whether a statement of `file` imports a neighbour that has effects, directly or through others."""
    for neighbour in _imported_neighbours(statement, file):
        if neighbour in seen:
            continue
        seen.add(neighbour)
        for other in read_statements(neighbour.read_bytes()) or ():
            if other.at_import.sets or (other.is_import and _imports_effects(other, neighbour, seen)):
                return True
    return False


def _imported_neighbours(statement: Statement, file: Path) -> list[Path]:
    """List the files in and below the folder of `file` that a statement of it imports."""
    candidates = []
    for name in statement.imports:
        if name.partition(".")[0] in RESERVED:
            continue
        path = file.parent
        for part in filter(None, name.split(".")):
            path = path / part
            candidates += [path.parent / f"{part}.py", path / "__init__.py"]
    return [candidate for candidate in candidates if candidate != file and candidate.is_file()]
