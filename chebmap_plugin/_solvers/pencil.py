"""`Pencil`: the operators B − dt·op of a stepper, and their inverses at one dt."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from .._operators.reading import Singular
from . import inverse, tau
from .equation import Equation

#: An inverse that magnifies no state by more than this is far from an eigenvalue.
_MAX_MAGNIFICATION = 30.0
#: The multiples of dt₀ that are tried in turn. The negative ones suit a backward equation.
_STEP_MULTIPLES = (1.0, -1.0, 1.37, -0.73)


class Resolvent(NamedTuple):
    """The inverse K of B − dt₀·op, for one equation."""

    step: float
    #: It takes f, with the boundary values in the conditions' rows, to u.
    inverse: np.ndarray
    #: Under the tau method, the columns for the values of f that those rows have displaced.
    outer_columns: np.ndarray
    #: K·B, which takes one state to the next when the boundary values are zero.
    propagator: np.ndarray


@dataclass(frozen=True)
class Pencil:
    """An operator with its conditions, and the coefficients of B. None stands for the identity."""

    equation: Equation
    mass: np.ndarray | None = None

    def select(self, members: np.ndarray | list[int]) -> Pencil:
        """Return some members of the family."""
        mass = None if self.mass is None else self.mass[members]
        return Pencil(self.equation.select(members), mass)

    def mass_coefficients(self) -> np.ndarray:
        """Return the coefficients of B, for every derivative that the equation has."""
        if self.mass is not None:
            return self.mass
        identity = np.zeros_like(self.equation.coefficients[..., :1])
        identity[:, 0] = 1
        return identity

    def mass_operator(self) -> Equation:
        """Return B alone, with no more derivatives than it needs, and conditions of zeros."""
        mass = self.mass_coefficients()
        terms = 1 + np.flatnonzero(mass.any(axis=(0, 2))).max(initial=0)
        conditions = np.zeros_like(self.equation.conditions[:, :, :terms])
        return replace(self.equation, coefficients=mass[:, :terms], conditions=conditions)

    def at(self, dt: complex) -> Equation:
        """Return the equation B(u) − dt·op(u) = f."""
        equation = self.equation
        mass = self.mass_coefficients()
        coefficients = mass - dt * equation.coefficients
        if tau.applies(equation):  # the sum would hide the zeros that stand for infinities
            for stored in (equation.coefficients, mass):
                coefficients[..., equation.rows[tau.was_not_finite(stored, equation.rows)]] = 0
        return replace(
            equation,
            coefficients=coefficients,
            offset=-dt * equation.offset,
            conditions=equation.conditions.astype(coefficients.dtype),
        )

    def rates(self, wavenumber: float) -> np.ndarray:
        """Return for each member about how large op is beside B, on waves of this wavenumber."""
        powers = np.float64(wavenumber) ** np.arange(self.equation.highest_derivative + 1)
        op_sizes = abs(self.equation.coefficients).max(axis=2) @ powers
        mass_sizes = abs(self.mass_coefficients()).max(axis=2) @ powers
        return op_sizes / np.where(mass_sizes > 0, mass_sizes, np.inf)

    def resolvent(self, step: float, by_tau: bool) -> Resolvent:
        """Return the inverse for one equation, at a dt₀ near ±`step` that avoids eigenvalues."""
        best = None
        least_magnification = np.inf
        for multiple in _STEP_MULTIPLES:
            found = self._resolvent_at(multiple * step, by_tau)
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
                f"{'u' if self.mass is None else 'B(u)'} − dt·op(u) is singular to working "
                f"precision for dt near {step:.0e}. Check that the conditions are independent, or "
                "use fewer points for so high an order"
            )
        return best

    def _magnification(self, found: Resolvent) -> float:
        """Return by how much one step can magnify a state."""
        if self.mass is None and not found.outer_columns.size:
            return float(abs(found.propagator).sum(axis=1).max())
        # These propagators have large entries near the ends at every dt₀, so no norm can judge.
        return float(abs(np.linalg.eigvals(found.propagator)).max())

    def _resolvent_at(self, step: float, by_tau: bool) -> Resolvent | None:
        equation = self.at(step)
        n = equation.basis.n
        rows = equation.rows
        (whole,), change = (inverse.tau_inverse if by_tau else inverse.refined_inverse)(equation)
        if not change < inverse.MAX_USABLE_CHANGE:
            return None
        of_f = whole[:, :n].copy()
        with_conditions = whole[:, :n].copy()
        if by_tau:
            with_conditions[:, rows] = whole[:, n:]
            outer_columns = of_f[:, rows]
        else:
            of_f[:, rows] = 0
            outer_columns = of_f[:, :0]
        if self.mass is None:
            return Resolvent(step, with_conditions, outer_columns, propagator=of_f)
        (mass_matrix,), _ = self.mass_operator().apply_separately(np.eye(n))
        return Resolvent(step, with_conditions, outer_columns, propagator=of_f @ mass_matrix)
