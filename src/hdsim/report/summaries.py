"""The flat files of a run: all its studies' rates together, and its provenance."""

import json
import platform
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import pandas as pd

from hdsim.report.layout import write_csv
from hdsim.study.fingerprint import versions
from hdsim.study.results import FORMAT, Results

_KEY = ["study", "alternative", "n", "d", "test"]
_ERROR = ["mc_se", "ci_low", "ci_high", "failures"]
_RATES = [*_KEY, "alpha", "replications", "rejections", "rate", *_ERROR]
COLUMNS = {
    "summary": _RATES,
    "size_corrected": _RATES,
    "differences": [*_KEY, "minus", "alpha", "replications", "difference", *_ERROR],
    "failures": [*_KEY, "failures", "first_error"],
}


def write_summaries(config: dict[str, Any], names: list[str], folder: Path) -> int:
    """Returns the number of failed results."""
    studies = [Results.find(folder, name) for name in names]
    for kind, columns in COLUMNS.items():
        rows = [row for results in studies for row in results.tables[kind]]
        write_csv(pd.DataFrame(rows, columns=columns), folder / f"{kind}.csv")
    run = {
        "format": FORMAT,
        "finished": datetime.now(UTC).isoformat(timespec="seconds"),
        "studies": names,
        "seed": config["seed"],
        "versions": versions(),
        "platform": platform.platform(),
        "config": config,
    }
    (folder / "run.json").write_text(json.dumps(run, indent=2, ensure_ascii=False) + "\n", encoding="utf-8")
    return sum(row["failures"] for results in studies for row in results.tables["failures"])
