"""Definite and indefinite integrals: ∫ f dx = ∫ F(ξ)·(dx/dξ) dξ, by Clenshaw and Curtis."""

from __future__ import annotations

import numpy as np
import rocket_fft
from numba import types

from .._codegen.jit import kernel
from .plan import LINES, LINES_OUT, STRETCH, WEIGHTS, WEIGHTS_ARRAY, table, table_address
from .rounding import two_sum

_RUN = 16  # terms added plainly between two compensated additions


@kernel(types.int64(types.int64))
def weights_address(address: int) -> int:
    """Return the address of the quadrature weights."""
    return table_address(address, WEIGHTS)


@kernel(types.int64(types.int64))
def weights_array(address: int) -> int:
    """Return the address of the NumPy array of the quadrature weights."""
    return table_address(address, WEIGHTS_ARRAY)


@kernel(types.none(types.int64, LINES, LINES_OUT))
def integrate_lines(address: int, values: np.ndarray, out: np.ndarray) -> None:
    """Store each line's integral in a line of length one."""
    planes, lines, n = values.shape
    weights = table(address, WEIGHTS)
    for i in range(planes):
        for j in range(lines):
            total = lost = 0.0
            for start in range(0, n, _RUN):
                run = 0.0
                for k in range(start, min(start + _RUN, n)):
                    run += weights[k] * values[i, j, k]
                total, error = two_sum(total, run)  # so that the error does not grow with n
                lost += error
            out[i, j, 0] = total + lost if np.isfinite(total) else total


@kernel(types.none(types.int64, LINES, LINES_OUT))
def cumsum_lines(address: int, values: np.ndarray, out: np.ndarray) -> None:
    """Store each line's antiderivative, zero at the left end."""
    planes, lines, n = values.shape
    last, stretch = n - 1, table(address, STRETCH)
    a, b, axes = np.empty(n), np.empty(n), np.zeros(1, np.int64)
    for i in range(planes):
        for j in range(lines):
            for k in range(n):
                b[k] = values[i, j, k] * stretch[k]
            rocket_fft.dct(b, a, axes, 1, 1.0 / last, False, 1)
            a[last] /= 2
            # The series is in cos θ = −ξ, so b_k = (a_{k+1} − a_{k−1})/2k.
            b[0] = 0.0
            for k in range(1, n):
                b[k] = ((a[k + 1] if k < last else 0.0) - a[k - 1]) / (2 * k)
            b[last - 1] -= a[last] / (2 * n)  # on the grid, T_{N+1} is T_{N−1}
            b[last] *= 2
            rocket_fft.dct(b, a, axes, 1, 0.5, False, 1)
            for k in range(n):
                out[i, j, k] = a[k] - a[0]
