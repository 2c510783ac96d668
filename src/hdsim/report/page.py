"""results/report.html: all the tables, figures and warnings of a run on one page.

The page is a single file that loads nothing, so its pictures are written into it. This module gathers what
it shows, and the template `page.html.j2` lays that out.
"""

import base64
import io
import json
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

import jinja2
import matplotlib
from matplotlib.mathtext import math_to_image

from hdsim.config.display.specs import TableSpec
from hdsim.config.display.table_kinds import TABLE_KINDS
from hdsim.config.display.table_kinds.outputs import OutputTable
from hdsim.config.display.tables import tables_of
from hdsim.config.result_rows import ResultRows, WarningRow
from hdsim.config.study.study import Study
from hdsim.report.comparison import compare_rates
from hdsim.report.figures.pvalue_plots import left_out, pvalue_plot
from hdsim.report.figures.style import figure_style
from hdsim.report.tables.build import build_table
from hdsim.report.tables.layout import PrintedTable
from hdsim.report.text import Piece
from hdsim.results.file import Results
from hdsim.results.nominal import FLAG_ERRORS
from hdsim.results.run_file import FinishedRun

_SCREEN_DPI = 110


@dataclass(frozen=True)
class _StudySection:
    """What the page shows of one study. A study without rates has no p-value plot."""

    study: Study
    rows: ResultRows
    tables: dict[str, PrintedTable]
    outputs: PrintedTable | None  # all the outputs, unless they are among `tables`
    timings: PrintedTable | None
    warnings: list[WarningRow]
    pvalue_plot: str | None  # the picture, as a data URL
    left_out: str  # a sentence on what that picture does not show


@figure_style()
def write_page(
    run: FinishedRun, pictures: Mapping[str, Path], cmb_table: PrintedTable | None, path: Path
) -> None:
    """Write the page to `path`, in the results folder of the run. `pictures` has each figure's PNG file."""
    studies = Results.of_run(path.parent, run)
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("hdsim.report", "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    page = environment.get_template("page.html.j2").render(
        run=run,
        config=json.dumps(run["config"], indent=2, ensure_ascii=False),
        sections=[_section(results) for results in studies],
        comparison=compare_rates(studies),
        cmb_table=cmb_table,
        pictures={name: _data_url(file.read_bytes(), "png") for name, file in pictures.items()},
        formula_picture=_formula_picture,
        flag_errors=FLAG_ERRORS,
    )
    path.write_text(page, encoding="utf-8")


def _section(results: Results) -> _StudySection:
    """Gather what the page shows of a study."""
    has_rates = bool(results.rows.summary)
    lacks_outputs = bool(results.rows.outputs) and not OutputTable.is_automatic(results.study)
    return _StudySection(
        study=results.study,
        rows=results.rows,
        tables=_tables(results),
        outputs=_whole_table(results, "outputs") if lacks_outputs else None,
        timings=_whole_table(results, "timings") if results.rows.timings else None,
        warnings=_distinct_warnings(results.rows.warnings),
        pvalue_plot=_pvalue_picture(results) if has_rates else None,
        left_out=left_out(results.study) if has_rates else "",
    )


def _tables(results: Results) -> dict[str, PrintedTable]:
    """Build a study's tables with their errors, by name. One that only repeats the first is left out."""
    first, *others = tables_of(results.study)
    different = [spec for spec in others if replace(spec, name=first.name) != first]
    return {spec.name: _with_errors(results, spec) for spec in [first, *different]}


def _with_errors(results: Results, spec: TableSpec) -> PrintedTable:
    """Build a table with its Monte Carlo errors, if its numbers have any."""
    return build_table(results, replace(spec, se=TABLE_KINDS[spec.show].has_errors))


def _whole_table(results: Results, show: str) -> PrintedTable:
    """Build the table of all a study's numbers of one kind."""
    return _with_errors(results, TableSpec(name=show, show=show))


def _distinct_warnings(warnings: list[WarningRow]) -> list[WarningRow]:
    """List each warning once. One that a test may not hold its level is listed for "all" alternatives."""
    distinct = {}
    for warning in warnings:
        shown = replace(warning, alternative="all") if warning.kind == "level" else warning
        distinct[repr(shown)] = shown  # A row holds a list, so it cannot be a key itself.
    return list(distinct.values())


def _pvalue_picture(results: Results) -> str:
    """Draw a study's p-value plots, as a data URL."""
    buffer = io.BytesIO()
    pvalue_plot(results).savefig(buffer, format="png", dpi=_SCREEN_DPI)
    return _data_url(buffer.getvalue(), "png")


@cache
def _formula_picture(piece: Piece) -> str | None:
    """Draw a LaTeX label, as a data URL, since the page has no script to set it.

    The result is None if the label's text serves as well, if its LaTeX has no dollars, or if Matplotlib
    cannot set it.
    """
    if not piece.needs_latex:
        return None
    assert piece.latex is not None
    if "$" not in piece.latex:
        return None
    if piece.plot() != piece.latex:  # `plot` falls back on the text if Matplotlib cannot set the LaTeX.
        return None
    buffer = io.BytesIO()
    with matplotlib.rc_context({"savefig.transparent": True, "font.size": 12}):
        math_to_image(piece.latex, buffer, format="svg")
    return _data_url(buffer.getvalue(), "svg+xml")


def _data_url(picture: bytes, image_type: str) -> str:
    """Make a URL that holds the picture itself, such as "data:image/png;base64,iVBOR..."."""
    return f"data:image/{image_type};base64,{base64.b64encode(picture).decode()}"
