"""The one module that touches Snakemake's internals."""

import inspect
import logging
import os
import sys
import threading
from collections.abc import Callable
from contextlib import AbstractContextManager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from snakemake.common.configfile import load_configfile
from snakemake.logging import logger
from snakemake.utils import update_config

from hdsim import project

if TYPE_CHECKING:
    from hdsim.config.layers import Sources

# What Snakemake logs as mere information, but someone who waits for a run should see.
_NEWS = ("Complete log", "Trying to restart", "SLURM run ID", "Will exit after", "Terminating processes")


def step(name: str) -> Callable[..., list[str]]:
    """The command that runs a script in Snakemake's own Python. `script:` would import Snakemake in each job.

    Snakemake tracks no parameter that takes `output`, so another path to Python or hdsim reruns nothing.
    """
    return lambda wildcards, output: [sys.executable, "-P", str(project.ROOT / "workflow/scripts" / name)]


class Host:
    """The workflow that our rules are part of. Make it while our Snakefile is being read."""

    def __init__(self, workflow: Any, config: dict[str, Any]) -> None:
        self._workflow, self._config, self._modifier = workflow, config, workflow.modifier
        self.is_module = not workflow.modifier.is_main_snakefile()
        self.is_main_process: bool = workflow.is_main_process  # and not a cluster job
        self.live = False  # whether jobs will really run
        self.cores: int | None = 1  # None on a cluster

    def sources(self) -> "Sources":
        from hdsim.config.document import Place, read, retyped
        from hdsim.config.layers import Sources

        workflow, settings = self._workflow, self._workflow.config_settings
        paths = [Path(one.get_path_or_uri(secret_free=True)) for one in workflow.included]
        ours = [project.ROOT / "Snakefile", *(project.ROOT / "workflow/rules").glob("*.smk")]
        text = "".join(
            one.read_text(errors="replace") for one in paths if one.is_file() and one.resolve() not in ours
        )
        if self.is_module:  # a config/config.yaml in this folder belongs to the importing workflow
            config = retyped(self._config) if settings.config else self._config
            return Sources([], config, "the module's config", folders=[], workflow=text)
        # Files are read afresh: Snakemake's own reading hides duplicate keys and loses line numbers.
        files = workflow.configfiles[len(settings.configfiles) :]
        expected: dict[str, Any] = {}
        for layer in [*map(load_configfile, files), settings.overwrite_config]:
            update_config(expected, layer)
        assigned = {
            key: value for key, value in self._config.items() if repr(expected.get(key)) != repr(value)
        }
        base = [*(read(Path(file)) for file in files), (assigned, Place("the Snakefile's config"))]
        home = paths[0].parent.parent if paths[0].parent.name == "workflow" else paths[0].parent
        return Sources(settings.configfiles, retyped(settings.config), "--config", base, [Path(), home], text)

    def edited_since(self, path: Path) -> bool:
        """Whether it is missing, or older than a config file. Only a guess at whether there is work."""
        try:
            return any(
                Path(one).stat().st_mtime > path.stat().st_mtime
                for one in [path, *self._workflow.configfiles]
            )
        except OSError:
            return True

    def share(self, name: str, value: str) -> None:
        """With cluster jobs, through their environment."""
        os.environ[name] = value
        self._workflow.register_envvars(name)

    def on_disk(self, path: str) -> Path:
        """A rule's path, with the prefix that an importing workflow may have put before it."""
        return Path(self._modifier.path_modifier.replace_prefix(path))

    def force(self, paths: list[Path]) -> None:
        """Have the jobs that make these files run, if a target depends on them. Only for input functions."""
        self._workflow.dag.forcefiles.update(path.as_posix() for path in paths)

    def forget_files(self) -> None:
        """Have Snakemake look at the disk again, after files that it has seen were moved."""
        self._workflow.iocache.deactivate()

    @property
    def retries(self) -> int:
        return self._workflow.execution_settings.retries

    @property
    def forces_simulation(self) -> bool:
        settings = self._workflow.dag_settings
        return settings.forceall or any(str(name).endswith("simulate") for name in settings.forcerun)

    def around(
        self,
        whole: Callable[[], AbstractContextManager],
        start: Callable[[list[Path]], None],
        failed: Callable[[], bool],
    ) -> None:
        """Handlers of our own, which leave `onstart` and the like to the user, and work in a module too.

        `whole` spans the run, even one with nothing to do. `start` gets the outputs of its jobs. If the jobs
        succeed but the run has `failed`, the user's `onerror` is called in place of their `onsuccess`.
        """
        workflow, execute = self._workflow, self._workflow.execute

        def wrapped(**options: Any) -> Any:
            plugin, output, theirs = options["executor_plugin"], workflow.output_settings, workflow._onstart
            self.live = not (plugin.common_settings.dryrun_exec or plugin.common_settings.touch_exec)
            # A dry run is given a stand-in for its executor. The caller still has the real one.
            callers = (one.frame.f_locals for one in inspect.stack(0) if one.function == "execute_workflow")
            plugin = next(callers, {}).get("executor_plugin", plugin)
            self.cores = workflow.resource_settings.cores or 1 if plugin.common_settings.local_exec else None

            def onstart(log: Any) -> None:
                theirs(log)
                if not (self.is_module or output.verbose or output.printshellcmds):
                    _hide_job_listings()
                start([Path(file) for job in workflow.dag.needrun_jobs() for file in job.output])

            succeeded, workflow._onstart = workflow._onsuccess, onstart
            workflow._onsuccess = lambda log: (workflow._onerror if failed() else succeeded)(log)
            with whole():
                try:
                    return execute(**options)
                finally:
                    _drop_reminders()

        workflow.execute = wrapped


def _drop_reminders() -> None:
    """Snakemake leaves timers to wake its scheduler, which would keep Python a second longer."""
    for thread in threading.enumerate():
        if isinstance(thread, threading.Timer) and "JobScheduler" in repr(thread.function):
            thread.cancel()


def _hide_job_listings() -> None:
    """On the terminal only. Snakemake's --quiet would hide failed jobs too, and leave its chatter."""

    interrupted = False

    def keep(record: logging.LogRecord) -> bool:
        nonlocal interrupted
        interrupted |= isinstance(sys.exception(), KeyboardInterrupt)
        trouble = record.levelno > logging.INFO and not interrupted  # jobs that Ctrl-C stops have not failed
        return trouble or str(record.msg).startswith(_NEWS)

    for handler in logger.handlers:
        if isinstance(handler, logging.StreamHandler) and not isinstance(handler, logging.FileHandler):
            handler.addFilter(keep)
