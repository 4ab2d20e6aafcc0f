"""A boundary value problem, solved on as many points as its solution needs.

The grids are plain, because there a resolved series ends in a plateau that is easy to see, and
a thin layer costs least. The map is chosen afterward, for the solution.
"""

from __future__ import annotations

import contextlib
import warnings
from collections.abc import Callable

import numpy as np

from .._adaptive.construction import Settings
from .._adaptive.interpolants import Interpolant, Samples, Series, chopped
from .._core import series
from .._solvers.choice import WHOLE
from .._solvers.equation import Singular, Statement, Unsolvable, check_conditions
from .._solvers.solver import Solver
from ..basis import MappedBasis
from .grids import SURVEY, Problem, as_function, least_size
from .newton import Diverged, first_guess, newton

#: Gives a function's values on a grid.
Sampled = Callable[[MappedBasis], np.ndarray]


def _checked(statement: Statement) -> Statement:
    """Refuse what no grid and no guess can mend."""
    if statement.nonlinear:
        check_conditions(max(statement.op.terms), len(statement.lbc + statement.rbc))
    else:
        statement.linearized()
    return statement


def _on_grid(
    problem: Problem,
    basis: MappedBasis,
    f: Sampled,
    guess: Sampled | None,
    coarse: np.ndarray | None = None,
) -> np.ndarray:
    """Return the solution at the nodes. `coarse` is its series from a smaller grid."""
    statement, values = problem.read(basis), f(basis)
    if not statement.nonlinear:
        return Solver(statement.linearized()).solve(values)
    if coarse is not None:
        try:
            start = series.to_values(np.pad(coarse, (0, basis.n - coarse.size)))
            return newton(problem, basis, values, start)
        except Diverged:  # a grid that was too coarse has led it astray
            pass
    return newton(problem, basis, values, guess(basis) if guess else first_guess(problem, basis))


def _on_fewest_points(problem: Problem, f: Sampled, coeffs: np.ndarray, n: int) -> np.ndarray:
    """Solve again with no points to spare: a condition on u^(k) magnifies rounding by n^(2k)."""
    if (fewest := coeffs.size + 6) < n:
        with contextlib.suppress(Unsolvable, Diverged):
            again = series.to_coeffs(_on_grid(problem, problem.grid(fewest), f, None, coeffs))
            if abs(again[: coeffs.size] - coeffs).max() <= 1e-5 * abs(coeffs).max():
                return again[: coeffs.size]
    return coeffs


def solve_at_size(problem: Problem, f: Sampled, guess: Sampled | None, n: int) -> Interpolant:
    basis = MappedBasis(n, problem.domain)
    _checked(problem.read(basis, 1.0))
    return Samples(basis, _on_grid(problem, basis, f, guess), None)


def solve(problem: Problem, f: Sampled, guess: Sampled | None, settings: Settings) -> Interpolant:
    """Double the grid until the solution's series has a plateau."""
    survey = problem.grid(SURVEY)
    statement = _checked(problem.read(survey, 1.0))
    data = [*statement.arrays, f(survey), *([guess(survey)] if guess else [])]
    n = min(2 ** max((least_size(data) - 2).bit_length(), 4) + 1, settings.most_points)
    steep = any(max(e.terms) > 1 for e in statement.lbc + statement.rbc)
    coeffs, failures, patience = None, 0, max(2 * n, SURVEY)
    while n <= settings.most_points:
        try:
            values = _on_grid(problem, problem.grid(n), f, guess, coeffs)
        except (Unsolvable, Diverged) as error:
            # A grid that does not resolve the solution can fail by accident. A singular matrix
            # twice running is none, at sizes where no iteration is to blame.
            failures += 1
            certain = isinstance(error, Singular) and failures > 1 and n <= WHOLE
            hopeless = isinstance(error, Diverged) and n >= patience
            if certain or hopeless or (coeffs is None and 2 * n - 1 > settings.most_points):
                raise
        else:
            coeffs, failures = series.to_coeffs(values), 0
            if (kept := chopped(coeffs, settings.eps)).size < n:
                kept = _on_fewest_points(problem, f, kept, n) if steep else kept
                return as_function(kept, problem.domain, settings)
        n = 2 * n - 1
    assert coeffs is not None
    warnings.warn(
        f"The chebop solution did not converge on {list(problem.domain)}: using {coeffs.size} "
        "points. Its coefficients and f must be smooth, and its layers not too thin",
        stacklevel=3,
    )
    return Series(coeffs, problem.domain)
