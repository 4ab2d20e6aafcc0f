"""Arrays of any shape and type as the real, three-dimensional batches that kernels take."""

from __future__ import annotations

import collections
import contextlib
import itertools
import os
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any

import numpy as np

from .._codegen.vectors import LANES, round_up
from .arguments import COMPLEX, as_integer

Batch = tuple[np.ndarray, np.ndarray]

#: Points of work that repay the waking of a thread.
_SHARE = 2**15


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
        values, out = values.transpose(*axes, -1), out.transpose(*axes, -1)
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


def as_workers(value: Any) -> int:
    workers = as_integer("workers", value)
    if workers < 1 and workers != -1:
        raise ValueError(f"workers must be positive, or -1 for every core; got {workers}")
    return _CORES if workers == -1 else min(workers, _CORES)


def _new_pool() -> None:
    global _pool
    _pool = ThreadPoolExecutor(_CORES, "chebmap")  # its threads start with the first task


_CORES = os.cpu_count() or 1
_pool: ThreadPoolExecutor
_new_pool()
if hasattr(os, "register_at_fork"):  # a child has the pool, but none of its threads
    os.register_at_fork(after_in_child=_new_pool)


def share_out(task: Callable[..., None], batch: Batch, workers: int, fewest: int) -> None:
    """Run ``task(values, out)`` on the parts of a batch, in this thread and in helpers.

    Each takes the next part when it is free, because a helper can be slow to wake. A part has
    at least `fewest` lines, so that the task treats it as it would the whole.
    """
    values, out = batch
    axis = 0 if values.shape[0] > values.shape[1] else 1
    count = values.shape[axis]
    parts = min(8 * workers, count, values.size // _SHARE)
    if workers == 1 or parts <= 1:
        task(values, out)
        return
    length = max(count // parts, fewest)
    if length > LANES:
        length = round_up(length)
    edges = [*range(0, max(count - fewest, 0) + 1, length), count]
    cuts = collections.deque(itertools.pairwise(edges))  # whose pops are safe between threads

    def drain() -> None:
        while True:
            try:
                cut = (slice(None),) * axis + (slice(*cuts.popleft()),)
            except IndexError:
                return
            task(values[cut], out[cut])

    helpers: list[Future[None]] = []
    try:
        with contextlib.suppress(RuntimeError):  # the interpreter is shutting down
            helpers.extend(_pool.submit(drain) for _ in range(min(workers, len(cuts)) - 1))
        drain()
    finally:
        for helper in helpers:
            if not helper.cancel():
                helper.result()
