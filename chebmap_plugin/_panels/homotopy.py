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

# The most by which 1 + κ is divided at once, and the least that is worth trying.
_MAX_CONTINUATION_RATIO = 8.0
_MIN_CONTINUATION_RATIO = 1.3
# The most problems on the way, and the most of them that may fail.
_MAX_STAGES = 60
_MAX_FAILURES = 5


def solve_by_homotopy(problem: Problem, u: Functions) -> Solution:
    """Return the solution, from a start u. The `factor` on the way is 1 + κ."""
    samples = problem.coefficients.on(u.mesh)
    leads = leading_coefficients(problem, samples, u)

    def eased(factor: float) -> Problem:
        easier = copy.copy(problem)
        easier.equations = [
            equation + (factor - 1) * lead * Unknown(j).diff(problem.orders[j])
            for equation, lead, j in zip(problem.equations, leads, problem.partners, strict=True)
        ]
        return easier if factor > 1 else problem

    # At first no mode should change by much over the whole domain.
    rates = abs(roots_of(problem, samples, u, 0.0)).max(axis=2, initial=0) / u.mesh.half
    factor = max(float(np.median(rates)) * u.mesh.width, _MAX_CONTINUATION_RATIO) ** 2
    found = solve_nonlinear(eased(factor), u)
    ratio = _MAX_CONTINUATION_RATIO
    failures = 0
    for _ in range(_MAX_STAGES):
        try:
            found = solve_nonlinear(eased(max(factor / ratio, 1)), found.u)
        except (Diverged, Unsolvable, Refused):
            ratio = math.sqrt(min(ratio, factor))
            failures += 1
            if ratio < _MIN_CONTINUATION_RATIO or failures > _MAX_FAILURES:
                raise
            continue
        factor /= ratio
        if factor <= 1:
            return found
    raise Diverged("it has not converged in the steps allowed")
