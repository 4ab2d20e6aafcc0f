"""What is continuous where two panels meet.

Usually it is each unknown, with its derivatives below the highest. But in (a·u′)′ with a jump in
a, it is the flux a·u′. The general rule is that the equation holds across the edge: a derivative
of something that jumps by J has the impulse J·δ, and the impulses in an equation must cancel.
"""

from __future__ import annotations

import numpy as np

from .._operators.expression import Applied, Derivative, Expression, Unknown
from .._operators.linearization import Linearized, Linearizer, weighted_sum
from .._operators.slopes import Through


class Interface:
    """Some edges, with what evaluates an expression on each side of them."""

    def __init__(self, before: Linearizer, after: Linearizer) -> None:
        self._before, self._after = before, after

    def jump(self, expression: Expression) -> Linearized:
        return weighted_sum([(1.0, self._after(expression)), (-1.0, self._before(expression))])

    def slopes(self, j: int, order: int) -> list[Linearized]:
        """Return the jumps in an unknown's derivatives below an order, the highest first."""
        return [self.jump(Unknown(j, orders=(k,))) for k in reversed(range(order))]

    def impulses(self, expression: Expression) -> list[Linearized]:
        """Return the multiples of δ, δ′, … that an expression holds."""
        if isinstance(expression, Unknown):
            return self.slopes(expression.index, expression.orders[0])
        if isinstance(expression, Derivative):
            return [self.jump(expression.inner), *self.impulses(expression.inner)]
        if not isinstance(expression, Applied):
            return []
        by_order: list[list[tuple[np.ndarray, Linearized]]] = []
        for i, argument in enumerate(expression.arguments):
            inner = self.impulses(argument)
            if inner:
                # A factor that jumps meets an impulse that vanishes, so either side's serves.
                before, after = self._before.slope(expression, i), self._after.slope(expression, i)
                factor = after
                if not isinstance(after, Through):
                    factor = np.where(abs(before) > abs(after), before, after)
                by_order += [[] for _ in range(len(inner) - len(by_order))]
                for terms, impulse in zip(by_order, inner, strict=False):
                    terms.append((factor, impulse))
        return [weighted_sum(terms) for terms in by_order]
