"""All the real roots of a function, from its values on a grid six times finer than it needs.

Around each of those points, half a step to either side, the function is its Taylor polynomial
in θ. The roots of each derivative bracket those of the one below, which cuts that *cell* into
intervals where the function is monotonic. A walk along the intervals finds the *stretches* in which
the function is lost in its noise, and each stretch gives one root, whatever its multiplicity.

A table `taylor` has a row for each derivative: row m holds the coefficients of the m-th over m!.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numba import types

from ..._codegen.jit import helper, kernel
from ..plan import VECTOR

OVERSAMPLING = 6
REACH = 16  # values to either side that give the Taylor polynomial
_TERMS = 14  # the next is under (π/12)¹⁴/14! = 8e-20 of the function's size
#: By Bernstein's inequality the function changes in a cell by at most this share of its size.
_MAX_CHANGE_IN_CELL = 1.1 * (math.pi / (2 * OVERSAMPLING))
#: Newton's method ends at a change of this many steps of the fine grid.
_ROOT_TOLERANCE = 1e-13
_MAX_ITERATIONS = 60
#: A stretch with a smaller radius holds a simple root.
_MIN_MULTIPLE_ROOT_RADIUS = 1e-9
_MATRIX = types.float64[:, ::1]


def _cardinal(j: int) -> list[float]:
    """Return the first Taylor coefficients of the cardinal polynomial of the integer j."""
    terms = [1] + [0] * (_TERMS - 1)
    scale = 1
    for node in range(-REACH, REACH + 1):
        if node != j:
            terms = [below - node * own for own, below in zip(terms, [0, *terms], strict=False)]
            scale *= j - node
    return [term / scale for term in terms]


_CARDINALS = np.array([_cardinal(j) for j in range(-REACH, REACH + 1)])


@kernel(types.none(VECTOR, types.int64, _MATRIX))
def _taylor_at(fine: np.ndarray, node: int, taylor: np.ndarray) -> None:
    """Store the Taylor coefficients at a node in the first row of taylor."""
    centre = fine[node + REACH]
    for k in range(_TERMS):
        taylor[0, k] = 0.0
    for j in range(2 * REACH + 1):
        change = fine[node + j] - centre
        for k in range(_TERMS):
            taylor[0, k] += _CARDINALS[j, k] * change
    taylor[0, 0] = centre


@helper
def _value(taylor: np.ndarray, order: int, s: float) -> tuple[float, float]:
    """Return the polynomial in one row of taylor, and its slope."""
    value = slope = 0.0
    for k in range(_TERMS - 1 - order, -1, -1):
        slope = slope * s + value
        value = value * s + taylor[order, k]
    return value, slope


@helper
def _change_bound(taylor: np.ndarray, order: int) -> float:
    """Return a bound on the change of one row's polynomial over the cell."""
    total = 0.0
    for k in range(_TERMS - 1 - order, 0, -1):
        total = 0.5 * (total + abs(taylor[order, k]))
    return total


@helper
def _differentiate(taylor: np.ndarray, order: int) -> None:
    """Fill a row from the one before."""
    for k in range(_TERMS - order):
        taylor[order, k] = taylor[order - 1, k + 1] * ((k + 1) / order)


@kernel(types.float64(_MATRIX, types.int64, *[types.float64] * 3))
def _crossing(taylor: np.ndarray, order: int, level: float, low: float, high: float) -> float:
    """Return where a monotonic row takes a level, or else the end at which it is nearest."""
    below, above = _value(taylor, order, low)[0] - level, _value(taylor, order, high)[0] - level
    if (below < 0) == (above < 0):
        return low if abs(below) <= abs(above) else high
    s = low + (high - low) * (below / (below - above))
    for _ in range(_MAX_ITERATIONS):  # Newton's method, kept in the bracket by bisection
        value, slope = _value(taylor, order, s)
        if (value < level) == (below < 0):
            low = s
        else:
            high = s
        step = (value - level) / slope
        if abs(step) < _ROOT_TOLERANCE or high - low < _ROOT_TOLERANCE:
            break
        s = s - step if low < s - step < high else 0.5 * (low + high)
    return s


@kernel(types.int64(_MATRIX, types.float64, types.float64, types.float64[::1]))
def _monotonic_intervals(taylor: np.ndarray, low: float, high: float, knots: np.ndarray) -> int:
    """Store the ends and the turning points between them, and return the number of intervals."""
    top = 1
    _differentiate(taylor, top)
    while abs(taylor[top, 0]) < _change_bound(taylor, top):
        top += 1
        _differentiate(taylor, top)
    knots[0] = low
    knots[1] = high
    intervals = 1
    for order in range(top - 1, 0, -1):
        start = low
        found = 0
        for i in range(1, intervals + 1):
            stop = knots[i]
            if (_value(taylor, order, start)[0] < 0) != (_value(taylor, order, stop)[0] < 0):
                found += 1
                knots[found] = _crossing(taylor, order, 0.0, start, stop)
            start = stop
        intervals = found + 1
        knots[intervals] = high
    return intervals


@kernel(types.UniTuple(types.float64, 2)(VECTOR, types.float64, types.float64, _MATRIX))
def _root_in_stretch(
    fine: np.ndarray, start: float, stop: float, taylor: np.ndarray
) -> tuple[float, float]:
    """Return the root in a stretch, as a node and an offset from it.

    If term m is the largest across the stretch, the root has multiplicity m. It is then a simple
    root of derivative m − 1, which places it to rounding.
    """
    radius = 0.5 * (stop - start)
    node = np.rint(0.5 * (start + stop))
    s = 0.5 * (start + stop) - node
    if radius > OVERSAMPLING:  # so flat that no derivative says more
        return node, s
    _taylor_at(fine, int(node), taylor)
    terms = _TERMS if radius > _MIN_MULTIPLE_ROOT_RADIUS else 2
    for order in range(1, terms):
        _differentiate(taylor, order)
    for _ in range(3):
        multiplicity = 1
        largest = 0.0
        for order in range(1, terms):
            size = abs(_value(taylor, order, s)[0]) * radius**order
            if size > largest:
                multiplicity = order
                largest = size
        value, slope = _value(taylor, multiplicity - 1, s)
        if abs(value) < abs(slope) * min(radius + 1e-6, 1.0):
            s -= value / slope
    return node, s


class _Walk(NamedTuple):
    """How the walk along the function stands. A stretch is where |f| is under twice the noise."""

    #: The sign of the function when it was last outside a stretch.
    side: float
    in_stretch: bool
    #: Where that stretch began, in steps of the fine grid.
    start: float
    #: Whether the function has come within the noise itself there.
    has_touched: bool
    roots: int


@helper
def _with_root(walk: _Walk, node: float, offset: float, out: np.ndarray) -> int:
    """Store a root if there is room, and return the new number of roots."""
    if walk.roots == len(out):
        return walk.roots
    out[walk.roots, 0] = node
    out[walk.roots, 1] = offset
    return walk.roots + 1


@helper
def _entered(
    walk: _Walk, taylor: np.ndarray, node: int, low: float, high: float, value: float, band: float
) -> _Walk:
    """Follow a monotonic interval that ends at `value`, as far as it comes near zero."""
    in_stretch = walk.in_stretch
    start = walk.start
    if not in_stretch and walk.side * value <= band:
        in_stretch = True
        start = node + _crossing(taylor, 0, walk.side * band, low, high)
    has_touched = walk.has_touched or walk.side * value <= 0.5 * band
    return _Walk(walk.side, in_stretch, start, has_touched, walk.roots)


@helper
def _after_stretch(
    walk: _Walk, fine: np.ndarray, stop: float, side: float, fading: float, out: np.ndarray
) -> _Walk:
    """End a stretch at `stop`, and store its root if it has one."""
    roots = walk.roots
    if walk.has_touched and walk.start > 0:
        node, offset = _root_in_stretch(fine, walk.start, stop, np.empty((_TERMS, _TERMS)))
        roots = _with_root(walk, node, offset, out)
    elif walk.has_touched and stop <= fading:
        roots = _with_root(walk, 0.0, 0.0, out)
    return _Walk(side, False, walk.start, False, roots)


@kernel(types.int64(VECTOR, VECTOR, types.float64, _MATRIX))
def find_roots(fine: np.ndarray, noise: np.ndarray, fading: float, out: np.ndarray) -> int:
    """Store each root as a node and an offset, and return their number.

    `fine` is reflected at both ends, and `noise` is given at the points of the coarse grid. A
    stretch ends at twice the noise, so that no wiggle splits it. One that reaches an end gives
    that end, unless it is over `fading` steps long: there the function has only died away.
    """
    last = fine.size - 2 * REACH - 1
    taylor = np.empty((_TERMS, _TERMS))
    knots = np.empty(_TERMS + 1)
    largest = 0.0
    for value in fine:
        largest = max(largest, abs(value))
    first = fine[REACH]
    walk = _Walk(
        math.copysign(1.0, first), abs(first) <= 2 * noise[0], 0.0, abs(first) <= noise[0], 0
    )
    for node in range(last + 1):
        band = 2 * noise[int(node * ((noise.size - 1) / last) + 0.5)]
        clearance = 0.0 if walk.in_stretch else walk.side * fine[node + REACH]
        if clearance > _MAX_CHANGE_IN_CELL * largest + band:
            continue
        _taylor_at(fine, node, taylor)
        if clearance > _change_bound(taylor, 0) + band:
            continue
        cell_start = -0.5 if node > 0 else 0.0
        cell_stop = 0.5 if node < last else 0.0
        for i in range(_monotonic_intervals(taylor, cell_start, cell_stop, knots)):
            low, high = knots[i], knots[i + 1]
            value = _value(taylor, 0, high)[0]
            walk = _entered(walk, taylor, node, low, high, value, band)
            if walk.in_stretch and abs(value) > band:
                side = math.copysign(1.0, value)
                stop = node + _crossing(taylor, 0, side * band, low, high)
                walk = _after_stretch(walk, fine, stop, side, fading, out)
    if walk.in_stretch and walk.has_touched and walk.start > 0 and last - walk.start <= fading:
        return _with_root(walk, last, 0.0, out)
    return walk.roots
