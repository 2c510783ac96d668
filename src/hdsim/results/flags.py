"""The warnings on a test's results in a cell or a search, which become rows of warnings.csv.

A cell is one alternative at one n and d. A search tries values of a variable to find a given power, and each
try is a look. A null row is an "alternative" that the config marks as satisfying the null hypothesis, so that
its rejection rate is the test's size. A plugin is a model, a test or an estimator that the user wrote.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from hdsim.config.result_rows import SummaryRow, WarningKind
from hdsim.config.study.study import Cell, NullRow, Study
from hdsim.config.study.study_warnings import rival_warning, size_warnings
from hdsim.results.nominal import size_is_off
from hdsim.results.outcomes import Outcome
from hdsim.results.values import STATISTIC
from hdsim.simulate.block import first_text
from hdsim.simulate.plugins.trial import SAME_STATISTIC

_FEWEST_IDENTICAL = 10  # replications with one statistic, before a user's model is suspected of a fixed seed


class MethodWarning(NamedTuple):
    """A warning on a test or an estimator: the fields of `WarningRow` that do not say whose it is."""

    kind: WarningKind
    message: str
    replications: int | None = None


def of_test(
    study: Study, cell: Cell, test: str, outcome: Outcome, rows: list[SummaryRow]
) -> Iterator[MethodWarning]:
    """Warn of what may make a test's rates in a cell mislead. `rows` has the rate at each level."""
    yield from _of_pvalue(study, cell, test, outcome)
    yield from of_null_row(cell.alternative, cell.null_rows.get(test))
    if test in study.rows[cell.alternative].null_for:  # this is a null row, so the rates are sizes
        for row in filter(size_is_off, rows):
            yield MethodWarning("size", f"the size is {row.rate:.3g} at level {row.alpha:g}")


def _of_pvalue(study: Study, cell: Cell, test: str, outcome: Outcome) -> Iterator[MethodWarning]:
    """Warn if the test's own p-value, or its calibration, may not hold the study's levels."""
    for message in size_warnings(study, cell, test):
        yield MethodWarning("level", message)
    if outcome.reference:  # a calibrated test's results on the samples of its null model
        for message in outcome.reference.warnings(study.alpha):
            yield MethodWarning("calibration", message)


def of_null_row(alternative: str, null_row: NullRow | None) -> Iterator[MethodWarning]:
    """Warn if the config left open which of several null rows an alternative is judged by."""
    if null_row and null_row.rival:
        yield MethodWarning("correction", rival_warning(alternative, null_row))


def of_plugins(cell: Cell, outcome: Outcome) -> Iterator[MethodWarning]:
    """Pass on a plugin's first warning, and warn if its results do not repeat or its samples never vary."""
    if outcome.unrepeatable:
        yield MethodWarning("plugin", outcome.unrepeatable)
    if outcome.warned:
        yield MethodWarning("plugin", outcome.warning, replications=outcome.warned)
    statistics = outcome.values[STATISTIC, outcome.succeeded]  # or the estimates, which are in the same row
    if cell.model.plugins and statistics.size >= _FEWEST_IDENTICAL and np.all(statistics == statistics[0]):
        yield MethodWarning("plugin", SAME_STATISTIC, replications=statistics.size)


def of_search(study: Study, last_cell: Cell, test: str, outcomes: list[Outcome]) -> Iterator[MethodWarning]:
    """Warn of what holds at a search's last look, and of what a plugin warned of at any look."""
    last = outcomes[-1]
    yield from _of_pvalue(study, last_cell, test, last)
    warned = sum(outcome.warned for outcome in outcomes)
    warning = first_text(outcome.warning for outcome in outcomes)
    unrepeatable = first_text(outcome.unrepeatable for outcome in outcomes)
    yield from of_plugins(last_cell, replace(last, warned=warned, warning=warning, unrepeatable=unrepeatable))
