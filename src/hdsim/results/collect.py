"""Turning a study's stored values into its results file, and finding what that still waits for.

`precision` and `solve` choose what to simulate in stages, each from the results of the stages before. They
are written as plain sequential code that asks for results, as if all were at hand. The two functions here run
that same code, and differ in what happens when it asks for a stage that is not stored.

`pending` notes the stage for jobs to simulate, as a list of `Needs`, each one test or estimator with its
samples and its number of replications. `collect` is called once nothing is pending. It simulates by itself
whatever is missing all the same, as after a stored file was damaged.
"""

from pathlib import Path

from hdsim.config.display.table_kinds import TABLE_KINDS
from hdsim.config.result_rows import ResultRows, WarningRow
from hdsim.config.study.study import Study
from hdsim.results.adaptive.solve import Solver
from hdsim.results.cells import Cells
from hdsim.results.file import ResultsWriter
from hdsim.results.nulls.critical_values import critical_value_rows
from hdsim.results.outcomes import Outcomes, Pending
from hdsim.simulate.series import Needs
from hdsim.simulate.store import Store


def collect(study: Study, store: Store, path: Path) -> None:
    """Write a study's results file. Any replications that the store lacks are simulated on the way."""
    outcomes = Outcomes(store)
    rows = ResultRows()
    for note in study.notes:
        rows.warnings.append(WarningRow(study=study.name, kind="config", message=note))

    with ResultsWriter.open(path) as writer:
        cells = Cells(study, outcomes)
        for cell in study.cells:
            results = cells.summarise(cell)
            writer.add_cell(results.outcomes)
            rows.extend(results.rows)
        solver = Solver(study, outcomes)
        for target in solver.targets():
            rows.extend(solver.solve(target))
        for test in study.tests:
            rows.critical_values.extend(critical_value_rows(study, test.name, outcomes))
        for table in study.tables:
            for message in TABLE_KINDS[table.show].unmet_requests(study, rows, table):
                rows.warnings.append(WarningRow(study=study.name, kind="config", message=message))
        writer.finish(study, rows, store, outcomes.faults)


def pending(study: Study, store: Store) -> list[Needs]:
    """List what the next stage of `precision` and `solve` must simulate, from the stored values alone."""
    outcomes = Outcomes(store, leave_stages_to_jobs=True)
    needs = []
    if study.precision:
        cells = Cells(study, outcomes)
        for cell in study.cells:
            try:
                cells.run_stages(cell)
            except Pending as stage:
                needs += stage.needs
    solver = Solver(study, outcomes)
    for target in solver.targets():
        try:
            solver.search(target)
        except Pending as stage:
            needs += stage.needs
    return needs
