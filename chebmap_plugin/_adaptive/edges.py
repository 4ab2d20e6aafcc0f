"""Where a function or one of its first few derivatives jumps, and how noisy it is elsewhere.

At spacing h, an eighth difference of a smooth function falls like h⁸. Across a jump in the k-th
derivative it falls like h^k. So a window closes in on the largest difference until that is lost
in rounding, and its last fall tells the two apart (after Pachón, Platte and Trefethen, 2010).
"""

from __future__ import annotations

import math
from collections.abc import Callable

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
_SLOW_FALL = 2e-4
#: A fall that is this many times faster than the last is that of a thin layer, coming into view.
_UNSTEADY = 16.0
#: What falls more slowly than a kink has no slope to speak of, and is followed to the last digit.
_STEEP = 0.4
#: An eighth difference magnifies noise at most 2⁸ times. One that is larger is not noise.
_ABOVE_NOISE = 2.0 ** (_ORDER + 1)
#: Doubles crowd without end at zero. There, points nearer than this share of the domain are one.
_FINEST = 2.0**-60
_RUN = 12  # steps, in a run of points that shows the noise
#: The points on each side of a kink, whose polynomials are made to meet.
_SIDE = chebyshev_points(13)


def _roughness(f: Lines, starts: np.ndarray, steps: np.ndarray) -> np.ndarray:
    """Return the noise near some points, from runs so close together that all else is smooth."""
    x = starts[..., None] + steps[..., None] * np.arange(_RUN + 1)
    with np.errstate(invalid="ignore"):
        sizes = abs(np.diff(f(x.ravel()).reshape(-1, *x.shape), _RUN)[..., 0])
    return np.nan_to_num(sizes, posinf=0) / math.sqrt(math.comb(2 * _RUN, _RUN))


def noise_levels(f: Lines, domain: Ends) -> np.ndarray:
    """Return the noise that each function has over much of a domain."""
    (left, right), runs = domain, 16
    unit = np.spacing(max(abs(left), abs(right)))  # all its multiples in the domain are doubles
    starts = np.floor((left + (right - left) * (np.arange(runs) + 0.382) / runs) / unit) * unit
    step = min(np.ceil(1e-6 * (right - left) / unit), (right - left) / unit // (_RUN * 2 * runs))
    return np.sort(_roughness(f, starts, np.array(step * unit)))[:, 3 * runs // 4]


def noise_near(f: Lines, x: np.ndarray, widths: np.ndarray) -> np.ndarray:
    """Return the most noise at each row of points. Cancellation can confine it to a few of them."""
    return _roughness(f, x, -1e-7 * widths * np.sign(x - x.mean(axis=1, keepdims=True))).max(axis=2)


def _simplest(low: float, high: float, otherwise: float) -> float:
    """Return a number in a range that has too few digits to be there by chance: a user typed it."""
    if low <= 0 <= high:
        return 0.0
    digits = int(math.log10(max(abs(low), abs(high)) / (high - low or np.spacing(abs(low))))) - 2
    rounded = float(f"{otherwise:.{max(digits, 0)}e}")
    return rounded if low <= rounded <= high else otherwise


def _taylor(f: Lines, line: int, at: float, ends: Ends, noise: float) -> np.ndarray | None:
    """Return the Taylor coefficients at a point, of the polynomial through one side's values."""
    half = 0.5 * ends[1] - 0.5 * ends[0]
    values = f(ends[0] + half * (1 + _SIDE))[line]
    coeffs = series.to_coeffs(values)
    level = 8 * (noise + UNIT_ROUNDOFF * abs(values).max())
    if not abs(coeffs[-3:]).max() <= level:
        return None
    coeffs, t = chebyshev.chebtrim(coeffs, level / 4), (at - ends[0]) / half - 1
    slopes = [chebyshev.chebval(t, chebyshev.chebder(coeffs, k)) / half**k for k in range(6)]
    return np.array(slopes) / np.cumprod([1, 1, 2, 3, 4, 5])


def _polished(f: Lines, line: int, window: Ends, ends: Ends, noise: float) -> float:
    """Return the place of a jump in a derivative, which the values alone leave within `window`.

    If the k-th derivative jumps at s, the two sides differ by c·(x − s)^k and higher powers.
    """
    (low, high), middle, width = window, 0.5 * window[0] + 0.5 * window[1], window[1] - window[0]
    reach = min(low - ends[0], ends[1] - high) / 2
    while reach > 8 * width:
        before = _taylor(f, line, middle, (low - reach, low), noise)
        after = _taylor(f, line, middle, (high, high + reach), noise)
        if before is not None and after is not None:
            gap = after - before
            k = int((abs(gap) * (width * math.sqrt(reach / width)) ** np.arange(6)).argmax())
            if k == 0 or gap[k] == 0:
                break
            at = middle - (gap[k - 1] / (k * gap[k])).real
            doubt = 2 * noise * (_SIDE.size**2 / reach) ** (k - 1) / abs(k * gap[k])
            if low <= at <= high:
                return _simplest(max(at - doubt, low), min(at + doubt, high), at)
        reach /= 4
    return _simplest(low, high, middle)


def find_edges(
    f: Lines, lefts: np.ndarray, rights: np.ndarray, noise: np.ndarray, width: float
) -> np.ndarray:
    """Return the strongest edge in each interval, which may be a singular end, or else NaN.

    `noise` is that of each function, and `width` that of the whole domain.
    """
    finest = np.maximum(np.spacing(np.maximum(abs(lefts), abs(rights))), _FINEST * width)
    first, last = lefts + 2 * finest, rights - 2 * finest  # an end may be a jump itself
    low, high, found = first.copy(), last.copy(), np.full(lefts.size, np.nan)
    peaks, falls, lines = (
        np.full(lefts.size, np.inf),
        np.zeros(lefts.size),
        np.zeros_like(lefts, int),
    )
    active, noise = np.flatnonzero(first < last), noise + UNIT_ROUNDOFF
    steady = np.zeros(lefts.size, bool)
    while active.size:
        step, rows = (high - low)[active] / _STEPS, np.arange(active.size)
        x = np.minimum(
            low[active, None] + step[:, None] * np.arange(_STEPS + 1), high[active, None]
        )
        values = f(x.ravel()).reshape(-1, *x.shape)
        spacing = np.maximum(np.spacing(abs(x).max(axis=1)), _FINEST * width)
        with np.errstate(all="ignore"):  # a NaN says nothing, and an infinity is an edge
            rises, sizes = (np.nan_to_num(abs(np.diff(values, k))) for k in (1, _ORDER))
            typical = np.median(rises, axis=2) * (spacing / step)
            typical[:, falls[active] > _STEEP] = 0
            largest = np.nan_to_num(abs(values), posinf=0).max(axis=2)
            rounding = noise[:, None] + typical + UNIT_ROUNDOFF * largest
            sizes = np.where(sizes > _ABOVE_NOISE * rounding[..., None], sizes, 0)
        line = sizes.max(axis=2).argmax(axis=0)
        at, peak = sizes[line, rows].argmax(axis=1), sizes[line, rows].max(axis=1)
        adjacent = step <= spacing
        for row in np.flatnonzero(adjacent | (peak == 0)):
            i = active[row]
            if not steady[i]:
                continue
            jumps = rises[lines[i], row]
            if low[i] == first[i] or high[i] == last[i]:
                found[i] = lefts[i] if low[i] == first[i] else rights[i]
            elif adjacent[row] and jumps.max() > 2 * np.median(jumps):
                before, after = x[row, jumps.argmax() :][:2]
                found[i] = _simplest(before, after, after)
            else:
                window, ends = (low[i], high[i]), (first[i], last[i])
                found[i] = _polished(f, lines[i], window, ends, noise[lines[i]])
        going = (peak > 0) & ~adjacent
        active, rows, at = active[going], rows[going], at[going]
        with np.errstate(over="ignore"):
            fall = peak[going] / peaks[active]
        steady[active] = (fall > _SLOW_FALL) & (fall > np.minimum(falls[active], 1) / _UNSTEADY)
        falls[active] = fall
        peaks[active], lines[active] = peak[going], line[going]
        low[active] = x[rows, np.maximum(at - 1, 0)]
        high[active] = x[rows, np.minimum(at + _ORDER + 1, _STEPS)]
    return found
