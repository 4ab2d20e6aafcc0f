"""Derivatives of any order, of one line or of a batch with any strides.

No line can disturb another. A batch agrees with its lines taken singly only to rounding, because
it may use the matrix where they use the convolution, and the matrix of order 2 for two passes.
"""

from __future__ import annotations

import numpy as np
from numba import types

from ..._codegen.jit import helper, kernel
from ..._codegen.span import (
    Span,
    address_at,
    move,
    on_heap,
    on_stack,
    release,
    span_at,
)
from ..._codegen.vectors import LANES, WIDTH, round_up
from ..plan import (
    BLOCKS,
    CONVOLUTION,
    DIRECT_MATRIX,
    FOURIER,
    LINES,
    LINES_OUT,
    MATRIX,
    plan_at,
    table,
)
from ..tiles import (
    PLACE,
    Batch,
    Place,
    batch_of,
    exchange,
    in_doubles,
    later,
    plane_of,
    regrouped,
    side_by_side,
    span_over,
)
from ..transforms.fourier import convolve
from ..transforms.strips import in_lanes
from . import blocks
from .evenodd import product

_STACK = 1032  # doubles: enough for 513 points, past which an allocation is lost in the noise
_BLOCK_STACK = 2048  # the same for blocks, up to 129 points
_TILE_LINES = 64  # 16 was a third slower; 128, or prefetching, gained nothing
_TILE_POINTS = 2**18
_FEW = 4  # lines, which are faster one by one than in blocks
#: A line in each lane needs so many lines to fill most vectors, and so few points to stay in cache.
_LANE_LINES, _LANE_POINTS = 4 * WIDTH, 2**14 // WIDTH + 1
_INT = types.int64


def fewest_lines(n: int) -> int:
    """Return the number of lines from which a batch's method, and so its bits, no longer change."""
    return _LANE_LINES if n <= _LANE_POINTS else 1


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


@helper
def _suits_blocks(address: int, order: int, lines: int) -> bool:
    plan = plan_at(address)
    passes = (order + 1) >> 1
    return lines >= _FEW and plan.n > LANES and 0 < plan.n * passes <= plan.crossover * order


@helper
def _suits_lanes(address: int, order: int, lines: int, parts: int, f: Place) -> bool:
    """Tell whether a line in each lane is the fastest way. Eight lanes pay only across lines."""
    plan = plan_at(address)
    fits = plan.kernel == FOURIER and LANES < plan.n <= _LANE_POINTS and lines >= _LANE_LINES
    return fits and (WIDTH == 4 or f[2] != 8 * parts) and not _suits_blocks(address, order, lines)


@helper
def _products(
    address: int, order: int, lines: int, parts: int, f: Place, out: Place, work: Span
) -> None:
    n = plan_at(address).n
    target = span_over(out, lines, n, parts)
    for left in range(order, 0, -2):
        step, source = min(left, 2), span_over(f, lines, n, parts)
        matrix = table(address, BLOCKS + step - 1)
        if out[2] == 8 * parts:
            pitches = f[1] >> 3, out[1] >> 3
            blocks.products_along(
                matrix, n, step, lines, parts, source, pitches[0], target, pitches[1], work
            )
        else:
            blocks.products_across(
                matrix, n, step, lines, source, f[2] >> 3, target, out[2] >> 3, work
            )
        f = out


@kernel(types.none(_INT, _INT, _INT, _INT, PLACE, PLACE))
def _in_blocks(address: int, order: int, lines: int, parts: int, f: Place, out: Place) -> None:
    """Apply matrices, two orders at a time, to lines that are contiguous or side by side."""
    size = blocks.scratch_size(plan_at(address).n)
    if size <= _BLOCK_STACK:
        _products(address, order, lines, parts, f, out, on_stack(_BLOCK_STACK))
    else:
        owner, work = on_heap(size)
        _products(address, order, lines, parts, f, out, work)
        release(owner)


@helper
def _contiguous(address: int, order: int, lines: int, f: Place, out: Place) -> None:
    if _suits_blocks(address, order, lines) and in_doubles(f[1]) and in_doubles(out[1]):
        _in_blocks(address, order, lines, 1, f, out)
        return
    plan = plan_at(address)
    owner, work = on_heap(plan.scratch)
    for j in range(lines):
        source, target = span_at(later(f, j)[0], plan.n), span_at(later(out, j)[0], plan.n)
        _differentiate(address, order, source, target, work)
    release(owner)


@kernel(types.none(_INT, _INT, _INT, PLACE, PLACE))
def _real_lines(address: int, order: int, lines: int, f: Place, out: Place) -> None:
    n, first = plan_at(address).n, 0
    if f[2] == 8 and out[2] == 8:
        _contiguous(address, order, lines, f, out)
        return
    if side_by_side(f) and side_by_side(out) and _suits_blocks(address, order, lines & -WIDTH):
        first = lines & -WIDTH
        _in_blocks(address, order, first, 1, f, out)
    if first == lines:
        return
    pitch = round_up(n) | LANES  # an odd number of cache lines
    height = min(lines - first, max(2, min(_TILE_LINES, _TILE_POINTS // n)))
    owner, tile = on_heap(height * pitch)
    rows = address_at(tile), 8 * pitch, 8
    while first < lines:
        count = min(height, lines - first)
        count = count & -WIDTH if count > WIDTH else count
        exchange(later(f, first), count, n, tile, pitch, False)
        _contiguous(address, order, count, rows, rows)
        exchange(later(out, first), count, n, tile, pitch, True)
        first += count
    release(owner)


@kernel(types.none(_INT, _INT, _INT, _INT, PLACE, PLACE))
def diff_plane(address: int, order: int, lines: int, parts: int, f: Place, out: Place) -> None:
    """Differentiate real or complex lines. `out` is `f` itself, or apart from it."""
    if parts == 1:
        _real_lines(address, order, lines, f, out)
    elif f[1] == 16 and out[1] == 16:  # side by side, they are twice as many real lines
        _real_lines(address, order, 2 * lines, (f[0], 8, f[2]), (out[0], 8, out[2]))
    elif f[2] != 16 or out[2] != 16:
        for part in range(0, 16, 8):
            _real_lines(
                address, order, lines, (f[0] + part, f[1], f[2]), (out[0] + part, out[1], out[2])
            )
    elif _suits_blocks(address, order, lines) and in_doubles(f[1]) and in_doubles(out[1]):
        _in_blocks(address, order, lines, 2, f, out)
    else:
        for j in range(lines):
            _real_lines(address, order, 2, (later(f, j)[0], 8, 16), (later(out, j)[0], 8, 16))


@helper
def diff_planes(
    address: int, order: int, parts: int, planes: int, lines: int, f: Batch, out: Batch
) -> None:
    """Differentiate a batch, given by its address and its three strides."""
    planes, lines, f, out = regrouped(planes, lines, f, out)
    for i in range(planes):
        source, target = plane_of(f, i), plane_of(out, i)
        if lines == parts == 1 and f[3] == out[3] == 8:
            diff_line(address, order, source[0], target[0])
        elif _suits_lanes(address, order, lines, parts, source):
            in_lanes(address, order, lines, parts, source, target)
        else:
            diff_plane(address, order, lines, parts, source, target)


@kernel(types.none(_INT, _INT, _INT, LINES, LINES_OUT))
def diff_parts(address: int, order: int, parts: int, values: np.ndarray, out: np.ndarray) -> None:
    """Differentiate along the last axis. With two parts, an imaginary one follows each number."""
    planes, lines, _ = values.shape
    diff_planes(address, order, parts, planes, lines, batch_of(values), batch_of(out))


@kernel(types.none(_INT, _INT, LINES, LINES_OUT))
def diff_lines(address: int, order: int, values: np.ndarray, out: np.ndarray) -> None:
    """Differentiate real lines. Users' cached code calls this by name."""
    diff_parts(address, order, 1, values, out)
