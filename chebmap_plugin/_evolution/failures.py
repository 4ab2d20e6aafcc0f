"""Why a run cannot go on, with the time and the place."""

from __future__ import annotations

import numpy as np

from .._core.grid import Grid
from . import posing
from .grids import MAX_POINTS
from .history import History, Shortfall
from .radau import Step, margin
from .system import System

#: An unknown blows up if it has grown by this factor, and its peak's relative rate of growth is
#: this many times the inverse of the time so far.
_MIN_BLOW_UP_GROWTH = 2.0
_MIN_BLOW_UP_PACE = 100.0
#: Steps come about this near to a time after which the data are not finite.
_MARGINS_AHEAD = 100
#: A relative tail under this does not make a run fail.
_MIN_HARMFUL_TAIL = 1e-4


def _place(system: System, values: np.ndarray) -> str:
    """Name the entry of a state at which some values are largest."""
    entry = int(np.nan_to_num(abs(values), nan=np.inf).argmax())
    label = system.model.labels[system.owners[entry]]
    if system.owners[entry] >= system.model.functions:
        return f"in {label}"
    return f"in {label} near x = {system.chain.x[entry % system.chain.n]:.6g}"


def _not_finite(system: System, t: float, state: np.ndarray) -> str | None:
    """Say where the equations are not finite at a state, just after a time, if they are not."""
    masses, rates = system.masses_and_rates([t + _MARGINS_AHEAD * margin(t, t)], state[None])
    rows = system.kept_rows[~np.isfinite(masses[0] + rates[0])]
    if not rows.size:
        return None
    if rows[0] >= system.size:
        return f"a condition is not finite at t = {t:.8g}"
    return (
        f"op or B is not finite at t = {t:.8g}, {_place(system, np.arange(system.size) == rows[0])}"
    )


def _blow_up(system: System, history: History, last: Step) -> np.ndarray | None:
    """Return the state of the unknown that is blowing up, with zeros for the others, if any is."""
    first = history.snapshots[0]
    state = last.states[-1]
    for number, size in enumerate(system.sizes(state)):
        own = np.where(system.owners == number, state, 0)
        peak = abs(own).argmax()
        pace = last.last_slope[peak] / own[peak] * (last.end - first.t)
        if size > _MIN_BLOW_UP_GROWTH * first.sizes[number] and pace > _MIN_BLOW_UP_PACE:
            return own
    return None


def diagnosis(
    system: System,
    history: History,
    t: float,
    state: np.ndarray,
    last: Step | None,
    jump_at: float | None,
) -> str:
    """Say why the steps have become too short, or what the jump at some place is."""
    when = f"at t = {t:.8g}"
    cause = _not_finite(system, t, state)
    if cause:
        return cause
    cause = posing.unbounded_growth(system.model, system.chain, t, state)
    if cause:
        return f"the equation has become ill posed {when}: {cause}"
    growing = None if last is None else _blow_up(system, history, last)
    if growing is not None:
        return (
            f"the solution blows up {when}, {_place(system, growing)}, where it has reached "
            f"{abs(growing).max():.3g}"
        )
    if jump_at is not None:
        return (
            f"the solution has a shock {when}, near x = {jump_at:.6g}, or another jump that no "
            f"grid of {MAX_POINTS:,} points resolves. Add diffusion, or end the run sooner"
        )
    if last is None:
        return (
            f"no step can be taken {when}: Newton's method fails however short it is. Check that "
            "the conditions are independent and can be met, and any constrained unknown's guess"
        )
    sizes = system.sizes(last.states)
    changes = last.last_slope / np.where(sizes > 0, sizes, np.inf)[system.owners]
    return (
        f"the solution stops being smooth {when}, {_place(system, changes)}: the steps have shrunk "
        "to the rounding of t"
    )


def remedy(shortfall: Shortfall, basis: Grid | None) -> str:
    """Return a further sentence, if a run has failed on a basis that did not resolve it."""
    if basis is None or shortfall.tail < _MIN_HARMFUL_TAIL:
        return ""
    return (
        f". The cause may be that the basis is too coarse near x = {shortfall.x:.6g}: give it more "
        f"than {basis.n} points, or pass only the ends as domain"
    )
