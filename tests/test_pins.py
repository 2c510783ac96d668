"""requirements.txt, environment.yml and pyproject.toml agree."""

import re
import tomllib
from importlib import metadata
from pathlib import Path

import yaml
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

ROOT = Path(__file__).parents[1]
PINS = [line for line in (ROOT / "requirements.txt").read_text().splitlines() if not line.startswith("#")]


def test_a_pin_is_a_name_and_a_version():
    assert [pin for pin in PINS if not re.fullmatch(r"[\w.-]+==[\w.]+", pin)] == []


def test_conda_gets_the_same_pins():
    environment = yaml.safe_load((ROOT / "environment.yml").read_text())
    assert environment["dependencies"] == ["python>=3.11", "pip", {"pip": PINS}]


def test_the_pins_satisfy_the_project_and_all_that_it_needs():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    extras = project["optional-dependencies"]
    versions = {canonicalize_name(name): version for name, version in (pin.split("==") for pin in PINS)}
    waiting = [Requirement(text) for text in project["dependencies"] + extras["cmb"] + extras["dev"]]
    seen = set()
    while waiting:
        needed = waiting.pop()
        name = canonicalize_name(needed.name)
        assert name in versions and versions[name] in needed.specifier, needed
        if needed not in seen:
            seen.add(needed)
            for one in map(Requirement, metadata.requires(name) or []):
                if not one.marker or any(one.marker.evaluate({"extra": e}) for e in ["", *needed.extras]):
                    waiting.append(one)
