"""A short step of Euler's implicit method, by Newton's with damping.

Unlike Radau's, it converges from a state that is far from meeting its conditions and constraints.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .jacobian import Jacobian, Solve
from .preconditioner import linearized
from .radau import margin
from .system import MIN_SIZE, System

_MAX_ITERATIONS = 40
#: A correction takes the first of these factors after which the next would be smaller (Deuflhard).
_DAMPINGS = 0.25 ** np.arange(8)
#: The Jacobian is applied by differences of this relative size, in up to so many steps of GMRES.
_DIFFERENCE_STEP = 1e-7
_GMRES_STEPS = 40
_GMRES_TOLERANCE = 1e-3


class Settled(NamedTuple):
    """The end of the step."""

    state: np.ndarray
    #: How far the rows that have no mass move each unknown, to first order.
    jumps: np.ndarray
    has_converged: bool


def _norm(values: np.ndarray) -> float:
    return float(np.linalg.norm(values))


def _refined(
    correction: np.ndarray,
    units: np.ndarray,
    residual: np.ndarray,
    residual_at: Callable[[np.ndarray], np.ndarray],
    state: np.ndarray,
    solve: Solve,
) -> np.ndarray:
    """Return Newton's own correction, by GMRES, given that of finite differences.

    Those are far off in a thin layer of a nonlinear flux, and no damping makes up for that.
    """
    from scipy.sparse.linalg import LinearOperator, gmres  # slow to import

    def product(direction: np.ndarray) -> np.ndarray:
        length = _DIFFERENCE_STEP / max(abs(direction).max(), MIN_SIZE)
        return solve(residual - residual_at(state + length * direction * units)) / (length * units)

    operator = LinearOperator((state.size, state.size), product, dtype=float)
    found, _ = gmres(
        operator, correction / units, rtol=_GMRES_TOLERANCE, restart=_GMRES_STEPS, maxiter=1
    )
    return found * units if np.isfinite(found).all() else correction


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

    def residual_at(trial: np.ndarray) -> np.ndarray:
        (masses,), (rates,) = system.masses_and_rates([t], trial[None])
        return rates - shift * (masses - first_masses)

    for _ in range(_MAX_ITERATIONS):
        correction = solve(residual)
        sizes = np.fmax(system.sizes(np.array([state, state + correction])), MIN_SIZE)
        units = sizes[system.owners]
        norm = _norm(correction / units)
        if abs(correction / units).max() < tolerance:
            return Settled(state + correction, jumps, has_converged=True)
        if not isinstance(jacobian, Jacobian):
            correction = _refined(correction, units, residual, residual_at, state, solve)
        for damping in _DAMPINGS:
            trial = state + damping * correction
            residual = residual_at(trial)
            next_norm = _norm(solve(residual) / units)
            if next_norm < norm:
                break
        else:
            break
        state = trial
        norm = next_norm
        jacobian = linearized(system, t, state, sizes)
        solve = jacobian.factor(shift)
    return Settled(state, jumps, has_converged=norm < math.sqrt(tolerance))
