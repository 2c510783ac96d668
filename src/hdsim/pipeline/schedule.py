"""What a run has to do: which jobs to simulate, and which outputs to make again.

The jobs simulate whatever is missing from the store, the folder that keeps the simulated values of all runs.
Collecting a study then turns its stored values into its results file, from which its tables are made.

An output is made again if its stamp has changed. A stamp is a hash of all that decides a file's content, and
the ledger keeps the stamp that each file was made with. The jobs of a user's functions depend on a survey of
them, which comes first. Nothing is written until `Schedule.write`, so a dry run leaves no trace.
"""

from collections.abc import Callable, Collection
from dataclasses import replace
from pathlib import Path

from hdsim.catalog.plugins.dependencies import changed
from hdsim.catalog.spec import digest
from hdsim.cmb.source import cached
from hdsim.config.load import Loaded
from hdsim.config.study.study import Study
from hdsim.pipeline.events import Notice, Reporter
from hdsim.pipeline.ledger import WHOLE_RUN, Ledger
from hdsim.pipeline.outputs import CMB_FILES, CMB_PVALUES, results_file, run_files, study_files
from hdsim.pipeline.stages import name_jobs
from hdsim.pipeline.survey import survey
from hdsim.pipeline.work_folder import JobLimits, PlannedRun, WorkFolder
from hdsim.results.file import Results, stamp_of
from hdsim.simulate import plan
from hdsim.simulate.fingerprint import fingerprint, package_digest
from hdsim.simulate.jobs import Job
from hdsim.simulate.store import Store

_SECONDS_TO_START_A_JOB = 0.5


class Schedule:
    """The work of one run.

    Parameters
    ----------
    loaded
        The config, with its studies.
    output
        The folder that holds results/ and figures/.
    cores
        The number of cores, or None on a cluster.
    retry_failures
        Whether to simulate the replications that have failed once more.
    left_out
        The kinds of rows whose CSV files the run does not make, and so must leave alone.
    lock
        It is called once the config is accepted, and before the survey, which may take long.

    Attributes
    ----------
    jobs
        The jobs that the run starts with, by name.
    staged
        The names of the studies that will get more jobs in stages, as `precision` and `solve` see results.
    outdated
        The files that Snakemake must make again, whatever their dates.
    """

    def __init__(
        self,
        loaded: Loaded,
        output: Path,
        cores: int | None,
        retry_failures: bool,
        left_out: Collection[str] = (),
        lock: Callable[[], None] | None = None,
    ) -> None:
        self._tell = Reporter().tell
        self._loaded = loaded
        self._output = output
        self._cores = cores
        self._retry_failures = retry_failures
        self._left_out = left_out
        self._work = WorkFolder(output / "results")
        # These are hashes of all of hdsim's files, and of the code and libraries that decide stored numbers.
        self._code = [package_digest(), fingerprint()]
        self._study_stamps = {study.name: stamp_of(study) for study in loaded.studies}
        self._redone: dict[str, list[str]] = {}  # the studies to collect again, with their first jobs

        self.store = Store(output / "results/store", with_failures=not retry_failures)
        self.ledger = Ledger(output, loaded)
        self.jobs: dict[str, Job] = {}
        self.staged: list[str] = []
        self.outdated: list[Path] = []
        self.cmb_input = loaded.cmb_input or cached(loaded.config.cmb)
        # The report includes the tests of the cosmic microwave background (CMB) if the config names a map of
        # it. So does a run of the default studies, if a map has been downloaded before.
        self.with_cmb = bool(loaded.cmb_input or (loaded.default and self.cmb_input))

        works = plan.works(loaded)
        if lock:
            lock()
        self._with_plugins = [name for name, work in works.items() if work.user_series]
        self._times = survey(works.values(), self.store, cores is None, loaded.config.recheck, self._tell)
        if self._with_plugins:
            works = plan.works(loaded, self._times)
        jobs_by_study = plan.plan(loaded, works, self.store, cores)
        self._is_too_small_for_jobs = self._takes_less_than_a_job(jobs_by_study)
        stale = {study.name: self._is_stale(study) for study in loaded.studies}
        for study in loaded.studies:
            self._schedule_study(study, jobs_by_study[study.name], stale[study.name])
        self._schedule_cmb()
        self._schedule_summaries(any(stale.values()))

    def _takes_less_than_a_job(self, jobs_by_study: dict[str, list[Job]]) -> bool:
        """Say whether all that the run lacks takes less time than starting a job would.

        Collecting then simulates it. That is never so on a cluster, or if the config sets the size of jobs.
        Nor is it with a user's code, since only a job's slow replication shows in the progress line.
        """
        if self._cores is None or self._loaded.config.job_minutes or self._with_plugins:
            return False
        seconds = 0.0
        for jobs in jobs_by_study.values():
            seconds += sum(job.seconds for job in jobs)
        return seconds < _SECONDS_TO_START_A_JOB

    def _is_stale(self, study: Study) -> bool:
        """Say whether a study's results file must be made again, whatever the ledger says of it.

        That is so if the file is missing or damaged, or was made from other settings or by other code. It is
        also so if a fault of the machine left cells without results, or if something that the study's plugins
        used, such as a data file, has changed, or if their stored results have been replaced since.
        """
        try:
            results = Results(self._output / results_file(study.name))
            if results.stamp != self._study_stamps[study.name]:
                return True
            if results.versions["code"] != fingerprint():
                return True
            changes = changed(results.inputs)
            if changes:
                self._tell(Notice(f"Study {study.name} is out of date: {changes[0]} has changed."))
            return bool(results.faults or changes) or not self.store.holds(results.blocks)
        except (OSError, ValueError):
            return True

    def _schedule_study(self, study: Study, jobs: list[Job], stale: bool) -> None:
        """Have the study collected again if its outputs are outdated, or if it has anything to simulate."""
        stamp = digest([self._code, self._study_stamps[study.name]])
        is_outdated = self.ledger.expect(study_files(study), study.name, stamp, stale)
        # `jobs` does not cover the later stages, so to retry any failures of theirs they must be run again.
        may_retry_stages = study.staged and self._retry_failures
        if not (is_outdated or jobs or may_retry_stages):
            return
        if self._is_too_small_for_jobs and not study.staged:
            jobs = []
        named_jobs = name_jobs(study.name, jobs)
        self.jobs |= named_jobs
        self._redone[study.name] = list(named_jobs)
        self.outdated.append(self._output / results_file(study.name))
        self.outdated += [self._work.marker(name) for name in named_jobs]
        if study.staged:
            self.staged.append(study.name)
            self.outdated.append(self._work.stage_file(study.name, 1))

    def _schedule_cmb(self) -> None:
        """Have the CMB application run again if its settings or its map have changed."""
        settings = self._loaded.config.cmb.model_dump(mode="json")
        stamp = digest([self._code, settings, str(self._loaded.cmb_input)])
        if self.ledger.expect(CMB_FILES, "cmb", stamp):
            self.outdated.append(self._output / CMB_PVALUES)

    def _schedule_summaries(self, stale: bool) -> None:
        """Have the files of the whole run made again if any study or the config has changed."""
        stamps = list(self._study_stamps.values())
        stamp = digest([self._code, stamps, self._loaded.written, self.with_cmb])
        if self.ledger.expect(run_files(self._loaded.studies, self._left_out), WHOLE_RUN, stamp, stale):
            self.outdated.append(self._output / "results/run.json")

    def jobs_of(self, study: str) -> list[str]:
        """Name the jobs that a study's results wait for, apart from those of later stages.

        A study that is up to date keeps the jobs of the run that made it. They are the inputs of its results
        file, which Snakemake would make again if the list of inputs changed.
        """
        if study in self._redone:
            return sorted(self._redone[study])
        return sorted(self._work.finished_jobs(study))

    def write(self, retries: int) -> None:
        """Set the outdated outputs aside, and leave in the work folder what the steps will read."""
        loaded = self._loaded
        self.ledger.set_aside()
        self.store.discard()

        limits = JobLimits(cores=self._cores, minutes=loaded.config.job_minutes, retries=retries)
        self._work.write_run(
            PlannedRun(
                config=loaded.written,
                studies=list(loaded.places),
                stamps=dict(self._study_stamps),
                jobs=limits,
                with_plugins=self._with_plugins,
                times=self._times.to_json(),
            )
        )
        self._work.write_cmb(loaded.config.cmb)
        for study in loaded.studies:
            if study.name in self._redone:
                self._work.start_study(study)
        for name, job in self.jobs.items():
            self._work.write_job(name, replace(job, retries=retries))
