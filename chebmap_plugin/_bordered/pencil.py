"""`Pencil`: the operators B − dt·op of a stepper, and their inverses at one dt."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .._operators.reading import Singular
from . import refinement, scaling
from .border import bordered
from .equation import Equation, Statement, distinct

#: An inverse that magnifies no state by more than this is far from an eigenvalue.
_MAX_MAGNIFICATION = 30.0
#: The multiples of dt₀ that are tried in turn. The negative ones suit a backward equation.
STEP_MULTIPLES = (1.0, -1.0, 1.37, -0.73)


class Resolvent(NamedTuple):
    """The inverse K of B − dt₀·op, for one member."""

    step: float
    #: It takes f, with the boundary values in their rows, to u.
    inverse: np.ndarray
    #: K·B, which takes one state to the next when the boundary values are zero.
    propagator: np.ndarray


def identity_for(op: Statement) -> np.ndarray:
    """Return the coefficients of the identity, for the same derivatives as an operator."""
    coefficients = np.zeros_like(op.coefficients[..., :1])
    coefficients[:, :, :, 0, 0] = np.eye(op.unknowns, op.variables)
    return coefficients


@dataclass(frozen=True)
class Pencil:
    """An operator with its conditions, and B, whose conditions are zeros."""

    op: Equation
    mass: Equation

    @staticmethod
    def of(op: Statement, mass: np.ndarray | None = None, outermost: bool = False) -> Pencil:
        """Return the pencil for the coefficients of B, which is by default the identity."""
        mass = identity_for(op) if mass is None else mass
        return Pencil(*bordered([op, op.with_operator(mass)], outermost))

    @cached_property
    def has_identity(self) -> bool:
        """Whether B is the identity."""
        return np.array_equal(self.mass.coefficients, identity_for(self.op))

    def select(self, members: np.ndarray | list[int]) -> Pencil:
        """Return some members of the family."""
        return Pencil(self.op.select(members), self.mass.select(members))

    def at(self, dt: complex) -> Equation:
        """Return the equation B(u) − dt·op(u) = f."""
        coefficients = self.mass.coefficients - dt * self.op.coefficients
        return replace(
            self.op,
            coefficients=coefficients,
            offset=-dt * self.op.offset,
            conditions=self.op.conditions.astype(coefficients.dtype),
            fluxes=None if self.op.fluxes is None else self.op.fluxes.astype(coefficients.dtype),
        )

    def rates(self, wavenumber: float) -> np.ndarray:
        """Return for each member about how large op is beside B, on waves of this wavenumber."""
        return scaling.rates(self._term_sizes, wavenumber)

    @cached_property
    def _term_sizes(self) -> np.ndarray:
        return scaling.term_sizes([self.op, self.mass])

    def without_shifts(self) -> tuple[Pencil, np.ndarray]:
        """Split each op into L + c·u for a constant c, so that members may share the forms of L."""
        if not (self.has_identity and self.op.unknowns == 1 and self.op.order):
            return self, np.zeros(self.op.members)
        multiples = self.op.coefficients[:, 0, 0, 0]
        shifts = np.where((multiples == multiples[:, :1]).all(axis=1), multiples[:, 0], 0)
        if not shifts.any():
            return self, shifts
        coefficients = self.op.coefficients.copy()
        coefficients[:, 0, 0, 0] -= shifts[:, None]
        return replace(self, op=replace(self.op, coefficients=coefficients)), shifts

    def distinct(self) -> tuple[np.ndarray, np.ndarray]:
        """As `equation.distinct`, for op and B together."""
        return distinct(self.op, self.mass)

    def resolvent(self, step: float) -> Resolvent:
        """Return the inverse for one member, at a dt₀ near ±`step` that avoids eigenvalues."""
        best = None
        least_magnification = np.inf
        for multiple in STEP_MULTIPLES:
            found = self._resolvent_at(multiple * step)
            if found is None:
                continue
            magnification = self._magnification(found)
            if magnification < least_magnification:
                best = found
                least_magnification = magnification
            if magnification <= _MAX_MAGNIFICATION:
                break
        if best is None:
            raise Singular(
                f"{'u' if self.has_identity else 'B(u)'} − dt·op(u) is singular to working "
                f"precision for dt near {step:.0e}. Check that the conditions are independent, or "
                "use fewer points for so high an order"
            )
        return best

    def _magnification(self, found: Resolvent) -> float:
        """Return by how much one step can magnify a state."""
        if self.has_identity and self.op.unknowns == 1 and not self.op.extra:
            return float(abs(found.propagator).sum(axis=1).max())
        # These propagators have large entries at every dt₀, so no norm can judge.
        return float(abs(np.linalg.eigvals(found.propagator)).max())

    def _resolvent_at(self, step: float) -> Resolvent | None:
        (matrix,), change = refinement.refined_inverse(self.at(step))
        if not change < refinement.MAX_USABLE_CHANGE:
            return None
        return Resolvent(step, matrix, self.mass.premultiplied(matrix))
