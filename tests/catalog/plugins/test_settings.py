"""A plugin's settings are in force for its own functions, and nowhere else."""

import warnings
from pathlib import Path

import numpy as np
import pytest
from user_project import call, inputs, marked, plugin, run, write
from user_project import project as project
from user_project import site as site

from hdsim.catalog.plugins.loading import loaded

SETTINGS = [
    ("import numpy as np", "np.seterr(all='raise')", "np.geterr()"),
    ("import numpy as np", "np.set_printoptions(precision=1)", "str(np.ones(1) / 3)"),
    ("from scipy import special", "special.seterr(all='raise')", "special.geterr()"),
    ("import os", "os.chdir(os.path.dirname(__file__))", "os.getcwd()"),
    ("import warnings", "warnings.simplefilter('error', BytesWarning)", "warnings.filters[0]"),
]


def seen_by_hdsim(imports, reading):
    namespace = {}
    exec(imports, namespace)
    return eval(reading, namespace)


@pytest.mark.parametrize(("imports", "setting", "reading"), SETTINGS)
def test_what_a_plugin_sets_at_import_applies_to_it_alone(imports, setting, reading):
    usual = seen_by_hdsim(imports, reading)
    reader = f"{imports}\ndef f(inner=list): return {reading}, inner()"
    setter = plugin(f"{reader}\n{setting}")
    other = plugin(reader, path="other/other.py")
    own, (nested, _) = run(setter, lambda: run(other))
    assert own != usual and run(setter)[0] == own
    assert nested == run(other)[0] == seen_by_hdsim(imports, reading) == usual


@pytest.mark.parametrize(("imports", "setting", "reading"), SETTINGS)
def test_what_a_call_sets_lasts_for_that_function_alone(imports, setting, reading):
    usual = seen_by_hdsim(imports, reading)
    one = marked(
        f"{imports}\n@mark\ndef f(t):\n if t: {setting}\n return {reading}\n@mark\ndef g(t): return {reading}"
    )
    own = call(one, "f", True)
    assert own != usual and call(one, "f", False) == own
    assert call(one, "g") == seen_by_hdsim(imports, reading) == usual


def test_what_a_helper_sets_applies_to_each_plugin_and_function_that_imports_it():
    files = {"plug/strict.py": "import numpy as np\nnp.seterr(over='raise')"}
    function = "@mark\ndef {}(t):\n import numpy, strict\n return numpy.geterr()['over']\n"
    one = marked(function.format("f") + function.format("g"), files)
    write({"plug/other.py": "from hdsim.extend import kernel as mark\n" + function.format("h")})
    assert [call(one, "f"), call(one, "g"), call(loaded("plug/other.py"), "h")] == ["raise"] * 3


def heard(one, *args):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        run(one, *args)
    return [warning.category for warning in caught]


def test_a_plugins_filters_go_in_front_of_hdsims():
    source = """
        import warnings
        warnings.simplefilter("once")
        warnings.simplefilter("error", RuntimeWarning)
        warnings.simplefilter("ignore", DeprecationWarning)
        def f(*categories):
            for category in categories:
                warnings.warn("text", category)
    """
    with warnings.catch_warnings(action="ignore", category=DeprecationWarning):  # one that hdsim has too
        one = plugin(source)
    assert heard(one, DeprecationWarning, UserWarning, UserWarning) == [UserWarning, UserWarning]
    with pytest.raises(RuntimeWarning):
        heard(one, RuntimeWarning)


def test_it_does_not_matter_which_plugin_imports_a_library_first(site):
    library = "import numpy, warnings\nwarnings.warn('old')\n"
    library += "warnings.simplefilter('ignore')\nnumpy.seterr(all='print')"
    write({site / "fancy.py": library})
    source = """
        import numpy, warnings
        warnings.simplefilter("error")
        import fancy
        def f(): return warnings.filters[0][0], numpy.geterr()
    """
    with warnings.catch_warnings(action="ignore"):
        both = [plugin(source, path=f"{name}.py") for name in "ab"]
    assert [run(one) for one in both] == [("error", np.geterr())] * 2


def test_a_plugin_that_fails_leaves_no_setting():
    before = np.geterr(), Path.cwd(), list(warnings.filters)
    with pytest.raises(ValueError, match="SystemExit"):
        plugin(
            "import numpy, os, sys, warnings\nnumpy.seterr(all='raise'); os.chdir('..')\n"
            "warnings.simplefilter('error'); sys.exit()"
        )
    assert (np.geterr(), Path.cwd(), warnings.filters) == before


def test_a_parameter_names_a_file_in_the_plugins_working_directory():
    one = plugin("import os\nos.chdir('plug')\ndef f(path): ...", {"plug/a.h5": ""})
    run(one, path="a.h5")
    with one.code("main").running():
        assert "file plug/a.h5" in inputs(one)


def test_context_variables_stay_in_force():
    from contextvars import ContextVar

    variable = ContextVar("variable")
    one = plugin("def f(variable): return variable.get()")
    variable.set(1)
    assert run(one, variable) == 1
