"""P-value plots: each cell's rejection rate at every level. Under the null they follow the diagonal."""

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from hdsim.report.rates import label
from hdsim.report.style import COLOURS, new_figure
from hdsim.results.file import Results

MAX_CELLS, MAX_TESTS = 200, 16


def pvalue_plot(results: Results) -> Figure:
    """A panel for each test, with null rows in blue and the others in orange."""
    study = results.study
    tests, levels = study.tests[:MAX_TESTS], np.linspace(0, 1, 201)
    null_for = {entry.name: entry.null_for for entry in study.alternatives}
    indices = list(range(0, len(study.cells), -(-len(study.cells) // MAX_CELLS)))
    lines: dict[tuple[int, bool], list[np.ndarray]] = {}
    for index, values in zip(indices, results.values(indices), strict=True):
        for i, test in enumerate(tests):
            pvalues = np.sort(values[i, 1][~np.isnan(values[i, 1])])
            if pvalues.size:
                rates = np.searchsorted(pvalues, levels, side="right") / pvalues.size
                is_null = test.name in null_for[study.cells[index].alternative]
                lines.setdefault((i, is_null), []).append(np.column_stack([levels, rates]))

    width = min(len(tests), 4)
    height = -(-len(tests) // width)
    figure = new_figure(2.6 * width, 2.6 * height)
    axes = figure.subplots(height, width, squeeze=False).flat
    for i, ax in enumerate(axes):
        if i >= len(tests):
            ax.set_visible(False)
            continue
        for is_null, colour, alpha in ((False, COLOURS[4], 0.45), (True, COLOURS[0], 0.8)):
            ax.add_collection(
                LineCollection(lines.get((i, is_null), []), colors=colour, linewidths=0.6, alpha=alpha)
            )
        ax.plot([0, 1], [0, 1], "k--", linewidth=0.7)
        ax.set(
            title=label(tests[i]).plot(), xlabel="Level", ylabel="Rejection rate", xlim=(0, 1), ylim=(0, 1.01)
        )
    return figure
