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

#: GMRES starts again after so many steps. Work space that is never touched costs nothing.
_MAX_STEPS = 120
#: After so many passes of refinement, the iteration has stalled.
_MAX_PASSES = 16
#: One pass is not asked to cut its residual by more than this: the next pass is cheaper.
_MIN_REDUCTION = 1e-13
#: A correction under this share of the solution, at each node, would be rounded away.
_MIN_CORRECTION = 3e-17


@helper
def scratch_size(size: int) -> int:
    """Return the doubles of work space for vectors of this size."""
    return (_MAX_STEPS + 4) * size + (_MAX_STEPS + 4) * (_MAX_STEPS + 1)


@kernel(types.none(VECTOR, types.int64, types.int64[::1], types.int64[::1], types.float64[:, ::1]))
def stencils(
    x: np.ndarray, order: int, firsts: np.ndarray, stops: np.ndarray, out: np.ndarray
) -> None:
    """Store each node's weights for a range of nodes, with its own in the middle of a row."""
    for i in range(x.size):
        nodes = x[firsts[i] : stops[i]]
        row = out[i, out.shape[1] // 2 + firsts[i] - i :][: nodes.size]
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
    system = system_at(address)
    width = round_up(system.n)
    parts = system.parts
    reach = system.reach
    count = parts * system.n
    height = 3 * reach + 1
    pivots_at, factors_at, _ = layout(system.n, parts, reach)
    rows = table
    pivots = table + pivots_at
    diagonal = table + (factors_at + 2 * reach)
    for part in range(parts):
        for i in range(system.n):
            z[parts * i + part] = y[part * width + int(rows[i])]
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
    for part in range(parts):
        for i in range(system.n):
            y[part * width + i] = z[parts * i + part]


@helper
def _orthogonalize(vectors: Span, size: int, count: int, column: Span) -> float:
    """Make a vector orthogonal to the `count` before it, as Arnoldi does, and return its norm."""
    newest = vectors + count * size
    for i in range(count):
        column[i] = dot(vectors + i * size, newest, size)
        add_multiple(newest, -column[i], vectors + i * size, size)
    return math.sqrt(dot(newest, newest, size))


@helper
def _rotate(column: Span, j: int, below: float, cosines: Span, sines: Span, target: Span) -> None:
    """Make column j of the Hessenberg matrix triangular, by Givens rotations."""
    for i in range(j):
        upper, lower = column[i], column[i + 1]
        column[i] = cosines[i] * upper + sines[i] * lower
        column[i + 1] = cosines[i] * lower - sines[i] * upper
    radius = math.hypot(column[j], below)
    cosines[j] = column[j] / radius
    sines[j] = below / radius
    column[j] = radius
    target[j + 1] = -sines[j] * target[j]
    target[j] *= cosines[j]


@helper
def _gmres(
    address: int, matrix: Span, table: Span, reduction: float, floor: float, vectors: Span
) -> bool:
    """Replace the residual that starts `vectors` by a correction, and tell if that has converged.

    It has when the preconditioned residual is down to `reduction` of what it was, or to `floor`.
    """
    system = system_at(address)
    size = system.parts * round_up(system.n)
    spare = vectors + (_MAX_STEPS + 1) * size
    cosines = spare + size
    sines = cosines + _MAX_STEPS
    target = sines + _MAX_STEPS  # of the small least-squares problem
    columns = target + (_MAX_STEPS + 1)
    _precondition(address, table, vectors, spare)
    unit = two_to(exponent_of(largest(vectors, size)))  # so that no square leaves the range
    scale(vectors, 1 / unit, size)
    target[0] = norm = math.sqrt(dot(vectors, vectors, size))
    goal = max(reduction * norm, floor / unit)
    most_steps = min(_MAX_STEPS, system.parts * system.n)
    steps = 0
    while steps < most_steps and norm > 0 and (steps == 0 or abs(target[steps]) > goal):
        column = columns + steps * _MAX_STEPS
        latest = vectors + steps * size
        scale(latest, 1 / norm, size)
        apply(address, matrix, latest, latest + size, spare)
        _precondition(address, table, latest + size, spare)
        norm = _orthogonalize(vectors, size, steps + 1, column)
        _rotate(column, steps, norm, cosines, sines, target)
        steps += 1
    clear(spare, size)
    for j in range(steps - 1, -1, -1):  # back substitution
        column = columns + j * _MAX_STEPS
        target[j] /= column[j]
        for i in range(j):
            target[i] -= target[j] * column[i]
        add_multiple(spare, target[j] * unit, vectors + j * size, size)
    move(vectors, spare, size)
    return abs(target[steps]) <= goal


@kernel(types.float64(types.int64, span_type, span_type, types.float64, span_type, span_type))
def solve_krylov(
    address: int, matrix: Span, table: Span, goal: float, b: Span, work: Span
) -> float:
    """Replace b by the solution, and return the relative size of the last correction.

    That is under `goal`, or as small as rounding lets it be, or else infinite. What is not
    finite gives NaN throughout, and counts as solved.
    """
    system = system_at(address)
    width = round_up(system.n)
    size = system.parts * width
    x = work
    residual = work + size
    unit = two_to(exponent_of(largest(b, size)))
    for part in range(system.parts):
        for i in range(system.n):
            b[part * width + i] = b[part * width + i] / unit * matrix[i]  # the scale of its row
    b_norm = largest(b, size)
    if b_norm == 0 or b_norm == np.inf:
        for j in range(size):
            b[j] = np.nan if b_norm else 0.0
        return 0.0
    clear(x, size)
    move(residual, b, size)
    norm = 0.0
    residual_norm = b_norm
    last_change = np.inf
    error = np.inf
    for _ in range(_MAX_PASSES):
        reduction = max(goal * goal, _MIN_REDUCTION)
        floor = _MIN_CORRECTION * math.sqrt(size) * norm
        converged = _gmres(address, matrix, table, reduction, floor, residual)
        add_multiple(x, 1.0, residual, size)
        norm = largest(x, size)
        change = largest(residual, size) / norm
        if not norm < np.inf:
            break
        settled = change <= goal or change > last_change / 4
        if converged and settled and residual_norm <= goal * norm:  # the rows have size one
            error = change
            break
        apply(address, matrix, x, residual, residual + size)
        for j in range(size):
            residual[j] = b[j] - residual[j]
        residual_norm = largest(residual, size)
        last_change = change
    for j in range(size):
        b[j] = x[j] * unit
    return error
