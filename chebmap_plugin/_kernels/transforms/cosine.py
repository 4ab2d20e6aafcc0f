"""Lines of values to their Chebyshev coefficients and back, and the filter between the two."""

from __future__ import annotations

import numpy as np
import rocket_fft
from numba import types

from ..._codegen.jit import kernel
from ..._codegen.span import on_heap, release
from ..._codegen.vectors import LANES, odd_pitch
from ..plan import FILTER, LINES, LINES_OUT, table
from ..tiles import batch_of, exchange, lines_of, plane_of
from .cosine_batch import one_by_one, transform_planes
from .fourier import convolve, work_size


@kernel(types.boolean(types.int64, types.int64, types.int64, LINES, LINES_OUT))
def transform_parts(
    address: int, task: int, parts: int, lines: np.ndarray, out: np.ndarray
) -> bool:
    """Do a task of `cosine_lanes`. With two parts, an imaginary one follows each number.

    It returns True, which users' cached code looks for.
    """
    planes, count, _ = lines.shape
    f = batch_of(lines)
    result = batch_of(out)
    if planes * count == 1 or not transform_planes(address, task, parts, planes, count, f, result):
        for i in range(planes):
            one_by_one(address, task, count, parts, plane_of(f, i), plane_of(result, i))
    return True


@kernel(types.none(LINES, LINES_OUT))
def coeffs_lines(values: np.ndarray, out: np.ndarray) -> None:
    """Store each line's coefficients, by rocket-fft. Only users' cached code calls this."""
    planes, lines, n = values.shape
    if planes * lines > 0:
        rocket_fft.dct(values[:, :, ::-1], out, np.full(1, 2), 1, 1 / (n - 1), False, 1)
    for i in range(planes):
        for j in range(lines):
            out[i, j, 0] /= 2
            out[i, j, n - 1] /= 2


@kernel(types.none(LINES, LINES_OUT))
def values_lines(coeffs: np.ndarray, out: np.ndarray) -> None:
    """Invert `coeffs_lines`."""
    planes, lines, n = coeffs.shape
    for i in range(planes):
        for j in range(lines):
            for k in range(n):
                out[i, j, k] = coeffs[i, j, k] * (-0.5 if k % 2 else 0.5)
            out[i, j, 0] *= 2
            out[i, j, n - 1] *= 2
    if planes * lines > 0:
        rocket_fft.dct(out, out, np.full(1, 2), 1, 1.0, False, 1)


@kernel(types.none(types.int64, types.int64, LINES, LINES_OUT))
def filter_lines(address: int, order: int, values: np.ndarray, out: np.ndarray) -> None:
    """Add to each line the change that the filter makes. `out` is `values`, or apart from it.

    The change is a convolution of the differences. So a constant is kept exactly, and a smooth
    line takes on less noise than two transforms would give it.
    """
    planes, lines, n = values.shape
    damper = table(address, FILTER + order - 1)
    pitch = odd_pitch(n)
    height = max(min(lines, LANES), 1)
    owner, change = on_heap((height + 1) * pitch + work_size(damper))
    tile = change + pitch
    for i in range(planes):
        for j in range(0, lines, height):
            count = min(height, lines - j)
            exchange(lines_of(values, i, j), count, n, tile, pitch, False)
            for row in range(count):
                f = tile + row * pitch
                convolve(damper, n, f, change, tile + height * pitch)
                change[n - 1] = -change[n - 1]  # this kernel is odd
                for k in range(n):
                    f[k] += change[k]
            exchange(lines_of(out, i, j), count, n, tile, pitch, True)
    release(owner)
