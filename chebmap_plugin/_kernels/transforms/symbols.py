"""The table of a convolution: its twiddles, and its kernel s evaluated at the roots.

Each block of the transform has a label k: its roots are those exp(2πi·(4j + 1)/4M) whose j is
k modulo the number of blocks.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import scipy.fft

from ..._codegen.records import new_table
from ..._codegen.vectors import LANES, WIDTH, round_up
from . import fourier
from .butterflies import split_labels
from .fourier import LEAF, LEAF_SIZE, MATRICES_AT


def factors(intervals: int) -> tuple[int, int]:
    """Return the top radix and the power of two whose product is the least M ≥ N."""
    block = LEAF
    while fourier.TOP_RADICES[-1] * block < intervals:
        block *= 2
    return -(-intervals // block), block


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
    #: The label of each root, indexed [leaf, vector, lane].
    labels: np.ndarray


def twiddles_for(top: int, block: int) -> Twiddles:
    """Return the twiddles of a length with these `factors`."""
    length, (whole, rest) = top * block, divmod(block.bit_length() - 1, WIDTH.bit_length() - 1)
    angles = np.arange(length // 2 + 1) * (np.pi / (2 * length))
    quadrant = np.empty(length, complex)
    sines = np.concatenate([np.sin(angles), np.cos(angles[-2::-1])])
    quadrant.real, quadrant.imag = sines[:0:-1], sines[:-1]

    labels, levels = np.arange(top), []
    powers: list[np.ndarray] = []
    for radix in [2**rest] * (rest > 0) + [WIDTH] * whole:
        size, at = length // labels.size, fourier.HEADER + sum(w.size for w in powers)
        levels += [size.bit_length() - 1, radix, at]
        k = np.multiply.outer(4 * labels + 1, np.arange(1, radix) * (size // radix)).ravel()
        turns = k // length
        w = quadrant.take(k - turns * length) * np.array([1, 1j, -1, -1j]).take(turns)
        powers.append(w.view(float))
        labels = split_labels(labels, radix)

    # The last split is made on a transposed leaf, so its blocks are lanes.
    leaves = powers.pop().reshape(length // LEAF, WIDTH, -1).swapaxes(1, 2).reshape(-1, MATRICES_AT)
    turned = labels.reshape(-1, WIDTH, WIDTH).swapaxes(1, 2).copy()
    return Twiddles(levels[: -fourier.LEVEL_SIZE], np.concatenate(powers), leaves, quadrant, turned)


def product_table(twiddles: Twiddles, images: np.ndarray, room: int) -> np.ndarray:
    """Lay out a table for `fourier.multiply`, with room for a scale after it.

    The `images` are the two polynomials that the product makes of 1 and of i. They are overwritten.
    """
    length, levels = twiddles.quadrant.size, twiddles.levels
    leaves_at = round_up(fourier.HEADER + twiddles.upper.size)
    scale_at = leaves_at + length // LEAF * LEAF_SIZE
    table = new_table(scale_at + room)
    header = table.view(np.int64)
    header[fourier.LENGTH], header[fourier.TOP] = length, length >> levels[fourier.SHIFT]
    header[fourier.LEAVES_AT], header[fourier.SCALE_AT] = leaves_at, scale_at
    header[fourier.LEVELS] = len(levels) // fourier.LEVEL_SIZE
    header[fourier.LEVELS_AT :][: len(levels)] = levels
    table[fourier.HEADER :][: twiddles.upper.size] = twiddles.upper

    images *= twiddles.quadrant
    at_roots = scipy.fft.ifft(images, overwrite_x=True).take(twiddles.labels, axis=1)
    matrices = at_roots.view(float).reshape(2, -1, LEAF, 2).transpose(1, 0, 3, 2)
    leaves = table[leaves_at:scale_at].reshape(-1, LEAF_SIZE)
    leaves[:, :MATRICES_AT] = twiddles.leaves
    leaves[:, MATRICES_AT:].reshape(-1, 2, 2, LEAF)[:] = matrices
    return table


def _images(s: np.ndarray, length: int) -> np.ndarray:
    """Return what z → t·z + h·conj(z) makes of 1 and of i.

    In t and h, x^M = i has folded the powers below 0 and from M on into the imaginary parts.
    """
    intervals, both = s.size // 2, np.zeros((2, length), complex)
    (t, h), low, high = both, s[1 : length + 1], s[length + 1 :]
    t.real[:intervals], t.imag[length - intervals + 1 :] = s[:intervals], -s[intervals + 1 :]
    h.real[: low.size], h.imag[: high.size] = -low, -high
    t[:], h[:] = t + h, 1j * (t - h)
    return both


def build_table(
    twiddles: Twiddles,
    s: np.ndarray,
    scale: np.ndarray | float,
    end_row: np.ndarray,
    sign: float = -1.0,
) -> np.ndarray:
    """Lay out a table from s(0 … 2N − 1), a factor for each row, and the first row in full.

    The table acts on f_{j+1} + sign·f_j. Its last row is the first, reversed.
    """
    intervals, length = s.size // 2, twiddles.quadrant.size
    # The end row has zeros on both sides, because the right end reads it backward.
    room = 3 * length - intervals + LANES
    table = product_table(twiddles, _images(s, length), room)
    scale_at = table.size - room
    table.view(np.int64)[fourier.ROW_AT] = row_at = scale_at + length
    table[fourier.SIGN] = sign
    table[scale_at:][:intervals] = scale
    table[row_at + round_up(length - intervals) :][:intervals] = end_row
    return table
