"""Signs that a centre, scale or axis was fitted to the sample that is tested.

Each usual estimate solves an equation Σ w_i T_i = 0, where T_i is a function of row i's direction and w_i
a weight. Independent rows would leave a sum of about √n terms, so a far shorter sum shows a fit.
"""

from collections.abc import Iterator

import numpy as np
from scipy import special

from hdsim.core.jit import Array
from hdsim.core.reflection import reflect
from hdsim.core.sample import Sample
from hdsim.stats.grids import spread_over
from hdsim.stats.location import log_lengths, points
from hdsim.stats.misuse import ESTIMATE, NORMALITY, RARE, Misuse

# Student's likelihood weights a row by 1/(c + r²). These values of c, in units of the median r², run from
# Tyler's estimate to the sample's mean and covariance.
_STUDENT = np.concatenate([[1e-9], np.geomspace(0.02, 50, 17), [1e9]])
# Fewer rows than this cancel by chance more often than the χ² law says.
_LEAST_ROWS = 5
# The products of two coordinates are taken among this many columns.
_CROSSED = 8


def fitted_signs(sample: Sample, center: bool | None, scale: bool) -> Iterator[Misuse]:
    """The warning for a sample about its given centre and scale, if either looks fitted.

    The flags say what the user gave. `center` is None if the test does not need one.
    """
    columns = _columns(sample.n, sample.p, 1000)
    scaled, centred = _by_columns(points(sample, np.max)[:, columns], center is not None)
    if not scaled:
        scaled, weighted = _by_radii(sample)
        centred = centred or weighted
    if scaled:
        cause = "scale looks like the sample's own" if scale else "the columns look standardized"
        yield Misuse(
            f"{cause}: the spreads that are tested agree too well for chance. The p-value is then not "
            f"valid. Use {NORMALITY}, which allows any mean and covariance, or test the data as measured"
        )
    elif centred and center is not None:
        cause = "center looks like the sample's own" if center else "the columns look centred"
        yield Misuse(
            f"{cause}: the rows cancel too well for chance. The p-value needs a centre that is known "
            f"beforehand, and is not valid otherwise. Use {NORMALITY} or {ESTIMATE}"
        )


def fitted_variance_signs(sample: Sample, variance: float) -> Iterator[Misuse]:
    """The warning for a sample that was divided by one variance for all columns, if that is its own.

    One number can be near its estimate by chance, so only equality counts.
    """
    if float(f"{variance:.6g}") == variance or np.ptp(log_lengths(sample)) < 1e-6:
        return  # a short number, or rows of one length, can give equality without a fit
    with np.errstate(over="ignore", invalid="ignore"):
        y = sample.to_array()
        about_means = y.var(axis=0).mean()
        estimates = [np.square(y).mean(), y.var(), y.var(ddof=1), about_means]
    estimates.append(about_means * sample.n / (sample.n - 1))
    if np.isclose(estimates, 1, rtol=0, atol=1e-9).any():
        yield Misuse(
            "scale looks like the sample's own: it equals the sample's variance. The p-value needs a scale "
            f"that is known beforehand, and is not valid otherwise. Use {NORMALITY}, or "
            "spherical_symmetry_test (hdsim test spherical), which needs no scale"
        )


def fitted_axis_signs(sample: Sample, theta: Array) -> Iterator[Misuse]:
    """The warning for an axis that is the mean, the median or a principal axis of the sample."""
    if sample.n < _LEAST_ROWS:
        return
    turned = reflect(sample.rows, theta) * sample.unit_scale[:, None]
    cosines, tangents = turned[:, 0], turned[:, 1:]
    sines = np.maximum(np.sqrt(np.vecdot(tangents, tangents)), 1e-150)
    radii = _radii(sample)
    heights = radii * cosines
    weights = np.array(
        [
            np.ones(sample.n),  # the mean of the directions
            1 / sines,  # their median on the sphere
            cosines,  # their principal axes
            cosines - cosines.mean(),  # the same, about their mean
            radii,  # the mean of the rows
            radii * heights,  # their principal axes
            radii * (heights - heights.mean()),  # the same, about their mean
        ]
    )
    if _cancels_if_weighted(tangents[:, _columns(sample.n, sample.p - 1, 100)], weights):
        yield Misuse(
            "theta looks like the sample's own mean or principal axis: the rows cancel around it too well "
            "for chance. The p-value needs an axis that is known beforehand, and is not valid otherwise"
        )


def _columns(n: int, p: int, most: int) -> slice:
    """The columns that are read: fewer in a long sample, which keeps the checks quick."""
    return spread_over(p, int(np.clip(20_000 // n, 10, most)))


def _radii(sample: Sample) -> Array:
    """The lengths of the rows relative to their median, kept within a range that can be squared twice."""
    logs = log_lengths(sample)
    return np.exp(np.clip(logs - np.median(logs), -60, 60))


def _by_columns(y: Array, has_center: bool) -> tuple[bool, bool]:
    """Whether each column looks scaled, and whether it looks centred, by its own moments or quantiles."""
    y = y / (max(y.max(), -y.min()) or 1)
    squares = np.square(y - y.mean(axis=0))
    squares = squares[:, squares.any(axis=0)]
    scaled = squares.shape[1] > 1 and _cancels(squares - squares.mean(axis=1, keepdims=True), most=0.01)
    sizes = np.sqrt(np.einsum("ij,ij->j", y, y))
    centred = has_center and _cancels(y / np.where(sizes > 0, sizes, 1))
    at_medians, by_quantiles = _own_quantiles(y[:, spread_over(y.shape[1], 10)])
    return scaled or by_quantiles, centred or at_medians


def _by_radii(sample: Sample) -> tuple[bool, bool]:
    """Whether the scale, and whether the centre, looks like an estimate that weights rows by their radii."""
    if sample.n < _LEAST_ROWS or sample.p == 1 or not sample.norms2.all():
        return False, False
    directions = sample.rows[:, _columns(sample.n, sample.p, 100)] * sample.unit_scale[:, None]
    radii = _radii(sample)
    center_weights = radii / (_STUDENT[:, None] + radii**2)
    scale_weights = radii * center_weights
    squares = np.square(directions)
    # These contrasts sum to 0 in each row, so the last one adds nothing.
    contrasts = (squares - squares.mean(axis=1, keepdims=True))[:, :-1]
    first, second = np.triu_indices(min(_CROSSED, directions.shape[1]), 1)
    products = directions[:, first] * directions[:, second]
    scaled = _cancels_if_weighted(contrasts, scale_weights) or _cancels_if_weighted(
        np.hstack([contrasts[:, :_CROSSED], products]), scale_weights
    )
    # Equal weights for the directions give the spatial median.
    centred = _cancels_if_weighted(directions, np.vstack([center_weights, np.ones(sample.n)]))
    return scaled, centred


def _cancels_if_weighted(terms: Array, weights: Array) -> bool:
    """Whether the rows of `terms` cancel under the best of the rows of `weights`."""
    sums = np.square(weights @ terms).sum(axis=1)
    sizes = np.square(weights) @ np.vecdot(terms, terms)
    best = weights[np.divide(sums, sizes, out=np.ones(len(weights)), where=sizes > 0).argmin()]
    weighted = best[:, None] * terms
    return _cancels(weighted / (np.abs(weighted).max() or 1), tries=len(weights))


def _cancels(y: Array, most: float = 1.0, tries: int = 1) -> bool:
    """Whether the sum of the rows is far shorter than that of independent rows would be.

    ‖Σ y_i‖²/Σ ‖y_i‖² is about χ²_ν/ν, where ν is the effective number of columns. If y is the best of
    several `tries`, the sum must be shorter still.
    """
    (n, columns), total, size = y.shape, y.sum(axis=0), np.vdot(y, y)
    if not size or (ratio := total @ total / size) >= most:
        return False
    rare = RARE if ratio < 0.01 else RARE / 1000  # the fit matters only where the sum is not all but 0
    rare /= tries
    if special.gammainc(columns / 2, columns / 2 * ratio) > rare:
        return False
    # Values on a coarse lattice cancel exactly by chance, so no sum counts as less than half a step.
    gaps = np.diff(np.sort(y, axis=0), axis=0)
    steps = np.where(gaps > 1e-12, gaps, gaps.max(axis=0)).min(axis=0)
    ratio = np.square(np.maximum(np.abs(total), steps / 2)).sum() / size
    gram = y @ y.T if n < columns else y.T @ y
    products = np.vdot(gram, gram) - np.square(np.einsum("ij,ij->i", y, y)).sum()  # Σ (y_i·y_j)², i ≠ j
    half = size**2 * (1 - 1 / n) / max(products, size**2 / (2 * columns)) / 2
    return bool(special.gammainc(half, half * ratio) <= rare)


def _own_quantiles(y: Array) -> tuple[bool, bool]:
    """Whether the medians are 0, and whether the MADs or the quartile ranges are equal, beyond chance."""
    n, ordered = len(y), np.sort(y, axis=0)
    places = (n - 1) * np.array([0.25, 0.5, 0.75])
    low, middle, high = np.transpose([np.interp(places, np.arange(n), column) for column in ordered.T])
    modes = np.ones(y.shape[1])
    for j in np.flatnonzero(~np.diff(ordered, axis=0).all(axis=0)):
        modes[j] = np.unique_counts(y[:, j]).counts.max()
    ties = np.where(modes > 1, modes, 0) / np.sqrt(n)  # about the chance of a quantile to hit one

    def vanish(offsets: Array, units: Array) -> bool:
        with np.errstate(divide="ignore", invalid="ignore"):
            near = (np.abs(offsets / units) < 1e-4) & (ties < 0.03)
        return bool(near[1:].sum() >= max(2, 0.75 * (near.size - 1)))

    below, above = ordered[[n // 2 - 1, (n + 1) // 2]]  # the values next to the median
    spreads = np.median(np.abs(y - middle), axis=0), high - low
    return vanish(middle, above - below), any(vanish(one - one[0], one) for one in spreads)
