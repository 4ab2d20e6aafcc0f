"""The argument `bc` of a solver on one basis, in jitted code."""

from __future__ import annotations

from typing import Any

import numpy as np
from numba import literal_unroll
from numba.core import types
from numba.extending import overload

from .._codegen.jit import jitable
from .._codegen.span import Span, address_at, address_of
from .._core.limits import Refusal
from .._kernels.systems.lines import entry_for
from .._solvers.lines import NO_VALUES
from .arrays import as_numbers, is_none

#: A tuple of up to so many numbers needs no allocation, and these doubles of the stack.
_MAX_SHORT_TUPLE = 16
SHORT_TUPLE_SIZE = 2 * _MAX_SHORT_TUPLE


def item_types(bc: Any) -> list[Any]:
    """Return the types of the entries of `bc`, one for each or one for all."""
    if is_none(bc):
        return []
    if isinstance(bc, types.BaseTuple):
        return list(bc)
    if isinstance(bc, types.Array) and bc.ndim > 0:
        return [bc.copy(ndim=bc.ndim - 1)]
    return [bc.dtype] if isinstance(bc, types.List) else [bc]


def is_short_tuple(bc: Any) -> bool:
    is_short = isinstance(bc, types.BaseTuple) and len(bc) <= _MAX_SHORT_TUPLE
    return is_short and all(isinstance(item, types.Number) for item in bc)


@jitable
def _broadcast_into(value: Any, row: np.ndarray) -> None:
    """Copy one condition's values to every line."""
    given = as_numbers(value)
    shape = (1, 1) + given.shape  # noqa: RUF005  (Numba unpacks no tuple of run-time length)
    planes = shape[-2]
    lines = shape[-1]
    if (planes != 1 and planes != row.shape[0]) or (lines != 1 and lines != row.shape[1]):
        raise Refusal(
            "bc must hold numbers, or one value for each line of f, {}; got {}",
            row.shape,
            given.shape,
        )
    flat = given.ravel()
    for i in range(row.shape[0]):
        for j in range(row.shape[1]):
            row[i, j] = flat[entry_for(i, j, planes, lines)]


def _from_short_tuple(bc: Any, lines: Any, room: Any) -> Any:
    at = 0
    for value in literal_unroll(bc):
        room[at] = complex(value).real
        room[at + 1] = complex(value).imag
        at += 2
    return (address_at(room), len(bc), 1, 1), None


def _from_any_tuple(bc: Any, lines: Any, room: Any) -> Any:
    values = np.empty((len(bc), lines.shape[0], lines.shape[1]), np.complex128)
    at = 0
    for value in literal_unroll(bc):
        _broadcast_into(value, values[at])
        at += 1  # noqa: SIM113  (an unrolled tuple cannot be enumerated)
    return (address_of(values), len(bc), lines.shape[0], lines.shape[1]), values


def _from_sequence(bc: Any, lines: Any, room: Any) -> Any:
    values = np.empty((len(bc), lines.shape[0], lines.shape[1]), np.complex128)
    for at in range(len(bc)):
        _broadcast_into(bc[at], values[at])
    return (address_of(values), len(bc), lines.shape[0], lines.shape[1]), values


def boundary_values(bc: Any, lines: Any, room: Span) -> Any:
    """Return boundary values as the kernels take them, and whatever holds their memory."""


@overload(boundary_values, jit_options={"forceinline": True}, strict=False)
def _boundary_values(bc: Any, lines: Any, room: Any) -> Any:
    if is_none(bc):
        return lambda bc, lines, room: (NO_VALUES, None)
    if isinstance(bc, types.Number):
        return lambda bc, lines, room: boundary_values((bc,), lines, room)
    if isinstance(bc, types.Array) and bc.ndim == 0:
        return lambda bc, lines, room: boundary_values((bc.item(),), lines, room)
    if is_short_tuple(bc):
        return _from_short_tuple
    return _from_any_tuple if isinstance(bc, types.BaseTuple) else _from_sequence
