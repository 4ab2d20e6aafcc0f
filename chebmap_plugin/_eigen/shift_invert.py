"""All the eigenvalues of Σ λ^p·A_p·u = 0 on one grid, by shifting and inverting.

Put λ = σ + ρ/μ. If C_q is the q-th Taylor coefficient at σ, and K the refined inverse of C_0, then

    μ^d·u + Σ μ^(d−q)·ρ^q·K·C_q·u = 0,

which is an ordinary eigenvalue problem for the companion matrix. The conditions and any constraint
give μ = 0. This takes a fraction of the time of the QZ algorithm, and K is right to rounding.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._bordered import refinement, scaling
from .._bordered.equation import Equation
from .._kernels.rounding import UNIT_ROUNDOFF
from .._operators.reading import Singular

#: The multiples of ρ that are tried in turn as σ.
_SHIFTS = (0.61, -0.83, 1.37, -2.9)
#: With a larger μ, the shift is so near an eigenvalue that the others lose digits.
_MAX_MAGNIFICATION = 1e3
#: A μ within this of zero, beside the largest, is the rounding of an infinite λ.
_MIN_SHARE = 1e-13
#: The rounding in a μ is about so many units of the largest.
_ROUNDING_UNITS = 16
SINGULAR = (
    "the problem is singular to working precision for every eigenvalue. Check that the "
    "conditions are independent and fix every unknown, such as the pressure at wavenumber "
    "0. Give a singular end its conditions, if the equations say too little there. Or use "
    "fewer points for so high an order"
)


class Eigenpairs(NamedTuple):
    values: np.ndarray
    #: The least error that rounding leaves in each.
    rounding: np.ndarray
    #: The values of all the unknowns, a row for each mode, and a typical size for each column.
    modes: np.ndarray
    scales: np.ndarray


def _taylor_coefficient(powers: Sequence[Equation], shift: float, order: int) -> Equation:
    if order == len(powers) - 1:
        return powers[-1]
    weights = [math.comb(p, order) * shift ** max(p - order, 0) for p in range(len(powers))]
    pairs = list(zip(weights, powers, strict=True))
    return replace(
        powers[0],
        coefficients=np.asarray(sum(weight * each.coefficients for weight, each in pairs)),
        conditions=np.asarray(sum(weight * each.conditions for weight, each in pairs)),
    )


def _companion_eigenpairs(blocks: list[np.ndarray], with_modes: bool) -> tuple[np.ndarray, ...]:
    """Return the μ of μ^d + Σ μ^(d−q)·blocks[q − 1], and the modes as rows."""
    size = len(blocks[0])
    companion = np.eye(size * len(blocks), k=-size, dtype=blocks[0].dtype)
    companion[:size] = -np.hstack(blocks)
    kept = np.flatnonzero(companion.any(axis=0))  # a column of zeros is an eigenvalue of zero
    reduced = companion[np.ix_(kept, kept)]
    if not with_modes:
        return np.linalg.eigvals(reduced), np.empty((kept.size, 0))
    values, vectors = np.linalg.eig(reduced)
    if not values.imag.any() and reduced.dtype.kind != "c":  # NumPy 2.5 leaves them complex
        values = values.real
        vectors = vectors.real
    return values, (companion[:size, kept] @ vectors).T


def shifted_inverse(powers: Sequence[Equation], shift: float) -> tuple[Equation, np.ndarray] | None:
    """Return C_0 and its refined inverse K, unless σ is an eigenvalue."""
    shifted = _taylor_coefficient(powers, shift, 0)
    (matrix,), change = refinement.refined_inverse(shifted)
    return (shifted, matrix) if change < refinement.MAX_USABLE_CHANGE else None


def _at_shift(
    powers: Sequence[Equation], shift: float, rate: float, with_modes: bool
) -> tuple[np.ndarray, ...] | None:
    """Return the μ, the modes and the scales of the unknowns, unless σ is an eigenvalue."""
    found = shifted_inverse(powers, shift)
    if found is None:
        return None
    shifted, matrix = found
    (scales,) = scaling.unknown_scales(shifted)
    needed_rows = refinement.rows_of_block(shifted)
    matrix = matrix[:needed_rows] / scales[:needed_rows, None]
    products = [
        _taylor_coefficient(powers, shift, q).premultiplied(matrix) * (rate**q * scales)
        for q in range(1, len(powers))
    ]
    halves = list(
        zip(*(refinement.blocks_of(shifted, product) for product in products), strict=True)
    )
    values = []
    modes = []
    for number, blocks in enumerate(halves):
        own, rows = _companion_eigenpairs([len(halves) * block for block in blocks], with_modes)
        mirrored = (-1) ** number * rows[:, : shifted.size - len(blocks[0])][:, ::-1]
        values.append(own)
        modes.append(np.hstack([rows, mirrored]) * scales if with_modes else rows)
    return np.concatenate(values), np.concatenate(modes), scales


def typical_rate(powers: Sequence[Equation]) -> float:
    """Return a ρ in the problem's own units, a little above its lowest eigenvalues."""
    first = powers[0]
    return scaling.rates(
        scaling.term_sizes(powers), np.cbrt(first.basis.n) / first.half_length
    ).item()


def eigenpairs(powers: Sequence[Equation], rate: float, with_modes: bool = True) -> Eigenpairs:
    """Return the finite eigenvalues, given ρ."""
    trials = []
    for multiple in _SHIFTS:
        found = _at_shift(powers, multiple * rate, rate, with_modes)
        if found is not None:
            trials.append((abs(found[0]).max(initial=0), multiple, found))
            if trials[-1][0] <= _MAX_MAGNIFICATION:
                break
    if not trials:
        raise Singular(SINGULAR)
    largest, multiple, (inverses, modes, scales) = min(trials, key=lambda trial: trial[0])
    is_finite = abs(inverses) > _MIN_SHARE * largest
    inverses = inverses[is_finite]
    rounding = _ROUNDING_UNITS * UNIT_ROUNDOFF * rate * largest / abs(inverses) ** 2
    return Eigenpairs(rate * (multiple + 1 / inverses), rounding, modes[is_finite], scales)
