"""The even–odd product of `evenodd` for many lines at once: fold, multiply twice, unfold.

A vector runs along a line, or across lines that lie side by side. Either way the work is a
matrix product, with a block of sums held in registers. Each block is unfolded as soon as it is
summed, so that its stores overlap the next one's arithmetic. A table has E and then O, transposed.

Of the two products, one is *kept* in the mirror and the other *turned*: the top half of the result
is their sum, and the bottom half their difference. The parity of the order says which is which.
"""

from __future__ import annotations

import numpy as np
from numba import types

from ..._codegen.jit import helper, kernel
from ..._codegen.records import as_table
from ..._codegen.span import Span, span_type
from ..._codegen.vectors import (
    LANES,
    WIDTH,
    Index,
    Memory,
    Register,
    Vector,
    cases,
    interleaved,
    loop,
    native_codelet,
    product_block,
    round_up,
    separated,
    set_aside,
)
from .evenodd import halves

#: The most rows and vectors in a block of sums, which takes three quarters of the registers.
_ROWS = 6
_VECTORS = WIDTH // 2
#: The fewest rows that `_next` leaves in a block. A batch must have at least so many lines.
_THINNEST = _ROWS // 2
#: Lines that are folded together, when they lie end to end and when side by side.
_STACKED = 12
_STRIP = 16
_ACROSS = 2  # vectors in a block across lines: with four, small fields are a sixth slower
_INT = types.int64


@helper
def _pitch(n: int) -> int:
    return round_up((n >> 1) + 1) | LANES  # an odd number of cache lines


@helper
def scratch_size(n: int) -> int:
    """Return the doubles of work space for n points."""
    return 2 * max(_STRIP * (n >> 1), _STACKED * _pitch(n))


def build_table(top: np.ndarray, order: int) -> np.ndarray:
    """Lay out the rows of S down to the middle one, for n > 8. The middle row is repeated last."""
    n = top.shape[1] + 1
    rows = halves(top, order)
    half = n // 2
    table = np.zeros((2, half + 1, _pitch(n)))
    kept = min(rows.shape[1], table.shape[2])
    table[:, :half, :kept] = rows[:, :kept].swapaxes(1, 2)
    table[:, half, :half] = rows[:, half]
    return as_table(table)


@helper
def _by_parity(p: Span, q: Span, table: Span, n: int, order: int) -> tuple[Span, Span, Span, Span]:
    """Return the fold that is kept and the one that is turned, and then the matrix for each."""
    odd_table = table + ((n >> 1) + 1) * _pitch(n)
    return (p, q, table, odd_table) if order & 1 else (q, p, odd_table, table)


@helper
def _next(left: int, most: int) -> int:
    """Return the size of the next block. The last two are evened out, as a thin one is slow."""
    return left if left <= most else min(most, (left + 1) >> 1)


def _points(f: Memory, at: Index, parts: int) -> list[Vector]:
    return [f[at * parts + p * WIDTH] for p in range(parts)]


def _differences(f: Memory, at: Index, parts: int) -> list[Vector]:
    pairs = zip(_points(f, at + 1, parts), _points(f, at, parts), strict=True)
    return separated([after - before for after, before in pairs])


@native_codelet
def _fold_line(
    f: Memory, n: Index, half: Index, kind: Index, p: Memory, q: Memory, pitch: Index
) -> None:
    """Store a row of p and of q for each part of a line."""
    for parts in cases(kind, (1, 2)):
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
    kept: Memory,
    turned: Memory,
    kept_table: Memory,
    turned_table: Memory,
    pitch: Index,
    half: Index,
    kind: Index,
    height: Index,
    width: Index,
    top: Memory,
    bottom: Memory,
    step: Index,
) -> None:
    """Store `width` vectors of `height` lines, in the top half and mirrored in the bottom."""
    for parts in cases(kind, (1, 2)):
        for lines in cases(height, range(-(-_THINNEST // parts), _ROWS // parts + 1)):
            for vectors in cases(width, range(1, _VECTORS + 1)):
                shape = half, lines * parts, vectors
                same = set_aside(product_block(kept, (pitch, 1), kept_table, pitch, *shape))
                opposite = product_block(turned, (pitch, 1), turned_table, pitch, *shape)
                for i, k in np.ndindex(lines, vectors):
                    rows = range(i * parts, (i + 1) * parts)
                    pairs = [(same(row, k), opposite[row][k]) for row in rows]
                    near = [s + t for s, t in pairs]
                    far = [(s - t).reversed() for s, t in pairs]
                    for out, at, side in ((top, k, near), (bottom, vectors - 1 - k, far)):
                        for part, vector in enumerate(interleaved(side)):
                            out[step * i + (at * parts + part) * WIDTH] = vector


@kernel(types.none(span_type, *[_INT] * 4, span_type, _INT, span_type, _INT, span_type))
def products_along(
    table: Span,
    n: int,
    order: int,
    lines: int,
    parts: int,
    f: Span,
    step: int,
    out: Span,
    out_step: int,
    work: Span,
) -> None:
    """Apply a matrix to contiguous lines, real or complex, that start every `step` doubles."""
    half = n >> 1
    pitch = _pitch(n)
    p = work
    q = work + _STACKED * pitch
    kept, turned, kept_table, turned_table = _by_parity(p, q, table, n, order)
    first = 0
    while first < lines:
        count = _next(lines - first, _STACKED >> (parts - 1))
        k = 0
        for i in range(count):
            at = i * parts * pitch
            _fold_line(f + (first + i) * step, n, half, parts, p + at, q + at, pitch)
        while k < half:
            i = 0
            width = _next((half - k + WIDTH - 1) // WIDTH, _VECTORS)
            while i < count:
                at = i * parts * pitch
                height = _next(count - i, _ROWS >> (parts - 1))
                line = out + (first + i) * out_step
                top = line + k * parts
                bottom = line + (n - k - width * WIDTH) * parts
                _block_along(
                    kept + at, turned + at, kept_table + k, turned_table + k, pitch, half,
                    parts, height, width, top, bottom, out_step,
                )  # fmt: skip
                i += height
            k += width * WIDTH
        for i in range(count * (n & 1)):
            for part in range(parts):
                target = out + ((first + i) * out_step + half * parts + part)
                _middle(kept_table + half * pitch, kept + (i * parts + part) * pitch, half, target)
        first += count


@native_codelet
def _fold_strip(
    f: Memory, step: Index, n: Index, half: Index, lines: Index, p: Memory, q: Memory
) -> None:
    for j in loop(0, half, 1):
        near = j * step
        far = (n - j - 2) * step
        for k in loop(0, lines):
            d, mirror = (f[at + step + k] - f[at + k] for at in (near, far))
            p[j * _STRIP + k] = d + mirror
            q[j * _STRIP + k] = d - mirror


@native_codelet
def _block_across(
    kept: Memory,
    turned: Memory,
    kept_table: Memory,
    turned_table: Memory,
    pitch: Index,
    half: Index,
    height: Index,
    width: Index,
    top: Memory,
    bottom: Memory,
    step: Index,
) -> None:
    """Store `height` points of `width` vectors of lines, in each half."""
    for rows in cases(height, range(_THINNEST, _ROWS + 1)):
        for vectors in cases(width, range(1, _ACROSS + 1)):
            same = set_aside(
                product_block(kept_table, (1, pitch), kept, _STRIP, half, rows, vectors)
            )
            opposite = product_block(turned_table, (1, pitch), turned, _STRIP, half, rows, vectors)
            for i, k in np.ndindex(rows, vectors):
                s = same(i, k)
                t = opposite[i][k]
                bottom[step * (rows - 1 - i) + k * WIDTH] = s - t
                top[step * i + k * WIDTH] = s + t


@kernel(types.none(span_type, *[_INT] * 3, span_type, _INT, span_type, _INT, span_type))
def products_across(
    table: Span,
    n: int,
    order: int,
    lines: int,
    f: Span,
    step: int,
    out: Span,
    out_step: int,
    work: Span,
) -> None:
    """Apply a matrix to whole vectors of adjacent lines, whose points are `step` doubles apart."""
    half = n >> 1
    rows = (n + 1) >> 1
    pitch = _pitch(n)
    p = work
    q = work + _STRIP * half
    kept, turned, kept_table, turned_table = _by_parity(p, q, table, n, order)
    first = 0
    while first < lines:
        count = WIDTH * _next((lines - first) // WIDTH, _STRIP // WIDTH)
        k = 0
        _fold_strip(f + first, step, n, half, count, p, q)
        while k < count:
            i = 0
            width = _next((count - k) // WIDTH, _ACROSS)
            while i < rows:
                height = _next(rows - i, _ROWS)
                strip = out + (first + k)
                top = strip + i * out_step
                bottom = strip + (n - i - height) * out_step
                _block_across(
                    kept + k, turned + k, kept_table + i, turned_table + i, pitch, half,
                    height, width, top, bottom, out_step,
                )  # fmt: skip
                i += height
            k += width * WIDTH
        first += count
