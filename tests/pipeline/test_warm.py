"""A step that the server forks behaves as if its script had run it."""

import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import psutil
import pytest

from hdsim import project
from hdsim.pipeline import warm

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="the server runs only on Linux")
COLLECT = [sys.executable, str(project.ROOT / "workflow/scripts/collect.py"), "results/replications/s.npz"]


def server():
    """Other tests in this process may have left children that have ended."""
    living = (one for one in psutil.Process().children() if one.status() != psutil.STATUS_ZOMBIE)
    return next(one for one in living if "serve('numbers'" in " ".join(one.cmdline()))


def waiting_step():
    """A script, and its fork, which waits to read a pipe."""
    script = subprocess.Popen(COLLECT)
    with Path("results/work/s/study.json").open("w") as pipe:
        (fork,) = (fork for supervisor in server().children() for fork in supervisor.children())
        yield script, fork, pipe


def test_a_fork_stands_for_its_script(folder):
    with warm.serving():
        Path("sub/results/work/s").mkdir(parents=True)
        os.chdir("sub")
        done = subprocess.run(COLLECT, capture_output=True, text=True)
        assert done.returncode == 1 and "study.json" in done.stdout and done.stderr == done.stdout

        os.mkfifo("results/work/s/study.json")
        for script, fork, _ in waiting_step():
            fork.kill()
            assert script.wait(30) == -signal.SIGKILL
        for script, fork, _ in waiting_step():
            script.kill()
            script.wait()
            fork.wait(30)
        server().kill()
        time.sleep(0.1)
        Path("results/work/s/study.json").unlink()
        assert subprocess.run(COLLECT, capture_output=True, text=True).stderr == done.stderr
    assert "HDSIM_SERVER" not in os.environ
