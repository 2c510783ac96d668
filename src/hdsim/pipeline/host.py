"""The Snakemake workflow that hdsim's rules are part of.

This is the one module that touches Snakemake's internals. Each such use goes through `_internal`, so that a
Snakemake which lacks one stops the run with a plain error. docs/architecture.md gives the reason for each.

hdsim's rules run in one of three ways: from its own Snakefile, by an `include:` in a user's Snakefile, or as
a Snakemake `module` that another workflow imports. A module gets its config from the importing workflow,
which may also put a prefix before all its paths.
"""

import logging
import os
import sys
from contextlib import AbstractContextManager
from importlib import import_module
from operator import attrgetter
from pathlib import Path
from typing import TYPE_CHECKING, Any, Protocol

import snakemake
from snakemake.utils import update_config

from hdsim import project
from hdsim.pipeline.events import Failure, Notice, Reporter

if TYPE_CHECKING:
    from hdsim.config.document import Layer
    from hdsim.config.layers import Sources

TESTED_SNAKEMAKE = "9.27.2"
# Snakemake logs these as mere information, but someone who waits for a run should see them.
_NEWS_OF_JOBS = ("Trying to restart", "SLURM run ID")
_NEWS_OF_THE_END = ("Complete log", "Will exit after", "Terminating processes")


def _internal(owner: Any, name: str) -> Any:
    """Get an attribute that Snakemake does not document. `owner` is an object or the name of a module."""
    try:
        if isinstance(owner, str):
            owner = import_module(owner)
        return attrgetter(name)(owner)
    except (ImportError, AttributeError):
        message = (
            f"hdsim relies on {name} of Snakemake, which version {snakemake.__version__} lacks. "
            f"Upgrade hdsim, or install snakemake=={TESTED_SNAKEMAKE}"
        )
        Reporter().fail(Failure(message))


class Observer(Protocol):
    """What `Host.observe` calls as a run goes on."""

    def whole_run(self) -> AbstractContextManager[None]:
        """Give a context that spans the run, even one that has nothing to do."""

    def jobs_start(self, outputs: list[Path]) -> None:
        """Take note of the files that the run's jobs are about to make."""

    def has_failed(self) -> bool:
        """Say whether the run has failed although its jobs have succeeded."""


class Host:
    """Answers hdsim's questions about the workflow. Make it while hdsim's Snakefile is being read."""

    def __init__(self, workflow: Any, config: dict[str, Any]) -> None:
        self._workflow = workflow
        self._config = config
        # The modifier is Snakemake's record of how the Snakefile that it is reading was imported, with any
        # prefix. It is replaced for each module, so keep the one that is in force for hdsim's rules.
        self._modifier = _internal(workflow, "modifier")
        self.is_module: bool = not _internal(self._modifier, "is_main_snakefile")()
        # A cluster job reads the Snakefile again, in a process that is not the main one.
        self.is_main_process: bool = _internal(workflow, "is_main_process")
        # These two are known once the run starts.
        self.runs_jobs = False  # It stays False in a dry run.
        self.cores: int | None = 1  # It is None on a cluster.

    def sources(self) -> "Sources":
        """Collect the config files and the settings that this workflow was given.

        The files are read afresh, because Snakemake's reading hides duplicate keys and loses line numbers.
        """
        from hdsim.config.document import retyped
        from hdsim.config.layers import Sources

        command_line = _internal(self._workflow, "config_settings.config")
        if self.is_module:
            # A config/config.yaml in this folder belongs to the importing workflow, so no folder is searched.
            config = retyped(self._config) if command_line else self._config
            return Sources(
                overrides=config, origin="the module's config", folders=[], workflow=self._users_rules()
            )
        # Find the project's folder. Its main Snakefile is either there or in the subfolder workflow/.
        home = self._snakefiles()[0].parent
        if home.name == "workflow":
            home = home.parent
        return Sources(
            files=_internal(self._workflow, "config_settings.configfiles"),
            overrides=retyped(command_line),
            base=self._set_by_snakefile(),
            folders=[Path(), home],
            workflow=self._users_rules(),
        )

    def _snakefiles(self) -> list[Path]:
        """List the Snakefiles that have been read so far, the main one first."""
        included = _internal(self._workflow, "included")
        return [Path(_internal(file, "get_path_or_uri")(secret_free=True)) for file in included]

    def _users_rules(self) -> str:
        """Read the text of the Snakefiles that are not hdsim's. A config key that they use is no mistake."""
        ours = [project.ROOT / "Snakefile", *project.ROOT.glob("workflow/rules/*.smk")]
        text = ""
        for path in self._snakefiles():
            if path.is_file() and path.resolve() not in ours:
                text += path.read_text(errors="replace")
        return text

    def _set_by_snakefile(self) -> list["Layer"]:
        """Read what a user's Snakefile sets: the files of its `configfile:`, and its assignments to `config`.

        An assignment shows as a value that neither those files nor the command line would have given.
        """
        from hdsim.config.document import Layer, read
        from hdsim.config.place import Place

        load_configfile = _internal("snakemake.common.configfile", "load_configfile")
        from_command_line = _internal(self._workflow, "config_settings.configfiles")
        # Snakemake lists the files of the command line first, and then those of `configfile:`.
        files = _internal(self._workflow, "configfiles")[len(from_command_line) :]

        expected: dict[str, Any] = {}
        for file in files:
            update_config(expected, load_configfile(file))
        update_config(expected, _internal(self._workflow, "config_settings.overwrite_config"))
        assigned = {}
        for key, value in self._config.items():
            if repr(value) != repr(expected.get(key)):  # NaN would differ from itself.
                assigned[key] = value

        layers = [read(Path(file)) for file in files]
        layers.append(Layer(assigned, Place("the Snakefile's config")))
        return layers

    def pass_to_jobs(self, name: str, value: str) -> None:
        """Set an environment variable, here and in the jobs of a cluster."""
        os.environ[name] = value
        _internal(self._workflow, "register_envvars")(name)

    def on_disk(self, path: str) -> Path:
        """Give a rule's path with the prefix that an importing workflow may have put before it."""
        return Path(_internal(self._modifier, "path_modifier.replace_prefix")(path))

    def rules_that_make(self, path: Path) -> int:
        """Count the rules that could make a file. Call it only once all the Snakefiles have been read."""
        rules = _internal(self._workflow, "rules")
        return sum(_internal(rule, "is_producer")(path.as_posix()) for rule in rules)

    def force(self, paths: list[Path]) -> None:
        """Have the jobs that make these files run, if a target needs them. Call it from an input function."""
        forced = _internal(self._workflow, "dag.forcefiles")
        forced.update(path.as_posix() for path in paths)

    def forget_files(self) -> None:
        """Have Snakemake look at the disk again, after files that it has seen were moved."""
        _internal(self._workflow, "iocache.deactivate")()

    @property
    def retries(self) -> int:
        """How often Snakemake starts a failed job again."""
        return _internal(self._workflow, "execution_settings.retries")

    @property
    def forces_simulation(self) -> bool:
        """Whether the user gave --forceall, or --forcerun for the rule that simulates."""
        if _internal(self._workflow, "dag_settings.forceall"):
            return True
        forced = _internal(self._workflow, "dag_settings.forcerun")
        return any(str(name).endswith("simulate") for name in forced)

    def observe(self, observer: Observer) -> None:
        """Have the observer told of the run, by wrapping the method with which Snakemake executes it.

        `onstart` and `onsuccess` cannot serve. Snakemake keeps only the last of each, which may be the
        user's. It ignores those of a module, and calls none when there is nothing to do.
        """
        execute = _internal(self._workflow, "execute")

        def observed_execute(*arguments: Any, **options: Any) -> Any:
            self._note_executor(options.get("executor_plugin"))
            self._extend_handlers(observer)
            with observer.whole_run():
                return execute(*arguments, **options)

        self._workflow.execute = observed_execute

    def _note_executor(self, plugin: Any) -> None:
        """Find out whether jobs will really run, and whether they are meant for a cluster."""
        is_dry_run = _internal(plugin, "common_settings.dryrun_exec")
        only_touches = _internal(plugin, "common_settings.touch_exec")
        self.runs_jobs = not (is_dry_run or only_touches)
        if self.runs_jobs:
            on_cluster = not _internal(plugin, "common_settings.local_exec")
        else:
            # With --dry-run or --touch, Snakemake swaps the user's executor for one that runs nothing. That
            # the user's was a cluster's still shows in two settings, which Snakemake makes for any cluster.
            limits_jobs = _internal(self._workflow, "resource_settings.nodes") is not None
            on_cluster = limits_jobs and _internal(self._workflow, "execution_settings.use_threads")
        if on_cluster:
            self.cores = None
        else:
            self.cores = _internal(self._workflow, "resource_settings.cores") or 1

    def _extend_handlers(self, observer: Observer) -> None:
        """Wrap the user's `onstart` and `onsuccess` handlers.

        After `onstart`, the observer is told of the jobs. If it finds that the run has failed although its
        jobs have succeeded, the user's `onerror` is called in place of `onsuccess`.
        """
        users_onstart = _internal(self._workflow, "_onstart")
        users_onsuccess = _internal(self._workflow, "_onsuccess")
        users_onerror = _internal(self._workflow, "_onerror")

        def onstart(log: Any) -> None:
            users_onstart(log)
            if not self._wants_job_listings():
                _hide_job_listings()
            outputs: list[Path] = []
            for job in _internal(self._workflow, "dag.needrun_jobs")():
                outputs += map(Path, _internal(job, "output"))
            observer.jobs_start(outputs)

        def onsuccess(log: Any) -> None:
            if observer.has_failed():
                users_onerror(log)
            else:
                users_onsuccess(log)

        self._workflow._onstart = onstart
        self._workflow._onsuccess = onsuccess

    def _wants_job_listings(self) -> bool:
        """Say whether to keep the listing of each job: in another's workflow, or if the user asks for it."""
        return (
            self.is_module
            or _internal(self._workflow, "output_settings.verbose")
            or _internal(self._workflow, "output_settings.printshellcmds")
        )


def _hide_job_listings() -> None:
    """Keep Snakemake's listing of each job off the terminal, where it would bury the progress bar.

    The log file keeps everything. Snakemake's own --quiet would hide the jobs that fail, too.
    """
    logger = _internal("snakemake.logging", "logger")
    for handler in logger.handlers:
        if isinstance(handler, logging.StreamHandler) and not isinstance(handler, logging.FileHandler):
            handler.addFilter(_TroubleOnly())
    logger.addHandler(_NewsOfJobs())


class _TroubleOnly(logging.Filter):
    """Lets through Snakemake's warnings and errors, and what it says as it ends."""

    _interrupted = False

    def filter(self, record: logging.LogRecord) -> bool:
        """Say whether to show a record. After Ctrl-C, errors are hidden: the stopped jobs have not failed."""
        if isinstance(sys.exception(), KeyboardInterrupt):
            self._interrupted = True
        if str(record.msg).startswith(_NEWS_OF_THE_END):
            return True
        return record.levelno > logging.INFO and not self._interrupted


class _NewsOfJobs(logging.Handler):
    """Passes on Snakemake's news of a retry or of a cluster as notices, which `hdsim.run` shows too."""

    def emit(self, record: logging.LogRecord) -> None:
        """Tell the user of the record if it is such news."""
        if str(record.msg).startswith(_NEWS_OF_JOBS):
            Reporter().tell(Notice(record.getMessage()))
