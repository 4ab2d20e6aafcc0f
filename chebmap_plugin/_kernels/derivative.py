"""Derivatives of any order, of one line or of a batch with any strides.

Every line goes through the same arithmetic, so a batch agrees bit for bit with its lines
taken singly, and no line can disturb another.
"""

from __future__ import annotations

import numpy as np
from numba import types

from .._codegen.jit import helper, kernel
from .._codegen.span import Span, address_of, move, on_heap, on_stack, release, span_at
from .._codegen.vectors import LANES, Index, Memory, cases, codelet, loop, round_up, transposed
from .evenodd import product, product_across
from .fourier import convolve
from .plan import (
    CONVOLUTION,
    DIRECT_MATRIX,
    FOURIER,
    ITERATED_MATRIX,
    LINES,
    LINES_OUT,
    MATRIX,
    VECTOR,
    VECTOR_OUT,
    plan_at,
    table,
)

_STACK = 1032  # doubles: enough for 513 points, past which an allocation is lost in the noise
_TILE_LINES = 64  # 16 was a third slower; 128, or prefetching, gained nothing
_TILE_POINTS = 2**18
_STRIP = 64  # lines: 32 was a tenth slower, and 128 no faster


@helper
def _differentiate(address: int, order: int, f: Span, out: Span, work: Span) -> None:
    plan = plan_at(address)
    if plan.kernel == DIRECT_MATRIX and order > 0:
        sign = 1.0 if order & 1 else -1.0
        product(table(address, MATRIX + order - 1), plan.n, sign, f, out, work)
        return
    if order == 0:
        move(out, f, plan.n)
    for _ in range(order):
        if plan.kernel == FOURIER:
            convolve(table(address, CONVOLUTION), plan.n, f, out, work)
        else:
            product(table(address, MATRIX), plan.n, 1.0, f, out, work)
        f = out


@kernel(types.none(types.int64, types.int64, types.int64, types.int64))
def diff_line(address: int, order: int, source: int, target: int) -> None:
    """Differentiate the contiguous line at `source`. `target` may overlap it."""
    plan = plan_at(address)
    f, out = span_at(source, plan.n), span_at(target, plan.n)
    if plan.scratch <= _STACK:
        _differentiate(address, order, f, out, on_stack(_STACK))
    else:
        owner, work = on_heap(plan.scratch)
        _differentiate(address, order, f, out, work)
        release(owner)


@kernel(types.boolean(types.int64, types.int64, VECTOR, VECTOR_OUT), allocates=False)
def diff_if_contiguous(address: int, order: int, values: np.ndarray, out: np.ndarray) -> bool:
    """Call `diff_line` if both arrays are contiguous, which Python is slow to find out."""
    if values.strides[0] != 8 or out.strides[0] != 8:
        return False
    diff_line(address, order, address_of(values), address_of(out))
    return True


@codelet
def _transpose(
    lines: Memory, step: Index, points: Index, count: Index, tile: Memory, pitch: Index, back: Index
) -> None:
    """Move whole 8 × 8 blocks from lines that lie side by side to the rows of a tile, or back."""
    for direction in cases(back, (0, 1)):
        for i in loop(0, points):
            for j in loop(0, count):
                places = [
                    (lines, [(i + k) * step + j for k in range(LANES)]),
                    (tile, [(j + k) * pitch + i for k in range(LANES)]),
                ]
                (source, reads), (target, writes) = places[::-1] if direction else places
                for at, vector in zip(writes, transposed([source[r] for r in reads]), strict=True):
                    target[at] = vector


@codelet
def _copy_rows(
    source: Memory, step: Index, target: Memory, pitch: Index, rows: Index, count: Index
) -> None:
    for i in loop(0, rows, 1):
        for j in loop(0, count):
            target[i * pitch + j] = source[i * step + j]


@helper
def _start(lines: np.ndarray, i: int, j: int) -> int:
    return address_of(lines) + i * lines.strides[0] + j * lines.strides[1]


@helper
def _side_by_side(lines: np.ndarray) -> bool:
    """Tell whether neighbouring lines fill a vector at each point."""
    return lines.strides[1] == 8 and lines.strides[2] > 0 and lines.strides[2] & 7 == 0


@helper
def _block(lines: np.ndarray, i: int, first: int) -> tuple[Span, int]:
    """Return side-by-side lines from `first` on, and the step from one point to the next."""
    step = lines.strides[2] >> 3
    size = (lines.shape[2] - 1) * step + lines.shape[1] - first
    return span_at(_start(lines, i, first), size), step


@helper
def _gather(lines: np.ndarray, i: int, first: int, count: int, tile: Span, pitch: int) -> None:
    """Copy `count` lines into the rows of a tile."""
    n, done = lines.shape[2], 0
    if _side_by_side(lines) and count & 7 == 0:
        (source, step), done = _block(lines, i, first), n & -LANES
        _transpose(source, step, done, count, tile, pitch, 0)
    for j in range(count):
        for k in range(done, n):
            tile[j * pitch + k] = lines[i, first + j, k]


@helper
def _scatter(lines: np.ndarray, i: int, first: int, count: int, tile: Span, pitch: int) -> None:
    """Copy the rows of a tile into `count` lines."""
    n, done = lines.shape[2], 0
    if _side_by_side(lines) and count & 7 == 0:
        (target, step), done = _block(lines, i, first), n & -LANES
        _transpose(target, step, done, count, tile, pitch, 1)
    for j in range(count):
        for k in range(done, n):
            lines[i, first + j, k] = tile[j * pitch + k]


@kernel(types.none(types.int64, types.int64, LINES, LINES_OUT))
def _across(address: int, order: int, values: np.ndarray, out: np.ndarray) -> None:
    """Apply the first-order matrix to lines that lie side by side, eight at a time.

    A strip is copied first: with 1,024 lines, all the points of one would share a cache set.
    """
    planes, lines, n = values.shape
    matrix = table(address, MATRIX)
    scratch, pitch = LANES * plan_at(address).scratch, _STRIP + LANES
    owner, work = on_heap(scratch + n * pitch)
    tile = work + scratch
    for i in range(planes):
        for first in range(0, lines & -LANES, _STRIP):
            count = min(_STRIP, (lines & -LANES) - first)
            source, step = _block(values, i, first)
            _copy_rows(source, step, tile, pitch, n, count)
            for j in range(0, count, LANES):
                for _ in range(order):
                    product_across(matrix, n, tile + j, pitch, work)
            target, step = _block(out, i, first)
            _copy_rows(tile, pitch, target, step, n, count)
    release(owner)


@kernel(types.none(types.int64, types.int64, LINES, LINES_OUT, types.int64))
def _in_tiles(address: int, order: int, values: np.ndarray, out: np.ndarray, skip: int) -> None:
    """Differentiate all but the first `skip` lines of each plane in contiguous copies."""
    planes, lines, n = values.shape
    scratch = plan_at(address).scratch
    pitch = round_up(n) | LANES  # an odd number of cache lines
    height = max(1, min(lines, _TILE_LINES, _TILE_POINTS // n))
    owner, work = on_heap(scratch + height * pitch)
    tile = work + scratch
    for i in range(planes):
        first = skip
        while first < lines:
            count = min(height, lines - first)
            count = count & -LANES if count > LANES else count
            _gather(values, i, first, count, tile, pitch)
            for j in range(count):
                _differentiate(address, order, tile + j * pitch, tile + j * pitch, work)
            _scatter(out, i, first, count, tile, pitch)
            first += count
    release(owner)


@kernel(types.none(types.int64, types.int64, LINES, LINES_OUT))
def diff_lines(address: int, order: int, values: np.ndarray, out: np.ndarray) -> None:
    """Differentiate along the last axis. `out` is `values` itself, or apart from it."""
    planes, lines, n = values.shape
    plan = plan_at(address)
    if values.strides[2] == 8 and out.strides[2] == 8:
        owner, work = on_heap(plan.scratch)
        for i in range(planes):
            for j in range(lines):
                f, df = span_at(_start(values, i, j), n), span_at(_start(out, i, j), n)
                _differentiate(address, order, f, df, work)
        release(owner)
        return
    done = 0
    suits = plan.kernel == ITERATED_MATRIX and n > LANES and order > 0
    if suits and _side_by_side(values) and _side_by_side(out):
        _across(address, order, values, out)
        done = lines & -LANES
    if done < lines:
        _in_tiles(address, order, values, out, done)
