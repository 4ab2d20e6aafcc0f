"""Lines with any strides, copied to the rows of a contiguous tile and back."""

from __future__ import annotations

import numpy as np
from numba import types

from .._codegen.jit import helper, kernel
from .._codegen.span import Span, address_of, move, span_at, span_type
from .._codegen.vectors import (
    WIDTH,
    Index,
    Memory,
    cases,
    interleaved,
    loop,
    native_codelet,
    separated,
    transposed,
)

#: Where some lines are: an address, and the bytes to the next line and to the next point.
Place = tuple[int, int, int]
PLACE = types.UniTuple(types.int64, 3)
#: The same for planes of lines: an address, and the bytes to the next plane, line and point.
Batch = tuple[int, int, int, int]


@helper
def regrouped(planes: int, lines: int, f: Batch, out: Batch) -> tuple[int, int, Batch, Batch]:
    """Return two batches as few planes, in each of which the lines are close together."""
    if lines == 1 or (planes > 1 and abs(f[1]) < abs(f[2])):
        planes, lines = lines, planes
        f, out = (f[0], f[2], f[1], f[3]), (out[0], out[2], out[1], out[3])
    if f[1] == lines * f[2] and out[1] == lines * out[2]:
        planes, lines = 1, planes * lines
    return planes if lines > 0 else 0, lines, f, out


@helper
def plane_of(batch: Batch, i: int) -> Place:
    return batch[0] + i * batch[1], batch[2], batch[3]


@helper
def batch_of(lines: np.ndarray) -> Batch:
    return address_of(lines), lines.strides[0], lines.strides[1], lines.strides[2]


@helper
def later(place: Place, lines: int) -> Place:
    """Return the place of a later line."""
    return place[0] + lines * place[1], place[1], place[2]


@helper
def in_doubles(stride: int) -> bool:
    return stride > 0 and stride & 7 == 0


@helper
def side_by_side(place: Place) -> bool:
    """Tell whether neighbouring lines fill a vector at each point."""
    return place[1] == 8 and in_doubles(place[2])


@helper
def span_over(place: Place, lines: int, n: int, parts: int) -> Span:
    """Return the memory of some lines whose strides are `in_doubles`."""
    return span_at(place[0], (((lines - 1) * place[1] + (n - 1) * place[2]) >> 3) + parts)


@helper
def extent(
    start: int, shape: tuple[int, ...], strides: tuple[int, ...], itemsize: int
) -> tuple[int, int]:
    """Return the first address of an array, and the one past its last."""
    low = high = start
    for axis in range(len(shape)):
        reach = (shape[axis] - 1) * strides[axis]
        low, high = low + min(reach, 0), high + max(reach, 0)
    return low, high + itemsize


@helper
def overlap(first: tuple[int, int], second: tuple[int, int]) -> bool:
    return first[0] < second[1] and second[0] < first[1]


@native_codelet
def _transpose(
    lines: Memory, step: Index, points: Index, count: Index, tile: Memory, pitch: Index, back: Index
) -> None:
    """Move whole square blocks from lines that lie side by side to the rows of a tile, or back."""
    for direction in cases(back, (0, 1)):
        for i in loop(0, points):
            for j in loop(0, count):
                places = [
                    (lines, [(i + k) * step + j for k in range(WIDTH)]),
                    (tile, [(j + k) * pitch + i for k in range(WIDTH)]),
                ]
                (source, reads), (target, writes) = places[::-1] if direction else places
                for at, vector in zip(writes, transposed([source[r] for r in reads]), strict=True):
                    target[at] = vector


@native_codelet
def _unzip(line: Memory, points: Index, tile: Memory, pitch: Index, back: Index) -> None:
    """Move whole vectors from a complex line to two rows of a tile, or back."""
    for direction in cases(back, (0, 1)):
        for k in loop(0, points):
            if direction:
                line[2 * k], line[2 * k + WIDTH] = interleaved([tile[k], tile[pitch + k]])
            else:
                tile[k], tile[pitch + k] = separated([line[2 * k], line[2 * k + WIDTH]])


@kernel(types.none(PLACE, types.int64, types.int64, span_type, types.int64, types.boolean))
def exchange(place: Place, lines: int, n: int, tile: Span, pitch: int, back: bool) -> None:
    """Copy lines into the rows of a tile, or back."""
    points, whole = n & -WIDTH, 0
    if place[2] == 8:
        for j in range(lines):
            line, row = span_at(later(place, j)[0], n), tile + j * pitch
            move(line if back else row, row if back else line, n)
        return
    if side_by_side(place):
        memory, whole = span_over(place, lines, n, 1), lines & -WIDTH
        if lines == 2 and place[2] == 16:  # the parts of one complex line
            whole = 2
            _unzip(memory, points, tile, pitch, back)
        else:
            _transpose(memory, place[2] >> 3, points, whole, tile, pitch, back)
    for j in range(lines):
        for k in range(points if j < whole else 0, n):
            number = span_at(place[0] + j * place[1] + k * place[2], 1)
            if back:
                number[0] = tile[j * pitch + k]
            else:
                tile[j * pitch + k] = number[0]


@helper
def place_of(lines: np.ndarray, i: int, j: int) -> Place:
    """Return the place of one line of a batch."""
    start = address_of(lines) + i * lines.strides[0] + j * lines.strides[1]
    return start, lines.strides[1], lines.strides[2]


@helper
def line_of(lines: np.ndarray, i: int, j: int, spare: Span) -> Span:
    """Return one line of a batch: where it is if that is contiguous, or else copied to `spare`."""
    place, n = place_of(lines, i, j), lines.shape[2]
    if place[2] == 8:
        return span_at(place[0], n)
    exchange(place, 1, n, spare, n, False)
    return spare
