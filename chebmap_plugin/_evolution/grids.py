"""The choice of grid: for each piece, its number of points, and whether it is mapped.

A grid is judged by the *tail* of each field's Chebyshev series, the sum of the moduli of its last
tenth. Where that tail is largest at an end, a plain grid serves best, and otherwise a mapped one.
"""

from __future__ import annotations

import bisect
import itertools
import math
from typing import NamedTuple

import numpy as np

from .._bordered.chain import Chain, shared_grid
from .._core import series
from .._core.balance import solve_balance
from .._core.grid import Grid
from .._kernels.rounding import UNIT_ROUNDOFF

#: The most points on one piece. The second run stops short of that, so that the two differ.
MAX_POINTS = 6145
MAX_POINTS_OF_CHECK = 4097
_MIN_POINTS = 17
#: Two sets of sizes, no two of which are near. Runs that check each other take one each, since on
#: grids of about one size they would share their errors.
_LADDERS = [[m * 2**k + 1 for k in range(2, 12) for m in pair] for pair in ((5, 7), (4, 6))]
_MIN_TAIL_TERMS = 4
#: The map's own error, as a share of the tolerance.
_MAP_ERROR_SHARE = 1e-3
#: A grid grows by at least the first factor, and the second for each decade of its tail's excess.
_MIN_GROWTH = 1.15
_GROWTH_PER_DECADE = 1.15
_MAX_GROWTH = 2.2
#: It shrinks by this factor, if its tail is then this share of what is allowed.
_SHRINKAGE = 0.65
_SHRUNK_TAIL_SHARE = 0.03
#: A grid of the other kind must leave the present fields at most this share of their tail.
_CARRIED_TAIL_SHARE = 0.3
#: This share of the nodes counts as lying at each end.
_END_SHARE = 0.1


def _tail_start(n: int) -> int:
    return max(n - max(n // 10, _MIN_TAIL_TERMS), 1)


def _tails(coeffs: np.ndarray, start: int | None = None) -> np.ndarray:
    return abs(coeffs[:, start or _tail_start(coeffs.shape[1]) :]).sum(axis=1)


def _tail_at_nodes(coeffs: np.ndarray) -> np.ndarray:
    """Return the largest modulus, over some fields, of the function that the tail stands for."""
    is_in_tail = np.arange(coeffs.shape[1]) >= _tail_start(coeffs.shape[1])
    return abs(series.to_values(coeffs * is_in_tail)).max(axis=0)


class Spectrum:
    """The series of some fields on each piece, in units of the tail that each field is allowed."""

    def __init__(self, chain: Chain, fields: np.ndarray, allowed: np.ndarray) -> None:
        self.chain = chain
        #: Of shape (fields, n).
        self.values = fields / allowed[:, None]
        self.coeffs = [series.to_coeffs(self.values[:, piece]) for piece in chain.pieces]
        #: Of shape (pieces, fields).
        self.tails = np.array([_tails(coeffs) for coeffs in self.coeffs])
        self.excess = float(self.tails.max())

    def roughest_place(self) -> float:
        """Return the x at which the fields are least resolved."""
        return float(self.chain.x[np.concatenate(list(map(_tail_at_nodes, self.coeffs))).argmax()])

    def has_tail_over(self, share: float) -> bool:
        """Tell whether a tail is too large, and is over some share of its field's range too."""
        return bool((self.tails > np.maximum(share * np.ptp(self.values, axis=1), 1)).any())


class Needs(NamedTuple):
    """What a problem asks of its grids, whatever its solution is."""

    breaks: np.ndarray
    #: For each piece, the fewest points that see the initial state, and the coefficients.
    first_sizes: np.ndarray
    least_sizes: np.ndarray
    #: On an odd number of points, the tau column of a periodic equation of order 1 is even. It then
    #: cannot make the two ends agree.
    has_even_sizes: bool


class Keeper:
    """Keeps one grid, whatever the tails are."""

    def __init__(self, grid: Grid) -> None:
        self._chain = Chain([grid])

    def first(self) -> Chain:
        return self._chain

    def finer(self, _: Spectrum) -> None:
        return None

    def coarser(self, _: Spectrum) -> None:
        return None


class Chooser:
    """Chooses the grids for one tolerance, from one ladder, with up to some points on a piece."""

    def __init__(self, needs: Needs, tolerance: float, limit: int, ladder: int) -> None:
        self._domains = list(itertools.pairwise(needs.breaks.tolist()))
        self._least_sizes = np.maximum(needs.least_sizes, _MIN_POINTS).tolist()
        self._first_sizes = np.maximum(needs.first_sizes, self._least_sizes).tolist()
        self._has_even_sizes = needs.has_even_sizes
        self._map_error = max(_MAP_ERROR_SHARE * tolerance, UNIT_ROUNDOFF)
        self._limit = limit
        self._sizes = [n for n in _LADDERS[ladder % 2] if n < limit] + [limit]

    def _grid(self, n: float, domain: tuple[float, float], is_plain: bool) -> Grid:
        size = self._sizes[bisect.bisect_left(self._sizes, min(n, self._limit))]
        size += size % 2 * self._has_even_sizes
        alpha = 0.0 if is_plain else solve_balance(size, 0.0, self._map_error)
        return shared_grid(size, domain, alpha)

    def first(self) -> Chain:
        pairs = zip(self._first_sizes, self._domains, strict=True)
        return Chain([self._grid(n, domain, is_plain=False) for n, domain in pairs])

    def finer(self, spectrum: Spectrum) -> Chain | None:
        """Return more points wherever a tail is too large, or None if that changes nothing."""
        grids = list(spectrum.chain.grids)
        for number, excess in enumerate(spectrum.tails.max(axis=1).tolist()):
            if excess > 1 and grids[number].n < self._limit:
                grids[number] = self._finer_grid(spectrum, number, excess)
        return _if_changed(spectrum.chain, grids)

    def _finer_grid(self, spectrum: Spectrum, number: int, excess: float) -> Grid:
        """Return more points for one piece. It changes its kind only if that loses nothing."""
        grid = spectrum.chain.grids[number]
        n = grid.n * min(_MIN_GROWTH * _GROWTH_PER_DECADE ** math.log10(excess), _MAX_GROWTH)
        place = _tail_at_nodes(spectrum.coeffs[number]).argmax() / (grid.n - 1)
        is_plain = grid.alpha == 0
        if is_plain == (_END_SHARE < place < 1 - _END_SHARE):
            other = self._grid(n, grid.domain, not is_plain)
            values = grid.interpolate(spectrum.values[:, spectrum.chain.pieces[number]], other.x)
            if _tails(series.to_coeffs(np.asarray(values))).max() < _CARRIED_TAIL_SHARE * excess:
                return other
        return self._grid(n, grid.domain, is_plain)

    def coarser(self, spectrum: Spectrum) -> Chain | None:
        """Return fewer points wherever the tails stay small, or None if there is no such piece."""
        chain = spectrum.chain
        grids = list(chain.grids)
        for number, coeffs in enumerate(spectrum.coeffs):
            grid = grids[number]
            values = spectrum.values[:, chain.pieces[number]]
            while _tails(coeffs, int(_SHRINKAGE * grid.n)).max() < _SHRUNK_TAIL_SHARE:
                n = max(_SHRINKAGE * grid.n, self._least_sizes[number])
                smaller = self._grid(n, grid.domain, is_plain=grid.alpha == 0)
                if smaller.n >= grid.n:
                    break
                values = np.asarray(grid.interpolate(values, smaller.x))
                coeffs = series.to_coeffs(values)
                if not _tails(coeffs).max() < _SHRUNK_TAIL_SHARE:
                    break
                grid = grids[number] = smaller
        return _if_changed(chain, grids)


def _if_changed(chain: Chain, grids: list[Grid]) -> Chain | None:
    is_same = all(new is old for new, old in zip(grids, chain.grids, strict=True))
    return None if is_same else Chain(grids)
