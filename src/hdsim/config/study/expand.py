"""Turns the config of one study into a `Study`, and checks every cell on the way.

A row is an alternative, and a cell is a row at one n and d. All the cells together are the grid. A sweep such
as `heavy: {model: student, df: [4, 8]}` has an entry for each value: "heavy[df=4]" and "heavy[df=8]". With
`solve`, a study also has searches, which look for the n, d or value of a variable that gives a wanted power.

The work takes two steps, so that a study that is far too large is refused before its cells are built.

1. `Draft(...)` reads each alternative, test and estimator as a sweep, and counts the cells.
2. `Draft.expand` expands the sweeps into entries (`sweeps.py`), and builds a cell for each row at each n
   and d (`cell_builder.py`). It then adds the searches, the null row that shows each test's size for each
   row, the published rates, the tables and figures, and the notes on keys that have no effect.
"""

from collections.abc import Collection
from dataclasses import replace
from itertools import product

from hdsim.catalog.resolve import Resolver
from hdsim.config.display.checks import check_displays
from hdsim.config.locating import located
from hdsim.config.place import Place
from hdsim.config.schema import StudyConfig
from hdsim.config.study import levels, notes
from hdsim.config.study.cell_builder import CellBuilder
from hdsim.config.study.entries import Entry, select
from hdsim.config.study.null_rows import with_null_rows
from hdsim.config.study.published import read_published
from hdsim.config.study.recipe import CellRecipe
from hdsim.config.study.search_setup import with_searches
from hdsim.config.study.study import Study, WantedErrors
from hdsim.config.study.sweeps import Expansion, Sweep, expand_sweeps, read_sweeps

MAX_CELLS = 100_000
_MAX_CELLS_TIMES_TESTS = 1_000_000


class Draft:
    """A study whose size is known, but whose cells are not yet built."""

    def __init__(self, config: StudyConfig, resolver: Resolver, place: Place) -> None:
        _check_solved_variable(config, place)
        _check_sizes(config, place)
        _check_has_methods(config, place)
        self.config = config
        self.place = place
        self._resolver = resolver
        self._sweeps = read_sweeps(config, resolver, place)
        self._check_limits()

    @property
    def size(self) -> int:
        """The number of its cells. A size that is solved for and has no values counts as one value."""
        config = self.config
        sizes = len(config.pairs) or max(len(config.n), 1) * max(len(config.d), 1)
        return sizes * sum(row.size for row in self._sweeps.rows)

    def _check_limits(self) -> None:
        """Refuse a study with more cells or tests than can be built in reasonable time."""
        cells = self.size
        methods = sum(sweep.size for sweep in self._sweeps.tests + self._sweeps.estimators)
        if max(cells, methods) > MAX_CELLS or cells * methods > _MAX_CELLS_TIMES_TESTS:
            raise self.place.error(
                f"it has {cells:,} cells and {methods:,} tests. The limits are {MAX_CELLS:,} cells or "
                f"tests, and {_MAX_CELLS_TIMES_TESTS:,} cells times tests"
            )

    def expand(self, study_names: Collection[str]) -> Study:
        """Build the study. `study_names` are those that a file of published rates may have rows for."""
        config = self.config
        place = self.place
        tests = expand_sweeps(self._sweeps.tests, tests=[])
        estimators = expand_sweeps(self._sweeps.estimators, tests=[])
        _check_distinct_names(tests, estimators)
        rows = expand_sweeps([row for row in self._sweeps.rows if self._is_in_grid(row)], tests.entries)
        recipe = self._recipe(rows, tests, estimators)

        study = self._with_grid(recipe, rows, tests, estimators)
        study = with_searches(study, config, self._sweeps, recipe, place / "solve")
        study = with_null_rows(study, self._sweeps)
        levels.check_levels(study, place)
        published, published_notes = read_published(config.published, study, study_names, place / "published")
        study = check_displays(config, study, place)

        all_notes = study.notes + notes.of_study(study, self._sweeps, self._resolver)
        if config.sampling == "reduced":
            all_notes += notes.of_reduced_sampling(study)
        return replace(study, published=published, notes=all_notes + published_notes)

    def _is_in_grid(self, row: Sweep) -> bool:
        """Say whether a row has cells.

        With `solve: {for: k}`, the config need not list values of k. If it lists none, a row has only
        searches if k is used by that row, or by any test or estimator. The same holds for n and d, on which
        every row depends.
        """
        config = self.config
        if config.solve is None:
            return True
        variable = config.solve.variable
        if variable == "n":
            return bool(config.pairs or config.n)
        if variable == "d":
            return bool(config.pairs or config.d)
        if variable in row.template.where:
            return True
        return not any(sweep.uses(variable) for sweep in (row, *self._sweeps.tests, *self._sweeps.estimators))

    def _recipe(self, rows: Expansion, tests: Expansion, estimators: Expansion) -> CellRecipe:
        """Gather what is needed to make the cells of the grid."""
        config = self.config
        shared = list(config.where)
        if config.solve:
            shared.append(config.solve.variable)
        return CellRecipe(
            plugins=self._resolver.plugin_files(),
            alternatives=rows.templates,
            tests=tests.templates,
            estimators=estimators.templates,
            shared=shared,
            bootstrap=config.bootstrap,
            sphere=config.space == "sphere",
            reduced=config.sampling == "reduced",
        )

    def _with_grid(
        self, recipe: CellRecipe, rows: Expansion, tests: Expansion, estimators: Expansion
    ) -> Study:
        """Make the study with its settings, its entries, and a cell for each row at each n and d."""
        config = self.config
        builder = CellBuilder(recipe)
        sizes = config.pairs or list(product(config.n, config.d))
        cells = [builder.cell(row.name, {"n": n, "d": d}) for row in rows.entries for n, d in sizes]
        differences = [
            _compared_tests(pair, tests.entries, self.place / "differences" / i)
            for i, pair in enumerate(config.differences)
        ]
        precision = WantedErrors(**config.precision.model_dump()) if config.precision else WantedErrors()
        return Study(
            name=config.name,
            title=config.title or config.name,
            seed=config.seed,
            replications=config.replications,
            null_replications=config.null_replications or levels.default_null_replications(config),
            alpha=config.alpha,
            alternatives=rows.entries,
            tests=tests.entries,
            cells=cells,
            estimators=estimators.entries,
            shared=list(config.where),
            precision=precision,
            timeout=config.timeout,
            differences=differences,
            size_corrected=_needs_size_correction(config),
        )


def _check_solved_variable(config: StudyConfig, place: Place) -> None:
    """Check that what `solve` is for can be set: n, d or a variable, but not p, which follows from d."""
    if config.solve is None:
        return
    variable = config.solve.variable
    if variable == "p" or not variable.isidentifier():
        raise (place / "solve" / "for").error(f"expected n, d or a variable's name, got {variable!r}")


def _check_sizes(config: StudyConfig, place: Place) -> None:
    """Check that the sizes are given in exactly one way. A size that is solved for needs no values."""
    solved_for = config.solve.variable if config.solve else None
    if config.pairs:
        is_valid = not config.n and not config.d
    else:
        has_n = bool(config.n) or solved_for == "n"
        has_d = bool(config.d) or solved_for == "d"
        is_valid = has_n and has_d
    if not is_valid:
        raise place.error("needs both 'n' and 'd', or else 'pairs'")


def _check_has_methods(config: StudyConfig, place: Place) -> None:
    """Check that there is something to apply to the samples."""
    if config.solve and not config.tests:
        raise place.error("needs the key 'tests'")
    if not config.tests and not config.estimators:
        raise place.error("needs the key 'tests' or 'estimators'")


def _check_distinct_names(tests: Expansion, estimators: Expansion) -> None:
    """Refuse an estimator with the name of a test, since failures and warnings list both in one column."""
    for name, template in estimators.templates.items():
        if name in tests.templates:
            raise template.place.error(f"a test has the name {name!r} too")


def _compared_tests(pair: tuple[str, str], tests: list[Entry], place: Place) -> tuple[str, str]:
    """Find the full names of the two tests of one item of `differences`."""
    with located(place):
        names = select(tests, [pair[0]], "test") + select(tests, [pair[1]], "test")
    if len(names) != 2:
        raise place.error(f"name two single tests, such as {names[0]!r}")
    first, second = names
    return first, second


def _needs_size_correction(config: StudyConfig) -> bool:
    """Say whether the study, or any of its figures or tables, asks for size-corrected rates."""
    in_figure = any(figure.size_corrected for figure in config.figures)
    in_table = any(table.show == "size_corrected" for table in config.tables)
    return config.size_corrected or in_figure or in_table
