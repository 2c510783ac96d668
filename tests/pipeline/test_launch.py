"""`hdsim.run`, and the stages of `precision` and `solve` under Snakemake."""

import shutil
from pathlib import Path

import numpy as np
import pytest
from pandas.testing import assert_frame_equal
from studies import files, run, snakemake

import hdsim
from hdsim.config.layers import Sources
from hdsim.config.load import load
from hdsim.pipeline import stages
from hdsim.pipeline.schedule import Schedule
from hdsim.pipeline.work_folder import WorkFolder
from hdsim.simulate.running import run_job

STUDY = {
    "name": "staged",
    "n": 20,
    "d": 3,
    "replications": 400,
    "null_replications": 500,
    "precision": 0.02,
    "alternatives": {"vmf": {"model": "vmf", "kappa": [0.5, 1]}},
    "tests": {"R": {"test": "uniformity", "alternative": ["greater"], "calibrate": "uniform"}},
    "solve": {"for": "n", "power": 0.8, "between": [10, 200]},
}
FRAMES = ["summary", "replications", "solutions", "searches", "critical_values"]


def assert_same(first, second):
    for name in FRAMES:
        assert_frame_equal(getattr(first, name), getattr(second, name), check_exact=True)


def test_run_takes_a_mapping_and_gives_tidy_frames(folder, capsys):
    mapping = STUDY | {"n": np.array([20]), "d": range(3, 4), "title": "1e3"}
    found = hdsim.run(mapping, cores=2, output="with space")
    assert "100%" in capsys.readouterr().err and Path("with space/results/report.html").exists()
    assert list(found.solutions.kappa) == [0.5, 1] and set(found.summary.alternative_base) == {"vmf"}
    assert set(found.replications.test_alternative) == {"greater"}
    assert found.estimates.empty and "solutions: 2" in repr(found)
    run(STUDY)
    assert_same(found, hdsim.Run())


def test_run_raises_with_the_cause(folder):
    with pytest.raises(ValueError, match=r"^solve.power\[0\]: input should be less than 1"):
        hdsim.run(STUDY | {"solve": STUDY["solve"] | {"power": 80}})
    with pytest.raises(ValueError, match="put the function in a file"):
        hdsim.run(STUDY | {"plugins": [len]})
    with pytest.raises(ValueError, match="there is no such file"):
        hdsim.run("absent.yaml")


def by_stages(study, minutes):
    """As a cluster would, with the jobs of each stage in reverse. Returns how many each had."""
    files(s_yaml=study | {"job_minutes": minutes})
    schedule = Schedule(load(Sources([Path("s.yaml")])), Path(), None, False)
    schedule.write(0)
    work = WorkFolder(Path("results"))
    names, counts = list(schedule.jobs), []
    while names:
        counts.append(len(names))
        for name in sorted(names, reverse=True):
            run_job(work.read_job(name), schedule.store)
        stages.plan_stage(Path("results"), "staged", len(counts))
        names = work.read_stage("staged", len(counts)).jobs
    return counts


def test_stages_leave_nothing_to_simulate_and_job_sizes_change_no_result(folder):
    run(STUDY)
    whole = hdsim.Run()
    assert len(whole.replications)
    shutil.rmtree("results")
    counts = by_stages(STUDY, 0.0001)
    assert 4 <= len(counts) <= 12 and max(counts[1:]) > 1
    blocks = set(Path("results/store").rglob("*.npz"))
    run(STUDY)
    assert set(Path("results/store").rglob("*.npz")) == blocks
    assert_same(whole, hdsim.Run())


def test_a_lasting_fault_ends_the_stages(folder):
    files(p_py="from hdsim import extend\n@extend.test\ndef t(x, rng):\n    import absent_module\n")
    assert len(by_stages(STUDY | {"plugins": "p.py", "tests": {"t": "t"}}, 1)) == 2


@pytest.mark.slow
def test_stages_in_a_module_resume_and_then_have_nothing_to_do(folder):
    slow = "import time\nfrom hdsim import extend\n@extend.statistic\ndef t(x, rng):\n"
    slow += "    time.sleep(0.002)\n    return x[:, 0].mean()\n"
    study = STUDY | {"plugins": "p.py", "tests": {"t": {"test": "t", "calibrate": "uniform"}}}
    files(p_py=slow, s_yaml=study)
    Path("own.smk").write_text(
        "import hdsim\nmodule sim:\n    snakefile: hdsim.snakefile()\n    config: {'studies': 's.yaml'}\n"
        "    prefix: 'sim'\nuse rule * from sim as sim_*\n"
    )
    arguments = ["sim/results/summary.csv", "-s", "own.smk"]
    snakemake(*arguments, "--until", "sim_simulate")
    assert "sim_hdsim_stage" in snakemake(*arguments, "--dry-run")
    assert "Stage 2 of staged" in snakemake(*arguments)
    assert "Nothing to be done" in snakemake(*arguments)
    shutil.copytree("sim/results/store", "results/store")
    blocks = set(Path("results/store").rglob("*.npz"))
    run(study)
    assert set(Path("results/store").rglob("*.npz")) == blocks
    assert_same(hdsim.Run("sim"), hdsim.Run())
