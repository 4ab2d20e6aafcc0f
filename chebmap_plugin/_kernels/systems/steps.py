"""An implicit step for a batch of right-hand sides, by the first method that can take it.

The methods are cosine transforms, factored on the spot; a Schur form; and a solver for this dt,
which Python builds. Solutions wait for each other, so that a singular step writes nothing.
"""

from __future__ import annotations

import numpy as np
from numba import types

from ..._codegen.jit import helper, kernel
from ..._codegen.records import ask_owner
from ..._codegen.span import Span, address_at, on_heap, on_stack, release, span_type
from ..._codegen.vectors import round_up
from ..plan import LINES, LINES_OUT
from . import helmholtz, helmholtz_factors, schur
from .arithmetic import entry, largest, magnitude, put
from .batch import GROUP_ENDS, MAX_GROUP, MAX_STALLED_CHANGE, solve_lines
from .collocation import OUTER_SIZE
from .helmholtz_factors import CONSTANTS, SECOND, ZEROTH
from .lines import (
    BOUNDARY_VALUES,
    BoundaryValues,
    insert_conditions,
    load,
    member_for,
    store,
    values_for,
)
from .record import block, system_at
from .step_record import stepper_at

# What a method makes of a batch.
_SOLVED, _SINGULAR, _UNSUITED = range(3)

#: With more doubles of work space, the time of an allocation is lost in that of the step.
_STACK_SIZE = 4096
_INT = types.int64
_BATCH = _INT, _INT, LINES, _INT, BOUNDARY_VALUES
_METHOD = _INT(*_BATCH, _INT, types.complex128, span_type, span_type)


@helper
def _load_right_side(
    address: int,
    member: int,
    f: np.ndarray,
    f_parts: int,
    bc: BoundaryValues,
    line: int,
    dt: complex,
    b: Span,
    outer_f: Span,
    parts: int,
) -> None:
    """Store one line of f plus dt times op's own term, with the boundary values in their rows."""
    system = system_at(address)
    width = round_up(system.n)
    load(f, f_parts, line, b, parts)
    if system.offsets:
        offset = block(system.offsets, 2 * system.n, member)
        for k in range(system.n):
            term = dt * complex(offset[2 * k], offset[2 * k + 1])
            put(b, width, parts, k, entry(b, width, parts, k) + term)
    given, stride = values_for(bc, f, line)
    for part in range(parts):
        displaced = outer_f + part * system.order
        insert_conditions(address, member, part, given, stride, b + part * width, displaced)


@kernel(_METHOD)
def _by_transforms(
    address: int,
    first_member: int,
    f: np.ndarray,
    f_parts: int,
    bc: BoundaryValues,
    parts: int,
    dt: complex,
    solutions: Span,
    work: Span,
) -> int:
    stepper = stepper_at(address)
    system = system_at(stepper.system)
    n = system.n
    width = round_up(n)
    lines = f.shape[0] * f.shape[1]
    table = work + helmholtz.scratch_size(n)
    ends = on_stack(GROUP_ENDS)
    factored_member = -1
    for start in range(0, lines, MAX_GROUP // parts):
        count = min(MAX_GROUP // parts, lines - start) * parts
        rows = solutions + start * parts * width
        for row in range(0, count, parts):
            line = start + row // parts
            member = first_member + member_for(stepper.system, f, line)
            b = rows + row * width
            unused = ends + 2 * row
            _load_right_side(stepper.system, member, f, f_parts, bc, line, dt, b, unused, parts)
        for row in range(count):
            helmholtz.take_ends(rows + row * width, n, ends + 2 * row)
        helmholtz.transform_rows(system.plan, rows, count)
        for row in range(count):
            member = first_member + member_for(stepper.system, f, start + row // parts)
            if member != factored_member:
                constants = block(stepper.constants, CONSTANTS, member)
                a = -dt.real * constants[SECOND]
                c = 1 - dt.real * constants[ZEROTH]
                described = address_at(constants)
                if not helmholtz_factors.factor(
                    address_at(table), described, address_at(work), n, a, c
                ):
                    return _UNSUITED
                factored_member = member
            helmholtz.solve_transformed(table, n, ends + 2 * row, rows + row * width, work)
        helmholtz.transform_rows(system.plan, rows, count)
    return _SOLVED


@kernel(_METHOD)
def _by_schur_forms(
    address: int,
    first_member: int,
    f: np.ndarray,
    f_parts: int,
    bc: BoundaryValues,
    parts: int,
    dt: complex,
    solutions: Span,
    work: Span,
) -> int:
    stepper = stepper_at(address)
    system = system_at(stepper.system)
    outer_f = on_stack(OUTER_SIZE)
    for line in range(f.shape[0] * f.shape[1]):
        member = first_member + member_for(stepper.system, f, line)
        b = solutions + line * parts * round_up(system.n)
        _load_right_side(stepper.system, member, f, f_parts, bc, line, dt, b, outer_f, parts)
        if largest(outer_f, parts * stepper.tau_terms) == np.inf and _is_finite(b, system.n):
            return _UNSUITED  # the equation must be dropped at a node, which takes another form
        if system.refined:
            is_regular = schur.step_and_refine(address, member, dt, b, outer_f, parts, work)
        else:
            is_regular = schur.step(address, member, dt, b, outer_f, parts, work)
        if not is_regular:
            return _SINGULAR
    return _SOLVED


@helper
def _is_finite(b: Span, n: int) -> bool:
    return largest(b, n) < np.inf


@kernel(types.boolean(*_BATCH, LINES_OUT, _INT, types.complex128, types.float64))
def step_lines(
    address: int,
    first_member: int,
    f: np.ndarray,
    f_parts: int,
    bc: BoundaryValues,
    out: np.ndarray,
    parts: int,
    dt: complex,
    tolerance: float,
) -> bool:
    """As `solve_lines`, and tell whether it has succeeded."""
    stepper = stepper_at(address)
    lines = f.shape[0] * f.shape[1]
    n = f.shape[2]
    if magnitude(dt) < stepper.least:
        dt = complex(stepper.least, 0.0)
    work_size = 2 * schur.WORK_VECTORS * round_up(n)
    if stepper.constants:
        work_size = helmholtz.scratch_size(n) + helmholtz.layout(n).size  # which is more
    size = work_size + lines * parts * round_up(n)
    owner = None
    work = on_stack(_STACK_SIZE)
    if size > _STACK_SIZE:
        owner, work = on_heap(size)
    solutions = work + work_size

    outcome = _UNSUITED
    if stepper.constants and dt.imag == 0:
        outcome = _by_transforms(address, first_member, f, f_parts, bc, parts, dt, solutions, work)
    if outcome == _UNSUITED and stepper.has_forms:
        outcome = _by_schur_forms(address, first_member, f, f_parts, bc, parts, dt, solutions, work)
    if outcome == _SOLVED:
        store(solutions, parts, out, 0, lines)
    release(owner)
    if outcome != _UNSUITED:
        return outcome == _SOLVED

    system = ask_owner(stepper.owner, dt)
    if system < 0:
        return False
    error = solve_lines(system, first_member, f, f_parts, bc, out, parts, tolerance)
    return error <= MAX_STALLED_CHANGE
