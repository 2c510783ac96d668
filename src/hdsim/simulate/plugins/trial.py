"""A trial of each of a study's plugins on a few samples, so that a broken one fails before the work starts.

A plugin is a model, a test or an estimator that the user wrote. `hdsim check` tries each in the smallest
cells that use it, where a cell is one alternative at one n and d. Nothing is stored.

A `Needs` is one test or estimator in one cell. Its measures are the numbers that it computes from a sample,
and a `Place` is the key of the config that a message points to.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from hdsim.catalog.spec import Spec
from hdsim.config.place import Place
from hdsim.config.study.study import Cell, Study
from hdsim.core.types import Array
from hdsim.simulate.block import Block
from hdsim.simulate.checks import first_difference, not_repeatable
from hdsim.simulate.faults import Fault
from hdsim.simulate.series import Needs
from hdsim.simulate.worker import compute

# A plugin may fail on some samples. It is broken if it fails on this many in a row.
_ATTEMPTS = 8
_STACKED_REPLICATIONS = 3
_RESAMPLES = 10  # for a built-in test that bootstraps a user's family, to keep the trial short

# A user's model is tried through a built-in test that takes any sample. No test of a config has this name.
_PROBE = ""
_PROBE_TEST = Spec("test", "bhep")

SAME_STATISTIC = (
    "each replication gives the same statistic. Take all random numbers from `rng`, and set no seed"
)


def try_plugins(study: Study, place: Place) -> Iterator[str]:
    """Raise a config error for a broken plugin, and give warnings about the others."""
    by_size = sorted(study.known_cells, key=lambda cell: cell.n * cell.p)
    for cell in _first_of_each_alternative(study, by_size):
        if cell.model.plugins:
            probed = replace(cell, tests={_PROBE: _PROBE_TEST}, estimators={})
            at_alternative = place / ("alternatives", study.rows[cell.alternative].base)
            yield from _try(study, [probed], _PROBE, at_alternative)
    for test in study.tests:
        cells = [cell for cell in by_size if test.name in cell.tests]
        yield from _try_method(study, cells, test.name, place / ("tests", test.base))
    for estimator in study.estimators:
        cells = [cell for cell in by_size if estimator.name in cell.estimators]
        yield from _try_method(study, cells, estimator.name, place / ("estimators", estimator.base))


def _try_method(study: Study, by_size: list[Cell], name: str, place: Place) -> Iterator[str]:
    """Try a test or an estimator, and its null model, if either is a user's. `by_size` has its cells."""
    if not by_size:
        return
    cells = _first_of_each_alternative(study, by_size)
    smallest = cells[0]
    needs = Needs.of(study, smallest)[name]
    if needs.spec.plugins:
        yield from _try(study, cells, name, place)
        # A test that declares itself rotation invariant is given a wide sample in fewer columns, with the
        # same inner products. In replication 0, `compute` warns if all p columns give it another result.
        declared_invariant = not any(measure.coordinates for measure in needs.test.measures)
        wide = next(filter(_is_wide, by_size), smallest)
        if declared_invariant and wide is not smallest:
            yield from _try(study, [wide, *cells], name, place)
    null_model = needs.calibration
    if null_model and (null_model.plugins or needs.spec.plugins):
        yield from _try(study, [replace(smallest, model=null_model)], name, place / "calibrate")


def _is_wide(cell: Cell) -> bool:
    """Say whether a cell has so many more columns than rows that its samples can be held in fewer."""
    rows = sum(cell.groups) or cell.n
    return cell.p > rows + 2


def _first_of_each_alternative(study: Study, cells: list[Cell]) -> list[Cell]:
    """Keep the first cell of each alternative. Those of a sweep, as vmf[kappa=1] and vmf[kappa=2], are one.

    The alternatives come in the order in which each last appears among `cells`.
    """
    firsts: dict[str, Cell] = {}
    for cell in cells:
        base = study.rows[cell.alternative].base
        firsts[base] = firsts.pop(base, cell)  # this moves the alternative to the end
    return list(firsts.values())


def _try(study: Study, cells: list[Cell], name: str, place: Place) -> Iterator[str]:
    """Try the cells in turn until a replication succeeds, and give warnings. If none does, raise an error."""
    errors = []
    for number in range(max(_ATTEMPTS, len(cells))):
        needs = _shortened(Needs.of(study, cells[number % len(cells)])[name])
        blocks = _replications(needs, number, place)
        if any(block.failed[0] for block in blocks):
            # `max` picks an error that is not empty, if there is one.
            errors.append(max(block.error for block in blocks) or f"replication {number}: the result is NaN")
            continue

        messages = errors[:1] + [block.warning for block in blocks if block.warning]
        again = _replications(needs, number, place)
        differing = [pair for pair in zip(blocks, again, strict=True) if first_difference(*pair) is not None]
        if differing:
            messages.append(not_repeatable(needs.measured()[0], *differing[0]))
        elif needs.spec.plugin_file and needs.test.measures[0].stacked:
            # A vectorized function has so far seen only stacks of one sample.
            (stack,) = _replications(needs, 0, place, _STACKED_REPLICATIONS)
            messages += filter(None, [stack.unrepeatable, stack.warning])
        elif name == _PROBE:
            next_sample = _replications(needs, number + 1, place)
            if np.array_equal(_values(blocks), _values(next_sample)):
                messages.append(SAME_STATISTIC)
        for message in dict.fromkeys(messages):
            yield str(place.error(message))
        return
    raise place.error(errors[0])


def _shortened(needs: Needs) -> Needs:
    """Give few resamples to a built-in test with the option `family`, the laws that it fits and resamples."""
    spec = needs.spec
    if spec.kind != "test" or spec.file or "family" not in spec.params:
        return needs
    return replace(needs, spec=replace(spec, params={**spec.params, "n_resamples": _RESAMPLES}))


def _replications(needs: Needs, first: int, place: Place, count: int = 1) -> list[Block]:
    """Compute a few replications, as a block for each measure. A fault of the machine is an error."""
    by_series, _ = compute(needs.measured(), first, first + count)
    blocks = []
    for result in by_series.values():
        if isinstance(result, Fault):
            raise place.error(str(result))
        blocks.append(result)
    return blocks


def _values(blocks: list[Block]) -> Array:
    """Put the values of several measures side by side."""
    return np.hstack([block.values for block in blocks])
