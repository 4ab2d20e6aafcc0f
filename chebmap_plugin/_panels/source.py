"""A `chebop`'s equations and conditions, read at some points x."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from .._operators import reading
from .._operators.expression import Applied, Branch, Coefficient, Expression, Unknown, nodes
from .._operators.slopes import NOT_ANALYTIC

Sampled = Callable[[np.ndarray], np.ndarray]


@dataclass(frozen=True)
class Trees:
    """The trees of op − f, of B, and of what is to be zero."""

    op: list[Expression]
    weights: list[Expression]
    lbc: list[Expression]
    rbc: list[Expression]
    bc: list[Expression]

    @property
    def by_argument(self) -> dict[str, list[Expression]]:
        return {"op": self.op, "B": self.weights, "lbc": self.lbc, "rbc": self.rbc, "bc": self.bc}

    @property
    def roots(self) -> list[Expression]:
        return [tree for trees in self.by_argument.values() for tree in trees]

    @cached_property
    def nodes(self) -> list[Expression]:
        return list(nodes(self.roots))

    @cached_property
    def arrays(self) -> list[np.ndarray]:
        """The coefficients that are not constants, in the same order wherever x is."""
        given = (node.array for node in self.nodes if isinstance(node, Coefficient))
        return list({id(array): array for array in given if array.shape not in ((), (1,))}.values())

    @cached_property
    def is_added(self) -> np.ndarray:
        """For each of those, whether it is a term, as f is, and not a factor."""
        sums = [
            node.arguments
            for node in self.nodes
            if isinstance(node, Applied) and node.function in (np.add, np.subtract)
        ]
        terms = {id(item.array) for pair in sums for item in pair if isinstance(item, Coefficient)}
        return np.array([id(array) in terms for array in self.arrays], bool)

    @property
    def is_analytic(self) -> bool:
        """Whether a complex unknown can be solved for as one number."""
        return not any(
            isinstance(node, Branch)
            or (isinstance(node, Applied) and node.function in NOT_ANALYTIC)
            for node in self.nodes
        )


def _in_parts(number: int) -> Expression:
    """Return a complex unknown, made of two real ones."""
    whole = Unknown(2 * number) + 1j * Unknown(2 * number + 1)
    whole.is_in_parts = True
    return whole


def _parts_of(conditions: list[Expression]) -> list[Expression]:
    """Return real conditions. One that is real already, such as abs(u) − 1, stays one."""
    return [part for e in conditions for part in ((e.real, e.imag) if e.is_complex else (e,))]


@dataclass(frozen=True)
class Source:
    """What the user wrote."""

    op: reading.Operator
    lbc: reading.Condition
    rbc: reading.Condition
    bc: reading.Operator | str | None
    functions: int
    parameters: int
    #: The right side of each equation, as a number or a function of an array.
    f: Sequence[complex | Sampled] = ()
    weight: reading.Operator | None = None
    has_complex_guess: bool = False
    #: Two if each unknown, and each equation, is taken as its real and its imaginary part.
    parts: int = 1

    def suited_to(self, statement: Trees) -> Source:
        """Return the source in parts, if the problem is complex and not analytic, or as it is."""
        is_complex = self.has_complex_guess or any(node.is_complex for node in statement.nodes)
        needs_parts = is_complex and self.weight is None and not statement.is_analytic
        return replace(self, parts=2) if needs_parts else self

    def check(self) -> None:
        names = ["x", *reading.names_of(self.functions + self.parameters)]
        reading.check_arguments("op", self.op, names)
        if self.weight is not None:
            reading.check_arguments("B", self.weight, names)
        if callable(self.bc):
            reading.check_arguments("bc", self.bc, names)

    def read(self, x: np.ndarray) -> Trees:
        unknown = Unknown if self.parts == 1 else _in_parts
        unknowns = [unknown(j) for j in range(self.functions + self.parameters)]

        def called(function: reading.Operator) -> list[Any]:
            return reading.called(function, x.copy(), *unknowns)

        op = reading.left_sides("op", self.op, x.copy(), unknowns, self.functions, local=False)
        with np.errstate(all="ignore"):
            for i, f in enumerate(self.f):
                if callable(f) or f:
                    op[i] = op[i] - (f(x) if callable(f) else f)
        weights = []
        if self.weight is not None:
            weights = reading.equations("B", called(self.weight), self.functions, local=False)
        lbc = reading.conditions("lbc", self.lbc, unknowns, self.parameters)
        rbc = reading.conditions("rbc", self.rbc, unknowns, self.parameters)
        bc = reading.involving_u("bc", called(self.bc)) if callable(self.bc) else []
        if self.parts == 2:
            op = [part for e in op for part in (e.real, e.imag)]
            lbc, rbc, bc = map(_parts_of, (lbc, rbc, bc))
        statement = Trees(op, weights, lbc, rbc, bc)
        for array in statement.arrays:
            if array.ndim > 1:
                raise ValueError("chebop takes no family of equations; use basis.solver for those")
            if array.size != x.size:
                raise ValueError(
                    f"a coefficient must have one value for each of the {x.size} points of x; "
                    f"got shape {array.shape}. Compute it from x"
                )
        return statement
