"""What a solver and a stepper on one basis share: their record, and the checks of a call."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from .._codegen.jit import jitable
from .._codegen.records import Field, as_record
from .._core.arguments import COMPLEX, REAL, as_integer, as_numbers, as_out, parts_of
from .._core.batches import along_last, apart_from
from .._core.limits import Refusal, check_axis
from .._kernels.systems.lines import BoundaryValues
from .._kernels.systems.record import SYSTEM
from .._operators.reading import Unsolvable
from .equation import Equation
from .interface import SINGULAR_STEP, UNCONVERGED, BoundaryData, Factored

#: The relative size of a correction that ends an iteration. What it leaves is far smaller.
TOLERANCE = 1e-12
#: How many items of a pickled state are those of its equation.
EQUATION_FIELDS = len(dataclasses.fields(Equation))
#: Boundary values that tell a kernel to use the equation's own.
NO_VALUES: BoundaryValues = (0, -1, 1, 1)
#: A kernel that takes the first member, f and its parts, bc, and out and its parts. It tells
#: whether it has succeeded.
Task = Callable[[int, np.ndarray, int, BoundaryValues, np.ndarray, int], bool]
#: Kernels take batches of this many axes.
_BATCH_AXES = 3


@jitable
def check_count(count: int, order: int) -> None:
    if count != order:
        raise Refusal(
            "bc must hold {} values, one for each condition, left end first; got {}", order, count
        )


def system_record(equation: Equation, **fields: Field) -> tuple[np.ndarray, ...]:
    """Return the record of an equation, followed by the tables that it points to."""
    fields.setdefault("values", np.array(equation.values, COMPLEX, order="C"))
    fields.setdefault("signs", np.ones(equation.order))
    planes, lines = (1, 1, *equation.family)[-2:]
    record = as_record(
        SYSTEM,
        plan=equation.basis._plan,
        n=equation.basis.n,
        order=equation.order,
        left=equation.left,
        left_rows=equation.left_rows,
        derivatives=equation.highest_derivative + 1,
        parts=equation.parts,
        members=equation.members,
        planes=planes,
        lines=lines,
        **fields,
    )
    return record, *(table for table in fields.values() if isinstance(table, np.ndarray))


def offsets_table(equation: Equation) -> np.ndarray:
    """Return op's own term, for each member and node."""
    shape = equation.members, equation.basis.n
    return np.array(np.broadcast_to(equation.offset, shape), COMPLEX, order="C")


class OnLines(Factored):
    __slots__ = ("_equation", "_method")

    _equation: Equation
    #: What the repr calls the method.
    _method: str

    def _begin_with(self, equation: Equation) -> None:
        self._begin((equation.basis.n,), [equation.coefficients, equation.offset, equation.values])
        self._set(_equation=equation)

    def _task(self, dt: complex | None) -> Task:
        """Return the kernel for one call."""
        raise NotImplementedError

    def _describe(self, what: str) -> str:
        equation = self._equation
        family = f", for a family of shape {equation.family}" if equation.family else ""
        return f"<{what} of order {equation.order} by {self._method} on {equation.basis!r}{family}>"

    def _solve(
        self, f: ArrayLike, dt: complex | None, bc: BoundaryData, axis: int, out: np.ndarray | None
    ) -> np.ndarray:
        equation = self._equation
        n = equation.basis.n
        # One real line is the usual call in a loop, and the general checks take longer than it.
        is_real = not (self._is_complex or isinstance(dt, complex))
        if bc is None and is_real and equation.members == 1 and type(axis) is int and axis == -1:
            line = np.empty(n) if out is None else out
            if (
                type(f) is np.ndarray
                and _is_line(f, n)
                and _is_line(line, n)
                and line.flags.writeable
            ):
                if not self._task(dt)(0, f[None, None], 1, NO_VALUES, line[None, None], 1):
                    raise _failure(dt)
                return line

        field, axis = self._checked_field(f, axis)
        lines = field.shape[:axis] + field.shape[axis + 1 :]
        values = None if bc is None else _as_values(bc, equation.order, lines)
        dtype = self._result_dtype(dt, field, values)
        if out is None:
            out = target = np.empty_like(field, dtype)
        else:
            target = as_out(out, field, dtype, "f")
            field = apart_from(field, target)
        # With several calls of the kernel, a failure in a later one must not leave `out` changed.
        result = target if field.ndim <= _BATCH_AXES else np.empty_like(target)
        if not self._run(self._task(dt), along_last(field, axis), values, along_last(result, axis)):
            raise _failure(dt)
        if result is not target:
            target[...] = result
        return out

    def _checked_field(self, f: ArrayLike, axis: int) -> tuple[np.ndarray, int]:
        """Return f as an array that suits the grid and the family, and its axis from the front."""
        equation = self._equation
        field = as_numbers("f", f)
        axis = as_integer("axis", axis)
        if field.ndim == 0:
            shape = *equation.family, equation.basis.n
            field = np.moveaxis(np.full(shape, field), -1, axis)
        axis = check_axis(field.shape, axis, equation.basis.n, "f")
        lines = field.shape[:axis] + field.shape[axis + 1 :]
        if equation.members > 1 and not _broadcasts(equation.family, lines):
            raise ValueError(
                f"f must have one line for each equation of the family, {equation.family}; "
                f"got {lines}"
            )
        return field, axis

    def _run(self, task: Task, f: np.ndarray, values: np.ndarray | None, out: np.ndarray) -> bool:
        """Solve along the last axis, and tell whether every line has succeeded."""
        equation = self._equation
        new_axes = (None,) * (_BATCH_AXES - f.ndim)
        f = f[new_axes]
        out = out[new_axes]
        for index in np.ndindex(f.shape[:-_BATCH_AXES]):
            first_member = 0
            if len(equation.family) >= _BATCH_AXES and equation.members > 1:
                members = np.arange(equation.members).reshape(equation.family)
                in_batch = np.broadcast_to(members, f.shape[:-1])[index]
                first_member = int(in_batch.min(initial=equation.members))
            bc = NO_VALUES
            if values is not None:
                own = values[:, None, None] if values.ndim == 1 else values[:, *new_axes][:, *index]
                given = np.array(own, COMPLEX, order="C")
                conditions, planes, lines = given.shape
                bc = given.ctypes.data, conditions, planes, lines
            if not task(
                first_member, f[index].real, parts_of(f), bc, out[index].real, parts_of(out)
            ):
                return False
        return True


def _failure(dt: complex | None) -> Unsolvable:
    return Unsolvable(UNCONVERGED if dt is None else SINGULAR_STEP)


def _is_line(array: object, n: int) -> bool:
    return (
        type(array) is np.ndarray
        and array.shape == (n,)
        and array.dtype is REAL
        and array.flags.aligned
        and array.strides[0] > 0
    )


def _broadcasts(shape: tuple[int, ...], lines: tuple[int, ...]) -> bool:
    """Tell whether an array of this shape has one entry for each line, once it is broadcast."""
    padded = (1,) * (len(shape) - len(lines)) + lines
    return all(own in (1, wanted) for own, wanted in zip(shape[::-1], padded[::-1], strict=False))


def _as_values(bc: BoundaryData, order: int, lines: tuple[int, ...]) -> np.ndarray:
    """Return boundary values: one for each condition, or one for each condition and line."""
    items = bc if isinstance(bc, list | tuple) else np.atleast_1d(as_numbers("bc", bc))
    check_count(len(items), order)
    values = [as_numbers("bc", item) for item in items]
    if all(value.ndim == 0 for value in values):
        return np.array(values)
    for value in values:
        if value.ndim > len(lines) or not _broadcasts(value.shape, lines):
            raise ValueError(
                f"bc must hold numbers, or one value for each line of f, {lines}; got {value.shape}"
            )
    return np.array([np.broadcast_to(value, lines) for value in values])
