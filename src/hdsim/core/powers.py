"""Adding the powers of a number to a row of a table, as one vector instruction.

Numba vectorises only across the passes of a loop, which it cannot do when they may hit the same row.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

POWERS = 8
_VECTOR, _INDEX = ir.VectorType(ir.DoubleType(), POWERS), ir.IntType(32)


def _generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    table, start, square = arguments
    powers = ones = ir.Constant(_VECTOR, [1.0] * POWERS)
    for bit in (1, 2, 4):  # u^k is the product of u, u² and u⁴ over the bits of k
        lanes = ir.Constant(ir.VectorType(_INDEX, POWERS), [0 if k & bit else 1 for k in range(POWERS)])
        factor = builder.shuffle_vector(builder.insert_element(ones, square, _INDEX(0)), ones, lanes)
        powers, square = builder.fmul(powers, factor), builder.fmul(square, square)
    data = context.make_array(signature.args[0])(context, builder, table).data
    row = builder.bitcast(builder.gep(data, [start]), _VECTOR.as_pointer())
    builder.store(builder.fadd(builder.load(row, align=8), powers), row, align=8)
    return context.get_dummy_value()


def _typed(context: Any, table: Any, start: Any, u: Any) -> Any:
    return types.void(types.float64[::1], types.int64, types.float64), _generate


# add_powers(table, start, u) adds 1, u, ..., u⁷ to table[start : start + 8], in compiled code and unchecked.
add_powers: Any = intrinsic(_typed)
