"""The entries of differentiation matrices, computed from angles rather than from nodes."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np
import scipy.fft

from .._kernels.stencils.products import weights_from_differences
from .mapping import Geometry, barycentric_weights, chebyshev_points, sines


def _differences(n: int, rows: np.ndarray) -> np.ndarray:
    """Return ξ_j − ξ_i = 2 sin((θ_j + θ_i)/2) sin((θ_j − θ_i)/2), a row for each i."""
    i = rows[:, None]
    j = np.arange(n)
    last = n - 1
    sine = sines(np.arange(-last, 2 * last + 1), 2 * last)
    return 2 * sine[last + j + i] * sine[last + j - i]


def _first_order(geometry: Geometry, n: int, rows: np.ndarray) -> np.ndarray:
    """Return rows of D_ij = (dξ/dx)_i·(w_j/w_i)/(ξ_i − ξ_j), with zeros on the diagonal."""
    weights = barycentric_weights(n)
    differences = _differences(n, rows)
    differences[np.arange(rows.size), rows] = np.inf
    return weights / differences * (-geometry.node_contraction(n) / weights)[rows, None]


def _bell(geometry: Geometry, n: int, rows: np.ndarray, order: int) -> list[np.ndarray]:
    """Return the B_k of Faà di Bruno's formula d^m/dx^m = Σ B_k d^k/dξ^k, for k = 1 … m."""
    # ξ is a sine of x, so its derivatives alternate between ξ′ and ξ″ = −rate²·ξ.
    rate = np.float64(geometry.angle) / geometry.half
    slope = geometry.node_contraction(n)[rows]
    xi = chebyshev_points(n)[rows]
    taylor = np.zeros((order + 1, rows.size))
    for degree in range(1, order + 1):
        taylor[degree] = (
            (slope if degree % 2 else xi)
            * (-(rate**2)) ** (degree // 2)
            / float(math.factorial(degree))
        )
    bell = []
    power = taylor
    for k in range(1, order + 1):
        bell.append(power[order] * float(math.perm(order, order - k)))
        power = np.array(
            [(power[: degree + 1] * taylor[degree::-1]).sum(axis=0) for degree in range(order + 1)]
        )
    return bell


def _by_products(geometry: Geometry, n: int, rows: np.ndarray, order: int) -> np.ndarray:
    """Return rows of the matrix of any order, from partial products and the chain rule."""
    differences = _differences(n, rows)
    lagrange = barycentric_weights(n) * (-1) ** (n - 1) / (n - 1)  # times 2^(n − 2)
    total = np.zeros_like(differences)
    part = np.empty_like(differences)
    with np.errstate(over="ignore", invalid="ignore"):  # the caller looks for overflow
        for k, factor in enumerate(_bell(geometry, n, rows, order)[: n - 1], 1):
            weights_from_differences(differences, lagrange, n - 2, k, part)
            total += factor[:, None] * part
    return total


def rows_of(geometry: Geometry, n: int, rows: np.ndarray, order: int, products: bool) -> np.ndarray:
    """Return rows of a differentiation matrix. The diagonal is left for `balance_rows`."""
    if products:
        return _by_products(geometry, n, rows, order)
    return _first_order(geometry, n, rows)


def in_one_pass(
    geometry: Geometry, diff: Callable[[np.ndarray], np.ndarray], first: np.ndarray, order: int
) -> np.ndarray:
    """Return a matrix whose even orders are the interpolant's own, from D and what applies it.

    With g = dξ/dx, whose own derivative is −(A/h)²·ξ, order 2 is (g·D − (A/h)²·ξ)·g⁻¹·D.
    """
    n = len(first)
    contraction = geometry.node_contraction(n)[:, None]
    curvature = (geometry.angle / geometry.half) ** 2 * chebyshev_points(n)[:, None]
    matrix = first
    with np.errstate(over="ignore", invalid="ignore"):  # the caller looks for overflow
        for k in range(2, order + 1):
            if k % 2:
                matrix = diff(matrix)
            else:
                matrix /= contraction
                matrix = contraction * diff(matrix) - curvature * matrix
    return matrix


def balance_rows(rows: np.ndarray, diagonal: np.ndarray) -> None:
    """Set each row's entry in the column `diagonal` to minus the sum of its others."""
    at = np.arange(len(rows)), diagonal
    rows[at] = 0
    rows[at] = -rows.sum(axis=1)


def summed_by_parts(rows: np.ndarray) -> np.ndarray:
    """Turn the first rows of D into those of S, where D·f = S·diff(f).

    Each sum runs toward the diagonal, smallest terms first, and never takes it in.
    """
    with np.errstate(over="ignore", invalid="ignore"):
        from_left = -np.cumsum(rows[:, :-1], axis=1)
        from_right = np.cumsum(rows[:, :0:-1], axis=1)[:, ::-1]
    return np.where(np.tri(len(rows), rows.shape[1] - 1, -1, dtype=bool), from_left, from_right)


def reflected(top: np.ndarray, order: int) -> np.ndarray:
    """Return the whole matrix from its first ⌈n/2⌉ rows, with its symmetry exact."""
    n = top.shape[1]
    sign = (-1) ** order
    balance_rows(top, np.arange(len(top)))
    if n % 2:
        top[-1] = (top[-1] + sign * top[-1, ::-1]) / 2
    return np.vstack([top, sign * top[: n // 2][::-1, ::-1]])


def theta_stencil(half_sines: np.ndarray) -> np.ndarray:
    """Return a period of the derivative's s: s(m + 1) − s(m) = (−1)^m cot(πm/2N)/2, s(N) = 0.

    `half_sines` holds sin(θ/2) at the nodes. The other half follows from s(1 − m) = s(m).
    """
    steps = 0.5 * half_sines[-2::-1] / half_sines[1:]
    steps[1::2] *= -1
    descending = np.cumsum(steps[::-1])
    return np.concatenate([descending[-1:], descending[::-1], descending[:-1]])


def end_stencil(half_sines: np.ndarray) -> np.ndarray:
    """Return the first row of S in ξ, from D_0j = −2w_j/(1 + ξ_j), in O(n) memory."""
    row = -barycentric_weights(half_sines.size)[1:] / half_sines[1:] ** 2
    return np.cumsum(row[::-1])[::-1]


def midpoint_stencil(half_sines: np.ndarray) -> np.ndarray:
    """Return a period of the s that gives F(θ_i + π/2N) less the mean of its two neighbours.

    That is 1 − cos(kπ/2N) of a wave, whose differences are 2 sin(kπ/2N) of it.
    """
    last = half_sines.size - 1
    ratios = half_sines[1:-1] / (1 + half_sines[-2:0:-1])
    stencil = scipy.fft.dst(ratios, 1) / (4 * last)
    return np.concatenate([[0], stencil, [0], -stencil[::-1]])


def antiderivative_stencil(half_sines: np.ndarray) -> np.ndarray:
    """Return a period of the s that integrates a sine series in θ, from sums of neighbours.

    It is s(m) = Σ sin(k(m − ½)π/N)/(2N·k·cos(kπ/2N)), over 0 < k < N.
    """
    last = half_sines.size - 1
    terms = np.append(1 / (np.arange(1, last) * half_sines[-2:0:-1]), 0)
    return _odd_stencil(terms)


def filter_stencil(half_sines: np.ndarray, order: int) -> np.ndarray:
    """Return a period of the s that gives the change that a filter makes, (σ_k − 1) of a wave."""
    last = half_sines.size - 1
    change = np.expm1(math.log(2.0**-52) * (np.arange(1, last + 1) / last) ** order)
    return _odd_stencil(change / half_sines[1:])


def _odd_stencil(terms: np.ndarray) -> np.ndarray:
    """Return a period of Σ terms_k·sin(k(m − ½)π/N)/2N, over 0 < k ≤ N, with the last halved."""
    stencil = scipy.fft.dst(terms, 3) / (4 * terms.size)
    return np.concatenate([-stencil[:1], stencil, -stencil[:0:-1]])


def check_finite(matrix: np.ndarray, order: int) -> np.ndarray:
    if not np.isfinite(matrix).all():
        raise ValueError(f"order is too high for this grid: the matrix overflows; got {order}")
    return matrix
