"""Where people wait, against release 0.1.0, which is taken from the git history.

`python benchmarks/release.py SHARE` times the paper with that share of its replications, and nothing else.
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
from timing import faster, row, show

ROOT = Path(__file__).parents[1]
COMMITS = "HEAD", "f4e72bd"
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
RAYLEIGH = """
import hdsim, time
x = hdsim.sample("uniform", 100, 3, rng=0)
for resamples in (1000, 100_000):
    start = time.process_time()
    hdsim.uniformity_test(x, method="montecarlo", n_resamples=resamples, rng=1)
print((time.process_time() - start) / resamples)
"""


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

    def shrink_paper(self, share: float) -> None:
        for file in [self.folder / "config/config.yaml", self.folder / "config/studies/supplement.yaml"]:
            config = yaml.safe_load(file.read_text())
            config["replications"] = round(share * config["replications"])
            config["null_replications"] = round(share * 100_000)
            file.write_text(yaml.safe_dump(config, sort_keys=False))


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
        each = (float(one.python("-c", RAYLEIGH)[2]) for one in both)
        faster("One sample of Rayleigh's null, n = 100, p = 3", *each)


def paper(share: float) -> None:
    """CPU time, from nothing compiled. The two run at once, so the machine drifts alike for both."""
    for bootstrap in ("nested", "pooled"):
        with checkouts() as both, ThreadPoolExecutor() as pool:
            for one in both:
                one.shrink_paper(share)
            command = *SNAKEMAKE, "-call", "--config", f"bootstrap={bootstrap}"
            runs = [pool.submit(one.python, *command) for one in both]
            times = [run.result()[1] for run in runs]
        faster(f"The paper, {bootstrap}, with {share:.0%} of its replications", *times)


if __name__ == "__main__":
    paper(float(sys.argv[1]))
