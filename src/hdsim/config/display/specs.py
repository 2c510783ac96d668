"""The specs of tables and figures: their keys in the config, once checked and with every name resolved.

`schema.py` says what each key means. Resolving turns `alternatives: [vmf]` into the full names of its sweep,
such as ["vmf[kappa=1]", "vmf[kappa=2]"].

A results file records a hash of its study, called its stamp, and a spec's JSON goes into that hash. So adding
a field here makes existing results files count as out of date. Files that older versions of hdsim wrote lack
some keys, which then take their defaults.
"""

from dataclasses import asdict, dataclass, field
from typing import Any, Self

from hdsim.config.study.entries import METHOD, FactorValue


@dataclass(frozen=True, kw_only=True)
class DisplaySpec:
    """The keys that tables and figures share: which numbers to show, and where each factor goes.

    A factor is anything along which the numbers vary, such as the test, n or a swept parameter. The config
    places one by listing it under `rows`, `columns` or, for a figure, `curves`.
    """

    name: str
    # The names to keep, in order and with their sweeps expanded. An empty list keeps all.
    alternatives: list[str] = field(default_factory=list)
    tests: list[str] = field(default_factory=list)
    estimators: list[str] = field(default_factory=list)
    measures: list[str] = field(default_factory=list)
    only: dict[str, list[FactorValue]] = field(default_factory=dict)  # the values to keep, by factor
    rows: list[str] | None = None
    columns: list[str] | None = None
    nominal: float = 0.95  # the coverage that the estimators' intervals aim at

    @property
    def places_factors(self) -> bool:
        """Whether the config gives `rows` or `columns`, in place of the default layout."""
        return self.rows is not None or self.columns is not None

    def placements(self) -> dict[str, list[str]]:
        """Give the factors that the config places, by the key that lists them."""
        return {"rows": self.rows or [], "columns": self.columns or []}

    def placed(self) -> list[str]:
        """List the factors that the config places anywhere."""
        return [factor for factors in self.placements().values() for factor in factors]

    def chosen(self, role: str) -> list[str]:
        """Return the names that it lists for a role: "alternative", "test", "estimator" or "method"."""
        if role == METHOD:
            return self.tests + self.estimators
        return {"alternative": self.alternatives, "test": self.tests, "estimator": self.estimators}[role]

    def to_json(self) -> dict[str, Any]:
        """Return the form in which a results file stores it."""
        return asdict(self)

    @classmethod
    def from_json(cls, data: dict[str, Any]) -> Self:
        """Read the stored form, whichever version of hdsim wrote it."""
        return cls(**data)


@dataclass(frozen=True, kw_only=True)
class TableSpec(DisplaySpec):
    """One table. `show` names its kind."""

    show: str
    bold: str = "none"
    se: bool | None = None
    digits: int | None = None
    caption: str = ""
    notes: bool = True
    label: str = ""


@dataclass(frozen=True, kw_only=True)
class FigureSpec(DisplaySpec):
    """One figure. `kind` names its kind."""

    kind: str
    title: str = ""
    mean: float = 0.0
    x: str | None = None
    xlabel: str = ""
    ylabel: str = ""
    curves: list[str] | None = None
    log: str | None = None
    theory: str | dict[str, str] | None = None
    size_corrected: bool = False
    # The check of a config fills in these two. Each is None for the kinds that have no use for it.
    normal: bool | None = None  # whether a histogram's statistic is known to have a normal limit
    lists_alternatives: bool | None = None  # whether the config itself chose the alternatives of the curves

    def placements(self) -> dict[str, list[str]]:
        """Give the factors that the config places, which include those under `curves`."""
        return super().placements() | {"curves": self.curves or []}

    def to_json(self) -> dict[str, Any]:
        """Return the stored form, which omits `normal` and `lists_alternatives` where they are None."""
        data = super().to_json()
        for key in ("normal", "lists_alternatives"):
            if data[key] is None:
                del data[key]
        return data
