"""From a test's stored measures to each replication's statistic and p-value.

The store holds measures: the few costly numbers that a test computes from each sample. The p-values are made
from them here. A `Needs` is one test or estimator in one cell (one alternative at one n and d). It lists the
series to read, each the values of one measure on a stream, which is a sequence of simulated samples.

A p-value may depend on a simulation in two ways:

- A shared null is a simulated null distribution that a test's own rule asks for, and that all the
  replications are judged against.
- A calibrated test has its p-values replaced by ranks among its own results on the samples of a null model.
  Those results are called its reference, and count as a shared null too.

To measure the error that such a simulation adds, the p-values can be made again under a view. That is a
function which gives the test other values in place of a null's draws, such as a plausible perturbation of
them. The view `as_simulated` gives the draws themselves.

Reading may simulate. Every value is read through `Outcomes._read`, which computes and stores on the spot
whatever the store lacks. After a run's jobs it usually lacks nothing. The exceptions are:

- A stored file is damaged in a way that only reading it shows, or was deleted after its job ran.
- A job met a fault of the machine, and stored nothing. The replications are tried once more here, and if the
  fault comes again it is recorded, so that the run can report it and write its other results.
- No job was run. The work was too small to be worth one, or `hdsim replay` needs a null and the store has
  been cleared.

A replication depends only on its stream and its number, so it does not matter which process simulates it.
"""

import math
from collections import OrderedDict
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import lru_cache

import numpy as np

from hdsim.core.types import Array
from hdsim.results.nulls.calibrated import Reference
from hdsim.results.nulls.shared import SharedNull, View, as_simulated
from hdsim.results.values import STATISTIC, all_failed, succeeded
from hdsim.simulate.block import Block, first_text
from hdsim.simulate.faults import Fault
from hdsim.simulate.series import Needs, Series, SeriesKey
from hdsim.simulate.store import Store
from hdsim.simulate.work import Work
from hdsim.simulate.worker import ensure
from hdsim.stats.measure import Null

_KEPT_NULLS = 64  # how many shared nulls, and how many references, stay in memory


class _NullFailed(Exception):
    """A draw of a shared null failed, so that no replication has a p-value."""


class Pending(Exception):
    """`precision` or `solve` has asked for a stage that is not yet stored, and that jobs must simulate."""

    def __init__(self, needs: list[Needs]) -> None:
        self.needs = needs


@dataclass(frozen=True)
class Outcome:
    """What one test or estimator gave in the replications of one cell."""

    # A column for each replication, NaN if it failed. The rows are the statistic, the p-value and its log, or
    # the estimate and its two limits.
    values: Array
    error: str = ""  # why the first failed replication failed
    rerun: Callable[[View], Array] | None = None  # gives the values under a view, if it has a shared null
    warned: int = 0  # in how many replications a plugin warned
    warning: str = ""  # the first of those warnings
    reference: Reference | None = None  # its simulated null, if it is calibrated
    fault: bool = False  # whether it is all NaN because the machine failed, so that a later run may succeed
    unrepeatable: str = ""  # a warning, if a plugin gave other numbers when a replication was computed again
    seconds: float = math.nan  # the mean time of its measures in one replication
    # The further numbers that a plugin returned, by name. They are NaN where a replication gave none.
    outputs: dict[str, Array] = field(default_factory=dict)
    # For an estimator: the replications that returned only outputs. Their values are NaN, as if failed.
    only_outputs: Array | None = None

    @property
    def succeeded(self) -> Array:
        """Which replications gave a p-value or an estimate."""
        return succeeded(self.values)

    @property
    def failed(self) -> Array:
        """Which replications failed."""
        if self.only_outputs is None:
            return ~self.succeeded
        return ~self.succeeded & ~self.only_outputs

    @property
    def failures(self) -> int:
        """The number of replications that failed."""
        return int(self.failed.sum())

    @property
    def replications(self) -> int:
        """The number of replications, with those that failed."""
        return self.values.shape[1]

    @property
    def trials(self) -> int:
        """The number of replications that gave a p-value or an estimate."""
        return int(self.succeeded.sum())

    @property
    def has_shared_null(self) -> bool:
        """Whether the p-values depend on a simulation that all the replications share."""
        return self.rerun is not None

    def under(self, view: View) -> Array:
        """Return the values that the test gives under a view of its shared nulls."""
        if self.rerun is None or view is as_simulated:
            return self.values
        return self.rerun(view)


class Outcomes:
    """Makes outcomes from the values in a store.

    `precision` and `solve` ask for replications in stages, each chosen from the results of those before. With
    `leave_stages_to_jobs`, a stage that the store lacks raises `Pending`. That is how the next stage's jobs
    are found. Without it, such a stage is simulated here like anything else.
    """

    def __init__(self, store: Store, leave_stages_to_jobs: bool = False) -> None:
        self.store = store
        self.faults: list[str] = []  # the faults of the machine that were met
        self._leave_stages_to_jobs = leave_stages_to_jobs
        self._cached_reference = lru_cache(maxsize=_KEPT_NULLS)(self._make_reference)
        self._shared_nulls: OrderedDict[tuple[SeriesKey, int], SharedNull] = OrderedDict()

    def of_stage(self, stage: list[Needs]) -> list[Outcome]:
        """Return the outcomes of tests and estimators that can be simulated together."""
        if self._leave_stages_to_jobs and not Work(stage).is_stored(self.store):
            raise Pending(stage)
        return [self.of(needs) for needs in stage]

    def of(self, needs: Needs) -> Outcome:
        """Return the outcome of one test or estimator in one cell. A fault fails all its replications."""
        try:
            blocks = [self._read(series) for series in needs.measured()]
            measures = np.hstack([block.values for block in blocks])
            outcome = self.from_measures(needs, measures, first_text(block.error for block in blocks))
        except Fault as fault:
            self.faults.append(str(fault))
            return Outcome(all_failed(needs.count), str(fault), fault=True)
        warned = np.any([block.warned for block in blocks], axis=0)
        outcome = replace(
            outcome,
            warned=int(warned.sum()),
            warning=first_text(block.warning for block in blocks),
            unrepeatable=first_text(block.unrepeatable for block in blocks) or outcome.unrepeatable,
            seconds=sum(block.mean_seconds for block in blocks),
            outputs=_outputs(blocks),
        )
        if needs.spec.kind == "estimator":
            failed = np.any([block.failed for block in blocks], axis=0)
            outcome = replace(outcome, only_outputs=~outcome.succeeded & ~failed)
        return _with_cause(outcome)

    def from_measures(self, needs: Needs, measures: Array, error: str = "") -> Outcome:
        """Make the outcome from measures that have a row for each replication, and NaN where one failed."""
        if needs.spec.kind == "estimator":
            return Outcome(_estimates(measures), error)
        outcome = self._tested(needs, measures, error)
        if needs.calibration:
            return _calibrated(outcome, self.reference(needs))
        return outcome

    def reference(self, needs: Needs) -> Reference:
        """Return a calibrated test's results under its null model. Many cells may share them."""
        return self._cached_reference(needs.under_null_model())

    def _read(self, series: Series) -> Block:
        """Return a series' values, after simulating any that the store lacks. The module says why."""
        return ensure(self.store, series)

    def _make_reference(self, needs: Needs) -> Reference:
        """Make the reference from a test's outcome on the samples of its null model."""
        outcome = self.of(needs)
        return Reference(
            needs.test, outcome.values, outcome.error, outcome.warning, outcome.fault, outcome.unrepeatable
        )

    def _tested(self, needs: Needs, measures: Array, error: str) -> Outcome:
        """Apply a test's own rule for the p-value to the replications that have all their measures."""
        complete = ~np.isnan(measures).any(axis=1)
        if not complete.any():
            return Outcome(all_failed(complete.size), error)
        asked_for_null = False  # only running the rule shows whether it uses a shared null
        unrepeatable = ""

        def run(view: View) -> Array:
            """Return the test's values under a view of its shared nulls."""

            def draws(null: Null) -> Array:
                """Hand the test a null that it asks for."""
                nonlocal asked_for_null, unrepeatable
                shared = self._shared_null(needs.of_null(null))
                asked_for_null = True
                unrepeatable = unrepeatable or shared.unrepeatable
                return view(shared)

            statistic, pvalue = needs.test.outcome(measures[complete].T, draws)
            values = all_failed(complete.size)
            values[:, complete] = [statistic, pvalue.value, pvalue.log]
            values[:, np.isnan(values).any(axis=0)] = np.nan
            return values

        try:
            values = run(as_simulated)
        except _NullFailed as failure:
            return Outcome(all_failed(complete.size), f"the shared null simulation failed: {failure}")
        return Outcome(values, error, run if asked_for_null else None, unrepeatable=unrepeatable)

    def _shared_null(self, series: Series) -> SharedNull:
        """Return the draws of a shared null. Those that were used most lately stay in memory."""
        key = (series.key, series.count)
        if key not in self._shared_nulls:
            block = self._read(series)
            if np.isnan(block.values).any():
                raise _NullFailed(block.error or "a value is NaN")
            self._shared_nulls[key] = SharedNull(block.values.ravel(), block.unrepeatable)
            if len(self._shared_nulls) > _KEPT_NULLS:
                self._shared_nulls.popitem(last=False)
        self._shared_nulls.move_to_end(key)
        return self._shared_nulls[key]


def _estimates(measures: Array) -> Array:
    """Return an estimator's values. Its one measure is already the estimate and the ends of its interval."""
    complete = ~np.isnan(measures).any(axis=1)
    values = all_failed(complete.size)
    values[:, complete] = measures[complete].T
    return values


def _outputs(blocks: list[Block]) -> dict[str, Array]:
    """Gather the outputs that are a number in some replication.

    One that is NaN in all may be known only from later replications in the store, which are not this study's.
    """
    outputs = {name: output for block in blocks for name, output in block.outputs.items()}
    return {name: output for name, output in outputs.items() if not np.isnan(output).all()}


def _with_cause(outcome: Outcome) -> Outcome:
    """Give an error to an outcome in which replications failed without raising one."""
    failed = outcome.failed
    if outcome.error or not failed.any():
        return outcome
    return replace(outcome, error=f"replication {np.argmax(failed)}: the result is NaN")


def _calibrated(outcome: Outcome, reference: Reference) -> Outcome:
    """Replace a test's own p-values by those from the ranks of its results among the reference's."""
    if not reference.count:
        error = f"the null model failed: {reference.error}"
        return Outcome(all_failed(outcome.replications), error, fault=reference.fault)
    scores = reference.score(outcome.values)  # larger for stronger evidence against the null

    def run(view: View) -> Array:
        """Return the calibrated values under a view of the reference's scores."""
        pvalue = reference.pvalue(scores, view(reference.null_scores))
        return np.array([outcome.values[STATISTIC], pvalue.value, pvalue.log])

    unrepeatable = outcome.unrepeatable or reference.unrepeatable
    return Outcome(run(as_simulated), outcome.error, run, reference=reference, unrepeatable=unrepeatable)
