"""a·u″ + c·u = f with constants of opposite signs, in two cosine transforms at any α.

On [−1, 1], d²/dx² = (A/α)²·[α²·((1 − ξ²)·d²/dξ² − ξ·d/dξ) + (1 − α²)·d²/dξ²], and T_k is an
eigenfunction of the first part. So with F_k and G_k the coefficients of u and of d²u/dξ²,

    d_k·F_k + ε·G_k = f_k,        F_k = l_k·G_{k−2} + m_k·G_k + h_k·G_{k+2},

where the second is integration, twice. Eliminating F leaves a diagonally dominant tridiagonal
system for each parity (Gottlieb and Orszag, 1977). One solution is found with F_0, F_1, G_0
and G_1 zero. Those four and f at the two ends, where collocation leaves it free, then mend
what it misses: the first and last equation of each parity, and the two boundary conditions.
"""

from __future__ import annotations

import numpy as np
from numba import types

from ..._codegen.floats import fused
from ..._codegen.jit import helper, kernel
from ..._codegen.span import Span, address_at, on_heap, on_stack, release, span_of, span_type
from ..._codegen.vectors import LANES, Index, Memory, Register, Vector, codelet, loop, round_up
from ..plan import plan_at
from ..transforms import cosine_line
from ..transforms.cosine_lanes import BARE
from ..transforms.strips import transform_planes
from .arithmetic import scale

# The rows of a table, each padded to whole vectors.
PIVOT, BELOW, ABOVE = range(3)  # the elimination
TERMS = 3  # four rows: F_k from f_k, G_{k−2}, G_k and G_{k+2}
CONDITIONS = 7  # two rows: each condition's weights for F
FREE = 9  # two rows: F for G_0 = G_1 = 1, and for f at the ends
ROWS = 11
#: The misfits, and as many free solutions, come in three pairs.
MISFITS = 6
FIRST_EQUATIONS, LAST_EQUATIONS, BOUNDARIES = range(0, MISFITS, 2)
FREE_F, FREE_G, FREE_ENDS = range(0, MISFITS, 2)
#: From so many rows on, a row in each lane is the faster way, and is fast at more sizes.
TOGETHER = 4


@helper
def layout(n: int) -> tuple[int, int, int]:
    """Return where d_{N−1} and d_N are, where the matrix from misfits to mends is, and the size."""
    last_diagonals = ROWS * round_up(n)
    mends = last_diagonals + 2
    return last_diagonals, mends, round_up(mends + MISFITS * MISFITS)


@helper
def scratch_size(n: int) -> int:
    return round_up(n) + 8


@codelet
def _combine(table: Memory, width: Index, f: Memory, g: Memory, sums: Memory) -> None:
    """Replace f by F, and store the left sides of both conditions. `g` starts at G_{−2}."""
    totals = Register(), Register()
    for k in loop(0, width):
        near = f[k], g[k], g[k + 2], g[k + 4]
        terms = [table[(TERMS + i) * width + k] * vector for i, vector in enumerate(near)]
        f[k] = result = sum(terms[1:], terms[0])
        for i, total in enumerate(totals):
            total.value += table[(CONDITIONS + i) * width + k] * result
    for i, total in enumerate(totals):
        sums.set_scalar(i, total.value.total())


@helper
def _first_solution(table: Span, n: int, start: float, f: Span, g: Span, sums: Span) -> None:
    """Replace f by the F that has G_0 = G_1 = `start`."""
    width = round_up(n)
    pivot, below, above = table + PIVOT * width, table + BELOW * width, table + ABOVE * width
    near = far = 0.0
    for k in range(n - 1, 1, -1):
        near, far = far, fused(above[k], near, pivot[k] * f[k])
        g[k + 2] = far
    g[0] = g[1] = 0.0
    near = far = g[2] = g[3] = start
    for k in range(2, n):
        near, far = far, fused(below[k], near, g[k + 2])
        g[k + 2] = far
    for k in range(n, width + 2):
        g[k + 2] = 0.0
    _combine(table, width, f, g, sums)


@kernel(types.none(types.float64[::1], types.int64))
def factor(array: np.ndarray, n: int) -> None:
    """Eliminate in a table whose first rows are ε, d·l and d·h, and add the free solutions.

    Since l + m + h = 0, the system is dominant by ε alone, which is about (30/n)². So pivots are
    built from their excess, with no subtraction (Grassmann, Taksar and Heyman, 1985).
    """
    table, width = span_of(array), round_up(n)
    pivot, below, above = table + PIVOT * width, table + BELOW * width, table + ABOVE * width
    near = far = 1.0  # 1 − below[k + 2] and 1 − below[k + 1]
    for k in range(n - 3, 1, -1):
        excess = pivot[k] - above[k] * near
        pivot[k] = 1 / (excess - below[k])
        near, far = far, excess * pivot[k]
        below[k] *= -pivot[k]
        above[k] *= -pivot[k]
    owner, g = on_heap(scratch_size(n))
    for i in range(2):
        f = table + (FREE + i) * width
        for k in range(n):
            f[k] = i
        _first_solution(table, n, 1.0 - i, f, g, on_stack(2))
    release(owner)


@codelet
def _mend(free: Memory, width: Index, weights: Memory, f: Memory) -> None:
    """Add the free solutions, with a weight for each parity."""
    even = sum((Vector.unit(lane) for lane in range(2, LANES, 2)), Vector.unit(0))
    first, second = (
        weights.scalar(i) * even + weights.scalar(i + 1) * even.shifted(1)
        for i in (FREE_G, FREE_ENDS)
    )
    for k in loop(0, width):
        f[k] = f[k] + (free[k] * first + free[width + k] * second)


@kernel(types.none(types.int64, span_type, types.int64))
def transform_rows(plan: int, rows: Span, count: int) -> None:
    """Apply the bare cosine transform to padded rows."""
    width = round_up(plan_at(plan).n)
    batch = address_at(rows), 0, 8 * width, 8
    if count < TOGETHER or not transform_planes(plan, BARE, 1, 1, count, batch, batch):
        for row in range(count):
            cosine_line.transform(plan, rows + row * width)


@helper
def take_ends(b: Span, n: int, ends: Span) -> None:
    """Move the boundary values to `ends`, and leave f as smooth as is cheap."""
    ends[0], ends[1] = b[0], b[n - 1]
    b[0], b[n - 1] = b[1], b[n - 2]


@kernel(types.none(span_type, types.int64, span_type, span_type, span_type))
def solve_transformed(table: Span, n: int, ends: Span, b: Span, work: Span) -> None:
    """Replace the transform of f by what has the solution as its transform."""
    width, misfit, weights = round_up(n), on_stack(MISFITS), on_stack(MISFITS)
    last_diagonals, mends, _ = layout(n)
    scale(b, 0.5 / (n - 1), n)
    for i in range(2):
        misfit[FIRST_EQUATIONS + i], misfit[LAST_EQUATIONS + i] = -b[i], -b[n - 2 + i]
    _first_solution(table, n, 0.0, b, work, misfit + BOUNDARIES)
    for i in range(2):
        misfit[LAST_EQUATIONS + i] += table[last_diagonals + i] * b[n - 2 + i]
    misfit[BOUNDARIES] -= ends[0]
    misfit[BOUNDARIES + 1] -= ends[1]
    for i in range(MISFITS):
        total = 0.0
        for j in range(MISFITS):
            total -= table[mends + MISFITS * i + j] * misfit[j]
        weights[i] = total
    _mend(table + FREE * width, width, weights, b)
    b[0] += weights[FREE_F]
    b[1] += weights[FREE_F + 1]
