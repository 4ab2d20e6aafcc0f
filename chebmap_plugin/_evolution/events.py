"""Times that a run must not step over: where its data switch, and where `until` changes sign."""

from __future__ import annotations

import math

import numpy as np

from .radau import NODES, Radau, Step
from .system import System

#: Across a switch, one half of an interval has at least this share of the whole change.
_MIN_SWITCH_SHARE = 0.8
#: A relative change in the solution under this is rounding.
_MIN_SWITCH_EFFECT = 1e-14
_MAX_HALVINGS = 60
_CROSSING_TOLERANCE = 1e-14


def switch_in(
    radau: Radau, state: np.ndarray, sizes: np.ndarray, start: float, end: float
) -> float:
    """Return a time at which the rates jump, at a fixed state, or infinity if none is found."""
    system = radau.system

    def rates_at(t: float) -> np.ndarray:
        return system.masses_and_rates([t], state[None])[1][0]

    def effect(change: np.ndarray) -> float:
        return float((system.sizes(radau.solve(change)) / sizes).max())

    before, after = rates_at(start), rates_at(end)
    whole = effect(after - before)
    for _ in range(_MAX_HALVINGS):
        middle = start / 2 + end / 2
        if not start < middle < end:
            break
        between = rates_at(middle)
        first, second = effect(between - before), effect(after - between)
        if not max(first, second) > max(_MIN_SWITCH_SHARE * whole, _MIN_SWITCH_EFFECT):
            return math.inf
        whole = max(first, second)
        if first > second:
            end, after = middle, between
        else:
            start, before = middle, between
    return end


def crossing(system: System, step: Step) -> float | None:
    """Return the first time in a step at which `until` changes sign, if there is one."""
    if not system.model.has_until:
        return None
    from scipy.optimize import brentq  # slow to import

    def value(t: float) -> float:
        state = step.at(np.array([t]))[0]
        return float(system.evaluation(state)(system.model.until(t)).real.item())

    times = step.start + (step.end - step.start) * NODES
    signs = np.sign([value(t) for t in times])
    changes = np.flatnonzero((signs[:-1] != 0) & (signs[:-1] * signs[1:] <= 0))
    if not changes.size:
        return None
    start, end = times[changes[0] :][:2]
    return brentq(value, start, end, xtol=_CROSSING_TOLERANCE * (end - start))
