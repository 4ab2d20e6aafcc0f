"""`LineSolver`: one linear equation on a grid, factored once."""

from __future__ import annotations

import dataclasses
from typing import Any

import numpy as np

from .._codegen.vectors import round_up
from .._core.arguments import COMPLEX, REAL
from .._core.formats import FORMAT, check_format
from .._kernels.systems import means, record, tau_correction
from .._kernels.systems.batch import MAX_STALLED_CHANGE, solve_lines
from .._operators.reading import Singular
from . import interface, tau
from .choice import candidates
from .equation import Equation
from .factors import Factors, as_real, collocation_table, new_rows
from .lines import EQUATION_FIELDS, TOLERANCE, OnLines, Task, offsets_table, system_record

#: The tolerance for a trial solution, and the error in one past which a problem counts as singular.
_TRIAL_TOLERANCE = 1e-5
_MAX_TRIAL_ERROR = 2e-3
#: A match this good is no luck. A rougher one must hold for these multiples of the solution.
_CONVINCING_ERROR = 1e-9
_TRIAL_MULTIPLES = (1.0, 0.7, 0.55)

_SINGULAR = (
    "the problem is singular to working precision{}: with these conditions, op(x, u) = 0 has a "
    "solution besides u = 0. Change a condition, such as one Neumann to Dirichlet, or pass "
    "zero_mean=True if that solution is a constant. If it has none, the grid is too coarse for its "
    "waves, or too fine for its order"
)
NOT_SINGULAR = (
    "zero_mean is for an operator whose null space is the constants, but here op or a condition "
    "involves u itself; leave zero_mean out"
)


def _grounded(equation: Equation) -> tuple[Equation, np.ndarray]:
    """Return the regular equation that `means` describes, and each member's node for it."""
    is_singular = equation.keeps_constants
    if equation.order == 0 or not (is_singular.any() or equation.family):
        raise ValueError(NOT_SINGULAR)
    conditions = equation.conditions.copy()
    ends = np.full(equation.members, -1)
    for member in np.flatnonzero(is_singular):
        # Solvability always involves the flux, which is the condition of the highest order.
        k, flux = np.argwhere(conditions[member].T)[-1]
        outward = -1 if flux < equation.left else 1
        conditions[member, flux, 0] = (
            conditions[member, flux, k] / equation.half_length**k * outward
        )
        ends[member] = equation.ends[flux]
    return dataclasses.replace(equation, conditions=conditions), ends


class LineSolver(OnLines, interface.Solver):
    """A linear equation on one basis, or a family of them, factored."""

    __slots__ = ("_record", "_zero_mean")

    _record: np.ndarray
    _zero_mean: bool

    def __init__(self, equation: Equation, zero_mean: bool = False) -> None:
        self._begin_with(equation)
        regular, ends = _grounded(equation) if zero_mean else (equation, None)
        if not self._factor(regular):
            raise Singular(_SINGULAR.format(_which_member(regular)))
        # Each of these is built from solutions that must do without it, and without the later ones.
        if tau.applies(regular):
            self._attach("tau", self._tau_table(regular))
        if ends is not None:
            self._attach("means", self._means_table(ends))
        if equation.offset.any():
            self._attach("offsets", offsets_table(equation))
        self._set(_zero_mean=zero_mean)
        self._finish()

    def _factor(self, equation: Equation) -> bool:
        """Adopt the first method that succeeds, and tell whether there is one."""
        for factors in candidates(equation):
            self._adopt(equation, factors)
            if factors.collocation is None or self._recovers_solutions(equation):
                return True
        return False

    def _adopt(self, equation: Equation, factors: Factors) -> None:
        n = equation.basis.n
        scratch = factors.scratch
        collocation = factors.collocation
        if tau.applies(equation):
            scratch = max(scratch, tau_correction.scratch_size(n, equation.parts, equation.order))
            collocation = collocation_table(equation) if collocation is None else collocation
        system, *tables = system_record(
            equation,
            method=factors.method,
            refined=factors.collocation is not None and factors.method != record.KRYLOV,
            scratch=scratch,
            reach=factors.reach,
            signs=np.ones(equation.order) * factors.signs,
            collocation=collocation,
            factors=factors.table,
            factors_size=factors.table.shape[1],
        )
        self._set(_record=system, _method=factors.name)
        self._own(system, *tables)

    def _attach(self, field: str, table: np.ndarray) -> None:
        """Give the record one more table, and keep that alive."""
        self._record[field] = table.ctypes.data
        self._set(_tables=(*self._tables, table))

    def _task(self, dt: complex | None = None, tolerance: float = TOLERANCE) -> Task:
        def task(*batch: Any) -> bool:
            return solve_lines.unchecked(self._address, *batch, tolerance) <= MAX_STALLED_CHANGE

        return task

    def _response(self, f: np.ndarray, tolerance: float = TOLERANCE) -> np.ndarray:
        """Return each member's solution for its row of f, with zero boundary values, or NaN."""
        equation = self._equation
        shape = (*equation.family, equation.basis.n)
        response = np.full(shape, np.nan, COMPLEX if equation.is_complex else REAL)
        self._run(self._task(None, tolerance), f.reshape(shape), np.zeros(equation.order), response)
        return response.reshape(equation.members, -1)

    def _tau_table(self, equation: Equation) -> np.ndarray:
        """Return the table of `tau_correction`."""
        n = equation.basis.n
        members = equation.members
        terms = tau.terms(equation)
        responses = np.stack([self._response(terms[..., j]) for j in range(equation.order)], -1)
        if not np.isfinite(responses).all():
            raise Singular(_SINGULAR.format(""))
        at_nodes, _ = equation.apply_separately(responses)
        matrix = as_real((at_nodes - terms)[:, equation.rows]).transpose(2, 3, 0, 4, 1).copy()
        matrix[:, tau.undefined_rows(equation)] = np.nan

        layout = tau_correction.layout(n, equation.parts, equation.order)
        padded = np.zeros((members, equation.order, equation.parts, round_up(n)))
        padded[..., :n] = as_real(responses)[:, 0].transpose(1, 3, 0, 2)
        table = new_rows(members, layout.size)
        table[:, : layout.matrix] = padded.reshape(members, -1)
        table[:, layout.matrix : layout.matrix + matrix[0].size] = matrix.reshape(members, -1)
        return table

    def _means_table(self, ends: np.ndarray) -> np.ndarray:
        """Return the table of `means`."""
        equation = self._equation
        responses = self._response(np.ones((equation.members, equation.basis.n))).astype(COMPLEX)
        table = np.zeros((equation.members, means.size_of(equation.basis.n)))
        table[:, means.END] = ends
        for member in np.flatnonzero(ends >= 0):
            response = responses[member]
            at_end = response[ends[member]]
            if not abs(at_end) > _CONVINCING_ERROR * abs(response).max():
                raise Singular(
                    "zero_mean needs a constant in f to make any problem solvable; none does"
                )
            table[member, means.RESPONSE :] = (response / at_end).view(REAL)
        return table

    def _recovers_solutions(self, equation: Equation) -> bool:
        """Tell whether the method finds a known u again from its right side.

        That u is the solution for noise, so a null vector would be nearly all of it, and would
        leave no trace in the right side. No test on residuals is as hard to fool. Rounding alone
        gives the right multiple of a null vector about once in a thousand, so a rough match must
        hold for other multiples too.
        """
        n = equation.basis.n
        shape = (*equation.family, n)
        orders = np.arange(equation.highest_derivative + 1)[:, None]
        sizes = (abs(equation.coefficients) / equation.half_length**orders).max(axis=1)
        noise = sizes * np.random.default_rng(0).standard_normal(n)
        with np.errstate(all="ignore"):
            known = self._response(noise, _TRIAL_TOLERANCE)
            if not np.isfinite(known).all():
                return False
            known /= abs(known).max(axis=-1, keepdims=True)
            found = np.empty(shape, known.dtype)
            for multiple in _TRIAL_MULTIPLES:
                wanted = multiple * known
                f = equation.apply(wanted[..., None]).reshape(shape)
                values = np.moveaxis(f[..., equation.rows], -1, 0)
                solved = self._run(self._task(None, _TRIAL_TOLERANCE), f, values, found)
                error = abs(found - wanted.reshape(shape)).max()
                if not (solved and error <= _MAX_TRIAL_ERROR):
                    return False
                if error <= _CONVINCING_ERROR:
                    break
        return True

    def __getstate__(self) -> tuple[Any, ...]:
        state = FORMAT, *self._equation.state()
        return (*state, True) if self._zero_mean else state

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        items = check_format(state)
        LineSolver.__init__(self, Equation(*items[:EQUATION_FIELDS]), *items[EQUATION_FIELDS:])

    def __repr__(self) -> str:
        return self._describe("solver")


def _which_member(equation: Equation) -> str:
    """Return words for the first member of a family that is singular, found by bisection."""
    if not equation.family:
        return ""
    first = 0
    stop = equation.members
    while stop - first > 1:
        middle = (first + stop) // 2
        half = equation.select(slice(first, middle))
        trial = object.__new__(LineSolver)
        trial._begin_with(half)
        first, stop = (middle, stop) if trial._factor(half) else (first, middle)
    index = [int(i) for i in np.unravel_index(first, equation.family)]
    return f" for member {index[0] if len(index) == 1 else tuple(index)} of the family"
