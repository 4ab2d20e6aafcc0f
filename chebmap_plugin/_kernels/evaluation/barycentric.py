"""Evaluation between nodes, by the barycentric formula in ξ (Berrut and Trefethen, 2004).

That costs O(n) a point. For many points, the values between the nodes are found first, by one
convolution, and `local` does the rest.
"""

from __future__ import annotations

import math

import numpy as np
from numba import types

from ..._codegen.jit import helper, kernel
from ..._codegen.records import as_table
from ..._codegen.span import DOUBLE_BYTES, Span, on_heap, on_stack, release
from ..._codegen.vectors import (
    LANES,
    Index,
    Memory,
    Register,
    Vector,
    codelet,
    loop,
    round_down,
    round_up,
)
from ..plan import (
    BARYCENTRIC,
    HALF_SINES,
    LINES,
    LINES_OUT,
    MIDPOINTS,
    NODES,
    VECTOR,
    plan_at,
    table,
)
from ..tiles import line_of
from ..transforms.fourier import convolve, work_size
from . import local
from .unmapping import unmap

_NODES_PER_PASS = 4 * LANES
#: The nodes and the points from which a finer grid pays.
_MIN_NODES_TO_REFINE = 257
_MIN_POINTS_TO_REFINE = 48


@helper
def _width(n: int) -> int:
    return round_down(n + _NODES_PER_PASS - 1, _NODES_PER_PASS)


def build_table(weights: np.ndarray, xi: np.ndarray, from_left: np.ndarray) -> np.ndarray:
    """Lay out the barycentric weights, then the nodes as seen from −1, from 0 and from 1."""
    rows = np.full((4, _width(xi.size)), 4.0)  # the padding is far from any point
    rows[0] = 0
    rows[:, : xi.size] = weights, from_left, xi, -from_left[::-1]
    return as_table(rows)


@helper
def _locate(address: int, x: float) -> tuple[int, float, int, bool]:
    """Return the table row of x's origin, its ξ from there, its node, and if it is that node."""
    plan = plan_at(address)
    s = math.atan2(x - plan.center, plan.scale) if plan.in_s else x
    origin, offset, theta = unmap(s, plan.left, plan.right, plan.alpha, plan.cosine, plan.angle)
    row = origin + 2
    theta = theta + (origin + 1) * (math.pi / 2)
    node = min(max(int(theta / math.pi * (plan.n - 1) + 0.5), 0), plan.n - 1)
    distance = offset - table(address, BARYCENTRIC)[row * _width(plan.n) + node]
    return row, offset, node, x == table(address, NODES)[node] or abs(distance) < local.MIN_DISTANCE


@codelet
def _correction(
    weights: Memory, nodes: Memory, offset: Vector, f: Memory, n: Index, near: Vector, out: Memory
) -> None:
    """Store Σ q_j (f_j − near) and Σ q_j, where q_j = w_j/(ξ − ξ_j).

    Taking out the nearest value makes the largest term zero, and a constant exact.
    """
    numerator = Register()
    denominator = Register()
    for j in loop(0, n, _NODES_PER_PASS):
        at = [j + i * LANES for i in range(4)]
        a, b, c, d = (offset - nodes[i] for i in at)
        inverse = 1 / ((a * b) * (c * d))  # one slow division serves four vectors
        ab = inverse * (c * d)
        cd = inverse * (a * b)
        q = [weights[i] * r for i, r in zip(at, (ab * b, ab * a, cd * d, cd * c), strict=True)]
        terms = [weight * (f.partial(i, n - i) - near) for i, weight in zip(at, q, strict=True)]
        numerator.value += Vector.sum(terms)
        denominator.value += Vector.sum(q)
    out.set_scalar(0, numerator.value.total())
    out.set_scalar(1, denominator.value.total())


@helper
def _refine(midpoints: Span, n: int, f: Span, fine: Span, work: Span) -> None:
    """Store the table of `local`, on a grid with twice the intervals."""
    bulge = work
    inner = fine + local.REACH
    last = 2 * (n - 1)
    convolve(midpoints, n, f, bulge, work + round_up(n))
    for k in range(n - 1):
        inner[2 * k] = f[k]
        inner[2 * k + 1] = f[k] + (0.5 * (f[k + 1] - f[k]) + bulge[k])
    inner[last] = f[n - 1]
    for k in range(1, local.REACH + 1):
        fine[local.REACH - k] = inner[k]
        inner[last + k] = inner[last - k]


@helper
def _steps(address: int, row: int, offset: float, node: int) -> float:
    """Return the angle from a node to a point, in steps of the finer grid.

    It comes from tan((θ − θ_j)/2) = (ξ − ξ_j)/(sin θ + sin θ_j), which adds no rounding to that
    of ξ. The difference of the angles themselves would double the error.
    """
    n = plan_at(address).n
    sines = table(address, HALF_SINES)
    sine = math.sqrt(1 - offset * offset if row == 2 else abs(offset) * (2 - abs(offset)))
    distance = offset - table(address, BARYCENTRIC)[row * _width(n) + node]
    t = distance / (sine + 2 * sines[node] * sines[n - 1 - node])
    return t * (1 - t * t * (1 / 3 - t * t / 5)) * (4 * (n - 1) / math.pi)


@kernel(types.none(types.int64, VECTOR, LINES, LINES_OUT))
def _on_finer_grid(address: int, at: np.ndarray, values: np.ndarray, out: np.ndarray) -> None:
    planes, lines, n = values.shape
    midpoints = table(address, MIDPOINTS)
    size = round_up(2 * (n + local.REACH))
    owner, fine = on_heap(size + 2 * round_up(n) + work_size(midpoints))
    keeper, nodes = on_heap(2 * at.size)
    steps = nodes + at.size
    spare = fine + size
    for k in range(at.size):
        row, offset, node, exact = _locate(address, at[k])
        nodes[k] = 2 * node
        steps[k] = 0.0 if exact else _steps(address, row, offset, node)
    for i in range(planes):
        for j in range(lines):
            _refine(midpoints, n, line_of(values, i, j, spare), fine, spare + round_up(n))
            for k in range(at.size):
                out[i, j, k] = local.value_near(fine, int(nodes[k]), steps[k])
    release(owner, keeper)


@kernel(types.none(types.int64, VECTOR, LINES, LINES_OUT))
def interpolate_lines(address: int, at: np.ndarray, values: np.ndarray, out: np.ndarray) -> None:
    """Evaluate each line at points of the domain."""
    planes, lines, n = values.shape
    if n >= _MIN_NODES_TO_REFINE and at.size >= _MIN_POINTS_TO_REFINE:
        _on_finer_grid(address, at, values, out)
        return
    weights = table(address, BARYCENTRIC)
    sums = on_stack(2)
    owner, spare = on_heap(n if values.strides[2] != DOUBLE_BYTES else 1)
    for i in range(planes):
        for j in range(lines):
            f = line_of(values, i, j, spare)
            for k in range(at.size):
                row, offset, node, exact = _locate(address, at[k])
                out[i, j, k] = f[node]
                if not exact:
                    _correction(weights, weights + row * _width(n), offset, f, n, f[node], sums)
                    out[i, j, k] += sums[0] / sums[1]
    release(owner)


@kernel(types.none(types.int64, VECTOR, types.float64[:, ::1]))
def cardinal_rows(address: int, at: np.ndarray, out: np.ndarray) -> None:
    """Store each node's cardinal function at each point, one row a point."""
    n = out.shape[1]
    weights = table(address, BARYCENTRIC)
    for i in range(at.size):
        row, offset, node, exact = _locate(address, at[i])
        nodes = weights + row * _width(n)
        total = 0.0
        for j in range(n):
            out[i, j] = 1.0 * (j == node) if exact else weights[j] / (offset - nodes[j])
            total += out[i, j]
        for j in range(n):
            out[i, j] /= total
