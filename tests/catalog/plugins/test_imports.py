"""Each plugin gets its own neighbours, and its inputs say where they were found."""

import importlib
import shutil
import sys
import zipfile
from importlib.util import spec_from_file_location
from types import SimpleNamespace

import numpy as np
import pytest
from user_project import inputs, load, plugin, run, write
from user_project import project as project
from user_project import site as site

from hdsim.catalog.plugins.dependencies import changed


def install(site, version):
    for old in site.glob("*-info"):
        shutil.rmtree(old)
    info = site / f"very_fancy-{version}.dist-info"
    write({site / "fancy/__init__.py": "X = 'installed'\ndef again():\n import fancy\n return fancy.X"})
    write(
        {info / "RECORD": "fancy/__init__.py,,\n", info / "METADATA": f"Name: very-fancy\nVersion: {version}"}
    )


def test_two_helpers():
    source = "import helpers\ndef f(rng, n, p): return rng.standard_normal((n, p)) + helpers.SHIFT"
    a = plugin(source, {"a/helpers.py": "SHIFT = 0.0"}, "a/plug.py")
    b = plugin(source, {"b/helpers.py": "SHIFT = 1.00"}, "b/plug.py")
    assert [round(run(one, np.random.default_rng(0), 30, 10).mean()) for one in (a, b)] == [0, 1]
    write({"b/helpers.py": "SHIFT = 2"})
    assert (changed(inputs(a)), changed(inputs(b))) == ([], ["code b/helpers.py:SHIFT"])


def test_stale_inputs():
    write({"helpers.py": "SHIFT = 0", "plug/helpers.py": "SHIFT = 1.0", "plug/lib/gen.py": "SHIFT = 0"})
    source = "import numpy as np\nfrom lib.gen import SHIFT\ndef f(path): return SHIFT + np.loadtxt(path)"
    first = plugin(source, {"mu.txt": "0"}, "plug/pl.py")
    second = plugin("import helpers\ndef f():\n from later.m import g\n return g()", path="plug/pl2.py")
    assert (run(first, "mu.txt"), second.module.helpers.SHIFT) == (0, 1)
    with pytest.raises(ModuleNotFoundError):
        run(second)
    write({"plug/lib/gen.py": "SHIFT = 1", "mu.txt": "1", "plug/later/m.py": "def g(): return 5"})
    assert changed(inputs(first)) == ["code plug/lib/gen.py:SHIFT", "file mu.txt"]
    assert changed(inputs(second)) == ["module plug/later"]
    assert (run(load("plug/pl.py"), "mu.txt"), run(load("plug/pl2.py"))) == (2, 5)


@pytest.mark.parametrize(
    ("line", "file", "others"),
    [
        ("import helpers as m", "helpers.py", {}),
        ("m = importlib.import_module('helpers')", "helpers.py", {}),
        ("m = __import__('helpers')", "helpers.py", {}),
        ("from lib import m", "lib/m.py", {}),
        ("import lib as m", "lib/deep/m.py", {"lib/__init__.py": "from .deep.m import X"}),
        ("m = importlib.import_module('.m', 'lib')", "lib/m.py", {"lib/__init__.py": ""}),
        ("sys.path.insert(0, HERE + '/v'); import m", "v/m.py", {"m.py": "X = 0"}),
        ("sys.path.append(HERE + '/v'); import m", "v/m.py", {"../m.py": "X = 0"}),
        ("import yaml as m", "yaml.py", {}),
        ("from yaml import m", "yaml/m.py", {"yaml/__init__.py": ""}),
    ],
)
def test_each_plugin_imports_its_own_inside_a_function(line, file, others):
    source = f"import importlib, os, sys\nHERE = os.path.dirname(__file__)\ndef f():\n {line}\n return m.X"
    path, both = list(sys.path), []
    for name in "ab":
        files = {f"{name}/{one}": text for one, text in {file: f"X = {name!r}", **others}.items()}
        both.append(plugin(source, files, f"{name}/plug.py"))
    assert [run(one) for one in both * 2] == list("abab")
    assert sys.path == path and not {"helpers", "lib", "m"} & set(sys.modules)
    write({f"a/{file}": "X = 1"})
    assert changed(inputs(both[0])) in ([f"file a/{file}"], [f"code a/{file}:X"])
    assert changed(inputs(both[1])) == []


def test_a_module_registered_by_hand_is_the_plugins_own():
    source = """
        import importlib.util as u, os, sys
        spec = u.spec_from_file_location("util", os.path.dirname(__file__) + "/v/code.py")
        sys.modules["util"] = u.module_from_spec(spec)
        spec.loader.exec_module(sys.modules["util"])
        def f():
            import util
            return util.X
    """
    both = [plugin(source, {f"{name}/v/code.py": f"X = {name!r}"}, f"{name}/plug.py") for name in "ab"]
    assert [run(one) for one in both] == ["a", "b"]


def test_the_standard_library_wins(monkeypatch):
    monkeypatch.delitem(sys.modules, "colorsys", raising=False)
    one = plugin("import colorsys, json", {"plug/colorsys.py": "1 / 0", "plug/json.py": "1 / 0"})
    assert list(inputs(one)) == ["function plug/mine.py:main"]


def test_the_working_directory_is_a_fallback():
    one = plugin("from helpers import X", {"helpers.py": "X = 0"})
    assert one.module.X == 0
    write({"plug/helpers.py": "X = 1"})
    assert changed(inputs(one)) == ["module plug/helpers"]
    assert load("plug/mine.py").module.X == 1


def test_a_folder_of_data_shadows_no_package():
    assert plugin("import numpy", {"plug/numpy/a.txt": ""}).module.numpy is np


def test_a_local_package_that_was_loaded_first_counts_at_every_depth(tmp_path, monkeypatch):
    source = tmp_path / "source"
    write({source / "kit/__init__.py": "from .m import X", source / "kit/m.py": "X = open('mu.txt').read()"})
    write({"mu.txt": "0"})
    monkeypatch.syspath_prepend(source)
    theirs = importlib.import_module("kit")
    write({"mu.txt": "1"})
    one = plugin("from kit import X")
    assert (sys.modules.pop("kit"), sys.modules.pop("kit.m").X, one.module.X) == (theirs, "0", "1")
    assert {"file mu.txt", f"code {source}/kit/m.py:X"} < set(inputs(one))
    shutil.copytree(source, tmp_path / "other")
    monkeypatch.syspath_prepend(tmp_path / "other")
    assert changed(inputs(one)) == ["package kit"]


def test_a_package_that_an_editable_install_finds_counts_as_files(tmp_path, monkeypatch):
    class Finder:
        def find_spec(name, path, target=None):
            return spec_from_file_location(name, tmp_path / "kit/__init__.py") if name == "kit" else None

    monkeypatch.setattr(sys, "meta_path", [*sys.meta_path, Finder])
    write({tmp_path / "kit/__init__.py": "from . import m", tmp_path / "kit/m.py": "X = 1"})
    used = inputs(plugin("import kit\nX = kit.m.X"))
    write({tmp_path / "kit/m.py": "X = 2"})
    assert changed(used) == [f"code {tmp_path}/kit/m.py:X"]


def test_the_folder_of_the_main_script_is_not_searched(monkeypatch):
    write({"scripts/tally.py": "X = 'script'", "tally.py": "X = 'mine'"})
    monkeypatch.syspath_prepend("scripts")
    monkeypatch.setattr(sys.modules["__main__"], "__file__", "scripts/tally.py", raising=False)
    assert plugin("from tally import X").module.X == "mine"


def test_a_zip_file_on_the_path_counts():
    def pack(text):
        with zipfile.ZipFile("lib.zip", "w") as archive:
            archive.writestr("zipped.py", text)

    pack("X = 1")
    one = plugin("import sys\nsys.path.append('lib.zip')\nfrom zipped import X")
    pack("X = 22")
    assert changed(inputs(one)) == ["file lib.zip"]
    assert (one.module.X, load("plug/mine.py").module.X) == (1, 22)


@pytest.mark.parametrize("line", ["import numpy.linalg as X", "def f():\n from numpy import pi"])
def test_a_package_that_was_loaded_first_counts(line):
    assert inputs(plugin(line))["package numpy"] == np.__version__


def test_installing_upgrading_or_shadowing_a_package_is_a_change(site):
    one = plugin("try: import fancy as X\nexcept ImportError: pass")
    install(site, "1.0")
    importlib.invalidate_caches()
    assert changed(inputs(one)) == ["package fancy"]
    used = inputs(load("plug/mine.py"))
    assert (used["package fancy"], changed(used)) == ("1.0", [])
    install(site, "1.1")
    write({"plug/fancy.py": ""})
    assert changed(used) == ["module plug/fancy", "package fancy"]


def test_a_neighbour_hides_an_installed_package_from_its_plugin_alone(site):
    install(site, "1.0")
    installed = importlib.import_module("fancy")
    mine = plugin("def f():\n import fancy\n return fancy.X", {"plug/fancy.py": "X = 'mine'"})
    other = plugin("def f():\n import fancy\n return fancy.X", path="other/other.py")
    assert (run(mine), run(other), installed.again()) == ("mine", "installed", "installed")


def test_a_neighbour_that_the_plugin_does_not_import_hides_nothing_from_libraries(site):
    install(site, "1.0")
    write({site / "uses_fancy.py": "from fancy import X", "plug/fancy.py": "1 / 0"})
    assert plugin("from uses_fancy import X").module.X == "installed"
    del sys.modules["uses_fancy"]


def test_a_neighbour_cannot_take_the_place_of_numpy():
    with pytest.raises(ValueError, match=r"hides the package numpy\. Rename it"):
        plugin("import numpy", {"plug/numpy.py": "X = 1"})
    assert sys.modules["numpy"] is np


def test_a_module_on_an_added_path_is_not_silently_passed_over_for_a_loaded_package():
    with pytest.raises(ValueError, match=r"v/pytest\.py has the name of an installed package"):
        plugin("import sys; sys.path.insert(0, 'v'); import pytest", {"v/pytest.py": ""})


def test_a_module_whose_name_is_computed_is_the_plugins_own(monkeypatch):
    monkeypatch.setitem(sys.modules, "helpers", SimpleNamespace(X="another"))
    source = "import importlib\ndef f(name): return importlib.import_module(name).X"
    one = plugin(source, {"plug/helpers.py": "X = 'mine'"})
    assert run(one, "helpers") == "mine"
    assert "file plug/helpers.py" in inputs(one)
