"""`span`: a pointer to doubles and a length, the kernels' view of memory.

A Numba array is seven words and a reference count, which costs as much to pass around as a
17-point derivative does to compute. A span is two words. It supports ``s[i]`` and ``s + i``,
the span that starts at ``i``, and honours ``NUMBA_BOUNDSCHECK``. It does not own its memory.
"""

from __future__ import annotations

import operator
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from .callbacks import WORD
from .jit import helper

DOUBLE = ir.DoubleType()
DOUBLE_BYTES = 8
COMPLEX_BYTES = 16
ALIGNMENT = 64  # bytes: a cache line, and one vector
#: The most doubles in one piece of scratch on the stack. Kernels nest at most three such pieces,
#: which leaves over half of a worker thread's 512 kB.
MAX_STACK_SIZE = 9000

#: Jitted code sees a span wherever an annotation says so.
Span = Any


class SpanType(types.Type):
    def __init__(self) -> None:
        super().__init__("chebmap.span")


span_type = SpanType()


@register_model(SpanType)
class _SpanModel(models.StructModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        members = [("data", types.CPointer(types.float64)), ("size", types.int64)]
        super().__init__(manager, numba_type, members)


def make_span(builder: Any, data: Any, size: Any) -> Any:
    """Emit a span from a pointer and a length."""
    return cgutils.make_anonymous_struct(
        builder, [builder.bitcast(data, DOUBLE.as_pointer()), size]
    )


def stack_span(builder: Any, size: int) -> Any:
    """Emit aligned scratch on the stack."""
    if size > MAX_STACK_SIZE:
        raise ValueError(f"size must be at most {MAX_STACK_SIZE}; got {size}")
    data = cgutils.alloca_once(builder, DOUBLE, size=size)
    data.align = ALIGNMENT
    return make_span(builder, data, WORD(size))


def element(context: Any, builder: Any, span: Any, at: Any, count: Any) -> Any:
    """Emit the address of `count` elements from `at`, checked if Numba checks bounds."""
    if numba.config.BOUNDSCHECK:
        end = builder.add(at, count)
        outside = builder.or_(
            builder.icmp_signed("<", at, WORD(0)),
            builder.icmp_signed(">", end, builder.extract_value(span, 1)),
        )
        touched = builder.icmp_signed(">", count, WORD(0))
        with cgutils.if_unlikely(builder, builder.and_(outside, touched)):
            context.call_conv.return_user_exc(builder, IndexError, ("span is out of bounds",))
    return builder.gep(builder.extract_value(span, 0), [at])


def _indexes(span: Any, at: Any) -> bool:
    return span == span_type and isinstance(at, types.Integer)


@type_callable(operator.getitem)
def _type_getitem(context: Any) -> Any:
    return lambda span, at: types.float64(span, types.int64) if _indexes(span, at) else None


@type_callable(operator.setitem)
def _type_setitem(context: Any) -> Any:
    signature = types.none(span_type, types.int64, types.float64)
    return lambda span, at, value: signature if _indexes(span, at) else None


@type_callable(operator.add)
def _type_add(context: Any) -> Any:
    return lambda span, at: span_type(span, types.int64) if _indexes(span, at) else None


@lower_builtin(operator.getitem, SpanType, types.Integer)
def _getitem(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    return builder.load(element(context, builder, args[0], args[1], WORD(1)), align=1)


@lower_builtin(operator.setitem, SpanType, types.Integer, types.Float)
def _setitem(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    builder.store(args[2], element(context, builder, args[0], args[1], WORD(1)), align=1)
    return context.get_dummy_value()


@lower_builtin(operator.add, SpanType, types.Integer)
def _add(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    span, at = args
    data = builder.gep(builder.extract_value(span, 0), [at])
    return make_span(builder, data, builder.sub(builder.extract_value(span, 1), at))


@intrinsic
def word(typing: Any, span: Any, at: Any) -> Any:
    """Return the integer that is stored in place of ``span[at]``."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.bitcast(_getitem(context, builder, signature, args), WORD)

    return types.int64(span_type, types.int64), emit


@intrinsic
def move(typing: Any, target: Any, source: Any, count: Any) -> Any:
    """Copy `count` elements between spans that may overlap."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        starts = [element(context, builder, span, WORD(0), args[2]) for span in args[:2]]
        cgutils.raw_memmove(builder, *starts, args[2], DOUBLE_BYTES)
        return context.get_dummy_value()

    return types.none(span_type, span_type, types.int64), emit


@intrinsic
def span_at(typing: Any, address: Any, size: Any) -> Any:
    """Return the span of `size` doubles at an integer address."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return make_span(builder, builder.inttoptr(args[0], DOUBLE.as_pointer()), args[1])

    return span_type(types.int64, types.int64), emit


@helper
def span_of(array: np.ndarray) -> Span:
    """Return a contiguous array of doubles as a span."""
    return span_at(address_of(array), array.size)


@intrinsic
def address_at(typing: Any, span: Any) -> Any:
    """Return the address of a span's first element."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.ptrtoint(builder.extract_value(args[0], 0), WORD)

    return types.int64(span_type), emit


@intrinsic
def address_of(typing: Any, array: Any) -> Any:
    """Return the address of an array's first element."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.ptrtoint(context.make_array(array)(context, builder, args[0]).data, WORD)

    return types.int64(array), emit


@intrinsic(prefer_literal=True)
def on_stack(typing: Any, size: Any) -> Any:
    """Return aligned scratch of a constant size, which lasts until the caller returns."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return stack_span(builder, size.literal_value)

    return span_type(size), emit


@intrinsic
def on_heap(typing: Any, size: Any) -> Any:
    """Return an owner and its aligned scratch, which lasts until ``release(owner)``."""
    pair = types.Tuple([types.MemInfoPointer(types.voidptr), span_type])

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        owner = context.nrt.meminfo_alloc_aligned(
            builder, builder.mul(args[0], WORD(DOUBLE_BYTES)), ALIGNMENT
        )
        span = make_span(builder, context.nrt.meminfo_data(builder, owner), args[0])
        return context.make_tuple(builder, pair, [owner, span])

    return pair(types.int64), emit


@intrinsic
def release(typing: Any, *owners: Any) -> Any:
    """Keep objects alive up to here: Numba frees one after its last use, whatever points in."""
    signature = types.none(types.StarArgTuple.from_types(owners))
    return signature, lambda context, *_: context.get_dummy_value()
