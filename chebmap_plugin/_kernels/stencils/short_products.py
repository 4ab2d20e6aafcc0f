"""Partial products for short stencils, where a whole polynomial fits in one vector.

So few factors cannot leave the range of a double, and nothing needs rescaling or allocating.
"""

from __future__ import annotations

import numpy as np
from numba import types

from ..._codegen.floats import exponent_of, two_to
from ..._codegen.jit import kernel
from ..._codegen.span import on_stack
from ..._codegen.vectors import LANES, Index, Memory, Register, Vector, codelet, loop, transposed
from ..plan import VECTOR
from .products import multiply_differences, next_node, padded, scattering_stride

MAX_SHORT_NODES = 48
_POLYNOMIALS = MAX_SHORT_NODES * LANES
# Bounds on powers of two, which keep every product in the range of a double.
_MAX_PRODUCT_EXPONENT = 800
_MAX_WIDTH_EXPONENT = 200
_MAX_WEIGHT_EXPONENT = 900


@codelet
def _weights(
    roots: Memory, n: Index, order: Index, left: Memory, right: Memory, factor: Vector, w: Memory
) -> None:
    """Replace each w_k by `factor`/w_k times the coefficient of t^order in L_k·R_k."""
    # The coefficients of R_k descend from the order, so the one we want is a dot product.
    before, after = Register(Vector.unit(0)), Register(Vector.unit(order))
    for j in loop(0, n, 1):
        k = n - j - 1
        left[j * LANES] = before.value
        right[k * LANES] = after.value
        before.value = before.value.shifted(1) - before.value * roots.scalar(j)
        after.value = after.value.shifted(-1) - after.value * roots.scalar(k)
    for k in loop(0, n):
        at = [(k + i).at_most(n - 1) * LANES for i in range(LANES)]
        terms = transposed([left[i] * right[i] for i in at])
        w[k] = Vector.sum(terms) * (1 / w[k]) * factor


@kernel(types.boolean(VECTOR, types.float64, types.int64, types.float64[::1]), allocates=False)
def short_weights(x: np.ndarray, at: float, order: int, out: np.ndarray) -> bool:
    """Store the weights of a short, ascending, moderately spaced stencil, or return False."""
    n = x.size
    if not (1 < n <= MAX_SHORT_NODES and 0 <= order < min(n, LANES)):
        return False
    shift = exponent_of(max(x[n - 1], at) - min(x[0], at))
    scale = two_to(-shift)  # every difference is now under 2
    least_spacing = two_to(-int(_MAX_PRODUCT_EXPONENT / n))
    suits = abs(shift) < _MAX_WIDTH_EXPONENT and abs(shift * order) < _MAX_WEIGHT_EXPONENT
    suits &= at == at  # not NaN
    for k in range(n - 1):
        suits &= (x[k + 1] - x[k]) * scale > least_spacing
    if not suits:
        return False

    nodes = on_stack(MAX_SHORT_NODES)
    roots = on_stack(MAX_SHORT_NODES)
    weights = on_stack(MAX_SHORT_NODES)
    stride = scattering_stride(n)
    node = 0
    factor = two_to(-shift * order)
    for k in range(padded(n)):
        nodes[k] = x[node] * scale
        roots[k] = (x[node] - at) * scale
        weights[k] = 1.0
        node = next_node(node, stride, n)
    for k in range(2, order + 1):
        factor *= k
    multiply_differences(nodes, n, 0, n, weights)
    _weights(roots, n, order, on_stack(_POLYNOMIALS), on_stack(_POLYNOMIALS), factor, weights)
    node = 0
    for k in range(n):
        out[node] = weights[k]
        suits &= abs(weights[k]) < np.inf
        node = next_node(node, stride, n)
    return suits
