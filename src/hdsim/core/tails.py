"""The logarithms of both tails of the F and gamma laws, however far out.

SciPy's functions underflow in the far tails, and take ten times as long as the loops here.

Notes
-----
Let G_a and G_b be independent gamma variables with shapes a and b, and S = log((G_a/a)/(G_b/b)). Then exp S
follows F(2a, 2b). With b infinite it is G_a/a, a gamma variable over its mean, so one routine serves both.

P(S ≤ s) is the incomplete beta function I_x(a, b), at the x whose odds are (a/b) exp s:

    I_x(a, b) = x^a (1 − x)^b / (B(a, b) f),

where f is a continued fraction. It converges fast for x below (a + 1)/(a + b + 2), called the centre here.
Above the centre the upper tail is computed instead, as the lower tail of −S, which has a and b exchanged.
The other tail then follows by subtraction from 1.

References
----------
The fraction is from DiDonato, A. R. and Morris, A. H. (1992). Algorithm 708: Significant digit computation of
the incomplete beta function ratios. ACM Transactions on Mathematical Software 18, 360–373, as cited by
netlib's copy of that algorithm.
"""

import math

import numpy as np
from scipy import special

from hdsim.core.jit import jit_fill, jit_part
from hdsim.core.special import expm1_rest, log_gamma_rest
from hdsim.core.types import Array
from hdsim.core.vecmath import exp, log, log1p

# A gamma variable with this shape, divided by it, is the constant 1 for every practical purpose.
_INFINITE_SHAPE = 1e100
# Past this shape the continued fraction gets long, and a saddlepoint formula is good to 1e-11.
_LARGE_SHAPE = 1e6
# Below this shape a, log I_x(a, b) is so near 0 that rounding errors would swamp it.
_TINY_SHAPE = 3e-8

# These bounds on s keep exp s, and its products with a shape, from overflowing.
_MAX_S = 650.0
_MAX_SADDLEPOINT_S = 400
# Closer to 0 than these, an expression loses its digits and is replaced by its Taylor series. The first is
# for the saddlepoint formula's correction, and the second for log(1 − exp v), where v is the log of a tail.
_SMALL_SADDLEPOINT_S = 1e-4
_SMALL_LOG_TAIL = 1e-5

_MAX_TERMS = 100_000
_FRACTION_TOLERANCE = 1e-15

# The fraction is summed for up to this many points at once. The work array has a column for each point, and
# a row for each of the quantities that `_continued_fraction` describes.
_MAX_RUN = 128
_WORK_ROWS = 5
_X, _GAP, _FRACTION, _STEP, _RATIO = range(_WORK_ROWS)


def ratio_log_tails(a: Array | float, b: Array | float, s: Array | float) -> tuple[Array, Array]:
    """Compute log P(S ≤ s) and log P(S > s), where exp S follows F(2a, 2b). b may be infinite.

    These are also the tails of Beta(a, b) at the x with logit x = s + log(a/b). The arguments broadcast.
    """
    a = np.asarray(a, dtype=float)
    b = np.asarray(b, dtype=float)
    s = np.asarray(s, dtype=float)
    # The points are put in rows, each with one a and one b. A row's results do not depend on the others.
    shape = np.broadcast(a, b, s).shape
    one_per_row = a.shape[-1:] in ((), (1,)) and b.shape[-1:] in ((), (1,))
    if shape and one_per_row:
        rows_shape, width = (*shape[:-1], 1), shape[-1]
    else:
        rows_shape, width = shape, 1
    all_a = np.full(rows_shape, a).ravel()
    all_b = np.full(rows_shape, b).ravel()
    points = np.full(shape, s).reshape(all_a.size, width)
    lower = np.empty(points.shape)
    upper = np.empty(points.shape)
    work = np.empty((_WORK_ROWS, _MAX_RUN))
    _fill_tails(all_a, all_b, points, lower, upper, work)
    return lower.reshape(shape), upper.reshape(shape)


def gamma_log_tails(shape: Array | float, s: Array | float) -> tuple[Array, Array]:
    """Compute log P(S ≤ s) and log P(S > s), where exp S = G/shape and G follows Gamma(shape)."""
    large = shape > _LARGE_SHAPE
    if not np.count_nonzero(large):
        return ratio_log_tails(shape, math.inf, s)
    # Where the shape is large, the fraction is given the quick shape 1, and its result is not used.
    lower, upper = ratio_log_tails(np.where(large, 1.0, shape), math.inf, s)
    z = _saddlepoint_z(shape, np.minimum(s, _MAX_SADDLEPOINT_S))
    return np.where(large, special.log_ndtr(z), lower), np.where(large, special.log_ndtr(-z), upper)


def _saddlepoint_z(k: Array | float, s: Array) -> Array:
    """Compute the z with P(S ≤ s) = Φ(z) for a gamma law of shape k, up to an error of order k^(−3/2).

    This is Barndorff-Nielsen's r*: z = η √k + log((e^s − 1)/η)/(η √k), where η = sign(s) √(2(e^s − 1 − s)).
    `expm1_rest` gives e^s − 1 − s without cancellation.
    """
    eta = np.sign(s) * np.sqrt(2 * expm1_rest(s))
    with np.errstate(invalid="ignore"):
        direct = np.log(np.expm1(s) / eta) / eta
    correction = np.where(np.abs(s) < _SMALL_SADDLEPOINT_S, 1 / 3 + s / 36, direct)
    return eta * np.sqrt(k) + correction / np.sqrt(k)


@jit_fill
def _fill_tails(all_a: Array, all_b: Array, s: Array, lower: Array, upper: Array, work: Array) -> None:
    """Fill in both log tails at each s. `all_a` and `all_b` have an entry for each row of s.

    Neighbouring points of a row that are on the same side of the centre form a run. A run's points take the
    same steps, which lets the compiler handle several of them with each instruction.
    """
    for row in range(len(s)):
        a = all_a[row]
        b = min(all_b[row], _INFINITE_SHAPE)
        centre = math.log1p(1 / a) - math.log1p(1 / b)  # The s at which x = (a + 1)/(a + b + 2).
        points, row_lower, row_upper = s[row], lower[row], upper[row]
        start = 0
        while start < points.size:
            below = points[start] < centre
            stop = start + 1
            while stop < min(start + _MAX_RUN, points.size) and (points[stop] < centre) == below:
                stop += 1

            run, run_lower, run_upper = points[start:stop], row_lower[start:stop], row_upper[start:stop]
            if below:
                _fill_lower_tail(a, b, run, 1.0, run_lower, run_upper, work)
            else:
                _fill_lower_tail(b, a, run, -1.0, run_upper, run_lower, work)
            start = stop


@jit_part
def _fill_lower_tail(
    a: float, b: float, points: Array, sign: float, log_tail: Array, log_complement: Array, work: Array
) -> None:
    """Fill in log I_x(a, b) and log(1 − I_x(a, b)) at s = sign × points, which lie below the centre."""
    # At a fixed x, log I_x(a, b) is proportional to a while a is tiny. So a tiny a is raised to _TINY_SHAPE,
    # s is shifted so that x stays the same, and the result is multiplied by `shrink` at the end.
    shrink = a / _TINY_SHAPE if a < _TINY_SHAPE else 1.0
    a = a / shrink
    shift = sign * math.log(shrink)

    # The factor x^a (1 − x)^b/B(a, b) is unchanged if a and b are exchanged and s changes sign. It is
    # computed with the smaller shape first, and relative to its value at s = 0, so that nothing cancels:
    #     factor(s) = factor(0) exp(small × s)/(1 + share × (exp s − 1))^(a + b).
    # `log_gamma_rest` is log Γ less Stirling's approximation, whose terms are cancelled by hand in factor(0).
    in_order = a <= b
    small, large = (a, b) if in_order else (b, a)
    order_sign = 1.0 if in_order else -1.0
    share = small / (a + b)
    log_factor_at_0 = math.log(share * large / (2 * math.pi)) / 2
    log_factor_at_0 += log_gamma_rest(a + b) - log_gamma_rest(a) - log_gamma_rest(b)

    x, gap, fraction = work[_X], work[_GAP], work[_FRACTION]
    for i in range(points.size):
        s = (order_sign * sign) * (points[i] + shift)
        capped = s if s < _MAX_S else _MAX_S  # Past the cap, the factor's log is linear in s.
        exp_s = exp(capped)
        linear_part = log_factor_at_0 + small * capped - large * (s - capped)
        log_tail[i] = linear_part - (a + b) * log1p(share * (exp_s - 1))
        odds = small / large * exp_s
        x[i] = (odds if in_order else 1.0) / (1 + odds)
        gap[i] = small * (1 - exp_s) / (1 + odds) * order_sign  # a − (a + b)x, without the subtraction

    _continued_fraction(a, b, points.size, work)

    for i in range(points.size):
        value = shrink * (log_tail[i] - log(fraction[i]))
        log_tail[i] = value
        if value < -_SMALL_LOG_TAIL:
            log_complement[i] = log1p(-exp(value))
        else:
            log_complement[i] = log(-value) + value / 2


@jit_part
def _continued_fraction(a: float, b: float, size: int, work: Array) -> None:
    """Sum f = β₀ + α₁/(β₁ + α₂/(β₂ + ...)) for the first `size` points, from x and gap = a − (a + b)x.

    The terms are

        α_m = (a + m − 1)(a + b + m − 1) m (b − m) x²/(a + 2m − 1)²,
        β_m = m + m (b − m) x/(a + 2m − 1) + (a + m)(gap + 1 + m (2 − x))/(a + 2m + 1).

    Steed's method adds one step to f for each m. With ratio_m = 1/(β_m + α_m ratio_{m−1}), that step is
    −α_m ratio_{m−1} ratio_m times the one before. The first ratio is 1/β₁, and the first step α₁/β₁.
    """
    x, gap, fraction = work[_X], work[_GAP], work[_FRACTION]
    step, ratio = work[_STEP], work[_RATIO]
    for i in range(size):
        fraction[i] = a * (gap[i] + 1) / (a + 1)
        step[i] = -1.0
        ratio[i] = 1.0

    for m in range(1, _MAX_TERMS):
        # α_m = alpha_factor x², and β_m = constant + x_slope x + gap_slope gap.
        divisor = a + (2 * m - 1)
        alpha_factor = (a + (m - 1)) / divisor * ((a + b + (m - 1)) / divisor) * m * (b - m)
        gap_slope = (a + m) / (a + (2 * m + 1))
        constant = m + gap_slope * (1 + 2 * m)
        x_slope = m * ((b - m) / divisor - gap_slope)
        carry = 0.0 if m == 1 else 1.0  # The first ratio has none before it.

        unsettled = 0
        for i in range(size):
            alpha_ratio = alpha_factor * x[i] * x[i] * ratio[i]
            beta = constant + x_slope * x[i] + gap_slope * gap[i]
            ratio[i] = 1 / (beta + carry * alpha_ratio)
            step[i] *= -alpha_ratio * ratio[i]
            fraction[i] += step[i]
            unsettled += abs(step[i]) > _FRACTION_TOLERANCE * fraction[i]
        if not unsettled:
            break
