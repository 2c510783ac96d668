"""Single computations against their baselines, on one core."""

import time
from functools import partial

import numpy as np
import plain
from scipy import stats
from timing import cell, costs, faster, replicate, row, seconds, show

import hdsim
from hdsim.core.batch import SampleStack
from hdsim.stats.radial import series
from hdsim.stats.radial.families import make_family
from hdsim.stats.tests.bhep import bhep_statistics
from hdsim.stats.tests.rotational import rotational
from hdsim.stats.tests.sobolev import sobolev

RNG = np.random.default_rng(0)
SHAPES = (500, 101), (30, 10), (100, 1000), (500, 3), (500, 20), (2000, 4), (2000, 101)


def bootstraps() -> None:
    student, gamma = make_family("student", 200), make_family("gamma", 200)
    for n in (1000, 100):
        ours = partial(student.resample, (np.array([5.0]),), n, 500, RNG)
        warm, baseline = seconds(ours, partial(plain.student_bootstrap, RNG, n, 200, 5.0, 500))
        faster(f"Student bootstrap, n = {n}, d = 200, B = 500", warm, baseline)
        series._patch.cache_clear()
        start = time.process_time()
        ours()
        faster("The same on a first call, which builds the series", time.process_time() - start, baseline)

    r = RNG.gamma(2, size=200)
    ours, baseline, scipy = seconds(
        lambda: gamma.resample((np.array([2.0]),), 200, 500, RNG),
        lambda: plain.gamma_bootstrap(RNG, 200, 2.0, 500),
        lambda: stats.goodness_of_fit(stats.gamma, r, known_params={"loc": 0}, n_mc_samples=500, rng=RNG),
    )
    faster("Gamma bootstrap, n = 200, B = 500", ours, baseline)
    faster("The same against `scipy.stats.goodness_of_fit`", ours, scipy)


def pair_sums() -> None:
    for n in (500, 2000):
        x = hdsim.sample("uniform", n, 501, rng=RNG)
        times = seconds(partial(hdsim.uniformity_test, x, weights=[1, 1, 1]), partial(np.matmul, x, x.T))
        costs(f"Sobolev, degrees 1 to 3, n = {n}, p = 501, against the Gram product", *times)
    y = RNG.standard_normal((200, 300))
    times = seconds(lambda: bhep_statistics(SampleStack(y[None])), lambda: y @ y.T)
    costs("BHEP, n = 200, d = 300, against the Gram product", *times)


def statistics(x: np.ndarray, *weights: object, factory=sobolev):
    """Each test's measure in turn on one new sample, as a worker does."""
    measures = [factory(*x.shape, weights=one).measures[0] for one in weights]

    def compute() -> list[np.ndarray]:
        stack = SampleStack(x[None])
        return [one.stacked(stack, None) for one in measures]

    return compute


def closed_kernels() -> None:
    eight = {name: name for name in ("gine_f", "pycke", "poisson", "pcvm", "pad", "prt")}
    eight |= {"riesz": hdsim.Riesz(0.5), "stereo": hdsim.Stereo(0.5)}
    every = eight | {name: name for name in ("ajne", "gine", "bakshaev", "softmax")}
    every |= {"softmax with κ = 100": hdsim.Softmax(100)}
    for n, p, factory in [*((*shape, sobolev) for shape in SHAPES), (500, 101, rotational)]:
        x = hdsim.sample("uniform", n, p, rng=RNG)
        groups = [[[1, 1, 1]], eight.values(), *([one] for one in every.values())]
        baseline, together, *each = seconds(
            *(statistics(x, *one, factory=factory) for one in groups), rounds=5
        )
        where = f"{'rotational, ' * (factory is rotational)}n = {n}, p = {p}, against degrees 1 to 3"
        costs(f"The slowest closed kernel ({list(every)[np.argmax(each)]}), {where}", max(each), baseline)
        costs(f"Eight kernels on one sample, {where}", together, baseline)

    start = time.process_time()
    statistics(hdsim.sample("uniform", 10, 77, rng=RNG), *eight.values())()
    row("Tabulating those eight for a new p", show(time.process_time() - start))


def replications() -> None:
    g = {"test": "gof", "family": "student", "df": 5}
    twenty, normals = seconds(
        replicate(cell(1000, 300, {"model": "student", "df": 5}, g), 20),
        lambda: RNG.standard_normal((1000, 300)),
    )
    costs("A simple-null replication, n = 1000, d = 300, against n·d NumPy normals", twenty / 20, normals)

    tests = g, {"test": "bhep"}, {"test": "uniformity", "weights": [1, 1, 1]}
    models = {"normal": {}, "student": {"df": 5}, "stable": {"beta": 1}, "uniform": {}, "vmf": {"kappa": 10}}
    for name, params in models.items():
        wide, narrow = seconds(
            *(replicate(cell(100, d, {"model": name, **params}, *tests), 100) for d in (10**6, 100))
        )
        costs(f"A `{name}` replication, n = 100: d = 1,000,000 against d = 100", wide / 100, narrow / 100)


def main() -> None:
    bootstraps()
    pair_sums()
    closed_kernels()
    replications()
