"""The workflow outside the checkout: installed, imported as a module, and its other targets."""

import os
import shutil
import socket
import subprocess
import sys
from pathlib import Path

import matplotlib
import numpy as np
import pandas as pd
import pytest
import yaml
from studies import snakemake, write

from hdsim import project

pytestmark = pytest.mark.usefixtures("folder")
TINY = {
    "name": "tiny",
    "n": 20,
    "d": 10,
    "replications": 10,
    "alternatives": {"gaussian": "normal"},
    "tests": {"R": "uniformity"},
}


def call(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, timeout=600, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout + done.stderr


def python(*arguments, **options):
    return call(sys.executable, "-m", *arguments, **options)


def repository(path):
    """The working tree's package files, committed."""
    for name in ("src", "config", "workflow", "profiles"):
        shutil.copytree(project.ROOT / name, path / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md", "LICENSE", "Snakefile", "environment.yml", ".gitignore"):
        shutil.copy(project.ROOT / name, path)
    git = ["git", "-C", path, "-c", "user.name=Test", "-c", "user.email=test@example.org"]
    for arguments in (["init"], ["add", "."], ["commit", "--no-gpg-sign", "-m", "Test"]):
        call(*git, *arguments)
    return path


def install_read_only(source, site):
    shutil.rmtree(site, ignore_errors=True)
    offline = ["--no-deps", "--no-index", "--no-build-isolation", "--no-cache-dir", "--no-compile"]
    python("pip", "install", *offline, "--target", site, source)
    for path in list(site.rglob("*.py")):
        # Permissions do not stop root, but a file in place of the folder does.
        path.with_name("__pycache__").touch()
        # Numba's cache goes by path and time, so both installs share one.
        os.utime(path, (1e9, 1e9))


@pytest.mark.slow
def test_a_wheel_and_a_git_url_run_the_paper_and_compile_once(folder):
    source, site, cache = repository(folder / "source"), folder / "site", folder / "cache"
    python("build", "--wheel", "--no-isolation", "--outdir", "dist", source)
    (wheel,) = Path("dist").glob("*.whl")
    env = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"}
    env |= {"PYTHONPATH": str(site), "XDG_CACHE_HOME": str(cache), "MPLCONFIGDIR": matplotlib.get_cachedir()}

    def run(origin, name, *targets):
        install_read_only(origin, site)
        call(site / "bin/hdsim", "init", name, env=env)
        stable = ["--config", "studies=stable", "replications=3"]
        python("snakemake", *targets, "--cores", "2", *stable, cwd=name, env=env)
        return {path: path.stat().st_mtime_ns for path in cache.rglob("*.nb[ic]")}

    compiled = run(wheel, "wheel")
    assert all(Path("wheel/results", name).exists() for name in ("tables/stable.tex", "report.html"))
    assert compiled and run(f"git+{source.as_uri()}", "git", "results/summary.csv") == compiled
    assert Path("git/results/summary.csv").read_text() == Path("wheel/results/summary.csv").read_text()
    assert len(pd.read_csv("git/results/summary.csv")) == 28

    listing = python("snakemake", "--dry-run", "--cores", "2", cwd="git", env=env)
    for study in ("normal", "student_simple", "student_composite", "stable", "gamma"):
        assert f"results/tables/{study}.tex" in listing
    assert "results/replications/supplement.npz" in listing


IMPORTER = """
import hdsim

configfile: "config/config.yaml"

rule mine:
    input: "results/summary.csv", "other/results/summary.csv"
    output: "mine.txt"
    shell: "cat {input} > {output}"

module plain:
    snakefile: hdsim.snakefile()
    config: config["plain"]

module prefixed:
    snakefile: hdsim.snakefile()
    config: config["prefixed"]
    prefix: "other"

use rule * from plain as plain_*
use rule * from prefixed as prefixed_*
"""


@pytest.mark.slow
def test_another_workflow_imports_ours_twice_with_and_without_a_prefix():
    Path("Snakefile").write_text(IMPORTER)
    Path("config").mkdir()
    config = {"plain": {"studies": [TINY]}, "prefixed": {"studies": [TINY | {"n": 25}]}}
    Path("config/config.yaml").write_text(yaml.safe_dump(config))
    python("snakemake", "--cores", "2")
    assert Path("mine.txt").read_text().count("gaussian") == 2
    assert not Path("results/report.html").exists()  # the importer's first rule stays its default
    assert "other/results/report.html" in python("snakemake", "--dry-run", "prefixed_all")
    assert [pd.read_csv(f"{at}/results/summary.csv").n.item() for at in (".", "other")] == [20, 25]


@pytest.mark.slow
def test_cmb_joins_the_default_target_and_snakemakes_own_report():
    np.savetxt("sky.csv", np.random.default_rng(1).normal(size=165))
    write(TINY, cmb={"lmax": 12, "rows": 12, "columns": 13, "degrees": [1, 2]})
    options = ["--configfile", "mine.yaml", "--config", "cmb_input=sky.csv"]
    snakemake("cmb", *options)
    pvalues = pd.read_csv("results/cmb/pvalues.csv")
    assert list(pvalues) == ["test", "alternative", "k0", "pvalue"]
    assert len(pvalues) == 8 and pvalues.pvalue.between(0, 1).all()
    assert not Path("results/store").exists()

    snakemake(*options)
    assert '<h2 id="cmb">' in Path("results/report.html").read_text()
    snakemake("--report", "snakemake.html", *options)
    page = Path("snakemake.html").read_text()
    assert all(name in page for name in ("summary.csv", "tiny.csv", "cmb_map.png"))


def test_cmb_says_what_to_do_when_it_cannot_download(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        url = f"http://127.0.0.1:{closed.getsockname()[1]}/map.fits"
        write(TINY, cmb={"url": url})
        output = snakemake("cmb", "--configfile", "mine.yaml", succeeds=False)
    assert f"Get {url} and save it as" in output and "cmb_input" in output
    assert "Traceback" not in output


def test_a_mistake_in_a_modules_config_is_one_line():
    Path("Snakefile").write_text(IMPORTER)
    Path("config").mkdir()
    Path("config/config.yaml").write_text("{plain: {replicatons: 3}, prefixed: {}}")
    done = subprocess.run([sys.executable, "-m", "snakemake", "--dry-run"], capture_output=True, text=True)
    assert done.returncode == 1 and "Did you mean 'replications'?" in done.stderr.splitlines()[-1]
    assert 'File "' not in done.stdout + done.stderr
