"""The Jacobian of a user's function of an array, by central differences in any units.

No step suits every function: a linear one is best differenced with a long step, a nonlinear one
needs a short step, and a state of zeros has no scale at all. So steps are tried in turn, and each
is judged by how far its difference is from that of a shorter one.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._kernels.rounding import UNIT_ROUNDOFF
from .arguments import COMPLEX, REAL, as_numbers

#: Steps that are tried differ by this factor, and there are at most so many.
_STEP_RATIO = 16.0
_MAX_TRIALS = 40
#: A relative error this small is rounding, and ends the search.
_NEGLIGIBLE_ERROR = 1e-13
#: Once the error has fallen under this, a rise shows that rounding has taken over.
_SMALL_ERROR = 1e-6
#: The step of one direction serves the next, unless its error there is this many times larger.
_MAX_ERROR_GROWTH = 30.0


class Difference(NamedTuple):
    derivative: np.ndarray
    step: float
    relative_error: float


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
        self._rounding = UNIT_ROUNDOFF * abs(at_state).max()
        self._longest_step = float(abs(self._state).max()) or 1.0
        self._last_search: Difference | None = None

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

    def _central(self, direction: np.ndarray, step: float) -> np.ndarray:
        ahead = self._evaluate(self._state + step * direction)
        behind = self._evaluate(self._state - step * direction)
        return (ahead - behind) / (2 * step)

    def _judged(self, direction: np.ndarray, step: float) -> Difference:
        try:
            with np.errstate(all="ignore"):
                derivative = self._central(direction, step)
                shorter = self._central(direction, 0.375 * step)
                error = abs(derivative - shorter).max() + self._rounding / step
                relative_error = error and error / abs(derivative).max()
        except (ArithmeticError, ValueError):  # the step has left the function's domain
            return Difference(np.full(self.size, np.nan), step, np.inf)
        return Difference(derivative, step, np.inf if np.isnan(relative_error) else relative_error)

    def _first_step(self, direction: np.ndarray) -> Difference:
        """Return the difference for a step of the state's size, or more if forcing drowns that."""
        first = trial = self._judged(direction, self._longest_step)
        for _ in range(_MAX_TRIALS):
            change = abs(trial.derivative).max() * trial.step
            if not self._rounding > _NEGLIGIBLE_ERROR * change:
                return trial
            trial = self._judged(direction, trial.step * _STEP_RATIO)
        return first

    def _search(self, direction: np.ndarray) -> Difference:
        """Shorten the step until the error is negligible, or has passed its minimum."""
        first = best = trial = self._first_step(direction)
        for _ in range(_MAX_TRIALS):
            if best.relative_error <= _NEGLIGIBLE_ERROR:
                break
            trial = self._judged(direction, trial.step / _STEP_RATIO)
            if trial.relative_error < best.relative_error:
                best = trial
            elif best.relative_error < _SMALL_ERROR and (best is not first or self._state.any()):
                break
        return best

    def times(self, vector: np.ndarray) -> np.ndarray:
        """Return the product with a vector."""
        size = abs(vector).max()
        if size == 0:
            return np.zeros(self.size)
        direction = vector / size
        last = self._last_search
        if last is not None:
            found = self._judged(direction, last.step)
            allowed = _MAX_ERROR_GROWTH * last.relative_error + _NEGLIGIBLE_ERROR
            if found.relative_error <= min(allowed, _SMALL_ERROR):
                return size * found.derivative
        found = self._search(direction)
        if not np.isfinite(found.derivative).all():
            raise ValueError("rate must be finite on both sides of state; it is not, however near")
        self._last_search = found
        return size * found.derivative

    def matrix(self) -> np.ndarray:
        return np.transpose([self.times(unit) for unit in np.eye(self.size)])
