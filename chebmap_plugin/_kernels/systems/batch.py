"""A factored equation applied to a batch of right-hand sides, one line at a time."""

from __future__ import annotations

import numpy as np
from numba import types

from ..._codegen.jit import helper, kernel
from ..._codegen.span import (
    Span,
    address_of,
    on_heap,
    on_stack,
    release,
    span_at,
)
from ..._codegen.vectors import Index, Memory, codelet, loop, round_up
from ..plan import LINES, LINES_OUT
from .collocation import matrix_of
from .dense import solve_dense
from .helmholtz import solve_helmholtz
from .krylov import solve_krylov
from .record import FOLDED, HELMHOLTZ, KRYLOV, block, row_of, system_at

#: A solution whose corrections stall above this, relative to its size, has not converged.
STALLED = 1e-2

#: The address of complex boundary values, and their shape: conditions, planes, lines.
VALUES = types.UniTuple(types.int64, 4)
_INT = types.int64
_STACK = 1024  # doubles: past this, an allocation is lost in the time of the solve


@helper
def entry_for(i: int, j: int, planes: int, lines: int) -> int:
    """Return which entry of a table of planes by lines serves line (i, j), once it is broadcast."""
    return (i if planes > 1 else 0) * lines + (j if lines > 1 else 0)


@helper
def _line(lines: np.ndarray, i: int, j: int, part: int) -> int:
    return address_of(lines) + i * lines.strides[0] + j * lines.strides[1] + 8 * part


@codelet
def _pad(target: Memory, source: Memory, n: Index) -> None:
    for k in loop(0, n):
        target[k] = source.partial(k, n - k)


@codelet
def _unpad(target: Memory, source: Memory, n: Index) -> None:
    for k in loop(0, n):
        target.set_partial(k, n - k, source[k])


@helper
def _load(row: Span, source: int, step: int, n: int) -> None:
    """Copy a line, and fill its last vector with zeros. For no source, clear the row."""
    if step == 8 and source:
        _pad(row, span_at(source, n), n)
    else:
        for k in range(round_up(n)):
            row[k] = span_at(source + k * step, 1)[0] if source and k < n else 0.0


@helper
def _store(b: Span, parts: int, out: np.ndarray, i: int, j: int) -> None:
    n, step = out.shape[2], out.strides[2]
    if step == 8:
        _unpad(span_at(_line(out, i, j, 0), n), b, n)
        return
    for p in range(parts):
        for k in range(n):
            span_at(_line(out, i, j, p) + k * step, 1)[0] = b[p * round_up(n) + k]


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


@helper
def _solve(address: int, member: int, goal: float, b: Span, work: Span) -> float:
    s = system_at(address)
    table = block(s.factors, s.factors_size, member)
    if s.method == KRYLOV:
        return solve_krylov(address, matrix_of(address, member), table, goal, b, work)
    if s.method == HELMHOLTZ:
        solve_helmholtz(table, s.n, b, work)
    else:
        solve_dense(table, s.n, s.parts, s.method == FOLDED, b, work)
    return 0.0


@helper
def _solve_line(address: int, source: int, bc: int, target: int, goal: float, work: Span) -> float:
    s = system_at(address)
    b = work + s.scratch
    _pad(b, span_at(source, s.n), s.n)
    _complete(address, 0, 0, bc, 1, b)
    error = _solve(address, 0, goal, b, work)
    if error <= STALLED:
        _unpad(span_at(target, s.n), b, s.n)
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
    width, worst = round_up(n), 0.0
    held = planes * lines if s.method == KRYLOV else 0  # solutions that wait for the others
    owner, work = on_heap(s.scratch + max(held, 1) * parts * width)
    for i in range(planes):
        for j in range(lines):
            member = first + entry_for(i, j, s.planes, s.lines)
            given = values + 16 * entry_for(i, j, rows, columns)
            place = i * lines + j if held else 0
            b = work + (s.scratch + place * parts * width)
            for p in range(parts):
                source = _line(f, i, j, p) if p < f_parts else 0
                _load(b + p * width, source, f.strides[2], n)
                _complete(address, member, p, given, rows * columns, b + p * width)
            for p in range(0, parts, s.parts):
                worst = max(worst, _solve(address, member, goal, b + p * width, work))
            if worst > STALLED:
                return worst
            if not held:
                _store(b, parts, out, i, j)
    for at in range(held):
        _store(work + (s.scratch + at * parts * width), parts, out, at // lines, at % lines)
    release(owner)
    return worst
