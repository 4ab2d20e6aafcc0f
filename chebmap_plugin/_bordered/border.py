"""Where the conditions go: the columns of the bordered system of `equation`.

`columns` says how many each equation takes. From order r = 3 on they are U_N, …, U_{N−r+1} in ξ,
Chebyshev's polynomials of the second kind. With these a self-adjoint equation has real eigenvalues,
and an odd order has no false growing mode. Neither holds if the conditions take the outermost rows.

At the nodes, those polynomials span the unit vectors of the two ends and the r − 2 tau columns
(−1)^j·T_k(ξ_j). Order 2 takes the two unit vectors alone, which is collocation.

The tau columns carry the map's factor 1 − α²ξ². Without it, two of a beam's shortest modes may
meet and turn complex on a mapped grid, from about 250 points on. On a stretched grid, even orders
need the factor dx/ds as well, and odd ones would grow with it.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from .._core.grid import by_convolution
from .._kernels.plan import FACTORS, MAX_ORDER
from .._operators.reading import Singular, Unsolvable
from .columns import Columns, Regularity, choice_for
from .equation import Border, Equation, Statement
from .fluxes import limit_weights
from .phases import in_real_form

#: Tau columns are weighted so that, beside an equation's terms, their size varies by at most this.
#: So a factor such as exp(60x) may multiply an equation, and a mild one keeps eigenvalues real.
_MAX_CONTRAST = 1e4
#: Above this order, the half-length transform rounds too much for any method to converge.
_MAX_ORDER_IN_ONE_PASS = 4


def bordered(operators: Sequence[Statement], outermost: bool = False) -> list[Equation]:
    """Return op, and the operators that are added to it, such as B, with one border for all.

    With `outermost`, an equation of order 1 frees a row whatever its condition, as a box needs.
    """
    first = operators[0]
    _check_conditions(operators)
    choice = choice_for(operators, outermost)
    n = first.basis.n
    free_rows = [
        i * n + end * (n - 1)
        for i, own in enumerate(choice.columns)
        for end in sorted(own.free_ends)
    ]
    finite: Sequence[Statement] = [
        _made_finite(operator, "B" if i else "op", free_rows)
        for i, operator in enumerate(operators)
    ]
    finite, regularity = _with_regularity(finite, choice.regular)
    finite, phases = in_real_form(finite)
    signs, is_symmetric = _mirror(finite, free_rows, regularity)
    tau_columns = _tau_columns([each.expanded for each in finite], choice.columns)
    singular_ends = [first.basis.domain[end] for own in choice.columns for end in own.singular_ends]
    has_singular_end = any(map(math.isfinite, singular_ends))
    border = Border(
        np.array(free_rows, int), tau_columns, signs, is_symmetric, regularity, has_singular_end
    )
    is_high_order = first.highest_derivative > _MAX_ORDER_IN_ONE_PASS
    basis = by_convolution(first.basis) if is_high_order else first.basis
    return [
        Equation(
            basis,
            each.family,
            each.coefficients,
            each.offset,
            each.conditions * signs[:, None, None],
            each.values,
            each.left,
            border,
            phases,
            fluxes=each.fluxes,
        )
        for each in finite
    ]


def _with_regularity(
    operators: Sequence[Statement], regular: tuple[list[Regularity], list[Regularity]]
) -> tuple[Sequence[Statement], np.ndarray]:
    """Put conditions of regularity first at each end. Return the weights of those too."""
    first = operators[0]
    n = first.basis.n
    at_left, at_right = regular
    weights = np.zeros((first.order, n))
    if not (at_left or at_right):
        return operators, weights
    sides = [0] * len(at_left) + [1] * len(at_right)
    unknowns, degrees = np.transpose(at_left + at_right)
    beyond_limit = -limit_weights(n)
    beyond_limit[[0, 1], [0, -1]] = 1
    polynomials = np.cos(np.outer(degrees, np.linspace(0, np.pi, n)))
    places = np.multiply(sides, first.left)
    weights = np.insert(weights, places, beyond_limit[sides] * polynomials, axis=0)
    longer = [
        replace(
            each,
            conditions=np.insert(each.conditions, places, 0, axis=1),
            values=np.insert(each.values, places, 0, axis=1),
            left=each.left + len(at_left),
        )
        for each in operators
    ]
    longer[0].conditions[:, np.flatnonzero(weights.any(axis=1)), unknowns, 0] = 1
    return longer, weights


def _check_conditions(operators: Sequence[Statement]) -> None:
    first = operators[0]
    if not np.array([each.conditions for each in operators]).any(axis=(0, 3, 4)).all():
        raise Singular("each condition must involve u; in one, all its coefficients are zero")
    if first.highest_derivative > MAX_ORDER:
        raise ValueError(f"the order must be at most {MAX_ORDER}; got {first.highest_derivative}")
    if first.basis.n <= first.highest_derivative:
        raise ValueError(
            f"n must exceed the order of the equation, {first.highest_derivative}; "
            f"got {first.basis.n}"
        )


def _rows_not_finite(operator: Statement) -> np.ndarray:
    """Tell for each equation and node whether some coefficient is not finite there."""
    is_finite = np.isfinite(operator.coefficients).all(axis=(0, 2, 3))
    is_finite = is_finite & np.isfinite(operator.offset).all(axis=0)
    return np.broadcast_to(~is_finite, (operator.unknowns, operator.basis.n))


def _made_finite(operator: Statement, name: str, free_rows: list[int]) -> Statement:
    """Return an operator with zeros for what is not finite, which only a free row may have."""
    if operator.is_finite:
        return operator
    rows = np.flatnonzero(_rows_not_finite(operator))
    for row in np.setdiff1d(rows, free_rows):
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


def _tau_columns(operators: Sequence[Statement], columns: list[Columns]) -> np.ndarray:
    """Return the tau columns of all the equations, by member, row and column."""
    first = operators[0]
    n = first.basis.n
    if not any(own.tau_count for own in columns):
        return np.zeros((1, first.size, 0))
    angles = np.linspace(0, np.pi, n)
    sawtooth = (-1.0) ** np.arange(n) * (1 - (first.basis.alpha * np.cos(angles)) ** 2)
    vectors = []
    for i, own in enumerate(columns):
        if not own.tau_count:
            continue
        mass = abs(operators[-1].coefficients[:, i, :, 0]).max(axis=1)
        is_paired = (
            own.order == 1 and own.free_ends and len(operators) == 2 and mass.any(axis=1).all()
        )
        # Two equations of order 1 have the same column only once each is divided by its B.
        envelope = (mass if is_paired else _weights(operators, i, own.unknown)) * sawtooth
        if own.order % 2 == 0 and first.basis.scale is not None:
            envelope /= np.pad(first.basis._tables[FACTORS][1:-1], 1, "edge")
        envelope[:, [-end for end in own.free_ends]] = 0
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


def _mirror(
    operators: Sequence[Statement], free_rows: list[int], regularity: np.ndarray
) -> tuple[np.ndarray, bool]:
    """Return a sign for each condition, and whether with these the system is its own reflection."""
    first = operators[0]
    left = first.left
    unchanged = np.ones(first.order)
    left_image, right_image = first.basis._tables.geometry.left, first.basis._tables.geometry.right
    is_lopsided = first.basis.scale is not None and left_image != -right_image
    if 2 * left != first.order or first.unknowns > 1 or len(free_rows) == 1 or is_lopsided:
        return unchanged, False
    parities = _parities(first)
    if parities is None or not all(
        (each.coefficients == each.coefficients[..., ::-1] * parities[..., None]).all()
        for each in operators
    ):
        return unchanged, False
    conditions = np.concatenate([each.conditions for each in operators])
    at_left = conditions[:, :left]
    reflected = conditions[:, left:] * parities
    signs = np.where((at_left == reflected).all(axis=(0, 2, 3)), 1.0, -1.0)
    is_symmetric = (at_left == reflected * signs[:, None, None]).all()
    is_symmetric &= (regularity[:left] == regularity[left:, ::-1]).all()
    return (np.concatenate([unchanged[:left], signs]), True) if is_symmetric else (unchanged, False)


def _parities(statement: Statement) -> np.ndarray | None:
    """Return the sign that reflection gives each derivative of each variable, if any."""
    parities = np.ones((statement.variables, statement.highest_derivative + 1))
    parities[:, 1::2] = -1
    if statement.fluxes is not None:
        for variable, terms in enumerate(statement.fluxes.swapaxes(0, 1), statement.unknowns):
            reflected = terms[..., ::-1] * parities[..., None]
            if np.array_equal(terms, -reflected, equal_nan=True):
                parities[variable] *= -1
            elif not np.array_equal(terms, reflected, equal_nan=True):
                return None
    return parities
