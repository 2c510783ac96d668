"""Every model gives a replication the same sample, to the bit, alone and anywhere in a batch."""

from itertools import pairwise

import numpy as np
import pytest
from scipy import stats

import hdsim
from hdsim.catalog.registry import build
from hdsim.catalog.resolve import Resolver
from hdsim.core.batch import SampleList
from hdsim.core.sample import Sample
from hdsim.core.seeds import Generators
from hdsim.models import MODELS
from hdsim.models.base import Model
from hdsim.models.composed import mixture, moved
from hdsim.models.scipy_laws import _NUMPY_METHODS


def model(name, **params):
    return {"model": name, **params}


def law(name, **params):
    return {"law": name, **params}


SHIFTED = model("normal", shift=0.7)
HIDDEN = model("integrated_vmf", kappa=50)
EXPONENTIAL = model("iid", entries="expon")
ONCE = model("data", path="x.npy", replace=False)
SCALES = [
    {"kind": "ar1", "rho": 0.5},
    {"kind": "spiked", "spike": 2, "rank": 2},
    {"kind": "equicorrelated", "rho": 0.25},
    {"kind": "diagonal", "values": [0.5, 1.5], "counts": [2], "rescale": True},
    {"kind": "file", "path": "scale.npy"},
]
CASES = [
    model("normal"),
    *(model("normal", scale=scale) for scale in SCALES),
    model("normal", mean=[1, 2], shift=-1, scale=2),
    model("student", df=0.05, shift=1),  # Only some samples have a point that needs a factor of its own.
    model("skew_t", df=5, slant=[1, 2]),
    model("stable", beta=1),
    model("dmn", rho=0.5, times=law("abs_cauchy")),
    model("iid", entries=law("poisson", mu=30)),
    model("iid", entries=law("gamma", shape=0.5), scale=SCALES[0], standardize=True),
    model("uniform", radius=2),
    model("vmf", kappa=1000, mean=[-1, 2, 2], radius=law("student", df=5)),
    HIDDEN,
    model("tangent_vmf", kappa=5),
    model("integrated_tangent_vmf", kappa=5, cosine="uniform"),
    model("watson", kappa=5),
    model("small_circle", kappa=5, nu=0.5),
    model("spherical_cauchy", rho=0.3),
    model("zonal", log_density="5 * t**3"),
    model("acg", scale=SCALES[1]),
    model("vmf_mixture", kappa=5, radius=law("chi", df=2)),
    model("mixture", of=[EXPONENTIAL, SHIFTED, HIDDEN], shares=[0.9, 0.05, 0.05]),
    model("mixture", of=[model("mixture", of=[HIDDEN, SHIFTED], shift=0.1), "uniform"], mean=[0, -1]),
    model("groups", of=[HIDDEN, SHIFTED], sizes=[3, 7]),
    model("groups", of=[ONCE, model("mixture", of=[ONCE, "normal"], shares=[0.1, 0.9])]),
    model("data", path="x.npy"),
]
COUNT = 11


def one_by_one(sampler):
    """List each replication's radii, coordinates and next uniform, from NumPy's own generator."""
    seen = []
    rotations = Generators("s", range(COUNT), "rotation")
    for rng, rotation in zip(Generators("s", range(COUNT), "sample"), rotations, strict=True):
        sample = sampler.draw(rng)
        seen.append([*sample.log_radii2, *sample.rotated(rotation).to_array().ravel(), rng.random()])
    return np.array(seen)


def in_batches(sampler, edges):
    """List what `one_by_one` does, from batches that end at these edges."""
    seen = []
    for start, stop in pairwise(edges):
        rngs = Generators("s", range(start, stop), "sample")
        batch = sampler.draw_batch(rngs)
        # The second of two reversals is on a copy, and undoes the first.
        copied = batch.take(range(len(batch))[::-1]).take(range(len(batch))[::-1])
        x = copied.rotated(Generators("s", range(start, stop), "rotation")).to_arrays()
        listed = SampleList(batch.samples)
        assert np.array_equal(listed.rotated(Generators("s", range(start, stop), "rotation")).to_arrays(), x)
        assert np.array_equal(listed.stack.squared_resultants(), batch.stack.squared_resultants())
        seen.append(np.hstack([batch.stack.log_radii2, x.reshape(len(x), -1), rngs.random(1)]))
    return np.vstack(seen)


def test_the_cases_cover_every_model():
    assert {case["model"] for case in CASES} == set(MODELS)


@pytest.mark.parametrize(("n", "p"), [(1, 5), (13, 5), (7, 41)])
def test_a_batch_of_any_size_gives_what_single_draws_give(folder, n, p):
    np.save("x.npy", np.random.default_rng(0).standard_normal((40, p)))
    np.save("scale.npy", np.eye(p) + 0.3)
    for case in CASES:
        whole = build(Resolver().resolve("model", case, {"n": n, "p": p}), n, p)
        for sampler in (whole, whole.reduced()):
            assert sampler.stacked, case
            wanted = in_batches(sampler, range(COUNT + 1))
            assert np.allclose(one_by_one(sampler), wanted, rtol=1e-11, atol=1e-12), case
            assert np.array_equal(in_batches(sampler, [0, COUNT]), wanted), case
            assert np.array_equal(in_batches(sampler, [0, 1, 3, COUNT]), wanted), case


def test_a_model_that_draws_one_sample_at_a_time_can_be_moved_and_mixed():
    kept = np.arange(1.0, 13).reshape(4, 3)
    constant = Model(lambda rng: Sample.from_array(kept), 4, 3)
    cube = Model(lambda rng: Sample.from_array(rng.uniform(size=(4, 3))), 4, 3)
    shifted = moved(constant, 3, shift=1).draw_batch(Generators("s", [0], "sample"))
    assert np.array_equal(shifted.to_arrays(), [np.arange(2, 14).reshape(4, 3)])
    assert kept[0, 0] == 1
    mixed = mixture(4, 3, [lambda n: constant, lambda n: moved(cube, 3, mean=[5])])
    assert np.array_equal(in_batches(mixed, [0, 4, COUNT]), one_by_one(mixed))


@pytest.mark.parametrize("name", _NUMPY_METHODS)
def test_the_laws_that_numpy_draws_have_scipys_numbers(name):
    family = getattr(stats, name)
    shapes = (family.shapes or "").replace(",", " ").split()
    params = dict(zip(shapes, [3.5, 7.0], strict=False), loc=-1.0, scale=2.5)
    wanted = family.rvs(**params, size=(6, 4), random_state=np.random.default_rng(1))
    assert np.array_equal(hdsim.sample("iid", 6, 4, entries=law(name, **params), rng=1), wanted)
