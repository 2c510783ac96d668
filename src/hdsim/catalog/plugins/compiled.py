"""Keeping stale compiled copies of a user's code from being used.

Python trusts a .pyc file if the source has the same size and the same time in whole seconds, so it can miss
an edit. Numba's `cache=True` is worse: its machine code holds the values of constants and the code of
functions from other files, and it notices no edit to those.
"""

import glob
import os
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from hdsim.catalog.plugins.locations import is_local

_BYTECODE = ".pyc"
_NUMBA_INDEX = ".nbi"  # the file that lists the machine code that Numba has kept of one function


def discard_copies(file: str) -> None:
    """Delete the compiled copies beside a source file, for the sake of processes that the plugin starts."""
    source = Path(file)
    for copy in (source.parent / "__pycache__").glob(f"{glob.escape(source.stem)}.*"):
        if copy.suffix in (_BYTECODE, _NUMBA_INDEX):
            with suppress(OSError):
                copy.unlink()


def is_copy(path: object, sources: Iterable[str]) -> bool:
    """Say whether a file that is being opened is a compiled copy of a user's code.

    `sources` are the user's files that have been imported. Their copies may be anywhere, since Numba's cache
    can be moved.
    """
    if not isinstance(path, str) or not path.endswith((_BYTECODE, _NUMBA_INDEX)):
        return False
    copy = Path(path).absolute()
    if copy.parent.name == "__pycache__":
        return is_local(os.fspath(copy))
    module = copy.name.partition(".")[0]
    return copy.suffix == _NUMBA_INDEX and any(
        Path(source).name.startswith(f"{module}.") for source in sources
    )
