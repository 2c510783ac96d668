"""Three pictures of why a sample passes or fails: inner products, z by degree, and radii.

The first two compare the directions of the rows with uniform ones. One is a histogram of their inner
products. The other has a bar for each degree k: the standardized Sobolev statistic z whose kernel is the
Gegenbauer polynomial of that degree alone. Degree 1 is Rayleigh's test, and degree 2 is Bingham's.

The third is a quantile plot of the rows' lengths against a family of laws, such as the normal or Student's.
It is drawn only if there is a family and the centre is known.
"""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy import special, stats

from hdsim.core.batch import stack_of
from hdsim.core.checks import check_direction
from hdsim.core.sample import Sample
from hdsim.report.figures.style import COLOURS, figure_style, new_figure
from hdsim.stats.kernels.choose import make_kernel
from hdsim.stats.kernels.weights import SingleDegree
from hdsim.stats.prepare.inputs import as_sample
from hdsim.stats.prepare.spatial_median import Centred
from hdsim.stats.prepare.standardize import points
from hdsim.stats.radial.families import make_family
from hdsim.stats.tests.normal_radii import shown_ranks
from hdsim.stats.tests.rotational import tangent_parts
from hdsim.stats.tests.unknown_center import differences

# Pairs are taken among this many rows at most.
MAX_ROWS = 2000
DEGREES = range(1, 7)
# A test sees only these degrees if its centre is unknown. About the spatial median the directions sum to 0,
# which removes degree 1. The differences of pairs of rows are symmetric about 0, which removes odd degrees.
DEGREES_BY_CENTER = {"estimate": range(2, 7), "pairs": range(2, 7, 2)}
DATA_COLOUR, NULL_COLOUR = COLOURS[:2]


def plot_diagnostics(
    x: np.ndarray,
    path: Path,
    *,
    theta: Any = None,
    family: Any = None,
    family_parameters: Mapping[str, float] | None = None,
    seed: int = 0,
    center: Any = None,
    scale: Any = None,
) -> Figure:
    """Draw the directions of x, or those around the axis `theta`, and its radii against `family`, if any."""
    sample = _tested_sample(x, center, scale, seed)
    degrees = DEGREES
    if isinstance(center, str):
        degrees = DEGREES_BY_CENTER[center]
        family = None  # about an unknown centre, the radii are not those of the law
    directions = sample
    subtitle = ""
    if sample.n > MAX_ROWS:
        directions = _thinned(sample, x, seed)
        subtitle = f"\n({MAX_ROWS:,} random rows of {sample.n:,})"
    title = "Inner products"
    if theta is not None:
        axis = check_direction("theta", theta, sample.p)
        (directions,) = tangent_parts(stack_of([directions]), axis).samples
        title = "Inner products around the axis"

    with figure_style():
        panel_count = 2 if family is None else 3
        figure = new_figure(3.3 * panel_count, 3.2)
        panels = figure.subplots(1, panel_count)
        _draw_inner_products(panels[0], directions, title + subtitle)
        _draw_degrees(panels[1], directions, degrees, "Sobolev statistic by degree" + subtitle)
        if family is not None:
            _draw_radii(panels[2], sample, family, family_parameters or {})
        path.parent.mkdir(parents=True, exist_ok=True)
        figure.savefig(path, dpi=150)
    return figure


def _tested_sample(x: np.ndarray, center: Any, scale: Any, seed: int) -> Sample:
    """Make the sample as the test sees it.

    A known centre is subtracted. With "pairs", the sample is the differences within random pairs of rows.
    With "estimate", it is the rows about their spatial median.
    """
    if not isinstance(center, str):
        return as_sample(x, center=center, scale=scale)
    sample = as_sample(x, unknown="center")
    if center == "pairs":
        return differences(stack_of([sample]), [np.random.default_rng(seed)]).samples[0]
    # `points` gives the rows as one matrix. If their sizes are extreme, it is in units of the median length.
    return Centred(points(sample, np.median), sample.p)


def _thinned(sample: Sample, x: np.ndarray, seed: int) -> Sample:
    """Choose `MAX_ROWS` rows at random from the sample that was made of x."""
    chosen = np.random.default_rng(seed).choice(sample.n, MAX_ROWS, replace=False)
    if isinstance(sample, Centred):
        # `Centred` corrects the inner products for the bias that estimating the centre causes. That holds
        # only for the rows that the centre was estimated from, so the chosen ones are centred afresh.
        return _tested_sample(x[chosen], "estimate", None, seed)
    return sample.take(chosen)


def _draw_inner_products(axes: Axes, sample: Sample, title: str) -> None:
    """Draw a histogram of the cosines t of all pairs, and their density for uniform directions."""
    t = np.concatenate(list(sample.cosines()))
    # For uniform directions, (1 + t)/2 has this Beta law.
    null = stats.beta((sample.p - 1) / 2, (sample.p - 1) / 2, loc=-1, scale=2)
    low = min(t.min(), null.ppf(1e-4))
    high = max(t.max(), null.isf(1e-4))
    # Rice's rule gives a histogram of m values 2 m^(1/3) bins.
    edge_count = int(np.clip(2 * t.size ** (1 / 3), 10, 120))
    edges = np.linspace(low, high, edge_count)
    heights, _ = np.histogram(t, edges, density=True)
    axes.stairs(heights, edges, fill=True, color=DATA_COLOUR, alpha=0.55, label="data")
    # The curve is the mean density over each of many short steps. On the circle the density is infinite at
    # ±1, so there the steps are the histogram's bins.
    steps = np.linspace(low, high, 600 if sample.p > 2 else edge_count)
    midpoints = (steps[1:] + steps[:-1]) / 2
    density = np.diff(null.cdf(steps)) / np.diff(steps)
    axes.plot(midpoints, density, color=NULL_COLOUR, label="uniform")
    axes.set(xlabel="inner product of two directions", ylabel="density", title=title)
    axes.margins(y=0.2)
    axes.legend(loc="upper center", ncols=2, borderaxespad=0)


def _draw_degrees(axes: Axes, sample: Sample, degrees: range, title: str) -> None:
    """Draw a bar for the Sobolev statistic z of each single degree, over the band that chance explains."""
    z = np.array([make_kernel(SingleDegree(k), sample.p).statistic(sample) for k in degrees])
    axes.axhspan(-1.96, 1.96, color=NULL_COLOUR, alpha=0.15, linewidth=0)
    axes.axhline(0, color="black", linewidth=0.6)
    bars = axes.bar(degrees, z, width=0.6, color=DATA_COLOUR)
    if abs(z).max() > 30:
        axes.set_yscale("symlog", linthresh=2)
    else:
        axes.bar_label(bars, [f"{value:.2f}".replace("-", "−") for value in z], fontsize=8, padding=2)
    axes.set(xlabel="degree (band: 95% of the normal limit)", ylabel="$z$", xticks=degrees, title=title)
    axes.margins(y=0.12)


def _draw_radii(axes: Axes, sample: Sample, family: Any, parameters: Mapping[str, float]) -> None:
    """Draw the ordered radii against the quantiles of the family, fitted where it has free parameters."""
    law = make_family(family, sample.p, **parameters)
    fitted = law.fit(sample.log_radii2)
    ranks = shown_ranks(sample.n)  # They count from 1. A large sample shows only some, with all the extremes.
    # A family's quantiles are those of log r², at the logits of the probabilities.
    logits = special.logit((ranks - 0.5) / sample.n)
    log_expected = np.ravel(law.quantile(logits, fitted)) / 2
    log_observed = sample.log_radii2[ranks - 1] / 2

    logs = np.concatenate([log_expected, log_observed])
    # Plot logarithms if the radii differ by a factor of over 50, or are beyond exp(±100).
    needs_log_scale = np.ptp(logs) > math.log(50) or abs(logs).max() > 100
    if needs_log_scale:
        expected = log_expected / math.log(10)
        observed = log_observed / math.log(10)
        quantity = r"$\log_{10}$ radius"
    else:
        expected = np.exp(log_expected)
        observed = np.exp(log_observed)
        quantity = "radius"
    diagonal = [expected[0], expected[-1]]
    axes.plot(diagonal, diagonal, color=NULL_COLOUR)
    axes.plot(expected, observed, ".", color=DATA_COLOUR, markersize=4)
    title = _radii_title(family, law.params(fitted))
    axes.set(xlabel=f"expected {quantity}", ylabel=f"observed {quantity}", title=title)


def _radii_title(family: Any, parameters: Mapping[str, float]) -> str:
    """Name the family, which is a built-in one's name or a plugin's object, with its parameters below."""
    name = family if isinstance(family, str) else family.law.__name__
    if name == "normal":
        return "Radii against N(0, I)"
    values = ", ".join(f"{key} = {value:.3g}" for key, value in parameters.items())
    return f"Radii against {name}\n{values}".strip()
