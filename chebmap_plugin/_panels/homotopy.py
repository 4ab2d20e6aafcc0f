"""A way to a solution that Newton's method misses, through easier problems.

A multiple κ of its highest derivative is added to each equation. With κ large the problem is
nearly linear, and its layers are wide. Then κ is lowered to zero, each solution starting the next.
"""

from __future__ import annotations

import copy
import math

import numpy as np

from .._operators.expression import Unknown
from .._operators.reading import Unsolvable
from .checks import Solution
from .mesh import Functions, Refused
from .modes import roots_of
from .newton import solve_nonlinear
from .problem import Problem
from .steps import Diverged, leading_coefficients

#: The most by which 1 + κ is divided at once, and the least that is worth trying.
_BOLDEST = 8.0
_TIMID = 1.3
#: The most problems on the way, and the most of them that may fail.
_STAGES = 60
_FAILURES = 5


def solve_by_homotopy(problem: Problem, u: Functions) -> Solution:
    samples = problem.coefficients.on(u.mesh)
    leads = leading_coefficients(problem, samples, u)

    def eased(factor: float) -> Problem:
        easier = copy.copy(problem)
        easier.equations = [
            e + (factor - 1) * lead * Unknown(j).diff(problem.orders[j])
            for e, lead, j in zip(problem.equations, leads, problem.partners, strict=True)
        ]
        return easier if factor > 1 else problem

    # At first no mode should change by much over the whole domain.
    rates = abs(roots_of(problem, samples, u, 0.0)).max(axis=2, initial=0) / u.mesh.half
    factor = max(float(np.median(rates)) * u.mesh.width, _BOLDEST) ** 2
    found = solve_nonlinear(eased(factor), u)
    ratio = _BOLDEST
    failures = 0
    for _ in range(_STAGES):
        try:
            found = solve_nonlinear(eased(max(factor / ratio, 1)), found.u)
        except (Diverged, Unsolvable, Refused):
            ratio = math.sqrt(min(ratio, factor))
            failures = failures + 1
            if ratio < _TIMID or failures > _FAILURES:
                raise
            continue
        if (factor := factor / ratio) <= 1:
            return found
    raise Diverged("it has not converged in the steps allowed")
