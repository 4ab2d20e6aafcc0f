"""What a solver and a stepper on one basis share: the checks of a call, and its batches."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import ArrayLike

from .._bordered.equation import Statement
from .._bordered.statement import SLOPE_AT_INFINITY
from .._codegen.jit import jitable
from .._core.arguments import COMPLEX, REAL, as_integer, as_numbers, as_out, parts_of
from .._core.batches import along_last, apart_from
from .._core.limits import Refusal, check_axis
from .._kernels.systems.lines import BoundaryValues
from .._operators.reading import Unsolvable
from .interface import SINGULAR_STEP, UNCONVERGED, BoundaryData, Factored

#: Boundary values that tell a kernel to use the equation's own.
NO_VALUES: BoundaryValues = (0, -1, 1, 1)
#: A kernel that takes the first member, f, bc and out, and tells whether it has succeeded. An array
#: is its first unknown, followed by its parts and by the bytes to the next unknown.
Task = Callable[[int, np.ndarray, int, int, BoundaryValues, np.ndarray, int, int], bool]
#: Kernels take batches of this many axes.
_BATCH_AXES = 3


@jitable
def check_count(count: int, order: int) -> None:
    if count != order:
        raise Refusal(
            "bc must hold {} values, one for each condition, left end first; got {}", order, count
        )


@jitable
def check_unknowns(shape: tuple[int, ...], axis: int, unknowns: int) -> None:
    if shape[0] != unknowns or axis == 0:
        raise Refusal(
            "f must have the {} unknowns along its first axis, and the nodes along another; got "
            "shape {}",
            unknowns,
            shape,
        )


class OnLines(Factored):
    __slots__ = ("_method", "_statement")

    _statement: Statement
    #: What the repr calls the method.
    _method: str

    def _begin_with(self, statement: Statement) -> None:
        is_system = statement.unknowns > 1
        shape = (statement.unknowns, statement.basis.n) if is_system else (statement.basis.n,)
        self._begin(shape, [statement.coefficients, statement.offset, statement.values], is_system)
        self._set(_statement=statement)

    def _task(self, dt: complex | None) -> Task:
        """Return the kernel for one call."""
        raise NotImplementedError

    def _describe(self, what: str) -> str:
        statement = self._statement
        unknowns = f" in {statement.unknowns} unknowns" if self._is_system else ""
        family = f", for a family of shape {statement.family}" if statement.family else ""
        how = f"by {self._method} on {statement.basis!r}"
        return f"<{what} of order {statement.order}{unknowns} {how}{family}>"

    def _solve(
        self, f: ArrayLike, dt: complex | None, bc: BoundaryData, axis: int, out: np.ndarray | None
    ) -> np.ndarray:
        statement = self._statement
        n = statement.basis.n
        # One real line is the usual call in a loop, and the general checks take longer than it.
        is_plain = not (self._is_complex or self._is_system or isinstance(dt, complex))
        if bc is None and is_plain and not statement.family and type(axis) is int and axis == -1:
            line = np.empty(n) if out is None else out
            if (
                type(f) is np.ndarray
                and _is_line(f, n)
                and _is_line(line, n)
                and line.flags.writeable
            ):
                if not self._task(dt)(0, f[None, None], 1, 0, NO_VALUES, line[None, None], 1, 0):
                    raise _failure(dt)
                return line

        field, axis, lines = self._checked_field(f, axis)
        values = None if bc is None else _as_values(bc, statement.order, lines)
        if values is not None and statement.basis.scale and values[statement.in_s].any():
            raise ValueError(SLOPE_AT_INFINITY)
        dtype = self._result_dtype(dt, field, values)
        if out is None:
            out = target = np.empty_like(field, dtype)
        else:
            target = as_out(out, field, dtype, "f")
            field = apart_from(field, target)
        # With several calls of the kernel, a failure in a later one must not leave `out` changed.
        result = target if len(lines) < _BATCH_AXES else np.empty_like(target)
        if not self._run(self._task(dt), along_last(field, axis), values, along_last(result, axis)):
            raise _failure(dt)
        if result is not target:
            target[...] = result
        return out

    def _checked_field(self, f: ArrayLike, axis: int) -> tuple[np.ndarray, int, tuple[int, ...]]:
        """Return f as an array that suits the equation, its axis from the front, and its lines."""
        statement = self._statement
        axis = as_integer("axis", axis)
        shape = *statement.family, statement.basis.n
        if self._is_system and isinstance(f, list | tuple):
            f = _stacked(f, shape, axis)
        field = as_numbers("f", f)
        if field.ndim == 0:
            field = np.moveaxis(np.full(self._shape[:-1] + shape, field), -1, axis)
        axis = check_axis(field.shape, axis, statement.basis.n, "f")
        lines = field.shape[:axis] + field.shape[axis + 1 :]
        if self._is_system:
            check_unknowns(field.shape, axis, statement.unknowns)
            lines = lines[1:]
        if statement.members > 1 and not _broadcasts(statement.family, lines):
            raise ValueError(
                f"f must have one line for each equation of the family, {statement.family}; "
                f"got {lines}"
            )
        return field, axis, lines

    def _run(self, task: Task, f: np.ndarray, values: np.ndarray | None, out: np.ndarray) -> bool:
        """Solve along the last axis, and tell whether every line has succeeded."""
        statement = self._statement
        f_gap = f.strides[0]
        out_gap = out.strides[0]
        if self._is_system:
            f = f[0]
            out = out[0]
        new_axes = (None,) * (_BATCH_AXES - f.ndim)
        f = f[new_axes]
        out = out[new_axes]
        for index in np.ndindex(f.shape[:-_BATCH_AXES]):
            first_member = 0
            if len(statement.family) >= _BATCH_AXES and statement.members > 1:
                members = np.arange(statement.members).reshape(statement.family)
                in_batch = np.broadcast_to(members, f.shape[:-1])[index]
                first_member = int(in_batch.min(initial=statement.members))
            bc = NO_VALUES
            if values is not None:
                own = values[:, None, None] if values.ndim == 1 else values[:, *new_axes][:, *index]
                given = np.array(own, COMPLEX, order="C")
                conditions, planes, lines = given.shape
                bc = given.ctypes.data, conditions, planes, lines
            source = f[index].real, parts_of(f), f_gap
            if not task(first_member, *source, bc, out[index].real, parts_of(out), out_gap):
                return False
        return True


def _stacked(items: Sequence[ArrayLike], shape: tuple[int, ...], axis: int) -> np.ndarray:
    """Return one right side for each unknown as one array. `shape` is theirs if all are numbers."""
    arrays = [as_numbers("f", item) for item in items]
    if not any(array.ndim for array in arrays):
        return np.moveaxis(np.multiply.outer(arrays, np.ones(shape)), -1, axis)
    try:
        return np.array(np.broadcast_arrays(*arrays))
    except ValueError:
        shapes = [array.shape for array in arrays]
        raise ValueError(f"the entries of f must broadcast together; got shapes {shapes}") from None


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
