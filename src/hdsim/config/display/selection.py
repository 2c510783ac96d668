"""The rows of results that a table or a figure keeps, and the factors that tell them apart.

A factor is anything along which the numbers vary: the alternative, the test, n, d, the level, or a swept
name, which is a parameter or a variable for which the config lists several values.

Alternative, test and estimator are the three roles. One that is swept gives several factors. So a row of
results for the alternative "vmf[kappa=2]" has the factor `alternative`, with the value "vmf", and the factor
`kappa`, with the value 2. A factor is placed if it is given to the rows, the columns or the curves of a
display. If `kappa` is not placed, it stays in the label of its role, which then reads "vmf, κ = 2".

Outputs and timings have the role `method` in place of test and estimator. It holds the entries of both.
"""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

from hdsim.config.columns import MEASURES
from hdsim.config.display.specs import DisplaySpec
from hdsim.config.study.entries import METHOD, ROLES, FactorValue, column_name
from hdsim.config.study.study import Study

# The fields of a row of results, by name. Which there are depends on the kind of table.
RowFields = Mapping[str, Any]
# The values of some factors, which name a row or a column of a table, a panel, or a curve.
Key = tuple[Any, ...]


class SweptName(NamedTuple):
    """Where a factor that is a swept name comes from."""

    role: str  # "alternative", "test" or "estimator"
    name: str  # as the config has it. If that is taken, the factor has a prefix, as in "alternative_n"


@dataclass(frozen=True)
class Record:
    """One row of results, with the value of each factor that it has."""

    position: int  # among the rows that were given to the selection
    row: RowFields
    factors: dict[str, FactorValue]


def swept_names(study: Study, fields: Sequence[str] = ()) -> dict[str, SweptName]:
    """Find the study's factors that are swept names, in rows that are told apart by these fields."""
    swept = {}
    swept_values = study.factors_beside(fields)
    for role in ROLES:
        for entry in study.entries(role):
            factors = swept_values[role][entry.name]
            for factor, name in zip(factors, entry.swept, strict=True):
                swept[factor] = SweptName(role, name)
    return swept


class Selection:
    """The records that a table or a figure keeps of some rows of results.

    `spec` holds its keys in the config. A row is kept if it fits the lists `alternatives`, `tests`,
    `estimators` and `measures`, and the key `only`, as in {n: [50, 100]}.

    `factors` names the fields that tell those rows apart. The swept names are added to them.
    """

    def __init__(
        self, study: Study, factors: Sequence[str], rows: Iterable[RowFields], spec: DisplaySpec
    ) -> None:
        self.study = study
        self.swept = swept_names(study, factors)
        self.fields = factors
        self.roles = [role for role in (*ROLES, METHOD) if role in factors]
        self._swept_values = study.factors_beside(factors)
        # By role, each full name without its swept values: "vmf" for "vmf[kappa=2]".
        self._bases = {role: {entry.name: entry.base for entry in study.entries(role)} for role in self.roles}
        # The name of the factor of each variable that alternatives are swept over.
        self._swept_variables = {
            swept.name: factor for factor, swept in self.swept.items() if swept.role == "alternative"
        }

        # What the spec keeps, in the order that it asks for.
        self._kept_values: dict[str, Sequence[FactorValue]] = {
            **spec.only,
            "measure": spec.measures or MEASURES,
        }
        self._kept_entries: dict[str, dict[str, int]] = {}
        for role in self.roles:
            names = spec.chosen(role) or self._bases[role]
            self._kept_entries[role] = {name: rank for rank, name in enumerate(names)}

        records = (Record(position, row, self._factors_of(row)) for position, row in enumerate(rows))
        self.records = [record for record in records if self._keeps(record)]

    def _factors_of(self, row: RowFields) -> dict[str, FactorValue]:
        """Give the value of each factor that a row has. An n or a d that `solve` looks for is not one."""
        factors: dict[str, FactorValue] = {}
        for field in self.fields:
            value = row[field]
            if field in self.roles:
                factors[field] = self._bases[field][value]
                factors.update(self._swept_values[field][value])
            elif value not in (None, ""):
                factors[field] = value
        # A critical value belongs to no alternative, but its null may depend on study-wide variables.
        for name, value in row.get("where", {}).items():
            factor = self._swept_variables.get(name) or column_name(name, "alternative", factors)
            factors[factor] = value
        return factors

    def _keeps(self, record: Record) -> bool:
        """Say whether the spec keeps a record."""
        if any(record.row[role] not in names for role, names in self._kept_entries.items()):
            return False
        # A record that lacks a factor stays: `only: {kappa: 2}` keeps a null model that has no kappa.
        present = [factor for factor in self._kept_values if factor in record.factors]
        return all(record.factors[factor] in self._kept_values[factor] for factor in present)

    @cached_property
    def values(self) -> dict[str, list[Any]]:
        """The values that each factor takes, with None among them if some record lacks it.

        The factors come in the order of the fields, and a swept name follows its role.
        """
        field_ranks = {field: rank for rank, field in enumerate(self.fields)}
        factors = dict.fromkeys(factor for record in self.records for factor in record.factors)
        values = {}
        for factor in sorted(factors, key=lambda factor: field_ranks.get(self.owner(factor), 0)):
            values[factor] = list(dict.fromkeys(record.factors.get(factor) for record in self.records))
        return values

    def owner(self, factor: str) -> str:
        """Return the role that a swept name belongs to, as "alternative" for the kappa of "vmf[kappa=2]".

        Any other factor is returned as it is, and so is a swept name whose role these rows lack.
        """
        if factor not in self.swept:
            return factor
        role = self.swept[factor].role
        if role in self.roles:
            return role
        return METHOD if METHOD in self.roles else factor

    def constant(self, placed: Sequence[str]) -> dict[str, FactorValue]:
        """Give the value of each factor that has only one, and is not among those placed."""
        return {
            factor: values[0]
            for factor, values in self.values.items()
            if len(values) == 1 and factor not in placed
        }

    def unplaced(self, placed: Sequence[str]) -> list[str]:
        """List the factors that vary and still need a place.

        A swept name needs none while its role is placed or varies, since it then stands in the role's label.
        """
        constant = self.constant(placed)
        varying = [factor for factor in self.values if factor not in placed and factor not in constant]
        return [factor for factor in varying if self.owner(factor) in (factor, *constant)]

    def key(self, record: Record, factors: Sequence[str], apart: Sequence[str]) -> Key:
        """Give a record's values of some factors, with None for one that it lacks.

        The value of a role is a tuple, as ("vmf", ("kappa", 2)): its name, and then each swept name with its
        value. The swept names in `apart` are left out of that tuple, because they are shown elsewhere: in the
        rows, the columns, the curves or the caption.
        """
        values = []
        for factor in factors:
            value: Hashable = record.factors.get(factor)
            if factor in self.roles:
                swept = self._swept_values[factor][record.row[factor]]
                in_label = [(name, swept[name]) for name in swept if name not in apart]
                value = (value, *in_label)
            values.append(value)
        return tuple(values)

    def keys(self, factors: Sequence[str], apart: Sequence[str]) -> list[Key]:
        """List the keys that occur, sorted by their first factor, then by their second, and so on."""
        ranks: dict[str, dict[Hashable, tuple[int, float]]] = {factor: {} for factor in factors}
        ranks_of_keys = {}
        for record in self.records:
            key = self.key(record, factors, apart)
            for factor, value in zip(factors, key, strict=True):
                if value not in ranks[factor]:
                    ranks[factor][value] = self._rank(record, factor, values_seen=len(ranks[factor]))
            ranks_of_keys[key] = [ranks[factor][value] for factor, value in zip(factors, key, strict=True)]
        return sorted(ranks_of_keys, key=lambda key: ranks_of_keys[key])

    def _rank(self, record: Record, factor: str, values_seen: int) -> tuple[int, float]:
        """Give the sort key of a record's value of a factor: a group, and a rank within the group.

        A missing value comes first. Values that the spec lists come in its order. Otherwise numbers ascend,
        and are followed by names in the order in which they first occur.
        """
        if factor in self.roles:
            return 0, self._kept_entries[factor][record.row[factor]]
        value = record.factors.get(factor)
        if value is None:
            return 0, 0
        if factor in self._kept_values:
            return 1, self._kept_values[factor].index(value)
        if isinstance(value, int | float):
            return 1, value
        return 2, values_seen
