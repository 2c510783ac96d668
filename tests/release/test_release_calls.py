"""The library and the command give what release 0.1.0 gave."""

import json
from pathlib import Path

import pytest
import release_calls

import hdsim

RECORDED = json.loads(Path(__file__).with_name("calls.json").read_text(encoding="utf-8"))


def leaves(value, path=()):
    if isinstance(value, list):
        value = {"length": len(value), **dict(enumerate(value))}
    if not isinstance(value, dict):
        return {path: value}
    return {where: leaf for key, item in value.items() for where, leaf in leaves(item, (*path, key)).items()}


def about(value):
    return pytest.approx(value, rel=1e-9, abs=0) if isinstance(value, float) else value


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("group", release_calls.GROUPS)
def test_calls_give_the_recorded_values(group, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    then, now = leaves(RECORDED[group]), leaves(release_calls.GROUPS[group]())
    changed = {
        where: (value, now.get(where, "missing"))
        for where, value in then.items()
        if now.get(where, "missing") != about(value)
    }
    assert then and not changed


@pytest.mark.parametrize("name", RECORDED["signatures"])
def test_a_signature_only_gains_optional_parameters(name):
    then, now = RECORDED["signatures"][name], release_calls.signatures()[name]
    known = {parameter for parameter, _, _ in then}
    assert [one for one in now if one[0] in known] == then
    positional = [one for one in then if one[1].startswith("POSITIONAL")]
    assert now[: len(positional)] == positional
    assert not [one for one in now if one not in then and one[2] == "required" and "VAR" not in one[1]]


def test_the_snakefile_is_where_hdsim_says():
    assert Path(hdsim.snakefile()).is_file()
