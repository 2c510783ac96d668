"""The angle between a von Mises-Fisher point and its mean direction: a sampler, and the exact moments.

On the sphere in R^p, the cosine t of that angle has a density proportional to exp(κt) (1 − t²)^((p − 3)/2).

References
----------
Wood (1994), "Simulation of the von Mises Fisher distribution", Communications in Statistics - Simulation and
Computation 23, 157-164, as cited by the page of `scipy.stats.vonmises_fisher`.
"""

import math
from functools import partial

import numpy as np

from hdsim.core.jit import jit_fill
from hdsim.core.seeds import Generators
from hdsim.core.types import Array
from hdsim.models.laws import Variates

# The backward recurrence starts this many degrees too high, so that the error of its first value dies out.
_SPARE_DEGREES = 1000


def vmf_cotangents(p: int, kappa: float) -> Variates | None:
    """Make the sampler of the angle's cotangent t/√(1 − t²), which keeps its digits where t rounds to 1.

    For κ = 0 the directions are uniform, so no angle has to be drawn, and the result is None.
    """
    if kappa > 0:
        return partial(_draw_cotangents, m=p - 1, kappa=kappa)
    return None


def _draw_cotangents(rngs: Generators, n: int, m: int, kappa: float) -> Array:
    """Draw n cotangents on the sphere S^m by rejection, in rounds a little larger than what is missing."""
    cotangents = np.empty((len(rngs), n))
    counts = np.zeros(len(rngs), np.int64)
    while counts.min() < n:
        sizes = np.where(counts < n, (n - counts) * 9 // 8 + 4, 0)
        gammas = rngs.standard_gamma(m / 2, 2 * sizes)
        exponentials = rngs.standard_exponential(sizes)
        _add_accepted(gammas, exponentials, sizes, m, float(kappa), cotangents, counts)
    return cotangents


@jit_fill
def _add_accepted(
    gammas: Array, exponentials: Array, sizes: Array, m: int, kappa: float, cotangents: Array, counts: Array
) -> None:
    """Add the proposals that Wood's rejection sampler accepts to each sample's row of `cotangents`.

    Row k of `gammas` and of `exponentials` holds sizes[k] proposals for sample k, which has counts[k]
    cotangents so far.

    Each proposal has two Gamma(m/2) variates g and h, so g/(g + h) is Wood's Beta variate. With
    b = m/(2κ + √(4κ² + m²)) and t₀ = (1 − b)/(1 + b), the proposal is the cosine t = (h − bg)/(h + bg). It is
    accepted if

        κ (t − t₀) + m log((1 − t₀t)/(1 − t₀²)) ≥ −E,

    for a standard exponential E. The code writes this in s = (h − g)/(h + bg), so that no step subtracts
    nearly equal numbers when κ is large: t − t₀ = 2bs/(1 + b), and (1 − t₀t)/(1 − t₀²) = 1 − (1 − b)s/2.
    The cotangent is t/√(1 − t²) = (h − bg)/(2√(bgh)).
    """
    b = m / (2 * kappa + math.hypot(2 * kappa, m))
    for k in range(sizes.size):
        accepted = cotangents[k]
        count = counts[k]
        for i in range(sizes[k]):
            g = gammas[k, i]
            h = gammas[k, sizes[k] + i]
            s = (h - g) / (h + b * g)
            log_acceptance = 2 * b * kappa / (1 + b) * s + m * math.log1p(-(1 - b) / 2 * s)
            if log_acceptance >= -exponentials[k, i] and count < accepted.size:
                accepted[count] = (h - b * g) / (2 * math.sqrt(b * g * h))
                count += 1
        counts[k] = count


def vmf_moments(p: int, kappa: float, degrees: int) -> Array:
    """Compute E P_k(t) for k = 1, ..., degrees, where P_k is the Gegenbauer polynomial with P_k(1) = 1.

    Notes
    -----
    E P_k(t) = I_(p/2 − 1 + k)(κ)/I_(p/2 − 1)(κ), for the modified Bessel function I. That is the product of
    the ratios r_j = I_(p/2 + j)(κ)/I_(p/2 − 1 + j)(κ) for j < k. They follow from the recurrence
    r_j = κ/(p + 2j + κ r_(j+1)), which is stable when it is run backward from an approximate ratio.
    """
    ratios = np.empty(degrees + _SPARE_DEGREES)
    # Start from an approximation to r_j at j = ratios.size.
    order = p / 2 + ratios.size - 0.5
    ratio = kappa / (order + math.sqrt(kappa**2 + order * (order + 1)))
    for j in reversed(range(ratios.size)):
        ratio = kappa / (p + 2 * j + kappa * ratio)
        ratios[j] = ratio
    return np.cumprod(ratios[:degrees])
