"""What the error of each unknown is measured against: its size, and the age of its layer.

Data that do not meet the conditions make a layer, which no grid resolves at first. While that is
young, the tolerance is *relaxed*. A step keeps what is conserved, so its error matters in
proportion to the layer's age. That of a grid matters in proportion to the layer's width, which is
its age to the power 1/order. The same serves an unknown that grows from zero.
"""

from __future__ import annotations

import numpy as np

from .system import MIN_SIZE


class Yardstick:
    """Each array has an entry for each unknown."""

    def __init__(self, sizes: np.ndarray, least_share: float, order: int) -> None:
        self._order = max(order, 2)
        self._least_share = least_share
        self.restart(sizes)
        self._births = np.zeros(sizes.size)
        self._youths = np.zeros(sizes.size)
        self._max_relaxations = np.ones(sizes.size)

    def restart(self, sizes: np.ndarray) -> None:
        """Take the sizes at the start."""
        self._peaks = sizes
        self.sizes = np.maximum(sizes, MIN_SIZE)

    @property
    def are_zero(self) -> np.ndarray:
        """Whether each unknown has been zero until now."""
        return self._peaks == 0

    def update(self, sizes: np.ndarray, changes: np.ndarray) -> None:
        """Take the sizes after a step, and by how much they would change in half of a free step.

        An unknown that passes through zero so keeps the size that it has a moment away.
        """
        self._peaks = np.maximum(self._peaks, sizes)
        nearby = changes.clip(self._least_share * self._peaks, self._peaks)
        self.sizes = np.maximum(np.maximum(sizes, nearby), MIN_SIZE)

    def begin_layer(
        self, unknowns: np.ndarray | slice, t: float, youth: float, max_relaxation: float
    ) -> None:
        """Relax the tolerance of some unknowns from a time on, until their layer is so old."""
        self._births[unknowns] = t
        self._youths[unknowns] = youth
        self._max_relaxations[unknowns] = max_relaxation

    def relaxations(self, t: float) -> np.ndarray:
        """Return the factors by which the tolerance of a step is relaxed at a time."""
        return np.fmin(np.fmax(self._youths / abs(t - self._births), 1), self._max_relaxations)

    def relaxations_of_grid(self, t: float) -> np.ndarray:
        """Return the factors by which the tolerance of a grid is relaxed at a time."""
        return self.relaxations(t) ** (1 / self._order)
