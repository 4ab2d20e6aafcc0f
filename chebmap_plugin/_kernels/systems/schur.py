"""B(u) − dt·op(u) = f for any dt, from the Schur form of the inverse for one dt₀ near it.

Write op = L + c·B for a constant c. Let K·f + H·g solve (B − dt₀·L)·u = f with boundary values g.
With r = dt/dt₀ and a = 1 − dt·c, the equation is

    (r + (a − r)·K·B)·u = K·f + r·H·g.

If K·B = Q·T·Q⁻¹, with T triangular, that is two products and a back substitution. Errors grow with
r and with 1/r, so each magnitude of dt has its own dt₀, whose form is built when first needed.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numba import types

from ..._codegen.floats import exponent_of
from ..._codegen.jit import helper, kernel
from ..._codegen.records import table_at
from ..._codegen.span import Span, move, span_type
from ..._codegen.vectors import LANES, round_up
from .arithmetic import (
    add_complex_multiple,
    add_multiple,
    clear,
    correct,
    entry,
    largest,
    magnitude,
    put,
)
from .collocation import apply
from .dense import join, product, split
from .record import ROW, block, operator_of, place_of, system_at
from .step_record import EXPONENT_RANGE, OCTAVES, form_address, stepper_at
from .triangular import back_substitute, divide_by_diagonal, triangle_size

#: Where 1 − dt·c is smaller than this, the magnitude of dt is chosen as if it were not.
_MIN_SHIFT_FACTOR = 1e-3
#: Corrections have converged if the last is under this share of the solution.
_MAX_LAST_CORRECTION = 1e-10
#: The work space of a step, in multiples of the width.
WORK_VECTORS = 18
_INT = types.int64
_STEP = types.boolean(_INT, _INT, types.complex128, span_type, _INT, span_type)

# A form starts with dt₀, and with whether T is real and diagonal.
STEP, IS_DIAGONAL = range(2)


class Layout(NamedTuple):
    """Where the sections of the form for one block of one L start."""

    #: Q⁻¹·K, with Q⁻¹·H in the conditions' columns, packed.
    forward: int
    #: Q, packed.
    backward: int
    #: T, as `triangular` takes it.
    triangle: int
    size: int


@helper
def layout(rows: int, columns: int, pitch: int, parts: int) -> Layout:
    backward = LANES + parts * round_up(rows) * columns
    triangle = backward + parts * round_up(rows) * rows
    return Layout(LANES, backward, triangle, triangle + triangle_size(rows, pitch, parts))


@helper
def _shift_factor(address: int, member: int, dt: complex) -> complex:
    shift = block(stepper_at(address).shifts, 2, member)
    return 1 - dt * complex(shift[0], shift[1])


@kernel(_STEP)
def step(address: int, member: int, dt: complex, b: Span, parts: int, work: Span) -> bool:
    """Replace b by the solution, unless the form is empty or the step is singular."""
    op = stepper_at(address).system
    system = system_at(op)
    width = system.width
    rows = system.rows
    pitch = system.pitch
    sections = layout(rows, system.columns, pitch, system.parts)
    a = _shift_factor(address, member, dt)
    exponent = exponent_of(magnitude(dt) / max(magnitude(a), _MIN_SHIFT_FACTOR))
    forms = table_at(form_address(address, (exponent + EXPONENT_RANGE + OCTAVES // 2) // OCTAVES))
    forms = forms + operator_of(op, member) * system.blocks * sections.size
    if forms[STEP] == 0:
        return False
    r = complex(dt.real / forms[STEP], dt.imag / forms[STEP])
    q = a - r

    for condition in range(system.order):
        row = int(place_of(op, condition)[ROW])
        put(b, width, parts, row, r * entry(b, width, parts, row))
    sources = split(op, b, parts, work)
    results = work + 4 * width
    y = work + 8 * width
    for i in range(system.blocks):
        form = forms + i * sections.size
        triangle = form + sections.triangle
        product(op, form + sections.forward, system.columns, sources + 2 * i * pitch, parts, y)
        if form[IS_DIAGONAL] and r.imag == 0 and q.imag == 0:
            is_regular = divide_by_diagonal(triangle, rows, pitch, r.real, q.real, y, parts)
        else:
            is_regular = back_substitute(op, triangle, r, q, y, parts, y + 2 * pitch)
        if not is_regular:
            return False
        product(op, form + sections.backward, rows, y, parts, results + 2 * i * pitch)
    join(op, results, parts, b)
    return True


@kernel(_STEP)
def step_and_refine(
    address: int, member: int, dt: complex, b: Span, parts: int, work: Span
) -> bool:
    """As `step`, with corrections by the residual.

    Where short steps divide by dt, the Schur form may be too poor for those to converge.
    """
    stepper = stepper_at(address)
    op = stepper.system
    system = system_at(op)
    operator = operator_of(op, member)
    width = system.width
    size = parts * width
    x = work
    residual = work + 2 * width
    applied = work + 4 * width
    spare = work + 6 * width

    move(x, b, size)
    if not step(address, member, dt, x, parts, spare):
        return False
    change = np.inf
    while change > 0:
        if stepper.mass:
            apply(stepper.mass, operator, x, parts, residual, spare)
        else:
            clear(residual, size)
            a = _shift_factor(address, member, dt)
            add_complex_multiple(residual, parts, a, x, parts, width, width)
        apply(op, operator, x, parts, applied, spare)
        add_complex_multiple(residual, parts, -dt, applied, parts, width, width)
        for condition in range(system.order):
            row = int(place_of(op, condition)[ROW])
            put(residual, width, parts, row, entry(applied, width, parts, row))
        add_multiple(residual, -1.0, b, size)
        step(address, member, dt, residual, parts, spare)
        change = correct(x, residual, size, change)
    move(b, x, size)
    is_unsettled = largest(residual, size) > _MAX_LAST_CORRECTION * largest(x, size)
    return not (stepper.shortest > 0 and is_unsettled)
