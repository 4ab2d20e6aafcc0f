"""The check: a run is judged by a second one, with other steps and other grids.

The second is the looser, so their difference is mostly its error, and bounds that of the first. If
the difference is over the tolerance, both are tightened for as long as that helps.
"""

from __future__ import annotations

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._bordered.chain import shared_grid
from .._core.series import next_fast_size
from .grids import MAX_POINTS, MAX_POINTS_OF_CHECK, Chooser, Keeper
from .history import History, Snapshot
from .march import March, Settings
from .problem import Problem
from .progress import Progress

#: The run that is returned has a tolerance this many times tighter than its check.
_TOLERANCE_RATIO = 8.0
#: No check is looser than the first, since a grid needs its tail to be small. None is tighter than
#: the second, since rounding would prevail.
_MAX_TOLERANCE = 3e-4
_MIN_TOLERANCE = 1e-13
#: The main run's error is about a thirtieth of the difference, and is put at this share of it.
_MAIN_ERROR_SHARE = 1 / 3
_MAX_ROUNDS = 3
_MAX_TIGHTENING = 1e4
#: A round must lessen the difference by this factor for another to follow.
_MIN_GAIN = 2.0
#: Runs that differ by the first have lost each other. They are not tightened as far as the second.
_SATURATED_ERROR = 1e-2
_MIN_CHAOS_TOLERANCE = 1e-9
#: A difference of over this many times rtol is warned of.
_MAX_QUIET_RATIO = 3.0
#: A given basis is checked on one with this many times its points.
_FINER_BASIS_RATIO = 1.5
#: An unknown's size is at least this share of its largest so far, and enough that rtol of it is
#: this share of that largest size.
_MIN_SIZE_SHARE = 1e-6
_MIN_ERROR_SHARE = 1e-12
#: An unknown that is within this factor of its rounding error is zero.
_MAX_NOISE_RATIO = 30.0


class Verdict(NamedTuple):
    history: History
    error: float
    #: Why the error is too large, if it is.
    doubt: str | None


def _difference(problem: Problem, first: Snapshot, second: Snapshot) -> float:
    """Return the largest relative difference in any unknown, on the finer of the two chains."""
    model = problem.model
    coarse, fine = sorted((first, second), key=lambda snapshot: snapshot.chain.n)
    fields, scalars = np.split(coarse.state, [model.fields * coarse.chain.n])
    own_fields, own_scalars = np.split(fine.state, [model.fields * fine.chain.n])
    carried = coarse.chain.carried_to(fine.chain, fields.reshape(model.fields, -1))
    gaps = np.r_[
        abs(carried - own_fields.reshape(carried.shape)).max(axis=1), scalars - own_scalars
    ]
    is_zero = first.sizes <= _MAX_NOISE_RATIO * np.maximum(first.noise, second.noise)
    return float(abs(gaps / np.where(is_zero, np.inf, first.sizes)[model.owners]).max())


def _differences(problem: Problem, main: History, check: History) -> np.ndarray:
    """Return the difference at each time that the main run has listed, after the first."""
    ends = check.snapshots[-1:] * check.was_ended  # the two may end on either side of a listed time
    pairs = zip(main.snapshots[1:], check.snapshots[1:] + ends, strict=False)
    found = np.full(len(main.snapshots) - 1, np.inf)
    for number, (first, second) in enumerate(pairs):
        delay = abs(first.t - second.t) / (first.t - problem.times[0])
        found[number] = max(_difference(problem, first, second), delay)
    return found


def _settings(
    problem: Problem, rtol: float, tolerance: float, is_check: bool, turn: int
) -> Settings:
    basis = problem.basis
    chooser: Chooser | Keeper
    if basis is None:
        limit = MAX_POINTS_OF_CHECK if is_check else MAX_POINTS
        chooser = Chooser(problem.needs, tolerance, limit, turn + is_check)
    else:
        n = next_fast_size(math.ceil(_FINER_BASIS_RATIO * basis.n)) if is_check else basis.n
        chooser = Keeper(shared_grid(n, basis.domain, basis.alpha, basis.center, basis.scale))
    least_share = max(_MIN_SIZE_SHARE, _MIN_ERROR_SHARE / rtol)
    return Settings(problem.times, tolerance, least_share, 2 - is_check, chooser, not is_check)


def _doubt(problem: Problem, main: History, differences: np.ndarray, rtol: float) -> str:
    """Say why two runs differ, and what to do."""
    tail, t, x = main.shortfall
    if tail > rtol / _TOLERANCE_RATIO and problem.basis is not None:
        return (
            f"the basis is too coarse, most of all near x = {x:.6g} at t = {t:.6g}. Give it more "
            f"than {problem.basis.n} points, or another scale"
        )
    if tail > rtol / _TOLERANCE_RATIO:
        return (
            f"no grid of up to {MAX_POINTS:,} points resolves a front or a kink near x = {x:.6g} "
            f"at t = {t:.6g}. If it stays there, put a breakpoint at it in domain"
        )
    if np.isinf(differences).any():
        return "the second run did not get as far, so this one is unconfirmed. Lower rtol"
    first = main.snapshots[1 + int((differences > _MAX_QUIET_RATIO * rtol).argmax())]
    if (first.noise > rtol * first.sizes).any():
        return f"rounding errors are that large from t = {first.t:.6g} on. Raise rtol"
    return (
        f"from t = {first.t:.6g} on, the solution magnifies small errors too much for tighter runs "
        "to agree, as it does in chaos"
    )


def _estimate(main: History, differences: np.ndarray, tolerance: float) -> float:
    """Return the error of the main run, which had this tolerance."""
    largest = float(differences.max(initial=0))
    if main.shortfall.tail:  # both runs may be about as wrong
        return largest
    return max(_MAIN_ERROR_SHARE * largest, tolerance)  # two runs can agree by chance


def checked_run(problem: Problem, rtol: float, progress: Progress) -> Verdict:
    """Return a run with an estimate of its error."""

    def run(settings: Settings) -> History:
        return March(problem, settings).run(progress.next_run())

    tolerance = min(rtol, _MAX_TOLERANCE)
    check = None
    last_error = math.inf
    for turn in range(_MAX_ROUNDS):
        main = run(
            _settings(problem, rtol, tolerance / _TOLERANCE_RATIO, is_check=False, turn=turn)
        )
        if check is None:
            settings = _settings(problem, rtol, tolerance, is_check=True, turn=turn)
            reached = len(main.snapshots) if main.failure else None
            check = run(replace(settings, times=problem.times[:reached]))
        differences = _differences(problem, main, check)
        error = _estimate(main, differences, tolerance / _TOLERANCE_RATIO)
        is_at_limit = main.shortfall.tail > rtol or tolerance <= _MIN_TOLERANCE
        is_chaotic = error > _SATURATED_ERROR and tolerance * rtol / error < _MIN_CHAOS_TOLERANCE
        has_stalled = is_chaotic or not error <= last_error / _MIN_GAIN
        if error <= rtol or main.failure or is_at_limit or has_stalled or turn + 1 == _MAX_ROUNDS:
            break
        last_error = error
        tightening = min(max(error / rtol, _TOLERANCE_RATIO), _MAX_TIGHTENING)
        tolerance = max(tolerance / tightening, _MIN_TOLERANCE)
        may_check = tightening == _TOLERANCE_RATIO and not (problem.basis or main.shortfall.tail)
        main.steps.clear()
        check = main if may_check else None
    is_doubtful = error > _MAX_QUIET_RATIO * rtol
    return Verdict(main, error, _doubt(problem, main, differences, rtol) if is_doubtful else None)
