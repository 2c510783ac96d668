"""The tests of a config: which measures each needs, and how it turns them into p-values.

A test is a function of (n, p, options) that checks the options and returns a `Procedure`.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, Literal, NewType

import numpy as np

from hdsim.core.checks import check_count, check_direction
from hdsim.core.jit import Array
from hdsim.stats import competitors
from hdsim.stats.anderson import anderson_darling_pvalue
from hdsim.stats.directional import MAX_RESAMPLES
from hdsim.stats.pvalues import PValue, bootstrap_pvalue, fisher, simulated_pvalue
from hdsim.stats.radial.base import FittedFamily
from hdsim.stats.sobolev import Sobolev
from hdsim.study import pooled, specs
from hdsim.study.nulls import Draws, Null
from hdsim.study.specs import Spec

# These two reach a test as specs, since they become part of its measures.
WeightsSpec = NewType("WeightsSpec", dict[str, Any])
FamilySpec = NewType("FamilySpec", dict[str, Any])
Alternative = Literal["greater", "two-sided"]
Method = Literal["asymptotic", "moments", "montecarlo"]
Scaling = Literal["exact", "simple"]

RAYLEIGH, BINGHAM = (WeightsSpec(specs.make("weights", name)) for name in ("rayleigh", "bingham"))
_measure = partial(specs.make, "measure")


@dataclass(frozen=True)
class Part:
    """One p-value, from the stored values of one measure (a row for each of its columns)."""

    measure: Spec
    outcome: Callable[[Array, Draws], tuple[Array, PValue]]
    null: Null | None = None
    sobolev: Sobolev | None = None


@dataclass(frozen=True)
class Procedure:
    """Several parts are joined by Fisher's method."""

    parts: list[Part]

    def outcome(self, values: list[Array], draws: Draws) -> tuple[Array, PValue]:
        outcomes = [part.outcome(one, draws) for part, one in zip(self.parts, values, strict=True)]
        return outcomes[0] if len(outcomes) == 1 else fisher(*(pvalue for _, pvalue in outcomes))

    def evidence(self, results: Array) -> Array:
        """From (statistic, p-value, log p-value) to two rows that are lower for stronger evidence."""
        statistic, first = results[0], self.parts[0]
        if first.measure["_type"] == "test":  # which way a user's statistic points is unknown
            return np.array([results[2], np.zeros_like(statistic)])
        two_sided = len(self.parts) == 1 and first.sobolev and first.sobolev.two_sided
        return np.array([results[2], -np.abs(statistic) if two_sided else -statistic])


def _sobolev(n: int, p: int, weights: Spec, alternative: str, method: str, scaling: str = "exact") -> Part:
    test = Sobolev(n, p, specs.build(weights, n, p), alternative, method, scaling)
    measure = _measure("sobolev", weights=weights)
    null = Null(n, p, measure) if method == "montecarlo" else None
    return Part(measure, lambda z, draws: test.outcome(z[0], draws(null) if null else None), null, test)


def uniformity(
    n: int,
    p: int,
    weights: WeightsSpec = RAYLEIGH,
    alternative: Alternative = "greater",
    method: Method = "asymptotic",
    scaling: Scaling = "exact",
) -> Procedure:
    """A Sobolev test of the directions."""
    return Procedure([_sobolev(n, p, weights, alternative, method, scaling)])


def rotational(
    n: int,
    p: int,
    theta: list[float] | None = None,
    weights: WeightsSpec = RAYLEIGH,
    alternative: Alternative = "greater",
    method: Method = "asymptotic",
    scaling: Scaling = "exact",
) -> Procedure:
    """Rotational symmetry about theta, by default e₁. A short theta continues with zeros."""
    if p < 3:
        raise ValueError(f"the rotational test needs at least 3 columns, got {p}")
    if theta is not None and not check_direction("theta", theta, p, pad=True)[1:].any():
        theta = None
    part = _sobolev(n, p - 1, weights, alternative, method, scaling)
    return Procedure(
        [Part(_measure("tangent", weights=weights, theta=theta), part.outcome, part.null, part.sobolev)]
    )


def gof(
    n: int,
    p: int,
    family: FamilySpec,
    weights: WeightsSpec = RAYLEIGH,
    alternative: Alternative = "two-sided",
    method: Method = "asymptotic",
    n_resamples: int = 500,
    pvalue_rule: Literal["paper", "plus_one"] = "paper",
    bootstrap: Literal["nested", "pooled"] = "nested",
) -> Procedure:
    """The goodness-of-fit test G."""
    count = check_count("n_resamples", n_resamples, 1, MAX_RESAMPLES)
    law = specs.build(family, n, p)
    if not isinstance(law, FittedFamily):
        radial = Part(
            _measure("radial", family=family), lambda a, _: (a[0], anderson_darling_pvalue(a[0], n))
        )
    elif bootstrap == "nested":
        law.check(n)
        measure = _measure("bootstrap", family=family, resamples=count)
        radial = Part(measure, lambda a, _: (a[0], bootstrap_pvalue(a[1], count, pvalue_rule)))
    else:
        law.check(n, pooled=True)

        def outcome(fits: Array, draws: Draws) -> tuple[Array, PValue]:
            exceedances = pooled.exceedances(fits, family, n, p, count, draws)
            return fits[0], bootstrap_pvalue(exceedances, count, pvalue_rule)

        radial = Part(_measure("fit", family=family), outcome)
    return Procedure([radial, _sobolev(n, p, weights, alternative, method)])


def bhep(n: int, p: int, null_n: int | None = None, null_p: int | None = None) -> Procedure:
    """BHEP against a shared null simulation, by default of the cell's own n and p."""
    null_n = check_count("null_n", n if null_n is None else null_n, 2, 10**6)
    null = Null(null_n, check_count("null_p", p if null_p is None else null_p, 1, 10**8), _measure("bhep"))
    return Procedure([Part(null.measure, lambda b, draws: (b[0], simulated_pvalue(b[0], draws(null))), null)])


def packing(n: int, p: int) -> Procedure:
    return Procedure([Part(_measure("packing"), lambda t, _: (t[0], competitors.packing_pvalue(t[0], n, p)))])


def ks(n: int, p: int) -> Procedure:
    competitors.check_ks_rows(n)
    return Procedure([Part(_measure("ks"), lambda gap, _: (gap[0], competitors.ks_pvalue(gap[0])))])


def combined(n: int, p: int, method: Literal["asymptotic", "moments"] = "asymptotic") -> Procedure:
    """Fisher's combination of Rayleigh, Bingham and packing."""
    parts = [_sobolev(n, p, weights, "greater", method) for weights in (RAYLEIGH, BINGHAM)]
    return Procedure([*parts, *packing(n, p).parts])


TESTS: dict[str, Callable[..., Procedure]] = {
    "spherical": uniformity,
    **{test.__name__: test for test in (uniformity, rotational, gof, bhep, packing, ks, combined)},
}


def build_procedure(spec: Spec, n: int, p: int) -> Procedure:
    if "_file" in spec:
        return Procedure([Part(spec, lambda pair, _: (pair[0], PValue.from_value(np.array(pair[1]))))])
    return TESTS[spec["_name"]](n, p, **specs.parameters(spec))
