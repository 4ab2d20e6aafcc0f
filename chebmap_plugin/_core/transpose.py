"""The transpose of a differentiation matrix, applied without the matrix."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from .mapping import Geometry, barycentric_weights, chebyshev_points, sines


def transposed_diff(
    geometry: Geometry, diff: Callable[[np.ndarray], np.ndarray], rows: np.ndarray, order: int
) -> np.ndarray:
    """Return ``rows @ D**order``, where `diff` applies D along the last axis.

    In ξ, and off the diagonal, D_ji = −(w_i/w_j)²·D_ij for the barycentric weights w. So the
    transpose is the derivative itself between two scalings, plus twice the diagonal.
    """
    n = rows.shape[-1]
    last = n - 1
    squares = barycentric_weights(n) ** 2
    contraction = geometry.node_contraction(n)
    diagonal = np.empty(n)
    diagonal[1:-1] = -chebyshev_points(n)[1:-1] / (2 * sines(np.arange(1, last), last) ** 2)
    diagonal[[0, -1]] = np.array([-1, 1]) * (2 * last**2 + 1) / 6
    for _ in range(order):
        scaled = rows * contraction
        rows = 2 * diagonal * scaled - diff(scaled / squares) * (squares / contraction)
    return rows


def transposed_in_one_pass(
    geometry: Geometry, diff: Callable[[np.ndarray], np.ndarray], rows: np.ndarray, order: int
) -> np.ndarray:
    """The same for the matrix of `matrices.in_one_pass`."""
    n = rows.shape[-1]
    contraction = geometry.node_contraction(n)
    curvature = (geometry.angle / geometry.half) ** 2 * chebyshev_points(n)
    rows = transposed_diff(geometry, diff, rows, order % 2)
    for _ in range(order // 2):
        rows = transposed_diff(geometry, diff, rows * contraction, 1) - rows * curvature
        rows = transposed_diff(geometry, diff, rows / contraction, 1)
    return rows
