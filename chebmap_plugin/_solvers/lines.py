"""What a solver and a stepper on one basis share: their record, and the checks of a call."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable
from typing import Any

import numpy as np

from .._codegen.jit import jitable
from .._core.arguments import COMPLEX, REAL, as_integer, as_numbers, as_out
from .._core.batches import along_last, apart_from
from .._core.limits import Refusal, check_axis
from .._kernels.systems.record import SYSTEM
from .._operators.reading import Unsolvable
from .base import Immutable, as_record
from .equation import Equation

#: How many items of a pickled state are those of its equation.
EQUATION_FIELDS = len(dataclasses.fields(Equation))
NO_VALUES: tuple[int, ...] = (0, -1, 1, 1)
#: A kernel that takes the first member, f and its parts, bc, and out and its parts. It tells
#: whether it has succeeded.
Task = Callable[..., bool]


@jitable
def check_count(count: int, order: int) -> None:
    if count != order:
        raise Refusal(
            "bc must hold {} values, one for each condition, left end first; got {}", order, count
        )


def system_record(e: Equation, **fields: Any) -> tuple[np.ndarray, ...]:
    """Return the record of an equation, followed by the tables that it points to."""
    fields = {"values": np.array(e.values, COMPLEX, order="C"), "signs": np.ones(e.order)} | fields
    planes, lines = (1, 1, *e.family)[-2:]
    record = as_record(
        SYSTEM, plan=e.basis._plan, n=e.basis.n, order=e.order, left=e.left, left_rows=e.left_rows,
        derivatives=e.coefficients.shape[1], parts=e.parts, members=e.members, planes=planes,
        lines=lines, **fields,
    )  # fmt: skip
    return record, *(table for table in fields.values() if isinstance(table, np.ndarray))


def offsets_of(e: Equation) -> np.ndarray | None:
    if not e.offset.any():
        return None
    return np.array(np.broadcast_to(e.offset, (e.members, e.basis.n)), COMPLEX, order="C")


class OnLines(Immutable):
    __slots__ = ("_equation",)

    _equation: Equation

    def __init__(self, equation: Equation) -> None:
        super().__init__()
        data = equation.coefficients, equation.offset, equation.values
        self._set(_equation=equation, _is_complex=any(map(np.iscomplexobj, data)))

    def _describe(self, what: str, method: str) -> str:
        e = self._equation
        family = f", for a family of shape {e.family}" if e.family else ""
        return f"<{what} of order {e.order} by {method} on {e.basis!r}{family}>"

    def _checked_run(
        self, task: Task, failure: str, is_complex: bool, f: Any, bc: Any, axis: int, out: Any
    ) -> np.ndarray:
        e = self._equation
        # One real line is the usual call in a loop, and the general checks take longer than it.
        if bc is None and not is_complex and e.members == 1 and type(axis) is int and axis == -1:
            target = np.empty(e.basis.n) if out is None else out
            if _is_line(f, e.basis.n) and _is_line(target, e.basis.n) and target.flags.writeable:
                if not task(0, f[None, None], 1, NO_VALUES, target[None, None], 1):
                    raise Unsolvable(failure)
                return target
        f, axis = as_numbers("f", f), as_integer("axis", axis)
        if f.ndim == 0:
            f = np.moveaxis(np.broadcast_to(f, (*e.family, e.basis.n)), -1, axis)
        axis = check_axis(f.shape, axis, e.basis.n, "f")
        lines = f.shape[:axis] + f.shape[axis + 1 :]
        if e.members > 1 and not _fits(e.family, lines):
            raise ValueError(
                f"f must have one line for each equation of the family, {e.family}; got {lines}"
            )
        values = None if bc is None else _as_values(bc, e.order, lines)
        dtype = (
            COMPLEX if is_complex or (values is not None and values.dtype == COMPLEX) else f.dtype
        )
        if out is None:
            out = target = np.empty_like(f, dtype)
        else:
            target = as_out(out, f, dtype, "f")
            f = apart_from(f, target)
        result = target if f.ndim <= 3 else np.empty_like(target)  # all or nothing
        if not self._run(task, along_last(f, axis), values, along_last(result, axis)):
            raise Unsolvable(failure)
        if result is not target:
            target[...] = result
        return out

    def _run(self, task: Task, f: np.ndarray, values: np.ndarray | None, out: np.ndarray) -> bool:
        """Solve along the last axis, and tell whether every line has succeeded."""
        e, spare = self._equation, (None,) * (3 - f.ndim)
        f, out = f[spare], out[spare]
        for index in np.ndindex(f.shape[:-3]):
            first, bc = 0, NO_VALUES
            if len(e.family) > 2 and e.members > 1:
                members = np.arange(e.members).reshape(e.family)
                first = int(np.broadcast_to(members, f.shape[:-1])[index].min(initial=e.members))
            if values is not None:
                given = values.reshape(e.order, 1, 1) if values.ndim == 1 else values[:, *spare]
                given = np.array(given[:, *index] if values.ndim > 1 else given, COMPLEX, order="C")
                bc = (given.ctypes.data, *given.shape)
            source, target = (f[index].real, f.itemsize // 8), (out[index].real, out.itemsize // 8)
            if not task(first, *source, bc, *target):
                return False
        return True


def _is_line(array: Any, n: int) -> bool:
    return (
        type(array) is np.ndarray
        and array.shape == (n,)
        and array.dtype is REAL
        and array.flags.aligned
        and array.strides[0] > 0
    )


def _fits(shape: tuple[int, ...], lines: tuple[int, ...]) -> bool:
    """Tell whether an array of this shape has one entry for each line, once it is broadcast."""
    padded = (1,) * (len(shape) - len(lines)) + lines
    return all(a in (1, b) for a, b in zip(shape[::-1], padded[::-1], strict=False))


def _as_values(bc: Any, order: int, lines: tuple[int, ...]) -> np.ndarray:
    """Return boundary values: one for each condition, or one for each condition and line."""
    if not isinstance(bc, list | tuple):
        bc = np.atleast_1d(as_numbers("bc", bc))
    check_count(len(bc), order)
    values = [as_numbers("bc", value) for value in bc]
    if all(value.ndim == 0 for value in values):
        return np.array(values)
    for value in values:
        if value.ndim > len(lines) or not _fits(value.shape, lines):
            raise ValueError(
                f"bc must hold numbers, or one value for each line of f, {lines}; got {value.shape}"
            )
    return np.array([np.broadcast_to(value, lines) for value in values])
