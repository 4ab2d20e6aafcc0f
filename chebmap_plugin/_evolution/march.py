"""One run from the first time to the last: the choice of each step, and of when to change grids.

Where the state does not meet the conditions, at the start or after a switch, the run *opens* with
one short step, on a grid that resolves the layer at its end. What a coarser grid lost in that
step, no later one would win back.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .._bordered.chain import Chain
from . import events, failures, grids
from .euler import Settled, settle
from .history import History, Shortfall, Snapshot
from .problem import Problem
from .radau import NODES, STAGES, Radau, Step, margin
from .system import MIN_SIZE
from .yardstick import Yardstick

#: The limits on the steps of one run, and on the numbers that they hold, which take 320 MB.
MAX_STEPS = 100_000
MAX_STORED_VALUES = 40_000_000
#: A step's estimate may be this many times the tolerance, since its end is of higher order. Between
#: these bounds, the steps of a run share a total in proportion to their lengths.
_MIN_STEP_ALLOWANCE = 10.0
_MAX_STEP_ALLOWANCE = 60.0
_TOTAL_ALLOWANCE = 1000.0
#: The next step is this share of the one that would just pass, within these ratios of the last.
_SAFETY = 0.9
_MAX_STEP_GROWTH = 5.0
_MIN_STEP_SHRINKAGE = 0.1
_SHRINKAGE_AFTER_DIVERGENCE = 1 / 3
#: A run fails after so many rejections in a row, or at a step of so few margins.
_MAX_REJECTIONS = 60
_MIN_STEP_MARGINS = 8
#: The first step, as a share of the time to the next listed one or of the equation's own time.
_FIRST_STEP_SHARE = 0.1
#: A step is taken again on a finer grid if a tail is this many times what is allowed.
_MAX_TAIL_EXCESS = 4.0
#: A run opens if the conditions move the state by this many times the tolerance.
_MIN_JUMP_RATIO = 10.0
#: The opening step, as a multiple of the tolerance times the time to the next listed one.
_OPENING_LENGTH = 2000
#: It is shortened at most so many times if not even Euler's method can meet the conditions.
_MAX_UNSETTLED_OPENINGS = 4
#: The tolerance of the one step that foresees the size of an unknown which starts from zero.
_PILOT_TOLERANCE = 1e-3
#: Until then it counts as having this share of that size, so that its first trace is no shock.
_FORESEEN_SHARE = 1e-2
#: A tail of this share of a field's range is that of a jump, and not of a steep front.
_SHOCK_TAIL_SHARE = 1e-2
#: Steps need be no more accurate than an unresolved tail, up to this.
_MAX_STEP_ERROR = 1e-4
#: `until` must change sign in the last share of a step that this leaves, where that is accurate.
_MIN_CROSSING_SHARE = 0.98


@dataclass(frozen=True)
class Settings:
    """How one run differs from another."""

    times: np.ndarray
    tolerance: float
    #: An unknown counts as having at least this share of its largest size so far.
    least_share: float
    #: The fewest steps between two listed times.
    least_steps: int
    chooser: grids.Chooser | grids.Keeper
    keeps_steps: bool


class _Stopped(Exception):
    """The run cannot go on."""


class March:
    """The state of a run."""

    def __init__(self, problem: Problem, settings: Settings) -> None:
        self._problem = problem
        self._settings = settings
        self._tolerance = settings.tolerance
        self._chooser = settings.chooser
        self._history = History()
        self._field_owners = problem.model.owners[: problem.model.fields]
        self._t = float(settings.times[0])
        self._step_count = 0
        self._stored_values = 0
        chain, self._state, self._first_excess = self._first_chain()
        self._system = problem.system_on(chain, self._state)
        self._radau = Radau(self._system)
        sizes = self._system.sizes(self._state)
        self._yardstick = Yardstick(sizes, settings.least_share, max(problem.structure.orders))
        self._least_sizes = np.zeros(sizes.size)
        #: The length of the next step, the last step, and whether that may predict the next.
        self._length = math.inf
        self._last: Step | None = None
        self._may_predict = False
        self._rejections = 0
        #: Whether the state may have some of the stiffest modes, as it has on a new grid.
        self._is_disturbed = True
        #: The last time at which the data switched, and the next one if it has been found.
        self._last_switch = -math.inf
        self._next_switch = self._t
        #: Times at which a step must end, so that it sees a pulse.
        self._sudden_times = np.empty(0)
        if problem.model.varies_in_time:
            span = problem.times[0], problem.times[-1]
            self._sudden_times = events.sudden_times(self._system, self._state, *span)
        #: The relative tail that the finest grid has left in the last step.
        self._unresolved = 0.0

    def run(self, report: Callable[[float], None]) -> History:
        """Go through the listed times, and report each time that a step reaches."""
        history = self._history
        self._take_snapshot()
        try:
            for start, stop in itertools.pairwise(self._settings.times.tolist()):
                longest = (stop - start) / self._settings.least_steps
                self._look_ahead(stop)
                while stop - self._t > margin(self._t, stop) and not history.was_ended:
                    self._advance(stop, longest)
                    report(self._t)
                if history.was_ended:
                    self._take_snapshot()
                    break
                self._t = stop
                self._take_snapshot()
        except _Stopped as stopped:
            history.failure = str(stopped)
        return history

    def _look_ahead(self, stop: float) -> None:
        """Foresee the sizes, at the next listed time, of the unknowns that are still zero."""
        are_zero = self._yardstick.are_zero
        self._least_sizes = np.zeros(are_zero.size)
        if are_zero.any():
            pilot = settle(self._system, self._t, stop, self._state, _PILOT_TOLERANCE)
            if pilot.has_converged:
                self._least_sizes = _FORESEEN_SHARE * are_zero * self._system.sizes(pilot.state)

    def _take_snapshot(self) -> None:
        state = self._state.copy()  # a view would keep its whole step alive
        sizes = self._yardstick.sizes
        snapshot = Snapshot(self._t, self._system.chain, state, sizes, self._radau.noise)
        self._history.snapshots.append(snapshot)

    def _first_chain(self) -> tuple[Chain, np.ndarray, float]:
        """Return a chain for the initial state, that state, and its tail over what is allowed."""
        owners = self._field_owners
        chain = self._chooser.first()
        while True:
            state = self._problem.state_on(chain)
            fields = state[: owners.size * chain.n].reshape(-1, chain.n)
            sizes = np.bincount(owners, abs(fields).max(axis=1)) + MIN_SIZE
            spectrum = grids.Spectrum(chain, fields, self._tolerance * sizes[owners])
            finer = self._chooser.finer(spectrum)
            if finer is None:
                return chain, state, spectrum.excess
            chain = finer

    def _move_to(self, chain: Chain) -> None:
        """Carry the state, and the last step, to other grids."""
        old = self._system
        if self._last is None:
            self._state = self._problem.state_on(chain)
        else:
            carried = old.carried_to(chain, np.vstack([self._last.states, self._state]))
            self._last = Step(self._last.start, self._last.end, carried[:-1])
            self._state = carried[-1]
        self._system = self._problem.system_on(chain, self._state)
        self._radau = Radau(self._system, self._radau.noise)
        self._is_disturbed = True

    def _spectrum(self, step: Step, sizes: np.ndarray) -> grids.Spectrum:
        """Return the series at the end of a step, for unknowns of some sizes."""
        relaxed = np.maximum(sizes, self._least_sizes) * self._yardstick.relaxations_of_grid(
            step.end
        )
        allowed = (self._tolerance * relaxed + self._radau.noise)[self._field_owners]
        return grids.Spectrum(self._system.chain, self._system.fields_of(step.states[-1]), allowed)

    def _advance(self, stop: float, longest: float) -> None:
        """Take one step, or learn from its failure."""
        horizon = min(stop - self._t, self._problem.structure.time_scale)
        if self._t >= self._next_switch - 2 * margin(self._t, stop):
            self._last_switch = self._t
            self._next_switch = math.inf
            self._may_predict = False
            self._length = min(self._length, _FIRST_STEP_SHARE * horizon)
            if self._open(stop, horizon):
                return
        are_zero = self._yardstick.are_zero
        if are_zero.any():
            self._yardstick.begin_layer(are_zero, self._t, horizon, 1 / self._tolerance)
        goal = min(stop, self._next_switch)
        clearance = _MIN_STEP_MARGINS**2 * margin(self._t, stop)
        ahead = self._sudden_times[self._sudden_times > self._t + clearance]
        goal = float(ahead[ahead < goal - clearance].min(initial=goal))
        count = math.ceil((goal - self._t) / min(self._length, longest) * (1 - 1e-9))
        self._attempt(goal if count == 1 else self._t + (goal - self._t) / count)

    def _open(self, stop: float, horizon: float) -> bool:
        """Solve the constraints. If the state jumps to meet the conditions, take a short step."""
        length = min(_OPENING_LENGTH * self._tolerance, _FIRST_STEP_SHARE / 10) * horizon
        end = min(self._t + max(length, _MIN_STEP_MARGINS**2 * margin(self._t, stop)), stop)
        while True:
            moment = self._t + NODES[1] * (end - self._t)
            settled = self._settle(moment)
            sizes = np.maximum(self._yardstick.sizes, self._system.sizes(settled.state))
            are_free = ~self._problem.structure.are_constrained
            jump = min((settled.jumps / sizes)[are_free].max(), 1.0)
            if self._last is None:
                jump = max(jump, self._first_excess * self._tolerance)
            if not jump > _MIN_JUMP_RATIO * self._tolerance:
                return False
            if not settled.has_converged and self._rejections > _MAX_UNSETTLED_OPENINGS:
                raise self._failure()
            self._yardstick.begin_layer(slice(None), self._t, horizon, jump / self._tolerance)
            guess = np.array([self._state, *[settled.state] * STAGES])
            relaxed = sizes * self._yardstick.relaxations_of_grid(end)
            step = self._radau.step(self._t, end, guess, relaxed, self._tolerance)
            if step is None and settled.has_converged:  # one Jacobian cannot serve all the stages
                change = np.outer(NODES, settled.state - self._state)
                step = Step(self._t, moment, self._state + change)
            if step is None:
                self._reject(end, _MIN_STEP_SHRINKAGE)
                end = self._t + self._length
                continue
            finer = self._chooser.finer(self._spectrum(step, sizes))
            if finer is None:
                break
            self._move_to(finer)
        self._length = step.end - step.start
        self._accept(step, self._length)
        self._may_predict = False
        return True

    def _settle(self, end: float) -> Settled:
        """Correct the guesses for constrained unknowns, and return the state a moment later."""
        are_constrained = self._problem.structure.are_constrained
        settled = settle(self._system, self._t, end, self._state, self._tolerance)
        if are_constrained.any():
            is_guess = are_constrained[self._system.owners]
            self._state = np.where(is_guess, settled.state, self._state)
            if self._last is None:
                self._yardstick.restart(self._system.sizes(self._state))
            settled = settle(self._system, self._t, end, self._state, self._tolerance)
        return settled

    def _guess(self, end: float) -> np.ndarray:
        guess = np.empty((NODES.size, self._state.size))
        guess[:] = self._state
        if self._last is not None and self._may_predict:
            guess[1:] = self._last.at(self._t + (end - self._t) * NODES[1:])
        return guess

    def _attempt(self, end: float) -> None:
        """Take a step if it is accurate in time, and then in space."""
        yardstick = self._yardstick
        tolerance = max(self._tolerance, self._unresolved)
        sizes = np.maximum(yardstick.sizes, self._least_sizes)
        step = self._radau.step(self._t, end, self._guess(end), sizes, tolerance)
        if step is None:
            self._may_predict &= not self._rejections
            self._reject(end, _SHRINKAGE_AFTER_DIVERGENCE)
            return
        sizes = np.maximum(yardstick.sizes, self._system.sizes(step.states))
        relaxed = np.maximum(sizes * yardstick.relaxations(end), self._least_sizes)
        share = (end - self._t) / (self._settings.times[-1] - self._settings.times[0])
        allowance = min(max(_TOTAL_ALLOWANCE * share, _MIN_STEP_ALLOWANCE), _MAX_STEP_ALLOWANCE)
        allowed = allowance * tolerance * relaxed + self._radau.noise
        error = (self._radau.errors(step) / allowed).max()
        if error > 1 and self._is_disturbed:
            error = (self._radau.errors(step, again=True) / allowed).max()
        ratio = _SAFETY * max(error, MIN_SIZE) ** (-1 / (STAGES + 1))
        if not error <= 1:
            self._reject(end, max(_MIN_STEP_SHRINKAGE, ratio ** (1 + self._rejections)))
            return
        spectrum = self._spectrum(step, sizes)
        finer = self._chooser.finer(spectrum)
        if finer is not None and (spectrum.excess > _MAX_TAIL_EXCESS or self._last is None):
            self._move_to(finer)
            if self._last is None:  # the initial state is sampled anew, with its guesses
                self._next_switch = self._t
            return
        self._unresolved = 0.0
        if finer is None and spectrum.excess > 1:
            self._note_shortfall(spectrum, end)
        if self._conclude(step, ratio):
            other = finer or self._chooser.coarser(spectrum)
            if other is not None:
                self._move_to(other)

    def _conclude(self, step: Step, ratio: float) -> bool:
        """Accept an accurate step, unless `until` ends the run early in it. Tell if it goes on."""
        length = step.end - step.start
        crossing = events.crossing(self._system, step)
        if crossing is None:
            growth = 1.0 if self._rejections else _MAX_STEP_GROWTH
            self._length = min(ratio * length, max(growth * length, self._length))
            self._accept(step, ratio * length)
            return True
        is_early = crossing - step.start < _MIN_CROSSING_SHARE * length
        if is_early and self._rejections < STAGES:
            self._length = (crossing - step.start) * 2 / (1 + _MIN_CROSSING_SHARE)
            self._next_switch = step.start + self._length
            self._rejections += 1
        else:
            self._accept(step.cut_at(crossing), ratio * length)
            self._history.was_ended = True
        return False

    def _accept(self, step: Step, free_length: float) -> None:
        """Go to the end of a step, which the tolerance alone would have allowed to be so long."""
        system = self._system
        self._t = step.end
        self._state = step.states[-1]
        self._last = step
        self._may_predict = True
        self._rejections = 0
        self._is_disturbed = False
        changes = system.sizes(step.last_slope) * free_length / 2
        self._yardstick.update(system.sizes(self._state), changes)
        self._step_count += 1
        if self._settings.keeps_steps:
            self._stored_values += step.states.size
            self._history.steps.append((system.chain, step))
        if self._step_count >= MAX_STEPS or self._stored_values >= MAX_STORED_VALUES:
            raise _Stopped(
                f"at t = {self._t:.8g} the run has reached its limit of {MAX_STEPS:,} steps or "
                f"{MAX_STORED_VALUES:,} stored values, after {self._step_count:,} steps and on "
                f"{system.chain.n:,} points. Raise rtol, or start another run where this one ends"
            )

    def _reject(self, end: float, shrinkage: float) -> None:
        """End the next step at a switch, if this one has passed over any, or else shorten it."""
        self._rejections += 1
        self._is_disturbed = True
        inside = margin(self._t, end)
        if self._problem.model.varies_in_time and self._rejections < _MAX_REJECTIONS:
            start = self._t + (2 * inside if self._t == self._last_switch else -inside)
            sizes = self._yardstick.sizes
            switch = events.switch_in(self._radau, self._state, sizes, start, end - inside)
            if switch < self._next_switch:
                self._next_switch = switch
                self._length = min(self._length, end - self._t)
                return
        self._length = (end - self._t) * shrinkage
        if self._length < _MIN_STEP_MARGINS * inside or self._rejections > _MAX_REJECTIONS:
            raise self._failure()

    def _note_shortfall(self, spectrum: grids.Spectrum, t: float) -> None:
        """Record a tail that no allowed grid lessens, and stop if it is that of a jump."""
        tail = spectrum.excess * self._tolerance
        if tail > self._history.shortfall.tail:
            self._history.shortfall = Shortfall(tail, t, spectrum.roughest_place())
        if isinstance(self._chooser, grids.Chooser):
            self._unresolved = min(tail, _MAX_STEP_ERROR)
            if spectrum.has_tail_over(_SHOCK_TAIL_SHARE):
                raise self._failure(spectrum.roughest_place())

    def _failure(self, jump_at: float | None = None) -> _Stopped:
        system = self._system
        cause = failures.diagnosis(system, self._history, self._t, self._state, self._last, jump_at)
        return _Stopped(cause + failures.remedy(self._history.shortfall, self._problem.basis))
