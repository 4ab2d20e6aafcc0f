"""A solver in jitted code."""

from __future__ import annotations

import functools
import os
import pickle
import threading
from typing import Any

import numpy as np
from numba import literal_unroll
from numba.core import types
from numba.extending import make_attribute_wrapper, overload, overload_method

from .._codegen.jit import jitable, kernel
from .._codegen.options import fingerprint
from .._codegen.span import Span, address_at, address_of, on_stack, release
from .._core.limits import Refusal, check_axis, check_out_shape, check_out_strides
from .._kernels.plan import LINES, LINES_OUT
from .._kernels.systems.batch import MAX_STALLED_CHANGE as STALLED
from .._kernels.systems.batch import solve_line, solve_lines
from .._kernels.systems.lines import BOUNDARY_VALUES as VALUES
from .._kernels.systems.lines import entry_for
from .._kernels.systems.record import system_at
from .._solvers.base import found_or_loaded
from .._solvers.lines import NO_VALUES, check_count
from .._solvers.solver import TOLERANCE, UNCONVERGED, Solver
from .arrays import (
    as_lines,
    as_numbers,
    is_line,
    is_none,
    may_spoil,
    require_integer,
    require_numbers,
    require_out,
)
from .owners import bind, bind_constants

_NUMBERS = {"address": types.int64, "n": types.int64}
_SHORT = 16  # numbers in a tuple of boundary values that needs no allocation
ROOM = 2 * _SHORT


class SolverType(types.Type):
    """There are two: whether solutions are complex must be known while the caller compiles."""

    def __init__(self, is_complex: bool) -> None:
        self.is_complex = is_complex
        super().__init__(f"Solver[{'complex' if is_complex else 'real'}, {fingerprint()}]")


_solver_type = functools.cache(SolverType)
bind(Solver, SolverType, _NUMBERS, lambda solver: _solver_type(solver._is_complex))
for _name in _NUMBERS:
    make_attribute_wrapper(SolverType, _name, f"_{_name}")

#: The solvers that jitted functions hold as constants, by their pickles.
_pinned: dict[bytes, Any] = {}


def _new_lock() -> None:
    global _loading
    _loading = threading.RLock()  # so that the threads of a parallel loop factor only once


_loading: threading.RLock
_new_lock()
if hasattr(os, "register_at_fork"):  # another thread may have held it
    os.register_at_fork(after_in_child=_new_lock)


def solver_address(state: bytes, name: str) -> int:
    """Return an address of a global or closure solver. Users' cached code calls this by name."""
    with _loading:
        if state not in _pinned:
            _pinned[state] = found_or_loaded(state)
    return id(_pinned[state]) if name == "parent" else _pinned[state]._address


def pin(solver: Any) -> bytes:
    _pinned.setdefault(state := pickle.dumps(solver, 5), solver)
    return state


bind_constants(SolverType, _NUMBERS, ("address",), pin, solver_address)


@jitable
def check_batch(address: int, planes: int, lines: int, count: int) -> None:
    """Check the lines of f, and the number of boundary values unless that is negative."""
    s = system_at(address)
    if s.members > s.planes * s.lines:
        raise Refusal("a family must have at most two axes in jitted code")
    if (s.planes != 1 and s.planes != planes) or (s.lines != 1 and s.lines != lines):
        raise Refusal(
            "f must have one line for each equation of the family, {}; got {}",
            (s.planes, s.lines), (planes, lines),
        )  # fmt: skip
    if count >= 0:
        check_count(count, s.order)


@kernel(types.none(*[types.int64] * 8))
def checked_solve_line(
    address: int, axis: int, source: int, size: int, bc: int, count: int, target: int, out_size: int
) -> None:
    """Check and solve for one real, contiguous line. Users' cached code calls this by name."""
    check_axis((size,), axis, system_at(address).n, "f")
    check_out_shape((out_size,), (size,), "f")
    check_batch(address, 1, 1, count)
    if solve_line(address, source, bc, target, TOLERANCE) > STALLED:
        raise Refusal(UNCONVERGED)


@kernel(types.none(types.int64, LINES, types.int64, VALUES, LINES_OUT, types.int64))
def checked_solve(
    address: int,
    f: np.ndarray,
    f_parts: int,
    bc: tuple[int, int, int, int],
    out: np.ndarray,
    parts: int,
) -> None:
    """Check a batch against the system, and solve. Users' cached code calls this by name."""
    check_batch(address, f.shape[0], f.shape[1], bc[1])
    if solve_lines(address, 0, f, f_parts, bc, out, parts, TOLERANCE) > STALLED:
        raise Refusal(UNCONVERGED)


@jitable
def _spread(value: Any, row: np.ndarray) -> None:
    """Copy one condition's values to every line."""
    given = as_numbers(value)
    shape = (1, 1) + given.shape  # noqa: RUF005  (Numba unpacks no tuple of run-time length)
    planes, lines = shape[-2], shape[-1]
    if (planes != 1 and planes != row.shape[0]) or (lines != 1 and lines != row.shape[1]):
        raise Refusal(
            "bc must hold numbers, or one value for each line of f, {}; got {}",
            row.shape, given.shape,
        )  # fmt: skip
    flat = given.ravel()
    for i in range(row.shape[0]):
        for j in range(row.shape[1]):
            row[i, j] = flat[entry_for(i, j, planes, lines)]


def boundary_values(bc: Any, lines: Any, room: Span) -> Any:
    """Return boundary values as the kernel takes them, and whatever holds them."""


def _items(bc: Any) -> list[Any]:
    """Return the types of the entries of `bc`, one for each or one for all."""
    if isinstance(bc, types.BaseTuple):
        return list(bc)
    if isinstance(bc, types.Array) and bc.ndim > 0:
        return [bc.copy(ndim=bc.ndim - 1)]
    return [bc.dtype] if isinstance(bc, types.List) else [] if is_none(bc) else [bc]


def _is_few(bc: Any) -> bool:
    is_short = isinstance(bc, types.BaseTuple) and len(bc) <= _SHORT
    return is_short and all(isinstance(item, types.Number) for item in bc)


@overload(boundary_values, jit_options={"forceinline": True}, strict=False)
def _values_of(bc: Any, lines: Any, room: Any) -> Any:
    def few(bc: Any, lines: Any, room: Any) -> Any:
        at = 0
        for value in literal_unroll(bc):
            room[at], room[at + 1] = complex(value).real, complex(value).imag
            at += 2
        return (address_at(room), len(bc), 1, 1), None

    def mixed(bc: Any, lines: Any, room: Any) -> Any:
        values, at = np.empty((len(bc), lines.shape[0], lines.shape[1]), np.complex128), 0
        for value in literal_unroll(bc):
            _spread(value, values[at])
            at += 1  # noqa: SIM113  (an unrolled tuple cannot be enumerated)
        return (address_of(values), len(bc), lines.shape[0], lines.shape[1]), values

    def alike(bc: Any, lines: Any, room: Any) -> Any:
        values = np.empty((len(bc), lines.shape[0], lines.shape[1]), np.complex128)
        for at in range(len(bc)):
            _spread(bc[at], values[at])
        return (address_of(values), len(bc), lines.shape[0], lines.shape[1]), values

    if is_none(bc):
        return lambda bc, lines, room: (NO_VALUES, None)
    if isinstance(bc, types.Number):
        return lambda bc, lines, room: boundary_values((bc,), lines, room)
    if isinstance(bc, types.Array) and bc.ndim == 0:
        return lambda bc, lines, room: boundary_values((bc.item(),), lines, room)
    return few if _is_few(bc) else mixed if isinstance(bc, types.BaseTuple) else alike


@jitable
def _solve_into(solver: Any, f: np.ndarray, bc: Any, axis: int, out: np.ndarray) -> np.ndarray:
    along = check_axis(f.shape, axis, solver._n, "f")
    check_out_shape(out.shape, f.shape, "f")
    check_out_strides(out.shape, out.strides)
    target = as_lines(out, along, 0)
    values, holder = boundary_values(bc, target, on_stack(ROOM))
    source = f.copy() if may_spoil(f, out) else f
    lines = as_lines(source, along, 0)
    checked_solve(solver._address, lines, f.itemsize >> 3, values, target, out.itemsize >> 3)
    release(solver, source, holder)
    return out


def result_type(solver: Any, f: Any, bc: Any, axis: Any) -> tuple[Any, int]:
    """Check the types of a call on lines. Return its result's dtype, and the dimensions of f."""
    require_integer("axis", axis)
    dtype, ndim = require_numbers("f", f, range(4))
    kinds = [dtype, *(require_numbers("bc", item, range(max(ndim, 1)))[0] for item in _items(bc))]
    return (
        types.complex128 if solver.is_complex or types.complex128 in kinds else types.float64,
        ndim,
    )


@overload_method(SolverType, "solve", inline="always", strict=False)
def _solve(solver: Any, f: Any, bc: Any = None, axis: Any = -1, out: Any = None) -> Any:
    dtype, ndim = result_type(solver, f, bc, axis)

    def constant(solver: Any, f: Any, bc: Any = None, axis: int = -1, out: Any = None) -> Any:
        return solver.solve(np.full(solver._n, as_numbers(f).item()), bc, axis, out)

    def new(solver: Any, f: Any, bc: Any = None, axis: int = -1, out: Any = None) -> Any:
        array = as_numbers(f)
        return _solve_into(solver, array, bc, axis, np.empty(array.shape, dtype))

    def into(solver: Any, f: Any, bc: Any = None, axis: int = -1, out: Any = None) -> Any:
        return _solve_into(solver, as_numbers(f), bc, axis, out)

    def line(solver: Any, f: Any, bc: Any = None, axis: int = -1, out: Any = None) -> Any:
        (values, count, _, _), _ = boundary_values(bc, None, on_stack(ROOM))
        source, target = address_of(f), address_of(out)
        checked_solve_line(solver._address, axis, source, f.size, values, count, target, out.size)
        release(solver, f)
        return out

    if ndim == 0:
        return constant
    if is_none(out):
        return new
    require_out(out, dtype, ndim, "f")
    return line if is_line(f) and is_line(out) and (is_none(bc) or _is_few(bc)) else into
