"""A project with plugins, for the tests in this folder."""

import sys
from pathlib import Path
from textwrap import dedent

import pytest

from hdsim.catalog.plugins import locations
from hdsim.catalog.plugins.loading import forget_plugins, loaded

# This ends each plugin that `plugin` writes. Its marked function reaches `f` and `X`, where those exist.
_MARKED = """
from hdsim import extend as _extend
@_extend.kernel
def main(t): return f, X
"""


@pytest.fixture(autouse=True)
def project(tmp_path, monkeypatch):
    (root := tmp_path / "home/user/work/project").mkdir(parents=True)
    monkeypatch.chdir(root)
    forget_plugins()
    yield root
    forget_plugins()


@pytest.fixture
def site(tmp_path, monkeypatch):
    """A folder of installed packages."""
    (folder := tmp_path / "site-packages").mkdir()
    monkeypatch.syspath_prepend(folder)
    monkeypatch.setattr(locations, "NOT_LOCAL", (*locations.NOT_LOCAL, f"{folder}/"))
    yield folder
    sys.modules.pop("fancy", None)


def write(files):
    for name, text in files.items():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_text(dedent(text))


def load(path="plug/mine.py"):
    forget_plugins()
    return loaded(path)


def plugin(source, files=(), path="plug/mine.py"):
    """Write and load a plugin, whose plain function `f` is run as if it were the marked function `main`."""
    write({path: dedent(source) + _MARKED, **dict(files)})
    return load(path)


def run(one, *args, **kwargs):
    code = one.code("main")
    code.note_parameters(kwargs)
    with code.running():
        return one.module.f(*args, **kwargs)


def inputs(one):
    return one.code("main").inputs()


def marked(source, files=(), path="plug/mine.py"):
    """Write and load a plugin that marks its own functions, with `@mark`."""
    write({path: "from hdsim.extend import kernel as mark\n" + dedent(source), **dict(files)})
    return load(path)


def call(one, name, argument=None):
    with one.code(name).running():
        return one.marked()[name](argument)
