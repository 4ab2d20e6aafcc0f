"""The plan: one record from which a kernel finds all that it needs to know of a basis.

Kernels take the record's address. A table is built when a kernel first asks for it, by the
``address(slot)`` method of the Python object that owns the plan.
"""

from __future__ import annotations

from typing import Any

import numba
import numpy as np
from numba.core import cgutils, types
from numba.extending import intrinsic

from .jit import WORD, remembered
from .span import DOUBLE, make_span, span_type

MAX_ORDER = 128

# Which kernel differentiates.
FOURIER, ITERATED_MATRIX, DIRECT_MATRIX = range(3)

# The slots of the tables. The matrix of order m is at MATRIX + m - 1.
NODES, WEIGHTS, STRETCH, HALF_SINES, BARYCENTRIC, CONVOLUTION, MATRIX = range(7)

PLAN = np.dtype(
    [
        ("tables", np.int64, MATRIX + MAX_ORDER),  # addresses, zero until built
        ("owner", np.int64),
        ("n", np.int64),
        ("kernel", np.int64),
        ("scratch", np.int64),  # doubles of work space for one derivative
        ("left", np.float64),
        ("right", np.float64),
        ("alpha", np.float64),
        ("cosine", np.float64),  # √(1 − α²)
        ("angle", np.float64),  # arcsin α
    ],
    align=True,
)
_RECORD = numba.from_dtype(PLAN)

# A batch of lines, with any strides. The last axis runs along a line.
LINES = types.Array(types.float64, 3, "A", readonly=True)
LINES_OUT = types.Array(types.float64, 3, "A")
VECTOR = types.Array(types.float64, 1, "A", readonly=True)
VECTOR_OUT = types.Array(types.float64, 1, "A")


def new_table(size: int) -> np.ndarray:
    """Return a table of zeros that starts on a cache line, with its length stored before it."""
    block = np.zeros(size + 8)
    start = 8 - block.ctypes.data // 8 % 8
    block.view(np.int64)[start - 1] = size
    return block[start : start + size]


def as_table(*parts: Any) -> np.ndarray:
    """Return a new table that holds the parts one after another."""
    flat = [np.ravel(part) for part in parts]
    return np.concatenate(flat, out=new_table(sum(part.size for part in flat)))


@intrinsic
def plan_at(typing: Any, address: Any) -> Any:
    """Return the record at an address."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.inttoptr(args[0], context.get_value_type(_RECORD))

    return _RECORD(types.int64), emit


def _table_address(context: Any, builder: Any, address: Any, slot: Any) -> Any:
    words = builder.inttoptr(address, WORD.as_pointer())

    def ask(python: Any) -> Any:
        owner = builder.load(builder.gep(words, [WORD(_RECORD.offset("owner") // 8)]))
        number = python.long_from_longlong(slot)
        answer = python.call_method(builder.inttoptr(owner, python.pyobj), "address", [number])
        python.decref(number)
        return answer

    return remembered(context, builder, cgutils.gep(builder, words, slot), ask)


@intrinsic
def table_address(typing: Any, address: Any, slot: Any) -> Any:
    """Return the address of one table of the plan at `address`."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return _table_address(context, builder, *args)

    return types.int64(types.int64, types.int64), emit


@intrinsic
def table(typing: Any, address: Any, slot: Any) -> Any:
    """Return one table of the plan at `address`, as a span."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        start = _table_address(context, builder, *args)
        size = builder.load(builder.inttoptr(builder.sub(start, WORD(8)), WORD.as_pointer()))
        return make_span(builder, builder.inttoptr(start, DOUBLE.as_pointer()), size)

    return span_type(types.int64, types.int64), emit
