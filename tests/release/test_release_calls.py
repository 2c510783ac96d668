"""The library and the command give what each release gave."""

import json
from pathlib import Path

import pytest
from v0_1_0 import release_calls as calls_0_1_0
from v0_2_0 import release_calls as calls_0_2_0

import hdsim

CALLS = {"0.1.0": calls_0_1_0, "0.2.0": calls_0_2_0}
RECORDED = {
    release: json.loads(Path(calls.__file__).with_name("calls.json").read_bytes())
    for release, calls in CALLS.items()
}
GROUPS = [(release, group) for release, calls in CALLS.items() for group in calls.GROUPS]
SIGNATURES = [(release, name) for release in CALLS for name in RECORDED[release]["signatures"]]


def leaves(value, path=()):
    if isinstance(value, list):
        value = {"length": len(value), **dict(enumerate(value))}
    if not isinstance(value, dict):
        return {path: value}
    return {where: leaf for key, item in value.items() for where, leaf in leaves(item, (*path, key)).items()}


def about(value):
    return pytest.approx(value, rel=1e-9, abs=0) if isinstance(value, float) else value


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(("release", "group"), GROUPS)
def test_calls_give_the_recorded_values(release, group, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    then = leaves(RECORDED[release][group])
    # That is Snakemake's flag. The help of `hdsim check` mentions it, in a line that an older typer omits.
    then.pop(("check", "--configfile"), None)
    now = leaves(CALLS[release].GROUPS[group]())
    changed = {
        where: (value, now.get(where, "missing"))
        for where, value in then.items()
        if now.get(where, "missing") != about(value)
    }
    assert then and not changed


@pytest.mark.parametrize(("release", "name"), SIGNATURES)
def test_a_signature_only_gains_optional_parameters(release, name):
    then = RECORDED[release]["signatures"][name]
    now = CALLS[release].signatures()[name]
    known = {parameter for parameter, _, _ in then}
    # A parameter that every call gave may gain a default, as `function` has in @extend.model(depends=...).
    required = {parameter for parameter, _, default in then if default == "required"}
    now = [[*one[:2], "required"] if one[0] in required else one for one in now]
    assert [one for one in now if one[0] in known] == then
    positional = [one for one in then if one[1].startswith("POSITIONAL")]
    assert now[: len(positional)] == positional
    assert not [one for one in now if one not in then and one[2] == "required" and "VAR" not in one[1]]


def test_the_snakefile_is_where_hdsim_says():
    assert Path(hdsim.snakefile()).is_file()
