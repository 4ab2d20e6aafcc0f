"""The inverse K of the bordered system A, without the rows for τ, and right to rounding.

A matrix of order m, once rounded, is wrong by n^m units of roundoff. So its inverse K₀ only
starts the refinement K ← K + K₀·(I − A·K), in which A is applied by `diff`.
"""

from __future__ import annotations

import numpy as np

from .._codegen.vectors import LANES
from .equation import Equation
from .scaling import row_scales, unknown_scales

#: The refinement ends at a relative change this small, which leaves about its square, or at one
#: that has fallen by a smaller factor.
_CONVERGED_CHANGE = 1e-9
_MIN_CONVERGENCE_FACTOR = 8
#: An inverse that changes by more than this is not used, since the problem may be singular.
MAX_USABLE_CHANGE = 1e-5


def folds(equation: Equation) -> bool:
    """Tell whether a matrix is stored as its even and its odd half. Each must fill a vector."""
    return equation.border.is_symmetric and equation.basis.n > 2 * LANES


def rows_of_block(equation: Equation) -> int:
    """Return the rows of K that are needed: the upper half, if the system is symmetric."""
    return (equation.size + 1) // 2 if folds(equation) else equation.size


def _first_inverse(equation: Equation, tau_columns: np.ndarray, scales: np.ndarray) -> np.ndarray:
    """Return K₀, with its rows for τ, from the matrix with its rows and columns scaled."""
    matrices = equation.matrix() * scales.swapaxes(1, 2)
    of_rows = row_scales(matrices)[..., None]
    of_tau_columns = row_scales((tau_columns * of_rows).swapaxes(1, 2))[..., None]
    matrices = np.concatenate([matrices, -tau_columns * of_tau_columns.swapaxes(1, 2)], axis=2)
    matrices *= of_rows
    first = np.linalg.inv(matrices)
    first *= np.concatenate([scales, of_tau_columns], axis=1) * of_rows.swapaxes(1, 2)
    return first


def _mirrored_columns(equation: Equation) -> tuple[np.ndarray, np.ndarray]:
    """Return the columns of the left half of a symmetric system, and their mirror images."""
    n = equation.basis.n
    nodes = np.arange((n + 1) // 2)
    at_left, at_right = np.split(n + np.arange(equation.extra), 2)
    return np.concatenate([nodes, at_left]), np.concatenate([n - 1 - nodes, at_right])


def refined_inverse(equation: Equation) -> tuple[np.ndarray, float]:
    """Return each member's K, and its last relative change. A singular matrix's is infinite."""
    size = equation.size
    rows = size + equation.extra
    tau_columns = np.zeros((len(equation.border.tau_columns), rows, equation.extra))
    tau_columns[:, :size] = equation.border.tau_columns
    scales = unknown_scales(equation)[..., None]
    near, far = _mirrored_columns(equation) if folds(equation) else (slice(None), None)
    identity = np.eye(rows)[:, near]
    with np.errstate(all="ignore"):
        try:
            first = _first_inverse(equation, tau_columns, scales)
        except np.linalg.LinAlgError:
            return np.full((equation.members, size, rows), np.nan), np.inf
        columns = first[..., near]
        last_change = np.inf
        while True:
            residual = identity - equation.apply(columns[:, :size])
            if equation.extra:
                residual += tau_columns @ columns[:, size:]
            correction = first @ residual
            columns = columns + correction
            changes = abs(correction[:, :size] / scales).max(axis=1)
            change = (changes / abs(columns[:, :size] / scales).max(axis=1)).max()
            if not _CONVERGED_CHANGE < change < last_change / _MIN_CONVERGENCE_FACTOR:
                break
            last_change = change
    inverse = first[:, :size]
    if far is not None:
        inverse[..., far] = columns[:, size - 1 :: -1]
    inverse[..., near] = columns[:, :size]
    return inverse, change


def blocks_of(equation: Equation, matrices: np.ndarray) -> list[np.ndarray]:
    """Return matrices as they are, or as the halves that act on what `dense.split` makes."""
    if not folds(equation):
        return [matrices]
    n = equation.basis.n
    half = (n + 1) // 2
    count = half + (matrices.shape[-1] - n) // 2
    near, far = (matrices[..., :half, side[:count]] for side in _mirrored_columns(equation))
    even = (near + far) / 2
    if n % 2:
        even[..., half - 1] /= 2  # the middle node is its own mirror image
    return [even, (near - far) / 2]
