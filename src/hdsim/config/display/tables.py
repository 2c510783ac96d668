"""Which tables a study has, and the layout of each."""

from typing import Any

from hdsim.config.display.grid import Grid, asked_grid
from hdsim.config.display.selection import Selection
from hdsim.config.display.specs import TableSpec
from hdsim.config.display.table_kinds import TABLE_KINDS
from hdsim.config.display.table_kinds.base import TableKind
from hdsim.config.display.table_kinds.estimates import EstimateTable
from hdsim.config.display.table_kinds.outputs import OutputTable
from hdsim.config.display.table_kinds.rates import RateTable
from hdsim.config.display.table_kinds.solutions import SolutionTable
from hdsim.config.study.study import Study


def main_kind(study: Study) -> type[TableKind[Any]]:
    """Choose the kind of the table that has the study's name, which is also the default of `show`."""
    if RateTable.exists_in(study):
        return RateTable
    if EstimateTable.exists_in(study):
        return EstimateTable
    if OutputTable.exists_in(study):
        return OutputTable
    return SolutionTable


def tables_of(study: Study) -> list[TableSpec]:
    """List a study's tables: those that it gets without asking, and then those of its config.

    A study "power" with tests and estimators gets "power", which shows the rates, and "power.estimates".
    """
    tables = [TableSpec(name=study.name, show=main_kind(study).name)]
    for kind in TABLE_KINDS.values():
        if kind.is_automatic(study):
            tables.append(TableSpec(name=f"{study.name}.{kind.name}", show=kind.name))
    return tables + study.tables


def table_grid(selection: Selection, spec: TableSpec) -> Grid:
    """Lay out a table as its config asks, or else as its kind does by default."""
    if spec.places_factors:
        return asked_grid(selection, spec)
    return TABLE_KINDS[spec.show].default_grid(selection)
