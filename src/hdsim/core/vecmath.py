"""Elementary functions without branches or library calls, so that loops over them vectorise."""

import math
from typing import Any

import numpy as np

from hdsim.core.intrinsics import horner, view
from hdsim.core.jit import jit_inline

# log 2 in two parts. The first has few bits, so its product with an exponent is exact.
_LN2_HIGH, _LN2_LOW = 0.693359375, -2.1219444005469057e-4
_ATANH = tuple(2 / k for k in range(19, 0, -2))
_ATANH32 = tuple(np.float32(2 / k) for k in range(9, 0, -2))
_EXP = tuple(1 / math.factorial(k) for k in range(13, -1, -1))
_SIN = tuple((-1) ** k / math.factorial(2 * k + 1) for k in range(7, -1, -1))
_COS = tuple((-1) ** k / math.factorial(2 * k) for k in range(8, -1, -1))


@jit_inline
def log(x: float) -> float:
    """log x for finite x above 2.3e-308: x = 2^e m with m near 1, and log m = 2 atanh((m − 1)/(m + 1))."""
    bits = view(np.float64(x), np.int64)
    exponent = (bits - 0x3FE6A09E667F3BCD) >> 52
    m = view(bits - (exponent << 52), np.float64)
    s, e = (m - 1) / (m + 1), np.float64(np.int32(exponent))
    return e * _LN2_HIGH + (e * _LN2_LOW + s * horner(s * s, _ATANH))


@jit_inline
def log32(x: Any) -> Any:
    """The same in single precision, where twice as many values fit a register."""
    one = np.float32(1)
    bits = view(np.float32(x), np.int32)
    exponent = np.int32(bits - 0x3F3504F3) >> 23
    m = view(np.int32(bits - (exponent << 23)), np.float32)
    s, e = (m - one) / (m + one), np.float32(np.int32(exponent))
    return e * np.float32(_LN2_HIGH) + (e * np.float32(_LN2_LOW) + s * horner(s * s, _ATANH32))


@jit_inline
def exp(x: float) -> float:
    """exp x for x up to 709. Below −700 it stays at exp(−700)."""
    x = x if x > -700.0 else -700.0
    k = np.floor(x * (1 / math.log(2)) + 0.5)
    power = view((np.int64(np.int32(k)) + 1023) << 52, np.float64)
    return power * horner((x - k * _LN2_HIGH) - k * _LN2_LOW, _EXP)


@jit_inline
def circle(u: float) -> tuple[float, float]:
    """Cosine and sine of 2π(u − 1/2) for u in [0, 1]: series at a quarter of the angle, doubled twice."""
    x = (u - 0.5) * (math.pi / 2)
    cos, sin = horner(x * x, _COS), x * horner(x * x, _SIN)
    cos, sin = (cos - sin) * (cos + sin), 2 * cos * sin
    return (cos - sin) * (cos + sin), 2 * cos * sin
