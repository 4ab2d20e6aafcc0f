"""How far rounded nodes are from the exact ones, in double-double arithmetic (Dekker, 1971).

A `Pair` is the unevaluated sum of two doubles, good to about 31 digits on every platform.
"""

from __future__ import annotations

import math
from fractions import Fraction

import numpy as np
from numba import types

from .._codegen.floats import fused
from .._codegen.jit import helper, kernel
from .._codegen.span import Span, on_stack, span_type
from .plan import VECTOR, VECTOR_OUT

Pair = tuple[float, float]

UNIT_ROUNDOFF = 2.0**-53

_HALF_PI = (math.pi / 2, math.cos(math.pi / 2))
_TERMS = [Fraction((-1) ** k, math.factorial(2 * k + 1)) for k in range(15)]
_SINE_SERIES = np.array([(float(c), float(c - Fraction(float(c)))) for c in _TERMS])
_NODES_PER_BLOCK = 128
_ANGLES_PER_BLOCK = 2 * _NODES_PER_BLOCK


@helper
def two_sum(a: float, b: float) -> Pair:
    """Return a + b rounded, and what the rounding lost."""
    total = a + b
    added = total - a
    return total, (a - (total - added)) + (b - added)


@helper
def _plus(a: Pair, b: Pair) -> Pair:
    high, low = two_sum(a[0], b[0])
    return two_sum(high, low + (a[1] + b[1]))


@helper
def _times(a: Pair, b: Pair) -> Pair:
    high = a[0] * b[0]
    return high, fused(a[0], b[0], -high) + (a[0] * b[1] + a[1] * b[0])


@helper
def _divided(a: Pair, b: Pair) -> Pair:
    high = a[0] / b[0]
    return high, _plus(a, _times((-high, 0.0), b))[0] / b[0]


@kernel(types.none(span_type, span_type, types.int64), allocates=False)
def _to_sines(high: Span, low: Span, count: int) -> None:
    """Replace pairs, which are at most π/2, by their sines. Each loop over them is vectorized."""
    square = (on_stack(_ANGLES_PER_BLOCK), on_stack(_ANGLES_PER_BLOCK))
    total = (on_stack(_ANGLES_PER_BLOCK), on_stack(_ANGLES_PER_BLOCK))
    for j in range(count):
        square[0][j], square[1][j] = _times((high[j], low[j]), (high[j], low[j]))
        total[0][j] = total[1][j] = 0.0
    for k in range(len(_SINE_SERIES) - 1, -1, -1):
        term = _SINE_SERIES[k, 0], _SINE_SERIES[k, 1]
        for j in range(count):
            product = _times((total[0][j], total[1][j]), (square[0][j], square[1][j]))
            total[0][j], total[1][j] = _plus(term, product)
    for j in range(count):
        high[j], low[j] = _times((high[j], low[j]), (total[0][j], total[1][j]))


@kernel(types.none(VECTOR, *[types.float64] * 4, VECTOR_OUT), allocates=False)
def angle_errors(
    x: np.ndarray, left: float, right: float, alpha: float, cosine: float, out: np.ndarray
) -> None:
    """Store by how much each rounded node misses its angle θ_j = jπ/N.

    The exact node has sin(At) = −α cos θ_j, where t is its place on [−1, 1].
    """
    last = x.size - 1
    high = on_stack(_ANGLES_PER_BLOCK)
    low = on_stack(_ANGLES_PER_BLOCK)
    first = math.atan2(alpha, cosine)
    high[0] = first
    low[0] = 0.0
    _to_sines(high, low, 1)
    angle = first, ((alpha - high[0]) - low[0]) / cosine  # a Newton step on sin A = α
    middle = two_sum(-0.5 * left, -0.5 * right)
    half = two_sum(0.5 * right, -0.5 * left)
    step = _divided(_HALF_PI, (float(last), 0.0))
    out[0] = out[last] = 0.0
    for start in range(1, last, _NODES_PER_BLOCK):
        count = min(_NODES_PER_BLOCK, last - start)
        for j in range(count):
            high[j], low[j] = _times(angle, _divided(_plus((x[start + j], 0.0), middle), half))
            high[count + j], low[count + j] = _times(step, (2.0 * (start + j) - last, 0.0))
        _to_sines(high, low, 2 * count)
        for j in range(count):
            xi = high[count + j], low[count + j]
            miss = _plus((high[j], low[j]), _times((-alpha, 0.0), xi))[0]
            sine_squared = ((1 - xi[0]) - xi[1]) * ((1 + xi[0]) + xi[1])
            out[start + j] = miss / (alpha * math.sqrt(sine_squared))
