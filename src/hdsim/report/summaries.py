"""The files that sum up a run: run.json, and a CSV file for each kind of row of results.

The kinds are the fields of `ResultRows`. For example, summary.csv has the rejection rates of all the studies.
"""

import json
import platform
from collections.abc import Sequence
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from hdsim.config.result_rows import ROW_CLASSES, ResultRow
from hdsim.report.csv_table import CsvRow, CsvTable
from hdsim.results.file import FORMAT, Results
from hdsim.results.run_file import FinishedRun
from hdsim.results.variable_columns import variable_columns
from hdsim.simulate.fingerprint import versions


def write_summaries(
    config: dict[str, Any], studies: Sequence[Results], folder: Path, left_out: Sequence[str] = ()
) -> None:
    """Write the files, but for the kinds `left_out`. `config` is the run's, as the user wrote it."""
    for kind, row_class in ROW_CLASSES.items():
        if kind in left_out:
            continue
        columns = row_class.columns()
        rows: list[CsvRow] = []
        for results in studies:
            rows += [_flat_row(row, columns) for row in results.rows.of_kind(kind)]
        CsvTable.of_rows(rows, leading=columns).write(folder / f"{kind}.csv")
    _write_run_file(config, studies, folder / "run.json")


def _flat_row(row: ResultRow, columns: list[str]) -> CsvRow:
    """Give a row's columns. A critical value has one more for each variable that its null depends on."""
    values = {column: getattr(row, column) for column in columns}
    return values | variable_columns(row)


def _write_run_file(config: dict[str, Any], studies: Sequence[Results], path: Path) -> None:
    """Record which studies the run had, and how it was made."""
    run: FinishedRun = {
        "format": FORMAT,
        "finished": datetime.now(UTC).isoformat(timespec="seconds"),
        "studies": [results.study.name for results in studies],
        "stamps": {results.study.name: results.stamp for results in studies},
        "seed": config["seed"],
        "versions": versions(),
        "platform": platform.platform(),
        "config": config,
    }
    path.write_text(json.dumps(run, indent=2, ensure_ascii=False) + "\n", encoding="utf-8")
