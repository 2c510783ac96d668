"""python benchmarks/intervals.py [SEEDS] [KIND ...]: how often the 95% intervals hold the true rate.

Each kind of test runs on normal scores, so that a seed costs little and the truth is known: it is the rate
of the same test with exact null distributions, in closed form or from 2,000,000 replications.
"""

import sys
from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy import special, stats

from hdsim.results import summary
from hdsim.results.correction import size_corrected
from hdsim.results.errors import Simulation
from hdsim.results.summary import Outcome
from hdsim.stats.pvalues import PValue, bootstrap_pvalue, fisher, simulated_pvalue
from hdsim.study.pooled import binomial_quantile

LONG_RUN = 2_000_000
NODES, RESAMPLES = 4, 500


# A test takes its scores, and a function that gives the p-value of a score against a named null.
def one_sided(x, tail):
    return x[0], tail("z", x[0])


def two_sided(x, tail):
    return np.abs(x[0]), tail("|z|", np.abs(x[0]))


def doubled(x, tail):
    smaller = np.minimum(tail("z", x[0]).value, tail("-z", -x[0]).value)
    return np.abs(x[0]), PValue.from_value(np.minimum(1, 2 * smaller))


def heavy(x, tail):
    return x[0], tail("heavy", np.exp(3 * x[0]))


def exact(x, tail):
    return x[0], PValue.from_log(special.log_ndtr(-x[0]))


def exact_other(x, tail):
    return exact([0.9 * x[0] + np.sqrt(0.19) * x[4]], tail)


def other(x, tail):
    z = 0.9 * x[0] + np.sqrt(0.19) * x[4]
    return z, tail("other", z)


def related(x, tail):
    z = 0.9 * x[0] + np.sqrt(0.19) * x[4]
    return z, tail("related", z)


def combination(x, tail):
    return fisher(tail("z", x[0]), exact(x[1:], tail)[1])


def pooled(x, tail):
    """As the pooled bootstrap with the paper's rule, joined to an exact p-value."""
    position, chance = (NODES - 1) * special.ndtr(x[2] / 2), np.zeros(x.shape[1])
    for node in range(NODES):
        near = np.abs(position - node) < 1
        chance[near] += (1 - np.abs(position[near] - node)) * tail(f"node {node}", x[0, near]).value
    count = binomial_quantile(special.ndtr(x[3]), RESAMPLES, chance)
    return fisher(bootstrap_pvalue(count, RESAMPLES, "paper"), exact(x[1:], tail)[1])


def scores(rng, shift, count):
    return rng.standard_normal((5, count)) + np.array([[shift], [shift / 2], [0], [0], [0]])


def true_tail(name, x):
    z = np.log(x) / 3 if name == "heavy" else x
    return PValue.from_log(special.log_ndtr(-z) + np.log(2) * (name == "|z|"))


def simulate_nulls(rng, count):
    z, w = rng.standard_normal((2, count))
    made = {"z": z, "heavy": np.exp(3 * z), "related": 0.9 * z + np.sqrt(0.19) * w}
    return cache(lambda name: Simulation(made[name] if name in made else rng.standard_normal(count)))


def outcome(test, x, nulls):
    used = []

    def run(view):
        def tail(name, score):
            used.append(name)
            draws = view(nulls("z" if name in ("|z|", "-z") else name))
            if name.startswith("node"):
                return PValue.from_value(1 - np.searchsorted(draws, score, side="right") / draws.size)
            return simulated_pvalue(score, {"|z|": np.abs, "-z": np.negative}.get(name, np.asarray)(draws))

        statistic, pvalue = test(x, tail)
        return np.array([statistic, *pvalue])

    values = run(lambda null: null.values)
    return Outcome(values, "", run if used else None)


@cache
def long_run(test, shift):
    """Sorted true log p-values."""
    rng = np.random.default_rng(0)
    return np.sort(np.hstack([test(scores(rng, shift, LONG_RUN // 20), true_tail)[1].log for _ in range(20)]))


class Kind(NamedTuple):
    test: Callable
    minus: Callable | None = None
    corrected: bool = False

    def truth(self, shift, level):
        def power(test):
            if test in (one_sided, heavy, exact, exact_other, other, related):
                return stats.norm.sf(stats.norm.isf(level) - shift * (0.9 if test in (exact_other, other, related) else 1))
            if test in (two_sided, doubled):
                return stats.norm.sf(stats.norm.isf(level / 2) + np.array([-shift, shift])).sum()
            critical = long_run(test, 0)[int(level * LONG_RUN)] if self.corrected else np.log(level)
            return np.searchsorted(long_run(test, shift), critical, side="right") / LONG_RUN

        return power(self.test) - (power(self.minus) if self.minus else 0)

    def estimate(self, rng, shift, level, replications, draws):
        x, nulls = scores(rng, shift, replications), simulate_nulls(rng, draws)
        found = outcome(self.test, x, nulls)
        if self.minus:
            row = summary.differences(found, outcome(self.minus, x, nulls), [level])[0]
        elif self.corrected:
            null_row = outcome(self.test, scores(rng, 0, replications), nulls)
            row = size_corrected(found, null_row, np.asarray, [level])[0][0]
        else:
            row = summary.rates(found, [level])[0]
        return row.get("rate", row.get("difference")), row["mc_se"], row["ci_low"], row["ci_high"]


KINDS = {
    "independent": Kind(exact),
    "one-sided": Kind(one_sided),
    "two-sided": Kind(two_sided),
    "doubled": Kind(doubled),
    "heavy": Kind(heavy),
    "fisher": Kind(combination),
    "pooled": Kind(pooled),
    "corrected": Kind(exact, corrected=True),
    "corrected-fisher": Kind(combination, corrected=True),
    "corrected-pooled": Kind(pooled, corrected=True),
    "paired": Kind(exact, exact_other),
    "paired-same": Kind(one_sided, combination),
    "paired-related": Kind(one_sided, related),
    "paired-apart": Kind(one_sided, other),
    "paired-exact": Kind(one_sided, exact),
}
