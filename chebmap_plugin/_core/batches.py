"""Arrays of any shape and type as the real, three-dimensional batches that kernels take."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator

import numpy as np

from .arguments import COMPLEX, NumberOrArray, as_out

#: The effort that NumPy may spend to prove that two arrays are apart.
_MAX_OVERLAP_WORK = 10_000


def along_last(array: np.ndarray, axis: int) -> np.ndarray:
    """Move `axis` to the end, several times faster than `np.moveaxis`."""
    return array.transpose(*range(axis), *range(axis + 1, array.ndim), axis)


def batches(values: np.ndarray, out: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Yield views that cover two arrays whose lines run along the last axis."""
    if values.dtype == COMPLEX:
        yield from batches(values.real, out.real)
        yield from batches(values.imag, out.imag)
    elif values.ndim <= 2:
        spare = (None,) * (3 - values.ndim)
        yield values[spare], out[spare]
    else:
        # Lines that are close in memory go together. Any axes to spare are the shortest.
        axes = sorted(range(values.ndim - 1), key=lambda axis: values.shape[axis])
        axes[-2:] = sorted(axes[-2:], key=lambda axis: -abs(values.strides[axis]))
        values = values.transpose(*axes, -1)
        out = out.transpose(*axes, -1)
        for index in np.ndindex(values.shape[:-3]):
            yield values[index], out[index]


def apart_from(values: np.ndarray, out: np.ndarray) -> np.ndarray:
    """Return `values`, or a copy if writing one line of `out` could spoil another's input."""
    if not np.may_share_memory(values, out):
        return values
    same_layout = values.strides == out.strides and values.dtype == out.dtype
    if same_layout and values.ctypes.data == out.ctypes.data:
        return values
    try:
        overlap = np.shares_memory(values, out, max_work=_MAX_OVERLAP_WORK)  # type: ignore[arg-type]
    except np.exceptions.TooHardError:
        overlap = True
    return values.copy(order="K") if overlap else values


def with_target(
    values: np.ndarray, out: np.ndarray | None
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return values that are safe to read, the plain array to write, and the one to return."""
    if out is None:
        out = np.empty_like(values)
        return values, out, out
    target = as_out(out, values)
    return apart_from(values, target), target, out


def along_lines(
    task: Callable[..., None], values: np.ndarray, axis: int, shape: tuple[int, ...]
) -> NumberOrArray:
    """Run a kernel that turns each line along `axis` into an array of the given shape."""
    before, after = values.shape[:axis], values.shape[axis + 1 :]
    out = np.empty((*before, math.prod(shape), *after), values.dtype)
    for batch in batches(along_last(values, axis), along_last(out, axis)):
        task(*batch)
    return out.reshape(before + shape + after)[()]
