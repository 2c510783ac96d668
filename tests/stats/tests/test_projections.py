"""The random projections test."""

import numpy as np
import plain
import pytest
from pytest import approx
from scipy import stats

import hdsim
from hdsim.core.draws import isotropic_normals, normals
from hdsim.core.sample import Sample
from hdsim.stats.tests import projections as module
from hdsim.stats.tests.projections import projections


def measured(n_directions, sample, rng):
    return projections(sample.n, sample.p, n_directions).measure.compute(sample, rng)


def plain_statistic(x, directions):
    p = x.shape[1]
    law = stats.beta((p - 1) / 2, (p - 1) / 2, -1, 2)
    cdf = np.sort(law.cdf(plain.unit(directions) @ plain.unit(x).T)) - np.arange(len(x)) / len(x)
    return max(cdf.max(), 1 / len(x) - cdf.min())


@pytest.mark.parametrize(("n", "p"), [(2, 2), (40, 3), (25, 300)])
def test_the_statistic_is_scipys_largest(n, p, monkeypatch):
    monkeypatch.setattr(module, "_BATCH_FLOATS", 4 * max(n, p))
    x, rng = np.random.default_rng(0).normal(size=(n, p)), np.random.default_rng(1)
    directions = plain.unit(np.vstack([normals(rng, count, p) for count in (4, 4, 2)]))
    law = stats.beta((p - 1) / 2, (p - 1) / 2, -1, 2)
    want = max(stats.kstest(plain.unit(x) @ one, law.cdf).statistic for one in directions)
    assert measured(10, Sample(x), np.random.default_rng(1)) == approx(want, abs=1e-12)


@pytest.mark.slow
def test_fewer_columns_give_the_same_law():
    rng = np.random.default_rng(0)
    full = [plain_statistic(rng.normal(size=(4, 9)), rng.normal(size=(3, 9))) for _ in range(1000)]
    assert stats.ks_2samp(full, projections(4, 9, 3).nulls[0].simulate(4000, rng)).pvalue > 0.001


def test_one_direction_in_a_million_columns_has_kolmogorovs_law():
    rng = np.random.default_rng(0)
    samples = (Sample(isotropic_normals(rng, 8, 10**6, 0), p=10**6) for _ in range(2000))
    values = [measured(1, one, rng) for one in samples]
    assert np.mean(values > stats.kstwo(8).ppf([[0.5], [0.95]]), axis=1) == approx([0.5, 0.05], abs=0.03)


def test_the_seed_of_the_data_does_not_give_their_rows_as_directions():
    x = hdsim.sample("normal", 3, 500, rng=1)
    first, second = (hdsim.projections_test(x, n_directions=3, n_resamples=199, rng=1) for _ in range(2))
    assert first == second
    assert first.statistic != approx(measured(3, Sample(x), np.random.default_rng(1)))


def test_the_number_of_directions_is_checked():
    with pytest.raises(ValueError, match="n_directions must be a whole number"):
        hdsim.projections_test(np.eye(3), n_directions=0)
