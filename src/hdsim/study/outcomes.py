"""From stored measures to each replication's statistic and p-value."""

from collections import OrderedDict
from dataclasses import dataclass

import numpy as np

from hdsim.core.jit import Array
from hdsim.study.design import Case, Study
from hdsim.study.nulls import Null
from hdsim.study.store import Store
from hdsim.study.worker import ensure

# To measure its own Monte Carlo error, a shared simulation is also used one tenth at a time.
BATCHES = 10
_KEPT_NULLS = 64


class _NullFailed(Exception):
    pass


@dataclass(frozen=True)
class Outcome:
    values: Array  # rows: statistic, p-value and its logarithm; all NaN where a replication failed
    error: str  # why the first failure failed
    shared_variance: list[float]  # for each level: what the shared simulations add to the rate's variance


class Outcomes:
    def __init__(self, study: Study, store: Store) -> None:
        self.study, self.store = study, store
        self._nulls: OrderedDict[tuple[str, str], list[Array]] = OrderedDict()

    def of(self, case: Case, test: str) -> Outcome:
        stored = [ensure(self.store, series) for series in self.study.series(case, test)]
        error = next((message for _, message in stored if message), "")
        return self.from_measures(case, test, [values for values, _ in stored], error)

    def from_measures(self, case: Case, test: str, measures: list[Array], error: str = "") -> Outcome:
        good = ~np.isnan(np.hstack(measures)).any(axis=1)
        values, used = np.full((3, good.size), np.nan), []

        def outcome(batch: int) -> Array:
            def draws(null: Null) -> Array:
                used.append(null)
                return self._draws(null)[batch]

            statistic, pvalue = case.procedure(test).outcome([one[good].T for one in measures], draws)
            return np.array([statistic, *pvalue])

        variance = np.zeros(len(self.study.alpha))
        try:
            if good.any():
                values[:, good] = outcome(-1)
            if used:
                levels = np.array(self.study.alpha)[:, None]
                rates = [(outcome(batch)[1] <= levels).mean(axis=1) for batch in range(BATCHES)]
                variance = np.var(rates, axis=0, ddof=1) / BATCHES
        except _NullFailed as failure:
            error = f"the shared null simulation failed: {failure}"
        failed = np.isnan(values).any(axis=0)
        values[:, failed] = np.nan
        if failed.any() and not error:
            error = f"replication {np.argmax(failed)}: the result is NaN"
        return Outcome(values, error, variance.tolist())

    def _draws(self, null: Null) -> list[Array]:
        """Each batch of a null's values, then all of them, sorted."""
        series = null.series(self.study.seed, self.study.null_replications)
        if series.key not in self._nulls:
            values, error = ensure(self.store, series)
            if np.isnan(values).any():
                raise _NullFailed(error or "a value is NaN")
            values = values.ravel()
            self._nulls[series.key] = [np.sort(part) for part in (*np.array_split(values, BATCHES), values)]
            if len(self._nulls) > _KEPT_NULLS:
                self._nulls.popitem(last=False)
        self._nulls.move_to_end(series.key)
        return self._nulls[series.key]
