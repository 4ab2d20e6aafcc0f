"""A factored equation applied to a batch of right-hand sides, one line at a time."""

from __future__ import annotations

import numpy as np
from numba import types

from ..._codegen.jit import helper, kernel
from ..._codegen.span import (
    Span,
    on_heap,
    on_stack,
    release,
    span_at,
    span_type,
)
from ..._codegen.vectors import round_up
from ..plan import LINES, LINES_OUT
from . import helmholtz
from .collocation import matrix_of
from .dense import solve_dense, solve_refined
from .krylov import solve_krylov
from .lines import entry_for, load, pad, start_of, store, unpad
from .means import take_mean
from .record import FOLDED, HELMHOLTZ, KRYLOV, block, row_of, system_at

#: A solution whose corrections stall above this, relative to its size, has not converged.
STALLED = 1e-2

#: The address of complex boundary values, and their shape: conditions, planes, lines.
VALUES = types.UniTuple(types.int64, 4)
_INT = types.int64
#: The most rows that are solved together, and their boundary values.
_GROUP, _ENDS = 16, 32
_STACK = 1024  # doubles: past this, an allocation is lost in the time of the solve


@helper
def _complete(address: int, member: int, part: int, given: int, pitch: int, row: Span) -> None:
    """Turn one part of f into the right side: take out the offset, and put in the conditions."""
    s = system_at(address)
    if s.offsets:
        offset = block(s.offsets, 2 * s.n, member)
        for k in range(s.n):
            row[k] -= offset[2 * k + part]
    if not given:
        given, pitch = s.values + 16 * s.order * member, 1
    signs = block(s.signs, s.order, 0)
    for c in range(s.order):
        row[row_of(c, s.lead, s.n)] = signs[c] * block(given, 2, c * pitch)[part]


@kernel(types.none(_INT, span_type, _INT, span_type, span_type))
def _by_transforms(address: int, members: Span, count: int, rows: Span, work: Span) -> None:
    s, ends = system_at(address), on_stack(_ENDS)
    width = round_up(s.n)
    for row in range(count):
        helmholtz.take_ends(rows + row * width, s.n, ends + 2 * row)
    helmholtz.transform_rows(s.plan, rows, count)
    for row in range(count):
        table = block(s.factors, s.factors_size, int(members[row]))
        helmholtz.solve_transformed(table, s.n, ends + 2 * row, rows + row * width, work)
    helmholtz.transform_rows(s.plan, rows, count)


@helper
def _solve(address: int, members: Span, count: int, goal: float, rows: Span, work: Span) -> float:
    """Solve for some padded rows, each with its member of the family. A complex one takes two."""
    s, error = system_at(address), 0.0
    if s.method == HELMHOLTZ:
        _by_transforms(address, members, count, rows, work)
    row = 0
    while row < count:
        member, b = int(members[row]), rows + row * round_up(s.n)
        table = block(s.factors, s.factors_size, member)
        if s.method == KRYLOV:
            error = max(
                error, solve_krylov(address, matrix_of(address, member), table, goal, b, work)
            )
        elif s.collocation:
            solve_refined(address, matrix_of(address, member), table, b, work)
        elif s.method != HELMHOLTZ:
            solve_dense(table, s.n, s.parts, s.method == FOLDED, b, work)
        if s.means:
            take_mean(address, member, b)
        row += s.parts
    return error


@helper
def _solve_line(address: int, source: int, bc: int, target: int, goal: float, work: Span) -> float:
    s = system_at(address)
    b = work + s.scratch
    pad(b, span_at(source, s.n), s.n)
    _complete(address, 0, 0, bc, 1, b)
    members = on_stack(1)
    members[0] = 0
    error = _solve(address, members, 1, goal, b, work)
    if error <= STALLED:
        unpad(span_at(target, s.n), b, s.n)
    return error


@helper
def solve_line(address: int, source: int, bc: int, target: int, goal: float) -> float:
    """As `solve_lines` for one real, contiguous line, in half the time at 33 points."""
    s = system_at(address)
    if s.scratch + round_up(s.n) <= _STACK:
        return _solve_line(address, source, bc, target, goal, on_stack(_STACK))
    owner, work = on_heap(s.scratch + round_up(s.n))
    error = _solve_line(address, source, bc, target, goal, work)
    release(owner)
    return error


@kernel(types.float64(_INT, _INT, LINES, _INT, VALUES, LINES_OUT, _INT, types.float64))
def solve_lines(
    address: int,
    first: int,
    f: np.ndarray,
    f_parts: int,
    bc: tuple[int, int, int, int],
    out: np.ndarray,
    parts: int,
    goal: float,
) -> float:
    """Solve with the members from `first` on, and return the largest relative error left.

    `f` and `out` are real parts; where there are two parts the imaginary one follows each. `out`
    is `f` or apart from it, and is written only if no line has stalled.
    """
    s = system_at(address)
    (planes, lines, n), (values, _, rows, columns) = f.shape, bc
    total, size, worst = planes * lines, parts * round_up(n), 0.0
    group = min(total, _GROUP // parts) if s.method == HELMHOLTZ else 1
    held = total if s.method == KRYLOV else group  # an iteration's solutions wait for the others
    owner, work = on_heap(s.scratch + held * size)
    members, rows_held = on_stack(_GROUP), work + s.scratch
    for start in range(0, total, max(held, 1)):
        stop = min(start + held, total)
        for at in range(start, stop):
            i, j, place = at // lines, at % lines, (at - start) % group
            member, b = first + entry_for(i, j, s.planes, s.lines), rows_held + (at - start) * size
            given = values + 16 * entry_for(i, j, rows, columns)
            for p in range(parts):
                members[place * parts + p], row = member, b + p * round_up(n)
                load(row, start_of(f, i, j, p) if p < f_parts else 0, f.strides[2], n)
                _complete(address, member, p, given, rows * columns, row)
            if place == group - 1 or at == stop - 1:
                error = _solve(address, members, (place + 1) * parts, goal, b + -place * size, work)
                worst = max(worst, error)
                if worst > STALLED:
                    return worst
        for at in range(start, stop):
            store(rows_held + (at - start) * size, parts, out, at // lines, at % lines)
    release(owner)
    return worst
