"""The Sobolev tests of uniformity and of spherical symmetry."""

from numpy.typing import ArrayLike

from hdsim.stats.base import Seed, builtin
from hdsim.stats.inputs import as_sample, as_unit_sample
from hdsim.stats.results import Result
from hdsim.stats.sobolev import Alternative, Method, Scaling, sobolev
from hdsim.stats.weights import Weights


@builtin("uniformity", sobolev, "Sobolev test of uniformity on the sphere", "z")
def uniformity_test(
    x: ArrayLike,
    *,
    weights: Weights = "rayleigh",
    alternative: Alternative = "greater",
    method: Method = "asymptotic",
    scaling: Scaling = "exact",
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
        kernel: "ajne", "gine", "gine_f", "bakshaev", "pycke", "pcvm", "pad", "prt", `Softmax`, `Riesz`,
        `Poisson`, `Stereo`, `Rothman`, or a function of an array of inner products.
    alternative : {"greater", "two-sided"}
        Reject for large z, or for large |z|, which also flags points that are too evenly spread.
    method : {"asymptotic", "moments", "montecarlo"}
        The null law of z: its normal limit as n and p grow, a χ² with its exact first three moments, or
        a simulation. A warning says when the first two may not hold their level. Where the χ² fit
        collapses, as at high degrees, "moments" simulates instead and says so.
    scaling : {"exact", "simple"}
        "exact" is z = T/σ. "simple", for a single degree, is the paper's asymptotically equal form.
    n_resamples : int
        The number of null samples, if they are simulated.
    rng : int or numpy.random.Generator, optional
        Their seed. Without one, "moments" uses a fixed seed.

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
    sample = as_unit_sample(x)
    return sobolev(sample.n, sample.p, weights, alternative, method, scaling).apply(sample, n_resamples, rng)


@builtin("spherical", sobolev, "Sobolev test of spherical symmetry about the origin", "z")
def spherical_symmetry_test(
    x: ArrayLike,
    *,
    weights: Weights = "rayleigh",
    alternative: Alternative = "greater",
    method: Method = "asymptotic",
    scaling: Scaling = "exact",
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
    sample = as_sample(x)
    return sobolev(sample.n, sample.p, weights, alternative, method, scaling).apply(sample, n_resamples, rng)
