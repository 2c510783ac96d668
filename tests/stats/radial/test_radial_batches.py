"""The measures of the radii give a sample the same numbers, to the bit, alone and anywhere in a batch."""

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from hdsim.core.batch import SampleStack
from hdsim.core.seeds import Generators
from hdsim.stats import estimators
from hdsim.stats.radial.families import make_family
from hdsim.stats.radial.student_fit import fit_tau
from hdsim.stats.tests.gof import gof

P = 30
COUNT = 9


def radial_measures(n):
    student = make_family("student", P)
    gamma = make_family("gamma", P)
    known = [make_family("normal", P), make_family("student", P, df=5), make_family("stable", P, beta=1)]
    tests = [gof(n, P, family) for family in known]
    for family in (student, gamma):
        tests += [gof(n, P, family, bootstrap="pooled"), gof(n, P, family, n_resamples=5)]
    tests += [estimators.gof(n, P, student), estimators.gof(n, P, gamma, "scale")]
    return [test.measures[0] for test in tests]


@pytest.mark.parametrize("n", [3, 19])
def test_a_batch_of_any_size_gives_what_single_samples_give(n):
    rng = np.random.default_rng(n)
    # The radii go from nearly equal to far out in both tails, with some ordinary ones between.
    spreads = np.array([1e-5, 0.01, 0.1, 0.1, 0.2, 0.5, 1, 3, 10])[:, None]
    log_radii = np.log(P) / 2 + spreads * rng.standard_normal((COUNT, n))
    stack = SampleStack(rng.standard_normal((COUNT, n, P))).with_log_radii(log_radii)
    for measure in radial_measures(n):
        pairs = zip(stack.samples, Generators("s", range(COUNT), "m"), strict=True)
        wanted = np.array([measure.evaluate(sample, generator) for sample, generator in pairs])
        assert not np.isnan(wanted).any()
        for numbers in (range(COUNT), [4], [7, 2, 3]):
            values = measure.stacked(stack.take(numbers), Generators("s", numbers, "m"))
            assert np.array_equal(values, wanted[list(numbers)]), measure


@pytest.mark.parametrize(("n", "p"), [(2, 10), (4, 1), (5, 50), (40, 5)])
def test_the_scan_that_skips_still_finds_the_highest_likelihood(n, p):
    rng = np.random.default_rng(n)
    spreads = np.geomspace(0.05, 5, 60)[:, None]
    y = np.sort(np.log(p) + spreads * (rng.standard_normal((60, n)) + rng.standard_normal((60, 1))))

    def likelihoods(taus):
        df = p / np.expm1(np.maximum(taus, 1e-6))
        return stats.f.logpdf(np.exp(y)[:, None] / p, p, df[..., None]).mean(axis=2)

    best_on_grid = likelihoods(np.geomspace(1e-6, 20, 400)).max(axis=1)
    at_fit = likelihoods(fit_tau(y, p)[:, None])[:, 0]
    assert np.minimum(at_fit - best_on_grid, 0) == approx(0, abs=1e-5)
