"""The method: one step of Radau IIA, of order 9 (Hairer and Wanner, 1996, section IV.8).

A step from u₀ at t has a stage U_i at each of the times t + c_i·h, of which the last ends it. The
polynomial through the masses at u₀ and at the stages must have the rates as its slopes:

    Σ_j D_ij·(masses(U_j) − masses(u₀))/h = rates(t + c_i·h, U_i).

So every stage meets the conditions, whether or not u₀ does. In the eigenvectors of D, Newton's
method with one Jacobian falls apart into one real and two complex systems. Anderson's mixing
makes up for a Jacobian that is old, or that is only finite differences.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import roots_jacobi

from .._kernels.rounding import UNIT_ROUNDOFF
from .anderson import Mixer
from .jacobian import Solve
from .preconditioner import linearized, may_insist
from .system import System

STAGES = 5
#: The start of a step and its stages, as shares of its length.
NODES = np.r_[0, (1 + roots_jacobi(STAGES - 1, 1, 0)[0]) / 2, 1]
_OTHER_NODES = np.array([np.delete(NODES, k) for k in range(STAGES + 1)])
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

#: Newton's method ends when its error is this share of the tolerance. Under an odd order the share
#: is the second, since nothing damps what it leaves in the shortest waves.
_NEWTON_SHARE = 0.03
_NEWTON_SHARE_FOR_ODD_ORDERS = 0.003
#: Factors are kept while the step stays within this ratio of theirs, and takes at most so many
#: more iterations than their first did.
_MAX_STEP_RATIO = 1.25
_MAX_EXTRA_ITERATIONS = 2
#: After so many failures with finite differences, the exact Jacobian is tried too.
_MAX_FAILURES = 2
#: What one sample shows of the rounding errors is multiplied by this, to bound them.
_NOISE_MARGIN = 30.0
_MARGIN_ULPS = 8


def polynomial_at(shares: np.ndarray) -> np.ndarray:
    """Return the weights of a step's states at some shares of its length, a row for each."""
    return (shares[:, None, None] - _OTHER_NODES).prod(axis=2) * _BARYCENTRIC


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


def margin(start: float, end: float) -> float:
    """Return how far inside a step its data are sampled, since they may switch at its ends."""
    return _MARGIN_ULPS * math.ulp(max(abs(start), abs(end)))


def stage_times(start: float, end: float) -> list[float]:
    """Return the times of the stages."""
    first = start + margin(start, end)
    last = end - margin(start, end)
    return [min(max(start + (end - start) * share, first), last) for share in NODES[1:].tolist()]


class Radau:
    """Takes steps of one system, and keeps its factors from each to the next."""

    def __init__(self, system: System, noise: np.ndarray | None = None) -> None:
        self.system = system
        #: For each unknown, about how far rounding moves a step.
        self.noise = np.zeros(len(system.model.names)) if noise is None else noise
        self._solves: list[Solve] = []
        #: The step for which they were factored, or zero if they should be factored again.
        self._factored_length = 0.0
        self._first_iterations = 0
        self._failures = 0
        #: Whether the exact Jacobian has served where finite differences have failed.
        self._needs_exact = False
        #: Factors that change each value by a few units of roundoff, as if at random.
        self._jitter = 1 + 4 * UNIT_ROUNDOFF * np.sin(np.arange(system.size) ** 2)
        #: The masses and the rates at the start of the last step, and the masses' slope there.
        self._first_masses = self._first_rates = self._first_slope = np.empty(0)

    def solve(self, residual: np.ndarray) -> np.ndarray:
        """Return about how far some residuals of the rows move the last step."""
        return self._solves[0](residual)

    def step(
        self, start: float, end: float, guess: np.ndarray, sizes: np.ndarray, tolerance: float
    ) -> Step | None:
        """Return a step, or None if Newton's method fails. `guess` is like a step's states."""
        length = end - start
        times = stage_times(start, end)
        first = self.system.masses_and_rates([start + margin(start, end)], guess[:1])
        (self._first_masses,), (self._first_rates,) = first
        stages = None
        if 1 / _MAX_STEP_RATIO < self._factored_length / length < _MAX_STEP_RATIO:
            stages, iterations = self._iterate(times, length, guess[1:], sizes, tolerance)
        for insists in self._choices_of_jacobian() if stages is None else ():
            self._factor(times, length, guess[1:], sizes, insists)
            stages, iterations = self._iterate(times, length, guess[1:], sizes, tolerance)
            self._first_iterations = iterations
            if stages is not None:
                self._needs_exact = insists
                break
            self._failures += 1
        if stages is None or iterations > self._first_iterations + _MAX_EXTRA_ITERATIONS:
            self._factored_length = 0.0
        return None if stages is None else Step(start, end, np.concatenate([guess[:1], stages]))

    def _choices_of_jacobian(self) -> list[bool]:
        """Return for each attempt whether to insist on the exact Jacobian."""
        if self._needs_exact:
            return [True]
        may_help = self._failures >= _MAX_FAILURES and may_insist(self.system)
        return [False, True] if may_help else [False]

    def _factor(
        self,
        times: list[float],
        length: float,
        stages: np.ndarray,
        sizes: np.ndarray,
        insists: bool,
    ) -> None:
        """Factor the Jacobian at the middle stage, and see how far rounding moves the first."""
        system = self.system
        middle = STAGES // 2
        sizes = np.maximum(sizes, system.sizes(stages[middle]))
        jacobian = linearized(system, times[middle], stages[middle], sizes, insists)
        self._solves = [jacobian.factor(shift / length) for shift in _SHIFTS]
        self._factored_length = length
        pair = np.array([stages[0], stages[0] * self._jitter])
        masses, rates = system.masses_and_rates(times[:1] * 2, pair)
        shaken = rates[1] - rates[0] + _SHIFTS[0] / length * (masses[1] - masses[0])
        noise = _NOISE_MARGIN * system.sizes(self.solve(shaken))
        self.noise = np.where(np.isfinite(noise), noise, 0)

    def _correction(self, times: list[float], length: float, stages: np.ndarray) -> np.ndarray:
        masses, rates = self.system.masses_and_rates(times, stages)
        slopes = _SLOPES @ (masses - self._first_masses) / length
        self._first_slope = slopes[0]
        modes = _TO_MODES @ (rates - slopes[1:])
        right_sides = [modes[0].real, *modes[1:]]
        solutions = [solve(side) for solve, side in zip(self._solves, right_sides, strict=True)]
        return (_FROM_MODES @ np.array(solutions)).real

    def _iterate(
        self,
        times: list[float],
        length: float,
        stages: np.ndarray,
        sizes: np.ndarray,
        tolerance: float,
    ) -> tuple[np.ndarray | None, int]:
        """Return the stages, or None, and the number of iterations."""
        system = self.system
        is_odd = any(order % 2 for order in system.structure.orders)
        share = _NEWTON_SHARE_FOR_ODD_ORDERS if is_odd else _NEWTON_SHARE
        mixer = Mixer(stages.size)
        while True:
            correction = self._correction(times, length, stages)
            image = stages + correction
            aims = share * tolerance * np.maximum(sizes, system.sizes(image)) + self.noise
            mixer.add(image, correction / aims[system.owners])
            if mixer.error <= 1:
                return image, len(mixer.norms)
            if mixer.has_failed:
                # Rounding may stall it short of its aim, and yet within the tolerance.
                return image if mixer.error < 1 / _NEWTON_SHARE else None, len(mixer.norms)
            stages = mixer.next_iterate().reshape(stages.shape)

    def errors(self, step: Step, again: bool = False) -> np.ndarray:
        """Estimate the error of the last step in each unknown, within it rather than at its end.

        That is the defect of its polynomial at the start, through the real factors. They damp it in
        the stiff modes. `again` takes out what the start itself has of those modes.
        """
        error = self.solve(self._first_rates - self._first_slope)
        if again:
            times = [step.start + margin(step.start, step.end)]
            _, (rates,) = self.system.masses_and_rates(times, (step.states[0] + error)[None])
            error = self.solve(rates - self._first_slope)
        return self.system.sizes(error)
