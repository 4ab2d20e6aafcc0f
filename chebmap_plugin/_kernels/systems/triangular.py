"""(r + q·T)·x = y by back substitution, for a Schur form T and any complex r and q.

A real T has a 2 × 2 block, with equal diagonals, for each pair of conjugate eigenvalues. Its table
holds the diagonal, the one below it, the one above it, and then each column above the diagonal.
Each of those is padded, and has its imaginary part after its real one.
"""

from __future__ import annotations

from numba import types

from ..._codegen.jit import helper, kernel
from ..._codegen.span import Span, span_type
from ..._codegen.vectors import round_up
from .arithmetic import add_complex_multiple, clear, divided, entry, magnitude, put
from .record import system_at

DIAGONALS = 3
#: A pivot this small beside its terms is the rounding of zero.
_MIN_PIVOT_RATIO = 1e-12
_INT = types.int64
_COMPLEX = types.complex128


@helper
def triangle_size(rows: int, pitch: int, parts: int) -> int:
    return parts * (DIAGONALS + rows) * pitch


@helper
def divide_by_diagonal(
    diagonal: Span, rows: int, pitch: int, r: float, q: float, y: Span, parts: int
) -> bool:
    """As `back_substitute`, where T is diagonal and all but y is real."""
    small_pivots = 0
    for part in range(parts):
        x = y + part * pitch
        for j in range(round_up(rows)):
            scaled = q * diagonal[j]
            small_pivots += abs(r + scaled) <= _MIN_PIVOT_RATIO * (abs(r) + abs(scaled))
            x[j] /= r + scaled
    return small_pivots == 0


@kernel(types.boolean(_INT, span_type, _COMPLEX, _COMPLEX, span_type, _INT, span_type))
def back_substitute(
    address: int, table: Span, r: complex, q: complex, y: Span, parts: int, sums: Span
) -> bool:
    """Replace y by x, unless the matrix is singular."""
    system = system_at(address)
    width = system.pitch
    own_parts = system.parts
    middle = table
    below = middle + own_parts * width
    above = below + own_parts * width
    columns = above + own_parts * width
    clear(sums, parts * width)
    j = system.rows - 1
    while j >= 0:
        scaled_diagonal = q * entry(middle, width, own_parts, j)
        pivot = r + scaled_diagonal
        least = _MIN_PIVOT_RATIO * (magnitude(r) + magnitude(scaled_diagonal))
        last = entry(y, width, parts, j) - q * entry(sums, width, parts, j)
        block_size = 2 if below[j] != 0 else 1
        if block_size == 2:
            first = entry(y, width, parts, j - 1) - q * entry(sums, width, parts, j - 1)
            determinant = pivot * pivot - q * q * (below[j] * above[j])
            if magnitude(determinant) <= least * magnitude(pivot):
                return False
            put(y, width, parts, j, divided(pivot * last - q * below[j] * first, determinant))
            put(y, width, parts, j - 1, divided(pivot * first - q * above[j] * last, determinant))
        elif magnitude(pivot) <= least:
            return False
        else:
            put(y, width, parts, j, divided(last, pivot))
        for _ in range(block_size):
            value = entry(y, width, parts, j)
            column = columns + j * own_parts * width
            add_complex_multiple(sums, parts, value, column, own_parts, width, j)
            j -= 1
    return True
