"""`hdsim replay`: rebuilding one replication directly, without those before it.

The replication is of a cell, which is one alternative at one n and d, or else of a look, which is one value
that a search of `solve` tried. Either has a stream: a sequence of samples, each of which is seeded by the
stream's name and its own number. A `Needs` is one test or estimator with such a stream.

The sample, and the numbers that each test measures on it, are computed afresh, so a failure shows its
traceback. In a supervised process, so does a crash or a timeout. A simulated null distribution that a p-value
needs is read from the run's store, and is simulated into it if it is no longer there.
"""

import traceback
from dataclasses import dataclass

import numpy as np

from hdsim.catalog.plugins.loading import forget_plugins
from hdsim.config.result_rows import SearchRow
from hdsim.config.study.cell_builder import CellBuilder
from hdsim.config.study.searches import cell_at
from hdsim.config.study.study import Cell, Study
from hdsim.core.checks import check_choice, check_count
from hdsim.core.position import Stop
from hdsim.core.types import Array
from hdsim.results.file import Results
from hdsim.results.outcomes import Outcomes
from hdsim.results.relocation import relocated_cell
from hdsim.results.values import ESTIMATE, HIGH, LOW, ROWS
from hdsim.simulate.batches import Replicator
from hdsim.simulate.block import Block
from hdsim.simulate.calls import listening
from hdsim.simulate.faults import Fault
from hdsim.simulate.series import Needs
from hdsim.simulate.store import Store
from hdsim.stats.estimators import NO_INTERVAL


@dataclass(frozen=True)
class Replayed:
    """What one test or estimator gives in the replication.

    Each array has three numbers: a statistic, a p-value and its log, or an estimate and its two limits.
    """

    rebuilt: Array
    stored: Array | None  # None for a look, since a search keeps only its rates
    error: str  # the traceback, if it raised, crashed or passed the timeout
    outputs: dict[str, float]  # the further numbers that a user's function returned

    @property
    def shown(self) -> list[float | None]:
        """The rebuilt numbers, with None for an estimate or an interval that an estimator did not give."""
        if self.outputs and np.isnan(self.rebuilt).all():
            return [None, None, None]
        if (self.rebuilt[LOW], self.rebuilt[HIGH]) == NO_INTERVAL:
            return [self.rebuilt[ESTIMATE], None, None]
        return list(self.rebuilt)

    @property
    def verdict(self) -> str:
        """Whether the rebuilt numbers are the stored ones, up to rounding, as the command prints it."""
        if self.stored is None:
            return "not kept"
        return "yes" if np.allclose(self.rebuilt, self.stored, rtol=1e-10, atol=0, equal_nan=True) else "NO"


class Replay:
    """One replication of a finished study. The working directory must be the project's.

    It is the replication `number` of the alternative's cell at n and d, either of which may be None if that
    leaves one cell. With `look`, it is of that look of searches.csv instead.
    """

    def __init__(
        self, results: Results, alternative: str, n: int | None, d: int | None, number: int, look: int | None
    ) -> None:
        study = results.study
        check_choice("alternative", alternative, study.rows)
        forget_plugins()  # so that the plugins are loaded as they are on disk
        stored = None
        if look is None:
            cell = _chosen_cell(study, alternative, n, d)
            (stored,) = results.values([study.cells.index(cell)])
            self.needs = Needs.of(study, relocated_cell(results, cell), count=stored.shape[-1])
        else:
            self.needs = _needs_of_look(study, _chosen_look(results, alternative, look))

        first = next(iter(self.needs.values()))  # all have the same stream and count
        self._number = check_count("replication", number, 0, first.count - 1)
        self._stored = (
            {} if stored is None else dict(zip(self.needs, stored[:, :, self._number], strict=True))
        )
        self._first = first
        self._outcomes = Outcomes(Store(results.path.parents[1] / "store"))

    def sample(self) -> Array:
        """Return the replication's sample, with all its columns."""
        try:
            with listening():
                return Replicator(self._first.measured()).full_sample(self._number)
        except Fault as fault:
            raise ValueError(f"the model fails, so there is no sample to save: {fault}") from fault

    def tests(self) -> dict[str, Replayed]:
        """Run each test and estimator on the sample, and return what they give, by name."""
        return {name: self._replayed(needs, self._stored.get(name)) for name, needs in self.needs.items()}

    def _replayed(self, needs: Needs, stored: Array | None) -> Replayed:
        """Run one test or estimator on the sample, and catch whatever it raises."""
        wanted = needs.measured()
        replicator = Replicator(wanted)
        with listening() as heard:
            parts = replicator.batch(wanted, range(self._number, self._number + 1), heard)
        blocks = []
        for series, part in parts.items():
            if isinstance(part, Fault) or part.error:
                return Replayed(np.full(ROWS, np.nan), stored, _in_full(replicator.trouble(series), part), {})
            blocks.append(part)
        try:
            outcome = self._outcomes.from_measures(needs, np.hstack([block.values for block in blocks]))
        except Exception:
            return Replayed(np.full(ROWS, np.nan), stored, traceback.format_exc(), {})
        outputs = {name: float(output[0]) for name, output in blocks[0].outputs.items()}
        return Replayed(outcome.values[:, 0], stored, "", outputs)


def _in_full(trouble: BaseException | Stop | None, part: Block | Fault) -> str:
    """Give an error's traceback, or the cause of a crash or a timeout with the lines that were running."""
    if isinstance(trouble, BaseException):
        return "".join(traceback.format_exception(trouble))
    cause = part.error if isinstance(part, Block) else str(part)
    return f"{cause}\n{trouble.stack}" if trouble else cause


def _chosen_cell(study: Study, alternative: str, n: int | None, d: int | None) -> Cell:
    """Return the one cell of an alternative that has these sizes. A size that is None fits any."""
    cells = [cell for cell in study.cells if cell.alternative == alternative]
    if not cells:
        raise ValueError(f"{alternative} was only searched. Give --look, with a number from searches.csv")
    matches = [cell for cell in cells if n in (None, cell.n) and d in (None, cell.d)]
    if len(matches) != 1:
        sizes = [(cell.n, cell.d) for cell in cells]
        raise ValueError(f"choose one cell with --n and --d. (n, d) is one of {sizes}")
    return matches[0]


def _chosen_look(results: Results, alternative: str, look: int) -> SearchRow:
    """Return the row of searches.csv that has this alternative and this number of a look."""
    for row in results.rows.searches:
        if row.alternative == alternative and row.look == look:
            return row
    raise ValueError(f"searches.csv has no look {look} for {alternative}")


def _needs_of_look(study: Study, row: SearchRow) -> dict[str, Needs]:
    """Rebuild what a look needed, from its row."""
    # A search has no value of a size that it solves for.
    n = None if row.variable == "n" else row.n
    d = None if row.variable == "d" else row.d
    search = study.searches_by_key[row.alternative, n, d]
    cell = cell_at(CellBuilder.of(study), search, row.value, [row.test])
    return Needs.of_look(study, search, cell, row.replications, row.number)
