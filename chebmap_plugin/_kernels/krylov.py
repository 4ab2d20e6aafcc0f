"""Any linear equation: GMRES on the collocation system, inside iterative refinement.

The system is applied by `diff`, which works on differences. A matrix of order m, rounded, is
wrong by n^m units of roundoff, so its banded LU factors serve only as the preconditioner. That
may be nearly singular, and then its residual says nothing. So a solution counts as converged
only when the true residual is at the rounding level and a further correction gains nothing.
"""

from __future__ import annotations

import math

import numpy as np
from numba import types

from .._codegen.floats import exponent_of, two_to
from .._codegen.jit import helper, kernel
from .._codegen.span import Span, address_at, move, on_stack, span_type, word
from .._codegen.vectors import Index, Memory, Register, Vector, codelet, loop, round_up
from .derivative import diff_line
from .plan import VECTOR
from .products import ascending_weights
from .short_products import short_weights
from .system import row_of, system_at

_STEPS = 120  # of GMRES, before it starts again. Work space that is never touched costs nothing
_PASSES = 16


@helper
def scratch_size(size: int) -> int:
    """Return the doubles of work space for vectors of this size."""
    return (_STEPS + 4) * size + (_STEPS + 4) * (_STEPS + 1)


@kernel(types.none(VECTOR, types.int64, types.int64[::1], types.int64[::1], types.float64[:, ::1]))
def stencils(
    x: np.ndarray, order: int, firsts: np.ndarray, stops: np.ndarray, out: np.ndarray
) -> None:
    """Store each node's weights for a range of nodes, with its own in the middle of a row."""
    for i in range(x.size):
        nodes = x[firsts[i] : stops[i]]
        row = out[i, (out.shape[1] >> 1) + firsts[i] - i :][: nodes.size]
        if not short_weights(nodes, x[i], order, row):
            ascending_weights(nodes, x[i : i + 1], order, False, row.reshape(1, row.size))


@codelet
def _sum_products(a: Memory, b: Memory, size: Index, out: Memory) -> None:
    total = Register()
    for j in loop(0, size):
        total.value += a[j] * b[j]
    out.set_scalar(0, total.value.total())


@helper
def _dot(a: Span, b: Span, size: int) -> float:
    result = on_stack(1)
    _sum_products(a, b, size, result)
    return result[0]


@codelet
def _add_multiple(y: Memory, factor: Vector, x: Memory, size: Index) -> None:
    for j in loop(0, size):
        y[j] = y[j] + factor * x[j]


@codelet
def _add_product(y: Memory, a: Memory, x: Memory, size: Index) -> None:
    for j in loop(0, size):
        y[j] = y[j] + a[j] * x[j]


@helper
def _scale(x: Span, factor: float, size: int) -> None:
    for j in range(size):
        x[j] *= factor


@helper
def _clear(x: Span, size: int) -> None:
    for j in range(size):
        x[j] = 0.0


@helper
def _largest(x: Span, size: int) -> float:
    """Return the maximum norm, or infinity if anything is not finite."""
    bits = 0
    for j in range(size):  # sizes are ordered as their bits are, with NaN last
        bits = max(bits, word(x, j) & 0x7FFF_FFFF_FFFF_FFFF)
    return np.int64(min(bits, 0x7FF << 52)).view(np.float64)


# A member's table holds the scale of each row, the coefficients [k, p, q, node] that take part
# q of the k-th derivative to part p, the conditions [k, p, q, condition], the order of the rows
# in the band, the pivots, and the factors as LAPACK's dgbtrf leaves them. In those the parts of a
# node are neighbours.


@kernel(types.none(types.int64, span_type, span_type, span_type, span_type))
def _apply(address: int, table: Span, x: Span, y: Span, spare: Span) -> None:
    """Store y = A·x."""
    s = system_at(address)
    n, width, parts = s.n, round_up(s.n), s.parts
    coefficients = table + width
    conditions = coefficients + s.derivatives * parts * parts * width
    _clear(y, parts * width)
    for q in range(parts):
        move(spare, x + q * width, width)
        for k in range(s.derivatives):
            if k > 0:
                diff_line(s.plan, 1, address_at(spare), address_at(spare))
            for p in range(parts):
                at = (k * parts + p) * parts + q
                _add_product(y + p * width, coefficients + at * width, spare, width)
                for c in range(s.order):
                    term = conditions[at * s.order + c] * spare[0 if c < s.left else n - 1]
                    y[p * width + row_of(c, s.lead, n)] += term


@kernel(types.none(types.int64, span_type, span_type, span_type))
def _precondition(address: int, table: Span, y: Span, z: Span) -> None:
    """Solve in place with the banded factors."""
    s = system_at(address)
    width, parts, reach = round_up(s.n), s.parts, s.reach
    count, height = parts * s.n, 3 * reach + 1
    rows = table + (width + s.derivatives * parts * parts * (width + s.order))
    pivots = rows + s.n
    diagonal = pivots + (count + 2 * reach)
    for p in range(parts):
        for i in range(s.n):
            z[parts * i + p] = y[p * width + int(rows[i])]
    for j in range(count):
        other = int(pivots[j])
        value = z[other]
        z[other], z[j] = z[j], value
        column, below = diagonal + (j * height + 1), z + (j + 1)
        for i in range(min(reach, count - 1 - j)):
            below[i] -= value * column[i]
    for j in range(count - 1, -1, -1):
        length = min(2 * reach, j)
        value = z[j] = z[j] * diagonal[j * height]  # stored inverted
        column, above = diagonal + (j * height - length), z + (j - length)
        for i in range(length):
            above[i] -= value * column[i]
    for p in range(parts):
        for i in range(s.n):
            y[p * width + i] = z[parts * i + p]


@helper
def _gmres(address: int, table: Span, share: float, floor: float, work: Span) -> bool:
    """Replace the residual that starts `work` by a correction, and tell if that has converged.

    It has when the preconditioned residual is down to `share` of what it was, or to `floor`.
    """
    s = system_at(address)
    size = s.parts * round_up(s.n)
    spare = work + (_STEPS + 1) * size
    cosines = spare + size
    sines, g, columns = cosines + _STEPS, cosines + 2 * _STEPS, cosines + (3 * _STEPS + 1)
    _precondition(address, table, work, spare)
    unit = two_to(exponent_of(_largest(work, size)))  # so that no square leaves the range
    _scale(work, 1 / unit, size)
    g[0] = norm = math.sqrt(_dot(work, work, size))
    goal, steps = max(share * norm, floor / unit), 0
    while steps < min(_STEPS, s.parts * s.n) and norm > 0 and (steps == 0 or abs(g[steps]) > goal):
        j, h, w = steps, columns + steps * _STEPS, work + (steps + 1) * size
        _scale(work + j * size, 1 / norm, size)
        _apply(address, table, work + j * size, w, spare)
        _precondition(address, table, w, spare)
        for i in range(j + 1):
            h[i] = _dot(work + i * size, w, size)
            _add_multiple(w, -h[i], work + i * size, size)
        norm = math.sqrt(_dot(w, w, size))
        for i in range(j):
            a, b = h[i], h[i + 1]
            h[i], h[i + 1] = cosines[i] * a + sines[i] * b, cosines[i] * b - sines[i] * a
        radius = math.hypot(h[j], norm)
        cosines[j], sines[j], h[j] = h[j] / radius, norm / radius, radius
        g[j], g[j + 1] = cosines[j] * g[j], -sines[j] * g[j]
        steps += 1
    _clear(spare, size)
    for j in range(steps - 1, -1, -1):
        h = columns + j * _STEPS
        g[j] /= h[j]
        for i in range(j):
            g[i] -= g[j] * h[i]
        _add_multiple(spare, g[j] * unit, work + j * size, size)
    move(work, spare, size)
    return abs(g[steps]) <= goal


@kernel(types.float64(types.int64, span_type, types.float64, span_type, span_type))
def solve_krylov(address: int, table: Span, goal: float, b: Span, work: Span) -> float:
    """Replace b by the solution, and return the relative size of the last correction.

    That is under `goal`, or as small as rounding lets it be, or else infinite. What is not
    finite gives NaN throughout, and counts as solved.
    """
    s = system_at(address)
    width = round_up(s.n)
    size = s.parts * width
    x, r = work, work + size
    unit = two_to(exponent_of(_largest(b, size)))
    for p in range(s.parts):
        for i in range(s.n):
            b[p * width + i] = b[p * width + i] / unit * table[i]
    largest = _largest(b, size)
    if largest == 0 or largest == np.inf:
        for j in range(size):
            b[j] = np.nan if largest else 0.0
        return 0.0
    _clear(x, size)
    move(r, b, size)
    norm, residual, last, error = 0.0, largest, np.inf, np.inf
    for _ in range(_PASSES):
        converged = _gmres(address, table, max(goal**2, 1e-13), 3e-17 * math.sqrt(size) * norm, r)
        _add_multiple(x, 1.0, r, size)
        norm = _largest(x, size)
        change = _largest(r, size) / norm
        if not norm < np.inf:
            break
        settled = change <= goal or change > last / 4
        if converged and settled and residual <= goal * norm:  # the rows have size one
            error = change
            break
        _apply(address, table, x, r, r + size)
        for j in range(size):
            r[j] = b[j] - r[j]
        residual, last = _largest(r, size), change
    for j in range(size):
        b[j] = x[j] * unit
    return error
