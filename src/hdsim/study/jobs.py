"""Jobs as self-contained JSON, and running one. A job needs no config, so editing one cannot disturb it."""

import math
from pathlib import Path
from typing import Any

from hdsim.study import plan, pooled
from hdsim.study.design import Study
from hdsim.study.fingerprint import fingerprint
from hdsim.study.store import Series, Store
from hdsim.study.worker import ensure, simulate

Job = dict[str, Any]


def simulation_jobs(work: list[plan.Task], seconds: float, store: Store) -> list[Job]:
    return [
        _job(
            store, sum(t.seconds for t in tasks), max(t.memory for t in tasks), tasks=[vars(t) for t in tasks]
        )
        for tasks in plan.bundles(work, seconds)
    ]


def pool_jobs(study: Study, pools: list[plan.Pool], seconds: float, store: Store) -> list[Job]:
    """Jobs that wait for the fits, and then share out the nodes of the grids that those touch."""
    if not pools:
        return []
    fits = [[fit.cell, fit.measure, fit.count] for pool in pools for fit in pool.fits]
    total = sum(pool.seconds for pool in pools)
    memory = max(plan.task(pool.fits[:1], 0, 1).memory for pool in pools)
    shares = math.ceil(total / seconds)
    return [
        _job(store, total / shares, memory, fits=fits, draws=study.null_replications, share=[i, shares])
        for i in range(shares)
    ]


def _job(store: Store, seconds: float, memory: float, **content: Any) -> Job:
    return {"code": fingerprint(), "store": str(store.root), "seconds": seconds, "memory": memory, **content}


def run_job(job: Job) -> None:
    """Prints the finished fraction after each block, for the progress display."""
    if job["code"] != fingerprint():
        raise ValueError(
            "hdsim or its libraries differ from those that planned this job. Run snakemake again"
        )
    store = Store(Path(job["store"]))
    tasks = [plan.Task(**task) for task in job["tasks"]] if "tasks" in job else _pool_tasks(job, store)
    total, done = sum(task.seconds for task in tasks), 0.0
    for task in tasks:

        def report(stop: int, task: plan.Task = task, done: float = done) -> None:
            print(f"done {(done + (stop - task.start) * task.each) / total:.4f}", flush=True)

        simulate(store, [Series(task.cell, one, task.stop) for one in task.measures], task.start, report)
        done += task.seconds
    print("done 1", flush=True)


def _pool_tasks(job: Job, store: Store) -> list[plan.Task]:
    grid = {}
    for cell, measure, count in job["fits"]:
        fits = ensure(store, Series(cell, measure, count))[0].T
        for null in pooled.nodes(fits, measure["family"], cell["n"], cell["p"]).values():
            series = null.series(cell["seed"], job["draws"])
            grid[series.key] = series
    index, shares = job["share"]
    return [
        plan.task([series], series.count * index // shares, series.count * (index + 1) // shares)
        for series in grid.values()
    ]
