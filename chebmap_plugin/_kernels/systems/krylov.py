"""Any linear equation: GMRES on the collocation system, inside iterative refinement.

The system is applied by `diff`, which works on differences. A matrix of order m, rounded, is
wrong by n^m units of roundoff, so its banded LU factors serve only as the preconditioner. That
may be nearly singular, and then its residual says nothing. So a solution counts as converged
only when the true residual is at the rounding level and a further correction gains nothing.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numba import types

from ..._codegen.floats import exponent_of, two_to
from ..._codegen.jit import helper, kernel
from ..._codegen.span import Span, move, on_stack, span_type
from ..._codegen.vectors import round_up
from ..plan import MAX_ORDER
from .arithmetic import add_complex_multiple, add_multiple, clear, dot, entry, largest, put, scale
from .collocation import apply, table_of
from .record import block, system_at

#: GMRES starts again after so many steps. Work space that is never touched costs nothing.
_MAX_STEPS = 120
#: After so many passes of refinement, the iteration has stalled.
_MAX_PASSES = 16
#: One pass is not asked to cut its residual by more than this: the next pass is cheaper.
_MIN_REDUCTION = 1e-13
#: A correction under this share of the solution, at each node, would be rounded away.
_MIN_CORRECTION = 3e-17
_LEFT_OUT_SIZE = 2 * MAX_ORDER
_INT = types.int64


@helper
def scratch_size(size: int) -> int:
    """Return the doubles of work space for vectors of this size."""
    return (_MAX_STEPS + 5) * size + (_MAX_STEPS + 4) * (_MAX_STEPS + 1)


class Layout(NamedTuple):
    """Where the sections of an operator's table start.

    Before them stands a column of the inverse for each row that the band leaves out.
    """

    #: The rows of the system in the order of the band, and then those that it leaves out.
    rows: int
    pivots: int
    #: As LAPACK's dgbtrf leaves them, but for an inverted diagonal. A node's parts are neighbours.
    factors: int
    size: int


@helper
def layout(n: int, extra: int, width: int, parts: int, reach: int) -> Layout:
    rows = extra * parts * width
    pivots = rows + n + extra
    factors = pivots + parts * n
    return Layout(rows, pivots, factors, round_up(factors + parts * n * (3 * reach + 1)))


@helper
def _factors_of(address: int, operator: int) -> tuple[Span, Layout]:
    system = system_at(address)
    sections = layout(system.n, system.extra, system.width, system.parts, system.reach)
    return block(system.factors, sections.size, operator), sections


@kernel(types.none(_INT, _INT, span_type, span_type))
def _precondition(address: int, operator: int, y: Span, z: Span) -> None:
    """Solve in place with the banded factors."""
    system = system_at(address)
    width = system.width
    parts = system.parts
    reach = system.reach
    count = parts * system.n
    height = 3 * reach + 1
    table, sections = _factors_of(address, operator)
    rows = table + sections.rows
    pivots = table + sections.pivots
    diagonal = table + (sections.factors + 2 * reach)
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
        clear(y + (part * width + system.n), system.extra)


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
def _gmres(address: int, operator: int, reduction: float, floor: float, vectors: Span) -> bool:
    """Replace the residual that starts `vectors` by a correction, and tell if that has converged.

    It has when the preconditioned residual is down to `reduction` of what it was, or to `floor`.
    """
    system = system_at(address)
    size = system.parts * system.width
    spare = vectors + (_MAX_STEPS + 1) * size
    cosines = spare + 2 * size
    sines = cosines + _MAX_STEPS
    target = sines + _MAX_STEPS  # of the small least-squares problem
    columns = target + (_MAX_STEPS + 1)
    _precondition(address, operator, vectors, spare)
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
        apply(address, operator, latest, system.parts, latest + size, spare)
        _precondition(address, operator, latest + size, spare)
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


@helper
def _left_out(address: int, operator: int) -> Span:
    table, sections = _factors_of(address, operator)
    return table + (sections.rows + system_at(address).n)


@kernel(types.none(_INT, _INT, span_type, span_type))
def _set_aside(address: int, operator: int, b: Span, aside: Span) -> None:
    """Move the entries of the rows that the band leaves out from b to `aside`."""
    system = system_at(address)
    left_out = _left_out(address, operator)
    for j in range(system.extra):
        put(aside, MAX_ORDER, 2, j, entry(b, system.width, system.parts, int(left_out[j])))
        put(b, system.width, system.parts, int(left_out[j]), 0j)


@kernel(types.none(_INT, _INT, span_type, span_type, span_type))
def _take_up(address: int, operator: int, aside: Span, x: Span, work: Span) -> None:
    """Correct x for its residuals in those rows."""
    system = system_at(address)
    width = system.width
    parts = system.parts
    columns, _ = _factors_of(address, operator)
    left_out = _left_out(address, operator)
    apply(address, operator, x, parts, work, work + parts * width)
    for j in range(system.extra):
        residual = entry(aside, MAX_ORDER, 2, j) - entry(work, width, parts, int(left_out[j]))
        add_complex_multiple(x, parts, residual, columns + j * parts * width, parts, width, width)


@helper
def _iterate(address: int, operator: int, goal: float, b: Span, work: Span) -> float:
    """As `solve_krylov` for the rows of the band, and for as many parts as the system has."""
    system = system_at(address)
    width = system.width
    size = system.parts * width
    row_scales, _ = table_of(address, operator)
    x = work
    residual = work + size
    unit = two_to(exponent_of(largest(b, size)))
    for part in range(system.parts):
        for i in range(system.n + system.extra):
            b[part * width + i] = b[part * width + i] / unit * row_scales[i]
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
        converged = _gmres(address, operator, reduction, floor, residual)
        add_multiple(x, 1.0, residual, size)
        norm = largest(x, size)
        change = largest(residual, size) / norm
        if not norm < np.inf:
            break
        settled = change <= goal or change > last_change / 4
        if converged and settled and residual_norm <= goal * norm:  # the rows have size one
            error = change
            break
        apply(address, operator, x, system.parts, residual, residual + size)
        scale(residual, -1.0, size)
        add_multiple(residual, 1.0, b, size)
        if system.extra:
            _set_aside(address, operator, residual, residual + size)
        residual_norm = largest(residual, size)
        last_change = change
    for j in range(size):
        b[j] = x[j] * unit
    return error


@kernel(types.float64(_INT, _INT, types.float64, span_type, _INT, span_type))
def solve_krylov(
    address: int, operator: int, goal: float, b: Span, parts: int, work: Span
) -> float:
    """Replace b by the solution, and return the relative size of the last correction.

    That is under `goal`, or as small as rounding lets it be, or else infinite. What is not
    finite gives NaN throughout, and counts as solved.
    """
    system = system_at(address)
    aside = on_stack(_LEFT_OUT_SIZE)
    error = 0.0
    for part in range(0, parts, system.parts):
        x = b + part * system.width
        if system.extra:
            _set_aside(address, operator, x, aside)
        error = max(error, _iterate(address, operator, goal, x, work))
        if system.extra:
            _take_up(address, operator, aside, x, work)
    return error
