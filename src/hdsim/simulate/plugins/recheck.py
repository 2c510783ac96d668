"""Computing a few stored replications of users' functions again, to see whether they still give the same.

hdsim sees the modules that a function imports and the files that it opens. It cannot see an environment
variable, or what an R script reads. But whatever the cause, a change shows in the function's numbers. So a
run starts by comparing some with those in the store.

The store groups its blocks by record: the user's functions that ran for them, with all that those used. Each
record is checked whose functions the run uses, also with blocks that another config has made. So every block
of a function has been made by the same behaviour, as far as these few replications can show.
"""

import math
import time
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import NamedTuple, TypeVar

import numpy as np

from hdsim.simulate.batches import Replicator
from hdsim.simulate.block import Block
from hdsim.simulate.block_files import BlockFile
from hdsim.simulate.calls import listening
from hdsim.simulate.checks import (
    MANY_REPLICATIONS,
    first_difference,
    has_unrepeatable_values,
    is_discrete,
    shown,
    unsteady_outputs,
)
from hdsim.simulate.faults import Fault
from hdsim.simulate.jobs import Origin
from hdsim.simulate.series import Series
from hdsim.simulate.store import Store
from hdsim.simulate.worker import compute

# Of each record, this many blocks are opened to choose from, and this many are checked at most.
_MAX_OPENED = 100
_MAX_CHECKED = 20
# The first block gives this many replications, and each later one gives one.
_FIRST_REPLICATIONS = 3
# After a record's first replication, others are checked only while they fit into this time.
_SECONDS_PER_RECORD = 2.0
# A call is stopped after this long, or after this many times what it took when it was stored.
_PATIENCE_SECONDS = 60.0
_PATIENCE_FACTOR = 20
_TOLERANCE_OF_OTHER_MACHINE = 1e-3


@dataclass
class Findings:
    """The records whose blocks must be computed again, and what the user should be told."""

    outdated: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


class _Witness(NamedTuple):
    """A stored block, of which some replications may be computed again."""

    file: BlockFile
    origin: Origin
    seconds: float  # for one replication
    is_flagged: bool  # whether some of its numbers are known not to be repeatable
    has_unrepeatable_values: bool  # whether those are more than outputs

    @property
    def measure(self) -> str:
        """The digest of the block's measure."""
        return self.file.measure

    def series(self) -> Series | None:
        """Rebuild the block's series, with a timeout of the check's own.

        It is None if the block is of another config, whose data file has since changed or gone.
        """
        try:
            series = Series.from_origin(self.origin)
            series.stream.sampler()
        except ValueError:
            return None
        patience = max(_PATIENCE_SECONDS, _PATIENCE_FACTOR * self.seconds)
        return replace(series, needs=replace(series.needs, timeout=patience))


class _Replication(NamedTuple):
    """One replication to check, with what is stored of it."""

    series: Series
    number: int
    stored: Block
    replicator: Replicator

    def __str__(self) -> str:
        return f"replication {self.number} of {self.series.label}"

    def computed(self) -> Block:
        """Compute it again. It is a fault if that takes too long."""
        with listening() as heard:
            block = self.replicator.batch([self.series], range(self.number, self.number + 1), heard)[
                self.series
            ]
        if isinstance(block, Fault):
            raise block
        if block.passed_timeout < math.inf:
            raise Fault(f"{self} took over {block.passed_timeout:,.0f} s")
        return block


_Block = TypeVar("_Block", BlockFile, _Witness)


def recheck(store: Store, functions: set[str], on_cluster: bool) -> Findings:
    """Check the stored results of these functions. On a cluster, this is not the machine that made them."""
    findings = Findings()
    functions_of: dict[str, set[str]] = {}
    changes: dict[str, str] = {}  # for each record that has changed, how
    unchanged: set[str] = set()  # the functions in a record that has not
    for name, files in store.files_by_record().items():
        record = store.record(name)
        assert record is not None
        functions_of[name] = set(record.functions)
        if not functions_of[name] <= functions:
            continue
        try:
            change = _first_change(_witnesses(files), on_cluster)
        except Fault as fault:
            findings.warnings.append(
                f"the stored results of {' and '.join(record.functions)} are used, but could not be checked "
                f"on this machine: {fault}"
            )
            continue
        if change:
            changes[name] = change
        else:
            unchanged |= functions_of[name]

    # A record may have a user's test and a user's model. One that is unchanged elsewhere is not to blame.
    blamed: set[str] = set()
    for name in sorted(changes, key=lambda name: len(functions_of[name])):
        if functions_of[name] & blamed:
            continue
        suspects = functions_of[name] - unchanged or functions_of[name]
        blamed |= suspects
        findings.warnings.append(
            f"the results of {' and '.join(sorted(suspects))} are computed again, because {changes[name]}. "
            "Something has changed that hdsim cannot see, such as an environment variable or an R script"
        )
    findings.outdated = [name for name, used in functions_of.items() if used & blamed]
    return findings


def _witnesses(files: list[BlockFile]) -> list[_Witness]:
    """Choose among a record's blocks: first the quickest of each measure, then the others by time."""
    witnesses = []
    for file in _each_measure_first(sorted(files))[:_MAX_OPENED]:  # Those from replication 0 lead.
        stored = file.load()
        if stored is None or stored.origin is None:
            continue
        block = stored.block
        seconds = float(np.nan_to_num(block.mean_seconds)) + block.draw_seconds
        is_flagged = bool(block.unrepeatable)
        witnesses.append(
            _Witness(file, Origin(*stored.origin), seconds, is_flagged, has_unrepeatable_values(block))
        )
    witnesses.sort(key=lambda witness: witness.seconds)
    return _each_measure_first(witnesses)


def _each_measure_first(items: list[_Block]) -> list[_Block]:
    """Move the first item of each measure to the front, and otherwise keep the order."""
    firsts: dict[str, int] = {}
    for position, item in enumerate(items):
        firsts.setdefault(item.measure, position)
    leading = set(firsts.values())
    return [items[position] for position in sorted(range(len(items)), key=lambda place: place not in leading)]


def _rows(block: Block, count: int) -> list[int]:
    """Choose `count` of a block's replications: a success, then a failure if there is one, then successes.

    If the block has a discrete number, such as a count or a yes or no, many more follow.

    One that has crashed or timed out is costly to repeat. A crash is chosen only if there is nothing else.
    """
    successes = np.flatnonzero(~block.failed)
    failures = np.flatnonzero(block.failed & ~block.stopped)
    if not successes.size and not failures.size:
        return [0] if block.passed_timeout == math.inf else []
    middle = successes.size // 2
    rows = [*successes[-1:], *failures[:1], *successes[middle : middle + 1], *successes[:1], *failures[-1:]]
    rows = list(dict.fromkeys(rows))[:count]
    if is_discrete(block):
        rows += list(successes[:MANY_REPLICATIONS])
    return list(dict.fromkeys(map(int, rows)))


def _first_change(witnesses: list[_Witness], on_cluster: bool) -> str:
    """Describe the first replication that no longer gives what is stored, or return "" if there is none."""
    if _is_still_unrepeatable(witnesses):
        return ""
    is_flagged = any(witness.is_flagged for witness in witnesses)
    for replication in _to_check(witnesses):
        stored = replication.stored
        now = replication.computed()
        if is_flagged:  # Only the outputs that can be repeated can show a change.
            unsteady = unsteady_outputs(now, replication.computed())
            stored = stored.without(unsteady)
            now = now.without(unsteady)
        if first_difference(stored, now) is None:
            continue
        if on_cluster:
            _excuse_other_machine(stored, now)
        change = f"{replication} gave {shown(stored, 0)} and now gives {shown(now, 0)}"
        return f"{change}: {now.error}" if now.error else change
    return ""


def _is_still_unrepeatable(witnesses: list[_Witness]) -> bool:
    """Say whether a function is flagged for giving other numbers each time, and would be flagged again."""
    flagged = next((witness for witness in witnesses if witness.has_unrepeatable_values), None)
    series = flagged.series() if flagged else None
    if flagged is None or series is None:
        return False
    stop = min(flagged.file.stop, MANY_REPLICATIONS)
    parts, _ = compute([series], 0, stop, until=time.monotonic() + _SECONDS_PER_RECORD)
    block = parts[series]
    if isinstance(block, Fault):
        raise block
    return has_unrepeatable_values(block)


def _excuse_other_machine(stored: Block, now: Block) -> None:
    """Raise a fault if a difference may only be that between this machine and a cluster's nodes.

    The function may need what only they have, or they may round differently, as on a graphics card.
    """
    if now.failed[0]:
        raise Fault(now.error)
    if first_difference(stored, now, _TOLERANCE_OF_OTHER_MACHINE) is None:
        raise Fault(f"it gives {shown(now, 0)} here for {shown(stored, 0)}, which is taken to be rounding")


def _to_check(witnesses: list[_Witness]) -> Iterator[_Replication]:
    """Give the replications to compute, while the time lasts. The blocks take turns."""
    deadline = math.inf
    waiting: list[tuple[_Witness, Iterator[_Replication]]] = []
    for place, witness in enumerate(witnesses[:_MAX_CHECKED]):
        waiting.append((witness, _replications_of(witness, _FIRST_REPLICATIONS if place == 0 else 1)))
    for _ in range(MANY_REPLICATIONS):
        for witness, replications in waiting:
            replication = next(replications, None) if time.monotonic() + witness.seconds < deadline else None
            if replication:
                yield replication
                # The time starts after the first replication, which may have had to compile or import.
                deadline = min(deadline, time.monotonic() + _SECONDS_PER_RECORD)


def _replications_of(witness: _Witness, count: int) -> Iterator[_Replication]:
    """Give the chosen replications of one block."""
    series = witness.series()
    stored = witness.file.load()
    if series is None or stored is None:
        return
    replicator = Replicator([series])
    for row in _rows(stored.block, count):
        yield _Replication(
            series, witness.file.start + row, stored.block.part(slice(row, row + 1)), replicator
        )
