"""Letting the worker processes that a plugin starts, with joblib or multiprocessing, import the right files.

Such a worker gets its `sys.path` from the process that starts it, and imports a function's module by name.
That needs help in two cases: a plugin that cannot have its file's name, and workers that outlive a plugin.
"""

import atexit
import re
import shutil
import sys
import tempfile
from pathlib import Path

# Code that has one of these words may start workers. scikit-learn starts joblib's when it is given n_jobs.
STARTS_WORKERS = re.compile(rb"joblib|n_jobs|multiprocessing|ProcessPool")

_STAND_IN = """__file__ = {file!a}
with open(__file__, "rb") as _source:
    exec(compile(_source.read(), __file__, "exec"))
"""

_joblib_owner: object = None


def write_stand_in(name: str, file: str) -> str:
    """Write a module of this name that runs `file`, and give the temporary folder that has it."""
    folder = tempfile.mkdtemp(prefix="hdsim-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    Path(folder, f"{name}.py").write_text(_STAND_IN.format(file=file))
    return folder


def reserve_joblib(owner: object) -> None:
    """Stop the workers that joblib keeps between calls, unless they were started for an equal `owner`.

    They have the path and the modules of the plugin that first used them. Asked for `helpers.f`, they would
    run that plugin's function, or the version from before an edit.
    """
    global _joblib_owner
    if owner == _joblib_owner:
        return
    _joblib_owner = owner
    if "joblib" in sys.modules and sys.modules["multiprocessing"].active_children():
        from joblib.externals.loky import get_reusable_executor

        get_reusable_executor().shutdown()
