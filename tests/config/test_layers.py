"""Several config files, the command line, and what a config gives to no effect."""

import json
import re
from pathlib import Path

import pytest
from studies import files, hdsim_command, load, run

from hdsim.catalog.files import read
from hdsim.config.document import retyped
from hdsim.config.place import ConfigError

pytestmark = pytest.mark.usefixtures("folder")
STUDY = {"n": 20, "d": 100, "replications": 7, "alternatives": {"a": "normal"}, "tests": {"B": "bhep"}}


def test_a_later_file_adjusts_the_study_files_before_it():
    more = {"replications": 3, "n": [5, 6], "alternatives": {"t": {"model": "student", "df": 3}}}
    files(one_yaml=STUDY, two_yaml=STUDY | {"seed": 2, "output": "out"}, sub__more_yaml=more)
    loaded = load(["one.yaml", "two.yaml", "sub/more.yaml"])
    found = [(s.name, s.seed, s.replications, len(s.cells)) for s in loaded.studies]
    assert found == [("one", 1, 3, 4), ("two", 2, 3, 4)] and loaded.config.output == "out"
    files(first_yaml={"replications": 3, "seed": 5})
    assert [(s.seed, s.replications) for s in load(["first.yaml", "one.yaml"]).studies] == [(5, 7)]


def test_a_mistake_is_placed_in_the_file_that_made_it():
    files(one_yaml=STUDY, more_yaml="seed: 1\nalternatives:\n  t: {model: student, dof: 3}")
    with pytest.raises(ConfigError, match=r"^more.yaml, line 3: alternatives.t.dof"):
        load(["one.yaml", "more.yaml"])
    files(more_yaml="n: 5")
    with pytest.raises(ConfigError, match=r"^more.yaml, line 1: n: unknown key"):
        load(["more.yaml"])


def test_studies_add_up_and_a_later_one_of_the_same_name_wins():
    files(one_yaml={"studies": [STUDY | {"name": "a"}, "stable"]})
    files(two_yaml={"studies": [STUDY | {"name": "a", "n": 9}, STUDY | {"name": "b"}]})
    found = [(study.name, study.cells[0].n) for study in load(["one.yaml", "two.yaml"]).studies]
    assert found == [("a", 9), ("stable", 50), ("b", 20)]
    files(two_yaml={"studies": [STUDY | {"name": "a"}] * 2}, a__s_yaml=STUDY, b__s_yaml=STUDY)
    for names in (["two.yaml"], ["a/s.yaml", "b/s.yaml"]):
        with pytest.raises(ConfigError, match=r"is taken|listed twice"):
            load(names)


def test_a_users_key_is_left_alone_and_a_misspelt_one_is_caught():
    files(one_yaml=STUDY)
    assert "mykey: not a key of hdsim" in load(["one.yaml"], {"mykey": 3}).warnings[0]
    assert not load(
        ["one.yaml"], {"mykey": 3, "seeds": 2}, workflow='config["mykey"], {config[seeds]}'
    ).warnings
    for key in ("seeds", "Replications", "replicates", "job_minute", "study"):
        with pytest.raises(ConfigError, match=f"--config: {key}: unknown key. Did you mean"):
            load(["one.yaml"], {key: 3})


def test_timeout_is_a_setting_and_recheck_a_key_of_the_run():
    files(one_yaml=STUDY | {"timeout": 2, "recheck": False}, two_yaml=STUDY)
    loaded = load(["one.yaml", "two.yaml"])
    assert [study.timeout for study in loaded.studies] == [2, None] and not loaded.config.recheck
    assert "'timeout' has no effect" in loaded.studies[0].notes[0]
    loaded = load(["two.yaml"], retyped({"timeout": "1e-1", "recheck": "false"}))
    assert loaded.studies[0].timeout == 0.1 and not loaded.config.recheck
    assert load(["two.yaml"]).config.recheck
    for bad in (0, -1, float("inf"), float("nan"), True, "2h"):
        with pytest.raises(ConfigError, match="timeout"):
            load(["two.yaml"], {"timeout": bad})


def test_a_users_own_timeout_and_keys_like_it_are_left_alone():
    files(one_yaml=STUDY)
    loaded = load(["one.yaml"], {"timeout": "2h"}, workflow='config["timeout"]')
    assert loaded.studies[0].timeout is None and not loaded.warnings
    assert "check: not a key of hdsim" in load(["one.yaml"], {"check": 3}).warnings[0]


def test_text_nested_in_the_command_line_is_typed_again():
    given = {"output": "1e3", "studies": [{"size_corrected": "true", "n": ["5"], "title": "no", "x": ""}]}
    assert retyped(given) == {
        "output": "1e3",
        "studies": [{"size_corrected": True, "n": [5], "title": "no", "x": ""}],
    }


def test_what_is_written_is_what_is_recorded():
    published = "study,alternative,n,d,test,percent,replications\n"
    published += "s,a,20,100,B,6,5000\ns,bb,20,100,B,99,5000\nss,a,20,100,B,1,5\ngamma,a,1,1,G,1,1\n"
    text = "seed: 7\nn: 20\nd: 100\nreplications: 5\npublished: published.csv\ntests: {B: bhep}\n"
    files(
        published_csv=published,
        s_yaml=text + "alternatives: {a: {model: normal, label: 1.10, where: {k: 1}}}",
    )
    run("s.yaml")
    (study,) = load(["s.yaml"]).studies
    assert study.alternatives[0].label == "1.10" and len(study.published) == 1
    assert json.loads(Path("results/run.json").read_text())["seed"] == 7
    for text in (hdsim_command("check", "s.yaml"), Path("results/warnings.csv").read_text()):
        assert "line 3 (s, bb, 20, 100, B, 0.05), line 4 (ss, a" in text and "gamma" not in text
        assert "no expression of a uses its variable 'k'" in text


@pytest.mark.parametrize("text", ["seed:\xa07\nn: 20\n", "{seed:\xa07}", "seed: \xa07", "\xa0\xa0seed: 7"])
def test_a_no_break_space_is_named(text):
    files(s_yaml=text)
    with pytest.raises(ConfigError, match="line 1: it has a no-break space"):
        load(["s.yaml"])


@pytest.mark.parametrize(
    ("line", "warning"),
    [
        ("n: [20, 2,500]", "2,500 is read as two numbers"),
        ("n: [20,050]", "20,050 is read as two numbers"),
        ("n: [20, 2.000]", "2.000 is read as 2."),
        ("n: 20.000", "20.000 is read as 20."),
        ("n: 20\nwhere: {k: [0,5, 1]}", "0,5 is read as two numbers"),
        ("n: 20\nwhere: {k: [1 -2]}", "1 -2 is read as one sum"),
        ("n: [20,50,100]", None),
        ("pairs: [[20,100], [30,100]]", None),
        ("n: 20\nwhere: {k: [1.000, 1 - 3, -1]}", None),
    ],
)
def test_a_number_that_may_be_meant_otherwise_gets_one_warning(line, warning):
    sizes = "" if "pairs" in line else "d: 100\n"
    rest = "alternatives: {a: {model: normal, shift: k}}" if "k:" in line else "alternatives: {a: normal}"
    files(s_yaml=f"{line}\n{sizes}{rest}\ntests: {{B: bhep}}", listed_yaml="studies: [s.yaml]")
    for name in ("s.yaml", "listed.yaml"):
        notes = load([name]).notes
        if warning:
            (note,) = notes
            assert note.startswith(f"s.yaml, line {len(line.splitlines())}: {warning}")
        else:
            assert notes == []


@pytest.mark.parametrize("text", ["4,2,1\n2,3.5,0.5\n1,0.5,2.5\n", "3,2,1\n4,2,1\n2,3.5,0.5\n1,0.5,2.5\n"])
def test_a_covariances_shape_tells_whether_its_first_row_is_data(text):
    row = {"model": "normal", "scale": {"kind": "file", "path": "sigma.csv"}}
    files(sigma_csv=text, s_yaml=STUDY | {"d": 3, "alternatives": {"a": row}})
    assert read("covariance", "sigma.csv", {}).values[0].tolist() == [4, 2, 1] and load(["s.yaml"]).studies


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"alternatives": {"a": {"model": "iid", "entries": {"law": "student", "df": 5}}}}, "use 'law: t'"),
        ({"job_minutes": 1e-9, "replications": 10**7}, "job_minutes: it would make 10,100,000 jobs"),
        (
            {
                "alternatives": {
                    str(i): {"model": "student", "df": [*range(1, 301)], "scale": [*range(1, 301)]}
                    for i in range(40)
                }
            },
            "it has 3,600,000 cells",
        ),
        (
            {
                "alternatives": {"a": {"model": "iid", "entries": {"law": "binom", "n": [1, 2], "p": 0.5}}},
                "figures": {"name": "f", "kind": "power", "x": "d"},
            },
            "'n' is both a row's and the figure's",
        ),
    ],
)
def test_refusals(changes, message):
    files(s_yaml=STUDY | changes)
    assert re.match(f"Error: s.yaml.*{message}", hdsim_command("check", "s.yaml"))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (",", ";", None),
        (",", "\t", None),
        ("study,alternative", " Study , Alternative", None),
        (",20,", ",20.0,", None),
        ("6.5", "NA", "p.csv, line 2: percent: input should be a valid number"),
        ("6.5", "nan", "p.csv, line 2: percent"),
        ("6.5", "6,5", "line 2: it has more cells"),
        ("percent", "rate", "has no column 'percent'"),
    ],
)
def test_published_files_as_people_save_them(old, new, message):
    text = "study,alternative,n,d,test,percent,replications\ns,a,20,100,B,6.5,5000\n"
    files(p_csv=text.replace(old, new), s_yaml=STUDY | {"published": "p.csv"})
    if message:
        assert message in hdsim_command("check", "s.yaml")
    else:
        assert [rate.percent for rate in load(["s.yaml"]).studies[0].published] == [6.5]
