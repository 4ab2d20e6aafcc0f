"""The derivative by a short DFT and small dense blocks, for sizes at which that is fastest.

As in `fourier`, dF/dθ is the cyclic convolution of a stencil s with the differences d_j, extended
oddly to the period 2N. Let r·L = 2N, and read the differences as r rows of L.

1. By symmetry the first L/2 columns are all that is needed. Each row of them is a contiguous load,
   which is reversed in the lower half.
2. Take a real DFT of length r down each column.
3. The convolution is now block diagonal. With S_k the same DFT of s, frequency k has

       Y_k(q′) = Σ_q S_k(q′ − q)·X_k(q) − S_k(q′ + q + 1)·conj X_k(q),

   which is a real block of L × L. Frequencies 0 and r/2 are real, and share one.
4. The transposed DFT gives the nodes in columns 1 to L/2, and their mirror images. Scale by dθ/dx.
5. The nodes in column 0 come from one more dot product for each block, and a small matrix. The two
   ends, where dθ/dx is infinite, have rows of their own.

The blocks take 2N²/r multiply-adds. The even–odd product of `evenodd` takes N²/2.
"""

from __future__ import annotations

import functools
from typing import NamedTuple

import numpy as np

from ..._codegen.jit import Kernel, caller_of, kernel_from
from ..._codegen.records import as_table
from ..._codegen.span import span_type
from ..._codegen.vectors import (
    WIDTH,
    Index,
    Memory,
    Register,
    Vector,
    loop,
    native_codelet,
    totals,
)
from ..transforms import real_dft
from ..transforms.butterflies import Complex

#: The radix r for each number of intervals N, with four lanes and with eight. L/2 is whole vectors.
RADICES = {
    4: {64: 16, 96: 8, 128: 16, 192: 16},
    8: {64: 8, 128: 16, 256: 32},
}[WIDTH]
#: So many independent sums hide the latency of a multiply-add.
_MIN_SUMS = 8
_ARGUMENTS = span_type, span_type, span_type


class Shape(NamedTuple):
    """The sizes of one fold, and where the sections of its table start, after the end rows."""

    intervals: int
    radix: int

    @property
    def row_length(self) -> int:
        return 2 * self.intervals // self.radix

    @property
    def columns(self) -> int:
        return self.row_length // 2

    @property
    def blocks(self) -> int:
        return self.radix // 2

    @property
    def block_size(self) -> int:
        """A block's columns, and then its row for column 0."""
        return (self.row_length + 1) * self.row_length

    @property
    def scales_at(self) -> int:
        return self.intervals

    @property
    def sines_at(self) -> int:
        return self.scales_at + self.intervals

    @property
    def blocks_at(self) -> int:
        return self.sines_at + self.blocks**2

    @property
    def end_factors_at(self) -> int:
        return self.blocks_at + self.blocks * self.block_size


class _Layout(NamedTuple):
    """What the tables of one size share: where each entry comes from, and the sines of step 5."""

    #: The places in s of the sequences whose DFTs are S_k(−L/2 … L).
    periods: np.ndarray
    #: The places in those of S_k(q′ − q) and of S_k(q′ + q + 1).
    toeplitz: np.ndarray
    hankel: np.ndarray
    #: The number of each difference, as [row, column].
    places: np.ndarray
    sines: np.ndarray


@functools.cache
def _layout(shape: Shape) -> _Layout:
    length, half = shape.row_length, shape.columns
    row_starts = length * np.arange(shape.radix)
    lags = np.arange(-half, length + 1)
    inputs = np.arange(half)[:, None]
    outputs = np.arange(half + 1)
    k = np.arange(shape.blocks)
    return _Layout(
        periods=(row_starts[:, None] + lags) % (2 * shape.intervals),
        toeplitz=half + outputs - inputs,
        hankel=half + outputs + inputs + 1,
        places=row_starts[:, None] + np.arange(half),
        sines=-np.sin(2 * np.pi / shape.radix * (np.outer(k, k) % shape.radix)),
    )


def _blocks(shape: Shape, stencil: np.ndarray) -> np.ndarray:
    """Return the matrices of step 3, as [block, input, output], each with its row of step 5."""
    layout = _layout(shape)
    half = shape.columns
    symbols = np.fft.rfft(stencil[layout.periods], axis=0) * (2 / shape.radix)
    toeplitz = symbols.take(layout.toeplitz, axis=1)
    hankel = symbols.take(layout.hankel, axis=1)
    images = np.concatenate([toeplitz - hankel, 1j * (toeplitz + hankel)], axis=1)
    images[0, :half] = images[0, :half].real / 2
    images[0, half:] = 0.5j * images[-1, :half].real
    images = images[:-1]
    blocks = np.empty((shape.blocks, shape.row_length + 1, shape.row_length))
    blocks[:, :-1, :half] = images.real[..., 1:]
    blocks[:, :-1, half:] = images.imag[..., 1:]
    blocks[:, -1] = images.imag[..., 0]
    return blocks


def build_table(
    stencil: np.ndarray, scales: np.ndarray, end_row: np.ndarray, factors: np.ndarray
) -> np.ndarray:
    """Lay out a table from s(0 … 2N − 1), dθ/dx at the inner nodes, and the first row in full.

    `factors` multiply the result at each node, as ds/dx does on a stretched grid.
    """
    scales = scales * factors[:-1]
    shape = Shape(end_row.size, RADICES[end_row.size])
    layout = _layout(shape)
    weights = np.concatenate([end_row, -end_row[::-1]])[layout.places] / 2
    upper, lower = weights[: shape.blocks], weights[shape.blocks :]
    end_rows = np.concatenate([upper + lower, upper - lower], axis=1)
    odd_scales = np.concatenate([scales[1:], [0], -scales[:0:-1]])
    sines = layout.sines * scales[:: shape.row_length]
    blocks = _blocks(shape, stencil)
    return as_table(end_rows, odd_scales[layout.places], sines, blocks, factors[[0, -1]])


def _fold(shape: Shape, table: Memory, f: Memory, spectra: Memory) -> tuple[Vector, Vector]:
    """Steps 1 and 2. Return also the slopes at the two ends."""
    length = shape.row_length
    half = shape.columns
    ends = Register(), Register()
    for column in loop(0, half):

        def source(p: int, column: Index = column, mirror: Index = column * -1) -> Complex:
            near = column + p * length
            far = mirror + (shape.intervals - p * length - WIDTH)
            upper = f[near + 1] - f[near]
            lower = (f[far] - f[far + 1]).reversed()
            pair = upper + lower, upper - lower
            for i, total in enumerate(ends):
                total.value += table[column + (p * length + i * half)] * pair[i]
            return Complex(*pair)

        for k, value in enumerate(real_dft.forward(source, shape.radix)):
            spectra[column + k * length] = value.re
            spectra[column + (k * length + half)] = value.im
    even, odd = (total.value for total in ends)
    return (even + odd).total(), (odd - even).total()


def _multiply(shape: Shape, table: Memory, spectra: Memory, dots: Memory) -> None:
    """Step 3, in place. Store also each block's dot product for column 0, as partial sums."""
    length = shape.row_length
    vectors = range(0, length, WIDTH)
    splits = max(_MIN_SUMS // len(vectors), 1)
    for k in loop(0, shape.blocks, 1):
        block = k * shape.block_size + shape.blocks_at
        own = k * length
        dots[k * WIDTH] = Vector.sum(
            [table[block + (length * length + i)] * spectra[own + i] for i in vectors]
        )
        sums = [[Register() for _ in range(splits)] for _ in vectors]
        for j in range(length):
            entry = spectra.scalar(own + j)
            for i, partial in zip(vectors, sums, strict=True):
                term = table[block + (j * length + i)] * entry
                partial[j % splits].value = term if j < splits else partial[j % splits].value + term
        for i, partial in zip(vectors, sums, strict=True):
            spectra[own + i] = Vector.sum([total.value for total in partial])


def _unfold(shape: Shape, table: Memory, spectra: Memory, out: Memory) -> None:
    """Step 4."""
    length = shape.row_length
    half = shape.columns
    for column in loop(0, half):

        def sink(
            p: int, value: Vector, column: Index = column, mirror: Index = column * -1
        ) -> None:
            slopes = value * table[column + (shape.scales_at + p * half)]
            if p < shape.blocks:
                out[column + (p * length + 1)] = slopes
            else:
                out[mirror + ((shape.radix - p) * length - WIDTH)] = slopes.reversed()

        starts = [column + k * length for k in range(shape.blocks)]
        real_dft.transposed([Complex(spectra[at], spectra[at + half]) for at in starts], sink)


def _first_column(shape: Shape, table: Memory, dots: Memory, out: Memory) -> None:
    """Step 5."""
    groups = range(0, shape.blocks, WIDTH)
    lanes = range(min(WIDTH, shape.blocks))
    for first in groups:
        dots[first] = totals([dots[(first + lane) * WIDTH] for lane in lanes])
    sums: dict[tuple[int, int], Vector] = {}  # for each group, over the even and over the odd k
    for k in range(1, shape.blocks):
        for first in groups:
            term = table[shape.sines_at + k * shape.blocks + first] * dots.scalar(k)
            key = first, k % 2
            sums[key] = sums[key] + term if key in sums else term
    for first in groups:
        slopes = sums[first, 0] + sums[first, 1]
        for lane in lanes:
            out.set_scalar((first + lane) * shape.row_length, slopes, lane)


@functools.cache
def line_kernel(intervals: int) -> Kernel:
    """Return the kernel that differentiates one line. It reads all of `f` before any write.

    Each size has its own, in which every index is a constant.
    """
    shape = Shape(intervals, RADICES[intervals])

    @native_codelet
    def differentiate(table: Memory, f: Memory, out: Memory) -> None:
        spectra = Memory.on_stack(shape.intervals)
        dots = Memory.on_stack(shape.blocks * WIDTH)
        left, right = _fold(shape, table, f, spectra)
        _multiply(shape, table, spectra, dots)
        _first_column(shape, table, dots, out)
        _unfold(shape, table, spectra, out)
        out.set_scalar(0, left * table.scalar(shape.end_factors_at))
        out.set_scalar(shape.intervals, right * table.scalar(shape.end_factors_at + 1))

    return kernel_from(differentiate, _ARGUMENTS, f"radix_fold_{intervals}")


#: Calls one of those kernels by its address.
call = caller_of(_ARGUMENTS)
