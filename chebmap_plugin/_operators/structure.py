"""The structure of a system: its orders, and the unknown that each equation determines.

It depends on which terms occur, and not on the values of their coefficients.
"""

from __future__ import annotations

import numpy as np

#: The order of an equation in an unknown that it does not involve.
ABSENT = -1
#: Among matchings of one total order, these favour equal orders, and then the order of writing.
_EVENNESS_WEIGHT = 1e-6
_DIAGONAL_WEIGHT = 1e-9


def highest_orders(coefficients: np.ndarray) -> np.ndarray:
    """Return the last place that is not zero along the last axis, which runs over the orders."""
    return np.where(coefficients != 0, np.arange(coefficients.shape[-1]), ABSENT).max(axis=-1)


def matching(orders: np.ndarray) -> np.ndarray | None:
    """Return an unknown for each equation, so that the sum of the orders is greatest (Pryce, 2001).

    `orders` has shape (equations, unknowns). The result is None if the equations are too few for
    some of the unknowns.
    """
    if orders.size == 1:
        return None if orders.item() == ABSENT else np.zeros(1, int)
    from scipy.optimize import linear_sum_assignment  # slow to import

    gains = orders - _EVENNESS_WEIGHT * orders**2 + _DIAGONAL_WEIGHT * np.eye(*orders.shape)
    try:
        _, unknowns = linear_sum_assignment(np.where(orders == ABSENT, np.inf, -gains))
    except ValueError:
        return None
    return unknowns
