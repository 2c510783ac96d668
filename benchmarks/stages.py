"""python benchmarks/stages.py [SEEDS] [KIND ...]: the coverage of `precision`, `solve` and `calibrate`.

The studies are real, but their statistic is drawn from its exact law in place of samples, so that a seed
costs little. It is z = √n mean(x), or for a sawtooth power the number of heads in n tosses.
The exit status is 1 if a coverage is below 93% beyond its own Monte Carlo error.
"""

import math
import sys
import tempfile
from collections.abc import Iterator
from contextlib import chdir
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy import stats

from hdsim.config.layers import Sources
from hdsim.config.load import load
from hdsim.results.adaptive.solve import Solver
from hdsim.results.cells import Cells
from hdsim.results.outcomes import Outcomes
from hdsim.simulate.block import Block
from hdsim.simulate.series import Needs
from hdsim.simulate.streams import random_name

PLUGIN = """
from hdsim import extend

@extend.statistic
def z(x, rng):
    return x.mean() * len(x) ** 0.5

@extend.test
def exact(x, rng):
    from scipy.stats import norm

    return z(x, rng), norm.sf(z(x, rng))

@extend.model
def coins(rng, n, p, q):
    return 1.0 * (rng.random((n, p)) < q)

@extend.statistic
def heads(x, rng):
    return x.sum()

@extend.test
def binomial(x, rng):
    from scipy.stats import binom

    return x.sum(), binom.sf(x.sum() - 1, len(x), 0.1)
"""
TESTS = {"exact": {"test": "exact"}, "calibrated": {"test": "z", "calibrate": "normal"}}
DISCRETE_TESTS = {
    "exact": {"test": "binomial"},
    "calibrated": {"test": "heads", "calibrate": {"model": "coins", "q": 0.1}},
}
Z = stats.norm.isf(0.05)


class ExactStore:
    def read(self, series):
        stream, rng = series.stream, np.random.default_rng(int(random_name(series.stream), 16))
        if stream.model.name == "coins":
            heads = rng.binomial(stream.n, stream.model.params["q"], series.count)
            values = np.column_stack([heads, stats.binom.sf(heads - 1, stream.n, 0.1)])
        else:
            z = rng.standard_normal(series.count) + stream.model.params.get("shift", 0) * math.sqrt(stream.n)
            values = np.column_stack([z, stats.norm.sf(z)])
        block = Block.blank(series.count, series.measure.width)
        block.values[:] = values[:, : series.measure.width]
        return block


def studies(seeds: int, test: str, shift, **keys):
    rows = {"a": {"model": "normal", "shift": shift}}
    study = {"name": "s", "plugins": "z.py", "d": 1, "alternatives": rows, "tests": {"T": TESTS[test]}}
    (loaded,) = load(Sources(overrides={"studies": [study | keys]})).studies
    return (replace(loaded, seed=seed) for seed in range(seeds))


def precision(seeds: int, test: str) -> Iterator[tuple[str, list[bool], str]]:
    for rate in (0.05, 0.5, 0.9, 0.99):
        shift = float(Z + stats.norm.ppf(rate)) / 2
        found = studies(seeds, test, shift, n=4, precision=0.01, replications=10**5)
        rows = [Cells(s, Outcomes(ExactStore())).summarise(s.cells[0]).rows.summary[0] for s in found]
        rates, errors, counts = np.array([[r.rate, r.mc_se, r.replications] for r in rows]).T
        more = f"bias {rates.mean() - rate:+.4f}, SD {rates.std():.4f}, mc_se at most {errors.max():.4f}"
        yield (
            f"rate {rate}",
            [r.ci_low <= rate <= r.ci_high for r in rows],
            f"{more}, M {counts.mean():.0f}",
        )


def solve(seeds: int, test: str) -> Iterator[tuple[str, list[bool], str]]:
    needed = Z + stats.norm.ppf(0.8)
    for variable, shift, between, truth, keys in (
        ("n", 0.2, [5, 5000], math.ceil((needed / 0.2) ** 2), {}),
        ("k", "k**2", [0, 20], math.sqrt(needed / 5), {"n": 25}),
    ):
        for count in (200, 2000):
            wanted = {"for": variable, "power": 0.8, "between": between}
            solvers = (
                Solver(study, Outcomes(ExactStore()))
                for study in studies(seeds, test, shift, replications=count, solve=wanted, **keys)
            )
            tables = [solver.solve(next(solver.targets())) for solver in solvers]
            rows = [one.solutions[0] for one in tables]
            spent = max(sum(row.replications for row in one.searches) for one in tables) / count
            error = np.std([row.value for row in rows]) / truth
            covered = [row.ci_low <= truth <= row.ci_high for row in rows]
            yield (
                f"for {variable}, M {count}",
                covered,
                f"relative SD {error:.3f}, at most {spent:.2f} M spent",
            )


def first_and_lasting(q: float) -> tuple[int, int]:
    """The first n at which the binomial test has a power of 0.8, and the first from which all n have it."""
    n = np.arange(5, 201)
    enough = stats.binom.sf(stats.binom.isf(0.05, n, 0.1), n, q) >= 0.8
    return int(n[enough].min()), int(n[~enough].max() + 1)


def sawtooth(seeds: int, test: str) -> Iterator[tuple[str, list[bool], str]]:
    """An interval covers if it holds both of those n."""
    for q in (0.2, 0.24, 0.35):
        first, lasting = first_and_lasting(q)
        keys = {"alternatives": {"a": {"model": "coins", "q": q}}, "tests": {"T": DISCRETE_TESTS[test]}}
        keys["solve"] = {"for": "n", "power": 0.8, "between": [5, 200]}
        solvers = (Solver(study, Outcomes(ExactStore())) for study in studies(seeds, test, 0, **keys))
        rows = [solver.solve(next(solver.targets())).solutions[0] for solver in solvers]
        values = np.array([row.value for row in rows])
        noted = np.mean(["sawtooth" in row.note for row in rows])
        yield (
            f"q {q}, from {first} to {lasting}",
            [row.ci_low <= first and lasting <= row.ci_high for row in rows],
            f"noted {noted:.0%}, median value {np.median(values):g}, safe {np.mean(values >= lasting):.1%}",
        )


def critical(seeds: int, test: str) -> Iterator[tuple[str, list[bool], str]]:
    for draws in (200, 20_000) if test == "calibrated" else ():
        found = studies(seeds, test, 0, n=4, null_replications=draws)
        nulls = (Outcomes(ExactStore()).reference(Needs.of(s, s.cells[0])["T"]) for s in found)
        rows = [next(null.critical_values(0.05)) for null in nulls]
        yield f"N {draws}", [row.ci_low <= Z <= row.ci_high for row in rows], ""


KINDS = {"precision": precision, "solve": solve, "sawtooth": sawtooth, "critical": critical}


def main(seeds: str = "400", *kinds: str) -> int:
    missed = False
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        Path("z.py").write_text(PLUGIN)
        for kind, test in ((kind, test) for kind in kinds or KINDS for test in TESTS):
            for setting, covered, more in KINDS[kind](int(seeds), test):
                missed |= stats.binom.cdf(sum(covered), len(covered), 0.93) < 0.001
                print(f"{kind}, {test}, {setting}: coverage {np.mean(covered):.1%}. {more}", flush=True)
    return int(missed)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
