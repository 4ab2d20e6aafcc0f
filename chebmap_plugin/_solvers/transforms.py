"""a·u″ + c·u = f, for real constants of opposite signs, by two cosine transforms.

With F_k, G_k and f_k the coefficients in ξ of u, of d²u/dξ² and of f, the equation is

    d_k·F_k + ε·G_k = f_k,        d_k = c − a·(A·k/h)²,        ε = a·(A/h)²·(1 − α²)/α²,

where A = arcsin α and h is half the domain. `helmholtz` derives that, and solves it.
"""

from __future__ import annotations

import numpy as np

from .._core.mapping import Geometry
from .._kernels.systems import helmholtz, record
from .._kernels.systems.helmholtz import (
    BOUNDARIES,
    CONDITIONS,
    FIRST_EQUATIONS,
    FREE,
    FREE_ENDS,
    FREE_F,
    FREE_G,
    LAST_EQUATIONS,
    MISFITS,
    ROWS,
)
from .equation import Equation
from .factors import Factors, new_rows

#: Past this condition number of the mends the problem may be singular, and another method judges.
_WELL_POSED = 1e6
#: With fewer points, the first and the last equations of a parity would overlap.
_FEWEST_POINTS = 8


def applies(equation: Equation) -> bool:
    """Tell whether the equation is of this kind, with a condition on u and u′ at each end."""
    e, c = equation, equation.coefficients
    if c.shape[1:] != (3, 1) or e.is_complex or (e.left, e.order) != (1, 2):
        return False
    if c[:, 1].any() or e.conditions[:, :, 2].any() or e.basis.n < _FEWEST_POINTS:
        return False
    return bool((np.sign(c[:, 0]) != np.sign(c[:, 2])).all())


def _integration(n: int) -> np.ndarray:
    """Return l, m and h of F_k = l_k·G_{k−2} + m_k·G_k + h_k·G_{k+2}, which are zero for k < 2."""
    k, weights = np.arange(2.0, n), np.zeros((3, n))
    weights[:, 2:] = 1 / np.array([4 * k * (k - 1), 2 - 2 * k * k, 4 * k * (k + 1)])
    weights[0, -1] *= 2  # the transform halves all coefficients but the first and the last
    return weights


def _equations(d: np.ndarray, epsilon: np.ndarray) -> np.ndarray:
    """Return the rows before `CONDITIONS`: the system for G, and then F from f and G."""
    n = d.shape[1]
    (low, mid, high), zero = _integration(n), np.zeros_like(d)
    inner = (np.arange(n) > 1) & (np.arange(n) < n - 2)
    system = np.where(inner, np.stack([zero + epsilon, d * low, d * high], 1), 0)
    # Of the two formulas for F_k, take the one with the smaller terms.
    by_equation = np.stack([1 / d, zero, -epsilon / d, zero], 1)
    by_integration = np.array([np.zeros(n), low, mid, high])
    direct = inner & (abs(d * mid) > abs(epsilon) / 2)
    return np.hstack([system, np.where(direct[:, None], by_equation, by_integration)])


def _boundaries(conditions: np.ndarray, geometry: Geometry, n: int) -> np.ndarray:
    """Return each condition's weights for F. At an end, T_k is ±1 and its slope is ±k²."""
    k = np.arange(n)
    at_left = np.where(k % (n - 1), 2.0, 1.0)
    at_right, slope = at_left * (-1) ** k, geometry.contraction(1.0, 0.0) * k**2
    left = conditions[:, 0, :2] @ [at_left, -at_left * slope]
    right = conditions[:, 1, :2] @ [at_right, at_right * slope]
    return np.stack([left, right], 1)


def _misfits(rows: np.ndarray, d: np.ndarray, epsilon: np.ndarray) -> np.ndarray:
    """Return by how much each free solution, a column, misses each equation left over."""
    n, free, ends = d.shape[1], rows[:, FREE:], rows[:, CONDITIONS:FREE]
    misfits = np.zeros((len(d), MISFITS, MISFITS))
    for p in range(2):  # the parity
        first = misfits[:, FIRST_EQUATIONS + p]
        first[:, FREE_F + p], first[:, FREE_G + p], first[:, FREE_ENDS + p] = d[:, p], epsilon, -1
        k, stored = n - 1 - (n - 1 - p) % 2, [FREE_G + p, FREE_ENDS + p]
        misfits[:, LAST_EQUATIONS + k - (n - 2), stored] = d[:, k, None] * free[..., k] - [0, 1]
        misfits[:, BOUNDARIES:, FREE_F + p] = ends[..., p]
        misfits[:, BOUNDARIES:, stored] = (ends[:, :, None, p::2] * free[:, None, :, p::2]).sum(-1)
    return misfits


def _mends(misfits: np.ndarray, size: np.ndarray) -> np.ndarray | None:
    """Return the inverse of the misfits, unless it is ill conditioned.

    `size` is that of f for a u of size one. Dividing it out makes the pivots the same in any units.
    """
    columns = np.ones((len(misfits), 1, MISFITS))
    columns[:, 0, FREE_ENDS:] = size
    scaled = misfits * columns
    rows = 1 / abs(scaled).max(axis=2, keepdims=True)
    scaled *= rows
    try:
        inverse = np.linalg.inv(scaled)
        # The condition number under the best scaling of the rows and columns (Bauer, 1963).
        condition = abs(np.linalg.eigvals(abs(inverse) @ abs(scaled))).max()
    except np.linalg.LinAlgError:
        return None
    return (
        columns.swapaxes(1, 2) * inverse * rows.swapaxes(1, 2) if condition < _WELL_POSED else None
    )


def factors(equation: Equation) -> Factors | None:
    """Return the tables of `helmholtz`, if the equation is well posed."""
    e, n, g = equation, equation.basis.n, Geometry(equation.basis.alpha, equation.basis.domain)
    last_diagonals_at, mends_at, size = helmholtz.layout(n)
    table = new_rows(e.members, size)
    rows = table[:, :last_diagonals_at].reshape(e.members, ROWS, -1)[..., :n]
    with np.errstate(all="ignore"):
        a, c, rate = e.coefficients[:, 2], e.coefficients[:, 0], np.float64(g.angle) / g.half
        d, epsilon = c - a * (rate * np.arange(n)) ** 2, a * (rate * g.cosine / g.alpha) ** 2
        rows[:, :CONDITIONS] = _equations(d, epsilon)
        rows[:, CONDITIONS:FREE] = _boundaries(e.conditions, g, n)
        for member in table:
            helmholtz.factor(member, n)
        mends = _mends(_misfits(rows, d, epsilon[:, 0]), abs(d[:, 1:2]) + abs(epsilon))
    if mends is None:
        return None
    table[:, last_diagonals_at:mends_at] = d[:, -2:]
    table[:, mends_at : mends_at + MISFITS**2] = mends.reshape(e.members, -1)
    if not np.isfinite(table).all():
        return None
    return Factors("transforms", record.HELMHOLTZ, table, helmholtz.scratch_size(n))
