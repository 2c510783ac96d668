"""Running a release's project again, and comparing its results with the recorded ones."""

import shutil
import subprocess
import sys

import pandas as pd

# The columns that tell two rows of a results file apart. Each file has some of them.
KEYS = ["study", "alternative", "n", "d", "test", "minus", "alpha", "replication"]
KEYS += ["estimator", "measure", "side", "sizes", "df", "power", "look", "kind"]


def python(folder, *arguments):
    done = subprocess.run(
        [sys.executable, *arguments], cwd=folder, capture_output=True, text=True, timeout=900
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def without_results(project, folder):
    """Copy a project into `folder`, as it was before it ran."""
    ignored = shutil.ignore_patterns("results", "__pycache__")
    return shutil.copytree(project, folder / "project", ignore=ignored)


def run_again(project, folder):
    """Run a copy of a project as far as its summaries, and return that copy."""
    copy = without_results(project, folder)
    python(copy, "-m", "snakemake", "results/summary.csv", "--cores", "1")
    return copy


def assert_same(now, then):
    """Check for the same rows, and the same values in the columns that the release had."""
    keys = [key for key in KEYS if key in then]
    now = now[then.columns].sort_values(keys, ignore_index=True)
    then = then.sort_values(keys, ignore_index=True)
    assert len(then)
    pd.testing.assert_frame_equal(now, then, check_dtype=False, rtol=1e-9, atol=1e-12)
