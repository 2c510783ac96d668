"""`solve` with a discrete test, against the exact power of the binomial test."""

import math

import numpy as np
import pytest
from scipy import special, stats
from studies import files, run

import hdsim
from hdsim.config.searches import Axis
from hdsim.results.crossing import Crossing
from hdsim.results.probit import Point
from hdsim.results.sawtooth import between_curves, count_rejections, has_teeth

PLUGIN = """
import numpy as np
from scipy import special
from hdsim import extend

@extend.model
def coins(rng, n, p, q):
    return (rng.random((n, p)) < q) * 1.0

@extend.statistic
def count(x, rng):
    return x.sum()

@extend.test
def exact(x, rng):
    return x.sum(), special.bdtrc(x.sum() - 1, len(x), 0.1)
"""
STUDY = {"name": "s", "plugins": "p.py", "d": 1, "replications": 1000, "null_replications": 4000}
STUDY |= {"alternatives": {"b": {"model": "coins", "q": "q"}}, "tests": {"E": "exact"}}


def first_and_lasting(q):
    """The first n with a power of 0.8, and the first from which all have it."""
    n = np.arange(5, 201)
    enough = stats.binom.sf(stats.binom.isf(0.05, n, 0.1), n, q) >= 0.8
    return n[enough].min(), n[~enough].max() + 1


def test_a_study_says_so_and_covers_both_ends(folder):
    files(p_py=PLUGIN)
    tests = STUDY["tests"] | {"C": {"test": "count", "calibrate": {"model": "coins", "q": 0.1}}}
    solve = {"for": "n", "power": 0.8, "between": [5, 200]}
    run(STUDY | {"where": {"q": 0.24}, "tests": tests, "solve": solve})
    assert first_and_lasting(0.24) == (41, 51)
    for row in hdsim.Run().solutions.itertuples():
        assert "sawtooth" in row.note and 33 < row.ci_low <= 41 and 51 <= row.value <= row.ci_high < 65


def test_at_a_fixed_n_the_power_is_smooth(folder):
    files(p_py=PLUGIN)
    run(STUDY | {"n": 40, "solve": {"for": "q", "power": 0.8, "between": [0.1, 0.6]}})
    (row,) = hdsim.Run().solutions.itertuples()
    exact = special.betaincinv(8, 33, 0.8)  # the test rejects from 8 successes on
    assert not row.note and abs(row.value - exact) < row.ci_high - row.ci_low < 0.02


def solved(q, seed, between=(5, 200)):
    rng = np.random.default_rng(seed)

    def crossing(curve):
        def look(wanted):
            points = []
            for n, count in wanted:
                successes = rng.binomial(int(n), q, count)
                values = np.array([successes, special.bdtrc(successes - 1, int(n), 0.1)])
                hits = getattr(count_rejections(values, 0.05), curve)
                points.append(Point(n, hits, count, lambda: np.empty(0)))
            return points

        return Crossing(Axis(*between, True), 0.8, 1000, look).solve()

    return between_curves(crossing("upper"), crossing("lower"))


@pytest.mark.parametrize("q", [0.2, 0.24, 0.35, 0.5])
def test_coverage_over_seeds(q):
    first, lasting = first_and_lasting(q)
    found = [solved(q, seed) for seed in range(40)]
    covered = sum(one.ci_low <= first and lasting <= one.ci_high for one in found)
    assert stats.binom.cdf(covered, 40, 0.95) > 0.001
    assert lasting <= np.median([one.value for one in found]) <= 1.15 * lasting + 2


def test_teeth_at_the_ends_of_the_range():
    assert solved(0.24, 0, (80, 200)).throughout
    assert "does not reach" in solved(0.24, 0, (5, 25)).note
    assert solved(0.24, 0, (46, 200)).ci_low == -math.inf
    unsettled = solved(0.24, 0, (5, 47))
    assert math.isnan(unsettled.value) and "does not keep it" in unsettled.note


def test_a_resampled_pvalue_is_no_sawtooth():
    z = np.random.default_rng(0).standard_normal(2000) + 2.5
    pvalues = np.ceil(20 * special.ndtr(-z)) / 20
    for statistics in (z, np.zeros(z.size)):
        assert not has_teeth([count_rejections(np.array([statistics, pvalues]), 0.05)], 0.8)
