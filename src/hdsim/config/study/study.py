"""A study as the rest of hdsim sees it: every sweep is expanded, and every number is filled in.

A `Study` crosses alternatives with tests and estimators. Its grid is a list of `Cell`s, each one alternative
at one n and d. With `solve` it also has `Search`es, each of which follows one alternative along a range of n,
of d or of a variable, to find where a test has a wanted power.

An alternative is also called a row. A sweep such as `heavy: {model: student, df: [4, 8]}` has become an
`Entry` for each value, here "heavy[df=4]" and "heavy[df=8]". A `Spec` is a model or a test as plain data: its
name and its parameters.

`expand.py` makes these records from a config, and `json_form.py` stores them.
"""

import math
from collections.abc import Collection
from dataclasses import asdict, dataclass, field
from functools import cached_property
from typing import NamedTuple

from hdsim.catalog.registry import build_test
from hdsim.catalog.spec import Spec
from hdsim.config.display.specs import FigureSpec, TableSpec
from hdsim.config.study.entries import METHOD, ROLES, Entry, Factors, factors_by_role
from hdsim.config.study.recipe import CellRecipe
from hdsim.stats.base import Test

# With `precision`, no cell starts with fewer replications than this.
_FEWEST_REPLICATIONS = 200


class CellKey(NamedTuple):
    """What tells a cell or a search from the others of its study. A size that is solved for is None."""

    alternative: str
    n: int | None
    d: int | None


class TestSetting(NamedTuple):
    """All that decides a test and its null distribution. Cells with equal settings share critical values."""

    n: int
    d: int
    test: Spec
    calibration: Spec | None
    groups: tuple[int, ...]


class NullRow(NamedTuple):
    """The row marked under_null that shows one test's size on behalf of another row.

    Size correction takes its critical value from this row, and tables flag the test if its size here is off.
    """

    name: str
    rival: str | None = None  # another null row that fits as well, if the config left the choice open


@dataclass(frozen=True)
class Cell:
    """One alternative at one n and d, with the tests and estimators that see its samples."""

    alternative: str
    n: int
    d: int
    p: int  # the number of columns: d, or d + 1 on the sphere
    variables: dict[str, float]  # the values of the variables under `where`, and of any that is solved for
    model: Spec
    tests: dict[str, Spec]
    calibrations: dict[str, Spec] = field(default_factory=dict)  # each test's `calibrate` model, if any
    estimators: dict[str, Spec] = field(default_factory=dict)
    truths: dict[str, float] = field(default_factory=dict)  # what each estimator estimates, if it is given
    groups: list[int] = field(default_factory=list)  # the sizes of two samples; empty for one sample
    reduced: bool = False  # whether only the radii and Rayleigh's statistic are drawn, and not whole samples
    null_rows: dict[str, NullRow] = field(default_factory=dict)  # by test

    @property
    def key(self) -> CellKey:
        """The cell's alternative, n and d."""
        return CellKey(self.alternative, self.n, self.d)

    def test(self, name: str) -> Test:
        """Build the test of this name for the cell's n and p."""
        return build_test(self.tests[name], self.n, self.p)

    def setting(self, test: str) -> TestSetting:
        """Gather what decides the test of this name, and its null distribution, in this cell."""
        return TestSetting(self.n, self.d, self.tests[test], self.calibrations.get(test), tuple(self.groups))


@dataclass(frozen=True)
class Search:
    """One alternative along the range in which `solve` looks for the value that gives a power."""

    variable: str  # what is solved for: n, d or a variable
    between: list[float]  # the two ends of the range
    cells: list[Cell]  # at the first values that are tried, which span the range
    null_rows: dict[str, NullRow] = field(default_factory=dict)  # by test

    @property
    def key(self) -> CellKey:
        """The search's alternative, n and d. A size that is solved for is None."""
        cell = self.cells[0]
        n = None if self.variable == "n" else cell.n
        d = None if self.variable == "d" else cell.d
        return CellKey(cell.alternative, n, d)

    @property
    def tests(self) -> list[str]:
        """The names of the tests that it solves for."""
        return list(self.cells[0].tests)

    @property
    def middle_cell(self) -> Cell:
        """The cell in the middle of the range, which serves as a typical one."""
        return self.cells[len(self.cells) // 2]

    def has_sizes_of(self, cell: Cell) -> bool:
        """Say whether a cell has this search's n and d, apart from one that is solved for."""
        return self.key.n in (None, cell.n) and self.key.d in (None, cell.d)

    def keeps_null(self, test: str) -> bool:
        """Say whether a test and its null distribution stay the same along the range."""
        return len({cell.setting(test) for cell in self.cells}) == 1


@dataclass(frozen=True)
class WantedErrors:
    """The Monte Carlo standard error that `precision` asks of each measure.

    In an `if`, this object counts as false when no error is asked for.
    """

    rate: float | None = None
    coverage: float | None = None
    bias: float | None = None
    sd: float | None = None
    rmse: float | None = None
    width: float | None = None

    @cached_property
    def by_measure(self) -> dict[str, float]:
        """The errors that are asked for, by the names of their measures."""
        return {measure: error for measure, error in asdict(self).items() if error is not None}

    @property
    def of_proportions(self) -> list[float]:
        """The errors that are asked of rejection rates and of coverage."""
        return [error for error in (self.rate, self.coverage) if error is not None]

    def __bool__(self) -> bool:
        return bool(self.by_measure)


@dataclass(frozen=True)
class PublishedRate:
    """A rejection rate from a paper, which the run compares with its own."""

    alternative: str
    n: int
    d: int
    test: str
    percent: float
    replications: int
    alpha: float
    extra_tolerance: float  # in percentage points, beside the Monte Carlo error
    note: str


@dataclass(frozen=True)
class Study:
    """All that a config says of one study. Where a field has the name of a key, the manual describes it."""

    name: str
    title: str
    seed: int
    replications: int
    null_replications: int
    alpha: list[float]
    alternatives: list[Entry]  # those that have cells
    tests: list[Entry]
    cells: list[Cell]  # none, if `solve` needs no grid
    estimators: list[Entry] = field(default_factory=list)
    shared: list[str] = field(default_factory=list)  # the names of the study-wide variables
    precision: WantedErrors = WantedErrors()
    timeout: float | None = None  # the seconds that one call of a user's function may take

    # What is reported beside the rates and estimates.
    differences: list[tuple[str, str]] = field(default_factory=list)  # pairs of tests
    size_corrected: bool = False
    published: list[PublishedRate] = field(default_factory=list)
    figures: list[FigureSpec] = field(default_factory=list)
    tables: list[TableSpec] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)  # warnings about the config, as on keys with no effect

    # For `solve`.
    powers: list[float] = field(default_factory=list)  # the powers wanted
    searched: list[Entry] = field(default_factory=list)  # the alternatives that have searches
    searches: list[Search] = field(default_factory=list)
    recipe: CellRecipe | None = None  # how to make a cell at any value that a search tries

    @cached_property
    def rows(self) -> dict[str, Entry]:
        """All alternatives by name, whether they have cells or searches."""
        return {entry.name: entry for entry in self.alternatives + self.searched}

    def entries(self, role: str) -> list[Entry]:
        """List the entries that have this role: "alternative", "test", "estimator" or "method"."""
        if role == METHOD:
            return self.tests + self.estimators
        by_role = {"alternative": list(self.rows.values()), "test": self.tests, "estimator": self.estimators}
        return by_role[role]

    @cached_property
    def factors(self) -> Factors:
        """The swept values of each entry, as `factors[role][entry's name][column]`."""
        return self.factors_beside([])

    def factors_beside(self, columns: Collection[str]) -> Factors:
        """Give the swept values under names unlike these columns, as "test_method" beside "method"."""
        return factors_by_role({role: self.entries(role) for role in ROLES}, columns)

    @cached_property
    def known_cells(self) -> list[Cell]:
        """All the cells known before any simulation: the grid, and those at each search's first values."""
        return self.cells + [cell for search in self.searches for cell in search.cells]

    @cached_property
    def cells_by_key(self) -> dict[tuple[str, int | None, int | None], Cell]:
        """The cells, by alternative, n and d."""
        return {cell.key: cell for cell in self.cells}

    @cached_property
    def searches_by_key(self) -> dict[tuple[str, int | None, int | None], Search]:
        """The searches, by alternative, n and d. A size that is solved for is None."""
        return {search.key: search for search in self.searches}

    def cell_of_each_setting(self, test: str) -> list[Cell]:
        """Pick one cell for each distinct `TestSetting` that the test has in this study."""
        by_setting = {cell.setting(test): cell for cell in self.known_cells if test in cell.tests}
        return list(by_setting.values())

    def null_cell(self, cell: Cell, test: str) -> Cell | None:
        """Return the cell's null row for this test, at the same n and d, if it has one."""
        if test not in cell.null_rows:
            return None
        return self.cells_by_key[cell.null_rows[test].name, cell.n, cell.d]

    @property
    def staged(self) -> bool:
        """Whether what it simulates depends on what it finds, as with `precision` or `solve`."""
        return bool(self.precision or self.searches)

    @property
    def has_plugins(self) -> bool:
        """Whether it runs any function of a user's."""
        for cell in self.known_cells:
            specs = [cell.model, *cell.tests.values(), *cell.calibrations.values(), *cell.estimators.values()]
            if any(spec.plugins for spec in specs):
                return True
        return False

    def first_count(self, cell: Cell) -> int:
        """Give the number of replications that a cell starts with. Only `precision` adds more later."""
        if not self.precision:
            return self.replications
        if self.size_corrected and self.rows[cell.alternative].null_for:
            # This null row gives other rows their critical values, so it is sized like a null simulation.
            return min(self.replications, self.null_replications)
        # The final number of replications is chosen from the rate in these first ones, which biases the rate
        # by about 0.5 / count. With a count of 5 / error, that is a tenth of the error that is asked for.
        counts = [math.ceil(5 / error) for error in self.precision.of_proportions]
        return min(self.replications, max([_FEWEST_REPLICATIONS, *counts]))
