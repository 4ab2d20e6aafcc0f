"""An initial value problem, one panel after another.

Each panel is solved relative to the solution's size there, so growth and decay keep their
digits. The nodes are Radau's, with the last at the far edge: unlike Gauss's they damp a fast mode
that has died, so a stiff problem takes long steps.
"""

from __future__ import annotations

import copy
import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from .._kernels.rounding import UNIT_ROUNDOFF
from . import guesses
from .checks import MAX_ROUNDING_ERROR, TOLERANCE, Solution, excess, residual_doubts
from .coefficients import CoefficientValues
from .mesh import GAUSS, LEFT, NODES, RIGHT, Functions, Mesh, Points, Refused
from .modes import roots_of
from .problem import Place, Problem, Sides
from .rows import Rows, random_signs, typical_vector
from .source import Sampled
from .switches import NO_SOLUTION, are_held, located, table_doubts

Guess = Sequence[Sampled] | None

#: Newton's method has failed on a panel after so many steps.
_MAX_NEWTON_STEPS = 9
#: The first panel starts from further off.
_MAX_FIRST_NEWTON_STEPS = 40
#: It has converged at this relative change.
_NEWTON_TOLERANCE = 1e-9
#: The most by which a panel's largest value may exceed the state at an edge, whose digits it sets.
_MAX_SPREAD = 30.0
#: Under this size a value is zero.
_UNDERFLOW = 1e-280
#: Over this size it has blown up.
_OVERFLOW = 1e290
#: So many panels in a row may be as thin as they can be and still unresolved, as at √x.
_MAX_THIN_PANELS = 8
#: After every so many panels, the march ends if at their pace it would pass twice the limit.
_PANELS_PER_FORECAST = 500
#: A panel stretches by up to this factor to reach a breakpoint, and so leaves no sliver.
_MAX_STRETCH = 1.2


@functools.cache
def _radau(direction: int) -> Points:
    """Return Radau's points on [−1, 1], with one at the edge where the march leaves."""
    series = np.zeros(NODES + 1)
    series[-2:] = -direction, 1
    t = legendre.legroots(series).real  # NumPy 2.5 returns even real roots as complex
    return Points(t - legendre.legval(t, series) / legendre.legval(t, legendre.legder(series)))


class _Panel(NamedTuple):
    samples: CoefficientValues
    u: Functions
    #: A change such as rounding has made on this panel alone, and on all up to here.
    noise: Functions
    drift: Functions


def _rows(
    problem: Problem, samples: CoefficientValues, u: Functions, last: _Panel | None, terms: bool
) -> Rows:
    """Return the equations on a panel, with the initial conditions or its join to the last."""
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
    coeffs = [series.astype(own.dtype) for series, own in zip(u.coeffs, last.coeffs, strict=True)]
    for j, series in enumerate(coeffs):
        if last.orders[j] > 1:
            series[0, 1] = (last.at(j, leaving, 1) * mesh.half).item()
        series[0, 0] = last.at(j, leaving).item() + direction * series[0, 1]
    return Functions(mesh, coeffs)


def _newton(
    problem: Problem, samples: CoefficientValues, u: Functions, last: _Panel | None
) -> _Panel | None:
    """Solve on one panel by Newton's method, or return None if that fails."""
    previous_size = np.inf
    for _ in range(_MAX_NEWTON_STEPS if last else _MAX_FIRST_NEWTON_STEPS):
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
            right_sides = np.transpose([-residual, rounding, rounding + carried]) / scales[:, None]
            change, noise, drift = map(
                u.like, np.linalg.solve(matrix / scales[:, None], right_sides).T
            )
        except np.linalg.LinAlgError:
            return None
        u = u.plus(change)
        size = (change.sizes / (u.sizes + 100 * noise.sizes / _NEWTON_TOLERANCE + _UNDERFLOW)).max()
        if size <= _NEWTON_TOLERANCE:
            return _Panel(samples, u, noise, drift)
        if not size < np.inf or (last and size > max(previous_size, 0.5) * 2):
            return None
        previous_size = size
    return None


def _solved(problem: Problem, mesh: Mesh, last: _Panel | None, guess: Guess) -> _Panel | None:
    """Solve on one panel, from where the last has ended or else from each guess in turn."""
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
    for series, size, noise in zip(panel.u.coeffs, panel.u.sizes, panel.noise.sizes, strict=True):
        for edge in (LEFT, RIGHT):
            state = max(abs(edge.rows(series.shape[1], k) @ series[0]).item() for k in range(3))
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
    return np.median(rates.max(axis=2, initial=0)) <= math.log(_MAX_SPREAD)


def _growth(panel: _Panel, spread: float) -> float:
    """Return by how much to widen the next panel, from the terms that this one did not need."""
    needed = 1
    for series, size, noise in zip(panel.u.coeffs, panel.u.sizes, panel.noise.sizes, strict=True):
        above = np.flatnonzero(abs(series[0]) > TOLERANCE / 8 * size + noise + _UNDERFLOW)
        needed = max(needed, above.max(initial=0) - (series.shape[1] - NODES) + 2)
    return min(
        (0.92 * NODES / needed) ** 2, 4.0, 0.9 * math.log(_MAX_SPREAD) / math.log(max(spread, 2))
    )


def _cannot_go_on(x: float, last: _Panel | None) -> Refused:
    if last is None:
        return Refused(
            f"the problem cannot start at x = {x:.12g}: the conditions there are singular or have "
            "no solution, or the equation is not finite at them. If they leave a choice, as a "
            "constraint may, give a guess"
        )
    return Refused(
        f"the solution blows up, or its derivative does, near x = {x:.12g}, where its size has "
        f"reached {last.u.sizes.max():.1e}. If that is small, the equation is not smooth there, "
        "as with √u at zero. End the domain before that point"
    )


def _joined(mesh: Mesh, panels: list[Functions]) -> Functions:
    return Functions(
        mesh, [np.vstack(c) for c in zip(*(panel.coeffs for panel in panels), strict=True)]
    )


@dataclass
class _March:
    """The panels so far, and what they say of the next."""

    problem: Problem
    guess: Guess
    edges: list[float]
    #: The width to try next.
    width: float
    panels: list[_Panel] = field(default_factory=list)
    #: The greatest size that each unknown has had.
    largest: np.ndarray = field(default_factory=lambda: np.zeros(1))
    thin_panels_in_a_row: int = 0
    #: The next point at which a branch switches, if one is in sight, and the sides after it.
    switch: tuple[float, list[int]] | None = None
    #: The sides that have been tried from the present point.
    tried: list[list[int]] = field(default_factory=list)

    @property
    def x(self) -> float:
        return self.edges[-1]

    @property
    def last(self) -> _Panel | None:
        return self.panels[-1] if self.panels else None

    def try_panel(self, stop: float) -> None:
        """Add a panel on the way to `stop`, or else narrow the next try."""
        problem = self.problem
        stop = self.switch[0] if self.switch else stop
        thinnest = float(problem.mesh.thinnest(self.x))
        width = max(self.width, thinnest)
        reaches_stop = abs(stop - self.x) < _MAX_STRETCH * width
        end = stop if reaches_stop else self.x + problem.direction * width
        self.width = abs(end - self.x)
        mesh = Mesh(np.sort([self.x, end]), problem.mesh.breaks)
        panel = _solved(problem, mesh, self.last, self.guess)
        spread = _spread(panel) if panel else np.inf
        asked = 0 if self.last else problem.asked
        if panel and spread <= _MAX_SPREAD and _is_resolved(problem, panel, asked):
            self.thin_panels_in_a_row = 0
        elif self.width > 1.5 * thinnest:
            self.width /= 2 if panel and self.last else 4
            return
        elif panel and self._may_stay_unresolved(panel):
            self.thin_panels_in_a_row += 1
        else:
            raise _cannot_go_on(self.x, self.last)
        if not (problem.branches and self._finds_switch(panel, end)):
            self._accept(panel, end, spread)

    def _finds_switch(self, panel: _Panel, end: float) -> bool:
        """Tell whether a branch switches on a panel, which must then be tried again."""
        problem = self.problem
        found = located(problem, panel.u, panel.noise)
        if are_held(problem, found):
            return False
        direction = problem.direction
        # What is held has its points behind, and what is found anew has them on this panel.
        ahead = [own.points[direction * (own.points - self.x) > 0][::direction] for own in found]
        x, following = np.r_[np.unique(np.concatenate(ahead))[::direction], end, end][:2].tolist()
        at_start = [int(own.at(0.5 * self.x + 0.5 * x)) for own in found]
        if not problem.sides or at_start != self._present_sides():
            self._turn_to(at_start)
        else:
            self.switch = x, [int(own.at(0.5 * x + 0.5 * following)) for own in found]
        return True

    def _present_sides(self) -> list[int]:
        return [int(own.values[:: self.problem.direction][-1]) for own in self.problem.sides]

    def _turn_to(self, sides: list[int]) -> None:
        """Hold these sides from the present point on."""
        if sides in self.tried:
            raise Refused(
                NO_SOLUTION.format(f"from x = {self.x:.12g} on, no side of a switch holds")
            )
        self.tried.append(sides)
        self.switch = None
        direction = self.problem.direction
        held = []
        for i, side in enumerate(sides):
            points, values = self.problem.sides[i] if self.last else (np.empty(0), np.array([side]))
            is_behind = points != self.x
            points, values = (
                points[is_behind][::direction],
                values[::direction][: is_behind.sum() + 1],
            )
            if values[-1] != side:
                points, values = np.append(points, self.x), np.append(values, side)
            held.append(Sides(points[::direction], values[::direction]))
        self.problem = copy.copy(self.problem)
        self.problem.sides = held

    def _may_stay_unresolved(self, panel: _Panel) -> bool:
        """Tell whether the thinnest panel changes the solution too little to matter."""
        change = np.array([abs(series[0, 1:]).sum() for series in panel.u.coeffs])
        is_small = self.last is None or bool(
            np.all(change <= MAX_ROUNDING_ERROR * 100 * self.largest)
        )
        return is_small and self.thin_panels_in_a_row < _MAX_THIN_PANELS

    def _accept(self, panel: _Panel, end: float, spread: float) -> None:
        sizes = panel.u.sizes
        coeffs = [
            series if size > _UNDERFLOW else 0 * series
            for series, size in zip(panel.u.coeffs, sizes, strict=True)
        ]
        self.panels.append(panel._replace(u=Functions(panel.u.mesh, coeffs)))
        self.edges.append(end)
        self.largest = np.maximum(self.largest, sizes)
        self.width *= _growth(panel, spread)
        self.tried = []
        if self.switch and end == self.switch[0]:
            self.width = max(self.width, abs(end - self.edges[max(len(self.edges) - 3, 0)]))
            self._turn_to(self.switch[1])
        if len(self.panels) % _PANELS_PER_FORECAST == 0:
            self._check_forecast()

    def _check_forecast(self) -> None:
        """Refuse a problem that would take too many panels at the recent pace."""
        far_end = self.problem.mesh.edges[:: self.problem.direction][-1]
        recent_distance = self.x - self.edges[-_PANELS_PER_FORECAST]
        ahead = _PANELS_PER_FORECAST * abs((far_end - self.x) / recent_distance)
        taken = len(self.panels)
        self.problem.check_size(
            taken + ahead / 2,
            f"at x = {self.x:.6g} it has taken {taken}, and would take {ahead:.1g} more",
        )

    def solution(self) -> Solution:
        """Join the panels, and say what is in doubt."""
        direction = self.problem.direction
        points = [own.points for own in self.problem.sides]
        mesh = Mesh(
            np.sort(self.edges), np.unique(np.concatenate([self.problem.mesh.breaks, *points]))
        )
        panels = self.panels[::direction]
        u = _joined(mesh, [panel.u for panel in panels])
        noise = _joined(mesh, [panel.noise for panel in panels])
        drift = _joined(mesh, [panel.drift for panel in panels])
        doubts = residual_doubts(self.problem, u, noise)
        if self.problem.branches:
            doubts += table_doubts(self.problem, u, noise)
        errors = [
            abs(series).sum(axis=1) / (size + local / TOLERANCE + _UNDERFLOW)
            for series, size, local in zip(drift.coeffs, u.sizes, noise.sizes, strict=True)
        ]
        is_lost = np.max(errors, axis=0)[::direction] > MAX_ROUNDING_ERROR
        if is_lost.any():
            doubts.append(
                f"may be wrong by {min(np.max(errors), 1):.0e} of its size: the equation magnifies "
                f"rounding errors, which pass {MAX_ROUNDING_ERROR:.0e} at "
                f"x = {self.edges[is_lost.argmax()]:.6g}"
            )
        return Solution(u, noise, doubts)


def march(problem: Problem, guess: Guess) -> Solution:
    """Return the solution. A guess only chooses among the starts that the conditions allow."""
    start, *stops = problem.mesh.edges[:: problem.direction].tolist()
    state = _March(problem, guess, [start], problem.mesh.width)
    for stop in stops:
        while state.x != stop:
            if state.largest.max() > _OVERFLOW:
                raise _cannot_go_on(state.x, state.last)
            state.try_panel(stop)
    return state.solution()
