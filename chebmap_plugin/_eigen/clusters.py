"""Eigenvalues that nearly coincide: what rounding makes of them, and of their modes."""

from __future__ import annotations

import numpy as np

from .roughness import MIN_ROUGHNESS, roughness
from .shift_invert import Eigenpairs

#: Rounding splits a defective eigenvalue by less than this share of it, or of a typical one,
_MAX_SPLIT = 1e-2
#: into values whose modes are at an angle under this.
_MAX_ANGLE = 1e-2
#: Eigenvalues within this share are one, and any sum of their modes is a mode.
_MAX_SEPARATION = 1e-7
#: A sum of modes is a true one if the last third of its series holds under this share of it.
_MAX_SMOOTH_SHARE = 1e-2
#: Modes of length one are parallel if they have a singular value under this.
_RANK_TOLERANCE = 1e-6


def _relative_distances(values: np.ndarray, rate: float) -> np.ndarray:
    distances = abs(values[:, None] - values) / (abs(values) + rate)[:, None]
    np.fill_diagonal(distances, np.inf)
    return distances


def _unit_rows(rows: np.ndarray) -> np.ndarray:
    lengths = np.linalg.norm(rows, axis=1, keepdims=True)
    return rows / np.where(lengths > 0, lengths, 1)


def rounding_errors(found: Eigenpairs, rate: float) -> np.ndarray:
    """Return the rounding error of each eigenvalue.

    At a defective one the modes are nearly parallel, and the condition number is about the inverse
    of the product of their angles. Two grids may split it alike, so only this shows the error.
    """
    is_near = _relative_distances(found.values, rate) < _MAX_SPLIT
    crowded = np.flatnonzero(is_near.any(axis=1))
    if not crowded.size:
        return found.rounding
    modes = _unit_rows(found.modes[crowded] / found.scales)
    angles = np.sqrt(np.maximum(1 - abs(modes.conj() @ modes.T) ** 2, 0))
    is_twin = is_near[np.ix_(crowded, crowded)] & (angles < _MAX_ANGLE)
    values = found.values[crowded]
    splits = np.where(is_twin, abs(values[:, None] - values), 0).max(axis=1)
    errors = found.rounding.copy()
    with np.errstate(divide="ignore", over="ignore"):
        magnified = errors[crowded] / np.where(is_twin, angles, 1).prod(axis=1)
    errors[crowded] += np.minimum(magnified, splits)
    return errors


def _smoothest_sums(series: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return rows of weights for some modes, and the share of each sum in its last third.

    The sums are orthonormal, and run from the smoothest to the roughest.
    """
    rows = series.reshape(len(series), -1)
    lengths = np.linalg.norm(rows, axis=1)
    left, sizes, right = np.linalg.svd(_unit_rows(rows), full_matrices=False)
    rank = np.count_nonzero(sizes > _RANK_TOLERANCE)
    orthonormalizing = left[:, :rank].conj().T / sizes[:rank, None] / np.where(lengths, lengths, 1)
    last_third = right[:rank].reshape(rank, *series.shape[1:])[..., 2 * series.shape[-1] // 3 :]
    turning, shares, _ = np.linalg.svd(last_third.reshape(rank, -1), full_matrices=False)
    return turning[:, ::-1].conj().T @ orthonormalizing, shares[::-1]


def separate_rough_modes(found: Eigenpairs, series: np.ndarray, rate: float) -> None:
    """Where a false mode shares the eigenvalue of a true one, take the two apart, in place."""
    is_same = _relative_distances(found.values, rate) < _MAX_SEPARATION
    is_left = is_same.sum(axis=1) > 0
    while is_left.any():
        first = is_left.argmax()
        members = np.r_[first, np.flatnonzero(is_same[first] & is_left)]
        is_left[members] = False
        members = members[np.argsort(-roughness(series[members]))]
        if members.size < 2 or not series[members].any():
            continue
        weights, shares = _smoothest_sums(series[members])
        if shares[0] < _MAX_SMOOTH_SHARE and shares[-1] > MIN_ROUGHNESS:
            replaced = members[: len(weights)]
            found.modes[replaced] = weights @ found.modes[members]
            series[replaced] = np.tensordot(weights, series[members], 1)
