"""A name for the code that produces stored numbers. When it changes, nothing stored is reused.

The fingerprint is a digest of that code and of the versions of NumPy, SciPy and Numba. It ignores layout,
comments and docstrings, so that rewording one recomputes nothing.
"""

import hashlib
import platform
from contextlib import suppress
from functools import cache
from importlib import metadata
from pathlib import Path

from hdsim.catalog.plugins.dependencies import code_digest

_PACKAGE = Path(__file__).parents[1]
# The files and folders whose code decides a stored number: what draws a sample, what measures it, and what
# builds either from its spec, which is its name and options. The store names its files by digests of the
# specs, so code whose whole effect shows in a spec need not be here. That leaves out `config/`, which only
# chooses the specs, and `datafile/`, which reads numbers whose digest is put in their spec.
_NUMERICAL = [
    "core",
    "stats",
    "models",
    "extend.py",
    "catalog",
    "simulate/batches.py",
    "simulate/block.py",
    "simulate/block_files.py",
    "simulate/calls.py",
    "simulate/checks.py",
    "simulate/faults.py",
    "simulate/filling.py",
    "simulate/jobs.py",
    "simulate/series.py",
    "simulate/streams.py",
    "simulate/worker.py",
]
_NUMERICAL_LIBRARIES = ("numpy", "scipy", "numba")
_DIGITS = 12  # of a fingerprint, in hexadecimal


def numerical_files() -> list[Path]:
    """List the source files whose code decides a stored number.

    A missing one is an error. Otherwise a file that was moved would no longer invalidate the store.
    """
    files = []
    for name in _NUMERICAL:
        path = _PACKAGE / name
        sources = [path] if path.is_file() else sorted(path.rglob("*.py"))
        if not sources:
            raise RuntimeError(f"hdsim has no {name}. If it has moved, correct the list in {__file__}")
        files += sources
    return files


@cache
def fingerprint() -> str:
    """Return the fingerprint of the installed code.

    To ignore comments it must parse the sources, which is too slow for the start of every job. So the answer
    is kept in a small file among Python's bytecode. That file is named by a quick digest of the package's
    bytes and the libraries' versions, so after any edit it is not found, and the sources are parsed again.
    Where it cannot be written, they are parsed each time.
    """
    sources = [path.read_bytes() for path in numerical_files()]
    libraries = [metadata.version(name) for name in _NUMERICAL_LIBRARIES]
    quick_digest = hashlib.sha256(repr((package_digest(), sources, libraries)).encode()).hexdigest()[:24]
    cache_file = _PACKAGE / "__pycache__" / f"fingerprint-{quick_digest}"
    with suppress(OSError, ValueError):
        cached = cache_file.read_text()
        if len(cached) == _DIGITS:  # another process may be in the middle of writing it
            return cached

    parts = [*map(code_digest, sources), *libraries]
    name = hashlib.sha256("\n".join(parts).encode()).hexdigest()[:_DIGITS]
    with suppress(OSError):
        cache_file.parent.mkdir(exist_ok=True)
        cache_file.write_text(name)
    return name


@cache
def package_digest() -> str:
    """Digest all of hdsim's files. When this changes, tables and figures are made again from the store."""
    files = sorted([*_PACKAGE.rglob("*.py"), *_PACKAGE.rglob("*.j2")])
    return hashlib.sha256(b"".join(path.read_bytes() for path in files)).hexdigest()[:_DIGITS]


def versions() -> dict[str, str]:
    """Return the versions that results record: of hdsim, its libraries and Python, and the fingerprint."""
    packages = {name: metadata.version(name) for name in ("hdsim", *_NUMERICAL_LIBRARIES, "snakemake")}
    return {**packages, "python": platform.python_version(), "code": fingerprint()}
