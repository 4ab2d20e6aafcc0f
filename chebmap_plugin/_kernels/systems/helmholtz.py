"""a·u″ + c·u = f with constants of opposite signs, in two cosine transforms at any α.

On [−1, 1], d²/dx² = (A/α)²·[α²·((1 − ξ²)·d²/dξ² − ξ·d/dξ) + (1 − α²)·d²/dξ²] with A = arcsin α,
and T_k is an eigenfunction of the first part. So with F_k and G_k the coefficients of u and of
d²u/dξ², and h half the domain,

    d_k·F_k + ε·G_k = f_k,        d_k = c − a·(A·k/h)²,        ε = a·(A/h)²·(1 − α²)/α²,
    F_k = l_k·G_{k−2} + m_k·G_k + h_k·G_{k+2},

where the second line is integration, twice. Eliminating F leaves a diagonally dominant tridiagonal
system for each parity (Gottlieb and Orszag, 1977). A particular solution is found with F_0, F_1,
G_0 and G_1 zero. Those four, and f at the two ends, where collocation leaves it free, give six free
solutions. A sum of them cancels the six residuals: those of the first and the last equation of each
parity, and of the two boundary conditions.

This module solves. `helmholtz_factors` builds its table.
"""

from __future__ import annotations

from typing import NamedTuple

from numba import types

from ..._codegen.floats import fused
from ..._codegen.jit import helper, kernel
from ..._codegen.span import DOUBLE_BYTES, Span, address_at, on_stack, span_type
from ..._codegen.vectors import LANES, Index, Memory, Register, Vector, codelet, loop, round_up
from ..plan import plan_at
from ..tiles import Batch
from ..transforms import cosine_line
from ..transforms.cosine_batch import transform_planes
from ..transforms.cosine_lanes import BARE
from .arithmetic import scale

# The rows of a table, each padded to whole vectors.
PIVOT, BELOW, ABOVE = range(3)  # the elimination
TERMS = 3  # four rows: F_k from f_k, G_{k−2}, G_k and G_{k+2}
CONDITIONS = 7  # two rows: each condition's weights for F
FREE = 9  # two rows: F for G_0 = G_1 = 1, and for f at the ends
ROWS = 11
#: The residuals, and as many free solutions, come in three pairs.
RESIDUALS = 6
FIRST_EQUATIONS, LAST_EQUATIONS, BOUNDARIES = range(0, RESIDUALS, 2)
FREE_F, FREE_G, FREE_ENDS = range(0, RESIDUALS, 2)
#: From so many rows on, a row in each lane is the faster way, and is fast at more sizes.
MIN_ROWS_IN_LANES = 4


class Layout(NamedTuple):
    """Where the sections of a table start, after its rows."""

    #: d_{N−1} and d_N.
    last_diagonals: int
    #: The matrix that takes the residuals to the weights of the free solutions.
    capacitance: int
    size: int


@helper
def layout(n: int) -> Layout:
    last_diagonals = ROWS * round_up(n)
    capacitance = last_diagonals + 2
    return Layout(last_diagonals, capacitance, round_up(capacitance + RESIDUALS * RESIDUALS))


@helper
def scratch_size(n: int) -> int:
    return round_up(n) + LANES


@codelet
def _combine(table: Memory, width: Index, f: Memory, g: Memory, sums: Memory) -> None:
    """Replace f by F, and store the left sides of both conditions. `g` starts at G_{−2}."""
    totals = Register(), Register()
    for k in loop(0, width):
        sources = f[k], g[k], g[k + 2], g[k + 4]
        terms = [table[(TERMS + i) * width + k] * source for i, source in enumerate(sources)]
        result = Vector.sum(terms)
        f[k] = result
        for i, total in enumerate(totals):
            total.value += table[(CONDITIONS + i) * width + k] * result
    for i, total in enumerate(totals):
        sums.set_scalar(i, total.value.total())


@kernel(types.none(span_type, types.int64, types.float64, span_type, span_type, span_type))
def particular_solution(table: Span, n: int, start: float, f: Span, g: Span, sums: Span) -> None:
    """Replace f by the F that has G_0 = G_1 = `start`, and store its two conditions in `sums`.

    The two parities are swept together, so each recurrence reaches two entries back.
    """
    width = round_up(n)
    pivot = table + PIVOT * width
    below = table + BELOW * width
    above = table + ABOVE * width
    two_back = one_back = 0.0
    for k in range(n - 1, 1, -1):
        two_back, one_back = one_back, fused(above[k], two_back, pivot[k] * f[k])
        g[k + 2] = one_back
    g[0] = g[1] = 0.0
    g[2] = g[3] = start
    two_back = one_back = start
    for k in range(2, n):
        two_back, one_back = one_back, fused(below[k], two_back, g[k + 2])
        g[k + 2] = one_back
    for k in range(n, width + 2):
        g[k + 2] = 0.0
    _combine(table, width, f, g, sums)


@codelet
def _add_free_solutions(free: Memory, width: Index, weights: Memory, f: Memory) -> None:
    """Add the two stored free solutions, each with a weight for each parity."""
    even = Vector.of(1 - lane % 2 for lane in range(LANES))
    odd = even.shifted(1)
    for_g, for_ends = (
        weights.scalar(i) * even + weights.scalar(i + 1) * odd for i in (FREE_G, FREE_ENDS)
    )
    for k in loop(0, width):
        f[k] = f[k] + (free[k] * for_g + free[width + k] * for_ends)


@kernel(types.none(types.int64, span_type, types.int64))
def transform_rows(plan: int, rows: Span, count: int) -> None:
    """Apply the bare cosine transform to padded rows."""
    width = round_up(plan_at(plan).n)
    batch = Batch(address_at(rows), 0, DOUBLE_BYTES * width, DOUBLE_BYTES)
    if count < MIN_ROWS_IN_LANES or not transform_planes(plan, BARE, 1, 1, count, batch, batch):
        for row in range(count):
            cosine_line.transform(plan, rows + row * width)


@helper
def take_ends(b: Span, n: int, ends: Span) -> None:
    """Move the boundary values to `ends`, and leave f as smooth as is cheap."""
    ends[0] = b[0]
    ends[1] = b[n - 1]
    b[0] = b[1]
    b[n - 1] = b[n - 2]


@kernel(types.none(span_type, types.int64, span_type, span_type, span_type))
def solve_transformed(table: Span, n: int, ends: Span, b: Span, work: Span) -> None:
    """Replace the transform of f by what has the solution as its transform."""
    width = round_up(n)
    sections = layout(n)
    residuals = on_stack(RESIDUALS)
    weights = on_stack(RESIDUALS)
    scale(b, 0.5 / (n - 1), n)
    for i in range(2):
        residuals[FIRST_EQUATIONS + i] = -b[i]
        residuals[LAST_EQUATIONS + i] = -b[n - 2 + i]
    particular_solution(table, n, 0.0, b, work, residuals + BOUNDARIES)
    for i in range(2):
        residuals[LAST_EQUATIONS + i] += table[sections.last_diagonals + i] * b[n - 2 + i]
        residuals[BOUNDARIES + i] -= ends[i]
    for i in range(RESIDUALS):
        total = 0.0
        for j in range(RESIDUALS):
            total -= table[sections.capacitance + RESIDUALS * i + j] * residuals[j]
        weights[i] = total
    _add_free_solutions(table + FREE * width, width, weights, b)
    b[0] += weights[FREE_F]
    b[1] += weights[FREE_F + 1]
