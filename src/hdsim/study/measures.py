"""Measures: the numbers that workers compute from each sample, and store.

P-values come later, from the stored numbers. Tests can therefore share a measure, and a change of level,
side or calibration simulates nothing.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from hdsim.core.checks import check_direction
from hdsim.stats import competitors
from hdsim.stats.bhep import bhep_statistic
from hdsim.stats.kernels import make_kernel
from hdsim.stats.sobolev import tangent_part
from hdsim.study import specs
from hdsim.study.replication import Replication, stream_name
from hdsim.study.specs import Spec

# The pooled bootstrap's shapes are this far apart, and each of its replications makes this many draws.
GRID_STEP, POOL_WIDTH = 0.25, 256


@dataclass(frozen=True)
class Measure:
    width: int
    compute: Callable[[Replication], Any]


def _sobolev(n: int, p: int, stream: str, weights: Any) -> Measure:
    kernel = make_kernel(weights, p)
    return Measure(1, lambda one: kernel.statistic(one.sample))


def _tangent(n: int, p: int, stream: str, weights: Any, theta: Sequence[float] | None = None) -> Measure:
    kernel = make_kernel(weights, p - 1)
    axis = None if theta is None else check_direction("theta", theta, p, pad=True)

    def compute(one: Replication) -> float:
        enough = axis is None and one.sample.fixed != 0
        return kernel.statistic(tangent_part(one.sample if enough else one.full_sample, axis))

    return Measure(1, compute)


def _radial(n: int, p: int, stream: str, family: Any) -> Measure:
    return Measure(1, lambda one: family.statistic(one.sample.log_radii2)[0])


def _bootstrap(n: int, p: int, stream: str, family: Any, resamples: int) -> Measure:
    def compute(one: Replication) -> tuple[Any, ...]:
        statistic, theta = family.statistic(one.sample.log_radii2)
        return statistic, family.exceedances(statistic, theta, n, resamples, one.rng(stream))

    return Measure(2, compute)


def _fit(n: int, p: int, stream: str, family: Any) -> Measure:
    """For the pooled bootstrap: A, the fitted shape in grid steps, and a uniform to draw the count with."""

    def compute(one: Replication) -> tuple[Any, ...]:
        statistic, theta = family.statistic(one.sample.log_radii2)
        return statistic, family.grid_position(theta, n) / GRID_STEP, one.rng(stream).random()

    return Measure(3, compute)


def _pool(n: int, p: int, stream: str, family: Any, node: int) -> Measure:
    theta = family.at_grid_position(node * GRID_STEP, n)
    return Measure(POOL_WIDTH, lambda one: family.resample(theta, n, POOL_WIDTH, one.rng(stream)))


def _plain(statistic: Callable[..., float]) -> Callable[..., Measure]:
    return lambda n, p, stream: Measure(1, lambda one: statistic(one.sample))


MEASURES: dict[str, Callable[..., Measure]] = {
    "sobolev": _sobolev,
    "tangent": _tangent,
    "radial": _radial,
    "bootstrap": _bootstrap,
    "fit": _fit,
    "pool": _pool,
    "bhep": _plain(bhep_statistic),
    "packing": _plain(competitors.packing_statistic),
    "ks": _plain(competitors.ks_statistic),
}


def _user_test(spec: Spec, p: int, stream: str) -> Measure:
    test, params = specs.plugin_object(spec), specs.parameters(spec)

    def compute(one: Replication) -> tuple[float, float]:
        rng = one.rng(stream)
        if test.rotation_invariant:
            result = specs.call_user(test, rng, one.sample.to_array(), rng, p, **params)
        else:
            result = specs.call_user(test, rng, one.full_sample.to_array(), rng, **params)
        pair = (result.statistic, result.pvalue) if hasattr(result, "pvalue") else result
        if np.shape(pair) != (2,) or None in pair:
            raise ValueError(f"a test must return (statistic, pvalue), got {result!r:.80}")
        if not (0 <= pair[1] <= 1 or math.isnan(pair[1])):
            raise ValueError(f"the test returned the p-value {pair[1]}, which is not in [0, 1]")
        return pair

    return Measure(2, compute)


def build_measure(spec: Spec, n: int, p: int) -> Measure:
    if spec["_type"] == "test":
        return _user_test(spec, p, stream_name(spec))
    return MEASURES[spec["_name"]](n, p, stream_name(spec), **specs.build_parameters(spec, n, p))
