"""The generators of a batch, against NumPy's own with the same seeds."""

import hashlib
import pickle

import numpy as np
import pytest
from pytest import approx

from hdsim.core.seeds import Generators, HashedSeed, OneGenerator

NUMBERS = [0, 7, 3, 10**12]


def alone(number):
    return HashedSeed(f"stream/{number}/sample").generator()


@pytest.fixture
def rngs():
    return Generators("stream", NUMBERS, "sample")


def test_the_hash_of_its_name_seeds_a_generator(rngs):
    words = np.frombuffer(hashlib.shake_128(b"stream/7/sample").digest(24), "<u8")
    plain = np.random.SFC64()
    plain.state = plain.state | {"state": {"state": np.append(words, np.uint64(1))}}
    plain.random_raw(12)
    assert np.array_equal(rngs[1].random(5), np.random.Generator(plain).random(5))


@pytest.mark.parametrize("made", [False, True])
@pytest.mark.parametrize(
    ("method", "arguments"),
    [
        ("random", []),
        ("standard_normal", []),
        ("standard_exponential", []),
        *(("standard_gamma", [shape]) for shape in (0, 0.01, 0.5, 1, 1.01, 2.5, 1e6, 1e30)),
    ],
)
def test_a_method_gives_numpys_variates_and_leaves_its_state(rngs, made, method, arguments):
    sizes = np.array([40_000, 0, 1, 30])  # The first has about ten normals from the ziggurat's tail.
    if made:
        list(rngs)
    first = getattr(rngs, method)(*arguments, 2)
    later = getattr(rngs, method)(*arguments, sizes)
    for index, (rng, size) in enumerate(zip(map(alone, NUMBERS), sizes, strict=True)):
        wanted = getattr(rng, method)(*arguments, 2 + size)
        np.testing.assert_allclose([*first[index], *later[index, :size]], wanted, rtol=1e-12)
        assert rngs[index].random() == rng.random()


def test_a_gamma_shape_may_vary_by_column_but_must_be_a_shape(rngs):
    shapes = np.arange(6) / 2
    wanted = np.array([alone(number).standard_gamma(shapes) for number in NUMBERS])
    assert rngs.standard_gamma(shapes, 6) == approx(wanted, rel=1e-12)
    for shape in (-1, np.nan):
        with pytest.raises(ValueError, match="at least 0"):
            rngs.standard_gamma(shape, 1)


def test_a_part_advances_only_its_own_generators(rngs):
    rngs.random(2)
    part = rngs.take(np.array([1, 3]))
    part.random(1)
    assert part.numbers == [7, 10**12]
    wanted = [alone(number).random(4)[2 + index % 2] for index, number in enumerate(NUMBERS)]
    assert rngs.random(1).ravel().tolist() == wanted


def test_a_generator_spawns_and_pickles(rngs):
    children = [*rngs[1].spawn(2), *pickle.loads(pickle.dumps(rngs[1])).spawn(1)]
    wanted = [HashedSeed(f"stream/7/sample/{number}").generator().random() for number in range(3)]
    assert [child.random() for child in children] == wanted
    assert np.array_equal(
        rngs[1].bit_generator.seed_seq.generate_state(3), alone(7).bit_generator.seed_seq.generate_state(3)
    )


def test_any_generator_can_be_a_batch_of_one():
    one = OneGenerator(np.random.default_rng(3))
    assert np.array_equal(one.random(4), np.random.default_rng(3).random((1, 4)))
