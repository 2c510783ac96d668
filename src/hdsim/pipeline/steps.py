"""The steps of the workflow. Each rule starts a script of workflow/scripts, which calls one of these.

In order: `simulate` adds replications to the store, the folder of all simulated values. `stage` plans further
jobs, for a study with `precision` or `solve`. `collect` turns a study's stored values into its results file.
The other steps make tables, figures and the report.

Each step is a new Python process, whose imports can take longer than its work. So each imports only what it
needs. It finds the results folder from the paths that its rule gives it, and reads its plan in results/work.

The first three may call a user's functions. If their study has any, they do their work in a supervised
process.
"""

import faulthandler
import gc
import json
import os
import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from hdsim.pipeline import lock
from hdsim.pipeline.events import Failure, Notice, Reporter, forget_caller
from hdsim.pipeline.process import ONE_THREAD, keep_freed_memory
from hdsim.pipeline.progress import record_fraction, record_slow
from hdsim.pipeline.supervisor import supervised
from hdsim.pipeline.work_folder import WorkFolder
from hdsim.report.warning import ReportWarning

if TYPE_CHECKING:
    from hdsim.results.file import Results
    from hdsim.results.run_file import FinishedRun

_REPORTER = Reporter()
_INTERRUPTED = 130  # the exit status after Ctrl-C


@contextmanager
def as_job() -> Iterator[None]:
    """Prepare this process for a step, and end it with one plain line if the step fails."""
    forget_caller()  # `_REPORTER` still reaches the caller of `hdsim.run`. Child processes do not.
    _pass_warnings_on(_REPORTER)
    os.environ.update(ONE_THREAD)
    keep_freed_memory()
    try:
        lock.end_with_run()  # If Snakemake is killed, this process ends too.
        yield
    except KeyboardInterrupt:
        sys.exit(_INTERRUPTED)
    except (ValueError, OSError, MemoryError) as error:
        print(f"Error: {error}")  # The standard output is the job's log.
        _REPORTER.fail(Failure(str(error)))
    _end_quickly()


def _end_quickly() -> None:
    """Spare Python its last search for garbage, which can take a good part of a short step.

    A user's code may rely on that search to finalise its objects, so a step that has run any keeps it.
    """
    loading = sys.modules.get("hdsim.catalog.plugins.loading")  # A step that supervises has not imported it.
    if loading is None or not loading.has_loaded_plugins():
        gc.freeze()


def _pass_warnings_on(reporter: Reporter) -> None:
    """Have the warnings of tables and figures reach the user as notices. Others are shown as usual."""
    show_as_usual = warnings.showwarning

    def show(message: Warning | str, category: type[Warning], *place: Any, **options: Any) -> None:
        """Stand in for `warnings.showwarning`, which Python documents as replaceable."""
        if issubclass(category, ReportWarning):
            reporter.tell(Notice(f"Warning: {message}", is_warning=True))
        else:
            show_as_usual(message, category, *place, **options)

    warnings.simplefilter("default", ReportWarning)
    warnings.showwarning = show


def simulate(marker: Path, attempt: int) -> None:
    """Simulate a job into the store. `attempt` counts Snakemake's tries of it, from 1.

    `marker` is results/work/<study>/<job>.done, the empty file that Snakemake makes once this has succeeded.
    """
    work = WorkFolder(marker.parents[2])
    name = work.job_of(marker)
    assert name is not None
    job = work.read_job(name)
    has_retries = attempt <= job.retries
    if job.has_plugins:
        on_slow = partial(record_slow, work.progress_file(name))
        faults = supervised(_simulate, work, name, on_slow=on_slow, fail_if_killed=has_retries)
    else:
        faulthandler.enable(sys.stdout)  # A crash leaves its place in the log.
        faults = _simulate(work, name)

    # A fault is a failure of the machine and not of a test, such as a lack of memory, so it may not recur.
    # Raising makes Snakemake try again. After the last attempt, the run goes on to write its other results.
    if faults and has_retries:
        raise ValueError(faults[0])
    for fault in faults:
        print(f"Fault: {fault}")


def _simulate(work: WorkFolder, name: str) -> list[str]:
    """Run the job of this name, and list the faults that it met."""
    from hdsim.simulate.running import run_job
    from hdsim.simulate.store import Store

    record = partial(record_fraction, work.progress_file(name))
    faults = run_job(work.read_job(name), Store(work.path.parent / "store"), on_progress=record)
    return list(map(str, faults))


def stage(plan: Path) -> None:
    """Plan the stage whose file is results/work/<study>/stage<k>.plan."""
    _do(_stage, plan, WorkFolder(plan.parents[2]), plan.parent.name)


def _stage(plan: Path) -> None:
    """Do the work of `stage`."""
    from hdsim.pipeline.stages import plan_stage

    plan_stage(plan.parents[2], plan.parent.name, int(plan.stem.removeprefix("stage")))


def collect(results_file: Path) -> None:
    """Turn a study's stored values into results/replications/<study>.npz."""
    _do(_collect, results_file, WorkFolder(results_file.parents[1]), results_file.stem)


def _collect(results_file: Path) -> None:
    """Do the work of `collect`."""
    from hdsim.results.collect import collect
    from hdsim.simulate.store import Store

    results = results_file.parents[1]
    study = WorkFolder(results).read_study(results_file.stem)
    collect(study, Store(results / "store"), results_file)


def _do(step: Callable[[Path], None], path: Path, work: WorkFolder, study: str) -> None:
    """Do a step that may have to simulate, in a supervised process if its study has a user's function."""
    if study in work.read_run()["with_plugins"]:
        supervised(step, path, on_slow=_tell_of_slow)
    else:
        step(path)


def _tell_of_slow(text: str) -> None:
    """Tell the user of a slow replication in a step that has no progress bar."""
    if text:
        _REPORTER.tell(Notice(f"Waiting: {text}", is_warning=True))


def _open_results(results_file: Path) -> "Results":
    """Open a study's results file. Its stamp, a hash of the study's settings, must be that of this run."""
    from hdsim.results.file import Results

    results = Results(results_file)
    work = WorkFolder(results_file.parents[1])
    if work.has_run():  # A step that is run by hand may have no plan.
        results.check_stamp(work.read_run().get("stamps", {}).get(results_file.stem))
    return results


def table(results_file: Path, csv: Path) -> None:
    """Write the table that `csv` names, with its Markdown and LaTeX forms beside it."""
    from hdsim.config.display.tables import tables_of
    from hdsim.report.tables.build import write_study_table

    results = _open_results(results_file)
    specs = {spec.name: spec for spec in tables_of(results.study)}
    write_study_table(results, specs[csv.stem], csv.parent)


def figure(results_file: Path, png: Path, numbers: Path) -> None:
    """Draw the figure that `png` names, with a PDF beside it, and write its numbers."""
    from hdsim.report.figures.drawings import draw_figure

    results = _open_results(results_file)
    specs = {spec.name: spec for spec in results.study.figures}
    draw_figure(results, specs[png.stem], png.with_suffix("")).write(numbers)


def summary(csv: Path, *left_out: str) -> None:
    """Write results/summary.csv, the other CSV files but those `left_out`, and results/run.json."""
    from hdsim.report.summaries import write_summaries
    from hdsim.results.file import Results

    results = csv.parent
    run = WorkFolder(results).read_run()
    write_summaries(run["config"], Results.of_run(results, run), results, left_out)


def _read_finished_run(run_file: Path) -> "FinishedRun":
    """Read results/run.json."""
    return json.loads(run_file.read_bytes())


def comparison(run_file: Path, csv: Path, png: Path) -> None:
    """Compare the run's rates with the published ones, in a CSV file and a figure."""
    from hdsim.report.comparison import write_comparison
    from hdsim.results.file import Results

    studies = Results.of_run(run_file.parent, _read_finished_run(run_file))
    write_comparison(studies, csv, png.with_suffix(""))


def cmb(pvalues: Path, png: Path, sky_map: Path | None = None) -> None:
    """Test the cosmic microwave background. Without a map, download one."""
    from hdsim.cmb.application import run
    from hdsim.cmb.source import fetch

    results = pvalues.parents[1]
    settings = WorkFolder(results).read_cmb()
    run(sky_map or fetch(settings), settings, results, png.parent)


def page(run_file: Path, html: Path, *figures: Path) -> None:
    """Write the HTML page, with these figures in it."""
    from hdsim.report.page import write_page

    pictures = {path.stem: path for path in figures if path.suffix == ".png"}
    cmb_table = None
    if "cmb_map" in pictures:
        from hdsim.cmb.table import read_table

        cmb_table = read_table(run_file.parent / "cmb" / "pvalues.csv")
    write_page(_read_finished_run(run_file), pictures, cmb_table, html)
