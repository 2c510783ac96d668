"""The generators of a batch, against NumPy's own with the same seeds."""

import hashlib
import pickle

import numpy as np
import pytest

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


def test_uniforms_are_numpys_before_and_after_the_generators_are_made(rngs):
    drawn = np.hstack([rngs.random(1), rngs.random(300), rngs.standard_normal(4), rngs.random(5)])
    for row, rng in zip(drawn, map(alone, NUMBERS), strict=True):
        assert np.array_equal(row, np.hstack([rng.random(301), rng.standard_normal(4), rng.random(5)]))
    assert np.array_equal(rngs.restarted().random(1), drawn[:, :1])


@pytest.mark.parametrize(
    ("method", "arguments"),
    [
        ("standard_normal", [(3, 2)]),
        ("standard_exponential", [4]),
        ("standard_gamma", [0.5, 4]),
        ("standard_gamma", [np.arange(1.0, 4), 3]),
    ],
)
def test_a_method_is_that_of_each_generator(rngs, method, arguments):
    wanted = [getattr(alone(number), method)(*arguments) for number in NUMBERS]
    assert np.array_equal(getattr(rngs, method)(*arguments), wanted)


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
    assert np.array_equal(rngs[1].bit_generator.seed_seq.generate_state(3), rngs.seed(1).generate_state(3))


def test_any_generator_can_be_a_batch_of_one_but_has_no_name():
    one = OneGenerator(np.random.default_rng(3))
    assert np.array_equal(one.random(4), np.random.default_rng(3).random((1, 4)))
    with pytest.raises(TypeError, match="no name"):
        one.restarted()
