"""The operations on addresses in their fast forms, and in the plain forms that stand in for them."""

import numba
import numpy as np
import pytest

from hdsim.core import intrinsics

EXPECTED = 1 + np.concatenate([np.zeros(3), (-0.7) ** np.arange(8), np.zeros(1)])


def added_powers(add_powers):
    """Call this `add_powers` from compiled code, on a table of 12 ones from entry 3 on."""
    table, compiled = np.ones(12), add_powers.dispatcher
    numba.njit(lambda table, start, u: compiled(table, start, u))(table, 3, -0.7)
    return table


def callable_from_python(floats_to_cache_line):
    compiled = floats_to_cache_line.dispatcher
    return numba.njit(lambda table: compiled(table))


def is_plain(operation):
    return operation.dispatcher.py_func is operation.__wrapped__


def unbuilt(operation):
    """Copy an operation, so that it chooses its form again."""
    return intrinsics._FastOrPlain(operation._compile_fast, operation.__wrapped__)


def test_this_numba_builds_the_vector_form():
    assert not is_plain(intrinsics.add_powers)
    assert added_powers(intrinsics.add_powers) == pytest.approx(EXPECTED, rel=1e-15)


def test_the_plain_form_serves_if_llvmlite_changes(monkeypatch):
    monkeypatch.delattr("llvmlite.ir.IRBuilder.shuffle_vector")
    add_powers = unbuilt(intrinsics.add_powers)
    assert is_plain(add_powers)
    assert added_powers(add_powers) == pytest.approx(EXPECTED, rel=1e-15)


@pytest.mark.parametrize("form", ["whole", "parts", "plain"])
def test_a_tile_is_a_matrix_product_in_every_form(form, monkeypatch):
    monkeypatch.setattr(intrinsics, "_part_shape", lambda: (8, 16) if form == "whole" else (4, 8))
    if form == "plain":
        monkeypatch.delattr("numba.core.cgutils.alloca_once_value")
    operation = unbuilt(intrinsics.multiply_tile)
    assert is_plain(operation) == (form == "plain")
    monkeypatch.undo()
    compiled = operation.dispatcher
    rng, depth = np.random.default_rng(0), 11
    strip, panel, tiles = rng.random((8, 13)), rng.random((13, 16)), np.ones((8, 20))
    expected = tiles.copy()
    expected[:, 3:19] = strip[:, :depth] @ panel[:depth]
    numba.njit(lambda strip, panel, tiles: compiled(strip, panel, depth, tiles, 3))(
        strip, panel.ravel(), tiles
    )
    assert tiles == pytest.approx(expected, rel=1e-14)


def test_this_numba_finds_the_cache_line():
    count = callable_from_python(intrinsics.floats_to_cache_line)
    space = np.empty(24)
    for start in range(8):
        table = space[start:]
        assert count(table) < 8
        assert table[count(table) :].ctypes.data % 64 == 0


def test_the_plain_forms_serve_if_numba_hides_addresses(monkeypatch):
    monkeypatch.delattr("numba.core.typing.arraydecl.ArrayAttribute.resolve_ctypes")
    add_powers = unbuilt(intrinsics.add_powers)
    assert is_plain(add_powers)
    assert added_powers(add_powers) == pytest.approx(EXPECTED, rel=1e-15)
    count = callable_from_python(unbuilt(intrinsics.floats_to_cache_line))
    assert count(np.empty(9)[1:]) == 0
