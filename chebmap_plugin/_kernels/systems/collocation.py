"""The collocation system A, applied by `diff`: Σ c_k·u^(k), with the conditions in their rows."""

from __future__ import annotations

from numba import types

from ..._codegen.jit import helper, kernel
from ..._codegen.span import Span, address_at, move, span_type
from ..._codegen.vectors import round_up
from ..calculus.derivative import diff_line
from .arithmetic import add_product, clear
from .record import block, row_of, system_at


@helper
def layout(n: int, parts: int, derivatives: int, order: int) -> tuple[int, int, int]:
    """Return where a member's coefficients and conditions start, and its size.

    First comes the factor by which each row has been scaled. The coefficients [k, p, q, node]
    take part q of the k-th derivative to part p, and so do the conditions [k, p, q, condition].
    """
    terms, coefficients = derivatives * parts * parts, round_up(n)
    conditions = coefficients + terms * round_up(n)
    return coefficients, conditions, round_up(conditions + terms * order)


@helper
def matrix_of(address: int, member: int) -> Span:
    """Return one member's table."""
    s = system_at(address)
    return block(s.collocation, layout(s.n, s.parts, s.derivatives, s.order)[2], member)


@kernel(types.none(types.int64, span_type, span_type, span_type, span_type))
def apply(address: int, table: Span, x: Span, y: Span, spare: Span) -> None:
    """Store y = A·x."""
    s = system_at(address)
    n, width, parts = s.n, round_up(s.n), s.parts
    coefficients_at, conditions_at, _ = layout(n, parts, s.derivatives, s.order)
    coefficients, conditions = table + coefficients_at, table + conditions_at
    clear(y, parts * width)
    for q in range(parts):
        move(spare, x + q * width, width)
        for k in range(s.derivatives):
            if k > 0:
                diff_line(s.plan, 1, address_at(spare), address_at(spare))
            for p in range(parts):
                at = (k * parts + p) * parts + q
                add_product(y + p * width, coefficients + at * width, spare, width)
                for c in range(s.order):
                    term = conditions[at * s.order + c] * spare[0 if c < s.left else n - 1]
                    y[p * width + row_of(c, s.lead, n)] += term
