"""The alternatives, tests and estimators of a study, as tables and figures name them.

A list in place of a value is a sweep, and an entry is what one choice from each such list gives. So
`heavy: {model: student, df: [4, 8]}` gives the entries "heavy[df=4]" and "heavy[df=8]". Both have the base
"heavy" and the role "alternative". A swept name such as df is a factor, and becomes a column of the results.
"""

from collections.abc import Collection, Container, Mapping
from dataclasses import dataclass
from typing import Any

from hdsim.config.columns import TABLES
from hdsim.core.checks import check_choice

ROLES = ("alternative", "test", "estimator")
# Outputs and timings list the tests and the estimators together, as if they had this one role.
METHOD = "method"

# The value of a factor. A swept vector or model is given as text, such as "(1 2)".
FactorValue = float | str | None
# The swept values of a study's entries, as `factors[role][entry's name][column]`.
Factors = dict[str, dict[str, dict[str, FactorValue]]]


@dataclass(frozen=True)
class Entry:
    """An alternative, a test or an estimator, at one combination of its swept values."""

    name: str  # such as "heavy[df=4]"
    base: str  # the name in the config, such as "heavy"
    swept: dict[str, Any]  # the swept values as the config gives them, by name
    label: str
    latex: str | None
    suffix: str  # the swept values as they follow the label, such as ", df=4"
    null_for: list[str]  # for an alternative: the tests whose null hypothesis it satisfies


def describe(value: Any) -> str:
    """Write a swept value as it appears in a name: 4.0 as "4", and [1, 2] as "(1 2)"."""
    if isinstance(value, dict):
        return " ".join(map(describe, value.values()))
    if isinstance(value, list):
        return f"({' '.join(map(describe, value))})"
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    return str(value)


def select(entries: list[Entry], names: list[str], role: str) -> list[str]:
    """Find the entries that a config means by these names, and give their full names in the study's order.

    A base stands for all the entries of its sweep. An empty list stands for all entries.
    """
    if not names:
        return [entry.name for entry in entries]
    known = dict.fromkeys(name for entry in entries for name in (entry.base, entry.name))
    for name in names:
        check_choice(role, name, known)
    return [entry.name for entry in entries if entry.name in names or entry.base in names]


def unmatched(entries: list[Entry], names: list[str], present: Collection[str], role: str) -> list[str]:
    """Keep those of the config's `names` that stand for no entry among the `present` ones."""
    return [name for name in names if set(select(entries, [name], role)).isdisjoint(present)]


def column_name(name: str, role: str, taken: Container[str]) -> str:
    """Name the column of a swept name or a variable. If the name is taken, its role becomes a prefix.

    >>> column_name("n", "alternative", taken={"n", "d"})
    'alternative_n'
    """
    return f"{role}_{name}" if name in taken else name


def factors_by_role(entries: Mapping[str, list[Entry]], columns: Collection[str]) -> Factors:
    """Give the swept values of the entries of each role, and of the methods.

    If an alternative and a test both sweep df, their columns are "alternative_df" and "test_df". A name gets
    that prefix too if it is among the fixed columns, or among the `columns` that it will stand beside.
    """
    factors = {}
    for role in ROLES:
        taken = _fixed_columns().union(columns)
        for other_role in ROLES:
            if other_role != role:
                taken.update(name for entry in entries[other_role] for name in entry.swept)
        factors[role] = {entry.name: _factors_of(entry, role, taken) for entry in entries[role]}
    factors[METHOD] = factors["test"] | factors["estimator"]
    return factors


def _factors_of(entry: Entry, role: str, taken: set[str]) -> dict[str, FactorValue]:
    """Give the swept values of one entry, by column."""
    return {
        column_name(name, role, taken): describe(value) if isinstance(value, dict | list) else value
        for name, value in entry.swept.items()
    }


def _fixed_columns() -> set[str]:
    """Name the columns that results have whatever is swept: in the CSV files, and in `hdsim.Run`.

    Those of outputs and timings are left out. They include `method` and `mean`, which are often swept, and
    which keep their plain names in all other results.
    """
    of_summaries = {column for columns in TABLES.values() if METHOD not in columns for column in columns}
    of_replications = {"replication", "statistic", "pvalue", "log_pvalue", "estimate"}
    return of_summaries | of_replications | {f"{role}_base" for role in ROLES}
