"""A name for the code that produces stored numbers. When it changes, nothing stored is reused."""

import hashlib
import platform
from functools import cache
from importlib import metadata
from pathlib import Path

from hdsim.catalog.inputs import code_digest

_PACKAGE = Path(__file__).parents[1]
_NUMERICAL = ["core/*.py", "stats/**/*.py", "models/*.py", "catalog/registry.py", "catalog/plugins.py"]
_NUMERICAL += [
    "catalog/spec.py",
    "catalog/seeding.py",
    "simulate/series.py",
    "simulate/streams.py",
    "simulate/worker.py",
]


@cache
def fingerprint() -> str:
    sources = [
        code_digest(path.read_bytes()) for pattern in _NUMERICAL for path in sorted(_PACKAGE.glob(pattern))
    ]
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
