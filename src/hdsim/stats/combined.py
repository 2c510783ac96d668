"""Rayleigh, Bingham and packing, combined."""

from typing import Literal

from numpy.typing import ArrayLike

from hdsim.core.checks import check_choice
from hdsim.stats.base import Test, builtin, combination
from hdsim.stats.inputs import as_sample
from hdsim.stats.packing import packing
from hdsim.stats.results import Result
from hdsim.stats.sobolev import sobolev

Method = Literal["asymptotic", "moments"]


def combined(n: int, p: int, method: Method = "asymptotic") -> Test:
    check_choice("method", method, ("asymptotic", "moments"))
    return combination(
        *(sobolev(n, p, name, method=method) for name in ("rayleigh", "bingham")), packing(n, p)
    )


@builtin("combined", combined, "Rayleigh, Bingham and packing tests combined", "Fisher")
def combined_test(x: ArrayLike, *, method: Method = "asymptotic") -> Result:
    """Fisher's combination of the one-sided Rayleigh and Bingham tests and the packing test.

    The three are independent in the high-dimensional limit, so the statistic is referred to χ²₆.

    Parameters
    ----------
    x : array_like of shape (n, p)
        Independent rows of any nonzero length.
    method : {"asymptotic", "moments"}
        For the two Sobolev parts, as in `uniformity_test`.

    Returns
    -------
    Result

    Examples
    --------
    >>> import hdsim
    >>> hdsim.combined_test(hdsim.sample("vmf", 100, 50, kappa=8, rng=1)).pvalue < 0.01
    True
    """
    sample = as_sample(x)
    return combined(sample.n, sample.p, method).apply(sample)
