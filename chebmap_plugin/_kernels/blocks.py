"""The even–odd product of `evenodd` for many lines at once: fold, multiply twice, unfold.

A vector runs along a line, or across lines that lie side by side. Either way the work is a
matrix product, with a block of sums held in registers. A table has E and then O, transposed.
"""

from __future__ import annotations

import numpy as np
from numba import types

from .._codegen.jit import helper, kernel
from .._codegen.records import as_table
from .._codegen.span import Span, span_type
from .._codegen.vectors import (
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
    round_up,
    separated,
)
from .evenodd import halves

#: Rows and vectors in a block of sums, which takes three quarters of the registers.
_ROWS, _VECTORS = 6, WIDTH // 2
#: Lines that are folded together, when they lie end to end and when side by side.
_STACKED, _STRIP = 12, 32
_INT = types.int64


@helper
def _pitch(n: int) -> int:
    return round_up((n >> 1) + 1) | LANES  # an odd number of cache lines


@helper
def scratch_size(n: int) -> int:
    """Return the doubles of work space for n points."""
    return 4 * (_STRIP + LANES) * _pitch(n)


def build_table(top: np.ndarray, order: int) -> np.ndarray:
    """Lay out the rows of S down to the middle one, for n > 8. The middle row is repeated last."""
    n, rows = top.shape[1] + 1, halves(top, order)
    half = n // 2
    table = np.zeros((2, half + 1, _pitch(n)))
    kept = min(rows.shape[1], table.shape[2])
    table[:, :half, :kept], table[:, half, :half] = rows[:, :kept].swapaxes(1, 2), rows[:, half]
    return as_table(table)


@native_codelet
def _block(
    a: Memory,
    down: Index,
    along: Index,
    b: Memory,
    pitch: Index,
    depth: Index,
    c: Memory,
    shape: Index,
) -> None:
    for code in cases(shape, range(_ROWS * _VECTORS)):
        rows, vectors = (count + 1 for count in divmod(code, _VECTORS))
        sums = [[Register() for _ in range(vectors)] for _ in range(rows)]
        for j in loop(0, depth, 1):
            factors = [b[j * pitch + k * WIDTH] for k in range(vectors)]
            for i, row in enumerate(sums):
                entry = a.scalar(down * i + j * along)
                for total, factor in zip(row, factors, strict=True):
                    total.value += entry * factor
        for i, row in enumerate(sums):
            for k, total in enumerate(row):
                c[pitch * i + k * WIDTH] = total.value


@helper
def _next(left: int, most: int) -> int:
    """Return the size of the next block. The last two are evened out, as a thin one is slow."""
    return left if left <= most else min(most, (left + 1) >> 1)


@kernel(types.none(span_type, _INT, _INT, span_type, _INT, _INT, span_type, _INT, _INT))
def _multiply(
    a: Span, down: int, along: int, b: Span, pitch: int, depth: int, c: Span, rows: int, width: int
) -> None:
    """Store c = a·b. The steps in a are given, and b and c have rows of `pitch` numbers."""
    k = 0
    while k < width:
        i, vectors = 0, _next((width - k + WIDTH - 1) // WIDTH, _VECTORS)
        while i < rows:
            count = _next(rows - i, _ROWS)
            shape = (count - 1) * _VECTORS + vectors - 1
            _block(a + i * down, down, along, b + k, pitch, depth, c + (i * pitch + k), shape)
            i += count
        k += vectors * WIDTH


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
            near, far = _differences(f, j, parts), _differences(f, n - j - WIDTH - 1, parts)
            for part in range(parts):
                mirror, at = far[part].reversed(), pitch * part + j
                p[at], q[at] = near[part] + mirror, near[part] - mirror


@native_codelet
def _middle(row: Memory, folded: Memory, half: Index, out: Memory) -> None:
    total = Register()
    for j in loop(0, half):
        total.value += row[j] * folded[j]
    out.set_scalar(0, total.value.total())


@native_codelet
def _unfold_line(
    even: Memory, odd: Memory, pitch: Index, n: Index, half: Index, kind: Index, out: Memory
) -> None:
    for parts in cases(kind, (1, 2)):
        for j in loop(0, half):
            pairs = [(even[pitch * part + j], odd[pitch * part + j]) for part in range(parts)]
            top, bottom = [e + o for e, o in pairs], [(e - o).reversed() for e, o in pairs]
            for at, vectors in ((j, top), (n - j - WIDTH, bottom)):
                for k, vector in enumerate(interleaved(vectors)):
                    out[at * parts + k * WIDTH] = vector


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
    half, pitch = n >> 1, _pitch(n)
    size, odd_table = _STACKED * pitch, table + (half + 1) * pitch
    p, q, even, odd = work, work + size, work + 2 * size, work + 3 * size
    # The bottom half is the part that keeps its sign in the mirror, less the other.
    kept, turned = (even, odd) if order & 1 else (odd, even)
    row, folded = (table + half * pitch, p) if order & 1 else (odd_table + half * pitch, q)
    first = 0
    while first < lines:
        count = _next(lines - first, _STACKED >> (parts - 1))
        for i in range(count):
            at = i * parts * pitch
            _fold_line(f + (first + i) * step, n, half, parts, p + at, q + at, pitch)
        _multiply(p, pitch, 1, table, pitch, half, even, count * parts, half)
        _multiply(q, pitch, 1, odd_table, pitch, half, odd, count * parts, half)
        for i in range(count):
            at, line = i * parts * pitch, out + (first + i) * out_step
            _unfold_line(kept + at, turned + at, pitch, n, half, parts, line)
            for part in range(parts * (n & 1)):
                _middle(row, folded + (at + part * pitch), half, line + (half * parts + part))
        first += count


@native_codelet
def _fold_strip(
    f: Memory, step: Index, n: Index, half: Index, lines: Index, p: Memory, q: Memory
) -> None:
    for j in loop(0, half, 1):
        near, far = j * step, (n - j - 2) * step
        for k in loop(0, lines):
            d, mirror = (f[at + step + k] - f[at + k] for at in (near, far))
            p[j * _STRIP + k], q[j * _STRIP + k] = d + mirror, d - mirror


@native_codelet
def _unfold_strip(
    even: Memory, odd: Memory, rows: Index, lines: Index, out: Memory, step: Index, last: Index
) -> None:
    for i in loop(0, rows, 1):
        for k in loop(0, lines):
            e, o = even[i * _STRIP + k], odd[i * _STRIP + k]
            out[(last - i) * step + k], out[i * step + k] = e - o, e + o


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
    half, rows, pitch = n >> 1, (n + 1) >> 1, _pitch(n)
    size, odd_table = _STRIP * rows, table + (half + 1) * pitch
    p, q, even, odd = work, work + size, work + 2 * size, work + 3 * size
    kept, turned = (even, odd) if order & 1 else (odd, even)
    first = 0
    while first < lines:
        count = WIDTH * _next((lines - first) // WIDTH, _STRIP // WIDTH)
        _fold_strip(f + first, step, n, half, count, p, q)
        i = 0
        while i < rows:
            height = _next(rows - i, 3 * _ROWS)
            _multiply(table + i, 1, pitch, p, _STRIP, half, even, height, count)
            _multiply(odd_table + i, 1, pitch, q, _STRIP, half, odd, height, count)
            target = out + (i * out_step + first)
            _unfold_strip(kept, turned, height, count, target, out_step, n - 1 - 2 * i)
            i += height
        first += count
