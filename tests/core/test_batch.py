"""Stacks of samples, against the same samples one by one."""

import numpy as np
import pytest
from pytest import approx

from hdsim.core.batch import SampleList, SampleStack
from hdsim.core.checks import RowError
from hdsim.core.draws import normals, rotated_rows
from hdsim.core.sample import Sample


@pytest.fixture
def x():
    return np.random.default_rng(0).standard_normal((4, 5, 3))


@pytest.mark.parametrize("factor", [1, 1e250, 1e-250])
def test_a_stack_holds_numbers_of_any_magnitude(x, factor):
    x[2, 1] *= factor
    samples = [Sample.from_array(matrix) for matrix in x]
    for stack in (SampleStack.from_arrays(x), SampleList(samples).stack):
        assert stack.to_arrays() == approx(x, rel=1e-12, abs=0)
        assert not np.shares_memory(stack.to_arrays(), x)
        assert np.array_equal(stack.log_radii2, [sample.log_radii2 for sample in samples])
        resultants = np.array([sample.unit_scale @ sample.rows for sample in samples])
        assert stack.squared_resultants() == approx((resultants**2).sum(axis=1))
        assert np.array_equal(stack.take([2, 0]).to_arrays(), stack.to_arrays()[[2, 0]])


def test_a_bad_row_is_named_by_its_place_in_its_sample(x):
    x[2, 3] = 0
    with pytest.raises(RowError, match=r"3 .*is all zeros"):
        _ = SampleStack.from_arrays(x).unit_scale
    x[1, 4, 2] = np.nan
    with pytest.raises(RowError, match=r"4 .*missing or infinite"):
        SampleStack.from_arrays(x)


@pytest.mark.parametrize("p", [40, 41, 59, 60, 300])
def test_a_rotation_is_that_of_gram_schmidt_however_it_is_computed(p):
    basis = rotated_rows(np.random.default_rng(p), np.eye(40), p, 0, False)
    triangle = basis @ normals(np.random.default_rng(p), p, 40)
    assert basis @ basis.T == approx(np.eye(40), abs=1e-12)
    assert np.tril(triangle, -1) == approx(0, abs=1e-11)
    assert (np.diag(triangle) > 0).all()
