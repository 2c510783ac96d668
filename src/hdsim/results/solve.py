"""`solve`: running each search on stored samples."""

import itertools
from collections.abc import Iterator, Sequence
from functools import cache, cached_property, partial
from typing import Any

import numpy as np

from hdsim.config.recipe import Recipe
from hdsim.config.searches import axis_of, cell_at
from hdsim.config.study import Cell, Search, Study
from hdsim.core.jit import Array
from hdsim.results import flags, summary
from hdsim.results.crossing import Crossing
from hdsim.results.outcomes import Outcome, Outcomes
from hdsim.results.probit import Point
from hdsim.results.summary import Tables
from hdsim.simulate.series import Needs

_PLAUSIBLE_NULLS = 100
Target = tuple[Search, str, float, float]  # with a test, a level and a power


class Solver:
    def __init__(self, study: Study, outcomes: Outcomes) -> None:
        self.study, self.outcomes = study, outcomes
        self._looks = itertools.count(1)

    @cached_property
    def _recipe(self) -> Recipe:
        return Recipe.from_json(self.study.recipe)

    def targets(self) -> Iterator[Target]:
        study = self.study
        for search in study.searches:
            for test in search.cells[0].tests:
                yield from ((search, test, alpha, power) for alpha in study.alpha for power in study.powers)

    def solve(self, target: Target) -> Tables:
        study, (search, test, alpha, power) = self.study, target
        axis, seen = axis_of(search), list[tuple[float, int, Cell, Outcome]]()
        grid = dict(zip(axis.grid(), search.cells, strict=True))

        def look(wanted: Sequence[tuple[float, int]]) -> list[Point]:
            cells = [grid.get(value) or cell_at(self._recipe, search, value, [test]) for value, _ in wanted]
            needs = [
                Needs.of_look(study, search, cell, count, len(seen) + i)[test]
                for i, (cell, (_, count)) in enumerate(zip(cells, wanted, strict=True))
            ]
            stage, points = seen[-1][1] + 1 if seen else 1, []
            for (value, _), cell, outcome in zip(wanted, cells, self.outcomes.of_all(needs), strict=True):
                seen.append((value, stage, cell, outcome))
                hits, trials = int(np.sum(outcome.values[1] <= alpha)), int(outcome.good.sum())
                points += [Point(value, hits, trials, cache(partial(_plausible, outcome, alpha)))] * bool(
                    trials
                )
            return points

        solution = Crossing(axis, power, study.replications, look).solve()
        if self.outcomes.waits:
            return {}
        place = {"study": study.name, **search.key, "test": test}
        key = place | {"alpha": alpha, "variable": search.variable, "power": power}
        tables: Tables = {
            "solutions": [key | solution._asdict()],
            "searches": [],
            "failures": [],
            "warnings": [],
        }
        errors = []
        for number, (value, stage, cell, outcome) in enumerate(seen):
            (row,), name = summary.rates(outcome, [alpha]), next(self._looks)
            at = {"n": cell.n, "d": cell.d, "value": value, "stage": stage, "look": name, "number": number}
            tables["searches"].append(key | at | row)
            errors += [f"look {name}, at {search.variable} = {value:g}, {outcome.error}"] * bool(
                outcome.error
            )
        found: list[dict[str, Any]] = [{"kind": "solve", "message": solution.note}] * bool(solution.note)
        found += flags.of_search(study, seen[-1][2], test, [one[3] for one in seen])
        tables["warnings"] = [place | row for row in found]
        if errors:
            counts = {
                name: sum(row[name] for row in tables["searches"]) for name in ("failures", "replications")
            }
            tables["failures"].append(place | counts | {"first_error": errors[0]})
        return tables


def _plausible(outcome: Outcome, level: float) -> Array:
    if not outcome.rerun:
        return np.empty(0)
    views = (partial(lambda i, null: null.plausible(i, level), i) for i in range(_PLAUSIBLE_NULLS))
    return np.array([np.sum(outcome.under(view)[1] <= level) for view in views])
