"""Which tests or estimators are best, within Monte Carlo error, and which break their nominal level."""

import math
from collections.abc import Iterator
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from hdsim.config.factors import Key, Row
from hdsim.config.study import Cell
from hdsim.core.jit import Array
from hdsim.results.file import Results
from hdsim.results.flags import FLAG_ERRORS, size_is_off

Z = 1.959963984540054  # for 95% intervals
TESTED = ("rates", "size_corrected", "solutions")
MOST_FAILURES = 0.01  # with a larger share, a number may owe its place to the samples that it leaves out


def cell_of(row: Row) -> Key:
    return row["alternative"], row["n"], row["d"]


def search_of(row: Row) -> Key:
    """Equal for a solution and the values that were tried for it."""
    return (
        *cell_of(row | {row["variable"]: None} if row["variable"] in ("n", "d") else row),
        row["test"],
        row["alpha"],
        row["power"],
    )


class Judge:
    """For the rows of one table. `nominal` is the coverage that intervals aim at."""

    def __init__(self, results: Results, show: str, nominal: float) -> None:
        self.results, self.study, self.show, self.nominal = results, results.study, show, nominal
        self._indices = {cell_of(vars(cell)): i for i, cell in enumerate(self.study.cells)}
        self._stored = lru_cache(maxsize=1)(self._read)

    def is_null(self, row: Row) -> bool:
        return row.get("test") in self.study.rows[row["alternative"]].null_for

    @cached_property
    def _sizes(self) -> dict[Key, dict[Any, list[tuple[Cell, int]]]]:
        """By test and level, and then by setting: the null cells, with the sign of an error in their size."""
        found: dict[Key, dict[Any, list[tuple[Cell, int]]]] = {}
        kind = "size_corrected" if self.show == "size_corrected" else "summary"
        for row in filter(self.is_null, self.results.tables[kind]):
            cell, settings = self._cell(row), found.setdefault((row["test"], row["alpha"]), {})
            settings.setdefault(cell.setting(row["test"]), []).append((cell, self._own_error(row)))
        return found

    def _own_error(self, row: Row) -> int:
        cell = self._cell(row)
        fixed = self.show == "size_corrected" and self.study.null_cell(cell, row["test"]) is cell
        return 0 if fixed or not size_is_off(row) else 1 if row["rate"] > row["alpha"] else -1

    def _cell(self, row: Row) -> Cell:
        return self.study.cells[self._indices[cell_of(row)]]

    def size_error(self, row: Row) -> int:
        """1 if the test rejects too often under a null row of the same setting, and -1 if too seldom."""
        if self.show not in TESTED:
            return 0
        if self.is_null(row):
            return self._own_error(row)
        nulls = self._nulls(row)
        # Null rows with the same swept values speak for it. If there are none, the others must agree.
        own = self.study.rows[row["alternative"]].swept
        if self.show != "solutions":
            own = {
                key: one for key, one in self._cell(row).variables.items() if key in self.study.shared
            } | own
        alike = [
            error
            for cell, error in nulls
            if all(own.get(key, one) == one for key, one in self.study.rows[cell.alternative].swept.items())
        ]
        if not alike:
            return nulls[0][1] if len({error for _, error in nulls}) == 1 else 0
        return 1 if 1 in alike else min(alike)

    def _nulls(self, row: Row) -> list[tuple[Cell, int]]:
        settings = self._sizes.get((row["test"], row["alpha"]), {})
        if self.show == "solutions":
            nulls = _nearest(row, [pair for pairs in settings.values() for pair in pairs])
        else:
            nulls = settings.get(self._cell(row).setting(row["test"]), [])
        # A size that fails under another law says nothing against the size under the row's own.
        return [pair for pair in nulls if pair[0].model.name == self._models[row["alternative"]]] or nulls

    @cached_property
    def _models(self) -> dict[str, str]:
        cells = [*self.study.cells, *(search.cells[0] for search in self.study.searches)]
        return {cell.alternative: cell.model.name for cell in cells}

    def is_unchecked(self, row: Row) -> bool:
        """Whether it is of a user's test whose size nothing vouches for."""
        if self.show not in ("rates", "solutions") or self._nulls(row):
            return False
        cell = self.study.settings(row["test"])[0]
        return bool(cell.tests[row["test"]].file) and row["test"] not in cell.calibrations

    @cached_property
    def _coverage(self) -> dict[Key, Row]:
        rows = self.results.tables["estimates"]
        return {(*cell_of(row), row["estimator"]): row for row in rows if row["measure"] == "coverage"}

    def undercovers(self, row: Row) -> bool:
        """Whether it is the width of an interval that covers too seldom."""
        if row.get("measure") != "width":
            return False
        found, q = self._coverage[*cell_of(row), row["estimator"]], self.nominal
        trials = max(found["replications"] - found["failures"], 1)
        return found["value"] < q - FLAG_ERRORS * math.sqrt(q * (1 - q) / trials)

    def best(self, rows: list[Row]) -> Iterator[Row]:
        """Of rows that are compared, the best and those within 1.96 standard errors of their difference."""
        rows = [row for row in rows if not self.is_null(row)]
        fair = [row for row in rows if self.size_error(row) <= 0 and not self.undercovers(row)]
        fair = [row for row in fair if row.get("failures", 0) <= MOST_FAILURES * row.get("replications", 0)]
        losses = [(loss, row) for row in fair if math.isfinite(loss := self._loss(row))]
        if len(rows) < 2 or not losses:
            return
        least, winner = min(losses, key=lambda pair: pair[0])
        yield from (row for loss, row in losses if math.isclose(loss, least) or self._is_near(row, winner))

    def _is_near(self, row: Row, best: Row) -> bool:
        # Two sizes differ only if both the difference and the sum of the signed numbers do.
        signs = (1, -1) if row.get("measure") in ("bias", "coverage") else (1,)
        return any(
            abs(self._signed(row) - s * self._signed(best)) <= Z * self._error(row, best, s) for s in signs
        )

    def _loss(self, row: Row) -> float:
        return abs(self._signed(row)) if self.show == "estimates" else self._signed(row)

    def _signed(self, row: Row) -> float:
        if self.show == "solutions":
            return row["value"] * self._slopes.get(search_of(row), 1)
        if self.show == "estimates":
            return row["value"] - self.nominal * (row["measure"] == "coverage")
        return -row["rate"]

    @cached_property
    def _slopes(self) -> dict[Key, int]:
        """-1 for the searches in which power falls as the variable grows, so that the largest is best."""
        tried: dict[Key, list[tuple[float, float]]] = {}
        for row in self.results.tables["searches"]:
            if not math.isnan(row["rate"]):
                tried.setdefault(search_of(row), []).append((row["value"], row["rate"]))
        return {key: 1 if max(points)[1] >= min(points)[1] else -1 for key, points in tried.items()}

    def _error(self, first: Row, second: Row, sign: int = 1) -> float:
        """Of first − sign × second. It is paired where the stored replications give both numbers."""
        if self.show == "solutions":
            ends = [row["ci_high"] - row["ci_low"] for row in (first, second)]
            return math.hypot(*ends) / (2 * Z) if not math.isnan(sum(ends)) else math.inf
        if self.show == "size_corrected":
            return math.hypot(first["mc_se"], second["mc_se"])
        a, b = self._influence(first), self._influence(second)
        variance = np.square(a - sign * b).sum()
        if self.show == "rates":  # the rest of a rate's error comes from a simulated null
            variance += max(0, first["mc_se"] ** 2 - a @ a) + max(0, second["mc_se"] ** 2 - b @ b)
        return math.sqrt(variance)

    def _read(self, index: int) -> Array:
        return next((self.results.estimates if self.show == "estimates" else self.results.values)([index]))

    def _influence(self, row: Row) -> Array:
        """What each replication adds to the error of its number, to first order. 0 where it failed."""
        role = "estimator" if self.show == "estimates" else "test"
        position = [one.name for one in self.study.entries(role)].index(row[role])
        values = self._stored(self._indices[cell_of(row)])[position]
        good = ~np.isnan(values[int(role == "test" or row["measure"] in ("coverage", "width"))])
        if role == "test":
            terms = -1.0 * (values[1, good] <= row["alpha"])
        else:
            terms = self._terms(row, *values[:, good])
        influence = np.zeros(good.size)
        influence[good] = (terms - terms.mean()) / terms.size
        return influence

    def _terms(self, row: Row, estimate: Array, low: Array, high: Array) -> Array:
        measure, value, truth = row["measure"], row["value"], row["truth"]
        if measure == "bias":
            return estimate
        if measure == "coverage":
            return 1.0 * ((low <= truth) & (truth <= high))
        if measure == "width":
            return high - low
        return np.square(estimate - (truth if measure == "rmse" else estimate.mean())) / (2 * value or 1)


def _nearest(row: Row, nulls: list[tuple[Cell, int]]) -> list[tuple[Cell, int]]:
    """The null cells at a solution's n and d. For the one that is solved for, at the nearest in the grid."""
    nulls = [pair for pair in nulls if all(row[key] in (None, getattr(pair[0], key)) for key in "nd")]
    if row["variable"] not in ("n", "d") or math.isnan(row["value"]):
        return nulls
    gaps = [abs(math.log(getattr(cell, row["variable"]) / row["value"])) for cell, _ in nulls]
    return [pair for pair, gap in zip(nulls, gaps, strict=True) if gap == min(gaps)]
