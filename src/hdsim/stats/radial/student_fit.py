"""The maximum-likelihood fit of Student's degrees of freedom ν, from the radii alone.

Notes
-----
With r = ‖x‖² in R^p, the derivative in ν of the mean log likelihood is half of

    mean[(r − p)/(ν + r) − log(1 + r/ν)] + digamma((p + ν)/2) − digamma(ν/2).

The fit works on τ = log(1 + p/ν), so that the normal limit is the ordinary point τ = 0. "Score" below means a
positive multiple of the derivative in τ.

The likelihood of a small sample can have several maxima. So the score is scanned over a fixed list of τ.
Wherever it falls from positive to negative there is a maximum, which is then located precisely. The maximum
of highest likelihood is the fit.

The score has the sign of D − C, where D is a mean over the sample and C does not depend on it. Both rise with
τ. So if D at one τ exceeds C at a larger one, the score is positive between them, and likewise the other way
round. That spares most of the scan its pass over the sample.
"""

import math
from typing import NamedTuple

import numpy as np

from hdsim.core.jit import jit_fill, jit_part, jit_part_sum
from hdsim.core.special import digamma_rest
from hdsim.core.types import Array
from hdsim.core.vecmath import horner, log

# The values of τ at which the fit looks for a change of sign in the score. The first stands for 0,
# where ν is infinite and the formula for the score cannot be evaluated.
_SCAN = np.concatenate([[1e-12], np.geomspace(0.02, 300, 25)])
# y = log r is capped here, so that r stays finite.
_MAX_Y = 400.0

# w + log(1 − w) = w² (−1/2 − w/3 − ...), from the highest power down, and the range in which that is used.
_LOG_REST_SERIES = tuple(-1 / k for k in range(9, 1, -1))
_LOG_REST_SERIES_BELOW = 0.01

# The search for a root stops at a relative step this small. The error left is far smaller.
_ROOT_TOLERANCE = 1e-11
_MAX_ROOT_STEPS = 200
_BISECT_EVERY = 8


class CappedRadii(NamedTuple):
    """Samples of r = exp(min(y, cap)), and each sample's mean of what the cap took off y.

    That mean, mean(y − min(y, cap)), is `excess`. Beyond the cap, log(ν + r) is y to full precision. So
    adding `excess` to a mean of log(ν + r) over the capped r gives the mean over the true r.
    """

    r: Array
    excess: Array


def _capped(samples: Array) -> CappedRadii:
    """Turn rows of y into rows of r that cannot overflow."""
    if samples.max(initial=0) <= _MAX_Y:
        return CappedRadii(np.exp(samples), np.zeros(len(samples)))
    capped = np.minimum(samples, _MAX_Y)
    return CappedRadii(np.exp(capped), (samples - capped).sum(axis=1) / samples.shape[1])


def fit_tau(samples: Array, p: int) -> Array:
    """Find the τ of highest likelihood for each row of y = log ‖x‖²."""
    r, excess = _capped(samples)
    maxima = np.empty((len(r), _SCAN.size + 2))
    some_have_several = _find_maxima(r, excess, p, np.empty(_SCAN.size), maxima)
    if some_have_several:  # This is rare, so the likelihood itself seldom has to be compiled.
        _put_best_first(r, excess, p, maxima)
    return maxima[:, 0].copy()


def scores(samples: Array, p: int, taus: Array) -> Array:
    """Compute the score of each row of y = log ‖x‖², with a column for each τ."""
    r, excess = _capped(samples)
    values = np.empty((len(r), taus.size))
    _fill_scores(r, excess, p, taus, values)
    return values


@jit_fill
def _fill_scores(r: Array, excess: Array, p: int, taus: Array, values: Array) -> None:
    """Set values[i, j] to the score of sample i at the jth τ.

    That is D − C times (1 + ν/p)²/(1 + 1/ν), a factor that gives it a finite limit at τ = 0.
    """
    for j in range(taus.size):
        df = p / math.expm1(taus[j])
        factor = (1 + df / p) ** 2 / (1 + 1 / df)
        constant = _constant_term(p, taus[j])
        for i in range(len(r)):
            values[i, j] = (_sample_term(r[i], excess[i], p, taus[j]) - constant) * factor


@jit_part_sum
def _sample_term(r: Array, excess: float, p: int, tau: float) -> float:
    """Compute D = −mean[w + log(1 − w)] for one sample, where w = (r − p)/(ν + r).

    The formula at the top is a difference of terms of order 1/ν that leaves order 1/ν². With those terms
    cancelled by hand, it equals C − D. The score has the opposite sign, since τ falls as ν grows.
    """
    df = p / math.expm1(tau)
    total = 0.0
    for i in range(r.size):
        inverse = 1 / (df + r[i])
        w = (r[i] - p) * inverse
        # Both forms are computed, so that the loop has no branch and vectorises.
        series = w * w * horner(w, _LOG_REST_SERIES)
        direct = w + log((df + p) * inverse)
        total += series if abs(w) < _LOG_REST_SERIES_BELOW else direct
    return excess - total / r.size


@jit_part
def _constant_term(p: int, tau: float) -> float:
    """Compute C = p/(ν(ν + p)) + digamma_rest(ν/2) − digamma_rest((ν + p)/2).

    Here digamma_rest(x) = log x − digamma(x) − 1/(2x).
    """
    df = p / math.expm1(tau)
    return p / (df * (df + p)) + (digamma_rest(df / 2) - digamma_rest((df + p) / 2))


@jit_fill
def _find_maxima(r: Array, excess: Array, p: int, constants: Array, maxima: Array) -> bool:
    """Fill each row of `maxima` with a sample's local maxima in τ, then NaN. Tell whether any has several.

    An end of the scan counts as a maximum if the likelihood rises towards it. `constants` is work space.
    """
    for j in range(_SCAN.size):
        constants[j] = _constant_term(p, _SCAN[j])
    some_have_several = False
    for row in range(len(r)):
        count = 0
        # From the current τ on, D lies between these two.
        least = 0.0
        greatest = _sample_term(r[row], excess[row], p, _SCAN[-1])
        was_rising = True  # With this, a first score that is not positive counts as a fall.
        for j in range(_SCAN.size):
            if least <= constants[j] <= greatest:
                least = _sample_term(r[row], excess[row], p, _SCAN[j])
            rising = least > constants[j]
            if was_rising and not rising:
                maxima[row, count] = _root(r[row], excess[row], p, _SCAN[j - 1], _SCAN[j]) if j else 0.0
                count += 1
            was_rising = rising
        if was_rising:
            maxima[row, count] = _SCAN[-1]
            count += 1
        if math.isnan(greatest):
            count = 0
        maxima[row, count] = np.nan
        if count > 1:
            some_have_several = True
    return some_have_several


@jit_part
def _root(r: Array, excess: float, p: int, low: float, high: float) -> float:
    """Find the τ at which the score is 0, given that it is positive at `low` and not at `high`.

    This is the secant method on log(D/C), which is nearly linear in τ. It bisects instead if a step would
    leave the bracket, and also every few steps, which bounds the time where secants are slow.
    """
    previous, at_previous = low, _log_ratio(r, excess, p, low)
    tau = high
    for step in range(1, _MAX_ROOT_STEPS + 1):
        value = _log_ratio(r, excess, p, tau)
        if value > 0:
            low = tau
        else:
            high = tau
        following = tau - value * (tau - previous) / (value - at_previous)
        if step % _BISECT_EVERY == 0 or not low <= following <= high:
            following = (low + high) / 2
        previous, at_previous = tau, value
        tau = following
        if abs(tau - previous) < _ROOT_TOLERANCE * tau:
            break
    return tau


@jit_part
def _log_ratio(r: Array, excess: float, p: int, tau: float) -> float:
    """Compute log(D/C) for one sample. It has the sign of the score."""
    return math.log(_sample_term(r, excess, p, tau) / _constant_term(p, tau))


@jit_fill
def _put_best_first(r: Array, excess: Array, p: int, maxima: Array) -> None:
    """Put the τ of highest likelihood in the first column of each row that `_find_maxima` has filled."""
    for row in range(len(r)):
        taus = maxima[row]
        best_likelihood = _log_likelihood(r[row], excess[row], p, taus[0])
        for j in range(taus.size):
            if math.isnan(taus[j]):
                break
            likelihood = _log_likelihood(r[row], excess[row], p, taus[j])
            if likelihood > best_likelihood:
                best_likelihood = likelihood
                taus[0] = taus[j]


@jit_part
def _log_likelihood(r: Array, excess: float, p: int, tau: float) -> float:
    """Compute one sample's mean log likelihood, without the terms that are free of ν.

    That is log Γ((ν + p)/2) − log Γ(ν/2) − (p/2) log ν − (ν + p)/2 mean log(1 + r/ν), or its limit at τ = 0.
    """
    total = 0.0
    if tau == 0:
        for value in r:
            total += value
        return -p / 2 * math.log(2) - total / r.size / 2
    df = p / math.expm1(tau)
    for value in r:
        total += math.log1p(value / df)
    log_gamma_ratio = math.lgamma((df + p) / 2) - math.lgamma(df / 2)
    return log_gamma_ratio - p / 2 * math.log(df) - (df + p) / 2 * (total / r.size + excess)
