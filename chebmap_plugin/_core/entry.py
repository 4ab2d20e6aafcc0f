"""The quick way from Python to a derivative, with the checks made in compiled code."""

from __future__ import annotations

from numba import types

from .._codegen.jit import helper, kernel
from .._codegen.objects import ALIGNED, WRITEABLE, array_at, item, parts_of
from .._kernels.derivative import Batch, diff_line, diff_planes
from .._kernels.plan import plan_at


@helper
def _batch(address: int, axes: tuple[int, int, int]) -> Batch:
    array = array_at(address)
    first = item(array.strides, axes[0]) if axes[0] >= 0 else 0
    second = item(array.strides, axes[1]) if axes[1] >= 0 else 0
    return array.data, first, second, item(array.strides, axes[2])


@helper
def _extent(batch: Batch, shape: tuple[int, int, int], parts: int) -> tuple[int, int]:
    low = high = batch[0]
    for axis in range(3):
        reach = (shape[axis] - 1) * batch[axis + 1]
        low, high = low + min(reach, 0), high + max(reach, 0)
    return low, high + 8 * parts


@kernel(types.boolean(*[types.int64] * 6), allocates=False)
def diff_if_plain(plan: int, known: int, order: int, axis: int, values: int, out: int) -> bool:
    """Differentiate if nothing needs converting, copying or explaining, or else return False.

    `values` and `out` are the addresses of any two Python objects.
    """
    parts = parts_of(values, known, ALIGNED)
    if parts == 0 or parts_of(out, known, ALIGNED | WRITEABLE) != parts:
        return False
    u, du, n = array_at(values), array_at(out), plan_at(plan).n
    ndim = int(u.ndim)
    if not (du.ndim == ndim <= 3 and -ndim <= axis < ndim):
        return False
    for i in range(ndim):
        if item(u.shape, i) != item(du.shape, i) or item(du.strides, i) == 0:
            return False
    axis += ndim * (axis < 0)
    second = ndim - 1 - (axis == ndim - 1)
    first = second - 1 - (axis == second - 1)
    planes = item(u.shape, first) if first >= 0 else 1
    lines = item(u.shape, second) if second >= 0 else 1
    f, df = _batch(values, (first, second, axis)), _batch(out, (first, second, axis))
    if item(u.shape, axis) != n:
        return False
    if ndim == 1 and f[3] == df[3] == 8 and parts == 1:
        diff_line(plan, order, f[0], df[0])
        return True
    (low, high), (start, stop) = (
        _extent(f, (planes, lines, n), parts),
        _extent(df, (planes, lines, n), parts),
    )
    if f != df and low < stop and start < high:
        return False
    diff_planes(plan, order, parts, planes, lines, f, df)
    return True
