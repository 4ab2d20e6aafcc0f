"""The methods of a basis in jitted code."""

from __future__ import annotations

from typing import Any

import numpy as np
from numba.core import types
from numba.cpython.unsafe.tuple import tuple_setitem
from numba.extending import overload_method

from .._codegen.jit import jitable, kernel
from .._codegen.span import address_of, release
from .._core.arguments import parts_of
from .._core.limits import (
    check_axis,
    check_inside,
    check_order,
    check_out_shape,
    check_out_strides,
    check_terms,
    check_workers,
)
from .._kernels.calculus.derivative import diff_line, diff_parts
from .._kernels.calculus.quadrature import cumsum_lines, integrate_lines
from .._kernels.calculus.sharing import diff_shared
from .._kernels.evaluation.barycentric import interpolate_lines
from .._kernels.plan import plan_at
from .._kernels.transforms.cosine import filter_lines, transform_parts
from .._kernels.transforms.cosine_lanes import TO_COEFFS, TO_VALUES
from .arrays import (
    as_lines,
    as_numbers,
    is_line,
    is_none,
    may_spoil,
    require_integer,
    require_numbers,
    require_out,
    without_axis,
)
from .model import BasisType


def _require_values(values: Any, axis: Any) -> tuple[Any, int]:
    require_integer("axis", axis)
    return require_numbers("values", values, range(1, 4))


@kernel(types.none(*[types.int64] * 7))
def checked_diff_line(
    plan: int, order: int, axis: int, source: int, size: int, target: int, out_size: int
) -> None:
    """Check and differentiate one contiguous line, so that the caller compiles a single call."""
    check_axis((size,), axis, plan_at(plan).n)
    check_order(order)
    check_out_shape((out_size,), (size,))
    diff_line(plan, order, source, target)


@jitable
def _check_call(basis: Any, values: np.ndarray, axis: int, out: np.ndarray) -> int:
    along = check_axis(values.shape, axis, basis.n)
    check_out_shape(out.shape, values.shape)
    check_out_strides(out.shape, out.strides)
    return along


@jitable
def _diff_into(
    basis: Any, values: np.ndarray, order: int, axis: int, out: np.ndarray, workers: int | None
) -> np.ndarray:
    """Check and differentiate a batch. With None for `workers`, no code for threads is compiled."""
    along = _check_call(basis, values, axis, out)
    check_order(order)
    if may_spoil(values, out):
        copy = values.copy()
        _diff_batch(basis._plan, order, copy, along, out, workers)
    else:
        _diff_batch(basis._plan, order, values, along, out, workers)
    release(basis)
    return out


@jitable
def _diff_batch(
    plan: int, order: int, values: np.ndarray, axis: int, out: np.ndarray, workers: int | None
) -> None:
    source = as_lines(values, axis, 0)
    target = as_lines(out, axis, 0)
    if workers is None:
        diff_parts(plan, order, parts_of(out), source, target)
    else:
        check_workers(workers)
        diff_shared(plan, order, parts_of(out), source, target, workers)
    release(values)


@overload_method(BasisType, "diff", inline="always", strict=False)
def _diff(
    basis: Any, values: Any, order: Any = 1, axis: Any = -1, out: Any = None, workers: Any = None
) -> Any:
    dtype, ndim = _require_values(values, axis)
    require_integer("order", order)
    if not is_none(workers):
        require_integer("workers", workers)

    def new_line(
        basis: Any,
        values: Any,
        order: int = 1,
        axis: int = -1,
        out: Any = None,
        workers: Any = None,
    ) -> Any:
        size = values.size
        new = np.empty(size)
        checked_diff_line(basis._plan, order, axis, address_of(values), size, address_of(new), size)
        release(values, basis)
        return new

    def line(
        basis: Any,
        values: Any,
        order: int = 1,
        axis: int = -1,
        out: Any = None,
        workers: Any = None,
    ) -> Any:
        source = address_of(values)
        checked_diff_line(basis._plan, order, axis, source, values.size, address_of(out), out.size)
        release(values, basis)
        return out

    def new_batch(
        basis: Any,
        values: Any,
        order: int = 1,
        axis: int = -1,
        out: Any = None,
        workers: Any = None,
    ) -> Any:
        array = as_numbers(values)
        return _diff_into(basis, array, order, axis, np.empty_like(array), workers)

    def batch(
        basis: Any,
        values: Any,
        order: int = 1,
        axis: int = -1,
        out: Any = None,
        workers: Any = None,
    ) -> Any:
        return _diff_into(basis, as_numbers(values), order, axis, out, workers)

    is_one_line = is_line(values) and is_none(workers)
    if is_none(out):
        return new_line if is_one_line else new_batch
    require_out(out, dtype, ndim)
    return line if is_one_line and is_line(out) else batch


@jitable
def _prepare(basis: Any, values: np.ndarray, axis: int, length: int) -> tuple[Any, int, Any]:
    """Return the values, their axis, and a new array whose lines have the given length."""
    array = as_numbers(values)
    along = check_axis(array.shape, axis, basis.n)
    return array, along, np.empty(tuple_setitem(array.shape, along, length), array.dtype)


@jitable
def _interpolate_flat(basis: Any, values: np.ndarray, at: np.ndarray, axis: int) -> tuple[Any, int]:
    array, along, out = _prepare(basis, values, axis, at.size)
    for point in at:
        check_inside(point, point, basis._left, basis._right)
    for part in range(parts_of(out)):
        interpolate_lines(basis._plan, at, as_lines(array, along, part), as_lines(out, along, part))
    release(array, basis)
    return out, along


@overload_method(BasisType, "interpolate", strict=False)
def _interpolate(basis: Any, values: Any, at: Any, axis: Any = -1) -> Any:
    _, ndim = _require_values(values, axis)
    _, at_ndim = require_numbers("at", at, range(4 if ndim == 1 else 2), real=True)

    def point(basis: Any, values: Any, at: Any, axis: int = -1) -> Any:
        return without_axis(*_interpolate_flat(basis, values, as_numbers(at).ravel(), axis))

    def row(basis: Any, values: Any, at: Any, axis: int = -1) -> Any:
        return _interpolate_flat(basis, values, as_numbers(at), axis)[0]

    def grid(basis: Any, values: Any, at: Any, axis: int = -1) -> Any:
        return _interpolate_flat(basis, values, as_numbers(at).ravel(), axis)[0].reshape(at.shape)

    return (point, row, grid, grid)[at_ndim]


@overload_method(BasisType, "integrate", strict=False)
def _integrate(basis: Any, values: Any, axis: Any = -1) -> Any:
    _require_values(values, axis)

    def integrate(basis: Any, values: Any, axis: int = -1) -> Any:
        array, along, out = _prepare(basis, values, axis, 1)
        for part in range(parts_of(out)):
            integrate_lines(basis._plan, as_lines(array, along, part), as_lines(out, along, part))
        release(array, basis)
        return without_axis(out, along)

    return integrate


@overload_method(BasisType, "cumsum", strict=False)
def _cumsum(basis: Any, values: Any, axis: Any = -1) -> Any:
    _require_values(values, axis)

    def cumsum(basis: Any, values: Any, axis: int = -1) -> Any:
        array, along, out = _prepare(basis, values, axis, basis.n)
        for part in range(parts_of(out)):
            cumsum_lines(basis._plan, as_lines(array, along, part), as_lines(out, along, part))
        release(array, basis)
        return out

    return cumsum


@jitable
def _transform(basis: Any, task: int, array: np.ndarray, axis: int, out: np.ndarray) -> None:
    source = as_lines(array, axis, 0)
    transform_parts(basis._plan, task, parts_of(out), source, as_lines(out, axis, 0))


@overload_method(BasisType, "to_coeffs", strict=False)
def _to_coeffs(basis: Any, values: Any, axis: Any = -1) -> Any:
    _require_values(values, axis)

    def to_coeffs(basis: Any, values: Any, axis: int = -1) -> Any:
        array, along, out = _prepare(basis, values, axis, basis.n)
        _transform(basis, TO_COEFFS, array, along, out)
        release(array, basis)
        return out

    return to_coeffs


@overload_method(BasisType, "to_values", strict=False)
def _to_values(basis: Any, coeffs: Any, axis: Any = -1) -> Any:
    require_integer("axis", axis)
    require_numbers("coeffs", coeffs, range(1, 4))

    def to_values(basis: Any, coeffs: Any, axis: int = -1) -> Any:
        array = as_numbers(coeffs)
        along = check_terms(array.shape, axis, basis.n)
        out = np.empty(array.shape, array.dtype)
        _transform(basis, TO_VALUES, array, along, out)
        release(array, basis)
        return out

    return to_values


@jitable
def _filter_batch(plan: int, order: int, values: np.ndarray, axis: int, out: np.ndarray) -> None:
    for part in range(parts_of(out)):
        filter_lines(plan, order, as_lines(values, axis, part), as_lines(out, axis, part))
    release(values)


@jitable
def _filter_into(
    basis: Any, values: np.ndarray, order: int, axis: int, out: np.ndarray
) -> np.ndarray:
    along = _check_call(basis, values, axis, out)
    check_order(order, 1)
    if may_spoil(values, out):
        _filter_batch(basis._plan, order, values.copy(), along, out)
    else:
        _filter_batch(basis._plan, order, values, along, out)
    release(basis)
    return out


@overload_method(BasisType, "filter", strict=False)
def _filter(basis: Any, values: Any, order: Any = 16, axis: Any = -1, out: Any = None) -> Any:
    dtype, ndim = _require_values(values, axis)
    require_integer("order", order)

    def new(basis: Any, values: Any, order: int = 16, axis: int = -1, out: Any = None) -> Any:
        array = as_numbers(values)
        return _filter_into(basis, array, order, axis, np.empty_like(array))

    def into(basis: Any, values: Any, order: int = 16, axis: int = -1, out: Any = None) -> Any:
        return _filter_into(basis, as_numbers(values), order, axis, out)

    if is_none(out):
        return new
    require_out(out, dtype, ndim)
    return into
