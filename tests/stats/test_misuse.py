"""Warnings of data that a test's assumptions do not cover, and silence on honest data."""

import warnings

import numpy as np
import pandas as pd
import pytest

import hdsim
from hdsim.stats.inputs import as_sample

RNG = np.random.default_rng(1)
X = RNG.normal(size=(60, 30))


def heard(x, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        as_sample(x, **options)
    return " | ".join(str(one.message) for one in caught)


@pytest.mark.parametrize("shape", [(60, 3), (60, 30), (10, 5000), (5000, 10)])
@pytest.mark.parametrize("digits", [2, 15])
def test_centred_and_standardized_columns(shape, digits):
    x = np.random.default_rng(2).normal(size=shape)
    centred = x - x.mean(axis=0)
    assert "look centred" in heard(centred.round(digits)) and "--center estimate" in heard(centred)
    assert "hdsim test normality" in heard((centred / x.std(axis=0, ddof=1)).round(digits))
    assert "look standardized" in heard(x / x.std(axis=0), unknown="center")
    assert "center looks like the sample's own" in heard(x, center=x.mean(axis=0))
    assert not heard(centred, unknown="center") + heard(centred / x.std(axis=0), unknown="covariance")


def test_the_samples_own_covariance():
    assert "scale looks like the sample's own" in heard(X, scale=np.cov(X.T))


def test_repeated_rows():
    x = X.copy()
    x[[20, 50]] = x[4]
    assert heard(x).startswith("row 20 (counting from 0) repeats row 4 (counting from 0), and 1 more")
    counts = RNG.poisson(3, size=(60, 30))
    assert "one copy of each" in heard(counts[[*range(60), 5]])


def test_class_labels():
    classes = np.arange(60) % 3
    assert "column 30 (counting from 0) looks like a class label" in heard(np.column_stack([X, classes]))
    counts = pd.DataFrame(RNG.poisson(3, size=(60, 30)))
    assert not heard(counts)
    assert "class label" in heard(counts.assign(target=classes))


@pytest.mark.parametrize("shape", [(3, 2), (8, 3), (40, 2), (30, 30), (10, 300), (400, 5)])
def test_honest_data_are_quiet(shape):
    rng = np.random.default_rng(3)
    for _ in range(25):
        x = rng.normal(size=shape)
        directions = x / np.linalg.norm(x, axis=1, keepdims=True)
        heavy, factor = x / rng.normal(size=(len(x), 1)), x + 10 * rng.normal(size=(len(x), 1))
        assert not "".join(map(heard, [x, x.round(1) + 0.01, heavy, factor, directions.round(4)]))


def test_a_warning_points_at_the_users_line():
    with pytest.warns(UserWarning, match="look centred") as caught:
        hdsim.packing_test(X - X.mean(axis=0))
    assert caught[0].filename == __file__
