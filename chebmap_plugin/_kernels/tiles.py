"""Lines with any strides, copied to the rows of a contiguous tile and back."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numba import types

from .._codegen.jit import helper, kernel
from .._codegen.span import COMPLEX_BYTES, DOUBLE_BYTES, Span, address_of, move, span_at, span_type
from .._codegen.vectors import (
    WIDTH,
    Index,
    Memory,
    cases,
    interleaved,
    loop,
    native_codelet,
    round_down,
    separated,
    transposed,
)


class Lines(NamedTuple):
    """Where some lines are. The strides are in bytes."""

    address: int
    line_stride: int
    point_stride: int


class Batch(NamedTuple):
    """The same for planes of lines."""

    address: int
    plane_stride: int
    line_stride: int
    point_stride: int


LINES_TYPE = types.NamedUniTuple(types.int64, 3, Lines)
BATCH_TYPE = types.NamedUniTuple(types.int64, 4, Batch)


@helper
def _with_axes_swapped(batch: Batch) -> Batch:
    return Batch(batch.address, batch.line_stride, batch.plane_stride, batch.point_stride)


@helper
def regrouped(planes: int, lines: int, f: Batch, out: Batch) -> tuple[int, int, Batch, Batch]:
    """Return two batches as few planes, in each of which the lines are close together."""
    if lines == 1 or (planes > 1 and abs(f.plane_stride) < abs(f.line_stride)):
        planes, lines = lines, planes
        f = _with_axes_swapped(f)
        out = _with_axes_swapped(out)
    if f.plane_stride == lines * f.line_stride and out.plane_stride == lines * out.line_stride:
        lines = planes * lines
        planes = 1
    return planes if lines > 0 else 0, lines, f, out


@helper
def batch_of(array: np.ndarray) -> Batch:
    return Batch(address_of(array), array.strides[0], array.strides[1], array.strides[2])


@helper
def plane_of(batch: Batch, i: int) -> Lines:
    return Lines(batch.address + i * batch.plane_stride, batch.line_stride, batch.point_stride)


@helper
def from_line(place: Lines, first: int) -> Lines:
    """Return the lines from one on."""
    return Lines(place.address + first * place.line_stride, place.line_stride, place.point_stride)


@helper
def lines_of(array: np.ndarray, plane: int, first: int) -> Lines:
    """Return the lines of one plane of an array, from one on."""
    return from_line(plane_of(batch_of(array), plane), first)


@helper
def one_part(place: Lines, part: int) -> Lines:
    """Return the real (0) or the imaginary (1) part of complex lines."""
    return Lines(place.address + DOUBLE_BYTES * part, place.line_stride, place.point_stride)


@helper
def parts_as_lines(place: Lines) -> Lines:
    """Return the parts of one complex line, or of several side by side, as real lines."""
    return Lines(place.address, DOUBLE_BYTES, place.point_stride)


@helper
def in_doubles(stride: int) -> bool:
    return stride > 0 and stride % DOUBLE_BYTES == 0


@helper
def is_contiguous(place: Lines, parts: int) -> bool:
    """Tell whether the points of each line follow each other in memory."""
    return place.point_stride == DOUBLE_BYTES * parts


@helper
def side_by_side(place: Lines) -> bool:
    """Tell whether neighbouring real lines fill a vector at each point."""
    return place.line_stride == DOUBLE_BYTES and in_doubles(place.point_stride)


@helper
def span_over(place: Lines, lines: int, n: int, parts: int) -> Span:
    """Return the memory of some lines whose strides are `in_doubles`."""
    to_last_point = (lines - 1) * place.line_stride + (n - 1) * place.point_stride
    return span_at(place.address, to_last_point // DOUBLE_BYTES + parts)


@helper
def number_at(place: Lines, line: int, point: int) -> Span:
    return span_at(place.address + line * place.line_stride + point * place.point_stride, 1)


@helper
def extent(
    start: int, shape: tuple[int, ...], strides: tuple[int, ...], itemsize: int
) -> tuple[int, int]:
    """Return the first address of an array, and the one past its last."""
    low = high = start
    for axis in range(len(shape)):
        reach = (shape[axis] - 1) * strides[axis]
        low += min(reach, 0)
        high += max(reach, 0)
    return low, high + itemsize


@helper
def overlap(first: tuple[int, int], second: tuple[int, int]) -> bool:
    """Tell whether two extents share a byte."""
    return first[0] < second[1] and second[0] < first[1]


def move_transposed(
    source: Memory, reads: list[Index], target: Memory, writes: list[Index]
) -> None:
    """Emit the copy of a square block of vectors, transposed."""
    for at, vector in zip(writes, transposed([source[at] for at in reads]), strict=True):
        target[at] = vector


@native_codelet
def _transpose(
    lines: Memory,
    stride: Index,
    points: Index,
    count: Index,
    tile: Memory,
    pitch: Index,
    back: Index,
) -> None:
    """Move whole square blocks from lines that lie side by side to the rows of a tile, or back."""
    for is_back in cases(back, (0, 1)):
        for i in loop(0, points):
            for j in loop(0, count):
                in_lines = [(i + k) * stride + j for k in range(WIDTH)]
                in_tile = [(j + k) * pitch + i for k in range(WIDTH)]
                if is_back:
                    move_transposed(tile, in_tile, lines, in_lines)
                else:
                    move_transposed(lines, in_lines, tile, in_tile)


@native_codelet
def _unzip(line: Memory, points: Index, tile: Memory, pitch: Index, back: Index) -> None:
    """Move whole vectors from a complex line to two rows of a tile, or back."""
    for is_back in cases(back, (0, 1)):
        for k in loop(0, points):
            if is_back:
                line[2 * k], line[2 * k + WIDTH] = interleaved([tile[k], tile[pitch + k]])
            else:
                tile[k], tile[pitch + k] = separated([line[2 * k], line[2 * k + WIDTH]])


@kernel(types.none(LINES_TYPE, types.int64, types.int64, span_type, types.int64, types.boolean))
def exchange(place: Lines, lines: int, n: int, tile: Span, pitch: int, back: bool) -> None:
    """Copy real lines into the rows of a tile, which start every `pitch` doubles, or back."""
    if is_contiguous(place, 1):
        for j in range(lines):
            line = span_at(from_line(place, j).address, n)
            row = tile + j * pitch
            move(line if back else row, row if back else line, n)
        return
    points_done = round_down(n, WIDTH)
    lines_done = 0
    if side_by_side(place):
        memory = span_over(place, lines, n, 1)
        if lines == 2 and place.point_stride == COMPLEX_BYTES:
            lines_done = 2
            _unzip(memory, points_done, tile, pitch, back)
        else:
            lines_done = round_down(lines, WIDTH)
            stride = place.point_stride // DOUBLE_BYTES
            _transpose(memory, stride, points_done, lines_done, tile, pitch, back)
    for j in range(lines):
        for k in range(points_done if j < lines_done else 0, n):
            if back:
                number_at(place, j, k)[0] = tile[j * pitch + k]
            else:
                tile[j * pitch + k] = number_at(place, j, k)[0]


@helper
def line_of(array: np.ndarray, plane: int, line: int, spare: Span) -> Span:
    """Return one line of a batch: where it is if that is contiguous, or else copied to `spare`."""
    place = lines_of(array, plane, line)
    n = array.shape[2]
    if is_contiguous(place, 1):
        return span_at(place.address, n)
    exchange(place, 1, n, spare, n, False)
    return spare
