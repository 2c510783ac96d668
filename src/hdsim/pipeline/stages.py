"""The later stages of `precision` and `solve`, whose jobs follow from the results so far.

With `precision`, a study adds replications until its rates are precise enough. With `solve`, it searches for
the value at which a rate reaches a target. Neither knows all its work at the start, so each goes in stages.

A stage asks the study which results are still missing from the store, the folder of all simulated values. In
a run on one machine, it simulates them itself if that takes only a few seconds, since starting a job would
take longer, and asks again. What is then left becomes the stage's jobs.
"""

import time
from dataclasses import replace
from pathlib import Path

from hdsim.catalog.spec import digest
from hdsim.config.study.study import Study
from hdsim.pipeline.work_folder import JobLimits, StagePlan, WorkFolder
from hdsim.simulate.jobs import Job
from hdsim.simulate.plan import MAX_JOBS, Work, job_seconds
from hdsim.simulate.plugins.times import Times
from hdsim.simulate.running import run_job
from hdsim.simulate.store import Store
from hdsim.simulate.tasks import total_seconds

# The longest that a stage simulates in its own process.
_SECONDS_WITHOUT_JOBS = 8.0
# A length of job, in seconds, that is so great that no work is split for the sake of time.
_NO_LIMIT = 1e9


def name_jobs(study: str, jobs: list[Job], stage: int = 0) -> dict[str, Job]:
    """Name jobs by their content, and tell each which of the others must finish before it."""
    by_name = {f"{study}/{digest([job.to_json(), stage])[:12]}": job for job in jobs}
    independent = [name for name, job in by_name.items() if job.tasks]
    for name, job in by_name.items():
        # A job without tasks simulates null laws that depend on what the others find, as those of the pooled
        # bootstrap depend on the fitted parameters.
        if not job.tasks:
            by_name[name] = replace(job, after=independent)
    return by_name


class _Remaining:
    """The simulations that a study needs next, and that the store does not have yet.

    `seconds` is their estimated time. `state` is a hash of them: if it is the same after some jobs have run,
    those jobs have achieved nothing.
    """

    def __init__(self, study: Study, store: Store, times: Times) -> None:
        from hdsim.results.collect import pending

        needs = pending(study, store)
        if study.has_plugins:
            times.add_stored(store, Work(needs).user_series)
        self._work = Work(needs, times=times)
        # The first tasks can start at once. The later ones are null laws that depend on their results.
        self._first, self._later = self._work.missing(store)
        self.tasks = self._first + self._later
        self.seconds = total_seconds(self.tasks)
        self.state = digest([job.to_json() for job in self.jobs(_NO_LIMIT)])

    def jobs(self, seconds: float) -> list[Job]:
        """Bundle the tasks into jobs of at most about this many seconds."""
        return self._work.jobs(self._first, self._later, seconds)


def plan_stage(results: Path, study_name: str, stage: int) -> None:
    """Write a stage's jobs and its plan. There are no jobs once the study is complete."""
    work = WorkFolder(results)
    store = Store(results / "store")
    study = work.read_study(study_name)
    run = work.read_run()
    limits = run["jobs"]
    times = Times.from_json(run["times"])

    if limits["cores"] is None:  # The machine that submits to a cluster is not for simulating.
        remaining = _Remaining(study, store, times)
    else:
        remaining = _simulate_briefly(study, store, times)

    jobs = name_jobs(study.name, remaining.jobs(_job_size(remaining, limits)), stage)
    if stage > 1 and remaining.state == work.read_stage(study.name, stage - 1).state:
        # The last stage's jobs achieved nothing, so they met a fault of the machine. A stage without jobs
        # ends the study, and the step that collects its results reports the fault.
        jobs = {}
    for name, job in jobs.items():
        work.write_job(name, replace(job, retries=limits["retries"]))
    work.write_stage(study.name, stage, StagePlan(list(jobs), remaining.state))


def _simulate_briefly(study: Study, store: Store, times: Times) -> _Remaining:
    """Simulate in this process as long as all that remains fits into a few seconds. Return what is left."""
    deadline = time.monotonic() + _SECONDS_WITHOUT_JOBS
    remaining = _Remaining(study, store, times)
    while 0 < remaining.seconds < deadline - time.monotonic():
        for job in remaining.jobs(_NO_LIMIT):
            run_job(job, store, until=deadline)
        state_before = remaining.state
        remaining = _Remaining(study, store, times)
        if remaining.state == state_before:  # A fault stops it from getting any further.
            break
    return remaining


def _job_size(remaining: _Remaining, limits: JobLimits) -> float:
    """Choose the seconds of one job: as usual, or more if that would make over half of `MAX_JOBS` jobs."""
    usual = job_seconds(remaining.tasks, limits["minutes"], limits["cores"])
    return max(usual, 2 * remaining.seconds / MAX_JOBS)
