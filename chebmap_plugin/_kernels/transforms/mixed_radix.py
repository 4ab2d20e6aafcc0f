"""Z_k = Σ z_j·exp(2πi·jk/L) for any L, with a sequence in each lane.

As in `fourier`, a block modulo x^ℓ − w^r is split in place into r shorter ones, here starting from
x^L − 1. The results are left where they fall, and a table tells where that is.
"""

from __future__ import annotations

import numpy as np
from numba import types

from ..._codegen.jit import helper, kernel
from ..._codegen.records import as_words
from ..._codegen.span import Span, span_type, word
from ..._codegen.vectors import WIDTH, Index, Memory, cases, loop, native_codelet, product_block
from .butterflies import Complex, in_blocks, roots_of_unity, scalar_twiddles, split, split_labels

_UNROLLED_RADICES = (8, 4, 2, 3, 5)
#: Any other prime is a matrix product, taken so many rows at a time.
_ROWS_PER_BLOCK = 6
# A table is a list of levels. Each has its radix, its blocks, the number of sines in a row and its
# size, and then its twiddles and any matrices. A radix of zero ends the list.
_RADIX, _BLOCKS, _SINES, _SIZE, _TWIDDLES = range(5)


def radices(length: int) -> list[int]:
    """Return the factors of a length, in the order of the levels."""
    found: list[int] = []
    # A last factor of 16 is left, because 4·4 is faster than 8·2.
    while length % 8 == 0 and (length % 16 or length % 32 == 0):
        found.append(8)
        length //= 8
    for small in _UNROLLED_RADICES[1:]:
        while length % small == 0:
            found.append(small)
            length //= small
    radix = 7
    while length > 1:
        while length % radix == 0:
            found.append(radix)
            length //= radix
        radix = radix + 2 if radix * radix < length else length
    return found


def largest_radix(length: int) -> int:
    """Return the factor that sets the cost. Above 8 it is a prime."""
    return max(radices(length), default=1)


@helper
def _padded_rows(radix: int) -> int:
    return (radix // 2 + _ROWS_PER_BLOCK) // _ROWS_PER_BLOCK * _ROWS_PER_BLOCK


def work_size(length: int) -> int:
    """Return the doubles for z and the spare space."""
    return 2 * WIDTH * (length + 4 * _padded_rows(largest_radix(length)))


def build_table(length: int, is_even: bool = False) -> tuple[np.ndarray, np.ndarray]:
    """Return the levels, and the place of each Z_k. A sequence is even if z_j = z_{L−j}."""
    labels = np.arange(1)
    levels = []
    for radix in radices(length):
        powers = np.outer(labels, np.arange(1, radix))
        sections = [roots_of_unity(powers, labels.size * radix).view(float).ravel()]
        if radix not in _UNROLLED_RADICES:
            w = roots_of_unity(
                np.outer(np.arange(radix // 2 + 1), np.arange(_padded_rows(radix))), radix
            )
            sections += [
                section.reshape(len(w), -1, _ROWS_PER_BLOCK).swapaxes(0, 1).ravel()
                for section in (w.real, w.imag)
            ]
        size = _TWIDDLES + sum(section.size for section in sections)
        sines = 0 if is_even and radix == length else radix // 2
        levels += [as_words([radix, labels.size, sines, size]), *sections]
        labels = split_labels(labels, radix)
    return np.concatenate([*levels, [0.0]]), labels.argsort() * WIDTH


@native_codelet
def _unrolled(z: Memory, stride: Index, size: Index, blocks: Index, twiddles: Memory) -> None:
    for radix in cases(size, _UNROLLED_RADICES):
        in_blocks(split, z, stride, radix, twiddles, 0, blocks)


@native_codelet
def _pair_up(
    z: Memory, stride: Index, radix: Index, terms: Index, twiddles: Memory, pairs: Memory
) -> None:
    """Store the sums of z_p·w^p and z_{r−p}·w^{r−p}, and after them the differences."""
    Complex.load(z, 0).store(pairs, 0)
    for p in loop(1, terms, 1):
        near, far = (
            Complex.load(z, q * stride) * scalar_twiddles(twiddles, 2, 2 * q - 2)[0]
            for q in (p, radix - p)
        )
        (near + far).store(pairs, p * WIDTH)
        (near - far).store(pairs, (terms + p) * WIDTH)


@native_codelet
def _times_matrix(matrix: Memory, pairs: Memory, terms: Index, out: Memory) -> None:
    for s, parts in enumerate(
        product_block(matrix, (1, _ROWS_PER_BLOCK), pairs, 2 * WIDTH, terms, _ROWS_PER_BLOCK, 2)
    ):
        Complex(*parts).store(out, s * WIDTH)


@native_codelet
def _unpair(
    even: Memory, odd: Memory, stride: Index, radix: Index, terms: Index, z: Memory
) -> None:
    """Store the outputs s and r − s, from the products with the cosines and with the sines."""
    Complex.load(even, 0).store(z, 0)
    for s in loop(1, terms, 1):
        a, b = Complex.load(even, s * WIDTH), Complex.load(odd, s * WIDTH).rotated(2)
        (a + b).store(z, s * stride)
        (a - b).store(z, (radix - s) * stride)


@kernel(types.none(span_type, types.int64, span_type, span_type), allocates=False)
def _split_by_prime(level: Span, stride: int, z: Span, work: Span) -> None:
    """Split the blocks of a level by an odd radix, as `butterflies` does for a short one."""
    radix = word(level, _RADIX)
    blocks = word(level, _BLOCKS)
    terms = radix // 2 + 1
    height = _padded_rows(radix)
    vector = 2 * WIDTH
    cosines = level + (_TWIDDLES + 2 * (radix - 1) * blocks)
    sines = cosines + terms * height
    differences = work + (terms + 1) * vector
    even = work + 2 * terms * vector
    odd = even + height * vector
    for block in range(blocks):
        twiddles = level + (_TWIDDLES + 2 * (radix - 1) * block)
        for j in range(0, stride, WIDTH):
            first = z + 2 * (block * radix * stride + j)
            _pair_up(first, stride, radix, terms, twiddles, work)
            for s in range(0, height, _ROWS_PER_BLOCK):
                _times_matrix(cosines + s * terms, work, terms, even + s * vector)
                _times_matrix(
                    sines + (s * terms + _ROWS_PER_BLOCK),
                    differences,
                    word(level, _SINES),
                    odd + s * vector,
                )
            _unpair(even, odd, stride, radix, terms, first)


@kernel(types.none(span_type, types.int64, span_type, span_type), allocates=False)
def transform(level: Span, length: int, z: Span, spare: Span) -> None:
    """Transform complex vectors in place."""
    stride = length * WIDTH
    while word(level, _RADIX):
        radix = word(level, _RADIX)
        stride //= radix
        if radix in _UNROLLED_RADICES:
            _unrolled(z, stride, radix, word(level, _BLOCKS), level + _TWIDDLES)
        else:
            _split_by_prime(level, stride, z, spare)
        level = level + word(level, _SIZE)
