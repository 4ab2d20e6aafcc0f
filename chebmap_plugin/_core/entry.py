"""The quick way from Python to a derivative or a transform, with its checks compiled.

The general checks in Python cost as much as the derivative of a 65 × 65 field. These kernels read
the two arrays' headers themselves, and decline whatever needs converting, copying or explaining.
"""

from __future__ import annotations

from numba import types

from .._codegen.jit import helper, kernel
from .._codegen.objects import ALIGNED, OBJECT, WRITEABLE, array_at, count_parts, identity, item
from .._codegen.span import DOUBLE_BYTES, on_heap, release, span_at
from .._kernels.calculus.derivative import diff_line, diff_planes
from .._kernels.plan import CONVOLUTION, FOURIER, plan_at, table
from .._kernels.tiles import Batch, extent, overlap
from .._kernels.transforms.cosine_batch import transform_planes
from .._kernels.transforms.fourier import convolve

MAX_AXES = 3


@helper
def _along(numbers: int, axis: int, otherwise: int) -> int:
    """Return one entry of a shape or of strides. A negative axis is one that the array lacks."""
    return item(numbers, axis) if axis >= 0 else otherwise


@helper
def _batch(address: int, plane_axis: int, line_axis: int, axis: int) -> Batch:
    array = array_at(address)
    plane_stride = _along(array.strides, plane_axis, 0)
    line_stride = _along(array.strides, line_axis, 0)
    return Batch(array.data, plane_stride, line_stride, item(array.strides, axis))


@helper
def _extent_of(batch: Batch, shape: tuple[int, int, int], parts: int) -> tuple[int, int]:
    strides = batch.plane_stride, batch.line_stride, batch.point_stride
    return extent(batch.address, shape, strides, DOUBLE_BYTES * parts)


@helper
def _are_the_same(a: Batch, b: Batch) -> bool:
    same_lines = a.line_stride == b.line_stride and a.point_stride == b.point_stride
    return same_lines and a.address == b.address and a.plane_stride == b.plane_stride


@kernel(types.boolean(*[types.int64] * 6), allocates=False)
def _run_batch(plan: int, task: int, axis: int, parts: int, values: int, out: int) -> bool:
    source = array_at(values)
    target = array_at(out)
    ndim = int(source.ndim)
    for i in range(ndim):
        if item(source.shape, i) != item(target.shape, i) or item(target.strides, i) == 0:
            return False
    line_axis = ndim - 2 if axis == ndim - 1 else ndim - 1
    plane_axis = line_axis - 2 if axis == line_axis - 1 else line_axis - 1
    planes = _along(source.shape, plane_axis, 1)
    lines = _along(source.shape, line_axis, 1)
    f = _batch(values, plane_axis, line_axis, axis)
    result = _batch(out, plane_axis, line_axis, axis)
    shape = planes, lines, plan_at(plan).n
    if overlap(_extent_of(f, shape, parts), _extent_of(result, shape, parts)) and not _are_the_same(
        f, result
    ):
        return False
    if task < 0:
        return transform_planes(plan, task, parts, planes, lines, f, result)
    diff_planes(plan, task, parts, planes, lines, f, result)
    return True


@kernel(types.boolean(*[types.int64] * 3, OBJECT, OBJECT), allocates=False)
def run_if_plain(plan: int, task: int, axis: int, values: object, out: object) -> bool:
    """Take a derivative of order `task`, or do a task of `cosine_lanes`. Tell if it is done."""
    known = plan_at(plan).known
    n = plan_at(plan).n
    parts = count_parts(identity(values), known, ALIGNED)
    if parts == 0 or count_parts(identity(out), known, ALIGNED | WRITEABLE) != parts:
        return False
    source = array_at(identity(values))
    target = array_at(identity(out))
    ndim = int(source.ndim)
    if not (target.ndim == ndim <= MAX_AXES and -ndim <= axis < ndim):
        return False
    if axis < 0:
        axis += ndim
    if item(source.shape, axis) != n or item(target.shape, axis) != n:
        return False
    is_real_line = ndim == 1 and parts == 1
    if (
        is_real_line
        and task >= 0
        and item(source.strides, 0) == item(target.strides, 0) == DOUBLE_BYTES
    ):
        diff_line(plan, task, source.data, target.data)
        return True
    return _run_batch(plan, task, axis, parts, identity(values), identity(out))


@kernel(types.none(types.int64, OBJECT, OBJECT))
def run_line(plan: int, values: object, out: object) -> None:
    """Take the first derivative of one contiguous real line, with no checks.

    Most sizes use the convolution, and so never wait for `diff_line` to compile.
    """
    source = array_at(identity(values)).data
    target = array_at(identity(out)).data
    grid = plan_at(plan)
    if grid.kernel != FOURIER or grid.in_s:
        diff_line(plan, 1, source, target)
        return
    owner, work = on_heap(grid.scratch)
    convolve(
        table(plan, CONVOLUTION), grid.n, span_at(source, grid.n), span_at(target, grid.n), work
    )
    release(owner)
