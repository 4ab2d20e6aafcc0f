"""The method `solve` in jitted code, for solvers and steppers, on one basis or on a box.

A user's function compiles only the conversion of its arguments. Whatever reads a record is in the
`checked_` kernels, which users' cached code calls by name.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from numba.core import types
from numba.extending import overload, overload_method

from .._bordered.statement import SLOPE_AT_INFINITY
from .._codegen.jit import jitable, kernel
from .._codegen.span import address_of, on_stack, release
from .._core.arguments import parts_of
from .._core.limits import Refusal, check_axis, check_out_shape, check_out_strides
from .._kernels.plan import LINES, LINES_OUT
from .._kernels.systems.arithmetic import largest
from .._kernels.systems.batch import BATCH, MAX_STALLED_CHANGE, solve_line, solve_lines
from .._kernels.systems.lines import BOUNDARY_VALUES, BoundaryValues
from .._kernels.systems.record import IS_IN_S, VALUE, block, place_of, system_at
from .._kernels.systems.separable import solve_box
from .._kernels.systems.step_record import stepper_at
from .._kernels.systems.steps import step_lines
from .._solvers.box import check_field, check_no_axis
from .._solvers.interface import SINGULAR_STEP, UNCONVERGED, check_step
from .._solvers.lines import check_count, check_unknowns
from .._solvers.system import TOLERANCE
from .arrays import (
    as_lines,
    as_number,
    as_numbers,
    is_line,
    is_none,
    may_spoil,
    require_integer,
    require_numbers,
    require_out,
)
from .boundary_values import SHORT_TUPLE_SIZE, boundary_values, is_short_tuple, item_types
from .solver_types import SolverType, StepperType

_INT = types.int64
_COMPLEX = types.complex128


@kernel(types.none(_INT, BOUNDARY_VALUES))
def _check_slopes_in_s(address: int, bc: BoundaryValues) -> None:
    values, _, planes, lines = bc
    size = 2 * planes * lines
    for condition in range(system_at(address).order):
        place = place_of(address, condition)
        if place[IS_IN_S] and largest(block(values, size, int(place[VALUE])), size):
            raise Refusal(SLOPE_AT_INFINITY)


@jitable
def _check_batch(address: int, planes: int, lines: int, bc: BoundaryValues) -> None:
    """Check the lines of f, and the boundary values unless their number is negative."""
    system = system_at(address)
    if system.members > system.planes * system.lines:
        raise Refusal("a family must have at most two axes in jitted code")
    planes_differ = system.planes != 1 and system.planes != planes
    if planes_differ or (system.lines != 1 and system.lines != lines):
        raise Refusal(
            "f must have one line for each equation of the family, {}; got {}",
            (system.planes, system.lines),
            (planes, lines),
        )
    if bc[1] >= 0:
        check_count(bc[1], system.given)
        if system.in_s:
            _check_slopes_in_s(address, bc)


@kernel(types.none(*[_INT] * 8))
def checked_solve_line(
    address: int, axis: int, source: int, size: int, bc: int, count: int, target: int, out_size: int
) -> None:
    """Check and solve for one real, contiguous line."""
    check_axis((size,), axis, system_at(address).n, "f")
    check_out_shape((out_size,), (size,), "f")
    _check_batch(address, 1, 1, (bc, count, 1, 1))
    if solve_line(address, source, bc, target, TOLERANCE) > MAX_STALLED_CHANGE:
        raise Refusal(UNCONVERGED)


@kernel(types.none(_INT, LINES, _INT, BOUNDARY_VALUES, LINES_OUT, _INT))
def checked_solve(
    address: int, f: np.ndarray, f_parts: int, bc: BoundaryValues, out: np.ndarray, parts: int
) -> None:
    """Check a batch against the system, and solve."""
    _check_batch(address, f.shape[0], f.shape[1], bc)
    if solve_lines(address, 0, f, f_parts, 0, bc, out, parts, 0, TOLERANCE) > MAX_STALLED_CHANGE:
        raise Refusal(UNCONVERGED)


@kernel(types.none(_INT, LINES, _INT, BOUNDARY_VALUES, LINES_OUT, _INT, _COMPLEX))
def checked_step(
    address: int,
    f: np.ndarray,
    f_parts: int,
    bc: BoundaryValues,
    out: np.ndarray,
    parts: int,
    dt: complex,
) -> None:
    """Check a batch against the system, and step."""
    check_step(dt)
    _check_batch(stepper_at(address).system, f.shape[0], f.shape[1], bc)
    if not step_lines(address, 0, f, f_parts, 0, bc, out, parts, 0, dt, TOLERANCE):
        raise Refusal(SINGULAR_STEP)


@kernel(types.none(*BATCH, types.boolean, _COMPLEX))
def checked_system(
    address: int,
    f: np.ndarray,
    f_parts: int,
    f_gap: int,
    bc: BoundaryValues,
    out: np.ndarray,
    parts: int,
    out_gap: int,
    is_step: bool,
    dt: complex,
) -> None:
    """Check a batch of several unknowns, and solve or step."""
    check_step(dt)
    _check_batch(stepper_at(address).system if is_step else address, f.shape[0], f.shape[1], bc)
    if not is_step:
        solve_lines(address, 0, f, f_parts, f_gap, bc, out, parts, out_gap, TOLERANCE)
    elif not step_lines(address, 0, f, f_parts, f_gap, bc, out, parts, out_gap, dt, TOLERANCE):
        raise Refusal(SINGULAR_STEP)


@kernel(types.none(_INT, _COMPLEX, _COMPLEX, LINES, _INT, LINES, _INT, LINES_OUT, _INT))
def checked_box(
    address: int,
    a: complex,
    b: complex,
    f: np.ndarray,
    f_parts: int,
    bc: np.ndarray,
    bc_parts: int,
    out: np.ndarray,
    parts: int,
) -> None:
    """Solve (a + b·op)·u = f on a box."""
    check_step(-b)
    if not solve_box(address, a, b, f, f_parts, bc, bc_parts, out, parts):
        raise Refusal(SINGULAR_STEP)


def _as_field(solver: Any, value: Any) -> Any:
    """Return an array as it is, and a number as a field of the grid's shape."""


@overload(_as_field, jit_options={"forceinline": True}, strict=False)
def _as_field_overload(solver: Any, value: Any) -> Any:
    dtype, ndim = require_numbers("a field", value, range(5))
    if isinstance(value, types.Array) and ndim > 0 and value.dtype == dtype:
        return lambda solver, value: value
    if ndim > 0:
        return lambda solver, value: as_numbers(value)
    padding = 3 - solver.ndim

    def broadcast(solver: Any, value: Any) -> Any:
        shape = solver._planes, solver._lines, solver._n
        return np.broadcast_to(as_numbers(value), shape[padding:])

    return broadcast


@jitable
def _on_lines(solver: Any, f: np.ndarray, dt: Any, bc: Any, axis: int, out: np.ndarray) -> Any:
    along = check_axis(f.shape, axis, solver._n, "f")
    check_out_shape(out.shape, f.shape, "f")
    check_out_strides(out.shape, out.strides)
    target = as_lines(out, along, 0)
    values, holder = boundary_values(bc, target, on_stack(SHORT_TUPLE_SIZE))
    source = f.copy() if may_spoil(f, out) else f
    lines = as_lines(source, along, 0)
    if dt is None:
        checked_solve(solver._address, lines, parts_of(f), values, target, parts_of(out))
    else:
        step = as_number(dt)
        checked_step(solver._address, lines, parts_of(f), values, target, parts_of(out), step)
    release(solver, source, holder)
    return out


@jitable
def _on_system(solver: Any, f: np.ndarray, dt: Any, bc: Any, axis: int, out: np.ndarray) -> Any:
    along = check_axis(f.shape, axis, solver._n, "f")
    check_unknowns(f.shape, along, solver._lines)
    check_out_shape(out.shape, f.shape, "f")
    check_out_strides(out.shape, out.strides)
    target = as_lines(out[0], along - 1, 0)
    values, holder = boundary_values(bc, target, on_stack(SHORT_TUPLE_SIZE))
    source = f.copy() if may_spoil(f, out) else f
    checked_system(
        solver._address,
        as_lines(source[0], along - 1, 0),
        parts_of(f),
        source.strides[0],
        values,
        target,
        parts_of(out),
        out.strides[0],
        dt is not None,
        0j if dt is None else as_number(dt),
    )
    release(solver, source, holder)
    return out


@jitable
def _on_box(box: Any, f: np.ndarray, dt: Any, bc: Any, axis: int, out: np.ndarray) -> Any:
    """Solve on a box. With no `bc`, the kernel is given f in its place, as a field of no parts."""
    last = out.ndim - 1
    shape = _box_shape(box)
    faces = f if bc is None else _as_field(box, bc)
    face_parts = 0 if bc is None else parts_of(faces)
    check_no_axis(axis)
    check_field("f", f.shape, shape)
    check_out_shape(out.shape, shape, "f")
    check_field("bc", faces.shape, shape)
    check_out_strides(out.shape, out.strides)
    a, b = (0j, 1 + 0j) if dt is None else (1 + 0j, -as_number(dt))
    source = as_lines(f, last, 0)
    given = as_lines(faces, last, 0)
    target = as_lines(out, last, 0)
    checked_box(box._address, a, b, source, parts_of(f), given, face_parts, target, parts_of(out))
    release(box, f, faces)
    return out


def _box_shape(box: Any) -> Any:
    """Return the shape of a field on a box."""


@overload(_box_shape, jit_options={"forceinline": True}, strict=False)
def _box_shape_overload(box: Any) -> Any:
    padding = 3 - box.ndim
    return lambda box: (box._planes, box._lines, box._n)[padding:]


def _checked_call(solver: Any, f: Any, dt: Any, bc: Any, axis: Any, out: Any) -> tuple[Any, Any]:
    """Check the types of a call. Return the function that does it, and the result's dtype."""
    require_integer("axis", axis)
    run = _on_lines if solver.ndim == 1 else _on_box
    if solver.is_system:
        run = _on_system
        dtype, ndim = require_numbers("f", f, range(5))
        if ndim == 1:
            raise ValueError(
                "f must have the unknowns along its first axis, and the nodes along another"
            )
        ndim = max(ndim, 2)
        others = [require_numbers("bc", item, range(ndim - 1))[0] for item in item_types(bc)]
    elif solver.ndim == 1:
        dtype, ndim = require_numbers("f", f, range(4))
        ndim = max(ndim, 1)
        others = [require_numbers("bc", item, range(ndim))[0] for item in item_types(bc)]
    else:
        ndim = solver.ndim
        number_or_field = range(0, ndim + 1, ndim)
        dtype, _ = require_numbers("f", f, number_or_field)
        others = [] if is_none(bc) else [require_numbers("bc", bc, number_or_field)[0]]
    if dt is not None:
        others.append(require_numbers("dt", dt, range(1))[0])
    if solver.is_complex or _COMPLEX in others:
        dtype = _COMPLEX
    if not is_none(out):
        require_out(out, dtype, ndim, "f")
    return run, dtype


@overload_method(SolverType, "solve", inline="always", strict=False)
def _solve(solver: Any, f: Any, bc: Any = None, axis: Any = -1, out: Any = None) -> Any:
    run, dtype = _checked_call(solver, f, None, bc, axis, out)

    def new(solver: Any, f: Any, bc: Any = None, axis: int = -1, out: Any = None) -> Any:
        field = _as_field(solver, f)
        return run(solver, field, None, bc, axis, np.empty(field.shape, dtype))

    def into(solver: Any, f: Any, bc: Any = None, axis: int = -1, out: Any = None) -> Any:
        return run(solver, _as_field(solver, f), None, bc, axis, out)

    def one_line(solver: Any, f: Any, bc: Any = None, axis: int = -1, out: Any = None) -> Any:
        (values, count, _, _), _ = boundary_values(bc, None, on_stack(SHORT_TUPLE_SIZE))
        source = address_of(f)
        target = address_of(out)
        checked_solve_line(solver._address, axis, source, f.size, values, count, target, out.size)
        release(solver, f)
        return out

    if is_line(f) and is_line(out) and (is_none(bc) or is_short_tuple(bc)):
        return one_line
    return new if is_none(out) else into


@overload_method(StepperType, "solve", inline="always", strict=False)
def _step(stepper: Any, f: Any, dt: Any, bc: Any = None, axis: Any = -1, out: Any = None) -> Any:
    run, dtype = _checked_call(stepper, f, dt, bc, axis, out)

    def new(stepper: Any, f: Any, dt: Any, bc: Any = None, axis: int = -1, out: Any = None) -> Any:
        field = _as_field(stepper, f)
        return run(stepper, field, dt, bc, axis, np.empty(field.shape, dtype))

    def into(stepper: Any, f: Any, dt: Any, bc: Any = None, axis: int = -1, out: Any = None) -> Any:
        return run(stepper, _as_field(stepper, f), dt, bc, axis, out)

    return new if is_none(out) else into
