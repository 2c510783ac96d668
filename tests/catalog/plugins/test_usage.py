"""The files and folders that a function's results depend on."""

import json
import sqlite3
import subprocess
import sys
import warnings
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
from user_project import call, inputs, marked, plugin, run, write
from user_project import project as project

from hdsim.catalog.plugins.dependencies import changed, code_digest

HEAD = """import glob, os, shutil, sqlite3, subprocess, sys, tempfile
from pathlib import Path
import numpy as np
"""


@pytest.mark.parametrize(
    "line",
    [
        "open('data/x').close()",
        "open(b'data/x', 'r+').close()",
        "open('data/x', 'a').close(); Path('data/x').read_text()",
        "(Path(__file__).resolve().parent / '../data/x').read_text()",
        "os.makedirs('data', exist_ok=True); np.loadtxt('data/x')",
        "np.memmap('data/x')",
        "import pandas; pandas.read_csv('data/x')",
        "from concurrent.futures import ThreadPoolExecutor as T; list(T().map(np.loadtxt, ['data/x']))",
        "os.chdir('data'); open('x').close(); os.chdir('..')",
        "with tempfile.TemporaryDirectory() as d: shutil.copy('data/x', d)",
        "subprocess.run(['cat', 'x'], cwd='data')",
        "os.system('cat <data/x')",
        "import linecache; linecache.getline('data/x', 1)",
        "import pkgutil, data; pkgutil.get_data('data', 'x')",
        "from importlib.resources import files; (files('data') / 'x').read_text()",
    ],
)
def test_a_file_that_is_read_counts(line):
    one = plugin(f"{HEAD}def f():\n {line}", {"data/x": "1", "data/__init__.py": ""})
    run(one)
    assert changed(inputs(one)) == []
    write({"data/x": "2"})
    assert changed(inputs(one)) == ["file data/x"]


def test_numpy_files_and_files_named_by_a_parameter_count():
    np.save("a.npy", 1)
    one = plugin(f"{HEAD}def f(path, law): np.load('a.npy')", {"b.h5": ""})
    run(one, path="b.h5", law="normal")
    assert [key for key in inputs(one) if key.startswith("file")] == ["file a.npy", "file b.h5"]


@pytest.mark.parametrize("name", ["'a.db'", "'file:a.db?mode=ro', uri=True"])
def test_a_database_counts_unless_the_plugin_fills_it(name):
    with closing(sqlite3.connect("a.db", isolation_level=None)) as theirs:
        theirs.execute("create table t (x)")
        reader = plugin(f"{HEAD}db = sqlite3.connect({name}); db.execute('select * from t'); db.close()")
    source = "db = sqlite3.connect('a.db')\ndef f(): db.executescript('insert into t values (1)'); db.close()"
    run(writer := plugin(HEAD + source, path="writer.py"))
    assert (changed(inputs(reader)), changed(inputs(writer))) == (["file a.db"], [])


@pytest.mark.parametrize(
    ("line", "key"),
    [
        ("try: open('data/b.csv')\nexcept OSError: pass", "file data/b.csv"),
        ("os.listdir('data')", "listing of data/*"),
        ("list(Path('data').iterdir())", "listing of data/*"),
        ("glob.glob(os.getcwd() + '/data/*.csv')", "listing of data/*.csv"),
        ("glob.glob('*/b.csv')", "listing of */b.csv"),
        ("glob.glob('b.csv', root_dir='data')", "listing of data/b.csv"),
        ("list(Path('data').glob('*.csv'))", "listing of data/*.csv"),
        ("list(Path().rglob('*.csv'))", "listing of **/*.csv"),
    ],
)
def test_a_new_file_that_was_looked_for_is_a_change(line, key):
    used = inputs(plugin(HEAD + line, {"data/a.csv": ""}))
    write({"notes.txt": "", "data/.a.swp": "", "data/a.csv": "unread"})
    assert changed(used) == []
    write({"data/b.csv": ""})
    assert changed(used) == [key]


@pytest.mark.parametrize(
    "line",
    [
        "with open('log', 'a') as log: log.write('x')",
        "with open('old', 'r+') as file: file.write(file.read() + 'x')",
        "Path('old').write_text(Path('old').read_text() + 'x')",
        "Path('c.npy').exists() or np.save('c.npy', 1); np.load('c.npy')",
        "Path('c').exists(); Path('c.tmp').write_text('x'); os.replace('c.tmp', 'c'); open('c').close()",
        "os.path.isdir('out') or os.makedirs('out/deep')",
        "with tempfile.NamedTemporaryFile() as file: open(file.name).close()",
        "with tempfile.TemporaryDirectory() as d: os.system(f'echo >{d}/x'); open(d + '/x').close()",
        "os.system('echo more >> old')",
        "os.system('echo 1 > new'); open('new').close()",
        "os.system('true --token=secret.word'); os.fsencode('KEY=secret.word')",
        "sqlite3.connect(':memory:').close()",
        "open(os.devnull).close(); os.path.exists('/proc/self/status'); open(np.__file__).close()",
        "import hdsim; open(hdsim.__file__).close(); open(os.__file__).close()",
        "import traceback; traceback.format_stack()",
        "import inspect; inspect.getsource(f)",
        "import importlib.metadata as m; m.version('numpy')",
    ],
)
def test_what_is_no_input_does_not_count(line):
    one = plugin(f"{HEAD}def f():\n {line}", {"old": "x"})
    before = inputs(one)
    run(one)
    run(one)
    assert inputs(one) == before


def test_an_edit_between_calls_is_a_change_even_if_undone():
    one = plugin(f"{HEAD}def f(): Path('mu').read_text()", {"mu": "0"})
    run(one)
    write({"mu": "1"})
    run(one)
    write({"mu": "0"})
    assert changed(inputs(one)) == ["file mu"]


def test_pointing_a_link_elsewhere_is_a_change():
    write({"one": "1", "two": "2"})
    Path("link").symlink_to("one")
    used = inputs(plugin(f"{HEAD}open('link').close()"))
    Path("link").unlink()
    Path("link").symlink_to("two")
    assert changed(used) == ["file link"]


def test_a_moved_project_is_current_in_another_process(project, tmp_path):
    write({"../common/mu": "0", "plug/helpers.py": "", tmp_path / "far": ""})
    lines = f"import helpers\nopen('../common/mu').close()\nopen('{tmp_path}/far').close()\n"
    used = inputs(plugin(HEAD + lines + "list(Path(__file__).resolve().parent.glob('*.py'))"))
    project.parent.rename(tmp_path / "moved")
    script = f"from hdsim.catalog.plugins.dependencies import changed; print(changed({json.dumps(used)}))"
    done = subprocess.run([sys.executable, "-c", script], cwd=tmp_path / "moved/project", capture_output=True)
    assert done.stdout == b"[]\n" and "file ../common/mu" in used


def test_a_database_that_the_plugin_first_writes_in_a_later_call_does_not_count():
    with closing(sqlite3.connect("a.db", isolation_level=None)) as theirs:
        theirs.execute("create table t (x)")
    source = "db = sqlite3.connect('a.db')\ndef f(k): k and db.executescript('insert into t values (1)')"
    one = plugin(HEAD + source)
    run(one, 0)
    run(one, 1)
    one.module.db.close()
    assert changed(inputs(one)) == []


def test_a_link_can_be_copied_as_a_link():
    write({"one": "1"})
    Path("link").symlink_to("one")
    run(plugin(f"{HEAD}def f(): shutil.copy2('link', 'copy', follow_symlinks=False)"))
    assert Path("copy").readlink() == Path("one")


def test_starting_a_program_gives_no_warning():
    with warnings.catch_warnings(action="error"):
        assert run(plugin(f"{HEAD}def f(): return subprocess.run('true').returncode")) == 0


def files_of(one, name):
    return [key.removeprefix("file ") for key in one.code(name).inputs() if key.startswith("file ")]


def test_a_file_counts_for_each_function_that_may_get_it_from_a_cache():
    source = """
        import functools
        @functools.cache
        def limit(): return open("limit").read()
        @mark
        def f(t): return limit()
        @mark
        def g(t): return limit()
    """
    one = marked(source, {"limit": "1"})
    assert (call(one, "f"), call(one, "g")) == ("1", "1")
    write({"limit": "2"})
    assert changed(one.code("g").inputs()) == ["file limit"]


def test_a_file_counts_only_for_the_function_that_reads_it():
    source = """
        from pathlib import Path
        START = open("all").read()
        @mark
        def f(t): return Path("a").read_text()
        @mark
        def g(t):
            import late
            return Path("b").read_text()
    """
    one = marked(source, {"all": "", "a": "", "b": "", "c": "", "plug/late.py": "open('c').close()"})
    call(one, "g")
    call(one, "f")
    assert (files_of(one, "f"), files_of(one, "g")) == (["a", "all"], ["all", "b", "c"])


@pytest.mark.parametrize("depends", ["'R/fit.R'", "['R']", "['R/*.R']", "[Path('R/fit.R')]", "['[R]']"])
def test_what_a_function_declares_counts_for_it_alone(depends):
    source = f"from pathlib import Path\n@mark(depends={depends})\ndef f(t): ...\n@mark\ndef g(t): ..."
    one = marked(source, {"plug/R/fit.R": "1"})
    write({"plug/R/fit.R": "2"})
    assert changed(one.code("f").inputs()) == ["file plug/R/fit.R"]
    assert changed(one.code("g").inputs()) == []


def test_a_new_file_in_a_declared_folder_is_a_change():
    one = marked("@mark(depends=['R'])\ndef f(t): ...", {"plug/R/deep/fit.R": ""})
    write({"plug/R/deep/more.R": ""})
    assert changed(one.code("f").inputs()) == ["listing of plug/R/**"]


def test_a_declared_path_starts_at_the_file_that_has_the_decorator():
    helper = "from hdsim import extend\n@extend.family(depends=['fit.R'])\ndef f(p): ..."
    one = marked("from lib.methods import f", {"plug/lib/methods.py": helper, "plug/lib/fit.R": ""})
    assert files_of(one, "f") == ["plug/lib/fit.R"]


@pytest.mark.parametrize("name", ["fit.R", "*.R"])
def test_a_declared_file_must_exist(name):
    with pytest.raises(ValueError, match=r"f depends on '.*\.R', but there is no plug/.*\.R"):
        marked(f"@mark(depends=[{name!r}])\ndef f(t): ...")


def test_the_keys_of_older_results_are_understood():
    write({"mu.txt": "", "plug/mine.py": "X = 1"})
    Path("current").symlink_to("plug")
    stored = {
        "file plug/mine.py": code_digest(b"X=1"),
        "presence of mu.txt": "file",
        "presence of plug": "folder",
        "presence of nu.txt": "absent",
        "link current": "plug",
        "module plug/mine": "mine.py",
        "package numpy": np.__version__,
    }
    assert changed(stored) == []
    Path("mu.txt").rename("nu.txt")
    assert changed(stored) == ["presence of mu.txt", "presence of nu.txt"]


@pytest.mark.parametrize("line", ["import late", "from lib import late"])
def test_a_module_that_another_function_was_the_first_to_import_counts(line):
    files = {"plug/late.py": "X = 1", "plug/lib/__init__.py": "", "plug/lib/late.py": "X = 1"}
    functions = [f"@mark\ndef {name}(t):\n {line}\n return late.X\n" for name in "fg"]
    one = marked("import lib\n" + "".join(functions), files)
    assert (call(one, "f"), call(one, "g")) == (1, 1)
    write({"plug/late.py": "X = 2", "plug/lib/late.py": "X = 2"})
    assert changed(one.code("g").inputs())
