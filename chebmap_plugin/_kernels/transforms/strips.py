"""A batch of lines, taken a strip at a time with a line in each lane.

A strip is copied to a tile. There each group of `WIDTH` lines takes `pitch` vectors, one for each
point, and the imaginary parts of a complex group are a second group.
"""

from __future__ import annotations

from numba import types

from ..._codegen.jit import helper, kernel
from ..._codegen.span import COMPLEX_BYTES, DOUBLE_BYTES, Span, on_heap, release, span_type
from ..._codegen.vectors import WIDTH, Index, Memory, cases, loop, native_codelet, round_down
from ..calculus import node_factors, radix_fold, radix_fold_lanes
from ..plan import (
    CONVOLUTION,
    COSINE,
    EVEN_OF_LANES,
    FIRST_OF_LANES,
    FOLD,
    FOLD_LANES_KERNEL,
    FOLD_LINE_KERNEL,
    HALF_LENGTH,
    RADIX_FOLD,
    plan_at,
    table,
    table_address,
)
from ..tiles import (
    LINES_TYPE,
    Lines,
    from_line,
    in_doubles,
    is_contiguous,
    move_transposed,
    number_at,
    one_part,
    parts_as_lines,
    side_by_side,
    span_over,
)
from . import cosine_lanes, fourier_lanes, half_length

#: Lines side by side are copied this many at a time, so that whole cache lines are used.
_SIDE_BY_SIDE_LINES = 32
_INT = types.int64


@native_codelet
def _turn(
    lines: Memory,
    stride: Index,
    n: Index,
    part_count: Index,
    tile: Memory,
    pitch: Index,
    back: Index,
) -> None:
    """Move one group of real or complex contiguous lines to the lanes, or back."""
    for is_back in cases(back, (0, 1)):
        for parts in cases(part_count, (1, 2)):
            points = WIDTH // parts
            for start in loop(0, n, points):
                i = start.at_most(n - points)  # the last two squares may overlap
                in_lines = [stride * k + i * parts for k in range(WIDTH)]
                in_tile = [(i + k // parts + pitch * (k % parts)) * WIDTH for k in range(WIDTH)]
                if is_back:
                    move_transposed(tile, in_tile, lines, in_lines)
                else:
                    move_transposed(lines, in_lines, tile, in_tile)


@native_codelet
def _copy(
    lines: Memory, stride: Index, n: Index, count: Index, tile: Memory, pitch: Index, back: Index
) -> None:
    """Move lines that lie side by side to the lanes, or back."""
    for is_back in cases(back, (0, 1)):
        for i in loop(0, n, 1):
            for j in loop(0, count):
                in_lines = i * stride + j
                in_tile = j * pitch + i * WIDTH
                if is_back:
                    lines[in_lines] = tile[in_tile]
                else:
                    tile[in_tile] = lines[in_lines]


@kernel(types.none(LINES_TYPE, _INT, _INT, _INT, span_type, _INT, types.boolean), allocates=False)
def _exchange(
    place: Lines, lines: int, parts: int, n: int, tile: Span, pitch: int, back: bool
) -> None:
    """Copy lines to the lanes of a tile, or back. `tiles.exchange` copies them to its rows."""
    done = round_down(lines, WIDTH)
    doubles_per_line = parts * pitch
    if parts == 1 and side_by_side(place):
        stride = place.point_stride // DOUBLE_BYTES
        _copy(span_over(place, lines, n, 1), stride, n, done, tile, pitch, back)
    elif is_contiguous(place, parts) and in_doubles(place.line_stride) and n >= WIDTH:
        stride = place.line_stride // DOUBLE_BYTES
        for j in range(0, done, WIDTH):
            memory = span_over(from_line(place, j), WIDTH, n, parts)
            _turn(memory, stride, n, parts, tile + j * doubles_per_line, pitch, back)
    else:
        done = 0
    if done < lines and not back:  # lanes to spare must not hold subnormal numbers, which are slow
        last_group = tile + round_down(lines - 1, WIDTH) * doubles_per_line
        for k in range(doubles_per_line * WIDTH):
            last_group[k] = 0.0
    for j in range(done, lines):
        for part in range(parts):
            group = tile + (round_down(j, WIDTH) * doubles_per_line + part * pitch * WIDTH)
            lane = group + j % WIDTH
            for k in range(n):
                number = number_at(one_part(place, part), j, k)
                if back:
                    number[0] = lane[k * WIDTH]
                else:
                    lane[k * WIDTH] = number[0]


@helper
def _tile_sizes(address: int, task: int) -> tuple[int, int]:
    """Return the pitch that a task needs, and its doubles of work space."""
    plan = plan_at(address)
    if task < 0:
        return plan.n, cosine_lanes.work_size(table(address, COSINE))
    if plan.kernel == RADIX_FOLD:
        return plan.n, 0
    if plan.kernel == HALF_LENGTH:
        return plan.n, half_length.lanes_work_size(plan.n)
    return fourier_lanes.sizes(table(address, CONVOLUTION))


@helper
def _differentiate(address: int, order: int, vectors: Span, work: Span) -> None:
    """Differentiate one group in place, or two if the kernel is the radix fold."""
    plan = plan_at(address)
    if plan.in_one_pass and order > 1:
        half_length.even_of_lanes(table(address, EVEN_OF_LANES), plan.n, order, vectors, work)
        order %= 2
    for _ in range(order):
        if plan.kernel == HALF_LENGTH:
            half_length.first_of_lanes(table(address, FIRST_OF_LANES), plan.n, vectors, work)
        elif plan.kernel == RADIX_FOLD:
            code = table_address(address, FOLD_LANES_KERNEL)
            radix_fold_lanes.call(code, table(address, FOLD), vectors)
        else:
            fourier_lanes.convolve(table(address, CONVOLUTION), plan.n, vectors, work)
        if plan.in_s and plan.kernel != RADIX_FOLD:
            node_factors.multiply_lanes(address, vectors)


@helper
def _work_on_tile(address: int, task: int, groups: int, tile: Span, pitch: int, work: Span) -> None:
    plan = plan_at(address)
    for group in range(groups):
        vectors = tile + group * pitch * WIDTH
        if task < 0:
            cosine_lanes.transform(table(address, COSINE), plan.n, task, vectors, work)
        elif plan.kernel != RADIX_FOLD or group % 2 == 0:
            _differentiate(address, task, vectors, work)


@helper
def _fold_one_line(address: int, order: int, f: Lines, out: Lines, row: Span) -> None:
    n = plan_at(address).n
    for k in range(n):
        row[k] = number_at(f, 0, k)[0]
    for _ in range(order):
        radix_fold.call(table_address(address, FOLD_LINE_KERNEL), table(address, FOLD), row, row)
    for k in range(n):
        number_at(out, 0, k)[0] = row[k]


@kernel(types.none(_INT, _INT, _INT, _INT, LINES_TYPE, LINES_TYPE))
def in_lanes(address: int, task: int, lines: int, parts: int, f: Lines, out: Lines) -> None:
    """Do a task on real or complex lines. `out` is `f` itself, or apart from it.

    A task is the order of a derivative, or one of those of `cosine_lanes`, which are negative.
    """
    if parts == 2 and f.line_stride == COMPLEX_BYTES and out.line_stride == COMPLEX_BYTES:
        lines *= 2
        parts = 1
        f = parts_as_lines(f)
        out = parts_as_lines(out)
    plan = plan_at(address)
    pitch, work_size = _tile_sizes(address, task)
    height = WIDTH
    together = lines
    if task >= 0 and plan.kernel == RADIX_FOLD:  # it takes two whole groups at a time
        height = 2 * WIDTH // parts
        together = round_down(lines, height)
    if parts == 1 and (side_by_side(f) or side_by_side(out)):
        height = _SIDE_BY_SIDE_LINES
    owner, work = on_heap(work_size + height * parts * pitch)
    tile = work + work_size
    for first in range(0, together, height):
        count = min(height, together - first)
        _exchange(from_line(f, first), count, parts, plan.n, tile, pitch, False)
        _work_on_tile(address, task, parts * ((count + WIDTH - 1) // WIDTH), tile, pitch, work)
        _exchange(from_line(out, first), count, parts, plan.n, tile, pitch, True)
    for line in range(together, lines):
        for part in range(parts):
            source = one_part(from_line(f, line), part)
            _fold_one_line(address, task, source, one_part(from_line(out, line), part), tile)
    release(owner)
