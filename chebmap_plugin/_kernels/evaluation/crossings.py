"""All the real roots of a function, from its values on a grid six times finer than it needs.

Around each of those points, half a step to either side, the function is its Taylor polynomial
in θ. The roots of each derivative bracket those of the one below, which cuts that *cell* into
parts where the function is monotonic. A walk along the parts finds the *stretches* in which
the function is lost in its noise, and each stretch gives one root, whatever its multiplicity.
"""

from __future__ import annotations

import math

import numpy as np
from numba import types

from ..._codegen.jit import helper, kernel
from ..plan import VECTOR

OVERSAMPLING = 6
REACH = 16  # values to either side that give the Taylor polynomial
_TERMS = 14  # the next is under (π/12)¹⁴/14! = 8e-20 of the function's size
_CELL = math.pi / (2 * OVERSAMPLING)  # by Bernstein's inequality, the most it can change in one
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


_TAYLOR = np.array([_cardinal(j) for j in range(-REACH, REACH + 1)])


@kernel(types.none(VECTOR, types.int64, _MATRIX))
def _expand(fine: np.ndarray, node: int, p: np.ndarray) -> None:
    """Store the Taylor coefficients at a node in the first row of p."""
    centre = fine[node + REACH]
    for k in range(_TERMS):
        p[0, k] = 0.0
    for j in range(2 * REACH + 1):
        change = fine[node + j] - centre
        for k in range(_TERMS):
            p[0, k] += _TAYLOR[j, k] * change
    p[0, 0] = centre


@helper
def _value(p: np.ndarray, order: int, s: float) -> tuple[float, float]:
    """Return the polynomial in one row of p, and its slope."""
    value = slope = 0.0
    for k in range(_TERMS - 1 - order, -1, -1):
        slope = slope * s + value
        value = value * s + p[order, k]
    return value, slope


@helper
def _swing(p: np.ndarray, order: int) -> float:
    """Return a bound on the change of one row's polynomial over the cell."""
    total = 0.0
    for k in range(_TERMS - 1 - order, 0, -1):
        total = 0.5 * (total + abs(p[order, k]))
    return total


@helper
def _differentiate(p: np.ndarray, order: int) -> None:
    """Fill a row from the one before. Row m is the m-th derivative over m!."""
    for k in range(_TERMS - order):
        p[order, k] = p[order - 1, k + 1] * ((k + 1) / order)


@kernel(types.float64(_MATRIX, types.int64, *[types.float64] * 3))
def _crossing(p: np.ndarray, order: int, level: float, low: float, high: float) -> float:
    """Return where a monotonic row takes a level, or else the end at which it is nearest."""
    below, above = _value(p, order, low)[0] - level, _value(p, order, high)[0] - level
    if (below < 0) == (above < 0):
        return low if abs(below) <= abs(above) else high
    s = low + (high - low) * (below / (below - above))
    for _ in range(60):  # Newton's method, kept in the bracket by bisection
        value, slope = _value(p, order, s)
        low, high = (s, high) if (value < level) == (below < 0) else (low, s)
        step = (value - level) / slope
        if abs(step) < 1e-13 or high - low < 1e-13:
            break
        s = s - step if low < s - step < high else 0.5 * (low + high)
    return s


@kernel(types.int64(_MATRIX, types.float64, types.float64, types.float64[::1]))
def _monotonic_parts(p: np.ndarray, low: float, high: float, knots: np.ndarray) -> int:
    """Store the ends and the turning points between them, and return how many parts they make."""
    top = 1
    _differentiate(p, top)
    while abs(p[top, 0]) < _swing(p, top):
        top += 1
        _differentiate(p, top)
    knots[0] = low
    knots[1] = high
    parts = 1
    for order in range(top - 1, 0, -1):
        start = low
        found = 0
        for i in range(1, parts + 1):
            stop = knots[i]
            if (_value(p, order, start)[0] < 0) != (_value(p, order, stop)[0] < 0):
                found += 1
                knots[found] = _crossing(p, order, 0.0, start, stop)
            start = stop
        parts = found + 1
        knots[parts] = high
    return parts


@kernel(types.UniTuple(types.float64, 2)(VECTOR, types.float64, types.float64, _MATRIX))
def _centre(fine: np.ndarray, start: float, stop: float, p: np.ndarray) -> tuple[float, float]:
    """Return the root in a stretch, as a node and an offset from it.

    If term m is the largest across the stretch, the root has multiplicity m. It is then a simple
    root of derivative m − 1, which places it to rounding.
    """
    radius = 0.5 * (stop - start)
    node = np.rint(0.5 * (start + stop))
    s = 0.5 * (start + stop) - node
    if radius > OVERSAMPLING:  # so flat that no derivative says more
        return node, s
    _expand(fine, int(node), p)
    terms = _TERMS if radius > 1e-9 else 2
    for order in range(1, terms):
        _differentiate(p, order)
    for _ in range(3):
        multiplicity = 1
        largest = 0.0
        for order in range(1, terms):
            size = abs(_value(p, order, s)[0]) * radius**order
            if size > largest:
                multiplicity = order
                largest = size
        value, slope = _value(p, multiplicity - 1, s)
        if abs(value) < abs(slope) * min(radius + 1e-6, 1.0):
            s -= value / slope
    return node, s


@kernel(types.int64(VECTOR, VECTOR, types.float64, _MATRIX))
def find_roots(fine: np.ndarray, noise: np.ndarray, fading: float, out: np.ndarray) -> int:
    """Store each root as a node and an offset, and return their number.

    `fine` is reflected at both ends, and `noise` is given at the points of the coarse grid. A
    stretch ends at twice the noise, so that no wiggle splits it. One that reaches an end gives
    that end, unless it is over `fading` steps long: there the function has only died away.
    """
    last = fine.size - 2 * REACH - 1
    p = np.empty((_TERMS, _TERMS))
    q = np.empty((_TERMS, _TERMS))
    knots = np.empty(_TERMS + 1)
    largest = 0.0
    for value in fine:
        largest = max(largest, abs(value))
    side = math.copysign(1.0, fine[REACH])
    start = 0.0
    count = 0
    inside = abs(fine[REACH]) <= 2 * noise[0]
    reached = abs(fine[REACH]) <= noise[0]
    for node in range(last + 1):
        band = 2 * noise[int(node * ((noise.size - 1) / last) + 0.5)]
        if not inside and side * fine[node + REACH] > 1.1 * _CELL * largest + band:
            continue
        _expand(fine, node, p)
        if not inside and side * p[0, 0] > _swing(p, 0) + band:
            continue
        for i in range(_monotonic_parts(p, -0.5 * (node > 0), 0.5 * (node < last), knots)):
            low, high = knots[i], knots[i + 1]
            value = _value(p, 0, high)[0]
            if not inside and side * value <= band:
                inside = True
                start = node + _crossing(p, 0, side * band, low, high)
            reached |= side * value <= 0.5 * band
            if inside and abs(value) > band:
                side = math.copysign(1.0, value)
                stop = node + _crossing(p, 0, side * band, low, high)
                if reached and (start > 0 or stop <= fading) and count < len(out):
                    root = _centre(fine, start, stop, q) if start > 0 else (0.0, 0.0)
                    out[count, 0], out[count, 1] = root
                    count += 1
                inside = reached = False
    if inside and reached and start > 0 and last - start <= fading and count < len(out):
        out[count, 0] = last
        out[count, 1] = 0.0
        count += 1
    return count
