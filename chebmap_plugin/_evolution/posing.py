"""What a model asks of a grid, and whether it is well posed.

Both come from its linearization, as a `Statement`. So the border is that of every other equation.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._adaptive.target import check_finite
from .._bordered.border import bordered
from .._bordered.chain import Chain
from .._bordered.equation import Equation, Statement
from .._bordered.evaluation import Evaluation, Link, Terms, WeightedSum, is_uniform
from .._bordered.pencil import Pencil
from .._bordered.posedness import why_ill_posed
from .._core.mapping import chebyshev_points
from .._operators.expression import Derivative, Expression, Unknown, nodes
from .._operators.reading import Singular, Unsolvable
from .._operators.structure import highest_orders, matching
from .model import Model, arrays_in
from .system import Columns, Pinned, Structure

#: A state is moved by this share of its size, or by this much if it is zero, so that no coefficient
#: vanishes by chance.
_GENERIC_SHARE = 1e-6
_GENERIC_SIZE = 1e-30
#: Growth is compared at these wavenumbers, in units of the domain's. No grid resolves either.
_HIGH_WAVENUMBERS = (1e6, 1e8)
#: It is unbounded if it rises by this factor between them, and is this share of the fastest rate.
_MIN_GROWTH_RATIO = 5.0
_MIN_GROWTH_SHARE = 1e-6


class Coefficients(NamedTuple):
    """The terms in the fields that act point by point, by row, field, order and node."""

    op: np.ndarray
    B: np.ndarray
    lbc: np.ndarray
    rbc: np.ndarray


def _linearized(model: Model, chain: Chain, t: float, state: np.ndarray) -> Coefficients:
    evaluation = Evaluation(chain, model.fields, state)
    x = chain.sample_points()
    rows = {}
    for name in Coefficients._fields:
        trees = model.read(name, t, x)[: model.fields if name in ("op", "B") else None]
        rows[name] = [evaluation.expanded(evaluation.terms(tree)) for tree in trees]
    highest = max((k for own in rows.values() for terms in own for _, k in terms), default=0)
    arrays = []
    for own in rows.values():
        array = np.zeros((len(own), model.fields, highest + 1, chain.n))
        for row, terms in zip(array, own, strict=True):
            for (source, order), coefficient in terms.items():
                if not isinstance(source, Link) and source < model.fields:
                    row[source, order] = coefficient
        arrays.append(array)
    return Coefficients(*arrays)


def _generic(model: Model, chain: Chain, state: np.ndarray) -> np.ndarray:
    """Return a state that is near this one, and that has no zeros or symmetry."""
    xi = np.concatenate([chebyshev_points(grid.n) for grid in chain.grids])
    parts = np.split(state, np.cumsum(np.where(model.owners < model.functions, chain.n, 1))[:-1])
    for number, part in enumerate(parts):
        size = _GENERIC_SHARE * abs(part).max() or _GENERIC_SIZE
        parts[number] = part + size * (2 + np.sin(number + xi[: part.size] / 2))
    return np.concatenate(parts)


def _bordered_piece(
    coefficients: Coefficients, chain: Chain, number: int, counts: tuple[int, int]
) -> list[Equation]:
    """Return op and B on one piece, with so many conditions at each of its ends.

    Those that are not the user's own at that end, such as a joint's, involve every derivative. But
    a single one at an end shows which way a flow goes, and then each joint has a value upstream.
    """
    op, mass, lbc, rbc = coefficients
    own = lbc[..., 0][: None if number == 0 else 0], rbc[..., -1]
    is_differentiated = np.sum(abs(op[:, :, 1:]) + abs(mass[:, :, 1:]) > 0, axis=(0, 2, 3)) > 0
    general = np.ones(op.shape[1:3]) * is_differentiated[:, None]
    conditions = np.tile(general, (sum(counts), 1, 1))
    if len(lbc) + len(rbc) == len(conditions) == 1:
        conditions[..., 1:] = 0
    conditions[: len(own[0])] = own[0]
    if number == len(chain.grids) - 1:
        conditions[len(conditions) - len(own[1]) :] = own[1]
    conditions[~np.nan_to_num(conditions).any(axis=(1, 2))] = general
    piece = chain.pieces[number]
    statement = Statement(
        chain.grids[number],
        family=(),
        coefficients=op[None, ..., piece],
        offset=np.zeros((1, len(op), 1)),
        conditions=np.nan_to_num(conditions[None], posinf=1, neginf=1),
        values=np.zeros((1, len(conditions))),
        left=counts[0],
    )
    return bordered([statement, statement.with_operator(mass[None, ..., piece])])


def _counts_by_piece(total: int, at_ends: tuple[int, int], pieces: int) -> list[tuple[int, int]]:
    """Return how many conditions each piece has at its two ends. A singular end may lack some."""
    left, right = at_ends
    if pieces == 1:
        return [at_ends]
    half = (total + 1) // 2
    lacking = total - left - right
    lacking_at_left = min(lacking, max(half - left, 0))
    first = left, total - left - lacking_at_left
    last = left + lacking_at_left, right
    middle = (half, total - half) if lacking else first
    return [first, *[middle] * (pieces - 2), last]


def _pinned(field: int, weights: np.ndarray, node: int) -> Pinned:
    """Return the condition that a field's weighted sum is zero, as its value at a node less a sum.

    So finite differences, which take such sums last, have a condition near the end that needs one.
    """
    rest = -weights / abs(weights).max()
    rest[node] += 1
    return Pinned(Unknown(field) - WeightedSum(Unknown(field), rest), slice(node, node + 1))


def _regularity(equation: Equation, piece: slice, n: int) -> list[Pinned]:
    """Return a piece's conditions of regularity, each at the outermost node that is vacant."""
    found = []
    taken: Counter[tuple[int, bool]] = Counter()
    for number in np.flatnonzero(equation.is_regularity):
        field = int(abs(equation.conditions[0, number, :, 0]).argmax())
        is_left = bool(number < equation.left)
        depth = taken[field, is_left]
        taken[field, is_left] += 1
        weights = np.zeros(n)
        weights[piece] = equation.border.regularity[number]
        found.append(
            _pinned(field, weights, (piece.stop - 1 - depth, piece.start + depth)[is_left])
        )
    return found


def _at_infinity(coefficients: Coefficients, chain: Chain) -> dict[tuple[str, int], Pinned]:
    """Put each condition on a derivative at an infinite end in terms of s, as a solver does."""
    found = {}
    in_s = chain.grids[0]._in_s
    for name, end, own in (("lbc", 0, coefficients.lbc), ("rbc", -1, coefficients.rbc)):
        for number, terms in enumerate(own[..., end] if math.isinf(chain.breaks[end]) else []):
            order = int(terms.any(axis=0).argmax())
            if order and in_s:
                weights = in_s.matrix(order, in_s.domain[end])
                node = chain.n - 1 - order if end else order
                found[name, number] = _pinned(int(abs(terms[:, order]).argmax()), weights, node)
    return found


def columns_on(
    model: Model, structure: Structure, chain: Chain, t: float, state: np.ndarray
) -> Columns:
    """Return the border of each piece, among the rows of the whole chain."""
    coefficients = _linearized(model, chain, t, _generic(model, chain, state))
    counts = _counts_by_piece(sum(structure.orders), structure.at_ends, len(chain.grids))
    all_rows = np.arange(model.fields * chain.n).reshape(model.fields, -1)
    free_rows = []
    tau_columns = []
    regularity = []
    for number, piece in enumerate(chain.pieces):
        equation = _bordered_piece(coefficients, chain, number, counts[number])[0]
        border = equation.border
        regularity += _regularity(equation, piece, chain.n)
        rows = all_rows[:, piece].ravel()
        free_rows.append(rows[border.free_rows])
        tau_columns.append(np.zeros((all_rows.size, border.tau_columns.shape[2])))
        tau_columns[-1][rows] = border.tau_columns[0]
    at_infinity = _at_infinity(coefficients, chain)
    return Columns(np.concatenate(free_rows), np.hstack(tau_columns), regularity, at_infinity)


def _eigenvalues(coefficients: Coefficients, wavenumber: float) -> np.ndarray:
    """Return the λ of exp(λt + ikx) at each inner node, or none if a constraint hides them."""
    powers = (1j * wavenumber) ** np.arange(coefficients.op.shape[2])
    op, mass = (np.einsum("ijkn,k->nij", each[..., 1:-1], powers) for each in coefficients[:2])
    rows = mass.any(axis=(0, 2))
    columns = mass.any(axis=(0, 1))
    upper, lower = op[:, rows], op[:, ~rows]
    try:
        constrained = np.linalg.solve(lower[..., ~columns], lower[..., columns])
        reduced = upper[..., columns] - upper[..., ~columns] @ constrained
        return np.linalg.eigvals(np.linalg.solve(mass[:, rows][..., columns], reduced))
    except np.linalg.LinAlgError:
        return np.zeros((len(op), 0))


def unbounded_growth(model: Model, chain: Chain, t: float, state: np.ndarray) -> str | None:
    """Say where short waves grow without bound, as under backward diffusion, if they do."""
    return _unbounded_growth(_linearized(model, chain, t, state), chain)


def _unbounded_growth(coefficients: Coefficients, chain: Chain) -> str | None:
    low, high = (_eigenvalues(coefficients, k / chain.length) for k in _HIGH_WAVENUMBERS)
    slow, fast = (values.real.max(axis=1, initial=0) for values in (low, high))
    least = _MIN_GROWTH_SHARE * abs(high).max(initial=0)
    is_unbounded = (fast > _MIN_GROWTH_RATIO * slow) & (fast > least)
    if not is_unbounded.any():
        return None
    return (
        f"near x = {chain.x[1 + (fast * is_unbounded).argmax()]:.6g}, the shorter a wave is, the "
        "faster it grows. Check the sign of the highest derivative: u_t = u.diff(2) and "
        "u_t = -u.diff(4) are well posed"
    )


def refuse_ill_posed(
    model: Model, structure: Structure, whole: Chain, t: float, state: np.ndarray
) -> None:
    """Raise if the equation is ill posed, or its conditions are. `whole` has one piece."""
    coefficients = _linearized(model, whole, t, state)
    cause = _unbounded_growth(coefficients, whole)
    if cause:
        raise ValueError(f"the equation is ill posed: {cause}")
    if structure.at_ends != (len(coefficients.lbc), len(coefficients.rbc)):
        return
    try:
        refusal = why_ill_posed(Pencil(*_bordered_piece(coefficients, whole, 0, structure.at_ends)))
    except Unsolvable:  # a leading coefficient vanishes at this state
        return
    if refusal:
        raise ValueError(refusal.message.replace("steps with dt > 0", "steps in time"))


def _check_values(model: Model, chain: Chain, t: float, state: np.ndarray) -> None:
    """Raise if an equation is not finite, or what must be one number varies with x."""
    x = chain.sample_points()
    numbers = {
        "a scalar's equation in op": model.read("op", t, x)[model.fields :],
        "a scalar's entry in B": model.read("B", t, x)[model.fields :],
        "each condition in bc": model.read("bc", t, x),
        "what until returns": [model.until(t)] if model.has_until else [],
    }
    evaluation = Evaluation(chain, model.fields, state)
    for name in ("op", "B"):
        for tree in model.read(name, t, x)[: model.fields]:
            values = np.delete(evaluation(tree) * np.ones(chain.n), chain.ends)
            check_finite(f"{name} at the initial state", values, np.delete(x, chain.ends))
    for name, trees in numbers.items():
        if not all(is_uniform(evaluation(tree)) for tree in trees):
            raise ValueError(
                f"{name} must be a number; got a function of x. Make it of scalars, values such as "
                "u.diff()(1), and integrals such as u.sum()"
            )


def _has_layers(trees: Sequence[Expression]) -> bool:
    return bool(arrays_in([node.inner for node in nodes(trees) if isinstance(node, Derivative)]))


def _shared_out(model: Model, total: int, left: int, right: int, general: int) -> tuple[int, int]:
    """Return the conditions that count for each end. Those of `bc` go where there are few."""
    general += total * model.is_periodic
    if left + right + general > total:
        raise _wrong_count(model, total, left + right + general)
    to_left = min(general, max((total + 1) // 2 - left, 0))
    return left + to_left, right + general - to_left


def _wrong_count(model: Model, total: int, given: int) -> Singular:
    remedy = 'Give that many in lbc, rbc and bc together, or bc="periodic" alone'
    if model.is_periodic:
        remedy = 'bc="periodic" gives them all, so leave out lbc and rbc'
    elif given > total and model.functions > 1:
        remedy += ". A number as lbc or rbc is a condition on every unknown"
    return Singular(
        f"an equation of order {total} in x needs {total} boundary "
        f"condition{'s' * (total != 1)}; got {given}. {remedy}"
    )


def structure_of(model: Model, chain: Chain, t: float, state: np.ndarray) -> Structure:
    """Return the structure at a time that is not special, and check the count of conditions."""
    _check_values(model, chain, t, state)
    x = chain.sample_points()
    op, mass, lbc, rbc = coefficients = _linearized(model, chain, t, _generic(model, chain, state))
    orders = highest_orders(np.sum((abs(op) > 0) | (abs(mass) > 0), axis=-1))
    partners = matching(orders)
    if partners is None:
        raise Singular("op and B must determine each unknown; some occur in too few equations")
    own_orders = orders[np.arange(model.fields), partners].tolist()
    total = sum(own_orders)
    for name, number in _at_infinity(coefficients, chain):
        condition = model.read(name, t, x)[number]
        if Evaluation(chain, model.fields, state)(condition)[-1 if name == "rbc" else 0]:
            raise ValueError(
                f"a derivative at an infinite end must be zero; {name} asks for another"
            )
    at_ends = _shared_out(model, total, len(lbc), len(rbc), len(model.read("bc", t, x)))
    for number, counts in enumerate(_counts_by_piece(total, at_ends, len(chain.grids))):
        try:
            _bordered_piece(coefficients, chain, number, counts)
        except Singular:
            raise _wrong_count(model, total, sum(at_ends)) from None
    masses = model.read("B", t, x)
    evaluation = Evaluation(chain, model.fields, _generic(model, chain, state))
    in_mass = _sources([evaluation.terms(tree) for tree in masses])
    if not in_mass:
        raise Singular("B must involve an unknown. For a steady state, use chebop")
    longest = _eigenvalues(_linearized(model, chain, t, state), np.pi / chain.length)
    rate = float(np.median(abs(longest).max(axis=1, initial=0)))
    return Structure(
        partners.tolist(),
        own_orders,
        is_layered=_has_layers(model.read("op", t, x) + masses),
        counts={name: len(model.read(name, t, x)) for name in ("lbc", "rbc", "bc")},
        at_ends=at_ends,
        are_constrained=~np.isin(np.arange(len(model.names)), model.owners[list(in_mass)]),
        time_scale=1 / rate if rate > 0 else math.inf,
    )


def _sources(linearizations: list[Terms]) -> set[int]:
    """Return the parts that have a term in some linearizations."""
    found = set()
    for terms in linearizations:
        for (source, _), coefficient in terms.items():
            if np.any(coefficient):
                found |= _sources([source.terms]) if isinstance(source, Link) else {source}
    return found
