"""An edit changes a function's inputs if the function can reach it, and otherwise does not."""

from pathlib import Path

import pytest
from user_project import marked, write
from user_project import project as project

from hdsim.catalog.plugins.dependencies import changed

START = """
import numpy as np
from pathlib import Path
from scipy import stats
import helpers
HERE = Path(__file__).parent
GRID = np.linspace(0, 1, 3)
def read(name): return (HERE / name).exists()
FOUND = read("a")
def shared(t): return t + 1
@mark
def f(t):
    mean = np.median(GRID) + stats.norm.mean()
    return shared(mean) + FOUND + helpers.used()
@mark
def other(t): return shared(2) + helpers.unused()
"""
HELPERS = "LEVEL = 1\ndef used(): return LEVEL\ndef unused(): return 2\n"


def changes(source, old, new, files=()):
    """Edit the plugin and its helpers, and list the inputs of `f` that have changed."""
    used = marked(source, {"plug/helpers.py": HELPERS, **dict(files)}).code("f").inputs()
    assert changed(used) == []
    texts = {path: path.read_text() for path in Path("plug").rglob("*.py")}
    assert any(old in text for text in texts.values())
    write({path: text.replace(old, new) for path, text in texts.items()})
    return changed(used)


@pytest.mark.parametrize(
    "addition",
    [
        "@mark\ndef g(t): return shared(t)",
        "import yaml\nLIMIT = np.exp(GRID)\n@mark(depends=['helpers.py'])\ndef g(t): return yaml, LIMIT",
        "@mark\ndef median(t): ...",
        "MORE = read('b')",
        "WAY = np.random.default_rng(1).normal(size=3)",
        "import dataclasses\n@dataclasses.dataclass\nclass Box:\n size: int = 1",
        "def g(): np.seterr(all='raise'); return globals()",
        "from tools import tool",
        "if __name__ == '__main__':\n print(f(1))",
    ],
)
def test_an_addition_that_a_function_does_not_use_leaves_it(addition):
    files = {"plug/tools.py": "def tool(): ..."}
    assert changes(START, "@mark\ndef other", f"{addition}\n@mark\ndef other", files) == []


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("import stats", "import special, stats"),
        ("shared(2)", "shared(3)"),
        ("return 2", "return 3"),
        ("LEVEL = 1", "def new(): ...\nLEVEL = 1  # why"),
    ],
)
def test_an_unrelated_edit_leaves_a_function(old, new):
    assert changes(START, old, new) == []


@pytest.mark.parametrize(
    ("old", "new", "key"),
    [
        ("t + 1", "t + 2", "function plug/mine.py:f"),
        ("0, 1, 3", "0, 1, 4", "function plug/mine.py:f"),
        ("def f(t)", "def renamed(t)", "function plug/mine.py:f"),
        ("def other(t)", "def other(", "function plug/mine.py:f"),
        ("LEVEL = 1", "LEVEL = 2", "code plug/helpers.py:used"),
    ],
)
def test_an_edit_that_a_function_reaches_is_a_change(old, new, key):
    assert changes(START, old, new) == [key]


@pytest.mark.parametrize(
    "addition",
    [
        "np.seterr(all='raise')",
        "GRID[0] = 1",
        "GRID += 1",
        "GRID = None",
        "helpers.LEVEL = 2",
        "@helpers.used\ndef g(): ...",
        "from math import *",
    ],
)
def test_an_addition_that_may_have_an_effect_is_a_change(addition):
    found = changes(START, "@mark\ndef other", f"{addition}\n@mark\ndef other")
    assert found == ["function plug/mine.py:f"]


@pytest.mark.parametrize(
    "source",
    [
        "def g(): return 11\n@mark\ndef f(t): return globals()['g']()",
        "def g(): return 11\n@mark\ndef f(t): return eval('g()')",
        "import sys\ndef g(): return 11\n@mark\ndef f(t): return getattr(sys.modules[__name__], t)()",
        "ALL = []\ndef add(g): ALL.append(g)\n@add\ndef g(): return 11\n@mark\ndef f(t): return ALL[0]()",
        "class A: ...\nclass B(A): k = 11\n@mark\ndef f(t): return A.__subclasses__()",
        "K = 11\nclass A: K = K\n@mark\ndef f(t): return A.K",
        "K = 11\n@mark\ndef f(t, k=K): return [K for K in range(k)]",
        "import functools\n@functools.singledispatch\ndef g(x): ...\n@g.register(int)\ndef _(x): return 11\n"
        "@mark\ndef f(t): return g(1)",
        "def make(k): return lambda t: k\nf = mark(make(11))",
        "for name in 'f': globals()[name] = mark(lambda t: 11)",
        "import kit\n@mark\ndef f(t): return getattr(kit, t)()",
        "import kit as k\ndef use(m): return m.g()\n@mark\ndef f(t): return use(k)",
        "from kit import *\n@mark\ndef f(t): return g()",
        "from kit import g as h\n@mark\ndef f(t): return h()",
        "from kit import f",
        "import back\ndef g(): return 11\n@mark\ndef f(t): return back.h()",
    ],
)
def test_code_that_is_reached_indirectly_counts(source):
    files = {
        "plug/kit.py": "from hdsim import extend\ndef g(): return 11\n@extend.kernel\ndef f(t): return g()",
        "plug/back.py": "def h():\n import sys\n return X.g()\nimport mine as X",
    }
    assert changes(source.replace("from kit import *", "from kit import *\ndel f"), "11", "12", files)


def test_a_package_counts_for_the_functions_that_use_it():
    one = marked("import numpy\n@mark\ndef f(t): return numpy\n@mark\ndef g(t):\n import yaml")
    packages = [[key for key in one.code(name).inputs() if key.startswith("package")] for name in "fg"]
    assert packages == [["package numpy"], ["package yaml"]]


def test_looking_for_changes_runs_no_code():
    used = marked(START + "open('ran', 'w').close()", {"plug/helpers.py": HELPERS}).code("f").inputs()
    Path("ran").unlink()
    assert changed(used) == [] and not Path("ran").exists()
