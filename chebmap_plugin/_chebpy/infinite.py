"""A function on an infinite interval: where it differs from its limits, and its pieces.

ChebPy finds the limits. It looks only at distances that are powers of two, and takes anything under
2e-16 for zero. So the function is first surveyed more finely, and scaled to size one.
ChebPy also gives up at a distance of 10⁶, so a function that starts to vary late is shrunk first.
"""

from __future__ import annotations

import contextlib
import itertools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from chebpy import UserPreferences
from chebpy.classicfun import Classicfun
from chebpy.compactfun import CompactFun
from chebpy.exceptions import CompactFunConstructionError

from .._adaptive.resolution import Ends
from .._adaptive.target import Target
from .._core.sampling import Sampler, UserFunction
from .hooks import infinite_piece

#: The survey has so many points in each doubling of the distance. If it sees nothing, it is
#: repeated with the second number.
_POINTS_PER_OCTAVE = (128, 16384)
#: Under a distance of one it has so many points, down to 2 to this power.
_NEAR_POINTS = 400
_NEAREST_EXPONENT = -100
#: A function's own unit of length is sought over so many octaves. It is the distance at which the
#: function has made this share of its change.
_MAX_OCTAVES = 100
_ONSET_SHARE = 1e-3
#: A function differs from its limit where it does so by this share of its size.
_ACTIVE_SHARE = 4 * math.ulp(1.0)
#: A feature gets a piece of its own if it rises to the first share of the function's size, and is
#: narrower than the second share of the stored interval.
_FEATURE_HEIGHT = 1e-10
_FEATURE_WIDTH = 1 / 32


class _Survey(NamedTuple):
    """A function's values at ascending points."""

    x: np.ndarray
    values: np.ndarray


def _survey(sampler: Sampler, ends: Ends, anchor: float, per_octave: int, octaves: int) -> _Survey:
    near = 2.0 ** np.linspace(_NEAREST_EXPONENT, 0, _NEAR_POINTS, endpoint=False)
    far = [2.0 ** (k + np.arange(per_octave) / per_octave) for k in range(octaves)]
    x = []
    values = []
    for side in (side for side, end in zip((-1, 1), ends, strict=True) if math.isinf(end)):
        for distances in (near, *far):
            points = anchor + side * distances
            try:
                values.append(sampler(points))
            except ArithmeticError:  # as math.exp overflows
                break
            x.append(points)
    if not x:
        return _Survey(np.empty(0), np.empty(0))
    points, first = np.unique(np.concatenate(x), return_index=True)
    found = np.concatenate(values)[first]
    return _Survey(points[np.isfinite(found)], found[np.isfinite(found)])


def _outline(sampler: Sampler, ends: Ends, unit: float) -> tuple[Ends, np.ndarray]:
    """Return the interval that ChebPy would store, and the limits at the two ends."""

    def of_part(part: Callable[[np.ndarray], np.ndarray]) -> CompactFun:
        def values(x: np.ndarray) -> np.ndarray:
            return part(sampler(np.ravel(x))).reshape(np.shape(x)) / unit

        return CompactFun.initfun_fixedlen(values, ends, 1)

    real = of_part(np.real)
    imaginary = of_part(np.imag)
    hull = np.r_[real.interval, imaginary.interval]
    left = complex(real.tail_left, imaginary.tail_left)
    right = complex(real.tail_right, imaginary.tail_right)
    return (float(hull.min()), float(hull.max())), unit * np.array([left, right])


def _stored_interval(active: np.ndarray, found: Ends, anchor: float, ends: Ends) -> Ends:
    """Return ChebPy's interval, widened to hold every active point, or narrowed if far too wide."""
    if active.size == 0:
        return found
    needed = anchor + 2 * (np.array([min(active[0], anchor), max(active[-1], anchor)]) - anchor)
    reach = abs(needed - anchor).max()
    if 0 < reach < _FEATURE_WIDTH:
        left, right = np.clip([anchor - reach, anchor + reach], *ends)
        return float(left), float(right)
    left = found[0] if active[0] >= found[0] else needed[0]
    right = found[1] if active[-1] <= found[1] else needed[1]
    return float(left), float(right)


def _around_features(x: np.ndarray, heights: np.ndarray, stored: Ends) -> list[float]:
    """Return a breakpoint on each side of every feature that a grid could miss."""
    changes = np.diff(np.r_[0, heights > _ACTIVE_SHARE, 0])
    points = set()
    for first, stop in np.flatnonzero(changes).reshape(-1, 2):
        if first < 2 or stop > x.size - 2 or heights[first:stop].max() < _FEATURE_HEIGHT:
            continue
        left, right = x[first - 2], x[stop + 1]
        if right - left < _FEATURE_WIDTH * (stored[1] - stored[0]):
            points |= {float(left), float(right)}
    return sorted(point for point in points if stored[0] < point < stored[1])


class _Layout(NamedTuple):
    #: The ends of the stored interval, and any breakpoints between.
    edges: list[float]
    tails: np.ndarray
    size: float
    is_constant: bool


def _layout(sampler: Sampler, ends: Ends, anchor: float) -> _Layout:
    """Return where to store a function whose unit of length is about one."""
    octaves = math.ceil(math.log2(UserPreferences().numsupp_max_width))
    for per_octave in _POINTS_PER_OCTAVE:
        x, values = _survey(sampler, ends, anchor, per_octave, octaves)
        if np.diff(values).any():
            break
    # Near the anchor the function may be unbounded, which says nothing of its size elsewhere.
    distant = abs(values[abs(x - anchor) >= _FEATURE_WIDTH]).max(initial=0)
    size = float(distant or abs(values).max(initial=0)) or 1.0
    found, tails = _outline(sampler, ends, min(2.0 ** math.frexp(size)[1], 1.0))
    heights = abs(values - np.where(x < anchor, tails[0], tails[1])) / size
    stored = _stored_interval(x[heights > _ACTIVE_SHARE], found, anchor, ends)
    edges = [stored[0], *_around_features(x, heights, stored), stored[1]]
    return _Layout(edges, tails, size, not (heights > _ACTIVE_SHARE).any())


def _unit_of_length(sampler: Sampler, ends: Ends, anchor: float) -> float:
    """Return the distance at which a function starts to vary, or one if that is more."""
    x, values = _survey(sampler, ends, anchor, _POINTS_PER_OCTAVE[0], _MAX_OCTAVES)
    if not np.diff(values).any():
        return 1.0
    distances = abs(x - anchor)
    changes = abs(values - values[distances.argmin()])
    return max(float(distances[changes > _ONSET_SHARE * changes.max()].min()), 1.0)


def _layout_in_any_unit(sampler: Sampler, ends: Ends, anchor: float) -> _Layout:
    with contextlib.suppress(CompactFunConstructionError):  # raised again if the unit is no cause
        layout = _layout(sampler, ends, anchor)
        if not layout.is_constant:
            return layout
    length = _unit_of_length(sampler, ends, anchor)
    if length == 1:
        return _layout(sampler, ends, anchor)
    shrunk = Sampler(lambda t: sampler(anchor + length * t))
    layout = _layout(shrunk, (ends[0] - anchor, ends[1] - anchor), 0.0)
    return layout._replace(edges=[anchor + length * t for t in layout.edges])


def infinite_pieces(
    f: UserFunction, ends: Ends, may_divide: bool, fit: Callable[[Target], list[Classicfun]]
) -> list[Classicfun]:
    """Return the pieces of f. `fit` makes those of a finite stretch."""
    anchor = next((end for end in ends if math.isfinite(end)), 0.0)
    with np.errstate(all="ignore"):
        edges, tails, size, _ = _layout_in_any_unit(Sampler(f), ends, anchor)
        stored = edges[0], edges[-1]
        stretches = list(itertools.pairwise(edges)) if may_divide else [stored]
        jitter = 4 * _ACTIVE_SHARE * size if len(stretches) > 1 else 0.0
        funs = [fun for stretch in stretches for fun in fit(Target(f, stretch, jitter=jitter))]
    for at in {0, len(funs) - 1}:
        fun = funs[at]
        is_outer = (fun.support == stored) & np.isinf(ends)
        if is_outer.any():
            support = tuple(np.where(is_outer, ends, fun.support))
            funs[at] = infinite_piece(
                fun.coeffs, fun.interval, support, np.where(is_outer, tails, 0)
            )
    return funs
