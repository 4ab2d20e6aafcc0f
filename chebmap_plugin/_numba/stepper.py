"""A stepper on one basis in jitted code."""

from __future__ import annotations

import functools
from typing import Any

import numpy as np
from numba.core import types
from numba.extending import make_attribute_wrapper, overload_method

from .._codegen.jit import jitable, kernel
from .._codegen.options import fingerprint
from .._codegen.span import on_stack, release
from .._core.limits import Refusal, check_axis, check_out_shape, check_out_strides
from .._kernels.plan import LINES, LINES_OUT
from .._kernels.systems.lines import BOUNDARY_VALUES as VALUES
from .._kernels.systems.steps import step_lines, stepper_at
from .._solvers.base import check_step
from .._solvers.solver import TOLERANCE
from .._solvers.stepper import SINGULAR_STEP, Stepper
from .arrays import (
    as_lines,
    as_number,
    as_numbers,
    is_none,
    may_spoil,
    require_numbers,
    require_out,
)
from .owners import bind, bind_constants
from .solver import ROOM, boundary_values, check_batch, pin, result_type, solver_address

_NUMBERS = {"address": types.int64, "n": types.int64}


class StepperType(types.Type):
    def __init__(self, is_complex: bool) -> None:
        self.is_complex = is_complex
        super().__init__(f"Stepper[{'complex' if is_complex else 'real'}, {fingerprint()}]")


_stepper_type = functools.cache(StepperType)
bind(Stepper, StepperType, _NUMBERS, lambda stepper: _stepper_type(stepper._is_complex))
bind_constants(StepperType, _NUMBERS, ("address",), pin, solver_address)
for _name in _NUMBERS:
    make_attribute_wrapper(StepperType, _name, f"_{_name}")


@kernel(
    types.none(types.int64, LINES, types.int64, VALUES, LINES_OUT, types.int64, types.complex128)
)
def checked_step(
    address: int,
    f: np.ndarray,
    f_parts: int,
    bc: tuple[int, int, int, int],
    out: np.ndarray,
    parts: int,
    dt: complex,
) -> None:
    """Check a batch against the system, and step. Users' cached code calls this by name."""
    check_step(dt)
    check_batch(stepper_at(address).system, f.shape[0], f.shape[1], bc[1])
    if not step_lines(address, 0, f, f_parts, bc, out, parts, dt, TOLERANCE):
        raise Refusal(SINGULAR_STEP)


@jitable
def _step_into(
    stepper: Any, f: np.ndarray, dt: Any, bc: Any, axis: int, out: np.ndarray
) -> np.ndarray:
    along = check_axis(f.shape, axis, stepper._n, "f")
    check_out_shape(out.shape, f.shape, "f")
    check_out_strides(out.shape, out.strides)
    target = as_lines(out, along, 0)
    values, holder = boundary_values(bc, target, on_stack(ROOM))
    source = f.copy() if may_spoil(f, out) else f
    lines, step = as_lines(source, along, 0), as_number(dt)
    checked_step(stepper._address, lines, f.itemsize >> 3, values, target, out.itemsize >> 3, step)
    release(stepper, source, holder)
    return out


@overload_method(StepperType, "solve", inline="always", strict=False)
def _solve(stepper: Any, f: Any, dt: Any, bc: Any = None, axis: Any = -1, out: Any = None) -> Any:
    dtype, ndim = result_type(stepper, f, bc, axis)
    dtype = (
        types.complex128 if require_numbers("dt", dt, range(1))[0] == types.complex128 else dtype
    )

    def constant(
        stepper: Any, f: Any, dt: Any, bc: Any = None, axis: int = -1, out: Any = None
    ) -> Any:
        return stepper.solve(np.full(stepper._n, as_numbers(f).item()), dt, bc, axis, out)

    def new(stepper: Any, f: Any, dt: Any, bc: Any = None, axis: int = -1, out: Any = None) -> Any:
        array = as_numbers(f)
        return _step_into(stepper, array, dt, bc, axis, np.empty(array.shape, dtype))

    def into(stepper: Any, f: Any, dt: Any, bc: Any = None, axis: int = -1, out: Any = None) -> Any:
        return _step_into(stepper, as_numbers(f), dt, bc, axis, out)

    if ndim == 0:
        return constant
    if is_none(out):
        return new
    require_out(out, dtype, ndim, "f")
    return into
