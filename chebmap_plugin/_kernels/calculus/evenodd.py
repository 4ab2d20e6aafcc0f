"""A derivative as a matrix product, in half the work.

The matrix S acts on the differences d_j = f_{j+1} − f_j, so a constant gives exactly zero and
rounding errors scale with f′ rather than with f. Reflecting both indices changes S by a sign
only. With p and q the sum and the difference of d and its mirror image, the top half of S·d
is E·p + O·q, and the bottom half is ±(E·p − O·q) reversed.
"""

from __future__ import annotations

import numpy as np
from numba import types

from ..._codegen.jit import kernel
from ..._codegen.records import as_table
from ..._codegen.span import Span, span_type
from ..._codegen.vectors import (
    LANES,
    Index,
    Memory,
    Register,
    Vector,
    cases,
    codelet,
    loop,
    round_up,
)

#: Vectors of rows summed together. Their eight sums hide the latency of a multiply-add.
_VECTORS_PER_BLOCK = 4


def scratch_size(n: int) -> int:
    """Return the doubles of work space for n points."""
    return 2 * round_up(n // 2)


def _bottom_rows(top: np.ndarray, order: int) -> np.ndarray:
    return (-1) ** (order + 1) * top[: (top.shape[1] + 1) // 2][::-1, ::-1]


def halves(top: np.ndarray, order: int) -> np.ndarray:
    """Return E and O, from the rows of S down to the middle one.

    Rows past the middle fill the last vector, so that no store needs a mask.
    """
    n = top.shape[1] + 1
    rows = np.vstack([top, _bottom_rows(top, order)[:LANES]])
    left, right = rows[:, : n // 2], rows[:, ::-1][:, : n // 2]
    both = np.stack([left + right, left - right]) / 2
    if n % 2 == 0:
        both[:, :, -1] /= 2  # the middle difference is its own mirror image
    return both


def build_table(top: np.ndarray, order: int) -> np.ndarray:
    """Pack the rows of S down to the middle one in the order in which `product` reads them."""
    if top.shape[1] < LANES:
        return as_table(top, _bottom_rows(top, order))
    both = halves(top, order)
    half = (top.shape[1] + 1) // 2
    middle = np.zeros((2, round_up(half)))
    middle[:, :half] = both[:, half]
    body = both[:, : round_up(half)].transpose(2, 0, 1)
    height = _VECTORS_PER_BLOCK * LANES
    return as_table(middle, *(body[:, :, at : at + height] for at in range(0, half, height)))


@codelet
def _fold(f: Memory, n: Index, width: Index, table: Memory, work: Memory, out: Memory) -> None:
    """Store p and q in `work`, and the middle row's product in ``out[0]``."""
    middle = Register()
    for j in loop(0, width):
        d = f[j + 1] - f[j]
        mirror = (f[n - j - LANES] - f[n - j - LANES - 1]).reversed()
        work[j] = p = d + mirror
        work[width + j] = q = d - mirror
        middle.value += table[j] * p + table[width + j] * q
    out.set_scalar(0, middle.value.total())


@codelet
def _multiply_block(
    table: Memory,
    p: Memory,
    q: Memory,
    columns: Index,
    vectors: Index,
    sign: Vector,
    out: Memory,
    top: Index,
    bottom: Index,
) -> None:
    """Store some vectors of rows from `top` on, and their mirror images before `bottom`."""
    for count in cases(vectors, range(1, _VECTORS_PER_BLOCK + 1)):
        sums = [(Register(), Register()) for _ in range(count)]
        for j in loop(0, columns, 1):
            column = j * (2 * count * LANES)
            for i, (even, odd) in enumerate(sums):
                even.value += table[column + i * LANES] * p.scalar(j)
                odd.value += table[column + (count + i) * LANES] * q.scalar(j)
        for i, (even, odd) in enumerate(sums):
            out[top + i * LANES] = even.value + odd.value
            out[bottom - (i + 1) * LANES] = ((even.value - odd.value) * sign).reversed()


@kernel(types.none(span_type, types.int64, types.float64, span_type, span_type, span_type))
def product(table: Span, n: int, sign: float, f: Span, out: Span, work: Span) -> None:
    """Apply one matrix; `sign` is +1 for an odd order. All of `f` is read before any write."""
    if n <= LANES:
        for j in range(n - 1):
            work[j] = f[j + 1] - f[j]
        for i in range(n):
            total = 0.0
            for j in range(n - 1):
                total += table[i * (n - 1) + j] * work[j]
            out[i] = total
        return
    half = n // 2
    width = round_up(half)
    _fold(f, n, width, table, work, out + half)  # for even n, a block overwrites this
    for row in range(0, half, _VECTORS_PER_BLOCK * LANES):
        vectors = min((width - row) // LANES, _VECTORS_PER_BLOCK)
        block = table + 2 * (width + row * half)
        _multiply_block(block, work, work + width, half, vectors, sign, out, row, n - row)
