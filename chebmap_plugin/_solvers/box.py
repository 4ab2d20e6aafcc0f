"""Solvers and steppers on a box of two or three bases."""

from __future__ import annotations

import dataclasses
import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._codegen.blas import product_address
from .._codegen.jit import jitable
from .._core.arguments import COMPLEX, REAL, as_integer, as_numbers, as_out
from .._core.formats import FORMAT, check_format
from .._core.limits import Refusal
from .._kernels.systems.box_record import AXIS, BOX
from .._kernels.systems.separable import solve_box
from .._operators.reading import Singular
from .axis_modes import axis_tables
from .base import SINGULAR_STEP, Immutable, as_record, as_step
from .equation import Equation
from .separation import Separated
from .solver import NOT_SINGULAR

#: The most points along an axis. Its modes take O(n³) time, which is then a minute or so.
_MOST_POINTS = 4097
_PADDING = {"n": 1, "stop": 1, "eigenvalues": np.zeros(3), "weights": np.ones(1)}


@jitable
def check_field(name: str, shape: tuple[int, ...], expected: tuple[int, ...]) -> None:
    if shape != expected:
        raise Refusal("{} must have the shape of the box, {}; got {}", name, expected, shape)


@jitable
def check_no_axis(axis: int) -> None:
    if axis != -1:
        raise Refusal("axis does not apply to a box, whose axes are its bases; got {}", axis)


class _Box(Immutable):
    __slots__ = ("_separated", "_shape", "_zero_mean")

    _separated: Separated
    _shape: tuple[int, ...]
    _zero_mean: bool

    def __init__(self, separated: Separated, zero_mean: bool = False) -> None:
        super().__init__()
        equations, constant, offset, faces = separated
        shape = tuple(e.basis.n for e in equations)
        if max(shape) > _MOST_POINTS:
            raise ValueError(
                f"a box must have at most {_MOST_POINTS} points on an axis; got {shape}"
            )
        if zero_mean and (constant or not all(e.keeps_constants[0] for e in equations)):
            raise ValueError(NOT_SINGULAR)
        axes: list[dict[str, Any]] = [_PADDING] * (3 - len(shape))
        for i, e in enumerate(equations):
            places = {
                "stride": math.prod(shape[i + 1 :]),
                "faces_at": sum(f.size for f in faces[:i]),
            }
            axes.append(axis_tables(e, i == len(shape) - 1) | places)
        tables = {
            "axes": np.concatenate([as_record(AXIS, **fields) for fields in axes]),
            "faces": np.concatenate([face.ravel() for face in faces], dtype=COMPLEX),
            "offset": np.array(np.broadcast_to(offset, shape), COMPLEX, order="C")
            if offset.any()
            else None,
        }
        own = axes[-len(shape) :]
        parts = max(2 if a["triangle"] is not None else a["parts"] for a in own)
        record = as_record(
            BOX, first=3 - len(shape), size=math.prod(shape), faces_size=sum(f.size for f in faces),
            parts=parts, mode_parts=2 if any(a["pairs"].size > 1 for a in own) else parts,
            zero_mean=zero_mean, blas=product_address(), constant=constant, **tables,
        )  # fmt: skip
        data: list[Any] = [constant, offset, *faces, *(e.coefficients for e in equations)]
        address = record.ctypes.data
        self._set(_separated=separated, _shape=shape, _zero_mean=zero_mean, _address=address)
        self._set(_tables=(record, axes, tables), _native=(address, *(1, *shape)[-3:]))
        self._set(_is_complex=any(map(np.iscomplexobj, data)))

    def _field(self, name: str, value: Any) -> np.ndarray:
        array = as_numbers(name, value)
        if array.ndim == 0:
            return np.broadcast_to(array, self._shape)
        check_field(name, array.shape, self._shape)
        return array

    def _solve(
        self, a: float, b: complex, f: Any, bc: Any, axis: int, out: Any
    ) -> np.ndarray | None:
        """Return the solution of (a + b·op)·u = f, or None if that is singular."""
        check_no_axis(as_integer("axis", axis))
        f, faces = self._field("f", f), None if bc is None else self._field("bc", bc)
        is_complex = self._is_complex or isinstance(b, complex) or f.dtype == COMPLEX
        dtype = COMPLEX if is_complex or (faces is not None and faces.dtype == COMPLEX) else REAL
        out = np.empty(self._shape, dtype) if out is None else out

        def parts(array: np.ndarray) -> tuple[np.ndarray, int]:
            return array.real[(None,) * (3 - array.ndim)], array.itemsize // 8

        given = (parts(f)[0], 0) if faces is None else parts(faces)
        target = parts(as_out(out, f, dtype, "f"))
        return out if solve_box.unchecked(self._address, a, b, *parts(f), *given, *target) else None

    def __getstate__(self) -> tuple[Any, ...]:
        equations, *rest = self._separated
        names = [field.name for field in dataclasses.fields(Equation)]
        return (
            FORMAT,
            [[getattr(e, name) for name in names] for e in equations],
            *rest,
            self._zero_mean,
        )

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        equations, *rest, zero_mean = check_format(state)
        type(self).__init__(
            self, Separated([Equation(*fields) for fields in equations], *rest), zero_mean
        )

    def _describe(self, what: str) -> str:
        forms = [
            "Schur" if a["triangle"] is not None else "diagonal"
            for a in self._tables[1]
            if a is not _PADDING
        ]
        return f"<{what} by {', '.join(forms)} forms on a box of shape {self._shape}>"


class BoxSolver(_Box):
    """A separable equation on a box, with its conditions, factored. Make one with `solver`.

    It is immutable, picklable and safe to share between threads, and works in jitted code.
    """

    __slots__ = ()

    def __init__(self, separated: Separated, zero_mean: bool = False) -> None:
        super().__init__(separated, zero_mean)
        if self._solve(0.0, 1.0, 0.0, None, -1, None) is None:
            raise Singular(
                "the problem is singular to working precision: with these conditions, op = 0 has a "
                "solution besides u = 0. Change a condition, or pass zero_mean=True if that "
                "solution is a constant"
            )
        self._publish()

    def solve(
        self,
        f: ArrayLike,
        bc: ArrayLike | None = None,
        axis: int = -1,
        out: np.ndarray | None = None,
    ) -> np.ndarray:
        """Return the solution of op(x, y, u) = f at the nodes.

        Parameters
        ----------
        f : array_like
            A number or a field. Its values on faces that have a condition are unused.
        bc : array_like, optional
            A number or a field, whose faces are the conditions' right-hand sides for this call.
            Where faces meet, the later axis's condition holds.
        axis : int
            It does not apply.
        out : ndarray, optional
            Receives the result, which is complex if anything else is. It may be `f` or `bc`.
        """
        result = self._solve(0.0, 1.0, f, bc, axis, out)
        assert result is not None
        return result

    def __repr__(self) -> str:
        return self._describe("solver")


class BoxStepper(_Box):
    """A separable operator on a box, ready for implicit steps. Make one with `stepper`.

    It is immutable, picklable and safe to share between threads, and works in jitted code.
    """

    __slots__ = ()

    def __init__(self, separated: Separated, zero_mean: bool = False) -> None:
        super().__init__(separated, zero_mean)
        self._publish()

    def solve(
        self,
        f: ArrayLike,
        dt: complex,
        bc: ArrayLike | None = None,
        axis: int = -1,
        out: np.ndarray | None = None,
    ) -> np.ndarray:
        """Return the solution of u − dt·op(x, y, u) = f. The rest is as for a solver on a box."""
        if (result := self._solve(1.0, -as_step(dt), f, bc, axis, out)) is None:
            raise Singular(SINGULAR_STEP)
        return result

    def __repr__(self) -> str:
        return self._describe("stepper")
