"""What hdsim itself spends on a replication of a user's code."""

import tempfile
from contextlib import chdir
from pathlib import Path

from timing import cell, replicate, row, seconds, show

PLUGIN = """
import numpy as np
from hdsim import extend

SAMPLE = np.ones((20, 3))

@extend.model
def constant(rng, n, p, unused=1):
    return SAMPLE

@extend.test
def test(x, rng, unused=1):
    return 0.0, 0.5

@extend.statistic
def statistic(x, rng, unused=1):
    return 0.0

@extend.estimator
def estimator(x, rng, unused=1):
    return 0.0, -1.0, 1.0
"""
COUNT = 500


def main() -> None:
    """The model and the function do nothing, so all of the time is overhead."""
    kinds = {
        "a test": {"tests": {"t": {"test": "test", "unused": 2}}},
        "a statistic": {"tests": {"t": {"test": "statistic", "unused": 2, "calibrate": "normal"}}},
        "an estimator": {"estimators": {"e": {"estimator": "estimator", "unused": 2, "truth": 0}}},
    }
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        Path("idle.py").write_text(PLUGIN)
        for kind, keys in kinds.items():
            series = cell(20, 3, {"model": "constant", "unused": 2}, plugins="idle.py", **keys)
            each = seconds(replicate(series, COUNT))[0] / COUNT
            row(f"A user's model and {kind}", show(each), "", "all overhead")
