"""From the collocation solution to that of the tau method, by a correction of low rank.

Let v solve the collocation system for f, and r_j solve it for the tau term ψ_j with zero boundary
values. Then u = v + Σ τ_j·r_j satisfies op(u) = f + Σ τ_j·ψ_j at the inner nodes for any τ. Asking
the same at the nodes whose rows the conditions took is a small system, S·τ = f − op(v).
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numba import types

from ..._codegen.jit import helper, kernel
from ..._codegen.span import Span, move, on_stack, span_type
from ..._codegen.vectors import round_up
from .arithmetic import add_complex_multiple, entry, magnitude
from .collocation import OUTER_SIZE, apply_separately, matrix_of
from .record import block, row_of, system_at
from .small import eliminate


class Layout(NamedTuple):
    """Where the sections of a member's table start. Before them are the r_j, padded."""

    #: S by rows, in which the parts of a complex number are neighbours. A row of NaN is a node
    #: where the equation says nothing.
    matrix: int
    size: int


@helper
def layout(n: int, parts: int, order: int) -> Layout:
    matrix = order * parts * round_up(n)
    return Layout(matrix, round_up(matrix + parts * parts * order * order))


@helper
def scratch_size(n: int, parts: int, order: int) -> int:
    unknowns = parts * order
    return (parts + 1) * round_up(n) + round_up(unknowns * (unknowns + 1))


@kernel(types.none(types.int64, types.int64, span_type, span_type, span_type))
def add_tau_correction(address: int, member: int, outer_f: Span, u: Span, work: Span) -> None:
    """Correct a collocation solution u. `outer_f` has f at the nodes that the conditions took."""
    system = system_at(address)
    width = round_up(system.n)
    parts = system.parts
    order = system.order
    unknowns = parts * order
    sections = layout(system.n, parts, order)
    table = block(system.tau, sections.size, member)
    operator = work + width
    augmented = operator + parts * width
    apply_separately(address, matrix_of(address, member), u, operator, on_stack(OUTER_SIZE), work)

    size = 0
    for condition in range(order):
        rows = table + (sections.matrix + condition * parts * unknowns)
        if magnitude(entry(outer_f, order, parts, condition)) + abs(rows[0]) < np.inf:
            for part in range(parts):
                row = augmented + size * (unknowns + 1)
                move(row, rows + part * unknowns, unknowns)
                found = operator[part * width + row_of(address, condition)]
                row[unknowns] = outer_f[part * order + condition] - found
                size += 1
    eliminate(augmented, size, unknowns + 1)
    for j in range(size // parts):
        tau = entry(augmented + unknowns, unknowns + 1, parts, j * parts * (unknowns + 1))
        add_complex_multiple(u, parts, tau, table + j * parts * width, parts, width, width)
