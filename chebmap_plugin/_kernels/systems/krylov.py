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
from ..._codegen.vectors import (
    WIDTH,
    Index,
    Memory,
    Vector,
    loop,
    native_codelet,
    round_down,
    round_up,
)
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
#: A correction is found to this share of the solution, at each node. That is well under rounding,
#: since a condition on the slope magnifies what the preconditioned residual shows.
_MIN_CORRECTION = 3e-18
#: The doubles of the small least-squares problem, with its rotations.
_SMALL_SIZE = (_MAX_STEPS + 4) * (_MAX_STEPS + 1)
_LEFT_OUT_SIZE = 2 * MAX_ORDER
_INT = types.int64


@helper
def window_for(diagonals: int) -> int:
    """Return the length of the whole vectors that hold so many entries, wherever those start."""
    return round_down(diagonals + 2 * WIDTH - 2, WIDTH)


@helper
def scratch_size(size: int, reach: int) -> int:
    """Return the doubles of work space for vectors of this size."""
    return (_MAX_STEPS + 5) * size + round_up(_SMALL_SIZE) + 2 * window_for(2 * reach)


class Layout(NamedTuple):
    """Where the sections of an operator's table start. In the band, a node's parts are neighbours.

    Before them stands a column of the inverse for each row that the band leaves out.
    """

    #: The columns of L and of U, each divided by its diagonal entry, which is left out. A column
    #: stands among zeros in a window that starts on a whole vector, so that the processor can pass
    #: the stores of one column to the loads of the next.
    lower: int
    upper: int
    #: The rows of the system in the order of the band, and then those that it leaves out.
    rows: int
    pivots: int
    inverse_diagonal: int
    size: int


@helper
def layout(n: int, extra: int, width: int, parts: int, reach: int) -> Layout:
    count = parts * n
    lower = extra * parts * width
    upper = lower + count * window_for(reach)
    rows = upper + count * window_for(2 * reach)
    pivots = rows + n + extra
    return Layout(lower, upper, rows, pivots, pivots + count, round_up(pivots + 2 * count))


@helper
def _factors_of(address: int, operator: int) -> tuple[Span, Layout]:
    system = system_at(address)
    sections = layout(system.n, system.extra, system.width, system.parts, system.reach)
    return block(system.factors, sections.size, operator), sections


@native_codelet
def _eliminate(z: Memory, value: Vector, column: Memory, window: Index) -> None:
    for i in loop(0, window):
        z[i] = z[i] - value * column[i]


@native_codelet
def _swap_and_eliminate(
    b: Memory, value: Vector, column: Memory, window: Index, pivot_row: Index, displaced: Vector
) -> None:
    """The same, where the value has come from the pivot's row, and another takes its place."""
    for i in loop(0, window):
        b[i] = (Vector.unit(pivot_row - i) > 0).choose(displaced, b[i]) - value * column[i]


@kernel(types.none(_INT, _INT, span_type, span_type))
def _precondition(address: int, operator: int, y: Span, work: Span) -> None:
    """Solve in place with the banded factors."""
    system = system_at(address)
    parts = system.parts
    count = parts * system.n
    below = window_for(system.reach)
    above = window_for(2 * system.reach)
    table, sections = _factors_of(address, operator)
    z = work + above
    b = z + parts * system.width
    for part in range(parts):
        for i in range(system.n):
            b[parts * i + part] = y[part * system.width + int(table[sections.rows + i])]
    for j in range(count):
        other = int(table[sections.pivots + j])
        start = round_down(j + 1, WIDTH)
        z[j] = b[other]
        column = table + (sections.lower + j * below)
        _swap_and_eliminate(b + start, z[j], column, below, other - start, b[j])
    for j in range(count - 1, -1, -1):
        window = work + round_down(j + WIDTH - 1, WIDTH)
        _eliminate(window, z[j], table + (sections.upper + j * above), above)
    clear(y, parts * system.width)
    for part in range(parts):
        for i in range(system.n):
            j = parts * i + part
            y[part * system.width + i] = z[j] * table[sections.inverse_diagonal + j]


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
    cosines = vectors + (_MAX_STEPS + 1) * size
    spare = cosines + round_up(_SMALL_SIZE)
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


@kernel(types.none(_INT, _INT, span_type, span_type, span_type, span_type))
def _take_up(address: int, operator: int, aside: Span, last: Span, x: Span, work: Span) -> None:
    """Correct x in those rows. `aside` has their residuals before the correction `last` was added.

    The residuals of x itself would be those of its rounding, which only all rows together cancel.
    """
    system = system_at(address)
    width = system.width
    parts = system.parts
    columns, _ = _factors_of(address, operator)
    left_out = _left_out(address, operator)
    apply(address, operator, last, parts, work, work + parts * width)
    for j in range(system.extra):
        residual = entry(aside, MAX_ORDER, 2, j) - entry(work, width, parts, int(left_out[j]))
        add_complex_multiple(x, parts, residual, columns + j * parts * width, parts, width, width)


@helper
def _refine(address: int, operator: int, goal: float, b: Span, x: Span) -> float:
    """Store the solution for a scaled b in x, after which is work space. Return its error."""
    system = system_at(address)
    size = system.parts * system.width
    residual = x + size
    aside = on_stack(_LEFT_OUT_SIZE)
    clear(x, size)
    move(residual, b, size)
    norm = 0.0
    last_change = np.inf
    for _ in range(_MAX_PASSES):
        if system.extra:
            _set_aside(address, operator, residual, aside)
        residual_norm = largest(residual, size)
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
            if system.extra:
                _take_up(address, operator, aside, residual, x, residual + size)
            return change
        apply(address, operator, x, system.parts, residual, residual + size)
        scale(residual, -1.0, size)
        add_multiple(residual, 1.0, b, size)
        last_change = change
    return np.inf


@helper
def _iterate(address: int, operator: int, goal: float, b: Span, work: Span) -> float:
    """As `solve_krylov`, for as many parts as the system has."""
    system = system_at(address)
    width = system.width
    size = system.parts * width
    row_scales, _ = table_of(address, operator)
    b_norm = largest(b, size)
    if b_norm == 0 or b_norm == np.inf:
        scale(b, np.nan if b_norm else 0.0, size)
        return 0.0
    unit = two_to(exponent_of(b_norm))
    for part in range(system.parts):
        for i in range(system.n + system.extra):
            b[part * width + i] = b[part * width + i] / unit * row_scales[i]
    error = _refine(address, operator, goal, b, work)
    move(b, work, size)
    scale(b, unit, size)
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
    error = 0.0
    for part in range(0, parts, system.parts):
        error = max(error, _iterate(address, operator, goal, b + part * system.width, work))
    return error
