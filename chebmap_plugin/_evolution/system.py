"""The model on one chain of grids: differential and algebraic equations in time alone.

    d/dt masses(u) = rates(t, u) + tau_columns·τ

The rows are each equation at every node, what is continuous at each joint, and the conditions. A
condition has no mass. The rows that the border has freed are left out.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .._bordered.chain import Chain
from .._bordered.evaluation import Evaluation, at_nodes
from .._operators.expression import Applied, Expression
from .._operators.linearization import Linearized, weighted_sum
from .._panels.interfaces import Interface
from .model import Model

#: What gives the rates, in the order of the rows. B gives the masses of the rows of op.
ARGUMENTS = ("op", "lbc", "rbc", "bc")
_EVERY_NODE = slice(None)
_FIRST_NODE = slice(0, 1)
_LAST_NODE = slice(-1, None)
#: So many readings at different times are kept: those of one step.
_MAX_KEPT_READINGS = 64


@dataclass(frozen=True)
class Structure:
    """What the equations ask of any grid."""

    #: The field that each field's equation determines, and the equation's order in that field.
    partners: list[int]
    orders: list[int]
    #: Whether a derivative acts on a coefficient, so that fluxes are continuous and not slopes.
    is_layered: bool
    #: For `lbc` and `rbc`, the conditions that a singular end implies.
    implied: dict[str, list[Expression]]
    #: How many columns of the border belong to the left end, and to the right.
    at_ends: tuple[int, int]
    #: Whether each unknown is constrained: it does not occur in B.
    are_constrained: np.ndarray
    #: The time in which the longest waves change.
    time_scale: float


class Columns(NamedTuple):
    """The border on a chain, among the rows of the fields' equations."""

    free_rows: np.ndarray
    #: Of shape (fields·n, count).
    tau_columns: np.ndarray


class Share(NamedTuple):
    """A multiple of an expression, at some nodes."""

    factor: Any
    expression: Expression
    nodes: np.ndarray | slice


class Rows(NamedTuple):
    """Some consecutive rows: their number, their values, and the shares that add up to them."""

    length: int
    values: np.ndarray
    shares: list[Share]


def _plain_rows(evaluation: Evaluation, tree: Expression, nodes: slice, length: int = 1) -> Rows:
    return Rows(length, at_nodes(evaluation(tree), nodes), [Share(1.0, tree, nodes)])


class _Side:
    """One side of the joints, as `Interface` reads it. The key of a term is its place in a list."""

    def __init__(self, evaluation: Evaluation, nodes: np.ndarray, shares: list[Share]) -> None:
        self._evaluation = evaluation
        self._nodes = nodes
        self._shares = shares

    def __call__(self, node: Expression) -> Linearized:
        if node.is_complex:
            return weighted_sum([(1.0, self(node.real)), (1j, self(node.imag))])
        self._shares.append(Share(1.0, node, self._nodes))
        values = at_nodes(self._evaluation(node), self._nodes)
        return Linearized(values, {len(self._shares) - 1: np.array(1.0)})

    def slope(self, node: Applied, argument: int) -> Any:
        values = [at_nodes(self._evaluation(item), self._nodes) for item in (*node.arguments, node)]
        return node.slopes[argument](*values)


class System:
    """The rows of a model on a chain, at any time and state."""

    def __init__(self, model: Model, structure: Structure, chain: Chain, columns: Columns) -> None:
        self.model = model
        self.structure = structure
        self.chain = chain
        self.columns = columns
        self._x = chain.sample_points()
        self._readings: dict[tuple[str, float | None], list[Expression]] = {}
        scalars = model.owners.size - model.fields
        #: For each entry of a state, the unknown to which it belongs.
        self.owners = np.repeat(model.owners, [chain.n] * model.fields + [1] * scalars)
        self._firsts = self.owners.searchsorted(np.arange(len(model.names)))
        self.size = self.owners.size
        self.rows = self.size + columns.free_rows.size + columns.tau_columns.shape[1]
        self.kept_rows = np.delete(np.arange(self.rows), columns.free_rows)
        self._after = np.r_[chain.joints, [0] * model.is_periodic].astype(int)
        self._before = (self._after - 1) % chain.n

    def sizes(self, states: np.ndarray) -> np.ndarray:
        """Return the largest modulus of each unknown, over a state or a batch."""
        moduli = abs(states) if states.ndim == 1 else abs(states).max(axis=0)
        return np.maximum.reduceat(moduli, self._firsts)

    def fields_of(self, state: np.ndarray) -> np.ndarray:
        """Return a view of the fields, of shape (fields, n)."""
        return state[: self.model.fields * self.chain.n].reshape(-1, self.chain.n)

    def evaluation(self, states: np.ndarray) -> Evaluation:
        return Evaluation(self.chain, self.model.fields, states)

    def trees(self, name: str, t: float) -> list[Expression]:
        key = name, t if self.model.takes_time[name] else None
        if key not in self._readings:
            if len(self._readings) > _MAX_KEPT_READINGS:
                self._readings.clear()
            implied = self.structure.implied.get(name, [])
            self._readings[key] = self.model.read(name, t, self._x) + implied
        return self._readings[key]

    def _rows_of(self, name: str, t: float, evaluation: Evaluation) -> Iterator[Rows]:
        trees = self.trees(name, t)
        if name not in ("op", "B"):
            node = _LAST_NODE if name == "rbc" else _FIRST_NODE
            yield from (_plain_rows(evaluation, tree, node) for tree in trees)
            return
        fields = self.model.fields
        for tree in trees[:fields]:
            yield _plain_rows(evaluation, tree, _EVERY_NODE, self.chain.n)
        for tree in trees[fields:]:
            yield _plain_rows(evaluation, tree, _FIRST_NODE)
        if self._after.size and (name == "op" or self.structure.is_layered):
            yield from self._joint_rows(trees[:fields], evaluation)

    def _joint_rows(self, trees: list[Expression], evaluation: Evaluation) -> Iterator[Rows]:
        """Yield what is continuous at the joints, among them that of a periodic domain."""
        shares: list[Share] = []
        sides: Any = [_Side(evaluation, nodes, shares) for nodes in (self._before, self._after)]
        interface = Interface(*sides)
        structure = self.structure
        for tree, field, order in zip(trees, structure.partners, structure.orders, strict=True):
            if structure.is_layered:
                jumps = interface.impulses(tree)
            else:
                jumps = interface.slopes(field, order)
            jumps += [Linearized(np.array(0.0), {})] * order
            for values, terms in jumps[:order]:
                own = [shares[key]._replace(factor=factor) for key, factor in terms.items()]
                yield Rows(self._after.size, values, own)

    def _fill(self, out: np.ndarray, row: int, groups: Iterator[Rows]) -> int:
        for length, values, _ in groups:
            out[:, row : row + length] = values
            row += length
        return row

    def masses_and_rates(
        self, times: Sequence[float], states: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return both sides for a state at each time. Each has shape (times, kept rows)."""
        masses = np.zeros((len(states), self.rows))
        rates = np.empty_like(masses)
        together = self.evaluation(states)
        self._fill(masses, 0, self._rows_of("B", times[0], together))
        apart = [self.evaluation(state) for state in states] if self.model.varies_in_time else []
        row = 0
        for name in ARGUMENTS:
            if not self.model.takes_time[name]:
                row = self._fill(rates, row, self._rows_of(name, times[0], together))
                continue
            first = row
            for t, evaluation, out in zip(times, apart, rates[:, None], strict=True):
                row = self._fill(out, first, self._rows_of(name, t, evaluation))
        if row != self.rows:
            raise ValueError(
                f"the number of conditions must stay the same; it changes by t = {times[-1]:.6g}"
            )
        return masses.take(self.kept_rows, axis=1), rates.take(self.kept_rows, axis=1)

    def shares(
        self, names: Sequence[str], t: float, evaluation: Evaluation
    ) -> Iterator[tuple[np.ndarray, Share]]:
        """Yield each share in the rows of some arguments, after the numbers of its rows."""
        row = 0
        for name in names:
            for length, _, shares in self._rows_of(name, t, evaluation):
                yield from ((np.arange(row, row + length), share) for share in shares)
                row += length

    def carried_to(self, other: Chain, states: np.ndarray) -> np.ndarray:
        """Return a batch of states on another chain."""
        fields, scalars = np.split(states, [self.model.fields * self.chain.n], axis=1)
        carried = self.chain.carried_to(other, fields.reshape(-1, self.chain.n))
        return np.hstack([carried.reshape(len(states), -1), scalars])
