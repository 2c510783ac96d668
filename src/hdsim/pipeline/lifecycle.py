"""The course of a run in Snakemake's own process, from reading its config to its closing lines.

A run reads the config, schedules the work that is missing, locks the results folder, shows the progress of
the jobs, and at the end says where the results are. Snakemake itself is reached only through a `Host`.

The config is read, and the work scheduled, only when they are first needed. A user's `configfile:` may follow
the line that includes hdsim's rules, and a cluster job, which reads the Snakefile again, needs neither. For
the same reason the heavy modules are imported inside the methods.
"""

import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from hdsim.pipeline import lock
from hdsim.pipeline.events import Failure, Notice, Reporter, forget_caller
from hdsim.pipeline.host import Host
from hdsim.pipeline.outputs import OPTIONAL_KINDS
from hdsim.pipeline.progress import ProgressBar
from hdsim.pipeline.work_folder import WorkFolder
from hdsim.simulate.jobs import Job

if TYPE_CHECKING:
    from hdsim.config.load import Loaded
    from hdsim.pipeline.closing import Closing
    from hdsim.pipeline.schedule import Schedule

# This environment variable tells a cluster job the config's `output`, so that it need not read the config.
_OUTPUT_VARIABLE = "HDSIM_OUTPUT"


class Lifecycle:
    """Holds a run's config, schedule, lock and progress bar.

    The `Host` calls `whole_run`, `jobs_start` and `has_failed` as Snakemake goes on. A cluster job makes a
    `Lifecycle` too, but there `host.is_main_process` is false, and none of the three is called.
    """

    def __init__(self, host: Host) -> None:
        self._host = host
        if host.is_main_process:
            # If `hdsim.run` has started Snakemake, have this process end when the calling Python does.
            lock.end_with_run()
        else:
            # A cluster job neither waits for the run's lock nor reports to the caller of `hdsim.run`.
            lock.forget_run()
            forget_caller()
        self._reporter = Reporter()
        self._progress = ProgressBar(self._reporter)
        self._until_the_end = ExitStack()  # It holds the lock until `whole_run` ends.
        self._is_locked = False
        self._schedule: Schedule | None = None

        # The studies that the run's targets depend on.
        self.needed_studies: set[str] = set()
        # The config's `output`, and its results folder on disk. If another workflow imports hdsim's rules as
        # a Snakemake module (`host.is_module`), it may put a prefix before the folder's path.
        self.output = self._find_output()
        self.results = host.on_disk(Path(self.output, "results").as_posix())
        self.work = WorkFolder(self.results)

        if host.is_main_process:
            host.observe(self)
            if not host.is_module:
                host.pass_to_jobs(_OUTPUT_VARIABLE, self.output)

    @contextmanager
    def _plain_errors(self) -> Iterator[None]:
        """Turn a user's mistake into one line. Snakemake would print a traceback under any exception."""
        try:
            yield
        except (ValueError, OSError) as error:
            from hdsim.config.place import ConfigError

            # `fail` ends the process, so only one of these two calls is made.
            if isinstance(error, ConfigError):
                self._reporter.fail(Failure(str(error), error.file, error.without_file()))
            self._reporter.fail(Failure(str(error)))

    def _find_output(self) -> str:
        """Read the config's `output`. This one key is needed at once, since the rules' paths hold it."""
        if not self._host.is_main_process and not self._host.is_module and os.environ.get(_OUTPUT_VARIABLE):
            return os.environ[_OUTPUT_VARIABLE]

        from hdsim.config.layers import merge
        from hdsim.config.schema import Config
        from hdsim.config.validation import validate

        with self._plain_errors():
            data, place = merge(self._host.sources()).top
            # Check `output` alone, in a config that has only a placeholder for its studies.
            return validate(Config, {"studies": "", "output": data.get("output", ".")}, place).output

    @cached_property
    def loaded(self) -> "Loaded":
        """The whole config, checked, with its studies expanded."""
        from hdsim.config.load import load

        with self._plain_errors():
            loaded = load(self._host.sources())
            if self._host.is_main_process and loaded.config.output != self.output:
                raise (loaded.place / "output").error("set this above the line that includes hdsim's rules")
        return loaded

    @cached_property
    def left_out(self) -> tuple[str, ...]:
        """The kinds of rows that get no CSV file, because a user's rule can make a file of that name."""
        paths = [self.results / f"{kind}.csv" for kind in OPTIONAL_KINDS]
        is_taken = any(self._host.rules_that_make(path) > 1 for path in paths)
        return OPTIONAL_KINDS if is_taken else ()

    def schedule(self) -> "Schedule":
        """Return the run's schedule.

        The first call makes it. Unless this is a dry run, that also sets the outdated outputs aside and
        writes the jobs. So a run whose targets need nothing of hdsim's changes nothing.
        """
        if self._schedule is not None:
            return self._schedule

        from hdsim.pipeline.schedule import Schedule

        host = self._host
        with self._plain_errors():
            take_lock = self._lock if host.runs_jobs else None
            schedule = Schedule(
                self.loaded, self.results.parent, host.cores, host.forces_simulation, self.left_out, take_lock
            )
            if host.runs_jobs:
                schedule.write(host.retries)
        if schedule.ledger.moved:
            host.forget_files()
        self._schedule = schedule
        return schedule

    def job(self, name: str) -> Job:
        """Find a job in the schedule, or else on disk, where those of later stages are."""
        if self._host.is_main_process and name in self.schedule().jobs:
            return self.schedule().jobs[name]
        return self.work.read_job(name)

    def follow(self, jobs: list[str], title: str) -> None:
        """Show the progress of these jobs."""
        if self._host.runs_jobs:
            seconds = {self.work.progress_file(name): self.job(name).seconds for name in jobs}
            self._progress.follow(seconds, title)

    def _lock(self) -> None:
        """Take the results folder for this run, until its end."""
        if self._is_locked:
            return
        variables = self._until_the_end.enter_context(lock.locked(self.results))
        os.environ.update(variables)
        self._until_the_end.callback(lock.forget_run)
        lock.check_writable(self.results, self.results.with_name("figures"))
        self._is_locked = True

    @contextmanager
    def whole_run(self) -> Iterator[None]:
        """Give the config's warnings before Snakemake starts its work, and the closing lines after it."""
        with self._until_the_end:
            for warning in self.loaded.warnings:
                self._reporter.tell(Notice(f"Warning: {warning}", is_warning=True))
            # A new folder is locked only with the schedule, so that a refused config leaves none behind.
            if self._host.runs_jobs and self.results.exists():
                with self._plain_errors():
                    self._lock()
            try:
                yield
            except BaseException:
                self._progress.stop()
                if self._progress.has_started:
                    # A job stores its values every `FLUSH_SECONDS` (see simulate/worker.py).
                    advice = "All but the last 20 s or so is stored. The same command resumes."
                    self._reporter.tell(Notice(advice))
                raise
            finally:
                self._progress.stop()
                self._tidy()
            self._close()

    def jobs_start(self, outputs: list[Path]) -> None:
        """Start the progress bar for the simulations among the jobs that make these files."""
        names = [self.work.job_of(output) for output in outputs]
        self.follow([name for name in names if name], "Simulating")

    def has_failed(self) -> bool:
        """Say whether the results show a failure, such as a test that failed in every replication."""
        return bool(self._closing and self._closing.failures())

    def _tidy(self) -> None:
        """Delete the earlier outputs that have been replaced, and tell of those that have not."""
        if self._host.runs_jobs and self._schedule is not None:
            self._schedule.ledger.tidy()
            for notice in self._schedule.ledger.notices():
                self._reporter.tell(notice)

    @cached_property
    def _closing(self) -> "Closing | None":
        """The closing lines for the studies that the targets needed. A dry run has none."""
        studies = [name for name in self.loaded.places if name in self.needed_studies]
        if not self._host.runs_jobs or not studies:
            return None

        from hdsim.pipeline.closing import Closing

        return Closing(self.results, studies, self.left_out)

    def _close(self) -> None:
        """Print the closing lines, and end with an error if the results show a failure."""
        if self._closing is None:
            return
        for notice in self._closing.notices():
            self._reporter.tell(notice)
        failures = self._closing.failures()
        if failures:
            self._reporter.fail(*failures)
