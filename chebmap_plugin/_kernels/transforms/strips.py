"""A batch of lines, taken a strip at a time with a line in each lane.

A task is the order of a derivative, or one of those of `cosine_lanes`, which are negative.
"""

from __future__ import annotations

from numba import types

from ..._codegen.jit import kernel
from ..._codegen.span import Span, on_heap, release, span_at, span_type
from ..._codegen.vectors import (
    LANES,
    WIDTH,
    Index,
    Memory,
    cases,
    loop,
    native_codelet,
    round_up,
    transposed,
)
from ..plan import CONVOLUTION, COSINE, plan_at, table
from ..tiles import (
    PLACE,
    Batch,
    Place,
    exchange,
    in_doubles,
    later,
    plane_of,
    regrouped,
    side_by_side,
    span_over,
)
from . import cosine_lanes, cosine_line, fourier_lanes

#: Lines side by side are copied this many at a time, so that whole cache lines are used.
_STRIP = 16
_INT, _BATCH = types.int64, types.UniTuple(types.int64, 4)


@native_codelet
def _turn(
    lines: Memory, step: Index, n: Index, kind: Index, tile: Memory, pitch: Index, back: Index
) -> None:
    """Move real or complex contiguous lines to the lanes or back. The last squares overlap."""
    for direction in cases(back, (0, 1)):
        for parts in cases(kind, (1, 2)):
            points = WIDTH // parts
            for start in loop(0, n, points):
                i = start.at_most(n - points)
                places = [
                    (lines, [step * k + i * parts for k in range(WIDTH)]),
                    (tile, [(i + k // parts + pitch * (k % parts)) * WIDTH for k in range(WIDTH)]),
                ]
                (source, reads), (target, writes) = places[::-1] if direction else places
                for at, vector in zip(writes, transposed([source[r] for r in reads]), strict=True):
                    target[at] = vector


@native_codelet
def _copy(
    lines: Memory, step: Index, n: Index, count: Index, tile: Memory, pitch: Index, back: Index
) -> None:
    """Move lines that lie side by side to the lanes, or back."""
    for direction in cases(back, (0, 1)):
        for i in loop(0, n, 1):
            for j in loop(0, count):
                outer, inner = i * step + j, j * pitch + i * WIDTH
                if direction:
                    lines[outer] = tile[inner]
                else:
                    tile[inner] = lines[outer]


@kernel(types.none(PLACE, _INT, _INT, _INT, span_type, _INT, types.boolean), allocates=False)
def _exchange(
    place: Place, lines: int, parts: int, n: int, tile: Span, pitch: int, back: bool
) -> None:
    """Copy lines to a tile, or back. Each part of each vector of lines takes `pitch` vectors."""
    whole, group = lines & -WIDTH, parts * pitch
    if parts == 1 and side_by_side(place):
        _copy(span_over(place, lines, n, 1), place[2] >> 3, n, whole, tile, pitch, back)
    elif place[2] == 8 * parts and in_doubles(place[1]) and n >= WIDTH:
        for j in range(0, whole, WIDTH):
            memory = span_over(later(place, j), WIDTH, n, parts)
            _turn(memory, place[1] >> 3, n, parts, tile + j * group, pitch, back)
    else:
        whole = 0
    if whole < lines and not back:  # lanes to spare must not hold subnormal numbers, which are slow
        for k in range(group * WIDTH):
            tile[((lines - 1) & -WIDTH) * group + k] = 0.0
    for j in range(whole, lines):
        for part in range(parts):
            lane = tile + ((j & -WIDTH) * group + part * pitch * WIDTH + j % WIDTH)
            for k in range(n):
                number = span_at(place[0] + j * place[1] + k * place[2] + 8 * part, 1)
                if back:
                    number[0] = lane[k * WIDTH]
                else:
                    lane[k * WIDTH] = number[0]


@kernel(types.none(_INT, _INT, _INT, _INT, PLACE, PLACE))
def in_lanes(address: int, task: int, lines: int, parts: int, f: Place, out: Place) -> None:
    """Do a task on real or complex lines. `out` is `f` itself, or apart from it."""
    if parts == 2 and f[1] == 16 and out[1] == 16:  # side by side: twice as many real lines
        lines, parts, f, out = 2 * lines, 1, (f[0], 8, f[2]), (out[0], 8, out[2])
    n, own = plan_at(address).n, table(address, COSINE if task < 0 else CONVOLUTION)
    pitch, size = (n, cosine_lanes.work_size(own)) if task < 0 else fourier_lanes.sizes(own)
    height = _STRIP if side_by_side(f) or side_by_side(out) else WIDTH
    owner, work = on_heap(size + height * parts * pitch)
    tile = work + size
    for first in range(0, lines, height):
        count = min(height, lines - first)
        _exchange(later(f, first), count, parts, n, tile, pitch, False)
        for j in range(0, parts * ((count + WIDTH - 1) & -WIDTH), WIDTH):
            if task < 0:
                cosine_lanes.transform(own, n, task, tile + j * pitch, work)
            for _ in range(task):
                fourier_lanes.convolve(own, n, tile + j * pitch, work)
        _exchange(later(out, first), count, parts, n, tile, pitch, True)
    release(owner)


@kernel(types.none(_INT, _INT, _INT, _INT, PLACE, PLACE))
def _one_by_one(address: int, task: int, lines: int, parts: int, f: Place, out: Place) -> None:
    """As `in_lanes`, for a transform whose length does not suit the lanes."""
    n = plan_at(address).n
    pitch = round_up(n) | LANES
    owner, tile = on_heap(min(lines, LANES) * pitch)
    for first in range(0, lines, LANES):
        count = min(LANES, lines - first)
        for part in range(0, 8 * parts, 8):
            exchange(later((f[0] + part, f[1], f[2]), first), count, n, tile, pitch, False)
            for row in range(count):
                cosine_line.do_task(address, task, tile + row * pitch)
            exchange(later((out[0] + part, out[1], out[2]), first), count, n, tile, pitch, True)
    release(owner)


@kernel(types.boolean(_INT, _INT, _INT, _INT, _INT, _BATCH, _BATCH))
def transform_planes(
    address: int, task: int, parts: int, planes: int, lines: int, f: Batch, out: Batch
) -> bool:
    """Do a task of `cosine_lanes`, or return False if there are too few lines to fill them."""
    planes, lines, f, out = regrouped(planes, lines, f, out)
    if 2 * lines <= WIDTH:
        return False
    for i in range(planes):
        if cosine_lanes.work_size(table(address, COSINE)):
            in_lanes(address, task, lines, parts, plane_of(f, i), plane_of(out, i))
        else:
            _one_by_one(address, task, lines, parts, plane_of(f, i), plane_of(out, i))
    return True
