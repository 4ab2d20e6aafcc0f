"""Times that a run must not step over: switches and pulses of its data, and zeros of `until`."""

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
#: The data are sampled at so many times in a run. A pulse that lasts from one to the next is seen.
_SURVEYED_TIMES = 200
#: A second difference is sudden if it is this many times the median one,
_MIN_SUDDEN_RATIO = 100.0
#: and this share of the largest rate in its row, which rounding is not.
_MIN_SUDDEN_SHARE = 1e-12
#: The samples of so many times are held at once.
_TIMES_AT_ONCE = 20


def sudden_times(system: System, state: np.ndarray, start: float, end: float) -> np.ndarray:
    """Return times around which the rates change suddenly, at a fixed state."""
    times = start + (end - start) * (np.arange(_SURVEYED_TIMES) + 0.382) / _SURVEYED_TIMES
    states = np.broadcast_to(state, (_TIMES_AT_ONCE, state.size))
    batches = times.reshape(-1, _TIMES_AT_ONCE).tolist()
    rates = np.nan_to_num(np.vstack([system.masses_and_rates(t, states)[1] for t in batches]))
    bends = abs(np.diff(rates, 2, axis=0, prepend=rates[:1], append=rates[-1:]))
    usual = _MIN_SUDDEN_RATIO * np.median(bends, axis=0) + _MIN_SUDDEN_SHARE * abs(rates).max(
        axis=0
    )
    suddenness = np.where(bends > usual, bends, 0).max(axis=1)
    padded = np.pad(suddenness, 1)
    is_peak = (suddenness > padded[:-2]) & (suddenness >= padded[2:])
    return times[np.convolve(is_peak, np.ones(3), "same") > 0]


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
