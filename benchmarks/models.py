"""The CPU time of one sample of each of some models at d = 100 and d = 1,000,000, beside its estimate."""

import time

import numpy as np

from hdsim.catalog.registry import build
from hdsim.catalog.resolve import Resolver

SHIFTED = {"model": "normal", "shift": 0.2}
HIDDEN = {"model": "integrated_vmf", "kappa": 5}
MODELS = {
    "normal": "normal",
    "shift": SHIFTED,
    "short mean": {"model": "student", "df": 3, "mean": [1, 2, 3]},
    "mixture": {"model": "mixture", "of": ["normal", SHIFTED], "shares": [0.9, 0.1]},
    "groups": {"model": "groups", "of": ["normal", SHIFTED]},
    "groups of integrated_vmf": {"model": "groups", "of": [HIDDEN, HIDDEN]},
    "vmf": {"model": "vmf", "kappa": "p"},
    "watson": {"model": "watson", "kappa": "p"},
    "zonal": {"model": "zonal", "log_density": "p * t**3"},
    "vmf_mixture": {"model": "vmf_mixture", "kappa": "p"},
}


def microseconds(model, n, p):
    """Measured, and as estimated for sizing jobs."""
    sampler, rng = build(Resolver().resolve("model", model, {"n": n, "p": p}), n, p), np.random.default_rng(0)
    sampler.draw(rng)
    start, count = time.process_time(), 0
    while (spent := time.process_time() - start) < 0.2:
        sampler.draw(rng)
        count += 1
    return 1e6 * spent / count, sampler.cost.nanoseconds / 1e3


if __name__ == "__main__":
    print(
        "| Model | n | µs at d = 100 (estimate) | µs at d = 1,000,000 (estimate) |\n| --- | --- | --- | --- |"
    )
    for name, model in MODELS.items():
        for n in (50, 500):
            cells = ("{:,.0f} ({:,.0f})".format(*microseconds(model, n, p)) for p in (100, 10**6))
            print(f"| {name} | {n} | {' | '.join(cells)} |")
