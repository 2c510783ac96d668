"""Adding the powers of a number to a row of a table, as one vector instruction.

Numba vectorises only across the passes of a loop, which it cannot do when they may hit the same row.
"""

from functools import cached_property
from typing import Any

POWERS = 8


def _generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    from llvmlite import ir

    (table, start, square), vector, index = arguments, ir.VectorType(ir.DoubleType(), POWERS), ir.IntType(32)
    powers = ones = ir.Constant(vector, [1.0] * POWERS)
    for bit in (1, 2, 4):  # u^k is the product of u, u² and u⁴ over the bits of k
        lanes = ir.Constant(ir.VectorType(index, POWERS), [0 if k & bit else 1 for k in range(POWERS)])
        factor = builder.shuffle_vector(builder.insert_element(ones, square, index(0)), ones, lanes)
        powers, square = builder.fmul(powers, factor), builder.fmul(square, square)
    data = context.make_array(signature.args[0])(context, builder, table).data
    row = builder.bitcast(builder.gep(data, [start]), vector.as_pointer())
    builder.store(builder.fadd(builder.load(row, align=8), powers), row, align=8)
    return context.get_dummy_value()


class _AddPowers:
    """add_powers(table, start, u) adds 1, u, ..., u⁷ to table[start : start + 8], unchecked."""

    @cached_property
    def _numba_type_(self) -> Any:
        """Only compiled code can call it, and Numba loads only when that is compiled."""
        from numba import extending, types
        from numba.core.registry import cpu_target

        signature = types.void(types.float64[::1], types.int64, types.float64)
        self._intrinsic = extending.intrinsic(lambda context, table, start, u: (signature, _generate))
        cpu_target.typing_context.refresh()
        return cpu_target.typing_context.resolve_value_type(self._intrinsic)


add_powers: Any = _AddPowers()
