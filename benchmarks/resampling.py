"""python benchmarks/resampling.py: the library's resampling on one thread and on all cores."""

import os
import resource
import time
import warnings

import numpy as np

import hdsim
from hdsim.core.threads import thread_count

RNG = np.random.default_rng(0)
WIDE, TALL, MEDIUM = (RNG.normal(size=shape) for shape in [(200, 20_000), (10_000, 50), (500, 100)])
CALLS = {
    "normality, 200 × 20,000": (999, lambda **more: hdsim.normality_test(WIDE, **more)),
    "normality, 10,000 × 50": (99, lambda **more: hdsim.normality_test(TALL, **more)),
    "estimated centre, 200 × 20,000": (
        999,
        lambda **more: hdsim.spherical_symmetry_test(WIDE, center="estimate", **more),
    ),
    "BHEP, 500 × 100": (999, lambda **more: hdsim.bhep_test(MEDIUM, **more)),
    "BHEP, 100 × 100": (4999, lambda **more: hdsim.bhep_test(MEDIUM[:100], **more)),
    "Student bootstrap, 10,000 × 50": (9999, lambda **more: hdsim.gof_test(TALL, "student", **more)),
}


def main():
    warnings.simplefilter("ignore")
    os.environ.pop("OMP_NUM_THREADS", None)
    cores = thread_count()
    print(f"| Work | Resamples | One thread | {cores} threads | Ratio |\n| --- | --: | --: | --: | --: |")
    for name, (count, call) in CALLS.items():
        call(n_resamples=1, rng=1)
        seconds, results = [], []
        for threads in (1, cores):
            os.environ["OMP_NUM_THREADS"] = str(threads)
            start = time.perf_counter()
            results.append(call(n_resamples=count, rng=1))
            seconds.append(time.perf_counter() - start)
        assert results[0] == results[1]
        one, many = seconds
        print(f"| {name} | {count:,} | {one:.2f} s | {many:.2f} s | {one / many:.1f} |", flush=True)
    print(f"Peak memory: {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024:.0f} MB")


if __name__ == "__main__":
    main()
