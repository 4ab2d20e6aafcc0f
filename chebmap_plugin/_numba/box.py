"""Solvers and steppers on a box in jitted code."""

from __future__ import annotations

import functools
from typing import Any

import numpy as np
from numba.core import types
from numba.extending import make_attribute_wrapper, overload, overload_method

from .._codegen.jit import jitable, kernel
from .._codegen.options import fingerprint
from .._codegen.span import release
from .._core.limits import Refusal, check_out_shape, check_out_strides
from .._kernels.plan import LINES, LINES_OUT
from .._kernels.systems.separable import solve_box
from .._solvers.base import check_step
from .._solvers.box import BoxSolver, BoxStepper, check_field, check_no_axis
from .._solvers.stepper import SINGULAR_STEP
from .arrays import (
    as_lines,
    as_number,
    as_numbers,
    is_none,
    require_integer,
    require_numbers,
    require_out,
)
from .owners import bind, bind_constants
from .solver import pin, solver_address

_NUMBERS = dict.fromkeys(["address", "planes", "lines", "n"], types.int64)
_INT, _COMPLEX = types.int64, types.complex128


class _BoxType(types.Type):
    def __init__(self, is_complex: bool, ndim: int) -> None:
        self.is_complex, self.ndim = is_complex, ndim
        kind = "complex" if is_complex else "real"
        super().__init__(f"{type(self).__name__}[{kind}, {ndim}, {fingerprint()}]")


class BoxSolverType(_BoxType):
    pass


class BoxStepperType(_BoxType):
    pass


def _bind(python_class: type, numba_class: type) -> None:
    typer = functools.cache(numba_class)
    bind(python_class, numba_class, _NUMBERS, lambda box: typer(box._is_complex, len(box._shape)))
    bind_constants(numba_class, _NUMBERS, ("address",), pin, solver_address)
    for name in _NUMBERS:
        make_attribute_wrapper(numba_class, name, f"_{name}")


_bind(BoxSolver, BoxSolverType)
_bind(BoxStepper, BoxStepperType)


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
    """Solve (a + b·op)·u = f. Users' cached code calls this by name."""
    check_step(-b)
    if not solve_box(address, a, b, f, f_parts, bc, bc_parts, out, parts):
        raise Refusal(SINGULAR_STEP)


def _shape_of(box: Any) -> Any:
    """Return the shape of a field."""


@overload(_shape_of, jit_options={"forceinline": True}, strict=False)
def _shape_of_overload(box: Any) -> Any:
    if box.ndim == 2:
        return lambda box: (box._lines, box._n)
    return lambda box: (box._planes, box._lines, box._n)


def _field(value: Any, shape: Any, otherwise: Any) -> Any:
    """Return a number or an array as a field, and its parts. None has no parts."""


@overload(_field, jit_options={"forceinline": True}, strict=False)
def _field_overload(value: Any, shape: Any, otherwise: Any) -> Any:
    if is_none(value):
        return lambda value, shape, otherwise: (otherwise, 0)
    dtype, ndim = require_numbers("a field", value, range(4))
    parts = 2 if dtype == _COMPLEX else 1
    if ndim == 0:
        return lambda value, shape, otherwise: (np.broadcast_to(as_numbers(value), shape), parts)
    return lambda value, shape, otherwise: (as_numbers(value), parts)


@jitable
def _solve_into(box: Any, a: complex, b: complex, f: Any, bc: Any, axis: int, out: Any) -> Any:
    shape = _shape_of(box)
    (source, f_parts), (faces, bc_parts) = _field(f, shape, out), _field(bc, shape, out)
    check_no_axis(axis)
    check_field("f", source.shape, shape)
    check_out_shape(out.shape, shape, "f")
    check_field("bc", faces.shape, shape)
    check_out_strides(out.shape, out.strides)
    last = len(shape) - 1
    checked_box(
        box._address, a, b, as_lines(source, last, 0), f_parts, as_lines(faces, last, 0), bc_parts,
        as_lines(out, last, 0), out.itemsize >> 3,
    )  # fmt: skip
    release(box, source, faces)
    return out


def _result_type(box: Any, f: Any, bc: Any, axis: Any, out: Any, *numbers: Any) -> Any:
    """Check the types of a call, and return the dtype of its result."""
    require_integer("axis", axis)
    fields = {"f": f} if is_none(bc) else {"f": f, "bc": bc}
    shapes = range(0, box.ndim + 1, box.ndim)
    kinds = [require_numbers(name, kind, shapes)[0] for name, kind in fields.items()]
    kinds += [require_numbers("dt", kind, range(1))[0] for kind in numbers]
    dtype = _COMPLEX if box.is_complex or _COMPLEX in kinds else types.float64
    if not is_none(out):
        require_out(out, dtype, box.ndim, "f")
    return dtype


@overload_method(BoxSolverType, "solve", inline="always", strict=False)
def _solve(box: Any, f: Any, bc: Any = None, axis: Any = -1, out: Any = None) -> Any:
    dtype = _result_type(box, f, bc, axis, out)

    def new(box: Any, f: Any, bc: Any = None, axis: int = -1, out: Any = None) -> Any:
        return _solve_into(box, 0j, 1 + 0j, f, bc, axis, np.empty(_shape_of(box), dtype))

    def into(box: Any, f: Any, bc: Any = None, axis: int = -1, out: Any = None) -> Any:
        return _solve_into(box, 0j, 1 + 0j, f, bc, axis, out)

    return new if is_none(out) else into


@overload_method(BoxStepperType, "solve", inline="always", strict=False)
def _step(box: Any, f: Any, dt: Any, bc: Any = None, axis: Any = -1, out: Any = None) -> Any:
    dtype = _result_type(box, f, bc, axis, out, dt)

    def new(box: Any, f: Any, dt: Any, bc: Any = None, axis: int = -1, out: Any = None) -> Any:
        return _solve_into(
            box, 1 + 0j, -as_number(dt), f, bc, axis, np.empty(_shape_of(box), dtype)
        )

    def into(box: Any, f: Any, dt: Any, bc: Any = None, axis: int = -1, out: Any = None) -> Any:
        return _solve_into(box, 1 + 0j, -as_number(dt), f, bc, axis, out)

    return new if is_none(out) else into
