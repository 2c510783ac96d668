"""Writing the descriptions of a run's jobs and studies under results/work."""

import json
from functools import cached_property
from pathlib import Path
from typing import Any

from hdsim.config.load import Loaded
from hdsim.study import jobs, plan
from hdsim.study.design import Study
from hdsim.study.fingerprint import fingerprint, package_digest
from hdsim.study.specs import digest
from hdsim.study.store import Store, atomic


class Schedule:
    """`cores` is None on a cluster. Names are relative to results/work."""

    def __init__(self, loaded: Loaded, results: Path, cores: int | None) -> None:
        self.loaded, self.cores = loaded, cores
        self.work, self.store = results / "work", Store(results / "store")
        self._studies = {study.name: study for study in loaded.studies}

    @cached_property
    def pending(self) -> dict[str, list[str]]:
        """For each study, the jobs that will compute what the store lacks."""
        missing = {name: plan.tasks(cells, self.store) for name, cells in self.loaded.wanted.items()}
        total = sum(task.seconds for tasks in missing.values() for task in tasks)
        minutes = self.loaded.config.job_minutes
        pending = {}
        for name, tasks in missing.items():
            new = jobs.simulation_jobs(tasks, plan.job_seconds(total, self.cores, minutes), self.store)
            pending[name] = [self._add(name, job) for job in new]
            pools = plan.pools(self._studies[name], self.loaded.wanted[name])
            seconds = plan.job_seconds(float("inf"), self.cores, minutes)
            after = pending[name]
            pending[name] = after + [
                self._add(name, job, after)
                for job in jobs.pool_jobs(self._studies[name], pools, seconds, self.store)
                if after or not (self.work / f"{self._job_name(name, job)}.done").exists()
            ]
        return pending

    def study(self, name: str) -> tuple[str, list[str]]:
        """Its description and its jobs. Finished jobs stay listed: a shorter list would count as a change."""
        pending, folder = self.pending[name], self._folders[name]
        finished = [f"{folder}/{marker.stem}" for marker in (self.work / folder).glob("*.done")]
        content = {"store": str(self.store.root), "study": self._studies[name].to_json()}
        return self._describe(f"{name}/study", content), sorted({*pending, *finished})

    def run(self) -> str:
        return self._describe("run", {"config": self.loaded.written, "studies": list(self._studies)})

    def cmb(self, data: list[str]) -> str:
        return self._describe(
            "cmb", {"settings": self.loaded.config.cmb.model_dump(mode="json"), "data": data}
        )

    @cached_property
    def _folders(self) -> dict[str, str]:
        def folder(study: Study) -> str:
            work = sorted((*one.key, one.count) for cell in self.loaded.wanted[study.name] for one in cell)
            return f"{study.name}/{digest([fingerprint(), study.null_replications, work])[:12]}"

        return {name: folder(study) for name, study in self._studies.items()}

    def _job_name(self, study: str, job: jobs.Job) -> str:
        return f"{self._folders[study]}/{digest(job)[:12]}"

    def _add(self, study: str, job: jobs.Job, after: list[str] | None = None) -> str:
        name = self._job_name(study, job)
        (self.work / f"{name}.done").unlink(missing_ok=True)  # left from before its blocks were lost
        self._write(f"{name}.json", json.dumps({**job, "after": after or []}))
        return name

    def _describe(self, stem: str, content: dict[str, Any]) -> str:
        text = json.dumps({**content, "hdsim": [package_digest(), fingerprint()]})
        name, latest = f"{stem}.{digest(text)[:12]}.json", self.work / f"{stem}.latest"
        # Returning to an earlier config rewrites its description, which is then newer than the outputs.
        if not (
            (self.work / name).exists() and latest.exists() and latest.read_text(encoding="utf-8") == name
        ):
            self._write(name, text)
            self._write(f"{stem}.latest", name)
        return name

    def _write(self, name: str, text: str) -> None:
        with atomic(self.work / name) as file:
            file.write(text.encode())
