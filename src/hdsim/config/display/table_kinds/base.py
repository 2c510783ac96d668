"""What a kind of table must say about itself. `differences.py` is a short example.

A row here is a row of results, such as the rate of one test under one alternative at one n, d and level. It
gives one entry of the printed table. The fields that tell such rows apart are the table's factors, and its
methods are the tests or the estimators.

The class methods describe a study that has not run yet: which rows it will have, and how they are laid out.
The check of a config calls them. An instance is one table of a finished study, and gives the number, the
decimals and the marks of each row. `report/tables/` turns those into text.

A kind sets the attributes that have no default and writes the three abstract methods. All else is optional.
"""

from abc import ABC, abstractmethod
from collections.abc import Hashable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any, ClassVar, Generic, NamedTuple, TypeVar

from hdsim.config.display.grid import Grid
from hdsim.config.display.selection import RowFields, Selection
from hdsim.config.display.specs import DisplaySpec, TableSpec
from hdsim.config.display.table_kinds.analysis import Analysis
from hdsim.config.display.table_kinds.marks import Mark, PrecisionMarks
from hdsim.config.display.table_kinds.numbers import TableNumber, from_replications
from hdsim.config.result_rows import ResultRow, ResultRows, WarningKind
from hdsim.config.study.entries import FactorValue
from hdsim.config.study.study import NullRow, Study

RowType = TypeVar("RowType", bound=ResultRow)
# Some values of each of some factors.
FactorValues = Mapping[str, Sequence[FactorValue]]


class VariableName(NamedTuple):
    """The name of a variable within a caption, where it is set as mathematics."""

    name: str


# A part of a caption, in pieces, such as [VariableName("n"), " = 50"].
Phrase = list[str | VariableName]


class MethodAtSize(NamedTuple):
    """A test or an estimator at one n and d. If `solve` searches for n or for d, that one is None."""

    name: str | None
    n: int | None
    d: int | None


class TableKind(ABC, Generic[RowType]):
    """The base of the kinds of table. `RowType` is the class of a kind's rows of results."""

    name: ClassVar[str]  # the value of `show`
    needs: ClassVar[str]  # what a study must have for it. This ends the sentence "They need ..."
    title: ClassVar[str]  # what its numbers are, in the words of the caption
    factors: ClassVar[tuple[str, ...]]  # the fields that tell its rows apart, outermost first
    default_columns: ClassVar[tuple[str, ...]]  # those that go to the columns, unless the config places any

    role: ClassVar[str] = "test"  # the factor that names the method: "test", "estimator" or "method"
    open_factors: ClassVar[tuple[str, ...]] = ()  # those whose values are names that only a run shows
    automatic: ClassVar[bool] = False  # whether a study with such rows may get the table <study>.<name>
    in_percent: ClassVar[bool] = False
    has_errors: ClassVar[bool] = True  # whether its numbers have a Monte Carlo error at all
    has_intervals: ClassVar[bool] = False  # whether its numbers come with intervals, not standard errors
    prints_errors: ClassVar[bool] = True  # the default of the key `se`
    # The kinds of warning that bear on its numbers and have no mark. A note then points to warnings.csv.
    warning_kinds: ClassVar[tuple[WarningKind, ...]] = ()
    # What `bold: best` picks out, as in "the most powerful test". A kind that sets this also writes `best`.
    best_means: ClassVar[str] = ""
    paired: ClassVar[bool] = False  # whether `best` takes into account that the methods share their samples
    blank_note: ClassVar[str] = "The run gave none of these numbers."  # below a table that turns out empty

    # Before a run.

    @classmethod
    @abstractmethod
    def expected(cls, study: Study) -> Iterator[RowFields]:
        """Give the `factors` of each row that a run of the study can have. There may be none."""

    @classmethod
    def exists_in(cls, study: Study) -> bool:
        """Say whether the study has anything of this kind."""
        return any(cls.expected(study))

    @classmethod
    def is_automatic(cls, study: Study) -> bool:
        """Say whether the study gets the table <study>.<name> without asking."""
        return cls.automatic and cls.exists_in(study)

    @classmethod
    def planned(cls, study: Study, spec: DisplaySpec) -> Selection:
        """Select what a table or a figure keeps of the expected rows."""
        return Selection(study, cls.factors, cls.expected(study), spec)

    @classmethod
    def default_grid(cls, selection: Selection) -> Grid:
        """Lay out a table whose config gives neither `rows` nor `columns`."""
        varying = selection.unplaced([])
        columns = [factor for factor in varying if selection.owner(factor) in cls.default_columns]
        rows = [factor for factor in varying if factor not in columns]
        # A side along which nothing varies gets a constant factor, to name its only row or column.
        if not rows:
            rows = [next(iter(selection.values))]
        if not columns:
            columns = [cls.role if cls.role in cls.default_columns else cls.default_columns[-1]]
        return Grid(selection, rows, columns)

    @classmethod
    def only_choices(cls, selection: Selection) -> FactorValues:
        """List the factors and the values that the key `only` may name, given all the planned rows."""
        choices = {}
        for factor, values in selection.values.items():
            choices[factor] = [value for value in values if value is not None]
        return choices

    @classmethod
    def check_only(cls, only: FactorValues, choices: FactorValues) -> None:
        """Raise a ValueError if the key `only` keeps too few of its choices for this kind."""

    @classmethod
    def check_study(cls, study: Study) -> None:
        """Raise a ValueError if the study has such rows, and yet they cannot be shown."""

    # After a run: the rows and their entries.

    @classmethod
    def unmet_requests(cls, study: Study, rows: ResultRows, spec: TableSpec) -> list[str]:
        """Word what a table asks for in vain, if the check of the config could not know that."""
        return []

    def __init__(self, analysis: Analysis, spec: TableSpec) -> None:
        """Select the table's rows. `self.rows` has the row of each of `self.selection.records`."""
        self.analysis = analysis
        self.study = analysis.study
        self.spec = spec
        candidates = self.candidate_rows()
        self.selection = Selection(self.study, self.factors, map(vars, candidates), spec)
        self.rows = [candidates[record.position] for record in self.selection.records]

    @staticmethod
    @abstractmethod
    def stored_rows(rows: ResultRows) -> Sequence[RowType]:
        """Pick this kind's rows out of a study's results."""

    def candidate_rows(self) -> Sequence[RowType]:
        """Give the rows that the table selects from. A kind whose rows are not stored computes them here."""
        return self.stored_rows(self.analysis.rows)

    @abstractmethod
    def number(self, row: RowType) -> TableNumber:
        """Give the number that a row shows, with its error."""

    def decimals(self, row: RowType) -> int | None:
        """Give the decimals of a row's number, or None to let them follow from its error."""
        return None

    def scale(self, row: RowType) -> Hashable:
        """Give a key, such as the measure, that groups the rows whose numbers get similar decimals."""
        return None

    def marks(self, row: RowType) -> list[Mark]:
        """List the footnote marks, such as †, of a row's entry."""
        return []

    @cached_property
    def precision_marks(self) -> PrecisionMarks:
        """The marks of the numbers that fell short of the study's `precision`, for `marks` to use."""
        return PrecisionMarks(self.analysis.rows.warnings)

    def shade(self, row: RowType) -> float:
        """Give the depth of the entry's background on the HTML page, from 0 to 1."""
        return 0.0

    def is_flagged(self, row: RowType) -> bool:
        """Say whether the HTML page frames the entry, as a test's size that is too far from the level."""
        return False

    def automatic_csv(self) -> list[list[str]] | None:
        """Give the CSV lines of a table that the study gets without asking, or None for the usual form."""
        return None

    # The comparison for `bold: best`.

    def competes(self, row: RowType) -> bool:
        """Say whether it means anything to call a row the best."""
        return True

    def target(self, row: RowType) -> Hashable:
        """Give a further key, such as the true value, on which rows must agree to be compared.

        They must in any case agree on every factor but the test or the estimator.
        """
        return None

    def best(self, rows: list[RowType]) -> Sequence[RowType]:
        """Keep the best of some rows that are compared, and those within Monte Carlo error of it."""
        raise NotImplementedError(f"among {self.name} there is no best")

    def bold_note(self) -> str:
        """Explain the entries in bold."""
        difference = "paired difference" if self.paired else "difference"
        return (
            f"Bold: {self.best_means}, and those within Monte Carlo error of it "
            f"(1.96 standard errors of the {difference})."
        )

    # The caption and the notes. A caption reads "<subject> at level 5%, for <constants>, <facts>, <basis>."

    def subject(self, constant: dict[str, Any]) -> Phrase:
        """Say what the numbers are.

        `constant` has the factors with one value in the whole table, which the caption goes on to list. A
        kind that words one of them here removes it from `constant`, so that it is not said twice.
        """
        return [self.title]

    def facts(self) -> list[Phrase]:
        """List what holds for the whole table, beside its constant factors."""
        return []

    def basis(self) -> str:
        """Say how many replications the numbers come from."""
        return from_replications((self.number(row).replications for row in self.rows), "cell")

    def error_note(self) -> str:
        """Explain the errors, for a table that prints them."""
        if self.has_intervals:
            return "In brackets: 95% intervals."
        return "In brackets: Monte Carlo standard errors."

    def notes(self, any_bold: bool) -> list[str]:
        """List further notes, which follow those on errors, bold entries, marks and failures."""
        return []

    def null_row(self, row: RowType) -> NullRow | None:
        """Return the null row by which the size of a row's test is judged or corrected, if there is one.

        A null row is an alternative that the config marks `under_null`. If several would have fitted, a note
        below the table names the one that was taken.
        """
        return None

    def sources(self, row: RowType) -> list[MethodAtSize]:
        """List the methods and the sizes that a row's number comes from, to find the warnings on it."""
        fields = vars(row)
        return [MethodAtSize(fields[self.role], fields["n"], fields["d"])]
