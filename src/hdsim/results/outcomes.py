"""From stored measures to each replication's statistic and p-value."""

from collections import OrderedDict
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from hdsim.core.jit import Array
from hdsim.results.errors import Simulation, View
from hdsim.simulate.series import Needs, Series
from hdsim.simulate.store import Store
from hdsim.simulate.worker import Fault, ensure
from hdsim.stats.base import Null

_KEPT_NULLS = 64


class _NullFailed(Exception):
    pass


@dataclass(frozen=True)
class Outcome:
    values: Array  # rows: statistic, p-value and its logarithm; all NaN where a replication failed
    error: str = ""  # why the first failure failed
    rerun: Callable[[View], Array] | None = None  # the values from other draws, if it has a shared null
    warned: int = 0  # in how many replications a plugin warned
    warning: str = ""  # the first

    @property
    def good(self) -> Array:
        return ~np.isnan(self.values[1])

    def under(self, view: View | None) -> Array:
        return self.rerun(view) if self.rerun and view else self.values


class Outcomes:
    def __init__(self, store: Store) -> None:
        self.store = store
        self.faults: list[str] = []
        self._nulls: OrderedDict[tuple[str, str], Simulation] = OrderedDict()

    def of(self, needs: Needs) -> Outcome:
        try:
            blocks = [ensure(self.store, series) for series in needs.own()]
            error = next((block.error for block in blocks if block.error), "")
            outcome = self.from_measures(needs, np.hstack([block.values for block in blocks]), error)
        except Fault as fault:
            self.faults.append(str(fault))
            return Outcome(np.full((3, needs.count), np.nan), str(fault))
        warned = int(np.any([block.warned for block in blocks], axis=0).sum())
        return replace(
            outcome, warned=warned, warning=next((one.warning for one in blocks if one.warning), "")
        )

    def from_measures(self, needs: Needs, measures: Array, error: str = "") -> Outcome:
        """`measures` has a row for each replication."""
        good = ~np.isnan(measures).any(axis=1)
        values, shared = np.full((3, good.size), np.nan), False

        def run(view: View) -> Array:
            def draws(null: Null) -> Array:
                nonlocal shared
                shared = True
                return view(self._simulation(needs.null(null)))

            statistic, pvalue = needs.test.outcome(measures[good].T, draws)
            found = np.full((3, good.size), np.nan)
            found[:, good] = [statistic, *pvalue]
            return np.where(np.isnan(found).any(axis=0), np.nan, found)

        try:
            if good.any():
                values = run(lambda null: null.values)
        except _NullFailed as failure:
            error = f"the shared null simulation failed: {failure}"
        failed = np.isnan(values[0])
        if failed.any() and not error:
            error = f"replication {np.argmax(failed)}: the result is NaN"
        return Outcome(values, error, run if shared else None)

    def _simulation(self, series: Series) -> Simulation:
        if series.key not in self._nulls:
            block = ensure(self.store, series)
            if np.isnan(block.values).any():
                raise _NullFailed(block.error or "a value is NaN")
            self._nulls[series.key] = Simulation(block.values.ravel())
            if len(self._nulls) > _KEPT_NULLS:
                self._nulls.popitem(last=False)
        self._nulls.move_to_end(series.key)
        return self._nulls[series.key]
