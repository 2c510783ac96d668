"""One block on disk: the name of its file, and what the file holds.

A block has the values of one measure in the replications start, ..., stop − 1. Its file is named

    <measure>.<start>.<stop>.<failures>.<record>.<longest call>.<passed timeout>.<bytes>.<checksum>.npz

so that the names alone show what is stored and whether it is still valid. <measure> is a digest of the
measure. <record> names the list of what the user's functions used, or is 0 if none ran. The two times are in
microseconds, and the second is 0 if no call passed a timeout. <bytes> shows a truncated file without opening
it, and <checksum> gives a block that is computed again another name.
"""

import io
import json
import math
import re
import zipfile
import zlib
from pathlib import Path
from typing import Any, NamedTuple, Self

import numpy as np

from hdsim.simulate.block import MARKS, NOTES, Block

NO_RECORD = "0"

_NAME = re.compile(r"(\w+)\.(\d+)\.(\d+)\.(\d+)\.(\w+)\.(\d+)\.(\d+)\.(\d+)\.\w+\.npz")
# What reading a damaged archive can raise.
_DAMAGE = (zipfile.BadZipFile, ValueError, KeyError, TypeError, EOFError, NotImplementedError)


class StoredBlock(NamedTuple):
    """A block, with what is needed to compute it again. Only that of a user's function has an `origin`."""

    block: Block
    origin: list[Any] | None  # an `Origin` as JSON


class BlockFile(NamedTuple):
    """A stored block, as far as its name describes it. They sort by their first replication."""

    start: int
    stop: int
    measure: str
    failures: int
    record: str
    longest_call: int
    passed_timeout: int
    bytes: int
    path: Path

    @classmethod
    def at(cls, path: Path) -> Self | None:
        """Read a file's name. If it is not that of a block, return None."""
        name = _NAME.fullmatch(path.name)
        if name is None:
            return None
        measure, start, stop, failures, record, longest, passed, size = name.groups()
        return cls(
            int(start), int(stop), measure, int(failures), record, int(longest), int(passed), int(size), path
        )

    def is_whole(self) -> bool:
        """Say whether the file is there, with the size that its name gives."""
        try:
            return self.path.stat().st_size == self.bytes
        except FileNotFoundError:
            return False

    def suits(self, timeout: float | None) -> bool:
        """Say whether this timeout would stop the same calls as were stopped when the block was computed."""
        if timeout is None:
            return not self.passed_timeout
        limit = _microseconds(timeout)
        return self.longest_call <= limit <= (self.passed_timeout or math.inf)

    def load(self) -> StoredBlock | None:
        """Read the file. If it has gone, return None. If it is damaged, delete it and return None."""
        try:
            with np.load(io.BytesIO(self.path.read_bytes())) as archive:
                return _unpacked(archive)
        except FileNotFoundError:
            return None
        except _DAMAGE:
            self.path.unlink(missing_ok=True)
            return None


def packed(measure: str, start: int, record: str, stored: StoredBlock) -> tuple[str, bytes]:
    """Give the name and the content of the file for a block that begins at the replication `start`."""
    block = stored.block
    notes = {name: getattr(block, name) for name in NOTES}
    notes |= {"outputs": list(block.outputs), "origin": stored.origin}
    buffer = io.BytesIO()
    np.savez(
        buffer,
        numbers=np.column_stack([block.values, *block.outputs.values()]),
        marks=np.array([getattr(block, name) for name in MARKS]),
        seconds=block.seconds,
        notes=np.frombuffer(json.dumps(notes).encode(), np.uint8),
    )
    content = buffer.getvalue()

    passed = _microseconds(block.passed_timeout) if block.passed_timeout < math.inf else 0
    fields = [measure, start, start + len(block), block.failed.sum(), record]
    fields += [_microseconds(block.longest_call), passed, len(content), f"{zlib.crc32(content):08x}", "npz"]
    return ".".join(map(str, fields)), content


def _unpacked(archive: Any) -> StoredBlock:
    """Rebuild a block from the arrays that `packed` wrote."""
    notes = json.loads(archive["notes"].tobytes())
    numbers = archive["numbers"]
    width = numbers.shape[1] - len(notes["outputs"])
    block = Block(
        values=numbers[:, :width],
        seconds=archive["seconds"],
        outputs=dict(zip(notes["outputs"], numbers[:, width:].T, strict=True)),
        **dict(zip(MARKS, archive["marks"], strict=True)),
        **{name: notes[name] for name in NOTES},
    )
    return StoredBlock(block, notes["origin"])


def _microseconds(seconds: float) -> int:
    """Round a time up to whole microseconds."""
    return math.ceil(seconds * 1e6)
