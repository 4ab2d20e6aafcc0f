"""Records of addresses, through which a kernel finds the tables that a Python object owns.

Such a record starts with its slots, which are zero until a kernel first asks for one. Then the
owner's ``address(slot)`` method builds the table.
"""

from __future__ import annotations

from typing import Any

import numba
import numpy as np
from numba.core import cgutils, types
from numba.extending import intrinsic
from numpy.typing import ArrayLike

from .callbacks import WORD, remembered
from .span import ALIGNMENT, DOUBLE, DOUBLE_BYTES, make_span, span_type

#: The value of a field of a record. An array stands for its address, and None for zero.
Field = np.ndarray | complex | None


def as_record(dtype: np.dtype, **fields: Field) -> np.ndarray:
    """Return a record with these fields, and zeros elsewhere."""
    record = np.zeros(1, dtype)
    for name, value in fields.items():
        record[name] = value.ctypes.data if isinstance(value, np.ndarray) else value or 0
    return record


def new_table(size: int) -> np.ndarray:
    """Return a table of zeros that starts on a cache line, with its length stored before it."""
    per_line = ALIGNMENT // DOUBLE_BYTES
    block = np.zeros(size + per_line)
    start = per_line - block.ctypes.data // DOUBLE_BYTES % per_line
    block.view(np.int64)[start - 1] = size
    return block[start : start + size]


def as_table(*sections: ArrayLike) -> np.ndarray:
    """Return a new table that holds the sections one after another."""
    flat = [np.ravel(section) for section in sections]
    return np.concatenate(flat, out=new_table(sum(section.size for section in flat)))


def as_words(integers: ArrayLike) -> np.ndarray:
    """Return integers in the form in which a table of doubles holds them."""
    return np.array(integers, np.int64).view(float)


def record_reader(dtype: np.dtype) -> Any:
    """Return the jitted function that gives the record of this type at an address."""
    record = numba.from_dtype(dtype)

    @intrinsic
    def record_at(typing: Any, address: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            return builder.inttoptr(args[0], context.get_value_type(record))

        return record(types.int64), emit

    return record_at


def _call_address(python: Any, owner: Any, slot: Any) -> Any:
    number = python.long_from_longlong(slot)
    answer = python.call_method(python.builder.inttoptr(owner, python.pyobj), "address", [number])
    python.decref(number)
    return answer


def _call_answer(python: Any, owner: Any, real: Any, imag: Any) -> Any:
    number = python.complex_from_doubles(real, imag)
    answer = python.call_method(python.builder.inttoptr(owner, python.pyobj), "answer", [number])
    python.decref(number)
    return answer


def slot_reader(dtype: np.dtype) -> Any:
    """Return the jitted function of a record's address and a slot that gives the slot's word."""
    owner_at = numba.from_dtype(dtype).offset("owner") // DOUBLE_BYTES

    @intrinsic
    def slot_at(typing: Any, address: Any, slot: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            words = builder.inttoptr(args[0], WORD.as_pointer())
            owner = builder.load(builder.gep(words, [WORD(owner_at)]))
            cell = cgutils.gep(builder, words, args[1])
            return remembered(context, builder, cell, _call_address, owner, args[1])

        return types.int64(types.int64, types.int64), emit

    return slot_at


@intrinsic
def ask_owner(typing: Any, owner: Any, number: Any) -> Any:
    """Return the address that ``owner.answer(number)`` gives, asking Python every time."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        cell = cgutils.alloca_once_value(builder, WORD(0))
        parts = cgutils.unpack_tuple(builder, args[1], 2)
        return remembered(context, builder, cell, _call_answer, args[0], *parts)

    return types.int64(types.int64, types.complex128), emit


@intrinsic
def table_at(typing: Any, address: Any) -> Any:
    """Return a table from `new_table` as a span."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        size = builder.load(
            builder.inttoptr(builder.sub(args[0], WORD(DOUBLE_BYTES)), WORD.as_pointer())
        )
        return make_span(builder, builder.inttoptr(args[0], DOUBLE.as_pointer()), size)

    return span_type(types.int64), emit
