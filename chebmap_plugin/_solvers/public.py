"""`solver` and `stepper`: linear equations on one basis, or on a box of two or three."""

from __future__ import annotations

import reprlib
from collections.abc import Callable, Sequence
from typing import overload

import numpy as np

from .._core.grid import Grid
from .._kernels.systems.box_record import AXES
from .._operators.expression import Expression
from .._operators.reading import Condition, Operator
from .box import BoxSolver, BoxStepper
from .false_modes import refuse_false_growth, refuse_growing_slope, warn_of_false_growth
from .interface import Solver, Stepper
from .pencil import Pencil
from .posedness import refuse_ill_posed
from .separation import separated
from .solver import LineSolver
from .statement import read, read_mass, read_operator, stated
from .stepper import LineStepper

# An operator takes the coordinates along each axis, and then the unknown.
LineOperator = Callable[[np.ndarray, Expression], object]
_PlaneOperator = Callable[[np.ndarray, np.ndarray, Expression], object]
_SpaceOperator = Callable[[np.ndarray, np.ndarray, np.ndarray, Expression], object]


def _as_bases(bases: Grid | Sequence[Grid]) -> Sequence[Grid]:
    found = list(bases) if isinstance(bases, list | tuple) else [bases]
    grids = [basis for basis in found if isinstance(basis, Grid)]
    if len(grids) < len(found):
        raise TypeError(
            f"bases must be a MappedBasis, or a tuple of them; got {reprlib.repr(bases)}"
        )
    if not 1 <= len(grids) <= AXES:
        raise ValueError(f"bases must be one, two or three; got {len(grids)}")
    return grids


@overload
def solver(
    bases: Grid | tuple[Grid],
    op: LineOperator,
    lbc: Condition = ...,
    rbc: Condition = ...,
    zero_mean: bool = ...,
) -> Solver: ...
@overload
def solver(
    bases: tuple[Grid, Grid],
    op: _PlaneOperator,
    lbc: Condition = ...,
    rbc: Condition = ...,
    zero_mean: bool = ...,
) -> Solver: ...
@overload
def solver(
    bases: tuple[Grid, Grid, Grid],
    op: _SpaceOperator,
    lbc: Condition = ...,
    rbc: Condition = ...,
    zero_mean: bool = ...,
) -> Solver: ...
@overload
def solver(
    bases: Sequence[Grid],
    op: Operator,
    lbc: Condition = ...,
    rbc: Condition = ...,
    zero_mean: bool = ...,
) -> Solver: ...
def solver(
    bases: Grid | Sequence[Grid],
    op: Operator,
    lbc: Condition = None,
    rbc: Condition = None,
    zero_mean: bool = False,
) -> Solver:
    """Factor a linear differential equation in one unknown, to be solved by ``solve(f)``.

    Parameters
    ----------
    bases : MappedBasis, or a tuple of two or three
        The grid, or the axes of a box.
    op : callable
        The left side, as in ``lambda x, u: u.diff(2) - x * u``. Coefficients of shape (m, 1) or
        (m, n) make a family of m equations, one for each line of f. On a box it is a sum of
        operators along the axes, as in ``lambda x, y, u: u.diff(2, 0) + u.diff(2, 1)``.
    lbc, rbc : number, list or callable, optional
        The conditions at each end: the value of u; the values of u, u′, …; or a function of u
        that returns what is to be zero there. On a box, give one for each axis or one for all.
    zero_mean : bool
        For an operator whose null space is the constants: take from f the constant that makes
        the problem solvable, and return the solution whose integral is zero.

    Returns
    -------
    Solver
        The factored equation, for use from Python or from jitted code.

    Raises
    ------
    ValueError
        If `op` is not linear, the conditions do not number its order, the problem is singular,
        or on a box `op` is not separable.

    Examples
    --------
    >>> basis = cm.MappedBasis(30, (0, np.pi))
    >>> poisson = cm.solver(basis, lambda x, u: -u.diff(2), lbc=0, rbc=0)
    >>> np.allclose(poisson.solve(np.sin(basis.x)), np.sin(basis.x))
    True
    """
    if not isinstance(zero_mean, bool | np.bool_):
        raise TypeError(f"zero_mean must be True or False; got {reprlib.repr(zero_mean)}")
    grids = _as_bases(bases)
    if len(grids) > 1:
        return BoxSolver(separated(grids, op, lbc, rbc), bool(zero_mean))
    (basis,) = grids
    (statement,) = stated(basis, [read(basis, read_operator("op", basis, op, 1), lbc, rbc)])
    factored = LineSolver(statement, bool(zero_mean))
    warn_of_false_growth(statement)
    return factored


@overload
def stepper(
    bases: Grid | tuple[Grid],
    op: LineOperator,
    lbc: Condition = ...,
    rbc: Condition = ...,
    B: LineOperator | None = ...,
) -> Stepper: ...
@overload
def stepper(
    bases: tuple[Grid, Grid], op: _PlaneOperator, lbc: Condition = ..., rbc: Condition = ...
) -> Stepper: ...
@overload
def stepper(
    bases: tuple[Grid, Grid, Grid], op: _SpaceOperator, lbc: Condition = ..., rbc: Condition = ...
) -> Stepper: ...
@overload
def stepper(
    bases: Sequence[Grid], op: Operator, lbc: Condition = ..., rbc: Condition = ...
) -> Stepper: ...
def stepper(
    bases: Grid | Sequence[Grid],
    op: Operator,
    lbc: Condition = None,
    rbc: Condition = None,
    B: Operator | None = None,
) -> Stepper:
    """Prepare implicit steps in one unknown: ``solve(f, dt)`` solves B(u) − dt·op(u) = f.

    Parameters
    ----------
    bases, op, lbc, rbc
        As for `solver`. `op` itself may be singular.
    B : callable, optional
        The operator under the time derivative, written like `op`. By default it is u itself. It
        may have the higher order, and then the conditions number that order. A box takes none.

    Returns
    -------
    Stepper
        It takes any real or complex dt at each call, from Python or from jitted code.

    Raises
    ------
    ValueError
        For the same causes as `solver`; if the conditions are at the wrong end for steps forward
        in time; and if the grid has so few points that a false mode would grow.

    Examples
    --------
    A step of backward Euler for (u − u″)_t = u″:

    >>> basis = cm.MappedBasis(30, (0, np.pi))
    >>> step = cm.stepper(basis, lambda x, u: u.diff(2), 0, 0, B=lambda x, u: u - u.diff(2))
    >>> u = np.sin(basis.x)
    >>> np.allclose(step.solve(u - basis.diff(u, 2), dt=0.5), 0.8 * u)
    True
    """
    grids = _as_bases(bases)
    if len(grids) > 1:
        if B is not None:
            raise ValueError("B does not apply to a box; use a family of equations on one basis")
        equation = separated(grids, op, lbc, rbc)
        for axis, statement in enumerate(equation.axes):
            pencil = Pencil.of(statement, outermost=True)
            for refuse in (refuse_ill_posed, refuse_false_growth, refuse_growing_slope):
                refuse(pencil, f" along axis {axis}")
        return BoxStepper(equation)
    (basis,) = grids
    reading = read(basis, read_operator("op", basis, op, 1), lbc, rbc)
    statement, mass = stated(basis, [reading, read_mass(basis, B, reading)])
    pencil = Pencil.of(statement, mass.coefficients)
    refuse_ill_posed(pencil)
    refuse_false_growth(pencil)
    return LineStepper(statement, None if B is None else mass.coefficients)


solver.__module__ = stepper.__module__ = "chebmap_plugin"
