"""Solvers and steppers on a box of two or three bases."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._bordered.equation import Statement
from .._bordered.pencil import Pencil
from .._bordered.posedness import IllPosed, why_ill_posed
from .._bordered.statement import restored, stored
from .._codegen.blas import product_address
from .._codegen.jit import jitable
from .._codegen.records import as_record
from .._core.arguments import COMPLEX, as_integer, as_numbers, as_out, parts_of
from .._core.formats import check_format
from .._core.limits import Refusal
from .._kernels.systems.box_record import AXES, AXIS, BOX
from .._kernels.systems.separable import solve_box
from .._operators.reading import Singular
from .axis_modes import AxisTables, axis_tables
from .interface import SINGULAR_STEP, BoundaryData, Factored, Solver, Stepper
from .separation import Separated
from .solver import NOT_SINGULAR, check_has_mean

#: The most points along an axis. Its modes take O(n³) time, which is then a minute or so.
_MAX_POINTS = 4097
#: The first axis of a rectangle, which has one point.
_PADDING_AXIS: dict[str, Any] = {
    "n": 1,
    "stop": 1,
    "eigenvalues": np.zeros(3),
    "weights": np.ones(1),
}
_SINGULAR = (
    "the problem is singular to working precision: with these conditions, op = 0 has a solution "
    "besides u = 0. Change a condition, or pass zero_mean=True if that solution is a constant"
)


@jitable
def check_field(name: str, shape: tuple[int, ...], expected: tuple[int, ...]) -> None:
    if shape != expected:
        raise Refusal("{} must have the shape of the box, {}; got {}", name, expected, shape)


@jitable
def check_no_axis(axis: int) -> None:
    if axis != -1:
        raise Refusal("axis does not apply to a box, whose axes are its bases; got {}", axis)


def _axis_records(axes: list[AxisTables], faces: list[np.ndarray]) -> np.ndarray:
    records = [as_record(AXIS, **_PADDING_AXIS)] * (AXES - len(axes))
    for i, axis in enumerate(axes):
        stride = math.prod(later.n for later in axes[i + 1 :])
        faces_at = sum(earlier.size for earlier in faces[:i])
        records.append(as_record(AXIS, stride=stride, faces_at=faces_at, **axis._asdict()))
    return np.concatenate(records)


def _why_ill_posed(axes: list[Statement]) -> IllPosed | None:
    pencils = (Pencil.of(statement, outermost=True) for statement in axes)
    refusals = (why_ill_posed(pencil, f" along axis {i}") for i, pencil in enumerate(pencils))
    return next(filter(None, refusals), None)


def _as_batch(field: np.ndarray) -> np.ndarray:
    """Return the real part of a field, with three axes."""
    return field.real[(None,) * (AXES - field.ndim)]


class _Box(Factored):
    __slots__ = ("_axes", "_refusal", "_separated", "_zero_mean")

    _axes: list[AxisTables]
    _refusal: IllPosed | None
    _separated: Separated
    _zero_mean: bool

    def __init__(self, separated: Separated, zero_mean: bool = False) -> None:
        equations, constant, offset, faces = separated
        shape = tuple(equation.basis.n for equation in equations)
        self._begin(shape, [constant, offset, *faces, *(e.coefficients for e in equations)])
        if max(shape) > _MAX_POINTS:
            raise ValueError(
                f"a box must have at most {_MAX_POINTS} points on an axis; got {shape}"
            )
        for equation in equations if zero_mean else ():
            check_has_mean(equation)
        if zero_mean and (constant or not all(e.keeps_constants[0] for e in equations)):
            raise ValueError(NOT_SINGULAR)

        axes = [axis_tables(e, is_last=i == len(shape) - 1) for i, e in enumerate(equations)]
        parts = max(axis.parts if axis.triangle is None else 2 for axis in axes)
        has_conjugate_pairs = any(axis.pairs.size > 1 for axis in axes)
        axis_records = _axis_records(axes, faces)
        all_faces = np.concatenate([face.ravel() for face in faces], dtype=COMPLEX)
        offsets = (
            np.array(np.broadcast_to(offset, shape), COMPLEX, order="C") if offset.any() else None
        )
        refusal = _why_ill_posed(equations) if isinstance(self, Stepper) else None
        record = as_record(
            BOX,
            axes=axis_records,
            first=AXES - len(shape),
            size=math.prod(shape),
            faces_size=all_faces.size,
            parts=parts,
            mode_parts=2 if has_conjugate_pairs else parts,
            zero_mean=zero_mean,
            blas=product_address(),
            faces=all_faces,
            offset=offsets,
            refusal=id(refusal) if refusal else None,
            constant=constant,
        )
        self._set(_axes=axes, _refusal=refusal, _separated=separated, _zero_mean=zero_mean)
        self._own(record, axis_records, all_faces, offsets)
        if isinstance(self, Solver):
            self.solve(0.0)  # to raise now if it is singular
        self._finish()

    def _as_field(self, name: str, value: BoundaryData) -> np.ndarray:
        array = as_numbers(name, value)
        if array.ndim == 0:
            return np.broadcast_to(array, self._shape)
        check_field(name, array.shape, self._shape)
        return array

    def _solve(
        self, f: ArrayLike, dt: complex | None, bc: BoundaryData, axis: int, out: np.ndarray | None
    ) -> np.ndarray:
        check_no_axis(as_integer("axis", axis))
        field = self._as_field("f", f)
        faces = None if bc is None else self._as_field("bc", bc)
        dtype = self._result_dtype(dt, field, faces)
        if out is None:
            out = np.empty(self._shape, dtype)
        target = as_out(out, field, dtype, "f")
        a, b = (0.0, 1.0) if dt is None else (1.0, -dt)  # the equation is (a + b·op)·u = f
        source = _as_batch(field), parts_of(field)
        given = (source[0], 0) if faces is None else (_as_batch(faces), parts_of(faces))
        result = _as_batch(target), parts_of(target)
        if not solve_box.unchecked(self._address, a, b, *source, *given, *result):
            raise Singular(_SINGULAR if dt is None else SINGULAR_STEP)
        return out

    def __getstate__(self) -> tuple[object, ...]:
        equations, *rest = self._separated
        version, states = stored(equations)
        return version, list(map(list, states)), *rest, self._zero_mean

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        equations, *rest, zero_mean = check_format(state)
        axes = [restored(state[0], fields) for fields in equations]
        _Box.__init__(self, Separated(axes, *rest), zero_mean)

    def __repr__(self) -> str:
        what = "solver" if isinstance(self, Solver) else "stepper"
        forms = ", ".join("diagonal" if axis.triangle is None else "Schur" for axis in self._axes)
        return f"<{what} by {forms} forms on a box of shape {self._shape}>"


class BoxSolver(_Box, Solver):
    """A separable equation on a box, with its conditions, factored."""

    __slots__ = ()


class BoxStepper(_Box, Stepper):
    """A separable operator on a box, ready for implicit steps."""

    __slots__ = ()
