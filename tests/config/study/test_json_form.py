"""The stored form of a study, and the names of its factors' columns."""

import json
import zipfile
from pathlib import Path

import pytest
from studies import SMALL, load, write

from hdsim.config.study.cell_builder import CellBuilder
from hdsim.config.study.json_form import study_from_json, study_to_json
from hdsim.config.study.searches import axis_of, cell_at

pytestmark = pytest.mark.usefixtures("folder")
FORMAT_4 = Path(__file__).parents[2] / "reference/format4/results/replications/small.npz"
SOLVED = SMALL | {
    "replications": 200,
    "precision": 0.05,
    "timeout": 2.5,
    "differences": ["R", "B"],
    "solve": {"for": "n", "power": 0.5, "between": [10, 100], "tests": "R"},
    "tables": {"name": "t"},
    "figures": {"name": "f", "kind": "power", "x": "d"},
}


def test_a_stored_study_is_written_again_with_the_same_keys_in_the_same_order():
    with zipfile.ZipFile(FORMAT_4) as archive:
        stored = json.loads(archive.read("meta.json"))["study"]
    assert json.dumps(study_to_json(study_from_json(stored))) == json.dumps(stored)


def test_a_study_with_searches_is_read_back_equal_and_makes_the_same_cells():
    (study,) = load([write(SOLVED)]).studies
    stored = study_from_json(json.loads(json.dumps(study_to_json(study))))
    assert stored == study
    search = stored.searches[0]
    assert search.key == ("heavy", None, 8)
    builder = CellBuilder.of(stored)
    assert [cell_at(builder, search, value, ["R"]) for value in axis_of(search).grid()] == search.cells


def test_a_swept_name_that_another_column_has_gets_its_role_as_a_prefix():
    rows = {"a": {"model": "student", "df": [3, 5], "scale": [1, 2], "where": {"alpha": [1, 2]}}}
    tests = {"G": {"test": "gof", "family": "student", "df": [3, 5]}}
    (study,) = load([write(SMALL | {"alternatives": rows, "tests": tests})]).studies
    of_row = study.factors["alternative"]["a[alpha=1, df=3, scale=2]"]
    assert of_row == {"alternative_alpha": 1, "alternative_df": 3, "scale": 2}
    assert study.factors["test"]["G[df=5]"] == {"test_df": 5}
