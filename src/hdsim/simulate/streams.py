"""Streams of samples, and the random numbers that they are drawn from.

A stream is an endless sequence of independent samples from one model, such as samples of 50 normal points in
10 dimensions under the seed 1. Replication i is its i-th sample, which depends on the stream and on i, and on
nothing else. A measure is a function that computes a few numbers from a sample, such as a test's statistic.
A `Spec` describes a model or a measure by its name and options.

A stream's `random_name` seeds its replications (see core/seeds.py). Any change to it changes users' numbers.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

from hdsim.catalog.registry import build
from hdsim.catalog.spec import Spec, digest
from hdsim.models.base import Model
from hdsim.stats.measure import Measure


@dataclass(frozen=True)
class Stream:
    """An endless sequence of samples from one model, at one size and with one seed."""

    seed: int
    model: Spec | None  # None if there are no samples, since the measure makes its own random draws
    n: int
    p: int
    # The next two keep streams of the same model independent, by giving them different names.
    null: bool = False  # whether it simulates a test's null distribution
    # A search for a given power tries one value of a variable after another, and may try a value twice.
    # Each try is a look. They are numbered from 1, and outside a search this is 0.
    look: int = 0
    reduced: bool = False  # whether it draws cheaper samples, right only in their radii and Rayleigh's test

    def to_json(self, files: bool = True) -> dict[str, Any]:
        """Describe the stream, without the fields that have their defaults.

        With `files=False` it also leaves out where the model's files are, and how they are read.
        """
        model = self.model.to_json(files) if self.model else None
        optional = {"null": self.null, "look": self.look, "reduced": self.reduced}
        given = {name: value for name, value in optional.items() if value}
        return {"seed": self.seed, "model": model, "n": self.n, "p": self.p, **given}

    @classmethod
    def from_json(cls, data: dict[str, Any]) -> Self:
        """Read what `to_json` wrote."""
        arguments = dict(data)
        if data["model"]:
            arguments["model"] = Spec.from_json(data["model"])
        return cls(**arguments)

    def sampler(self) -> Model | None:
        """Build the model that draws the stream's samples, if it has one."""
        if self.model is None:
            return None
        model = build(self.model, self.n, self.p)
        return model.reduced() if self.reduced else model

    @cached_property
    def key(self) -> str:
        """The stream's name in the store. Unlike its `random_name`, it depends on the paths of its files."""
        return digest(self.to_json())


def random_name(content: Stream | Spec) -> str:
    """Return the name that seeds the random numbers of a stream, or of a measure.

    It leaves out where the user's files are. So moving a file, or editing a user's Python code, recomputes
    its results from the same random numbers. A digest of a data file's values does count.
    """
    return digest(content.to_json(files=False))


def rotates(measure: Measure, fixed: int | None) -> bool:
    """Say whether a measure needs more coordinates than the `fixed` leading ones of a sample.

    To save time, a model may draw only the first `fixed` coordinates of each row as they are. In place of the
    rest it draws columns, often far fewer, that give the rows the same inner products. A random rotation
    turns those into true coordinates, and is drawn only for a measure that needs them. If `fixed` is None,
    all the columns are true coordinates already.
    """
    return fixed is not None and fixed < measure.coordinates
