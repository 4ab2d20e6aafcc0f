"""An implicit step for a batch of right-hand sides, by the first method that can take it.

The methods are cosine transforms, factored on the spot; a Schur form; and a system for this dt,
which Python builds. Solutions wait for each other, so that a singular step writes nothing.
"""

from __future__ import annotations

import numpy as np
from numba import types

from ..._codegen.jit import helper, kernel
from ..._codegen.records import ask_owner
from ..._codegen.span import Span, address_at, move, on_heap, on_stack, release, span_at, span_type
from . import helmholtz, helmholtz_factors, schur
from .arithmetic import magnitude
from .batch import BATCH, GROUP_ENDS, MAX_GROUP, MAX_STALLED_CHANGE, STACK_SIZE, solve_lines
from .helmholtz_factors import CONSTANTS, SECOND, ZEROTH
from .lines import (
    BOUNDARY_VALUES,
    FIELDS_TYPE,
    BoundaryValues,
    Fields,
    fields_of,
    load,
    member_for,
    store,
)
from .record import block, flux_room, system_at
from .step_record import ENTRY_SIZE, MAX_COUNTED, MAX_KEPT, REPEATS_SIZE, stepper_at

#: A dt that has come so often gets its own inverse. The stages of a changing step come less often.
_MIN_REPEATS = 16

_INT = types.int64
_COMPLEX = types.complex128
#: A method tells whether it has solved the whole batch.
_METHOD = types.boolean(
    _INT, _INT, FIELDS_TYPE, BOUNDARY_VALUES, _INT, _COMPLEX, span_type, span_type
)


@kernel(_METHOD)
def _by_transforms(
    address: int,
    first_member: int,
    f: Fields,
    bc: BoundaryValues,
    parts: int,
    dt: complex,
    solutions: Span,
    work: Span,
) -> bool:
    stepper = stepper_at(address)
    system = system_at(stepper.system)
    n = system.n
    width = system.width
    lines = f.planes * f.lines
    table = work + helmholtz.scratch_size(n)
    ends = on_stack(GROUP_ENDS)
    factored_member = -1
    for start in range(0, lines, MAX_GROUP // parts):
        count = min(MAX_GROUP // parts, lines - start) * parts
        rows = solutions + start * parts * width
        for row in range(0, count, parts):
            line = start + row // parts
            member = first_member + member_for(stepper.system, f, line)
            load(stepper.system, member, f, bc, line, dt, rows + row * width, parts)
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
                    return False
                factored_member = member
            helmholtz.solve_transformed(table, n, ends + 2 * row, rows + row * width, work)
        helmholtz.transform_rows(system.plan, rows, count)
    return True


@kernel(_METHOD)
def _by_schur_forms(
    address: int,
    first_member: int,
    f: Fields,
    bc: BoundaryValues,
    parts: int,
    dt: complex,
    solutions: Span,
    work: Span,
) -> bool:
    op = stepper_at(address).system
    system = system_at(op)
    for line in range(f.planes * f.lines):
        member = first_member + member_for(op, f, line)
        b = solutions + line * parts * system.width
        load(op, member, f, bc, line, dt, b, parts)
        if system.refined:
            is_regular = schur.step_and_refine(address, member, dt, b, parts, work)
        else:
            is_regular = schur.step(address, member, dt, b, parts, work)
        if not is_regular:
            return False
    return True


@kernel(_INT(_INT, _COMPLEX))
def _system_if_repeated(address: int, dt: complex) -> int:
    """Count this dt, and return the address of its own system once it has earned one, or zero.

    Threads may spoil each other's counts, which can only change when a system is built.
    """
    stepper = stepper_at(address)
    kept = span_at(stepper.repeats, REPEATS_SIZE)
    counted = kept + ENTRY_SIZE * MAX_KEPT
    for at in range(0, ENTRY_SIZE * MAX_KEPT, ENTRY_SIZE):
        if kept[at + 2] and complex(kept[at], kept[at + 1]) == dt:
            return int(kept[at + 2])
    if kept[ENTRY_SIZE * MAX_KEPT - 1]:
        return 0
    at = 0
    while at < ENTRY_SIZE * (MAX_COUNTED - 1) and complex(counted[at], counted[at + 1]) != dt:
        at += ENTRY_SIZE
    count = counted[at + 2] + 1 if complex(counted[at], counted[at + 1]) == dt else 1.0
    move(counted + ENTRY_SIZE, counted, at)
    counted[0] = dt.real
    counted[1] = dt.imag
    counted[2] = count
    return max(ask_owner(stepper.owner, dt), 0) if count == _MIN_REPEATS else 0


@helper
def _by_forms_or_transforms(
    address: int, first_member: int, f: Fields, bc: BoundaryValues, out: Fields, dt: complex
) -> bool:
    stepper = stepper_at(address)
    system = system_at(stepper.system)
    lines = f.planes * f.lines
    work_size = schur.WORK_VECTORS * system.width + flux_room(stepper.system)
    if stepper.constants:
        work_size = max(
            work_size, helmholtz.scratch_size(system.n) + helmholtz.layout(system.n).size
        )
    size = work_size + lines * out.parts * system.width
    owner = None
    work = on_stack(STACK_SIZE)
    if size > STACK_SIZE:
        owner, work = on_heap(size)
    solutions = work + work_size

    is_solved = False
    if stepper.constants and dt.imag == 0:
        is_solved = _by_transforms(address, first_member, f, bc, out.parts, dt, solutions, work)
    if not is_solved and stepper.has_forms:
        is_solved = _by_schur_forms(address, first_member, f, bc, out.parts, dt, solutions, work)
    if is_solved:
        store(stepper.system, solutions, out, 0, lines)
    release(owner)
    return is_solved


@kernel(types.boolean(_INT, *BATCH, _COMPLEX, types.float64))
def step_lines(
    address: int,
    first_member: int,
    f: np.ndarray,
    f_parts: int,
    f_gap: int,
    bc: BoundaryValues,
    out: np.ndarray,
    parts: int,
    out_gap: int,
    dt: complex,
    tolerance: float,
) -> bool:
    """As `solve_lines`, and tell whether it has succeeded."""
    stepper = stepper_at(address)
    if stepper.refusal and dt.real > 0:
        ask_owner(stepper.refusal, dt)
    if magnitude(dt) < stepper.least:
        dt = complex(stepper.least, 0.0)
    if stepper.too_short and magnitude(dt) <= stepper.shortest:
        ask_owner(stepper.too_short, dt)
    system = _system_if_repeated(address, dt) if stepper.repeats else 0
    if not system:
        source = fields_of(f, f_parts, f_gap)
        target = fields_of(out, parts, out_gap)
        if _by_forms_or_transforms(address, first_member, source, bc, target, dt):
            return True
        system = ask_owner(stepper.owner, dt)
    if system < 0:
        return False
    error = solve_lines(system, first_member, f, f_parts, f_gap, bc, out, parts, out_gap, tolerance)
    return error <= MAX_STALLED_CHANGE
