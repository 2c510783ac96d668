"""Finished blocks of replications on disk, named by their content.

A block is <store>/<code>/<cell>/<measure>.<start>.<stop>.<bytes>.npz. Its size in the name shows a truncated
file without opening it, and the archive's checksums show any other damage when it is read.
"""

import io
import os
import re
import uuid
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import BinaryIO

import numpy as np

from hdsim.core.jit import Array
from hdsim.study.fingerprint import fingerprint
from hdsim.study.replication import Cell
from hdsim.study.specs import Spec, digest

_BLOCK = re.compile(r"(\w+)\.(\d+)\.(\d+)\.(\d+)\.npz")
Range = tuple[int, int]


@dataclass(frozen=True)
class Series:
    """The first `count` replications of one measure in one cell."""

    cell: Cell
    measure: Spec
    count: int

    @cached_property
    def key(self) -> tuple[str, str]:
        return digest(self.cell), digest(self.measure)


@contextmanager
def atomic(path: Path) -> Iterator[BinaryIO]:
    """A file that appears whole or not at all."""
    path.parent.mkdir(parents=True, exist_ok=True)
    temporary = path.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        with temporary.open("wb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        temporary.replace(path)
    finally:
        temporary.unlink(missing_ok=True)


class Store:
    def __init__(self, root: Path) -> None:
        self.root, self._folder = root, root / fingerprint()

    def _blocks(self, series: Series) -> list[tuple[int, int, Path]]:
        cell, measure = series.key
        try:
            entries = list(os.scandir(self._folder / cell))
        except FileNotFoundError:
            return []
        matches = (
            (_BLOCK.fullmatch(entry.name), entry) for entry in entries if entry.name.startswith(measure)
        )
        return sorted(
            (int(match[2]), int(match[3]), Path(entry.path))
            for match, entry in matches
            if match and entry.stat().st_size == int(match[4])
        )

    def missing(self, series: Series, start: int = 0) -> list[Range]:
        """The ranges of replications from `start` on that no whole block holds."""
        gaps = []
        for first, last, _ in [*self._blocks(series), (series.count, series.count, None)]:
            if start < min(first, series.count):
                gaps.append((start, min(first, series.count)))
            start = max(start, last)
        return gaps

    def write(self, series: Series, start: int, values: Array, error: str) -> None:
        """`values` has a row for each replication, NaN where it failed; `error` tells of the first."""
        buffer = io.BytesIO()
        np.savez(buffer, values=values, error=error)
        cell, measure = series.key
        with atomic(
            self._folder / cell / f"{measure}.{start}.{start + len(values)}.{len(buffer.getvalue())}.npz"
        ) as file:
            file.write(buffer.getvalue())

    def read(self, series: Series) -> tuple[Array, str] | None:
        """The values and the first error, or None if some are missing. Deletes a damaged block."""
        parts, error, have = [], "", 0
        for start, stop, path in self._blocks(series):
            if start <= have < min(stop, series.count):
                try:
                    with np.load(io.BytesIO(path.read_bytes())) as block:
                        values, message = (
                            block["values"][have - start : series.count - start],
                            str(block["error"]),
                        )
                except (zipfile.BadZipFile, ValueError, KeyError, EOFError, NotImplementedError):
                    path.unlink(missing_ok=True)
                    continue
                parts.append(values)
                error, have = error or (message if np.isnan(values).any() else ""), have + len(values)
        return (np.concatenate(parts), error) if have == series.count else None
