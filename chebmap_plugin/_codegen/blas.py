"""SciPy's BLAS from a kernel, on blocks of spans."""

from __future__ import annotations

from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import get_cython_function_address, intrinsic

from .span import span_type


def product_address() -> int:
    """Return the first argument of `block_product`."""
    return int(get_cython_function_address("scipy.linalg.cython_blas", "dgemm"))


@intrinsic
def block_product(
    typing: Any, address: Any, shape: Any, factors: Any, a: Any, b: Any, c: Any, pitches: Any
) -> Any:
    """Store C = s·A·B + t·C, where `shape` is (rows, columns, depth) and `factors` is (s, t).

    Each matrix is stored by rows, which start every so many doubles. Sizes are passed as pointers
    to 64-bit integers. That serves a BLAS with 32-bit ones too, which reads their first half,
    since every processor that Numba supports stores the low half first.
    """
    three = types.UniTuple(types.int64, 3)
    two = types.UniTuple(types.float64, 2)

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        def integers(numbers: Any) -> list[Any]:
            items = cgutils.unpack_tuple(builder, numbers)
            return [cgutils.alloca_once_value(builder, i) for i in items]

        rows, columns, depth = integers(args[1])
        s, t = (
            cgutils.alloca_once_value(builder, x) for x in cgutils.unpack_tuple(builder, args[2])
        )
        a, b, c = (builder.extract_value(span, 0) for span in args[3:6])
        a_pitch, b_pitch, c_pitch = integers(args[6])
        plain = cgutils.alloca_once_value(builder, ir.IntType(8)(ord("N")))
        # Fortran stores by columns, so it is asked for the transpose, Bᵀ·Aᵀ.
        arguments = [plain, plain, columns, rows, depth, s, b, b_pitch, a, a_pitch, t, c, c_pitch]
        prototype = ir.FunctionType(ir.VoidType(), [argument.type for argument in arguments])
        builder.call(builder.inttoptr(args[0], prototype.as_pointer()), arguments)
        return context.get_dummy_value()

    return types.none(types.int64, three, two, span_type, span_type, span_type, three), emit
