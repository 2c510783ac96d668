"""What must be simulated for a test or an estimator, as a list of series.

A stream is a sequence of independent samples from one model, numbered by replication. A measure is a function
that computes a few numbers from a sample. A series is the values of one measure along one stream. A cell is
one alternative of a study at one n and d.

A test needs a series for each of its measures, on the samples of its cell, and one for each simulated null
distribution that it is judged against. The BHEP test, for example, needs two: its statistic on the cell's
samples, and the same statistic on standard normal samples. A series is named by its stream and its measure,
and not by the test. So tests that need the same one share it, and the store holds it once.

`solve` searches for the value of a variable at which a test has a given power. Each try of a value is called
a look. It is simulated as a cell is, with a stream of its own.
"""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

from hdsim.catalog.registry import build_test, measure_spec
from hdsim.catalog.spec import Spec
from hdsim.config.study.study import Cell, Search, Study
from hdsim.core.types import Array
from hdsim.simulate.jobs import Origin
from hdsim.simulate.streams import Stream
from hdsim.stats.base import Test
from hdsim.stats.measure import Measure, Null

# The keys of a series' stream and of its measure. Series that differ only in length have the same.
SeriesKey = tuple[str, str]

# A look whose null is cut short still gets enough draws for about this many to lie beyond the critical value.
_FEWEST_BEYOND = 20


@dataclass(frozen=True, eq=False)
class Series:
    """The values of one measure in the first `count` replications of a stream."""

    stream: Stream
    measure: Measure
    spec: Spec  # the measure's name and options
    count: int
    needs: "Needs"  # a test or an estimator that needs it
    position: int | None  # its place among their `first_series`, or None if it is a later null

    @cached_property
    def key(self) -> SeriesKey:
        """What the store knows the series by."""
        return self.stream.key, self.spec.key

    @cached_property
    def plugins(self) -> list[str]:
        """The user's files whose code the measure or the model runs."""
        of_model = self.stream.model.plugins if self.stream.model else []
        return self.spec.plugins + of_model

    @property
    def functions(self) -> list[tuple[str, str]]:
        """The file and the name of each user's function that the measure or the model runs."""
        of_model = self.stream.model.functions if self.stream.model else []
        return self.spec.functions + of_model

    @property
    def function_names(self) -> list[str]:
        """The names of the user's functions, for messages and the store, such as "chi in mine.py"."""
        return sorted({f"{name} in {file}" for file, name in self.functions})

    @property
    def timeout(self) -> float | None:
        """The seconds that a call of a user's function may take. A series that has none has no timeout."""
        return self.needs.timeout if self.plugins else None

    @property
    def origin(self) -> Origin | None:
        """How another process can rebuild the series, unless it is a later null."""
        return None if self.position is None else Origin(self.needs.to_json(), self.position)

    @staticmethod
    def from_origin(origin: Origin) -> "Series":
        """Rebuild a series."""
        return Needs.from_json(origin.needs).first_series()[origin.position]

    @property
    def label(self) -> str:
        """The series in words, such as "R under vmf (n = 50, d = 10)"."""
        if self.stream != self.needs.stream:
            return f"the simulated null of {self.needs.method} (n = {self.stream.n}, p = {self.stream.p})"
        return f"{self.needs.method} under {self.needs.cell}"

    @property
    def sample_label(self) -> str:
        """The series' model in words, such as "the model of vmf (n = 50, d = 10)"."""
        return f"the model of {self.needs.cell}"


@dataclass(frozen=True)
class Needs:
    """One test or estimator in one cell, from which follow the series that it needs."""

    stream: Stream  # the cell's samples
    spec: Spec  # the test's or the estimator's
    count: int  # of replications
    draws: int  # of each simulated null
    # If the test is calibrated, the null model: the test's results on its samples give the critical value.
    calibration: Spec | None = None
    timeout: float | None = None
    # For messages: the name of the test or the estimator, and the cell, as in "vmf (n = 50, d = 10)".
    method: str = field(default="", compare=False)
    cell: str = field(default="", compare=False)

    @classmethod
    def of(cls, study: Study, cell: Cell, count: int | None = None) -> dict[str, Self]:
        """Return the needs of a cell's tests and then its estimators, by name.

        By default they have as many replications as the cell starts with.
        """
        stream = Stream(study.seed, cell.model, cell.n, cell.p, reduced=cell.reduced)
        count = count or study.first_count(cell)
        draws = study.null_replications
        label = f"{cell.alternative} (n = {cell.n}, d = {cell.d})"
        return {
            name: cls(stream, spec, count, draws, cell.calibrations.get(name), study.timeout, name, label)
            for name, spec in (cell.tests | cell.estimators).items()
        }

    @classmethod
    def of_look(cls, study: Study, search: Search, cell: Cell, count: int, number: int) -> dict[str, Self]:
        """Return the needs of a search's look, by name. It has `count` replications, and `number` is from 0.

        If a test's null distribution changes along the search, as it may with n, its simulation serves this
        look alone. It then gets only a share of the study's null draws.
        """
        by_name = {}
        for name, needs in cls.of(study, cell, count).items():
            draws = needs.draws if search.keeps_null(name) else _share_of_draws(study, count)
            by_name[name] = replace(needs, stream=replace(needs.stream, look=number + 1), draws=draws)
        return by_name

    def under_null_model(self) -> "Needs":
        """Return the needs of a calibrated test on the samples of its null model."""
        stream = replace(self.stream, model=self.calibration, null=True, look=0, reduced=False)
        label = f"its null model (n = {stream.n}, p = {stream.p})"
        return replace(self, stream=stream, count=self.draws, calibration=None, cell=label)

    def uncalibrated_parts(self) -> list["Needs"]:
        """Split a calibrated test into its runs on the cell's samples and on the null model's."""
        if not self.calibration:
            return [self]
        return [replace(self, calibration=None), self.under_null_model()]

    @cached_property
    def test(self) -> Test:
        """The test or the estimator itself, built for the cell's n and p."""
        return build_test(self.spec, self.stream.n, self.stream.p)

    def measured(self) -> list[Series]:
        """List the series of the test's measures on the cell's samples."""
        return [
            Series(self.stream, measure, measure_spec(self.spec, measure), self.count, self, position)
            for position, measure in enumerate(self.test.measures)
        ]

    def of_null(self, null: Null, position: int | None = None) -> Series:
        """Return the series that holds the draws of one of the test's nulls."""
        if null.sampled:
            model = Spec("model", "normal")
            count = self.draws
        else:  # the measure draws for itself, and each number that it gives is a draw
            model = None
            count = math.ceil(self.draws / null.measure.width)
        stream = Stream(self.stream.seed, model, null.n, null.p, null=True)
        return Series(stream, null.measure, measure_spec(self.spec, null.measure), count, self, position)

    def first_series(self) -> list[Series]:
        """List the series that are known before anything is simulated: the measures and the fixed nulls."""
        series = self.measured()
        for null in self.test.nulls:
            series.append(self.of_null(null, position=len(series)))
        return series

    def later_series(self, measures: Array | None) -> list[Series]:
        """List the nulls that are known only once the samples have been measured. Most tests have none.

        The pooled bootstrap needs one at each point of a grid that lies next to a fitted shape. `measures`
        has a column for each replication. If it is None, a typical set is listed, to estimate the cost from.
        """
        return [self.of_null(null) for null in self.test.later_nulls(measures)]

    def to_json(self) -> dict[str, Any]:
        """Describe it for a job. There is no calibration, since jobs are given the `uncalibrated_parts`."""
        return {
            "stream": self.stream.to_json(),
            "spec": self.spec.to_json(),
            "count": self.count,
            "draws": self.draws,
            "timeout": self.timeout,
            "method": self.method,
            "cell": self.cell,
        }

    @classmethod
    def from_json(cls, data: dict[str, Any]) -> Self:
        """Read what `to_json` wrote."""
        fields = dict(data)
        fields["stream"] = Stream.from_json(data["stream"])
        fields["spec"] = Spec.from_json(data["spec"])
        return cls(**fields)


def _share_of_draws(study: Study, count: int) -> int:
    """Return the number N of null draws for a look with `count` replications.

    A look with a tenth of the study's `replications` gets about a tenth of its `null_replications`. N is
    adjusted so that α(N + 1) is whole at the smallest level α, since otherwise a short simulation would make
    the test conservative. It is raised until α(N + 1) is _FEWEST_BEYOND, but never above `null_replications`.
    """
    level = min(study.alpha)
    beyond = max(_FEWEST_BEYOND, round(level * study.null_replications * count / study.replications))
    return min(study.null_replications, round(beyond / level) - 1)


def longest(wanted: list[Series]) -> list[Series]:
    """Keep the longest of the series that differ only in their length, since it holds the shorter ones."""
    by_key: dict[SeriesKey, Series] = {}
    for series in wanted:
        if series.key not in by_key or by_key[series.key].count <= series.count:
            by_key[series.key] = series
    return list(by_key.values())
