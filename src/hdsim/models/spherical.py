"""The von Mises-Fisher models on the sphere, their relatives, and the angular central Gaussian.

The formulas give the law of a direction U in R^p. The point is R U, where R is an independent variable with
the law `radius`, and is 1 by default. vMF(μ, κ) is the law of `vmf`, and e_j is the j-th coordinate axis.

A sample need not hold all p coordinates. Its first `fixed` columns are true coordinates, and the others are
known only up to a rotation: they have the right inner products, which is all that most tests use, and become
coordinates after a uniform rotation that is drawn only on demand. So about n columns are enough, whatever p
is. A model is `latent` if its rows depend on each other in those columns, through a shared random mean.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from hdsim.core.batch import Batch, SampleStack, stacked_squared_norms
from hdsim.core.checks import check_columns, check_number
from hdsim.core.cost import Cost
from hdsim.core.draws import isotropic_normals, normals, rotated_rows
from hdsim.core.sample import Sample
from hdsim.core.seeds import Generators
from hdsim.core.types import Array, Generator
from hdsim.models.base import Model
from hdsim.models.covariances import Covariance
from hdsim.models.directions import about_axis, set_angles, with_radius
from hdsim.models.isotropic import isotropic_model
from hdsim.models.laws import GENERATOR_NANOSECONDS, Law
from hdsim.models.vmf_angles import vmf_cotangents, vmf_moments

# The time that Python takes to choose the axes and signs of one sample of `vmf_mixture`.
_AXES_NANOSECONDS = 40_000


def uniform(n: int, p: int, radius: Law | None = None) -> Model:
    """Make the uniform model on the sphere. With a `radius`, it is any spherically symmetric law.

    Notes
    -----
    U = Z/‖Z‖, where Z ~ N(0, I).

    References
    ----------
    Ebner, García-Portugués and Verdebout, "High-dimensional Sobolev tests on hyperspheres", Section 3.2.
    """
    return vmf(n, p, kappa=0.0, radius=radius)


def vmf(n: int, p: int, kappa: float, mean: list[float] | None = None, radius: Law | None = None) -> Model:
    """Make the von Mises-Fisher model.

    Notes
    -----
    The density of U is proportional to exp(κ uᵀμ). Here μ is the direction of `mean`, which is e₁ by default,
    and continues with zeros if it is short.

    References
    ----------
    Ebner, García-Portugués and Verdebout, "High-dimensional Sobolev tests on hyperspheres", Sections 2.4
    and 4. The sampler and its source are in `vmf_angles.py`.
    """
    check_columns(p, 2)
    _check_kappa(kappa)
    model = about_axis(n, p, vmf_cotangents(p, kappa), mean, radius)
    # The field `zonal` gives the Gegenbauer moments of the cosine to μ, for the exact mean of a statistic.
    return replace(model, zonal=partial(vmf_moments, p, kappa))


def integrated_vmf(n: int, p: int, kappa: float, radius: Law | None = None) -> Model:
    """Make the von Mises-Fisher model whose mean direction is drawn anew for each sample.

    Notes
    -----
    μ is uniform on the sphere. Given μ, the directions U_1, ..., U_n are independent and vMF(μ, κ).

    References
    ----------
    Cutting et al. (2017), as cited by Ebner, García-Portugués and Verdebout, "High-dimensional Sobolev tests
    on hyperspheres", Section 2.4.
    """
    check_columns(p, 2)
    _check_kappa(kappa)

    def draw(rngs: Generators) -> SampleStack:
        """Draw about e₁, and fix no column. The sample's unknown rotation then makes the mean uniform."""
        return SampleStack(_vmf_rows(rngs, n, p, kappa), p=p, fixed=0)

    return with_radius(isotropic_model(draw, n, p, fixed=0, latent=True), radius)


def tangent_vmf(n: int, p: int, kappa: float, cosine: Law | None = None, radius: Law | None = None) -> Model:
    """Make the tangent von Mises-Fisher model, which is rotationally symmetric about e₁ only if κ = 0.

    Notes
    -----
    U = V e₁ + √(1 − V²) W, where W is vMF(e₂, κ) on the sphere orthogonal to e₁. The cosine V is independent
    of W and has the law `cosine`. By default it has its law under uniformity.

    References
    ----------
    García-Portugués, Paindaveine and Verdebout (2020), "On optimal tests for rotational symmetry against new
    classes of hyperspherical distributions", Journal of the American Statistical Association 115, 1873-1887,
    Section 2.2, as cited by the R package rotasym and by Ebner, García-Portugués and Verdebout,
    "High-dimensional Sobolev tests on hyperspheres", Section 3.1.
    """
    _check_tangent(p, kappa, cosine)

    def draw(rngs: Generators) -> SampleStack:
        """Draw samples in which the columns of e₁ and e₂ are true coordinates."""
        rows = _tangent_rows(rngs, n, p, kappa, cosine)
        has_all_columns = rows.shape[2] == p
        return SampleStack(rows, p=p, fixed=None if has_all_columns else 2)

    directions = isotropic_model(draw, n, p, fixed=2)
    return with_radius(_with_tangent_cost(directions, cosine), radius)


def integrated_tangent_vmf(
    n: int, p: int, kappa: float, cosine: Law | None = None, radius: Law | None = None
) -> Model:
    """Make the tangent von Mises-Fisher model whose tangent mean is drawn anew for each sample.

    Notes
    -----
    μ is uniform on the sphere orthogonal to e₁. Given μ, the directions are independent, and
    U = V e₁ + √(1 − V²) W, where W is vMF(μ, κ) on that sphere and V is as in `tangent_vmf`.

    References
    ----------
    Ebner, García-Portugués and Verdebout, "High-dimensional Sobolev tests on hyperspheres", Section 3.1.
    """
    _check_tangent(p, kappa, cosine)

    def draw(rngs: Generators) -> SampleStack:
        """Draw about e₂, and fix only the column of e₁. The unknown rotation then makes μ uniform."""
        return SampleStack(_tangent_rows(rngs, n, p, kappa, cosine), p=p, fixed=1)

    directions = isotropic_model(draw, n, p, fixed=1, latent=True)
    return with_radius(_with_tangent_cost(directions, cosine), radius)


def acg(n: int, p: int, scale: Covariance | None = None, radius: Law | None = None) -> Model:
    """Make the angular central Gaussian model.

    Notes
    -----
    U = Z/‖Z‖, where Z ~ N(0, Σ) and Σ is `scale`. Its density is proportional to (uᵀΣ⁻¹u)^(−p/2).

    References
    ----------
    Tyler (1987), "Statistical analysis for the angular central Gaussian distribution on the sphere",
    Biometrika 74, 579-589, as cited by the page `ACG` of the R package rotasym.
    """
    check_columns(p, 2)
    covariance = scale or Covariance(p)
    return with_radius(covariance.normal(n), radius, draws_angles=False)


def vmf_mixture(n: int, p: int, kappa: float, axial: bool = True, radius: Law | None = None) -> Model:
    """Make the mixture of von Mises-Fisher laws about the coordinate axes.

    Notes
    -----
    U is vMF(S e_J, κ), where J is uniform on 1, ..., p. With `axial`, S is an independent random sign.
    Without it, S = 1.

    References
    ----------
    The alternative "MvMF" on the page `r_alt` of the R package sphunif.
    """
    check_columns(p, 2)
    _check_kappa(kappa)
    cotangents = vmf_cotangents(p, kappa)

    few_columns = 2 * n + 1

    def point_about_axes(rngs: Generators, rows: Array, columns: Array) -> Array:
        """Make each normal row von Mises-Fisher about the axis of its entry in `columns`."""
        set_angles(rngs, rows, cotangents, on_axis=(np.arange(len(rngs))[:, None], np.arange(n), columns))
        if axial:
            signs = 2.0 * rngs.each(lambda rng: rng.integers(2, size=(n, 1))) - 1
            rows *= signs
        return rows

    def draw_all_columns(rngs: Generators) -> SampleStack:
        """Draw samples in all p columns."""
        rows = normals(rngs, n, p)
        row_axes = rngs.each(lambda rng: rng.integers(p, size=n))
        return SampleStack(point_about_axes(rngs, rows, row_axes))

    def draw_few_columns(rngs: Generators) -> SampleStack:
        """Draw samples with a column for e₁ and for each axis that a row has chosen, and n for the rest."""
        rows = np.zeros((len(rngs), n, few_columns))
        columns = np.empty((len(rngs), n), int)
        all_axes = []
        for k, rng in enumerate(rngs):
            row_axes = rng.integers(p, size=n)
            # Column j stands for the coordinate axes[j], so `searchsorted` finds the column of a row's axis.
            axes = np.union1d(0, row_axes)
            columns[k] = np.searchsorted(axes, row_axes)
            rows[k, :, : axes.size + n] = isotropic_normals(rng, n, p, axes.size)
            all_axes.append(axes)
        return _StackOnAxes(point_about_axes(rngs, rows, columns), 0.0, p, all_axes)

    in_all_columns = with_radius(
        Model.from_stacked(draw_all_columns, n, p, call_nanoseconds=_AXES_NANOSECONDS), radius
    )
    if p <= few_columns:
        return in_all_columns
    # The few columns stand for other coordinates in each sample, so they cannot be joined to those of another
    # model. `as_component` names the model to use instead within a mixture or a group.
    model = Model.from_stacked(
        draw_few_columns,
        n,
        few_columns,
        fixed=1,
        as_component=in_all_columns,
        call_nanoseconds=3 * _AXES_NANOSECONDS,
    )
    return with_radius(model, radius)


class _SampleOnAxes(Sample):
    """A sample whose first columns are the coordinates `axes`, which ascend from 0.

    The next n columns are known only up to a rotation. Any after those are zeros, which give all samples the
    same shape.
    """

    def __init__(self, rows: Array, log_scale: Array | float, p: int, axes: Array) -> None:
        """Hold the rows. Only the first column is a true coordinate in every sample."""
        super().__init__(rows, log_scale, p, fixed=1)
        self.axes = axes

    def rotated(self, rng: Generator) -> Sample:
        """Draw the unknown rotation, and move each of the first columns to the place of its coordinate."""
        count = self.axes.size
        rows = rotated_rows(rng, self.rows[:, : count + self.n], self.p, count, ones=False)
        on_axes, others = np.hsplit(rows, [count])
        # Of the axes[k] coordinates before the k-th axis, k are axes themselves, and the rest are `others`.
        others_before = self.axes - np.arange(count)
        return Sample(np.insert(others, others_before, on_axes, axis=1), self.log_scale)


class _StackOnAxes(SampleStack):
    """A stack of `_SampleOnAxes`, each with its own entry of `axes`."""

    def __init__(self, rows: Array, log_scale: Array | float, p: int, axes: list[Array]) -> None:
        super().__init__(rows, log_scale, p, fixed=1)
        self.axes = axes

    def _sample(self, index: int) -> Sample:
        """Make one of the samples."""
        return _SampleOnAxes(self.rows[index], self._log_scale_of(index), self.p, self.axes[index])

    def take(self, chosen: Sequence[int]) -> SampleStack:
        """Make a stack of copies of these samples."""
        part = super().take(chosen)
        return _StackOnAxes(part.rows, part.log_scale, self.p, [self.axes[index] for index in chosen])

    def rotated(self, rngs: Generators) -> Batch:
        """Rotate each sample in turn."""
        return Batch.rotated(self, rngs)


def _check_kappa(kappa: float) -> None:
    """Check the concentration of a von Mises-Fisher law."""
    check_number("kappa", kappa, 0, 1e100, "[]")


def _check_tangent(p: int, kappa: float, cosine: Law | None) -> None:
    """Check the parameters of a tangent model."""
    check_columns(p, 3)
    _check_kappa(kappa)
    if cosine is not None:
        cosine.check_support("cosine", -1, 1)


def _with_tangent_cost(directions: Model, cosine: Law | None) -> Model:
    """Add the cost of stretching a tangent model's rows, and of its cosines, by default Beta variates."""
    model = replace(directions, number_cost=Cost(nanoseconds=5, floats=3))
    if cosine is not None:
        return model.with_cost_of(cosine)
    return replace(model, row_variates=4, call_nanoseconds=2 * GENERATOR_NANOSECONDS)


def _vmf_rows(rngs: Generators, n: int, p: int, kappa: float) -> Array:
    """Draw rows of any length whose directions are vMF(e₁, κ), up to a rotation about e₁."""
    rows = isotropic_normals(rngs, n, p, 1)
    set_angles(rngs, rows, vmf_cotangents(p, kappa))
    return rows


def _tangent_rows(rngs: Generators, n: int, p: int, kappa: float, cosine: Law | None) -> Array:
    """Draw the rows V e₁ + √(1 − V²) W of `tangent_vmf`, up to a rotation that keeps e₁ and e₂."""
    tangents = _vmf_rows(rngs, n, p - 1, kappa)
    if cosine is None:
        # Under uniformity, (1 + V)/2 has this Beta law.
        shape = (p - 1) / 2
        v = 2 * rngs.each(lambda rng: rng.beta(shape, shape, n)) - 1
    else:
        v = cosine.draw(rngs, n)
    stretch = np.sqrt((1 - v) * (1 + v) / stacked_squared_norms(tangents))
    return np.concatenate([v[..., None], tangents * stretch[..., None]], axis=2)
