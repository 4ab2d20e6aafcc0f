"""What is continuous where two panels meet.

Usually it is each unknown, with its derivatives below the highest. But in (a·u′)′ with a jump in
a, it is the flux a·u′. The general rule is that the equation holds across the edge: a derivative
of something that jumps by J has the impulse J·δ, and the impulses in an equation must cancel.
"""

from __future__ import annotations

import numpy as np

from .._operators.expression import Applied, Derivative, Expression, Unknown
from .._operators.linearization import Linearized, Linearizer, weighted_sum


class Interface:
    """Some edges, with what evaluates an expression on each side of them."""

    def __init__(self, before: Linearizer, after: Linearizer) -> None:
        self._before, self._after = before, after

    def jump(self, e: Expression) -> Linearized:
        return weighted_sum([(1.0, self._after(e)), (-1.0, self._before(e))])

    def slopes(self, j: int, order: int) -> list[Linearized]:
        """Return the jumps in an unknown's derivatives below an order, the highest first."""
        return [self.jump(Unknown(j, orders=(k,))) for k in reversed(range(order))]

    def impulses(self, e: Expression) -> list[Linearized]:
        """Return the multiples of δ, δ′, … that an expression holds."""
        if isinstance(e, Unknown):
            return self.slopes(e.index, e.orders[0])
        if isinstance(e, Derivative):
            return [self.jump(e.inner), *self.impulses(e.inner)]
        if not isinstance(e, Applied):
            return []
        parts: list[list[tuple[np.ndarray, Linearized]]] = []
        for i, argument in enumerate(e.arguments):
            if own := self.impulses(argument):
                # A factor that jumps meets an impulse that vanishes, so either side's serves.
                before, after = self._before.slope(e, i), self._after.slope(e, i)
                factor = np.where(abs(before) > abs(after), before, after)
                parts += [[] for _ in range(len(own) - len(parts))]
                for part, impulse in zip(parts, own, strict=False):
                    part.append((factor, impulse))
        return [weighted_sum(part) for part in parts]
