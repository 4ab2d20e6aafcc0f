"""Derivatives of any order, of one line or of a batch with any strides.

Every line goes through the same machine code, so a batch agrees bit for bit with its lines
taken singly, and no line can disturb another.
"""

from __future__ import annotations

import numpy as np
from numba.core import types

from .evenodd import product
from .fourier import convolve
from .jit import helper, kernel
from .plan import (
    CONVOLUTION,
    DIRECT_MATRIX,
    FOURIER,
    LINES,
    LINES_OUT,
    MATRIX,
    VECTOR,
    VECTOR_OUT,
    plan_at,
    table,
)
from .span import Span, address_of, move, on_heap, on_stack, release, span_at
from .vectors import LANES, Index, Memory, codelet, loop, transposed

_STACK = 1032  # doubles: enough for 513 points, past which an allocation is lost in the noise
_TILE_LINES = 32
_TILE_POINTS = 2**18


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


@kernel(types.boolean(types.int64, types.int64, VECTOR, VECTOR_OUT))
def diff_if_contiguous(address: int, order: int, values: np.ndarray, out: np.ndarray) -> bool:
    """Call `diff_line` if both arrays are contiguous, which Python is slow to find out."""
    if values.strides[0] != 8 or out.strides[0] != 8:
        return False
    diff_line(address, order, address_of(values), address_of(out))
    return True


@codelet
def _transpose(
    source: Memory, rows: Index, columns: Index, step: Index, target: Memory, pitch: Index
) -> None:
    """Transpose whole 8 × 8 blocks. Source rows are `step` apart, and target rows `pitch`."""
    for i in loop(0, rows):
        for j in loop(0, columns):
            block = transposed([source[(i + k) * step + j] for k in range(LANES)])
            for k, column in enumerate(block):
                target[(j + k) * pitch + i] = column


@helper
def _start(lines: np.ndarray, i: int, j: int) -> int:
    return address_of(lines) + i * lines.strides[0] + j * lines.strides[1]


@helper
def _side_by_side(lines: np.ndarray) -> bool:
    """Tell whether neighbouring lines fill a vector at each point."""
    return lines.strides[1] == 8 and lines.strides[2] > 0 and lines.strides[2] & 7 == 0


@helper
def _gather(lines: np.ndarray, i: int, first: int, count: int, tile: Span, pitch: int) -> None:
    """Copy `count` lines into the rows of a tile."""
    n, done = lines.shape[2], 0
    if _side_by_side(lines) and count & 7 == 0:
        step, done = lines.strides[2] >> 3, n & -LANES
        source = span_at(_start(lines, i, first), (n - 1) * step + lines.shape[1] - first)
        _transpose(source, done, count, step, tile, pitch)
    for j in range(count):
        for k in range(done, n):
            tile[j * pitch + k] = lines[i, first + j, k]


@helper
def _scatter(lines: np.ndarray, i: int, first: int, count: int, tile: Span, pitch: int) -> None:
    """Copy the rows of a tile into `count` lines."""
    n, done = lines.shape[2], 0
    if _side_by_side(lines) and count & 7 == 0:
        step, done = lines.strides[2] >> 3, n & -LANES
        target = span_at(_start(lines, i, first), (n - 1) * step + lines.shape[1] - first)
        _transpose(tile, count, done, pitch, target, step)
    for j in range(count):
        for k in range(done, n):
            lines[i, first + j, k] = tile[j * pitch + k]


@kernel(types.none(types.int64, types.int64, LINES, LINES_OUT))
def diff_lines(address: int, order: int, values: np.ndarray, out: np.ndarray) -> None:
    """Differentiate along the last axis. `out` is `values` itself, or apart from it."""
    planes, lines, n = values.shape
    scratch = plan_at(address).scratch
    if values.strides[2] == 8 and out.strides[2] == 8:
        owner, work = on_heap(scratch)
        for i in range(planes):
            for j in range(lines):
                f, df = span_at(_start(values, i, j), n), span_at(_start(out, i, j), n)
                _differentiate(address, order, f, df, work)
        release(owner)
        return
    pitch = (n + LANES - 1) & -LANES | LANES  # an odd number of cache lines
    height = max(1, min(lines, _TILE_LINES, _TILE_POINTS // n))
    owner, work = on_heap(scratch + height * pitch)
    tile = work + scratch
    for i in range(planes):
        first = 0
        while first < lines:
            count = min(height, lines - first)
            count = count & -LANES if count > LANES else count
            _gather(values, i, first, count, tile, pitch)
            for j in range(count):
                _differentiate(address, order, tile + j * pitch, tile + j * pitch, work)
            _scatter(out, i, first, count, tile, pitch)
            first += count
    release(owner)
