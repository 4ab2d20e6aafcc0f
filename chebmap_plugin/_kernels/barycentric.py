"""Evaluation between nodes, by the barycentric formula in ξ (Berrut and Trefethen, 2004).

Rounding ξ = sin(Ax)/α near ±1 would move x by many units of roundoff. So a point and the
nodes are measured from the nearest of −1, 0 and 1, and nothing cancels on the way there.
"""

from __future__ import annotations

import math

import numpy as np
from numba import types

from .._codegen.jit import helper, kernel
from .._codegen.records import as_table
from .._codegen.span import address_of, on_heap, on_stack, release, span_at
from .._codegen.vectors import LANES, Index, Memory, Register, Vector, codelet, loop
from .plan import BARYCENTRIC, LINES, LINES_OUT, NODES, VECTOR, plan_at, table
from .rounding import two_sum

_STEP = 4 * LANES


@helper
def _width(n: int) -> int:
    return (n + _STEP - 1) & -_STEP


def build_table(weights: np.ndarray, xi: np.ndarray, from_left: np.ndarray) -> np.ndarray:
    """Lay out the barycentric weights, then the nodes as seen from −1, from 0 and from 1."""
    rows = np.full((4, _width(xi.size)), 4.0)  # the padding is far from any point
    rows[0] = 0
    rows[:, : xi.size] = weights, from_left, xi, -from_left[::-1]
    return as_table(rows)


@helper
def unmap(
    x: float, left: float, right: float, alpha: float, cosine: float, angle: float
) -> tuple[int, float, float]:
    """Return which of −1, 0 and 1 is nearest to x, and ξ and θ measured from there."""
    x = min(max(x, left), right)
    half = 0.5 * right - 0.5 * left
    middle, rest = two_sum(0.5 * left, 0.5 * right)
    unit = ((x - middle) - rest) / half
    if abs(unit) < 0.5:
        xi = math.sin(angle * unit) / alpha
        return 0, xi, math.asin(xi)
    # 1 − |ξ| = (sin A − sin(A − 2y))/α = 2 sin y cos(A − y)/α
    sine = math.sin(0.5 * angle * (min(x - left, right - x) / half))
    gap = 2 * sine * (cosine * math.sqrt(1 - sine * sine) + alpha * sine) / alpha
    theta = 2 * math.asin(math.sqrt(0.5 * gap))
    return (-1, gap, theta) if unit < 0 else (1, -gap, -theta)


@helper
def _locate(address: int, x: float) -> tuple[int, float, int, bool]:
    """Return the table row of x's origin, its ξ from there, its node, and if it is that node."""
    plan = plan_at(address)
    origin, offset, theta = unmap(x, plan.left, plan.right, plan.alpha, plan.cosine, plan.angle)
    row, theta = origin + 2, theta + (origin + 1) * (math.pi / 2)
    node = min(max(int(theta / math.pi * (plan.n - 1) + 0.5), 0), plan.n - 1)
    distance = offset - table(address, BARYCENTRIC)[row * _width(plan.n) + node]
    return row, offset, node, x == table(address, NODES)[node] or abs(distance) < 1e-200


@codelet
def correction(
    weights: Memory, nodes: Memory, offset: Vector, f: Memory, n: Index, near: Vector, out: Memory
) -> None:
    """Store Σ q_j (f_j − near) and Σ q_j, where q_j = w_j/(ξ − ξ_j).

    Taking out the nearest value makes the largest term zero, and a constant exact.
    """
    above, below = Register(), Register()
    for j in loop(0, n, _STEP):
        at = [j + i * LANES for i in range(4)]
        a, b, c, d = (offset - nodes[i] for i in at)
        inverse = 1 / ((a * b) * (c * d))  # one slow division serves four vectors
        ab, cd = inverse * (c * d), inverse * (a * b)
        q = [weights[i] * r for i, r in zip(at, (ab * b, ab * a, cd * d, cd * c), strict=True)]
        terms = [part * (f.partial(i, n - i) - near) for i, part in zip(at, q, strict=True)]
        above.value += sum(terms[1:], terms[0])
        below.value += sum(q[1:], q[0])
    out.set_scalar(0, above.value.total())
    out.set_scalar(1, below.value.total())


@kernel(types.none(types.int64, VECTOR, LINES, LINES_OUT))
def interpolate_lines(address: int, at: np.ndarray, values: np.ndarray, out: np.ndarray) -> None:
    """Evaluate each line at points of the domain."""
    planes, lines, n = values.shape
    weights, sums = table(address, BARYCENTRIC), on_stack(2)
    owner, copy = on_heap(n if values.strides[2] != 8 else 1)
    for i in range(planes):
        for j in range(lines):
            f = span_at(address_of(values) + i * values.strides[0] + j * values.strides[1], n)
            if values.strides[2] != 8:
                f = copy
                for k in range(n):
                    f[k] = values[i, j, k]
            for k in range(at.size):
                row, offset, node, exact = _locate(address, at[k])
                out[i, j, k] = f[node]
                if not exact:
                    correction(weights, weights + row * _width(n), offset, f, n, f[node], sums)
                    out[i, j, k] += sums[0] / sums[1]
    release(owner)


@kernel(types.none(types.int64, VECTOR, types.float64[:, ::1]))
def cardinal_rows(address: int, at: np.ndarray, out: np.ndarray) -> None:
    """Store each node's cardinal function at each point, one row a point."""
    n = out.shape[1]
    weights = table(address, BARYCENTRIC)
    for i in range(at.size):
        row, offset, node, exact = _locate(address, at[i])
        nodes, total = weights + row * _width(n), 0.0
        for j in range(n):
            out[i, j] = 1.0 * (j == node) if exact else weights[j] / (offset - nodes[j])
            total += out[i, j]
        for j in range(n):
            out[i, j] /= total
