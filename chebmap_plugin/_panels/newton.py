"""A nonlinear equation on one grid, by damped Newton steps."""

from __future__ import annotations

import dataclasses

import numpy as np

from .._core import series
from .._solvers.equation import Statement, Unsolvable
from .._solvers.solver import Solver
from ..basis import MappedBasis
from .grids import Problem

_STEPS = 60
_SHORTEST_STEP = 2.0**-14


class Diverged(RuntimeError):
    """Newton's method has found no solution."""

    def __init__(self, cause: str) -> None:
        super().__init__(
            f"Newton's method failed: {cause}. The problem may have no solution; "
            "if it has one, try a guess that is nearer to it"
        )


def _misfits(statement: Statement) -> list[complex]:
    """Return by how much each condition falls short of zero."""
    ends = [(e, 0) for e in statement.lbc] + [(e, -1) for e in statement.rbc]
    return [-np.atleast_1d(e.value)[end] for e, end in ends]


def first_guess(problem: Problem, basis: MappedBasis) -> np.ndarray:
    """Return a polynomial of low degree that meets the conditions, linearized at zero."""
    statement = problem.read(basis)
    ends = [(e, 0) for e in statement.lbc] + [(e, -1) for e in statement.rbc]
    degree = min(len(ends) + 1, basis.n)
    # In the least solution, these weights let a term in only if lower ones cannot serve.
    terms = series.to_values(np.eye(degree, basis.n)) * 0.01 ** np.arange(degree)[:, None]
    rows = np.array([
        sum(np.atleast_1d(c)[end] * basis.diff(terms, k)[:, end] for k, c in e.terms.items())
        for e, end in ends
    ]).reshape(len(ends), degree)  # fmt: skip
    misfits = np.array(_misfits(statement))
    if not (np.isfinite(rows).all() and np.isfinite(misfits).all() and rows.any()):
        return np.zeros(basis.n)
    sizes = np.maximum(abs(rows).max(axis=1), 1e-300)
    return np.linalg.lstsq(rows / sizes[:, None], misfits / sizes, 1e-12)[0] @ terms


def newton(problem: Problem, basis: MappedBasis, f: np.ndarray, u: np.ndarray) -> np.ndarray:
    """Return the solution that the iteration reaches from `u`.

    A step is halved until the correction that would follow it, with the same derivative, is
    smaller. Unlike the residual, that does not depend on how the rows are scaled (Deuflhard).
    """

    def correction(solver: Solver, statement: Statement) -> np.ndarray:
        return solver.solve(f - statement.op.value, _misfits(statement))

    statement, start, length = problem.read(basis, u), abs(u).max(), 1.0
    for _ in range(_STEPS):
        if not (np.any(f - statement.op.value) or np.any(_misfits(statement))):
            return u
        try:
            equation = dataclasses.replace(statement.linearized(), offset=np.zeros((1, 1)))
            solver = Solver(equation)
            step = correction(solver, statement)
            size, scale, length = abs(step).max(), abs(u + step).max(), min(4 * length, 1.0)
            if size <= 1e-11 * scale or scale < 1e-60 * start:
                return (u + step) * (size <= scale * 1e-11)
            while True:
                statement = problem.read(basis, trial := u + length * step)
                if abs(correction(solver, statement)).max() <= (1 - length / 4) * size:
                    break
                if size <= 1e-7 * scale:  # the steps are down to the rounding of the equation
                    return u + step
                if (length := length / 2) < _SHORTEST_STEP:
                    raise Diverged("no step brings it nearer")
        except Unsolvable as error:
            raise Diverged("the linearized problem is singular or not finite") from error
        u = trial
    raise Diverged(f"it has not converged in {_STEPS} steps")
