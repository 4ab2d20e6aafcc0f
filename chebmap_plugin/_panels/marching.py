"""An initial value problem, one panel after another.

Each panel is solved relative to the solution's size there, so growth and decay keep their
digits. The nodes are Radau's, with the last at the far edge: unlike Gauss's they damp a fast mode
that has died, so a stiff problem takes long steps.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from .._kernels.rounding import UNIT_ROUNDOFF
from . import guesses
from .checks import SENSITIVE, TOLERANCE, Solution, excess, residual_doubts
from .coefficients import Samples
from .mesh import GAUSS, LEFT, NODES, RIGHT, Functions, Mesh, Points, Refused
from .modes import roots_of
from .problem import Place, Problem
from .rows import Rows, random_signs, typical_vector
from .statement import Sampled

Guess = Sequence[Sampled] | None

#: Newton's method has failed on a panel after so many steps. The first starts from further off.
_STEPS = 9
_FIRST_STEPS = 40
_CONVERGED = 1e-9
#: The most by which a panel's largest value may exceed the state at an edge, whose digits it sets.
_RANGE = 30.0
#: Under the first size a value is zero, and over the second it has blown up.
_UNDERFLOW = 1e-280
_OVERFLOW = 1e290
#: So many panels running may be as thin as they can be and still unresolved, as at √x.
_THIN_RUN = 8
#: After every so many panels, the march ends if at their pace it would pass twice the limit.
_PACE = 500


@functools.cache
def _radau(direction: int) -> Points:
    series = np.zeros(NODES + 1)
    series[-2:] = -direction, 1
    t = legendre.legroots(series)
    return Points(t - legendre.legval(t, series) / legendre.legval(t, legendre.legder(series)))


class _Panel(NamedTuple):
    samples: Samples
    u: Functions
    #: A change such as rounding has made on this panel alone, and on all up to here.
    noise: Functions
    drift: Functions


def _rows(
    problem: Problem, samples: Samples, u: Functions, last: _Panel | None, terms: bool
) -> Rows:
    rows = Rows(problem, samples, u, terms)
    rows.add_equations(problem.equations)
    if last is None:
        rows.add_conditions(problem.conditions)
    else:
        entry, leaving = (LEFT, RIGHT)[:: problem.direction]
        rows.add_interfaces(
            problem.equations, Place(last.samples, last.u, leaving), rows.place(entry)
        )
    return rows


def _continued(last: Functions, mesh: Mesh, direction: int) -> Functions:
    """Return the constant or the line with which the last panel's functions go on."""
    u = Functions.zero(mesh, last.orders)
    leaving = RIGHT if direction > 0 else LEFT
    coeffs = [c.astype(own.dtype) for c, own in zip(u.coeffs, last.coeffs, strict=True)]
    for j, c in enumerate(coeffs):
        if last.orders[j] > 1:
            c[0, 1] = (last.at(j, leaving, 1) * mesh.half).item()
        c[0, 0] = last.at(j, leaving).item() + direction * c[0, 1]
    return Functions(mesh, coeffs)


def _newton(problem: Problem, samples: Samples, u: Functions, last: _Panel | None) -> _Panel | None:
    before = np.inf
    for _ in range(_STEPS if last else _FIRST_STEPS):
        rows = _rows(problem, samples, u, last, True)
        matrix = rows.dense(u)
        residual = rows.residual
        scales = abs(matrix) @ typical_vector(u)
        rounding = UNIT_ROUNDOFF * (abs(matrix) @ abs(u.vector)) * random_signs(scales.size)
        carried = 0 * rounding if last is None else -rows.dense(last.u) @ last.drift.vector
        if samples.rows and samples.tails.any():
            shaken = samples.shaken(random_signs(NODES))
            rounding = rounding + (_rows(problem, shaken, u, last, False).residual - residual)
        try:
            sides = np.transpose([-residual, rounding, rounding + carried]) / scales[:, None]
            change, noise, drift = map(u.like, np.linalg.solve(matrix / scales[:, None], sides).T)
        except np.linalg.LinAlgError:
            return None
        u = u.plus(change)
        size = (change.sizes / (u.sizes + 100 * noise.sizes / _CONVERGED + _UNDERFLOW)).max()
        if size <= _CONVERGED:
            return _Panel(samples, u, noise, drift)
        if not size < np.inf or (last and size > max(before, 0.5) * 2):
            return None
        before = size
    return None


def _solved(problem: Problem, mesh: Mesh, last: _Panel | None, guess: Guess) -> _Panel | None:
    # Nothing follows the last panel, and the equation may be singular at its far edge.
    is_last = mesh.edges[:: problem.direction][1] in problem.domain
    samples = problem.coefficients.on(mesh, GAUSS if is_last else _radau(problem.direction))
    if last is not None:
        return _newton(problem, samples, _continued(last.u, mesh, problem.direction), last)
    starts = (
        [guesses.sampled(problem, guess, mesh)] if guess else guesses.defaults(problem, samples)
    )
    found = (_newton(problem, samples, u, None) for u in starts)
    return next(filter(None, found), None)


def _spread(panel: _Panel) -> float:
    """Return by how much a function's largest value exceeds its state at either edge."""
    worst = 1.0
    for c, size, noise in zip(panel.u.coeffs, panel.u.sizes, panel.noise.sizes, strict=True):
        for edge in (LEFT, RIGHT):
            state = max(abs(edge.rows(c.shape[1], k) @ c[0]).item() for k in range(3))
            if state > 1e4 * (noise + UNIT_ROUNDOFF * size) + _UNDERFLOW:  # it does not start at 0
                worst = max(worst, size / state)
    return worst


def _is_resolved(problem: Problem, panel: _Panel, asked: int) -> bool:
    """Tell whether the series have ended. Fast growth magnifies noise, which could hide that."""
    if excess(panel.u, panel.noise, asked=asked)[0] > 1:
        return False
    if (panel.noise.sizes <= TOLERANCE * panel.u.sizes).all():
        return True
    rates = problem.direction * roots_of(problem, panel.samples, panel.u, 0.0).real
    return np.median(rates.max(axis=2, initial=0)) <= math.log(_RANGE)


def _growth(panel: _Panel, spread: float) -> float:
    """Return by how much to widen the next panel, from the terms that this one did not need."""
    needed = 1
    for c, size, noise in zip(panel.u.coeffs, panel.u.sizes, panel.noise.sizes, strict=True):
        above = np.flatnonzero(abs(c[0]) > TOLERANCE / 8 * size + noise + _UNDERFLOW)
        needed = max(needed, above.max(initial=0) - (c.shape[1] - NODES) + 2)
    return min((0.92 * NODES / needed) ** 2, 4.0, 0.9 * math.log(_RANGE) / math.log(max(spread, 2)))


def _stuck(x: float, last: _Panel | None) -> Refused:
    if last is None:
        return Refused(
            f"the problem cannot start at x = {x:.12g}: the conditions there are singular or have "
            "no solution, or the equation is not finite at them"
        )
    return Refused(
        f"the solution blows up, or its derivative does, near x = {x:.12g}, where its size has "
        f"reached {last.u.sizes.max():.1e}. End the domain before that point"
    )


def _joined(mesh: Mesh, parts: list[Functions]) -> Functions:
    return Functions(
        mesh, [np.vstack(c) for c in zip(*(part.coeffs for part in parts), strict=True)]
    )


def march(problem: Problem, guess: Guess) -> Solution:
    """Return the solution. A guess only chooses among the starts that the conditions allow."""
    direction = problem.direction
    survey = problem.mesh
    panels: list[_Panel] = []
    x, *stops = survey.edges[::direction].tolist()
    edges = [x]
    width = survey.width
    largest = 0.0
    thin = 0
    for stop in stops:
        while x != stop:
            last = panels[-1] if panels else None
            least = float(survey.thinnest(x))
            if np.max(largest) > _OVERFLOW:
                raise _stuck(x, last)
            width = max(width, least)
            end = stop if abs(stop - x) < 1.2 * width else x + direction * width
            width = abs(end - x)
            panel = _solved(problem, Mesh(np.sort([x, end]), survey.breaks), last, guess)
            spread = _spread(panel) if panel else np.inf
            if (
                panel
                and spread <= _RANGE
                and _is_resolved(problem, panel, 0 if last else problem.asked)
            ):
                thin = 0
            elif width > 1.5 * least:
                width /= 2 if panel and last else 4
                continue
            else:
                change = (
                    np.array([abs(c[0, 1:]).sum() for c in panel.u.coeffs]) if panel else np.inf
                )
                harmless = last is None or np.all(change <= SENSITIVE * 100 * largest)
                if panel is None or not harmless or (thin := thin + 1) > _THIN_RUN:
                    raise _stuck(x, last)
            kept = [
                c if size > _UNDERFLOW else 0 * c
                for c, size in zip(panel.u.coeffs, panel.u.sizes, strict=True)
            ]
            panels.append(panel._replace(u=Functions(panel.u.mesh, kept)))
            largest = np.maximum(largest, panel.u.sizes)
            width = width * _growth(panel, spread)
            edges.append(x := end)
            if len(panels) % _PACE == 0:
                ahead = _PACE * abs((stops[-1] - x) / (x - edges[-_PACE]))
                problem.check_size(
                    len(panels) + ahead / 2,
                    f"at x = {x:.6g} it has taken {len(panels)}, and would take {ahead:.1g} more",
                )

    mesh = Mesh(np.sort(edges), survey.breaks)
    ordered = panels[::direction]
    u, noise, drift = (_joined(mesh, list(part)) for part in list(zip(*ordered, strict=True))[1:])
    doubts = residual_doubts(problem, u, noise)
    errors = [
        abs(d).sum(axis=1) / (size + local / TOLERANCE + _UNDERFLOW)
        for d, size, local in zip(drift.coeffs, u.sizes, noise.sizes, strict=True)
    ]
    if (lost := np.max(errors, axis=0)[::direction] > SENSITIVE).any():
        doubts.append(
            f"may be wrong by {min(np.max(errors), 1):.0e} of its size: the equation magnifies "
            f"rounding errors, which pass {SENSITIVE:.0e} at x = {edges[lost.argmax()]:.6g}"
        )
    return Solution(u, noise, doubts)
