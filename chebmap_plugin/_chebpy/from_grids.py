"""A function from its values on a chain of grids."""

from __future__ import annotations

import itertools

import numpy as np

from .._adaptive.interpolants import Samples, Series, shared_basis
from .._bordered.chain import Chain
from .._core import series
from .._core.grid import Grid
from .._core.mapping import Geometry
from .._kernels.rounding import UNIT_ROUNDOFF
from .function import MappedChebfun
from .hooks import infinite_piece
from .piece import Piece

#: A stretched grid is cut at these multiples of its scale, on each side of its center.
_CUTS = 4.0 ** np.arange(25)
#: A piece's series has so many terms for each of the grid's nodes in it, and so many more.
_POINTS_PER_NODE = 6
_MIN_POINTS = 48
#: Toward infinity, what differs from the limit by less than this many times the last coefficients
#: is their error, which no integral should gather.
_NOISE_MARGIN = 10.0
_MIN_NOISE_SHARE = 1e-14


def _breaks(grid: Grid, values: np.ndarray, noise: float) -> np.ndarray:
    """Return finite breaks for a stretched grid. Beyond the outermost, its values are constant."""
    stretch = grid._stretch
    assert stretch is not None
    cuts = stretch.center + stretch.scale * np.r_[-_CUTS[::-1], _CUTS]
    left, right = grid.domain
    breaks = np.r_[left, cuts[(left < cuts) & (cuts < right)], right]
    x = np.sort(np.r_[grid.x, breaks[1:-1], stretch.center])
    sampled = np.asarray(grid.interpolate(values, x))
    if np.isinf(left):
        first = x[abs(sampled - values[0]) > noise].min(initial=stretch.center - stretch.scale)
        breaks = breaks[max(breaks.searchsorted(first) - 1, 1) :]
    if np.isinf(right):
        last = x[abs(sampled - values[-1]) > noise].max(initial=stretch.center + stretch.scale)
        breaks = breaks[: min(breaks.searchsorted(last, "right") + 1, breaks.size - 1)]
    return breaks


def _from_stretched(grid: Grid, values: np.ndarray) -> MappedChebfun:
    """Return the interpolant in pieces that grow outward, since a piece is never stretched."""
    last_terms = abs(series.to_coeffs(values)[-max(grid.n // 10, 2) :]).max()
    noise = max(_NOISE_MARGIN * last_terms, _MIN_NOISE_SHARE * abs(values).max())
    limits = np.where(abs(values[[0, -1]]) > noise, values[[0, -1]], 0)
    funs = []
    for left, right in itertools.pairwise(_breaks(grid, values, noise).tolist()):
        count = _POINTS_PER_NODE * np.sum((left < grid.x) & (grid.x < right)) + _MIN_POINTS
        x = Geometry(0.0, (left, right)).nodes(int(count))
        coeffs = series.to_coeffs(np.asarray(grid.interpolate(values, x)))
        last = np.flatnonzero(abs(coeffs) > UNIT_ROUNDOFF * abs(values).max()).max(initial=0)
        funs.append(Piece(Series(coeffs[: last + 1], (left, right))))
    for end in (0, -1):
        if np.isinf(grid.domain[end]):
            support = list(funs[end].support)
            support[end] = grid.domain[end]
            tails = np.where(np.isinf(support), limits, 0).tolist()
            funs[end] = infinite_piece(funs[end].coeffs, funs[end].interval, support, tails)
    return MappedChebfun(funs)


def function_on(chain: Chain, values: np.ndarray) -> MappedChebfun:
    """Return the interpolant, with a piece for each grid that is not stretched."""
    if chain.grids[0].scale is not None:
        return _from_stretched(chain.grids[0], values)
    return MappedChebfun(
        Piece(Samples(shared_basis(grid.n, grid.domain, grid.alpha), values[piece].copy(), None))
        for grid, piece in zip(chain.grids, chain.pieces, strict=True)
    )
