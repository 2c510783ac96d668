"""Planning a run: the work of each study, a check that it is within the limits, and the size of its jobs.

Job sizes change no result. A study with `precision` or `solve` is simulated in stages, each chosen from the
results so far. This plans the first stage only, and estimates the time of the rest. With `precision`, a cell
(one alternative at one n and d) gets more replications until its errors are small enough. With `solve`, a
search tries values of a variable until it finds where the power crosses a target. Each try is a look, and the
first looks are a coarse grid over the range.

A `Needs` is one test or estimator in one cell or look. A `Work` gathers many of them into tasks, each a range
of replications with an estimate of its time and memory.
"""

import math
from typing import TYPE_CHECKING

from hdsim.config.place import Place
from hdsim.config.study.searches import coarse_count
from hdsim.config.study.study import Search, Study
from hdsim.simulate.jobs import Job
from hdsim.simulate.plugins.times import Times
from hdsim.simulate.series import Needs, Series
from hdsim.simulate.store import Store
from hdsim.simulate.tasks import Task, total_seconds
from hdsim.simulate.work import Work

if TYPE_CHECKING:  # reading a config takes slow imports, which the planning of a later stage does not need
    from hdsim.config.load import Loaded

MAX_JOB_BYTES = 16e9
MAX_CPU_HOURS = 10_000  # for one study
MAX_JOBS = 20_000

# How long a job takes unless the config says. A cluster's jobs wait in a queue, so they are long.
_CLUSTER_SECONDS = 300
_LOCAL_JOBS_PER_CORE = 4  # so that no core is idle for long at the end
_SHORTEST_LOCAL_SECONDS = 5
_LONGEST_LOCAL_SECONDS = 60

# For the estimate of later stages.
_RATE_VARIANCE = 0.3  # a little above ¼, the variance of one rejection at a rate of ½
# A search spends at most 3 times `replications`, of which its first grid takes ½. This is the rest.
_SEARCH_COST = 2.5


def works(loaded: "Loaded", times: Times | None = None) -> dict[str, Work]:
    """Return the work of each study, by name. A study that is too large is an error.

    Without their measured `times`, the times of users' functions are guessed.
    """
    by_study = {}
    for study in loaded.studies:
        work = Work(_first_stage(study), _later_stages_seconds(study, times), times)
        _check_limits(work, loaded.places[study.name])
        by_study[study.name] = work
    return by_study


def plan(
    loaded: "Loaded", works: dict[str, Work], store: Store | None, cores: int | None
) -> dict[str, list[Job]]:
    """Return the jobs for what the store lacks of each study. `cores` is None on a cluster."""
    missing = {name: work.missing(store) for name, work in works.items()}
    tasks = []
    for first, later in missing.values():
        tasks += first + later
    seconds = job_seconds(tasks, loaded.config.job_minutes, cores)
    _check_job_count(tasks, seconds, loaded.place / "job_minutes")
    return {name: works[name].jobs(first, later, seconds) for name, (first, later) in missing.items()}


def job_seconds(tasks: list[Task], minutes: float | None, cores: int | None) -> float:
    """Choose how long a job should take. `minutes` is the config's choice, if it makes one."""
    if minutes:
        return 60 * minutes
    usual = _CLUSTER_SECONDS if cores is None else _local_job_seconds(tasks, cores)
    return max(usual, _seconds_for_few_jobs(tasks))


def _local_job_seconds(tasks: list[Task], cores: int) -> float:
    """Choose a length that keeps all cores busy, and at which starting a job costs little beside it."""
    per_core = total_seconds(tasks) / cores
    return min(_LONGEST_LOCAL_SECONDS, max(_SHORTEST_LOCAL_SECONDS, per_core / _LOCAL_JOBS_PER_CORE))


def _seconds_for_few_jobs(tasks: list[Task]) -> float:
    """Return the length of a job at which the tasks make half as many jobs as the limit allows."""
    return 2 * total_seconds(tasks) / MAX_JOBS


def _first_stage(study: Study) -> list[Needs]:
    """List what a study needs before it has any results: its cells, and the first grid of each search."""
    needs: list[Needs] = []
    for cell in study.cells:
        needs += Needs.of(study, cell).values()
    for search in study.searches:
        for number, cell in enumerate(search.cells):
            needs += Needs.of_look(study, search, cell, coarse_count(study.replications), number).values()
    return needs


def _later_stages_seconds(study: Study, times: Times | None) -> float:
    """Estimate the time of the later stages, as if every rate were ½ and every crossing in mid-range."""
    seconds = _precision_seconds(study, times) if study.precision else 0.0
    return seconds + sum(_search_seconds(study, search, times) for search in study.searches)


def _precision_seconds(study: Study, times: Times | None) -> float:
    """Estimate the time that the cells take from their first count to their last.

    A count is a number of replications. If `precision` is asked only of rates and coverage, the last count is
    variance/error², up to the study's `replications`. Otherwise it is taken to be `replications`.
    """
    last_count = study.replications
    if study.precision.by_measure.keys() <= {"rate", "coverage"}:
        smallest_error = min(study.precision.of_proportions)
        last_count = min(last_count, math.ceil(_RATE_VARIANCE / smallest_error**2))
    seconds = 0.0
    for cell in study.cells:
        series: list[Series] = []
        for needs in Needs.of(study, cell).values():
            series += needs.measured()
        seconds += max(0.0, Task.of(series, study.first_count(cell), last_count, times).seconds)
    return seconds


def _search_seconds(study: Study, search: Search, times: Times | None) -> float:
    """Estimate the time that a search takes after its first grid, for all its tests, levels and powers."""
    targets = len(study.alpha) * len(study.powers)
    seconds = 0.0
    for test, needs in Needs.of_look(study, search, search.middle_cell, study.replications, 0).items():
        if search.keeps_null(test):  # one null serves the whole range, and the first stage has simulated it
            tasks = [Task.of(needs.measured(), times=times)]
        else:
            work = Work([needs], times=times)
            tasks = work.first_tasks + work.later_tasks
        seconds += _SEARCH_COST * targets * total_seconds(tasks)
    return seconds


def _check_limits(work: Work, place: Place) -> None:
    """Refuse a study of which one sample needs too much memory, or the whole too much time."""
    tasks = work.first_tasks + work.later_tasks
    largest = max(tasks, key=lambda task: task.memory)
    if largest.memory > MAX_JOB_BYTES:
        stream = largest.series[0].stream
        raise place.error(
            f"one sample with n = {stream.n:,} and {stream.p:,} columns needs about "
            f"{largest.memory / 1e9:,.0f} GB. The limit is {MAX_JOB_BYTES / 1e9:.0f} GB"
        )
    hours = (total_seconds(tasks) + work.ahead) / 3600
    if hours > MAX_CPU_HOURS:
        raise place.error(
            f"it needs about {hours:,.0f} CPU-hours. The limit for one study is {MAX_CPU_HOURS:,}"
        )


def _check_job_count(tasks: list[Task], seconds: float, place: Place) -> None:
    """Refuse a length of job that would make too many. A job has at least one replication."""
    count = sum(min(task.seconds / seconds, task.stop - task.start) for task in tasks)
    if count > MAX_JOBS:
        raise place.error(
            f"it would make {count:,.0f} jobs, and the limit is {MAX_JOBS:,}. Give at least "
            f"{_seconds_for_few_jobs(tasks) / 60:.2g}, or leave it out"
        )
