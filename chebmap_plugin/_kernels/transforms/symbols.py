"""The table of a convolution: its twiddles, and its kernel s evaluated at the roots.

Each block of the transform has a label k: its roots are those exp(2πi·(4j + 1)/4M) whose j is
k modulo the number of blocks. A long table is built a stripe at a time, to stay in cache. The
stripes are the blocks of the first level at which those are short enough.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import scipy.fft

from ..._codegen.records import new_table
from ..._codegen.vectors import LANES, WIDTH, round_up
from . import fourier
from .butterflies import split_labels
from .fourier import LEAF, LEAF_SIZE, MATRICES_AT

#: The most roots in a stripe.
_MAX_STRIPE_ROOTS = 2**17


def factors(intervals: int) -> tuple[int, int]:
    """Return the top radix and the power of two whose product is the least M ≥ N."""
    block = LEAF
    while fourier.TOP_RADICES[-1] * block < intervals:
        block *= 2
    return math.ceil(intervals / block), block


def scratch_size(n: int) -> int:
    """Return the doubles of work space for a convolution of n points."""
    radix, block = factors(n - 1)
    return 2 * radix * block + LANES


class Twiddles(NamedTuple):
    """What depends on M alone."""

    #: The header's entries for the levels, and the twiddles that follow it.
    levels: list[int]
    upper: np.ndarray
    #: Each leaf, up to its matrices.
    leaves: np.ndarray
    #: exp(2πi·j/4M) for j < M.
    quadrant: np.ndarray
    #: The label of each stripe.
    stripes: np.ndarray
    #: The label of each root within its stripe, indexed [leaf, vector, lane].
    labels: np.ndarray


def _roots(quadrant: np.ndarray, k: np.ndarray) -> np.ndarray:
    """Return exp(2πi·k/4M), for 0 ≤ k < 4M."""
    turns = k // quadrant.size
    return quadrant.take(k - turns * quadrant.size) * np.array([1, 1j, -1, -1j]).take(turns)


def _powers(quadrant: np.ndarray, labels: np.ndarray, radix: int, size: int) -> np.ndarray:
    """Return w, w², … for splitting each of some blocks, in real and imaginary parts."""
    k = np.multiply.outer(4 * labels + 1, np.arange(1, radix) * (size // radix))
    return _roots(quadrant, k).view(float)


def twiddles_for(top: int, block: int) -> Twiddles:
    """Return the twiddles of a length with these `factors`."""
    length = top * block
    full_levels, spare_bits = divmod(block.bit_length() - 1, WIDTH.bit_length() - 1)
    angles = np.arange(length // 2 + 1) * (np.pi / (2 * length))
    quadrant = np.empty(length, complex)
    sines = np.concatenate([np.sin(angles), np.cos(angles[-2::-1])])
    quadrant.real, quadrant.imag = sines[:0:-1], sines[:-1]

    stripes = np.arange(1)
    labels = np.arange(top)
    levels = []
    powers: list[np.ndarray] = []
    radices = [WIDTH] * (full_levels - 1)
    if spare_bits:
        radices.insert(0, 2**spare_bits)
    for radix in radices:
        if length > _MAX_STRIPE_ROOTS * stripes.size:
            stripes = labels
        size = length // labels.size
        at = fourier.HEADER + sum(w.size for w in powers)
        levels += [size.bit_length() - 1, radix, at]
        powers.append(_powers(quadrant, labels, radix, size).ravel())
        labels = split_labels(labels, radix)

    # The last split is made on a transposed leaf, so its blocks are lanes.
    by_stripe = labels.reshape(stripes.size, -1, WIDTH)
    leaves = np.empty((*by_stripe.shape[:2], MATRICES_AT // WIDTH, WIDTH))
    for own, blocks in zip(leaves, by_stripe, strict=True):
        own[:] = _powers(quadrant, blocks, WIDTH, WIDTH).swapaxes(1, 2)
    within = split_labels(by_stripe[0].ravel() // stripes.size, WIDTH)
    transposed = within.reshape(-1, WIDTH, WIDTH).swapaxes(1, 2).copy()
    upper = np.concatenate(powers)
    return Twiddles(levels, upper, leaves.reshape(-1, MATRICES_AT), quadrant, stripes, transposed)


def _at_roots(twiddles: Twiddles, polynomials: np.ndarray) -> Iterator[np.ndarray]:
    """Yield the values of two polynomials over M, at each stripe's roots. They are overwritten."""
    quadrant = twiddles.quadrant
    count = twiddles.stripes.size
    reduced = polynomials.reshape(2, count, -1)
    width = quadrant.size // count
    if count > 1:  # reduce them to the stripes
        reduced *= quadrant[::width, None]
        reduced = scipy.fft.ifft(reduced, axis=1, overwrite_x=True)
    for k in twiddles.stripes:
        stripe = reduced[:, k]
        stripe *= _roots(quadrant, (4 * k + 1) * np.arange(width)) if k else quadrant[:width]
        yield scipy.fft.ifft(stripe, overwrite_x=True).take(twiddles.labels, axis=1)


def product_table(twiddles: Twiddles, images: np.ndarray, room: int) -> np.ndarray:
    """Lay out a table for `fourier.multiply`, with room for a scale after it.

    The `images` are the two polynomials that the product makes of 1 and of i. They are overwritten.
    """
    length = twiddles.quadrant.size
    levels = twiddles.levels
    leaves_at = round_up(fourier.HEADER + twiddles.upper.size)
    scale_at = leaves_at + length // LEAF * LEAF_SIZE
    table = new_table(scale_at + room)
    header = table.view(np.int64)
    header[fourier.LENGTH] = length
    header[fourier.TOP] = length >> levels[fourier.SHIFT]
    header[fourier.LEAVES_AT] = leaves_at
    header[fourier.SCALE_AT] = scale_at
    header[fourier.LEVELS] = len(levels) // fourier.LEVEL_SIZE
    header[fourier.LEVELS_AT :][: len(levels)] = levels
    table[fourier.HEADER :][: twiddles.upper.size] = twiddles.upper

    leaves = table[leaves_at:scale_at].reshape(-1, LEAF_SIZE)
    leaves[:, :MATRICES_AT] = twiddles.leaves
    matrices = leaves[:, MATRICES_AT:].reshape(twiddles.stripes.size, -1, 2, 2, LEAF)
    for own, values in zip(matrices, _at_roots(twiddles, images), strict=True):
        own[:] = values.view(float).reshape(2, -1, LEAF, 2).transpose(1, 0, 3, 2)
    return table


def _images(stencil: np.ndarray, length: int) -> np.ndarray:
    """Return what z → t·z + h·conj(z) makes of 1 and of i.

    In t and h, x^M = i has folded the powers below 0 and from M on into the imaginary parts.
    """
    intervals = stencil.size // 2
    both = np.zeros((2, length), complex)
    of_one, of_i = both
    low = stencil[1 : length + 1]
    high = stencil[length + 1 :]
    of_one.real[:intervals] = of_i.imag[:intervals] = stencil[:intervals]  # t and i·t
    of_i.real[length - intervals + 1 :] = stencil[intervals + 1 :]
    of_one.imag[length - intervals + 1 :] -= stencil[intervals + 1 :]
    of_one.real[: low.size] -= low  # h and −i·h
    of_i.imag[: low.size] += low
    of_one.imag[: high.size] -= high
    of_i.real[: high.size] -= high
    return both


def build_table(
    twiddles: Twiddles,
    stencil: np.ndarray,
    scale: np.ndarray | float,
    end_row: np.ndarray,
    sign: float = -1.0,
) -> np.ndarray:
    """Lay out a table from s(0 … 2N − 1), a factor for each row, and the first row in full.

    The table acts on f_{j+1} + sign·f_j. Its last row is the first, reversed.
    """
    intervals = stencil.size // 2
    length = twiddles.quadrant.size
    # The end row has zeros on both sides, because the right end reads it backward.
    room = 3 * length - intervals + LANES
    table = product_table(twiddles, _images(stencil, length), room)
    scale_at = table.size - room
    header = table.view(np.int64)
    header[fourier.ROW_AT] = row_at = scale_at + length
    header[fourier.TOP_KERNEL] = fourier.top_kernel(int(header[fourier.TOP])).address()
    table[fourier.SIGN] = sign
    table[scale_at:][:intervals] = scale
    table[row_at + round_up(length - intervals) :][:intervals] = end_row
    return table
