"""`solve`: running a study's searches on stored samples, and turning each into rows of the results.

A search finds the value of n, d or a variable at which a test has a wanted power. `crossing.py` chooses the
values to try. Each try is a look, which has samples of its own, and the looks that are asked for together are
a stage. This module builds the cell (the model and the test) at each value, gets the test's outcome in each
replication, and counts the rejections.

The power of a discrete test is a sawtooth, which drops whenever the critical value moves. If the counts show
that, the search is run twice more, along a smooth curve above the teeth and one below them (`sawtooth.py`).

If a stage is not stored yet, `Outcomes.of_stage` may raise `Pending`, so that jobs can simulate it. The
search keeps no state meanwhile. It starts from the beginning each time, and since the stored values are the
same, it makes the same choices until it asks for something new.
"""

import itertools
from collections.abc import Iterator, Sequence
from functools import cache, cached_property, partial
from typing import Literal, NamedTuple

import numpy as np

from hdsim.config.result_rows import FailureRow, ResultRows, SearchRow, SolutionRow, WarningRow
from hdsim.config.study.cell_builder import CellBuilder
from hdsim.config.study.searches import axis_of, cell_at
from hdsim.config.study.study import Cell, Search, Study
from hdsim.core.types import Array
from hdsim.results import flags, summary
from hdsim.results.adaptive.crossing import Crossing, PlannedLook
from hdsim.results.adaptive.observed import Point
from hdsim.results.adaptive.sawtooth import between_curves, count_rejections, has_teeth
from hdsim.results.adaptive.solution import Solution
from hdsim.results.nulls.shared import plausible_view
from hdsim.results.outcomes import Outcome, Outcomes
from hdsim.results.values import PVALUE
from hdsim.simulate.faults import Fault
from hdsim.simulate.series import Needs
from hdsim.stats.pvalue.pvalues import rejects

# A simulated null distribution adds error to a solution. To measure it, the rejections are counted again
# under this many plausible nulls: random distributions that could well have given the simulated draws.
_PLAUSIBLE_NULLS = 100
_STOPPED = "a fault of the machine stopped the search. The next run tries again"

# The power itself, or one of the two curves that enclose a sawtooth.
CurveName = Literal["actual", "upper", "lower"]


class Target(NamedTuple):
    """One thing to solve for: where a test at a level has a power."""

    search: Search
    test: str
    alpha: float
    power: float


class Look(NamedTuple):
    """One value that a search tried, with what its replications gave."""

    value: float
    stage: int
    cell: Cell
    outcome: Outcome


class Solver:
    """Runs the searches of one study. Looks are numbered in the order in which their targets are solved."""

    def __init__(self, study: Study, outcomes: Outcomes) -> None:
        self.study = study
        self.outcomes = outcomes
        self._look_numbers = itertools.count(1)

    @cached_property
    def _builder(self) -> CellBuilder:
        """What builds the cell at any value of a search's variable."""
        return CellBuilder.of(self.study)

    def targets(self) -> Iterator[Target]:
        """Give a target for each search, test, level and wanted power."""
        for search in self.study.searches:
            for test, alpha, power in itertools.product(search.tests, self.study.alpha, self.study.powers):
                yield Target(search, test, alpha, power)

    def solve(self, target: Target) -> ResultRows:
        """Run one search, and give its solution, its looks, and any failures and warnings."""
        solution, looks = self.search(target)
        searches = [self._search_row(target, look, number) for number, look in enumerate(looks)]
        return ResultRows(
            solutions=[self._solution_row(target, solution)],
            searches=searches,
            failures=list(self._failure_rows(target, looks, searches)),
            warnings=list(self._warning_rows(target, solution, looks)),
        )

    def search(self, target: Target) -> tuple[Solution, list[Look]]:
        """Run one search, and return its solution and all the looks that it took."""
        looks: list[Look] = []
        try:
            solution = self._cross(target, looks, "actual")
            if _is_sawtooth(target, looks):
                upper = self._cross(target, looks, "upper")
                lower = self._cross(target, looks, "lower")
                solution = between_curves(upper, lower)
        except Fault:
            # Going on without the values that are missing would give another answer than the seed's.
            solution = Solution(note=_STOPPED, nearest=looks[-1].value)
        return solution, looks

    def _cross(self, target: Target, looks: list[Look], curve: CurveName) -> Solution:
        """Find where a curve crosses the power. Each value tried is added to `looks`."""

        def count(planned: Sequence[PlannedLook]) -> list[Point]:
            """Try the values of one stage, and count the rejections at those that gave any result."""
            new_looks = self._next_looks(target, looks, planned)
            looks.extend(new_looks)
            if any(look.outcome.fault for look in new_looks):
                raise Fault
            return [_point(look, target.alpha, curve) for look in new_looks if look.outcome.trials]

        return Crossing(axis_of(target.search), target.power, self.study.replications, count).solve()

    def _next_looks(self, target: Target, earlier: list[Look], planned: Sequence[PlannedLook]) -> list[Look]:
        """Get the outcomes of the stage after the earlier looks.

        A look's number within its search goes into the seed of its samples, so each look has new ones.
        """
        search = target.search
        first_grid = dict(zip(axis_of(search).grid(), search.cells, strict=True))
        cells, needs = [], []
        for number, plan in enumerate(planned, start=len(earlier)):
            cell = first_grid.get(plan.value)
            if cell is None:
                cell = cell_at(self._builder, search, plan.value, [target.test])
            cells.append(cell)
            needs.append(Needs.of_look(self.study, search, cell, plan.replications, number)[target.test])

        stage = earlier[-1].stage + 1 if earlier else 1
        outcomes = self.outcomes.of_stage(needs)
        return [
            Look(plan.value, stage, cell, outcome)
            for plan, cell, outcome in zip(planned, cells, outcomes, strict=True)
        ]

    def _solution_row(self, target: Target, solution: Solution) -> SolutionRow:
        """Make the row of solutions.csv."""
        return SolutionRow(
            study=self.study.name,
            **target.search.key._asdict(),
            test=target.test,
            alpha=target.alpha,
            variable=target.search.variable,
            power=target.power,
            **solution._asdict(),
        )

    def _search_row(self, target: Target, look: Look, number: int) -> SearchRow:
        """Make a look's row of searches.csv.

        Its `number` counts from 0 within the search. Its column `look` counts from 1 across the whole study.
        """
        (rate,) = summary.rates(look.outcome, [target.alpha])
        return SearchRow(
            study=self.study.name,
            alternative=look.cell.alternative,
            n=look.cell.n,
            d=look.cell.d,
            test=target.test,
            alpha=target.alpha,
            variable=target.search.variable,
            power=target.power,
            value=look.value,
            stage=look.stage,
            look=next(self._look_numbers),
            number=number,
            **vars(rate),
        )

    def _failure_rows(self, target: Target, looks: list[Look], rows: list[SearchRow]) -> Iterator[FailureRow]:
        """Give one row of failures.csv for the whole search, if any of its replications failed."""
        failed = [row for row in rows if looks[row.number].outcome.error]
        if not failed:
            return
        first = failed[0]
        error = looks[first.number].outcome.error
        yield FailureRow(
            study=self.study.name,
            **target.search.key._asdict(),
            test=target.test,
            failures=sum(row.failures for row in rows),
            replications=sum(row.replications for row in rows),
            first_error=f"look {first.look}, at {first.variable} = {first.value:g}, {error}",
        )

    def _warning_rows(self, target: Target, solution: Solution, looks: list[Look]) -> Iterator[WarningRow]:
        """Give the search's rows of warnings.csv."""
        search, test = target.search, target.test
        warnings = []
        if solution.note:
            warnings.append(flags.MethodWarning("solve", solution.note))
        warnings += flags.of_search(self.study, looks[-1].cell, test, [look.outcome for look in looks])
        warnings += flags.of_null_row(search.key.alternative, search.null_rows.get(test))
        for warning in warnings:
            yield WarningRow(study=self.study.name, **search.key._asdict(), test=test, **warning._asdict())


def _is_sawtooth(target: Target, looks: list[Look]) -> bool:
    """Say whether the looks show the teeth of a discrete test's power."""
    if target.search.keeps_null(target.test):  # the critical value never moves
        return False
    counts = [count_rejections(look.outcome.values, target.alpha) for look in looks]
    return has_teeth(counts, target.power)


def _point(look: Look, level: float, curve: CurveName) -> Point:
    """Put a look on a curve. Counting under plausible nulls is slow, so it is done once, when asked for."""
    outcome = look.outcome
    plausible = cache(partial(_plausible_rejections, outcome, level, curve))
    return Point(look.value, _rejections(outcome.values, level, curve), outcome.trials, plausible)


def _rejections(values: Array, level: float, curve: CurveName) -> float:
    """Count the rejections among a test's values, as this curve counts them."""
    if curve == "actual":
        return int(rejects(values[PVALUE], level).sum())
    counts = count_rejections(values, level)
    return counts.upper if curve == "upper" else counts.lower


def _plausible_rejections(outcome: Outcome, level: float, curve: CurveName) -> Array:
    """Count the rejections again under each plausible null. Without a simulated null there are none."""
    if not outcome.rerun:
        return np.empty(0)
    # A view is the function that hands the test one plausible null in place of the simulated draws.
    views = [plausible_view(number, level) for number in range(_PLAUSIBLE_NULLS)]
    return np.array([_rejections(outcome.under(view), level, curve) for view in views])
