"""Solving a problem, by whichever of marching, one solve and Newton's method it calls for."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

import numpy as np

from .._operators.reading import Unsolvable
from . import guesses
from .checks import Solution
from .homotopy import solve_by_homotopy
from .marching import march
from .mesh import LEFT, RIGHT, Functions, Refused
from .newton import solve_linear, solve_nonlinear
from .problem import Problem
from .source import Sampled
from .steps import Diverged
from .switching import Unsettled, solve_with_switches

#: A forcing has set in where it reaches this share of its largest value.
_ONSET_SHARE = 1e-3
#: A function starts from rest if its first value is under this share of its first panel.
_MAX_REST_SHARE = 1e-13
_DEGENERATE = (
    "the Jacobian of this differential-algebraic system is singular there, so that its constraints "
    "do not determine their unknowns"
)


def _solve_smooth(problem: Problem, start: Functions) -> Solution:
    """Try three methods from one start. If all fail, raise the error of the first."""
    errors = []
    for method in (solve_nonlinear, solve_by_homotopy, partial(solve_nonlinear, pseudo_time=True)):
        try:
            return method(problem, start)
        except (Diverged, Unsolvable, Refused) as error:
            errors.append(error)
    raise errors[0]


def _joined(u: Functions, count: int) -> Functions:
    """Return so many complex functions, from their parts."""
    coeffs = []
    for real, imag in zip(u.coeffs[: 2 * count : 2], u.coeffs[1 : 2 * count : 2], strict=True):
        coeffs.append(np.zeros((u.mesh.size, max(real.shape[1], imag.shape[1])), complex))
        coeffs[-1].real[:, : real.shape[1]] = real
        coeffs[-1].imag[:, : imag.shape[1]] = imag
    return Functions(u.mesh, coeffs)


def _part_of(part: Sampled, function: Sampled, x: np.ndarray) -> np.ndarray:
    return part(function(x))


def solve(problem: Problem, guess: Sequence[Sampled] | None) -> Solution:
    """Return the solution, in the user's own unknowns."""
    if problem.parts == 1:
        return _solve(problem, guess)
    parts = guess and [partial(_part_of, part, one) for one in guess for part in (np.real, np.imag)]
    u, noise, doubts = _solve(problem, parts)
    count = (problem.functions + problem.parameters) // 2
    return Solution(_joined(u, count), _joined(noise, count), doubts)


def _solve(problem: Problem, guess: Sequence[Sampled] | None) -> Solution:
    """A nonlinear problem is tried from each start."""
    if problem.direction:
        return march(problem, guess)
    if problem.linear:
        return solve_linear(problem)
    if guess is None:
        starts = guesses.defaults(problem, problem.coefficients.on(problem.mesh))
    else:
        starts = iter([guesses.from_user(problem, guess)])
    causes: list[Exception] = []
    for start in starts:
        if problem.has_constraints and guesses.is_degenerate(problem, start):
            causes.append(Unsolvable(_DEGENERATE))
        try:
            if problem.branches:
                return solve_with_switches(problem, start, _solve_smooth)
            return _solve_smooth(problem, start)
        except (Diverged, Unsolvable, Refused) as error:
            causes.append(error)
    for failure in causes:
        if isinstance(failure, Unsettled):
            raise Refused(str(failure))
    cause = str(causes[0]).replace("the problem", "the linearized problem").split(":")[0]
    raise RuntimeError(
        f"Newton's method failed from its start, because {cause}. A homotopy and "
        "steps in pseudo-time failed too. If the problem has a solution, try a guess that is "
        "nearer to it, such as that of an easier problem"
    )


def onset(problem: Problem, u: Functions, j: int) -> int:
    """Return the first panel, in the order of marching, at which a function's size means much.

    One that starts from rest is nothing but the tail of its forcing until that sets in.
    """
    entry, first = (LEFT, 0) if problem.direction > 0 else (RIGHT, -1)
    added = problem.statement.is_added
    at_rest = abs(u.at(j, entry)[first, 0]) <= _MAX_REST_SHARE * abs(u.coeffs[j][first]).sum()
    if not (at_rest and added.any()):
        return 0
    sizes = abs(problem.coefficients.on(u.mesh).values).max(axis=2)
    strong = (sizes >= _ONSET_SHARE * problem.coefficients.scales[:, None])[added].any(axis=0)
    return int(np.argmax(strong[:: problem.direction]))
