"""Compiled code is cached safely. A fresh import stands for a new process: it knows only the files."""

import importlib.util
import os
import subprocess
import sys

import numba
import pytest

SOURCE = """
from hdsim.core.jit import jit

@jit
def double(x):
    return 2 * x
"""


@pytest.fixture
def cache(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "cache"))
    return tmp_path / "cache"


@pytest.fixture
def fresh(cache, tmp_path, monkeypatch):
    """Gives `double` anew, with nothing compiled."""
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    (tmp_path / "doubling.py").write_text(SOURCE)

    def load():
        spec = importlib.util.spec_from_file_location("doubling", tmp_path / "doubling.py")
        module = importlib.util.module_from_spec(spec)
        monkeypatch.setitem(sys.modules, "doubling", module)
        spec.loader.exec_module(module)
        return module.double.dispatcher

    return load


def hits(function):
    return sum(function.stats.cache_hits.values())


def test_another_process_reuses_every_signature(fresh, tmp_path):
    double = fresh()
    assert (double(2), double(1.25), hits(double)) == (4, 2.5, 0)
    script = "from doubling import double as f; print(f(1.25), f(2), len(f.dispatcher.stats.cache_hits))"
    assert subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path).split() == b"2.5 4 2".split()


def test_two_writers_at_once_leave_each_signature_its_own_code(fresh, monkeypatch):
    """Both look at an empty cache. Then the last rename of the first lands after all those of the second."""
    first, second, replace = fresh(), fresh(), os.replace
    held = []

    def hold(source, target):
        held.append((f"{source}.held", target))
        replace(source, f"{source}.held")

    monkeypatch.setattr(os, "replace", hold)
    first(2)
    count = len(held)
    second(1.25)
    monkeypatch.setattr(os, "replace", replace)
    for source, target in [*held[: count - 1], *held[count:], held[count - 1]]:
        replace(source, target)

    later = fresh()
    assert (later(1.25), later(2), hits(later)) == (2.5, 4, 2)


def flip_a_bit(content):
    at = content.index(b"\x7fELF" if sys.platform == "linux" else b"double") + 80
    return content[:at] + bytes([content[at] ^ 1]) + content[at + 1 :]


DAMAGE = {
    "empty": lambda content: b"",
    "truncated": lambda content: content[: len(content) // 2],
    "zeroed": lambda content: bytes(len(content)),
    "one bit": flip_a_bit,
}


@pytest.mark.parametrize("damage", DAMAGE)
def test_a_damaged_file_is_a_miss_and_is_replaced(fresh, cache, damage):
    fresh()(2)
    (file,) = cache.rglob("*.nbc")
    file.write_bytes(DAMAGE[damage](file.read_bytes()))
    for expected in (0, 1):
        double = fresh()
        assert (double(2), hits(double)) == (4, expected)


def test_a_file_with_another_signatures_code_is_a_miss(fresh, cache):
    double = fresh()
    double(2), double(1.25)
    one, other = cache.rglob("*.nbc")
    contents = one.read_bytes(), other.read_bytes()
    other.write_bytes(contents[0])
    one.write_bytes(contents[1])
    double = fresh()
    assert (double(1.25), double(2), hits(double)) == (2.5, 4, 0)


def test_an_edit_is_a_miss(fresh, tmp_path):
    fresh()(2)
    # A constant is not part of the bytecode, so only the source's stamp tells these apart.
    (tmp_path / "doubling.py").write_text(SOURCE.replace("2 * x", "2.5 * x"))
    assert fresh()(2) == 5


def test_a_failed_write_is_no_error_and_leaves_nothing(fresh, cache, monkeypatch):
    def full(source, target):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "replace", full)
    assert fresh()(2) == 4
    assert [path for path in cache.rglob("*") if path.is_file()] == []


@pytest.mark.parametrize("name", ["Cache._index_key", "CacheImpl.filename_base", "CacheImpl.locator"])
def test_a_change_in_numba_only_turns_the_cache_off(fresh, cache, monkeypatch, name):
    monkeypatch.delattr(f"numba.core.caching.{name}")
    assert fresh()(2) == 4
    assert list(cache.rglob("*.nb?")) == []
