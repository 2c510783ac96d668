"""HEALPix maps. This is the only module that needs healpy."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from hdsim.cmb.coefficients import indices
from hdsim.config.cmb import CmbSettings


@dataclass(frozen=True)
class Map:
    """A full sky in RING order, and its unit if the file gives one."""

    pixels: np.ndarray
    unit: str

    def coefficients(self, settings: CmbSettings) -> np.ndarray:
        """The real harmonic coefficients, by plain quadrature over the pixels."""
        import healpy

        ell, m = indices(settings.lmin, settings.lmax)
        alm = healpy.map2alm(self.pixels, lmax=settings.lmax, iter=0)
        a = alm[healpy.Alm.getidx(settings.lmax, ell, abs(m))]
        return np.where(m == 0, a.real, np.sqrt(2) * (-1.0) ** m * np.where(m > 0, a.real, -a.imag))

    def on_grid(self, latitudes: np.ndarray, longitudes: np.ndarray) -> np.ndarray:
        import healpy

        nside = healpy.get_nside(self.pixels)
        return self.pixels[healpy.ang2pix(nside, np.pi / 2 - latitudes[:, None], longitudes)]


def read_map(path: Path, settings: CmbSettings) -> Map:
    """Read the file's first column, the temperature, and average it down to the settings' Nside."""
    try:
        import healpy
    except ImportError:
        raise ValueError(
            "Reading a FITS map needs healpy: pip install 'hdsim[cmb]'. It has no Windows build; use WSL. "
            "A file of coefficients does not: set cmb_input to one, or cmb.source to authors."
        ) from None
    try:
        pixels, cards = healpy.read_map(path, dtype=np.float64, nest=None, h=True)
    except (OSError, ValueError, TypeError, IndexError, AttributeError) as error:
        raise ValueError(f"{path}: cannot be read as a HEALPix map, and may be cut short ({error})") from None
    header = dict(cards)
    ordering = str(header.get("ORDERING", "")).strip().upper()
    if ordering not in ("RING", "NESTED", "NEST"):
        raise ValueError(f"{path}: the header's ORDERING must say RING or NESTED, not {ordering!r}")
    _check_resolution(path, healpy.get_nside(pixels), settings)
    _check_full_sky(path, pixels, healpy.mask_bad(pixels))
    coarse = healpy.ud_grade(pixels, settings.nside, order_in=ordering[:4], order_out="RING")
    return Map(coarse, str(header.get("TUNIT1", "")).strip())


def _check_resolution(path: Path, nside: int, settings: CmbSettings) -> None:
    if settings.lmax > 2 * nside:
        raise ValueError(
            f"{path}: the map is too coarse for ℓ up to {settings.lmax}. Its Nside {nside} resolves ℓ up to "
            f"{2 * nside}: use a finer map, or lower cmb.nside, cmb.lmax, cmb.rows and cmb.columns"
        )
    if nside < settings.nside:
        raise ValueError(
            f"{path}: the map's Nside {nside} is coarser than cmb.nside ({settings.nside}): lower that"
        )


def _check_full_sky(path: Path, pixels: np.ndarray, masked: np.ndarray) -> None:
    zeros = np.count_nonzero(pixels == 0)
    gaps = {
        "masked (UNSEEN)": np.count_nonzero(masked),
        "NaN or infinite": np.count_nonzero(~np.isfinite(pixels)),
        "exactly zero, as if masked": zeros if zeros > 0.02 * pixels.size else 0,
    }
    for cause, count in gaps.items():
        if count:
            raise ValueError(
                f"{path}: {count} of {pixels.size} pixels are {cause}. Gaps make the harmonic coefficients "
                "dependent, so the tests need a full-sky or inpainted map"
            )
    if np.ptp(pixels) == 0:
        raise ValueError(f"{path}: every pixel has the same value")
