"""Small workflows through Snakemake itself."""

import os
import signal
import subprocess
import time
from pathlib import Path

import pytest
from pandas.testing import assert_frame_equal
from studies import SMALL, command, replications, run, snakemake, write

pytestmark = pytest.mark.usefixtures("folder")
MINE = ["--configfile", "mine.yaml"]


def blocks():
    return {path: path.stat().st_mtime_ns for path in Path("results/store").rglob("*.npz")}


def test_a_study_from_config_to_report_and_then_edited():
    pooled = {"P": {"test": "gof", "family": "gamma", "bootstrap": "pooled"}}
    study = SMALL | {"tests": SMALL["tests"] | pooled, "size_corrected": True}
    run(study)
    Path("results").rename("direct")
    write(study, job_minutes=0.003)
    output = snakemake(*MINE)
    assert "remaining" in output and "rule simulate" not in output
    assert_frame_equal(replications(), replications("direct"), check_exact=True)
    tables = {f"small{kind}.{ending}" for kind in ("", ".size_corrected") for ending in ("csv", "md", "tex")}
    assert {path.name for path in Path("results/tables").iterdir()} == tables
    assert Path("results/report.html").exists()
    assert "Nothing to be done" in snakemake(*MINE)

    stored, first = blocks(), Path("results/summary.csv").read_text()
    write(study | {"alpha": 0.2})
    assert "simulate" not in snakemake("results/summary.csv", *MINE, cores=1)
    assert ",0.2,40," in Path("results/summary.csv").read_text() and blocks() == stored

    # Back to the first config, with a truncated block.
    write(study)
    victim = min(stored)
    victim.write_bytes(victim.read_bytes()[:50])
    snakemake("results/summary.csv", *MINE)
    assert Path("results/summary.csv").read_text() == first
    (redone,) = [path for path in blocks() if path not in stored]
    assert [path for path in stored if blocks()[path] != stored[path]] == [victim]
    assert (redone.parent, redone.name.split(".")[:3]) == (victim.parent, victim.name.split(".")[:3])


@pytest.mark.slow
def test_running_again_after_kill_9():
    Path("plugin.py").write_text(
        "import os, time\nfrom hdsim import extend\n\n"
        "@extend.model\ndef waiting(rng, n, p):\n"
        "    is_job = os.path.exists('results/work/run.json')\n"  # and not the trial before the plan
        "    while is_job and os.path.exists('wait'):\n        time.sleep(0.1)\n"
        "    return rng.standard_normal((n, p))\n"
    )
    rows = {"first": "normal", "second": "waiting"}
    study = SMALL | {"alternatives": rows, "tests": {"R": "uniformity"}, "plugins": "plugin.py"}
    run(study)
    Path("results").rename("direct")
    Path("wait").touch()
    process = subprocess.Popen(
        command("results/summary.csv", *MINE), start_new_session=True, stderr=subprocess.DEVNULL
    )
    try:
        for _ in range(2000):
            if len(blocks()) == 2 or process.poll() is not None:
                break
            time.sleep(0.1)
        assert "Another run is writing" in snakemake("results/summary.csv", *MINE, succeeds=False)
    finally:
        os.killpg(process.pid, signal.SIGKILL)
        process.wait()
    kept = blocks()
    Path("wait").unlink()
    snakemake("results/summary.csv", *MINE)
    assert len(kept) == 2 and kept.items() <= blocks().items()
    assert_frame_equal(replications(), replications("direct"), check_exact=True)


def test_a_mistake_stops_the_run_before_any_job():
    path = write()
    path.write_bytes(b"\xef\xbb\xbf" + path.read_bytes().replace(b"\n", b"\r\n").replace(b"df:", b"dof:"))
    output = snakemake(*MINE, succeeds=False)
    assert "mine.yaml, line" in output and "Did you mean 'df'?" in output
    assert 'File "' not in output and not Path("results").exists()
