"""Expressions on a chain of grids, at any state: their values, and their linearizations.

A state is a flat array: each field's values at the n nodes, and then the scalars. All are real. A
derivative is taken as it was written, so (a·u′)′ needs no a′.

A linearization is a sum of terms c·δw^(k). Here w, the term's *source*, is an unknown or a `Link`:
a flux, an integral or a point value, which has a linearization of its own.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .._core.grid import Grid
from .._operators.expression import (
    Applied,
    Branch,
    Coefficient,
    Derivative,
    Expression,
    Number,
    RunningIntegral,
    Unknown,
    Value,
    nodes,
)
from .chain import Chain
from .fluxes import are_unbounded, limit_weights, local_slopes

#: For each source and order, its coefficient: a number, or a value at each node.
Terms = dict[tuple["int | Link", int], Any]
#: Whole powers up to this one are products, which are many times faster than `np.power`.
_MAX_MULTIPLIED_POWER = 4


class WeightedSum(Number):
    """The sum of its argument over the nodes, with some weights."""

    def __init__(self, argument: Expression, weights: np.ndarray) -> None:
        super().__init__(argument)
        self.weights = weights


def weights_of(node: Expression, chain: Chain) -> np.ndarray:
    """Return the weights at the nodes that give a number, or an integral."""
    if isinstance(node, Value):
        return chain.row_at(node.point)
    return node.weights if isinstance(node, WeightedSum) else chain.weights


@dataclass(eq=False)
class Link:
    """The real quantity on which a node acts that does not act point by point."""

    node: Expression
    terms: Terms
    #: For each end node that has no value of its own, the weights of the inner nodes that give one.
    limits: dict[int, np.ndarray] = field(default_factory=dict)

    @property
    def is_flux(self) -> bool:
        return isinstance(self.node, Derivative)

    @property
    def is_number(self) -> bool:
        return isinstance(self.node, Number)


def is_uniform(values: Any) -> bool:
    """Tell whether one value stands for all the nodes."""
    return getattr(values, "shape", ())[-1:] in ((), (1,))


def at_nodes(values: Any, places: np.ndarray | slice) -> Any:
    return values if is_uniform(values) else values[..., places]


def _add(terms: Terms, key: tuple[int | Link, int], coefficient: Any) -> None:
    terms[key] = terms[key] + coefficient if key in terms else coefficient


def _power(base: np.ndarray, exponent: np.ndarray) -> np.ndarray:
    if exponent.ndim or exponent.item() not in range(2, _MAX_MULTIPLIED_POWER + 1):
        return np.power(base, exponent)
    product = base
    for _ in range(int(exponent.real) - 1):
        product = product * base
    return product


def _slopes(grid: Grid, values: np.ndarray) -> np.ndarray:
    """Return rough derivatives, which a pole at an end spoils at that end alone."""
    is_finite = np.isfinite(values)
    neighbours = np.concatenate([values[1:], values[-2:-1]])
    return np.where(is_finite, local_slopes(grid, np.where(is_finite, values, neighbours)), np.nan)


def _is_inward_drift(unbounded: dict[int, np.ndarray], end: int) -> bool:
    """Tell whether a flux a·u′ + b·u drifts in from an infinite end, given its unbounded terms."""
    if 0 not in unbounded or 1 not in unbounded:
        return 0 in unbounded
    beside = -2 if end else 1
    sign = (unbounded[0][..., beside] * np.conj(unbounded[1][..., beside])).real
    return bool((sign > 0 if end else sign < 0).all())


class Evaluation:
    """Evaluates expressions at one state, or at a batch of shape (count, size)."""

    def __init__(self, chain: Chain, fields: int, states: np.ndarray) -> None:
        self.chain = chain
        self._fields = fields
        self._states = states
        self._derivatives: dict[tuple[int, int], np.ndarray] = {}
        # Each node is kept beside its result, so that its id stays taken.
        self._values: dict[int, tuple[Expression, np.ndarray]] = {}
        self._terms: dict[int, tuple[Expression, Terms]] = {}

    def __call__(self, node: Expression) -> np.ndarray:
        """Return the values, whose last axis runs over the nodes unless they are uniform."""
        if type(node) is Coefficient:
            return node.array
        known = self._values.get(id(node))
        if known is None:
            known = self._values[id(node)] = node, self._evaluate(node)
        return known[1]

    def _evaluate(self, node: Expression) -> np.ndarray:
        if isinstance(node, Applied):
            function = _power if node.function is np.power else node.function
            return np.asarray(function(*map(self, node.arguments)))
        if isinstance(node, Unknown):
            return self._unknown(node.index, node.orders[0])
        if isinstance(node, Derivative):
            return self.chain.diff(self._spread(node.inner))
        if isinstance(node, Branch):
            return node.sides_of(self(node.arguments[0]))
        argument = self._spread(node.arguments[0])
        if isinstance(node, RunningIntegral):
            return self.chain.cumsum(argument)
        weights = weights_of(node, self.chain)
        return (argument @ weights)[..., None]

    def _spread(self, node: Expression) -> np.ndarray:
        """Return a value for each node, which at an end may be a limit."""
        values = self(node)
        if is_uniform(values):
            return values * np.ones(self.chain.n)
        for end, weights in self._limits(node).items():
            values = values.copy()
            values[..., end] = values[..., 1:-1] @ weights
        return values

    def _limits(self, node: Expression) -> dict[int, np.ndarray]:
        """Return the weights of the inner nodes for each end at which something is ∞·0 or 0/0.

        So is u/r at r = 0, and r²·u′ at infinity. A drift such as x·u brings no flux from there.
        """
        values = self(node)
        limits = {}
        for end in () if is_uniform(values) else (0, -1):
            grid = self.chain.grids[end]
            unbounded = self._unbounded_terms(node, end) if math.isinf(grid.domain[end]) else {}
            if unbounded or not np.isfinite(values[..., end]).all():
                weights = np.zeros(self.chain.n)
                if not _is_inward_drift(unbounded, end):
                    weights[self.chain.pieces[end]] = limit_weights(grid.n)[end]
                limits[end] = weights[1:-1]
        return limits

    def _unbounded_terms(self, node: Expression, end: int) -> dict[int, np.ndarray]:
        """Return by their orders the coefficients that grow toward an infinite end."""
        grid = self.chain.grids[end]

        def is_unbounded(array: Any) -> bool:
            return not is_uniform(array) and bool(are_unbounded(grid, array)[..., end].any())

        if not any(is_unbounded(each.array) for each in nodes([node]) if type(each) is Coefficient):
            return {}
        return {k: c for (_, k), c in self.terms(node).items() if is_unbounded(c)}

    def _unknown(self, index: int, order: int) -> np.ndarray:
        n = self.chain.n
        if index >= self._fields:
            return self._states[..., self._fields * (n - 1) + index, None] * (order == 0)
        if (index, order) not in self._derivatives:
            if order:
                values = self.chain.diff(self._unknown(index, order - 1))
            else:
                values = np.ascontiguousarray(self._states[..., index * n : (index + 1) * n])
            self._derivatives[index, order] = values
        return self._derivatives[index, order]

    def slope(self, node: Applied, argument: int) -> Any:
        """Return the partial derivative of a function with respect to one argument."""
        return node.slopes[argument](*map(self, node.arguments), self(node))

    def terms(self, node: Expression) -> Terms:
        """Return the linearization at the one state."""
        if id(node) not in self._terms:
            self._terms[id(node)] = node, self._linearize(node)
        return self._terms[id(node)][1]

    def _linearize(self, node: Expression) -> Terms:
        if isinstance(node, Coefficient | Branch):
            return {}
        if isinstance(node, Unknown):
            key = node.index, node.orders[0]
            return {} if node.orders[0] and self.is_number(node.index) else {key: np.array(1.0)}
        if isinstance(node, Applied):
            return self._by_chain_rule(node)
        if not isinstance(node, Derivative):
            return self._linked(node, node.arguments[0], 0)
        inner = self.terms(node.inner)
        if not all(map(is_uniform, inner.values())):
            return self._linked(node, node.inner, 1)
        return {(w, k + 1): c for (w, k), c in inner.items() if not self.is_number(w)}

    def _by_chain_rule(self, node: Applied) -> Terms:
        terms: Terms = {}
        for number, argument in enumerate(node.arguments):
            inner = self.terms(argument)
            slope = self.slope(node, number) if inner else None
            for key, coefficient in inner.items():
                _add(terms, key, slope * coefficient)
        return terms

    def _linked(self, node: Expression, argument: Expression, order: int) -> Terms:
        """Return the terms of a node that acts on a real and an imaginary part alike."""
        inner = self.terms(argument)
        limits = self._limits(argument)
        parts = [(np.real, 1.0), (np.imag, 1j)][: 1 + node.is_complex]
        return {
            (Link(node, {key: part(c) for key, c in inner.items()}, limits), order): np.array(unit)
            for part, unit in parts
            if inner
        }

    def is_number(self, source: int | Link) -> bool:
        return source.is_number if isinstance(source, Link) else source >= self._fields

    def expanded(self, terms: Terms) -> Terms:
        """Return terms with each flux multiplied out, by differences of its coefficients.

        That shows an equation's orders and its leading coefficients. The others are only near.
        """
        result: Terms = {}
        for (source, order), coefficient in terms.items():
            if not (isinstance(source, Link) and source.is_flux):
                _add(result, (source, order), coefficient)
                continue
            inner = self.expanded(source.terms)
            for _ in range(order):
                inner = self._by_product_rule(inner)
            for key, factor in inner.items():
                _add(result, key, coefficient * factor)
        return result

    def _by_product_rule(self, terms: Terms) -> Terms:
        result: Terms = {}
        for (source, order), coefficient in terms.items():
            if not self.is_number(source):
                _add(result, (source, order + 1), coefficient)
            if not is_uniform(coefficient):
                _add(result, (source, order), self.chain.by_piece(_slopes, coefficient))
        return result
