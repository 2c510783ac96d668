"""The statistics of stacks: right against plain NumPy, and the same to the bit in a batch of any size."""

import numpy as np
import plain
import pytest
from pytest import approx
from scipy import stats

import hdsim
from hdsim.core.batch import SampleList, SampleStack
from hdsim.core.checks import RowError
from hdsim.core.sample import Sample
from hdsim.core.seeds import Generators
from hdsim.stats import pairs
from hdsim.stats.tests.bhep import bhep
from hdsim.stats.tests.combined import combined
from hdsim.stats.tests.inner_product_ks import ks
from hdsim.stats.tests.known_center import about
from hdsim.stats.tests.packing import packing
from hdsim.stats.tests.projections import projections
from hdsim.stats.tests.rotational import rotational
from hdsim.stats.tests.sobolev import sobolev
from hdsim.stats.tests.unknown_center import paired

WEIGHTS = "rayleigh", "bingham", [1, 1, 1], [1] * 9, "pad", "prt", hdsim.Softmax(100), hdsim.Poisson(0.95)
# The samples, rows and columns of stacks that take each route, and that fill several `Pairs`.
SHAPES = (70, 4, 3), (27, 101, 3), (5, 43, 20), (5, 13, 40), (2, 9, 1030), (2, 513, 3), (2, 530, 65)


def normal_stack(*shape):
    return np.random.default_rng(0).standard_normal(shape)


def plain_cosines(x):
    directions = plain.unit(x)
    return (directions @ directions.T)[np.tril_indices(len(x), -1)]


def stacked(test, x):
    (measure,) = test.measures
    return measure.stacked(SampleStack.from_arrays(x), None)


def all_measures(n, p):
    tests = [sobolev(n, p, weights) for weights in WEIGHTS]
    tests += [bhep(n, p), packing(n, p), ks(n, p), about(sobolev(n, p, "bingham"), n, p, [0.5])]
    tests += [rotational(n, p, theta, weights) for theta in (None, [1, 2]) for weights in ("rayleigh", "pad")]
    tests += [paired(n, p, "bingham", "greater", "asymptotic", "exact"), projections(n, p)]
    return [test.measures[0] for test in tests] + [combined(n, p, "montecarlo").nulls[0].measure]


@pytest.mark.parametrize("zeros", ["none", "triangle", "scattered"])
@pytest.mark.parametrize(
    ("n", "columns"), [(2, 1), (7, 2), (8, 8), (9, 30), (16, 7), (17, 17), (25, 26), (49, 5)]
)
def test_the_compiled_inner_products_are_those_of_numpy(n, columns, zeros):
    x = normal_stack(3, n, columns)
    if zeros == "triangle":
        x[1:] *= np.tri(n, columns)  # The dense sample before them must leave nothing behind.
    if zeros == "scattered":
        x[..., 1:] *= x[..., 1:] > 1
    found = pairs.over_pairs(SampleStack(x), pairs.Pairs.cosines)
    assert found == approx(np.array([plain_cosines(matrix) for matrix in x]), abs=1e-15)


@pytest.mark.parametrize(("count", "n", "p"), SHAPES)
def test_stacked_statistics_are_the_plain_ones(count, n, p):
    x = normal_stack(count, n, p)
    for weights in ([1], [0, 1], [1, 1, 1]):
        expected = [plain.sobolev(matrix, weights) for matrix in x]
        assert stacked(sobolev(n, p, weights), x) == approx(expected, abs=1e-10)
    tangent = [plain.sobolev(matrix[:, 1:], [1]) for matrix in x]
    assert stacked(rotational(n, p), x) == approx(tangent, abs=1e-10)
    assert stacked(bhep(n, p), x) == approx([plain.bhep(matrix) for matrix in x], abs=1e-11)

    cosines = np.array([plain_cosines(matrix) for matrix in x])
    assert stacked(packing(n, p), x) == approx(np.abs(cosines).max(axis=1), abs=1e-14)
    null_law = stats.beta((p - 1) / 2, (p - 1) / 2, loc=-1, scale=2)
    gaps = stats.ks_1samp(cosines, null_law.cdf, axis=1, method="asymp").statistic
    assert stacked(ks(n, p), x) == approx(gaps * np.sqrt(cosines.shape[1]), abs=1e-9)
    softmax = sobolev(n, p, lambda t: np.exp(2 * t)).kernel
    expected = 2 / n * softmax(cosines).sum(axis=1)
    assert stacked(sobolev(n, p, hdsim.Softmax(2)), x) == approx(expected, abs=1e-7)


@pytest.mark.parametrize(("count", "n", "p"), SHAPES)
def test_a_sample_has_the_same_bits_alone_and_in_any_batch(count, n, p):
    x = normal_stack(count, n, p)
    x[1, 0] *= 1e200  # This row gets a `log_scale`, and is far out for BHEP.
    whole = SampleStack.from_arrays(x)  # The measures share what it keeps.
    for measure in all_measures(n, p):
        values = measure.stacked(whole, Generators("s", range(count), "m"))
        later = SampleList([Sample.from_array(matrix) for matrix in x[1:]])
        assert measure.stacked(later, Generators("s", range(1, count), "m")).tolist() == values[1:].tolist()
        for index in {0, 1, count - 1}:
            (rng,) = Generators("s", [index], "m")
            assert measure.evaluate(Sample.from_array(x[index].copy()), rng) == values[index], measure


def test_a_zero_row_is_named_within_its_sample_and_suits_bhep():
    x = normal_stack(4, 12, 3)
    x[2, 7] = 0
    stack = SampleStack(x)
    (measure,) = bhep(12, 3).measures
    assert measure.stacked(stack, None) == approx([plain.bhep(matrix) for matrix in x], abs=1e-12)
    for test in [*(sobolev(12, 3, weights) for weights in WEIGHTS), packing(12, 3), rotational(12, 3)]:
        with pytest.raises(RowError, match=r"row 7 .* is all zeros"):
            test.measures[0].stacked(stack, None)


@pytest.mark.parametrize(
    ("n", "row", "other"), [(60, 1, 0), (60, 59, 58), (60, 41, 0), (600, 550, 3), (600, 599, 512)]
)
def test_an_infinite_kernel_names_the_parallel_rows_of_a_later_sample(n, row, other):
    x = normal_stack(3, n, 4)
    x[2, row] = 2 * x[2, other]
    with pytest.raises(RowError, match=f"row {row} .* the same direction as row {other} "):
        stacked(sobolev(n, 4, "pycke"), x)


def test_an_overflow_in_one_sample_is_an_error():
    x = normal_stack(3, 5, 5000)
    x[1, 1] = x[1, 0]
    with pytest.raises(ValueError, match="overflows at degree 900"):
        stacked(sobolev(5, 5000, hdsim.Finite(900)), x)


def test_tests_share_the_inner_products_unless_they_would_fill_the_memory(monkeypatch):
    calls = []
    compute = pairs._block_of_cosines
    monkeypatch.setattr(pairs, "_block_of_cosines", lambda *given: calls.append(1) or compute(*given))
    for p, passes in (20, 1), (3, 3):
        calls.clear()
        stack = SampleStack(normal_stack(2, 100, p))
        for test in [*(sobolev(100, p, one) for one in ([1] * 4, [1] * 3, "pad", "pcvm")), bhep(100, p)]:
            test.measures[0].stacked(stack, None)
        assert len(calls) == passes


def test_ties_warn_in_a_stack_as_in_their_own_sample():
    x = normal_stack(3, 20, 3)
    x[1, :8] = x[1, 0]
    messages = []
    for stack in x, x[1:2]:
        with pytest.warns(UserWarning, match="28 pair") as caught:
            stacked(sobolev(20, 3, "poisson"), stack)
        messages.append([str(warning.message) for warning in caught])
    assert messages[0] == messages[1]


def test_a_users_kernel_is_never_stacked():
    tests = sobolev(10, 3, np.exp), rotational(10, 3, weights=np.exp)
    assert [test.measures[0].stacked for test in tests] == [None, None]
