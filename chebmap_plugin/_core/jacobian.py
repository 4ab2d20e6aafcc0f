"""The Jacobian of a user's function of an array, by central differences in any units.

No step suits every function: a linear one is best differenced with a long step, and a nonlinear one
needs a short step. A long step may also pass over a narrow feature, or leave a table. So steps
start short, in the scale of each entry, and lengthen while that lessens their error.
"""

from __future__ import annotations

import itertools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._kernels.rounding import UNIT_ROUNDOFF
from .arguments import COMPLEX, REAL, as_numbers

#: Steps that are tried differ by this factor, and there are at most so many in either direction.
_STEP_RATIO = 16.0
_MAX_TRIALS = 40
#: The first step, and the longest, as shares of an entry and of the whole state.
_FIRST_STEP = 2.0**-30
_LONGEST_STEP = 2.0**-10
#: A smaller entry is stepped as if it were this share of the largest, lest a sum lose its step.
_MIN_SCALE = 2.0**-10
#: Steps may be longer still, until they change the rate by this share of its value.
_MIN_RESPONSE = 2.0**-16
#: A relative error this small is rounding, and ends the search.
_NEGLIGIBLE_ERROR = 1e-12
#: Once the error has fallen under this, a rise shows that its minimum is past.
_SMALL_ERROR = 1e-6
#: A derivative with a larger error has not settled.
_MAX_SETTLED_ERROR = 1e-4
#: Two steps that disagree by more than this, and by more than rounding, are both too long.
_GROSS_ERROR = 0.1
#: The step of one direction serves the next, unless its error there is this many times larger.
_MAX_ERROR_GROWTH = 4.0


class Difference(NamedTuple):
    derivative: np.ndarray
    step: float
    #: It is infinite where the derivative is zero or is not finite.
    relative_error: float = np.inf
    is_too_long: bool = False


class Jacobian:
    """A function linearized about a state. Vectors are real, with two entries for a complex one."""

    def __init__(self, rate: Callable[[np.ndarray], np.ndarray], state: np.ndarray) -> None:
        self._rate = rate
        self._shape = state.shape
        is_complex = COMPLEX in (state.dtype, self._call(state.copy()).dtype)
        self._dtype = COMPLEX if is_complex else REAL
        self._state = state.astype(self._dtype).ravel().view(REAL)
        self.size: int = self._state.size
        at_state = self._evaluate(self._state)
        if not np.isfinite(at_state).all():
            raise ValueError("rate must be finite at state; it returned NaN or an infinity")
        largest = abs(self._state).max()
        self._scales = np.maximum(abs(self._state), _MIN_SCALE * largest or 1.0)
        self._longest_step = self._find_longest_step(abs(at_state).max())
        self._last_search: Difference | None = None
        self._last_scale = 1.0
        #: The largest relative error of a derivative that no step has settled, or zero.
        self.unsettled_error = 0.0

    def _call(self, state: np.ndarray) -> np.ndarray:
        result = as_numbers("what rate returns", self._rate(state))
        if result.shape != self._shape:
            raise ValueError(
                f"rate must return an array of the shape of state, {self._shape}; "
                f"got {result.shape}"
            )
        return result

    def _evaluate(self, vector: np.ndarray) -> np.ndarray:
        """Call the function on a copy, and copy what it returns: it may reuse either array."""
        result = self._call(vector.view(self._dtype).reshape(self._shape).copy())
        return result.astype(self._dtype).ravel().view(REAL)

    def _central(self, direction: np.ndarray, step: float) -> tuple[np.ndarray, float]:
        """Return a central difference, and the error that rounding its terms has caused."""
        ahead = self._evaluate(self._state + step * direction)
        behind = self._evaluate(self._state - step * direction)
        terms = np.where(ahead == behind, 0, abs(ahead))
        return (ahead - behind) / (2 * step), UNIT_ROUNDOFF * terms.max() / step

    def _judged(self, direction: np.ndarray, step: float) -> Difference:
        """Return a difference, judged by how far it is from that of a shorter step."""
        try:
            with np.errstate(all="ignore"):
                derivative, rounding = self._central(direction, step)
                shorter, _ = self._central(direction, 0.375 * step)
        except (ArithmeticError, LookupError, ValueError):  # it has left the function's domain
            derivative = shorter = np.full(self.size, np.nan)
        if not (np.isfinite(derivative).all() and np.isfinite(shorter).all()):
            return Difference(np.full(self.size, np.nan), step, is_too_long=True)
        size = abs(derivative).max()
        if size == 0:
            return Difference(derivative, step)
        misfit = abs(derivative - shorter).max()
        rounding_of_step = UNIT_ROUNDOFF * abs(self._state * direction).max() / step
        is_too_long = misfit > max(_GROSS_ERROR * size, _STEP_RATIO * rounding)
        error = (misfit + rounding) / size + rounding_of_step
        return Difference(derivative, step, error, is_too_long)

    def _find_longest_step(self, largest_rate: float) -> float:
        """Return a step that is short beside the state, unless forcing would drown that."""
        largest = self._scales.max()
        direction = np.random.default_rng(0).uniform(0.5, 1, self.size) * self._scales / largest
        step = _FIRST_STEP * largest
        for _ in range(_MAX_TRIALS):
            response = step * abs(self._judged(direction, step).derivative).max()
            if not response <= _MIN_RESPONSE * largest_rate:
                return max(_STEP_RATIO * step, _LONGEST_STEP * largest)
            step *= _STEP_RATIO
        return _LONGEST_STEP * largest

    def _follow(self, direction: np.ndarray, first: Difference, ratio: float) -> Difference:
        """Scale the step by a ratio until the error is negligible, or has passed its minimum."""
        best = trial = first
        for _ in range(_MAX_TRIALS):
            if best.relative_error <= _NEGLIGIBLE_ERROR or ratio * trial.step > self._longest_step:
                break
            trial = self._judged(direction, ratio * trial.step)
            if trial.relative_error < best.relative_error or np.isnan(best.derivative).any():
                best = trial
            elif best.relative_error < _SMALL_ERROR or (ratio > 1 and trial.is_too_long):
                break
        return best

    def _search(self, direction: np.ndarray, scale: float) -> Difference:
        """Lengthen a short step. Shorten it if it is too long already, or if that fails."""
        first = best = self._judged(direction, _FIRST_STEP * scale)
        for ratio in (_STEP_RATIO, 1 / _STEP_RATIO)[:: -1 if first.is_too_long else 1]:
            found = self._follow(direction, first, ratio)
            if found.relative_error < best.relative_error or np.isnan(best.derivative).any():
                best = found
            if best.relative_error <= _SMALL_ERROR or not first.derivative.any():
                break
        if np.isnan(best.derivative).any():
            raise ValueError("rate must be finite on both sides of state; it is not, however near")
        if best.relative_error <= _MAX_SETTLED_ERROR:
            return best
        if not first.derivative.any():  # the function is flat here, whatever lies further off
            return first
        self.unsettled_error = max(self.unsettled_error, min(best.relative_error, 1.0))
        return best

    def _scale_along(self, direction: np.ndarray) -> float:
        """Return the size of the entries that move: their own, if the function bends within it."""
        scale = 1 / abs(direction / self._scales).max()
        moves = (direction != 0) & (self._state != 0)
        with np.errstate(over="ignore"):
            own = abs(self._state[moves] / direction[moves]).min(initial=np.inf)
        if not UNIT_ROUNDOFF**2 * scale < own < scale:
            return scale
        steps = own / _STEP_RATIO ** np.arange(1, 4)
        errors = [self._judged(direction, step).relative_error for step in steps]
        falls_as_a_square = all(
            _STEP_RATIO**1.5 * shorter < longer < _STEP_RATIO**2.5 * shorter
            for longer, shorter in itertools.pairwise(errors)
        )
        return own if falls_as_a_square else scale

    def times(self, vector: np.ndarray) -> np.ndarray:
        """Return the product with a vector."""
        size = abs(vector).max()
        if size == 0:
            return np.zeros(self.size)
        direction = vector / size
        scale = self._scale_along(direction)
        last = self._last_search
        if last is not None:
            found = self._judged(direction, last.step * min(scale / self._last_scale, 1))
            allowed = _MAX_ERROR_GROWTH * max(last.relative_error, _NEGLIGIBLE_ERROR)
            if found.relative_error <= min(allowed, _SMALL_ERROR):
                return size * found.derivative
        self._last_search = self._search(direction, scale)
        self._last_scale = scale
        return size * self._last_search.derivative

    def matrix(self) -> np.ndarray:
        return np.transpose([self.times(unit) for unit in np.eye(self.size)])
