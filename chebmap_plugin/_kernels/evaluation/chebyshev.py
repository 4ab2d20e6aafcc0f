"""Recurrences on the coefficients of a plain Chebyshev series."""

from __future__ import annotations

import math

import numpy as np
from numba import types

from ..._codegen.jit import helper, kernel
from ..._codegen.span import on_stack
from ..plan import VECTOR, VECTOR_OUT

_POINTS_PER_BLOCK = 64  # points that go through Clenshaw's recurrence together, in vectors
#: A shorter series cannot show a plateau.
_MIN_CHOPPED_TERMS = 17


@kernel(types.none(VECTOR, VECTOR, VECTOR_OUT), allocates=False)
def clenshaw(a: np.ndarray, at: np.ndarray, out: np.ndarray) -> None:
    """Store Σ a_k T_k at each point, from b_k = a_k + 2t·b_{k+1} − b_{k+2}."""
    twice = on_stack(_POINTS_PER_BLOCK)
    b = on_stack(_POINTS_PER_BLOCK)
    older = on_stack(_POINTS_PER_BLOCK)
    for start in range(0, at.size, _POINTS_PER_BLOCK):
        count = min(_POINTS_PER_BLOCK, at.size - start)
        for j in range(count):
            twice[j] = 2 * at[start + j]
            b[j] = 0.0
            older[j] = 0.0
        for k in range(a.size - 1, 0, -1):
            term = a[k]
            for j in range(count):
                b[j], older[j] = term + twice[j] * b[j] - older[j], b[j]
        for j in range(count):
            out[start + j] = a[0] + 0.5 * twice[j] * b[j] - older[j]


@kernel(types.none(VECTOR, VECTOR_OUT), allocates=False)
def differentiate(a: np.ndarray, out: np.ndarray) -> None:
    """Store the derivative's coefficients, one fewer, from b_{k−1} = b_{k+1} + 2k·a_k."""
    b = older = 0.0
    for k in range(a.size - 1, 0, -1):
        b, older = older + 2 * k * a[k], b
        out[k - 1] = b
    out[0] /= 2


@helper
def _plateau_end(envelope: np.ndarray, tol: float) -> int:
    """Return where the first plateau has been seen to last, or a place past the end if none has.

    A plateau at tol^(2/3) must be level, and one at tol may still fall steeply.
    """
    highest = 2 * tol ** (2 / 3)
    ahead = 0
    for k in range(1, envelope.size):
        ahead = int(np.rint(1.25 * (k + 1) + 5))
        here = envelope[k]
        if ahead > envelope.size or here == 0:
            break
        if here < highest and envelope[ahead - 1] / here > 3 * (1 - math.log(here) / math.log(tol)):
            break
    return ahead


@kernel(types.int64(types.float64[::1], types.float64), allocates=False)
def chop(sizes: np.ndarray, tol: float) -> int:
    """Return how many terms of these magnitudes to keep: all, unless they reach a plateau.

    It overwrites them. The rule is from "Chopping a Chebyshev series" (Aurentz and Trefethen,
    2017).
    """
    n = sizes.size
    if n < _MIN_CHOPPED_TERMS:
        return n if tol < 1 else 1
    envelope = sizes
    largest = 0.0
    for k in range(n - 1, -1, -1):
        envelope[k] = largest = max(largest, sizes[k])
    if largest == 0 or tol >= 1:
        return 1
    for k in range(n):
        envelope[k] /= largest

    stop = _plateau_end(envelope, tol)
    if stop > n:
        return n

    # Cut at the lowest point of the envelope, once it is tilted in favour of fewer terms.
    floor = tol ** (7 / 6)
    while envelope[stop - 2] < floor:
        stop -= 1
    tilt = -math.log10(tol) / 3 / (stop - 1)
    best = 0
    lowest = np.inf
    for k in range(stop):
        height = math.log10(max(envelope[k], floor)) + tilt * k
        if height < lowest:
            best = k
            lowest = height
    return max(best, 1)
