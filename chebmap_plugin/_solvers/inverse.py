"""u = K·b, where K is the stored, refined inverse of the bordered system."""

from __future__ import annotations

import numpy as np

from .._bordered.equation import Equation
from .._bordered.refinement import MAX_USABLE_CHANGE, blocks_of, folds, refined_inverse
from .._codegen.vectors import round_up
from .._kernels.systems import dense, record
from .system import System, as_real, collocation_table, new_rows, width_of

#: An inverse that still changes by more than this needs a correction at each solve.
_MAX_UNCORRECTED_CHANGE = 1e-8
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


def needs_refinement(equation: Equation) -> bool:
    """Tell whether a product with K would lose digits that a correction by `diff` wins back.

    The columns of K are rough, so `diff` cannot refine them as far as it can a smooth solution.
    With derivatives above the second, that costs up to four digits.
    """
    has_high_conditions = (
        equation.conditions[..., 2:].any() or equation.conditions[:, :, equation.unknowns :].any()
    )
    return equation.highest_derivative > 2 or bool(has_high_conditions)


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
        inverse, change = refined_inverse(
            equation.select(members) if at_once < equation.members else equation
        )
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
