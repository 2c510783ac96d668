"""python benchmarks/costs.py: what a replication of each built-in costs a worker, beside its estimate.

The estimates size jobs, ask for time on a cluster and weigh the progress bar. The exit status is 1 if one is
off by more than a factor of two.
"""

import os
import sys

os.environ |= {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}  # before NumPy loads

import numpy as np
from timing import cell, seconds

from hdsim.pipeline.process import keep_freed_memory
from hdsim.simulate import worker
from hdsim.simulate.batches import Replicator
from hdsim.simulate.tasks import Task

SHAPES = (20, 5), (100, 100), (100, 2000), (500, 20), (500, 300)
RAYLEIGH = {"test": "spherical"}
AR, SPIKE = {"kind": "ar1", "rho": 0.5}, {"kind": "spiked", "spike": 2}
SHIFTED = {"model": "normal", "shift": 0.2}
MODELS = [
    {"model": "normal"},
    {"model": "normal", "scale": AR},
    {"model": "normal", "scale": SPIKE},
    SHIFTED,
    {"model": "student", "df": 5},
    {"model": "skew_t", "df": 5, "slant": 1},
    {"model": "stable", "beta": 1},
    {"model": "dmn", "rho": 0.5},
    {"model": "iid", "entries": "uniform"},
    {"model": "iid", "entries": {"law": "t", "df": 5}},
    {"model": "iid", "entries": {"law": "gamma", "shape": 2}, "scale": AR},
    {"model": "uniform"},
    {"model": "vmf", "kappa": 5, "radius": {"law": "chi2", "df": 5}},
    {"model": "integrated_vmf", "kappa": 5},
    {"model": "tangent_vmf", "kappa": 5},
    {"model": "integrated_tangent_vmf", "kappa": 5},
    {"model": "watson", "kappa": 5},
    {"model": "small_circle", "kappa": 5, "nu": 0.5},
    {"model": "spherical_cauchy", "rho": 0.3},
    {"model": "zonal", "log_density": "5 * t**3"},
    {"model": "acg", "scale": SPIKE},
    {"model": "vmf_mixture", "kappa": 5},
    {"model": "mixture", "of": ["normal", SHIFTED]},
]
REDUCED = [MODELS[i] for i in (0, 2, 4, 5, 6, 7, 12, 16)]
TESTS = [
    *({"test": "spherical", "weights": one} for one in ("bingham", [1, 1, 1], [1] * 10, "pad", "softmax")),
    {"test": "spherical", "center": "pairs"},
    {"test": "spherical", "center": "estimate", "n_resamples": 19},
    {"test": "spherical", "center": [1]},
    {"test": "rotational"},
    *({"test": one} for one in ("packing", "ks", "combined", "projections", "bhep")),
    {"test": "normality", "n_resamples": 19},
    {"test": "gof", "family": "normal"},
    {"test": "gof", "family": "student", "df": 5},
    {"test": "gof", "family": "stable", "beta": 1},
    {"test": "gof", "family": "student"},
    {"test": "gof", "family": "student", "bootstrap": "pooled"},
    {"test": "gof", "family": "gamma"},
    {"test": "gof", "family": "gamma", "bootstrap": "pooled"},
]


def ratio(n: int, d: int, model: dict, test: dict, **keys: str) -> tuple[float, float]:
    """The measured seconds, and those over the estimate."""
    series = cell(n, d, model, test, **keys)
    estimate = Task.of(series).seconds_each
    count = int(np.clip(0.02 / estimate, 2, 1000))
    replicator = Replicator(series)  # It is kept, so that its batches have their full size once it is warm.
    measured = (
        seconds(lambda: worker.compute(series, 1, 1 + count, replicator=replicator), rounds=3)[0] / count
    )
    return measured, measured / estimate


def main() -> int:
    keep_freed_memory()
    student, ratios = {"model": "student", "df": 5}, []
    cases = [(model, model, RAYLEIGH, {}) for model in MODELS]
    cases += [(model, model, RAYLEIGH, {"sampling": "reduced"}) for model in REDUCED]
    # Far from the null a bootstrap is skipped, so each family is timed on its own law.
    cases += [(test, MODELS[0] if test.get("family") == "gamma" else student, test, {}) for test in TESTS]
    print("Measured over estimated (measured µs), at (n, d) =", *SHAPES)
    for name, model, test, keys in cases:
        found = [ratio(n, d, model, test, **keys) for n, d in SHAPES]
        print(*(f"{r:5.2f} ({1e6 * t:6.0f})" for t, r in found), *(name | keys).values(), flush=True)
        ratios += [r for _, r in found]
    off = sum(not 0.5 <= r <= 2 for r in ratios)
    low, middle, high = np.quantile(ratios, [0, 0.5, 1])
    print(f"From {low:.2f} to {high:.2f}, median {middle:.2f}. {off} of {len(ratios)} are off by more than 2")
    return int(off > 0)


if __name__ == "__main__":
    sys.exit(main())
