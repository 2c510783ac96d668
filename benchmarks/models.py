"""The CPU time of one sample of each of some models at d = 100 and d = 1,000,000, beside its estimate."""

import time

from hdsim.catalog.registry import build
from hdsim.catalog.resolve import Resolver
from hdsim.core.seeds import Generators
from hdsim.pipeline.process import keep_freed_memory

BATCH_ENTRIES = 2**18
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
    """For each sample of a batch: measured, and as estimated for sizing jobs."""
    sampler = build(Resolver().resolve("model", model, {"n": n, "p": p}), n, p)
    batch = range(max(1, BATCH_ENTRIES // (sampler.n * sampler.columns)))
    sampler.draw_batch(Generators("benchmark", batch, "sample"))
    start, count = time.process_time(), 0
    while (spent := time.process_time() - start) < 0.2:
        count += len(sampler.draw_batch(Generators("benchmark", batch, "sample")))
    return 1e6 * spent / count, sampler.cost.nanoseconds / 1e3


if __name__ == "__main__":
    keep_freed_memory()
    print(
        "| Model | n | µs at d = 100 (estimate) | µs at d = 1,000,000 (estimate) |\n| --- | --- | --- | --- |"
    )
    for name, model in MODELS.items():
        for n in (50, 500):
            cells = ("{:,.0f} ({:,.0f})".format(*microseconds(model, n, p)) for p in (100, 10**6))
            print(f"| {name} | {n} | {' | '.join(cells)} |")
