"""Histograms of a statistic against its normal limit, with a panel for each n and d."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from scipy import stats
from statsmodels.stats.diagnostic import lilliefors

from hdsim.core.jit import Array
from hdsim.report.style import figure_style, new_figure, save_figure
from hdsim.report.text import Text
from hdsim.results.file import Results

_RANGE, _BINS = (-5.0, 5.0), 40
# The ends of statsmodels' table of Lilliefors p-values. There, a p-value is only a bound.
_TABLE_ENDS = 0.001, 0.99


@figure_style()
def draw_histograms(results: Results, spec: dict[str, Any], stem: Path) -> pd.DataFrame:
    """Returns the numbers of each panel."""
    study = results.study
    (alternative,), (test,) = spec["alternatives"], spec["tests"]
    indices = [i for i, cell in enumerate(study.cells) if cell.alternative == alternative]
    ns, ds = (sorted({getattr(cell, key) for cell in study.cells}) for key in "nd")
    figure = new_figure(max(4.5, 1.85 * len(ds)), 0.7 + 1.7 * len(ns))
    axes = figure.subplots(len(ns), len(ds), sharex=True, sharey=True, squeeze=False)
    rows = []
    for index, values in zip(indices, results.values(indices), strict=True):
        cell, z = study.cells[index], values[[entry.name for entry in study.tests].index(test), 0]
        z, ax = z[np.isfinite(z)], axes[ns.index(cell.n), ds.index(cell.d)]
        numbers = _numbers(z, spec["mean"]) | {"failures": study.replications - z.size}
        _panel(ax, z, spec["mean"], numbers)
        ax.set_title(f"$n = {cell.n}$, $d = {cell.d}$", pad=3)
        rows.append({"n": cell.n, "d": cell.d, "replications": study.replications, **numbers})

    handles = {line.get_label(): line for ax in axes.flat for line in ax.get_lines()}
    for ax in axes.flat:
        ax.set_visible(bool(ax.get_title()))
    axes[0, 0].set(
        xlim=_RANGE, xticks=range(-4, 5, 2), ylim=(0, 1.25 * max(0.45, min(1, axes[0, 0].get_ylim()[1])))
    )
    for ax in axes[-1]:
        ax.set_xlabel("Statistic")
    for ax in axes[:, 0]:
        ax.set_ylabel("Density")
    figure.legend(handles.values(), handles, loc="outside lower center", ncols=3)
    if spec["title"]:
        figure.suptitle(Text(spec["title"]).plot())
    save_figure(figure, stem)
    return pd.DataFrame(rows)


def _numbers(z: Array, mean: float) -> dict[str, Any]:
    if z.size < 5 or not np.ptp(z):
        return dict.fromkeys(["mean", "mean_se", "variance", "ks_pvalue", "lilliefors_pvalue"], np.nan) | {
            "lilliefors_bound": ""
        }
    normality = float(lilliefors(z, pvalmethod="table")[1])
    low, high = _TABLE_ENDS
    return {
        "mean": z.mean(),
        "mean_se": stats.sem(z),
        "variance": z.var(ddof=1),
        "ks_pvalue": stats.kstest(z, stats.norm(mean).cdf).pvalue,
        "lilliefors_pvalue": round(normality, 12),
        "lilliefors_bound": "<" if normality <= low + 1e-9 else ">" if normality >= high - 1e-9 else "",
    }


def _panel(ax: Axes, z: Array, mean: float, numbers: dict[str, Any]) -> None:
    grid = np.linspace(*_RANGE, 301)
    if not np.isnan(numbers["mean"]):
        # Heights count the values outside the range too, so that they compare with the curves.
        counts, edges = np.histogram(z, _BINS, _RANGE)
        ax.stairs(counts / z.size / np.diff(edges), edges, fill=True, color="0.82")
        spread = min(z.std(), stats.iqr(z) / 1.34) or z.std()  # Silverman's rule, robust to long tails
        density = stats.gaussian_kde(z, 0.9 * z.size**-0.2 * spread / z.std())
        ax.plot(grid, density(grid), color="black", linewidth=1, label="Kernel density estimate", zorder=3)
        ks = "< 0.001" if numbers["ks_pvalue"] < 0.001 else f"= {numbers['ks_pvalue']:.3f}"
        lines = [
            f"KS: $p {ks}$",
            f"L: $p {numbers['lilliefors_bound'] or '='} {numbers['lilliefors_pvalue']:.3f}$",
        ]
        lines += [f"{numbers['failures']} failed"] * bool(numbers["failures"])
        ax.text(0.03, 0.98, "\n".join(lines), transform=ax.transAxes, va="top", fontsize=8)
    ax.plot(grid, stats.norm.pdf(grid), color="#1f4fd1", linewidth=1, label=r"$\mathcal{N}(0, 1)$")
    if mean:
        ax.plot(
            grid,
            stats.norm.pdf(grid, mean),
            color="#d11f1f",
            linewidth=1,
            label=rf"$\mathcal{{N}}({mean:g}, 1)$",
        )
