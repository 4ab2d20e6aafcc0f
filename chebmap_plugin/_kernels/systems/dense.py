"""A small system, solved by a product with its inverse.

If the equation is its own mirror image, the even and odd parts separate, in half the work.
"""

from __future__ import annotations

import numpy as np
from numba import types

from ..._codegen.jit import helper, kernel
from ..._codegen.span import Span, move, span_type
from ..._codegen.vectors import LANES, Index, Memory, Register, cases, codelet, loop, round_up
from .arithmetic import add_multiple, correct
from .collocation import apply
from .record import FOLDED, system_at

_ROWS_PER_BLOCK = 8 * LANES  # rows that are summed together


def packed(matrices: np.ndarray) -> np.ndarray:
    """Lay out each of some matrices in the order in which `multiply` reads it."""
    count, rows, size = matrices.shape
    columns = np.zeros((count, size, round_up(size)))
    columns[:, :, :rows] = matrices.swapaxes(1, 2)
    blocks = [
        columns[:, :, at : at + _ROWS_PER_BLOCK].reshape(count, -1)
        for at in range(0, size, _ROWS_PER_BLOCK)
    ]
    return np.hstack(blocks)


def folded(matrices: np.ndarray) -> np.ndarray:
    """Lay out the even and the odd half of matrices that are their own mirror images."""
    half = (matrices.shape[1] + 1) // 2
    top = matrices[:, : round_up(half)]
    left, right = top[:, :, :half], top[:, :, ::-1][:, :, :half]
    even, odd = (left + right) / 2, (left - right) / 2
    if matrices.shape[1] % 2:
        even[:, :, -1] /= 2  # the middle node is its own mirror image
    return np.hstack([packed(even), packed(odd)])


@codelet
def _multiply_block(table: Memory, x: Memory, size: Index, vectors: Index, out: Memory) -> None:
    for count in cases(vectors, range(1, _ROWS_PER_BLOCK // LANES + 1)):
        sums = [Register() for _ in range(count)]
        for j in loop(0, size, 1):
            for i, total in enumerate(sums):
                total.value += table[(j * count + i) * LANES] * x.scalar(j)
        for i, total in enumerate(sums):
            out[i * LANES] = total.value


@helper
def multiply(table: Span, size: int, x: Span, out: Span) -> None:
    """Store the product of a `packed` matrix and x."""
    for row in range(0, size, _ROWS_PER_BLOCK):
        _multiply_block(
            table + row * size,
            x,
            size,
            round_up(min(size - row, _ROWS_PER_BLOCK)) // LANES,
            out + row,
        )


@codelet
def _fold(b: Memory, n: Index, width: Index, halves: Memory) -> None:
    for j in loop(0, width):
        near = b[j]
        far = b[n - j - LANES].reversed()
        halves[j] = near + far
        halves[width + j] = near - far


@codelet
def _unfold(halves: Memory, n: Index, width: Index, b: Memory) -> None:
    for j in loop(0, width):  # rows past the middle fill the last vector
        even, odd = halves[j], halves[width + j]
        b[j] = even + odd
        b[n - j - LANES] = (even - odd).reversed()


@kernel(types.none(span_type, types.int64, types.int64, types.boolean, span_type, span_type))
def solve_dense(table: Span, n: int, parts: int, is_folded: bool, b: Span, work: Span) -> None:
    """Replace b by the solution. A folded system is real, and has more than 2·LANES rows."""
    size = (n + 1) // 2 if is_folded else (parts - 1) * round_up(n) + n
    width = round_up(size)
    if is_folded:
        _fold(b, n, width, work)
    else:
        move(work, b, size)
    result = work + 2 * width if is_folded else b
    for i in range(2 if is_folded else 1):
        multiply(table + i * width * size, size, work + i * width, result + i * width)
    if is_folded:
        _unfold(result, n, width, b)


@kernel(types.none(types.int64, span_type, span_type, span_type, span_type))
def solve_refined(address: int, matrix: Span, table: Span, b: Span, work: Span) -> None:
    """Replace b by the solution, from corrections x ← x + K·(b − A·x) that start at x = K·b."""
    system = system_at(address)
    size = system.parts * round_up(system.n)
    x = work
    residual = work + size
    rest = work + 2 * size
    change = np.inf
    move(x, b, size)
    solve_dense(table, system.n, system.parts, system.method == FOLDED, x, rest)
    while change > 0:
        apply(address, matrix, x, residual, rest)
        add_multiple(residual, -1.0, b, size)
        solve_dense(table, system.n, system.parts, system.method == FOLDED, residual, rest)
        change = correct(x, residual, size, change)
    move(b, x, size)
