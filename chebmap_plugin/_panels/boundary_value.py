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
from .statement import Sampled
from .steps import Diverged

#: A forcing has set in where it reaches this share of its largest value.
_ONSET_SHARE = 1e-3
#: A function starts from rest if its first value is under this share of its first panel.
_MAX_REST_SHARE = 1e-13


def solve(problem: Problem, guess: Sequence[Sampled] | None) -> Solution:
    """Return the solution. For a nonlinear problem, three methods are tried from each start."""
    if problem.direction:
        return march(problem, guess)
    if problem.linear:
        return solve_linear(problem)
    if guess is None:
        starts = guesses.defaults(problem, problem.coefficients.on(problem.mesh))
    else:
        starts = [guesses.from_user(problem, guess)]
    causes = []
    for start in starts:
        for method in (
            solve_nonlinear,
            solve_by_homotopy,
            partial(solve_nonlinear, pseudo_time=True),
        ):
            try:
                return method(problem, start)
            except (Diverged, Unsolvable, Refused) as error:
                causes.append(str(error).replace("the problem", "the linearized problem"))
    raise RuntimeError(
        f"Newton's method failed from its start, because {causes[0].split(':')[0]}. A homotopy and "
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
