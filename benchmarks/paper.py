"""The whole paper, run for real in fresh projects, against the plain version's extrapolated time."""

import os
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import audit
import numpy as np
import plain
from timing import faster, row, show

from hdsim import project
from hdsim.config.load import load
from hdsim.study import specs
from hdsim.study.store import Series


def plain_replication(rng: np.random.Generator, wanted: list[Series]) -> None:
    n, p = wanted[0].cell["n"], wanted[0].cell["p"]
    x = plain.sample(rng, n, p, wanted[0].cell["model"])
    for measure in (series.measure for series in wanted):
        if measure["_name"] == "sobolev":
            plain.sobolev(x, np.exp(specs.build(measure["weights"], n, p).log_weights(p)).tolist())
        elif measure["_name"] == "bhep":
            plain.bhep(x)
        else:
            plain.radial(rng, x, measure["family"], measure.get("resamples", 0))


def baseline_seconds() -> float:
    """Each cell is sampled for at least 0.02 s and one replication, and scaled to its count."""
    rng, total = np.random.default_rng(0), 0.0
    for wanted in (cell for cells in load().wanted.values() for cell in cells):
        start, done = time.process_time(), 0
        while time.process_time() - start < 0.02:
            with np.errstate(divide="ignore"):
                plain_replication(rng, wanted)
            done += 1
        total += (time.process_time() - start) / done * wanted[0].count
    return total


def snakemake(folder: Path, cores: int, *config: str) -> tuple[float, float]:
    """Wall and CPU seconds. A new folder has no results and no compiled code."""
    if not folder.exists():
        project.init(folder)
    command = [
        sys.executable,
        "-m",
        "snakemake",
        "--cores",
        str(cores),
        *(["--config", *config] if config else []),
    ]
    environment = os.environ | {"NUMBA_CACHE_DIR": str(folder / "numba")}
    before, start = os.times(), time.perf_counter()
    subprocess.run(command, cwd=folder, env=environment, check=True, capture_output=True)
    after = os.times()
    cpu = after.children_user + after.children_system - before.children_user - before.children_system
    return time.perf_counter() - start, cpu


def main() -> None:
    baseline = baseline_seconds()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        wall, cpu = snakemake(folder / "nested", 2)
        faster(f"The whole paper, CPU time ({show(wall)} on two cores)", cpu, baseline, 30)
        pooled_wall, pooled_cpu = snakemake(folder / "pooled", 2, "bootstrap=pooled")
        faster(
            f"The same with `bootstrap=pooled` ({show(pooled_wall)} on two cores)", pooled_cpu, baseline, 75
        )
        memory = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1000
        row("Largest process of those runs", f"{memory:.0f} MB", "", "", "under 1 GB", memory < 1000)

        # All but the replications themselves: the same number of jobs, with one replication in each cell.
        jobs = len(list((folder / "nested").glob("results/work/*/*/*.done")))
        _, fixed = snakemake(folder / "empty", 2, "replications=1", "null_replications=100")
        start_up = job_start_up(folder / "nested")
        overhead = fixed + jobs * start_up
        share = f"{overhead / cpu:.1%} of the run"
        row(
            "Start-up, compilation, scheduling and reports",
            show(overhead),
            show(cpu),
            share,
            "under 10%",
            overhead < cpu / 10,
        )
        idle, _ = snakemake(folder / "nested", 2)
        row("A run with nothing to do", show(idle), "", "", "under 5 s", idle < 5)
        two, one = (
            snakemake(folder / "nested", cores, "studies=gamma", f"output=cores{cores}")[0]
            for cores in (2, 1)
        )
        faster("Table 4 at full size, on two cores against one", two, one, 1.85)
        row("Cores kept busy in the whole paper", show(wall), show(cpu), f"{cpu / wall:.2f} of 2")
        print()
        audit.main(folder / "nested" / "results", folder / "pooled" / "results")


def job_start_up(folder: Path) -> float:
    """CPU seconds of a new worker that loads the compiled code and computes one bootstrap replication."""
    code = (
        "import time, hdsim.study.jobs; hdsim.study.jobs.fingerprint();"
        "hdsim.gof_test(hdsim.sample('student', 100, 200, df=5), 'student', n_resamples=1);"
        "print(time.process_time())"
    )
    environment = os.environ | {"NUMBA_CACHE_DIR": str(folder / "numba")}
    return min(
        float(subprocess.check_output([sys.executable, "-c", code], env=environment)) for _ in range(2)
    )
