"""What the tests return."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Result:
    """The outcome of a test.

    Attributes
    ----------
    statistic : float
    pvalue : float
    log_pvalue : float
        The natural logarithm of the p-value, which stays informative after `pvalue` underflows to 0.
    """

    statistic: float
    pvalue: float
    log_pvalue: float


@dataclass(frozen=True)
class GofResult(Result):
    """The outcome of `gof_test`, whose statistic is G.

    Attributes
    ----------
    radial : Result
        The Anderson-Darling test of the radii.
    directional : Result
        The Sobolev test of the directions.
    params : dict
        The family's parameters, given or fitted.
    """

    radial: Result
    directional: Result
    params: dict[str, float]
