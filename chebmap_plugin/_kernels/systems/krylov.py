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

from ..._codegen.floats import exponent_of, two_to
from ..._codegen.jit import helper, kernel
from ..._codegen.span import Span, move, span_type
from ..._codegen.vectors import round_up
from ..plan import VECTOR
from ..stencils.products import ascending_weights
from ..stencils.short_products import short_weights
from .arithmetic import add_multiple, clear, dot, largest, scale
from .collocation import apply
from .record import system_at

_STEPS = 120  # of GMRES, before it starts again. Work space that is never touched costs nothing
_PASSES = 16  # of refinement, after which the iteration has stalled
#: One pass is not asked to cut its residual by more than this: the next pass is cheaper.
_LEAST_SHARE = 1e-13
#: A correction under this share of the solution, at each node, would be rounded away.
_ROUNDING = 3e-17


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


@helper
def layout(n: int, parts: int, reach: int) -> tuple[int, int, int]:
    """Return where a member's pivots and factors start, and its size.

    First comes the order of the rows in the band. The factors are as LAPACK's dgbtrf leaves
    them, but for an inverted diagonal, and in them the parts of a node are neighbours.
    """
    pivots = n
    factors = pivots + parts * n
    return pivots, factors, round_up(factors + parts * n * (3 * reach + 1))


@kernel(types.none(types.int64, span_type, span_type, span_type))
def _precondition(address: int, table: Span, y: Span, z: Span) -> None:
    """Solve in place with the banded factors."""
    s = system_at(address)
    width = round_up(s.n)
    parts = s.parts
    reach = s.reach
    count = parts * s.n
    height = 3 * reach + 1
    pivots_at, factors_at, _ = layout(s.n, parts, reach)
    rows = table
    pivots = table + pivots_at
    diagonal = table + (factors_at + 2 * reach)
    for p in range(parts):
        for i in range(s.n):
            z[parts * i + p] = y[p * width + int(rows[i])]
    for j in range(count):
        other = int(pivots[j])
        value = z[other]
        z[other] = z[j]
        z[j] = value
        column = diagonal + (j * height + 1)
        below = z + (j + 1)
        for i in range(min(reach, count - 1 - j)):
            below[i] -= value * column[i]
    for j in range(count - 1, -1, -1):
        length = min(2 * reach, j)
        value = z[j] = z[j] * diagonal[j * height]  # stored inverted
        column = diagonal + (j * height - length)
        above = z + (j - length)
        for i in range(length):
            above[i] -= value * column[i]
    for p in range(parts):
        for i in range(s.n):
            y[p * width + i] = z[parts * i + p]


@helper
def _gmres(address: int, matrix: Span, table: Span, share: float, floor: float, work: Span) -> bool:
    """Replace the residual that starts `work` by a correction, and tell if that has converged.

    It has when the preconditioned residual is down to `share` of what it was, or to `floor`.
    """
    s = system_at(address)
    size = s.parts * round_up(s.n)
    spare = work + (_STEPS + 1) * size
    cosines = spare + size
    sines = cosines + _STEPS
    g = cosines + 2 * _STEPS
    columns = cosines + (3 * _STEPS + 1)
    _precondition(address, table, work, spare)
    unit = two_to(exponent_of(largest(work, size)))  # so that no square leaves the range
    scale(work, 1 / unit, size)
    g[0] = norm = math.sqrt(dot(work, work, size))
    goal = max(share * norm, floor / unit)
    steps = 0
    while steps < min(_STEPS, s.parts * s.n) and norm > 0 and (steps == 0 or abs(g[steps]) > goal):
        j = steps
        h = columns + steps * _STEPS
        w = work + (steps + 1) * size
        scale(work + j * size, 1 / norm, size)
        apply(address, matrix, work + j * size, w, spare)
        _precondition(address, table, w, spare)
        for i in range(j + 1):
            h[i] = dot(work + i * size, w, size)
            add_multiple(w, -h[i], work + i * size, size)
        norm = math.sqrt(dot(w, w, size))
        for i in range(j):
            a, b = h[i], h[i + 1]
            h[i] = cosines[i] * a + sines[i] * b
            h[i + 1] = cosines[i] * b - sines[i] * a
        radius = math.hypot(h[j], norm)
        cosines[j] = h[j] / radius
        sines[j] = norm / radius
        h[j] = radius
        g[j], g[j + 1] = cosines[j] * g[j], -sines[j] * g[j]
        steps += 1
    clear(spare, size)
    for j in range(steps - 1, -1, -1):
        h = columns + j * _STEPS
        g[j] /= h[j]
        for i in range(j):
            g[i] -= g[j] * h[i]
        add_multiple(spare, g[j] * unit, work + j * size, size)
    move(work, spare, size)
    return abs(g[steps]) <= goal


@kernel(types.float64(types.int64, span_type, span_type, types.float64, span_type, span_type))
def solve_krylov(
    address: int, matrix: Span, table: Span, goal: float, b: Span, work: Span
) -> float:
    """Replace b by the solution, and return the relative size of the last correction.

    That is under `goal`, or as small as rounding lets it be, or else infinite. What is not
    finite gives NaN throughout, and counts as solved.
    """
    s = system_at(address)
    width = round_up(s.n)
    size = s.parts * width
    x = work
    r = work + size
    unit = two_to(exponent_of(largest(b, size)))
    for p in range(s.parts):
        for i in range(s.n):
            b[p * width + i] = b[p * width + i] / unit * matrix[i]  # the scale of its row
    given = largest(b, size)
    if given == 0 or given == np.inf:
        for j in range(size):
            b[j] = np.nan if given else 0.0
        return 0.0
    clear(x, size)
    move(r, b, size)
    norm = 0.0
    residual = given
    last = np.inf
    error = np.inf
    for _ in range(_PASSES):
        share = max(goal * goal, _LEAST_SHARE)
        floor = _ROUNDING * math.sqrt(size) * norm
        converged = _gmres(address, matrix, table, share, floor, r)
        add_multiple(x, 1.0, r, size)
        norm = largest(x, size)
        change = largest(r, size) / norm
        if not norm < np.inf:
            break
        settled = change <= goal or change > last / 4
        if converged and settled and residual <= goal * norm:  # the rows have size one
            error = change
            break
        apply(address, matrix, x, r, r + size)
        for j in range(size):
            r[j] = b[j] - r[j]
        residual = largest(r, size)
        last = change
    for j in range(size):
        b[j] = x[j] * unit
    return error
