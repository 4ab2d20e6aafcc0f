"""A short step of Euler's implicit method, by Newton's with damping.

Unlike Radau's, it converges from a state that is far from meeting its conditions and constraints.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from .preconditioner import linearized
from .radau import margin
from .system import MIN_SIZE, System

_MAX_ITERATIONS = 40
#: A correction takes the first of these factors after which the next would be smaller (Deuflhard).
_DAMPINGS = 0.25 ** np.arange(8)


class Settled(NamedTuple):
    """The end of the step."""

    state: np.ndarray
    #: How far the rows that have no mass move each unknown, to first order.
    jumps: np.ndarray
    has_converged: bool


def settle(
    system: System, start: float, end: float, state: np.ndarray, tolerance: float
) -> Settled:
    """Take the step. The jumps are those that the data cause just after its start."""
    inside = margin(start, end)
    t = end - inside
    shift = 1 / (end - start)
    both_ends = system.masses_and_rates([start + inside, t], np.array([state, state]))
    (first_masses, _), (first_rates, residual) = both_ends
    sizes = system.sizes(state)
    jacobian = linearized(system, t, state, sizes)
    solve = jacobian.factor(shift)
    jumps = system.sizes(solve(np.where(jacobian.mass_sizes[: residual.size], 0, first_rates)))
    for _ in range(_MAX_ITERATIONS):
        correction = solve(residual)
        sizes = np.fmax(system.sizes(np.array([state, state + correction])), MIN_SIZE)
        norm = (system.sizes(correction) / sizes).max()
        for damping in _DAMPINGS:
            trial = state + damping * correction
            (masses,), (rates,) = system.masses_and_rates([t], trial[None])
            residual = rates - shift * (masses - first_masses)
            next_norm = (system.sizes(solve(residual)) / sizes).max()
            if next_norm < max(norm, tolerance):
                break
        else:
            break
        state = trial
        norm = next_norm
        if norm < tolerance:
            break
        solve = linearized(system, t, state, sizes).factor(shift)
    return Settled(state, jumps, has_converged=norm < math.sqrt(tolerance))
