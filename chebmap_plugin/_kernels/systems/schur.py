"""B(u) − dt·op(u) = f for any dt, from the Schur form of the inverse for one dt₀ near it.

Write op = L + c·B for a constant c. Let K·f + H·g solve (B − dt₀·L)·u = f with boundary values g.
With r = dt/dt₀ and a = 1 − dt·c, the equation is

    (r + (a − r)·K·B)·u = K·f + r·H·g.

If K·B = Q·T·Q*, with T triangular, that is two products and a back substitution. Errors grow with r
and with 1/r, so each magnitude of dt has its own dt₀, whose form is built when it is first needed.

A right side b holds f, but for g in the conditions' rows. Under the tau method f matters at those
nodes too, and `outer_f` has it.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numba import types

from ..._codegen.floats import exponent_of
from ..._codegen.jit import helper, kernel
from ..._codegen.records import table_at
from ..._codegen.span import Span, move, on_stack, span_type
from ..._codegen.vectors import LANES, round_up
from .arithmetic import add_complex_multiple, correct, entry, magnitude, put
from .collocation import OUTER_SIZE, apply_separately, matrix_of
from .dense import multiply
from .record import block, row_of, system_at
from .step_record import (
    EXPONENT_RANGE,
    MEMBER_SIZE,
    OCTAVES,
    OPERATOR,
    SHIFT,
    form_address,
    stepper_at,
)
from .triangular import back_substitute, triangle_size

#: Where 1 − dt·c is smaller than this, the magnitude of dt is chosen as if it were not.
_MIN_SHIFT_FACTOR = 1e-3
#: The complex vectors of work space that a step needs.
WORK_VECTORS = 5
_INT = types.int64
_STEP = types.boolean(_INT, _INT, types.complex128, span_type, span_type, _INT, span_type)


class Layout(NamedTuple):
    """Where the sections of the table for one L start. Before them stands dt₀."""

    #: Q*·K with Q*·H in the conditions' columns, packed.
    forward: int
    #: Q, packed.
    backward: int
    #: The columns of Q*·K that Q*·H has displaced, padded.
    outer: int
    #: T, as `triangular` takes it.
    triangle: int
    size: int


@helper
def _packed_size(n: int, parts: int) -> int:
    """Return the rows of a packed matrix, in which the imaginary parts start on a whole vector."""
    return (parts - 1) * round_up(n) + n


@helper
def layout(n: int, parts: int, tau_terms: int) -> Layout:
    matrix_size = _packed_size(n, parts) * round_up(_packed_size(n, parts))
    forward = LANES
    backward = forward + matrix_size
    outer = backward + matrix_size
    triangle = outer + tau_terms * parts * round_up(n)
    return Layout(forward, backward, outer, triangle, triangle + triangle_size(n, parts))


@kernel(_STEP)
def step(
    address: int, member: int, dt: complex, b: Span, outer_f: Span, parts: int, work: Span
) -> bool:
    """Replace b by the solution, unless the step is singular."""
    stepper = stepper_at(address)
    system = system_at(stepper.system)
    n = system.n
    width = round_up(n)
    sections = layout(n, system.parts, stepper.tau_terms)
    own = block(stepper.members, MEMBER_SIZE, member)
    a = 1 - dt * complex(own[SHIFT], own[SHIFT + 1])
    exponent = exponent_of(magnitude(dt) / max(magnitude(a), _MIN_SHIFT_FACTOR))
    slot = (exponent + EXPONENT_RANGE + OCTAVES // 2) // OCTAVES
    table = table_at(form_address(address, slot)) + int(own[OPERATOR]) * sections.size
    r = complex(dt.real / table[0], dt.imag / table[0])

    for condition in range(system.order):
        row = row_of(stepper.system, condition)
        put(b, width, parts, row, r * entry(b, width, parts, row))
    y = work
    size = _packed_size(n, system.parts)
    for part in range(0, parts, system.parts):
        multiply(table + sections.forward, size, b + part * width, y + part * width)
    for j in range(stepper.tau_terms):
        column = table + (sections.outer + j * system.parts * width)
        f = entry(outer_f, system.order, parts, j)
        add_complex_multiple(y, parts, f, column, system.parts, width, width)
    triangle = table + sections.triangle
    if not back_substitute(triangle, n, system.parts, r, a - r, y, parts, y + 2 * width):
        return False
    for part in range(0, parts, system.parts):
        multiply(table + sections.backward, size, y + part * width, b + part * width)
    return True


@helper
def _apply(
    address: int, member: int, x: Span, y: Span, sides: Span, parts: int, work: Span
) -> None:
    """As `apply_separately`, for an x that may have more parts than the system."""
    system = system_at(address)
    table = matrix_of(address, member)
    for part in range(0, parts, system.parts):
        start = part * round_up(system.n)
        apply_separately(address, table, x + start, y + start, sides + part * system.order, work)


@kernel(_STEP)
def step_and_refine(
    address: int, member: int, dt: complex, b: Span, outer_f: Span, parts: int, work: Span
) -> bool:
    """As `step`, with corrections by the residual."""
    stepper = stepper_at(address)
    system = system_at(stepper.system)
    width = round_up(system.n)
    order = system.order
    x = work
    residual = work + 2 * width
    mass_of_x = work + 4 * width if stepper.mass else x
    spare = work + 6 * width
    sides = on_stack(OUTER_SIZE)
    outer_residual = on_stack(OUTER_SIZE)

    move(x, b, parts * width)
    if not step(address, member, dt, x, outer_f, parts, spare):
        return False
    change = np.inf
    while change > 0:
        if stepper.mass:
            _apply(stepper.mass, member, x, mass_of_x, sides, parts, spare)
        _apply(stepper.system, member, x, residual, sides, parts, spare)
        for j in range(system.n):
            left_side = entry(mass_of_x, width, parts, j) - dt * entry(residual, width, parts, j)
            put(residual, width, parts, j, left_side)
        for part in range(parts):
            for condition in range(order):
                row = part * width + row_of(stepper.system, condition)
                at = part * order + condition
                outer_residual[at] = residual[row] - outer_f[at]
                residual[row] = sides[at]
        for j in range(parts * width):
            residual[j] -= b[j]
        step(address, member, dt, residual, outer_residual, parts, spare)
        change = correct(x, residual, parts * width, change)
    move(b, x, parts * width)
    return True
