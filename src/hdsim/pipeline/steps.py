"""The steps of the workflow. Each imports only what it needs, since every job starts a new Python."""

import json
import sys
from pathlib import Path
from typing import Any


def _read(path: str) -> dict[str, Any]:
    return json.loads(Path(path).read_text(encoding="utf-8"))


def _stem(path: str) -> Path:
    return Path(path).with_suffix("")


def simulate(job: str) -> None:
    from hdsim.study.jobs import run_job

    run_job(_read(job))


def collect(description: str, output: str) -> None:
    from hdsim.study.collect import collect
    from hdsim.study.design import Study
    from hdsim.study.store import Store

    content = _read(description)
    collect(Study.from_json(content["study"]), Store(Path(content["store"])), Path(output))


def table(results: str, output: str) -> None:
    from hdsim.report.layout import write_table
    from hdsim.report.rates import rate_table
    from hdsim.study.results import Results

    kind = "size_corrected" if _stem(output).suffix == ".size_corrected" else "summary"
    found = Results(Path(results))
    write_table(rate_table(found, kind), _stem(output))
    if not found.study.size_corrected:  # an earlier config's would pass for this one's
        for stale in Path(output).parent.glob(f"{found.study.name}.size_corrected.*"):
            stale.unlink()


def figure(results: str, name: str, output: str, numbers: str) -> None:
    from hdsim.report.histograms import draw_histograms
    from hdsim.report.layout import write_csv
    from hdsim.report.power import draw_power
    from hdsim.study.results import Results

    found = Results(Path(results))
    spec = next(one for one in found.study.figures if one["name"] == name)
    draw = draw_histograms if spec["kind"] == "histogram" else draw_power
    write_csv(draw(found, spec, _stem(output)), Path(numbers))


def summary(description: str, output: str) -> None:
    from hdsim.report.summaries import write_summaries

    run = _read(description)
    if failures := write_summaries(run["config"], run["studies"], Path(output).parent):
        print(
            f"Warning: {failures:,} results failed. See {Path(output).with_name('failures.csv')}",
            file=sys.stderr,
        )


def comparison(run: str, output: str, plot: str) -> None:
    from hdsim.report.comparison import compare, draw_comparison
    from hdsim.report.layout import write_csv
    from hdsim.study.results import Results

    frame = compare([Results.find(Path(run).parent, name) for name in _read(run)["studies"]])
    write_csv(frame, Path(output))
    draw_comparison(frame, _stem(plot))


def cmb(description: str, pvalues: str, picture: str) -> None:
    from hdsim.cmb.application import run
    from hdsim.cmb.settings import CmbSettings
    from hdsim.cmb.source import fetch

    content = _read(description)
    settings = CmbSettings(**content["settings"])
    data = Path(content["data"][0]) if content["data"] else fetch(settings)
    run(data, settings, Path(pvalues).parents[1], Path(picture).parent)


def page(run: str, output: str, *figures: str) -> None:
    from hdsim.report.page import write_page

    pictures = {Path(path).stem: Path(path) for path in figures if path.endswith(".png")}
    cmb_table = None
    if "cmb_map" in pictures:
        import pandas as pd

        from hdsim.cmb.application import table

        cmb_table = table(pd.read_csv(Path(run).parent / "cmb" / "pvalues.csv"))
    write_page(_read(run), pictures, cmb_table, Path(output))
