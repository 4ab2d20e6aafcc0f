"""From the functions that a user has written to a `Statement`."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import fields, replace
from typing import Any, NamedTuple

import numpy as np

from .._core.arguments import LONG_INTEGER
from .._core.formats import FORMAT, SECOND_FORMAT
from .._core.grid import Grid
from .._operators.expression import Expression, Unknown
from .._operators.linearization import Linearized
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
from .fluxes import AsWritten, ByProductRule, Flux, are_unbounded, fluxes_in, highest_order

SLOPE_AT_INFINITY = (
    "a derivative must be zero at an infinite end, since the solution is bounded. Subtract a known "
    "function that has the slope, and solve for the rest"
)
#: An equation or a condition that an operator has no part in.
NOTHING = Linearized(np.array(0.0), {})


class Reading(NamedTuple):
    """One operator, linearized. The key of a term is its unknown or its flux, and its order."""

    equations: list[Linearized]
    left: list[Linearized]
    right: list[Linearized]


def require_linear(name: str, expressions: list[Expression]) -> list[Expression]:
    if not all(expression.linear for expression in expressions):
        raise ValueError(f"{name} must be linear in u; move nonlinear terms into f, or use chebop")
    return expressions


def linearized(
    name: str, basis: Grid, expressions: list[Expression], at_infinity: bool = False
) -> list[Linearized]:
    """Return the coefficients of linear expressions at the nodes.

    A condition at an infinite end has no fluxes, since only its lowest derivative counts.
    """
    linearize = ByProductRule([basis]) if at_infinity else AsWritten([basis])
    with np.errstate(all="ignore"):  # what is not finite is named later
        return list(map(linearize, require_linear(name, expressions)))


def read_operator(name: str, basis: Grid, function: Operator, count: int) -> list[Linearized]:
    """Return the left sides that a user's function gives for so many unknowns."""
    check_arguments(name, function, ["x", *names_of(count)])
    unknowns = [Unknown(i) for i in range(count)]
    return linearized(name, basis, left_sides(name, function, basis.x, unknowns, count))


def _read_end(name: str, basis: Grid, given: Condition, count: int, end: float) -> list[Linearized]:
    if type(given) is float or (
        type(given) is int and abs(given) < LONG_INTEGER
    ):  # the usual case, which needs no expressions
        return [Linearized(np.array(0.0 - given), {(i, 0): np.array(1.0)}) for i in range(count)]
    unknowns = [Unknown(i) for i in range(count)]
    return linearized(name, basis, conditions(name, given, unknowns), math.isinf(end))


def read(basis: Grid, sides: list[Linearized], lbc: Condition, rbc: Condition) -> Reading:
    """Return left sides with a user's conditions."""
    left, right = basis.domain
    count = len(sides)
    return Reading(
        sides, _read_end("lbc", basis, lbc, count, left), _read_end("rbc", basis, rbc, count, right)
    )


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

    def taken(array: np.ndarray, end: slice) -> np.ndarray:
        return array[..., end] if np.ndim(array) else array

    return [
        Linearized(taken(value, end), {key: taken(term, end) for key, term in terms.items()})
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


def _stacked(
    family: tuple[int, ...], terms: dict[Any, np.ndarray], shape: tuple[int, ...]
) -> np.ndarray:
    """Return terms at their indices in an array of shape (members, *shape, nodes).

    It has one node if all are constant, and is real if they are.
    """
    width = max((np.shape(term)[-1] for term in terms.values() if np.ndim(term)), default=1)
    stacked = np.zeros((*family, *shape, width), np.result_type(float, *terms.values()))
    for index, term in terms.items():
        stacked[(slice(None),) * len(family) + index] = term
    stacked = stacked.reshape(math.prod(family), *shape, width)
    if width > 1 and (stacked == stacked[..., :1]).all():
        stacked = stacked[..., :1]
    return (
        stacked.real if stacked.dtype.kind == "c" and not (abs(stacked.imag) > 0).any() else stacked
    )


def stated(basis: Grid, operators: Sequence[Reading]) -> list[Statement]:
    """Return operators as arrays, all for one family, one dtype and the same derivatives."""
    at_ends = [_at_ends(operator) for operator in operators]
    expressions = [each for own in (*(op.equations for op in operators), *at_ends) for each in own]
    fluxes = fluxes_in(expressions)
    definitions = [Linearized(np.array(0.0), flux.terms) for flux in fluxes]
    family = _family_shape(expressions + definitions)
    count = len(operators[0].equations)
    variables: list[int | Flux] = [*range(count), *fluxes]
    derivatives = 1 + max(map(highest_order, expressions))

    def coefficients_of(rows: list[Linearized]) -> np.ndarray:
        terms = {
            (i, variables.index(variable), k): term
            for i, row in enumerate(rows)
            for (variable, k), term in row.terms.items()
        }
        return _stacked(family, terms, (len(rows), len(variables), derivatives))

    def values_of(rows: list[Linearized]) -> np.ndarray:
        return _stacked(family, {(i,): row.value for i, row in enumerate(rows)}, (len(rows),))

    coefficients = [coefficients_of(operator.equations) for operator in operators]
    weights = [coefficients_of(own)[..., 0] for own in at_ends]
    in_fluxes = [coefficients_of(definitions)] if fluxes else []
    dtype = np.result_type(*coefficients, *weights, *in_fluxes)
    flux_coefficients = in_fluxes[0].astype(dtype) if fluxes else None
    statements = []
    for i, operator in enumerate(operators):
        values = -values_of(at_ends[i])[..., 0]
        if not (np.isfinite(weights[i]).all() and np.isfinite(values).all()):
            raise Unsolvable("the coefficients of lbc and rbc must be finite; got NaN or infinity")
        statement = Statement(
            basis,
            family,
            coefficients=coefficients[i].astype(dtype),
            offset=values_of(operator.equations),
            conditions=weights[i].astype(dtype),
            values=values,
            left=len(operator.left),
            fluxes=flux_coefficients,
        )
        statements.append(statement)
    _keep_lowest_terms_at_infinity(statements)
    if fluxes:
        _set_ends_of_fluxes(statements)
    return statements


def _set_ends_of_fluxes(statements: list[Statement]) -> None:
    """Where a flux has an unbounded coefficient, mark that it takes its limit, or make it zero.

    A drift that comes in from infinity brings no flux with it. Its limit, which is taken from
    downstream, would feed a false mode.
    """
    first = statements[0]
    fluxes = first.fluxes
    assert fluxes is not None
    if np.isfinite(fluxes).all() and np.isfinite(first.basis.domain).all():
        return
    if not np.isfinite(fluxes[..., 1:-1]).all():
        node = 1 + np.isfinite(fluxes[..., 1:-1]).all(axis=(0, 1, 2, 3)).argmin()
        raise Unsolvable(
            f"a coefficient inside diff() must be finite, and is not at x = {first.basis.x[node]}"
        )
    # Its shape is (fluxes, variables, derivatives, ends).
    is_unbounded = np.asarray(are_unbounded(first.basis, fluxes).any(axis=0))
    for flux, side in np.argwhere(is_unbounded.any(axis=(1, 2))):
        fluxes[:, flux, ..., -side] = np.nan
    for flux, unknown, side in np.argwhere(is_unbounded[:, : first.unknowns, 0]):
        if math.isinf(first.basis.domain[side]):
            fluxes[_drifts_inward(first, flux, unknown, side), flux, ..., -side] = 0


def _drifts_inward(op: Statement, flux: int, unknown: int, side: int) -> np.ndarray:
    """Tell for each member whether the term b·u of a flux is a drift from an infinite end."""
    assert op.fluxes is not None
    factors = op.coefficients[:, :, op.unknowns + flux]
    if factors[:, :, 2:].any() or not factors[:, :, 1].any():
        return np.zeros(op.members, bool)
    equation = factors[:, :, 1].any(axis=(0, 2)).argmax()
    shape = op.members, op.highest_derivative + 1, op.basis.n
    node = op.basis.n - 2 if side else 1
    terms = np.broadcast_to(replace(op).expanded.coefficients[:, equation, unknown], shape)[
        ..., node
    ]
    if not terms[:, 2:3].any():  # at order 1, the condition is where the drift enters
        return np.full(op.members, bool((np.sign(op.ends) == side).any()))
    drift = (
        np.broadcast_to(factors[:, equation], shape)[:, 1, node]
        * op.fluxes[:, flux, unknown, 0, node]
    )
    return (drift * terms[:, 2].conj()).real * (1 if side else -1) > 0


def _keep_lowest_terms_at_infinity(statements: list[Statement]) -> None:
    """Drop from a condition at an infinite end the derivatives that vanish beside its lowest."""
    first = statements[0]
    if first.basis.scale is None or not first.at_infinity.any():
        return
    occurs = np.any([each.conditions.any(axis=2) for each in statements], axis=0)
    lowest = np.where(first.at_infinity, occurs.argmax(axis=-1), -1)
    is_dropped = first.at_infinity[:, None] & (np.arange(occurs.shape[-1]) > lowest[..., None])
    for statement in statements:
        statement.conditions[...] = np.where(is_dropped[:, :, None], 0, statement.conditions)
    if first.values[lowest > 0].any():
        raise ValueError(SLOPE_AT_INFINITY)


def stored(statements: Sequence[Statement]) -> tuple[int, list[tuple[Any, ...]]]:
    """Return the oldest format that can hold some statements, and the state of each in it."""
    if all(statement.fluxes is None for statement in statements):
        return SECOND_FORMAT, [statement.state() for statement in statements]
    return FORMAT, [(*statement.state(), statement.fluxes) for statement in statements]


def state_length(version: int) -> int:
    """Return how many items a statement has in a pickle of this format."""
    return len(fields(Statement)) - (version <= SECOND_FORMAT)


def restored(version: int, state: Sequence[Any]) -> Statement:
    """Return the statement that a pickle of this format holds."""
    if version > SECOND_FORMAT:
        return Statement(*state[:-1], fluxes=state[-1])
    if version == SECOND_FORMAT:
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
