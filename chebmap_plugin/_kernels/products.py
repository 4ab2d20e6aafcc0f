"""Finite-difference weights by partial products (Sadiq and Viswanath, 2014).

With L_k and R_k the products of the factors (t − d_j) before and after the k-th, where
d_j = x_j − at, the weight of node k is m!·w_k times the coefficient of t^m in L_k·R_k, and
w_k is the Lagrange weight. Two precautions make that usable at any size:

- Every product carries its own power of two, so nothing overflows and no digit is lost.
- Factors enter in order of distance from the point, which mixes their signs. In the order of
  the nodes, L_k and R_k have huge coefficients that cancel, and six digits go at order 16.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numba.core import types
from numba.extending import intrinsic

from .jit import WORD, helper, kernel
from .plan import VECTOR
from .span import DOUBLE, Span, on_heap, release, span_type
from .vectors import LANES, Index, Memory, Register, codelet, loop

_ROWS = types.float64[:, ::1]
_LOW, _HIGH = 2.0**-100, 2.0**100


@intrinsic
def _exponent(typing: Any, x: Any) -> Any:
    """Return ⌊log₂|x|⌋, or −1023 for zero, without the library call of frexp."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        biased = builder.and_(builder.lshr(builder.bitcast(args[0], WORD), WORD(52)), WORD(2047))
        return builder.sub(biased, WORD(1023))

    return types.int64(types.float64), emit


@intrinsic
def _normal_power(typing: Any, exponent: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.bitcast(builder.shl(builder.add(args[0], WORD(1023)), WORD(52)), DOUBLE)

    return types.float64(types.int64), emit


@helper
def _clamped(exponent: int) -> int:
    return min(max(exponent, -1022), 1022)


@helper
def _ldexp(x: float, exponent: int) -> float:
    if abs(exponent) <= 1022:
        return x * _normal_power(exponent)
    return math.ldexp(x, min(max(exponent, -4000), 4000))


@codelet
def _multiply_differences(x: Memory, n: Index, start: Index, stop: Index, out: Memory) -> None:
    """Multiply out_k by x_k − x_j, for start ≤ j < stop and j ≠ k."""
    for k in loop(0, n, 2 * LANES):
        at = (k, k + LANES)
        products = [Register(out[i]) for i in at]
        for j in loop(start, stop, 1):
            for i, product in zip(at, products, strict=True):
                product.value *= (x[i] - x.scalar(j)).zero_to_one()
        for i, product in zip(at, products, strict=True):
            out[i] = product.value


@helper
def _lagrange(x: np.ndarray, scaled: Span, mantissa: Span, exponent: Span) -> None:
    """Store w_k = 1/∏(x_k − x_j) as mantissa·2^exponent, for ascending x."""
    n = x.size
    shift = _clamped(_exponent(0.5 * x[n - 1] - 0.5 * x[0]))  # differences stay under 4
    for k in range((n + 15) & -16):
        scaled[k] = x[min(k, n - 1)] * _normal_power(-shift)
        mantissa[k], exponent[k] = 1.0, -shift * (n - 1)
    closest = 0.25
    for k in range(n - 1):
        closest = min(closest, scaled[k + 1] - scaled[k])
    run = max(1, 1000 // -_exponent(closest))  # so many factors cannot leave the range
    for start in range(0, n, run):
        _multiply_differences(scaled, n, start, min(start + run, n), mantissa)
        for k in range(n):
            excess = _clamped(_exponent(mantissa[k]))
            mantissa[k] *= _normal_power(-excess)
            exponent[k] -= excess
    for k in range(n):
        mantissa[k] = 1 / mantissa[k] if closest > 0 else np.nan


@helper
def _times_factor(source: Span, root: float, order: int, target: Span) -> None:
    """Multiply by t − root. A polynomial is its coefficients 0 … order, then its exponent."""
    below = size = 0.0
    for i in range(order + 1):
        here = source[i]
        target[i] = term = below - root * here
        size += abs(term)
        below = here
    target[order + 1] = source[order + 1]
    if not _LOW < size < _HIGH:
        excess = _clamped(_exponent(size))
        for i in range(order + 1):
            target[i] *= _normal_power(-excess)
        target[order + 1] += excess


@helper
def _work_size(n: int, order: int) -> int:
    return 2 * n + (n + 1) * (order + 2)


@kernel(types.none(*[span_type] * 3, types.int64, types.int64, types.boolean, span_type, span_type))
def _row(
    d: Span, mantissa: Span, exponent: Span, n: int, order: int, bound: bool, work: Span, out: Span
) -> None:
    """Store the weights at zero for ascending nodes d. With `bound`, no term may cancel."""
    index, roots, left, right = work, work + n, work + 2 * n, work + (2 * n + order + 2)
    above = 0
    while above < n and d[above] < 0:
        above += 1
    below = above - 1
    for k in range(n):
        if above == n or (below >= 0 and -d[below] < d[above]):
            index[k], roots[k], below = below, d[below], below - 1
        else:
            index[k], roots[k], above = above, d[above], above + 1

    # In units of the nearest nodes' mean distance, the coefficients are of like size.
    shift, factorial = 0, 1.0
    for k in range(1, order + 1):
        shift += _exponent(roots[k])
        factorial *= k
    shift = _clamped(shift // order if order else _exponent(roots[n - 1]))
    for k in range(n):
        roots[k] = (-abs(roots[k]) if bound else roots[k]) * _normal_power(-shift)
    common = shift * (n - 1 - order) + _exponent(factorial)
    factorial *= _normal_power(-_exponent(factorial))

    width = order + 2
    for i in range(width):
        left[i] = right[(n - 1) * width + i] = 1.0 if i == 0 else 0.0
    for k in range(n - 1, 0, -1):
        _times_factor(right + k * width, roots[k], order, right + (k - 1) * width)
    for k in range(n):
        rest, node, total = right + k * width, int(index[k]), 0.0
        for i in range(order + 1):
            total += left[i] * rest[order - i]
        power = common + int(exponent[node] + left[order + 1] + rest[order + 1])
        out[node] = _ldexp(factorial * mantissa[node] * total, power)
        _times_factor(left, roots[k], order, left)


@kernel(types.boolean(VECTOR, VECTOR, types.int64, types.boolean, _ROWS))
def ascending_weights(
    x: np.ndarray, at: np.ndarray, order: int, bound: bool, out: np.ndarray
) -> bool:
    """Store a row of weights for each point. Return False unless x ascends and all is finite."""
    n = x.size
    for k in range(n):
        if not math.isfinite(x[k]) or (k > 0 and x[k] <= x[k - 1]):
            return False
    padded = (n + 15) & -16
    owner, d = on_heap(4 * padded + _work_size(n, order))
    mantissa, exponent, row, work = d + padded, d + 2 * padded, d + 3 * padded, d + 4 * padded
    _lagrange(x, d, mantissa, exponent)
    finite = True
    for i in range(at.size):
        finite &= math.isfinite(at[i])
        for k in range(n):
            d[k] = x[k] - at[i]
        _row(d, mantissa, exponent, n, order, bound, work, row)
        for k in range(n):
            out[i, k] = row[k]
            finite &= math.isfinite(row[k])
    release(owner)
    return finite


@kernel(types.none(_ROWS, VECTOR, types.int64, types.int64, _ROWS))
def weights_from_differences(
    differences: np.ndarray, lagrange: np.ndarray, power: int, order: int, out: np.ndarray
) -> None:
    """Store a row of weights for each row of x_k − at, given w_k = lagrange_k·2^power."""
    n = lagrange.size
    owner, d = on_heap(4 * n + _work_size(n, order))
    mantissa, exponent, row, work = d + n, d + 2 * n, d + 3 * n, d + 4 * n
    for k in range(n):
        mantissa[k], exponent[k] = lagrange[k], power
    for i in range(differences.shape[0]):
        for k in range(n):
            d[k] = differences[i, k]
        _row(d, mantissa, exponent, n, order, False, work, row)
        for k in range(n):
            out[i, k] = row[k]
    release(owner)
