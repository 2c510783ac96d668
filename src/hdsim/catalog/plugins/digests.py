"""Digests, which are short hashes, of files and of Python code.

The digest of code leaves out its layout, comments and docstrings, and is the same in every version of Python.
So only an edit that could change a number changes it.
"""

import ast
import hashlib
import time
import warnings
from functools import lru_cache
from pathlib import Path

Stamp = tuple[int, ...]

# Some file systems keep times in steps of two seconds. A younger file could change again and keep its stamp.
_SETTLED_NANOSECONDS = 2.1e9
_LENGTH = 32

_known_files: dict[str, tuple[Stamp, str]] = {}


def bytes_digest(content: bytes) -> str:
    """Compute the digest of some bytes."""
    return hashlib.sha256(content).hexdigest()[:_LENGTH]


def stamp(path: str) -> Stamp:
    """Give the times, size and inode of a file, which a write changes. It is empty if there is no file."""
    try:
        status = Path(path).stat()
    except (OSError, ValueError):
        return ()
    return status.st_ctime_ns, status.st_mtime_ns, status.st_size, status.st_ino


def file_digest(path: str) -> str:
    """Compute the digest of a Python file's code, or of any other file's content."""
    now = time.time_ns()
    current = stamp(path)
    if path in _known_files and _known_files[path][0] == current:
        return _known_files[path][1]
    try:
        with Path(path).open("rb") as file:
            if path.endswith(".py"):
                digest = code_digest(file.read())
            else:
                digest = hashlib.file_digest(file, "sha256").hexdigest()[:_LENGTH]
    except OSError:
        return "unreadable"
    if current and now - current[0] > _SETTLED_NANOSECONDS:
        _known_files[path] = current, digest
    return digest


def parse(source: bytes) -> ast.Module | None:
    """Parse Python source without any warning, or return None if it is not valid."""
    try:
        with warnings.catch_warnings(action="ignore"):
            return ast.parse(source)
    except (SyntaxError, ValueError, RecursionError):
        return None


@lru_cache(maxsize=4096)
def code_digest(source: bytes) -> str:
    """Compute the digest of Python source. If it is not valid, every byte counts."""
    tree = parse(source)
    return bytes_digest(source) if tree is None else tree_digest(tree)


def tree_digest(tree: ast.AST) -> str:
    """Compute the digest of parsed code. It uses no recursion, so that a long formula is no obstacle."""
    words = []
    pending: list[object] = [tree]
    while pending:
        node = pending.pop()
        if isinstance(node, ast.Constant):
            # Python refuses to write a very long integer in decimal.
            words += ["=", hex(node.value) if type(node.value) is int else ascii(node.value)]
        elif isinstance(node, ast.AST):
            fields = _fields(node)
            words.append(f"{type(node).__name__}({','.join(fields)})")
            pending += fields.values()
        elif isinstance(node, list):
            items = [item for item in node if not does_nothing(item)]
            words.append(f"[{len(items)}]")
            pending += items
        else:
            words.append(ascii(node))
    return bytes_digest(" ".join(words).encode())


def does_nothing(node: object) -> bool:
    """Say whether a node is `pass`, or a bare constant such as a docstring."""
    return isinstance(node, ast.Pass) or (isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant))


def _fields(node: ast.AST) -> dict[str, object]:
    """Give the fields of a node in a form on which all versions of Python agree."""
    if isinstance(node, ast.JoinedStr):
        return {"values": _merge_text(node.values)}
    # Newer versions add fields, which are empty in code that older versions accept.
    return {name: value for name, value in sorted(ast.iter_fields(node)) if value not in (None, [])}


def _merge_text(parts: list[ast.expr]) -> list[object]:
    """Join the adjacent pieces of text in an f-string, which versions of Python split differently."""
    merged: list = [""]
    for part in parts:
        if isinstance(part, ast.Constant):
            merged[-1] += part.value
        else:
            merged += [part, ""]
    return merged
