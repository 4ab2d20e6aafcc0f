"""An expression at a trial solution: its value, and the coefficients c of its change Σ c·δu^(k)."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from .expression import Applied, Derivative, Expression
from .slopes import STEEP, Through, chained, lagged


class Linearized(NamedTuple):
    value: np.ndarray
    #: The coefficient of each derivative of an unknown, under whatever key the leaves gave it.
    terms: dict[Any, Any]


def _sum_of_terms(operands: Iterable[tuple[Any, Linearized]]) -> dict[Any, Any]:
    terms: dict[Any, Any] = {}
    for factor, operand in operands:
        for key, coefficient in operand.terms.items():
            terms[key] = terms[key] + factor * coefficient if key in terms else factor * coefficient
    return terms


def weighted_sum(operands: list[tuple[Any, Linearized]]) -> Linearized:
    return Linearized(
        np.asarray(sum(w * operand.value for w, operand in operands)), _sum_of_terms(operands)
    )


class Linearizer:
    """Evaluates trees by the chain rule, given a function that evaluates their leaves."""

    def __init__(self, leaf: Callable[[Any], Linearized], lags: bool = False) -> None:
        #: The function whose argument is taken as known, if any is.
        self._held = lagged if lags else None
        self._leaf = leaf
        self._known: dict[int, tuple[Expression, Linearized]] = {}  # the node keeps its id taken

    def __call__(self, node: Expression) -> Linearized:
        return self._recalled(node)

    def _recalled(self, node: Expression) -> Linearized:
        if id(node) not in self._known:
            self._known[id(node)] = node, self._evaluate(node)
        return self._known[id(node)][1]

    def slope(self, node: Applied, argument: int) -> Any:
        """Return the partial derivative of a function with respect to one argument."""
        values = [self(item).value for item in node.arguments]
        return node.slopes[argument](*values, self(node).value)

    def _evaluate(self, node: Expression) -> Linearized:
        if isinstance(node, Derivative):
            return self._recalled(node.arguments[0])
        if not isinstance(node, Applied):
            return self._leaf(node)
        operands = list(map(self._recalled, node.arguments))
        values = [operand.value for operand in operands]
        if node.function is self._held:
            return Linearized(values[0], {})
        try:
            result = np.asarray(node.function(*values))
        except ValueError:
            shapes = [np.shape(value) for value in values]
            raise ValueError(f"coefficients must broadcast together; got shapes {shapes}") from None
        pairs = zip(node.slopes, operands, strict=True)
        changes = [(slope(*values, result), operand) for slope, operand in pairs if operand.terms]
        if node.has_switch and node.function in STEEP:
            changes = [(Through(partial(chained, slope)), operand) for slope, operand in changes]
        return Linearized(result, _sum_of_terms(changes))


class FallingBack(Linearizer):
    """A linearizer that takes another's result wherever its own is not finite."""

    def __init__(self, leaf: Callable[[Any], Linearized], other: Linearizer, lags: bool) -> None:
        super().__init__(leaf, lags)
        self._other = other

    def __call__(self, node: Expression) -> Linearized:
        own = super().__call__(node)
        is_finite = np.isfinite(sum(own.terms.values(), own.value))
        if is_finite.all():
            return own
        other = self._other(node)
        terms = {key: np.where(is_finite, c, other.terms[key]) for key, c in own.terms.items()}
        return Linearized(np.where(is_finite, own.value, other.value), terms)
