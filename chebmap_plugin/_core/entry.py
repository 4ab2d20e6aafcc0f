"""The quick way from Python to a derivative or a transform, with its checks compiled."""

from __future__ import annotations

from typing import Any

from numba import types

from .._codegen.jit import helper, kernel
from .._codegen.objects import ALIGNED, OBJECT, WRITEABLE, array_at, identity, item, parts_of
from .._kernels.calculus.derivative import diff_line, diff_planes
from .._kernels.plan import plan_at
from .._kernels.tiles import Batch, extent, overlap
from .._kernels.transforms.strips import transform_planes


@helper
def _batch(address: int, axes: tuple[int, int, int]) -> Batch:
    array = array_at(address)
    first = item(array.strides, axes[0]) if axes[0] >= 0 else 0
    second = item(array.strides, axes[1]) if axes[1] >= 0 else 0
    return array.data, first, second, item(array.strides, axes[2])


@kernel(types.boolean(*[types.int64] * 6), allocates=False)
def _run_batch(plan: int, task: int, axis: int, parts: int, values: int, out: int) -> bool:
    u, du, n = array_at(values), array_at(out), plan_at(plan).n
    ndim = int(u.ndim)
    for i in range(ndim):
        if item(u.shape, i) != item(du.shape, i) or item(du.strides, i) == 0:
            return False
    second = ndim - 1 - (axis == ndim - 1)
    first = second - 1 - (axis == second - 1)
    planes = item(u.shape, first) if first >= 0 else 1
    lines = item(u.shape, second) if second >= 0 else 1
    f, df = _batch(values, (first, second, axis)), _batch(out, (first, second, axis))
    shape, size = (planes, lines, n), 8 * parts
    if f != df and overlap(extent(f[0], shape, f[1:], size), extent(df[0], shape, df[1:], size)):
        return False
    if task < 0:
        return transform_planes(plan, task, parts, planes, lines, f, df)
    diff_planes(plan, task, parts, planes, lines, f, df)
    return True


@kernel(types.boolean(*[types.int64] * 3, OBJECT, OBJECT), allocates=False)
def run_if_plain(plan: int, task: int, axis: int, source: Any, target: Any) -> bool:
    """Do a task of `strips` if nothing needs converting, copying or explaining, or return False."""
    values, out, known = identity(source), identity(target), plan_at(plan).known
    parts = parts_of(values, known, ALIGNED)
    if parts == 0 or parts_of(out, known, ALIGNED | WRITEABLE) != parts:
        return False
    u, du, n = array_at(values), array_at(out), plan_at(plan).n
    ndim = int(u.ndim)
    if not (du.ndim == ndim <= 3 and -ndim <= axis < ndim):
        return False
    axis = axis + ndim if axis < 0 else axis
    if item(u.shape, axis) != n or item(du.shape, axis) != n:
        return False
    if ndim == parts == 1 and task >= 0 and item(u.strides, 0) == item(du.strides, 0) == 8:
        diff_line(plan, task, u.data, du.data)
        return True
    return _run_batch(plan, task, axis, parts, values, out)
