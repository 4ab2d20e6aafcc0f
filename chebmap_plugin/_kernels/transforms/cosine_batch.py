"""Cosine transforms of many lines: a line in each lane where the length allows, or one by one."""

from __future__ import annotations

from numba import types

from ..._codegen.jit import kernel
from ..._codegen.span import on_heap, release
from ..._codegen.vectors import LANES, WIDTH, odd_pitch
from ..plan import COSINE, plan_at, table
from ..tiles import (
    BATCH_TYPE,
    LINES_TYPE,
    Batch,
    Lines,
    exchange,
    from_line,
    one_part,
    plane_of,
    regrouped,
)
from . import cosine_lanes, cosine_line
from .strips import in_lanes

_INT = types.int64


@kernel(types.none(_INT, _INT, _INT, _INT, LINES_TYPE, LINES_TYPE))
def one_by_one(address: int, task: int, lines: int, parts: int, f: Lines, out: Lines) -> None:
    n = plan_at(address).n
    pitch = odd_pitch(n)
    owner, tile = on_heap(min(lines, LANES) * pitch)
    for first in range(0, lines, LANES):
        count = min(LANES, lines - first)
        for part in range(parts):
            exchange(from_line(one_part(f, part), first), count, n, tile, pitch, False)
            for row in range(count):
                cosine_line.do_task(address, task, tile + row * pitch)
            exchange(from_line(one_part(out, part), first), count, n, tile, pitch, True)
    release(owner)


@kernel(types.boolean(_INT, _INT, _INT, _INT, _INT, BATCH_TYPE, BATCH_TYPE))
def transform_planes(
    address: int, task: int, parts: int, planes: int, lines: int, f: Batch, out: Batch
) -> bool:
    """Do a task of `cosine_lanes`, or return False if there are too few lines to fill the lanes."""
    planes, lines, f, out = regrouped(planes, lines, f, out)
    if 2 * lines <= WIDTH:
        return False
    for i in range(planes):
        if cosine_lanes.work_size(table(address, COSINE)):
            in_lanes(address, task, lines, parts, plane_of(f, i), plane_of(out, i))
        else:
            one_by_one(address, task, lines, parts, plane_of(f, i), plane_of(out, i))
    return True
