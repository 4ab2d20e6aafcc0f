"""u = K·f, where K is the stored inverse of the collocation matrix A.

A matrix of order m, once rounded, is wrong by n^m units of roundoff. So its inverse K₀ only
starts the refinement K ← K + K₀·(I − A·K), in which A is applied by `diff`.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from .._codegen.vectors import LANES, round_up
from .._kernels.systems import dense, record
from . import tau
from .equation import Equation
from .factors import Factors, as_real, collocation_table, new_rows, row_scales

#: The refinement ends at a relative change this small, or one that has fallen by a smaller factor.
_CONVERGED_CHANGE = 1e-14
_MIN_CONVERGENCE_FACTOR = 8
#: An inverse that still changes by more than this needs a correction at each solve.
_MAX_UNCORRECTED_CHANGE = 1e-8
#: One that changes by more than this is not used, since the problem may be singular.
MAX_USABLE_CHANGE = 1e-5
#: Derivatives above this order, on more points than these, magnify the rounding of K so much that
#: a correction may gain nothing. Order 6 loses seven digits to that on 520 points.
_MAX_ORDER_AT_ANY_SIZE = 4
_MAX_POINTS_AT_ANY_ORDER = 128
#: The entries of the inverses that are refined at once, which bounds the work space.
_MAX_ENTRIES_AT_ONCE = 2**20


def applies(equation: Equation) -> bool:
    """Tell whether corrections by K will converge."""
    return (
        equation.highest_derivative <= _MAX_ORDER_AT_ANY_SIZE
        or equation.basis.n <= _MAX_POINTS_AT_ANY_ORDER
    )


def _invert(
    apply: Callable[[np.ndarray], np.ndarray], judged: np.ndarray, n: int
) -> tuple[np.ndarray, float]:
    """Return the first n rows of each member's inverse, and their last relative change.

    `judged` tells for each column whether its change counts. A singular matrix's is infinite.
    """
    identity = np.eye(judged.size)
    with np.errstate(all="ignore"):
        matrices = apply(identity)
        scales = row_scales(matrices)
        try:
            first = np.linalg.inv(matrices * scales[..., None]) * scales[:, None]
        except np.linalg.LinAlgError:
            return matrices, np.inf
        inverse = first
        last_change = np.inf
        while True:
            correction = first @ (identity - apply(inverse))
            inverse = inverse + correction
            changes = abs(correction[:, :n]).max(axis=1) / abs(inverse[:, :n]).max(axis=1)
            change = changes[:, judged].max()
            if not _CONVERGED_CHANGE < change < last_change / _MIN_CONVERGENCE_FACTOR:
                return inverse[:, :n], change
            last_change = change


def refined_inverse(equation: Equation) -> tuple[np.ndarray, float]:
    """Return each member's K, and its last relative change."""
    return _invert(equation.apply, np.ones(equation.basis.n, bool), equation.basis.n)


def tau_inverse(equation: Equation) -> tuple[np.ndarray, float]:
    """As `refined_inverse`, by the tau method. Columns for boundary values follow those for f."""
    n = equation.basis.n
    directions = tau.free_directions(equation)

    def apply_bordered(columns: np.ndarray) -> np.ndarray:
        at_nodes, at_ends = equation.apply_separately(columns[..., :n, :])
        return np.hstack([at_nodes - directions @ columns[..., n:, :], at_ends])

    # f at a node where the equation is dropped changes only τ, and its column is mere rounding.
    judged = np.ones(n + equation.order, bool)
    judged[equation.rows[tau.undefined_rows(equation)]] = False
    return _invert(apply_bordered, judged, n)


def needs_refinement(equation: Equation) -> bool:
    """Tell whether a product with K would lose digits that a correction by `diff` wins back.

    The columns of K are rough, so `diff` cannot refine them as far as it can a smooth solution.
    With derivatives above the second, that costs up to four digits.
    """
    return equation.highest_derivative > 2 or bool(equation.conditions[:, :, 2:].any())


def packed_parts(matrices: np.ndarray) -> np.ndarray:
    """Lay out real or complex matrices for `dense.multiply`, a row for each."""
    count, n, _ = matrices.shape
    blocks = as_real(matrices)
    parts = len(blocks)
    width = round_up(n)
    whole = np.zeros((count, parts, width, parts, width))
    whole[:, :, :n, :, :n] = blocks.transpose(2, 0, 3, 1, 4)
    size = (parts - 1) * width + n
    return dense.packed(whole.reshape(count, parts * width, -1)[:, :size, :size])


def factors(equation: Equation) -> Factors | None:
    """Return the tables of `dense`, if the refinement converges."""
    n = equation.basis.n
    signs, is_symmetric = mirror(equation)
    folds = is_symmetric and n > 2 * LANES
    refined = needs_refinement(equation)
    scales = np.ones((equation.members, n))
    if folds:
        scales[:, equation.rows] = signs
    table = None
    at_once = max(_MAX_ENTRIES_AT_ONCE // n**2, 1)
    for first in range(0, equation.members, at_once):
        members = slice(first, first + at_once)
        inverse, change = refined_inverse(equation.select(members))
        if not change < MAX_USABLE_CHANGE:
            return None
        refined = refined or change > _MAX_UNCORRECTED_CHANGE
        rows = dense.folded(inverse * scales[0]) if folds else packed_parts(inverse)
        if table is None:
            table = new_rows(equation.members, rows.shape[1])
        table[members] = rows
    assert table is not None
    return Factors(
        "refined inverse" if refined else "inverse",
        record.FOLDED if folds else record.DENSE,
        table,
        scratch=(8 if refined else 4) * round_up(n),
        signs=scales[0, equation.rows],
        collocation=collocation_table(equation, scales) if refined else None,
    )


def mirror(equation: Equation) -> tuple[np.ndarray, bool]:
    """Return a sign for each condition, and whether with these the system is its own reflection."""
    left = equation.left
    signs = np.ones(equation.order)
    if 2 * left != equation.order or equation.is_complex:
        return signs, False
    parity = (-1.0) ** np.arange(equation.highest_derivative + 1)
    at_left = equation.conditions[:, :left]
    reflected = equation.conditions[:, left:] * parity
    signs[left:] = np.where((at_left == reflected).all(axis=(0, 2)), 1, -1)
    coefficients = equation.coefficients
    operator_is_symmetric = (coefficients == coefficients[..., ::-1] * parity[:, None]).all()
    conditions_are_symmetric = (at_left == reflected * signs[left:, None]).all()
    return signs, bool(operator_is_symmetric and conditions_are_symmetric)
