"""The check of a study's tables and figures, which turns each one's config into a spec.

A spec holds the same keys as the config, with every name checked and expanded: `alternatives: [vmf]` becomes
["vmf[kappa=1]", "vmf[kappa=2]"]. A factor is anything along which the numbers vary, such as the test, n or
kappa. A `Place` is a position in the config, such as figures[0].theory. `place / key` is the position of a
key below it, and within `with located(place)` a ValueError is reported as a mistake at that position.

Each table and figure is laid out from the rows of results that the study expects, so that a mistake shows
before anything is simulated. What differs between kinds is left to the classes in `table_kinds/` and
`figure_kinds/`.
"""

from dataclasses import replace
from typing import Any, TypeVar

from hdsim.config.display.figure_kinds import FIGURE_KINDS
from hdsim.config.display.schema import DisplayConfig, FigureConfig, TableConfig
from hdsim.config.display.selection import Selection
from hdsim.config.display.specs import DisplaySpec, FigureSpec, TableSpec
from hdsim.config.display.table_kinds import TABLE_KINDS
from hdsim.config.display.table_kinds.base import FactorValues, TableKind
from hdsim.config.display.table_kinds.estimates import EstimateTable
from hdsim.config.display.tables import main_kind, table_grid
from hdsim.config.locating import located
from hdsim.config.place import Place
from hdsim.config.schema import StudyConfig
from hdsim.config.study.entries import METHOD, ROLES, FactorValue, describe, select, unmatched
from hdsim.config.study.study import Study
from hdsim.core.checks import check_choice

MAX_PANELS = 100
MAX_ENTRIES = 10**6

# The keys that have a meaning only if the numbers shown have a certain factor.
_FACTOR_OF_KEY = {
    "alternatives": "alternative",
    "tests": "test",
    "estimators": "estimator",
    "measures": "measure",
    "nominal": "measure",
}

AnySpec = TypeVar("AnySpec", bound=DisplaySpec)


def check_displays(config: StudyConfig, study: Study, place: Place) -> Study:
    """Return the study with its figures and tables, and with notes on what they leave out."""
    notes = list(study.notes)
    figures = []
    for i, figure_config in enumerate(config.figures):
        figure, figure_notes = _check_figure(figure_config, study, place / ("figures", i))
        figures.append(figure)
        notes += figure_notes
    tables = []
    for i, table_config in enumerate(config.tables):
        table, table_notes = _check_table(table_config, study, place / ("tables", i))
        tables.append(table)
        notes += table_notes
    return replace(study, figures=figures, tables=tables, notes=notes)


def _check_table(config: TableConfig, study: Study, place: Place) -> tuple[TableSpec, list[str]]:
    """Return a table's spec, and notes on what it leaves out."""
    kind = TABLE_KINDS[config.show] if config.show else main_kind(study)
    _check_exists(kind, study, place / "show")
    _check_keys_apply(config, kind, study, place)
    spec = TableSpec(**config.model_dump(exclude={"show"}), show=kind.name)
    spec = _resolve(spec, kind, study, place)
    with located(place):
        kind.check_study(study)
    _check_errors_and_bold(spec, kind, place)
    grid = table_grid(kind.planned(study, spec), spec)
    if grid.size > MAX_ENTRIES:
        raise place.error(f"it would have {grid.size:,} entries, and the limit is {MAX_ENTRIES:,}")
    return spec, _notes_on_unshown_names(config, kind, grid.selection)


def _check_errors_and_bold(spec: TableSpec, kind: type[TableKind[Any]], place: Place) -> None:
    """Refuse `se` and `bold` for numbers that have no errors, or no best."""
    if spec.se and not kind.has_errors:
        raise (place / "se").error(f"{kind.name} have no Monte Carlo error")
    if spec.bold == "best" and not kind.has_errors:
        raise (place / "bold").error(f"{kind.name} have no Monte Carlo error by which to tell the best")
    if spec.bold == "best" and not kind.best_means:
        raise (place / "bold").error(f"among {kind.name} there is no best")


def _check_figure(config: FigureConfig, study: Study, place: Place) -> tuple[FigureSpec, list[str]]:
    """Return a figure's spec, and notes on what it leaves out."""
    kind = FIGURE_KINDS[config.kind]
    _check_figure_keys(config, place)
    spec = kind.prepare(study, FigureSpec(**config.model_dump()))
    shown = kind.shows(spec)
    _check_exists(shown, study, place / "kind")
    _check_keys_apply(config, shown, study, place)
    spec = _resolve(spec, shown, study, place)
    with located(place / "theory"):
        kind.check_theory(spec)
    with located(place):
        figure = kind.check(study, spec, given=config.model_fields_set)
    if figure.grid.size > MAX_PANELS:
        raise place.error(f"it would have {figure.grid.size} panels, and the limit is {MAX_PANELS}")
    return figure.spec, _notes_on_unshown_names(config, shown, figure.grid.selection) + figure.notes


def _check_figure_keys(config: FigureConfig, place: Place) -> None:
    """Refuse a key that only other kinds of figure take."""
    special_keys = {key for kind in FIGURE_KINDS.values() for key in kind.keys}
    foreign_keys = special_keys.difference(FIGURE_KINDS[config.kind].keys)
    misplaced = config.model_fields_set & foreign_keys
    if misplaced:
        article = "an" if config.kind[0] in "aeiou" else "a"
        raise (place / min(misplaced)).error(f"{article} {config.kind} figure has no such key")


def _check_exists(kind: type[TableKind[Any]], study: Study, place: Place) -> None:
    """Refuse to show numbers that the study does not have."""
    if not kind.exists_in(study):
        raise place.error(f"the study has no {kind.name}. They need {kind.needs}")


def _check_keys_apply(config: DisplayConfig, kind: type[TableKind[Any]], study: Study, place: Place) -> None:
    """Refuse a key that is about a factor which the numbers lack, as `estimators` in a table of rates."""
    for key, factor in _FACTOR_OF_KEY.items():
        if key in config.model_fields_set and not _has_factor(kind, factor):
            message = f"it has no meaning for {kind.name}"
            meant = EstimateTable if factor in EstimateTable.factors else main_kind(study)
            if isinstance(config, TableConfig) and meant is not kind and meant.exists_in(study):
                message += f". Add 'show: {meant.name}'"
            raise (place / key).error(message)


def _has_factor(kind: type[TableKind[Any]], factor: str) -> bool:
    """Say whether a kind's numbers have a factor. Its methods count as both tests and estimators."""
    is_method = kind.role == METHOD and factor in ("test", "estimator")
    return is_method or factor in kind.factors


def _resolve(spec: AnySpec, kind: type[TableKind[Any]], study: Study, place: Place) -> AnySpec:
    """Check the names and the values in a spec, and replace them by those that the study's rows have."""
    spec = replace(
        spec,
        alternatives=_entry_names(spec, "alternative", kind, study, place),
        tests=_entry_names(spec, "test", kind, study, place),
        estimators=_entry_names(spec, "estimator", kind, study, place),
    )
    before_only = kind.planned(study, replace(spec, only={}))
    if not before_only.records:
        raise place.error(f"the study has no {kind.name} for what it selects")
    _check_placed_factors(spec, before_only, place)

    choices = kind.only_choices(before_only)
    only = {}
    for factor, values in spec.only.items():
        with located(place / ("only", factor)):
            only[factor] = _kept_values(factor, values, choices, kind)
    spec = replace(spec, only=only)
    with located(place / "only"):
        if only and not kind.planned(study, spec).records:
            raise ValueError("these values never occur together")
        kind.check_only(only, choices)
    return spec


def _entry_names(
    spec: DisplaySpec, role: str, kind: type[TableKind[Any]], study: Study, place: Place
) -> list[str]:
    """Expand the spec's list of alternatives, tests or estimators, in its order. An empty list means all.

    Where the methods are one factor, a spec that lists only tests shows no estimators, and the reverse.
    """
    if not _has_factor(kind, role):
        return []
    entries = study.entries(role)
    if not spec.chosen(role if role in kind.factors else METHOD):
        return [entry.name for entry in entries]
    names = []
    with located(place / f"{role}s"):
        for name in spec.chosen(role):
            names += select(entries, [name], role)
    return list(dict.fromkeys(names))


def _check_placed_factors(spec: DisplaySpec, selection: Selection, place: Place) -> None:
    """Refuse to place a factor that the rows lack, or to place one twice."""
    placed = set()
    for key, factors in spec.placements().items():
        for factor in factors:
            with located(place / key):
                check_choice("factor", factor, selection.values)
            if factor in placed:
                raise (place / key).error(f"the factor {factor!r} has a place already")
            placed.add(factor)


def _kept_values(
    factor: str, values: list[FactorValue], choices: FactorValues, kind: type[TableKind[Any]]
) -> list[FactorValue]:
    """Find the rows' values that `only` lists for a factor. They are compared as text, with 4.0 as "4"."""
    if factor in (*ROLES, "measure"):
        raise ValueError(f"choose these with the key '{factor}s'")
    if factor == METHOD and kind.role == METHOD:
        raise ValueError("choose these with the keys 'tests' and 'estimators'")
    if factor in kind.open_factors:
        return [describe(value) for value in values]
    check_choice("factor", factor, choices)
    by_text = {describe(value): value for value in choices[factor]}
    return [by_text[check_choice("value", describe(value), by_text)] for value in values]


def _notes_on_unshown_names(
    config: DisplayConfig, kind: type[TableKind[Any]], selection: Selection
) -> list[str]:
    """Name each alternative, test or estimator that a table or a figure lists, but has no numbers for."""
    notes = []
    for role in ROLES:
        listed = getattr(config, f"{role}s")
        if not listed:
            continue
        field = role if role in kind.factors else METHOD
        shown = {record.row[field] for record in selection.records}
        for name in unmatched(selection.study.entries(role), listed, shown, role):
            notes.append(f"{config.name} lists the {role} {name}, but has no {kind.name} to show for it")
    return notes
