"""A step is a plain Python process."""

import shutil
import subprocess
import sys
from pathlib import Path

from pandas.testing import assert_frame_equal
from studies import SMALL, files, load, replications, run

from hdsim import project
from hdsim.pipeline import steps
from hdsim.pipeline.schedule import Schedule

PLUGIN = """
from hdsim import extend

LOG = open("mine.log", "a")

@extend.test
def logs(x, rng):
    LOG.write("called\\n")
    return 0, 1
"""


def test_a_file_that_a_plugin_leaves_open_is_written_when_its_job_ends(folder):
    study = {"n": 5, "d": 2, "replications": 7, "alternatives": {"a": "normal"}, "tests": {"L": "logs"}}
    files(p_py=PLUGIN, s_yaml=study | {"plugins": "p.py", "job_minutes": 1})
    schedule = Schedule(load(["s.yaml"]), Path(), 1, False)
    schedule.write(0)
    (job,) = schedule.jobs
    in_trial = Path("mine.log").read_text().count("called")
    script = project.ROOT / "workflow/scripts/simulate.py"
    subprocess.run([sys.executable, script, f"results/work/{job}.done", "1"], check=True)
    assert Path("mine.log").read_text().count("called") == in_trial + 7 + 3  # Three are computed twice.


def test_a_very_small_run_on_one_machine_leaves_its_simulation_to_collecting(folder):
    def schedule(cores=2, **changes):
        files(s_yaml=SMALL | changes)
        return Schedule(load(["s.yaml"]), Path(), cores, False)

    files(p_py=PLUGIN)
    assert schedule(cores=None).jobs and schedule(job_minutes=1).jobs and schedule(replications=10**5).jobs
    assert schedule(plugins="p.py", tests={"L": "logs"}).jobs

    run(SMALL)
    by_jobs = replications()
    shutil.rmtree("results/store")
    small = schedule()
    results = Path("results/replications/small.npz")
    assert not small.jobs and results in small.outdated
    small.write(0)
    steps.collect(results)
    steps.summary(Path("results/summary.csv"))
    assert_frame_equal(replications(), by_jobs, check_exact=True)
