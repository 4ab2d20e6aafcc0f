"""Telling a mode that the grid resolves from one that it does not, by the mode's series."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from .._bordered.equation import Equation
from .._core.series import to_coeffs
from .._kernels.plan import FACTORS

#: A mode is rough if the last terms of its series reach this share of the largest. Two grids agree
#: on the eigenvalue of such a mode only by chance.
MIN_ROUGHNESS = 0.05
#: The last terms are this share of a series, and at least three.
_TAIL_SHARE = 1 / 32


def tails(series: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the size of the last terms of each series, and that of its largest."""
    sizes = abs(series)
    count = max(int(_TAIL_SHARE * series.shape[-1]), 3)
    return sizes[..., -count:].max(axis=-1), sizes.max(axis=-1)


def mass_sizes(powers: Sequence[Equation]) -> np.ndarray:
    """Return at each node the size of the terms that the eigenvalue multiplies."""
    sizes = sum(abs(each.expanded.coefficients).max(axis=(0, 1, 2, 3)) for each in powers[1:])
    return np.broadcast_to(sizes, powers[0].basis.n)


def _fading(powers: Sequence[Equation]) -> np.ndarray:
    """Return those sizes as a share of theirs in the middle of the grid, and at most one."""
    sizes = mass_sizes(powers)
    middle = sizes[sizes.size // 4 : sizes.size - sizes.size // 4].max()
    return np.minimum(sizes / middle, 1) if middle else np.ones(sizes.size)


def series_of(powers: Sequence[Equation], modes: np.ndarray) -> np.ndarray:
    """Return the series of modes, which are rows, in shape (modes, unknowns, n).

    On an infinite domain it is that of u·√(dx/ds), which has in s the norm that u has in x. So a
    mode that fails to decay is rough, unless B fades away and gives it a finite norm.
    """
    basis = powers[0].basis
    lines = modes.reshape(len(modes), powers[0].unknowns, basis.n)
    if np.isinf(basis.domain).any():
        factors = basis._tables[FACTORS]
        at_ends = lines[..., factors == 0]
        lines = lines * np.sqrt(_fading(powers) / np.where(factors > 0, factors, np.inf))
        for end in np.flatnonzero(factors == 0):
            lines[..., end] = lines[..., abs(end - 1)]
        # What stands at an infinite node alone is no function at all.
        inside = abs(modes.reshape(lines.shape)[..., factors > 0]).max(axis=(1, 2), initial=0)
        is_spike = inside < abs(at_ends).max(axis=(1, 2), initial=0) / 2
        lines[is_spike] = (-1.0) ** np.arange(basis.n)
    return to_coeffs(lines)


def roughness(series: np.ndarray) -> np.ndarray:
    """Return for each mode the size of its last terms, as a share of its largest."""
    last, largest = tails(series)
    largest = largest.max(axis=-1)
    return np.divide(last.max(axis=-1), largest, out=np.ones(len(series)), where=largest > 0)
