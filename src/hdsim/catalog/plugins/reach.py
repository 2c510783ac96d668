"""The code that a function can reach, so that an edit to the rest recomputes nothing.

There is one rule. A top-level definition, import or assignment is left out if no statement that is kept
mentions a name that it binds. Every other statement is kept. So here `f` reaches the first four statements:

    import numpy as np
    np.seterr(all="raise")
    GRID = np.linspace(0, 1)
    def f(x, rng): return GRID @ x
    LIMIT = 3
    def g(x, rng): return x > LIMIT

A definition with one of the user's own decorators is kept too, since that may put it in a registry. Code that
looks names up as it runs, as with `globals()`, keeps everything. The rule does not see an assignment that has
an effect on something else. That is left to the check of stored replications with which a run starts.
"""

import ast
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from hdsim.catalog.plugins.digests import bytes_digest, does_nothing, parse, tree_digest

# With one of these, code can use names that it does not spell out.
_LOOKUP_NAMES = {"globals", "vars", "eval", "exec", "getattr", "__import__"}
_LOOKUP_MEMBERS = {"modules", "import_module", "__dict__", "__subclasses__"}


@dataclass(frozen=True)
class Statement:
    """One top-level statement. An import of several names counts as one statement for each.

    Attributes
    ----------
    binds
        The names that it gives a value. It is empty for a statement that is always kept.
    names
        The names that it mentions.
    members
        The names that it may take from another module, as attributes or by `from ... import`.
    packages
        The top-level modules that it imports, also within its functions.
    """

    node: ast.stmt
    binds: set[str]
    names: set[str]
    members: set[str]
    packages: set[str]

    @property
    def looks_names_up(self) -> bool:
        """Whether it may use names that it does not spell out."""
        return bool(self.names & _LOOKUP_NAMES or self.members & _LOOKUP_MEMBERS)


class Outline:
    """The statements of a Python file that has this `text`. If it is not valid, there are none."""

    def __init__(self, text: bytes, file: str) -> None:
        tree = parse(text)
        self._text = text if tree is None else b""  # In a file that is not valid, every byte counts.
        self.statements = [_describe(part) for node in (tree.body if tree else []) for part in _split(node)]
        self.names = {name for statement in self.statements for name in statement.binds}
        self.packages = {name for statement in self.statements for name in statement.packages}

        own = [statement for statement in self.statements if _is_users_own(statement, Path(file).parent)]
        own_names = {name for statement in own for name in statement.binds}
        for statement in self.statements:
            decorators = getattr(statement.node, "decorator_list", [])
            if own_names.intersection(map(_first_name, decorators)):
                statement.binds.clear()

    def reached(self, names: Iterable[str]) -> list[Statement]:
        """List in order the statements that are kept for some names."""
        mentioned = {*names, "__getattr__"}  # Python calls that for the names that a module lacks.
        while True:
            kept = [each for each in self.statements if not each.binds or each.binds & mentioned]
            if any(statement.looks_names_up for statement in kept):
                return self.statements
            further = {name for statement in kept for name in statement.names} - mentioned
            if not further:
                return kept
            mentioned |= further

    def digest(self, names: Iterable[str]) -> str:
        """Compute the digest of the code that some names reach."""
        digests = [tree_digest(statement.node) for statement in self.reached(names)]
        return bytes_digest(" ".join(digests).encode() + self._text)


def reached_names(outlines: list[Outline], start: Outline, name: str) -> dict[Outline, set[str]] | None:
    """Follow a name of the file `start` through some files, and give the names that it reaches in each.

    If kept code has `tools.fit` or `from tools import fit`, then `fit` is reached in each other file that
    defines it. The result is None if that cannot be told, since kept code looks names up.
    """
    reached: dict[Outline, set[str]] = {outline: set() for outline in outlines}
    reached[start].add(name)
    pending = set(outlines)
    while pending:
        outline = pending.pop()
        kept = outline.reached(reached[outline])
        members = {member for statement in kept for member in statement.members}
        if "*" in members or any(statement.looks_names_up for statement in kept):
            return None
        for other in outlines:
            further = (members & other.names) - reached[other]
            if further and other is not outline:
                reached[other] |= further
                pending.add(other)
    return reached


def _split(node: ast.stmt) -> list[ast.stmt]:
    """Split an import into one for each name, and drop what does nothing when the file is imported."""
    match node:
        case ast.Import():
            return [ast.Import([alias]) for alias in node.names]
        case ast.ImportFrom():
            return [ast.ImportFrom(node.module, [alias], node.level) for alias in node.names]
        case ast.If(test=ast.Compare(ast.Name("__name__"), [ast.Eq()], [ast.Constant("__main__")])):
            return node.orelse
    return [] if does_nothing(node) else [node]


def _describe(node: ast.stmt) -> Statement:
    """Collect the names of one statement."""
    statement = Statement(node, _bound_names(node), names=set(), members=set(), packages=set())
    for part in ast.walk(node):
        match part:
            case ast.Name():
                statement.names.add(part.id)
            case ast.Attribute():
                statement.members.add(part.attr)
            case ast.Import():
                statement.packages.update(alias.name.partition(".")[0] for alias in part.names)
            case ast.ImportFrom():
                statement.members.update(alias.name for alias in part.names)
                if part.module and not part.level:
                    statement.packages.add(part.module.partition(".")[0])
    return statement


def _bound_names(node: ast.stmt) -> set[str]:
    """Give the names that a definition, an import or a plain assignment binds, and none for all else."""
    match node:
        case ast.FunctionDef() | ast.AsyncFunctionDef() | ast.ClassDef():
            return {node.name}
        case ast.ImportFrom("__future__") | ast.ImportFrom(names=[ast.alias("*")]):
            return set()
        case ast.Import(names=[alias]) | ast.ImportFrom(names=[alias]):
            return {alias.asname or alias.name.partition(".")[0]}
        case ast.Assign(targets=[target]) | ast.AnnAssign(target=target):
            parts = target.elts if isinstance(target, ast.Tuple) else [target]
            names = [part.id for part in parts if isinstance(part, ast.Name)]
            return set(names) if len(names) == len(parts) else set()
    return set()


def _is_users_own(statement: Statement, folder: Path) -> bool:
    """Say whether a statement defines something, or imports it from a neighbour in `folder`."""
    if not isinstance(statement.node, ast.Import | ast.ImportFrom) or not statement.packages:
        return True
    (package,) = statement.packages
    return package != "hdsim" and ((folder / f"{package}.py").is_file() or (folder / package).is_dir())


def _first_name(node: ast.expr) -> str:
    """Give the name at the start of an expression such as a.b(c), or nothing if there is none."""
    while isinstance(node, ast.Attribute | ast.Call):
        node = node.func if isinstance(node, ast.Call) else node.value
    return node.id if isinstance(node, ast.Name) else ""
