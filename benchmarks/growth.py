"""How time and memory grow with n, d, the replications and the number of cells."""

import json
import subprocess
import sys
import tempfile
import time
import tracemalloc
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from timing import cell, replicate, row, seconds, show

import hdsim


def peak(call: Callable[[], Any]) -> float:
    """Megabytes allocated by NumPy and Numba at the call's peak."""
    tracemalloc.start()
    call()
    size = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return size / 1e6


def tenfold() -> None:
    model = {"model": "student", "df": 5}
    tests = {
        "Bootstrap G": {"test": "gof", "family": "student"},
        "Degrees 1 to 3": {"test": "uniformity", "weights": [1, 1, 1]},
    }
    for name, test in tests.items():
        base = replicate(cell(500, 40, model, test), 10)
        for what, (n, d, count) in {
            "n": (5000, 40, 10),
            "d": (500, 400, 10),
            "replications": (500, 40, 100),
        }.items():
            larger = replicate(cell(n, d, model, test), count)
            big, small = seconds(larger, base, rounds=3)
            sizes = f"{show(big)}, {peak(larger):.1f} MB", f"{show(small)}, {peak(base):.1f} MB"
            row(f"{name}, ten times the {what}", *sizes, f"{big / small:.1f}× the time")


def embeddings() -> None:
    x = np.random.default_rng(0).standard_normal((50_000, 768), dtype=np.float32)
    for name, weights in (("Rayleigh", "rayleigh"), ("Degrees 1 to 4", hdsim.Finite(4))):
        start = time.process_time()
        size = peak(lambda weights=weights: hdsim.spherical_symmetry_test(x, weights=weights))
        took = show(time.process_time() - start)
        row(f"{name}, 50,000 × 768 float32", took, "", f"{size:.0f} MB beyond the data")


def planning() -> None:
    study = {
        "name": "grid",
        "n": list(range(20, 220, 20)),
        "d": list(range(20, 220, 20)),
        "alternatives": {"vmf": {"model": "vmf", "kappa": "k * sqrt(d)", "where": {"k": list(range(50))}}},
        "tests": {"R": {"test": "uniformity"}, "G": {"test": "gof", "family": "normal"}},
    }
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "grid.yaml").write_text(json.dumps({"studies": [study]}))
        command = [
            sys.executable,
            "-m",
            "snakemake",
            "-s",
            hdsim.snakefile(),
            "-c2",
            "-n",
            "--configfile",
            "grid.yaml",
        ]
        start = time.perf_counter()
        subprocess.run(command, cwd=folder, check=True, capture_output=True)
        took = time.perf_counter() - start
    row("Planning 5,000 cells (`snakemake -n`)", show(took))


def main() -> None:
    tenfold()
    embeddings()
    planning()
