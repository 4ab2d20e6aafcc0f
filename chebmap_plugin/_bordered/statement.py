"""From the functions that a user has written to a `Statement`."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._core.grid import Grid
from .._operators.expression import Coefficient, Expression, Unknown
from .._operators.linearization import Linearized, Linearizer
from .._operators.reading import (
    Condition,
    Operator,
    Singular,
    Unsolvable,
    check_arguments,
    conditions,
    left_sides,
    names_of,
)
from .equation import Statement

SLOPE_AT_INFINITY = (
    "a derivative must be zero at an infinite end, since the solution is bounded. Subtract a known "
    "function that has the slope, and solve for the rest"
)
#: An equation or a condition that an operator has no part in.
NOTHING = Linearized(np.array(0.0), {})


class Reading(NamedTuple):
    """One operator, linearized. The key of a term is its unknown and its order."""

    equations: list[Linearized]
    left: list[Linearized]
    right: list[Linearized]


def at_zero(bases: Sequence[Grid]) -> Linearizer:
    """Return what linearizes expressions about u = 0, on a line or on a box."""

    def linearize_leaf(node: Unknown | Coefficient) -> Linearized:
        if isinstance(node, Unknown):
            return Linearized(np.array(0.0), {(node.index, *node.orders): np.array(1.0)})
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


def linearized(name: str, basis: Grid, expressions: list[Expression]) -> list[Linearized]:
    """Return the coefficients of linear expressions at the nodes."""
    with np.errstate(all="ignore"):  # what is not finite is named later
        return list(map(at_zero([basis]), require_linear(name, expressions)))


def read_operator(name: str, basis: Grid, function: Operator, count: int) -> list[Linearized]:
    """Return the left sides that a user's function gives for so many unknowns."""
    check_arguments(name, function, ["x", *names_of(count)])
    unknowns = [Unknown(i) for i in range(count)]
    return linearized(name, basis, left_sides(name, function, basis.x, unknowns, count))


def read(basis: Grid, sides: list[Linearized], lbc: Condition, rbc: Condition) -> Reading:
    """Return left sides with a user's conditions."""
    unknowns = [Unknown(i) for i in range(len(sides))]
    left = linearized("lbc", basis, conditions("lbc", lbc, unknowns))
    right = linearized("rbc", basis, conditions("rbc", rbc, unknowns))
    return Reading(sides, left, right)


def read_mass(basis: Grid, B: Operator | None, op: Reading) -> Reading:
    """Return the operator under a time derivative, which is by default the identity."""
    count = len(op.equations)
    if B is None:
        sides = [Linearized(np.array(0.0), {(i, 0): np.array(1.0)}) for i in range(count)]
    else:
        sides = read_operator("B", basis, B, count)
    if any(np.any(abs(side.value) > 0) for side in sides):
        raise ValueError("B must have no term without u; subtract that term from f")
    if not any(np.any(term) for side in sides for term in side.terms.values()):
        raise Singular("B must involve u; all its coefficients are zero")
    return Reading(sides, [NOTHING] * len(op.left), [NOTHING] * len(op.right))


def _at_ends(reading: Reading) -> list[Linearized]:
    """Return the conditions, with their coefficients taken at the ends where they hold."""
    return [
        Linearized(
            np.atleast_1d(value)[..., end],
            {key: np.atleast_1d(term)[..., end] for key, term in terms.items()},
        )
        for own, end in ((reading.left, slice(0, 1)), (reading.right, slice(-1, None)))
        for value, terms in own
    ]


def _family_shape(expressions: list[Linearized]) -> tuple[int, ...]:
    """Return the shape to which all coefficients broadcast, without the axis of the nodes."""
    arrays = [array for value, terms in expressions for array in (value, *terms.values())]
    try:
        family = np.broadcast_shapes(*{np.shape(array)[:-1] for array in arrays})
    except ValueError:
        shapes = sorted({np.shape(array) for array in arrays if np.ndim(array) > 1})
        raise ValueError(f"coefficients must broadcast together; got shapes {shapes}") from None
    if 0 in family:
        raise ValueError("coefficients must give at least one equation; got an empty family")
    return family


def _stacked(family: tuple[int, ...], terms: list[ArrayLike], shape: tuple[int, ...]) -> np.ndarray:
    """Return terms by member, then in this shape, then by node: constant and real, if they are."""
    arrays = [np.asarray(term) for term in terms]
    width = max((array.shape[-1] for array in arrays if array.ndim), default=1)
    stacked = np.empty((*family, len(arrays), width), np.result_type(float, *arrays))
    for i, array in enumerate(arrays):
        stacked[..., i, :] = array
    stacked = stacked.reshape(math.prod(family), *shape, width)
    if (stacked == stacked[..., :1]).all():
        stacked = stacked[..., :1]
    return stacked if (abs(stacked.imag) > 0).any() else stacked.real


def stated(basis: Grid, operators: Sequence[Reading]) -> list[Statement]:
    """Return operators as arrays, all for one family, one dtype and the same derivatives."""
    at_ends = [_at_ends(operator) for operator in operators]
    expressions = [each for own in (*(op.equations for op in operators), *at_ends) for each in own]
    family = _family_shape(expressions)
    count = len(operators[0].equations)
    terms = count, 1 + max(k for expression in expressions for _, k in expression.terms)

    def coefficients_of(rows: list[Linearized]) -> np.ndarray:
        flat = [row.terms.get(key, 0.0) for row in rows for key in np.ndindex(terms)]
        return _stacked(family, flat, (len(rows), *terms))

    coefficients = [coefficients_of(operator.equations) for operator in operators]
    weights = [coefficients_of(own)[..., 0] for own in at_ends]
    dtype = np.result_type(*coefficients, *weights)
    statements = []
    for i, operator in enumerate(operators):
        values = _stacked(family, [-row.value for row in at_ends[i]], (len(at_ends[i]),))[..., 0]
        if not (np.isfinite(weights[i]).all() and np.isfinite(values).all()):
            raise Unsolvable("the coefficients of lbc and rbc must be finite; got NaN or infinity")
        statement = Statement(
            basis,
            family,
            coefficients=coefficients[i].astype(dtype),
            offset=_stacked(family, [row.value for row in operator.equations], (count,)),
            conditions=weights[i].astype(dtype),
            values=values,
            left=len(operator.left),
        )
        statements.append(statement)
    _keep_lowest_terms_at_infinity(statements)
    return statements


def _keep_lowest_terms_at_infinity(statements: list[Statement]) -> None:
    """Drop from a condition at an infinite end the derivatives that vanish beside its lowest."""
    first = statements[0]
    if not first.at_infinity.any():
        return
    occurs = np.any([each.conditions.any(axis=2) for each in statements], axis=0)
    lowest = np.where(first.at_infinity, occurs.argmax(axis=-1), -1)
    is_dropped = first.at_infinity[:, None] & (np.arange(occurs.shape[-1]) > lowest[..., None])
    for statement in statements:
        statement.conditions[...] = np.where(is_dropped[:, :, None], 0, statement.conditions)
    if first.values[lowest > 0].any():
        raise ValueError(SLOPE_AT_INFINITY)


def restored(version: int, state: Sequence[Any]) -> Statement:
    """Return the statement that a pickle of this format holds."""
    if version > 1:
        return Statement(*state)
    basis, family, coefficients, offset, conditions, values, left = state
    old = Statement(basis, family, coefficients, offset, conditions[:, :, None], values, left)
    offset = with_unknown_axes(offset[:, None], old)[:, 0, 0]
    return replace(old, coefficients=with_unknown_axes(coefficients, old), offset=offset)


def with_unknown_axes(coefficients: np.ndarray, statement: Statement) -> np.ndarray:
    """Return coefficients of format 1, which had one unknown, as a statement holds them.

    That format had zeros for what was not finite at an end, which only a condition on the slope at
    order 1 needs to know. Such a zero stands apart from its neighbours, as a true zero does not.
    """
    coefficients = coefficients.copy()
    has_slope = statement.order == 1 and statement.conditions[..., 1:].any()
    if has_slope and coefficients.shape[-1] > 2:
        nodes = [0, 1, 2] if statement.left else [-1, -2, -3]
        at_end, first, second = np.moveaxis(coefficients[..., nodes], -1, 0)
        coefficients[(at_end == 0) & (abs(first) > abs(second - first)), nodes[0]] = np.nan
    return coefficients[:, None, None]
