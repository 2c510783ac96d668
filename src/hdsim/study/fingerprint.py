"""A name for the code that produces stored numbers. When it changes, nothing stored is reused."""

import ast
import hashlib
import platform
from functools import cache
from importlib import metadata
from pathlib import Path

_PACKAGE = Path(__file__).parents[1]
_NUMERICAL = (
    "core/*.py",
    "stats/**/*.py",
    "models/*.py",
    "study/specs.py",
    "study/replication.py",
    "study/measures.py",
    "study/worker.py",
)


def _code(path: Path) -> str:
    """The file without its layout, comments and docstrings."""
    tree = ast.parse(path.read_bytes())
    for node in ast.walk(tree):
        if isinstance(node, ast.Module | ast.ClassDef | ast.FunctionDef) and ast.get_docstring(node):
            node.body = node.body[1:]
    return ast.dump(tree)


@cache
def fingerprint() -> str:
    sources = [_code(path) for pattern in _NUMERICAL for path in sorted(_PACKAGE.glob(pattern))]
    libraries = [metadata.version(name) for name in ("numpy", "scipy", "numba")]
    return hashlib.sha256("\n".join(sources + libraries).encode()).hexdigest()[:12]


@cache
def package_digest() -> str:
    """Of all of hdsim. When it changes, tables and figures are made again from the stored numbers."""
    files = sorted(path for pattern in ("*.py", "*.j2") for path in _PACKAGE.rglob(pattern))
    return hashlib.sha256(b"".join(path.read_bytes() for path in files)).hexdigest()[:12]


def versions() -> dict[str, str]:
    libraries = {name: metadata.version(name) for name in ("hdsim", "numpy", "scipy", "numba", "snakemake")}
    return {**libraries, "python": platform.python_version(), "code": fingerprint()}
