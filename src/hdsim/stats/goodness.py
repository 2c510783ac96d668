"""The public goodness-of-fit tests."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from hdsim.core.checks import check_choice, check_count
from hdsim.stats.anderson import anderson_darling_pvalue
from hdsim.stats.bhep import bhep_statistic
from hdsim.stats.directional import MAX_RESAMPLES, Seed, as_result, combine, simulate_null, sobolev_result
from hdsim.stats.families import make_family
from hdsim.stats.inputs import as_sample
from hdsim.stats.pvalues import PVALUE_RULES, bootstrap_pvalue, simulated_pvalue
from hdsim.stats.radial.base import FittedFamily
from hdsim.stats.radial.custom import CustomFamily
from hdsim.stats.results import GofResult, Result
from hdsim.stats.weights import Weights


def gof_test(
    x: ArrayLike,
    family: str | CustomFamily,
    *,
    weights: Weights = "rayleigh",
    alternative: str = "two-sided",
    method: str = "asymptotic",
    n_resamples: int = 9999,
    pvalue_rule: str = "plus_one",
    rng: Seed = None,
    **options: Any,
) -> GofResult:
    """The test G of fit to a spherically symmetric law centred at the origin.

    An Anderson-Darling test of the radii and a Sobolev test of the directions are joined by Fisher's
    method. Fitted parameters are accounted for by a parametric bootstrap.

    Parameters
    ----------
    x : array_like of shape (n, p)
        Independent rows. They are neither centred nor scaled.
    family : {"normal", "student", "stable", "gamma"} or a family from `hdsim.extend`
        "normal" is N(0, I). "student" takes ``df``, which is fitted if absent. "stable" takes ``beta``
        and ``gamma0`` (default 1). "gamma" fits shape and scale to ‖x‖, or to ‖x‖² with ``squared=True``.
    weights, alternative, method
        For the directions, as in `uniformity_test`.
    n_resamples : int
        The number B of bootstrap samples, and of null samples for ``method="montecarlo"``.
    pvalue_rule : {"plus_one", "paper"}
        The bootstrap p-value is (1 + #{A* ≥ A})/(B + 1), or the paper's #{A* > A}/B, which can be 0.
    rng : int or numpy.random.Generator, optional
        The seed for the resampling.
    **options
        The family's parameters.

    Returns
    -------
    GofResult

    Examples
    --------
    >>> import hdsim
    >>> x = hdsim.sample("student", 500, 100, df=5, rng=1)
    >>> hdsim.gof_test(x, "normal").pvalue < 0.001
    True
    >>> sorted(hdsim.gof_test(x, "student", rng=1).params)
    ['df']
    """
    sample = as_sample(x)
    law = make_family(family, sample.p, **options)
    count = check_count("n_resamples", n_resamples, 1, MAX_RESAMPLES)
    check_choice("pvalue_rule", pvalue_rule, PVALUE_RULES)
    rng = np.random.default_rng(rng)

    directional = sobolev_result(sample, weights, alternative, method, n_resamples=count, rng=rng)
    statistic, theta = law.statistic(sample.log_radii2)
    if isinstance(law, FittedFamily):
        pvalue = bootstrap_pvalue(law.exceedances(statistic, theta, sample.n, count, rng), count, pvalue_rule)
    else:
        pvalue = anderson_darling_pvalue(statistic, sample.n)
    radial = as_result(statistic, pvalue)
    both = combine(radial, directional)
    return GofResult(both.statistic, both.pvalue, both.log_pvalue, radial, directional, law.params(theta))


def bhep_test(x: ArrayLike, *, n_resamples: int = 9999, rng: Seed = None) -> Result:
    """The BHEP test of the simple null N(0, I), with bandwidth a² = 1/p and a simulated p-value.

    Parameters
    ----------
    x : array_like of shape (n, p)
        Independent rows. They are neither centred nor scaled.
    n_resamples : int
        The number of null samples.
    rng : int or numpy.random.Generator, optional
        Their seed.

    Returns
    -------
    Result

    Examples
    --------
    >>> import hdsim
    >>> hdsim.bhep_test(hdsim.sample("normal", 50, 20, scale=2, rng=1), n_resamples=999, rng=1).pvalue
    0.001
    """
    sample = as_sample(x, columns=1)
    null = simulate_null(
        bhep_statistic, sample, check_count("n_resamples", n_resamples, 1, MAX_RESAMPLES), rng
    )
    statistic = np.array(bhep_statistic(sample))
    return as_result(statistic, simulated_pvalue(statistic, null))
