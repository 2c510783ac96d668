"""Telling a fault of the machine or the installation from a replication that fails.

A test may fail on a sample, as when a fit does not converge. That is a result: it is stored and counted. A
lack of memory or a missing package says nothing about the sample. It is never stored, so that the next run
tries again.
"""

import pickle
import subprocess
import sys
from concurrent.futures import BrokenExecutor

from hdsim.stats.radial.base import UndefinedWarning

_FAULTS = (
    ImportError,
    OSError,
    MemoryError,
    EOFError,
    SyntaxError,
    SystemError,
    pickle.UnpicklingError,
    subprocess.TimeoutExpired,
    BrokenExecutor,
)
# hdsim's own code refuses a sample only with these.
_REFUSALS = (ValueError, ArithmeticError, UndefinedWarning)


class Fault(Exception):
    """The machine or the installation failed, and not a replication."""


def is_fault(error: BaseException, in_user_code: bool) -> bool:
    """Say whether an error is a fault. A user's function may refuse a sample with almost any other."""
    if isinstance(error, _FAULTS) or _is_from_compiling(error):
        return True
    if isinstance(error, subprocess.CalledProcessError) and error.returncode < 0:  # a signal killed it
        return True
    if error.__cause__ and is_fault(error.__cause__, in_user_code=True):
        return True
    return not in_user_code and not isinstance(error, _REFUSALS)


def _is_from_compiling(error: BaseException) -> bool:
    """Say whether Numba raised the error. Its import is slow, and needless if nothing else has made it."""
    if "numba" not in sys.modules:
        return False
    from numba import NumbaError

    return isinstance(error, NumbaError)
