"""The even–odd product of `evenodd` for many lines at once: fold, multiply twice, unfold.

A vector runs along a line, or across lines that lie side by side. Either way the work is a
matrix product, with a block of sums held in registers. Each block is unfolded as soon as it is
summed, so that its stores overlap the next one's arithmetic. A table has E and then O, transposed.

Of the two products, one is symmetric about the middle and the other is not: the top half of the
result is their sum, and the bottom half their difference. The order's parity says which is which.
"""

from __future__ import annotations

import math

import numpy as np
from numba import types

from ..._codegen.jit import helper, kernel
from ..._codegen.records import as_table
from ..._codegen.span import Span, span_type
from ..._codegen.vectors import (
    WIDTH,
    Index,
    Memory,
    Register,
    Vector,
    cases,
    interleaved,
    loop,
    native_codelet,
    odd_pitch,
    product_block,
    separated,
    set_aside,
)
from .evenodd import halves

#: The most rows and vectors in a block of sums, which takes three quarters of the registers.
_MAX_ROWS = 6
_MAX_VECTORS = WIDTH // 2
#: Across lines a block has fewer vectors: with four, small fields are a sixth slower.
_MAX_VECTORS_ACROSS = 2
#: The fewest rows that `_next_size` leaves in a block. A batch must have at least so many lines.
_MIN_ROWS = _MAX_ROWS // 2
#: The lines that are folded together, when each is contiguous.
_LINES_ALONG = 12
#: The same when they lie side by side.
_LINES_ACROSS = 16
_INT = types.int64


@helper
def _pitch(n: int) -> int:
    return odd_pitch(n // 2 + 1)


@helper
def scratch_size(n: int) -> int:
    """Return the doubles of work space for n points."""
    return 2 * max(_LINES_ACROSS * (n // 2), _LINES_ALONG * _pitch(n))


def build_table(top: np.ndarray, order: int) -> np.ndarray:
    """Lay out the rows of S down to the middle one, for n > 8. The middle row is repeated last."""
    n = top.shape[1] + 1
    rows = halves(top, order)
    half = n // 2
    table = np.zeros((2, half + 1, _pitch(n)))
    height = min(rows.shape[1], table.shape[2])
    table[:, :half, :height] = rows[:, :height].swapaxes(1, 2)
    table[:, half, :half] = rows[:, half]
    return as_table(table)


@helper
def _by_parity(p: Span, q: Span, table: Span, n: int, order: int) -> tuple[Span, Span, Span, Span]:
    """Return the folds for the symmetric and the antisymmetric product, and then their matrices."""
    odd_table = table + ((n // 2) + 1) * _pitch(n)
    return (p, q, table, odd_table) if order % 2 else (q, p, odd_table, table)


@helper
def _next_size(remaining: int, most: int) -> int:
    """Return the size of the next block. The last two are evened out, as a thin one is slow."""
    return remaining if remaining <= most else min(most, (remaining + 1) // 2)


@helper
def _per_part(rows: int, parts: int) -> int:
    """Return the real or complex lines that fill so many rows, with no slow division."""
    return rows if parts == 1 else rows // 2


def _points(f: Memory, at: Index, parts: int) -> list[Vector]:
    return [f[at * parts + p * WIDTH] for p in range(parts)]


def _differences(f: Memory, at: Index, parts: int) -> list[Vector]:
    pairs = zip(_points(f, at + 1, parts), _points(f, at, parts), strict=True)
    return separated([after - before for after, before in pairs])


@native_codelet
def _fold_line(
    f: Memory, n: Index, half: Index, part_count: Index, p: Memory, q: Memory, pitch: Index
) -> None:
    """Store a row of p and of q for each part of a line."""
    for parts in cases(part_count, (1, 2)):
        for j in loop(0, half):
            near = _differences(f, j, parts)
            far = _differences(f, n - j - WIDTH - 1, parts)
            for part in range(parts):
                mirror = far[part].reversed()
                at = pitch * part + j
                p[at] = near[part] + mirror
                q[at] = near[part] - mirror


@native_codelet
def _middle(row: Memory, folded: Memory, half: Index, out: Memory) -> None:
    total = Register()
    for j in loop(0, half):
        total.value += row[j] * folded[j]
    out.set_scalar(0, total.value.total())


@native_codelet
def _block_along(
    symmetric: Memory,
    antisymmetric: Memory,
    symmetric_table: Memory,
    antisymmetric_table: Memory,
    pitch: Index,
    half: Index,
    part_count: Index,
    height: Index,
    width: Index,
    top: Memory,
    bottom: Memory,
    stride: Index,
) -> None:
    """Store `width` vectors of `height` lines, in the top half and mirrored in the bottom."""
    for parts in cases(part_count, (1, 2)):
        for lines in cases(height, range(math.ceil(_MIN_ROWS / parts), _MAX_ROWS // parts + 1)):
            for vectors in cases(width, range(1, _MAX_VECTORS + 1)):
                shape = half, lines * parts, vectors
                same = set_aside(
                    product_block(symmetric, (pitch, 1), symmetric_table, pitch, *shape)
                )
                opposite = product_block(
                    antisymmetric, (pitch, 1), antisymmetric_table, pitch, *shape
                )
                for i, k in np.ndindex(lines, vectors):
                    rows = range(i * parts, (i + 1) * parts)
                    pairs = [(same(row, k), opposite[row][k]) for row in rows]
                    near = [s + t for s, t in pairs]
                    far = [(s - t).reversed() for s, t in pairs]
                    for out, at, side in ((top, k, near), (bottom, vectors - 1 - k, far)):
                        for part, vector in enumerate(interleaved(side)):
                            out[stride * i + (at * parts + part) * WIDTH] = vector


@kernel(types.none(span_type, *[_INT] * 4, span_type, _INT, span_type, _INT, span_type))
def products_along(
    table: Span,
    n: int,
    order: int,
    lines: int,
    parts: int,
    f: Span,
    stride: int,
    out: Span,
    out_stride: int,
    work: Span,
) -> None:
    """Apply a matrix to contiguous lines, real or complex, that start every `stride` doubles."""
    half = n // 2
    pitch = _pitch(n)
    p = work
    q = work + _LINES_ALONG * pitch
    symmetric, antisymmetric, symmetric_table, antisymmetric_table = _by_parity(
        p, q, table, n, order
    )
    first = 0
    while first < lines:
        count = _next_size(lines - first, _per_part(_LINES_ALONG, parts))
        k = 0
        for i in range(count):
            at = i * parts * pitch
            _fold_line(f + (first + i) * stride, n, half, parts, p + at, q + at, pitch)
        while k < half:
            i = 0
            width = _next_size((half - k + WIDTH - 1) // WIDTH, _MAX_VECTORS)
            while i < count:
                at = i * parts * pitch
                height = _next_size(count - i, _per_part(_MAX_ROWS, parts))
                line = out + (first + i) * out_stride
                top = line + k * parts
                bottom = line + (n - k - width * WIDTH) * parts
                _block_along(
                    symmetric + at, antisymmetric + at, symmetric_table + k,
                    antisymmetric_table + k, pitch, half, parts, height, width,
                    top, bottom, out_stride,
                )  # fmt: skip
                i += height
            k += width * WIDTH
        for i in range(count * (n % 2)):
            for part in range(parts):
                target = out + ((first + i) * out_stride + half * parts + part)
                _middle(
                    symmetric_table + half * pitch,
                    symmetric + (i * parts + part) * pitch,
                    half,
                    target,
                )
        first += count


@native_codelet
def _fold_strip(
    f: Memory, stride: Index, n: Index, half: Index, lines: Index, p: Memory, q: Memory
) -> None:
    for j in loop(0, half, 1):
        near = j * stride
        far = (n - j - 2) * stride
        for k in loop(0, lines):
            d, mirror = (f[at + stride + k] - f[at + k] for at in (near, far))
            p[j * _LINES_ACROSS + k] = d + mirror
            q[j * _LINES_ACROSS + k] = d - mirror


@native_codelet
def _block_across(
    symmetric: Memory,
    antisymmetric: Memory,
    symmetric_table: Memory,
    antisymmetric_table: Memory,
    pitch: Index,
    half: Index,
    height: Index,
    width: Index,
    top: Memory,
    bottom: Memory,
    stride: Index,
) -> None:
    """Store `height` points of `width` vectors of lines, in each half."""
    for rows in cases(height, range(_MIN_ROWS, _MAX_ROWS + 1)):
        for vectors in cases(width, range(1, _MAX_VECTORS_ACROSS + 1)):
            same = set_aside(
                product_block(
                    symmetric_table, (1, pitch), symmetric, _LINES_ACROSS, half, rows, vectors
                )
            )
            opposite = product_block(
                antisymmetric_table, (1, pitch), antisymmetric, _LINES_ACROSS, half, rows, vectors
            )
            for i, k in np.ndindex(rows, vectors):
                s = same(i, k)
                t = opposite[i][k]
                bottom[stride * (rows - 1 - i) + k * WIDTH] = s - t
                top[stride * i + k * WIDTH] = s + t


@kernel(types.none(span_type, *[_INT] * 3, span_type, _INT, span_type, _INT, span_type))
def products_across(
    table: Span,
    n: int,
    order: int,
    lines: int,
    f: Span,
    stride: int,
    out: Span,
    out_stride: int,
    work: Span,
) -> None:
    """Apply a matrix to whole vectors of adjacent lines, with points `stride` doubles apart."""
    half = n // 2
    rows = (n + 1) // 2
    pitch = _pitch(n)
    p = work
    q = work + _LINES_ACROSS * half
    symmetric, antisymmetric, symmetric_table, antisymmetric_table = _by_parity(
        p, q, table, n, order
    )
    first = 0
    while first < lines:
        count = WIDTH * _next_size((lines - first) // WIDTH, _LINES_ACROSS // WIDTH)
        k = 0
        _fold_strip(f + first, stride, n, half, count, p, q)
        while k < count:
            i = 0
            width = _next_size((count - k) // WIDTH, _MAX_VECTORS_ACROSS)
            while i < rows:
                height = _next_size(rows - i, _MAX_ROWS)
                strip = out + (first + k)
                top = strip + i * out_stride
                bottom = strip + (n - i - height) * out_stride
                _block_across(
                    symmetric + k, antisymmetric + k, symmetric_table + i,
                    antisymmetric_table + i, pitch, half, height, width, top, bottom, out_stride,
                )  # fmt: skip
                i += height
            k += width * WIDTH
        first += count
