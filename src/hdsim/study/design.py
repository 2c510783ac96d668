"""A study with every sweep expanded and every number filled in."""

import json
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from hdsim.study.procedures import Procedure, build_procedure
from hdsim.study.replication import Cell
from hdsim.study.specs import Spec
from hdsim.study.store import Series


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
class Case:
    """One alternative at one (n, d)."""

    alternative: str
    n: int
    d: int
    p: int
    variables: dict[str, float]
    model: Spec
    tests: dict[str, Spec]

    def cell(self, seed: int) -> Cell:
        return {"seed": seed, "model": self.model, "n": self.n, "p": self.p}

    def procedure(self, test: str) -> Procedure:
        return _procedure(json.dumps(self.tests[test]), self.n, self.p)


@lru_cache(maxsize=4096)
def _procedure(spec: str, n: int, p: int) -> Procedure:
    return build_procedure(json.loads(spec), n, p)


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
    cases: list[Case]
    figures: list[dict[str, Any]]
    differences: list[list[str]]
    size_corrected: bool
    published: list[dict[str, Any]]

    def series(self, case: Case, test: str) -> list[Series]:
        return [
            Series(case.cell(self.seed), part.measure, self.replications)
            for part in case.procedure(test).parts
        ]

    def to_json(self) -> dict[str, Any]:
        return {**vars(self), **{key: [vars(one) for one in getattr(self, key)] for key in _NESTED}}

    @classmethod
    def from_json(cls, data: dict[str, Any]) -> "Study":
        return cls(**{**data, **{key: [kind(**one) for one in data[key]] for key, kind in _NESTED.items()}})


_NESTED = {"alternatives": Entry, "tests": Entry, "cases": Case}
