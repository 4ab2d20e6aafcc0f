"""`LineSolver`: linear equations on a grid, factored once."""

from __future__ import annotations

import dataclasses
from typing import Any

import numpy as np

from .._bordered.border import bordered
from .._bordered.equation import Statement
from .._bordered.statement import restored, state_length, stored
from .._core.arguments import COMPLEX, REAL
from .._core.formats import check_format
from .._kernels.systems import means
from .._operators.reading import Singular
from . import interface
from .choice import factored_family, singular_member
from .lines import OnLines, Task
from .system import CONVINCING_ERROR, System

_SINGULAR = (
    "the problem is singular to working precision{}: with these conditions, op(x, u) = 0 has a "
    "solution besides u = 0. {}. If it has none, the grid is too coarse for its waves, or too fine "
    "for its order"
)
_REMEDY = (
    "Change a condition, such as one Neumann to Dirichlet, or pass zero_mean=True if that solution "
    "is a constant"
)
REMEDY_FOR_SYSTEMS = (
    "Change a condition so that it fixes that solution, as (k != 0) * v + (k == 0) * p fixes the "
    "pressure at wavenumber 0"
)
NOT_SINGULAR = (
    "zero_mean is for an operator whose null space is the constants, but here op or a condition "
    "involves u itself; leave zero_mean out"
)


def check_has_mean(statement: Statement) -> None:
    if np.isinf(statement.basis.domain).any():
        raise ValueError("zero_mean needs a finite domain; give the value of u at infinity instead")


def _grounded(statement: Statement) -> tuple[Statement, np.ndarray]:
    """Return the regular equation that `means` describes, and each member's node for it."""
    if statement.unknowns > 1:
        raise ValueError(f"zero_mean is for one unknown. {REMEDY_FOR_SYSTEMS}")
    check_has_mean(statement)
    is_singular = statement.keeps_constants
    if statement.order == 0 or not (is_singular.any() or statement.family):
        raise ValueError(NOT_SINGULAR)
    conditions = statement.conditions.copy()
    ends = np.full(statement.members, -1)
    for member in np.flatnonzero(is_singular):
        # Solvability always involves the flux, which is the condition of the highest order.
        weights = statement.expanded.conditions[member, :, 0]
        k, flux = np.argwhere(weights.T)[-1]
        outward = -1 if flux < statement.left else 1
        conditions[member, flux, 0, 0] = weights[flux, k] / statement.half_length**k * outward
        ends[member] = statement.ends[flux]
    return dataclasses.replace(statement, conditions=conditions), ends


def _with_means(system: System, ends: np.ndarray) -> System:
    """Return a system with the table of `means`."""
    equation = system.equation
    homogeneous = System(equation.select(slice(None)), **system.fields)
    responses = homogeneous.response(np.ones(equation.size)).astype(COMPLEX)
    table = np.zeros((equation.members, means.size_of(equation.basis.n)))
    table[:, means.END] = ends
    for member in np.flatnonzero(ends >= 0):
        response = responses[member]
        at_end = response[ends[member]]
        if not abs(at_end) > CONVINCING_ERROR * abs(response).max():
            raise Singular(
                "zero_mean needs a constant in f to make any problem solvable; none does"
            )
        table[member, means.RESPONSE :] = (response / at_end).view(REAL)
    return System(equation, system.name, **system.fields, means=table)


class LineSolver(OnLines, interface.Solver):
    """Linear equations on one basis, or a family of them, factored."""

    __slots__ = ("_system", "_zero_mean")

    _system: System
    _zero_mean: bool

    def __init__(self, statement: Statement, zero_mean: bool = False) -> None:
        self._begin_with(statement)
        (equation,) = bordered([statement])
        if zero_mean:
            regular, ends = _grounded(statement)
            (equation,) = bordered([regular])
        system = factored_family(equation)
        if system is None:
            member = equation.name_member(singular_member(equation))
            remedy = _REMEDY if equation.unknowns == 1 else REMEDY_FOR_SYSTEMS
            raise Singular(_SINGULAR.format(member, remedy))
        if zero_mean:
            system = _with_means(system, ends)
        self._set(_system=system, _method=system.name, _zero_mean=zero_mean)
        self._own(system.record)
        self._finish()

    def _task(self, dt: complex | None) -> Task:
        return self._system.solve_batch

    def __getstate__(self) -> tuple[Any, ...]:
        version, (state,) = stored([self._statement])
        return version, *state, self._zero_mean

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        items = check_format(state)
        length = state_length(state[0])
        statement = restored(state[0], items[:length])
        LineSolver.__init__(self, statement, *items[length:])

    def __repr__(self) -> str:
        return self._describe("solver")
