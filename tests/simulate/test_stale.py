"""No stale number, and no fault of the machine among the results."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from studies import files, hdsim_command, missing, run

from hdsim.results.broken import broken
from hdsim.results.file import Results
from hdsim.simulate import worker
from hdsim.stats.tests import packing

pytestmark = pytest.mark.usefixtures("folder")
STUDY = {"name": "s", "n": 30, "d": 10, "replications": 40, "tests": {"R": "spherical"}}
MODEL = "from hdsim import extend\n{}\n@extend.model\n"
MODEL += "def {}(rng, n, p): return rng.standard_normal((n, p)) + {}\n"


def test_each_plugin_gets_its_own_neighbours():
    for name, shift in (("a", 0), ("b", 1)):
        code = MODEL.format("import helpers", name, "helpers.SHIFT")
        files(**{f"{name}__plug_py": code, f"{name}__helpers_py": f"SHIFT = {shift}"})
    files(helpers_py="SHIFT = 0")
    rates = run(STUDY | {"plugins": ["a/plug.py", "b/plug.py"], "alternatives": {"a": "a", "b": "b"}})["rate"]
    assert rates[0] < 0.3 and rates[1] == 1


def test_results_follow_modules_and_data_at_any_depth_but_not_comments():
    code = MODEL.format("from lib.gen import SHIFT", "sub", "SHIFT")
    files(plug__one_py=code, plug__lib__gen_py="SHIFT = 0", mu_txt="0")
    files(plug__two_py=MODEL.format("import numpy as np", "data", "np.loadtxt('mu.txt')"))
    study = STUDY | {"plugins": ["plug/one.py", "plug/two.py"], "alternatives": {"a": "sub", "b": "data"}}
    first = run(study)["rate"].tolist()
    assert max(first) < 0.3
    files(plug__one_py=f'"""Words."""\n\n\n{code}  # more', plug__lib__gen_py="SHIFT = (\n    0\n)  # none")
    assert not missing(study)
    files(plug__lib__gen_py="SHIFT = 1")
    assert len(missing(study)) == 1 and run(study)["rate"].tolist() == [1, first[1]]
    files(mu_txt="1")
    assert run(study)["rate"].tolist() == [1, 1]
    files(mu_txt="0", plug__lib__gen_py="SHIFT = 0")
    assert not missing(study) and run(study)["rate"].tolist() == first


def test_a_file_edited_during_a_job_stores_nothing(monkeypatch):
    files(plugin_py=MODEL.format("import numpy as np", "data", "np.loadtxt('mu.txt')"), mu_txt="0")
    compute = worker.compute
    monkeypatch.setattr(worker, "compute", lambda *range_: (compute(*range_), files(mu_txt="1"))[0])
    with pytest.raises(ValueError, match=r"mu\.txt changed while"):
        run(STUDY | {"plugins": "plugin.py", "alternatives": {"a": "data"}})
    assert not list(Path("results").rglob("*.npz"))


def test_a_failed_import_is_not_stored():
    code = "from hdsim import extend\n@extend.test\ndef lazy(x, rng):\n"
    code += "    from later.m import f\n    return f(x)"
    files(plug__lazy_py=code)
    tests = {"R": "spherical", "L": "lazy"}
    study = STUDY | {"plugins": "plug/lazy.py", "alternatives": {"a": "normal"}, "tests": tests}
    assert run(study)["failures"].tolist() == [0, 40]
    (why,) = broken(Results.find(Path("results"), "s"))
    assert "test L failed in every replication" in why and "plug/lazy.py, line 4: ModuleNotFound" in why
    assert [len(task.series) for task in missing(study)] == [1]
    files(plug__later__m_py="def f(x): return 0, 0")
    assert run(study)["rate"][1] == 1


@pytest.mark.parametrize("error", ["MemoryError", "CalledProcessError(-9, 'R')", "TimeoutExpired('R', 1)"])
def test_other_faults_of_the_machine_are_not_stored(error):
    code = "from subprocess import *\nfrom hdsim import extend\n@extend.test\n"
    files(plugin_py=f"{code}def t(x, rng): raise {error}")
    study = STUDY | {
        "plugins": "plugin.py",
        "alternatives": {"a": "normal"},
        "tests": {"B": "bhep", "T": "t"},
    }
    assert run(study)["failures"].tolist() == [0, 40] and missing(study)


def test_an_unexpected_error_in_hdsims_own_code_is_not_stored(monkeypatch):
    def damaged(*arguments):
        raise TypeError("can't unbox array from PyObject into native value")

    study = STUDY | {"alternatives": {"a": "normal"}, "tests": {"P": "packing"}}
    with monkeypatch.context() as patch:
        patch.setattr(packing, "over_pairs", damaged)
        assert run(study)["failures"].item() == 40
    assert run(study)["failures"].item() == 0


def test_a_moved_project_keeps_its_store_and_replays(folder):
    Path("first").mkdir()
    os.chdir("first")
    files(plug__p_py=MODEL.format("import numpy as np", "data", "np.loadtxt('mu.txt')"), mu_txt="0")
    files(sigma_csv="4,2,1\n2,3.5,0.5\n1,0.5,2.5\n")
    rows = {"a": "data", "b": {"model": "normal", "scale": {"kind": "file", "path": "sigma.csv"}}}
    study = STUDY | {"plugins": "plug/p.py", "alternatives": rows, "d": 3}
    run(study)
    assert not [one for one in Path("results").rglob("*.*") if str(folder).encode() in one.read_bytes()]
    assert not [key for key in Results.find(Path("results"), "s").inputs if " /" in key]
    os.chdir(shutil.move(folder / "first", folder / "second"))
    assert not missing(study)
    os.chdir(folder)
    for row in rows:
        assert hdsim_command("replay", "s", row, 3, "--results", "second/results").split()[-1] == "yes"
    files(second__mu_txt="1")
    output = hdsim_command("replay", "s", "a", 3, "--results", "second/results")
    assert "mu.txt has changed" in output and "NO" in output


PEAK = """

from pathlib import Path
from hdsim.config.layers import Sources
from hdsim.config.load import load
from hdsim.simulate import plan, worker
(task,) = plan.works(load(Sources([Path("s.yaml")])))["s"].first_tasks
worker.compute(task.series, 0, 1)
peak = next(line for line in open("/proc/self/status") if line.startswith("VmHWM"))
print(int(peak.split()[1]) * 1024 / task.memory)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
@pytest.mark.parametrize("row", ["scipy", "file"])
def test_the_memory_estimate_covers_the_peak(row):
    model = {"model": "iid", "entries": {"law": "levy_stable", "alpha": 1.5, "beta": 0}}
    if row == "file":
        np.save("sigma.npy", np.eye(4000))
        model = {"model": "normal", "scale": {"kind": "file", "path": "sigma.npy"}}
    files(s_yaml=STUDY | {"n": 800 if row == "scipy" else 30, "d": 4000, "alternatives": {"a": model}})
    done = subprocess.run([sys.executable, "-c", PEAK], capture_output=True, text=True, check=True)
    assert 0.4 < float(done.stdout) < 1
