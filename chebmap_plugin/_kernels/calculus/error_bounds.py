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
from typing import NamedTuple

import numpy as np
import rocket_fft
from numba import types

from ..._codegen.floats import exponent_of, two_to
from ..._codegen.jit import helper, kernel
from ..._codegen.span import address_of
from ..plan import HALF_SINES, LINES, LINES_OUT, NODES, STRETCH, plan_at, table
from ..rounding import UNIT_ROUNDOFF
from .derivative import diff_line

#: A series of lower degree shows no plateau, and hardly a rate of decay.
_MIN_PLATEAU_DEGREE = 16
#: A series has levelled off if it falls by no more than this from one wide band to the next,
_MAX_PLATEAU_FALL = 2.5
#: and by no more than this from the last wide band to the last few terms.
_MAX_PLATEAU_END_FALL = 5.0
#: A plateau is noise only if it is this far under the largest term,
_MAX_NOISE_RATIO = 1e-3
#: and if its peak on the grid is at most so many times its root mean square.
_MAX_NOISE_CREST = 6.0
#: The fitted factors, which turn typical errors into bounds.
_NOISE_FACTOR = 10.0
_WIDE_BAND_FACTOR = 36.0
_NARROW_BAND_FACTOR = 6.0
_SHORT_SERIES_FACTOR = 24.0


@helper
def _rms(numbers: np.ndarray, start: int, stop: int) -> float:
    """Return the root mean square of numbers[start:stop]."""
    start = max(start, 0)
    squares = 0.0
    for k in range(start, stop):
        squares += numbers[k] * numbers[k]
    return math.sqrt(squares / max(stop - start, 1))


@helper
def _peak(numbers: np.ndarray) -> float:
    peak = 0.0
    for k in range(numbers.size):
        peak = max(peak, abs(numbers[k]))
    return peak


@helper
def _fill_gain(address: int, order: int, gain: np.ndarray) -> None:
    """Store how much each node's derivative magnifies an error in the samples near it.

    In ξ that is T_N^(m)(1) ≈ N^2m/(2m − 1)!! at an end, and (N/sin θ)^m inside.
    """
    last = gain.size - 1
    sine = table(address, HALF_SINES)
    stretch = table(address, STRETCH)
    for j in range(last + 1):
        product = 1.0
        for k in range(order):
            product *= last / (max(2 * sine[j] * sine[last - j], (2 * k + 1) / last) * stretch[j])
        gain[j] = product


@helper
def _response(address: int, order: int, coeffs: np.ndarray, band: int) -> tuple[float, bool]:
    """Return the response to a band, and whether its cause is spread over the domain."""
    # The interpolant of degree M = N − band is off by Σ a_k (T_k − T_{2M−k}), over k > M.
    last = coeffs.size
    change = np.zeros(coeffs.size + 1)
    for k in range(last - band + 1, last + 1):
        change[k] = coeffs[k - 1] * (1.0 if k == last else 0.5)
        change[2 * (last - band) - k] = -0.5 * coeffs[k - 1]
    rocket_fft.dct(change, change, np.zeros(1, np.int64), 1, 1.0, False, 1)
    is_spread = _peak(change) <= _MAX_NOISE_CREST * _rms(change, 0, last + 1)
    diff_line(address, order, address_of(change), address_of(change))
    return _peak(change), is_spread


@helper
def _rounding(
    address: int, f: np.ndarray, differences: np.ndarray, gain: np.ndarray
) -> tuple[float, float]:
    """Return the floor under the derivative's error, and the typical noise in a sample."""
    last = differences.size
    x = table(address, NODES)
    floor = 0.0
    squares = 0.0
    for j in range(last):
        change = abs(differences[j])
        noise = min(UNIT_ROUNDOFF * abs(f[j]), change)  # where f is flat, no error is random
        noise += UNIT_ROUNDOFF * change * (max(abs(x[j]), abs(x[j + 1])) / (x[j + 1] - x[j]))
        floor = max(floor, noise * max(gain[j], gain[j + 1]))
        squares += noise * noise
    in_sums = UNIT_ROUNDOFF * _rms(differences, 0, last)  # the rounding inside `diff`
    return floor + 4 * in_sums * _peak(gain), math.sqrt(squares / last) + in_sums


@helper
def _to_coeffs(address: int, terms: np.ndarray) -> None:
    """Replace the differences by a_1 … a_N. In this way a large mean adds no noise of its own."""
    last = terms.size
    sine = table(address, HALF_SINES)
    rocket_fft.dst(terms, terms, np.zeros(1, np.int64), 2, -0.5 / last, False, 1)
    for k in range(last):
        terms[k] /= sine[k + 1]
    terms[last - 1] /= 2


class _Tail(NamedTuple):
    """The widths of two bands at the end of a series, and the typical size of its terms."""

    wide: int
    narrow: int
    in_narrow: float
    before_narrow: float
    in_wide: float
    before_wide: float


@helper
def _tail_of(coeffs: np.ndarray) -> _Tail:
    last = coeffs.size
    wide = min(max(2, last // 8), last // 2)
    narrow = min(wide, max(max(2, min(4, wide // 2)), wide // 4))
    return _Tail(
        wide,
        narrow,
        _rms(coeffs, last - max(narrow, 2), last),
        _rms(coeffs, last - 2 * narrow, last - narrow),
        _rms(coeffs, last - wide, last),
        _rms(coeffs, last - 2 * wide, last - wide),
    )


@helper
def _is_level(tail: _Tail, last: int) -> bool:
    is_flat = tail.before_wide <= _MAX_PLATEAU_FALL * tail.in_wide
    stays_flat = tail.in_wide <= _MAX_PLATEAU_END_FALL * tail.in_narrow
    return last >= _MIN_PLATEAU_DEGREE and is_flat and stays_flat


@helper
def _discretization(
    address: int, order: int, coeffs: np.ndarray, tail: _Tail, wide_response: float, end_gain: float
) -> float:
    """Return the larger of two estimates. The wide band sees past beats, the narrow a cliff."""
    end = tail.in_narrow
    error = _WIDE_BAND_FACTOR * wide_response * end / max(max(tail.in_wide, tail.before_wide), end)
    decay = end / max(tail.before_narrow, end)
    narrow_response, _ = _response(address, order, coeffs, tail.narrow)
    error = max(error, _NARROW_BAND_FACTOR * narrow_response * decay / (1.3 - decay))
    if coeffs.size < _MIN_PLATEAU_DEGREE:
        error = max(error, _SHORT_SERIES_FACTOR * end * decay * end_gain)
    return error


@helper
def _estimate(address: int, order: int, f: np.ndarray, gain: np.ndarray) -> tuple[float, float]:
    """Return the discretization and rounding errors of one line."""
    last = f.size - 1
    coeffs = np.empty(last)
    for j in range(last):
        coeffs[j] = f[j + 1] - f[j]
    floor, noise = _rounding(address, f, coeffs, gain)
    _to_coeffs(address, coeffs)

    tail = _tail_of(coeffs)
    is_level = _is_level(tail, last)
    response, is_spread = _response(address, order, coeffs, tail.wide)
    # The series of a kink levels off too, but a kink is in one place and noise is not.
    is_noise = is_level and is_spread and tail.in_narrow < _MAX_NOISE_RATIO * _peak(coeffs)
    if is_noise or tail.in_narrow <= 2 * noise / math.sqrt(last):
        return 0.0, max(floor, _NOISE_FACTOR * response if is_level else 0.0)
    if order > last:
        return np.inf, floor
    return _discretization(address, order, coeffs, tail, response, _peak(gain)), floor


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
            shift = exponent_of(_peak(f))  # keeps the squares in range
            for k in range(n):
                f[k] *= two_to(-shift)
            errors = _estimate(address, order, f, gain) if finite else (np.nan, np.nan)
            out[i, j, 0] = errors[0] * two_to(shift)
            out[i, j, 1] = errors[1] * two_to(shift)
