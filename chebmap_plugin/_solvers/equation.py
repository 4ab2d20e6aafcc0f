"""An equation and its boundary conditions, read from the user's functions and linearized."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._core.grid import Grid
from .._operators.expression import Coefficient, Expression, Unknown
from .._operators.linearization import Linearized, Linearizer
from .._operators.reading import Singular, Unsolvable, check_conditions, conditions, operator


def _lead(order: int, left: int) -> int:
    """Return how many conditions take rows at the left end.

    It is half, wherever they hold: with both rows from one end, u″ + u = f loses four digits.
    """
    return (order + 1) // 2 if 2 * left > order else order // 2


@dataclass(frozen=True)
class Equation:
    """Σ_k coefficients[i, k]·u^(k) + offset[i] = f, for each member i of a family.

    Its conditions are Σ_k conditions[i, j, k]·u^(k) = values[i, j]: the first `left` at the left
    end, and the others at the right. In the collocation system they replace the equations at the
    outermost nodes. A last axis of length one is a constant.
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
        return math.prod(self.family)

    @property
    def order(self) -> int:
        return self.conditions.shape[1]

    @property
    def lead(self) -> int:
        return _lead(self.order, self.left)

    @property
    def rows(self) -> np.ndarray:
        """The row of the system that each condition takes."""
        return np.r_[: self.lead, self.basis.n - 1 - np.arange(self.order - self.lead)]

    @property
    def ends(self) -> np.ndarray:
        """The node at which each condition holds."""
        return np.where(np.arange(self.order) < self.left, 0, self.basis.n - 1)

    @property
    def is_complex(self) -> bool:
        """Whether the operator or a condition mixes real and imaginary parts."""
        return self.coefficients.dtype.kind == "c"

    @property
    def parts(self) -> int:
        """How many real numbers stand for one unknown."""
        return 2 if self.is_complex else 1

    def part(self, members: Any) -> Equation:
        """Return the equations that a slice or an array picks from the family, in a row."""
        c, offset, conditions, values = (
            array[members]
            for array in (self.coefficients, self.offset, self.conditions, self.values)
        )
        return Equation(self.basis, (len(c),), c, offset, conditions, values, self.left)

    def stepped(self, dt: complex) -> Equation:
        """Return the equation u − dt·op(u) = f."""
        coefficients, offset = -dt * self.coefficients, -dt * self.offset
        coefficients[:, 0] += 1
        conditions = self.conditions.astype(coefficients.dtype)
        return replace(self, coefficients=coefficients, offset=offset, conditions=conditions)

    @property
    def keeps_constants(self) -> np.ndarray:
        """For each member, whether a constant solves its homogeneous problem."""
        return np.all(np.hstack([self.coefficients[:, 0], self.conditions[:, :, 0]]) == 0, axis=1)

    def applied(self, columns: np.ndarray) -> np.ndarray:
        """Return each member's collocation matrix times columns, by `diff`."""
        total: Any = 0.0
        at_ends: Any = 0.0
        for k in range(self.coefficients.shape[1]):
            columns = self.basis.diff(columns, axis=-2) if k else columns
            total = total + self.coefficients[:, k, :, None] * columns
            at_ends = at_ends + self.conditions[:, :, k, None] * columns[..., self.ends, :]
        total[:, self.rows] = at_ends
        return total


def at_zero(bases: Sequence[Grid]) -> Linearizer:
    """Return what linearizes expressions about u = 0, on a line or on a box. A key is `Orders`."""

    def leaf(node: Unknown | Coefficient) -> Linearized:
        if isinstance(node, Unknown):
            return Linearized(np.array(0.0), {node.orders: np.array(1.0)})
        array = node.array
        for basis, length in zip(bases[::-1], array.shape[::-1], strict=False):
            if length not in (1, basis.n):
                raise ValueError(
                    f"a coefficient must have one value for each of the {basis.n} nodes; got shape "
                    f"{array.shape}. Compute it from x, or use shape (m, 1) for m equations"
                )
        for axis, (basis, order) in enumerate(zip(bases, node.orders, strict=True), -len(bases)):
            if order:
                array = basis.diff(array, order, axis)
        return Linearized(array, {})

    return Linearizer(leaf)


def require_linear(name: str, expressions: list[Expression]) -> list[Expression]:
    if not all(e.linear for e in expressions):
        raise ValueError(f"{name} must be linear in u; move nonlinear terms into f, or use chebop")
    return expressions


def linear_equation(basis: Grid, op: Any, lbc: Any, rbc: Any) -> Equation:
    """Return the equation that a user has written."""
    (left_side,) = require_linear("op", [operator(op, [basis.x], Unknown())])
    with np.errstate(all="ignore"):
        return with_conditions(basis, at_zero([basis])(left_side), lbc, rbc)


def with_conditions(basis: Grid, op: Linearized, lbc: Any, rbc: Any) -> Equation:
    """Return the equation that has this left side, and the conditions that a user has written."""
    left, right = (
        list(map(at_zero([basis]), require_linear(name, conditions(name, given, [Unknown()]))))
        for name, given in (("lbc", lbc), ("rbc", rbc))
    )
    both = left + right
    arrays = [array for e in (op, *both) for array in (e.value, *e.terms.values())]
    try:
        family = np.broadcast_shapes(*(np.shape(array)[:-1] for array in arrays))
    except ValueError:
        shapes = sorted({np.shape(array) for array in arrays if np.ndim(array) > 1})
        raise ValueError(f"coefficients must broadcast together; got shapes {shapes}") from None
    keys = [(k,) for k in range(1 + max(k for e in (op, *both) for (k,) in e.terms))]
    # Where a condition holds the equation does not, so 1/x may be infinite there.
    lead = _lead(len(both), len(left))
    unused = [end for end, rows in ((0, lead), (-1, len(both) - lead)) if rows]

    def stacked(name: str, parts: list[Any], unused: Sequence[int] = ()) -> np.ndarray:
        width = max((np.shape(part)[-1] for part in parts if np.ndim(part)), default=1)
        whole = np.empty((*family, len(parts), width), np.result_type(0.0, *parts))
        for i, part in enumerate(parts):
            whole[..., i, :] = part
        for end in unused if width > 1 else ():
            whole[..., end] = np.where(np.isfinite(whole[..., end]), whole[..., end], 0)
        _check_finite(name, whole, basis.x)
        whole = whole.reshape(math.prod(family), len(parts), width)
        whole = whole[..., :1] if (whole == whole[..., :1]).all() else whole
        return whole if whole.imag.any() else whole.real

    def at(end: slice, array: Any) -> np.ndarray:
        return np.atleast_1d(array)[..., end]

    pairs = [(slice(0, 1), e) for e in left] + [(slice(-1, None), e) for e in right]
    coefficients = stacked("op", [op.terms.get(key, 0.0) for key in keys], unused)
    offset = stacked("op", [op.value], unused)[:, 0]
    weights = stacked(
        "lbc and rbc", [at(end, e.terms.get(k, 0.0)) for end, e in pairs for k in keys]
    )
    weights = weights.reshape(len(offset), len(both), len(keys))
    values = stacked("lbc and rbc", [-at(end, e.value) for end, e in pairs])[..., 0]
    _check_order(coefficients, weights, basis.n)
    dtype = np.result_type(coefficients, weights)
    coefficients, weights = coefficients.astype(dtype), weights.astype(dtype)
    return Equation(basis, family, coefficients, offset, weights, values, len(left))


def _check_finite(name: str, array: np.ndarray, x: np.ndarray) -> None:
    if not (finite := np.isfinite(array)).all():
        where = np.unravel_index(finite.argmin(), array.shape)
        place = f" at x = {x[where[-1]]}" if array.shape[-1] > 1 else ""
        raise Unsolvable(
            f"the coefficients of {name} must be finite; got {array[where]}{place}. "
            "Multiply through by any factor that vanishes, such as x in u.diff() / x"
        )


def _check_order(coefficients: np.ndarray, conditions: np.ndarray, n: int) -> None:
    present, given = (coefficients != 0).any(axis=-1), conditions.shape[1]
    if not present.size:
        raise ValueError("coefficients must give at least one equation; got an empty family")
    if not present.any(axis=1).all():
        raise Singular("op must involve u; all the coefficients of u are zero")
    for order in np.unique((present * np.arange(present.shape[1])).max(axis=1)):
        check_conditions(order, given)
    if not (conditions != 0).any(axis=-1).all():
        raise Singular("each condition must involve u; in one, all its coefficients are zero")
    if n <= max(given, present.shape[1] - 1):
        raise ValueError(f"n must exceed the order of the equation, {given}; got {n}")
