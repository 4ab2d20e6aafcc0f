"""An equation B(u_t) = op(u) as a matrix A, in coordinates whose squared length is the energy.

The grid's own matrix will not do. Its shortest modes are far from orthogonal, so that sums of them
grow a thousandfold where the energy is in truth conserved. So the resolvent R = (σ − A)⁻¹ is
applied on a larger grid, which resolves its action on every state of the first, and is projected
back in the energy's inner product. If the equation cannot gain energy, then Re⟨u, R·u⟩ ≥ σ·‖R·u‖².
A projection keeps that inequality, and so σ − R⁻¹ cannot gain energy either.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._bordered.equation import Equation
from .._bordered.scaling import rates, row_scales, term_sizes, unknown_scales
from .._core.grid import Grid
from .._operators.reading import Operator, Singular
from .energy import Energy
from .problem import Eigenproblem, resized
from .shift_invert import SINGULAR, shifted_inverse, typical_rate

#: The resolvent is applied on this many times the points, and at least so many more.
_LARGER_RATIO = 1.5
_MIN_MORE_POINTS = 16
#: The energy is integrated on this many times the points, which is exact for a product of states.
_QUADRATURE_RATIO = 3
#: The multiples of a typical rate that are tried in turn as σ. They are positive, as the inequality
#: needs.
_SHIFTS = (0.61, 1.37, 2.9)
#: On an infinite domain σ is the rate of waves so many times shorter than the grid's. Then R is
#: local, and leaves no tail for the far nodes to resolve.
_SHORT_WAVE_RATIO = 2
#: With a larger σ·‖R‖, the shift is so near an eigenvalue that the others lose digits.
_MAX_MAGNIFICATION = 1e4
#: A direction that the resolvent shrinks by this much more than another is no admissible state.
_RANK_TOLERANCE = 1e-9
#: A state of length one breaks a constraint of size one if it misses it by more than this.
_MAX_VIOLATION = 1e-7
#: The energy vanishes on a state if its root is under this share of that of another of like size.
_MIN_ENERGY_SHARE = 1e-12
_NO_NORM = (
    "energy is no norm: it vanishes on some state that meets the conditions and constraints. Add "
    "what it lacks, such as an unknown, or u beside u.diff(). If the unknown is a pressure, give B"
)


@dataclass
class Projection:
    """The resolvent (shift − A)⁻¹ in coordinates, and what those stand for."""

    shift: float
    resolvent: np.ndarray
    #: The state of each coordinate, of shape (coordinates, unknowns, n), and its `Energy.vectors`.
    states: np.ndarray
    vectors: np.ndarray

    def generator_of(self, resolvent: np.ndarray) -> np.ndarray:
        return self.shift * np.eye(len(resolvent)) - np.linalg.inv(resolvent)

    @cached_property
    def triangle(self) -> np.ndarray:
        """A Schur form of A, taken from the resolvent so that slow modes keep their digits."""
        from scipy.linalg import schur  # slow to import

        return np.triu(self.generator_of(schur(self.resolvent, "complex")[0]))


def _range_of(matrix: np.ndarray) -> np.ndarray:
    """Return orthonormal columns that span those of a matrix, but for their rounding."""
    from scipy.linalg import qr  # slow to import

    q, r, _ = qr(matrix, mode="economic", pivoting=True)
    sizes = abs(r.diagonal())
    return q[:, : np.count_nonzero(sizes > _RANK_TOLERANCE * sizes.max(initial=0))]


def _phases(powers: Sequence[Equation]) -> np.ndarray:
    """Return what takes each unknown from the real form, if the system has one, to the user's."""
    first = powers[0]
    return (first.phases.of_unknowns if first.phases else np.ones(first.unknowns))[:, None]


def _sizes_of_unknowns(shifted: Equation, energy: Energy) -> np.ndarray:
    """Return for each unknown a size at which all have like energies.

    One that has no energy, such as a pressure, takes its size from the equation.
    """
    n = shifted.basis.n
    angles = np.linspace(0, np.pi, n)
    wave = np.sin(angles) ** 2 * np.cos(math.isqrt(n) * angles)
    states = np.eye(shifted.unknowns)[..., None] * wave
    sizes = unknown_scales(shifted)[0, ::n]
    lengths = np.linalg.norm(energy.vectors(shifted.basis, states), axis=1) * sizes
    if not lengths.any():
        raise ValueError(_NO_NORM)
    return sizes / np.where(lengths > 0, lengths, np.median(lengths[lengths > 0]))


def _constraints(powers: Sequence[Equation], scales: np.ndarray) -> np.ndarray:
    """Return rows that a state must meet, and that the resolvent's range meets only if resolved.

    They are the equations with no B, without their tau columns, and decay at each infinite end.
    """
    op, mass = powers
    n = op.basis.n
    involves = np.asarray(mass.expanded.coefficients.any(axis=(0, 3, 4)))
    is_constraint = np.logical_not(involves.any(axis=1)).repeat(n)
    is_constraint[op.border.free_rows] = False
    rows = op.matrix()[0, np.flatnonzero(is_constraint)] * scales
    is_infinite = np.zeros((op.unknowns, n), bool)
    is_infinite[:, :: n - 1] = np.outer(involves.any(axis=0), np.isinf(op.basis.domain))
    return np.vstack([rows * row_scales(rows)[:, None], np.eye(op.size)[is_infinite.ravel()]])


def _admissible_states(
    powers: Sequence[Equation], shift: float, energy: Energy
) -> np.ndarray | None:
    """Return states that span those of a grid which meet the conditions and the constraints.

    They are the range of the resolvent's square. That of the resolvent still has pressures alone.
    """
    found = shifted_inverse(powers, shift)
    if found is None:
        return None
    shifted, inverse = found
    scales = _sizes_of_unknowns(shifted, energy).repeat(shifted.basis.n)
    resolvent = powers[1].premultiplied(inverse) * (scales / scales[:, None])
    columns = _range_of(resolvent @ _range_of(resolvent))
    constraints = _constraints(powers, scales)
    if len(constraints):
        _, sizes, right = np.linalg.svd(constraints @ columns)
        columns = columns @ right[np.count_nonzero(sizes > _MAX_VIOLATION) :].conj().T
    return (columns.T * scales).reshape(-1, shifted.unknowns, shifted.basis.n) * _phases(powers)


def _orthonormal(energy: Energy, basis: Grid, states: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return sums of some states that are orthonormal in the energy, and their vectors."""
    vectors = energy.vectors(basis, states)
    left, sizes, right = np.linalg.svd(vectors, full_matrices=False)
    if sizes.size < len(states) or sizes[-1] <= _MIN_ENERGY_SHARE * sizes[0]:
        raise ValueError(_NO_NORM)
    return np.tensordot(left.conj().T / sizes[:, None], states, 1), right


class Projector:
    """What has been read for one grid. Nothing is factored until `projection` is asked for."""

    def __init__(self, problem: Eigenproblem, basis: Grid, energy: Operator | None) -> None:
        self.basis = basis
        self._larger = resized(
            basis, max(math.ceil(_LARGER_RATIO * basis.n), basis.n + _MIN_MORE_POINTS)
        )
        quadrature = resized(basis, _QUADRATURE_RATIO * basis.n + _MIN_MORE_POINTS)
        self.energy = Energy(energy, problem.basis, quadrature, problem.count)
        self._powers = problem.powers if basis is problem.basis else problem.powers_on(basis)
        self._on_larger = problem.powers_on(self._larger)

    def _at(self, shift: float) -> Projection | None:
        states = _admissible_states(self._powers, shift, self.energy)
        found = shifted_inverse(self._on_larger, shift)
        if states is None or found is None:
            return None
        if not len(states):
            raise ValueError("the equation has no state that changes in time; check B")
        states, vectors = _orthonormal(self.energy, self.basis, states)
        phases = _phases(self._on_larger)
        sources = states @ self.basis.matrix(0, at=self._larger.x).T / phases
        (right_sides,) = self._on_larger[1].apply(sources.reshape(len(states), -1).T[None])
        images = (found[1] @ right_sides).T.reshape(sources.shape) * phases
        resolvent = vectors.conj() @ self.energy.vectors(self._larger, images).T
        kept = _range_of(resolvent)
        while kept.shape[1] < len(resolvent):  # the larger grid has found those inadmissible
            resolvent = kept.conj().T @ resolvent @ kept
            states = np.tensordot(kept.T, states, 1)
            vectors = kept.T @ vectors
            kept = _range_of(resolvent)
        return Projection(shift, resolvent, states, vectors)

    @cached_property
    def projection(self) -> Projection:
        rate = typical_rate(self._powers)
        if np.isinf(self.basis.domain).any():
            wavenumber = _SHORT_WAVE_RATIO * self.basis.n / self._powers[0].half_length
            rate = max(rate, rates(term_sizes(self._powers), wavenumber).item())
        found = None
        for multiple in _SHIFTS:
            found = self._at(multiple * rate) or found
            if found and found.shift * abs(found.resolvent).max() <= _MAX_MAGNIFICATION:
                break
        if found is None:
            raise Singular(SINGULAR)
        return found
