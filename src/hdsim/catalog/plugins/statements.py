"""What each top-level statement of a Python file defines, uses and may change, read without running it.

`read_statements` gives a `Statement` for each. `reach.py` follows the names from one to another.
"""

import ast
import builtins
import re
import symtable
import warnings
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import lru_cache

from hdsim.catalog.plugins.digests import does_nothing, parse, tree_digest

Names = frozenset[str]

_FUNCTIONS = (ast.FunctionDef, ast.AsyncFunctionDef)
_IMPORTS = (ast.Import, ast.ImportFrom)
# A library's function is taken to change nothing, unless it has such a name.
_SETTER = re.compile(
    r"set(_\w+|err|errcall|attr|default|locale)|seed|filterwarnings|simplefilter|chdir|register\w*|overload\w*"
    r"|exec|eval|globals"
)
# A library's function is taken to leave its arguments as they are, apart from these.
_CHANGED_ARGUMENTS = ("out", "random_state", "rng", "seed")


@dataclass(frozen=True)
class Actions:
    """What some code does when it runs.

    Attributes
    ----------
    calls
        The names that it calls, or whose methods it calls.
    changes
        The names whose objects it may change.
    sets
        Whether it may change a setting, or anything else beyond those objects.
    """

    calls: Names
    changes: Names
    sets: bool


@dataclass(frozen=True)
class Statement:
    """One top-level statement. An import of several names counts as one statement for each.

    Attributes
    ----------
    binds
        The top-level names that it gives a value.
    uses
        The top-level and built-in names that it reads, also within the functions that it defines.
    members
        The names that it may take from another module, as attributes or by `from ... import`.
    imports
        The dotted names of the modules that it may import. A relative one starts with a dot.
    at_import
        What it does as the file is imported.
    in_all
        What it does then, or when the functions that it defines are called.
    """

    digest: str
    binds: Names
    uses: Names
    members: Names
    imports: Names
    at_import: Actions
    in_all: Actions
    is_import: bool
    is_definition: bool  # of a function or a class
    declares_global: bool

    @property
    def packages(self) -> set[str]:
        """The top-level modules that it imports. A relative import gives the empty name."""
        return {name.partition(".")[0] for name in self.imports}


@lru_cache(maxsize=256)
def read_statements(source: bytes) -> tuple[Statement, ...] | None:
    """Describe the statements that run when a file is imported, or return None if they cannot be read."""
    tree = parse(source)
    if tree is None:
        return None
    nodes = [part for node in tree.body for part in _split(node)]
    try:
        imported = {name for node in nodes if isinstance(node, _IMPORTS) for name in _global_names(node)[0]}
        return tuple(_describe(node, imported) for node in nodes)
    except (SyntaxError, ValueError, RecursionError):
        return None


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


def _describe(node: ast.stmt, imported: set[str]) -> Statement:
    """Describe one statement, of a file whose imports bind the names `imported`."""
    binds, uses = _global_names(node)
    everything = list(ast.walk(node))
    at_import = list(_run_at_import(node))
    return Statement(
        digest=tree_digest(node),
        binds=binds,
        uses=uses | _names_in_formulas(everything),
        members=frozenset(name for part in everything for name in _members(part)),
        imports=frozenset(name for part in everything for name in _imports(part)),
        at_import=_actions(at_import, uses | binds, imported, has_effect=any(map(_is_effect, at_import))),
        in_all=_actions(everything, uses | binds, imported, has_effect=False),
        is_import=isinstance(node, _IMPORTS),
        is_definition=isinstance(node, (*_FUNCTIONS, ast.ClassDef)),
        declares_global=any(isinstance(part, ast.Global) for part in everything),
    )


def _global_names(node: ast.stmt) -> tuple[Names, Names]:
    """Find the top-level names that a statement binds, and those that it uses. Local names are neither."""
    with warnings.catch_warnings(action="ignore"):
        top = symtable.symtable(ast.unparse(node), "statement", "exec")
    binds = {
        symbol.get_name() for symbol in top.get_symbols() if symbol.is_assigned() or symbol.is_imported()
    }
    uses = {symbol.get_name() for symbol in top.get_symbols() if symbol.is_referenced()}
    scopes = top.get_children()
    while scopes:
        scope = scopes.pop()
        # A class may read a top-level name, and then bind it as its own.
        is_class = isinstance(scope, symtable.Class)
        for symbol in scope.get_symbols():
            if symbol.is_global() or (is_class and symbol.is_referenced()):
                uses.add(symbol.get_name())
        scopes += scope.get_children()
    return frozenset(binds), frozenset(uses)


def _names_in_formulas(nodes: list[ast.AST]) -> set[str]:
    """Find the words in texts like "y ~ f(x)" and "x > @limit", which statsmodels and pandas look up."""
    docstrings = {node.value for node in nodes if isinstance(node, ast.Expr)}
    names = set()
    for node in nodes:
        match node:
            case ast.Constant(str(text)) if node not in docstrings and ("~" in text or "@" in text):
                names.update(re.findall(r"\w+", text))
    return names


def _members(node: ast.AST) -> list[str]:
    """List the names that a node may take from a module."""
    if isinstance(node, ast.Attribute):
        return [node.attr]
    if isinstance(node, ast.ImportFrom):
        return [alias.name for alias in node.names]
    return []


def _imports(node: ast.AST) -> list[str]:
    """List the modules that a node may import. In `from a import b`, b may be a module too."""
    match node:
        case ast.Import():
            return [alias.name for alias in node.names]
        case ast.ImportFrom():
            dots = "." if node.level else ""
            package = dots + (node.module or "")
            prefix = f"{package}." if node.module else package
            return [package, *(prefix + alias.name for alias in node.names)]
        case ast.Call(callee, [ast.Constant(str(name)), *_]):
            return [name] if _last_name(callee) in ("import_module", "__import__") else []
    return []


def _run_at_import(statement: ast.stmt) -> Iterator[ast.AST]:
    """Yield the nodes of a statement, apart from the bodies of its functions."""
    pending: list[ast.AST] = [statement]
    while pending:
        node = pending.pop()
        yield node
        if isinstance(node, _FUNCTIONS):
            pending += [node.args, *node.decorator_list]
        elif isinstance(node, ast.Lambda):
            pending.append(node.args)
        else:
            pending += ast.iter_child_nodes(node)


def _is_effect(node: ast.AST) -> bool:
    """Say whether a node is there for something else than giving a name a value."""
    match node:
        case ast.Expr():
            return not does_nothing(node)
        case ast.Attribute(ctx=ast.Store()) | ast.Subscript(ctx=ast.Store()):
            return True
        case ast.AugAssign() | ast.Delete() | ast.Raise() | ast.ImportFrom("__future__") | ast.alias("*"):
            return True
    return False


def _actions(nodes: Iterable[ast.AST], global_names: Names, imported: set[str], has_effect: bool) -> Actions:
    """Work out what some nodes of a statement do to its `global_names`."""
    callees: list[ast.expr] = []
    changed: list[ast.expr] = []
    for node in nodes:
        match node:
            case ast.Call():
                callees.append(node.func)
                changed += _changed_arguments(node, imported)
            case ast.FunctionDef() | ast.AsyncFunctionDef():
                callees += node.decorator_list
            case ast.ClassDef():  # A base class may keep a list of its subclasses.
                callees += [*node.decorator_list, *node.bases]
                changed += node.bases
            case ast.Attribute(ctx=ast.Store() | ast.Del()) | ast.Subscript(ctx=ast.Store() | ast.Del()):
                changed.append(node)
            case ast.Global():
                changed += [ast.Name(name) for name in node.names]
    changed += [
        callee for callee in callees if isinstance(callee, ast.Attribute)
    ]  # A method may do anything.
    foreign = [_last_name(callee) for callee in callees if _is_foreign(callee, imported)]
    return Actions(
        calls=global_names.intersection(map(_first_name, callees)),
        changes=global_names.intersection(map(_first_name, changed)) - imported,
        sets=has_effect or any(map(_SETTER.fullmatch, foreign)),
    )


def _is_foreign(callee: ast.expr, imported: set[str]) -> bool:
    """Say whether what is called is built in, or comes from another module."""
    name = _first_name(callee)
    return name in imported or hasattr(builtins, name)


def _changed_arguments(call: ast.Call, imported: set[str]) -> list[ast.expr]:
    """List the arguments that a call may change."""
    if _is_foreign(call.func, imported) and _last_name(call.func) != "next":
        return [keyword.value for keyword in call.keywords if keyword.arg in _CHANGED_ARGUMENTS]
    return [*call.args, *(keyword.value for keyword in call.keywords)]


def _first_name(node: ast.expr) -> str:
    """Give the name at the start of an expression such as a.b[0].c(), or nothing if there is none."""
    while isinstance(node, ast.Attribute | ast.Subscript | ast.Call):
        node = node.func if isinstance(node, ast.Call) else node.value
    return node.id if isinstance(node, ast.Name) else ""


def _last_name(node: ast.expr) -> str:
    """Give the name at the end of an expression such as a.b.c, or nothing if there is none."""
    if isinstance(node, ast.Attribute):
        return node.attr
    return node.id if isinstance(node, ast.Name) else ""
