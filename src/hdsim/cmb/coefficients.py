"""Real spherical-harmonic coefficients, ordered by ℓ and then m = −ℓ..ℓ."""

import math
from pathlib import Path

import numpy as np
from scipy.special import sph_legendre_p_all

from hdsim.config.cmb import CmbSettings
from hdsim.datafile import read_matrix


def indices(lmin: int, lmax: int) -> tuple[np.ndarray, np.ndarray]:
    """The ℓ and the m of each coefficient."""
    position = np.arange(lmin**2, (lmax + 1) ** 2)
    ell = np.sqrt(position).astype(int)
    return ell, position - ell * (ell + 1)


def read_coefficients(path: Path, settings: CmbSettings) -> np.ndarray:
    """Read columns ℓ, m and coefficient, or the coefficients alone, and keep the degrees in the settings."""
    values = read_matrix(path).values
    if values.shape[1] == 1:
        first = settings.lmin if len(values) == settings.count else 2
        ell, m = indices(first, math.isqrt(len(values) + first**2) - 1)
        if len(ell) != len(values):
            raise ValueError(
                f"{path}: {len(values)} coefficients do not fill whole degrees from ℓ = 2; "
                f"ℓ = {settings.lmin}..{settings.lmax} has {settings.count}"
            )
        values = np.column_stack([ell, m, values])
    if values.shape[1] != 3:
        raise ValueError(
            f"{path}: expected coefficients, alone or after l and m, not {values.shape[1]} columns"
        )
    known = {(ell, m): value for ell, m, value in values.tolist()}
    if len(known) < len(values):
        raise ValueError(f"{path}: a pair of l and m is listed twice")
    try:
        return np.array([known[pair] for pair in zip(*indices(settings.lmin, settings.lmax), strict=True)])
    except KeyError as error:
        ell, m = error.args[0]
        raise ValueError(
            f"{path}: there is no coefficient for l = {ell}, m = {m}, "
            f"and cmb.lmin and cmb.lmax ask for ℓ = {settings.lmin}..{settings.lmax}"
        ) from None


def standardize(coefficients: np.ndarray, settings: CmbSettings) -> np.ndarray:
    """Divide each degree by its root mean square."""
    ell, _ = indices(settings.lmin, settings.lmax)
    rms = np.sqrt(np.bincount(ell, coefficients**2)[ell] / (2 * ell + 1))
    if not rms.all():
        raise ValueError(
            f"every coefficient of degree ℓ = {ell[rms == 0][0]} is zero: change cmb.lmin or cmb.lmax"
        )
    return coefficients / rms


def as_matrix(coefficients: np.ndarray, settings: CmbSettings) -> np.ndarray:
    shape = settings.rows, settings.columns
    return coefficients[: math.prod(shape)].reshape(shape, order="F" if settings.fill == "column" else "C")


def synthesize(
    coefficients: np.ndarray, settings: CmbSettings, latitudes: np.ndarray, longitudes: np.ndarray
) -> np.ndarray:
    """The field Σ a_ℓm Y_ℓm on a grid of latitudes by longitudes, in radians."""
    lmax = settings.lmax
    ell, m = indices(settings.lmin, lmax)
    weights = coefficients * np.where(m == 0, 1, np.sqrt(2) * (-1.0) ** m)
    by_order = [
        np.bincount(m + lmax, weights * sph_legendre_p_all(lmax, lmax, np.pi / 2 - latitude)[0, ell, abs(m)])
        for latitude in latitudes
    ]
    orders = np.arange(-lmax, lmax + 1)[:, None]
    return np.array(by_order) @ np.where(
        orders < 0, np.sin(-orders * longitudes), np.cos(orders * longitudes)
    )
