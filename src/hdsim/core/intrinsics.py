"""Operations written as LLVM instructions, for compiled callers only.

Numba cannot vectorise the first, and would compile the others as separate functions, once for each type.
"""

from collections.abc import Callable
from functools import cached_property
from typing import Any

POWERS = 8


class _Intrinsic:
    """`define` gives the signature and a builder of instructions. Numba loads only when a caller compiles."""

    def __init__(self, define: Callable[..., Any]) -> None:
        self._define = define

    @cached_property
    def _numba_type_(self) -> Any:
        from numba.core.registry import cpu_target
        from numba.extending import intrinsic

        self._registered = intrinsic(self._define)
        cpu_target.typing_context.refresh()
        return cpu_target.typing_context.resolve_value_type(self._registered)


def _intrinsic(define: Callable[..., Any]) -> Any:
    return _Intrinsic(define)


@_intrinsic
def add_powers(typing: Any, table: Any, start: Any, u: Any) -> Any:
    """Add 1, u, ..., u⁷ to table[start : start + 8] as one vector, unchecked."""
    from llvmlite import ir
    from numba import types

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vector, index, square = ir.VectorType(ir.DoubleType(), POWERS), ir.IntType(32), arguments[2]
        powers = ones = ir.Constant(vector, [1.0] * POWERS)
        for bit in (1, 2, 4):  # u^k is the product of u, u² and u⁴ over the bits of k
            lanes = ir.Constant(ir.VectorType(index, POWERS), [0 if k & bit else 1 for k in range(POWERS)])
            factor = builder.shuffle_vector(builder.insert_element(ones, square, index(0)), ones, lanes)
            powers, square = builder.fmul(powers, factor), builder.fmul(square, square)
        data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
        row = builder.bitcast(builder.gep(data, [arguments[1]]), vector.as_pointer())
        builder.store(builder.fadd(builder.load(row, align=8), powers), row, align=8)
        return context.get_dummy_value()

    return types.void(types.float64[::1], types.int64, types.float64), build


@_intrinsic
def horner(typing: Any, x: Any, coefficients: Any) -> Any:
    """A polynomial, from a tuple that starts at the highest power."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        value, *rest = (builder.extract_value(arguments[1], k) for k in range(len(coefficients)))
        for term in rest:
            product = builder.fmul(value, arguments[0], flags=["contract"])
            value = builder.fadd(product, term, flags=["contract"])
        return value

    return coefficients.dtype(coefficients.dtype, coefficients), build


@_intrinsic
def view(typing: Any, x: Any, dtype: Any) -> Any:
    """The same bits as another type of that size."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.bitcast(arguments[0], context.get_value_type(dtype.dtype))

    return dtype.dtype(x, dtype), build
