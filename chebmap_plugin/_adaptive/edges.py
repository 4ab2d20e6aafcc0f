"""Where a function or one of its first few derivatives jumps, and how noisy it is elsewhere.

At spacing h, an eighth difference of a smooth function falls like h⁸. Across a jump in the k-th
derivative it falls like h^k. So a window closes in on the largest difference until that is lost
in rounding, and its last fall tells the two apart (after Pachón, Platte and Trefethen, 2010).
"""

from __future__ import annotations

import functools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from .._core import series
from .._core.mapping import chebyshev_points
from .._kernels.rounding import UNIT_ROUNDOFF
from .resolution import Ends

#: Takes points, and returns a row of values for each of some functions, all of size about one.
Lines = Callable[[np.ndarray], np.ndarray]

_ORDER = 8
#: The next window is the largest difference's own, and a step to each side: a quarter as wide.
_STEPS = 4 * (_ORDER + 2)
#: Between 4⁻⁸ for a smooth function and 4⁻⁵ for a jump in the fifth derivative.
_MIN_EDGE_FALL = 2e-4
#: A fall that is this many times faster than the last is that of a thin layer, coming into view.
_MAX_FALL_CHANGE = 16.0
#: What falls more slowly than a kink has no slope to speak of, and is followed to the last digit.
_MAX_KINK_FALL = 0.4
#: An eighth difference magnifies noise at most 2⁸ times. One that is larger is not noise.
_MAX_NOISE_GAIN = 2.0 ** (_ORDER + 1)
#: Doubles crowd without end at zero. There, points nearer than this share of the domain are one.
_MIN_SPACING_SHARE = 2.0**-60
#: The steps in a run of points that shows the noise, and the runs that are taken over a domain.
_RUN_STEPS = 12
_RUNS = 16
#: The points on each side of a kink, whose polynomials are made to meet, and their terms compared.
_SIDE_POINTS = chebyshev_points(13)
_TAYLOR_TERMS = 6
_DEGREES = np.arange(_SIDE_POINTS.size)
#: Beside a fractional power, polynomials hold only within this many widths of the last window.
_MIN_TRUSTED_REACH = 1000


def _roughness(f: Lines, starts: np.ndarray, steps: np.ndarray) -> np.ndarray:
    """Return the noise near some points, from runs so close together that all else is smooth."""
    x = starts[..., None] + steps[..., None] * np.arange(_RUN_STEPS + 1)
    with np.errstate(invalid="ignore"):
        sizes = abs(np.diff(f(x.ravel()).reshape(-1, *x.shape), _RUN_STEPS)[..., 0])
    return np.nan_to_num(sizes, posinf=0) / math.sqrt(math.comb(2 * _RUN_STEPS, _RUN_STEPS))


def noise_levels(f: Lines, domain: Ends) -> np.ndarray:
    """Return the noise that each function has over much of a domain."""
    left, right = domain
    width = right - left
    unit = np.spacing(max(abs(left), abs(right)))  # all its multiples in the domain are doubles
    starts = np.floor((left + width * (np.arange(_RUNS) + 0.382) / _RUNS) / unit) * unit
    step = min(np.ceil(1e-6 * width / unit), width / unit // (_RUN_STEPS * 2 * _RUNS))
    return np.sort(_roughness(f, starts, np.array(step * unit)))[:, 3 * _RUNS // 4]


def noise_near(f: Lines, x: np.ndarray, widths: np.ndarray) -> np.ndarray:
    """Return the most noise at each row of points. Cancellation can confine it to a few of them."""
    toward_middle = -np.sign(x - x.mean(axis=1, keepdims=True))
    return _roughness(f, x, 1e-7 * widths * toward_middle).max(axis=2)


def _simplest(low: float, high: float, otherwise: float) -> float:
    """Return a number in a range that has too few digits to be there by chance: a user typed it."""
    if low <= 0 <= high:
        return 0.0
    digits = int(math.log10(max(abs(low), abs(high)) / (high - low or np.spacing(abs(low))))) - 2
    rounded = float(f"{otherwise:.{max(digits, 0)}e}")
    return rounded if low <= rounded <= high else otherwise


@functools.cache
def _taylor_matrices() -> np.ndarray:
    """Return the coefficient of t^p in the k-th Taylor coefficient of T_n at t, as [k, p, n]."""
    matrices = np.zeros((_TAYLOR_TERMS, _DEGREES.size, _DEGREES.size))
    for k, n in np.ndindex(_TAYLOR_TERMS, _DEGREES.size):
        powers = chebyshev.cheb2poly(chebyshev.chebder(n == _DEGREES, k)) / math.factorial(k)
        matrices[k, : powers.size, n] = powers
    return matrices


def _taylor(f: Lines, line: int, at: float, ends: Ends, noise: float) -> np.ndarray | None:
    """Return the Taylor coefficients at a point, of the polynomial through one side's values."""
    half = 0.5 * ends[1] - 0.5 * ends[0]
    values = f(ends[0] + half * (1 + _SIDE_POINTS))[line]
    coeffs = series.to_coeffs(values)
    level = 8 * (noise + UNIT_ROUNDOFF * abs(values).max())
    if not abs(coeffs[-3:]).max() <= level:
        return None
    kept = np.flatnonzero(abs(coeffs) > level / 4).max(initial=-1) + 1
    powers = ((at - ends[0]) / half - 1) ** _DEGREES
    return (
        _taylor_matrices()[..., :kept] @ coeffs[:kept] @ powers / half ** _DEGREES[:_TAYLOR_TERMS]
    )


def _locate_kink(f: Lines, line: int, window: Ends, ends: Ends, noise: float) -> float:
    """Return the place of a jump in a derivative, which the values alone leave within `window`.

    If the k-th derivative jumps at s, the two sides differ by c·(x − s)^k and higher powers.
    """
    low, high = window
    middle = 0.5 * low + 0.5 * high
    width = high - low
    typed = _simplest(low, high, middle)
    reach = min(low - ends[0], ends[1] - high) / 2
    while reach > (8 if typed == middle else _MIN_TRUSTED_REACH) * width:
        before = _taylor(f, line, middle, (low - reach, low), noise)
        after = _taylor(f, line, middle, (high, high + reach), noise)
        if before is not None and after is not None:
            gap = after - before
            distance = width * math.sqrt(reach / width)
            k = int((abs(gap) * distance ** np.arange(_TAYLOR_TERMS)).argmax())
            if k == 0 or gap[k] == 0:
                break
            at = middle - (gap[k - 1] / (k * gap[k])).real
            doubt = 2 * noise * (_SIDE_POINTS.size**2 / reach) ** (k - 1) / abs(k * gap[k])
            if low <= at <= high:
                return _simplest(max(at - doubt, low), min(at + doubt, high), at)
        reach /= 4
    return typed


class _Scan(NamedTuple):
    """Equispaced samples across each window that is still closing in."""

    #: The intervals that these windows belong to.
    intervals: np.ndarray
    x: np.ndarray
    #: The first differences, for each function, window and step.
    rises: np.ndarray
    #: Each window's largest eighth difference above rounding: its size, function and first point.
    peak: np.ndarray
    line: np.ndarray
    start: np.ndarray
    #: Whether the window's points are neighbouring doubles.
    is_finest: np.ndarray


class _Windows:
    """A window in each of some intervals, and how its largest difference has been falling."""

    def __init__(
        self, f: Lines, lefts: np.ndarray, rights: np.ndarray, noise: np.ndarray, width: float
    ) -> None:
        self._f = f
        self._lefts = lefts
        self._rights = rights
        self._noise = noise + UNIT_ROUNDOFF
        self._min_spacing = _MIN_SPACING_SHARE * width
        margins = 2 * self._spacing(np.maximum(abs(lefts), abs(rights)))  # an end may be a jump
        self._first = lefts + margins
        self._last = rights - margins
        self._low = self._first.copy()
        self._high = self._last.copy()
        self._peaks = np.full(lefts.size, np.inf)
        self._falls = np.zeros(lefts.size)
        self._lines = np.zeros(lefts.size, int)
        self._falls_like_an_edge = np.zeros(lefts.size, bool)
        self.open = np.flatnonzero(self._first < self._last)

    def _spacing(self, x: np.ndarray) -> np.ndarray:
        return np.maximum(np.spacing(x), self._min_spacing)

    def scan(self) -> _Scan:
        low = self._low[self.open]
        high = self._high[self.open]
        step = (high - low) / _STEPS
        x = np.minimum(low[:, None] + step[:, None] * np.arange(_STEPS + 1), high[:, None])
        values = self._f(x.ravel()).reshape(-1, *x.shape)
        spacing = self._spacing(abs(x).max(axis=1))
        with np.errstate(all="ignore"):  # a NaN says nothing, and an infinity is an edge
            rises = np.nan_to_num(abs(np.diff(values)))
            sizes = np.nan_to_num(abs(np.diff(values, _ORDER)))
            rounding_of_x = np.median(rises, axis=2) * (spacing / step)
            rounding_of_x[:, self._falls[self.open] > _MAX_KINK_FALL] = 0
            largest = np.nan_to_num(abs(values), posinf=0).max(axis=2)
            rounding = self._noise[:, None] + rounding_of_x + UNIT_ROUNDOFF * largest
            sizes = np.where(sizes > _MAX_NOISE_GAIN * rounding[..., None], sizes, 0)
        line = sizes.max(axis=2).argmax(axis=0)
        strongest = sizes[line, np.arange(self.open.size)]
        peak = strongest.max(axis=1)
        return _Scan(self.open, x, rises, peak, line, strongest.argmax(axis=1), step <= spacing)

    def edge_in(self, scan: _Scan, row: int) -> float:
        """Return the edge in a window that can close no further, or NaN if it was smooth."""
        i = scan.intervals[row]
        if not self._falls_like_an_edge[i]:
            return np.nan
        if self._low[i] == self._first[i]:
            return self._lefts[i]
        if self._high[i] == self._last[i]:
            return self._rights[i]
        line = self._lines[i]
        rises = scan.rises[line, row]
        if scan.is_finest[row] and rises.max() > 2 * np.median(rises):
            before, after = scan.x[row, rises.argmax() :][:2]
            return _simplest(before, after, after)
        window = self._low[i], self._high[i]
        return _locate_kink(
            self._f, line, window, (self._first[i], self._last[i]), self._noise[line]
        )

    def close_in(self, scan: _Scan, rows: np.ndarray) -> None:
        """Shrink some windows onto their largest differences, and drop the others."""
        self.open = intervals = scan.intervals[rows]
        with np.errstate(over="ignore"):
            falls = scan.peak[rows] / self._peaks[intervals]
        is_steady = falls > np.minimum(self._falls[intervals], 1) / _MAX_FALL_CHANGE
        self._falls_like_an_edge[intervals] = (falls > _MIN_EDGE_FALL) & is_steady
        self._falls[intervals] = falls
        self._peaks[intervals] = scan.peak[rows]
        self._lines[intervals] = scan.line[rows]
        self._low[intervals] = scan.x[rows, np.maximum(scan.start[rows] - 1, 0)]
        self._high[intervals] = scan.x[rows, np.minimum(scan.start[rows] + _ORDER + 1, _STEPS)]


def find_edges(
    f: Lines, lefts: np.ndarray, rights: np.ndarray, noise: np.ndarray, width: float
) -> np.ndarray:
    """Return the strongest edge in each interval, which may be a singular end, or else NaN.

    `noise` is that of each function, and `width` that of the whole domain.
    """
    windows = _Windows(f, lefts, rights, noise, width)
    edges = np.full(lefts.size, np.nan)
    while windows.open.size:
        scan = windows.scan()
        is_done = scan.is_finest | (scan.peak == 0)
        for row in np.flatnonzero(is_done).tolist():
            edges[scan.intervals[row]] = windows.edge_in(scan, row)
        windows.close_in(scan, np.flatnonzero(~is_done))
    return edges
