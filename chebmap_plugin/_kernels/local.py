"""Evaluation at a cost that does not grow with n, from values on a finer grid.

In θ a Chebyshev series is a cosine series, and its grid is uniform. On a grid six times finer
than the series needs, the polynomial through the 32 nearest values is off by less than
sin³²(π/12) = 2e-19 of even the last term.
"""

from __future__ import annotations

import math

import numpy as np
from numba import types

from .._codegen.jit import kernel
from .._codegen.span import address_of, on_stack, span_at
from .barycentric import correction, unmap
from .plan import VECTOR, VECTOR_OUT

OVERSAMPLING = 6
_WINDOW = 32
_REACH = _WINDOW // 2
_WEIGHTS = [(-1) ** j * math.comb(_WINDOW - 1, j) for j in range(_WINDOW)]
_STENCIL = np.array([*_WEIGHTS, *range(-_REACH, _REACH)], float)


def build_table(fine: np.ndarray) -> np.ndarray:
    """Lay out the stencil, then an odd number (at least 17) of values, reflected at the ends."""
    return np.concatenate([_STENCIL, fine[_REACH:0:-1], fine, fine[-2 : -2 - _REACH : -1]])


@kernel(types.none(types.float64[::1], types.UniTuple(types.float64, 5), VECTOR, VECTOR_OUT))
def evaluate(
    table: np.ndarray,
    geometry: tuple[float, float, float, float, float],
    at: np.ndarray,
    out: np.ndarray,
) -> None:
    """Evaluate at points of the domain. `geometry` holds the arguments of `unmap`."""
    weights, sums = span_at(address_of(table), table.size), on_stack(2)
    nodes, fine = weights + _WINDOW, weights + 2 * _WINDOW
    intervals = table.size - 3 * _WINDOW - 1
    left, right, alpha, cosine, angle = geometry
    for k in range(at.size):
        origin, _, theta = unmap(at[k], left, right, alpha, cosine, angle)
        steps = theta * (intervals / math.pi)
        nearest = np.rint(steps)
        node = min(max(int(nearest) + (origin + 1) * (intervals >> 1), 0), intervals)
        value = fine[node + _REACH]
        if abs(steps - nearest) > 1e-200:
            correction(weights, nodes, steps - nearest, fine + node, _WINDOW, value, sums)
            value += sums[0] / sums[1]
        out[k] = value
