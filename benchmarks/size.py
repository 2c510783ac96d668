"""Audit the size of every test, weight family and method: python benchmarks/size.py [--store FOLDER].

A cell is a test at one n, p and level. It is a breach if hdsim gives no warning there and the size exceeds
1.3, 1.6 or 2.5 times 5%, 1% or 0.1% by more than three Monte Carlo errors. A breach makes the exit status 1.
The part "rounded" is in rounded.py.
"""

import argparse
import itertools
import math
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import rounded
from scipy import special, stats

from hdsim.core.batch import SampleStack
from hdsim.core.draws import normals
from hdsim.core.sample import Sample
from hdsim.stats.kernels import gegenbauer
from hdsim.stats.kernels.choose import SeriesKernel, make_kernel
from hdsim.stats.kernels.tabulated import FormKernel
from hdsim.stats.kernels.weights import (
    Decaying,
    Finite,
    Poisson,
    Riesz,
    Rothman,
    SingleDegree,
    Softmax,
    Stereo,
)
from hdsim.stats.pvalue.approximations import POWERLESS
from hdsim.stats.radial.anderson import anderson_darling
from hdsim.stats.radial.families import make_family
from hdsim.stats.tests.bhep import bhep, bhep_statistics
from hdsim.stats.tests.combined import combined
from hdsim.stats.tests.gof import gof
from hdsim.stats.tests.inner_product_ks import ks, ks_statistics
from hdsim.stats.tests.packing import packing, packing_statistics
from hdsim.stats.tests.projections import projections
from hdsim.stats.tests.rotational import rotational
from hdsim.stats.tests.sobolev import sobolev

BOUNDS = {0.05: 1.3, 0.01: 1.6, 0.001: 2.5}
ROWS, COLUMNS = (5, 7, 14, 30, 70, 150, 500), (2, 3, 4, 7, 15, 40, 150, 1000, 10_000)
# Tests that need whole samples, or a bootstrap of each, are audited in these dimensions.
COSTLY_COLUMNS, COSTLY_SAMPLES = (2, 40, 10_000), 3000
METHODS, ALTERNATIVES = ("asymptotic", "moments", "montecarlo"), ("greater", "two-sided")
# The weights with which gof and the rotational test are audited too.
USUAL = ("single 1", "single 2", "single 3", "single 8", "finite 3", "decaying 3", "gine", "softmax √p")
USUAL += ("pad", "pycke", "poisson", "stereo 0")
DEGREE = 12


def first_weights(p):
    """The built-in weights, and some that a user might write: lopsided, negative, discrete or singular."""
    root = math.sqrt(p)
    named = {f"single {k}": SingleDegree(k) for k in (1, 2, 3, 4, 5, 6, 7, 8, 10, 12)}
    named |= {f"finite {k}": Finite(k) for k in (2, 3, 4, 6, 12)}
    named |= {
        "decaying 3": Decaying(3),
        "decaying 3, a=0.5": Decaying(3, 0.5),
        "decaying 6, a=1": Decaying(6, 1),
    }
    named |= {name: name for name in ("ajne", "gine", "bakshaev")}
    named |= {"softmax 1": Softmax(1), "softmax √p": Softmax(root), "softmax 2√p": Softmax(2 * root)}
    return named | {
        "degrees 1 and 5": [1, 0, 0, 0, math.exp(np.subtract(*gegenbauer.log_dimensions(p, 5)[[0, 4]]) / 4)],
        "negative": lambda t: -t * t,
        "mixed signs": lambda t: t - root * t * t,
        "cap": lambda t: t > 1.3 / root,
        "own pycke": lambda t: -np.log(1 + 1e-12 - t),
        "own poisson": lambda t: np.exp(-p / 2 * np.log1p((0.5 / root) ** 2 - t / root)),
        "own riesz": lambda t: 1 / np.sqrt(1 + 1e-9 - t),
    }


def second_weights(p):
    """The further built-in kernels, with parameters from mild to extreme."""
    root = math.sqrt(p)
    named = {name: name for name in ("gine_f", "pycke", "pcvm", "pad", "prt", "poisson")}
    named |= {f"prt {t}": Rothman(t) for t in (0.1, 0.005)}
    named |= {f"poisson {rho}/√p": Poisson(rho / root) for rho in (0.3, 1)}
    named |= {f"riesz {s}": Riesz(s) for s in (1.5, 0.5, -0.3, -0.8, -2, -8) if s > 1 - p}
    named |= {f"stereo {a}": Stereo(a) for a in (-1, 0, 1) if p > 2}
    return named


# The second part also holds the projections test, and the first all other tests.
PARTS = {"first": first_weights, "second": second_weights}


def null_rows(n, p, count, rng):
    """`count` samples of unit rows. When p > n, Bartlett's factor stands in for the sample."""
    x = normals(rng, count * n, min(n, p)).reshape(count, n, -1)
    if p > n:
        x *= np.tri(n)
        x[:, range(n), range(n)] = np.sqrt(rng.chisquare(p - np.arange(n), (count, n)))
    return x / np.sqrt(np.einsum("rij,rij->ri", x, x))[..., None]


def simulate(n, p, count, rng, part="first"):
    """Every statistic of the directions, on shared null samples. Batches make it affordable."""
    kernels = {name: make_kernel(weights, p) for name, weights in PARTS[part](p).items()}
    m, lower, a = n * (n - 1) // 2, np.flatnonzero(np.tri(n, k=-1)), gegenbauer.recurrence(p, DEGREE)
    knots = np.sin(min(math.pi / 2, 8 / math.sqrt(p)) * np.linspace(-1, 1, 8001))
    cdf = special.betainc((p - 1) / 2, (p - 1) / 2, (1 + knots) / 2)
    batch, batches = max(1, 15_000 // m), []
    for _ in range(0, count, batch):
        rows = null_rows(n, p, batch, rng)
        t = np.sort((rows @ rows.transpose(0, 2, 1)).reshape(batch, -1).take(lower, axis=1)).clip(-1, 1)
        sums = gegenbauer.recurrence_sums(t, a)
        gap = m * np.interp(t, knots, cdf) - np.arange(m)
        found = {
            "packing": np.maximum(-t[:, 0], t[:, -1]),
            "ks": np.maximum(gap.max(axis=1), 1 - gap.min(axis=1)) / math.sqrt(m),
        }
        stack = SampleStack(rows, p=p)
        for name, kernel in kernels.items():
            if isinstance(kernel, SeriesKernel):
                found[name] = 2 / n * sums[:, : kernel.coefficients.size] @ kernel.coefficients
            elif isinstance(kernel, FormKernel):
                found[name] = kernel.scores(stack)
            else:
                found[name] = 2 / n * kernel(t).sum(axis=1)
        batches.append(list(found.values()))
    values = dict(zip(found, np.hstack(batches), strict=True))
    # The batches must give the library's own numbers.
    own = {"packing": packing_statistics, "ks": ks_statistics} | {k: v.scores for k, v in kernels.items()}
    for name, statistic in own.items():
        (want,) = statistic(SampleStack(rows[-1:], p=p))
        np.testing.assert_allclose(values[name][-1], want, rtol=1e-3, atol=1e-3, err_msg=name)
    return values


def simulate_radii(n, p, count, rng):
    """BHEP on normal samples, and the bootstrap of each fitted family on samples from it."""
    stacks = (SampleStack(null_rows(n, p, 1, rng), p=p) for _ in range(count))
    with_radii = (stack.with_log_radii(np.log(rng.chisquare(p, n)) / 2) for stack in stacks)
    values = {"bhep": np.concatenate([bhep_statistics(stack) for stack in with_radii])}
    for name, radii in {
        "student": np.sqrt(p * rng.f(p, 5, (count, n))),
        "gamma": rng.gamma(2, 5, (count, n)),
    }.items():
        measure = gof(n, p, make_family(name, p)).measures[0]
        values[name] = np.transpose([measure.compute(Sample(r[:, None], p=p), rng) for r in radii])
    return values


def simulate_projections(n, p, count, rng):
    """The test's own null simulation, and its statistic on samples with all p columns where that is cheap."""
    test = projections(n, p)
    rows = (normals(rng, n, p) if p <= 150 else null_rows(n, p, 1, rng)[0] for _ in range(count))
    tested = [test.measures[0].compute(Sample(one, p=p), rng) for one in rows]
    return {"projections": np.append(test.nulls[0].simulate(count, rng), tested)}


def stored(folder, simulation, n, p, count, seed, *more):
    path = folder / f"{'-'.join(map(str, [simulation.__name__, n, p, count, seed, *more]))}.npz"
    if not path.exists():
        np.savez(path, **simulation(n, p, count, np.random.default_rng([seed, n, p]), *more))
    return dict(np.load(path))


def direction_cases(n, p, values, rng, part="first"):
    """The test's name, its options, the test, its measured values, and the values of its simulated null."""
    u = np.sort(rng.random((values["ks"].size, n)))
    radial = anderson_darling(np.log(u), np.log1p(-u))  # the law of A is the same for every simple null
    for (name, weights), side, method in itertools.product(PARTS[part](p).items(), ALTERNATIVES, METHODS):
        z, label, options = values[name], (f"{name}, {side}", method), (weights, side, method)
        yield "sobolev", *label, sobolev(n, p, *options), [z], z
        if isinstance(weights, SingleDegree) and p > 2 and method == "asymptotic":
            yield "sobolev, simple scaling", *label, sobolev(n, p, *options, "simple"), [z], z
        if name in USUAL:
            yield "rotational", *label, rotational(n, p + 1, None, *options), [z], z
            yield "gof", *label, gof(n, p, make_family("normal", p), *options), [radial, z], z
    if part != "first":
        return
    parts = np.array([values["single 1"], values["single 2"], values["packing"]])
    for method in METHODS:
        yield "combined", "", method, combined(n, p, method), parts, combined(n, p).outcome(parts, None)[0]
    for factory, method in itertools.product((packing, ks), ("asymptotic", "montecarlo")):
        own = values[factory.__name__]
        yield factory.__name__, "", method, factory(n, p, method), [own], own


def radius_cases(n, p, values, z):
    yield "bhep", "", "montecarlo", bhep(n, p), [values["bhep"]], values["bhep"]
    count = min(z.size, values["bhep"].size)
    for name, rule, method in itertools.product(("student", "gamma"), ("paper", "plus_one"), METHODS):
        test = gof(n, p, make_family(name, p), method=method, pvalue_rule=rule)
        yield "gof, fitted", f"{name}, {rule}", method, test, [*values[name][:, :count], z[:count]], z[:count]


def judge(test, values, null):
    """A row for each level. If the test simulates its null, half of the samples serve as that."""
    draws = np.sort(null[: null.size // 2 if test.nulls else 0])
    tested = np.array(values)[:, draws.size :]
    pvalues = test.outcome(tested[:, np.argsort(tested[-1])], lambda null: draws)[1].value  # faster in order
    for level, factor in BOUNDS.items():
        rejected, bound = np.sum(~(pvalues > level)), factor * level
        # The chance of so many rejections at a size on the bound. A shared null adds its own error.
        if draws.size:
            chance = stats.betabinom.sf(
                rejected - 1, pvalues.size, bound * draws.size, (1 - bound) * draws.size
            )
        else:
            chance = stats.binom.sf(rejected - 1, pvalues.size, bound)
        # The notices that a p-value is simulated, or far too large, cast no doubt on the size.
        doubts = test.size_warnings([level], draws.size)
        doubts = [one for one in doubts if "simulated instead" not in one and one != POWERLESS]
        yield {
            "level": level,
            "samples": pvalues.size,
            "ratio": rejected / pvalues.size / level,
            "excess": stats.norm.isf(np.clip(chance, 1e-300, 1 - 1e-9)),  # in Monte Carlo errors
            "quiet": not doubts,
            "reached": not any("cannot reach" in one for one in doubts),
        }


def audit(parts, rows, columns, pairs, seed, folder):
    cells = []
    for part, n, p in itertools.product(parts, rows, columns):
        count = int(np.clip(pairs / (n * (n - 1) / 2), 1500, 50_000))
        values = stored(folder, simulate, n, p, count, seed, part)
        cases = direction_cases(n, p, values, np.random.default_rng([seed, n, p, 1]), part)
        if p in COSTLY_COLUMNS and part == "second":
            own = stored(folder, simulate_projections, n, p, COSTLY_SAMPLES, seed + 2)["projections"]
            cases = itertools.chain(cases, [("projections", "", "montecarlo", projections(n, p), [own], own)])
        elif p in COSTLY_COLUMNS:
            radii = stored(folder, simulate_radii, n, p, COSTLY_SAMPLES, seed + 1)
            cases = itertools.chain(cases, radius_cases(n, p, radii, values["single 1"]))
        for name, options, method, *case in cases:
            cells += [
                dict(test=name, options=options, method=method, n=n, p=p, **row) for row in judge(*case)
            ]
        print(f"n = {n}, p = {p}: {count:,} samples", file=sys.stderr)
    return pd.DataFrame(cells)


def report(cells):
    """Prints the findings, and returns the number of breaches."""
    bound = cells["level"].map(BOUNDS)
    cells["breach"] = cells["quiet"] & (cells["excess"] > 3)
    # Sound cells are within the bound; clearly sound ones are within half of its allowance.
    approximate = cells["reached"] & (cells["method"] != "montecarlo")
    cells["sound, warned %"] = 100 * (~cells["quiet"])[approximate & (cells["ratio"] <= bound)]
    cells["clearly sound, warned %"] = (
        100 * (~cells["quiet"])[approximate & (cells["ratio"] <= (1 + bound) / 2)]
    )
    summary = {"n": "size", "quiet": "sum", "breach": "sum"} | dict.fromkeys(cells.columns[-2:], "mean")
    for key in ("test", "level", lambda index: "all"):
        print(cells.groupby(key).agg(summary).rename(columns={"n": "cells"}).round(1).to_string(), end="\n\n")
    quiet = cells.loc[
        cells["quiet"], ["test", "options", "method", "n", "p", "level", "samples", "ratio", "excess"]
    ]
    print("The worst quiet cells. Ratio is size/level; excess is over the bound, in Monte Carlo errors.")
    print(quiet.nlargest(max(15, cells["breach"].sum()), "excess").round(3).to_string(index=False))
    return cells["breach"].sum()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parts = [*PARTS, "rounded"]
    parser.add_argument("--part", nargs="+", choices=parts, default=parts, help="see PARTS in this file")
    parser.add_argument("--samples", type=int, default=800, help='in each cell of the part "rounded"')
    parser.add_argument("--n", type=int, nargs="+", default=ROWS)
    parser.add_argument("--p", type=int, nargs="+", default=COLUMNS)
    parser.add_argument("--pairs", type=float, default=4e7, help="inner products to simulate at each n and p")
    parser.add_argument("--seed", type=int, default=2)
    parser.add_argument("--store", type=Path, help="keeps the simulations for reuse, and cells.csv")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        folder = options.store or Path(scratch)
        folder.mkdir(parents=True, exist_ok=True)
        breaches = 0
        if unrounded := [part for part in options.part if part in PARTS]:
            cells = audit(unrounded, options.n, options.p, options.pairs, options.seed, folder)
            cells.to_csv(folder / "cells.csv", index=False)
            breaches += report(cells)
        if "rounded" in options.part:
            cells = rounded.audit(options.samples, options.seed)
            cells.to_csv(folder / "rounded.csv", index=False)
            breaches += rounded.report(cells)
    return int(breaches > 0)


if __name__ == "__main__":
    sys.exit(main())
