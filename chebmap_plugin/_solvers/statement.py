"""From the functions that a user has written to an `Equation`."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._core.grid import Grid
from .._kernels.plan import MAX_ORDER
from .._operators.expression import Coefficient, Expression, Unknown
from .._operators.linearization import Linearized, Linearizer
from .._operators.reading import (
    Condition,
    Operator,
    Singular,
    Unsolvable,
    check_conditions,
    conditions,
    operator,
)
from .equation import Equation, count_left_rows


def at_zero(bases: Sequence[Grid]) -> Linearizer:
    """Return what linearizes expressions about u = 0, on a line or on a box."""

    def linearize_leaf(node: Unknown | Coefficient) -> Linearized:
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

    return Linearizer(linearize_leaf)


def require_linear(name: str, expressions: list[Expression]) -> list[Expression]:
    if not all(expression.linear for expression in expressions):
        raise ValueError(f"{name} must be linear in u; move nonlinear terms into f, or use chebop")
    return expressions


def read_operator(name: str, basis: Grid, function: Operator) -> Linearized:
    """Return the coefficients of a user's linear operator at the nodes."""
    (expression,) = require_linear(name, [operator(function, [basis.x], Unknown(), name)])
    with np.errstate(all="ignore"):  # what is not finite is named later
        return at_zero([basis])(expression)


def _read_conditions(name: str, basis: Grid, given: Condition, end: slice) -> list[Linearized]:
    """Return the conditions at one end, with their coefficients taken there."""
    found = []
    for expression in require_linear(name, conditions(name, given, [Unknown()])):
        with np.errstate(all="ignore"):
            value, terms = at_zero([basis])(expression)
        terms_at_end = {key: np.atleast_1d(term)[..., end] for key, term in terms.items()}
        found.append(Linearized(np.atleast_1d(value)[..., end], terms_at_end))
    return found


def _family_shape(expressions: list[Linearized]) -> tuple[int, ...]:
    """Return the shape to which all coefficients broadcast, without the axis of the nodes."""
    arrays = [array for value, terms in expressions for array in (value, *terms.values())]
    try:
        return np.broadcast_shapes(*(np.shape(array)[:-1] for array in arrays))
    except ValueError:
        shapes = sorted({np.shape(array) for array in arrays if np.ndim(array) > 1})
        raise ValueError(f"coefficients must broadcast together; got shapes {shapes}") from None


class _Stacker(NamedTuple):
    """Gathers coefficients into arrays whose axes are the member, the term and the node."""

    basis: Grid
    family: tuple[int, ...]
    highest_derivative: int
    #: The end nodes whose rows conditions take. A coefficient such as 1/x may be infinite there.
    unused_ends: list[int]

    def terms_of(self, expression: Linearized) -> list[ArrayLike]:
        """Return the coefficients of u, u′, …, with zero for those that do not occur."""
        return [expression.terms.get((k,), 0.0) for k in range(self.highest_derivative + 1)]

    def stack(self, name: str, terms: list[ArrayLike]) -> np.ndarray:
        """Return the terms as one finite array, which is constant or real wherever it can be."""
        arrays = [np.asarray(term) for term in terms]
        width = max((array.shape[-1] for array in arrays if array.ndim), default=1)
        stacked = np.empty((*self.family, len(arrays), width), np.result_type(float, *arrays))
        for i, array in enumerate(arrays):
            stacked[..., i, :] = array
        if width > 1:
            at_ends = stacked[..., self.unused_ends]
            stacked[..., self.unused_ends] = np.where(np.isfinite(at_ends), at_ends, 0)
        _check_finite(name, stacked, self.basis.x)
        stacked = stacked.reshape(math.prod(self.family), len(arrays), width)
        if (stacked == stacked[..., :1]).all():
            stacked = stacked[..., :1]
        return stacked if stacked.imag.any() else stacked.real


def with_conditions(
    basis: Grid, op: Linearized, lbc: Condition, rbc: Condition, mass: Linearized | None = None
) -> tuple[Equation, np.ndarray | None]:
    """Return the equation op(u) = f with a user's conditions, and the coefficients of `mass`.

    The mass operator shares the equation's family and dtype, and counts toward its order.
    """
    left = _read_conditions("lbc", basis, lbc, slice(0, 1))
    right = _read_conditions("rbc", basis, rbc, slice(-1, None))
    both = left + right
    expressions = [op, *both] if mass is None else [op, mass, *both]
    left_rows = count_left_rows(len(both), len(left))
    stacker = _Stacker(
        basis,
        _family_shape(expressions),
        highest_derivative=max(k for expression in expressions for (k,) in expression.terms),
        unused_ends=[end for end, rows in ((0, left_rows), (-1, len(both) - left_rows)) if rows],
    )

    operators = [stacker.stack("op", stacker.terms_of(op))]
    if mass is not None:
        operators.append(stacker.stack("B", stacker.terms_of(mass)))
        _check_mass(mass, operators[1])
    offset = stacker.stack("op", [op.value])[:, 0]
    weights = stacker.stack("lbc and rbc", [w for c in both for w in stacker.terms_of(c)])
    weights = weights.reshape(len(offset), len(both), stacker.highest_derivative + 1)
    values = stacker.stack("lbc and rbc", [-condition.value for condition in both])[..., 0]
    _check_order(operators, weights, basis.n)

    dtype = np.result_type(*operators, weights)
    equation = Equation(
        basis,
        stacker.family,
        coefficients=operators[0].astype(dtype),
        offset=offset,
        conditions=weights.astype(dtype),
        values=values,
        left=len(left),
    )
    return equation, None if mass is None else operators[1].astype(dtype)


def _check_finite(name: str, array: np.ndarray, x: np.ndarray) -> None:
    finite = np.isfinite(array)
    if not finite.all():
        where = np.unravel_index(finite.argmin(), array.shape)
        place = f" at x = {x[where[-1]]}" if array.shape[-1] > 1 else ""
        raise Unsolvable(
            f"the coefficients of {name} must be finite; got {array[where]}{place}. "
            "Multiply through by any factor that vanishes, such as x in u.diff() / x"
        )


def _check_mass(mass: Linearized, coefficients: np.ndarray) -> None:
    if np.any(np.nan_to_num(mass.value)):
        raise ValueError("B must have no term without u; subtract that term from f")
    if not coefficients.any():
        raise Singular("B must involve u; all its coefficients are zero")


def _check_order(operators: list[np.ndarray], weights: np.ndarray, n: int) -> None:
    """Check that every member of the family has as many conditions as its order."""
    occurs = np.any([coefficients.any(axis=-1) for coefficients in operators], axis=0)
    _, given, terms = weights.shape
    if not occurs.size:
        raise ValueError("coefficients must give at least one equation; got an empty family")
    if not occurs.any(axis=1).all():
        raise Singular("op must involve u; all the coefficients of u are zero")
    for order in np.unique((occurs * np.arange(terms)).max(axis=1)):
        check_conditions(order, given)
    if not weights.any(axis=-1).all():
        raise Singular("each condition must involve u; in one, all its coefficients are zero")
    if given > MAX_ORDER:
        raise ValueError(f"the order of the equation must be at most {MAX_ORDER}; got {given}")
    if n <= max(given, terms - 1):
        raise ValueError(f"n must exceed the order of the equation, {given}; got {n}")
