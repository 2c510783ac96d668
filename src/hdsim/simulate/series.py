"""A series is one measure over a stream's replications: what a test needs simulated, and the store holds."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

from hdsim.catalog.registry import build_test, measure_spec
from hdsim.catalog.spec import Spec
from hdsim.config.study import Cell, Study
from hdsim.core.jit import Array
from hdsim.simulate.streams import Stream
from hdsim.stats.base import Measure, Null, Test


@dataclass(frozen=True, eq=False)
class Series:
    stream: Stream
    measure: Measure
    spec: Spec  # the measure's name
    count: int

    @property
    def key(self) -> tuple[str, str]:
        return self.stream.key, self.spec.key

    @property
    def plugins(self) -> list[str]:
        return self.spec.plugins + (self.stream.model.plugins if self.stream.model else [])


@dataclass(frozen=True)
class Needs:
    """The series of one test in one cell."""

    stream: Stream
    spec: Spec  # the test's
    count: int
    draws: int  # of each null

    @classmethod
    def of(cls, study: Study, cell: Cell) -> dict[str, "Needs"]:
        stream, counts = (
            Stream(study.seed, cell.model, cell.n, cell.p),
            (study.replications, study.null_replications),
        )
        return {name: cls(stream, spec, *counts) for name, spec in cell.tests.items()}

    @cached_property
    def test(self) -> Test:
        return build_test(self.spec, self.stream.n, self.stream.p)

    def own(self) -> list[Series]:
        return [
            Series(self.stream, one, measure_spec(self.spec, one), self.count) for one in self.test.measures
        ]

    def null(self, null: Null) -> Series:
        stream = Stream(
            self.stream.seed, Spec("model", "normal") if null.sampled else None, null.n, null.p, True
        )
        count = self.draws if null.sampled else -(-self.draws // null.measure.width)
        return Series(stream, null.measure, measure_spec(self.spec, null.measure), count)

    def first(self) -> list[Series]:
        """All that can be simulated at once."""
        return self.own() + [self.null(null) for null in self.test.nulls]

    def later(self, values: Array | None) -> list[Series]:
        return [self.null(null) for null in self.test.later_nulls(values)]

    def to_json(self) -> list[Any]:
        return [self.stream.to_json(), self.spec.to_json(), self.count, self.draws]

    @classmethod
    def from_json(cls, data: list[Any]) -> "Needs":
        return cls(Stream.from_json(data[0]), Spec.from_json(data[1]), *data[2:])
