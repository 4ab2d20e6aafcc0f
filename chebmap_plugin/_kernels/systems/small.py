"""Systems of a few unknowns, solved by Gauss–Jordan elimination inside a kernel."""

from __future__ import annotations

from numba import types

from ..._codegen.jit import kernel
from ..._codegen.span import Span, span_type


@kernel(types.none(span_type, types.int64, types.int64))
def eliminate(matrix: Span, size: int, width: int) -> None:
    """Replace [A | B] by [I | A⁻¹·B]. It has `size` rows of `width` numbers."""
    for j in range(size):
        best = j
        for i in range(j + 1, size):
            if abs(matrix[i * width + j]) > abs(matrix[best * width + j]):
                best = i
        pivot_row = matrix + j * width
        best_row = matrix + best * width
        reciprocal = 1 / best_row[j]
        for k in range(j, width):
            value = best_row[k] * reciprocal
            best_row[k] = pivot_row[k]
            pivot_row[k] = value
        for i in range(size):
            row = matrix + i * width
            factor = row[j]
            if i != j and factor != 0:
                for k in range(j, width):
                    row[k] -= factor * pivot_row[k]
