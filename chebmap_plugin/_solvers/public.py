"""`solver` and `stepper`: linear equations on one basis, or on a box of two or three."""

from __future__ import annotations

import reprlib
from collections.abc import Callable, Sequence
from typing import overload

import numpy as np

from .._bordered.indices import warn_of_singular_conditions
from .._bordered.jumps import warn_of_jump
from .._bordered.pencil import STEP_MULTIPLES, Pencil
from .._bordered.posedness import refuse_if_ill_posed_both_ways
from .._bordered.scaling import middle_wavenumber
from .._bordered.statement import Reading, read, read_mass, read_operator, stated
from .._core.grid import Grid
from .._eigen.false_modes import check_false_growth, refuse_growing_slope, warn_of_false_growth
from .._kernels.systems.box_record import AXES
from .._operators.expression import Expression
from .._operators.naming import warn_of_coordinates
from .._operators.reading import Condition, Operator, Singular, count_unknowns
from .box import BoxSolver, BoxStepper
from .choice import MAX_DENSE_SIZE, factored
from .interface import Solver, Stepper
from .separation import Separated, separated
from .solver import REMEDY_FOR_SYSTEMS, LineSolver
from .stepper import LineStepper

# An operator takes the coordinates along each axis, and then the unknown.
LineOperator = Callable[[np.ndarray, Expression], object]
_PlaneOperator = Callable[[np.ndarray, np.ndarray, Expression], object]
_SpaceOperator = Callable[[np.ndarray, np.ndarray, np.ndarray, Expression], object]


def _as_bases(bases: Grid | Sequence[Grid], unknowns: int | None) -> Sequence[Grid]:
    found = list(bases) if isinstance(bases, list | tuple) else [bases]
    grids = [basis for basis in found if isinstance(basis, Grid)]
    if len(grids) < len(found):
        raise TypeError(
            f"bases must be a MappedBasis, or a tuple of them; got {reprlib.repr(bases)}"
        )
    if not 1 <= len(grids) <= AXES:
        raise ValueError(f"bases must be one, two or three; got {len(grids)}")
    if len(grids) > 1 and unknowns not in (None, 1):
        raise ValueError(f"a box takes one unknown; got {unknowns}. Use a family on one basis")
    return grids


def _read(
    basis: Grid, op: Operator, lbc: Condition, rbc: Condition, unknowns: int | None
) -> Reading:
    count = count_unknowns(op, unknowns)
    if count > 1 and count * basis.n > MAX_DENSE_SIZE:
        raise ValueError(
            f"points times unknowns must be at most {MAX_DENSE_SIZE}; got {count * basis.n}. Use "
            "fewer points, or chebop"
        )
    return read(basis, read_operator("op", basis, op, count), lbc, rbc)


def _refuse_singular(pencil: Pencil) -> None:
    """Raise an error if the steps of several unknowns are singular whatever dt is."""
    for member in pencil.distinct()[0] if pencil.op.unknowns > 1 else ():
        one = pencil.select([member])
        (rate,) = one.rates(middle_wavenumber(one.op))
        if not any(factored(one.at(multiple / rate)) for multiple in STEP_MULTIPLES):
            raise Singular(
                f"B(u) − dt·op(u) is singular at every dt{pencil.op.name_member(member)}: with "
                f"these conditions, it has a solution for f = 0. {REMEDY_FOR_SYSTEMS}"
            )


def _separated(grids: Sequence[Grid], op: Operator, lbc: Condition, rbc: Condition) -> Separated:
    equation = separated(grids, op, lbc, rbc)
    for axis, statement in enumerate(equation.axes):
        warn_of_jump([statement], f" along axis {axis},")
    return equation


def _box_stepper(equation: Separated) -> BoxStepper:
    """Return the stepper, unless steps that it would take have a false growing mode."""
    box = BoxStepper(equation)
    if box._refusal is None:
        for axis, statement in enumerate(equation.axes):
            pencil = Pencil.of(statement, outermost=True)
            check_false_growth(pencil, f" along axis {axis}")
            refuse_growing_slope(pencil, f" along axis {axis}")
    return box


@overload
def solver(
    bases: Grid | tuple[Grid],
    op: LineOperator,
    lbc: Condition = ...,
    rbc: Condition = ...,
    zero_mean: bool = ...,
    unknowns: int | None = ...,
) -> Solver: ...
@overload
def solver(
    bases: tuple[Grid, Grid],
    op: _PlaneOperator,
    lbc: Condition = ...,
    rbc: Condition = ...,
    zero_mean: bool = ...,
    unknowns: int | None = ...,
) -> Solver: ...
@overload
def solver(
    bases: tuple[Grid, Grid, Grid],
    op: _SpaceOperator,
    lbc: Condition = ...,
    rbc: Condition = ...,
    zero_mean: bool = ...,
    unknowns: int | None = ...,
) -> Solver: ...
@overload
def solver(
    bases: Grid | tuple[Grid],
    op: Operator,
    lbc: Condition = ...,
    rbc: Condition = ...,
    zero_mean: bool = ...,
    unknowns: int | None = ...,
) -> Solver: ...
@overload
def solver(
    bases: Sequence[Grid],
    op: Operator,
    lbc: Condition = ...,
    rbc: Condition = ...,
    zero_mean: bool = ...,
    unknowns: int | None = ...,
) -> Solver: ...
def solver(
    bases: Grid | Sequence[Grid],
    op: Operator,
    lbc: Condition = None,
    rbc: Condition = None,
    zero_mean: bool = False,
    unknowns: int | None = None,
) -> Solver:
    """Factor linear differential equations, to be solved by ``solve(f)``.

    Parameters
    ----------
    bases : MappedBasis, or a tuple of two or three
        The grid, or the axes of a box.
    op : callable
        The left side, as in ``lambda x, u: u.diff(2) - x * u``. Coefficients of shape (m, 1) or
        (m, n) make a family of m equations, one for each line of f. On a box it is a sum of
        operators along the axes, as in ``lambda x, y, u: u.diff(2, 0) + u.diff(2, 1)``. On one
        basis it may take several unknowns, as in ``lambda x, u, v: [u.diff() - v, v.diff() + u]``.
        They are then the first axis of f and of the solution.
    lbc, rbc : number, list or callable, optional
        The conditions at each end: the value of u; the values of u, u′, …; or a function of u
        that returns what is to be zero there. For several unknowns: the value of each, or a
        function of them all. On a box, give one for each axis or one for all.
    zero_mean : bool
        For an operator whose null space is the constants: take from f the constant that makes
        the problem solvable, and return the solution whose integral is zero.
    unknowns : int, optional
        The number of unknowns, if `op`'s arguments do not give it, as in ``lambda x, *u``.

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
    grids = _as_bases(bases, unknowns)
    warn_of_coordinates(op, len(grids), lbc=lbc, rbc=rbc)
    if len(grids) > 1:
        return BoxSolver(_separated(grids, op, lbc, rbc), bool(zero_mean))
    (basis,) = grids
    (statement,) = stated(basis, [_read(basis, op, lbc, rbc, unknowns)])
    line_solver = LineSolver(statement, bool(zero_mean))
    warn_of_jump([statement])
    if line_solver._system.equation.border.has_singular_end:
        warn_of_singular_conditions([statement])
    warn_of_false_growth(statement)
    return line_solver


@overload
def stepper(
    bases: Grid | tuple[Grid],
    op: LineOperator,
    lbc: Condition = ...,
    rbc: Condition = ...,
    B: LineOperator | None = ...,
    unknowns: int | None = ...,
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
    bases: Grid | tuple[Grid],
    op: Operator,
    lbc: Condition = ...,
    rbc: Condition = ...,
    B: Operator | None = ...,
    unknowns: int | None = ...,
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
    unknowns: int | None = None,
) -> Stepper:
    """Prepare implicit steps: ``solve(f, dt)`` solves B(u) − dt·op(u) = f.

    Parameters
    ----------
    bases, op, lbc, rbc, unknowns
        As for `solver`. `op` itself may be singular.
    B : callable, optional
        The operator under the time derivative, written like `op`. By default it is u itself. It
        may have the higher order, and then the conditions number that order. For a constraint,
        its expression is zero, as in ``lambda y, u, v, p: [u, v, 0 * p]``. A box takes none.

    Returns
    -------
    Stepper
        It takes any real or complex dt at each call, from Python or from jitted code.

    Raises
    ------
    ValueError
        For the same causes as `solver`; if the grid has so few points that a false mode would
        grow; and if no step on one basis is well posed. Otherwise `solve` refuses steps with
        dt > 0 whose conditions are at the wrong end.

    Examples
    --------
    A step of backward Euler for (u − u″)_t = u″:

    >>> basis = cm.MappedBasis(30, (0, np.pi))
    >>> step = cm.stepper(basis, lambda x, u: u.diff(2), 0, 0, B=lambda x, u: u - u.diff(2))
    >>> u = np.sin(basis.x)
    >>> np.allclose(step.solve(u - basis.diff(u, 2), dt=0.5), 0.8 * u)
    True
    """
    grids = _as_bases(bases, unknowns)
    warn_of_coordinates(op, len(grids), lbc=lbc, rbc=rbc)
    if len(grids) > 1:
        if B is not None:
            raise ValueError("B does not apply to a box; use a family of equations on one basis")
        return _box_stepper(_separated(grids, op, lbc, rbc))
    (basis,) = grids
    reading = _read(basis, op, lbc, rbc, unknowns)
    statement, mass = stated(basis, [reading, read_mass(basis, B, reading)])
    step = LineStepper(statement, None if B is None else mass.coefficients)
    if step._refusal:
        refuse_if_ill_posed_both_ways(step._pencil, step._refusal)
    else:
        _refuse_singular(step._pencil)
        check_false_growth(step._pencil)
    warn_of_jump([statement, mass])
    if step._pencil.op.border.has_singular_end:
        warn_of_singular_conditions([statement, mass])
    return step


solver.__module__ = stepper.__module__ = "chebmap_plugin"
