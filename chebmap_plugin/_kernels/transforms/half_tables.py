"""The tables of `half_length`."""

from __future__ import annotations

import math

import numpy as np

from ..._codegen.records import as_table, as_words
from ..._codegen.vectors import WIDTH, round_up
from . import half_length, mixed_radix
from .butterflies import by_vectors, roots_of_unity, split_labels
from .half_length import ALL_ENTRIES, UPPER_ENTRIES, Entries

#: With fewer intervals, the radix fold is faster.
_MIN_INTERVALS = {4: 256, 8: 288}[WIDTH]
#: They are a multiple of this, so that the quarters of a line are whole vectors on every processor.
MULTIPLE = 32
#: The complex vectors that go through all the lower levels together, in the first cache.
_CHUNK_ROWS = 1024 // WIDTH
_LARGEST_RADIX = 8


def suits(n: int) -> bool:
    """Tell whether the method serves n points."""
    intervals = n - 1
    is_whole = intervals >= _MIN_INTERVALS and intervals % MULTIPLE == 0
    return is_whole and set(mixed_radix.radices(intervals)) <= {2, 3, 4, 5, _LARGEST_RADIX}


def _rotations(k: np.ndarray, intervals: int) -> np.ndarray:
    """Return the orthogonal matrices that take Z_k and Z_{M−k} to the cosine transform.

    Its outputs are at k, N − k, M − k and M + k. The matrices are the first two axes.
    """
    rows = []
    for frequency, turn in ((k, 0), (intervals // 2 - k, 2)):
        even, odd = (roots_of_unity(power * frequency, 4 * intervals) / 2 for power in (1, 5))
        own = even - 1j * odd
        other = even + 1j * odd  # which takes the conjugate
        row = np.roll([own, 1j * own, other, -1j * other], turn, axis=0)
        rows += [row.real, row.imag]
    return np.array(rows)


def _degrees(k: np.ndarray, intervals: int) -> np.ndarray:
    return np.array([k, intervals - k, intervals // 2 - k, intervals // 2 + k])


def _half_sines(degrees: np.ndarray, intervals: int) -> np.ndarray:
    return np.sin(degrees * (np.pi / (2 * intervals)))


def _inverse(numbers: np.ndarray) -> np.ndarray:
    """Return reciprocals, with zero for that of zero."""
    return 1 / np.where(numbers == 0, np.inf, numbers)


class _Builder:
    """The levels of one transform, and its groups of pairs."""

    def __init__(self, intervals: int, in_lanes: bool, in_place: bool) -> None:
        self._half = intervals // 2
        self._run = 1 if in_lanes else WIDTH
        self._rows = self._half // self._run
        self._labels = np.arange(1)
        self._twiddles = []
        self._levels = []
        for radix in mixed_radix.radices(self._rows):
            blocks = self._labels.size
            powers = np.outer(self._labels, np.arange(1, radix))
            self._twiddles.append(roots_of_unity(powers, blocks * radix).view(float).ravel())
            self._levels.append((radix, self._rows // (blocks * radix) * WIDTH, blocks))
            self._labels = split_labels(self._labels, radix)
        rows = np.arange(0, self._rows // 2 + 1, self._run)[:, None] + np.arange(self._run)
        # Rows past the middle are the partners of earlier ones, which a pass in place has changed.
        self._first_rows = np.minimum(rows, self._rows // 2) if in_place else rows
        #: The k of each matrix, by group, s and lane.
        self.k = self._first_rows[:, None] + self._rows * np.arange(self._run)[:, None]

    def groups(self, matrices: np.ndarray, stored: Entries) -> np.ndarray:
        """Lay out matrices, whose last axes are those of `k`."""
        rows = self._first_rows
        places = self._labels.argsort() * WIDTH
        twiddles = roots_of_unity(rows[:, None] * np.arange(1, self._run)[:, None], self._half)
        entries = np.stack([matrices[place] for place in stored], axis=2)
        sections = as_words(places[rows]), as_words(places[-rows]), by_vectors(twiddles), entries
        return np.hstack(
            [section.reshape(len(rows), section.size // len(rows)) for section in sections]
        )

    def table(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        """Return the table, with these two sections."""
        upper = sum(self._rows > _CHUNK_ROWS * blocks for _, _, blocks in self._levels)
        chunks = math.prod(radix for radix, _, _ in self._levels[:upper])
        header = np.zeros(half_length.LEVELS_AT + half_length.LEVEL_SIZE * len(self._levels))
        starts = np.cumsum([header.size, *(twiddles.size for twiddles in self._twiddles)])
        first_at = round_up(int(starts[-1]))
        counts = [self._rows, len(self._levels), upper, chunks, len(self.k)]
        header[: half_length.IN_THETA] = as_words([*counts, first_at, first_at + first.size])
        levels = [
            (radix, stride, blocks if i < upper else blocks // chunks, starts[i])
            for i, (radix, stride, blocks) in enumerate(self._levels)
        ]
        if levels[0][0] == _LARGEST_RADIX:
            levels[0] = (half_length.FIRST_EIGHT, *levels[0][1:])
        header[half_length.LEVELS_AT :] = as_words(levels).ravel()
        return as_table(header, *self._twiddles, np.zeros(first_at - starts[-1]), first, second)


def first_order_pairs(intervals: int, in_lanes: bool) -> np.ndarray:
    """Return all of the table for order 1 that depends on the size alone."""
    builder = _Builder(intervals, in_lanes, in_place=True)
    rotations = _rotations(builder.k, intervals)
    # A sine transform is one of cosines, reversed.
    degrees = intervals - _degrees(builder.k, intervals)
    products = _half_sines(degrees, intervals) * _half_sines(intervals - degrees, intervals)
    factors = degrees * _inverse(2 * intervals * products)
    apart = rotations[0, :, :, 0] * np.sqrt(factors[0, :, 0])
    factors[0, :, 0] = 0
    matrices = np.einsum("pi...,p...,pj...->ij...", rotations, factors, rotations)
    return builder.table(np.hstack([builder.groups(matrices, UPPER_ENTRIES), *apart]), np.empty(0))


def first_order(pairs: np.ndarray, scales: np.ndarray, end_row: np.ndarray) -> np.ndarray:
    """Return the table for order 1, given dθ/dx at the inner nodes and the first row in full."""
    signed_scales = scales.copy()
    signed_scales[1::2] *= -1
    return as_table(pairs, signed_scales, end_row, end_row[::-1])


def even_order_pairs(intervals: int, in_lanes: bool) -> np.ndarray:
    """Return all of the table for even orders that depends on the size alone."""
    builder = _Builder(intervals, in_lanes, in_place=False)
    rotations = _rotations(builder.k, intervals)
    degrees = _degrees(builder.k, intervals)
    norms = np.where(degrees == intervals, -2, -1) * intervals * _half_sines(degrees, intervals)
    forward = rotations[[1, 0, 3, 2]] * _inverse(norms)[:, None]
    backward = rotations.swapaxes(0, 1) * _inverse(2 * _half_sines(intervals - degrees, intervals))
    return builder.table(*(builder.groups(each, ALL_ENTRIES) for each in (forward, backward)))


def even_order(pairs: np.ndarray, theta_rate: float, xi_rate: float) -> np.ndarray:
    """Return the table for even orders, where u_xx = theta_rate²·F_θθ + xi_rate²·F_ξξ."""
    table = as_table(pairs)
    table[half_length.IN_THETA] = theta_rate**2
    table[half_length.IN_XI] = 4 * xi_rate**2
    return table
