"""The typed rows keep the stored form of every format, and the steps that make them start quickly."""

import json
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

from hdsim.config.columns import TABLES
from hdsim.results.file import Results

TESTS = Path(__file__).parents[1]
STORED = sorted(
    [*TESTS.glob("reference/**/replications/*.npz"), *TESTS.glob("release/**/replications/*.npz")]
)


@pytest.mark.parametrize("path", STORED, ids=lambda path: str(path.relative_to(TESTS)))
def test_rows_give_back_what_was_stored(path):
    with zipfile.ZipFile(path) as archive:
        stored = json.loads(archive.read("meta.json"))["tables"]
    written = Results(path).rows.to_json()
    for kind, rows in stored.items():
        for old, new in zip(rows, written[kind], strict=True):
            # Older formats lack some keys. As text, NaN equals NaN and the order of the keys counts.
            assert json.dumps({key: value for key, value in new.items() if key in old}) == json.dumps(old)


def test_the_columns_stay_as_they_were_released():
    """They follow from the fields of the row classes, so an edit there could change them unnoticed."""
    cell = "study alternative n d"
    rate = "replications rejections rate mc_se ci_low ci_high failures"
    assert {kind: " ".join(columns) for kind, columns in TABLES.items()} == {
        "summary": f"{cell} test alpha {rate}",
        "size_corrected": f"{cell} test alpha {rate} null_row",
        "differences": f"{cell} test minus alpha replications difference mc_se ci_low ci_high failures",
        "critical_values": "study n d test alpha side critical_value ci_low ci_high of sizes",
        "estimates": f"{cell} estimator measure value mc_se replications failures truth",
        "outputs": f"{cell} method output mean sd mc_se replications",
        "timings": f"{cell} method seconds",
        "solutions": f"{cell} test alpha variable power value ci_low ci_high note",
        "searches": f"{cell} test alpha variable power value stage look {rate}",
        "failures": f"{cell} test failures first_error",
        "warnings": f"{cell} test kind replications message",
    }


@pytest.mark.parametrize(
    ("modules", "unwanted"),
    [
        ("hdsim.config.columns, hdsim.simulate.jobs", {"numpy"}),
        (
            "hdsim.simulate.running, hdsim.simulate.plan, hdsim.results.collect",
            {"pandas", "matplotlib", "pydantic", "yaml", "scipy.stats"},
        ),
    ],
)
def test_a_step_imports_no_slow_library_that_it_does_not_need(modules, unwanted):
    code = f"import sys, {modules}; print(*sys.modules)"
    imported = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    assert not unwanted & set(imported.split())
