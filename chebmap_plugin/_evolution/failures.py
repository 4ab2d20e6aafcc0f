"""Why a run cannot go on, with the time and the place."""

from __future__ import annotations

import numpy as np

from . import posing
from .grids import MAX_POINTS
from .radau import Step
from .system import System

#: An unknown that has grown to this many times its size at the start is said to blow up.
_BLOW_UP_GROWTH = 100.0


class Stopped(Exception):
    """The run cannot go on."""


def _place(system: System, values: np.ndarray) -> str:
    """Name the entry of a state at which some values are largest."""
    entry = int(np.nan_to_num(abs(values), nan=np.inf).argmax())
    label = system.model.labels[system.owners[entry]]
    if system.owners[entry] >= system.model.functions:
        return f"in {label}"
    return f"in {label} near x = {system.chain.x[entry % system.chain.n]:.6g}"


def _not_finite(system: System, t: float, state: np.ndarray) -> str | None:
    """Say where the equations are not finite at a state, if they are not."""
    masses, rates = system.masses_and_rates([t], state[None])
    rows = system.kept_rows[~np.isfinite(masses[0] + rates[0])]
    if not rows.size:
        return None
    if rows[0] >= system.size:
        return f"a condition is not finite at t = {t:.8g}"
    return (
        f"op or B is not finite at t = {t:.8g}, {_place(system, np.arange(system.size) == rows[0])}"
    )


def diagnosis(
    system: System,
    t: float,
    state: np.ndarray,
    first_sizes: np.ndarray,
    last: Step | None,
    jump_at: float | None = None,
) -> Stopped:
    """Return the error for steps that have become too short, or for a jump at some place."""
    when = f"at t = {t:.8g}"
    cause = _not_finite(system, t, state)
    if cause:
        return Stopped(cause)
    cause = posing.unbounded_growth(system.model, system.chain, t, state)
    if cause:
        return Stopped(f"the equation has become ill posed {when}: {cause}")
    growth = state / np.where(first_sizes > 0, first_sizes, np.inf)[system.owners]
    if abs(growth).max() > _BLOW_UP_GROWTH:
        largest = abs(state[abs(growth).argmax()])
        return Stopped(
            f"the solution blows up {when}, {_place(system, growth)}, where it has reached "
            f"{largest:.3g}"
        )
    if jump_at is not None:
        return Stopped(
            f"the solution has a shock {when}, near x = {jump_at:.6g}, or a jump or a spike that "
            f"no grid of {MAX_POINTS:,} points resolves. Add diffusion, or end the run sooner"
        )
    if last is None:
        return Stopped(
            f"no step can be taken {when}: Newton's method fails however short it is. Check that "
            "the conditions are independent and can be met, and any constrained unknown's guess"
        )
    sizes = system.sizes(last.states)
    changes = last.last_slope / np.where(sizes > 0, sizes, np.inf)[system.owners]
    return Stopped(
        f"the solution blows up or stops being smooth {when}, {_place(system, changes)}: the "
        "steps have shrunk to the rounding of t"
    )
