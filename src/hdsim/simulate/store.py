"""The store: finished blocks of replications on disk, in files that are named by their content.

A stream is a sequence of independent samples from one model. A series is the values of one measure, such as a
test's statistic, along a stream. A block holds a range of a series. The folder has

    <code>/<stream>/<block>     a block, named as `block_files.py` says
    <code>/inputs/<record>      a record of the user's functions that ran for some blocks

<code> and <stream> are digests of hdsim's numerical code and of the stream. A record lists everything that
its functions used, such as source and data files, each with its state at the time. Its blocks count only
while all of that is unchanged. Blocks may overlap, since a replication is the same in whichever it lies.
"""

import json
import os
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO, NamedTuple

from hdsim.catalog.plugins.dependencies import Inputs, changed
from hdsim.catalog.plugins.loading import loaded
from hdsim.catalog.spec import digest
from hdsim.simulate.block import Block
from hdsim.simulate.block_files import NO_RECORD, BlockFile, StoredBlock, packed
from hdsim.simulate.fingerprint import fingerprint
from hdsim.simulate.series import Series

# Blocks are merged into files of at most about this size, which bounds the memory that merging takes.
_MAX_MERGED_BYTES = 2**25


class InputRecord(NamedTuple):
    """The user's functions that ran for a block, by their `Series.function_names`, and all they used."""

    functions: list[str]
    inputs: Inputs


@contextmanager
def atomic(path: Path) -> Iterator[BinaryIO]:
    """Open a file for writing, which appears at `path` whole or not at all."""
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
    """The blocks under a folder that the installed code may use.

    Without `with_failures`, a block in which a replication failed counts as missing, so that it is redone.
    """

    def __init__(self, root: Path, with_failures: bool = True) -> None:
        self.root = root
        self.inputs: Inputs = {}  # all that users' functions used for the blocks that have been read
        self._folder = root / fingerprint()
        self._with_failures = with_failures
        self._files_read: set[Path] = set()
        # The records that have been checked, by name. One whose inputs have changed is None.
        self._records: dict[str, InputRecord | None] = {NO_RECORD: InputRecord([], {})}
        self._distrusted: set[str] = set()

    @property
    def blocks_read(self) -> list[str]:
        """The files with results of users' functions that have been read, each as <stream>/<block>."""
        return sorted(path.relative_to(self._folder).as_posix() for path in self._files_read)

    def holds(self, blocks: Iterable[str]) -> bool:
        """Say whether these files, as `blocks_read` named them, are all still there and valid."""
        files = (BlockFile.at(self._folder / name) for name in blocks)
        return all(file and file.is_whole() and self.record(file.record) for file in files)

    def missing(self, series: Series, start: int = 0) -> list[tuple[int, int]]:
        """List the ranges of a series, from `start` on, that no valid block holds. Each is (start, stop)."""
        gaps = []
        for file in self.files(series):
            gap_stop = min(file.start, series.count)
            if start < gap_stop:
                gaps.append((start, gap_stop))
            start = max(start, file.stop)
        if start < series.count:
            gaps.append((start, series.count))
        return gaps

    def has_success(self, series: Series) -> bool:
        """Say whether any stored replication of a series has given a result."""
        return any(file.failures < file.stop - file.start for file in self.files(series))

    def write(self, series: Series, start: int, block: Block) -> None:
        """Store a block that begins at the replication `start`, with all that its functions have used."""
        inputs: Inputs = {}
        for file, name in series.functions:
            inputs |= loaded(file).code(name).inputs()
        changes = changed(inputs)
        if changes:
            raise ValueError(f"{changes[0]} changed while a plugin was using it. Run snakemake again")
        origin = series.origin if series.plugins else None
        self._write(series, start, StoredBlock(block, list(origin) if origin else None), inputs)

    def _write(self, series: Series, start: int, stored: StoredBlock, inputs: Inputs) -> Path:
        """Write a block's file, and before it its record unless that is there already."""
        record = InputRecord(series.function_names, inputs)
        record_name = digest(record) if series.plugins else NO_RECORD
        if self.record(record_name) is None:
            with atomic(self._folder / "inputs" / record_name) as file:
                file.write(json.dumps(record).encode())
            self._records[record_name] = record

        name, content = packed(series.spec.key, start, record_name, stored)
        path = self._folder / series.stream.key / name
        with atomic(path) as file:
            file.write(content)
        return path

    def read(self, series: Series) -> Block | None:
        """Return a whole series as one block, or None if some of its replications are missing.

        A block that proves to be damaged is deleted, so that it counts as missing from then on.
        """
        parts = []
        used = []
        have = 0  # replications so far
        for file in self.files(series):
            # A block is of use only if it holds the next replication that is wanted.
            if not file.start <= have < min(file.stop, series.count):
                continue
            stored = file.load()
            if stored is None:
                continue
            parts.append(stored.block.part(slice(have - file.start, series.count - file.start)))
            used.append(file)
            have += len(parts[-1])
        if have < series.count:
            return None
        self.inputs |= self._inputs_of(used)
        if series.plugins:
            self._files_read.update(file.path for file in used)
        return Block.joined(parts)

    def merge(self, series: Series, start: int, stop: int) -> None:
        """Join the adjoining blocks of a series that lie within a range, so that few files remain."""
        within = [file for file in self.files(series) if start <= file.start and file.stop <= stop]
        for files in _adjoining(within):
            if len(files) == 1:
                continue
            loaded_blocks = [stored for stored in map(BlockFile.load, files) if stored]
            if len(loaded_blocks) < len(files):
                continue
            block = Block.joined([stored.block for stored in loaded_blocks])
            merged = StoredBlock(block, loaded_blocks[0].origin)
            path = self._write(series, files[0].start, merged, self._inputs_of(files))
            for file in files:
                if file.path in self._files_read:
                    self._files_read.remove(file.path)
                    self._files_read.add(path)
                file.path.unlink(missing_ok=True)

    def files(self, series: Series) -> list[BlockFile]:
        """List the valid blocks of a series, in the order of their first replications."""
        files = _files_in(self._folder / series.stream.key, series.spec.key)
        return sorted(file for file in files if file.suits(series.timeout) and self._is_valid(file))

    def files_by_record(self) -> dict[str, list[BlockFile]]:
        """List all the valid blocks of users' functions, by the names of their records."""
        by_record: dict[str, list[BlockFile]] = {}
        for file in self._all_files():
            if file.record != NO_RECORD and self._is_valid(file):
                by_record.setdefault(file.record, []).append(file)
        return by_record

    def distrust(self, records: Iterable[str]) -> None:
        """Count the blocks of these records as missing. They stay on disk until `discard` is called."""
        self._distrusted.update(records)
        self._records |= dict.fromkeys(self._distrusted)

    def discard(self) -> None:
        """Delete the distrusted blocks, and those with failures if they are not wanted."""
        if self._with_failures and not self._distrusted:
            return
        for file in self._all_files():
            if file.record in self._distrusted or (file.failures and not self._with_failures):
                file.path.unlink(missing_ok=True)

    def record(self, name: str) -> InputRecord | None:
        """Return the record of this name, or None if it is unreadable or any of its inputs has changed."""
        if name not in self._records:
            try:
                record = InputRecord(*json.loads((self._folder / "inputs" / name).read_bytes()))
            except (FileNotFoundError, ValueError, TypeError):
                return None  # This is not remembered, since a job may yet write the record.
            self._records[name] = None if changed(record.inputs) else record
        return self._records[name]

    def _inputs_of(self, files: list[BlockFile]) -> Inputs:
        """Gather all that users' functions used for some valid blocks."""
        inputs: Inputs = {}
        for name in sorted({file.record for file in files}):
            record = self.record(name)
            if record:
                inputs |= record.inputs
        return inputs

    def _is_valid(self, file: BlockFile) -> bool:
        """Say whether a block is whole, up to date, and wanted despite any failures."""
        if file.failures and not self._with_failures:
            return False
        return self.record(file.record) is not None and file.is_whole()

    def _all_files(self) -> Iterator[BlockFile]:
        """List every block, valid or not."""
        for folder in sorted(self._folder.glob("*/")):
            yield from _files_in(folder)


def _files_in(folder: Path, measure: str = "") -> list[BlockFile]:
    """List the blocks in a stream's folder, or only those of one measure."""
    try:
        with os.scandir(folder) as entries:
            names = sorted(entry.name for entry in entries if entry.name.startswith(measure))
    except FileNotFoundError:
        return []
    files = (BlockFile.at(folder / name) for name in names)
    return [file for file in files if file]


def _adjoining(files: list[BlockFile]) -> Iterator[list[BlockFile]]:
    """Split sorted blocks into the groups that can be merged.

    Replications that have passed a timeout are kept apart, since a longer one has them computed again.
    """
    group: list[BlockFile] = []
    size = 0
    for file in files:
        size += file.bytes
        if group:
            last = group[-1]
            if (
                last.stop != file.start
                or last.passed_timeout != file.passed_timeout
                or size > _MAX_MERGED_BYTES
            ):
                yield group
                group = []
                size = file.bytes
        group.append(file)
    if group:
        yield group
