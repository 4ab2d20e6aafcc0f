"""The convolution of `fourier` for a derivative, from the same table, with a line in each lane.

Nothing is shuffled, and each number of the table is read once for all the lanes.
"""

from __future__ import annotations

from numba import types

from ..._codegen.jit import helper, kernel
from ..._codegen.span import Span, span_type, word
from ..._codegen.vectors import (
    WIDTH,
    Index,
    Memory,
    Register,
    Vector,
    cases,
    loop,
    native_codelet,
    round_up,
)
from . import fourier
from .butterflies import Complex, first_split, join, last_join, split
from .fourier import CHUNK, LEAF, LEAF_SIZE, MATRICES_AT, TOP_RADICES, visit


@native_codelet
def _first_split(
    f: Memory, last: Index, top: Index, block: Index, row: Memory, start: Index, z: Memory
) -> None:
    """Take differences, make the first split, and store the two ends' slopes after it."""
    left, right = Register(), Register()
    for radix in cases(top, TOP_RADICES):
        for j in loop(0, block, 1):
            at = [j + block * p for p in range(radix)]
            differences = [f[(i + 1) * WIDTH] - f[i * WIDTH] for i in at]
            for total, places in ((left, at), (right, [last - i - 1 for i in at])):
                terms = [
                    row.scalar(start + i) * number
                    for i, number in zip(places, differences, strict=True)
                ]
                total.value += Vector.sum(terms)
            for i, number in zip(at, first_split(differences), strict=True):
                number.store(z, i * WIDTH)
    Complex(left.value, right.value).store(z, top * block * WIDTH)


@native_codelet
def _last_join(z: Memory, last: Index, top: Index, block: Index, scale: Memory, f: Memory) -> None:
    """Undo the first split, keep the real number, and scale it by dθ/dx."""
    for radix in cases(top, TOP_RADICES):
        for j in loop(0, block, 1):
            at = [j + block * p for p in range(radix)]
            slopes = last_join([Complex.load(z, i * WIDTH) for i in at])
            for i, slope in zip(at, slopes, strict=True):
                f[i * WIDTH] = slope * scale.scalar(i)
    ends = Complex.load(z, top * block * WIDTH)
    f[0] = ends.re
    f[last * WIDTH] = ends.im


@native_codelet
def _pad(f: Memory, last: Index, length: Index) -> None:
    """Repeat the last value, so that the differences past it are zero."""
    for i in loop(last, length, 1):
        f[(i + 1) * WIDTH] = f[last * WIDTH]


@native_codelet
def _leaves(z: Memory, table: Memory, first: Index, stop: Index) -> None:
    """Take leaves through the last split, the product, and the first join."""
    for leaf in loop(first, stop, 1):
        for row in loop(0, WIDTH, 1):
            leaf_at = leaf * LEAF_SIZE + row
            start = (leaf * WIDTH + row) * LEAF
            entries = [table.scalar(leaf_at + i * WIDTH) for i in range(2 * WIDTH - 2)]
            w = list(map(Complex, entries[::2], entries[1::2]))
            at = [start + p * WIDTH for p in range(WIDTH)]
            numbers = split([Complex.load(z, i) for i in at], w)
            for p, number in enumerate(numbers):
                numbers[p] = number.mapped(
                    *(table.scalar(leaf_at + MATRICES_AT + i * LEAF + p * WIDTH) for i in range(4))
                )
            for i, number in zip(at, join(numbers, w), strict=True):
                number.store(z, i)


@helper
def sizes(table: Span) -> tuple[int, int]:
    """Return the vectors that a line needs with its padding, and the doubles of work space."""
    points = word(table, fourier.LENGTH) + 1
    return points, 2 * WIDTH * points


@kernel(types.none(span_type, types.int64, span_type, span_type), allocates=False)
def convolve(table: Span, n: int, f: Span, work: Span) -> None:
    """Differentiate n vectors in place."""
    length = word(table, fourier.LENGTH)
    top = word(table, fourier.TOP)
    levels = word(table, fourier.LEVELS)
    block = 1 << fourier.level_of(table, 0, fourier.SHIFT)
    leaves = table + word(table, fourier.LEAVES_AT)
    row = table + word(table, fourier.ROW_AT)
    _pad(f, n - 1, length)
    _first_split(f, n - 1, top, block, row, round_up(length - (n - 1)), work)
    for start in range(0, length, CHUNK // WIDTH):
        stop = min(start + CHUNK // WIDTH, length)
        for level in range(levels):
            visit(table, level, work, start, stop, fourier.SPLIT, WIDTH)
        _leaves(work, leaves, start // LEAF, stop // LEAF)
        for level in range(levels - 1, -1, -1):
            visit(table, level, work, start, stop, fourier.JOIN, WIDTH)
    _last_join(work, n - 1, top, block, table + word(table, fourier.SCALE_AT), f)
