"""What becomes of some equations at an end of the domain: whether they are singular, or void."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from .equation import Statement
from .fluxes import VANISHING_RATIO

#: A term has a pole at an end if, beside the leading one, it is this many times as large at the
#: first inner node as at the second. That is four times as far, so 1/√x passes.
_MIN_POLE_RATIO = 1.5
#: A term this many times its neighbour is infinite but for rounding, as 1/sin x is at π.
_MIN_INFINITE_RATIO = 1e9
#: Rows of size one are dependent if they have a singular value under this.
_RANK_TOLERANCE = 1e-9


def has_plain_ends(operator: Statement) -> bool:
    """Tell whether it is plain that no end is degenerate. The operator must have no fluxes."""
    left, right = operator.basis.domain
    coefficients = operator.coefficients
    if math.isinf(right - left) or not operator.is_finite:
        return False
    if coefficients.shape[-1] == 1:
        return True
    sizes = abs(coefficients.take([0, -1, 1, -2], -1))
    at_ends = sizes[..., :2]
    beside = sizes[..., 2:]
    vanishes = (at_ends <= VANISHING_RATIO * beside) & np.expand_dims(coefficients.any(axis=-1), -1)
    if operator.unknowns == 1:
        vanishes[:, :, :, 0] = False  # this is no leading term, or else the order is zero
    return not (vanishes | (at_ends > _MIN_INFINITE_RATIO * beside)).any()


class End:
    """One end, for op and the operators that are added to it. They must have no fluxes."""

    def __init__(self, operators: Sequence[Statement], side: int) -> None:
        first = operators[0]
        n = first.basis.n
        self.node = side * (n - 1)
        self.is_infinite = math.isinf(first.basis.domain[side])
        nodes = abs(self.node - np.arange(3).clip(max=n - 1))
        #: Shape (members, equations, operators, unknowns, derivatives, the three outermost nodes).
        self._terms = np.stack(
            [each.coefficients.take(nodes, -1, mode="clip") for each in operators], axis=2
        )
        offsets = first.offset[..., -side]
        #: For each equation, whether all its terms are finite here.
        self.is_finite = np.isfinite(self._terms[..., 0]).all(axis=(0, 2, 3, 4))
        self.is_finite &= np.isfinite(offsets).all(axis=0)
        if not self.is_infinite:
            at_end, beside = abs(self._terms[..., 0]), abs(self._terms[..., 1])
            is_pole = (at_end > _MIN_INFINITE_RATIO * beside) & (beside > 0)
            self.is_finite &= ~is_pole.any(axis=(0, 2, 3, 4))
        own = first.ends == self.node
        #: The conditions here, summed over the derivatives: shape (conditions, unknowns).
        self.conditions = np.sum([each.conditions[0, own] for each in operators], axis=(0, 3))
        #: Whether each of them involves each unknown, in some member.
        self.involves: np.ndarray = np.any(
            [each.conditions[:, own].any(axis=(0, 3)) for each in operators], 0
        )

    def _leading(self, equation: int, unknown: int, order: int) -> np.ndarray:
        return abs(self._terms[:, equation, :, unknown, order]).sum(axis=1)

    def is_degenerate(self, equation: int, unknown: int, order: int) -> bool:
        """Tell whether an equation loses its leading term here, or is not finite."""
        if self.is_infinite or not self.is_finite[equation]:
            return True
        leading = self._leading(equation, unknown, order)
        return bool((leading[:, 0] <= VANISHING_RATIO * leading[:, 1]).all())

    def is_singular(self, equation: int, unknown: int, order: int) -> bool:
        """Tell whether it is degenerate, and stays so when it is divided by its leading term.

        So x·u″ + u′ is singular at zero, and may do without a condition there. x·u″ + x·u is not.
        """
        if self.is_infinite or not self.is_degenerate(equation, unknown, order):
            return self.is_infinite
        leading = self._leading(equation, unknown, order)[:, None, None, None]
        sizes = abs(self._terms[:, equation])
        has_pole = (
            sizes[..., 1] * leading[..., 2] > _MIN_POLE_RATIO * sizes[..., 2] * leading[..., 1]
        )
        return bool(has_pole.any(axis=(1, 2, 3)).all())

    def has_no_mass(self, equation: int) -> bool:
        """Tell whether the last operator, which is B, vanishes here in an equation."""
        sizes = abs(self._terms[:, equation, -1])
        return bool((sizes[..., 0] <= VANISHING_RATIO * sizes[..., 1]).all())

    def void_rows(self, equations: list[int]) -> list[int]:
        """Return those of some equations that say nothing here, or nothing new, in some member."""
        if not equations:
            return []
        rows = self._terms[..., 0].copy()
        if self.is_infinite:
            rows[..., 1:] = 0
        else:
            rows[abs(rows) <= VANISHING_RATIO * abs(self._terms[..., 1])] = 0
        rows = rows.reshape(*rows.shape[:2], -1)
        kept: list[int] = []
        for equation in equations:
            if self.is_finite[equation] and _are_independent(rows[:, [*kept, equation]]):
                kept.append(equation)
        return [equation for equation in equations if equation not in kept]

    def least_fixed(self, unknowns: list[int], regular: list[int]) -> int:
        """Return one of some unknowns that is not fixed here by a condition, or by regularity."""
        units = np.eye(self.conditions.shape[1])
        fixed = np.vstack([self.conditions, units[regular]])
        ranks = [_rank(np.vstack([fixed, units[unknown]])) for unknown in unknowns]
        return unknowns[int(np.argmax(ranks))]


def _rank(rows: np.ndarray) -> np.ndarray:
    """Return the rank of each matrix, whatever the units of its rows and its columns."""
    for axis in (-1, -2, -1):
        sizes = abs(rows).max(axis=axis, keepdims=True)
        rows = rows / np.where(sizes > 0, sizes, 1)
    return np.linalg.matrix_rank(rows, _RANK_TOLERANCE)


def _are_independent(rows: np.ndarray) -> bool:
    if rows.shape[1] == 1:
        return bool(rows.any(axis=2).all())
    return bool((_rank(rows) == rows.shape[1]).all())
