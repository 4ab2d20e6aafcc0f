"""The DCT derivative, as one fast convolution at any size.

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
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import scipy.fft
from numba import types

from .._codegen.jit import helper, kernel
from .._codegen.records import new_table
from .._codegen.span import Span, span_type, word
from .._codegen.vectors import (
    LANES,
    Index,
    Memory,
    Register,
    cases,
    codelet,
    loop,
    round_up,
    transposed,
)
from .butterflies import Complex, join, roots_of_unity, split

_LEAF = LANES * LANES  # points in a block that is finished in registers
_TOP_RADICES = range(1, 8)

# A table starts with M, the top radix, the number of levels, and the offsets of the leaves, of
# the scale and of the end row. Then comes, for each level, log₂ of its block length, its radix
# and the offset of its twiddles.
_LEVELS_AT = 6
_HEADER = 32

# A leaf holds 7 scalar twiddles, 7 vector twiddles and 8 vector 2 × 2 matrices.
_VECTOR_TWIDDLES_AT = 2 * LANES
_MATRICES_AT = _VECTOR_TWIDDLES_AT + 14 * LANES
_LEAF_SIZE = _MATRICES_AT + 32 * LANES


def _factors(intervals: int) -> tuple[int, int]:
    """Return the top radix and the power of two whose product is the least M ≥ N."""
    block = _LEAF
    while _TOP_RADICES[-1] * block < intervals:
        block *= 2
    return -(-intervals // block), block


def scratch_size(n: int) -> int:
    """Return the doubles of work space for n points."""
    radix, block = _factors(n - 1)
    return 2 * radix * block + LANES


def _inner_radices(block: int) -> list[int]:
    eights, rest = divmod((block // _LEAF).bit_length() - 1, 3)
    return [2**rest] * (rest > 0) + [8] * eights


def _children(roots: np.ndarray, radix: int) -> np.ndarray:
    """Label the blocks of the next level, each by the k of a root exp(2πi(4k + 1)/4M)."""
    return (roots[:, None] + roots.size * np.arange(radix)).ravel()


def _twiddles(roots: np.ndarray, radix: int) -> Iterator[np.ndarray]:
    """Yield the real and imaginary parts of w, w², … for each block of a level."""
    for power in range(1, radix):
        w = roots_of_unity(power * (4 * roots + 1), 4 * radix * roots.size)
        yield from (w.real, w.imag)


def _symbol(s: np.ndarray, length: int, hankel: bool) -> np.ndarray:
    """Return t/M or h/M at the roots, from s(1), …, s(N)."""
    intervals = s.size
    poly: np.ndarray = np.zeros(length, complex)
    # s(1 − m) = s(m) = s(2N + 1 − m), and x^M = i folds the other powers into range.
    if hankel:
        low, high = np.split(s[:0:-1], [length - intervals])
        poly.real[:intervals], poly.real[intervals:][: low.size] = s, low
        poly.imag[: high.size] = high
        poly *= -1
    else:
        poly.real[0], poly.real[1:intervals] = s[0], s[:-1]
        poly.imag[length - intervals + 1 :] = -s[:0:-1]
    # The transform in two steps, M = 64·columns, needs no work space or plan of length M.
    poly = poly.reshape(_LEAF, -1)
    poly *= roots_of_unity(np.arange(_LEAF), 4 * _LEAF)[:, None]
    poly = scipy.fft.ifft(poly, axis=0, overwrite_x=True)
    rows = max(1, 2**14 // poly.shape[1])
    for at in range(0, _LEAF, rows):
        k = np.arange(at, min(at + rows, _LEAF))
        poly[k] *= roots_of_unity(np.outer(4 * k + 1, np.arange(poly.shape[1])), 4 * length)
    return scipy.fft.ifft(poly, axis=1, overwrite_x=True)


def _fill_leaves(leaves: np.ndarray, roots: np.ndarray, s: np.ndarray) -> None:
    for i, part in enumerate(_twiddles(roots, LANES)):
        leaves[:, i // LANES, i % LANES] = part
    roots = _children(roots, LANES)
    for i, part in enumerate(_twiddles(roots, LANES), _VECTOR_TWIDDLES_AT // LANES):
        leaves[:, i] = part.reshape(-1, LANES)
    for sign in (1, -1):  # the matrix of z -> t·z, plus that of z -> h·conj(z)
        symbol = _symbol(s, roots.size * LANES, hankel=sign < 0)
        for i in range(LANES):
            k = (roots + i * roots.size).reshape(-1, LANES)
            value = symbol[k % _LEAF, k // _LEAF]
            entries = (value.real, -sign * value.imag, value.imag, sign * value.real)
            for j, entry in enumerate(entries, _MATRICES_AT // LANES + 4 * i):
                leaves[:, j] += entry
        del symbol


def build_table(s: np.ndarray, scale: np.ndarray, end_row: np.ndarray) -> np.ndarray:
    """Lay out the table from s(1 … N), dθ/dx at nodes 0 … N − 1 and the first row of S."""
    top, block = _factors(s.size)
    length, radices = top * block, _inner_radices(block)
    header, levels = [], []
    at, roots = _HEADER, np.arange(top)
    for radix in radices:
        header += [(length // roots.size).bit_length() - 1, radix, at]
        levels.append(np.stack(list(_twiddles(roots, radix)), axis=1).ravel())
        at, roots = at + levels[-1].size, _children(roots, radix)
    leaves_at = round_up(at)
    scale_at = leaves_at + roots.size * _LEAF_SIZE
    row_at = scale_at + length

    # The end row has zeros on both sides, because the right end reads it backward.
    table = new_table(row_at + 2 * length - s.size + LANES)
    header = [length, top, len(radices), leaves_at, scale_at, row_at, *header]
    table.view(np.int64)[: len(header)] = header
    table[_HEADER:at] = np.concatenate([[], *levels])
    _fill_leaves(table[leaves_at:scale_at].reshape(roots.size, -1, LANES), roots, s)
    table[scale_at:][: s.size] = scale
    table[row_at + round_up(length - s.size) :][: s.size] = end_row
    return table


def _top_twiddles(radix: int) -> np.ndarray:
    """Return the powers p of the roots s of w^radix = i, indexed [s, p]."""
    return roots_of_unity(np.outer(4 * np.arange(radix) + 1, np.arange(radix)), 4 * radix)


@codelet
def _enter(
    f: Memory, intervals: Index, top: Index, block: Index, row: Memory, start: Index, z: Memory
) -> None:
    """Take differences, make the first split, and store the two ends' slopes after it."""
    left, right = Register(), Register()
    for radix in cases(top, _TOP_RADICES):
        for j in loop(0, block):
            at = [j + block * p for p in range(radix)]
            d = [f[i + 1] - f[i] for i in at[:-1]]
            count = intervals - at[-1]  # only the last block can run past the data
            d.append(f.partial(at[-1] + 1, count) - f.partial(at[-1], count))
            forward = [row[start + i] for i in at]
            backward = [row[start + intervals - i - LANES].reversed() for i in at]
            for total, entries in ((left, forward), (right, backward)):
                terms = [entry * part for entry, part in zip(entries, d, strict=True)]
                total.value += sum(terms[1:], terms[0])
            for i, w in zip(at, _top_twiddles(radix), strict=True):
                Complex.combination(d, w).store(z, i)
    z.set_scalar(2 * top * block, left.value.total())
    z.set_scalar(2 * top * block + 1, right.value.total())


@codelet
def _leave(
    z: Memory, intervals: Index, top: Index, block: Index, scale: Memory, out: Memory
) -> None:
    """Undo the first split, keep the real part, and scale it by dθ/dx."""
    for radix in cases(top, _TOP_RADICES):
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


@codelet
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


@codelet
def _leaf(z: Memory, table: Memory) -> None:
    """Take 64 points through the last two splits, the product, and the first two joins."""

    def inner() -> list[Complex]:
        return [Complex.load(table, _VECTOR_TWIDDLES_AT // 2 + p * LANES) for p in range(7)]

    parts = [Complex.load(z, p * LANES) for p in range(LANES)]
    parts = split(_transposed(split(parts, _scalar_twiddles(table, LANES))), inner())
    for p, (re, im) in enumerate((part.re, part.im) for part in parts):
        a, b, c, d = (table[_MATRICES_AT + (4 * p + i) * LANES] for i in range(4))
        parts[p] = Complex(a * re + b * im, c * re + d * im)
    parts = join(_transposed(join(parts, inner())), _scalar_twiddles(table, LANES))
    for p, part in enumerate(parts):
        part.store(z, p * LANES)


@helper
def _visit(table: Span, level: int, z: Span, at: int, inverse: int) -> None:
    """Split the block of a level that starts at `at`, or join the one that ends there."""
    shift = word(table, _LEVELS_AT + 3 * level)
    if at & ((1 << shift) - 1) == 0:
        radix = word(table, _LEVELS_AT + 3 * level + 1)
        block = (at >> shift) - inverse
        twiddles = table + (word(table, _LEVELS_AT + 3 * level + 2) + 2 * (radix - 1) * block)
        stride = 1 << (shift - (3 if radix == 8 else radix >> 1))
        _level(z + (block << (shift + 1)), stride, radix, twiddles, inverse)


@kernel(types.none(span_type, types.int64, span_type, span_type, span_type))
def convolve(table: Span, n: int, f: Span, out: Span, work: Span) -> None:
    """Differentiate once. All of `f` is read before any write."""
    length, top, levels = word(table, 0), word(table, 1), word(table, 2)
    block = 1 << word(table, _LEVELS_AT) if levels else _LEAF
    leaf, ends = table + word(table, 3), work + 2 * length
    _enter(f, n - 1, top, block, table + word(table, 5), round_up(length - (n - 1)), work)
    for at in range(0, length, _LEAF):
        for level in range(levels):
            _visit(table, level, work, at, 0)
        _leaf(work + 2 * at, leaf)
        leaf = leaf + _LEAF_SIZE
        for level in range(levels - 1, -1, -1):
            _visit(table, level, work, at + _LEAF, 1)
    _leave(work, n - 1, top, block, table + word(table, 4), out)
    out[0], out[n - 1] = ends[0], ends[1]  # where dθ/dx is infinite
