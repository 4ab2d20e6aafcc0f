"""The error of a derivative, estimated from the samples alone.

The *response* to a band is how much the derivative changes when that band at the top of the
Chebyshev series is aliased down, as on a coarser grid. While the series decays, the response
shrunk by that decay is the discretization error. Once the series has levelled off, it is the
response to noise, whatever its source and wherever in the domain it sits. Beneath both lies a
*floor*: what rounding x and f must leave in each sample, times the derivative's gain there.

These give typical errors. The factors that make them bounds were fitted to 6,000 cases.
"""

from __future__ import annotations

import math

import numpy as np
import rocket_fft
from numba import types

from ..._codegen.floats import exponent_of, two_to
from ..._codegen.jit import helper, kernel
from ..._codegen.span import address_of
from ..plan import HALF_SINES, LINES, LINES_OUT, NODES, STRETCH, plan_at, table
from ..rounding import UNIT_ROUNDOFF
from .derivative import diff_line

_SHORT = 16  # a series of lower degree shows no plateau and hardly a rate of decay


@helper
def _sizes(a: np.ndarray, start: int, stop: int) -> tuple[float, float]:
    """Return the root mean square and the largest magnitude of a[start:stop]."""
    start = max(start, 0)
    squares = 0.0
    peak = 0.0
    for k in range(start, stop):
        squares += a[k] * a[k]
        peak = max(peak, abs(a[k]))
    return math.sqrt(squares / max(stop - start, 1)), peak


@helper
def _fill_gain(address: int, order: int, gain: np.ndarray) -> None:
    """Store how much each node's derivative magnifies an error in the samples near it.

    In ξ that is T_N^(m)(1) ≈ N^2m/(2m − 1)!! at an end, and (N/sin θ)^m inside.
    """
    last = gain.size - 1
    sine = table(address, HALF_SINES)
    stretch = table(address, STRETCH)
    for j in range(last // 2 + 1):
        product = 1.0
        for k in range(order):
            product *= last / (max(2 * sine[j] * sine[last - j], (2 * k + 1) / last) * stretch[j])
        gain[j] = gain[last - j] = product


@helper
def _response(address: int, order: int, a: np.ndarray, band: int) -> tuple[float, bool]:
    """Return the response to a band, and whether its cause is spread over the domain."""
    # The interpolant of degree M = N − band is off by Σ a_k (T_k − T_{2M−k}), over k > M.
    last = a.size
    change = np.zeros(a.size + 1)
    for k in range(last - band + 1, last + 1):
        change[k] = a[k - 1] * (1.0 if k == last else 0.5)
        change[2 * (last - band) - k] = -0.5 * a[k - 1]
    rocket_fft.dct(change, change, np.zeros(1, np.int64), 1, 1.0, False, 1)
    typical, peak = _sizes(change, 0, last + 1)
    diff_line(address, order, address_of(change), address_of(change))
    return _sizes(change, 0, last + 1)[1], peak <= 6 * typical


@helper
def _estimate(address: int, order: int, f: np.ndarray, gain: np.ndarray) -> tuple[float, float]:
    last = f.size - 1
    x = table(address, NODES)
    sine = table(address, HALF_SINES)
    a = np.empty(last)
    floor = 0.0
    squares = 0.0
    for j in range(last):
        a[j] = f[j + 1] - f[j]
        noise = min(UNIT_ROUNDOFF * abs(f[j]), abs(a[j]))  # where f is flat, no error is random
        noise += UNIT_ROUNDOFF * abs(a[j]) * (max(abs(x[j]), abs(x[j + 1])) / (x[j + 1] - x[j]))
        floor = max(floor, noise * max(gain[j], gain[j + 1]))
        squares = squares + noise * noise
    sums = UNIT_ROUNDOFF * _sizes(a, 0, last)[0]  # the rounding inside `diff`
    floor = floor + 4 * sums * gain[0]
    noise = math.sqrt(squares / last) + sums

    # a_1 … a_N from the differences, so that a large mean adds no noise of its own.
    rocket_fft.dst(a, a, np.zeros(1, np.int64), 2, -0.5 / last, False, 1)
    for k in range(last):
        a[k] /= sine[k + 1]
    a[last - 1] /= 2

    wide = min(max(2, last // 8), last // 2)
    narrow = min(wide, max(max(2, min(4, wide // 2)), wide // 4))
    tip = _sizes(a, last - max(narrow, 2), last)[0]
    top = _sizes(a, last - wide, last)[0]
    below = _sizes(a, last - 2 * wide, last - wide)[0]
    level = last >= _SHORT and below <= 2.5 * top and top <= 5 * tip
    response, spread = _response(address, order, a, wide)
    # The series of a kink levels off too, but a kink is in one place and noise is not.
    noisy = level and spread and tip < 1e-3 * _sizes(a, 0, last)[1]
    if noisy or tip <= 2 * noise / math.sqrt(last):
        return 0.0, max(floor, 10 * response if level else 0.0)
    if order > last:
        return np.inf, floor

    # The wide band sees past beats in the series, and the narrow one past a cliff.
    error = 36 * response * tip / max(max(top, below), tip)
    decay = tip / max(_sizes(a, last - 2 * narrow, last - narrow)[0], tip)
    error = max(error, 6 * _response(address, order, a, narrow)[0] * decay / (1.3 - decay))
    return max(error, 24 * tip * decay * gain[0] if last < _SHORT else 0.0), floor


@kernel(types.none(types.int64, types.int64, LINES, LINES_OUT))
def estimate_lines(address: int, order: int, values: np.ndarray, out: np.ndarray) -> None:
    """Store each line's discretization and rounding errors in a line of length two."""
    n = plan_at(address).n
    f = np.empty(n)
    gain = np.empty(n)
    _fill_gain(address, order, gain)
    for i in range(values.shape[0]):
        for j in range(values.shape[1]):
            finite = True
            for k in range(n):
                f[k] = values[i, j, k]
                finite &= math.isfinite(f[k])
            shift = exponent_of(_sizes(f, 0, n)[1])  # keeps the squares in range
            for k in range(n):
                f[k] *= two_to(-shift)
            errors = _estimate(address, order, f, gain) if finite else (np.nan, np.nan)
            out[i, j, 0] = errors[0] * two_to(shift)
            out[i, j, 1] = errors[1] * two_to(shift)
