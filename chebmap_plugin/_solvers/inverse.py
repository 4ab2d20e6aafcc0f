"""u = K·b, where K is the stored inverse of the bordered system A, without the rows for τ.

A matrix of order m, once rounded, is wrong by n^m units of roundoff. So its inverse K₀ only
starts the refinement K ← K + K₀·(I − A·K), in which A is applied by `diff`.
"""

from __future__ import annotations

import numpy as np

from .._codegen.vectors import round_up
from .._kernels.systems import dense, record
from .equation import Equation
from .scaling import row_scales, unknown_scales
from .system import System, as_real, collocation_table, folds, new_rows, width_of

#: The refinement ends at a relative change this small, which leaves about its square, or at one
#: that has fallen by a smaller factor.
_CONVERGED_CHANGE = 1e-9
_MIN_CONVERGENCE_FACTOR = 8
#: An inverse that still changes by more than this needs a correction at each solve.
_MAX_UNCORRECTED_CHANGE = 1e-8
#: One that changes by more than this is not used, since the problem may be singular.
MAX_USABLE_CHANGE = 1e-5
#: Derivatives above this order, on more points than these, magnify the rounding of K so much that
#: a correction may gain nothing. At order 6 the iteration is the more accurate from there on.
_MAX_ORDER_AT_ANY_SIZE = 4
_MAX_POINTS_AT_ANY_ORDER = 300
#: The entries of the inverses that are refined at once, which bounds the work space.
_MAX_ENTRIES_AT_ONCE = 2**20


def is_accurate(equation: Equation) -> bool:
    """Tell whether corrections by K are sure to converge."""
    return (
        equation.highest_derivative <= _MAX_ORDER_AT_ANY_SIZE
        or equation.basis.n <= _MAX_POINTS_AT_ANY_ORDER
    )


def _first_inverse(equation: Equation, waves: np.ndarray, scales: np.ndarray) -> np.ndarray:
    """Return K₀, with its rows for τ, from the matrix with its rows and columns scaled."""
    matrices = equation.matrix() * scales.swapaxes(1, 2)
    of_rows = row_scales(matrices)[..., None]
    of_waves = row_scales((waves * of_rows).swapaxes(1, 2))[..., None]
    matrices = np.concatenate([matrices, -waves * of_waves.swapaxes(1, 2)], axis=2)
    matrices *= of_rows
    first = np.linalg.inv(matrices)
    first *= np.concatenate([scales, of_waves], axis=1) * of_rows.swapaxes(1, 2)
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
    waves = np.zeros((len(equation.border.waves), rows, equation.extra))
    waves[:, :size] = equation.border.waves
    scales = unknown_scales(equation)[..., None]
    near, far = _mirrored_columns(equation) if folds(equation) else (slice(None), None)
    identity = np.eye(rows)[:, near]
    with np.errstate(all="ignore"):
        try:
            first = _first_inverse(equation, waves, scales)
        except np.linalg.LinAlgError:
            return np.full((equation.members, size, rows), np.nan), np.inf
        columns = first[..., near]
        last_change = np.inf
        while True:
            residual = identity - equation.apply(columns[:, :size])
            if equation.extra:
                residual += waves @ columns[:, size:]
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


def needs_refinement(equation: Equation) -> bool:
    """Tell whether a product with K would lose digits that a correction by `diff` wins back.

    The columns of K are rough, so `diff` cannot refine them as far as it can a smooth solution.
    With derivatives above the second, that costs up to four digits.
    """
    return equation.highest_derivative > 2 or bool(equation.conditions[..., 2:].any())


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


def packed(matrices: np.ndarray) -> np.ndarray:
    """Lay out real or complex matrices for `dense.product`, a row for each."""
    return np.hstack([dense.packed(part) for part in as_real(matrices)[:, 0]])


def packed_for_join(equation: Equation, matrices: np.ndarray, block: int) -> np.ndarray:
    """The same where `dense.join` takes the product: a half goes on past the middle node."""
    if folds(equation):
        half = matrices.shape[1]
        images = equation.basis.n - 1 - np.arange(half, round_up(half))
        matrices = np.concatenate([matrices, (-1) ** block * matrices[:, images]], axis=1)
    return packed(matrices)


def factor(equation: Equation) -> System | None:
    """Return the system for `dense`, if the refinement converges."""
    refined = needs_refinement(equation)
    table = None
    at_once = max(_MAX_ENTRIES_AT_ONCE // equation.size**2, 1)
    for first in range(0, equation.members, at_once):
        members = slice(first, first + at_once)
        inverse, change = refined_inverse(equation.select(members))
        if not change < MAX_USABLE_CHANGE:
            return None
        refined = refined or change > _MAX_UNCORRECTED_CHANGE
        blocks = enumerate(blocks_of(equation, inverse))
        rows = np.hstack([packed_for_join(equation, block, i) for i, block in blocks])
        if table is None:
            table = new_rows(equation.members, rows.shape[1])
        table[members] = rows
    assert table is not None
    system = System(
        equation,
        "refined inverse" if refined else "inverse",
        method=record.DENSE,
        refined=refined,
        factors=table,
        factors_size=table.shape[1],
        scratch=dense.WORK_VECTORS * width_of(equation),
        collocation=collocation_table(equation) if refined else None,
    )
    return None if refined and not system.recovers_solutions() else system
