"""Where people wait, against release 0.2.0 (commit 0cb478f), which is taken from the git history.

The other side is the last commit, so changes that are not committed do not count.

`python benchmarks/release.py SHARE` times only the paper with `bootstrap=pooled`, at that share of its
replications. `python benchmarks/release.py nulls` times only the null samples.
"""

import os
import subprocess
import sys
import tarfile
import tempfile
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from itertools import count
from pathlib import Path
from statistics import median

import yaml
from timing import costs, faster, row, show

ROOT = Path(__file__).parents[1]
COMMITS = "HEAD", "0cb478f"
SNAKEMAKE = "-m", "snakemake"
SMALL = """
studies:
- name: small
  n: [20, 50]
  d: 10
  replications: 200
  alternatives:
    vmf: {model: vmf, kappa: k, where: {k: [0, 2, 4]}, label: %s}
  tests:
    Rayleigh: {test: uniformity}
    Bingham: {test: uniformity, weights: bingham}
  figures:
  - {name: power, kind: power, x: k}
"""
STUDENT = """
import hdsim, numpy
rng = numpy.random.default_rng(0)
x = rng.standard_normal((100, 50)) / numpy.sqrt(rng.chisquare(5, (100, 1)) / 5)
hdsim.gof_test(x, "student", rng=0)  # the law holds, so the bootstrap is compiled too
"""
# For each of the weights in its arguments, this prints the CPU seconds of one null sample, its draw included.
NULL_SAMPLE = """
import sys, time, hdsim
x = hdsim.sample("uniform", 100, 3, rng=0)
for text in sys.argv[1:]:
    weights = eval(f"hdsim.{text}") if "(" in text else text
    for resamples in (1000, 200_000 if text in ("rayleigh", "bingham") else 20_000):
        start = time.process_time()
        hdsim.uniformity_test(x, weights=weights, method="montecarlo", n_resamples=resamples, rng=1)
    print((time.process_time() - start) / resamples)
"""
CLOSED_KERNELS = [
    *("ajne", "bakshaev", "gine", "gine_f", "pad", "pcvm", "poisson", "prt", "pycke", "softmax"),
    *("Riesz(0.5)", "Stereo(0.5)", "Softmax(100)", "Poisson(0.95)"),  # The last two are too steep for tables.
]
# The paper's start-up and scheduling are timed with this share of its replications.
LEAST_SHARE = 0.004


class Checkout:
    def __init__(self, commit: str, folder: Path) -> None:
        with (
            subprocess.Popen(["git", "archive", commit], cwd=ROOT, stdout=subprocess.PIPE) as git,
            tarfile.open(fileobj=git.stdout, mode="r|") as archive,
        ):
            archive.extractall(folder, filter="data")
        self.folder, self.numbers = folder, count()

    def python(self, *arguments: str, **variables: str) -> tuple[float, float, str]:
        """Seconds on the clock and of CPU, and what it prints."""
        environment = os.environ | {"PYTHONPATH": str(self.folder / "src")} | variables
        environment.pop("PYTHONDONTWRITEBYTECODE", None)  # an installed package has its bytecode
        command, start = [sys.executable, *arguments], time.perf_counter()
        with tempfile.TemporaryFile("w+") as output:
            process = subprocess.Popen(
                command, cwd=self.folder, env=environment, stdout=output, stderr=output
            )
            _, process.returncode, usage = os.wait4(process.pid, 0)
            elapsed = time.perf_counter() - start
            output.seek(0)
            if process.returncode:
                sys.exit(output.read())
            return elapsed, usage.ru_utime + usage.ru_stime, output.read()

    def small_runs(self) -> list[float]:
        """Snakemake's own start, a new study, the same with another label, and nothing to do."""
        times = [self.python(*SNAKEMAKE, "--version")[0]]
        command = *SNAKEMAKE, "-call", "--configfile", "s.yaml", "--config", f"output={next(self.numbers)}s"
        for label in ("first", "second", None):
            if label:
                (self.folder / "s.yaml").write_text(SMALL % label)
            times.append(self.python(*command)[0])
        return times

    def first_student_test(self) -> float:
        return self.python("-c", STUDENT, NUMBA_CACHE_DIR=str(self.folder / f"cold{next(self.numbers)}"))[0]

    def null_samples(self, *weights: str) -> list[float]:
        """CPU seconds of one null sample, for each of these weights."""
        printed = self.python("-W", "ignore", "-c", NULL_SAMPLE, *weights)[2]
        return [float(line) for line in printed.split()]

    def pooled_paper(self, share: float) -> float:
        """CPU seconds of the paper with this share of its replications, from no results up to summary.csv."""
        for file, replications in ("config.yaml", 5000), ("studies/supplement.yaml", 10_000):
            path = self.folder / "config" / file
            config = yaml.safe_load(path.read_text())
            config["replications"] = round(share * replications)
            config["null_replications"] = round(share * 100_000)
            path.write_text(yaml.safe_dump(config, sort_keys=False))
        options = "bootstrap=pooled", f"output={next(self.numbers)}p"
        return self.python(*SNAKEMAKE, "summary", "--cores=1", "--config", *options)[1]


@contextmanager
def checkouts() -> Iterator[list[Checkout]]:
    with tempfile.TemporaryDirectory() as folder:
        yield [Checkout(commit, Path(folder, commit)) for commit in COMMITS]


def main() -> None:
    """The two take turns. The first small run compiles, and does not count."""
    with checkouts() as both:
        rounds = [[one.small_runs() for one in both] for _ in range(6)][1:]
        ours, theirs = (list(map(median, zip(*side, strict=True))) for side in zip(*rounds, strict=True))
        works = "A small study, from start to report", "The same after a change of label", "Nothing to do"
        for work, new, old in zip(works, ours[1:], theirs[1:], strict=True):
            starts = (f"{show(one)}, {one / ours[0]:.1f} starts" for one in (new, old))
            row(work, *starts, f"{old / new:.2g}× faster")
        rounds = [[one.first_student_test() for one in both] for _ in range(3)]
        faster("A first Student test, with nothing compiled", *map(median, zip(*rounds, strict=True)))
        null_samples(*both)


def null_samples(ours: Checkout, release: Checkout) -> None:
    """Every test's null sample is set against the release's for Rayleigh's test. The two take turns."""
    weights = ["rayleigh", "bingham", *CLOSED_KERNELS]
    rounds = [release.null_samples("rayleigh") + ours.null_samples(*weights) for _ in range(5)]
    baseline, rayleigh, bingham, *closed = map(median, zip(*rounds, strict=True))
    slowest, kernel = max(zip(closed, CLOSED_KERNELS, strict=True))
    where = "n = 100, p = 3, against the release's for Rayleigh's test"
    costs(f"A null sample of Rayleigh's test, {where}", rayleigh, baseline)
    costs("The same for Bingham's test", bingham, baseline)
    costs(f"The same for the slowest closed kernel ({kernel})", slowest, baseline)


def paper(share: float) -> None:
    """CPU time for further replications: that of a run at this share, less that of a far smaller one.

    A first run compiles, and does not count. The two sides run at once, on one core each, so the machine
    drifts alike for both.
    """
    if not 2 * LEAST_SHARE <= share <= 1:
        sys.exit(f"the share must be between {2 * LEAST_SHARE} and 1")
    with checkouts() as both, ThreadPoolExecutor() as pool:
        shares = LEAST_SHARE, LEAST_SHARE, share
        _, least, larger = [list(pool.map(Checkout.pooled_paper, both, [one, one])) for one in shares]
    for part, times in (LEAST_SHARE, least), (share, larger):
        faster(f"The paper's summary, pooled, with {part:.1%} of its replications, compiled already", *times)
    further = [(more - less) / (share - LEAST_SHARE) for less, more in zip(least, larger, strict=True)]
    faster("Its further replications, scaled to the whole paper", *further)


if __name__ == "__main__":
    if sys.argv[1] == "nulls":
        with checkouts() as sides:
            null_samples(*sides)
    else:
        paper(float(sys.argv[1]))
