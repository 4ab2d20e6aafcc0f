"""Derivatives of products, taken as they are written.

In (a·u′)′ the flux a·u′ is formed at the nodes, and then differentiated. The product rule would
need a′, which a grid gets wrong where a jumps, or grows toward an infinite end. So each such
product is a further variable of the equation, which is given in terms of the unknowns and of
earlier fluxes.

Where a flux is ∞·0 at an end, as r²·u′ is at infinity and u′/r at r = 0, it takes its limit there.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._core.caches import recent
from .._core.grid import Grid
from .._core.mapping import barycentric_weights, half_sines
from .._operators.expression import Coefficient, Derivative, Expression, Unknown
from .._operators.linearization import Linearized, Linearizer
from .._operators.reading import Unsolvable

#: A coefficient is unbounded at an infinite end if it is this many times its neighbour there. The
#: node at that end is so far out that any power of x from 1/3 up passes.
_MIN_UNBOUNDED_RATIO = 1e3
#: A coefficient under this share of its neighbour vanishes at that end.
VANISHING_RATIO = 1e-6
#: Its slope vanishes too, if the first chord from the end has under this share of the second's.
_MAX_CHORD_RATIO = 0.5


@dataclass(frozen=True, eq=False)
class Flux:
    """Σ coefficient·variable^(orders). The key of a term is its variable, and then its orders."""

    terms: dict[Any, np.ndarray]


def fluxes_in(expressions: Iterable[Linearized | Flux]) -> list[Flux]:
    """Return each flux that occurs, after those that it is made of."""
    found: list[Flux] = []
    for expression in expressions:
        for variable, *_ in expression.terms:
            if isinstance(variable, Flux) and variable not in found:
                found += [inner for inner in fluxes_in([variable]) if inner not in found]
                found.append(variable)
    return found


def highest_order(expression: Linearized | Flux) -> int:
    """Return the highest derivative of an unknown that the product rule would give, on a line."""
    orders = (
        k + (highest_order(variable) if isinstance(variable, Flux) else 0)
        for variable, k in expression.terms
    )
    return max(orders, default=0)


@recent(lambda weights: weights.nbytes)
def limit_weights(n: int) -> np.ndarray:
    """Return two rows, which take values at the inner nodes to their polynomial's at each end."""
    left = -2 * barycentric_weights(n) * half_sines(n)[::-1] ** 2
    left[0] = 0
    return np.array([left, left[::-1]])


def are_unbounded(basis: Grid, values: np.ndarray) -> np.ndarray:
    """Tell whether lines of values have no finite limit at each end. The last axis is the end."""
    at_ends = abs(values[..., :: basis.n - 1])
    has_grown = at_ends > _MIN_UNBOUNDED_RATIO * abs(values[..., [1, -2]])
    return ~np.isfinite(at_ends) | (has_grown & np.isinf(basis.domain))


def local_slopes(basis: Grid, values: np.ndarray) -> np.ndarray:
    """Return rough derivatives along the last axis, which a jump or a pole spoils only nearby."""
    if basis.n < 3:
        return np.zeros_like(values)
    widths = np.diff(basis.x)
    chords = np.diff(values) / widths
    slopes = np.empty_like(values)
    slopes[..., 1:-1] = chords[..., :-1] + np.diff(chords) * (
        widths[:-1] / (widths[:-1] + widths[1:])
    )
    first = chords[..., [0, -1]]
    vanishes = abs(values[..., [0, -1]]) <= VANISHING_RATIO * abs(values[..., [1, -2]])
    is_flat = abs(first) < _MAX_CHORD_RATIO * abs(chords[..., [1, -2]])
    slopes[..., [0, -1]] = np.where(vanishes & is_flat, 0, first)
    return slopes


def by_product_rule(basis: Grid, fluxes: np.ndarray) -> list[list[np.ndarray]]:
    """Return each derivative of each flux in terms of the unknowns, with rough coefficients.

    `fluxes` is as in `Statement`. Each term has shape (members, unknowns, derivatives, nodes).
    """
    return _by_product_rule(basis, fluxes.tobytes(), fluxes.dtype, fluxes.shape)


@recent(lambda found: 2 * sum(terms.nbytes for own in found for terms in own))
def _by_product_rule(
    basis: Grid, data: bytes, dtype: np.dtype, shape: tuple[int, ...]
) -> list[list[np.ndarray]]:
    fluxes = np.frombuffer(data, dtype).reshape(shape).copy()
    _, count, variables, derivatives, _ = shape
    unknowns = variables - count
    is_rough = np.isnan(fluxes[..., [0, -1]]) | np.isinf(basis.domain)
    fluxes[..., [0, -1]] = np.where(is_rough, fluxes[..., [1, -2]], fluxes[..., [0, -1]])
    expansions: list[list[np.ndarray]] = []
    for flux, definition in enumerate(fluxes.swapaxes(0, 1)):
        terms = definition[:, :unknowns]
        for earlier, k in np.argwhere(definition[:, unknowns : unknowns + flux].any(axis=(0, 3))):
            terms = (
                terms + definition[:, unknowns + earlier, k, None, None] * expansions[earlier][k]
            )
        expansions.append([terms])
        while len(expansions[-1]) < derivatives and not terms[:, :, -1].any():
            lower = terms[:, :, :-1]
            terms = local_slopes(basis, terms)
            terms[:, :, 1:] += lower
            expansions[-1].append(terms)
    return expansions


class ByProductRule(Linearizer):
    """Linearizes expressions about u = 0, on a line or on a box, with no fluxes."""

    def __init__(self, bases: Sequence[Grid]) -> None:
        super().__init__(self._at_nodes)
        self._bases = bases

    def _at_nodes(self, node: Unknown | Coefficient) -> Linearized:
        if isinstance(node, Unknown):
            return Linearized(np.array(0.0), {(node.index, *node.orders): np.array(1.0)})
        array = node.array
        bases = self._bases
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


class AsWritten(ByProductRule):
    """Linearizes expressions about u = 0, with a flux for each product that is differentiated."""

    def _evaluate(self, node: Expression) -> Linearized:
        if not isinstance(node, Derivative):
            return super()._evaluate(node)
        place = node.place
        axis = place - len(self._bases)
        inner = self(node.inner)
        terms = {}
        varying = {}
        for key, coefficient in inner.terms.items():
            if _varies(coefficient, axis):
                varying[key] = coefficient
            else:
                terms[key] = coefficient
        if varying:
            terms |= self._as_fluxes(varying, axis)
        raised = {
            (variable, *orders[:place], orders[place] + 1, *orders[place + 1 :]): coefficient
            for (variable, *orders), coefficient in terms.items()
        }
        return Linearized(self._derivative_of(inner.value, axis), raised)

    def _as_fluxes(self, terms: dict[Any, np.ndarray], axis: int) -> dict[Any, np.ndarray]:
        """Return some terms as multiples of fluxes, by factors that are constant along an axis."""
        return {(Flux(terms), 0): np.array(1.0)}

    def _derivative_of(self, offset: np.ndarray, axis: int) -> np.ndarray:
        """Return the derivative of what an expression has without u."""
        if not _varies(offset, axis):
            return np.array(0.0)
        basis = self._bases[axis]
        lines = np.moveaxis(offset, axis, -1).copy()
        at_ends = lines[..., :: basis.n - 1]
        if (are_unbounded(basis, lines) & ~np.isnan(at_ends)).any():
            raise Unsolvable(
                "a term without u must be bounded where diff() is taken of it. Take it out of the "
                "brackets, and write its derivative"
            )
        limits = lines[..., 1:-1] @ limit_weights(basis.n)[:, 1:-1].T
        at_ends[...] = np.where(np.isnan(at_ends), limits, at_ends)
        return np.moveaxis(basis.diff(lines), -1, axis)


def _varies(array: np.ndarray, axis: int) -> bool:
    if np.ndim(array) < -axis or array.shape[axis] == 1:
        return False
    return not (array == array.take([0], axis)).all()
