"""A figure's grid of empty panels, with a title for each row and column, and its legend.

A kind of figure makes the `Panels` of its grid, draws in each of their `axes`, and then calls `label_outer`
and `legend`. All sizes are in inches, and the constants below are choices of appearance.

The grid says which factors, such as test, n or d, vary along its rows and its columns. A key holds their
values for one row or column, and gives its title, such as "n = 50". A place is a row's key with a column's,
and its records are the rows of results to draw there.
"""

import math
from collections.abc import Collection, Sequence
from typing import NamedTuple

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis

from hdsim.config.display.grid import Grid
from hdsim.config.display.selection import Key
from hdsim.config.display.specs import FigureSpec
from hdsim.config.study.study import Study
from hdsim.report.figures.style import new_figure
from hdsim.report.labels import FactorLabels
from hdsim.report.text import Text, join

# A single row of more panels than this wraps into a square, unless the config places them.
_LONGEST_ROW = 6
# More columns than this shrink toward the width of a page, so that print need not shrink their text.
_MOST_FULL_SIZE_COLUMNS = 3
_PAGE_WIDTH = 8
_LEAST_PANEL_WIDTH = 1.6
# The room for titles and labels around the panels.
_MARGIN_WIDTH = 0.8
_MARGIN_HEIGHT = 1
# No figure is narrower than this, and with one or two columns its panels together are at least this high.
_LEAST_FIGURE_WIDTH = 4.6
_LEAST_NARROW_HEIGHT = 2.6
_CHARACTERS_PER_INCH = 14  # an estimate, by which titles are broken into lines
_MOST_LEGEND_COLUMNS = 6
# The margin already has room for a legend of this height.
_LEGEND_HEIGHT = 0.3


class PanelSize(NamedTuple):
    """The width and the height of one panel."""

    width: float
    height: float


class LegendItem(NamedTuple):
    """A name in the legend, and the sample of a line or a mark that stands beside it."""

    name: str
    sample: Artist


class _AxisView(NamedTuple):
    """What a reader sees of an axis."""

    label: str
    limits: tuple[float, ...]
    scale: str

    @classmethod
    def of(cls, axis: Axis) -> "_AxisView":
        """Record an axis as it is at present."""
        return cls(axis.get_label_text(), tuple(axis.get_view_interval()), axis.get_scale())


def unsaid_level(study: Study) -> list[str]:
    """List the factors to leave out of a figure's title: alpha, if the study has only the usual 5%."""
    return ["alpha"] if study.alpha == [0.05] else []


class Panels:
    """A figure with a panel for each place of a grid that has records.

    Parameters
    ----------
    size
        The size of a panel, if there are few.
    untitled
        The factors that no title names, because the caller does so in another way.
    unsaid
        The factors that the figure's title leaves out if all panels share their value.

    Attributes
    ----------
    axes
        The panels, by the keys of their row and column in the grid.
    """

    def __init__(
        self,
        grid: Grid,
        spec: FigureSpec,
        size: PanelSize,
        untitled: Collection[str] = (),
        unsaid: Collection[str] = (),
    ) -> None:
        """Make the figure, and add its panels and titles."""
        self.labels = FactorLabels(grid.selection)
        self._untitled = untitled

        row_count = len(grid.row_keys)
        column_count = len(grid.column_keys)
        if row_count == 1 and column_count > _LONGEST_ROW and not spec.places_factors:
            panel_count = column_count
            column_count = math.ceil(math.sqrt(panel_count))
            row_count = math.ceil(panel_count / column_count)
        self._size = _shrunk(size, column_count)
        self.figure = new_figure(*_figure_size(self._size, row_count, column_count))

        self.axes: dict[tuple[Key, Key], Axes] = {}
        self._by_position: dict[tuple[int, int], Axes] = {}
        self._add_panels(grid, row_count, column_count)
        self._add_figure_title(grid, spec.title, unsaid)

    def _add_panels(self, grid: Grid, row_count: int, column_count: int) -> None:
        """Add the panels row by row, with the columns' titles on top and the rows' on the right."""
        slots = self.figure.add_gridspec(row_count, column_count)
        key_count = len(grid.column_keys)
        for i, row in enumerate(grid.row_keys):
            for j, column in enumerate(grid.column_keys):
                has_records = (row, column) in grid.places
                is_on_top = i == 0
                is_rightmost = j == key_count - 1
                if not (has_records or is_on_top or is_rightmost):
                    continue
                position = divmod(i * key_count + j, column_count)  # This is (i, j) unless the row wraps.
                ax = self.figure.add_subplot(slots[position])
                if has_records:
                    self.axes[row, column] = ax
                    self._by_position[position] = ax
                else:
                    ax.set_axis_off()  # It only carries a title.
                if is_on_top:
                    ax.set_title(self._title(grid.columns, column, self._size.width), pad=4)
                if is_rightmost:
                    _write_on_right(ax, self._title(grid.rows, row, self._size.height))

    def _add_figure_title(self, grid: Grid, title: str, unsaid: Collection[str]) -> None:
        """Write the config's title, and below it the values that all panels share."""
        shared = {factor: value for factor, value in grid.constant.items() if factor not in unsaid}
        shared_title = self._title(list(shared), tuple(shared.values()), self.figure.get_figwidth())
        lines = [line for line in (Text(title).plot(), shared_title) if line]
        if lines:
            self.figure.suptitle("\n".join(lines), fontsize=11)

    def _title(self, factors: Sequence[str], key: Key, width: float) -> str:
        """Name the values of these factors, in as many lines as this width needs."""
        parts = []
        for factor, value in zip(factors, key, strict=True):
            if factor not in self._untitled and value is not None:
                parts += self.labels.parts(factor, value)
        lines = [Text()]
        for part in parts:
            if lines[-1] and len(lines[-1].text + part.text) > _CHARACTERS_PER_INCH * width:
                lines.append(Text())
            lines[-1] = join([lines[-1], part])
        return "\n".join(line.plot() for line in lines)

    def in_rows(self) -> list[list[Axes]]:
        """List the panels by the rows that they are drawn in."""
        rows: dict[int, list[Axes]] = {}
        for (i, _), ax in self._by_position.items():
            rows.setdefault(i, []).append(ax)
        return list(rows.values())

    def label_outer(self) -> None:
        """Drop each axis label that the panel below, or to the left, repeats.

        The numbers at the ticks go too, if that panel has the same scale.
        """
        x_views = {position: _AxisView.of(ax.xaxis) for position, ax in self._by_position.items()}
        y_views = {position: _AxisView.of(ax.yaxis) for position, ax in self._by_position.items()}
        for (i, j), ax in self._by_position.items():
            below = x_views.get((i + 1, j))
            if below is not None and below.label == x_views[i, j].label:
                ax.xaxis.set_label_text("")
                ax.tick_params("x", which="both", labelbottom=below != x_views[i, j])
            left = y_views.get((i, j - 1))
            if left is not None and left.label == y_views[i, j].label:
                ax.yaxis.set_label_text("")
                ax.tick_params("y", which="both", labelleft=left != y_views[i, j])

    def legend(self, items: Sequence[LegendItem]) -> None:
        """Put a legend below the panels, in as many columns as fit. The figure grows to hold it."""
        if not items:
            return
        names = [item.name for item in items]
        samples = [item.sample for item in items]
        width = self.figure.get_figwidth()
        to_inches = self.figure.dpi_scale_trans.inverted()
        columns = min(len(items), _MOST_LEGEND_COLUMNS)
        while True:
            legend = self.figure.legend(
                samples, names, loc="outside lower center", ncols=columns, handlelength=3
            )
            box = legend.get_window_extent().transformed(to_inches)
            if columns == 1 or box.width <= width:
                break
            legend.remove()
            fitting_columns = math.ceil(columns * width / box.width)
            columns = min(columns - 1, fitting_columns)
        height = self.figure.get_figheight() + box.height - _LEGEND_HEIGHT
        self.figure.set_size_inches(max(width, box.width), height)


def _shrunk(size: PanelSize, column_count: int) -> PanelSize:
    """Scale down the panels of a figure with many columns."""
    if column_count <= _MOST_FULL_SIZE_COLUMNS:
        return size
    fitting_page = min(1, _PAGE_WIDTH / column_count / size.width)
    factor = max(_LEAST_PANEL_WIDTH / size.width, fitting_page)
    return PanelSize(size.width * factor, size.height * factor)


def _figure_size(panel: PanelSize, row_count: int, column_count: int) -> tuple[float, float]:
    """Give the width and the height of a figure, without its legend."""
    width = max(_LEAST_FIGURE_WIDTH, _MARGIN_WIDTH + panel.width * column_count)
    panels_height = panel.height * row_count
    if column_count <= 2:
        panels_height = max(_LEAST_NARROW_HEIGHT, panels_height)
    return width, _MARGIN_HEIGHT + panels_height


def _write_on_right(ax: Axes, title: str) -> None:
    """Write a row's title, if it has one, down the right side of its last panel."""
    if not title:
        return
    ax.annotate(
        title,
        xy=(1, 0.5),
        xycoords="axes fraction",
        xytext=(6, 0),
        textcoords="offset points",
        rotation=-90,
        verticalalignment="center",
        multialignment="center",
    )
