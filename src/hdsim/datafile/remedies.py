"""Try the options that a refusal suggests, so that it names only those that read the file."""

from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

from hdsim.datafile.data import Data, LongTrial, Options
from hdsim.datafile.errors import DataFileError, Fix

MOST_STEPS = 4
TRIALS_PER_FIX = 10
WAYS_PER_FIX = 2
# These add to what is set. A later step changes no other option of an earlier one.
ROW_LISTS = {"skip_rows", "keep_rows"}
GROWING = ROW_LISTS | {"skip", "columns"}

Reader = Callable[[Options], Data]


def with_tried_fixes(error: DataFileError, read: Reader, options: Options) -> DataFileError:
    """The same refusal, with each fix completed by what it needs in turn, or left out."""
    found: dict[object, Fix] = {}
    beyond: list[str] = []
    for fix in error.fixes:
        for outcome, way in _complete(fix, read, replace(options, trial=True), beyond):
            found.setdefault(outcome, way)
    # A way that contains another has a needless step.
    ways = [
        a for a in found.values() if not any(b.options.items() < a.options.items() for b in found.values())
    ]
    if ways:
        return DataFileError(error.problem, *ways)
    further = [problem for problem in beyond[:1] if problem != error.problem]
    return DataFileError(". Past that, ".join([error.problem, *further]))


def _complete(fix: Fix, read: Reader, options: Options, beyond: list[str]) -> Iterator[tuple[object, Fix]]:
    """The shortest ways that start with the fix, each after a key that is equal for equal readings."""
    waiting = deque([(_added({}, fix.options, options), [fix])])
    most_steps, ways = MOST_STEPS, 0
    for _ in range(TRIALS_PER_FIX):
        if not waiting or len(waiting[0][1]) > most_steps or ways == WAYS_PER_FIX:
            return
        added, steps = waiting.popleft()
        try:
            data = read(replace(options, **added))
            places = map(tuple, (data.rows, data.columns, data.names))
            outcome: object = (*places, data.values[:1000, :1000].tobytes(), added.get("name"))
        except LongTrial:
            outcome = str(added)
        except DataFileError as error:
            beyond.append(error.problem)
            waiting += [
                (_added(added, step.options, options), [*steps, step])
                for step in error.fixes
                if not step.options.keys() & (added.keys() - GROWING)
            ]
            continue
        most_steps, ways = len(steps), ways + 1
        yield outcome, Fix(added, _one_phrase(steps))


def _one_phrase(steps: list[Fix]) -> str:
    """Join phrases that start with the same word: "if A and B, to C and D"."""
    # Only the last `skip` has any effect.
    skips = [step for step in steps if "skip" in step.options]
    phrases = [step.when for step in steps if step not in skips[:-1]]
    groups: dict[str, list[str]] = {}
    for word, _, rest in (phrase.partition(" ") for phrase in dict.fromkeys(phrases) if phrase):
        groups.setdefault(word, []).append(rest)
    return ", ".join(f"{word} {' and '.join(groups[word])}" for word in sorted(groups))


def _added(earlier: dict[str, Any], step: dict[str, Any], options: Options) -> dict[str, Any]:
    merged = earlier | step
    for key in ROW_LISTS & step.keys():
        if before := earlier.get(key, getattr(options, key)):
            merged[key] = f"{before},{step[key]}"
    return merged
