"""Derivatives of any order, of one line or of a batch with any strides.

One line goes to `evenodd`, `radix_fold`, `half_length` or `fourier`, as its plan says. A batch goes
to the first that suits it of: a line in each lane (`strips`), matrix products (`blocks`), and line
by line.

No line can disturb another. A batch agrees with its lines taken singly only to rounding, because
it may use the matrix where they use the convolution, and the matrix of order 2 for two passes.
"""

from __future__ import annotations

import numpy as np
from numba import types

from ..._codegen.jit import helper, kernel
from ..._codegen.span import (
    COMPLEX_BYTES,
    DOUBLE_BYTES,
    Span,
    address_at,
    move,
    on_heap,
    on_stack,
    release,
    span_at,
)
from ..._codegen.vectors import LANES, WIDTH, odd_pitch, round_down
from ..plan import (
    BLOCKS,
    CONVOLUTION,
    DIRECT_MATRIX,
    EVEN_OF_LINE,
    FACTORS,
    FIRST_OF_LINE,
    FOLD,
    FOLD_LINE_KERNEL,
    FOURIER,
    HALF_LENGTH,
    ITERATED_MATRIX,
    LINES,
    LINES_OUT,
    MATRIX,
    RADIX_FOLD,
    plan_at,
    table,
    table_address,
)
from ..tiles import (
    LINES_TYPE,
    Batch,
    Lines,
    batch_of,
    exchange,
    from_line,
    in_doubles,
    is_contiguous,
    one_part,
    parts_as_lines,
    plane_of,
    regrouped,
    side_by_side,
    span_over,
)
from ..transforms import fourier, half_length
from ..transforms.strips import in_lanes
from . import blocks, evenodd, node_factors, radix_fold

#: Doubles of scratch on the stack: enough for a line of 1,025 points, and for blocks of 129. With
#: more, the time of an allocation is lost in that of the work.
_LINE_STACK_SIZE = 2080
_BLOCK_STACK_SIZE = 2048
#: The most lines and points in a tile. With 16 lines it was a third slower, and 128 gained nothing.
_MAX_TILE_LINES = 64
_MAX_TILE_POINTS = 2**18
#: Fewer lines than these are faster one by one than in blocks.
_MIN_BLOCK_LINES = 4
#: A line in each lane needs so many lines to fill most vectors, and so few points to stay in cache.
_MIN_LANE_LINES = 4 * WIDTH
_MAX_LANE_POINTS = 2**14 // WIDTH + 1
#: So many points of a result are still in the second cache when it is whole.
_CACHED_POINTS = 2**14
_INT = types.int64
_ON_LINES = types.none(_INT, _INT, _INT, _INT, LINES_TYPE, LINES_TYPE)


@helper
def fewest_lines(n: int) -> int:
    """Return the number of lines from which a batch's method, and so its bits, no longer change."""
    return _MIN_LANE_LINES if n <= _MAX_LANE_POINTS else 1


@helper
def _differentiate(address: int, order: int, f: Span, out: Span, work: Span) -> None:
    plan = plan_at(address)
    if plan.kernel == DIRECT_MATRIX and order > 0:
        sign = 1.0 if order % 2 else -1.0
        evenodd.product(table(address, MATRIX + order - 1), plan.n, sign, f, out, work)
        return
    if order == 0:
        move(out, f, plan.n)
    if plan.in_one_pass and order > 1:
        half_length.even_of_line(table(address, EVEN_OF_LINE), plan.n, order, f, out, work)
        f = out
        order %= 2
    for _ in range(order):
        if plan.kernel == RADIX_FOLD:
            radix_fold.call(table_address(address, FOLD_LINE_KERNEL), table(address, FOLD), f, out)
        elif plan.kernel == HALF_LENGTH:
            half_length.first_of_line(table(address, FIRST_OF_LINE), plan.n, f, out, work)
        elif plan.kernel == FOURIER:
            fourier.convolve(table(address, CONVOLUTION), plan.n, f, out, work)
        else:
            evenodd.product(table(address, MATRIX), plan.n, 1.0, f, out, work)
        f = out


@kernel(types.none(_INT, _INT, _INT, _INT))
def diff_line(address: int, order: int, source: int, target: int) -> None:
    """Differentiate the contiguous line at `source`. `target` may overlap it."""
    plan = plan_at(address)
    f = span_at(source, plan.n)
    out = span_at(target, plan.n)
    if plan.kernel == RADIX_FOLD and order == 1:  # the commonest calls skip 10 ns of setting up
        radix_fold.call(table_address(address, FOLD_LINE_KERNEL), table(address, FOLD), f, out)
        return
    if plan.in_s and order != 1:
        _stretched_line(address, order, source, target)
        return
    if plan.kernel == ITERATED_MATRIX and order == 1 and plan.scratch <= _LINE_STACK_SIZE:
        evenodd.product(table(address, MATRIX), plan.n, 1.0, f, out, on_stack(_LINE_STACK_SIZE))
    else:
        owner = None
        work = on_stack(_LINE_STACK_SIZE)
        if plan.scratch > _LINE_STACK_SIZE:
            owner, work = on_heap(plan.scratch)
        _differentiate(address, order, f, out, work)
        release(owner)
    if plan.in_s:
        node_factors.multiply_line(table(address, FACTORS), plan.n, out)


@kernel(types.none(_INT, _INT, _INT, _INT))
def _stretched_line(address: int, order: int, source: int, target: int) -> None:
    n = plan_at(address).n
    move(span_at(target, n), span_at(source, n), n)
    for _ in range(order):
        diff_line(address, 1, target, target)


@helper
def _suits_blocks(address: int, order: int, lines: int) -> bool:
    """Tell whether matrix products, each of which does two orders, beat the line's own method."""
    plan = plan_at(address)
    passes = (order + 1) // 2
    is_faster = 0 < plan.n * passes <= plan.crossover * order
    return lines >= _MIN_BLOCK_LINES and plan.n > LANES and is_faster


@helper
def _suits_lanes(address: int, order: int, lines: int, parts: int, f: Lines) -> bool:
    """Tell whether a line in each lane is the fastest way."""
    plan = plan_at(address)
    if lines < _MIN_LANE_LINES or _suits_blocks(address, order, lines):
        return False
    if plan.kernel == RADIX_FOLD:
        return True
    fits = plan.kernel in (FOURIER, HALF_LENGTH) and LANES < plan.n <= _MAX_LANE_POINTS
    return fits and (WIDTH < LANES or not is_contiguous(f, parts))  # eight pay only across lines


@kernel(_ON_LINES)
def _in_blocks(address: int, order: int, lines: int, parts: int, f: Lines, out: Lines) -> None:
    """Apply matrices, two orders at a time, to lines that are contiguous or side by side."""
    n = plan_at(address).n
    owner = None
    work = on_stack(_BLOCK_STACK_SIZE)
    if blocks.scratch_size(n) > _BLOCK_STACK_SIZE:
        owner, work = on_heap(blocks.scratch_size(n))
    target = span_over(out, lines, n, parts)
    for orders_left in range(order, 0, -2):
        orders = min(orders_left, 2)
        matrix = table(address, BLOCKS + orders - 1)
        source = span_over(f, lines, n, parts)
        if is_contiguous(out, parts):
            stride = f.line_stride // DOUBLE_BYTES
            out_stride = out.line_stride // DOUBLE_BYTES
            blocks.products_along(
                matrix, n, orders, lines, parts, source, stride, target, out_stride, work
            )
        else:
            stride = f.point_stride // DOUBLE_BYTES
            out_stride = out.point_stride // DOUBLE_BYTES
            blocks.products_across(
                matrix, n, orders, lines, source, stride, target, out_stride, work
            )
        f = out
    release(owner)


@helper
def _contiguous_in_blocks(address: int, order: int, lines: int, f: Lines, out: Lines) -> bool:
    """Tell whether contiguous lines should go to `_in_blocks`, and can."""
    aligned = in_doubles(f.line_stride) and in_doubles(out.line_stride)
    return aligned and _suits_blocks(address, order, lines)


@helper
def _contiguous_lines(address: int, order: int, lines: int, f: Lines, out: Lines) -> None:
    if _contiguous_in_blocks(address, order, lines, f, out):
        _in_blocks(address, order, lines, 1, f, out)
        return
    plan = plan_at(address)
    owner, work = on_heap(plan.scratch)
    for j in range(lines):
        source = span_at(from_line(f, j).address, plan.n)
        _differentiate(address, order, source, span_at(from_line(out, j).address, plan.n), work)
    release(owner)


@helper
def _through_tile(address: int, order: int, lines: int, f: Lines, out: Lines) -> None:
    """Copy real lines to the rows of a tile, some at a time, and differentiate them there."""
    n = plan_at(address).n
    pitch = odd_pitch(n)
    height = min(lines, max(2, min(_MAX_TILE_LINES, _MAX_TILE_POINTS // n)))
    owner, tile = on_heap(height * pitch)
    rows = Lines(address_at(tile), DOUBLE_BYTES * pitch, DOUBLE_BYTES)
    first = 0
    while first < lines:
        count = min(height, lines - first)
        if count > WIDTH:
            count = round_down(count, WIDTH)
        exchange(from_line(f, first), count, n, tile, pitch, False)
        _contiguous_lines(address, order, count, rows, rows)
        exchange(from_line(out, first), count, n, tile, pitch, True)
        first += count
    release(owner)


@kernel(types.none(_INT, _INT, _INT, LINES_TYPE, LINES_TYPE))
def _real_lines(address: int, order: int, lines: int, f: Lines, out: Lines) -> None:
    if is_contiguous(f, 1) and is_contiguous(out, 1):
        _contiguous_lines(address, order, lines, f, out)
        return
    done = round_down(lines, WIDTH)
    if side_by_side(f) and side_by_side(out) and _suits_blocks(address, order, done):
        _in_blocks(address, order, done, 1, f, out)
    else:
        done = 0
    if done < lines:
        _through_tile(address, order, lines - done, from_line(f, done), from_line(out, done))


@kernel(_ON_LINES)
def _without_lanes(address: int, order: int, lines: int, parts: int, f: Lines, out: Lines) -> None:
    """Differentiate real or complex lines, in blocks or one by one."""
    if parts == 1:
        _real_lines(address, order, lines, f, out)
    elif f.line_stride == COMPLEX_BYTES and out.line_stride == COMPLEX_BYTES:
        _real_lines(address, order, 2 * lines, parts_as_lines(f), parts_as_lines(out))
    elif not (is_contiguous(f, 2) and is_contiguous(out, 2)):
        for part in range(2):
            _real_lines(address, order, lines, one_part(f, part), one_part(out, part))
    elif _contiguous_in_blocks(address, order, lines, f, out):
        _in_blocks(address, order, lines, 2, f, out)
    else:
        for j in range(lines):
            source = parts_as_lines(from_line(f, j))
            _real_lines(address, order, 2, source, parts_as_lines(from_line(out, j)))


@kernel(_ON_LINES)
def _stretched(address: int, order: int, lines: int, parts: int, f: Lines, out: Lines) -> None:
    """Differentiate in s and multiply by ds/dx, for each order, so many lines as stay in cache."""
    plan = plan_at(address)
    height = max(round_down(_CACHED_POINTS // plan.n, _MIN_LANE_LINES), _MIN_LANE_LINES)
    first = 0
    while first < lines:
        count = height if lines - first >= 2 * height else lines - first
        source = from_line(f, first)
        target = from_line(out, first)
        for _ in range(order):
            _without_lanes(plan.in_s, 1, count, parts, source, target)
            node_factors.multiply_lines(address, count, parts, target)
            source = target
        first += count


@helper
def diff_plane(address: int, order: int, lines: int, parts: int, f: Lines, out: Lines) -> None:
    """Differentiate real or complex lines. `out` is `f` itself, or apart from it."""
    is_stretched = plan_at(address).in_s != 0
    if lines == 1 and parts == 1 and is_contiguous(f, 1) and is_contiguous(out, 1):
        diff_line(address, order, f.address, out.address)
    elif _suits_lanes(address, min(order, 1) if is_stretched else order, lines, parts, f):
        in_lanes(address, order, lines, parts, f, out)
    elif is_stretched and order > 0:
        _stretched(address, order, lines, parts, f, out)
    else:
        _without_lanes(address, order, lines, parts, f, out)


@helper
def diff_planes(
    address: int, order: int, parts: int, planes: int, lines: int, f: Batch, out: Batch
) -> None:
    """Differentiate a batch, given by its address and its three strides."""
    planes, lines, f, out = regrouped(planes, lines, f, out)
    for i in range(planes):
        diff_plane(address, order, lines, parts, plane_of(f, i), plane_of(out, i))


@kernel(types.none(_INT, _INT, _INT, LINES, LINES_OUT))
def diff_parts(address: int, order: int, parts: int, values: np.ndarray, out: np.ndarray) -> None:
    """Differentiate along the last axis. With two parts, an imaginary one follows each number."""
    planes, lines, _ = values.shape
    diff_planes(address, order, parts, planes, lines, batch_of(values), batch_of(out))


@kernel(types.none(_INT, _INT, LINES, LINES_OUT))
def diff_lines(address: int, order: int, values: np.ndarray, out: np.ndarray) -> None:
    """Differentiate real lines. Users' cached code calls this by name."""
    diff_parts(address, order, 1, values, out)
