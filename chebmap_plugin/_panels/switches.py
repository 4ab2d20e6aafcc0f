"""Where the switches of a problem are: the points at which a `Branch` passes a threshold.

With each branch held at a known side on each stretch of x, a problem is smooth between breakpoints.
Its solution then shows whether those sides were right.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.polynomial import chebyshev

from .._core.series import summed
from .._kernels.rounding import UNIT_ROUNDOFF
from .._operators.expression import Branch
from .mesh import GAUSS, NODES, Functions, Mesh, Points
from .problem import Problem, Sides

#: An argument this near to a threshold, beside its own size, may be on either side of it.
_TIE_SHARE = 2e-14
#: So may one that is within so many times its noise.
_NOISE_FACTOR = 16
#: A root of a panel's series is real if its imaginary part is under this.
_MAX_IMAGINARY_PART = 1e-7
_WITH_EDGES = Points(np.r_[-1, GAUSS.t, 1])
#: Panels that resolve u may not resolve an argument such as tanh(u). It is then sampled at these.
_FINER = Points(chebyshev.chebpts1(2 * NODES)), Points(chebyshev.chebpts1(4 * NODES))


def _roots(series: np.ndarray) -> np.ndarray:
    """Return the roots of a series in (−1, 1)."""
    series = chebyshev.chebtrim(series, 4 * UNIT_ROUNDOFF * abs(series).sum())
    roots = chebyshev.chebroots(series)
    roots = roots.real[(abs(roots.imag) < _MAX_IMAGINARY_PART) & (abs(roots.real) < 1)]
    steps = chebyshev.chebval(roots, series) / chebyshev.chebval(roots, chebyshev.chebder(series))
    return np.where(abs(steps) < _MAX_IMAGINARY_PART, roots - steps, roots)


def _stretches(mesh: Mesh, coeffs: np.ndarray, thresholds: np.ndarray) -> np.ndarray:
    """Return the edges of the panels, and the points between at which a threshold is met."""
    reach = abs(coeffs[:, 1:]).sum(axis=1, keepdims=True)
    points = [mesh.edges]
    for panel, level in np.argwhere(abs(coeffs[:, :1] - thresholds) < reach):
        series = np.r_[coeffs[panel, 0] - thresholds[level], coeffs[panel, 1:]]
        points.append(mesh.edges[panel] + mesh.half[panel] * (1 + _roots(series)))
    return np.unique(np.concatenate(points).clip(*mesh.edges[[0, -1]]))


def _sides_of(
    branch: Branch, mesh: Mesh, coeffs: np.ndarray, noise: float, held: Sides | None
) -> Sides:
    """Return the sides for this series of an argument, or `held` itself if it is right."""
    points = _stretches(mesh, coeffs, branch.thresholds)
    middles = 0.5 * points[:-1] + 0.5 * points[1:]
    panels = mesh.panel_of(middles)
    found = summed(coeffs, panels, (middles - mesh.edges[panels]) / mesh.half[panels, 0] - 1)
    margin = _TIE_SHARE * abs(found).max() + _NOISE_FACTOR * noise
    sides = branch.sides_of(found + margin)
    is_clear = sides == branch.sides_of(found - margin)
    if branch.arguments[0].has_switch:
        # Another switch may put it exactly on the threshold, as in np.maximum(u, 0) > 0.
        is_tied = (np.isin(coeffs[:, 0], branch.thresholds) & ~coeffs[:, 1:].any(axis=1))[panels]
        sides = np.where(is_tied, branch.sides_of(found), sides)
        is_clear |= is_tied
    is_clear &= np.diff(points) > mesh.thinnest(middles)
    if held is not None and (sides == held.at(middles))[is_clear].all():
        return held
    if not is_clear.any():
        return Sides(np.empty(0), sides[:1])
    starts = points[:-1][is_clear]
    sides = sides[is_clear]
    switches = np.flatnonzero(np.diff(sides)) + 1
    return Sides(starts[switches], sides[np.r_[0, switches]])


def _is_resolved(coeffs: np.ndarray, noise: float) -> bool:
    return abs(coeffs[:, -2:]).max() <= _TIE_SHARE * abs(coeffs).sum(axis=1).max() + noise


def located(problem: Problem, u: Functions, noise: Functions | None = None) -> list[Sides]:
    """Return the sides of each branch at u. Those that are held stay, if they are right.

    With its `noise`, u is a solution, whose switches are found to full precision.
    """
    arguments = problem.arguments_of_branches(u)
    shaken = arguments if noise is None else problem.arguments_of_branches(u.plus(noise))
    levels = [np.nan_to_num(abs(a - b)).max() for a, b in zip(arguments, shaken, strict=True)]
    series = [GAUSS.to_coeffs(np.nan_to_num(values)) for values in arguments]
    for points in () if noise is None else _FINER:
        rough = [i for i, level in enumerate(levels) if not _is_resolved(series[i], level)]
        arguments = problem.arguments_of_branches(u, points) if rough else []
        for i in rough:
            series[i] = points.to_coeffs(np.nan_to_num(arguments[i]))
    none_held: Sequence[Sides | None] = [None for _ in series]
    held = problem.sides or none_held
    return [
        _sides_of(branch, u.mesh, coeffs, level, own)
        for branch, coeffs, level, own in zip(problem.branches, series, levels, held, strict=True)
    ]


def are_held(problem: Problem, sides: list[Sides]) -> bool:
    """Tell whether `located` has found the sides that the problem holds."""
    return bool(problem.sides) and all(map(lambda a, b: a is b, sides, problem.sides))


def table_doubts(problem: Problem, u: Functions, noise: Functions) -> list[str]:
    """Return a warning for each law whose argument leaves its table."""
    doubts = []
    arguments = problem.arguments_of_branches(u, _WITH_EDGES)
    shaken = problem.arguments_of_branches(u.plus(noise), _WITH_EDGES)
    for branch, sides, values, other in zip(
        problem.branches, problem.sides, arguments, shaken, strict=True
    ):
        low, high = branch.thresholds[[0, -1]]
        margin = _TIE_SHARE * abs(values).max() + _NOISE_FACTOR * abs(other - values).max()
        is_beyond = np.isin(sides.values, (0, branch.thresholds.size)).any()
        distances = np.maximum(low - values, values - high)
        furthest = values.flat[distances.argmax()]
        if branch.is_table and is_beyond and distances.max() > margin:
            doubts.append(
                f"leaves the table of a law, [{low:.6g}, {high:.6g}], whose argument reaches about "
                f"{furthest:.4g}. There the law keeps its last value"
            )
    return list(dict.fromkeys(doubts))


NO_SOLUTION = (
    "the problem seems to have no solution: {}. A jump in a law does that if each side drives the "
    "solution to the other, as dry friction does when it sticks. Replace the jump by a steep ramp, "
    "as with np.clip or np.tanh"
)
