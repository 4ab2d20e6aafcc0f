"""The collocation system A, applied by `diff`: Σ c_k·u^(k), with the conditions in their rows."""

from __future__ import annotations

from typing import NamedTuple

from numba import types

from ..._codegen.jit import helper, kernel
from ..._codegen.span import Span, address_at, move, on_stack, span_type
from ..._codegen.vectors import round_up
from ..calculus.derivative import diff_line
from ..plan import MAX_ORDER
from .arithmetic import add_product, clear
from .record import block, row_of, system_at

#: Room for a complex number in each row that a condition takes. The imaginary parts follow the
#: real ones, at the distance of the equation's order.
OUTER_SIZE = 2 * MAX_ORDER


class Layout(NamedTuple):
    """Where the sections of a member's table start. Before them is the scale of each row."""

    #: [k, p, q, node] takes part q of the k-th derivative to part p.
    coefficients: int
    #: So does [k, p, q, condition].
    conditions: int
    size: int


@helper
def layout(n: int, parts: int, derivatives: int, order: int) -> Layout:
    terms = derivatives * parts * parts
    coefficients = round_up(n)
    conditions = coefficients + terms * round_up(n)
    return Layout(coefficients, conditions, round_up(conditions + terms * order))


@helper
def matrix_of(address: int, member: int) -> Span:
    """Return one member's table."""
    system = system_at(address)
    size = layout(system.n, system.parts, system.derivatives, system.order).size
    return block(system.collocation, size, member)


@kernel(types.none(types.int64, span_type, span_type, span_type, span_type, span_type))
def apply_separately(address: int, table: Span, x: Span, y: Span, sides: Span, work: Span) -> None:
    """Store the operator at every node in y, and the left sides of the conditions in `sides`."""
    system = system_at(address)
    n = system.n
    width = round_up(n)
    parts = system.parts
    order = system.order
    sections = layout(n, parts, system.derivatives, order)
    coefficients = table + sections.coefficients
    conditions = table + sections.conditions
    clear(y, parts * width)
    clear(sides, parts * order)
    for source_part in range(parts):
        derivative = work
        move(derivative, x + source_part * width, width)
        for k in range(system.derivatives):
            if k > 0:
                diff_line(system.plan, 1, address_at(derivative), address_at(derivative))
            for part in range(parts):
                term = (k * parts + part) * parts + source_part
                add_product(y + part * width, coefficients + term * width, derivative, width)
                for condition in range(order):
                    at_end = derivative[0 if condition < system.left else n - 1]
                    sides[part * order + condition] += conditions[term * order + condition] * at_end


@helper
def apply(address: int, table: Span, x: Span, y: Span, work: Span) -> None:
    """Store y = A·x."""
    system = system_at(address)
    sides = on_stack(OUTER_SIZE)
    apply_separately(address, table, x, y, sides, work)
    for part in range(system.parts):
        for condition in range(system.order):
            row = row_of(address, condition)
            y[part * round_up(system.n) + row] = sides[part * system.order + condition]
