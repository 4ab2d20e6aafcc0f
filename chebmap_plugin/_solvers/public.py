"""`solver` and `stepper`: linear equations on one basis, or on a box of two or three."""

from __future__ import annotations

import reprlib
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from .._core.grid import Grid
from .box import BoxSolver, BoxStepper
from .false_modes import refuse_false_growth
from .pencil import Pencil
from .separation import separated
from .solver import Solver
from .statement import read_operator, with_conditions
from .stepper import Stepper


def _as_bases(bases: Any) -> Sequence[Grid]:
    found = bases if isinstance(bases, list | tuple) else [bases]
    if not all(isinstance(basis, Grid) for basis in found):
        raise TypeError(
            f"bases must be a MappedBasis, or a tuple of them; got {reprlib.repr(bases)}"
        )
    if not 1 <= len(found) <= 3:
        raise ValueError(f"bases must be one, two or three; got {len(found)}")
    return found


def solver(
    bases: Any, op: Callable[..., Any], lbc: Any = None, rbc: Any = None, zero_mean: bool = False
) -> Any:
    """Factor a linear differential equation, to be solved by ``solve(f)``.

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
        that returns what is to be zero there. On a box, one for each axis or one for all.
    zero_mean : bool
        For an operator whose null space is the constants: take from f the constant that makes
        the problem solvable, and return the solution whose integral is zero.
    """
    if not isinstance(zero_mean, bool | np.bool_):
        raise TypeError(f"zero_mean must be True or False; got {reprlib.repr(zero_mean)}")
    if len(grids := _as_bases(bases)) == 1:
        equation, _ = with_conditions(grids[0], read_operator("op", grids[0], op), lbc, rbc)
        return Solver(equation, bool(zero_mean))
    return BoxSolver(separated(grids, op, lbc, rbc), bool(zero_mean))


def stepper(
    bases: Any, op: Callable[..., Any], lbc: Any = None, rbc: Any = None, B: Any = None
) -> Any:
    """Prepare implicit steps: ``solve(f, dt)`` solves u − dt·op(u) = f for any real or complex dt.

    The arguments are those of `solver`. `op` itself may be singular.
    """
    if len(grids := _as_bases(bases)) == 1:
        operator = read_operator("op", grids[0], op)
        mass = None if B is None else read_operator("B", grids[0], B)
        equation, mass_coefficients = with_conditions(grids[0], operator, lbc, rbc, mass)
        refuse_false_growth(Pencil(equation, mass_coefficients))
        return Stepper(equation, mass_coefficients)
    if B is not None:
        raise ValueError(
            "B does not apply to a box; use a family on one basis, or solve for B(u) with a solver"
        )
    return BoxStepper(separated(grids, op, lbc, rbc))


solver.__module__ = stepper.__module__ = "chebmap_plugin"
