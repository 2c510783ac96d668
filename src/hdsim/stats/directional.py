"""The public tests of directions."""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from hdsim.core.checks import check_choice, check_count, check_direction
from hdsim.core.draws import isotropic_normals
from hdsim.core.jit import Array
from hdsim.core.sample import Sample
from hdsim.stats import competitors
from hdsim.stats.inputs import as_sample, as_unit_sample
from hdsim.stats.pvalues import PValue, fisher
from hdsim.stats.results import Result
from hdsim.stats.sobolev import Sobolev, tangent_part
from hdsim.stats.weights import Weights

Seed = int | np.random.Generator | np.random.SeedSequence | None
MAX_RESAMPLES = 10**7


def uniformity_test(
    x: ArrayLike,
    *,
    weights: Weights = "rayleigh",
    alternative: str = "greater",
    method: str = "asymptotic",
    scaling: str = "exact",
    n_resamples: int = 9999,
    rng: Seed = None,
) -> Result:
    """Sobolev test that independent unit vectors are uniform on the sphere.

    Parameters
    ----------
    x : array_like of shape (n, p)
        One unit vector in each row. Rounding to four decimals or to float32 is accepted.
    weights : str, weight family, sequence or callable
        "rayleigh" or "bingham"; `SingleDegree`, `Finite` or `Decaying`; the weights v_1, v_2, ...; or a
        kernel: "ajne", "gine", "bakshaev", `Softmax`, or a function of an array of inner products.
    alternative : {"greater", "two-sided"}
        Reject for large z, or for large |z|, which also flags points that are too evenly spread.
    method : {"asymptotic", "moments", "montecarlo"}
        The null law of z: its normal limit as n and p grow, a χ² with its exact first three moments, or
        a simulation.
    scaling : {"exact", "simple"}
        "exact" is z = T/σ. "simple", for a single degree, is the paper's asymptotically equal form.
    n_resamples : int
        The number of null samples for "montecarlo".
    rng : int or numpy.random.Generator, optional
        The seed for "montecarlo".

    Returns
    -------
    Result
        With z as its statistic.

    Examples
    --------
    >>> import hdsim
    >>> x = hdsim.sample("vmf", 100, 50, kappa=5, rng=1)
    >>> hdsim.uniformity_test(x).pvalue < 0.01
    True
    """
    return sobolev_result(as_unit_sample(x), weights, alternative, method, scaling, n_resamples, rng)


def spherical_symmetry_test(
    x: ArrayLike,
    *,
    weights: Weights = "rayleigh",
    alternative: str = "greater",
    method: str = "asymptotic",
    scaling: str = "exact",
    n_resamples: int = 9999,
    rng: Seed = None,
) -> Result:
    """Test of spherical symmetry about the origin: are the directions x_i/‖x_i‖ uniform?

    Parameters
    ----------
    x : array_like of shape (n, p)
        Independent rows of any nonzero length.
    weights, alternative, method, scaling, n_resamples, rng
        As in `uniformity_test`.

    Returns
    -------
    Result

    Examples
    --------
    >>> import hdsim
    >>> x = hdsim.sample("normal", 100, 50, scale={"kind": "ar1", "rho": 0.5}, rng=1)
    >>> hdsim.spherical_symmetry_test(x, weights="bingham").pvalue < 0.01
    True
    """
    return sobolev_result(as_sample(x), weights, alternative, method, scaling, n_resamples, rng)


def rotational_symmetry_test(
    x: ArrayLike,
    theta: ArrayLike,
    *,
    weights: Weights = "rayleigh",
    alternative: str = "greater",
    method: str = "asymptotic",
    scaling: str = "exact",
    n_resamples: int = 9999,
    rng: Seed = None,
) -> Result:
    """Test of rotational symmetry about a known axis: are the directions around it uniform?

    Parameters
    ----------
    x : array_like of shape (n, p)
        Independent rows, none parallel to theta, with p ≥ 3.
    theta : array_like of shape (p,)
        The axis, of any nonzero length. It must not be estimated from x.
    weights, alternative, method, scaling, n_resamples, rng
        As in `uniformity_test`.

    Returns
    -------
    Result

    Examples
    --------
    >>> import hdsim
    >>> x = hdsim.sample("tangent_vmf", 100, 4, kappa=1, rng=1)
    >>> hdsim.rotational_symmetry_test(x, [1, 0, 0, 0], method="moments").pvalue < 0.01
    True
    """
    sample = as_sample(x, columns=3)
    tangent = tangent_part(sample, check_direction("theta", theta, sample.p))
    return sobolev_result(tangent, weights, alternative, method, scaling, n_resamples, rng)


def packing_test(x: ArrayLike) -> Result:
    """Test of uniform directions by the largest absolute inner product between two of them.

    Parameters
    ----------
    x : array_like of shape (n, p)
        Independent rows of any nonzero length.

    Returns
    -------
    Result

    Examples
    --------
    >>> import hdsim
    >>> x = hdsim.sample("iid", 50, 100, entries={"law": "cauchy"}, rng=1)
    >>> hdsim.packing_test(x).pvalue < 0.01
    True
    """
    return _packing_result(as_sample(x))


def inner_product_ks_test(x: ArrayLike) -> Result:
    """Kolmogorov-Smirnov test of the inner products of the directions against their law under uniformity.

    Parameters
    ----------
    x : array_like of shape (n, p)
        At most 10,000 independent rows of any nonzero length.

    Returns
    -------
    Result

    Examples
    --------
    >>> import hdsim
    >>> hdsim.inner_product_ks_test(hdsim.sample("vmf", 100, 50, kappa=8, rng=1)).pvalue < 0.01
    True
    """
    statistic = np.array(competitors.ks_statistic(as_sample(x)))
    return as_result(statistic, competitors.ks_pvalue(statistic))


def combined_test(x: ArrayLike, *, method: str = "asymptotic") -> Result:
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
    sample, method = as_sample(x), check_choice("method", method, ("asymptotic", "moments"))
    parts = [sobolev_result(sample, weights, "greater", method) for weights in ("rayleigh", "bingham")]
    return combine(*parts, _packing_result(sample))


def sobolev_result(
    sample: Sample,
    weights: Weights,
    alternative: str,
    method: str,
    scaling: str = "exact",
    n_resamples: int = 9999,
    rng: Seed = None,
) -> Result:
    test = Sobolev(sample.n, sample.p, weights, alternative, method, scaling)
    count = check_count("n_resamples", n_resamples, 1, MAX_RESAMPLES)
    if doubt := test.kernel.doubt(method):
        warnings.warn(doubt, stacklevel=3)
    z = np.array(test.kernel.statistic(sample))
    null = simulate_null(test.kernel.statistic, sample, count, rng) if method == "montecarlo" else None
    return as_result(*test.outcome(z, null))


def simulate_null(statistic: Callable[[Sample], float], like: Sample, count: int, rng: Seed) -> Array:
    """A rotation-invariant statistic of `count` standard normal samples of the same size as `like`."""
    rng = np.random.default_rng(rng)
    samples = (Sample(isotropic_normals(rng, like.n, like.p, 0), p=like.p, fixed=0) for _ in range(count))
    return np.array([statistic(sample) for sample in samples])


def as_result(statistic: Any, pvalue: PValue) -> Result:
    return Result(*(np.asarray(value, dtype=float).item() for value in (statistic, *pvalue)))


def combine(*parts: Result) -> Result:
    return as_result(*fisher(*(PValue(np.array(part.pvalue), np.array(part.log_pvalue)) for part in parts)))


def _packing_result(sample: Sample) -> Result:
    largest = np.array(competitors.packing_statistic(sample))
    return as_result(largest, competitors.packing_pvalue(largest, sample.n, sample.p))
