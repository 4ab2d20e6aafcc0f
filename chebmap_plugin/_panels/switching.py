"""A boundary value problem with switches, as a sequence of smooth ones.

The sides are taken from the last solution, and the problem is solved with them held. If the laws
are continuous, that is Newton's method for the switching points. If one jumps, it converges slowly
or not at all, and then the points are found by a root finder.
"""

from __future__ import annotations

import copy
import itertools
from collections.abc import Callable
from functools import partial

import numpy as np

from .._kernels.rounding import UNIT_ROUNDOFF
from .._operators.reading import Unsolvable
from .checks import Solution
from .mesh import LEFT, Functions, Refused
from .modes import with_modes
from .problem import Problem, Sides
from .steps import Diverged, Step
from .switches import NO_SOLUTION, are_held, located, table_doubts

#: A method for a smooth problem, from a start.
Method = Callable[[Problem, Functions], Solution]

#: From afar, the sides are renewed after each step: so often, or until a step is
#: this small. A piece of a law is then never used far from its knots.
_MAX_NEWTON_STEPS = 12
_MAX_PICARD_STEPS = 150
_NEAR_STEP = 1e-5
#: The most smooth problems that are then solved in turn.
_MAX_ROUNDS = 40
#: The points converge slowly if a move is more than this share of the last.
_SLOW_RATIO = 0.2
#: An edge goes if a switching point is within this share of its panel.
_MIN_EDGE_SHARE = 0.2


class Unsettled(Diverged):
    """The switches have not come to rest."""


def _moved(problem: Problem, u: Functions) -> Functions:
    """Return u on a mesh with the problem's own edges, and those of u's that are clear of them."""
    old = u.mesh
    wanted = problem.mesh.edges
    edges = old.edges[1:-1]
    after = np.searchsorted(wanted, edges)
    distances = np.minimum(wanted[after] - edges, edges - wanted[after - 1])
    widths = 2 * np.minimum(old.half[1:, 0], old.half[:-1, 0])
    is_kept = (distances > _MIN_EDGE_SHARE * widths) & ~np.isin(edges, old.breaks)
    moved = Functions.zero(problem.mesh.with_edges(edges[is_kept]), problem.orders)
    for j, size in enumerate(u.sizes):
        moved = moved.replaced(j, partial(u.near, j, 0.0))
        series = moved.coeffs[j]
        series[abs(series) < 8 * UNIT_ROUNDOFF * size] = 0  # which a thin panel would magnify
    return moved


def _steps(problem: Problem, u: Functions, count: int) -> tuple[Functions, bool]:
    """Take steps, each with the sides of the last. Return the iterate, and if it is near."""
    for _ in range(count):
        held = problem.holding(located(problem, u))
        u = _moved(held, u)
        try:
            samples, u = with_modes(held, held.coefficients.on(u.mesh), u)
            step = Step(held, samples, u, 0.0)
            u = step.result if problem.lags else u.plus(step.change, step.length(1.0) or 1.0)
        except (Diverged, Unsolvable, Refused):
            break
        if step.size < _NEAR_STEP:
            return u, True
    return u, False


def _approach(problem: Problem, start: Functions) -> Functions:
    """Return an iterate near the solution: by Newton's steps, or for a steep table by Picard's."""
    u, is_near = _steps(problem, start, _MAX_NEWTON_STEPS)
    if is_near or not any(branch.is_table for branch in problem.branches):
        return u
    lagging = copy.copy(problem)
    lagging.lags = True
    other, is_near = _steps(lagging, start, _MAX_PICARD_STEPS)
    return other if is_near else u


def _points_of(sides: list[Sides]) -> np.ndarray:
    return np.concatenate([own.points for own in sides])


def _by_root_finding(
    problem: Problem, sides: list[Sides], u: Functions, method: Method
) -> tuple[Problem, Solution] | None:
    """Move the points until each argument is at its threshold there. Return the best trial."""
    from scipy.optimize import root  # slow to import

    left, right = problem.domain
    stops = np.cumsum([own.points.size for own in sides])[:-1]
    trials: list[tuple[float, Problem, Solution]] = []

    def misses(shares: np.ndarray) -> np.ndarray:
        """The points are given as 1 + their share of the domain, whose relative change counts."""
        groups = np.split(left + (right - left) * (shares - 1), stops)
        if any((np.diff(np.r_[left, points, right]) <= 0).any() for points in groups):
            return np.full(shares.size, 10.0)
        held = problem.holding([Sides(x, own.values) for x, own in zip(groups, sides, strict=True)])
        solution = method(held, _moved(held, u))
        mesh = solution.u.mesh
        found = []
        for branch, own, values, typical in zip(
            problem.branches,
            held.sides,
            held.arguments_of_branches(solution.u, LEFT),
            sizes,
            strict=True,
        ):
            levels = branch.thresholds[np.minimum(own.values[:-1], own.values[1:])]
            panels = abs(mesh.edges[:-1] - own.points[:, None]).argmin(axis=1)
            found.append((values[panels, 0] - levels) / typical)
        trials.append((abs(np.concatenate(found)).max(), held, solution))
        return np.concatenate(found)

    sizes = [np.ptp(values) or 1.0 for values in problem.arguments_of_branches(u)]
    try:
        root(
            misses,
            1 + (_points_of(sides) - left) / (right - left),
            tol=4 * UNIT_ROUNDOFF,
            options={"factor": 0.1},
        )
    except (Diverged, Unsolvable, Refused):
        return None
    return min(trials, key=lambda trial: trial[0])[1:] if trials else None


def solve_with_switches(problem: Problem, u: Functions, method: Method) -> Solution:
    """Return the solution that the rounds reach from u."""
    u = _approach(problem, u)
    sides = located(problem, u)
    patterns: list[tuple[bytes, ...]] = []
    may_jump = any(branch.may_jump for branch in problem.branches)
    searched = set()
    moves: list[float] = []
    for _ in range(_MAX_ROUNDS):
        pattern = tuple(own.values.tobytes() for own in sides)
        is_slow = len(moves) > 1 and moves[-1] > _SLOW_RATIO * moves[-2]
        has_returned = pattern in [each for each, _ in itertools.groupby(patterns)][:-1]
        found = None
        if may_jump and (is_slow or has_returned) and _points_of(sides).size:
            if pattern in searched:
                break
            searched.add(pattern)
            found = _by_root_finding(problem, sides, u, method)
        if found is None:
            held = problem.holding(sides)
            found = held, method(held, _moved(held, u))
        held, (u, noise, doubts) = found
        sides = located(held, u, noise)
        if are_held(held, sides):
            return Solution(u, noise, doubts + table_doubts(held, u, noise))
        patterns.append(pattern)
        if tuple(own.values.tobytes() for own in sides) == pattern:
            moves.append(abs(_points_of(sides) - _points_of(held.sides)).max())
        else:
            moves = []
    points = np.r_[_points_of(sides), _points_of(held.sides)]
    where = f", as near x = {points[0]:.6g}" if points.size else ""
    if not may_jump:
        raise Diverged(f"its switches do not come to rest{where}")
    raise Unsettled(NO_SOLUTION.format(f"wherever its switches are put, they move{where}"))
