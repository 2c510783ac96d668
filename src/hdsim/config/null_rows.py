"""Which null row goes with each alternative.

A row marked `under_null` shows the size of a test. Each other row is paired with one of them, once for each
test. Size correction takes its critical value from that null row, the marks † and ‡ report its size, and
`bold: best` leaves out a test that is too liberal in it.

The config may name the row with `null_row`. Otherwise it is the one that agrees in the most variables, and
then in its model. If several are left, the first is taken and the run warns.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

from hdsim.catalog.spec import Keys, Spec
from hdsim.config.extras import select
from hdsim.config.recipe import located
from hdsim.config.study import Cell, Entry, NullRow, Search, Study
from hdsim.config.unswept import Unswept

_IDENTITY = Spec("covariance", "scalar", {"value": 1.0})  # `scale: 1` is the same as no scale


def with_null_rows(study: Study, rows: list[Unswept], tests: list[Unswept]) -> Study:
    """Return the study with a null row for each test of each cell and search, wherever there is one."""
    pairing = Pairing(study, rows, tests)
    cells = [replace(cell, null_rows=pairing.of_cell(cell)) for cell in study.cells]
    searches = [replace(search, null_rows=pairing.of_search(search)) for search in study.searches]
    return replace(study, cells=cells, searches=searches)


class Pairing:
    """Finds the null rows in one study. `rows` and `tests` are its alternatives and tests as written."""

    def __init__(self, study: Study, rows: list[Unswept], tests: list[Unswept]) -> None:
        self.study = study
        self._written = {row.base: row for row in rows}
        self._stated = {row.base: _stated_rows(row, study) for row in rows}
        self._row_variables = {row.base: row.variables() for row in rows}
        by_base = {test.base: test.variables() for test in tests}
        self._test_variables = {test.name: by_base[test.base] for test in study.tests}
        self._cells_of_row: dict[str, list[Cell]] = defaultdict(list)
        self._nulls_of_test: dict[str, list[Cell]] = defaultdict(list)
        self._nulls_of_setting: dict[tuple[Any, ...], list[Cell]] = defaultdict(list)
        for cell in study.cells:
            self._cells_of_row[cell.alternative].append(cell)
            for test in study.rows[cell.alternative].null_for:
                self._nulls_of_test[test].append(cell)
                self._nulls_of_setting[test, cell.setting(test)].append(cell)

    def of_cell(self, cell: Cell) -> dict[str, NullRow]:
        """Choose, for each test, among the null cells in which that test is the same as here."""
        row = self.study.rows[cell.alternative]
        found = {}
        for test in cell.tests:
            if test in row.null_for and test not in self._stated[row.base]:
                found[test] = NullRow(row.name)
                continue
            nulls = self._nulls_of_setting.get((test, cell.setting(test)), [])
            nulls = self._as_stated(nulls, row, test)
            if nulls:
                found[test] = self._choose(cell, nulls, test)
        return found

    def of_search(self, search: Search) -> dict[str, NullRow]:
        """Choose, for each test, among the null rows of the grid that have the search's fixed sizes."""
        middle = search.cells[len(search.cells) // 2]
        for cell in self._cells_of_row[middle.alternative]:
            if search.has_sizes_of(cell):  # the row is in the grid too, and keeps the null rows it has there
                return self.of_cell(cell)

        fixed = {name: value for name, value in middle.variables.items() if name != search.variable}
        cell = replace(middle, variables=fixed)
        found = {}
        for test in cell.tests:
            nulls = [null for null in self._nulls_of_test[test] if search.has_sizes_of(null)]
            if search.variable not in ("n", "d"):
                nulls = [null for null in nulls if null.groups == cell.groups]
            if nulls:
                at_one_size = [null for null in nulls if (null.n, null.d) == (nulls[0].n, nulls[0].d)]
                nulls = self._as_stated(at_one_size, self.study.rows[cell.alternative], test)
                found[test] = self._choose(cell, nulls, test)
        return found

    def _as_stated(self, nulls: list[Cell], row: Entry, test: str) -> list[Cell]:
        """Keep the null cells that the row's `null_row` names, or all if it names none for this test."""
        names = self._stated[row.base].get(test)
        if names is None:
            return nulls
        kept = [null for null in nulls if null.alternative in names]
        if not kept:
            raise (self._written[row.base].written.place / "null_row").error(
                f"the test {test} is not the same in {names[0]} as in {row.name}. A null row needs the "
                "same sizes of samples, and the same values of the variables that the test uses"
            )
        return kept

    def _choose(self, cell: Cell, nulls: list[Cell], test: str) -> NullRow:
        """Apply the rule to null cells that are all possible, in the order of the config."""
        if len(nulls) == 1:
            return NullRow(nulls[0].alternative)

        # A study-wide variable reaches every row, even a null row that makes no use of it. Such a row must
        # not win by sharing the size of the effect. So a value counts only if some null row is built on it.
        counted: set[str] = set()
        for null in nulls:
            counted |= _equal_variables(cell, null) & self._variables(null, test)
        by_variables = _highest(nulls, [len(_equal_variables(cell, null) & counted) for null in nulls])
        by_model = _highest(by_variables, [null.model.name == cell.model.name for null in by_variables])

        def used_by_both(null: Cell) -> int:
            return len(
                _equal_variables(cell, null) & self._variables(null, test) & self._variables(cell, test)
            )

        left = _nearest_parameters(cell.model, _highest(by_model, [used_by_both(null) for null in by_model]))
        # Rows that come out alike have the same samples. Of those, one with the same variables reads best.
        alike = [null for null in left if null.model == left[0].model]
        taken = _highest(alike, [len(_equal_variables(cell, null)) for null in alike])[0]

        # A row is a rival too if it follows a variable which the one taken ignores.
        rivals = left + [null for null in by_variables if used_by_both(null) > used_by_both(taken)]
        for rival in rivals:
            if rival.model != taken.model:
                return NullRow(taken.alternative, rival.alternative)
        return NullRow(taken.alternative)

    def _variables(self, cell: Cell, test: str) -> set[str]:
        """Name the variables that the cell's row or the test is built on."""
        return self._row_variables[self.study.rows[cell.alternative].base] | self._test_variables[test]


def _stated_rows(row: Unswept, study: Study) -> dict[str, list[str]]:
    """Read a row's `null_row`. It gives each test the rows that it allows, which are several for a sweep."""
    stated = getattr(row.labels, "null_row", None)
    if stated is None or not study.alternatives:  # without a grid, no null row is simulated
        return {}
    with located(row.written.place / "null_row"):
        if isinstance(stated, dict):
            return {
                test: _null_rows_named(name, test, study)
                for tests, name in stated.items()
                for test in select(study.tests, [tests], "test")
            }
        names = select(study.alternatives, [stated], "alternative")
        tests = study.rows[names[0]].null_for
        if not tests:
            raise ValueError(f"{stated} is not a null row. Mark it with 'under_null: true'")
        return dict.fromkeys(tests, names)


def _null_rows_named(name: str, test: str, study: Study) -> list[str]:
    """Find the rows of this name, and check that they satisfy the test's null hypothesis."""
    names = select(study.alternatives, [name], "alternative")
    if test not in study.rows[names[0]].null_for:
        raise ValueError(f"{name} is not a null row of the test {test}. Say so in its 'under_null'")
    return names


def _equal_variables(cell: Cell, null: Cell) -> set[str]:
    """Name the variables that have the same value in both cells."""
    return {name for name, value in cell.variables.items() if null.variables.get(name) == value}


def _highest(cells: list[Cell], scores: list[int]) -> list[Cell]:
    """Keep the cells that have the highest score, in their order."""
    best = max(scores)
    return [cell for cell, score in zip(cells, scores, strict=True) if score == best]


def _nearest_parameters(model: Spec, nulls: list[Cell]) -> list[Cell]:
    """Drop each null cell that differs from `model` wherever another of its family does, and in more."""
    distances = [(null.model.name, frozenset(_differences(model, null.model))) for null in nulls]
    distinct = set(distances)
    return [
        null
        for null, (family, differences) in zip(nulls, distances, strict=True)
        if not any(other == family and fewer < differences for other, fewer in distinct)
    ]


def _differences(own: Any, other: Any, place: Keys = ()) -> Iterator[Keys]:
    """Yield the places at which two models differ, down to the parameters of their laws and covariances."""
    own = None if own == _IDENTITY else own
    other = None if other == _IDENTITY else other
    if not _has_parts(own):
        if own != other:
            yield place
        return
    own_name, own_parts = _name_and_parts(own)
    other_name, other_parts = _name_and_parts(other)
    keys = set(own_parts)
    if own_name == other_name:
        keys |= set(other_parts)  # a parameter that only one gives has its default in the other
    elif other is not None or not own_parts:
        # Leaving a part out differs only in that part's parameters. So a scale of 9 is no nearer to one of 4
        # than the default is.
        yield place
    for key in keys:
        yield from _differences(own_parts.get(key), other_parts.get(key), (*place, key))


def _has_parts(value: Any) -> bool:
    """Say whether a value is a spec, or the list of models in a mixture or in groups."""
    if isinstance(value, list):
        return any(isinstance(item, Spec) for item in value)
    return isinstance(value, Spec)


def _name_and_parts(value: Any) -> tuple[Any, Mapping[Any, Any]]:
    """Split a value into what it is and its parameters. A model of a file is known by the file's numbers."""
    if isinstance(value, Spec):
        return (value.name, value.values), value.params
    if isinstance(value, list):
        return len(value), dict(enumerate(value))
    return None, {}
