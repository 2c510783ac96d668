"""The layout of a power figure: which cells form each curve, and the theory to draw with it."""

import re
from dataclasses import dataclass
from statistics import NormalDist
from typing import Any

import numpy as np

from hdsim.catalog.expressions import evaluate
from hdsim.config.study import Cell, Entry, Study
from hdsim.core.checks import check_choice


@dataclass(frozen=True)
class Panel:
    entry: Entry  # of its first cell
    fixed: dict[str, Any]  # what its cells share
    alpha: float
    points: list[tuple[float, Cell]]
    theory: dict[str, list[tuple[float, float]]]  # by test


def curves(study: Study, figure: dict[str, Any]) -> list[Panel]:
    """A panel for each level and each combination of all that is not on the horizontal axis."""
    entries = {entry.name: entry for entry in study.alternatives if entry.name in figure["alternatives"]}
    if figure["x"] is None:
        raise ValueError("a power figure needs 'x': n, d or a swept name")
    x = check_choice(
        "x", figure["x"], ["n", "d", *dict.fromkeys(key for e in entries.values() for key in e.swept)]
    )
    own = {key for cell in study.cells if cell.alternative in entries for key in cell.variables}
    own |= {key for entry in entries.values() for key in entry.swept}
    used = {"n", "d", *{"p", "alpha", "z_alpha", "Gamma"} & set(re.findall(r"\w+", figure["theory"] or ""))}
    for name in sorted(own & used):
        raise ValueError(
            f"{name!r} is both a row's and the figure's. Sweep a 'where' variable of another name"
        )
    sizes = {(cell.n, cell.d) for cell in study.cells}
    # Along pairs in which n and d grow together, both belong to the axis.
    together = x in ("n", "d") and len({n for n, _ in sizes}) == len({d for _, d in sizes}) == len(sizes) > 1

    groups: dict[str, tuple[Entry, dict[str, Any], list[tuple[float, Cell]]]] = {}
    for cell in study.cells:
        if (entry := entries.get(cell.alternative)) is None:
            continue
        fixed = {**entry.swept, "n": cell.n, "d": cell.d}
        if x not in fixed:
            continue
        value = cell.variables.get(x, fixed[x])
        if isinstance(value, bool) or not isinstance(value, int | float):
            raise ValueError(f"x must be numeric, but {x} is {value!r}. Sweep a variable under 'where'")
        fixed = {key: one for key, one in fixed.items() if key != x and not (together and key in ("n", "d"))}
        groups.setdefault(repr((entry.base, fixed)), (entry, fixed, []))[2].append((value, cell))

    panels = []
    for entry, fixed, points in groups.values():
        points.sort(key=lambda point: point[0])
        for alpha in study.alpha:
            tests = figure["tests"] if figure["theory"] else []
            theory = {test: _theory(figure["theory"], x, points, entry, test, alpha) for test in tests}
            panels.append(Panel(entry, fixed, alpha, points, theory))
    return panels


def _theory(
    text: str, x: str, points: list[tuple[float, Cell]], entry: Entry, test: str, alpha: float
) -> list[tuple[float, float]]:
    # A swept parameter can be drawn on a fine grid, unless other variables follow it. n and d cannot.
    smooth = x not in ("n", "d") and len(points[0][1].variables.keys() - entry.swept.keys()) == 0
    if smooth:
        points = [(value, points[0][1]) for value in np.linspace(points[0][0], points[-1][0], 80).tolist()]
    curve = []
    for value, cell in points:
        names = {key: one for key, one in entry.swept.items() if isinstance(one, int | float)}
        names |= {**cell.variables, "n": cell.n, "d": cell.d, "p": cell.p, x: value}
        names |= {"alpha": alpha, "z_alpha": NormalDist().inv_cdf(1 - alpha)}
        if "Gamma" in text:
            if (gamma := cell.test(test).gamma) is None:
                return []  # the theory says nothing of other tests
            names["Gamma"] = gamma()
        curve.append((value, evaluate(text, names)))
    return curve
