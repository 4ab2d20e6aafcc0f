"""`Solver`: one linear equation on a grid, factored once."""

from __future__ import annotations

import dataclasses
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._core.arguments import COMPLEX, REAL
from .._core.formats import FORMAT, check_format
from .._core.mapping import Geometry
from .._kernels.systems import means
from .._kernels.systems.batch import STALLED, solve_lines
from .._operators.reading import Singular
from .choice import candidates
from .equation import Equation
from .factors import Factors
from .lines import OnLines, Task, check_count, offsets_of, system_record

__all__ = ["GOAL", "UNCONVERGED", "Solver", "check_count"]  # cached code looks for the last here

#: The relative size of a correction that ends the refinement. What it leaves is far smaller.
GOAL = 1e-12
#: The same for a trial, and the error in it beyond which a problem counts as singular.
_PROBED, _RECOVERED = 1e-5, 2e-3
#: A match this good is no luck. A rougher one must hold for these multiples of the solution.
_BEYOND_LUCK, _MULTIPLES = 1e-9, (1.0, 0.7, 0.55)

UNCONVERGED = (
    "the iteration did not converge for this f: the problem is nearly singular, or the grid does "
    "not resolve it; check the conditions, or try another n or alpha"
)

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


def _grounded(e: Equation) -> tuple[Equation, np.ndarray]:
    """Return the equation that `means` describes, and each member's node for it."""
    singular, conditions = e.keeps_constants, e.conditions.copy()
    if e.order == 0 or not (singular.any() or e.family):
        raise ValueError(NOT_SINGULAR)
    half, ends = Geometry(0.0, e.basis.domain).half, np.full(e.members, -1)
    for member in np.flatnonzero(singular):
        # Solvability always involves the flux, which is the condition of the highest order.
        k, c = np.argwhere(conditions[member].T)[-1]
        conditions[member, c, 0] = conditions[member, c, k] / half**k * (-1 if c < e.left else 1)
        ends[member] = e.ends[c]
    return dataclasses.replace(e, conditions=conditions), ends


class Solver(OnLines):
    """A linear equation with its boundary conditions, factored. Make one with `solver`.

    It is immutable, picklable and safe to share between threads, and works in jitted code.
    """

    __slots__ = ("_method", "_zero_mean")

    _method: str
    _zero_mean: bool

    def __init__(self, equation: Equation, zero_mean: bool = False) -> None:
        super().__init__(equation)
        regular, ends = _grounded(equation) if zero_mean else (equation, None)
        if not self._factor(regular):
            raise Singular(_SINGULAR.format(_which_member(regular)))
        # These two join the record last, since the trial solves before must do without them.
        for name, table in (("means", self._means(ends)), ("offsets", offsets_of(equation))):
            if table is not None:
                self._tables[0][name] = table.ctypes.data
                self._set(_tables=(*self._tables, table))
        self._set(_zero_mean=zero_mean)
        self._publish()

    def _factor(self, e: Equation) -> bool:
        """Adopt the first method that succeeds, and tell whether there is one."""
        for factors in candidates(e):
            self._adopt(e, factors)
            if factors.collocation is None or self._recovers_solutions(e):
                return True
        return False

    def _adopt(self, e: Equation, factors: Factors) -> None:
        tables = system_record(
            e, method=factors.method, scratch=factors.scratch, reach=factors.reach,
            signs=np.ones(e.order) * factors.signs, collocation=factors.collocation,
            factors=factors.table, factors_size=factors.table.shape[1],
        )  # fmt: skip
        address = tables[0].ctypes.data
        self._set(
            _tables=tables, _address=address, _native=(address, e.basis.n), _method=factors.name
        )

    def _task(self, goal: float) -> Task:
        return lambda *batch: solve_lines.unchecked(self._address, *batch, goal) <= STALLED

    def _means(self, ends: np.ndarray | None) -> np.ndarray | None:
        if ends is None:
            return None
        e = self._equation
        response = np.empty((*e.family, e.basis.n), COMPLEX)
        self._run(self._task(GOAL), np.ones(response.shape), np.zeros(e.order), response)
        response, table = (
            response.reshape(e.members, -1),
            np.zeros((e.members, means.size_of(e.basis.n))),
        )
        table[:, means.END] = ends
        for member in np.flatnonzero(ends >= 0):
            own, at_end = response[member], response[member, ends[member]]
            if not abs(at_end) > _BEYOND_LUCK * abs(own).max():
                raise Singular(
                    "zero_mean needs a constant in f to make any problem solvable; none does"
                )
            table[member, means.RESPONSE :] = (own / at_end).view(REAL)
        return table

    def _recovers_solutions(self, e: Equation) -> bool:
        """Tell whether the method finds a known u again from its right side.

        That u is the solution for noise, so a null vector would be nearly all of it, and would
        leave no trace in the right side. No test on residuals is as hard to fool. Rounding alone
        gives the right multiple of a null vector about once in a thousand, so a rough match must
        hold for other multiples too.
        """
        probe, dtype = self._task(_PROBED), COMPLEX if self._is_complex else REAL
        half = np.float64(Geometry(0.0, e.basis.domain).half)
        sizes = abs(e.coefficients) / half ** np.arange(e.coefficients.shape[1])[:, None]
        f = sizes.max(axis=1) * np.random.default_rng(0).standard_normal(e.basis.n)
        known, found = np.empty((2, *e.family, e.basis.n), dtype)
        with np.errstate(all="ignore"):
            if not self._run(probe, f.reshape(known.shape), np.zeros(e.order), known):
                return False
            known /= abs(known).max(axis=-1, keepdims=True)
            for wanted in (multiple * known for multiple in _MULTIPLES):
                f = e.applied(wanted.reshape(e.members, -1, 1)).reshape(known.shape)
                solved = self._run(probe, f, np.moveaxis(f[..., e.rows], -1, 0), found)
                error = abs(found - wanted).max()
                if not (solved and error <= _RECOVERED):
                    return False
                if error <= _BEYOND_LUCK:
                    break
        return True

    def solve(
        self,
        f: ArrayLike,
        bc: ArrayLike | None = None,
        axis: int = -1,
        out: np.ndarray | None = None,
    ) -> np.ndarray:
        """Return the solution of op(x, u) = f at the nodes.

        Parameters
        ----------
        f : array_like
            A number, or real or complex values at the nodes along `axis`. A family takes one
            line for each equation. Values at the nodes whose rows the conditions take are unused.
        bc : tuple or array_like, optional
            The right-hand sides of the conditions for this call, left end first. Each is a
            number, or has one value a line.
        axis : int
            The axis along which to solve.
        out : ndarray, optional
            Receives the result: float64, or complex128 if anything is complex. It may be `f`.
        """
        return self._checked_run(self._task(GOAL), UNCONVERGED, self._is_complex, f, bc, axis, out)

    def __getstate__(self) -> tuple[Any, ...]:
        state = FORMAT, *self._fields
        return (*state, True) if self._zero_mean else state

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        count, items = len(dataclasses.fields(Equation)), check_format(state)
        Solver.__init__(self, Equation(*items[:count]), *items[count:])

    def __repr__(self) -> str:
        return self._describe("solver", self._method)


def _which_member(e: Equation) -> str:
    """Return words for the first member of a family that is singular, found by bisection."""
    first, stop = 0, e.members
    while stop - first > 1:
        middle, trial = (first + stop) // 2, object.__new__(Solver)
        OnLines.__init__(trial, half := e.part(slice(first, middle)))
        first, stop = (middle, stop) if trial._factor(half) else (first, middle)
    index = [int(i) for i in np.unravel_index(first, e.family)]
    return (
        f" for member {index[0] if len(index) == 1 else tuple(index)} of the family"
        if index
        else ""
    )
