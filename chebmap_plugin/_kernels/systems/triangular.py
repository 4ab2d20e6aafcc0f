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

DIAGONALS = 3
#: A pivot this small beside its terms is the rounding of zero.
_MIN_PIVOT_RATIO = 1e-12
_INT = types.int64
_COMPLEX = types.complex128


@helper
def triangle_size(n: int, parts: int) -> int:
    return parts * (DIAGONALS + n) * round_up(n)


@kernel(types.boolean(span_type, _INT, _INT, _COMPLEX, _COMPLEX, span_type, _INT, span_type))
def back_substitute(
    table: Span, n: int, own_parts: int, r: complex, q: complex, y: Span, parts: int, sums: Span
) -> bool:
    """Replace y by x, unless the matrix is singular. T has `own_parts` parts, and y has `parts`."""
    width = round_up(n)
    middle = table
    below = middle + own_parts * width
    above = below + own_parts * width
    columns = above + own_parts * width
    clear(sums, parts * width)
    j = n - 1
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
