"""`Solver` and `Stepper`: what users see of a factored equation, on one basis or on a box."""

from __future__ import annotations

import weakref
from typing import NoReturn

import numpy as np
from numpy.typing import ArrayLike

from .._codegen.jit import jitable
from .._core.arguments import COMPLEX, REAL, as_numbers
from .._core.limits import Refusal

SINGULAR_STEP = (
    "u − dt·op(u) is singular to working precision at this dt: 1/dt is an eigenvalue of op. "
    "Change dt, or check the sign of op"
)
UNCONVERGED = (
    "the iteration did not converge for this f: the problem is nearly singular, or the grid does "
    "not resolve it; check the conditions, or try another n or alpha"
)

#: The argument `bc`: a value or an array for each condition, or on a box a field.
BoundaryData = ArrayLike | tuple[ArrayLike, ...] | list[ArrayLike] | None

#: Every solver and stepper that the program still has, by its id.
alive: weakref.WeakValueDictionary[int, Factored] = weakref.WeakValueDictionary()


@jitable
def check_step(dt: complex) -> None:
    if not abs(dt.real) + abs(dt.imag) < np.inf:
        raise Refusal("dt must be finite; got {}", dt)


def _as_step(value: ArrayLike) -> complex:
    """Return a time step as a Python number, which is complex only if its type is."""
    if type(value) is float:
        step: complex = value
    else:
        array = as_numbers("dt", value)
        if array.ndim:
            raise ValueError(f"dt must be one number; got shape {array.shape}")
        step = array.item()
    check_step(step)
    return step


class Factored:
    """The immutable owner of a record that kernels read, and of the tables that it points to."""

    __slots__ = ("__weakref__", "_address", "_is_complex", "_is_system", "_native", "_shape")
    __slots__ += ("_tables",)  # type: ignore[assignment]

    _address: int
    #: Whether solutions are complex even for real right sides.
    _is_complex: bool
    #: Whether there are several unknowns, which are then the first axis of `_shape`.
    _is_system: bool
    #: What jitted code holds: the address, and the shape padded to three axes.
    _native: tuple[int, ...]
    #: The points along each axis of the grid.
    _shape: tuple[int, ...]
    _tables: tuple[object, ...]

    def __init__(self, *_: object) -> None:
        raise TypeError("make a solver with cm.solver(...), and a stepper with cm.stepper(...)")

    def _begin(
        self, shape: tuple[int, ...], data: list[ArrayLike], is_system: bool = False
    ) -> None:
        """Start to initialize, given all the numbers that define the equation."""
        if hasattr(self, "_tables"):  # running kernels hold addresses of the tables
            self.__setattr__("op")
        self._set(_shape=shape, _is_complex=any(map(np.iscomplexobj, data)), _is_system=is_system)

    def _set(self, **attributes: object) -> None:
        for name, value in attributes.items():
            object.__setattr__(self, name, value)

    def _own(self, record: np.ndarray, *tables: object) -> None:
        """Make this the record that kernels read, and keep its tables alive."""
        address = record.ctypes.data
        padded_shape = (1, 1, *self._shape)[-3:]
        self._set(_address=address, _native=(address, *padded_shape), _tables=(record, *tables))

    def _finish(self) -> None:
        """Offer the solver, now that it is whole, to cached code that looks for one like it."""
        alive[id(self)] = self

    def _result_dtype(self, dt: complex | None, *arrays: np.ndarray | None) -> np.dtype:
        """Return the dtype of a solution, which is complex if anything else is."""
        if self._is_complex or isinstance(dt, complex):
            return COMPLEX
        return COMPLEX if any(a is not None and a.dtype == COMPLEX for a in arrays) else REAL

    def _solve(
        self, f: ArrayLike, dt: complex | None, bc: BoundaryData, axis: int, out: np.ndarray | None
    ) -> np.ndarray:
        """Check the arguments and solve. A solver has no dt."""
        raise NotImplementedError

    def __setattr__(self, name: str, value: object = None) -> NoReturn:
        raise AttributeError(f"a solver is immutable; make a new one to change {name}")

    def __delattr__(self, name: str) -> NoReturn:
        self.__setattr__(name)


class Solver(Factored):
    """A linear equation with its boundary conditions, factored. Make one with `solver`.

    A solver is immutable, picklable and safe to share between threads, and works in jitted code.
    This class is for annotations and ``isinstance``. It covers solvers on boxes too.

    Examples
    --------
    >>> isinstance(cm.solver(cm.MappedBasis(20), lambda x, u: u.diff(2), 0, 0), cm.Solver)
    True
    """

    __module__ = "chebmap_plugin"
    __slots__ = ()

    def solve(
        self, f: ArrayLike, bc: BoundaryData = None, axis: int = -1, out: np.ndarray | None = None
    ) -> np.ndarray:
        """Return the solution of op(x, u) = f at the nodes.

        Parameters
        ----------
        f : array_like
            A number, or real or complex values at the nodes. A family takes one line for each of
            its equations. Several unknowns are the first axis, or the items of a list. Where a
            condition holds, f need not be finite.
        bc : tuple or array_like, optional
            The right-hand sides of the conditions, for this call only. On one basis, give one for
            each condition, left end first, as a number or with one value for each line of f. On a
            box, give a number or a field, of which only the faces are read.
        axis : int
            The axis of f along which to solve. It does not apply to a box.
        out : ndarray, optional
            Receives the result. It may be `f`.

        Returns
        -------
        ndarray
            The solution, in the shape of f. It is complex if anything else is, and else float64.

        Raises
        ------
        ValueError
            If a shape does not match the grid, or an iteration does not converge. `out` is then
            unchanged.

        Examples
        --------
        >>> basis = cm.MappedBasis(20, (0, 1))
        >>> poisson = cm.solver(basis, lambda x, u: u.diff(2), lbc=0, rbc=0)
        >>> np.allclose(poisson.solve(2, bc=(0, 1)), basis.x**2)
        True
        """
        return self._solve(f, None, bc, axis, out)


class Stepper(Factored):
    """A linear operator with its conditions, ready for implicit steps. Make one with `stepper`.

    A stepper is immutable, picklable and safe to share between threads, and works in jitted code.
    This class is for annotations and ``isinstance``. It covers steppers on boxes too.

    Examples
    --------
    >>> isinstance(cm.stepper(cm.MappedBasis(20), lambda x, u: u.diff(2), 0, 0), cm.Stepper)
    True
    """

    __module__ = "chebmap_plugin"
    __slots__ = ()

    def solve(
        self,
        f: ArrayLike,
        dt: complex,
        bc: BoundaryData = None,
        axis: int = -1,
        out: np.ndarray | None = None,
    ) -> np.ndarray:
        """Return the solution of B(u) − dt·op(u) = f at the nodes. By default B(u) is u.

        Parameters
        ----------
        f : array_like
            The right side. For a step of backward Euler it is B of the last state.
        dt : float or complex
            The length of this step. The first dt of each magnitude, to within a factor of a
            thousand, may take longer, because it builds a table.
        bc, axis, out
            As for `Solver.solve`.

        Returns
        -------
        ndarray
            The solution, in the shape of f. It is complex if anything else is, and else float64.

        Raises
        ------
        ValueError
            If dt is not finite, 1/dt is an eigenvalue of op, dt > 0 and a condition is at the wrong
            end, or a shape does not match the grid. `out` is then unchanged.

        Examples
        --------
        >>> basis = cm.MappedBasis(30, (0, np.pi))
        >>> heat = cm.stepper(basis, lambda x, u: u.diff(2), lbc=0, rbc=0)
        >>> np.allclose(heat.solve(np.sin(basis.x), 0.25), np.sin(basis.x) / 1.25)
        True
        """
        return self._solve(f, _as_step(dt), bc, axis, out)
