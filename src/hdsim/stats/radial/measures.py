"""Measures that depend on a sample only through its radii."""

from collections.abc import Callable, Mapping
from typing import Any

from hdsim.core.batch import Batch
from hdsim.core.cost import Cost
from hdsim.core.sample import Sample
from hdsim.core.seeds import Generators, OneGenerator
from hdsim.core.types import Array, Generator
from hdsim.stats.measure import Measure
from hdsim.stats.radial.base import Family


def radial_measure(
    name: str,
    family: Family,
    of_radii: Callable[[Array, Any], Array],
    cost: Callable[[int], Cost],
    options: Mapping[str, Any] | None = None,
    width: int = 1,
    random: bool = False,
) -> Measure:
    """Make a measure of the radii under a family, which is one of its options.

    `of_radii(y, rngs)` is given the sorted log ‖x_i‖², as a vector for one sample or with a row for each
    sample of a batch. If the measure is `random`, `rngs` has a generator for each sample. The measure is
    `reducible`, which lets a study avoid drawing whole rows.
    """

    def compute(sample: Sample, rng: Generator | None = None) -> Array:
        """Measure one sample."""
        return of_radii(sample.log_radii2, None if rng is None else OneGenerator(rng))

    def stacked(batch: Batch, rngs: Generators | None) -> Array:
        """Measure all the samples of a batch."""
        return of_radii(batch.stack.log_radii2, rngs)

    return Measure(
        name,
        compute,
        cost,
        {"family": family, **(options or {})},
        width=width,
        random=random,
        reducible=True,
        stacked=None if family.calls_user_code else stacked,
    )
