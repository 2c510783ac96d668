"""Special functions that stay accurate where SciPy's underflow or cancel."""

import math

import numpy as np
from scipy import special

from hdsim.core.jit import Array, jit, jit_inline
from hdsim.core.vecmath import horner

_EXPM1_REST = tuple(1 / math.factorial(k) for k in range(12, 1, -1))
_DIGAMMA = (1 / 12, -691 / 32760, 1 / 132, -1 / 240, 1 / 252, -1 / 120, 1 / 12)
# Below this, a tail comes from its continued fraction, in logarithms.
_FAR = 1e-250


def expm1_rest(x: Array) -> Array:
    """exp(x) − 1 − x, also near 0."""
    x = np.asarray(x, dtype=float)
    return _expm1_rest(x.ravel()).reshape(x.shape)


@jit
def _expm1_rest(x: Array) -> Array:
    out = np.empty(x.size)
    for i in range(x.size):
        v = x[i]
        out[i] = v * v * horner(v, _EXPM1_REST) if abs(v) < 0.2 else math.exp(v) - 1 - v
    return out


@jit_inline
def digamma_rest(x: float) -> float:
    """log x − digamma(x) − 1/(2x), which falls like 1/(12x²)."""
    y, shift = x, 0.0
    while y < 8:
        shift += 1 / y
        y += 1
    rest = horner(1 / (y * y), _DIGAMMA) / (y * y)
    return rest if y == x else rest + shift + math.log(x / y) + 0.5 / y - 0.5 / x


def gamma_log_tails(shape: Array | float, log_ratio: Array | float) -> tuple[Array, Array]:
    """log P(G ≤ x) and log P(G > x) for G ~ Gamma(shape), at x = shape * exp(log_ratio)."""
    k, w = _broadcast(shape, log_ratio)
    upper, log_tail = w > 0, np.empty(k.shape)
    huge = k > 1e5
    if huge.any():
        log_tail[huge] = _gamma_saddlepoint(k[huge], w[huge])
    log_x = np.log(k) + w
    x = np.exp(np.minimum(log_x, 650))  # capped, so that sums of far tails stay finite
    for side, tail in ((~upper & ~huge, special.gammainc), (upper & ~huge, special.gammaincc)):
        log_tail[side] = _log(tail(k[side], x[side]))
    far = ((log_tail < math.log(_FAR)) | (log_x < -600)) & ~huge
    if far.any():
        log_tail[far] = _gamma_far(k[far], np.minimum(log_x[far], 650))
    return _both_tails(log_tail, upper)


def beta_log_tails(a: Array | float, b: Array | float, logit: Array | float) -> tuple[Array, Array]:
    """log P(X ≤ x) and log P(X > x) for X ~ Beta(a, b), at x = 1/(1 + exp(−logit))."""
    a, b, logit = _broadcast(a, b, logit)
    # Only the smaller of x and 1 − x is known to full precision, so it is the argument.
    upper = logit > 0
    a, b, logit = np.where(upper, b, a), np.where(upper, a, b), -np.abs(logit)
    x = special.expit(logit)
    tail = special.betainc(a, b, x)
    other = tail > 0.9999
    tail[other] = special.betaincc(a[other], b[other], x[other])
    log_tail = _log(tail)
    far = (tail < _FAR) | (logit < -600)
    if far.any():
        other &= logit >= -600
        a, b, logit = (
            np.where(other, b, a)[far],
            np.where(other, a, b)[far],
            np.where(other, -logit, logit)[far],
        )
        log_x, log_rest = special.log_expit(logit), special.log_expit(-logit)
        front = a * log_x + b * log_rest - np.log(a) - special.betaln(a, b)
        log_tail[far] = front - np.log(_beta_fraction(a, b, np.exp(log_x)))
    return _both_tails(log_tail, upper ^ other)


def _broadcast(*values: Array | float) -> tuple[Array, ...]:
    return np.broadcast_arrays(*(np.atleast_1d(np.asarray(value, dtype=float)) for value in values))


def _log(tail: Array) -> Array:
    return np.log(np.maximum(tail, _FAR / 2))


def _both_tails(log_tail: Array, upper: Array) -> tuple[Array, Array]:
    """The lower and upper log tails, from the one of them that was computed directly."""
    log_tail = np.minimum(log_tail, -1e-300)
    near_one = log_tail > -0.5
    rest = np.log1p(-np.exp(np.minimum(log_tail, -0.5)))
    rest[near_one] = np.log(-np.expm1(log_tail[near_one]))
    return np.where(upper, rest, log_tail), np.where(upper, log_tail, rest)


def _gamma_saddlepoint(k: Array, w: Array) -> Array:
    """The outer log tail by Barndorff-Nielsen's r*, with error O(k^−3/2). It needs w, never x itself."""
    w = np.minimum(w, 600)
    eta = np.sign(w) * np.sqrt(2 * expm1_rest(w))
    with np.errstate(invalid="ignore"):
        correction = np.where(np.abs(w) < 1e-4, 1 / 3 + w / 36, np.log(np.expm1(w) / eta) / eta)
    z = eta * np.sqrt(k) + correction / np.sqrt(k)
    return special.log_ndtr(np.where(w > 0, -z, z))


@jit
def _gamma_far(shape: Array, log_x: Array) -> Array:
    """The outer log tail, far from the mean, where its series or continued fraction is short."""
    out = np.empty(shape.size)
    for i in range(shape.size):
        k, x = shape[i], math.exp(log_x[i])
        if x < k:
            divisor = 1.0
            for j in range(1000, 0, -1):
                divisor = 1 + divisor * x / (k + j)
            divisor = k / divisor
        else:
            divisor = x + 201 - k
            for j in range(100, 0, -1):
                divisor = x + 2 * j - 1 - k - j * (j - k) / divisor
        out[i] = k * log_x[i] - x - math.lgamma(k) - math.log(divisor)
    return out


@jit
def _beta_fraction(first: Array, second: Array, points: Array) -> Array:
    """The continued fraction of the incomplete beta function (DLMF 8.17.22), far below the mean."""
    out = np.empty(points.size)
    for i in range(points.size):
        a, b, x = first[i], second[i], points[i]
        value = 1.0
        for m in range(100, -1, -1):
            value = 1 + (m + 1) * (b - m - 1) * x / ((a + 2 * m + 1) * (a + 2 * m + 2)) / value
            value = 1 - (a + m) * (a + b + m) * x / ((a + 2 * m) * (a + 2 * m + 1)) / value
        out[i] = max(value, 1e-17)
    return out
