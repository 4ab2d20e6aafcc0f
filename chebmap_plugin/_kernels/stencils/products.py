"""Finite-difference weights by partial products (Sadiq and Viswanath, 2014).

With L_k and R_k the products of the factors (t − d_j) before and after the k-th, where
d_j = x_j − at, the weight of node k is m!·w_k times the coefficient of t^m in L_k·R_k, and
w_k is the Lagrange weight. Two precautions make that usable at any size:

- Every product carries its own power of two, so nothing overflows and no digit is lost.
- Factors enter in a scattered order. At 129 Chebyshev nodes and order 16 that gives errors of
  4e-15. Nearest first gives 2e-13, and in ascending order L_k and R_k cancel to 4e-9.
"""

from __future__ import annotations

import math

import numpy as np
from numba import types

from ..._codegen.floats import exponent_of, ldexp, two_to
from ..._codegen.jit import helper, kernel
from ..._codegen.span import Span, address_of, on_heap, release, span_at, span_type
from ..._codegen.vectors import LANES, Index, Memory, Register, codelet, loop
from ..plan import VECTOR

ROWS = types.float64[:, ::1]
#: A polynomial is rescaled when its size passes this or its inverse, long before it can overflow.
_MAX_UNSCALED_SIZE = 2.0**100


@helper
def scattering_stride(n: int) -> int:
    """Return a step near 0.382·n that visits every node once."""
    stride = int(0.382 * n + 0.5)
    while math.gcd(stride, n) != 1:
        stride += 1
    return stride


@helper
def next_node(node: int, stride: int, n: int) -> int:
    return node + stride - (n if node + stride >= n else 0)


@helper
def padded(n: int) -> int:
    """Return the length that `multiply_differences` reads and writes."""
    return (n + 3 * LANES - 1) // (3 * LANES) * (3 * LANES)


@codelet
def multiply_differences(x: Memory, n: Index, start: Index, stop: Index, out: Memory) -> None:
    """Multiply out_k by x_k − x_j, for start ≤ j < stop and j ≠ k."""
    for k in loop(0, n, 3 * LANES):
        at = [k + i * LANES for i in range(3)]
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
    shift = exponent_of(0.5 * x[n - 1] - 0.5 * x[0])  # differences stay under 8
    for k in range(padded(n)):
        scaled[k] = x[min(k, n - 1)] * two_to(-shift)
        mantissa[k] = 1.0
        exponent[k] = -shift * (n - 1)
    closest = 0.125
    for k in range(n - 1):
        closest = min(closest, scaled[k + 1] - scaled[k])
    run = max(1, 1000 // -exponent_of(closest))  # so many factors cannot leave the range
    for start in range(0, n, run):
        multiply_differences(scaled, n, start, min(start + run, n), mantissa)
        for k in range(n):
            excess = exponent_of(mantissa[k])
            mantissa[k] *= two_to(-excess)
            exponent[k] -= excess
    for k in range(n):
        mantissa[k] = 1 / mantissa[k] if closest > 0 else np.nan


@helper
def _unit(offsets: Span, n: int, order: int) -> int:
    """Return log₂ of the nearest nodes' mean distance: in it, coefficients are of like size."""
    above = 0
    while above < n and offsets[above] < 0:
        above += 1
    below = above - 1
    total = 0
    count = min(max(order, 1), n - 1)
    for k in range(count + 1):
        if above == n or (below >= 0 and -offsets[below] < offsets[above]):
            nearest = offsets[below]
            below -= 1
        else:
            nearest = offsets[above]
            above += 1
        if k > 0:  # the first may be zero
            total += exponent_of(nearest)
    return total // max(count, 1)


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
    if not 1 / _MAX_UNSCALED_SIZE < size < _MAX_UNSCALED_SIZE:
        excess = exponent_of(size)
        for i in range(order + 1):
            target[i] *= two_to(-excess)
        target[order + 1] += excess


@helper
def _work_size(n: int, order: int) -> int:
    return n + (n + 1) * (order + 2)


@kernel(types.none(*[span_type] * 3, types.int64, types.int64, types.boolean, span_type, span_type))
def _row(
    offsets: Span,
    mantissa: Span,
    exponent: Span,
    n: int,
    order: int,
    bound: bool,
    work: Span,
    out: Span,
) -> None:
    """Store the weights at zero for ascending `offsets`. With `bound`, no term may cancel."""
    width = order + 2
    stride = scattering_stride(n)
    shift = _unit(offsets, n, order)
    roots = work
    left = work + n
    right = work + (n + width)
    node = 0
    for k in range(n):
        roots[k] = (-abs(offsets[node]) if bound else offsets[node]) * two_to(-shift)
        node = next_node(node, stride, n)
    factorial = 1.0
    for k in range(2, order + 1):
        factorial *= k
    common = shift * (n - 1 - order) + exponent_of(factorial)
    factorial *= two_to(-exponent_of(factorial))

    for i in range(width):
        left[i] = right[(n - 1) * width + i] = 1.0 if i == 0 else 0.0
    for k in range(n - 1, 0, -1):
        _times_factor(right + k * width, roots[k], order, right + (k - 1) * width)
    for k in range(n):
        rest = right + k * width
        total = 0.0
        for i in range(order + 1):
            total += left[i] * rest[order - i]
        power = common + int(exponent[node] + left[order + 1] + rest[order + 1])
        out[node] = ldexp(factorial * mantissa[node] * total, power)
        _times_factor(left, roots[k], order, left)
        node = next_node(node, stride, n)


@kernel(types.boolean(VECTOR, VECTOR, types.int64, types.boolean, ROWS))
def ascending_weights(
    x: np.ndarray, at: np.ndarray, order: int, bound: bool, out: np.ndarray
) -> bool:
    """Store a row of weights for each point. Return False unless x ascends and all is finite."""
    n = x.size
    for k in range(n):
        if not math.isfinite(x[k]) or (k > 0 and x[k] <= x[k - 1]):
            return False
    owner, offsets = on_heap(3 * padded(n) + _work_size(n, order))
    mantissa = offsets + padded(n)
    exponent = offsets + 2 * padded(n)
    work = offsets + 3 * padded(n)
    _lagrange(x, offsets, mantissa, exponent)
    rows = span_at(address_of(out), out.size)
    finite = True
    for i in range(at.size):
        finite &= math.isfinite(at[i])
        for k in range(n):
            offsets[k] = x[k] - at[i]
        _row(offsets, mantissa, exponent, n, order, bound, work, rows + i * n)
    for k in range(out.size):
        finite &= math.isfinite(rows[k])
    release(owner)
    return finite


@kernel(types.none(ROWS, VECTOR, types.int64, types.int64, ROWS))
def weights_from_differences(
    differences: np.ndarray, lagrange: np.ndarray, power: int, order: int, out: np.ndarray
) -> None:
    """Store a row of weights for each row of x_k − at, given w_k = lagrange_k·2^power."""
    n = lagrange.size
    owner, mantissa = on_heap(2 * n + _work_size(n, order))
    exponent = mantissa + n
    work = mantissa + 2 * n
    for k in range(n):
        mantissa[k] = lagrange[k]
        exponent[k] = power
    offsets = span_at(address_of(differences), out.size)
    rows = span_at(address_of(out), out.size)
    for at in range(0, out.size, n):
        _row(offsets + at, mantissa, exponent, n, order, False, work, rows + at)
    release(owner)
