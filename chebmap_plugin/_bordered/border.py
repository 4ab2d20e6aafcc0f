"""Where the conditions go: the choice of columns for the bordered system of `equation`.

Each equation is matched to an unknown, and takes as many columns as its order r in that unknown.
From r = 3 on they are U_N, …, U_{N−r+1} in ξ, Chebyshev's polynomials of the second kind. With
these a self-adjoint equation has real eigenvalues, and an odd order has no false growing mode.
Neither holds if the conditions take the outermost rows.

At the nodes, those polynomials span the unit vectors of the two ends and the r − 2 tau columns
(−1)^j·T_k(ξ_j). Order 2 takes the two unit vectors alone, which is collocation. Order 1 takes the
first tau column, unless it is one equation with a value for its condition, which takes that end's
row.

The tau columns carry the map's factor 1 − α²ξ². Without it, two of a beam's shortest modes may
meet and turn complex on a mapped grid, from about 250 points on. On a stretched grid, even orders
need the factor dx/ds as well, and odd ones would grow with it.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from .._core.grid import by_convolution
from .._kernels.plan import FACTORS, MAX_ORDER
from .._operators.reading import Singular, Unsolvable, check_conditions
from .._operators.structure import highest_orders, matching
from .equation import Border, Equation, Statement, first_of_each
from .phases import in_real_form

#: A leading coefficient under this share of its neighbour's vanishes at that end.
_VANISHING_RATIO = 1e-6
#: Tau columns are weighted so that, beside an equation's terms, their size varies by at most this.
#: So a factor such as exp(60x) may multiply an equation, and a mild one keeps eigenvalues real.
_MAX_CONTRAST = 1e4
#: Above this order, the half-length transform rounds too much for any method to converge.
_MAX_ORDER_IN_ONE_PASS = 4


@dataclass
class _Columns:
    """The columns of one equation."""

    unknown: int
    order: int
    #: The end nodes at which the equation is singular, and at which it is not finite.
    singular_ends: list[int]
    void_ends: list[int]
    #: The end nodes whose rows are free, and the number of tau columns.
    free_ends: list[int]
    tau_count: int


def bordered(operators: Sequence[Statement], outermost: bool = False) -> list[Equation]:
    """Return op, and the operators that are added to it, such as B, with one border for all.

    With `outermost`, an equation of order 1 frees a row whatever its condition, as a box needs.
    """
    first = operators[0]
    orders = _orders(operators)
    _check_conditions(operators)
    columns = [
        _columns_of(operators, i, unknown, int(orders[:, i, unknown].max()), outermost)
        for i, unknown in enumerate(_matched_unknowns(first, orders))
    ]
    _drop_spare_columns(first, columns)
    n = first.basis.n
    free_rows = [i * n + end for i, own in enumerate(columns) for end in own.free_ends]
    finite: Sequence[Statement] = [
        _made_finite(operator, "B" if i else "op", free_rows)
        for i, operator in enumerate(operators)
    ]
    finite, phases = in_real_form(finite)
    signs, is_symmetric = _mirror(finite, free_rows)
    border = Border(np.array(free_rows, int), _tau_columns(finite, columns), signs, is_symmetric)
    signed = [replace(each, conditions=each.conditions * signs[:, None, None]) for each in finite]
    is_high_order = first.highest_derivative > _MAX_ORDER_IN_ONE_PASS
    basis = by_convolution(first.basis) if is_high_order else first.basis
    return [Equation(basis, *each.state()[1:], border, phases) for each in signed]  # type: ignore[call-arg]


def _orders(operators: Sequence[Statement]) -> np.ndarray:
    """Return the order of each member's equations in each unknown."""
    occurs = np.any([(abs(each.coefficients) > 0).any(axis=-1) for each in operators], axis=0)
    return highest_orders(occurs)


def _check_conditions(operators: Sequence[Statement]) -> None:
    first = operators[0]
    if not np.any([each.conditions.any(axis=(2, 3)) for each in operators], axis=0).all():
        raise Singular("each condition must involve u; in one, all its coefficients are zero")
    if first.order > MAX_ORDER:
        raise ValueError(f"the order must be at most {MAX_ORDER}; got {first.order}")
    if first.basis.n <= first.highest_derivative:
        raise ValueError(
            f"n must exceed the order of the equation, {first.highest_derivative}; "
            f"got {first.basis.n}"
        )


def _matched_unknowns(statement: Statement, orders: np.ndarray) -> np.ndarray:
    """Return the matching for a family, once all its members are seen to have one total order."""
    equations = np.arange(statement.unknowns)
    totals = set()
    for member in first_of_each(orders)[0]:
        pattern = orders[member]
        unknowns = matching(pattern)
        if unknowns is None:
            cause = "all the coefficients of u are zero"
            if statement.unknowns > 1:
                cause = "some unknowns occur in too few equations. Give each one an equation"
            raise Singular(f"op must involve u{statement.name_member(member)}; {cause}")
        totals.add(int(pattern[equations, unknowns].sum()))
    if len(totals) > 1:
        for total in sorted(totals):
            check_conditions(total, statement.order)
    unknowns = matching(orders.max(axis=0))
    assert unknowns is not None
    return unknowns


def _columns_of(
    operators: Sequence[Statement], equation: int, unknown: int, order: int, outermost: bool
) -> _Columns:
    """Return the columns that one equation takes if it has all its conditions."""
    first = operators[0]
    n = first.basis.n
    leading = sum(abs(each.coefficients[:, equation, unknown, order]) for each in operators)
    leading = np.broadcast_to(leading, (first.members, n))
    is_void = np.any([_void_rows(each)[equation] for each in operators], axis=0)
    void_ends = [end for end in (0, n - 1) if is_void[end]]
    singular_ends = [
        end
        for end, x in zip((0, n - 1), first.basis.domain, strict=True)
        if math.isinf(x) or (leading[:, end] <= _VANISHING_RATIO * leading[:, abs(end - 1)]).all()
    ]
    free_ends = [0, n - 1][:order]
    if order == 1:
        free_ends = (void_ends + singular_ends)[:1]
    if order == 1 and first.unknowns == first.order == 1:
        (end,) = first.ends
        has_slope = any(each.conditions[..., 1:].any() for each in operators)
        is_free = outermost or not has_slope or end in void_ends + singular_ends
        free_ends = [end] if is_free else []
    return _Columns(unknown, order, singular_ends, void_ends, free_ends, order - len(free_ends))


def _drop_spare_columns(statement: Statement, columns: list[_Columns]) -> None:
    """Drop a column for each condition that a singular end does without, and check the count."""
    needed = sum(own.order for own in columns)
    given = {0: statement.left, statement.basis.n - 1: statement.order - statement.left}
    kept = needed
    for end in sorted(given, key=given.__getitem__):
        spare = min(kept - statement.order, (needed + 1) // 2 - given[end])
        singular = [own for own in columns if end in own.singular_ends and end not in own.void_ends]
        singular.sort(key=lambda own: -own.order)
        freed = [own for own in singular if end in own.free_ends][: max(spare, 0)]
        for own in freed:
            own.free_ends.remove(end)
        spare -= len(freed)
        kept -= len(freed)
        for own in singular:
            dropped = max(min(spare, own.tau_count, (own.order - 1) // 2), 0)
            own.tau_count -= dropped
            spare -= dropped
            kept -= dropped
    if kept != statement.order:
        check_conditions(needed, statement.order)


def _void_rows(operator: Statement) -> np.ndarray:
    """Tell for each equation and node whether some coefficient is not finite there."""
    is_finite = np.isfinite(operator.coefficients).all(axis=(0, 2, 3))
    is_finite = is_finite & np.isfinite(operator.offset).all(axis=0)
    return np.broadcast_to(~is_finite, (operator.unknowns, operator.basis.n))


def _made_finite(operator: Statement, name: str, free_rows: list[int]) -> Statement:
    """Return an operator with zeros for what is not finite, which only a free row may have."""
    void_rows = np.flatnonzero(_void_rows(operator))
    if not void_rows.size:
        return operator
    for row in np.setdiff1d(void_rows, free_rows):
        equation, node = divmod(row, operator.basis.n)
        arrays = operator.coefficients[:, equation], operator.offset[:, equation]
        numbers = np.concatenate([array[..., node % array.shape[-1]].ravel() for array in arrays])
        raise Unsolvable(
            f"the coefficients of {name} must be finite; got {numbers[~np.isfinite(numbers)][0]} "
            f"at x = {operator.basis.x[node]}. Multiply through by any factor that vanishes, such "
            "as x in u.diff() / x"
        )
    return replace(
        operator,
        coefficients=np.nan_to_num(operator.coefficients, posinf=0, neginf=0),
        offset=np.nan_to_num(operator.offset, posinf=0, neginf=0),
    )


def _tau_columns(operators: Sequence[Statement], columns: list[_Columns]) -> np.ndarray:
    """Return the tau columns of all the equations, by member, row and column."""
    first = operators[0]
    n = first.basis.n
    angles = np.linspace(0, np.pi, n)
    sawtooth = (-1.0) ** np.arange(n) * (1 - (first.basis.alpha * np.cos(angles)) ** 2)
    vectors = []
    for i, own in enumerate(columns):
        if not own.tau_count:
            continue
        envelope = _weights(operators, i, own.unknown) * sawtooth
        if own.order % 2 == 0 and first.basis.scale is not None:
            envelope /= np.pad(first.basis._tables[FACTORS][1:-1], 1, "edge")
        envelope[:, own.free_ends] = 0
        for k in range(own.tau_count):
            vectors.append(np.zeros((len(envelope), first.size)))
            vectors[-1][:, i * n : (i + 1) * n] = envelope * np.cos(k * angles)
    return (
        np.stack(np.broadcast_arrays(*vectors), axis=-1)
        if vectors
        else np.zeros((1, first.size, 0))
    )


def _is_uniform(operator: Statement, equation: int, unknown: int) -> bool:
    coefficients = operator.coefficients[:, equation, unknown]
    return coefficients.shape[-1] == 1 and bool(coefficients.any(axis=(1, 2)).all())


def _weights(operators: Sequence[Statement], equation: int, unknown: int) -> np.ndarray:
    """Return the weights of one equation's tau columns, by the operator whose terms vary least."""
    first = operators[0]
    if any(_is_uniform(operator, equation, unknown) for operator in operators):
        return np.ones((1, first.basis.n))
    lengths = first.half_length ** np.arange(first.highest_derivative + 1)[:, None]
    weights = np.ones((first.members, first.basis.n))
    least_contrast = np.full(first.members, np.inf)
    for operator in operators:
        sizes = (abs(operator.coefficients[:, equation, unknown]) / lengths).max(axis=1)
        sizes = np.broadcast_to(sizes, weights.shape)[:, 1:-1]
        with np.errstate(all="ignore"):
            sizes = np.pad(sizes / sizes.max(axis=1, keepdims=True, initial=0), ((0, 0), (1, 1)))
            sizes[:, [0, -1]] = sizes[:, [1, -2]]
            contrast = 1 / sizes.min(axis=1)
            powers = np.maximum(1 - np.log(_MAX_CONTRAST) / np.log(contrast), 0)
        is_less = contrast < least_contrast
        weights[is_less] = sizes[is_less] ** powers[is_less, None]
        least_contrast[is_less] = contrast[is_less]
    return weights[:1] if (weights == 1).all() else weights


def _mirror(operators: Sequence[Statement], free_rows: list[int]) -> tuple[np.ndarray, bool]:
    """Return a sign for each condition, and whether with these the system is its own reflection."""
    first = operators[0]
    left = first.left
    unchanged = np.ones(first.order)
    left_image, right_image = first.basis._tables.geometry.left, first.basis._tables.geometry.right
    is_lopsided = first.basis.scale is not None and left_image != -right_image
    if 2 * left != first.order or first.unknowns > 1 or len(free_rows) == 1 or is_lopsided:
        return unchanged, False
    parity = (-1.0) ** np.arange(first.highest_derivative + 1)
    conditions = np.concatenate([each.conditions[:, :, 0] for each in operators])
    at_left = conditions[:, :left]
    reflected = conditions[:, left:] * parity
    signs = np.where((at_left == reflected).all(axis=(0, 2)), 1.0, -1.0)
    is_symmetric = (at_left == reflected * signs[:, None]).all() and all(
        (each.coefficients == each.coefficients[..., ::-1] * parity[:, None]).all()
        for each in operators
    )
    return (np.r_[unchanged[:left], signs], True) if is_symmetric else (unchanged, False)
