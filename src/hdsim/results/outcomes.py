"""From stored measures to each replication's statistic and p-value."""

from collections import OrderedDict
from dataclasses import dataclass, replace

import numpy as np

from hdsim.core.jit import Array
from hdsim.simulate.series import Needs, Series
from hdsim.simulate.store import Store
from hdsim.simulate.worker import Fault, ensure
from hdsim.stats.base import Null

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
    warned: int = 0  # in how many replications a plugin warned
    warning: str = ""  # the first


class Outcomes:
    def __init__(self, alpha: list[float], store: Store) -> None:
        self.alpha, self.store = alpha, store
        self.faults: list[str] = []
        self._nulls: OrderedDict[tuple[str, str], list[Array]] = OrderedDict()

    def of(self, needs: Needs) -> Outcome:
        try:
            blocks = [ensure(self.store, series) for series in needs.own()]
            error = next((block.error for block in blocks if block.error), "")
            outcome = self.from_measures(needs, np.hstack([block.values for block in blocks]), error)
        except Fault as fault:
            self.faults.append(str(fault))
            return Outcome(np.full((3, needs.count), np.nan), str(fault), [0.0] * len(self.alpha))
        warned = int(np.any([block.warned for block in blocks], axis=0).sum())
        return replace(
            outcome, warned=warned, warning=next((one.warning for one in blocks if one.warning), "")
        )

    def from_measures(self, needs: Needs, measures: Array, error: str = "") -> Outcome:
        """`measures` has a row for each replication."""
        good = ~np.isnan(measures).any(axis=1)
        values, used = np.full((3, good.size), np.nan), []

        def outcome(batch: int) -> Array:
            def draws(null: Null) -> Array:
                used.append(null)
                return self._draws(needs.null(null))[batch]

            statistic, pvalue = needs.test.outcome(measures[good].T, draws)
            return np.array([statistic, *pvalue])

        variance = np.zeros(len(self.alpha))
        try:
            if good.any():
                values[:, good] = outcome(-1)
            if used:
                levels = np.array(self.alpha)[:, None]
                rates = [(outcome(batch)[1] <= levels).mean(axis=1) for batch in range(BATCHES)]
                variance = np.var(rates, axis=0, ddof=1) / BATCHES
        except _NullFailed as failure:
            error = f"the shared null simulation failed: {failure}"
        failed = np.isnan(values).any(axis=0)
        values[:, failed] = np.nan
        if failed.any() and not error:
            error = f"replication {np.argmax(failed)}: the result is NaN"
        return Outcome(values, error, variance.tolist())

    def _draws(self, series: Series) -> list[Array]:
        """Each batch of a null's values, then all of them, sorted."""
        if series.key not in self._nulls:
            block = ensure(self.store, series)
            if np.isnan(block.values).any():
                raise _NullFailed(block.error or "a value is NaN")
            values = block.values.ravel()
            self._nulls[series.key] = [np.sort(part) for part in (*np.array_split(values, BATCHES), values)]
            if len(self._nulls) > _KEPT_NULLS:
                self._nulls.popitem(last=False)
        self._nulls.move_to_end(series.key)
        return self._nulls[series.key]
