"""What an estimator is, and the built-in ones."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from hdsim.core.checks import check_choice
from hdsim.core.sample import Sample
from hdsim.stats.base import Measure, Null
from hdsim.stats.radial.base import Family, FittedFamily

NO_INTERVAL = math.inf, -math.inf  # NaN would mean a failure


@dataclass(frozen=True)
class Estimator:
    """Its one measure is an estimate and the two ends of its interval."""

    measures: Sequence[Measure]
    samples: int = 1
    nulls = ()  # unlike a test, it needs none

    def later_nulls(self, values: object) -> list[Null]:
        return []


def gof(n: int, p: int, family: Family, parameter: str | None = None) -> Estimator:
    """A parameter of a radial family, as the goodness-of-fit test fits it."""
    if not isinstance(family, FittedFamily):
        raise ValueError("this family has nothing to fit. Leave out its parameters, or choose a fitted one")
    family.check(n)
    names = list(getattr(family, "defaults", None) or family.params(family.at_grid_position(0.0, n)))
    if parameter is None and len(names) > 1:
        raise ValueError(f"needs 'parameter': one of {', '.join(names)}")
    name = check_choice("parameter", parameter or names[0], names)

    def estimate(sample: Sample) -> tuple[float, float, float]:
        return family.params(family.fit(sample.log_radii2))[name], *NO_INTERVAL

    options = {"family": family, "parameter": name}
    return Estimator([Measure("fit", estimate, lambda columns: family.cost(n), options, 3, reducible=True)])


ESTIMATORS: dict[str, Callable[..., Estimator]] = {"gof": gof}
