"""Three low-level operations that speed up the passes over all pairs of points.

Each has a fast form that works on memory addresses, and a plain form for use where Numba cannot build the
fast one. Only compiled code calls them, and they check no bounds.

- `add_powers(table, start, u)` adds 1, u, ..., u⁷ to table[start : start + 8]. In this way
  `stats/kernels/closed_form/bins.py` keeps eight running sums for each bin of inner products. Numba compiles
  the plain form to eight additions. The fast form is one addition of vectors, written in LLVM's instructions,
  which takes over a third off the time of the pass.
- `multiply_tile(strip, panel, depth, tiles, left)` multiplies an 8 × depth matrix by a depth × 16 one, for
  the inner products of `stats/pairs.py`. The fast form keeps rows of the result in the processor's registers
  as vectors, which no loop in Numba does. That makes it as quick as BLAS, and several times the plain form.
- `floats_to_cache_line(table)` counts the floats before the first 64-byte boundary. From there, each vector
  of eight floats lies in one cache line, which saves a few percent more. The plain form says 0.

The fast forms read an array's address as `ctypes.data`. Numba compiles that, but does not list it among the
attributes that it supports. Reading it in Python instead would add a tenth to the time of a small sample.
"""

from collections.abc import Callable, Sequence
from functools import cached_property, partial
from typing import Any

from hdsim.core.jit import CompiledFunction
from hdsim.core.types import Array

POWERS = 8  # The number of powers u⁰, ..., u⁷.
TILE_HEIGHT = 8
TILE_WIDTH = 16
# Only AVX-512 has the registers for a whole tile. Other processors compute it in parts of this height and
# width. Each entry is the same sum in either case.
_SMALL_PART = 4, 8
_BYTES_PER_FLOAT = 8


def _add_powers_one_by_one(table: Array, start: int, u: float) -> None:
    """Add 1, u, ..., u⁷ to table[start : start + 8]. Each power is a product of some of u, u² and u⁴.

    The binary digits of k say which of them make u^k. For example, u⁵ = u × u⁴.
    """
    for k in range(POWERS):
        power = 1.0
        factor = u
        for bit in (1, 2, 4):
            power *= factor if k & bit else 1.0
            factor *= factor
        table[start + k] += power


def _write_powers(context: Any, builder: Any, signature: Any, arguments: Sequence[Any]) -> Any:
    """Write the instructions that add 1, u, ..., u⁷ to the eight floats at an address.

    Numba calls this with llvmlite's `IRBuilder`, and wants a value back, so it gets the address.
    """
    from llvmlite import ir

    address, factor = arguments
    index_type = ir.IntType(32)
    vector_type = ir.VectorType(ir.DoubleType(), POWERS)
    ones = ir.Constant(vector_type, [1.0] * POWERS)

    powers = ones
    for bit in (1, 2, 4):
        # Entry k of `factors` is u^bit if k has this bit, and 1 if it does not.
        factor_then_ones = builder.insert_element(ones, factor, ir.Constant(index_type, 0))
        picks = ir.Constant(ir.VectorType(index_type, POWERS), [0 if k & bit else 1 for k in range(POWERS)])
        factors = builder.shuffle_vector(factor_then_ones, ones, picks)
        powers = builder.fmul(powers, factors)
        factor = builder.fmul(factor, factor)

    pointer = builder.inttoptr(address, vector_type.as_pointer())
    sums = builder.load(pointer, align=_BYTES_PER_FLOAT)
    builder.store(builder.fadd(sums, powers), pointer, align=_BYTES_PER_FLOAT)
    return address


def _compile_add_powers() -> Any:
    """Compile the fast form of `add_powers`, from what `_write_powers` writes."""
    import numba
    from numba.extending import intrinsic

    def define(typing_context: Any, address: Any, u: Any) -> Any:
        """Give Numba the operation's types, and the function that writes it."""
        return numba.uintp(numba.uintp, numba.float64), _write_powers

    add_powers_at: Any = intrinsic(define)

    def add_powers_as_vector(table: Array, start: int, u: float) -> None:
        """Apply the operation at the address of table[start]."""
        add_powers_at(table.ctypes.data + numba.uintp(_BYTES_PER_FLOAT * start), u)

    # With a signature Numba compiles at once, so that a failure shows here and not in the caller.
    signature = numba.void(numba.float64[::1], numba.int64, numba.float64)
    return numba.njit(signature, fastmath={"contract"}, forceinline=True)(add_powers_as_vector)


def _multiply_tile_by_loops(strip: Array, panel: Array, depth: int, tiles: Array, left: int) -> None:
    """Set tiles[:, left : left + 16] to strip[:, :depth] times a matrix that `panel` holds row after row."""
    for i in range(TILE_HEIGHT):
        for j in range(TILE_WIDTH):
            total = 0.0
            for k in range(depth):
                total += strip[i, k] * panel[k * TILE_WIDTH + j]
            tiles[i, left + j] = total


def _write_part(
    height: int, width: int, context: Any, builder: Any, signature: Any, arguments: Sequence[Any]
) -> Any:
    """Write the instructions of `_multiply_tile_by_loops` for a part of a tile, with its rows as vectors.

    The strip and the tile are each given by an address, and by the number of floats from one row to the next.
    """
    from llvmlite import ir
    from numba.core import cgutils

    strip, strip_step, panel, depth, tile, tile_step = arguments
    integer = depth.type
    index_type = ir.IntType(32)
    vector_type = ir.VectorType(ir.DoubleType(), width)
    zeros = ir.Constant(vector_type, [0.0] * width)
    all_first = ir.Constant(ir.VectorType(index_type, width), [0] * width)

    def pointer(address: Any, floats: Any, to_type: Any) -> Any:
        """Point at a float or a vector that lies this many floats past an address."""
        offset = builder.mul(floats, integer(_BYTES_PER_FLOAT))
        return builder.inttoptr(builder.add(address, offset), to_type.as_pointer())

    totals = [cgutils.alloca_once_value(builder, zeros) for _ in range(height)]
    with cgutils.for_range(builder, depth) as loop:
        in_panel = builder.mul(loop.index, integer(TILE_WIDTH))
        panel_row = builder.load(pointer(panel, in_panel, vector_type), align=_BYTES_PER_FLOAT)
        for i, total in enumerate(totals):
            in_strip = builder.add(builder.mul(strip_step, integer(i)), loop.index)
            entry = builder.load(pointer(strip, in_strip, ir.DoubleType()))
            entry_then_zeros = builder.insert_element(zeros, entry, index_type(0))
            copies = builder.shuffle_vector(entry_then_zeros, zeros, all_first)
            products = builder.fmul(copies, panel_row, flags=["contract"])
            builder.store(builder.fadd(builder.load(total), products, flags=["contract"]), total)
    for i, total in enumerate(totals):
        tile_row = pointer(tile, builder.mul(tile_step, integer(i)), vector_type)
        builder.store(builder.load(total), tile_row, align=_BYTES_PER_FLOAT)
    return depth


def _part_shape() -> tuple[int, int]:
    """Choose the height and width of the part of a tile that this processor's registers can hold."""
    from llvmlite import binding

    try:
        has_avx512 = binding.get_host_cpu_features().get("avx512f")
    except RuntimeError:  # LLVM cannot tell on some systems.
        has_avx512 = False
    return (TILE_HEIGHT, TILE_WIDTH) if has_avx512 else _SMALL_PART


def _compile_multiply_tile() -> Any:
    """Compile the fast form of `multiply_tile`, from what `_write_part` writes."""
    import numba
    from numba.extending import intrinsic

    height, width = _part_shape()

    def define(
        typing_context: Any, strip: Any, strip_step: Any, panel: Any, depth: Any, tile: Any, tile_step: Any
    ) -> Any:
        """Give Numba the operation's types, and the function that writes it."""
        address, count = numba.uintp, numba.intp
        return count(address, count, address, count, address, count), partial(_write_part, height, width)

    multiply_at: Any = intrinsic(define)

    def multiply_by_vectors(strip: Array, panel: Array, depth: int, tiles: Array, left: int) -> None:
        """Apply the operation at the addresses of each part."""
        for i in range(0, TILE_HEIGHT, height):
            for j in range(0, TILE_WIDTH, width):
                in_strip = strip.ctypes.data + numba.uintp(_BYTES_PER_FLOAT * i * strip.shape[1])
                in_panel = panel.ctypes.data + numba.uintp(_BYTES_PER_FLOAT * j)
                in_tiles = tiles.ctypes.data + numba.uintp(_BYTES_PER_FLOAT * (i * tiles.shape[1] + left + j))
                multiply_at(in_strip, strip.shape[1], in_panel, depth, in_tiles, tiles.shape[1])

    matrix = numba.float64[:, ::1]
    signature = numba.void(matrix, numba.float64[::1], numba.int64, matrix, numba.int64)
    return numba.njit(signature, forceinline=True)(multiply_by_vectors)


def _no_floats(table: Array) -> int:
    """Leave the table unaligned, which costs only time."""
    return 0


def _compile_alignment() -> Any:
    """Compile `floats_to_cache_line` from the table's address."""
    import numba

    def floats_to_boundary(table: Array) -> int:
        """Count the floats up to the next address that is a multiple of one vector's size."""
        return int(-numba.int64(table.ctypes.data) // _BYTES_PER_FLOAT % POWERS)

    return numba.njit(numba.int64(numba.float64[::1]), forceinline=True)(floats_to_boundary)


class _FastOrPlain(CompiledFunction):
    """An inlined function for compiled code, in its fast form if this Numba and llvmlite can build that."""

    def __init__(self, compile_fast: Callable[[], Any], plain: Callable[..., Any]) -> None:
        super().__init__(plain, fastmath={"contract"}, makes_arrays=False, from_python=False, inline=True)
        self._compile_fast = compile_fast

    @cached_property
    def dispatcher(self) -> Any:
        """Numba's own object for the form that is in use."""
        try:
            return self._compile_fast()
        except Exception:
            return super().dispatcher


add_powers = _FastOrPlain(_compile_add_powers, _add_powers_one_by_one)
multiply_tile = _FastOrPlain(_compile_multiply_tile, _multiply_tile_by_loops)
floats_to_cache_line = _FastOrPlain(_compile_alignment, _no_floats)
