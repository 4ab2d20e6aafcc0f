"""One damped step of Newton's method, or of backward Euler in a pseudo-time.

A step is halved until the correction that would follow it, with the same Jacobian, is smaller.
Unlike the residual, that does not depend on how the rows are scaled (Deuflhard, 2004).
"""

from __future__ import annotations

import numpy as np

from .._operators.reading import Singular, Unsolvable
from .coefficients import CoefficientValues
from .mesh import GAUSS, NODES, Functions
from .problem import Place, Problem
from .rows import SINGULAR, Rows, SparseFactors, random_signs

#: After a relative step this small, the error is at the rounding level.
CONVERGED_STEP = 1e-10
#: Steps that stop shrinking under this size are the rounding of the equation.
_MAX_STALLED_STEP = 1e-7
#: The least share of a step that is tried.
_MIN_LENGTH = 2.0**-14


class Diverged(RuntimeError):
    """Newton's method has found no solution from one start."""


def residual_at(problem: Problem, samples: CoefficientValues, u: Functions) -> np.ndarray:
    return Rows(problem, samples, u, with_terms=False).add_all().residual


def noise_in(
    problem: Problem, samples: CoefficientValues, u: Functions, factors: SparseFactors
) -> Functions:
    """Return a change such as the rounding of the rows and of the coefficients makes in u."""
    if not (samples.rows and samples.tails.any()):
        return u.like(factors.noise(u.vector))
    shaken = samples.shaken(random_signs(samples.values[0].size).reshape(-1, NODES))
    change = residual_at(problem, shaken, u) - residual_at(problem, samples, u)
    return u.like(factors.noise(u.vector, change))


def leading_coefficients(
    problem: Problem, samples: CoefficientValues, u: Functions
) -> list[complex]:
    """Return a typical coefficient of each equation's highest derivative. For a constant, zero."""
    place = Place(samples, u, GAUSS)
    linearize = problem.linearizer(place)
    typical = []
    for equation, j in zip(problem.equations, problem.partners, strict=True):
        values = np.ravel(linearize(equation).terms.get((place, j, problem.orders[j]), 0.0))
        typical.append((values[abs(values).argmax()] or 1.0) if j < problem.functions else 0.0)
    return typical


def _diffusion(problem: Problem, samples: CoefficientValues, u: Functions) -> np.ndarray:
    """Return for each equation the multiple of its partner that acts as a time derivative would."""
    orders = np.array(problem.orders)[problem.partners]
    leading = np.array(leading_coefficients(problem, samples, u))
    return (-1) ** (orders // 2) * leading / u.mesh.width**orders


class Step:
    """One step from u, at the inverse pseudo-time step `rate`, which is zero for Newton's own."""

    def __init__(
        self, problem: Problem, samples: CoefficientValues, u: Functions, rate: float
    ) -> None:
        self._problem = problem
        self._samples = samples
        self._u = u
        self._shifts = rate * _diffusion(problem, samples, u) if rate else None
        rows = Rows(problem, samples, u, with_terms=True).add_all(shifts=self._shifts)
        residual = rows.residual
        if not np.isfinite(residual).all():
            raise Unsolvable("the equation is not finite at this u")
        self.factors = SparseFactors(rows.sparse(), u)
        self.change = u.like(self.factors.solve(-residual))
        self.result = u.plus(self.change)
        self.noise = noise_in(problem, samples, u, self.factors)
        # An unknown that is zero but for its noise is measured against that.
        self._units = np.maximum(u.sizes, self.result.sizes)
        self._units += np.minimum(self.noise.sizes / CONVERGED_STEP * 100, self._units.max() * 1e3)
        self._units[self._units == 0] = 1
        #: The largest change in an unknown, relative to its size.
        self.size = (self.change.sizes / self._units).max()
        if not np.isfinite(self.size):
            raise Singular(SINGULAR)

    def _contraction(self, length: float) -> float:
        """Return the correction that would follow a part of this step, as a share of all of it."""
        residual = residual_at(self._problem, self._samples, self._u.plus(self.change, length))
        if self._shifts is not None:
            partners = np.array([self.change.at(j, GAUSS) for j in self._problem.partners])
            inertia = length * (self._shifts[:, None, None] * partners).ravel()
            residual = residual + np.pad(inertia, (0, residual.size - inertia.size))
        correction = self._u.like(self.factors.roughly(-residual))
        return (correction.sizes / self._units).max() / self.size

    def length(self, longest: float) -> float:
        """Return the share of this step to take, or zero if only rounding is left to correct."""
        if self.size <= CONVERGED_STEP:
            return 0.0
        length = longest
        while not self._contraction(length) <= 1 - length / 4:
            if self.size <= _MAX_STALLED_STEP:
                return 0.0
            length /= 2
            if length < _MIN_LENGTH:
                raise Diverged("no step brings it nearer")
        return length
