"""What `solve` has to search, with a check of the cells that it may try."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from hdsim.catalog.expressions import evaluate
from hdsim.config.document import Place
from hdsim.config.recipe import Recipe, located
from hdsim.config.schema import Solve
from hdsim.config.study import Cell, Entry, Search

# The limits of the sizes, which are also the variables that must be whole.
WHOLE = {"n": (2, 10**6), "d": (1, 10**7)}
_FEWEST_EVENTS = 20


def cell_at(recipe: Recipe, alternative: str, given: dict[str, Any], tests: list[str]) -> Cell:
    cell = recipe.cell(alternative, given)
    return replace(cell, tests={name: cell.tests[name] for name in tests}, estimators={}, truths={})


def searches(
    solve: Solve,
    recipe: Recipe,
    rows: list[Entry],
    sizes: list[dict[str, int]],
    tests_of: Callable[[Entry], list[str]],
    place: Place,
) -> list[Search]:
    found, name = [], solve.variable
    for row, size in ((row, size) for row in rows if tests_of(row) for size in sizes):
        with located(place / "between"):
            names = size | ({"p": size["d"] + recipe.settings["sphere"]} if "d" in size else {})
            low, high = (evaluate(str(end), names) for end in solve.between)
            if not -math.inf < low < high < math.inf:
                raise ValueError(f"give two finite numbers, the smaller first. Got {low:g} and {high:g}")
            least, most = WHOLE.get(name, (low, high))
            if name in WHOLE and not (
                low.is_integer() and high.is_integer() and least <= low and high <= most
            ):
                raise ValueError(
                    f"{name} must be whole, from {least:,} to {most:,}. Got {low:g} and {high:g}"
                )
        # The third value shows what only suits some, such as n / 2 for a count.
        values = low, high, low + 1 if name in WHOLE else low + (high - low) / math.pi
        cells = [cell_at(recipe, row.name, size | {name: value}, tests_of(row)) for value in values]
        found.append(Search(name, [low, high], cells[:2]))
    if not found:
        if name in WHOLE:
            raise place.error("there is no row to solve for. Those marked under_null are left out")
        raise (place / "for").error(
            f"no expression uses {name!r}, apart from rows marked under_null. Solve for n, d, or a variable "
            f"that a parameter is set to, as in 'kappa: {name}'"
        )
    return found


def check_replications(solve: Solve, replications: int, levels: list[float], place: Place) -> None:
    for power in solve.power:
        if power <= max(levels):
            raise (place / "power").error(f"it must be above the level {max(levels):g}, got {power:g}")
        if replications < (needed := math.ceil(_FEWEST_EVENTS / min(power, 1 - power) - 1e-6)):
            raise place.error(f"a power of {power:g} needs at least {needed:,} replications")
