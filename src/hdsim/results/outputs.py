"""The summary of a method's outputs in one cell, which is one alternative at one n and d.

A method is a test or an estimator. If a user's function returns a dict, each key that hdsim has no use for is
an output, as in {"pvalue": 0.2, "iterations": 7, "converged": True}. True counts as 1 and False as 0, so the
mean of "converged" is a share. An output is NaN in a replication that did not give it.
"""

import math
from typing import NamedTuple

import numpy as np

from hdsim.core.types import Array
from hdsim.results.estimates import tail_warnings
from hdsim.results.flags import MethodWarning


class OutputSummary(NamedTuple):
    """One output of a method in one cell. The fields are those of `OutputRow`."""

    mean: float
    sd: float
    mc_se: float
    replications: int
    failures: int
    omitted: int


@np.errstate(all="ignore")
def summary_of(output: Array, failed: Array) -> OutputSummary:
    """Summarise the M replications that gave a number, which must be at least one.

    The standard deviation s has the divisor M − 1, and the mean's standard error is s/√M.
    """
    missing = np.isnan(output)
    given = output[~missing]
    # Dividing by a power of 2 is exact, and keeps the squares of numbers such as 1e-200 from underflowing.
    _, exponent = np.frexp(np.abs(given).max())
    scaled = np.ldexp(given, -exponent)
    sd = float(np.ldexp(scaled.std(ddof=1), exponent)) if given.size > 1 else math.nan
    return OutputSummary(
        mean=float(np.ldexp(scaled.mean(), exponent)),
        sd=sd,
        mc_se=sd / math.sqrt(given.size),
        replications=given.size,
        failures=int((missing & failed).sum()),
        omitted=int((missing & ~failed).sum()),
    )


@np.errstate(all="ignore")
def warnings_of(name: str, output: Array) -> list[MethodWarning]:
    """Warn if an output is ever infinite, or if its tails are so long that its mean is in doubt."""
    given = output[~np.isnan(output)]
    if np.isin(given, (0, 1)).all():  # a rare event makes most of the variance, and yet has no long tail
        return []
    return [warning._replace(kind="output") for warning in tail_warnings(given, f"output {name!r}", "mean")]
