"""Notes on a config that is valid, but may not do what its writer expects.

Most of them name a key or a variable that has no effect. They become `Study.notes`, and a run prints them
among its warnings.

A row is an alternative. A sweep is a row, a test or an estimator as the config gives it, and has an entry for
each combination of its listed values. `study.known_cells` are the cells that are known before any simulation:
those of the grid of rows, n and d, and those at the first values that each search of `solve` tries.
"""

import re
from collections import defaultdict
from collections.abc import Iterator

from hdsim.catalog import files
from hdsim.catalog.registry import KINDS
from hdsim.catalog.resolve import Resolver
from hdsim.config.columns import MEASURES
from hdsim.config.schema import Solve
from hdsim.config.study.cell_builder import reducible
from hdsim.config.study.entries import ROLES, Entry, unmatched
from hdsim.config.study.study import Cell, Study
from hdsim.config.study.sweeps import StudySweeps, Sweep, words_in


def of_study(study: Study, sweeps: StudySweeps, resolver: Resolver) -> list[str]:
    """List the notes that any study may get, each of them once."""
    notes = [
        *_data_files(study),
        *_replaced_builtins(resolver),
        *_unused_options(study, sweeps.tests),
        *_unused_variables(study, sweeps),
        *_fixed_group_sizes(study),
        *_unused_precision(study),
        *_unused_timeout(study),
        *_broken_latex(study),
        *_unused_beside_solve(study, sweeps.rows),
    ]
    return list(dict.fromkeys(notes))


def _data_files(study: Study) -> list[str]:
    """Say how the data files of the rows and of the null models were understood."""
    models = []
    for cell in study.known_cells:
        models += [cell.model, *cell.calibrations.values()]
    return files.notes(models)


def _replaced_builtins(resolver: Resolver) -> Iterator[str]:
    """Name each function of a plugin that has the name of a built-in one."""
    for (kind, name), factory in resolver.from_plugins.items():
        if name in KINDS[kind].builtins:
            yield f"the {kind} {name!r} of {factory.file} takes the place of the built-in one"


def _unused_options(study: Study, tests: list[Sweep]) -> Iterator[str]:
    """Name each option of a test that has no effect on any entry of its sweep."""
    for sweep in tests:
        cell_by_test = {}
        for entry in study.tests:
            if entry.base == sweep.base and study.cell_of_each_setting(entry.name):
                cell_by_test[entry.name] = study.cell_of_each_setting(entry.name)[0]
        if not cell_by_test:
            continue
        for key in sweep.template.content:
            if all(_is_unused(key, test, cell) for test, cell in cell_by_test.items()):
                yield f"{key!r} has no effect on the test {sweep.base}"


def _is_unused(key: str, test: str, cell: Cell) -> bool:
    """Say whether a test ignores an option. A user's function within the test may take the same key."""
    is_users_parameter = any(part.file and key in part.params for part in cell.tests[test].walk())
    return not is_users_parameter and key in cell.test(test).unused_options


def _unused_variables(study: Study, sweeps: StudySweeps) -> Iterator[str]:
    """Name each variable that no expression uses: first those of single sweeps, then the study-wide ones.

    A figure's `theory` and an estimator's `truth` are expressions too.
    """
    in_theories = words_in([figure.theory for figure in study.figures])
    in_truths = words_in([estimator.template.truth for estimator in sweeps.estimators])
    for sweep in sweeps.all:
        for name in sweep.labels.where:
            is_used = sweep.uses(name) or name in in_theories or name in in_truths
            if not is_used and name not in study.shared:
                yield f"no expression of {sweep.base} uses its variable {name!r}"
    for name in study.shared:
        if name not in in_theories and not any(sweep.uses(name) for sweep in sweeps.all):
            yield f"no expression uses the variable {name!r}"


def _fixed_group_sizes(study: Study) -> Iterator[str]:
    """Name each row of two samples whose sizes stay the same while n varies."""
    groups_by_n: dict[tuple[str, int], dict[int, tuple[int, ...]]] = defaultdict(dict)  # by row and d
    for cell in study.known_cells:
        if cell.groups:
            groups_by_n[study.rows[cell.alternative].base, cell.d][cell.n] = tuple(cell.groups)
    for (row, _), by_n in groups_by_n.items():
        if len(by_n) > 1 and len(set(by_n.values())) == 1:
            yield f"n has no effect on {row}, whose 'sizes' are fixed. Write them like [n, 2 * n]"


def _unused_precision(study: Study) -> Iterator[str]:
    """Say so if `precision` applies to nothing, as when it names only `bias` and there is no estimator."""
    asked = study.precision.by_measure
    applies_to_tests = bool(study.tests) and "rate" in asked
    has_truths = any(cell.truths for cell in study.known_cells)
    applies_to_estimators = has_truths and any(measure in asked for measure in MEASURES)
    if asked and not applies_to_tests and not applies_to_estimators:
        yield "'precision' names no measure that the study has"


def _unused_timeout(study: Study) -> Iterator[str]:
    """Say so if `timeout` limits nothing, since the study calls no function of a plugin."""
    if study.timeout is not None and not study.has_plugins:
        yield "'timeout' has no effect: it limits only the functions of plugins, and the study uses none"


def _broken_latex(study: Study) -> Iterator[str]:
    """Name each entry whose `latex` would keep a table from compiling."""
    for role in ROLES:
        for entry in study.entries(role):
            unescaped = re.sub(r"\\.", "", entry.latex or "")  # this drops \{, \} and \$, among others
            if unescaped.count("{") != unescaped.count("}") or unescaped.count("$") % 2:
                yield (
                    f"the 'latex' of {entry.base} has an unmatched brace or $, so its tables will not compile"
                )


def _unused_beside_solve(study: Study, rows: list[Sweep]) -> Iterator[str]:
    """Name the rows and the keys that only a grid would use, in a study with `solve`."""
    if not study.searches:
        return
    simulated = {row.base for row in study.rows.values()}
    unused = [row.base for row in rows if row.base not in simulated]
    if not study.cells:
        of_grid = {
            "estimators": study.estimators,
            "precision": study.precision,
            "differences": study.differences,
            "size_corrected": study.size_corrected,
        }
        unused += [key for key, value in of_grid.items() if value]
    for name in unused:
        yield f"{name!r} has no effect without a grid of values for {study.searches[0].variable}"
    if study.size_corrected:
        yield "'solve' is not size-corrected. For that, give the tests 'calibrate'"


def of_solve(study: Study, solve: Solve, rows: list[Entry]) -> list[str]:
    """Name the rows and the tests that `solve` lists, but has no search for."""
    searched_rows = {row.name for row in study.searched}
    searched_tests = {test for search in study.searches for test in search.tests}
    left_out = unmatched(rows, solve.alternatives, searched_rows, "alternative")
    left_out += unmatched(study.tests, solve.tests, searched_tests, "test")
    return [
        f"'solve' lists {name}, but has no search for it. A search needs a row that is not under the "
        f"test's null, and a power that depends on {solve.variable}"
        for name in left_out
    ]


def of_reduced_sampling(study: Study) -> list[str]:
    """Say why some samples are drawn in full, although the study has `sampling: reduced`.

    A reduced sample has only the radii and Rayleigh's statistic. It needs a model that can draw those
    directly, and tests and estimators that use nothing else.
    """
    cells = [cell for cell in study.known_cells if not cell.reduced]
    if not cells:
        return []
    methods = []
    for cell in cells:
        specs = cell.tests | cell.estimators
        methods += [name for name, spec in specs.items() if not reducible(spec, cell.n, cell.p)]
    if methods:
        return [
            f"samples are drawn in full for {', '.join(dict.fromkeys(methods))}, and so for the other tests "
            "of a cell: the radii and Rayleigh's z are not enough"
        ]
    rows = dict.fromkeys(study.rows[cell.alternative].base for cell in cells)
    return [f"samples are drawn in full for {', '.join(rows)}: the model has no reduced form"]
