"""A factored equation applied to a batch of right-hand sides, one line at a time."""

from __future__ import annotations

import numpy as np
from numba import types

from ..._codegen.jit import helper, kernel
from ..._codegen.span import Span, on_heap, on_stack, release, span_at, span_type
from ..._codegen.vectors import round_up
from ..plan import LINES, LINES_OUT
from . import helmholtz
from .collocation import OUTER_SIZE, matrix_of
from .dense import solve_dense, solve_refined
from .krylov import solve_krylov
from .lines import (
    BOUNDARY_VALUES,
    BoundaryValues,
    insert_conditions,
    load,
    member_for,
    pad,
    store,
    unpad,
    values_for,
)
from .means import take_mean
from .record import FOLDED, HELMHOLTZ, KRYLOV, block, system_at
from .tau_correction import add_tau_correction

#: A solution whose corrections stall above this, relative to its size, has not converged.
MAX_STALLED_CHANGE = 1e-2

_INT = types.int64
#: The most real rows that go through the cosine transforms together.
MAX_GROUP = 16
GROUP_ENDS = 2 * MAX_GROUP
#: With more doubles of work space, the time of an allocation is lost in that of the solve.
_STACK_SIZE = 1024


@helper
def _complete(
    address: int, member: int, part: int, given: int, stride: int, row: Span, outer_f: Span
) -> None:
    """Turn one part of f into the right side: take out the offset, and put in the conditions."""
    system = system_at(address)
    if system.offsets:
        offset = block(system.offsets, 2 * system.n, member)
        for k in range(system.n):
            row[k] -= offset[2 * k + part]
    insert_conditions(address, member, part, given, stride, row, outer_f)


@kernel(types.none(_INT, span_type, _INT, span_type, span_type))
def _by_transforms(address: int, members: Span, count: int, rows: Span, work: Span) -> None:
    system = system_at(address)
    width = round_up(system.n)
    ends = on_stack(GROUP_ENDS)
    for row in range(count):
        helmholtz.take_ends(rows + row * width, system.n, ends + 2 * row)
    helmholtz.transform_rows(system.plan, rows, count)
    for row in range(count):
        table = block(system.factors, system.factors_size, int(members[row]))
        helmholtz.solve_transformed(table, system.n, ends + 2 * row, rows + row * width, work)
    helmholtz.transform_rows(system.plan, rows, count)


@helper
def _solve_rows(
    address: int, members: Span, count: int, tolerance: float, rows: Span, outer_f: Span, work: Span
) -> float:
    """Solve for some padded rows, each with its member of the family. A complex one takes two.

    Return the largest relative error that an iteration has left.
    """
    system = system_at(address)
    error = 0.0
    if system.method == HELMHOLTZ:
        _by_transforms(address, members, count, rows, work)
    row = 0
    while row < count:
        member = int(members[row])
        b = rows + row * round_up(system.n)
        table = block(system.factors, system.factors_size, member)
        if system.method == KRYLOV:
            matrix = matrix_of(address, member)
            error = max(error, solve_krylov(address, matrix, table, tolerance, b, work))
        elif system.refined:
            solve_refined(address, matrix_of(address, member), table, b, work)
        elif system.method != HELMHOLTZ:
            solve_dense(table, system.n, system.parts, system.method == FOLDED, b, work)
        if system.tau:
            add_tau_correction(address, member, outer_f + row * system.order, b, work)
        if system.means:
            take_mean(address, member, b)
        row += system.parts
    return error


@helper
def _solve_line(
    address: int, source: int, given: int, target: int, tolerance: float, work: Span
) -> float:
    system = system_at(address)
    b = work + system.scratch
    outer_f = on_stack(OUTER_SIZE)
    members = on_stack(1)
    members[0] = 0
    pad(b, span_at(source, system.n), system.n)
    _complete(address, 0, 0, given, 1, b, outer_f)
    error = _solve_rows(address, members, 1, tolerance, b, outer_f, work)
    if error <= MAX_STALLED_CHANGE:
        unpad(span_at(target, system.n), b, system.n)
    return error


@helper
def solve_line(address: int, source: int, given: int, target: int, tolerance: float) -> float:
    """As `solve_lines` for one real, contiguous line, in half the time at 33 points."""
    system = system_at(address)
    size = system.scratch + round_up(system.n)
    if size <= _STACK_SIZE:
        return _solve_line(address, source, given, target, tolerance, on_stack(_STACK_SIZE))
    owner, work = on_heap(size)
    error = _solve_line(address, source, given, target, tolerance, work)
    release(owner)
    return error


@helper
def _solve_group(
    address: int,
    first_member: int,
    f: np.ndarray,
    f_parts: int,
    bc: BoundaryValues,
    parts: int,
    tolerance: float,
    start: int,
    stop: int,
    rows: Span,
    work: Span,
) -> float:
    """Load the lines from `start` to `stop` into padded rows, and replace them by solutions."""
    system = system_at(address)
    width = round_up(system.n)
    members = on_stack(MAX_GROUP)
    outer_f = on_stack(OUTER_SIZE)  # a group of several lines has order 2
    for line in range(start, stop):
        first_row = (line - start) * parts
        member = first_member + member_for(address, f, line)
        given, stride = values_for(bc, f, line)
        load(f, f_parts, line, rows + first_row * width, parts)
        for part in range(parts):
            row = first_row + part
            members[row] = member
            displaced = outer_f + row * system.order
            _complete(address, member, part, given, stride, rows + row * width, displaced)
    return _solve_rows(address, members, (stop - start) * parts, tolerance, rows, outer_f, work)


@kernel(types.float64(_INT, _INT, LINES, _INT, BOUNDARY_VALUES, LINES_OUT, _INT, types.float64))
def solve_lines(
    address: int,
    first_member: int,
    f: np.ndarray,
    f_parts: int,
    bc: BoundaryValues,
    out: np.ndarray,
    parts: int,
    tolerance: float,
) -> float:
    """Solve for each line of f, and return the largest relative error that is left.

    `f` and `out` are real parts; where there are two parts the imaginary one follows each. `out`
    is `f` or apart from it, and is written only if no line has stalled.
    """
    system = system_at(address)
    lines = f.shape[0] * f.shape[1]
    line_size = parts * round_up(system.n)
    group = max(min(lines, MAX_GROUP // parts), 1) if system.method == HELMHOLTZ else 1
    may_stall = system.method == KRYLOV  # then every solution waits for all the others
    owner, work = on_heap(system.scratch + (lines if may_stall else group) * line_size)
    solutions = work + system.scratch
    worst = 0.0
    for start in range(0, lines, group):
        stop = min(start + group, lines)
        rows = solutions + (start * line_size if may_stall else 0)
        error = _solve_group(
            address, first_member, f, f_parts, bc, parts, tolerance, start, stop, rows, work
        )
        worst = max(worst, error)
        if worst > MAX_STALLED_CHANGE:
            return worst
        if not may_stall:
            store(rows, parts, out, start, stop)
    if may_stall:
        store(solutions, parts, out, 0, lines)
    release(owner)
    return worst
