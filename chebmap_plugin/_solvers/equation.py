"""An equation and its boundary conditions, read from the user's functions and linearized."""

from __future__ import annotations

import inspect
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._core.arguments import as_numbers
from .._core.grid import Grid
from .._operators.expression import Expression


class Unsolvable(ValueError):
    """A linear problem has failed on this grid, or about this trial solution."""


class Singular(Unsolvable):
    """The equation does not determine a solution."""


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
        """How many conditions take rows at the left end.

        It is half, wherever they hold: with both rows from one end, u″ + u = f loses four digits.
        """
        return (self.order + (2 * self.left > self.order)) // 2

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


def _check_arguments(name: str, function: Any, *arguments: str) -> None:
    form = f"lambda {', '.join(arguments)}: ..."
    if not callable(function):
        raise TypeError(f"{name} must be a function, as in {form}; got {type(function).__name__}")
    try:
        signature = inspect.signature(function)
    except ValueError:  # not written in Python
        return
    try:
        signature.bind(*arguments)
    except TypeError:
        raise ValueError(
            f"{name} must be written as {form}, for one unknown; got one of {signature}. "
            "Systems are not supported"
        ) from None


def evaluated(name: str, op: Callable[..., Any], u: Expression) -> Expression:
    """Return ``op(x, u)``, which must be one expression."""
    _check_arguments(name, op, "x", "u")
    with np.errstate(all="ignore"):  # what is not finite is named later
        result = op(u.basis.x, u)
    if isinstance(result, list | tuple) and any(isinstance(e, Expression) for e in result):
        raise ValueError(f"{name} must return one expression; systems are not supported")
    if not isinstance(result, Expression):
        raise ValueError(
            f"{name} must involve u, as in lambda x, u: u.diff(2) + x * u; "
            f"it returned {type(result).__name__}"
        )
    return result


def _conditions(name: str, given: Any, u: Expression) -> list[Expression]:
    """Return the expressions that are to be zero at one end."""
    if given is None:
        return []
    if callable(given):
        _check_arguments(name, given, "u")
        with np.errstate(all="ignore"):
            result = given(u)
        expressions = list(result) if isinstance(result, list | tuple) else [result]
        if not all(isinstance(e, Expression) for e in expressions):
            raise ValueError(f"each condition in {name} must involve u, as in lambda u: u - 1")
        return expressions
    if isinstance(given, str):
        raise ValueError(f"{name} must be a number, a list or a function of u; got {given!r}")
    listed = isinstance(given, list | tuple) or np.ndim(given) == 1
    values = [as_numbers(name, value) for value in (given if listed else [given])]
    if any(value.shape[-1:] not in ((), (1,)) for value in values):
        raise ValueError(f"{name} must hold numbers, or arrays of shape (m, 1) for m equations")
    return [u.diff(k) - value for k, value in enumerate(values)]


@dataclass(frozen=True)
class Statement:
    """The expressions of a problem, evaluated at a trial solution."""

    op: Expression
    lbc: list[Expression]
    rbc: list[Expression]

    @classmethod
    def read(cls, basis: Grid, op: Any, lbc: Any, rbc: Any, trial: Any = 0.0) -> Statement:
        u = Expression.unknown(basis, trial)
        return cls(evaluated("op", op, u), _conditions("lbc", lbc, u), _conditions("rbc", rbc, u))

    @property
    def nonlinear(self) -> str | None:
        """The name of an argument that is not linear in u."""
        parts = {"op": [self.op], "lbc": self.lbc, "rbc": self.rbc}
        return next((name for name in parts if not all(e.linear for e in parts[name])), None)

    @property
    def arrays(self) -> list[np.ndarray]:
        """Every value and coefficient."""
        expressions = self.op, *self.lbc, *self.rbc
        return [array for e in expressions for array in (e.value, *e.terms.values())]

    def linearized(self) -> Equation:
        """Return the equation for the change in u. At u = 0 that is a linear problem itself."""
        op, both, basis = self.op, self.lbc + self.rbc, self.op.basis
        ends = [slice(0, 1)] * len(self.lbc) + [slice(-1, None)] * len(self.rbc)
        try:
            family = np.broadcast_shapes(*(array.shape[:-1] for array in self.arrays))
        except ValueError:
            shapes = sorted({array.shape for array in self.arrays if array.ndim > 1})
            raise ValueError(f"coefficients must broadcast together; got shapes {shapes}") from None
        orders = range(1 + max(k for e in (op, *both) for k in e.terms))

        def stacked(name: str, parts: list[Any]) -> np.ndarray:
            width = max((np.shape(part)[-1] for part in parts if np.ndim(part)), default=1)
            whole = np.empty((*family, len(parts), width), np.result_type(0.0, *parts))
            for i, part in enumerate(parts):
                whole[..., i, :] = part
            _check_finite(name, whole, basis.x)
            whole = whole.reshape(math.prod(family), len(parts), width)
            whole = whole[..., :1] if (whole == whole[..., :1]).all() else whole
            return whole if whole.imag.any() else whole.real

        def at(end: slice, array: Any) -> np.ndarray:
            return np.atleast_1d(array)[..., end]

        pairs = list(zip(ends, both, strict=True))
        coefficients = stacked("op", [op.terms.get(k, 0.0) for k in orders])
        offset = stacked("op", [op.value])[:, 0]
        weights = [at(end, e.terms.get(k, 0.0)) for end, e in pairs for k in orders]
        conditions = stacked("lbc and rbc", weights).reshape(len(offset), len(both), len(orders))
        values = stacked("lbc and rbc", [-at(end, e.value) for end, e in pairs])[..., 0]
        _check_order(coefficients, conditions, basis.n)
        dtype = np.result_type(coefficients, conditions)
        coefficients, conditions = coefficients.astype(dtype), conditions.astype(dtype)
        return Equation(basis, family, coefficients, offset, conditions, values, len(self.lbc))


def _check_finite(name: str, array: np.ndarray, x: np.ndarray) -> None:
    if not (finite := np.isfinite(array)).all():
        where = np.unravel_index(finite.argmin(), array.shape)
        place = f" at x = {x[where[-1]]}" if array.shape[-1] > 1 else ""
        raise Unsolvable(
            f"the coefficients of {name} must be finite; got {array[where]}{place}. "
            "Multiply through by any factor that vanishes, such as x in u.diff() / x"
        )


def check_conditions(order: int, given: int) -> None:
    if given != order:
        raise Singular(
            f"an equation of order {order} needs {order} boundary conditions; got {given}. "
            "Give that many in lbc and rbc together"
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


def linear_equation(basis: Grid, op: Any, lbc: Any, rbc: Any) -> Equation:
    statement = Statement.read(basis, op, lbc, rbc)
    if statement.nonlinear:
        raise ValueError(
            f"{statement.nonlinear} must be linear in u; move nonlinear terms into f, or use chebop"
        )
    return statement.linearized()
