"""The folder results/work, where Snakemake's process leaves all that the steps need to know.

A step is the process that a rule starts, such as one that simulates or one that writes a table. It reads no
config, so editing one cannot disturb a run that is under way. The folder holds:

    run.json                  the config, its studies, the limits on jobs, and the times of users' functions
    cmb.json                  the settings for the tests of the cosmic microwave background (CMB)
    <study>/study.json        the study, with its sweeps expanded into a list of cells
    <study>/<job>.json        a job, with <job>.progress while it runs and <job>.done afterwards
    <study>/stage<k>.plan     the jobs of a later stage of `precision` or `solve`

A job is a bundle of replications for one process. A study with `precision` or `solve` plans further jobs from
the results so far, and each such round is a stage.

Each cluster job reads the Snakefile again, and with it this module, which therefore imports little.
"""

import json
import shutil
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypedDict

from hdsim.results.run_file import RunListing
from hdsim.simulate.jobs import Job

if TYPE_CHECKING:
    from hdsim.config.cmb import CmbSettings
    from hdsim.config.study.study import Study


class JobLimits(TypedDict):
    """What decides the size of a run's jobs, and how often they are tried."""

    cores: int | None  # None on a cluster
    minutes: float | None  # the config's `job_minutes`
    retries: int


class PlannedRun(RunListing):
    """The content of work/run.json."""

    jobs: JobLimits
    with_plugins: list[str]  # the studies that have a user's function
    times: list[list[Any]]  # the measured times of those functions, as `Times.to_json` gives them


@dataclass(frozen=True)
class StagePlan:
    """The content of a stage's plan."""

    jobs: list[str]  # their names. There are none once the study is complete
    state: str  # a hash of the work that was missing when the stage was planned


class WorkFolder:
    """Reads and writes the files of results/work. A job's name is its place there, such as "gamma/1f0c"."""

    def __init__(self, results: Path) -> None:
        self.path = results / "work"

    def has_run(self) -> bool:
        """Say whether a run has been planned here."""
        return (self.path / "run.json").exists()

    def read_run(self) -> PlannedRun:
        """Read the plan of the current run."""
        return self._read("run.json")

    def write_run(self, run: PlannedRun) -> None:
        """Write the plan of the current run."""
        self._write("run.json", run)

    def read_cmb(self) -> "CmbSettings":
        """Read the settings of the CMB application."""
        from hdsim.config.cmb import CmbSettings

        return CmbSettings(**self._read("cmb.json"))

    def write_cmb(self, settings: "CmbSettings") -> None:
        """Write the settings of the CMB application."""
        self._write("cmb.json", settings.model_dump(mode="json"))

    def read_study(self, name: str) -> "Study":
        """Read a study as the current run has it."""
        from hdsim.config.study.json_form import study_from_json

        return study_from_json(self._read(f"{name}/study.json"))

    def start_study(self, study: "Study") -> None:
        """Write a study, and delete the jobs and stages that an earlier run planned for it."""
        from hdsim.config.study.json_form import study_to_json

        shutil.rmtree(self.path / study.name, ignore_errors=True)
        self._write(f"{study.name}/study.json", study_to_json(study))

    def read_job(self, name: str) -> Job:
        """Read the job of this name."""
        return Job.from_json(self._read(f"{name}.json"))

    def write_job(self, name: str, job: Job) -> None:
        """Write a job under this name."""
        self._write(f"{name}.json", job.to_json())

    def progress_file(self, job: str) -> Path:
        """Give the file in which a job records the fraction that it has finished."""
        return self.path / f"{job}.progress"

    def marker(self, job: str) -> Path:
        """Give the empty file that Snakemake makes when a job has finished."""
        return self.path / f"{job}.done"

    def job_of(self, marker: Path) -> str | None:
        """Name the job whose marker this is, if it is one."""
        if marker.suffix != ".done" or not marker.is_relative_to(self.path):
            return None
        return marker.relative_to(self.path).with_suffix("").as_posix()

    def finished_jobs(self, study: str) -> list[str]:
        """Name the jobs of a study that have finished."""
        return [f"{study}/{marker.stem}" for marker in (self.path / study).glob("*.done")]

    def stage_file(self, study: str, stage: int) -> Path:
        """Give the file of a stage's plan. Stages count from 1, after the jobs that a run starts with."""
        return self.path / study / f"stage{stage}.plan"

    def read_stage(self, study: str, stage: int) -> StagePlan:
        """Read the plan of a stage."""
        return StagePlan(**json.loads(self.stage_file(study, stage).read_bytes()))

    def write_stage(self, study: str, stage: int, plan: StagePlan) -> None:
        """Write the plan of a stage."""
        _write_json(self.stage_file(study, stage), asdict(plan))

    def _read(self, name: str) -> Any:
        """Parse one of the folder's JSON files."""
        return json.loads((self.path / name).read_bytes())

    def _write(self, name: str, content: object) -> None:
        """Write one of the folder's JSON files."""
        _write_json(self.path / name, content)


def _write_json(path: Path, content: object) -> None:
    """Write a file so that no reader ever sees a part of it."""
    from hdsim.simulate.store import atomic

    with atomic(path) as file:
        file.write(json.dumps(content).encode())
