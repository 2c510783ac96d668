"""The rows of a study's results: a class for each kind, whose fields are the columns of results/<kind>.csv.

`results/` computes the rows, and tables and figures show them. They are defined here because a config is
checked against their columns before anything runs. The Snakefile imports this module, so it uses nothing but
the standard library.

A cell is one alternative at one n and d. A null row is an alternative that satisfies a test's null
hypothesis. A search looks for the n, d or value of a variable at which a test has a wanted power, and what it
finds is a solution. A format is a numbered version of the results file, whose older versions are still read.

These fields mean the same in every kind of row:

study, alternative, test, estimator, method
    The names that the config gives, with any swept values, as in "vmf[kappa=2]". A method is a test or an
    estimator.
n, d
    The sample size and the dimension. In the rows of a search, the one that is solved for is None.
alpha
    The level of the test.
replications, failures
    How many replications were run, and how many of them gave no result and are left out.
mc_se, ci_low, ci_high
    The Monte Carlo standard error of the row's number, and the ends of its 95% interval.

A number that could not be computed is NaN.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from typing import Any, Literal, Self, get_args

# The metadata of a field that the results file keeps for hdsim's own use, and that the CSV file lacks.
_NOT_A_COLUMN = {"column": False}

WarningKind = Literal[
    "config",  # a key of the config has no effect
    "level",  # a test's p-value may not hold the level at this n and d
    "calibration",  # a calibrated test's simulated null values are too few, are tied or include failures
    "size",  # a null row's rate is too far from the level
    "correction",  # several null rows fit the alternative
    "ties",  # ties leave no size-corrected rate
    "estimate",  # estimates are infinite, have long tails, or lack intervals or a truth
    "output",  # an output of a user's function is infinite or has long tails
    "plugin",  # a user's function warned, always gave the same result, or does not repeat its results
    "precision",  # the cell did not reach the wanted mc_se
    "solve",  # a solution is missing or needs care
]


@dataclass(frozen=True, kw_only=True)
class ResultRow:
    """The base of all kinds of rows. Every row belongs to a study."""

    study: str

    @classmethod
    def columns(cls) -> list[str]:
        """List the columns of this kind's CSV file, in order."""
        return [entry.name for entry in fields(cls) if entry.metadata != _NOT_A_COLUMN]

    def to_json(self) -> dict[str, Any]:
        """Return the fields by name, as the results file holds them."""
        return dict(vars(self))

    @classmethod
    def from_json(cls, data: Mapping[str, Any]) -> Self:
        """Read a stored row. A field that an older format lacks takes its default."""
        return cls(**data)


@dataclass(frozen=True, kw_only=True)
class SummaryRow(ResultRow):
    """The rejection rate of one test in one cell, at one level."""

    alternative: str
    n: int
    d: int
    test: str
    alpha: float
    replications: int
    rejections: int
    rate: float  # the rejections over the replications that did not fail
    mc_se: float
    ci_low: float
    ci_high: float
    failures: int


@dataclass(frozen=True, kw_only=True)
class SizeCorrectedRow(SummaryRow):
    """A rejection rate whose critical value is taken from the replications of a null row."""

    null_row: str | None = None  # that row's name, which formats 1 to 3 lack

    def to_json(self) -> dict[str, Any]:
        """Return the fields by name, with `null_row` right after `test`, or left out if it is unknown."""
        data = super().to_json()
        if self.null_row is None:
            del data["null_row"]
            return data
        leading = ("study", "alternative", "n", "d", "test", "null_row")
        return {name: data[name] for name in leading} | data


@dataclass(frozen=True, kw_only=True)
class DifferenceRow(ResultRow):
    """The rate of `test` less the rate of `minus`, on the samples of one cell where neither failed."""

    alternative: str
    n: int
    d: int
    test: str
    minus: str
    alpha: float
    replications: int
    difference: float
    mc_se: float
    ci_low: float
    ci_high: float
    failures: int


@dataclass(frozen=True, kw_only=True)
class CriticalValueRow(ResultRow):
    """A critical value that is simulated from the model under a test's `calibrate`.

    The test rejects strictly beyond it.
    """

    n: int
    d: int
    test: str
    alpha: float
    side: Literal["lower", "upper"]
    critical_value: float
    ci_low: float
    ci_high: float
    of: Literal["statistic", "pvalue"]  # what is compared with the critical value
    sizes: str  # the sizes of two samples, as in "10 20", or "" for one sample
    # The study-wide variables that the null depends on. Each becomes a further column of the CSV file.
    where: dict[str, float] = field(metadata=_NOT_A_COLUMN)


@dataclass(frozen=True, kw_only=True)
class EstimateRow(ResultRow):
    """One measure of an estimator's performance in one cell."""

    alternative: str
    n: int
    d: int
    estimator: str
    measure: str  # bias, sd, rmse, coverage or width
    value: float
    mc_se: float
    replications: int
    failures: int  # for coverage and width, this includes the replications that gave no interval
    truth: float


@dataclass(frozen=True, kw_only=True)
class OutputRow(ResultRow):
    """A further number that a user's function returns in a dict, summarised for one cell."""

    alternative: str
    n: int
    d: int
    method: str
    output: str  # its key in the dict
    mean: float
    sd: float
    mc_se: float
    replications: int  # unlike in other rows, only those that gave it
    # The other replications: those that failed, and those that left it out or gave NaN for it.
    failures: int = field(metadata=_NOT_A_COLUMN)
    omitted: int = field(metadata=_NOT_A_COLUMN)


@dataclass(frozen=True, kw_only=True)
class TimingRow(ResultRow):
    """The mean time that a method takes in one replication of a cell, once the sample is drawn."""

    alternative: str
    n: int
    d: int
    method: str
    seconds: float


@dataclass(frozen=True, kw_only=True)
class SolutionRow(ResultRow):
    """The value of a variable at which a test has a wanted power."""

    alternative: str
    n: int | None
    d: int | None
    test: str
    alpha: float
    variable: str  # the name of what is solved for
    power: float  # the wanted power
    value: float  # NaN if the test's power does not cross the wanted one in the range that is searched
    ci_low: float  # an end that lies outside the range is infinite
    ci_high: float
    note: str  # why the value is missing or needs care, or ""
    # Results of format 3 lack the three fields that follow.
    # Whether the power grows with the variable at the solution.
    rising: bool = field(default=True, metadata=_NOT_A_COLUMN)
    # Whether there is no value because the test has the wanted power throughout the range.
    throughout: bool = field(default=False, metadata=_NOT_A_COLUMN)
    # The same as `value` or, if that is missing, the value tried whose power was nearest to the wanted one.
    nearest: float = field(default=math.nan, metadata=_NOT_A_COLUMN)


@dataclass(frozen=True, kw_only=True)
class SearchRow(ResultRow):
    """One look of a search: a value that was tried, and the rejection rate there.

    Unlike a solution, it has both n and d. A look has two numbers: `look` is for users, and `number` selects
    the random numbers from which its samples are drawn.
    """

    alternative: str
    n: int
    d: int
    test: str
    alpha: float
    variable: str
    power: float  # the wanted power
    value: float  # the value of `variable` that was tried
    stage: int  # from 1. The looks of one stage are simulated together
    look: int  # from 1, through all the study's searches. `hdsim replay --look` takes it
    number: int = field(metadata=_NOT_A_COLUMN)  # from 0, within the search
    replications: int
    rejections: int
    rate: float
    mc_se: float
    ci_low: float
    ci_high: float
    failures: int


@dataclass(frozen=True, kw_only=True)
class FailureRow(ResultRow):
    """A test or an estimator that failed in some replications of a cell or a search."""

    alternative: str
    n: int | None
    d: int | None
    test: str  # or the name of an estimator
    failures: int
    replications: int | None = field(default=None, metadata=_NOT_A_COLUMN)  # older formats lack it
    first_error: str


@dataclass(frozen=True, kw_only=True)
class WarningRow(ResultRow):
    """Something that a reader of the results should be told.

    A warning on the config has no alternative, n, d or test. One on a cell as a whole has no test.
    """

    alternative: str | None = None
    n: int | None = None
    d: int | None = None
    test: str | None = None  # or the name of an estimator
    kind: WarningKind
    replications: int | None = None  # how many it concerns, if they can be counted
    message: str
    # For the kind "precision": the measures, such as "rate" or "bias", that fell short.
    measures: list[str] = field(default_factory=list, metadata=_NOT_A_COLUMN)

    def to_json(self) -> dict[str, Any]:
        """Return the fields by name, without those that do not apply to this warning."""
        data = super().to_json()
        if self.alternative is None:
            del data["alternative"], data["n"], data["d"], data["test"]
        if self.replications is None:
            del data["replications"]
        if not self.measures:
            del data["measures"]
        return data


@dataclass(frozen=True, kw_only=True)
class ExponentRow(ResultRow):
    """One exponent of the power law, value ∝ n^a d^b, that is fitted to solutions.

    A table fits these to the solutions that it selects, so they are not stored and have no CSV file.
    """

    alternative: str
    n: None = None  # an exponent spans the sizes
    d: None = None
    test: str
    alpha: float
    variable: str
    power: float
    size: str  # "n" or "d": whose exponent it is
    value: float
    mc_se: float
    note: str  # why the value is missing or needs care, or ""
    fitted: list[SolutionRow]  # all the solutions that were offered to this fit, also any that it left out


@dataclass(frozen=True)
class ResultRows:
    """The stored rows of a study, or of a part of one. Each field is a kind, and names a CSV file."""

    summary: list[SummaryRow] = field(default_factory=list)
    size_corrected: list[SizeCorrectedRow] = field(default_factory=list)
    differences: list[DifferenceRow] = field(default_factory=list)
    critical_values: list[CriticalValueRow] = field(default_factory=list)
    estimates: list[EstimateRow] = field(default_factory=list)
    outputs: list[OutputRow] = field(default_factory=list)
    timings: list[TimingRow] = field(default_factory=list)
    solutions: list[SolutionRow] = field(default_factory=list)
    searches: list[SearchRow] = field(default_factory=list)
    failures: list[FailureRow] = field(default_factory=list)
    warnings: list[WarningRow] = field(default_factory=list)

    def of_kind(self, kind: str) -> Sequence[ResultRow]:
        """Return the rows of a kind that is given by name, for code that treats all kinds alike."""
        return getattr(self, kind)

    def extend(self, other: "ResultRows") -> None:
        """Append the other's rows of each kind to these."""
        for kind in ROW_CLASSES:
            getattr(self, kind).extend(other.of_kind(kind))

    def to_json(self) -> dict[str, list[dict[str, Any]]]:
        """Return the rows by kind, as the results file holds them."""
        return {kind: [row.to_json() for row in self.of_kind(kind)] for kind in ROW_CLASSES}

    @classmethod
    def from_json(cls, data: Mapping[str, list[dict[str, Any]]]) -> Self:
        """Read stored rows. A kind that an older format lacks is empty."""
        rows = cls()
        for kind, stored in data.items():
            getattr(rows, kind).extend(map(ROW_CLASSES[kind].from_json, stored))
        return rows


# The class of each field of `ResultRows`, which declares it as list[class].
ROW_CLASSES: dict[str, type[ResultRow]] = {
    entry.name: get_args(entry.type)[0] for entry in fields(ResultRows)
}
