"""A plugin is an ordinary module, and is never stale."""

import builtins
import importlib
import json
import os
import pickle
import py_compile
import sqlite3
import sys
from importlib.machinery import SourceFileLoader
from pathlib import Path

import numpy as np
import pytest
from user_project import call, inputs, load, marked, plugin, run, write
from user_project import project as project

from hdsim import extend
from hdsim.catalog.plugins.dependencies import changed
from hdsim.catalog.plugins.loading import describe, loaded
from hdsim.catalog.resolve import Resolver


def test_a_plugin_runs_once_until_it_is_forgotten():
    one = plugin("from helpers import X", {"plug/helpers.py": "X = 1"})
    write({"plug/helpers.py": "X = 2"})
    assert loaded("plug/mine.py") is one
    assert load().module.X == 2


def test_a_plugin_is_an_ordinary_module():
    one = plugin("import sys\ndef f(): return __name__, sys.modules[__name__].__file__, sys.path[0]")
    assert run(one) == ("mine", str(Path("plug/mine.py").resolve()), str(Path("plug").resolve()))


def test_no_function_of_python_is_replaced():
    def functions():
        modules = [builtins, importlib, os, sqlite3, SourceFileLoader]
        return [dict(vars(module)) for module in modules]

    before = functions()
    assert run(plugin("def f(look): return look()"), functions) == before
    assert SourceFileLoader.get_code.__module__ == SourceFileLoader.__module__


@pytest.mark.parametrize("name", ["statistics", "test", "yaml", "numpy", "my-plugin", "v1.2", "__main__"])
def test_a_plugin_may_have_any_name(name):
    source = """
        import numpy, pickle, statistics, yaml
        @mark
        def f(t):
            return statistics.mean(numpy.ones(2)), yaml.safe_load("2"), pickle.loads(pickle.dumps(f)) is f
    """
    before = sys.modules.get(name)
    assert call(marked(source, path=f"plug/{name}.py"), "f") == (1, 2, True)
    assert before is None or sys.modules[name] is before


def test_two_plugins_may_have_one_name():
    source = (
        "from hdsim import extend\n@extend.kernel\ndef f(t):\n import sys\n return sys.modules[__name__].X"
    )
    write({f"{folder}/mine.py": f"{source}\nX = {folder!r}" for folder in "ab"})
    both = [loaded("a/mine.py"), loaded("b/mine.py")]
    assert [call(one, "f") for one in both * 2] == list("abab")


def test_a_plugin_behind_a_link_follows_it():
    for version in "12":
        plugin("from helpers import X", {f"v{version}/helpers.py": f"X = {version}"}, f"v{version}/p.py")
    Path("current").symlink_to("v1")
    used = inputs(load("current/p.py"))
    Path("current").unlink()
    Path("current").symlink_to("v2")
    assert (changed(used), load("current/p.py").module.X) == (["link current"], 2)


MARKS = "from hdsim import extend\n@extend.kernel\ndef f(t): return t\n@extend.family\ndef law(p): ..."


def owners(*files):
    resolver = Resolver()
    for file in files:
        resolver.add_plugin(file)
    return {factory.file for factory in resolver.from_plugins.values()}


def test_a_function_that_is_imported_from_another_plugin_is_defined_once():
    write({"a.py": MARKS, "b.py": "from a import f, law", "c.py": "from a import *", "copy_of_a.py": MARKS})
    assert owners("a.py", "b.py") == owners("b.py", "a.py") == {"a.py"}
    assert owners("b.py", "c.py") == {"b.py"}
    with pytest.raises(ValueError, match=r"copy_of_a\.py defines 'f', but that name is taken by b\.py"):
        owners("b.py", "copy_of_a.py")


def test_marked_functions_can_be_pickled():
    write({"a.py": MARKS})
    functions = list(loaded("a.py").marked().values())
    assert pickle.loads(pickle.dumps(functions)) == functions
    assert pickle.loads(pickle.dumps(extend.kernel(np.sinc))).function is np.sinc


@pytest.mark.parametrize("decorator", [extend.kernel, extend.family])
def test_a_kernel_or_a_family_cannot_be_vectorized(decorator):
    with pytest.raises(ValueError, match="cannot have vectorized=True: "):
        decorator(vectorized=True)


@pytest.mark.parametrize(
    "option", [{"depends": 3}, {"depends": [None]}, {"depends": ""}, {"vectorized": "no"}]
)
def test_a_bad_option_is_refused(option):
    with pytest.raises(ValueError, match=f"{next(iter(option))} must be"):
        extend.test(**option)


def test_bytecode_is_not_trusted():
    plugin("from helpers import X", {"plug/helpers.py": "X = 1"})
    py_compile.compile("plug/helpers.py", invalidation_mode=py_compile.PycInvalidationMode.UNCHECKED_HASH)
    assert plugin("from helpers import X", {"plug/helpers.py": "X = 2"}).module.X == 2


def test_a_module_that_is_loaded_by_hand_counts_even_if_its_bytecode_is_what_is_read():
    write({"plug/helpers.py": "X = 1"})
    py_compile.compile("plug/helpers.py")
    source = "import importlib.util as u\ns = u.spec_from_file_location('m', 'plug/helpers.py')\n"
    assert "file plug/helpers.py" in inputs(plugin(source + "s.loader.exec_module(u.module_from_spec(s))"))


def test_pickle_and_dataclasses():
    source = """
        from __future__ import annotations
        import dataclasses, pickle
        from helpers import g, Box
        @dataclasses.dataclass
        class Point:
            x: int
        def f(): return pickle.loads(pickle.dumps(Box(1))) == Box(1)
    """
    helpers = "from dataclasses import dataclass\ndef g(): pass\n@dataclass\nclass Box:\n x: 'int'"
    one = plugin(source, {"plug/helpers.py": helpers})
    things = [one.module.f, one.module.Point(1)]
    assert pickle.loads(pickle.dumps(things)) == things
    assert run(one)
    with one.code("main").running():
        assert pickle.loads(pickle.dumps(one.module.g)) is one.module.g


def test_numba_keeps_no_stale_value_of_a_neighbour():
    source = "import numba\nfrom helpers import X\n@numba.njit(cache=True)\ndef f(): return X"
    for value in (1, 2):
        one = plugin(source, {"plug/helpers.py": f"X = {value}"})
        assert run(one) == value
    assert [key for key in inputs(one) if not key.startswith("module")] == [
        "code plug/helpers.py:X",
        "function plug/mine.py:main",
        "package numba",
    ]


def test_calls_nest_and_an_error_restores_everything():
    source = "def f(inner=str):\n got = inner()\n import helpers\n return got + helpers.X"
    a, b = (plugin(source, {f"{name}/helpers.py": f"X = {name!r}"}, f"{name}/plug.py") for name in "ab")
    before = sys.path
    assert run(a, lambda: run(b, lambda: run(a, lambda: run(a)))) == "aaba"
    with pytest.raises(ZeroDivisionError):
        run(a, lambda: run(b, lambda: 1 / 0))
    assert sys.path is before and "helpers" not in sys.modules
    assert not any("b/" in key for key in inputs(a))


@pytest.mark.parametrize(
    ("source", "helpers", "kind", "place"),
    [
        ("\nimport json; json.loads('')", "", json.JSONDecodeError, "plug/mine.py, line 2"),
        ("import helpers; helpers.g()", "\ndef g():\n 1 / 0", ZeroDivisionError, "plug/helpers.py, line 3"),
        ("\n\ndef (", "", SyntaxError, "plug/mine.py, line 3"),
        ("import helpers", "\ndef (", SyntaxError, "plug/helpers.py, line 2"),
        ("eval('1 +')", "", SyntaxError, "plug/mine.py, line 1"),
    ],
)
def test_an_error_has_a_place(source, helpers, kind, place):
    with pytest.raises(ValueError) as caught:
        plugin(source, {"plug/helpers.py": helpers})
    assert str(caught.value).startswith(f"{place}: {kind.__name__}: ")


def test_an_error_from_elsewhere_has_no_place():
    one = plugin("")
    with pytest.raises(ValueError) as caught, one.code("main").running():
        int("x")
    assert describe(caught.value).startswith("ValueError: ")


WORKERS = """
    import multiprocessing
    from joblib import Parallel, delayed
    import helpers
    @mark
    def g(t): return helpers.X
    def plain(t): return helpers.X
    @mark
    def by_joblib(t): return Parallel(n_jobs=2)(delayed(function)(0) for function in (g, plain))
    @mark
    def by_spawning(t):
        with multiprocessing.get_context("spawn").Pool(1) as pool:
            return pool.apply_async(g, [0]).get(60)
"""


@pytest.fixture
def stop_workers():
    yield
    importlib.import_module("joblib.externals.loky").get_reusable_executor().shutdown()


@pytest.mark.slow
@pytest.mark.usefixtures("stop_workers")
@pytest.mark.parametrize("name", ["mine", "my-plugin"])
def test_workers_import_the_right_plugin_and_its_latest_version(name):
    for folder, value in [("a", 1), ("b", 2), ("b", 3)]:
        one = marked(WORKERS, {f"{folder}/helpers.py": f"X = {value}"}, f"{folder}/{name}.py")
        assert call(one, "by_joblib") == [value, value]
    assert call(one, "by_spawning") == 3
    assert not any(
        key.startswith(("file", "listing")) or "/tmp" in key for key in one.code("by_joblib").inputs()
    )


def test_a_plugin_that_workers_cannot_import_by_its_name_gets_a_warning():
    with pytest.warns(UserWarning, match="cannot import this file as statistics"):
        plugin("import multiprocessing", path="statistics.py")
