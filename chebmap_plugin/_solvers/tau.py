"""The tau method, for the orders at which collocation has false growing modes.

With the conditions in the outermost rows, −u‴ has a false eigenvalue of +5e7 at 129 points, and
a short implicit step magnifies its mode. The tau method keeps the equation at every node instead,
and adds one unknown multiple of T_N, T_{N−1}, … in ξ for each condition:

    op(u) = f + Σ τ_j·ψ_j.

At a node where the equation says nothing, because a coefficient or f is not finite there, the
equation is dropped, and so is the last of the ψ_j.
"""

from __future__ import annotations

import numpy as np

from .equation import Equation

#: Collocation has no false growing mode at these orders, whatever the conditions.
_STABLE_ORDERS = (0, 2, 4)
#: A leading coefficient under this share of its neighbour's vanishes at that node.
_VANISHING_RATIO = 1e-6


def applies(equation: Equation) -> bool:
    """Tell whether the equation needs the tau method. Order 1 does if a condition has a slope."""
    if equation.order == 1:
        return bool(equation.conditions[:, :, 1:].any())
    return equation.order not in _STABLE_ORDERS


def _leading_sizes(equation: Equation) -> np.ndarray:
    """Return the size of each member's leading coefficient, at every node."""
    sizes = abs(equation.coefficients[:, equation.order])
    return np.broadcast_to(sizes, (equation.members, equation.basis.n))


def terms(equation: Equation) -> np.ndarray:
    """Return the ψ_j at the nodes, with the axes member, node and j.

    T_{N−j} is (−1)^i·T_j at node i, up to sign. So the first k of these polynomials span the last k
    of the T, and they are easier to tell apart near the ends. They carry the leading coefficient,
    so that multiplying an equation through does not change its solution.
    """
    n = equation.basis.n
    half_angles = np.linspace(0, np.pi / 2, n)
    from_left = np.sin(half_angles) ** 2
    from_right = from_left[::-1]
    polynomials = [
        from_left ** ((j + 1) // 2) * from_right ** (j // 2) for j in range(equation.order)
    ]
    sawtooth = (-1.0) ** np.arange(n)
    return (_leading_sizes(equation) * sawtooth)[:, :, None] * np.transpose(polynomials)


def was_not_finite(coefficients: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """Tell for each of the rows whether some coefficient was not finite at its node.

    Only an end node may have been, and then it is stored as zero. That zero stands apart from its
    neighbours, as a true zero does not.
    """
    found = np.zeros(rows.size, bool)
    n = coefficients.shape[-1]
    for end, inward in ((0, 1), (n - 1, -1)) if n > 2 else ():
        at_end, first, second = (coefficients[..., end + k * inward] for k in range(3))
        found[rows == end] = np.any((at_end == 0) & (abs(first) > abs(second - first)))
    return found


def undefined_rows(equation: Equation) -> np.ndarray:
    """Tell for each condition's row whether the equation says nothing at that node."""
    rows = equation.rows
    inward = np.where(rows < equation.left_rows, 1, -1)
    leading = _leading_sizes(equation)
    vanishes = (leading[:, rows] <= _VANISHING_RATIO * leading[:, rows + inward]).any(axis=0)
    not_finite = was_not_finite(equation.coefficients, rows) | was_not_finite(equation.offset, rows)
    return vanishes | not_finite


def free_directions(equation: Equation) -> np.ndarray:
    """Return the vectors in whose span the residual may lie, as the columns for each member."""
    directions = terms(equation)
    dropped = equation.rows[undefined_rows(equation)]
    for j, node in enumerate(dropped, equation.order - dropped.size):
        directions[:, :, j] = np.arange(equation.basis.n) == node
    return directions
