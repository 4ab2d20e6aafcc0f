"""The table of a convolution: its twiddles, and its kernel s evaluated at the roots."""

from __future__ import annotations

import numpy as np
from numba import types

from ..._codegen.jit import helper, kernel
from ..._codegen.records import new_table
from ..._codegen.span import Span, on_heap, release, span_of, word
from ..._codegen.vectors import LANES, WIDTH, Memory, Vector, native_codelet, round_up
from . import fourier
from .fourier import LEAF, LEAF_ROWS, LEAF_SIZE, LENGTH, LEVELS, LEVELS_AT, MATRICES_AT, TOP

_ARRAY = types.float64[::1]


def _factors(intervals: int) -> tuple[int, int]:
    """Return the top radix and the power of two whose product is the least M ≥ N."""
    block = LEAF
    while fourier.TOP_RADICES[-1] * block < intervals:
        block *= 2
    return -(-intervals // block), block


def scratch_size(n: int) -> int:
    """Return the doubles of work space for a convolution of n points."""
    radix, block = _factors(n - 1)
    return 2 * radix * block + LANES


@helper
def _root(sines: Span, length: int, k: int) -> tuple[float, float]:
    """Return exp(2πi·k/4M), for 0 ≤ k < 4M, from the sines of the first quadrant."""
    sign, k = (1.0, k) if k < 2 * length else (-1.0, k - 2 * length)
    if k < length:
        return sign * sines[length - k], sign * sines[k]
    return -sign * sines[k - length], sign * sines[2 * length - k]


@helper
def _fill_twiddles(table: Span, sines: Span, labels: Span) -> None:
    """Store w, w², … for each block, which is labelled by the k of its root exp(2πi(4k + 1)/4M)."""
    length, count, levels = word(table, LENGTH), word(table, TOP), word(table, LEVELS)
    leaves = table + word(table, fourier.LEAVES_AT)
    for block in range(count):
        labels[block] = block
    for level in range(levels + 2):
        radix = LEAF_ROWS if level == levels else WIDTH
        radix = word(table, LEVELS_AT + 3 * level + 1) if level < levels else radix
        step = length // (radix * count)
        for block in range(count - 1, -1, -1):
            k, gap = int(labels[block]), 1
            if level < levels:
                w = table + (word(table, LEVELS_AT + 3 * level + 2) + 2 * (radix - 1) * block)
            elif level == levels:
                w = leaves + block * LEAF_SIZE
            else:  # a block is a lane
                row, gap = block % LEAF_ROWS, WIDTH
                w = leaves + (block // LEAF_ROWS * LEAF_SIZE + fourier.VECTOR_TWIDDLES_AT)
                w = w + (2 * (WIDTH - 1) * (row & -WIDTH) + row % WIDTH)
            for p in range(radix - 1):
                power = (p + 1) * (4 * k + 1) * step
                w[2 * p * gap], w[(2 * p + 1) * gap] = _root(sines, length, power)
            for child in range(radix * (level <= levels)):
                labels[block * radix + child] = k + count * child
        count *= radix


@helper
def _term(s: Span, intervals: int, length: int, hankel: bool, k: int) -> tuple[float, float]:
    """Return the coefficient of x^k in t or h, once x^M = i has folded the others into range."""
    last = 2 * intervals - 1
    if hankel:
        return -s[k + 1] if k < last else 0.0, -s[k + length + 1] if k + length < last else 0.0
    return s[k] if k < intervals else 0.0, -s[
        k - length + last + 1
    ] if length - k < intervals else 0.0


@native_codelet
def _add_matrices(z: Memory, leaf: Memory, scale: Vector, sign: Vector) -> None:
    """Add the matrix of z -> t·z or, for a negative sign, that of z -> h·conj(z)."""
    for first, parts in fourier.at_roots(z, leaf):
        for p, part in enumerate(parts):
            re, im = part.re * scale, part.im * scale
            for i, entry in enumerate((re, -sign * im, im, sign * re)):
                at = MATRICES_AT + (4 * (first + p) + i) * WIDTH
                leaf[at] = leaf[at] + entry


@kernel(types.none(_ARRAY, _ARRAY, _ARRAY))
def _fill(array: np.ndarray, kernel_values: np.ndarray, quadrant: np.ndarray) -> None:
    table, s, sines = span_of(array), span_of(kernel_values), span_of(quadrant)
    length, top, intervals = word(table, LENGTH), word(table, TOP), kernel_values.size >> 1
    block, leaves = length // top, table + word(table, fourier.LEAVES_AT)
    owner, z = on_heap(2 * length)
    _fill_twiddles(table, sines, z)
    for hankel in range(2):
        for part in range(top):  # the first split, term by term
            for p in range(top):
                c, d = _root(sines, length, (4 * part + 1) * p % (4 * top) * block)
                for j in range(block):
                    a, b = _term(s, intervals, length, hankel > 0, p * block + j)
                    at = 2 * (part * block + j) - j % WIDTH
                    z[at] = (z[at] if p else 0.0) + (a * c - b * d)
                    z[at + WIDTH] = (z[at + WIDTH] if p else 0.0) + (a * d + b * c)
        for at in range(0, length, LEAF):
            for level in range(word(table, LEVELS)):
                fourier.visit(table, level, z, at, 0)
            _add_matrices(z + 2 * at, leaves + at // LEAF * LEAF_SIZE, 1 / length, 1.0 - 2 * hankel)
    release(owner)


def build_table(
    s: np.ndarray, scale: np.ndarray | float, end_row: np.ndarray, sign: float = -1.0
) -> np.ndarray:
    """Lay out a table from s(0 … 2N − 1), a factor for each row, and the first row in full.

    The table acts on f_{j+1} + sign·f_j. Its last row is the first, reversed.
    """
    intervals = s.size // 2
    top, block = _factors(intervals)
    length, (eights, rest) = top * block, divmod((block // LEAF).bit_length() - 1, 3)
    levels, at, count = [], fourier.HEADER, top
    for radix in [2**rest] * (rest > 0) + [8] * eights:
        levels += [(length // count).bit_length() - 1, radix, at]
        at, count = at + 2 * (radix - 1) * count, count * radix
    scale_at = round_up(at) + count * LEAF_SIZE
    row_at = scale_at + length

    # The end row has zeros on both sides, because the right end reads it backward.
    table = new_table(row_at + 2 * length - intervals + LANES)
    header = [length, top, len(levels) // 3, round_up(at), scale_at, row_at, 0, *levels]
    table.view(np.int64)[: len(header)] = header
    table[fourier.SIGN] = sign
    table[scale_at:][:intervals] = scale
    table[row_at + round_up(length - intervals) :][:intervals] = end_row
    angles = np.arange(length // 2 + 1) * (np.pi / (2 * length))
    _fill.unchecked(table, s, np.concatenate([np.sin(angles), np.cos(angles[-2::-1])]))
    return table
