"""The ways to choose a Sobolev test: weights v_1, v_2, ..., or a kernel in closed form."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from hdsim.core.checks import check_count, check_number
from hdsim.core.jit import Array

MAX_DEGREE = 1000


@dataclass(frozen=True)
class WeightFamily:
    """Weights up to degree k0 that may depend on the dimension."""

    k0: int

    def __post_init__(self) -> None:
        object.__setattr__(self, "k0", check_count("k0", self.k0, 1, MAX_DEGREE))

    def log_weights(self, p: int) -> Array:
        """log |v_k| for k = 1, ..., k0. The weights themselves underflow in high dimension."""
        raise NotImplementedError


@dataclass(frozen=True)
class SingleDegree(WeightFamily):
    """v_k = 1 for k = k0 only. Degree 1 is Rayleigh's test and degree 2 is Bingham's.

    Parameters
    ----------
    k0 : int
        The degree.

    Examples
    --------
    >>> import hdsim
    >>> x = hdsim.sample("vmf", 100, 50, kappa=30, rng=1)
    >>> hdsim.uniformity_test(x, weights=hdsim.SingleDegree(3)).pvalue < 0.01
    True
    """

    def log_weights(self, p: int) -> Array:
        return np.append(np.full(self.k0 - 1, -np.inf), 0.0)


@dataclass(frozen=True)
class Finite(WeightFamily):
    """v_k = 1 for k ≤ k0.

    Parameters
    ----------
    k0 : int
        The highest degree.

    Examples
    --------
    >>> import hdsim
    >>> x = hdsim.sample("vmf", 100, 50, kappa=30, rng=1)
    >>> hdsim.uniformity_test(x, weights=hdsim.Finite(3)).pvalue < 0.01
    True
    """

    def log_weights(self, p: int) -> Array:
        return np.zeros(self.k0)


@dataclass(frozen=True)
class Decaying(WeightFamily):
    """v_1 = 1 and v_k = (a k! d^−(k−1))^(1/4) for 1 < k ≤ k0, on the sphere S^d. By default a = 1/d.

    Parameters
    ----------
    k0 : int
        The highest degree.
    a : float, optional
        About the variance that each higher degree adds, relative to degree 1.

    Examples
    --------
    >>> import hdsim
    >>> x = hdsim.sample("vmf", 100, 50, kappa=30, rng=1)
    >>> hdsim.uniformity_test(x, weights=hdsim.Decaying(3)).pvalue < 0.01
    True
    """

    a: float | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.a is not None:
            check_number("a", self.a, 0)

    def log_weights(self, p: int) -> Array:
        d, k = p - 1, np.arange(2, self.k0 + 1)
        return np.append(
            0.0, (math.log(self.a or 1 / d) + special.gammaln(k + 1) - (k - 1) * math.log(d)) / 4
        )


@dataclass(frozen=True)
class Softmax:
    """The kernel exp(κt).

    Parameters
    ----------
    kappa : float
        Larger values give more weight to close pairs.

    Examples
    --------
    >>> import hdsim
    >>> x = hdsim.sample("vmf", 100, 50, kappa=30, rng=1)
    >>> hdsim.uniformity_test(x, weights=hdsim.Softmax(2)).pvalue < 0.01
    True
    """

    kappa: float = 1.0

    def __post_init__(self) -> None:
        check_number("kappa", self.kappa, 1e-100, 300, "[]")

    def __call__(self, t: Array) -> Array:
        return np.expm1(self.kappa * t)  # centring removes the constant, which would only cost digits


# Like Softmax, each kernel is shifted to be 0 at t = 0, where inner products gather in high dimension.
def ajne(t: Array) -> Array:
    """π/2 − arccos t."""
    return np.arcsin(t)


def gine(t: Array) -> Array:
    """1 − √(1 − t²)."""
    return t * t / (1 + np.sqrt(1 - t * t))


def bakshaev(t: Array) -> Array:
    """√2 − √(2 − 2t)."""
    return 2 * t / (math.sqrt(2) + np.sqrt(2 - 2 * t))


Weights = str | WeightFamily | Sequence[float] | Array | Callable[[Array], Array]

WEIGHTS: dict[str, Callable[..., Any]] = {
    "rayleigh": lambda: SingleDegree(1),
    "bingham": lambda: SingleDegree(2),
    "single": SingleDegree,
    "finite": Finite,
    "decaying": Decaying,
    "ajne": lambda: ajne,
    "gine": lambda: gine,
    "bakshaev": lambda: bakshaev,
    "softmax": Softmax,
}
