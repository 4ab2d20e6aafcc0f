"""The method: one step of Radau IIA, of order 9 (Hairer and Wanner, 1996, section IV.8).

A step from u₀ at t has a stage U_i at each of the times t + c_i·h, of which the last ends it. The
polynomial through the masses at u₀ and at the stages must have the rates as its slopes:

    Σ_j D_ij·(masses(U_j) − masses(u₀))/h = rates(t + c_i·h, U_i).

So every stage meets the conditions, whether or not u₀ does. In the eigenvectors of D, Newton's
method with one Jacobian falls apart into one real and two complex systems. Anderson's mixing
(Walker and Ni, 2011) makes up for a Jacobian that is old, or that is only finite differences.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import roots_jacobi

from .._kernels.rounding import UNIT_ROUNDOFF
from .jacobian import Jacobian, Solve
from .preconditioner import Preconditioner
from .system import System

STAGES = 5
#: The start of a step and its stages, as shares of its length.
NODES = np.r_[0, (1 + roots_jacobi(STAGES - 1, 1, 0)[0]) / 2, 1]
_GAPS = NODES[:, None] - NODES + np.eye(STAGES + 1)
_BARYCENTRIC = 1 / _GAPS.prod(axis=1)
#: The slopes at the nodes of a polynomial that is zero at the first, from its values at the others.
_SLOPES = _BARYCENTRIC / _BARYCENTRIC[:, None] / _GAPS
_SLOPES = (_SLOPES - np.diag(_SLOPES.sum(axis=1)))[:, 1:]


def _decoupling() -> tuple[list[complex], np.ndarray, np.ndarray]:
    """Return D's real eigenvalue and one of each pair, with the maps to their modes and back."""
    values, vectors = np.linalg.eig(_SLOPES[1:])
    kept = np.argsort(values.imag)[STAGES // 2 :]
    shifts = [values[kept[0]].real, *values[kept[1:]]]
    return (
        shifts,
        np.linalg.inv(vectors)[kept],
        vectors[:, kept] * np.where(values[kept].imag, 2, 1),
    )


_SHIFTS, _TO_MODES, _FROM_MODES = _decoupling()

#: Up to so many unknown values the Jacobian is exact. With tau columns it pays for longer, since
#: finite differences then take many more iterations.
_MAX_EXACT_SIZE = 110
_MAX_EXACT_SIZE_WITH_TAU = 400
#: Newton's method ends when its error is this share of what a step may have.
_NEWTON_SHARE = 0.02
#: It fails after so many iterations, or if so many in a row have not halved the correction.
_MAX_ITERATIONS = 50
_MAX_STALLED_ITERATIONS = 6
#: The error is taken to be at least this share of the last correction, however fast those fall.
_MIN_ERROR_SHARE = 0.1
#: Euler's step from a guess takes at most so many iterations, each with these dampings in turn.
_MAX_DAMPED_ITERATIONS = 40
_DAMPINGS = 0.25 ** np.arange(8)
#: A correction that is this many times the least so far shows that the iteration diverges.
_MAX_CORRECTION_GROWTH = 10.0
#: Factors are kept while the step stays within this ratio of theirs.
_MAX_STEP_RATIO = 1.25
#: What one sample shows of the rounding errors is multiplied by this, to bound them.
_NOISE_MARGIN = 30.0
_MARGIN_ULPS = 8
#: The size of an unknown that is zero.
MIN_SIZE = 1e-100


def polynomial_at(shares: np.ndarray) -> np.ndarray:
    """Return the weights of a step's states at some shares of its length, a row for each."""
    gaps = shares[:, None, None] - NODES
    return np.where(np.eye(STAGES + 1, dtype=bool), 1, gaps).prod(axis=2) * _BARYCENTRIC


@dataclass(frozen=True)
class Step:
    start: float
    end: float
    #: The state at the start and at each stage, of shape (STAGES + 1, size).
    states: np.ndarray

    def at(self, times: np.ndarray) -> np.ndarray:
        """Return the states at some times, which may lie beyond the step."""
        return polynomial_at((times - self.start) / (self.end - self.start)) @ self.states

    def cut_at(self, end: float) -> Step:
        """Return the same polynomial, as a step that ends sooner."""
        return Step(self.start, end, self.at(self.start + (end - self.start) * NODES))

    @property
    def last_slope(self) -> np.ndarray:
        return _SLOPES[-1] @ (self.states[1:] - self.states[0]) / (self.end - self.start)


class Settled(NamedTuple):
    """The end of a short step of Euler's method."""

    state: np.ndarray
    #: How far the rows that have no mass move each unknown, to first order.
    jumps: np.ndarray
    has_converged: bool


def margin(start: float, end: float) -> float:
    """Return how far inside a step its data are sampled, since they may switch at its ends."""
    return _MARGIN_ULPS * math.ulp(max(abs(start), abs(end)))


def stage_times(start: float, end: float) -> np.ndarray:
    """Return the times of the stages."""
    times = start + (end - start) * NODES[1:]
    return times.clip(start + margin(start, end), end - margin(start, end))


class Radau:
    """Takes steps of one system, and keeps its factors from each to the next."""

    def __init__(self, system: System, noise: np.ndarray | None = None) -> None:
        self.system = system
        #: For each unknown, about how far rounding moves a step.
        self.noise = np.zeros(len(system.model.names)) if noise is None else noise
        self._solves: list[Solve] = []
        self._factored_length = 0.0
        self._is_stale = True
        self._least_iterations = _MAX_ITERATIONS
        #: Factors that change each value by a few units of roundoff, as if at random.
        self._jitter = 1 + 4 * UNIT_ROUNDOFF * np.sin(np.arange(system.size) ** 2)

    def _jacobian(
        self, t: float, state: np.ndarray, sizes: np.ndarray
    ) -> Jacobian | Preconditioner:
        has_tau = self.system.columns.tau_columns.size > 0
        is_exact = self.system.size <= (_MAX_EXACT_SIZE_WITH_TAU if has_tau else _MAX_EXACT_SIZE)
        kind = Jacobian if is_exact else Preconditioner
        return kind(self.system, t, state, np.maximum(sizes, MIN_SIZE))

    def solve(self, residual: np.ndarray) -> np.ndarray:
        """Return about how far some residuals of the rows move the last step."""
        return self._solves[0](residual)

    def settled(self, start: float, end: float, state: np.ndarray, tolerance: float) -> Settled:
        """Take a step of Euler's implicit method from any state, by Newton's with damping."""
        system = self.system
        times = [start + margin(start, end)]
        shift = 1 / (end - start)
        (first_masses,), (first_rates,) = system.masses_and_rates(times, state[None])

        def residual(trial: np.ndarray) -> np.ndarray:
            (masses,), (rates,) = system.masses_and_rates(times, trial[None])
            return rates - shift * (masses - first_masses)

        sizes = system.sizes(state)
        jump = None
        for _ in range(_MAX_DAMPED_ITERATIONS):
            jacobian = self._jacobian(times[0], state, sizes)
            solve = jacobian.factor(shift)
            if jump is None:
                jump = solve(np.where(jacobian.mass_sizes[: first_rates.size], 0, first_rates))
            correction = solve(residual(state))
            sizes = np.fmax(system.sizes(np.array([state, state + correction])), MIN_SIZE)
            norm = (system.sizes(correction) / sizes).max()
            for damping in _DAMPINGS:
                trial = state + damping * correction
                next_norm = (system.sizes(solve(residual(trial))) / sizes).max()
                if next_norm < norm:
                    break
            else:
                break
            state = trial
            if next_norm < tolerance:
                break
        assert jump is not None
        return Settled(state, system.sizes(jump), min(norm, next_norm) < math.sqrt(tolerance))

    def step(
        self, start: float, end: float, guess: np.ndarray, sizes: np.ndarray, tolerance: float
    ) -> Step | None:
        """Return a step, or None if Newton's method fails. `guess` is like a step's states."""
        length = end - start
        times = stage_times(start, end)
        samples = np.array([guess[0], guess[-1], guess[-1] * self._jitter])
        masses, rates = self.system.masses_and_rates([start + margin(start, end)] * 3, samples)
        self._first_masses = masses[0]
        self._first_rates = rates[0]
        shaken = rates[2] - rates[1] + _SHIFTS[0] / length * (masses[2] - masses[1])
        is_near = 1 / _MAX_STEP_RATIO < self._factored_length / length < _MAX_STEP_RATIO
        for refresh in [True] if self._is_stale or not is_near else [False, True]:
            if refresh:
                middle = STAGES // 2
                known = np.maximum(sizes, self.system.sizes(guess))
                jacobian = self._jacobian(times[middle], guess[1 + middle], known)
                self._solves = [jacobian.factor(shift / length) for shift in _SHIFTS]
                self._factored_length = length
            noise = _NOISE_MARGIN * self.system.sizes(self.solve(shaken))
            self.noise = np.where(np.isfinite(noise), noise, 0)
            stages, iterations = self._iterate(times, length, guess[1:], sizes, tolerance)
            if refresh:
                self._least_iterations = iterations
            self._is_stale = stages is None or iterations > self._least_iterations + 2
            if stages is not None:
                return Step(start, end, np.vstack([guess[0], stages]))
        return None

    def _correction(self, times: np.ndarray, length: float, stages: np.ndarray) -> np.ndarray:
        masses, rates = self.system.masses_and_rates(times.tolist(), stages)
        self._gains = (masses - self._first_masses) / length
        modes = _TO_MODES @ (rates - _SLOPES[1:] @ self._gains)
        right_sides = [modes[0].real, *modes[1:]]
        solutions = [solve(side) for solve, side in zip(self._solves, right_sides, strict=True)]
        return (_FROM_MODES @ np.array(solutions)).real

    def _iterate(
        self,
        times: np.ndarray,
        length: float,
        stages: np.ndarray,
        sizes: np.ndarray,
        tolerance: float,
    ) -> tuple[np.ndarray | None, int]:
        """Return the stages, or None, and the number of iterations."""
        system = self.system
        images = np.empty((_MAX_ITERATIONS, stages.size))
        corrections = np.empty_like(images)
        norms: list[float] = []
        for count in range(1, _MAX_ITERATIONS + 1):
            correction = self._correction(times, length, stages)
            image = stages + correction
            if count <= 2:
                allowed = _NEWTON_SHARE * tolerance * np.maximum(sizes, system.sizes(image))
                weights = 1 / (allowed + self.noise + tolerance * MIN_SIZE)[system.owners]
            scaled = (correction * weights).ravel()
            norms.append(abs(scaled).max())
            if _remaining_error(norms) <= 1:
                return image, count
            if _is_failing(norms):
                # Rounding may stall it short of its aim, and yet within the tolerance.
                return (image if norms[-1] < 1 / _NEWTON_SHARE else None), count
            images[count - 1] = image.ravel()
            corrections[count - 1] = correction.ravel()
            stages = image
            if count > 1:
                mixed = _mixed(images[:count], corrections[:count] * np.tile(weights, STAGES))
                stages = mixed.reshape(stages.shape)
        return None, count

    def errors(self, step: Step, again: bool = False) -> np.ndarray:
        """Estimate the error of the last step in each unknown, within it rather than at its end.

        That is the defect of its polynomial at the start, which is O(h⁵), through the real factors.
        They damp it in stiff modes. `again` takes out what the start itself has of those modes.
        """
        slope = _SLOPES[0] @ self._gains
        error = self.solve(self._first_rates - slope)
        if again:
            times = [step.start + margin(step.start, step.end)]
            _, (rates,) = self.system.masses_and_rates(times, (step.states[0] + error)[None])
            error = self.solve(rates - slope)
        return self.system.sizes(error)


def _remaining_error(norms: list[float]) -> float:
    """Estimate the error that some corrections leave, from the rate at which they fall."""
    if len(norms) == 1 or not norms[-1] < norms[-2] / 2:
        return norms[-1]
    return norms[-1] * max(norms[-1] / (norms[-2] - norms[-1]), _MIN_ERROR_SHARE)


def _is_failing(norms: list[float]) -> bool:
    earlier = min(norms[:-_MAX_STALLED_ITERATIONS], default=math.inf)
    has_stalled = min(norms) > earlier / 2
    return has_stalled or not norms[-1] < _MAX_CORRECTION_GROWTH * min(norms)


def _mixed(images: np.ndarray, corrections: np.ndarray) -> np.ndarray:
    """Return the mean of some iterates' images whose weights give the least mean correction."""
    changes = corrections[:-1] - corrections[-1]
    gram = changes @ changes.T
    gram.flat[:: len(gram) + 1] *= 1 + 1e-12
    try:
        weights = np.linalg.solve(gram, changes @ corrections[-1])
    except np.linalg.LinAlgError:
        return images[-1]
    return images[-1] - weights @ (images[:-1] - images[-1])
