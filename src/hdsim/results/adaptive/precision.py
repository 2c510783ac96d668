"""`precision`: how many replications a cell takes to reach a wanted Monte Carlo error.

A cell is one alternative at one n and d, and its count is its number of replications. The study's
`replications` is the cap on that count.

Stopping as soon as the estimated error is small would favour rates near 0 and 1. So the count is fixed in a
few stages. After each, the next count is planned for the worst case: the point of each rate's 95% interval
that is nearest ½. If the interval is (0.7, 0.8) and the wanted error is 0.01, that takes 0.7 × 0.3/0.01² =
2,100 replications.

The method is under "`precision`" in docs/methods.md. A change here changes which samples are drawn, and so
changes users' numbers.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from hdsim.config.result_rows import EstimateRow, ResultRows, SizeCorrectedRow, SummaryRow, WarningRow
from hdsim.config.study.study import Cell, Study
from hdsim.results.errors import SimulatedMean
from hdsim.results.summary import Rate, rate_of

_LAST_STAGE = 5
# Up to this stage, only the planned count decides. A later stage is also the last if its errors are as small
# as wanted. Otherwise the count grows by at least _LEAST_GROWTH, so that the next does not end just short.
_PLANNING_STAGES = 2
_LEAST_GROWTH = 1.05
# If the first stage calls for more than _ROUGH times its count, that figure is too rough to act on. The
# second stage then takes only 1/_PILOT of it.
_ROUGH = 6
_PILOT = 3

_NO_GOAL = "no measure here has a `precision`, so the cell took all its replications"


class _Goal(NamedTuple):
    """One number of a cell whose error has a wanted bound, and the replications that the bound takes."""

    name: str  # of the test or estimator
    measure: str  # "rate", or a measure of an estimator
    error: float  # the mc_se so far
    wanted: float
    needed: float  # replications
    null_error: float = 0.0  # the error that a simulated null leaves, however many replications there are
    by_null_row: bool = False  # whether that null is a row of the study, from which a rate is size-corrected


def next_count(study: Study, rows: ResultRows, count: int, stage: int) -> int:
    """Return the replications that a cell should have, after `stage` stages with `count` gave these rows.

    The cell is done if that is `count` again.
    """
    goals = _goals(study, rows)
    if not goals:
        return study.replications if _has_result(rows) else count
    if stage == _LAST_STAGE:
        return count
    if stage > _PLANNING_STAGES and all(goal.error <= goal.wanted for goal in goals):
        return count

    needed = max(goal.needed for goal in goals)
    if stage == 1 and needed > _ROUGH * count:
        needed /= _PILOT
    if needed <= count:
        return count
    if stage > _PLANNING_STAGES:
        needed = max(needed, count * _LEAST_GROWTH)
    return math.ceil(min(needed, study.replications))


def _has_result(rows: ResultRows) -> bool:
    """Say whether any test or estimator of a cell gave a finite number, or an output."""
    has_rate = any(math.isfinite(row.rate) for row in rows.summary)
    has_estimate = any(math.isfinite(row.mc_se) for row in rows.estimates)
    return has_rate or has_estimate or bool(rows.outputs)


def _goals(study: Study, rows: ResultRows) -> list[_Goal]:
    """List a goal for each of a cell's numbers that is known and has a `precision`."""
    goals = []
    wanted = study.precision.by_measure
    if "rate" in wanted:
        for row in [*rows.summary, *rows.size_corrected]:
            if not math.isnan(row.rate):
                goal = _rate_goal(row.test, "rate", row, wanted["rate"])
                goals.append(goal._replace(by_null_row=isinstance(row, SizeCorrectedRow)))
    for estimate in rows.estimates:
        if estimate.measure in wanted and math.isfinite(estimate.mc_se):
            goals.append(_estimate_goal(estimate, wanted[estimate.measure]))
    return goals


def _rate_goal(name: str, measure: str, rate: Rate | SummaryRow, wanted: float) -> _Goal:
    """Find the replications that bring the error of a rate down to `wanted`.

    With M trials, the squared error is q(1 − q)/M + s², where s is the error of a simulated null. So it
    takes M = q(1 − q)/(wanted² − s²), with q the point of the rate's interval that is nearest ½. No M removes
    s, so the denominator is kept to at least wanted²/4. The count is then raised by the share of failures.
    """
    trials = rate.replications - rate.failures
    null_variance = max(0.0, rate.mc_se**2 - rate.rate * (1 - rate.rate) / trials)
    q = min(max(0.5, rate.ci_low), rate.ci_high)
    allowed_variance = max(wanted**2 - null_variance, wanted**2 / 4)
    needed = rate.replications / trials * q * (1 - q) / allowed_variance
    needed -= 1e-6  # so that a whole number with a rounding error is not rounded up to the next
    return _Goal(name, measure, rate.mc_se, wanted, needed, math.sqrt(null_variance))


def _estimate_goal(row: EstimateRow, wanted: float) -> _Goal:
    """Find the replications that bring the error of an estimator's measure down to `wanted`.

    Coverage is a rate, with Wilson's interval. For the others, the squared error falls as 1/M with M trials.
    That squared error is itself an estimate. For normal values its relative standard error is √(2/M), so the
    count is raised by twice that share.
    """
    trials = row.replications - row.failures
    if row.measure == "coverage":
        q = row.value
        coverage = SimulatedMean(q, q * (1 - q), trials, plausible=np.array([q]), changed=0.0)
        return _rate_goal(row.estimator, row.measure, rate_of(coverage, row.replications, floor=q), wanted)
    needed = row.replications * (row.mc_se / wanted) ** 2 * (1 + math.sqrt(8 / trials))
    return _Goal(row.estimator, row.measure, row.mc_se, wanted, needed)


def shortfalls(study: Study, cell: Cell, rows: ResultRows, count: int) -> Iterator[WarningRow]:
    """Warn of each test or estimator that has not surely reached its precision in a finished cell."""

    def warning(test: str | None, message: str, measures: list[str]) -> WarningRow:
        """Make a warning on this cell."""
        return WarningRow(
            study=study.name,
            alternative=cell.alternative,
            n=cell.n,
            d=cell.d,
            test=test,
            kind="precision",
            replications=count,
            message=message,
            measures=measures,
        )

    goals = _goals(study, rows)
    capped = count == study.replications
    if capped and not goals:
        yield warning(None, _NO_GOAL, [])

    missed = [goal for goal in goals if _is_missed(goal, count, capped)]
    # Of the goals of one test or estimator, that which needs the most is written last, and so is kept.
    hardest = {goal.name: goal for goal in sorted(missed, key=lambda goal: goal.needed)}
    for name, goal in hardest.items():
        measures = [other.measure for other in missed if other.name == name]
        yield warning(name, _shortfall_message(goal, count, capped), measures)


def _is_missed(goal: _Goal, count: int, capped: bool) -> bool:
    """Say whether an error is too large beyond rounding, or the cap kept it from being surely small."""
    too_large = goal.error > goal.wanted * (1 + 1e-9)
    return too_large or (capped and goal.needed > count)


def _shortfall_message(goal: _Goal, count: int, capped: bool) -> str:
    """Say how far a goal was missed, and what would reach it."""
    if goal.error <= goal.wanted:
        shortfall = f"the {goal.measure}'s mc_se is only just within {goal.wanted:g}"
    else:
        shortfall = f"the {goal.measure}'s mc_se is {goal.error:.2g}, and {goal.wanted:g} is wanted"
    if capped:
        shortfall = f"the cell reached the cap of {count:,} replications: {shortfall}"

    null_dominates = goal.null_error**2 > goal.wanted**2 / 2
    if not null_dominates:
        to_two_digits = float(f"{goal.needed:.2g}")
        advice = f"To be sure of that takes about {to_two_digits:,.0f}"
    elif goal.by_null_row:
        advice = f"The null row gives {goal.null_error:.2g} of it: raise replications and null_replications"
    else:
        advice = f"The simulated null gives {goal.null_error:.2g} of it: raise null_replications"
    return f"{shortfall}. {advice}"
