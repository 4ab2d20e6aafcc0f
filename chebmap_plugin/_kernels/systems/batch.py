"""A factored equation applied to a batch of right-hand sides, one line at a time."""

from __future__ import annotations

import numpy as np
from numba import types

from ..._codegen.jit import helper, kernel
from ..._codegen.span import Span, address_of, on_heap, on_stack, release, span_at, span_type
from ..plan import LINES, LINES_OUT
from . import helmholtz
from .arithmetic import clear
from .dense import solve_dense, solve_refined
from .krylov import solve_krylov
from .lines import (
    BOUNDARY_VALUES,
    BoundaryValues,
    complete,
    fields_of,
    load,
    member_for,
    pad,
    store,
    unpad,
)
from .means import take_mean
from .record import HELMHOLTZ, KRYLOV, block, operator_of, system_at

#: A solution whose corrections stall above this, relative to its size, has not converged.
MAX_STALLED_CHANGE = 1e-2

_INT = types.int64
#: The first member, f, bc and out. An array comes with its parts, and the bytes between unknowns.
BATCH = _INT, LINES, _INT, _INT, BOUNDARY_VALUES, LINES_OUT, _INT, _INT
#: The most real rows that go through the cosine transforms together.
MAX_GROUP = 16
GROUP_ENDS = 2 * MAX_GROUP
#: With more doubles of work space, the time of an allocation is lost in that of the solve.
STACK_SIZE = 4096


@kernel(types.none(_INT, span_type, _INT, span_type, _INT, span_type))
def _by_transforms(
    address: int, members: Span, lines: int, b: Span, parts: int, work: Span
) -> None:
    system = system_at(address)
    count = lines * parts
    ends = on_stack(GROUP_ENDS)
    for row in range(count):
        helmholtz.take_ends(b + row * system.width, system.n, ends + 2 * row)
    helmholtz.transform_rows(system.plan, b, count)
    for line in range(lines):
        table = block(system.factors, system.factors_size, operator_of(address, int(members[line])))
        for row in range(line * parts, (line + 1) * parts):
            transformed = b + row * system.width
            helmholtz.solve_transformed(table, system.n, ends + 2 * row, transformed, work)
    helmholtz.transform_rows(system.plan, b, count)


@helper
def _solve_group(
    address: int, members: Span, lines: int, tolerance: float, b: Span, parts: int, work: Span
) -> float:
    """Replace some right sides by solutions. Only the transforms take more than one.

    Return the relative error that an iteration has left.
    """
    system = system_at(address)
    operator = operator_of(address, int(members[0]))
    error = 0.0
    if system.method == HELMHOLTZ:
        _by_transforms(address, members, lines, b, parts, work)
    elif system.method == KRYLOV:
        error = solve_krylov(address, operator, tolerance, b, parts, work)
    elif system.refined:
        solve_refined(address, operator, b, parts, work)
    else:
        solve_dense(address, operator, b, parts, work)
    if system.means:
        take_mean(address, members, lines, b, parts)
    return error


@helper
def solve_line(address: int, source: int, given: int, target: int, tolerance: float) -> float:
    """As `solve_lines` for one real, contiguous line, in half the time at 33 points."""
    system = system_at(address)
    owner = None
    work = on_stack(STACK_SIZE)
    if system.scratch + system.width > STACK_SIZE:
        owner, work = on_heap(system.scratch + system.width)
    b = work + system.scratch
    members = on_stack(1)
    members[0] = 0
    if system.extra:
        clear(b + system.n, system.width - system.n)
    pad(b, span_at(source, system.n), system.n)
    complete(address, 0, -1 + 0j, given, 1, b, 1)
    error = _solve_group(address, members, 1, tolerance, b, 1, work)
    if error <= MAX_STALLED_CHANGE:
        unpad(span_at(target, system.n), b, system.n)
    release(owner)
    return error


@kernel(types.float64(_INT, LINES, _INT, LINES_OUT, types.float64))
def solve_only_line(
    address: int, f: np.ndarray, given: int, out: np.ndarray, tolerance: float
) -> float:
    """The same from Python, for a batch of one line. It compiles in half the time too."""
    return solve_line(address, address_of(f), given, address_of(out), tolerance)


@kernel(types.float64(_INT, *BATCH, types.float64))
def solve_lines(
    address: int,
    first_member: int,
    f: np.ndarray,
    f_parts: int,
    f_gap: int,
    bc: BoundaryValues,
    out: np.ndarray,
    parts: int,
    out_gap: int,
    tolerance: float,
) -> float:
    """Solve for each line of f, and return the largest relative error that is left.

    `out` is `f` or apart from it, and is written only if no line has stalled.
    """
    system = system_at(address)
    source = fields_of(f, f_parts, f_gap)
    target = fields_of(out, parts, out_gap)
    lines = source.planes * source.lines
    size = parts * system.width
    group = MAX_GROUP // parts if system.method == HELMHOLTZ else 1
    held = lines if system.method == KRYLOV else group  # one may stall, so all must wait
    work_size = system.scratch + min(held, lines) * size
    owner = None
    work = on_stack(STACK_SIZE)
    if work_size > STACK_SIZE:
        owner, work = on_heap(work_size)
    solutions = work + system.scratch
    members = on_stack(MAX_GROUP)
    worst = 0.0
    stored = 0
    for start in range(0, lines, group):
        stop = min(start + group, lines)
        for line in range(start, stop):
            member = first_member + member_for(address, source, line)
            members[line - start] = member
            b = solutions + (line - stored) * size
            load(address, member, source, bc, line, -1 + 0j, b, parts)
        b = solutions + (start - stored) * size
        worst = max(worst, _solve_group(address, members, stop - start, tolerance, b, parts, work))
        if worst > MAX_STALLED_CHANGE:
            break
        if stop == min(stored + held, lines):
            store(address, solutions, target, stored, stop)
            stored = stop
    release(owner)
    return worst
