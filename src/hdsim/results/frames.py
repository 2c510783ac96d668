"""A finished run's results as pandas DataFrames: `hdsim.Run` and `hdsim.load_results`.

A study has entries in three roles: alternatives, tests and estimators. A config sweeps a parameter by giving
it several values, which makes an entry for each. Thus `kappa: [1, 2]` under "vmf" makes "vmf[kappa=1]" and
"vmf[kappa=2]". Their base name is "vmf", and the swept name kappa is also called a factor.
"""

import json
import os
from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from hdsim.config.columns import TABLES
from hdsim.config.display.selection import swept_names
from hdsim.config.study.entries import METHOD, ROLES, Factors, column_name
from hdsim.config.study.study import Study
from hdsim.results.file import Results
from hdsim.results.run_file import FinishedRun
from hdsim.results.values import ESTIMATE, HIGH, LOG_PVALUE, LOW, PVALUE, STATISTIC
from hdsim.results.variable_columns import variable_columns

# For each role, the columns of a replication, with the row of the values that each comes from.
_VALUE_COLUMNS = {
    "test": {"statistic": STATISTIC, "pvalue": PVALUE, "log_pvalue": LOG_PVALUE},
    "estimator": {"estimate": ESTIMATE, "ci_low": LOW, "ci_high": HIGH},
}


class Run:
    """The results of the last run in a folder, as `run` returns them.

    Each attribute is a DataFrame with the columns of the CSV file of its name. Beside ``alternative``,
    ``test``, ``estimator`` and ``method``, which hold names like "vmf[kappa=2]", it has ``alternative_base``
    and so on, which hold "vmf", and a column for each swept name. A swept name that another column has too
    gets a prefix, as in ``test_alternative``.

    Parameters
    ----------
    output : path
        The folder that holds results/.

    Attributes
    ----------
    summary, size_corrected, differences, critical_values, estimates, solutions, searches, failures, warnings
    outputs, timings : pandas.DataFrame
        The mean of each output that a function returns in a dict, and each method's seconds for one
        replication. A method is a test or an estimator.
    replications : pandas.DataFrame
        Each replication's ``statistic``, ``pvalue`` and ``log_pvalue``. A row of an estimator has
        ``estimator``, ``estimate``, ``ci_low`` and ``ci_high`` in their place. Each output has a column
        too, as in `load_results`.
    """

    def __init__(self, output: str | os.PathLike[str] = ".") -> None:
        self._folder = Path(output, "results").resolve()
        self._studies = _studies_of_last_run(self._folder)
        self._times_when_read = self._modification_times()
        self.summary = self._frame("summary")
        self.size_corrected = self._frame("size_corrected")
        self.differences = self._frame("differences")
        self.critical_values = self._frame("critical_values")
        self.estimates = self._frame("estimates")
        self.outputs = self._frame("outputs")
        self.timings = self._frame("timings")
        self.solutions = self._frame("solutions")
        self.searches = self._frame("searches")
        self.failures = self._frame("failures")
        self.warnings = self._frame("warnings")

    @cached_property
    def replications(self) -> pd.DataFrame:
        """Every replication's results. They are large, so they are read only when first used."""
        if self._modification_times() != self._times_when_read:
            raise ValueError(f"a later run has replaced the results in {self._folder}. Run this config again")
        frames = []
        output_columns = _output_columns(self._studies)
        for results in self._studies:
            for role in _VALUE_COLUMNS:
                if results.study.entries(role):
                    frame = _replications(results, role, output_columns)
                    frames.append(_with_factors(frame, results.study, ["alternative", role]))
        return _joined(frames)

    def __repr__(self) -> str:
        """Name the studies, and count the rows of each kind that has any."""
        studies = ", ".join(results.study.name for results in self._studies)
        counts = {kind: len(getattr(self, kind)) for kind in TABLES}
        rows = ", ".join(f"{kind}: {count:,}" for kind, count in counts.items() if count)
        return f"<Run of {studies}; rows of {rows}>"

    def _frame(self, kind: str) -> pd.DataFrame:
        """Return all the studies' rows of one kind, with their swept names."""
        frames = [
            _with_factors(flat([results], kind), results.study, TABLES[kind]) for results in self._studies
        ]
        return _joined(frames)

    def _modification_times(self) -> list[int]:
        """Return when each study's results file was written, or 0 for one that is gone."""
        paths = [results.path for results in self._studies]
        return [path.stat().st_mtime_ns if path.exists() else 0 for path in paths]


def load_results(folder: str | Path = "results", *, study: str | None = None) -> pd.DataFrame:
    """Load every replication's result of the tests. `Run` has these with the swept names, and all else.

    Parameters
    ----------
    folder : str or Path
        The results folder of a run.
    study : str, optional
        One study. By default, all studies of the last run.

    Returns
    -------
    pandas.DataFrame
        Columns study, alternative, n, d, test, replication (from 0), statistic, pvalue, log_pvalue. The last
        three are NaN where a replication failed. Then comes a column for each output that a test returns in a
        dict. One whose name is taken, by a column or a swept name, gets a prefix, as in ``output_n``.

    Examples
    --------
    >>> import hdsim
    >>> hdsim.load_results("nowhere")
    Traceback (most recent call last):
    ValueError: nowhere holds no finished run. Run snakemake first, or name a study
    """
    studies = [Results.find(Path(folder), study)] if study else _studies_of_last_run(Path(folder))
    output_columns = _output_columns(studies)
    return _joined([_replications(results, "test", output_columns) for results in studies])


def flat(studies: list[Results], kind: str) -> pd.DataFrame:
    """Return the studies' rows of one kind, with the columns of results/<kind>.csv."""
    columns = dict.fromkeys(TABLES[kind])
    records: list[dict[str, Any]] = []
    for results in studies:
        for row in results.rows.of_kind(kind):
            variables = variable_columns(row)
            columns |= dict.fromkeys(variables)
            records.append(row.to_json() | variables)
    frame = pd.DataFrame(records, columns=list(columns))
    # Where some counts are blank, pandas would make the others floats.
    counts = [name for name in ("n", "d", "replications") if name in frame and frame[name].isna().any()]
    return frame.astype(dict.fromkeys(counts, "Int64"))


def _studies_of_last_run(folder: Path) -> list[Results]:
    """Open the results of the studies that a results folder's run.json lists."""
    if not (folder / "run.json").is_file():
        raise ValueError(f"{folder} holds no finished run. Run snakemake first, or name a study")
    run: FinishedRun = json.loads((folder / "run.json").read_text(encoding="utf-8"))
    return Results.of_run(folder, run)


def _output_columns(studies: list[Results]) -> dict[str, str]:
    """Name the column of each output of these studies, so that it differs from all other columns."""
    taken = {"study", "n", "d", "replication", *ROLES, *(f"{role}_base" for role in ROLES)}
    for columns in _VALUE_COLUMNS.values():
        taken.update(columns)
    for results in studies:
        taken.update(swept_names(results.study))

    output_columns = {}
    for name in dict.fromkeys(row.output for results in studies for row in results.rows.outputs):
        column = name
        while column in taken:
            column = f"output_{column}"
        output_columns[name] = column
        taken.add(column)
    return output_columns


def _replications(results: Results, role: str, output_columns: dict[str, str]) -> pd.DataFrame:
    """Return a row for each replication of each of a study's tests, or of each of its estimators."""
    study = results.study
    names = [entry.name for entry in study.entries(role)]
    read = results.values if role == "test" else results.estimates
    keys, arrays = [], []  # an entry for each cell and name
    for cell, cell_values in zip(study.cells, read(list(range(len(study.cells)))), strict=True):
        for name, values in zip(names, cell_values[: len(names)], strict=True):
            keys.append((study.name, cell.alternative, cell.n, cell.d, name))
            arrays.append(values)
    counts = [values.shape[1] for values in arrays]

    frame = pd.DataFrame(keys, columns=["study", "alternative", "n", "d", role])
    frame = frame.loc[frame.index.repeat(counts)].reset_index(drop=True)
    # The empty first parts give a column its type even if the study has no cells.
    frame["replication"] = np.concatenate([np.arange(0), *map(np.arange, counts)])
    for column, row in _VALUE_COLUMNS[role].items():
        frame[column] = np.concatenate([np.empty(0), *(values[row] for values in arrays)])
    outputs = _outputs(results, names, counts).rename(columns=output_columns)
    return pd.concat([frame, outputs], axis=1)


def _outputs(results: Results, methods: list[str], counts: list[int]) -> pd.DataFrame:
    """Return a column for each output of these methods. `counts` has the replications by cell and method."""
    by_name = [of_cell.get(method, {}) for of_cell in results.outputs() for method in methods]
    columns = {}
    for name in dict.fromkeys(name for outputs in by_name for name in outputs):
        parts = zip(by_name, counts, strict=True)
        columns[name] = np.concatenate(
            [outputs.get(name, np.full(count, np.nan)) for outputs, count in parts]
        )
    return pd.DataFrame(columns, index=pd.RangeIndex(sum(counts)))


def _joined(frames: list[pd.DataFrame]) -> pd.DataFrame:
    """Stack frames. Empty ones would change the columns' types, so one is kept only if all are empty."""
    filled = [frame for frame in frames if len(frame)]
    return pd.concat(filled or frames[:1], ignore_index=True)


def _with_factors(frame: pd.DataFrame, study: Study, columns: Sequence[str]) -> pd.DataFrame:
    """Add the name before any sweep, and the swept values, of each row's alternative, test or estimator.

    `columns` are those that the frame has in any study. Its others are named by the user.
    """
    swept_values = study.factors_beside(columns)
    for role in (*ROLES, METHOD):
        if role not in columns:
            continue
        # A row that names no such entry, as a warning on the config, gets blanks.
        factors = _factors_by_entry(study, role, swept_values)
        factors = factors.reindex(frame[role].astype(object)).set_axis(frame.index)
        # A critical value's variable may have the name of something that its test sweeps.
        frame = frame.rename(columns={name: column_name(name, "alternative", factors) for name in frame})
        frame = pd.concat([frame, factors], axis=1)
    return frame


def _factors_by_entry(study: Study, role: str, swept_values: Factors) -> pd.DataFrame:
    """Return a row for each of a role's entries, under its name, with its base name and its swept values."""
    base = f"{role}_base"
    entries = study.entries(role)
    if not entries:
        return pd.DataFrame({base: []}, index=[])
    rows = [{base: entry.base, **swept_values[role][entry.name]} for entry in entries]
    return pd.DataFrame(rows, index=[entry.name for entry in entries])
