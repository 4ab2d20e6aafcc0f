"""Arguments in jitted code: what their types must be, and their views as batches of lines.

A wrong type is refused while the caller compiles, with the error that Python would raise.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from numba.core import cgutils, types
from numba.extending import intrinsic, overload
from numba.np.arrayobj import populate_array

from .._codegen.callbacks import WORD
from .._codegen.jit import jitable
from .._codegen.span import DOUBLE_BYTES, address_of
from .._core.arguments import integer_offsets
from .._kernels.tiles import extent, overlap


def require_integer(name: str, kind: Any) -> None:
    if not isinstance(kind, types.Integer | types.Omitted | int):
        raise TypeError(f"{name} must be an integer; got {kind}")


def require_real(name: str, kind: Any) -> None:
    if not isinstance(kind, types.Integer | types.Float | types.Omitted | float):
        raise TypeError(f"{name} must be a real number; got {kind}")


def require_numbers(name: str, kind: Any, dimensions: range, real: bool = False) -> tuple[Any, int]:
    """Return the dtype and the dimensions that `as_numbers` gives to a value of this type."""
    dtype = kind
    ndim = 0
    if isinstance(kind, types.Array):
        dtype = kind.dtype
        ndim = kind.ndim
    elif isinstance(kind, types.List | types.UniTuple):
        dtype = kind.dtype
        ndim = 1
    if not isinstance(dtype, types.Number | types.Boolean):
        raise TypeError(f"{name} must hold numbers; got {kind}")
    if real and isinstance(dtype, types.Complex):
        raise TypeError(f"{name} must be real; got {kind}")
    if ndim not in dimensions:
        allowed = " or ".join(map(str, dimensions))
        raise ValueError(f"{name} must have {allowed} dimensions in jitted code; got {ndim}")
    return types.complex128 if isinstance(dtype, types.Complex) else types.float64, ndim


def require_out(out: Any, dtype: Any, ndim: int, name: str = "values") -> None:
    if not isinstance(out, types.Array):
        raise TypeError(f"out must be a NumPy array; got {out}")
    if out.dtype != dtype:
        raise TypeError(f"out must have dtype {dtype} for these values; got {out.dtype}")
    if out.ndim != ndim:
        raise ValueError(f"out must have the shape of {name}, with {ndim} axes; got {out.ndim}")
    if not out.mutable:
        raise ValueError("out must be writable; got a read-only array")


def is_line(kind: Any) -> bool:
    """Tell whether this is one real, contiguous line."""
    wanted = types.float64, 1, "C"
    return isinstance(kind, types.Array) and (kind.dtype, kind.ndim, kind.layout) == wanted


def is_none(kind: Any) -> bool:
    """Tell whether an argument whose default is None has that value."""
    return kind is None or isinstance(kind, types.NoneType | types.Omitted)


def as_numbers(value: Any) -> Any:
    """Return a float64 or complex128 array, the argument itself where that is possible."""


@overload(as_numbers, jit_options={"forceinline": True}, strict=False)
def _as_numbers(value: Any) -> Any:
    dtype, _ = require_numbers("value", value, range(65))
    if not isinstance(value, types.Array):
        return lambda value: np.array(value, dtype)
    return (lambda value: value) if value.dtype == dtype else (lambda value: value.astype(dtype))


def as_number(value: Any) -> Any:
    """Return a number, or the one in an array of no dimensions, as complex."""


@overload(as_number, jit_options={"forceinline": True}, strict=False)
def _as_number(value: Any) -> Any:
    if isinstance(value, types.Array):
        return lambda value: np.complex128(value.item())
    return lambda value: np.complex128(value)


def is_long_integer(kind: Any) -> bool:
    """Tell whether a number, or the items of a sequence, may not fit in a double."""
    dtype = getattr(kind, "dtype", kind)
    return isinstance(dtype, types.Integer) and dtype.bitwidth == types.int64.bitwidth


def as_offsets(value: Any, origin: float) -> Any:
    """Return a float64 array of real numbers less `origin`, with no digit of an integer lost."""


@overload(as_offsets, strict=False)
def _as_offsets(value: Any, origin: Any) -> Any:
    if is_long_integer(value):
        return lambda value, origin: np.asarray(integer_offsets(np.asarray(value), origin))
    return lambda value, origin: np.asarray(as_numbers(value) - origin)


@intrinsic
def as_lines(typing: Any, array: Any, axis: Any, part: Any) -> Any:
    """Return a batch along `axis`, of the real (0) or imaginary (1) part. It owns nothing."""
    lines = types.Array(types.float64, 3, "A", readonly=not array.mutable)

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        source = context.make_array(array)(context, builder, args[0])

        def reordered(numbers: Any, filler: int) -> list[Any]:
            items = cgutils.unpack_tuple(builder, numbers)
            others = []
            along = items[0]
            for i in range(1, array.ndim):
                passed = builder.icmp_signed("<", args[1], WORD(i))
                others.append(builder.select(passed, items[i], items[i - 1]))
                along = builder.select(passed, along, items[i])
            return [WORD(filler)] * (3 - array.ndim) + others + [along]

        view = context.make_array(lines)(context, builder)
        data = builder.gep(builder.bitcast(source.data, view.data.type), [args[2]])
        shape = reordered(source.shape, 1)
        strides = reordered(source.strides, 0)
        populate_array(view, data, shape, strides, WORD(DOUBLE_BYTES), None)
        return view._getvalue()

    return lines(array, types.int64, types.int64), emit


@jitable
def may_spoil(values: np.ndarray, out: np.ndarray) -> bool:
    """Tell whether writing one line of `out` could change the input of another."""
    alike = values.strides == out.strides and values.itemsize == out.itemsize
    if alike and address_of(values) == address_of(out):
        return False
    return overlap(
        extent(address_of(values), values.shape, values.strides, values.itemsize),
        extent(address_of(out), out.shape, out.strides, out.itemsize),
    )


def without_axis(array: Any, axis: int) -> Any:
    """Drop an axis of length one from a contiguous array. One element gives a scalar."""


@overload(without_axis, strict=False)
def _without_axis(array: Any, axis: Any) -> Any:
    return (
        lambda array, axis: array[0],
        lambda array, axis: array.reshape(array.size),
        lambda array, axis: array.reshape(
            array.shape[int(axis == 0)], array.shape[2 - (axis == 2)]
        ),
    )[array.ndim - 1]
