"""Arrays of any shape and type as the real, three-dimensional batches that kernels take."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from .arguments import COMPLEX

Batch = tuple[np.ndarray, np.ndarray]


def along_last(array: np.ndarray, axis: int) -> np.ndarray:
    """Move `axis` to the end, several times faster than `np.moveaxis`."""
    return array.transpose(*range(axis), *range(axis + 1, array.ndim), axis)


def batches(values: np.ndarray, out: np.ndarray) -> Iterator[Batch]:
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
    if (values.strides, values.dtype) == (
        out.strides,
        out.dtype,
    ) and values.ctypes.data == out.ctypes.data:
        return values
    try:
        overlap = np.shares_memory(values, out, max_work=10_000)  # type: ignore[arg-type]
    except np.exceptions.TooHardError:
        overlap = True
    return values.copy(order="K") if overlap else values
