"""`Equation`: a linear differential equation on a grid, with its boundary conditions."""

from __future__ import annotations

import math
from dataclasses import dataclass, fields, replace

import numpy as np

from .._core.grid import Grid
from .._core.mapping import Geometry


def count_left_rows(order: int, left_conditions: int) -> int:
    """Return how many conditions take rows at the left end.

    It is half, wherever they hold: with both rows from one end, u″ + u = f loses four digits.
    """
    return (order + 1) // 2 if 2 * left_conditions > order else order // 2


@dataclass(frozen=True)
class Equation:
    """Σ_k coefficients[i, k]·u^(k) + offset[i] = f, for each member i of a family.

    Its conditions are Σ_k conditions[i, j, k]·u^(k) = values[i, j]: the first `left` at the left
    end, and the others at the right. In the collocation system they replace the equations at the
    outermost nodes. The last axis of `coefficients` and of `offset` runs over the nodes, or has
    length one for a constant. Pickles hold these fields, in this order.
    """

    basis: Grid
    family: tuple[int, ...]
    coefficients: np.ndarray
    offset: np.ndarray
    conditions: np.ndarray
    values: np.ndarray
    left: int

    @property
    def members(self) -> int:
        """The number of equations in the family."""
        return math.prod(self.family)

    @property
    def order(self) -> int:
        """The order of the equation, which is also its number of conditions."""
        return self.conditions.shape[1]

    @property
    def highest_derivative(self) -> int:
        """The highest order that occurs, in the equation or in a condition."""
        return self.coefficients.shape[1] - 1

    @property
    def left_rows(self) -> int:
        return count_left_rows(self.order, self.left)

    @property
    def rows(self) -> np.ndarray:
        """The row of the system that each condition takes."""
        right_rows = self.order - self.left_rows
        return np.r_[: self.left_rows, self.basis.n - 1 - np.arange(right_rows)]

    @property
    def ends(self) -> np.ndarray:
        """The node at which each condition holds."""
        return np.where(np.arange(self.order) < self.left, 0, self.basis.n - 1)

    @property
    def half_length(self) -> np.float64:
        """Half the length of the domain."""
        return np.float64(Geometry(0.0, self.basis.domain).half)

    @property
    def is_complex(self) -> bool:
        """Whether the operator or a condition mixes real and imaginary parts."""
        return self.coefficients.dtype.kind == "c"

    @property
    def parts(self) -> int:
        """How many real numbers stand for one unknown."""
        return 2 if self.is_complex else 1

    @property
    def keeps_constants(self) -> np.ndarray:
        """For each member, whether a constant solves its homogeneous problem."""
        multiples_of_u = np.hstack([self.coefficients[:, 0], self.conditions[:, :, 0]])
        return np.all(multiples_of_u == 0, axis=1)

    def state(self) -> tuple[object, ...]:
        """Return the fields, as a pickle holds them."""
        return tuple(getattr(self, field.name) for field in fields(self))

    def select(self, members: slice | np.ndarray | list[int]) -> Equation:
        """Return some members of the family, as a family with one axis."""
        coefficients = self.coefficients[members]
        return replace(
            self,
            family=(len(coefficients),),
            coefficients=coefficients,
            offset=self.offset[members],
            conditions=self.conditions[members],
            values=self.values[members],
        )

    def _differentiated(self, columns: np.ndarray) -> np.ndarray:
        if columns.size == self.basis.n:  # as a line, it compiles none of the kernels for batches
            return self.basis.diff(columns.ravel()).reshape(columns.shape)
        return self.basis.diff(columns, axis=-2)

    def apply_separately(self, columns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the operator at every node, and the conditions, applied to columns by `diff`."""
        at_nodes = self.coefficients[:, 0, :, None] * columns
        at_ends = self.conditions[:, :, 0, None] * columns[..., self.ends, :]
        derivative = columns
        for k in range(1, self.highest_derivative + 1):
            derivative = self._differentiated(derivative)
            at_nodes = at_nodes + self.coefficients[:, k, :, None] * derivative
            at_ends = at_ends + self.conditions[:, :, k, None] * derivative[..., self.ends, :]
        return at_nodes, at_ends

    def apply(self, columns: np.ndarray) -> np.ndarray:
        """Return each member's collocation matrix, conditions included, times columns."""
        product, at_ends = self.apply_separately(columns)
        product[:, self.rows] = at_ends
        return product
