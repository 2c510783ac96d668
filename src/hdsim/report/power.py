"""Rejection rates against a swept parameter, n or d, with 95% Monte Carlo bands."""

import math
from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from hdsim.config.curves import Panel, curves
from hdsim.config.study import Study
from hdsim.report.rates import label
from hdsim.report.style import COLOURS, figure_style, new_figure, save_figure
from hdsim.report.text import Text, symbol
from hdsim.results.file import Results

_MARKERS = "os^DvP<X>"


@figure_style()
def draw_power(results: Results, spec: dict[str, Any], stem: Path) -> pd.DataFrame:
    """Returns the plotted points."""
    study = results.study
    rows = results.tables["size_corrected" if spec["size_corrected"] else "summary"]
    rates = {tuple(row[key] for key in ("alternative", "n", "d", "test", "alpha")): row for row in rows}
    tests = [test for test in study.tests if test.name in spec["tests"]]
    panels = curves(study, spec)
    width = len(panels) if len(panels) <= 3 else 2 if len(panels) == 4 else 3
    height = math.ceil(len(panels) / width)
    figure = new_figure(max(5, 2.5 * width), 0.9 + 2.4 * height)
    axes = figure.subplots(height, width, sharey=True, squeeze=False)

    plotted = []
    for ax, panel in zip(axes.flat, panels, strict=False):
        for i, test in enumerate(tests):
            points = [
                rates[cell.alternative, cell.n, cell.d, test.name, panel.alpha] for _, cell in panel.points
            ]
            frame = pd.DataFrame(points).assign(x=[x for x, _ in panel.points])
            plotted.append(frame)
            colour, marker = COLOURS[i % len(COLOURS)], _MARKERS[i % len(_MARKERS)]
            ax.fill_between(
                frame["x"], frame["ci_low"], frame["ci_high"], color=colour, alpha=0.2, linewidth=0
            )
            ax.plot(frame["x"], frame["rate"], color=colour, marker=marker, markersize=3)
            if theory := panel.theory.get(test.name):
                ax.plot(*zip(*theory, strict=True), color=colour, linestyle="--", linewidth=0.9)
        _frame_panel(ax, study, panel, spec["x"])
    for ax in axes.flat[len(panels) :]:
        ax.set_visible(False)
    for ax in axes[:, 0]:
        ax.set_ylabel("Size-corrected power" if spec["size_corrected"] else "Rejection rate")
    axes[0, 0].set_ylim(0, min(1.02, axes[0, 0].get_ylim()[1]))

    handles = [line for line in axes[0, 0].lines if line.get_marker() != "None"]
    names = [label(test).plot() for test in tests]
    if spec["theory"]:
        handles, names = [*handles, Line2D([], [], color="0.3", linestyle="--")], [*names, "Theory"]
    figure.legend(handles, names, loc="outside lower center", ncols=min(len(names), 2 + width))
    if spec["title"]:
        figure.suptitle(Text(spec["title"]).plot())
    save_figure(figure, stem)
    return pd.concat(plotted)


def _frame_panel(ax: Axes, study: Study, panel: Panel, x: str) -> None:
    ax.axhline(panel.alpha, color="0.5", linestyle=":", linewidth=0.8)
    level = "level" if "alpha" in panel.entry.swept else "alpha"
    fixed = panel.fixed | ({level: panel.alpha} if len(study.alpha) > 1 else {})
    details = ", ".join(f"{symbol(key)} = {Text(str(value)).plot()}" for key, value in fixed.items())
    ax.set_title("\n".join(filter(None, [Text(panel.entry.label, panel.entry.latex).plot(), details])))
    values = [value for value, _ in panel.points]
    if values[0] > 0 and values[-1] >= 10 * values[0]:
        ax.set_xscale("log")
        if len(values) <= 8:
            ax.set_xticks(values, [f"{value:,g}" for value in values])
            ax.minorticks_off()
    ax.set_xlabel(symbol(x))
