"""The derivative of `radix_fold`, from the same table, with a line in each lane.

Two groups of lines go through the blocks together, so that each entry is read once for both.
The lines are in a tile, whose constant stride is worth more than its copy costs.
"""

from __future__ import annotations

import functools

import numpy as np

from ..._codegen.jit import Kernel, caller_of, kernel_from
from ..._codegen.span import span_type
from ..._codegen.vectors import WIDTH, Index, Memory, Register, Vector, loop, native_codelet
from ..transforms import real_dft
from ..transforms.butterflies import Complex
from .radix_fold import RADICES, Shape

GROUPS = 2
#: The most outputs that are summed at once. For two groups they take 12 of the 16 registers.
_MAX_OUTPUTS = 6
_ARGUMENTS = span_type, span_type


def _point_at(shape: Shape, group: Index, column: Index | int, point: int = 0) -> Index:
    """Return the place in a tile of a point that is known at compile time, plus some columns."""
    return group * ((shape.intervals + 1) * WIDTH) + column * WIDTH + point * WIDTH


class _Workspace:
    """The spectra of both groups. A block's outputs take the place of the inputs before its own."""

    def __init__(self, shape: Shape) -> None:
        self._rows = shape.row_length + 1
        self.memory = Memory.on_stack((shape.blocks + 1) * self._rows * GROUPS * WIDTH)

    def input_at(self, block: Index | int, row: Index | int, group: Index | int) -> Index | int:
        return self.output_at(block + 1, row, group)

    def output_at(self, block: Index | int, row: Index | int, group: Index | int) -> Index | int:
        """Return the place of one output. The row after the last is that for column 0."""
        return ((block * self._rows + row) * GROUPS + group) * WIDTH


def _fold(shape: Shape, table: Memory, f: Memory, work: _Workspace, group: Index) -> Complex:
    """Steps 1 and 2. Return also the slopes at the two ends, as one complex number."""
    length = shape.row_length
    half = shape.columns
    ends = Register(), Register()
    for column in loop(0, half, 1):

        def source(p: int, column: Index = column, mirror: Index = column * -1) -> Complex:
            near = p * length
            far = shape.intervals - near
            upper = (
                f[_point_at(shape, group, column, near + 1)]
                - f[_point_at(shape, group, column, near)]
            )
            lower = (
                f[_point_at(shape, group, mirror, far - 1)]
                - f[_point_at(shape, group, mirror, far)]
            )
            pair = upper + lower, upper - lower
            for i, total in enumerate(ends):
                total.value += table.scalar(column + (p * length + i * half)) * pair[i]
            return Complex(*pair)

        for k, value in enumerate(real_dft.forward(source, shape.radix)):
            work.memory[work.input_at(k, column, group)] = value.re
            work.memory[work.input_at(k, column + half, group)] = value.im
    even, odd = (total.value for total in ends)
    return Complex(even + odd, odd - even)


def _multiply(shape: Shape, table: Memory, work: _Workspace) -> None:
    """Step 3, and the dot products of step 5."""
    length = shape.row_length
    chunks = np.array_split(np.arange(length + 1), length // _MAX_OUTPUTS + 1)
    for k in loop(0, shape.blocks, 1):
        block = k * shape.block_size + shape.blocks_at
        for outputs in (chunk.tolist() for chunk in chunks):
            sums = {(i, group): Register() for i in outputs for group in range(GROUPS)}
            for j in loop(0, length, 1):
                inputs = [work.memory[work.input_at(k, j, group)] for group in range(GROUPS)]
                for i in outputs:
                    entry = table.scalar(block + (j * length + i if i < length else j + length**2))
                    for group in range(GROUPS):
                        sums[i, group].value += entry * inputs[group]
            for (i, group), total in sums.items():
                work.memory[work.output_at(k, i, group)] = total.value


def _unfold(shape: Shape, table: Memory, work: _Workspace, group: Index, out: Memory) -> None:
    """Step 4."""
    length = shape.row_length
    half = shape.columns
    for column in loop(0, half, 1):

        def sink(
            p: int, value: Vector, column: Index = column, mirror: Index = column * -1
        ) -> None:
            if p < shape.blocks:
                at = _point_at(shape, group, column, p * length + 1)
            else:
                at = _point_at(shape, group, mirror, (shape.radix - p) * length - 1)
            out[at] = value * table.scalar(column + (shape.scales_at + p * half))

        spectrum = [
            Complex(
                *(work.memory[work.output_at(k, row, group)] for row in (column, column + half))
            )
            for k in range(shape.blocks)
        ]
        real_dft.transposed(spectrum, sink)


def _first_column(shape: Shape, table: Memory, work: _Workspace, group: Index, out: Memory) -> None:
    """Step 5."""
    for p in loop(1, shape.blocks, 1):
        terms = [
            table.scalar(p + (shape.sines_at + k * shape.blocks))
            * work.memory[work.output_at(k, shape.row_length, group)]
            for k in range(1, shape.blocks)
        ]
        out[_point_at(shape, group, p * shape.row_length)] = Vector.sum(terms[::2]) + Vector.sum(
            terms[1::2]
        )


@functools.cache
def lanes_kernel(intervals: int) -> Kernel:
    """Return the kernel that differentiates in place two groups, which follow each other."""
    shape = Shape(intervals, RADICES[intervals])

    @native_codelet
    def differentiate(table: Memory, tile: Memory) -> None:
        work = _Workspace(shape)
        ends = Memory.on_stack(2 * GROUPS * WIDTH)
        for group in loop(0, GROUPS, 1):
            _fold(shape, table, tile, work, group).store(ends, group * WIDTH)
        _multiply(shape, table, work)
        for group in loop(0, GROUPS, 1):
            _unfold(shape, table, work, group, tile)
            _first_column(shape, table, work, group, tile)
            slopes = Complex.load(ends, group * WIDTH)
            tile[_point_at(shape, group, 0)] = slopes.re * table.scalar(shape.end_factors_at)
            tile[_point_at(shape, group, intervals)] = slopes.im * table.scalar(
                shape.end_factors_at + 1
            )

    return kernel_from(differentiate, _ARGUMENTS, f"radix_fold_lanes_{intervals}")


#: Calls one of those kernels by its address.
call = caller_of(_ARGUMENTS)
