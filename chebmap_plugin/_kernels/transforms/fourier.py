"""The DCT derivative, and its kin, as one fast convolution at any size.

With ξ = −cos θ, the map "cosine transform, times k, sine transform" takes the differences
d_j = f_{j+1} − f_j to

    dF/dθ (θ_i) = Σ_j [s(i − j) − s(i + j + 1)] d_j,        0 ≤ i, j < N,

a Toeplitz plus a Hankel product. As polynomials that is t(x)·d(x) + h(x)·d(1/x), and for any
M ≥ N the terms that we want survive reduction modulo x^M − i, as the real parts. At the roots
of x^M − i, d(1/x) is the conjugate of d(x). So the derivative is a complex transform of length
M, a real 2 × 2 matrix at each root, and the inverse. M is ours to choose, so a prime N costs
no more than a power of two, and the order of the roots is immaterial, so nothing is permuted.

The transform reduces a block modulo x^ℓ − w^r to r blocks modulo x^(ℓ/r) − w·exp(2πi·s/r).
It goes depth first, so that a block is finished while it is in cache.

Any other multiplier in place of k gives another s of period 2N, and so another table: there is
one for the antiderivative, one for the values halfway between the nodes, and one for each filter.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from numba import types

from ..._codegen.jit import helper, kernel
from ..._codegen.span import Span, span_type, word
from ..._codegen.vectors import (
    LANES,
    WIDTH,
    Index,
    Memory,
    Register,
    Vector,
    cases,
    loop,
    native_codelet,
    round_up,
    transposed,
)
from .butterflies import Complex, join, roots_of_unity, split

#: A leaf is a block that is finished in registers: this many vectors, of this many points.
LEAF_ROWS = 8
LEAF = LEAF_ROWS * WIDTH
TOP_RADICES = range(1, 8)

# A table starts with M, the top radix, the number of levels, the offsets of the leaves, of the
# scale and of the end row, and the sign of f_j in d_j. Then comes, for each level, log₂ of its
# block length, its radix and the offset of its twiddles.
LENGTH, TOP, LEVELS, LEAVES_AT, SCALE_AT, ROW_AT, SIGN, LEVELS_AT = range(8)
HEADER = 48

# A leaf holds its scalar twiddles, the vector twiddles of each square block, and for each vector
# a 2 × 2 matrix of vectors.
VECTOR_TWIDDLES_AT = 2 * LEAF_ROWS
MATRICES_AT = VECTOR_TWIDDLES_AT + 2 * LEAF_ROWS * (WIDTH - 1)
LEAF_SIZE = MATRICES_AT + 4 * LEAF


def _top_twiddles(radix: int) -> np.ndarray:
    """Return the powers p of the roots s of w^radix = i, indexed [s, p]."""
    return roots_of_unity(np.outer(4 * np.arange(radix) + 1, np.arange(radix)), 4 * radix)


@native_codelet
def _enter(
    f: Memory,
    sign: Vector,
    intervals: Index,
    top: Index,
    block: Index,
    row: Memory,
    start: Index,
    z: Memory,
) -> None:
    """Take differences, make the first split, and store the two ends' slopes after it."""
    left, right = Register(), Register()
    for radix in cases(top, TOP_RADICES):
        for j in loop(0, block):
            at = [j + block * p for p in range(radix)]
            d = [f[i + 1] + sign * f[i] for i in at[:-1]]
            count = intervals - at[-1]  # only the last block can run past the data
            d.append(f.partial(at[-1] + 1, count) + sign * f.partial(at[-1], count))
            forward = [row[start + i] for i in at]
            backward = [row[start + intervals - i - WIDTH].reversed() for i in at]
            for total, entries in ((left, forward), (right, backward)):
                terms = [entry * part for entry, part in zip(entries, d, strict=True)]
                total.value += sum(terms[1:], terms[0])
            for i, w in zip(at, _top_twiddles(radix), strict=True):
                Complex.combination(d, w).store(z, i)
    z.set_scalar(2 * top * block, left.value.total())
    z.set_scalar(2 * top * block + 1, right.value.total())


@native_codelet
def _leave(
    z: Memory, intervals: Index, top: Index, block: Index, scale: Memory, out: Memory
) -> None:
    """Undo the first split, keep the real part, and scale it by dθ/dx."""
    for radix in cases(top, TOP_RADICES):
        for j in loop(0, block):
            at = [j + block * p for p in range(radix)]
            parts = [Complex.load(z, i) for i in at]
            for i, w in zip(at, _top_twiddles(radix).T, strict=True):
                slope = Complex.real_product(parts, w) * scale[i]
                if i is at[-1]:
                    out.set_partial(i, intervals - i, slope)
                else:
                    out[i] = slope


def _scalar_twiddles(table: Memory, radix: int) -> list[Complex]:
    return [Complex(table.scalar(2 * p), table.scalar(2 * p + 1)) for p in range(radix - 1)]


@native_codelet
def _level(z: Memory, stride: Index, radix: Index, twiddles: Memory, inverse: Index) -> None:
    """Split one block in place, or join it."""
    for direction in cases(inverse, (0, 1)):
        for count in cases(radix, (2, 4, 8)):
            w = _scalar_twiddles(twiddles, count)
            for j in loop(0, stride):
                at = [j + stride * p for p in range(count)]
                parts = (split, join)[direction]([Complex.load(z, i) for i in at], w)
                for i, part in zip(at, parts, strict=True):
                    part.store(z, i)


def _transposed(rows: list[Complex]) -> list[Complex]:
    real, imaginary = transposed([z.re for z in rows]), transposed([z.im for z in rows])
    return list(map(Complex, real, imaginary))


def _vector_twiddles(table: Memory, first: int) -> list[Complex]:
    at = VECTOR_TWIDDLES_AT // 2 + first * (WIDTH - 1)
    return [Complex.load(table, at + p * WIDTH) for p in range(WIDTH - 1)]


def at_roots(z: Memory, table: Memory) -> Iterator[tuple[int, list[Complex]]]:
    """Take a leaf through its two splits. Yield each square block after its first row's number."""
    parts = [Complex.load(z, p * WIDTH) for p in range(LEAF_ROWS)]
    parts = split(parts, _scalar_twiddles(table, LEAF_ROWS))
    for first in range(0, LEAF_ROWS, WIDTH):
        yield (
            first,
            split(_transposed(parts[first : first + WIDTH]), _vector_twiddles(table, first)),
        )


@native_codelet
def _leaf(z: Memory, table: Memory) -> None:
    """Take a leaf through the last two splits, the product, and the first two joins."""
    joined = []
    for first, parts in at_roots(z, table):
        for p, (re, im) in enumerate((part.re, part.im) for part in parts):
            a, b, c, d = (table[MATRICES_AT + (4 * (first + p) + i) * WIDTH] for i in range(4))
            parts[p] = Complex(a * re + b * im, c * re + d * im)
        joined += _transposed(join(parts, _vector_twiddles(table, first)))
    for p, part in enumerate(join(joined, _scalar_twiddles(table, LEAF_ROWS))):
        part.store(z, p * WIDTH)


@helper
def work_size(table: Span) -> int:
    """Return the doubles of work space that `convolve` needs."""
    return 2 * word(table, LENGTH) + LANES


@helper
def visit(table: Span, level: int, z: Span, at: int, inverse: int) -> None:
    """Split the block of a level that starts at `at`, or join the one that ends there."""
    shift = word(table, LEVELS_AT + 3 * level)
    if at & ((1 << shift) - 1) == 0:
        radix = word(table, LEVELS_AT + 3 * level + 1)
        block = (at >> shift) - inverse
        twiddles = table + (word(table, LEVELS_AT + 3 * level + 2) + 2 * (radix - 1) * block)
        stride = 1 << (shift - (3 if radix == 8 else radix >> 1))
        _level(z + (block << (shift + 1)), stride, radix, twiddles, inverse)


@kernel(types.none(span_type, types.int64, span_type, span_type, span_type))
def convolve(table: Span, n: int, f: Span, out: Span, work: Span) -> None:
    """Apply a table once. All of `f` is read before any write."""
    length, top, levels = word(table, LENGTH), word(table, TOP), word(table, LEVELS)
    block = 1 << word(table, LEVELS_AT) if levels else LEAF
    leaf, row, ends = table + word(table, LEAVES_AT), table + word(table, ROW_AT), work + 2 * length
    _enter(f, table[SIGN], n - 1, top, block, row, round_up(length - (n - 1)), work)
    for at in range(0, length, LEAF):
        for level in range(levels):
            visit(table, level, work, at, 0)
        _leaf(work + 2 * at, leaf)
        leaf = leaf + LEAF_SIZE
        for level in range(levels - 1, -1, -1):
            visit(table, level, work, at + LEAF, 1)
    _leave(work, n - 1, top, block, table + word(table, SCALE_AT), out)
    out[0], out[n - 1] = ends[0], ends[1]  # where dθ/dx is infinite
