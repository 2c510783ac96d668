"""The model `data`, whose rows are drawn from a user's file."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from hdsim.core.batch import SampleStack
from hdsim.core.seeds import Generators
from hdsim.core.types import Array
from hdsim.models.base import FileRows, Model

# The time that Python takes to choose the rows of one sample.
_CHOICE_NANOSECONDS = 20_000


@dataclass(frozen=True)
class Matrix:
    """The numbers that were read from a file, their digest (a hash), and notes on how the file was read.

    Two matrices are equal if their digests are.
    """

    values: Array = field(compare=False)
    digest: str
    notes: list[str] = field(compare=False)


def data(n: int, p: int, path: Matrix, replace: bool = True) -> Model:
    """Make the model that draws rows from a file. A config gives its `path`, which the registry reads.

    Notes
    -----
    With the file's rows x_1, ..., x_N, the sample is x_(I_1), ..., x_(I_n). With `replace`, the indices are
    independent and uniform on 1, ..., N. Without it, they are the start of a uniform permutation.

    References
    ----------
    The manual defines it under "Rows from a file" in docs/models.md.
    """
    size, columns = path.values.shape
    if columns != p:
        raise ValueError(
            f"the file gives {size:,} rows of {columns:,} columns, but the sample has {p:,} columns. "
            "Change d, or choose the file's columns with 'columns'"
        )
    if not replace and n > size:
        raise ValueError(f"{n:,} rows cannot be drawn without replacement from the file's {size:,}")
    file_sizes = {path.digest: size}
    kept_floats = 2 * path.values.size

    def draw_with_replacement(rngs: Generators) -> SampleStack:
        """Draw n independent rows."""
        chosen = rngs.each(lambda rng: rng.integers(size, size=n))
        return SampleStack.from_arrays(path.values[chosen])

    def draw_without_replacement(rngs: Generators, file_rows: FileRows | None = None) -> SampleStack:
        """Draw n different rows, or take the `file_rows` that a mixture or a pair of groups has chosen.

        Such an outer model chooses for all its components at once, so that no two take the same row.
        """
        file_rows = file_rows or choose_file_rows(rngs, file_sizes, n)
        return SampleStack.from_arrays(path.values[file_rows[path.digest]])

    if replace:
        return Model.from_stacked(
            draw_with_replacement, n, p, kept_floats=kept_floats, call_nanoseconds=_CHOICE_NANOSECONDS
        )
    return Model.from_stacked(
        draw_without_replacement,
        n,
        p,
        file_sizes=file_sizes,
        kept_floats=kept_floats,
        call_nanoseconds=_CHOICE_NANOSECONDS,
    )


def choose_file_rows(rngs: Generators, file_sizes: Mapping[str, int], n: int) -> dict[str, Array]:
    """Choose n different rows of each file for each sample, in random order.

    `file_sizes` maps a file's digest to its number of rows.
    """
    return {
        digest: np.array([rng.choice(size, n, replace=False) for rng in rngs])
        for digest, size in file_sizes.items()
    }
