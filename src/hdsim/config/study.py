"""A study with every sweep expanded and every number filled in."""

from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import Any

from hdsim.catalog.registry import build_test
from hdsim.catalog.spec import Spec
from hdsim.stats.base import Test


@dataclass(frozen=True)
class Entry:
    """An alternative or a test, as tables name it."""

    name: str
    base: str  # the name in the config, before any sweep
    swept: dict[str, Any]
    label: str
    latex: str | None
    suffix: str  # the swept values, which follow the label
    # For an alternative: the tests whose null hypothesis it satisfies.
    null_for: list[str]


@dataclass(frozen=True)
class Cell:
    """One alternative at one (n, d)."""

    alternative: str
    n: int
    d: int
    p: int
    variables: dict[str, float]
    model: Spec
    tests: dict[str, Spec]

    def test(self, name: str) -> Test:
        return build_test(self.tests[name], self.n, self.p)

    def to_json(self) -> dict[str, Any]:
        tests = {name: spec.to_json() for name, spec in self.tests.items()}
        return vars(self) | {"model": self.model.to_json(), "tests": tests}

    @classmethod
    def from_json(cls, data: dict[str, Any]) -> "Cell":
        tests = {name: Spec.from_json(spec) for name, spec in data["tests"].items()}
        data = data | {"model": Spec.from_json(data["model"]), "tests": tests}
        return cls(**data)


@dataclass(frozen=True)
class Study:
    name: str
    title: str
    seed: int
    replications: int
    null_replications: int
    alpha: list[float]
    alternatives: list[Entry]
    tests: list[Entry]
    cells: list[Cell]
    figures: list[dict[str, Any]]
    differences: list[list[str]]
    size_corrected: bool
    published: list[dict[str, Any]]
    notes: list[str] = field(default_factory=list)  # on what the config gives to no effect

    @cached_property
    def rows(self) -> dict[str, Entry]:
        return {entry.name: entry for entry in self.alternatives}

    @cached_property
    def sizes(self) -> list[Cell]:
        """A cell for each (n, d). The tests are the same in all cells of one size."""
        return list({(cell.n, cell.d): cell for cell in self.cells}.values())

    def doubts(self, cell: Cell, test: str) -> list[str]:
        """Why the test's p-value may not hold the study's levels there."""
        return list(dict.fromkeys(cell.test(test).doubts(self.alpha, self.null_replications)))

    def warnings(self) -> list[str]:
        """The notes, and a line for each test that is doubtful at some size."""
        lines = list(self.notes)
        for test in self.tests:
            if found := [(cell, doubts) for cell in self.sizes if (doubts := self.doubts(cell, test.name))]:
                (cell, doubts), more = found[0], f" and {len(found) - 1} more sizes" * (len(found) > 1)
                lines.append(f"test {test.name} at n = {cell.n}, d = {cell.d}{more}: {'; '.join(doubts)}")
        return [f"study {self.name}: {line}" for line in lines]

    def to_json(self) -> dict[str, Any]:
        data = {one.name: getattr(self, one.name) for one in fields(self)}
        data |= {key: [vars(one) for one in data[key]] for key in _ENTRIES}
        data["cases"] = [cell.to_json() for cell in data.pop("cells")]
        return data

    @classmethod
    def from_json(cls, data: dict[str, Any]) -> "Study":
        data = data | {key: [Entry(**one) for one in data[key]] for key in _ENTRIES}
        return cls(cells=[Cell.from_json(cell) for cell in data.pop("cases")], **data)


_ENTRIES = ("alternatives", "tests")
