"""Rebuilding one replication directly, without those before it."""

import traceback
from dataclasses import dataclass

import numpy as np

from hdsim.core.checks import check_choice, check_count
from hdsim.core.jit import Array
from hdsim.study import specs
from hdsim.study.design import Case
from hdsim.study.measures import build_measure
from hdsim.study.outcomes import Outcomes
from hdsim.study.replication import Replication, stream_name
from hdsim.study.results import Results
from hdsim.study.store import Store


@dataclass(frozen=True)
class Replayed:
    rebuilt: Array  # statistic, p-value and its logarithm
    stored: Array
    error: str  # the traceback, if it raised

    @property
    def matches(self) -> bool:
        return np.allclose(self.rebuilt, self.stored, rtol=1e-10, atol=0, equal_nan=True)


class Replay:
    def __init__(self, results: Results, alternative: str, n: int | None, d: int | None, number: int) -> None:
        study = results.study
        check_choice("alternative", alternative, [entry.name for entry in study.alternatives])
        row = [case for case in study.cases if case.alternative == alternative]
        matches = [case for case in row if n in (None, case.n) and d in (None, case.d)]
        if len(matches) != 1:
            raise ValueError(
                f"choose one cell with --n and --d. (n, d) is one of {[(c.n, c.d) for c in row]}"
            )
        self.results, self.case = results, matches[0]
        self.number = check_count("replication", number, 0, study.replications - 1)
        specs.check_files([self.case.model, self.case.tests])
        draw = specs.build(self.case.model, self.case.n, self.case.p)
        self.replication = Replication(stream_name(self.case.cell(study.seed)), self.number, draw)

    def sample(self) -> Array:
        try:
            return self.replication.full_sample.to_array()
        except Exception as error:
            raise ValueError(f"the model fails, so there is no sample to save: {error}") from error

    def tests(self) -> dict[str, Replayed]:
        study, case = self.results.study, self.case
        stored = next(self.results.values([study.cases.index(case)]))[:, :, self.number]
        outcomes = Outcomes(study, Store(self.results.path.parents[1] / "store"))
        return {
            test.name: self._test(outcomes, case, test.name, kept)
            for test, kept in zip(study.tests, stored, strict=True)
        }

    def _test(self, outcomes: Outcomes, case: Case, test: str, stored: Array) -> Replayed:
        measures = [build_measure(part.measure, case.n, case.p) for part in case.procedure(test).parts]
        try:
            values = [
                np.reshape(measure.compute(self.replication), (1, -1)).astype(float) for measure in measures
            ]
        except Exception:
            return Replayed(np.full(3, np.nan), stored, traceback.format_exc())
        return Replayed(outcomes.from_measures(case, test, values).values[:, 0], stored, "")
