"""Models made from other models: a moved one, a mixture, and two groups.

A component's sample need not hold all p coordinates. Most tests use only inner products, which no rotation
changes. So a sample may hold a few leading coordinates, and n more columns that give the others only up to a
rotation. Two such samples cannot be stacked as they are, and a vector cannot be added to one, because their
columns do not mean the same. Each model here therefore takes three steps:

1. `Frame.holding` chooses common columns, which keep every coordinate that any component keeps.
2. `frame.join` or `frame.mix` rewrites the drawn samples in those columns. It must know whether each model is
   `latent`: whether its rows share something random, such as a mean direction, and so must rotate together.
3. `frame.stack` makes a `SampleStack` of the result.

A component may draw from a data file without replacement. Its `file_sizes` then has that file's number of
rows. A mixture or a pair of groups chooses the `file_rows` for all its components at once, so that no row is
taken twice, and hands them over with `draw_given`. A component that reads no such file ignores them.
"""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from hdsim.core.batch import SampleStack, stacked_squared_norms
from hdsim.core.checks import check_count, check_number, check_vector
from hdsim.core.seeds import Generators
from hdsim.core.types import Array
from hdsim.models.base import Component, FileRows, Model
from hdsim.models.frames import DrawnPart, Frame, ScaledRows, file_sizes_of
from hdsim.models.laws import GENERATOR_NANOSECONDS
from hdsim.models.resampled import choose_file_rows

_LARGEST_OFFSET = 1e100
# A smaller offset counts as this large when a scale is chosen, so that the scale's inverse is finite.
_SMALLEST_OFFSET = 1e-260
# A point whose length is between exp(−100) and exp(100) is held as it is, with no separate factor.
_ORDINARY_LOG_LENGTH = 100
_SHARES_TOLERANCE = 1e-6
_LARGEST_GROUP = 10**9


def moved(model: Model, p: int, shift: float = 0.0, mean: list[float] | None = None) -> Model:
    """Move a model by a constant vector.

    Notes
    -----
    A point X of the model becomes X + shift · (1, ..., 1) + mean. A short `mean` continues with zeros.

    References
    ----------
    The manual defines it under "Euclidean models" in docs/models.md.
    """
    check_number("shift", shift, -_LARGEST_OFFSET, _LARGEST_OFFSET, "[]")
    leading_mean = _leading_mean(mean or [], p)
    if not shift and not leading_mean.size:
        return model

    # The frame must keep the coordinates that `mean` moves, and for a shift the direction of (1, ..., 1).
    frame = Frame.holding([model], model.n, p, fixed=leading_mean.size, ones=bool(shift))
    # `ones_from(0)` is the vector (1, ..., 1), written in the frame's columns.
    offset = shift * frame.ones_from(0) if shift else np.zeros(frame.columns)
    offset[: leading_mean.size] += leading_mean
    log_offset = math.log(max(np.abs(offset).max(), _SMALLEST_OFFSET))

    def draw(rngs: Generators, file_rows: FileRows | None = None) -> SampleStack:
        """Draw samples of the model, and add the offset."""
        part = DrawnPart(model.draw_given(rngs, file_rows), model.latent)
        points = _add_offset(frame.join(rngs, [part]), offset, log_offset)
        return frame.stack(points, group_sizes=model.groups)

    return replace(frame.model(draw, [model]), groups=model.groups)


def _leading_mean(mean: list[float], p: int) -> Array:
    """Check a mean vector, and return its entries up to the last that is not 0."""
    # A mean may have fewer than p entries. One with more fails the check of its size.
    allowed_size = min(p, len(mean))
    leading = np.trim_zeros(check_vector("mean", mean, allowed_size), "b")
    largest = float(np.abs(leading).max(initial=0))
    check_number("each entry of mean", largest, -_LARGEST_OFFSET, _LARGEST_OFFSET, "[]")
    return leading


def _add_offset(points: ScaledRows, offset: Array, log_offset: float) -> ScaledRows:
    """Add `offset`, whose largest entry is exp(log_offset) in size, to each point. The rows are overwritten.

    A point is its row times exp(log_scale), which may be beyond the range of a float. Each sum is formed on
    the scale of its larger term, so that it cannot overflow. Points of ordinary size get the scale 1, since
    rounding on different scales would break any ties among their coordinates.
    """
    rows, log_scale = points
    with np.errstate(divide="ignore"):
        log_lengths = log_scale + np.log(stacked_squared_norms(rows)) / 2
    new_log_scale = np.maximum(log_lengths, log_offset)
    new_log_scale[np.abs(new_log_scale) < _ORDINARY_LOG_LENGTH] = 0

    if log_scale.any() or new_log_scale.any():
        rows *= np.exp(log_scale - new_log_scale)[..., None]
    if new_log_scale.any():
        rows += np.exp(-new_log_scale)[..., None] * offset
    else:
        rows += offset
    return ScaledRows(rows, new_log_scale)


def mixture(n: int, p: int, of: list[Component], shares: list[float] | None = None) -> Model:
    """Make a mixture of the models in `of`, by default in equal shares.

    Notes
    -----
    Row i is row i of a whole sample of model J_i, where J_1, ..., J_n are independent and
    P(J_i = j) = shares[j]. So rows that depend on each other in a component still do so in the mixture.

    References
    ----------
    The manual defines it under "Mixtures and groups" in docs/models.md.
    """
    if not of:
        raise ValueError("'of' needs at least one model")
    if shares is None:
        shares = [1 / len(of)] * len(of)
    total = _check_shares(shares, len(of))

    # A component with no share is still built, so that its parameters are checked.
    components = [_build_component(component, n) for component in of]
    models = [model for model, share in zip(components, shares, strict=True) if share]
    thresholds = np.cumsum([share / total for share in shares if share])[:-1]
    frame = Frame.holding(models, n, p)
    file_sizes = file_sizes_of(models)

    def draw(rngs: Generators, file_rows: FileRows | None = None) -> SampleStack:
        """Choose each row's component, and draw each component for the samples that have chosen it."""
        file_rows = file_rows or choose_file_rows(rngs, file_sizes, n)
        labels = np.searchsorted(thresholds, rngs.random(n), "right")
        parts = {}
        for label, model in enumerate(models):
            users = np.flatnonzero((labels == label).any(axis=1))
            if users.size:
                their_rows = {digest: rows[users] for digest, rows in file_rows.items()}
                parts[label] = DrawnPart(model.draw_given(rngs.take(users), their_rows), model.latent)
        return frame.stack(frame.mix(rngs, parts, labels))

    return replace(frame.model(draw, models), call_nanoseconds=len(models) * GENERATOR_NANOSECONDS)


def _check_shares(shares: list[float], count: int) -> float:
    """Check that there is a share for each of `count` models, and return their sum, which must be near 1."""
    if len(shares) != count:
        raise ValueError(f"shares needs a number for each of the {count} models, got {len(shares)}")
    total = sum(check_number("each of shares", share, 0, 1, "[]") for share in shares)
    if abs(total - 1) > _SHARES_TOLERANCE:
        raise ValueError(f"shares must add up to 1, got {total:.7g}. A share may be written like 1/3")
    return total


def groups(n: int, p: int, of: list[Component], sizes: list[int] | None = None) -> Model:
    """Make a model of two samples, by default of n rows each.

    Notes
    -----
    The first sizes[0] rows are a sample of of[0], and the other sizes[1] rows are an independent sample of
    of[1]. There is one exception: groups that draw from the same file without replacement share no row of it.

    References
    ----------
    The manual defines it under "Mixtures and groups" in docs/models.md.
    """
    if sizes is None:
        sizes = [n, n]
    if len(of) != 2:
        raise ValueError(f"'of' needs two models, one for each group, got {len(of)}")
    if len(sizes) != 2:
        raise ValueError(f"sizes needs two numbers, one for each group, got {len(sizes)}")
    counts = tuple(check_count("each of sizes", size, 1, _LARGEST_GROUP) for size in sizes)
    total = sum(counts)
    models = [_build_component(component, count) for component, count in zip(of, counts, strict=True)]
    positions = [slice(0, counts[0]), slice(counts[0], total)]
    frame = Frame.holding(models, total, p)
    shared_sizes = _shared_file_sizes(models, total)

    def draw(rngs: Generators) -> SampleStack:
        """Draw the groups in turn. The rows of a file that both read are chosen at once, and split."""
        shared_rows = choose_file_rows(rngs, shared_sizes, total)
        parts = []
        for model, position in zip(models, positions, strict=True):
            file_rows = choose_file_rows(rngs, model.file_sizes, model.n)
            for digest, rows in shared_rows.items():
                file_rows[digest] = rows[:, position]
            parts.append(DrawnPart(model.draw_given(rngs, file_rows), model.latent))
        return frame.stack(frame.join(rngs, parts), group_sizes=counts)

    # The field `Model.groups` holds the sizes of the groups. `file_sizes` is emptied because `draw_given`
    # passes `file_rows` to any model that has some, and this `draw` takes none: it chooses the rows itself.
    return replace(frame.model(draw, models), groups=counts, file_sizes={})


def _shared_file_sizes(models: list[Model], total: int) -> Mapping[str, int]:
    """Find the files that both groups read without replacement, and check that each has `total` rows."""
    first, second = models
    sizes = {digest: size for digest, size in first.file_sizes.items() if digest in second.file_sizes}
    smallest = min(sizes.values(), default=math.inf)
    if total > smallest:
        raise ValueError(
            f"the groups need {total:,} rows together, which cannot be drawn without replacement "
            f"from the file's {smallest:,}"
        )
    return sizes


def _build_component(component: Component, n: int) -> Model:
    """Build a component with n rows, in the form whose samples can be joined to others.

    That is the model itself, unless it names another of the same law as `as_component`. `vmf_mixture` does,
    since its own columns stand for other coordinates in each sample.
    """
    model = component(n)
    if model.groups:
        raise ValueError("'groups' cannot stand within another model. Make it the outermost one")
    return model.as_component or model
