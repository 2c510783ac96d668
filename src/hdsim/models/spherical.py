"""Models on the sphere, each optionally times an independent radius."""

import math
from dataclasses import replace

import numpy as np

from hdsim.core.checks import check_columns, check_direction, check_number
from hdsim.core.draws import isotropic_normals
from hdsim.core.jit import Array, Generator, jit
from hdsim.core.reflection import reflect
from hdsim.core.sample import Sample, squared_norms
from hdsim.models.base import Model, isotropic
from hdsim.models.laws import Law


def uniform(n: int, p: int, radius: Law | None = None) -> Model:
    return vmf(n, p, 0.0, radius=radius)


def vmf(n: int, p: int, kappa: float, mean: list[float] | None = None, radius: Law | None = None) -> Model:
    """Von Mises-Fisher about `mean`, by default e₁. A short mean continues with zeros."""
    _check(p, 2, kappa)
    mu = None if mean is None else _leading("mean", mean, p)
    fixed = 1 if mu is None else mu.size

    def draw(rng: Generator) -> Sample:
        rows = _vmf_rows(rng, n, p, kappa, fixed)
        if mu is not None:
            rows[:, :fixed] = reflect(rows[:, :fixed], mu)
        return Sample(rows, p=p, fixed=fixed if rows.shape[1] < p else None)

    return _with_radius(isotropic(draw, n, p, fixed), radius)


def integrated_vmf(n: int, p: int, kappa: float, radius: Law | None = None) -> Model:
    """Von Mises-Fisher about one uniform mean direction for each sample."""
    _check(p, 2, kappa)
    model = isotropic(lambda rng: Sample(_vmf_rows(rng, n, p, kappa, 1), p=p, fixed=0), n, p, 0, latent=True)
    return _with_radius(model, radius)


def tangent_vmf(n: int, p: int, kappa: float, cosine: Law | None = None, radius: Law | None = None) -> Model:
    """v e₁ + √(1 − v²) u, with u von Mises-Fisher about e₂. By default v is as under uniformity."""
    return _with_radius(_tangent(n, p, kappa, cosine, integrated=False), radius)


def integrated_tangent_vmf(
    n: int, p: int, kappa: float, cosine: Law | None = None, radius: Law | None = None
) -> Model:
    """The same with one uniform mean direction, orthogonal to e₁, for each sample."""
    return _with_radius(_tangent(n, p, kappa, cosine, integrated=True), radius)


def _check(p: int, least: int, kappa: float) -> None:
    check_columns(p, least)
    check_number("kappa", kappa, 0, 1e100, "[]")


def _leading(name: str, vector: list[float], p: int) -> Array:
    return np.trim_zeros(check_direction(name, vector, p, pad=True), "b")


def _with_radius(model: Model, radius: Law | None) -> Model:
    if radius is None:
        return replace(model, draw=lambda rng: model.draw(rng).with_log_radii(0.0))
    if radius.within("radius", 0, math.inf).support[1] == 0:
        raise ValueError("radius must be positive")
    return replace(model, draw=lambda rng: model.draw(rng).with_log_radii(radius.draw_log(rng, model.n)))


def _tangent(n: int, p: int, kappa: float, cosine: Law | None, integrated: bool) -> Model:
    _check(p, 3, kappa)
    law = cosine and cosine.within("cosine", -1, 1)

    def draw(rng: Generator) -> Sample:
        around = _vmf_rows(rng, n, p - 1, kappa, 1)
        v = law.draw(rng, n) if law else 2 * rng.beta((p - 1) / 2, (p - 1) / 2, n) - 1
        rows = np.column_stack([v, around * np.sqrt((1 - v) * (1 + v) / squared_norms(around))[:, None]])
        return Sample(rows, p=p, fixed=1 if integrated else 2 if rows.shape[1] < p else None)

    return isotropic(draw, n, p, 1 if integrated else 2, latent=integrated)


def _vmf_rows(rng: Generator, n: int, p: int, kappa: float, fixed: int) -> Array:
    """Rows whose directions are von Mises-Fisher about e₁. Their lengths are arbitrary."""
    rows = isotropic_normals(rng, n, p, fixed)
    if kappa > 0:
        # The other columns already point uniformly, so only the first needs to change.
        rows[:, 0] = 0.0
        rows[:, 0] = np.sqrt(squared_norms(rows)) * _cotangents(rng, n, p - 1, kappa)
    return rows


def _cotangents(rng: Generator, n: int, m: int, kappa: float) -> Array:
    """Cotangents of the angles to the mean on S^m. Unlike cosines, they keep their digits as κ grows."""
    found = np.empty(0)
    while found.size < n:
        size = (n - found.size) * 9 // 8 + 4
        proposals = rng.standard_gamma(m / 2, (2, size))
        found = np.append(found, _wood(proposals, rng.standard_exponential(size), m, float(kappa)))
    return found[:n]


@jit
def _wood(gammas: Array, exponentials: Array, m: int, kappa: float) -> Array:
    """The proposals that Wood's (1994) rejection sampler accepts.

    His Beta variate is g/(g + h). Written in g and h, no step subtracts nearly equal numbers.
    """
    b = m / (2 * kappa + math.hypot(2 * kappa, m))
    out, count = np.empty(exponentials.size), 0
    for i in range(exponentials.size):
        g, h = gammas[0, i], gammas[1, i]
        lean = (h - g) / (h + b * g)
        if 2 * b * kappa / (1 + b) * lean + m * math.log1p(-(1 - b) / 2 * lean) >= -exponentials[i]:
            out[count] = (h - b * g) / (2 * math.sqrt(b * g * h))
            count += 1
    return out[:count]
